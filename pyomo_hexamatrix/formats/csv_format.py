"""CSV and TSV: a row for each cell of each block."""

import csv
import io
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise
from operator import itemgetter
from typing import BinaryIO

import numpy as np

from ..game.checks import Array, Indices
from ..game.polymatrix import PolymatrixGame
from ..game.store import Pair
from .csv_names import cells_for, name_in
from .csv_numbers import read_payoffs
from .limits import check_sizes
from .text import at_line, spelt

COLUMNS = ("player", "strategy", "opponent", "opponent_strategy", "payoff")
_KEYS = [column.replace("_", "") for column in COLUMNS]
_LINES_ABOVE_HEADER = 1000


@dataclass
class _Cells:
    """The rows read so far. A *choice* is a (player, strategy), numbered as first seen."""

    choices: dict[tuple[str, str], int] = field(default_factory=dict)
    pairs: "array[int]" = field(default_factory=lambda: array("q"))
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    payoffs: list[str] = field(default_factory=list)


def read(text: str, decimal: str | None) -> PolymatrixGame:
    lines = io.StringIO(text.replace("\N{NO-BREAK SPACE}", " "), newline="")
    delimiter, header, header_line = _find_header(lines)
    cells = _Cells()
    for line, (player, strategy, opponent, reply, payoff) in _rows(
        lines, delimiter, header, header_line
    ):
        if not player or not strategy:
            raise at_line(line, f"The {'strategy' if player else 'player'} is missing.")
        own = cells.choices.setdefault((player, strategy), len(cells.choices))
        if not (opponent or reply or payoff):
            continue  # The row only declares a strategy.
        if not opponent or not reply:
            raise at_line(
                line, f"The {'opponent_strategy' if opponent else 'opponent'} is missing."
            )
        if player == opponent:
            raise at_line(line, f"The player {player!r:.40} is set against itself.")
        cells.pairs.extend((own, cells.choices.setdefault((opponent, reply), len(cells.choices))))
        cells.lines.append(line)
        cells.payoffs.append(payoff)
    if not cells.choices:
        raise at_line(header_line, "No rows follow the header.")
    return _assemble(cells, read_payoffs(cells.payoffs, cells.lines, delimiter, decimal))


def _key(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell).lower()


def _find_header(lines: io.StringIO) -> tuple[str, list[str], int]:
    nearest: tuple[int, int, list[str]] = (0, 1, [])
    for number, line in enumerate(islice(lines, _LINES_ABOVE_HEADER), 1):
        for delimiter in ",;\t|":
            keys = [_key(cell) for cell in line[:10_000].split(delimiter)]
            if all(key in keys for key in _KEYS):
                for column, key in zip(COLUMNS, _KEYS, strict=True):
                    if keys.count(key) > 1:
                        raise at_line(number, f"The column {column} is repeated.")
                return delimiter, keys, number
            if (found := len(set(keys) & set(_KEYS))) > nearest[0]:
                nearest = found, number, keys
    missing = [column for column, key in zip(COLUMNS, _KEYS, strict=True) if key not in nearest[2]]
    raise at_line(nearest[1], f"The header lacks these columns: {', '.join(missing)}.")


def _rows(
    lines: io.StringIO, delimiter: str, header: list[str], header_line: int
) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and its five cells, trimmed."""
    places = [header.index(key) for key in _KEYS]
    pick, needed = itemgetter(*places), max(places) + 1
    width = max(place for place, key in enumerate(header) if key) + 1
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            line = header_line + reader.line_num
            if len(row) < needed and "".join(row).strip():
                raise at_line(line, f"The row is cut off: it has {len(row)} of {needed} cells.")
            if len(row) > width and "".join(row[width:]).strip():
                raise at_line(
                    line, f"The row has more cells than the header. Is a {delimiter!r} unquoted?"
                )
            cells = list(map(str.strip, pick(row))) if len(row) >= needed else []
            is_header_again = (
                cells and cells[4][:1] in ("p", "P") and list(map(_key, cells)) == _KEYS
            )
            if any(cells) and not is_header_again:
                yield line, cells
    except csv.Error as error:
        raise at_line(header_line + reader.line_num, f"Is a quote left open? ({error})") from None


def _assemble(cells: _Cells, payoffs: Array) -> PolymatrixGame:
    strategies: dict[str, list[str]] = {}
    players: dict[str, int] = {}
    located = []
    for player, strategy in cells.choices:
        own = strategies.setdefault(player, [])
        located.append((players.setdefault(player, len(players)), len(own)))
        own.append(strategy)
    labels = list(strategies.values())
    sizes, names = [len(own) for own in labels], list(players)
    check_sizes(sizes)
    i, k, j, reply = np.array(located)[np.array(cells.pairs, int)].reshape(-1, 4).T
    order = np.lexsort((reply, k, j, i))
    blocks: dict[Pair, Array] = {}
    firsts = np.flatnonzero(np.diff((i * len(sizes) + j)[order], prepend=-1, append=-1))
    lines = np.array(cells.lines, int)
    for first, end in pairwise(firsts.tolist()):
        rows = order[first:end]
        pair = int(i[rows[0]]), int(j[rows[0]])
        shape = sizes[pair[0]], sizes[pair[1]]
        if fault := _fault(k[rows] * shape[1] + reply[rows], lines[rows], shape[0] * shape[1]):
            place, line, cause = fault
            sides = zip(pair, divmod(place, shape[1]), strict=True)
            cell = " against ".join(
                f"{names[p]!r:.40} playing {labels[p][s]!r:.40}" for p, s in sides
            )
            raise at_line(line, f"The payoff of {cell} {cause}.")
        blocks[pair] = payoffs[rows].reshape(shape)
    return PolymatrixGame(
        blocks, sizes, list(map(name_in, names)), [list(map(name_in, own)) for own in labels]
    )


def _fault(places: Indices, lines: Indices, count: int) -> tuple[int, int, str] | None:
    """A block's first repeated or missing cell, from its sorted places: place, line and cause."""
    for repeat in np.flatnonzero(places[1:] == places[:-1])[:1]:
        return places[repeat], lines[repeat + 1], f"is repeated from line {lines[repeat]}"
    if len(places) == count:
        return None
    hole = int(np.count_nonzero(places == np.arange(len(places))))
    cause = "is missing: the block has a hole, a name is misspelt, or the file is cut off"
    return hole, lines[max(hole - 1, 0)], cause


def write(game: PolymatrixGame, file: BinaryIO, delimiter: str) -> None:
    players, labels = cells_for(game.player_names), list(map(cells_for, game.strategy_names))
    # The mark tells Excel that the text is UTF-8.
    is_ascii = all(cell.isascii() for cells in (players, *labels) for cell in cells)
    text = io.TextIOWrapper(file, "utf-8" if is_ascii else "utf-8-sig", newline="")
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(COLUMNS)
    if list(dict.fromkeys(player for pair in game.blocks for player in pair)) != list(game.players):
        # The blocks alone would bring the players in another order, or leave one out.
        writer.writerows(
            (players[i], label, "", "", "") for i in game.players for label in labels[i]
        )
    for (i, j), block in game.blocks.items():
        for label, row in zip(labels[i], block, strict=True):
            writer.writerows(
                (players[i], label, players[j], reply, payoff)
                for reply, payoff in zip(labels[j], spelt(row), strict=True)
            )
    text.detach()
