"""The table that we write: a row for each cell of each block."""

import csv
import io
import re
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from ..game.arguments import checked_store
from ..game.errors import GameError
from ..game.names import Names
from ..game.polymatrix import PolymatrixGame, game_from
from ..game.stacks import Pair, stacks_of
from ..runtime.arrays import Array, Indices
from .csv_names import name_in
from .csv_numbers import read_payoffs
from .limits import MOST_PAYOFFS, check_count, check_sizes
from .spellings import Choice, has_phantom, merged_spellings, say_merged, spelling_key
from .text import at_line, spelt

COLUMNS = ("player", "strategy", "opponent", "opponent_strategy", "payoff")
_KEYS = [column.replace("_", "") for column in COLUMNS]
_LINES_ABOVE_HEADER = 1000
_ROWS_SAMPLED = 50


class Header(NamedTuple):
    """The line that is most like the header, and the columns that it lacks."""

    delimiter: str
    keys: list[str]
    line: int
    lacking: list[str]


@dataclass
class _Cells:
    """The rows read so far. A *choice* is a (player, strategy), numbered as first seen.

    `pairs` holds two choices for each payoff; for one of `own`, the same twice.
    """

    choices: dict[Choice, int] = field(default_factory=dict)
    owners: set[str] = field(default_factory=set)
    pairs: "array[int]" = field(default_factory=lambda: array("q"))
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    payoffs: list[str] = field(default_factory=list)


def key_of(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell).lower()


def find_header(lines: io.StringIO) -> Header:
    """Read up to the header."""
    nearest = Header(",", [], 1, list(COLUMNS))
    for number, line in enumerate(islice(lines, _LINES_ABOVE_HEADER), 1):
        for delimiter in ",;\t| ":
            keys = [key_of(cell) for cell in line[:10_000].split(delimiter)]
            keys = list(filter(None, keys)) if delimiter == " " else keys
            lacking = [
                column for column, key in zip(COLUMNS, _KEYS, strict=True) if key not in keys
            ]
            if not lacking:
                for column, key in zip(COLUMNS, _KEYS, strict=True):
                    if keys.count(key) > 1:
                        raise at_line(number, f"The column {column} is repeated.")
                return Header(delimiter, keys, number, [])
            if len(lacking) < len(nearest.lacking) and delimiter != " ":
                nearest = Header(delimiter, keys, number, lacking)
    return nearest


def read(
    lines: io.StringIO, header: Header, decimal: str | None, missing: float | None
) -> PolymatrixGame:
    cells = _Cells()
    for line, (player, strategy, opponent, reply, payoff) in _rows(lines, header):
        if not player or not strategy:
            raise at_line(line, f"The {'strategy' if player else 'player'} is missing.")
        own = other = cells.choices.setdefault((player, strategy), len(cells.choices))
        cells.owners.add(player)
        if opponent and reply and not opponent == reply == payoff == "NA":
            if player == opponent:
                raise at_line(line, f"The player {player!r:.40} is set against itself.")
            other = cells.choices.setdefault((opponent, reply), len(cells.choices))
        elif bool(opponent) != bool(reply):
            raise at_line(
                line, f"The {'opponent_strategy' if opponent else 'opponent'} is missing."
            )
        elif payoff in ("", "NA"):
            continue  # The row only declares a strategy.
        cells.pairs.extend((own, other))
        cells.lines.append(line)
        cells.payoffs.append(payoff)
    if not cells.choices:
        raise at_line(header.line, "No rows follow the header.")
    return _likeliest_game(
        cells, read_payoffs(cells.payoffs, cells.lines, header.delimiter, decimal), missing
    )


