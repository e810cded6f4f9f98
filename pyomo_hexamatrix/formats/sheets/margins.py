"""Step 2 for a grid: tell its strategies from the totals, minima and notes beside them.

Each function is about the grid's columns. Its rows are the columns of the turned page.
"""

import numpy as np

from .cells import CellType, approximate_value
from .page import Page
from .remarks import GIVE_CELLS
from .words import is_margin_heading, is_note_heading, is_prose, is_summary_heading

_SUMMARIES = (np.sum, np.min, np.max, np.mean)
# A mean or a probability is displayed rounded, to as little as one decimal. That moves it by up to
# 0.05, and the rest is room for the error of floats.
_ROUNDING = 0.051


def without_margins(
    page: Page, label_row: int, rows: list[int], columns: list[int], doubts: list[str]
) -> list[int]:
    """The columns that are strategies. The caller sets the others aside."""
    kept = [
        column
        for column in columns
        if not is_margin_heading(page.texts[label_row, column])
        and not is_note_heading(page.texts[label_row, column])
    ]
    if not kept:
        return columns
    plain = [column for column in kept if not is_summary_heading(page.texts[label_row, column])]
    while len(kept) > 1 and _is_margin(page, label_row, rows, kept[-1], plain):
        kept.pop()

    label = page.texts[label_row, kept[-1]]
    if is_summary_heading(label) and len(plain) > 1 and len(label) > 1:
        doubts.append(
            f"{label!r} in {page.cell(label_row, kept[-1])} may be a strategy or a summary of the "
            f"others, and was read as a strategy. {GIVE_CELLS}"
        )
    return kept


def _is_margin(page: Page, label_row: int, rows: list[int], column: int, plain: list[int]) -> bool:
    """Whether this last column sums up the `plain` ones, or is a note beside them."""
    label = page.texts[label_row, column]
    others = [other for other in plain if other < column]
    if not others:
        return False
    kinds = page.kinds[rows, column]
    other_kinds = page.kinds[np.ix_(rows, others)]
    is_beside_pairs = (other_kinds == CellType.TUPLE).any() and not (
        other_kinds == CellType.NUMBER
    ).any()
    if is_beside_pairs and np.isin(kinds, (CellType.BLANK, CellType.TEXT, CellType.NUMBER)).all():
        return True
    is_incomplete = (kinds < CellType.NUMBER).any() and (other_kinds >= CellType.NUMBER).all()
    if not is_summary_heading(label):
        return bool(is_incomplete and is_prose(label))
    if len(others) < 2:
        return False

    approximate = np.vectorize(approximate_value, otypes=[float])
    values = approximate(page.texts[rows, column])
    other_values = approximate(page.texts[np.ix_(rows, others)])
    if (kinds == CellType.SPOILT).all() or _is_mix(values):
        return True
    # The last row may be a margin too, with anything in the corner that they share.
    checked = slice(None, -1) if len(rows) > 2 else slice(None)
    for summary in _SUMMARIES:
        errors = np.abs(summary(other_values, axis=1) - values)
        if (errors[checked] <= _ROUNDING).all():
            return True
    return bool(is_incomplete and len(label) > 1)


def _is_mix(values: np.ndarray) -> bool:
    shares = values[~np.isnan(values)]
    are_shares = len(shares) > 1 and (shares >= 0).all() and (shares % 1).any()
    return bool(are_shares and abs(shares.sum() - 1) <= _ROUNDING)
