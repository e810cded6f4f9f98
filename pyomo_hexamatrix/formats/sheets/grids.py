"""A grid: one player's strategies down the side, and the other's along the top.

Its cells hold pairs of payoffs, or are split in two, or hold one player's payoffs alone.
"""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ...game.polymatrix import PolymatrixGame
from ...runtime.arrays import Array, Mask
from ..limits import check_table
from ..settings import Settings
from .axes import Axis, axis_of, player_above, with_unpaid_strategies
from .cells import CellType
from .extent import doubts_of_extent
from .finding import Body
from .labels import label_row
from .margins import without_margins
from .matrices import game_of_two
from .page import Page
from .payoffs import PayoffReader
from .remarks import Remarks
from .table import Matrix, Table
from .words import is_prose, player_in, players_in_corner

# How far above a matrix its caption may stand.
_MOST_ROWS_TO_CAPTION = 2


def read_grid(page: Page, body: Body, settings: Settings) -> list[Table]:
    """The table with this body; or two, if it is two bare matrices with a gap between them."""
    grid = _Grid(page, settings, np.zeros(page.kinds.shape, bool))
    side, top = grid.axes(body)
    if settings.matrix is None and not side.labels and not top.labels:
        halves = _halves(page, body) or [half.turned for half in _halves(page.turned, body.turned)]
        if halves and (page.kinds[body.slices] <= CellType.NUMBER).all():
            return [table for half in halves for table in read_grid(page, half, settings)]
    return [grid.table(side, top)]


def _halves(page: Page, body: Body) -> list[Body]:
    """The upper and lower halves, if the body's only gap is in its middle. Otherwise none."""
    rows = [row for row in body.rows if page.kinds[row, body.slices[1]].any()]
    middle = len(rows) // 2
    if len(rows) % 2 or page.rows_after_gaps(rows) != [rows[middle]]:
        return []
    upper = range(rows[0], rows[middle - 1] + 1)
    lower = range(rows[middle], rows[-1] + 1)
    return [Body(upper, body.columns), Body(lower, body.columns)]


