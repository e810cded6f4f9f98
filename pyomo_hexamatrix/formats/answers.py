"""Solutions as JSON, and as a table with a row for each strategy. `profiles` reads both back."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass
from fractions import Fraction
from math import isfinite
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..solution.result import Solution
from .files import blamed_on, replacing
from .sheets.escapes import cells_for
from .sheets.writing import are_ascii, write_text_rows, write_workbook_rows

ExactProfile: TypeAlias = Sequence[Sequence[Fraction]]


@dataclass(frozen=True)
class Findings:
    """What a solve or a listing found.

    Attributes
    ----------
    solutions
        The one solution of a solve, or the equilibria of a listing.
    exact_profiles
        For each solution, its probabilities as fractions, or None.
    has_finished
        Whether the method came to its own end, and not to a limit.
    listing_message
        How a listing ended. It is None for a solve.
    """

    solutions: Sequence[Solution]
    exact_profiles: Sequence[ExactProfile | None]
    has_finished: bool
    listing_message: str | None = None

    @property
    def is_listing(self) -> bool:
        return self.listing_message is not None

    def with_exact_profiles(self) -> Iterator[tuple[Solution, ExactProfile | None]]:
        return zip(self.solutions, self.exact_profiles, strict=True)


def answer_as_json(answer: Findings) -> str:
    """An object with the solution's fields. A listing has these objects under "equilibria"."""
    records = []
    for solution, exact in answer.with_exact_profiles():
        record = _public_fields(solution)
        if exact:
            record["exact"] = exact
        records.append(record)
    if not answer.is_listing:
        return as_json(records[0])
    return as_json(
        {"equilibria": records, "complete": answer.has_finished, "message": answer.listing_message}
    )


def as_json(value: Any) -> str:
    """Dataclasses become objects, arrays lists, and fractions text. Infinity and NaN are null."""
    return json.dumps(_serializable(value), allow_nan=False)


def _serializable(value: Any) -> Any:
    if isinstance(value, float):
        return value if isfinite(value) else None
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, list | tuple | np.ndarray):
        return [_serializable(member) for member in value]
    if isinstance(value, dict):
        return {key: _serializable(member) for key, member in value.items()}
    if isinstance(value, Fraction):
        return str(value)
    if is_dataclass(value):
        return _serializable(_public_fields(value))
    return value


def _public_fields(instance: Any) -> dict[str, Any]:
    names = [field.name for field in fields(instance) if not field.name.startswith("_")]
    return {name: getattr(instance, name) for name in names}


def save_answer(answer: Findings, path: Path) -> None:
    """Write a table if the extension is .csv or .xlsx, and otherwise JSON."""
    extension = path.suffix.lower()
    header = _header(answer)
    with blamed_on(path), replacing(path) as file:
        if extension == ".xlsx":
            rows = _rows(answer, header, are_typed=True)
            write_workbook_rows(header, rows, file, first_number=header.index("probability"))
        elif extension == ".csv":
            rows = _rows(answer, header, are_typed=False)
            write_text_rows(header, rows, file, ",", _has_ascii_names(answer))
        else:
            file.write(answer_as_json(answer).encode() + b"\n")


def _header(answer: Findings) -> list[str]:
    header = ["player", "strategy"]
    if answer.is_listing:
        header.insert(0, "equilibrium")
    if any(answer.exact_profiles):
        header.append("exact")
    return [*header, "probability", "payoff", "is_equilibrium"]


def _has_ascii_names(answer: Findings) -> bool:
    if not answer.solutions:
        return True
    first = answer.solutions[0]  # All are of one game.
    return are_ascii(first.player_names, first.strategy_names)


def _rows(answer: Findings, header: list[str], are_typed: bool) -> Iterator[list[str]]:
    """`are_typed` says that names and fractions will be marked as text, as in a workbook."""
    for number, (solution, exact) in enumerate(answer.with_exact_profiles(), 1):
        player_names = cells_for(solution.player_names, are_typed)
        for player, mix in enumerate(solution.strategies):
            strategy_names = cells_for(solution.strategy_names[player], are_typed)
            for strategy, strategy_name in enumerate(strategy_names):
                # A spreadsheet would take a bare 1/2 for a date.
                [fraction] = cells_for([str(exact[player][strategy])], are_typed) if exact else [""]
                row = {
                    "equilibrium": number,
                    "player": player_names[player],
                    "strategy": strategy_name,
                    "exact": fraction,
                    "probability": float(mix[strategy]),
                    "payoff": float(solution.payoffs[player]),
                    "is_equilibrium": int(solution.is_equilibrium),
                }
                yield [str(row[column]) for column in header]
