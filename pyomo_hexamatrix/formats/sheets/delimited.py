"""CSV, TSV and Markdown text as a sheet. The delimiter is the one that gives a table."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any

from ...game.errors import GameError
from ..text import at_line
from .cells import CellType, kind_of
from .payoff_rows import find_header
from .sheet import Sheet, SheetRow

# Of two that fit alike, the earlier is taken: a semicolon is likelier than a comma to be one.
_DELIMITERS = "\t;|, "
# The part of a text from which its delimiter is told.
_SAMPLE_LETTERS = 2**20
_SAMPLE_ROWS = 100
_SAMPLE_CELLS = 30
_MARKDOWN_RULE = re.compile(r"(?m)^[ |]*:?--[-:| +]*\|[-:| +]*(?=\r?$)")
# Text that has swallowed a number is a sign of the wrong delimiter.
_SWALLOWED_NUMBER = re.compile(r"""[\t;|,]\s*["(]?[-+$]?\d""")


def sheet_in_text(text: str) -> Sheet:
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    sample = text[:_SAMPLE_LETTERS]
    delimiters = [delimiter for delimiter in _DELIMITERS if delimiter in sample] or [","]
    headers = {each: find_header(split(sample, each, is_strict=False)) for each in delimiters}
    lacking = {each: len(header.lacking) for each, header in headers.items() if header}
    if lacking:
        return _with_corner(split(text, min(lacking, key=lacking.__getitem__)))

    text = _MARKDOWN_RULE.sub("", text)
    sample = text[:_SAMPLE_LETTERS]
    fits = {
        each: _fit(split(_with_pairs_quoted(sample, each), each, is_strict=False))
        for each in delimiters
    }
    # Spaces are in titles and pairs too, so they delimit only if nothing else does.
    if any(clean for delimiter, (clean, _) in fits.items() if delimiter != " "):
        fits.pop(" ", None)
    delimiter = max(fits, key=fits.__getitem__)
    return _with_corner(split(_with_pairs_quoted(text, delimiter), delimiter))


def _with_pairs_quoted(text: str, delimiter: str) -> str:
    """A cell such as ``(3,5)`` that was typed without quotes is still one cell."""
    if "(" not in text:
        return text
    edge = rf"\n\r{re.escape(delimiter)}"
    quoted_cell = r'"[^"]*"'
    pair = rf"(?<![^{edge}]) *(\([-+\d.,; ]{{3,80}}\))(?= *(?:[{edge}]|$))"
    return re.sub(
        f"{quoted_cell}|{pair}", lambda match: f'"{match[1]}"' if match[1] else match[0], text
    )


def split(text: str, delimiter: str, is_strict: bool = True) -> Sheet:
    """The text's cells. Unless `is_strict`, it ends where a quote is left open."""

    def reader() -> Any:
        lines = io.StringIO(text, newline="")
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)

    def rows() -> Iterator[SheetRow]:
        records = reader()
        try:
            yield from enumerate(records, 1)
        except csv.Error as error:
            if is_strict:
                raise at_line(records.line_num, f"Is a quote left open? ({error})") from None

    def where(row: int) -> str:
        # A quoted cell may span lines, so that a row's number is not its line's.
        records = reader()
        for _ in islice(records, row - 1):
            pass
        return f"line {records.line_num + 1}"

    return Sheet(rows, where, delimiter)


def _fit(sheet: Sheet) -> tuple[int, int]:
    """A delimiter's score, from the rows that it splits into several cells, one being a payoff.

    First comes the count of such rows in which no text has swallowed a number, then that of all.
    """
    clean = 0
    with_payoffs = 0
    for _, row in islice(sheet.rows(), _SAMPLE_ROWS):
        cells = [cell.strip() for cell in row[:_SAMPLE_CELLS]]
        kinds = list(map(kind_of, cells))
        if len(cells) > 1 and max(kinds) >= CellType.NUMBER:
            with_payoffs += 1
            texts = [cell for cell, kind in zip(cells, kinds, strict=True) if kind == CellType.TEXT]
            clean += not any(map(_SWALLOWED_NUMBER.search, texts))
    return clean, with_payoffs


def _with_corner(sheet: Sheet) -> Sheet:
    """R writes a name before each row, and no heading above them. Move the header into place.

    An empty corner is put before the header if every row below is one cell longer, starts with a
    name, and does not end in a comment.
    """
    try:
        filled = (row for row in sheet.rows() if any(map(str.strip, row[1])))
        sample = [(number, _trimmed(cells)) for number, cells in islice(filled, _SAMPLE_ROWS)]
    except GameError:
        return sheet
    start = next((place for place, (_, cells) in enumerate(sample) if len(cells) > 1), None)
    if start is None:
        return sheet
    header_row, header = sample[start]
    below = [cells for _, cells in sample[start + 1 :] if len(cells) > 1]
    is_short = bool(below) and all(len(cells) == len(header) + 1 for cells in below)
    if not is_short or not header[0] or "\\" in header[0]:
        return sheet
    if not _are_row_names([cells[0] for cells in below]):
        return sheet
    if any(kind_of(cells[-1]) == CellType.TEXT and cells[-1] != "NA" for cells in below):
        return sheet

    def rows() -> Iterator[SheetRow]:
        for number, cells in sheet.rows():
            yield number, ["", *cells] if number == header_row else cells

    return replace(sheet, rows=rows)


def _trimmed(cells: list[str]) -> list[str]:
    stripped = list(map(str.strip, cells))
    while not stripped[-1]:
        stripped.pop()
    return stripped


def _are_row_names(names: list[str]) -> bool:
    """Distinct words, or the rising numbers that R gives by default."""
    if all(name.isdecimal() and len(name) < 10 for name in names):
        is_rising = all(int(one) < int(other) for one, other in pairwise(names))
        return is_rising and (names[0] == "1" or len(names) > 3)
    are_words = all(kind_of(name) == CellType.TEXT for name in names)
    return are_words and len(set(names)) == len(names) > 1