@dataclass
class _Grid:
    """The reading of one grid. `used` marks each cell that has found its place in the game."""

    page: Page
    settings: Settings
    used: Mask
    remarks: Remarks = field(default_factory=Remarks)

    def axes(self, body: Body) -> tuple[Axis, Axis]:
        """The strategies down the side, and those along the top."""
        page = self.page
        doubts = self.remarks.doubts
        top_row = label_row(page, body, self.settings, doubts)
        side_column = label_row(page.turned, body.turned, self.settings, doubts)
        rows = [row for row in body.rows if row != top_row]
        columns = [column for column in body.columns if column != side_column]
        if not rows or not columns:
            cause = f"Without its labels, {page.area(*body)} has no payoffs."
            raise page.error(body.rows[0], body.columns[0], cause)

        columns = self._strategies(page, top_row, rows, columns)
        rows = self._strategies(page.turned, side_column, columns, rows)
        top = axis_of(page, top_row, rows, columns, doubts)
        side = axis_of(page.turned, side_column, top.all_columns, rows, doubts)
        if self.settings.cells is None:
            doubts += doubts_of_extent(page, top, side.all_columns)
            doubts += doubts_of_extent(page.turned, side, top.all_columns)
        return side, top

    def _strategies(
        self, page: Page, labels: int | None, rows: list[int], columns: list[int]
    ) -> list[int]:
        """The columns without those that only space the table out, and without its margins."""
        heading = [] if labels is None else [labels]
        is_filled = page.kinds[np.ix_(heading + rows, columns)].any(axis=0)
        columns = np.array(columns)[is_filled].tolist() or columns
        if labels is None:
            return columns
        columns = with_unpaid_strategies(page, labels, rows, columns, self.settings)
        if self.settings.cells is not None:
            return columns
        return without_margins(page, labels, rows, columns, self.remarks.doubts)

    def table(self, side: Axis, top: Axis) -> Table:
        page = self.page
        rows = top.header_rows + side.all_columns
        columns = side.header_rows + top.all_columns
        area = page.area(rows, columns)
        if side.is_split and top.is_split:
            cause = f"In {area}, each strategy has two rows and two columns. Give it one of either."
            raise page.error(rows[0], columns[0], cause)
        check_table([len(side.columns[0]), len(top.columns[0])])
        self.used[np.ix_(rows, columns)] = True
        players = self._players(side, top)

        def matrix(payoffs: Array) -> Matrix:
            return Matrix(payoffs, side.labels, top.labels, players)

        content: PolymatrixGame | Matrix
        if side.is_split or top.is_split:
            layout = "a grid with a cell for each player"
            content = self._split_game(side, top, matrix(self._numbers(side, top)))
        elif self._holds_pairs(side.all_columns, top.all_columns):
            layout = "a grid of pairs"
            reader, texts = self._reader(side.all_columns, top.all_columns)
            pairs = reader.tuples(texts, 2).reshape(len(side.all_columns), -1, 2)
            content = game_of_two(matrix(pairs[..., 0]), matrix(pairs[..., 1]))
        else:
            layout = "a matrix"
            caption = self._caption(side, top)
            content = replace(matrix(self._numbers(side, top)), caption=caption)
        return Table(page.sheet, area, layout, content, self.remarks, self.used)

    def _reader(self, rows: list[int], columns: list[int]) -> tuple[PayoffReader, list[str]]:
        width = len(columns)
        reader = PayoffReader(
            self.page.sheet,
            self.settings,
            self.remarks,
            lambda index: self.page.cell(rows[index // width], columns[index % width]),
        )
        return reader, self.page.texts[np.ix_(rows, columns)].ravel().tolist()

    def _numbers(self, side: Axis, top: Axis) -> Array:
        """The payoffs as one matrix, in which a split axis has one half after the other."""
        rows = [row for half in side.columns for row in half]
        columns = [column for half in top.columns for column in half]
        reader, texts = self._reader(rows, columns)
        return reader.numbers(texts, self.settings.missing).reshape(len(rows), -1)

    def _split_game(self, side: Axis, top: Axis, both: Matrix) -> PolymatrixGame:
        halves = np.split(both.payoffs, 2, axis=1 if top.is_split else 0)
        captions = top.owners or side.owners or ["", ""]
        first, second = (
            replace(both, payoffs=half, caption=caption)
            for half, caption in zip(halves, captions, strict=True)
        )
        return game_of_two(first, second)

    def _holds_pairs(self, rows: list[int], columns: list[int]) -> bool:
        """Whether the cells are pairs. Those such as ``3,5`` go with the others, if any tell."""
        kinds = self.page.kinds[np.ix_(rows, columns)]
        pairs = np.count_nonzero(kinds == CellType.TUPLE)
        numbers = np.count_nonzero(kinds == CellType.NUMBER)
        if pairs or numbers or not (kinds == CellType.EITHER).any():
            return bool(pairs and pairs >= numbers)
        return self._are_ambiguous_cells_pairs(rows, columns)

    def _are_ambiguous_cells_pairs(self, rows: list[int], columns: list[int]) -> bool:
        """Decide for a grid in which every payoff is like ``3,5`` or ``3/5``.

        Brackets decide, and then the user's options. Failing those, the cells are pairs, with a
        warning. Where numbers are as likely, as with ``1,200`` or among semicolons, it is an error.
        """
        kinds = self.page.kinds[np.ix_(rows, columns)]
        texts = self.page.texts[np.ix_(rows, columns)][kinds == CellType.EITHER].tolist()
        if all(text.startswith(("(", "[", "（")) for text in texts):
            return True
        has_comma = "," in texts[0]
        are_thousands = all(re.search(r"[,\s]\d{3}\b", text) for text in texts)
        if self.settings.matrix:
            return False
        if self.settings.decimal and (has_comma or are_thousands):
            return self.settings.decimal == "." and not are_thousands

        row, column = np.argwhere(kinds == CellType.EITHER)[0]
        question = (
            f"{texts[0]!r:.40} in {self.page.cell(rows[row], columns[column])} may be a pair of "
            "payoffs or one number, and so may every other cell."
        )
        if are_thousands:
            advice = "For numbers, give decimal='.' (--decimal). Write pairs as '3, 5'."
        elif has_comma:
            advice = "Give decimal='.' for pairs, or decimal=',' for numbers (--decimal)."
        else:
            advice = "For one matrix, give matrix= (--matrix). Write pairs as '3, 5'."
        if are_thousands or (self.page.sheet.delimiter == ";" and has_comma):
            raise self.page.error(rows[row], columns[column], f"{question} {advice}")
        self.remarks.doubts.append(f"{question} They were read as pairs. {advice}")
        return True

    def _corner(self, side: Axis, top: Axis) -> list[str]:
        """The texts where the rows of labels cross the columns of labels."""
        corner = self.page.texts[np.ix_(top.header_rows, side.header_rows)]
        return [text for text in corner.ravel() if text]

    def _players(self, side: Axis, top: Axis) -> list[str] | None:
        """The row player and the column player, if the sheet names both."""
        page = self.page
        corner = self._corner(side, top)
        for text in corner:
            if names := players_in_corner(text):
                return names
        above = player_above(page, top)
        if above is None:
            return None
        column_player, (row, column) = above

        # The row player stands beside its labels, or above them.
        beside = player_above(page.turned, side)
        if beside is not None:
            row_player = beside[0]
            self.used.T[beside[1]] = True
        else:
            over_corner = page.own_texts(row, side.header_rows)
            candidates = [player_in(text) for text in corner + over_corner]
            row_player = next(filter(None, candidates), "")
        if not row_player or is_prose(row_player) or row_player == column_player:
            return None
        self.used[row, [column, *side.header_rows]] = True
        return [row_player, column_player]

    def _caption(self, side: Axis, top: Axis) -> str:
        """What may say whose matrix this is: its corner, or a title above it. Empty if neither."""
        page = self.page
        corner = self._corner(side, top)
        # Above the labels, only `_players` marks cells as used.
        has_players_names = self.used[: min(top.header_rows, default=0)].any()
        if corner and not players_in_corner(corner[0]) and not has_players_names:
            return corner[0]
        first = min(side.header_rows + top.all_columns)
        if has_players_names:  # A title may start above the row player's name.
            first = max(first - 1, 0)
        columns = range(first, top.all_columns[-1] + 1)
        row: int | None = min(top.header_rows + side.all_columns)
        for _ in range(_MOST_ROWS_TO_CAPTION):
            row = None if row is None else page.filled_row(row, -1, columns)
            if row is None:
                break
            filled = [column for column in columns if page.kinds[row, column]]
            if self.used[row, filled].all():
                continue
            if len(filled) == 1 and page.kinds[row, filled[0]] == CellType.TEXT:
                return page.texts[row, filled[0]]
            break
        return ""
