"""Every table on one sheet, each read by the layout that it has."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...game.errors import GameError
from ..settings import Settings
from .cells import CellType
from .finding import Body, bodies_on
from .grids import read_grid
from .outcomes import read_outcomes
from .page import Page
from .payoff_rows import find_header, read_payoff_rows
from .sheet import Area, Sheet
from .table import Table


class Refusal(NamedTuple):
    """Why a table could not be read, and how many payoffs it has."""

    error: GameError
    size: float


@dataclass
class Survey:
    """What one sheet holds. There is no `page` if it has a row per payoff.

    `strips` are the bodies of a single row or column. They are read as tables, by `read_strips`,
    only if the file has nothing better.
    """

    sheet: Sheet
    page: Page | None = None
    tables: list[Table] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)
    strips: list[Body] = field(default_factory=list)

    @classmethod
    def of(cls, sheet: Sheet, settings: Settings) -> "Survey":
        if settings.cells is not None:
            sheet = sheet.cropped(Area.parse(settings.cells))
        survey = cls(sheet)
        header = find_header(sheet)
        if header is not None:
            try:
                survey.tables.append(read_payoff_rows(sheet, header, settings))
            except GameError as error:
                survey.refusals.append(Refusal(error, np.inf))
            return survey

        page = survey.page = Page.of(sheet)
        taken = np.zeros(page.kinds.shape, bool)
        for body in bodies_on(page, taken):
            for table in survey._read(page, body, settings, allows_strip=False):
                taken[table.used] = True
        return survey

    def read_strips(self, settings: Settings) -> None:
        """Read the longest strips as games in which a player has one strategy."""
        lengths = [len(body.rows) * len(body.columns) for body in self.strips]
        for body, length in zip(self.strips, lengths, strict=True):
            if length == max(lengths) and self.page is not None:
                self._read(self.page, body, settings, allows_strip=True)

    def _read(self, page: Page, body: Body, settings: Settings, allows_strip: bool) -> list[Table]:
        try:
            outcomes = read_outcomes(page, body, settings)
            if outcomes is not None:
                tables = [outcomes]
            elif allows_strip or min(len(body.rows), len(body.columns)) > 1:
                tables = read_grid(page, body, settings)
            else:
                self.strips.append(body)
                return []
        except GameError as error:
            size = int(np.count_nonzero(page.kinds[body.slices] >= CellType.NUMBER))
            self.refusals.append(Refusal(error, size))
            return []
        self.tables += tables
        return tables

    def set_aside_all_but(self, tables: list[Table]) -> None:
        """Record the cells that these tables do not use, in the first one's remarks."""
        if self.page is None:
            return
        is_left = self.page.kinds != CellType.BLANK
        for table in tables:
            is_left[table.used] = False
        for row, column in np.argwhere(is_left).tolist():
            tables[0].remarks.set_aside(self.page.cell(row, column), self.page.texts[row, column])
