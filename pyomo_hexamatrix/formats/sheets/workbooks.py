"""The sheets of an Excel workbook.

openpyxl's worksheets make an object for each formatted cell, or else lose the merged ranges. So
this uses the parser beneath them, and keeps only the cells that hold something.
"""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field
from typing import Any

from ...game.errors import unknown
from ..files import damage_reported
from ..limits import MOST_CELLS, MOST_ROWS, MOST_UNPACKED, check_count
from .cells import UNSAVED
from .sheet import Cell, Sheet

_MOST_SHEETS = 100
_MOST_COLUMNS = 2**14
# A cell that has only a format. It stays if the next cell gives no address and is counted from it.
_EMPTY_CELL = re.compile(rb'<c r="[^>]*(?:/>|></c>)(?!\s*<c(?:>|/| (?!r=)))')
_EMPTY_ROW = re.compile(rb'<row r="[^>]*(?:/>|></row>)(?!\s*<row(?:>|/| (?!r=)))')
# A workbook's text may give a UTF-16 code unit as _xHHHH_, as Excel does for a carriage return.
_CODE_UNIT = re.compile(r"_x([0-9A-Fa-f]{4})_")
_START_OF_CODE_UNIT = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


def encoded(text: str) -> str:
    """Printable text as a workbook stores it, so that a literal ``_x0041_`` is not read as A."""
    return _START_OF_CODE_UNIT.sub("_x005F_", text)


