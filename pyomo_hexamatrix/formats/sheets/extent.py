"""Warnings that a grid may end elsewhere than it was read to.

A body ends at text, so a whole row or column of payoffs that cannot be read, such as "x, 4" or
"n/a", would drop out of the game unseen. These rules are about the grid's columns. Its rows are the
columns of the turned page.
"""

from collections.abc import Iterator

from .axes import Axis, has_label_beside
from .cells import CellType
from .page import Page
from .remarks import GIVE_CELLS
from .words import is_prose


def doubts_of_extent(page: Page, axis: Axis, rows: list[int]) -> Iterator[str]:
    columns = axis.all_columns
    after_gaps = [] if axis.is_split else page.turned.rows_after_gaps(columns)
    if after_gaps:
        yield (
            f"{page.area(rows, after_gaps[:1])} lies beyond an empty {page.turned.row_word}. "
            f"It may be something else, but was read as more of the table. {GIVE_CELLS}"
        )
    if not axis.header_rows:
        return

    labels = axis.header_rows[-1]
    for edge, step in ((columns[-1], 1), (columns[0], -1)):
        column = edge + step
        if not has_label_beside(page, labels, edge, step):
            continue
        if step > 0:
            may_be_payoffs = _has_words_beside(page, rows, edge, step)
        else:
            # This column has the rows' labels, unless those are in the next one.
            may_be_payoffs = len(rows) > 1 and _has_words_beside(page, rows, column, step)
        if may_be_payoffs or not page.kinds[rows, column].any():
            yield (
                f"{page.texts[labels, column]!r:.40} in {page.cell(labels, column)} may be a note, "
                "or a strategy whose payoffs are missing or are no numbers. It was not read as a "
                f"strategy. {GIVE_CELLS}"
            )


def _has_words_beside(page: Page, rows: list[int], edge: int, step: int) -> bool:
    """Whether the column next to the `edge` has text in each of the rows, and not only remarks."""
    column = edge + step
    if not page.turned.is_beside(edge, column) or (page.kinds[rows, column] != CellType.TEXT).any():
        return False
    return not all(map(is_prose, page.texts[rows, column]))
