"""Step 1: find the tables on a page.

A table's *body* is a rectangle of cells that could be payoffs; labels that are numbers lie within
it for now. A body starts as the longest run of such cells in a row, and grows a row or a column at
a time, until text bounds it on every side:

- A row joins if it has at least as many payoffs as texts. A stray text is then a fault in the
  table, which step 3 reports, and not the table's end.
- Beyond an empty row, a row joins only if it is laid out like the last one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Mask
from .cells import CellType
from .page import Page

# A sheet with more bodies than this is mostly something other than a game.
_MOST_BODIES = 50


class Body(NamedTuple):
    rows: range
    columns: range

    @property
    def turned(self) -> "Body":
        return Body(self.columns, self.rows)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.rows.start, self.rows.stop), slice(self.columns.start, self.columns.stop)


def bodies_on(page: Page, taken: Mask) -> Iterator[Body]:
    """The bodies, widest first. Each is marked in `taken`, where the caller may mark its labels."""
    count = 0
    for seed in _runs_of_payoffs(page):
        if taken[seed.slices].any():
            continue
        body = _grown(page, seed, taken)
        taken[body.slices] = True
        yield body
        count += 1
        if count == _MOST_BODIES:
            return


def _runs_of_payoffs(page: Page) -> Iterator[Body]:
    """The runs of neighbouring payoffs in each row, longest first."""
    is_payoff = page.kinds >= CellType.NUMBER
    columns = range(1, is_payoff.shape[1])
    are_neighbours = np.array([not page.turned.has_gap(each - 1, each) for each in columns], bool)
    goes_on = is_payoff[:, :-1] & is_payoff[:, 1:] & are_neighbours
    is_start = is_payoff.copy()
    is_start[:, 1:] &= ~goes_on
    is_end = is_payoff.copy()
    is_end[:, :-1] &= ~goes_on

    rows, starts = np.nonzero(is_start)
    stops = np.nonzero(is_end)[1] + 1
    for run in np.argsort(starts - stops, kind="stable"):
        yield Body(range(rows[run], rows[run] + 1), range(starts[run], stops[run]))


def _grown(page: Page, body: Body, taken: Mask) -> Body:
    for _ in range(sum(page.kinds.shape)):
        taller = _with_more_rows(page, body, taken)
        wider = _with_more_rows(page.turned, taller.turned, taken.T).turned
        if wider == body:
            break
        body = wider
    return body


def _with_more_rows(page: Page, body: Body, taken: Mask) -> Body:
    first = _last_row_to_join(page, body, taken, step=-1)
    last = _last_row_to_join(page, Body(range(first, body.rows.stop), body.columns), taken, step=1)
    return Body(range(first, last + 1), body.columns)


def _last_row_to_join(page: Page, body: Body, taken: Mask, step: int) -> int:
    span = body.slices[1]
    kinds = page.kinds[:, span]
    payoffs = np.count_nonzero(kinds >= CellType.NUMBER, axis=1)
    texts = np.count_nonzero(kinds == CellType.TEXT, axis=1)
    ends_the_body = (payoffs < texts) | taken[:, span].any(axis=1)

    edge = body.rows[0] if step < 0 else body.rows[-1]
    filled_rows = np.flatnonzero(kinds.any(axis=1))
    beyond = filled_rows[filled_rows < edge][::-1] if step < 0 else filled_rows[filled_rows > edge]
    for row in beyond.tolist():
        if ends_the_body[row]:
            break
        if page.has_gap(edge, row) and not _continues(page, body, edge, row):
            break
        edge = row
    return edge


def _continues(page: Page, body: Body, edge: int, row: int) -> bool:
    """Whether a row beyond a gap belongs with the body, whose nearest row is `edge`."""
    span = body.slices[1]
    but_first = slice(span.start + 1, span.stop)
    if row < edge:
        # This may be a row of labels, whose corner is empty.
        return len(body.columns) > 1 and bool((page.kinds[row, but_first] >= CellType.NUMBER).all())

    if edge != body.rows[0] and len(body.columns) > 1:
        # A row that repeats the body's first one has the labels of a second table.
        starts_anew = page.texts[row, but_first] == page.texts[body.rows[0], but_first]
        if starts_anew.all() and len(body.columns) > 2:
            return False
    # The same cells must be payoffs in both rows, and both or neither must have a label.
    with_label = slice(max(span.start - 1, 0), span.stop)
    is_payoff = page.kinds[[edge, row], span] >= CellType.NUMBER
    is_filled = page.texts[[edge, row], with_label] != ""
    return bool((is_payoff[0] == is_payoff[1]).all() and (is_filled[0] == is_filled[1]).all())