def _rows(lines: io.StringIO, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and its five cells, trimmed."""
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True)
    try:
        sample = [(reader.line_num, row) for row in islice(reader, _ROWS_SAMPLED)]
        keys = [""] * _has_row_names(
            [row for _, row in sample if "".join(row).strip()], len(header.keys)
        ) + header.keys
        places = [keys.index(key) for key in _KEYS]
        pick, needed = itemgetter(*places), max(places) + 1
        width = max(place for place, key in enumerate(keys) if key) + 1
        for below, row in chain(sample, ((reader.line_num, row) for row in reader)):
            line = header.line + below
            if len(row) < needed and "".join(row).strip():
                raise at_line(line, f"The row is cut off: it has {len(row)} of {needed} cells.")
            if len(row) > width and "".join(row[width:]).strip():
                raise at_line(
                    line,
                    f"The row has more cells than the header. Is a {header.delimiter!r} unquoted?",
                )
            cells = list(map(str.strip, pick(row))) if len(row) >= needed else []
            is_header_again = (
                cells and cells[4][:1] in ("p", "P") and list(map(key_of, cells)) == _KEYS
            )
            if any(cells) and not is_header_again:
                yield line, cells
    except csv.Error as error:
        raise at_line(header.line + reader.line_num, f"Is a quote left open? ({error})") from None


def _has_row_names(rows: list[list[str]], width: int) -> bool:
    """R writes a name before each row, each different, and no heading above them."""
    fits = all(len(row) > width and not "".join(row[width + 1 :]).strip() for row in rows)
    is_wider = fits and any(row[width].strip() for row in rows)
    return (
        is_wider
        and len({row[0] for row in rows}) == len(rows)
        and (len(rows) > 2 or rows[0][0] == "1")
    )


def _likeliest_game(cells: _Cells, payoffs: Array, missing: float | None) -> PolymatrixGame:
    """The game as it is spelt, unless the file makes sense only with some spellings merged."""
    choices, pairs = list(cells.choices), np.array(cells.pairs, int).reshape(-1, 2)

    def game(spelling: list[Choice], filler: float | None) -> PolymatrixGame:
        return _assemble(spelling, pairs, np.array(cells.lines, int), payoffs, filler)

    merged = merged_spellings(choices, pairs, cells.owners)
    if merged != choices:
        readings = [(choices, None), (merged, None)][
            :: -1 if has_phantom(choices, merged, pairs, cells.owners) else 1
        ]
        for spelling, filler in [*readings, (merged, missing)]:
            try:
                found = game(spelling, filler)
            except GameError:
                continue
            say_merged(choices, spelling)
            return found
    return game(choices, missing)


def _assemble(
    choices: list[Choice], pairs: Indices, lines: Indices, payoffs: Array, missing: float | None
) -> PolymatrixGame:
    players: dict[str, int] = {}
    strategies: dict[str, dict[str, int]] = {}
    located = []
    for player, strategy in choices:
        own = strategies.setdefault(player, {})
        located.append(
            (players.setdefault(player, len(players)), own.setdefault(strategy, len(own)))
        )
    labels, names = [list(own) for own in strategies.values()], list(players)
    sizes = [len(own) for own in labels]
    check_sizes(sizes)
    i, k, j, reply = np.array(located)[pairs].reshape(-1, 4).T
    reply, order = reply * (i != j), np.lexsort((reply, k, j, i))
    blocks: dict[Pair, Array] = {}
    owns, count = [np.zeros(size, payoffs.dtype) for size in sizes], 0
    for first, end in pairwise(
        np.flatnonzero(np.diff((i * len(sizes) + j)[order], prepend=-1, append=-1)).tolist()
    ):
        rows = order[first:end]
        pair = int(i[rows[0]]), int(j[rows[0]])
        is_own = pair[0] == pair[1]
        shape = sizes[pair[0]], 1 if is_own else sizes[pair[1]]
        places, wanted = k[rows] * shape[1] + reply[rows], shape[0] * shape[1]
        if fault := cell_fault(
            places, lines[rows], wanted if missing is None and not is_own else len(rows)
        ):
            sides = list(zip(pair, divmod(fault[0], shape[1]), strict=True))[: 2 - is_own]
            cell = " against ".join(
                f"{names[p]!r:.40} playing {labels[p][s]!r:.40}" for p, s in sides
            )
            raise at_line(fault[1], f"The payoff of {cell} {fault[2]}.")
        check_count(count := count + wanted, MOST_PAYOFFS, "payoffs")
        if not is_own:
            blocks[pair] = np.full(shape, missing or 0.0, payoffs.dtype)
        block = owns[pair[0]] if is_own else blocks[pair]
        block.flat[places] = payoffs[rows]
    store = checked_store(sizes, stacks_of(blocks), np.concatenate(owns))
    texts = [list(map(name_in, own)) for own in labels]
    return game_from(store, Names.from_text(sizes, list(map(name_in, names)), texts))


def cell_fault(places: Indices, lines: Indices, count: int) -> tuple[int, int, str] | None:
    """A table's first repeated or missing cell, from its sorted places: place, line and cause."""
    for repeat in np.flatnonzero(places[1:] == places[:-1])[:1]:
        return places[repeat], lines[repeat + 1], f"is repeated from line {lines[repeat]}"
    if len(places) == count:
        return None
    hole = int(np.count_nonzero(places == np.arange(len(places))))
    cause = (
        "is missing: the block has a hole, a name is misspelt, or the file is cut off. "
        "If zeros were left out, give missing=0 (--missing 0)"
    )
    return hole, lines[max(hole - 1, 0)], cause


def rows_of(game: PolymatrixGame, cells_for: Callable[[Iterable[str]], list[str]]) -> Iterator[Any]:
    """The rows below the header, with each payoff as text."""
    players, labels = cells_for(game.player_names), list(map(cells_for, game.strategy_names))
    order = list(dict.fromkeys(player for pair in game.blocks for player in pair))
    # The blocks alone could bring the players in another order, leave one out, or blur two.
    is_clear = order == list(game.players) and len(set(map(spelling_key, players))) == len(players)
    has_own = any(own.any() for own in game.own)
    for i, own in enumerate(game.own) if has_own or not is_clear else ():
        for label, payoff in zip(labels[i], spelt(own), strict=True):
            yield players[i], label, "", "", payoff if own.any() else ""
    for (i, j), block in game.blocks.items():
        for label, row in zip(labels[i], block, strict=True):
            for reply, payoff in zip(labels[j], spelt(row), strict=True):
                yield players[i], label, players[j], reply, payoff
