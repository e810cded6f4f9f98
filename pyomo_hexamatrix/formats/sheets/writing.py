"""Write a game as a row per payoff, and any rows as delimited text or as a workbook."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO

from ...game.polymatrix import PolymatrixGame
from ..limits import MOST_ROWS, check_count
from ..text import spelt
from .escapes import cells_for
from .payoff_rows import COLUMNS
from .spellings import spelling_key
from .workbooks import encoded

# The most letters that Excel keeps in a cell.
_LONGEST_TEXT = 32_767


def write_text(game: PolymatrixGame, file: BinaryIO, delimiter: str) -> None:
    rows = _payoff_rows(game, are_typed=False)
    is_ascii = are_ascii(game.player_names, game.strategy_names)
    write_text_rows(COLUMNS, rows, file, delimiter, is_ascii)


def write_workbook(game: PolymatrixGame, file: BinaryIO) -> None:
    payoffs = sum(block.size for block in game.blocks.values())
    check_count(payoffs + sum(game.sizes), MOST_ROWS - 1, "rows")
    rows = _payoff_rows(game, are_typed=True)
    write_workbook_rows(COLUMNS, rows, file, first_number=COLUMNS.index("payoff"))


def _payoff_rows(game: PolymatrixGame, are_typed: bool) -> Iterator[Sequence[str]]:
    players = cells_for(game.player_names, are_typed)
    labels = [cells_for(names, are_typed) for names in game.strategy_names]

    # The blocks alone could bring the players in another order, leave one out, or blur two.
    order_in_blocks = list(dict.fromkeys(player for pair in game.blocks for player in pair))
    are_distinct = len(set(map(spelling_key, players))) == len(players)
    has_own = any(own.any() for own in game.own)
    if has_own or not are_distinct or order_in_blocks != list(game.players):
        for player, own in enumerate(game.own):
            for label, payoff in zip(labels[player], spelt(own), strict=True):
                yield players[player], label, "", "", payoff if own.any() else ""

    for (player, opponent), block in game.blocks.items():
        for label, row in zip(labels[player], block, strict=True):
            for reply, payoff in zip(labels[opponent], spelt(row), strict=True):
                yield players[player], label, players[opponent], reply, payoff


def are_ascii(players: Sequence[str], strategies: Sequence[Sequence[str]]) -> bool:
    """Whether the cells for these names need no other letters."""
    lists = (players, *set(strategies))
    return all(cell.isascii() for names in lists for cell in cells_for(names))


def write_text_rows(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    file: BinaryIO,
    delimiter: str,
    is_ascii: bool,
) -> None:
    # The byte-order mark tells Excel that the text is UTF-8.
    text = io.TextIOWrapper(file, "utf-8" if is_ascii else "utf-8-sig", newline="")
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    text.detach()


def write_workbook_rows(
    header: Sequence[str], rows: Iterable[Sequence[str]], file: BinaryIO, first_number: int
) -> None:
    """Cells before `first_number` are text, whatever they look like. The rest keep every digit."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet()

    def cell(place: int, text: str) -> Any:
        if not text:
            return None
        stored = encoded(text)
        check_count(len(stored), _LONGEST_TEXT, "letters in a name")
        typed = WriteOnlyCell(sheet, stored)
        is_number = place >= first_number
        typed.data_type = "n" if is_number else "s"
        typed.number_format = "General" if is_number else "@"
        return typed

    try:
        sheet.append(list(header))
        for number, row in enumerate(rows, 2):
            check_count(number, MOST_ROWS, "rows")
            sheet.append([cell(place, text) for place, text in enumerate(row)])
    finally:
        # Saving also removes openpyxl's temporary file.
        workbook.save(file)
