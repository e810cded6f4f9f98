"""Tables as people keep them: a row per outcome, a grid of pairs, or one labelled matrix."""

import re
import warnings
from dataclasses import dataclass
from math import prod
from typing import TypeAlias

import numpy as np

from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame
from ..runtime.arrays import Array, Indices
from .cell_rows import cell_fault, key_of
from .csv_names import name_in
from .csv_numbers import read_payoffs
from .limits import check_table
from .settings import Settings
from .spellings import say_merged, spelling_key
from .tables import from_tables
from .text import at_line

Rows: TypeAlias = list[tuple[int, list[str]]]

_LOOKS_NUMERIC = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d[\d.,/'’\s]*(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class _Reader:
    settings: Settings
    delimiter: str

    def numbers(self, rows: Rows) -> Array:
        filler = (
            ""
            if self.settings.missing is None
            else np.format_float_positional(self.settings.missing, trim="-")
        )
        words = [cell or filler for _, cells in rows for cell in cells]
        lines = [line for line, cells in rows for _ in cells]
        return read_payoffs(words, lines, self.delimiter, self.settings.decimal).reshape(
            len(rows), -1
        )


def read_grid(rows: Rows, delimiter: str, settings: Settings) -> PolymatrixGame | None:
    """The game in these rows of cells, or None if they are laid out in none of these ways."""
    rows = _trimmed(rows)
    if not rows:
        return None
    reader, last = _Reader(settings, delimiter), rows[-1][1]
    if _pair(last[-1]) and not (
        _is_number(last[-1]) and (settings.matrix or settings.decimal == "," or delimiter == ";")
    ):
        return _pairs(rows, reader)
    if not any(map(_is_number, last[1:])):
        return None
    return (not settings.matrix and _outcomes(rows, reader)) or _matrix(rows, reader)


def _trimmed(rows: Rows) -> Rows:
    """Without titles, notes, and rows and columns that are empty. All are then equally long."""
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in rows]
    full = [place for place, (_, cells) in enumerate(rows) if sum(map(bool, cells)) > 1]
    if not full:
        return []
    # A last row that is cut off is no note.
    rows = [(line, cells) for line, cells in rows[full[0] :] if any(cells)]
    if len(rows) > 1 and len(rows[0][1]) == len(rows[-1][1]) - 1:  # R leaves the corner out.
        rows[0] = rows[0][0], ["", *rows[0][1]]
    used = sorted({place for _, cells in rows for place, cell in enumerate(cells) if cell})
    if len(used) * len(rows) > 20 * sum(len(cells) for _, cells in rows):
        return []
    return [(line, [cells[at] if at < len(cells) else "" for at in used]) for line, cells in rows]


def _is_number(cell: str) -> bool:
    return bool(_LOOKS_NUMERIC.fullmatch(cell)) and ", " not in cell


def _pair(cell: str) -> list[str] | None:
    inner = cell.strip("()[] ")
    for separator in (r"\s*[;|]\s*", r"\s*,\s+", r"\s*,", r"\s+"):
        parts = re.split(separator, inner[:200])
        if len(parts) == 2 and all(map(_is_number, parts)):
            return parts
    return None


def _labelled(
    rows: Rows, is_payoff: bool, has_side: bool
) -> tuple[Rows, list[list[str] | None], list[str] | None]:
    """The body, the strategies, and the players if the corner names them as `Ann \\ Bo`."""
    top, body = (None, rows) if is_payoff else (rows[0][1], rows[1:])
    if not body:
        raise at_line(rows[0][0], "No rows follow the header.")
    side = [name_in(cells[0]) for _, cells in body] if has_side else None
    corner = [part.strip() for part in re.split(r"[\\/]", top[0])] if top and has_side else []
    for line, cells in body[-1:] if has_side and len(body) > 1 else ():
        if cells[0].casefold() in ("total", "totals", "grand total", "sum"):
            note = f"Line {line} was read as the strategy {cells[0]!r}. Delete it if it is a sum."
            warnings.warn(note, stacklevel=2)
    labels = [side, top and list(map(name_in, top[has_side:]))]
    return (
        [(line, cells[has_side:]) for line, cells in body],
        labels,
        corner if len(corner) == 2 and all(corner) else None,
    )


def _pairs(rows: Rows, reader: _Reader) -> PolymatrixGame:
    has_side = not any(_pair(cells[0]) for _, cells in rows)
    body, labels, players = _labelled(rows, any(map(_pair, rows[0][1])), has_side)
    halves = []
    for line, cells in body:
        pairs = [_pair(cell) or ([""] * 2 if not cell else None) for cell in cells]
        if None in pairs:
            raise at_line(
                line, f"{cells[pairs.index(None)]!r:.40} is no pair of payoffs, such as '3, 5'."
            )
        halves.append((line, [half for pair in pairs for half in pair or ()]))
    table = reader.numbers(halves)
    return from_tables([table[:, 0::2], table[:, 1::2]], False, players, labels)


