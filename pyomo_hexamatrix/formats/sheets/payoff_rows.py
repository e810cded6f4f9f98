"""A row per payoff, which is the table that we write.

Its header names five columns, and is how the table is found. The rows are read as they come,
without a page, since there may be millions.

A row without an opponent declares a strategy, and may give its own payoff. R writes "NA" in the
empty cells of such a row. A *reply* is the opponent's strategy.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from ..settings import Settings
from .cells import UNSAVED, could_be_payoff, why_spoilt
from .payoff_list import PayoffList
from .payoffs import PayoffReader
from .remarks import GIVE_CELLS, Remarks
from .sheet import Area, Cell, Sheet, SheetRow
from .spellings import spelling_key
from .table import Table
from .words import is_margin_heading, is_prose, is_summary_heading, key_of

COLUMNS = ("player", "strategy", "opponent", "opponent_strategy", "payoff")
# The headings of each column, as `key_of` gives them. Ours is the first.
_STRATEGY = ("strategy", "action", "move", "choice")
_OPPONENT = ("opponent", "rival", "against", "versus", "vs", "other", "otherplayer", "opp")
_HEADINGS = (
    ("player",),
    (*_STRATEGY, *(whose + word for whose in ("player", "players", "own") for word in _STRATEGY)),
    _OPPONENT,
    tuple(whose + s + word for whose in _OPPONENT for s in ("", "s") for word in _STRATEGY),
    ("payoff", "payoffs", "utility", "profit", "value", "points", "playerpayoff"),
)
_MOST_ROWS_ABOVE_HEADER = 1000
# A row with this many of our own headings is meant as the header, even if others are lacking.
_LEAST_HEADINGS = 3


class Header(NamedTuple):
    """`places` are the five columns' indices in a row; None for one that the header lacks."""

    row: int
    cells: list[str]
    places: list[int | None]

    @property
    def lacking(self) -> list[str]:
        return [name for name, place in zip(COLUMNS, self.places, strict=True) if place is None]


def find_header(sheet: Sheet) -> Header | None:
    """The first row that has all five headings, or else the first that has most of ours."""
    nearest = None
    for number, cells in islice(sheet.rows(), _MOST_ROWS_ABOVE_HEADER):
        if "play" not in "".join(cells).lower() and "opponent" not in "".join(cells).lower():
            continue
        keys = list(map(key_of, cells))
        places = [
            next((keys.index(heading) for heading in headings if heading in keys), None)
            for headings in _HEADINGS
        ]
        header = Header(number, cells, places)
        if not header.lacking:
            return header
        if nearest is None and sum(own[0] in keys for own in _HEADINGS) >= _LEAST_HEADINGS:
            nearest = header
    return nearest


def read_payoff_rows(sheet: Sheet, header: Header, settings: Settings) -> Table:
    if header.lacking:
        raise sheet.error(
            header.row,
            "This looks like a table with a row per payoff, but its header lacks these columns: "
            f"{', '.join(header.lacking)}.",
        )
    places = [place for place in header.places if place is not None]
    keys = list(map(key_of, header.cells))
    for name, place in zip(COLUMNS, places, strict=True):
        if keys.count(keys[place]) > 1:
            raise sheet.error(header.row, f"The column {name} is repeated.")

    reading = _Reading(sheet, header, places, settings)
    reading.take_rows()
    listed = reading.listed
    if not listed.choices:
        raise sheet.error(header.row, "No rows follow the header.")
    remarks = reading.remarks
    reader = PayoffReader(
        sheet, settings, remarks, lambda index: Cell(listed.rows[index], places[-1] + 1)
    )
    payoffs = reader.numbers(listed.payoffs, missing=None)
    game = listed.game(payoffs, settings.missing, sheet, remarks.doubts)
    last_row = max(listed.rows, default=header.row)
    area = Area(Cell(header.row, min(places) + 1), Cell(last_row, max(places) + 1))
    return Table(sheet, area, "a row per payoff", game, remarks)


