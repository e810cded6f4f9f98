"""Step 2 for a grid: which of its columns hold each strategy, and whose strategies they are.

Everything here is about the labels along the top. Those down the side are the top of the turned
page. From the payoffs outwards there may stand: a row that says whose payoff each column is, where
a strategy has a column for each player; the strategies' labels; and the player's name.
"""

from collections import Counter
from dataclasses import dataclass, field

from ..settings import Settings
from .cells import UNSAVED, CellType, filled_onwards, why_spoilt
from .escapes import name_in
from .page import Page
from .words import is_payoff_heading, is_prose, owners_of, player_in


@dataclass
class Axis:
    """One player's strategies in a grid. For the side's axis, read rows for columns and back.

    Attributes
    ----------
    columns
        ``columns[0][k]`` is the column of strategy k. The axis is *split* if each strategy has a
        column for each player's payoff, and then ``columns[1][k]`` is its other one.
    labels
        The strategies' names.
    owners
        On a split axis, the headings that say whose payoffs ``columns[0]`` and ``columns[1]`` hold.
    header_rows
        The rows of labels and owners, from the top.
    """

    columns: list[list[int]]
    labels: list[str] | None = None
    owners: list[str] | None = None
    header_rows: list[int] = field(default_factory=list)

    @property
    def is_split(self) -> bool:
        return len(self.columns) == 2

    @property
    def all_columns(self) -> list[int]:
        return sorted(column for columns in self.columns for column in columns)


def axis_of(
    page: Page, label_row: int | None, rows: list[int], columns: list[int], doubts: list[str]
) -> Axis:
    if label_row is None:
        return Axis([columns])
    holds_numbers = not (page.kinds[rows][:, columns] == CellType.TUPLE).any()
    split = _split_axis(page, label_row, columns, doubts) if holds_numbers else None
    if split is not None:
        return split

    labelled = list(columns)
    while len(labelled) > 1 and not page.kinds[label_row, labelled[-1]]:
        labelled.pop()
    for column in labelled:
        text = page.texts[label_row, column]
        if not text or text == UNSAVED:
            cause = (
                f"The label in {page.cell(label_row, column)} {why_spoilt(text) or 'is missing'}."
            )
            raise page.error(label_row, column, cause)
    texts = page.texts[label_row, labelled].tolist()
    label, count = Counter(texts).most_common(1)[0]
    if count > 1:
        doubts.append(
            f"The label {label!r:.40} stands {count} times in {page.area([label_row], labelled)}, "
            "and was read as that many strategies. If these are several tables, choose one with "
            "cells= (--cells)."
        )
    return Axis([labelled], list(map(name_in, texts)), None, [label_row])


def _split_axis(page: Page, label_row: int, columns: list[int], doubts: list[str]) -> Axis | None:
    """The axis of a grid that has two columns for each strategy; None if this one has not."""
    inner = filled_onwards(page.texts[label_row, columns].tolist())
    outer_row = page.filled_row(label_row, -1, columns)
    outer = [] if outer_row is None else filled_onwards(page.texts[outer_row, columns].tolist())
    if len(columns) < 4:  # Two strategies, for two players.
        return None

    # With two rows, one has each strategy twice, and the other has the two players.
    readings = [
        (labels, owners)
        for labels, owners in ((outer, inner), (inner, outer))
        if _are_all_twice(labels)
        and all(owners)
        and len(set(owners)) == 2
        and len(set(zip(labels, owners, strict=True))) == len(columns)
    ]
    if readings and outer_row is not None:
        if len(readings) == 2:
            readings = _likeliest_first(page, readings, page.area([outer_row], columns), doubts)
        labels, owners = readings[0]
        names = list(dict.fromkeys(owners))
        column_of = dict(zip(zip(labels, owners, strict=True), columns, strict=True))
        strategies = list(dict.fromkeys(labels))
        halves = [[column_of[label, name] for label in strategies] for name in names]
        return Axis(halves, list(map(name_in, strategies)), names, [outer_row, label_row])

    # With one row, each strategy's label stands over two neighbouring columns.
    if _are_all_twice(inner) and inner[::2] == inner[1::2]:
        return Axis(
            [columns[::2], columns[1::2]], list(map(name_in, inner[::2])), None, [label_row]
        )
    return None


def _likeliest_first(
    page: Page, readings: list[tuple[list[str], list[str]]], area: object, doubts: list[str]
) -> list[tuple[list[str], list[str]]]:
    """With two strategies, either row could be the players. Their words, or the page's, tell."""
    scores = []
    for labels, owners in readings:
        names = list(dict.fromkeys(owners))
        says_payoffs = all(map(is_payoff_heading, names))
        says_players = owners_of(names, None) is not None and min(map(len, names)) > 1
        is_in_corner = any("\\" in text and names[0] in text for text in page.texts[:, 0])
        # Strategies that the players share stand on the other side too.
        are_shared = all((page.texts == label).any(axis=1).sum() > 1 for label in set(labels))
        scores.append((says_payoffs, says_players or is_in_corner, are_shared))
    if scores[0] == scores[1]:
        doubts.append(
            f"The names in {area} may be strategies or players, and were read as strategies. "
            "Head each player's payoffs as in 'Ann payoff'."
        )
    return readings[::-1] if scores[1] > scores[0] else readings


def _are_all_twice(labels: list[str]) -> bool:
    return bool(labels) and all(labels) and set(Counter(labels).values()) == {2}


def with_unpaid_strategies(
    page: Page, label_row: int, rows: list[int], columns: list[int], settings: Settings
) -> list[int]:
    """Add the columns at either end that have a label and only empty cells.

    They count as strategies only if the user gave `missing` or `cells`.
    """
    if settings.missing is None and settings.cells is None:
        return columns
    extended = list(columns)
    for step in (1, -1):
        column = extended[-1] if step > 0 else extended[0]
        while has_label_beside(page, label_row, column, step):
            column += step
            if page.kinds[rows, column].any():
                break
            extended = sorted([*extended, column])
    return extended


def has_label_beside(page: Page, label_row: int, edge: int, step: int) -> bool:
    """Whether the column next to the `edge` is headed by what could be a strategy's label."""
    column = edge + step
    if not page.turned.is_beside(edge, column):
        return False
    label = page.own_texts(label_row, [column])[0]
    return bool(label) and not is_prose(label)


def player_above(page: Page, axis: Axis) -> tuple[str, tuple[int, int]] | None:
    """The name that stands alone just above the labels, and its row and column."""
    if not axis.header_rows:
        return None
    columns = range(axis.all_columns[0], axis.all_columns[-1] + 1)
    row = min(axis.header_rows) - 1
    if row < 0 or page.has_gap(row, row + 1):
        return None
    filled = [column for column in columns if page.kinds[row, column]]
    if len({page.texts[row, column] for column in filled}) != 1:
        return None
    text = page.texts[row, filled[0]]
    name = player_in(text)
    if page.kinds[row, filled[0]] != CellType.TEXT or not name or is_prose(name):
        return None
    return None if is_payoff_heading(text) else (name, (row, filled[0]))
