"""A sheet of cells, whether it came from a workbook or from delimited text."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from ...game.errors import GameError

# A row's number, from 1, and the text of its cells from column A on.
SheetRow: TypeAlias = tuple[int, list[str]]

_CORNER = r"\$?([A-Z]{1,4})\$?([1-9]\d{0,8})"
_RANGE = re.compile(rf"{_CORNER}\s*:\s*{_CORNER}", re.ASCII)


class Cell(NamedTuple):
    """A place on a sheet. Rows and columns count from 1, and it prints as ``B3``."""

    row: int
    column: int

    def __str__(self) -> str:
        letters = ""
        rest = self.column
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{self.row}"


class Area(NamedTuple):
    """A rectangle of cells, with both corners included. It prints as ``B3:E6``."""

    first: Cell
    last: Cell

    @classmethod
    def around(cls, cells: Iterable[Cell]) -> "Area":
        rows, columns = zip(*cells, strict=True)
        return cls(Cell(min(rows), min(columns)), Cell(max(rows), max(columns)))

    @classmethod
    def parse(cls, text: object) -> "Area":
        match = _RANGE.fullmatch(text.strip().upper()) if isinstance(text, str) else None
        if match is None:
            raise GameError(f"cells must be a range such as 'B3:E6', not {text!r:.40}.")
        one = Cell(int(match[2]), _column_number(match[1]))
        other = Cell(int(match[4]), _column_number(match[3]))
        return cls.around([one, other])

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}:{self.last}"


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows can be read any number of times, so a large text is never held as cells.

    Attributes
    ----------
    rows
        Gives the rows in order. Empty ones may be left out, and cells may need stripping.
    where
        Names a row for a message: ``line 3``, or ``sheet 'Prices', row 3``.
    delimiter
        That of a text, or None in a workbook.
    copies
        The cells of each merged range but its first. They repeat the first one's text.
    hidden_rows, hidden_columns
        Those that a spreadsheet program does not display.
    """

    rows: Callable[[], Iterator[SheetRow]]
    where: Callable[[int], str]
    delimiter: str | None = None
    title: str = ""
    is_hidden: bool = False
    copies: frozenset[Cell] = frozenset()
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()

    def error(self, row: int, cause: str) -> GameError:
        return GameError(f"{self.where(row)}: {cause}")

    def cropped(self, area: Area) -> "Sheet":
        """The same sheet, with every cell outside the area empty."""
        margin = [""] * (area.first.column - 1)

        def rows() -> Iterator[SheetRow]:
            for number, cells in self.rows():
                if number > area.last.row:
                    return
                if number >= area.first.row and len(cells) > len(margin):
                    yield number, margin + cells[len(margin) : area.last.column]

        return replace(self, rows=rows)