@dataclass
class _Reading:
    """Sorts the rows into payoffs, declarations of strategies, and notes."""

    sheet: Sheet
    header: Header
    places: list[int]
    settings: Settings
    listed: PayoffList = field(default_factory=PayoffList)
    remarks: Remarks = field(default_factory=Remarks)
    # The rows without an opponent since the last with one. At the table's end they may be notes.
    _pending: list[SheetRow] = field(default_factory=list)

    def take_rows(self) -> None:
        above = ["", "", ""]
        add_payoff = self.listed.add_payoff
        for number, cells in self._rows():
            player, strategy, opponent, reply, payoff = cells
            if not reply or opponent == reply == payoff == "NA":
                self._pending.append((number, cells))
                continue
            if not (player and strategy and opponent):
                player, strategy, opponent = self._repeated(number, cells, above)
            if player == opponent:
                raise self.sheet.error(number, f"The player {player!r:.40} is set against itself.")
            if self._pending:
                self._take_pending(is_at_end=False)
            add_payoff(number, (player, strategy), (opponent, reply), payoff)
            above = [player, strategy, opponent]
        self._take_pending(is_at_end=bool(self.listed.rows))

    def _rows(self) -> Iterator[SheetRow]:
        """The five cells of each row below the header. All other cells are set aside."""
        pick = itemgetter(*self.places)
        needed = max(self.places) + 1
        headings = [key_of(self.header.cells[place]) for place in self.places]
        payoff_heading = self.header.cells[self.places[-1]].strip().lower()
        self._note_other_columns()
        for number, row in self.sheet.rows():
            if number <= self.header.row:
                if number < self.header.row:
                    self._set_aside(number, row, range(len(row)))
                continue
            if len(row) < needed:
                self._check_not_cut_off(number, row, needed)
                row = row + [""] * (needed - len(row))
            elif len(row) > len(self.places):
                self._set_extras_aside(number, row)
            cells = list(map(str.strip, pick(row)))
            if UNSAVED in cells:
                cell = Cell(number, self.places[cells.index(UNSAVED)] + 1)
                if not _is_note(cells):
                    raise self.sheet.error(number, f"{cell} {why_spoilt(UNSAVED)}.")
            is_header_again = cells[4].lower() == payoff_heading
            if any(cells) and not (is_header_again and list(map(key_of, cells)) == headings):
                yield number, cells

    def _note_other_columns(self) -> None:
        for place, heading in enumerate(map(str.strip, self.header.cells)):
            if heading and place not in self.places:
                cell = Cell(self.header.row, place + 1)
                self.remarks.notes.append(f"Set aside: the column {heading!r:.40} at {cell}.")

    def _set_aside(self, number: int, row: list[str], places: range | list[int]) -> None:
        for place in places:
            if text := row[place].strip():
                self.remarks.set_aside(Cell(number, place + 1), text)

    def _set_extras_aside(self, number: int, row: list[str]) -> None:
        """Cells beyond the header's last. In text, a number there shows that a cell was split."""
        width = len(self.header.cells)
        while not self.header.cells[width - 1].strip():
            width -= 1
        delimiter = self.sheet.delimiter
        if delimiter and len(row) > width and could_be_payoff(row[width].strip()):
            cause = f"The row has more cells than the header. Is a {delimiter!r} unquoted?"
            raise self.sheet.error(number, cause)
        self._set_aside(number, row, range(width, len(row)))

    def _check_not_cut_off(self, number: int, row: list[str], needed: int) -> None:
        """In text, a short row is a note, unless it starts as the table's rows do."""
        first = min(self.places)
        text = row[first].strip() if first < len(row) else ""
        if self.sheet.delimiter is None or not text or is_prose(text):
            return
        is_known = any(text in choice for choice in self.listed.choices)
        if is_known or could_be_payoff(text) or len(row) - first > 2:
            cause = f"The row is cut off: it has {len(row)} of {needed} cells."
            raise self.sheet.error(number, cause)

    def _repeated(self, number: int, cells: list[str], above: list[str]) -> list[str]:
        """An empty cell repeats the one above, as a merged cell does once it is saved as text."""
        filled = []
        for name, place, text, previous in zip(COLUMNS, self.places, cells, above, strict=False):
            # Where payoffs may be left out, nothing would show that a repeat was wrong.
            if not text and (not previous or self.settings.missing is not None):
                cause = f"The {name} in {Cell(number, place + 1)} is missing."
                raise self.sheet.error(number, cause)
            filled.append(text or previous)
        return filled

    def _take_pending(self, is_at_end: bool) -> None:
        players = (
            {spelling_key(player) for player, _ in self.listed.choices} if is_at_end else set()
        )
        for number, cells in self._pending:
            player, strategy, opponent, _, payoff = cells
            is_stranger = is_at_end and spelling_key(player) not in players
            if _is_note(cells) or (is_stranger and (is_prose(player) or is_prose(strategy))):
                for place, text in zip(self.places, cells, strict=True):
                    if text:
                        self.remarks.set_aside(Cell(number, place + 1), text)
                continue
            if opponent and not opponent == payoff == "NA":
                cell = Cell(number, self.places[3] + 1)
                raise self.sheet.error(number, f"The opponent_strategy in {cell} is missing.")
            if not player or not strategy:
                cause = f"The {'strategy' if player else 'player'} is missing."
                raise self.sheet.error(number, cause)
            if is_stranger and self.settings.cells is None:
                players.add(spelling_key(player))
                self.remarks.doubts.append(
                    f"{player!r:.40} in {Cell(number, self.places[0] + 1)} may start a note, but "
                    f"was read as a player who meets nobody. {GIVE_CELLS}"
                )
            self.listed.add_own(number, (player, strategy), "" if payoff == "NA" else payoff)
        self._pending.clear()


def _is_note(cells: list[str]) -> bool:
    """Whether a row is a heading, a remark or a total, whatever stands around it."""
    filled = [text for text in cells if text]
    if len(set(filled)) == 1 and (len(filled) == 1 or is_prose(filled[0])):
        return True
    is_total = is_margin_heading(filled[0]) or is_summary_heading(filled[0])
    return is_total and len(filled) == 2 and bool(cells[4])
