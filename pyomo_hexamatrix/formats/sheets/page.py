"""A sheet as two arrays, of texts and of their kinds, with its empty rows and columns left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ...game.errors import GameError
from ...runtime.arrays import AnyArray, Indices
from ..limits import MOST_CELLS, check_count
from .cells import CellType, kind_of
from .sheet import Area, Cell, Sheet


@dataclass(frozen=True, eq=False)
class Page:
    """Indices into a page count from 0. `cell` gives the place that the user sees.

    A rule about a table's rows is written once, and applied to its columns through `turned`.
    A copy in a merged range has its text, but is of the kind `BLANK`. Since the empty rows are
    left out, neighbouring indices may be far apart on the sheet: `has_gap` tells.
    """

    sheet: Sheet
    texts: AnyArray
    kinds: AnyArray
    row_numbers: Indices
    column_numbers: Indices
    is_turned: bool = False

    @classmethod
    def of(cls, sheet: Sheet) -> "Page":
        rows = {}
        filled_columns: set[int] = set()
        for number, cells in sheet.rows():
            stripped = list(map(str.strip, cells))
            if any(stripped):
                rows[number] = stripped
                filled_columns.update(column for column, text in enumerate(stripped) if text)
        columns = sorted(filled_columns)
        padding = len(rows) * len(columns) - sum(map(len, rows.values()))
        check_count(padding, MOST_CELLS, "empty cells among the filled ones")

        texts = np.full((len(rows), len(columns)), "", object)
        kinds = np.zeros(texts.shape, np.uint8)
        known_kind = cache(kind_of)
        for index, cells in enumerate(rows.values()):
            kept = [cells[column] for column in columns if column < len(cells)]
            texts[index, : len(kept)] = kept
            kinds[index, : len(kept)] = list(map(known_kind, kept))

        row_numbers = np.array(list(rows), int)
        column_numbers = np.array(columns, int) + 1
        for copy in sheet.copies:
            if copy.row in rows and copy.column - 1 in filled_columns:
                row = row_numbers.searchsorted(copy.row)
                kinds[row, column_numbers.searchsorted(copy.column)] = CellType.BLANK
        return cls(sheet, texts, kinds, row_numbers, column_numbers)

    @cached_property
    def turned(self) -> "Page":
        """The transposed page."""
        return replace(
            self,
            texts=self.texts.T,
            kinds=self.kinds.T,
            row_numbers=self.column_numbers,
            column_numbers=self.row_numbers,
            is_turned=not self.is_turned,
        )

    @property
    def row_word(self) -> str:
        """What the user calls a row of this page."""
        return "column" if self.is_turned else "row"

    def cell(self, row: int, column: int) -> Cell:
        numbers = int(self.row_numbers[row]), int(self.column_numbers[column])
        return Cell(*numbers[::-1]) if self.is_turned else Cell(*numbers)

    def area(self, rows: Sequence[int], columns: Sequence[int]) -> Area:
        return Area(self.cell(min(rows), min(columns)), self.cell(max(rows), max(columns)))

    def error(self, row: int, column: int, cause: str) -> GameError:
        return self.sheet.error(self.cell(row, column).row, cause)

    def own_texts(self, row: int, columns: Sequence[int]) -> list[str]:
        """The texts in part of a row, with each merged range's text only once."""
        return [self.texts[row, column] if self.kinds[row, column] else "" for column in columns]

    def has_gap(self, row: int, other_row: int) -> bool:
        """Whether an empty row lies between these. Where all rows are spaced out, that is none."""
        distance = abs(self.row_numbers[row] - self.row_numbers[other_row])
        return bool(distance > abs(row - other_row) * self._row_spacing)

    def is_beside(self, row: int, other_row: int) -> bool:
        """Whether the other row is on the page, with no gap between them."""
        return 0 <= other_row < len(self.kinds) and not self.has_gap(row, other_row)

    def rows_after_gaps(self, rows: list[int]) -> list[int]:
        """Those of the rows that lie farther from the one before than is usual among them."""
        steps = np.diff(self.row_numbers[rows])
        return [row for row, step in zip(rows[1:], steps, strict=True) if step > steps.min()]

    def filled_row(self, start: int, step: int, columns: Sequence[int]) -> int | None:
        """The nearest row beyond `start`, up (-1) or down (1), with a cell in these columns."""
        end = -1 if step < 0 else len(self.kinds)
        span = slice(columns[0], columns[-1] + 1)
        for row in range(start + step, end, step):
            if self.kinds[row, span].any():
                return row
        return None

    @cached_property
    def _row_spacing(self) -> int:
        steps = np.diff(self.row_numbers)
        return int(steps.min()) if len(steps) else 1