def _decoded(stored: str) -> str:
    if "_x" not in stored:
        return stored
    units = _CODE_UNIT.sub(lambda match: chr(int(match[1], 16)), stored)
    # This joins each pair of surrogates into its letter.
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def sheets_in_workbook(
    data: bytes, wanted: str | None = None, decimal: str | None = None
) -> list[Sheet]:
    """The sheets that are not empty, or only the `wanted` one. Numbers get this `decimal` mark."""
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.styles.stylesheet import apply_stylesheet

    with damage_reported(".xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles, which do not matter here.
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        check_count(unpacked, MOST_UNPACKED, "bytes once unpacked")

        package = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
        package.read_manifest()
        package.shared_strings = _shared_strings(package)
        package.read_workbook()
        apply_stylesheet(package.archive, package.wb)
        entries = [
            (entry, relation.target)
            for entry, relation in package.parser.find_sheets()
            if "chartsheet" not in relation.Type
        ]
        for entry, _ in entries:
            entry.name = _decoded(entry.name)
        if wanted is not None:
            titles = [entry.name for entry, _ in entries]
            if wanted not in titles:
                raise unknown("sheet", wanted, titles)
            entries = [entries[titles.index(wanted)]]
        check_count(len(entries), _MOST_SHEETS, "sheets")

        workbook = _Workbook(package, decimal or ".")
        sheets = [workbook.sheet(entry, path) for entry, path in entries]
    return [sheet for sheet in sheets if sheet is not None]


def _shared_strings(package: Any) -> list[str]:
    """The texts as they are stored. openpyxl's own reader drops each "x005F_" from them."""
    from openpyxl.cell.text import Text
    from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
    from openpyxl.xml.functions import iterparse

    part = package.package.find(SHARED_STRINGS)
    if part is None:
        return []
    strings = []
    with package.archive.open(part.PartName.removeprefix("/")) as xml:
        for _, element in iterparse(xml):
            if element.tag == f"{{{SHEET_MAIN_NS}}}si":
                strings.append(Text.from_tree(element).content)
                element.clear()
    return strings


@dataclass
class _Workbook:
    """Counts the cells and letters of all sheets: one shared text can fill any number of cells."""

    package: Any
    decimal: str
    _cells: int = 0
    _letters: int = 0
    _rows: dict[int, list[str]] = field(default_factory=dict)

    def sheet(self, entry: Any, path: str) -> Sheet | None:
        self._rows = {}
        xml = self.package.archive.read(path)
        parser = self._parser(_EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", xml)))
        formulas = {}
        for _, parsed_cells in parser.parse():
            for parsed in parsed_cells:
                cell = Cell(parsed["row"], parsed["column"])
                self._put(cell, self._text(parsed))
                if parsed["is_formula"]:
                    formulas[cell] = parsed["value"]
        # Some libraries save 0 for each formula, and ask Excel to work out the values on opening.
        if set(formulas.values()) == {0} and self._asks_to_calculate():
            for cell in formulas:
                self._put(cell, UNSAVED)
        if not self._rows:
            return None

        merged_ranges = parser.merged_cells.mergeCell if parser.merged_cells else []
        copies = self._fill(merged_ranges)
        rows = sorted(self._rows.items())
        return Sheet(
            rows=lambda: iter(rows),
            where=lambda row: f"sheet {entry.name!r:.40}, row {row}",
            title=entry.name,
            is_hidden=entry.state != "visible",
            copies=frozenset(copies),
            hidden_rows=frozenset(_hidden_rows(parser)),
            hidden_columns=frozenset(_hidden_columns(parser)),
        )

    def _parser(self, xml: bytes) -> Any:
        from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

        class Parser(WorkSheetParser):
            def parse_cell(self, element: Any) -> dict[str, Any]:
                parsed = super().parse_cell(element)
                parsed["is_formula"] = element.find(FORMULA_TAG) is not None
                return parsed

        book = self.package.wb
        return Parser(
            io.BytesIO(xml),
            self.package.shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )

    def _asks_to_calculate(self) -> bool:
        settings = self.package.archive.read(self.package.parser.workbook_part_name)
        return b'fullCalcOnLoad="1"' in settings

    def _text(self, parsed: dict[str, Any]) -> str:
        value = parsed["value"]
        if value is None:
            # A formula whose saved value is the empty text has the type "str".
            return UNSAVED if parsed["is_formula"] and parsed["data_type"] != "str" else ""
        if isinstance(value, float):
            return repr(value).removesuffix(".0").replace(".", self.decimal)
        lines = _decoded(str(value)).splitlines()
        return " ".join(lines).replace("\N{NO-BREAK SPACE}", " ").strip()

    def _put(self, cell: Cell, text: str) -> None:
        if not text:
            return
        check_count(cell.row, MOST_ROWS, "rows")
        row = self._rows.setdefault(cell.row, [])
        added = max(cell.column - len(row), 0)
        self._cells += added
        self._letters += len(text)
        check_count(self._cells, MOST_CELLS, "cells")
        check_count(self._letters, MOST_UNPACKED, "letters")
        row += [""] * added
        row[cell.column - 1] = text

    def _fill(self, merged_ranges: list[Any]) -> list[Cell]:
        """Copy each merged range's text into those of its cells whose row and column are in use."""
        width = max(map(len, self._rows.values()))
        height = max(self._rows)
        copies = []
        for merged in merged_ranges:
            first = Cell(merged.min_row, merged.min_col)
            texts = self._rows.get(first.row, [])[first.column - 1 : first.column]
            if not any(texts):
                continue
            rows = range(first.row, min(merged.max_row, height) + 1)
            columns = range(first.column, min(merged.max_col, width) + 1)
            self._cells += len(rows)
            check_count(self._cells, MOST_CELLS, "cells")
            for cell in (
                Cell(row, column) for row in rows if row in self._rows for column in columns
            ):
                if cell != first:
                    self._put(cell, texts[0])
                    copies.append(cell)
        return copies


def _hidden_rows(parser: Any) -> list[int]:
    return [int(row) for row, format_ in parser.row_dimensions.items() if _is_hidden(format_)]


def _hidden_columns(parser: Any) -> set[int]:
    hidden: set[int] = set()
    for format_ in filter(_is_hidden, parser.column_dimensions.values()):
        hidden.update(
            range(max(int(format_["min"]), 1), min(int(format_["max"]), _MOST_COLUMNS) + 1)
        )
    return hidden


def _is_hidden(format_: dict[str, str]) -> bool:
    return format_.get("hidden") in ("1", "true")
