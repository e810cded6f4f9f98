"""Step 2 for a grid: find the row of labels above its payoffs.

The labels down the side are found by the same rules, on the turned page. Labels of text lie
outside the body, and are plain to see. Labels that are numbers or pairs are the body's first row,
and the *heading* tells them from payoffs: the cell to their left, where a row of payoffs would have
its own label.
"""

from typing import NamedTuple

import numpy as np

from ..settings import Settings
from .cells import CellType, approximate_value, is_dash
from .finding import Body
from .page import Page
from .remarks import GIVE_LABELS
from .words import is_prose, players_in_corner


class _Verdict(NamedTuple):
    is_labels: bool
    is_sure: bool = True


def label_row(page: Page, body: Body, settings: Settings, doubts: list[str]) -> int | None:
    """The row that labels the body's columns. It may be the body's first row."""
    outside = _text_labels_above(page, body)
    first = body.rows[0]
    if settings.labels is not None:
        if settings.labels not in ("both", "rows" if page.is_turned else "columns"):
            return None
        is_in_body = outside is None or _is_heading_blank(page, body)
        return first if is_in_body else outside

    verdict = _first_row_verdict(page, body, has_text_labels=outside is not None)
    if not verdict.is_sure:
        readings = ["payoffs", "labels"]
        doubts.append(
            f"The numbers in {page.area([first], body.columns)} may be labels or payoffs, and were "
            f"read as {readings[verdict.is_labels]}. {GIVE_LABELS}"
        )
    return first if verdict.is_labels else outside


def _text_labels_above(page: Page, body: Body) -> int | None:
    """The nearest row above the body, unless it is only a title or a player's name."""
    row = page.filled_row(body.rows[0], -1, body.columns)
    if row is None or not (page.kinds[row, body.slices[1]] == CellType.TEXT).any():
        return None
    is_used = page.kinds[body.slices].any(axis=0)
    columns = np.array(body.columns)[is_used].tolist()
    texts = page.own_texts(row, columns)
    filled = sum(map(bool, texts))
    if _has_corner(page, body) and filled < len(texts):
        return None  # The labels are numbers within the body, and this is a title.
    if filled == 1:  # A lone text is a label only over the last of at most two columns.
        is_label = len(texts) <= 2 and texts[-1] and not is_prose(texts[-1])
        is_merged = (page.texts[row, columns] != "").sum() > 1
        return row if is_label and not is_merged else None
    # A label may stand over two columns, and the first column may hold the rows' labels.
    return row if 2 * filled >= len(texts) - 1 else None


def _has_corner(page: Page, body: Body) -> bool:
    """Whether the body's own first cell is no payoff, as where both sides' labels are numbers."""
    corner = body.rows[0], body.columns[0]
    return page.kinds[corner] < CellType.NUMBER or is_dash(page.texts[corner])


def _heading(page: Page, body: Body) -> str | None:
    """The first row's cell among the rows' labels of text. None if the rows have no such labels."""
    side = _text_labels_above(page.turned, body.turned)
    return None if side is None else page.texts[body.rows[0], side]


def _is_heading_blank(page: Page, body: Body) -> bool:
    return _heading(page, body) == ""


def _first_row_verdict(page: Page, body: Body, has_text_labels: bool) -> _Verdict:
    """Whether the body's first row is labels. The first evidence that applies decides.

    That is an empty heading, labels of text above, the corner, how the row is written, and last
    the numbers themselves.
    """
    if len(body.rows) == 1:
        return _Verdict(False)
    heading = _heading(page, body)
    if heading == "":
        return _Verdict(True, is_sure=not has_text_labels and len(body.rows) > 2)
    if has_text_labels:
        return _Verdict(False)

    if heading is None and _has_corner(page, body):
        has_holes = not page.kinds[body.slices][1:, 1:].all()
        return _Verdict(True, is_sure=not has_holes)
    if (heading is not None and players_in_corner(heading)) or _differs_in_kind(page, body):
        return _Verdict(True)

    # Labels would be distinct numbers, with at least two rows of payoffs below.
    values = [approximate_value(text) for text in page.texts[body.rows[0], body.slices[1]]]
    if np.isnan(values).any() or len(set(values)) < len(values) or len(body.rows) < 3:
        return _Verdict(False)
    if heading is None:
        return _Verdict(False, is_sure=not _looks_numbered(page, body, values))
    return _verdict_under_heading(page, body, values)


def _verdict_under_heading(page: Page, body: Body, values: list[float]) -> _Verdict:
    """For a first row of distinct numbers, whose heading may be the corner or a strategy's label.

    Numbers that rise or fall, as prices would, are read as labels. But a first column of only two
    is always in order, so it must also leave a square of payoffs. The user is warned unless the
    numbers are neither in order nor all counts.
    """
    steps = np.diff(values)
    is_ordered = bool((steps > 0).all() or (steps < 0).all())
    are_counts = all(value >= 0 and value == round(value) for value in values)
    is_square_below = len(body.rows) - 1 == len(body.columns)
    is_labels = is_ordered and (is_square_below or not page.is_turned or len(values) > 2)
    return _Verdict(is_labels, is_sure=not (is_ordered or are_counts))


def _differs_in_kind(page: Page, body: Body) -> bool:
    """Whether the first row has text, or is written unlike the rest: numbers over pairs, say."""
    # The first column may be labels too.
    start = 1 if len(body.columns) > 1 else 0
    kinds = page.kinds[body.slices]
    if (kinds[0] == CellType.TEXT).any():
        return True
    first = set(np.unique(kinds[0, start:]).tolist()) - {CellType.BLANK}
    rest = set(np.unique(kinds[1:, start:]).tolist()) - {CellType.BLANK}
    if first == {CellType.NUMBER} and CellType.NUMBER not in rest and CellType.TUPLE in rest:
        return True
    if (
        first <= {CellType.TUPLE, CellType.EITHER}
        and CellType.TUPLE in first
        and CellType.TUPLE not in rest
    ):
        return CellType.NUMBER in rest
    if CellType.NUMBER in first | rest:
        return False
    # All are pairs, and perhaps only the first row's are in brackets.
    is_bracketed = np.char.startswith(page.texts[body.slices][:, start:].astype("U1"), "(")
    return bool(is_bracketed[0].all() and not is_bracketed[1:].any())


def _looks_numbered(page: Page, body: Body, values: list[float]) -> bool:
    """Whether a bare matrix starts 0, 1, 2, as pandas writes, or has one list on both sides."""
    if values in (list(range(len(values))), list(range(1, len(values) + 1))):
        return True
    side = [approximate_value(text) for text in page.texts[body.slices[0], body.columns[0]]]
    return not page.is_turned and side[1:] == values[1:] == sorted(values[1:])
