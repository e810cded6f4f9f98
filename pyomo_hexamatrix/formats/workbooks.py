"""Excel workbooks, by openpyxl. A sheet is read as the TSV file that it could be saved as."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, BinaryIO

from ..game.errors import GameError, unknown
from ..game.polymatrix import PolymatrixGame
from . import cell_rows, csv_format
from .csv_names import cells_for
from .files import damage_reported
from .limits import MOST_CELLS, MOST_ROWS, MOST_UNPACKED, check_count
from .settings import Settings

_MOST_SHEETS = 100
_LONGEST_TEXT = 32_767

# A cell of text stays text in a workbook, so only what cannot be seen needs an escape.
text_cells = partial(cells_for, are_typed=True)


def read(data: bytes, settings: Settings) -> PolymatrixGame:
    games, errors = {}, []
    for title, text in sheets_in(data, settings.sheet, settings.decimal):
        try:
            games[title] = csv_format.read(text, settings)
        except GameError as error:
            errors.append(
                (len(text), f"sheet {title!r:.40}, {str(error).replace('line ', 'row ')}")
            )
    if len(games) > 1:
        raise GameError(
            f"Several sheets hold a game: {', '.join(games):.200}. Choose with sheet= (--sheet)."
        )
    if not games:
        raise GameError(max(errors)[1] if errors else "The workbook is empty.")
    [(title, game)] = games.items()
    if errors:
        warnings.warn(
            f"The game is that of the sheet {title!r:.40}; no other sheet holds one.", stacklevel=2
        )
    return game


def sheets_in(
    data: bytes, wanted: str | None = None, decimal: str | None = None
) -> list[tuple[str, str]]:
    """The title and text of each sheet that is not empty."""
    from openpyxl import load_workbook

    with damage_reported(".xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles, which do not matter here.
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_count(
                sum(member.file_size for member in archive.infolist()),
                MOST_UNPACKED,
                "bytes once unpacked",
            )
        workbook = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = [sheet for sheet in workbook.worksheets if wanted in (None, sheet.title)]
        if not sheets and wanted is not None:
            raise unknown("sheet", wanted, workbook.sheetnames)
        check_count(len(sheets), _MOST_SHEETS, "sheets")
        texts, sizes = [], [0, 0]
        for sheet in sheets:
            sheet.reset_dimensions()
            text = io.StringIO()
            csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
                _rows(sheet, decimal, sizes)
            )
            texts.append((sheet.title, text.getvalue()))
    return [(title, text) for title, text in texts if text.strip()]


def _rows(sheet: Any, decimal: str | None, sizes: list[int]) -> Iterator[list[str]]:
    """`sizes` counts the cells and letters so far: one shared text can fill any number of cells."""
    width = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells, width = [_text(cell, decimal) for cell in row], max(width, len(row))
        sizes[:] = sizes[0] + width + 1, sizes[1] + sum(map(len, cells))
        check_count(number, MOST_ROWS, "rows")
        check_count(sizes[0], MOST_CELLS, "cells")
        check_count(sizes[1], MOST_UNPACKED, "letters")
        yield cells + [""] * (width - len(cells))


def _text(cell: Any, decimal: str | None) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal or ".")
    return "" if cell is None else " ".join(str(cell).splitlines())


def write(game: PolymatrixGame, file: BinaryIO) -> None:
    check_count(
        sum(block.size for block in game.blocks.values()) + sum(game.sizes), MOST_ROWS - 1, "rows"
    )
    write_rows(cell_rows.COLUMNS, cell_rows.rows_of(game, text_cells), file, first_number=4)


def write_rows(
    header: Sequence[str], rows: Iterable[Any], file: BinaryIO, first_number: int
) -> None:
    """Cells before `first_number` are text, whatever they look like. The rest keep every digit."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet()

    def cell(place: int, text: str) -> Any:
        check_count(len(text), _LONGEST_TEXT, "letters in a name")
        typed = WriteOnlyCell(sheet, text)
        typed.data_type, typed.number_format = (
            ("s", "@") if place < first_number else ("n", "General")
        )
        return typed if text else None

    try:
        sheet.append(list(header))
        for number, row in enumerate(rows, 2):
            check_count(number, MOST_ROWS, "rows")
            sheet.append([cell(place, text) for place, text in enumerate(row)])
    finally:
        workbook.save(file)
