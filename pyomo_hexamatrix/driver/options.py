"""The options of every method, declared once.

To add one, give `Options` a field with its default, its check and its description. A check takes
the value and the option's name, and returns the value to use or raises a GameError. If only some
methods use the option, list it in `SPECIAL_OPTIONS` and in their `own_options`.
"""

import io
import logging
import os
from ast import literal_eval
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from math import inf
from typing import Any

import numpy as np

from ..game.checks import is_finite_number, listed, whole_number
from ..game.errors import GameError, unknown
from ..runtime.streams import standard_streams

# More threads or starts than this are taken for a mistake.
_MOST_AT_ONCE = 100_000


def _nonnegative(value: Any, name: str) -> float:
    if isinstance(value, bool) or not is_finite_number(value) or value < 0:
        raise GameError(f"{name} must be a finite number, at least 0, not {value!r:.40}.")
    return float(value)


def _seconds(value: Any, name: str) -> float:
    return inf if isinstance(value, float) and value == inf else _nonnegative(value, name)


def _count(value: Any, name: str) -> int:
    if isinstance(value, float) and value.is_integer():  # Such as 1e6.
        value = int(value)
    return whole_number(value, name)


def _positive_count(value: Any, name: str) -> int:
    count = _count(value, name)
    if not 1 <= count <= _MOST_AT_ONCE:
        raise GameError(
            f"{name} must be a whole number from 1 to {_MOST_AT_ONCE:,}, not {value!r}."
        )
    return count


def _flag(value: Any, name: str) -> bool:
    if not isinstance(value, int | np.bool_) or value not in (0, 1):
        raise GameError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _mu(value: Any, name: str) -> float | str:
    rules = "table2", "table4"
    if isinstance(value, str) and value not in rules:
        raise unknown("rule for mu", value, rules)
    return value if isinstance(value, str) else _nonnegative(value, name)


def _word_among(*words: str, or_data: bool = False) -> Callable[[Any, str], Any]:
    """A check for one of these words. With `or_data`, whatever is no text passes too."""

    def check(value: Any, name: str) -> Any:
        is_allowed = value in words if isinstance(value, str) else or_data
        if not is_allowed:
            raise unknown(name, value, words)
        return value

    return check


def _order(value: Any, name: str) -> tuple[int, ...]:
    return tuple(whole_number(player, "Each player in order") for player in listed(value, name))


def _mapping(value: Any, name: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise GameError(f"{name} must be a dict, not {value!r}.")
    return dict(value)


def _path(value: Any, name: str) -> Any:
    if not isinstance(value, str | os.PathLike):
        raise GameError(f"{name} must be a path, not {value!r}.")
    return value


def _streams(value: Any, name: str) -> tuple[Any, ...]:
    """Pyomo's `tee`: True for standard output, a stream, a logger, or a list of those."""
    targets = value if isinstance(value, list | tuple) else [value]
    streams: list[Any] = []
    for target in targets:
        if isinstance(target, io.IOBase | logging.Logger):
            streams.append(target)
        elif _flag(target, name):
            stdout, _ = standard_streams()
            streams.append(stdout)
    return tuple(streams)


def _option(default: Any, check: Callable[[Any, str], Any] | None, doc: str) -> Any:
    return field(default=default, metadata={"check": check, "doc": doc})


@dataclass(frozen=True)
class Options:
    """Checked options. None stands for a default that depends on the game or the method."""

    backend: Any = _option(None, None, "A Pyomo solver, or its name, for the subproblems.")
    backend_options: Mapping[str, Any] | None = _option(None, _mapping, "Its native options.")
    players: Mapping[Any, Any] | None = _option(
        None, _mapping, "For a model with no Blocks, each player's components."
    )
    leader: Any = _option(None, None, "Who moves first: a Block, or a player's name or number.")
    tau: float | None = _option(None, _nonnegative, "The stopping accuracy, in payoff units.")
    max_iterations: int | None = _option(None, _count, "Rounds of LPs, QPs, MILPs or pivots.")
    mu: float | str = _option(0.0, _mu, "SLSM's regularization: a number, table2 or table4.")
    free_values: str | None = _option(
        None, _word_among("next", "all"), "Whose values each LP of yz frees: next or all."
    )
    order: tuple[int, ...] | None = _option(None, _order, "The order of players in yz.")
    start: Any = _option(
        None, _word_among("barycenter", "random", or_data=True), "barycenter, random or a profile."
    )
    seed: int = _option(0, _count, "The seed of every random choice.")
    tolerance: float | None = _option(
        None, _nonnegative, "Allow this share of each player's payoff range as regret."
    )
    pure: bool = _option(False, _flag, "Find a pure equilibrium, or show that there is none.")
    proof: str = _option(
        "exact", _word_among("exact", "backend"), "exact, or backend to accept a backend's bounds."
    )
    threads: int = _option(1, _positive_count, "Threads for nash, milp and the listing.")
    starts: int = _option(
        1, _positive_count, "Run yz or slsm from this many starts, and keep the best."
    )
    time_limit: float = _option(inf, _seconds, "Seconds, after which the best point is returned.")
    tee: tuple[Any, ...] = _option((), _streams, "Print a table of progress.")
    logfile: Any = _option(None, _path, "Write that table to this file.")
    progress: bool = _option(True, _flag, "Show a line of progress if there is a terminal.")
    warmstart: bool = _option(False, _flag, "Start from the values of the model's variables.")
    load_solutions: bool = _option(True, _flag, "Load the answer into the model's variables.")


# Options that only some methods use.
SPECIAL_OPTIONS = (
    "tau",
    "mu",
    "free_values",
    "order",
    "starts",
    "threads",
    "pure",
    "proof",
    "leader",
)
DECLARED = {declared.name: declared for declared in fields(Options)}


def read_setting(text: str) -> tuple[str, Any]:
    """The name and value in text such as ``tau=1e-6`` or ``backend=glpk``."""
    name, equals, value = text.partition("=")
    if not equals:
        raise GameError(f"Write an option as name=value, not {text!r}.")
    try:
        return name, literal_eval(value.capitalize() if value in ("true", "false") else value)
    except (ValueError, SyntaxError, TypeError):
        return name, value


def parse_options(*layers: Mapping[str, Any]) -> Options:
    """Check the options. Later layers win, and None asks for the default."""
    given: dict[str, Any] = {}
    for layer in layers:
        for name, value in layer.items():
            if name != "timelimit":
                given[name] = value
            elif value is not None:  # Pyomo's older spelling, which it passes even when unset.
                given["time_limit"] = value
    checked = {}
    for name, value in given.items():
        if name not in DECLARED:
            raise unknown("option", name, DECLARED)
        if value is not None:
            check = DECLARED[name].metadata["check"]
            checked[name] = check(value, name) if check else value
    return Options(**checked)
