"""CSV and TSV files, in any of the layouts of a game."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any, BinaryIO

from ..game.polymatrix import PolymatrixGame
from . import cell_rows
from .csv_names import cells_for
from .grids import Rows, read_grid
from .settings import Settings
from .text import at_line


def read(text: str, settings: Settings) -> PolymatrixGame:
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    lines = io.StringIO(text, newline="")
    header = cell_rows.find_header(lines)
    if not header.lacking:
        return cell_rows.read(lines, header, settings.decimal, settings.missing)
    if len(header.lacking) > 2:
        # People leave a pair in brackets unquoted.
        text = re.sub(r"(?<![^\n\r,;\t|]) *(\([-+\d.,; ]{3,80}\))", r'"\1"', text)
        for delimiter in "\t;|, ":
            if game := read_grid(split_rows(text, delimiter), delimiter, settings):
                return game
    raise at_line(
        header.line,
        f"The header lacks these columns: {', '.join(header.lacking)}. Nor is this a row per "
        "outcome, a grid of pairs of payoffs, or one matrix.",
    )


def split_rows(text: str, delimiter: str) -> Rows:
    """Each row's line and cells; none, if the text is no table with this delimiter."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, row) for row in reader] if delimiter in text else []
    except csv.Error:
        return []


def write(game: PolymatrixGame, file: BinaryIO, delimiter: str) -> None:
    is_ascii = all(
        cell.isascii()
        for names in (game.player_names, *set(game.strategy_names))
        for cell in cells_for(names)
    )
    write_rows(cell_rows.COLUMNS, cell_rows.rows_of(game, cells_for), file, delimiter, is_ascii)


def write_rows(
    header: Iterable[str], rows: Iterable[Any], file: BinaryIO, delimiter: str, is_ascii: bool
) -> None:
    # The mark tells Excel that the text is UTF-8.
    text = io.TextIOWrapper(file, "utf-8" if is_ascii else "utf-8-sig", newline="")
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    text.detach()