def _outcomes(rows: Rows, reader: _Reader) -> PolymatrixGame | None:
    """A column of strategies for each player, and then one of payoffs for each."""
    has_header = not any(map(_is_number, rows[0][1][len(rows[0][1]) // 2 + 1 :]))
    header, body = (rows[0][1], rows[1:]) if has_header else (None, rows)
    columns = list(range(len(rows[0][1])))
    if len(columns) % 2 and [cells[0] for _, cells in body] in (
        [str(n + first) for n in range(len(body))] for first in (0, 1)
    ):
        del columns[0]  # It only numbers the rows.
    worded = [
        at for at in columns if sum(_is_number(cells[at]) for _, cells in body) * 2 < len(body)
    ]
    chosen = worded if 2 * len(worded) == len(columns) else columns[: len(columns) // 2]
    paid = [at for at in columns if at not in chosen]
    # In a labelled matrix, no label comes twice down the side.
    if (
        len(columns) % 2
        or len(chosen) < 2
        or (len({cells[chosen[0]] for _, cells in body}) == len(body) and chosen != worded)
    ):
        return None
    if header:
        namesakes = [
            [at for at in paid if key_of(header[own]) in key_of(header[at])] for own in chosen
        ]
        paid = (
            [each[0] for each in namesakes] if sorted(namesakes) == [[at] for at in paid] else paid
        )
    spelt = [[cells[at] for _, cells in body] for at in chosen]
    for line, cells in body:
        if not all(cells[at] for at in chosen):
            raise at_line(line, "A strategy is missing.")
    if prod(len(set(column)) for column in spelt) > len(body):
        firsts = [{spelling_key(cell): cell for cell in reversed(column)} for column in spelt]
        merged = [
            [first[spelling_key(cell)] for cell in column]
            for first, column in zip(firsts, spelt, strict=True)
        ]
        if len(set(zip(*merged, strict=True))) == len(set(zip(*spelt, strict=True))):
            say_merged(
                *([("", cell) for column in each for cell in column] for each in (spelt, merged))
            )
            spelt = merged
    labels = [{cell: place for place, cell in enumerate(dict.fromkeys(column))} for column in spelt]
    profiles = np.array(
        [[own[cell] for cell in column] for own, column in zip(labels, spelt, strict=True)]
    )
    payoffs = reader.numbers([(line, [cells[at] for at in paid]) for line, cells in body])
    names = [list(map(name_in, own)) for own in labels]
    tables = outcome_tables(
        profiles, payoffs, np.array([line for line, _ in body]), names, reader.settings.missing
    )
    return from_tables(
        tables, reader.settings.strategic, header and [name_in(header[at]) for at in chosen], names
    )


def outcome_tables(
    profiles: Array, payoffs: Array, lines: Indices, labels: list[list[str]], missing: float | None
) -> Array:
    """A table per player, from a column of strategies and a row of payoffs for each outcome."""
    sizes = list(map(len, labels))
    check_table(sizes)
    places = np.ravel_multi_index(tuple(profiles), sizes)
    order = np.argsort(places, kind="stable")
    if fault := cell_fault(
        places[order], lines[order], prod(sizes) if missing is None else len(places)
    ):
        outcome = ", ".join(
            own[k] for own, k in zip(labels, np.unravel_index(fault[0], sizes), strict=True)
        )
        raise at_line(
            fault[1], f"The outcome ({outcome:.80}) {fault[2].replace('block', 'table')}."
        )
    tables = np.full((len(sizes), prod(sizes)), missing or 0.0, payoffs.dtype)
    tables[:, places] = payoffs.T
    return tables.reshape(-1, *sizes)


def _matrix(rows: Rows, reader: _Reader) -> PolymatrixGame | None:
    is_bare = all(map(_is_number, rows[0][1]))
    has_side = not is_bare and (
        not rows[0][1][0] or len(rows[0][1]) == len(rows) or not _is_number(rows[-1][1][0])
    )
    body, labels, players = _labelled(rows, is_bare, has_side)
    if reader.settings.matrix is None:
        if not all(_is_number(cell) for _, cells in body for cell in cells if cell):
            return None
        raise at_line(
            rows[0][0],
            "This is one matrix, which gives only the row player's payoffs. Say what the column "
            "player gets: matrix='zero-sum' or matrix='symmetric' (--matrix).",
        )
    table = reader.numbers(body)
    if reader.settings.matrix == "zero-sum":
        return from_tables([table, 0.0 - table], False, players, labels)
    if table.shape[0] != table.shape[1]:
        raise GameError(
            f"A symmetric game's matrix is square, but this has the shape {table.shape}."
        )
    side, top = labels
    if side and top and len(set(side)) == len(side) and set(side) == set(top):
        table, labels = table[:, [top.index(label) for label in side]], [side, side]
    return from_tables([table, table.T], False, players, labels)
