"""What a reader has to say about a sheet, beside the game."""

from dataclasses import dataclass, field

from .cells import could_be_payoff
from .sheet import Cell

GIVE_CELLS = "To say which cells are the table, give cells= (--cells)."
GIVE_LABELS = (
    "To say which sides have labels, give labels='both', 'rows', 'columns' or 'none' (--labels)."
)
# How many cells a message names before it only counts them.
_MOST_NAMED = 8


@dataclass
class _CellList:
    named: list[str] = field(default_factory=list)
    count: int = 0

    def add(self, cell: Cell, text: str) -> None:
        self.count += 1
        if len(self.named) < _MOST_NAMED:
            self.named.append(f"{cell} {_shortened(text)!r}")

    def __str__(self) -> str:
        more = self.count - len(self.named)
        return ", ".join(self.named) + (f" and {more:,} more" if more else "")


def _shortened(text: str) -> str:
    return text if len(text) <= 40 else text[:37] + "..."


@dataclass
class Remarks:
    """A *doubt* becomes a warning. A *note* is only for `hexamatrix show`."""

    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _texts_aside: _CellList = field(default_factory=_CellList)
    _numbers_aside: _CellList = field(default_factory=_CellList)

    def set_aside(self, cell: Cell, text: str) -> None:
        """Record a cell that is not part of the game."""
        aside = self._numbers_aside if could_be_payoff(text) else self._texts_aside
        aside.add(cell, text)

    def all_doubts(self) -> list[str]:
        if not self._numbers_aside.count:
            return self.doubts
        return [
            *self.doubts,
            f"Set aside, and not read as payoffs: {self._numbers_aside}. {GIVE_CELLS}",
        ]

    def all_notes(self) -> list[str]:
        if not self._texts_aside.count:
            return self.notes
        return [*self.notes, f"Set aside as text: {self._texts_aside}."]
