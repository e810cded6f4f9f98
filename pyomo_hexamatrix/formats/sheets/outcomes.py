"""A row per outcome: a column for each player's strategy, and then everyone's payoffs.

The payoffs have a column each, or share one. Row numbers, totals and comments may stand beside.
"""

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from ...game.polymatrix import PolymatrixGame
from ...runtime.arrays import AnyArray, Array
from ..holes import outcome_tables
from ..settings import Settings
from ..tables import from_tables
from .cells import UNSAVED, CellType, approximate_value, filled_onwards, why_spoilt
from .escapes import name_in
from .finding import Body
from .page import Page
from .payoffs import PayoffReader
from .remarks import GIVE_CELLS, Remarks
from .spellings import merged_columns
from .table import Table
from .words import (
    is_margin_heading,
    is_note_heading,
    is_payoff_heading,
    is_summary_heading,
    key_of,
    owners_of,
    player_in,
)


@dataclass
class _Column:
    """`group` is the heading over several columns, such as "Payoffs", above the column's own."""

    index: int
    heading: str
    group: str
    texts: list[str]
    kinds: AnyArray

    @property
    def is_worded(self) -> bool:
        """Whether at least half of the filled cells are text."""
        return bool(
            2 * np.count_nonzero(self.kinds == CellType.TEXT) >= np.count_nonzero(self.kinds)
        )

    @property
    def is_headed_payoff(self) -> bool:
        return is_payoff_heading(self.heading) or is_payoff_heading(self.group)

    @cached_property
    def strategies(self) -> list[str]:
        return filled_onwards(self.texts)


def read_outcomes(page: Page, body: Body, settings: Settings) -> Table | None:
    """The table that this body is part of; None if it does not have a row per outcome."""
    span = _span(page, body)
    header_rows, rows = _header_and_rows(page, body, span)
    if not rows:
        return None
    columns = _columns(page, header_rows, rows, span)
    roles = _strategies_and_payoffs(_without_extras(columns))
    if roles is None:
        _refuse_if_payoffs_lack(page, header_rows, columns)
        return None
    if settings.matrix and not any(column.is_worded for column in roles[0]):
        return None
    strategies, payoffs = roles
    if not _are_outcomes(strategies, payoffs, has_header=bool(header_rows)):
        return None

    remarks = Remarks()
    headings = [column.heading for column in strategies] if header_rows else None
    if headings is not None and len(payoffs) > 1:
        payoffs = _in_players_order(page, header_rows[-1], headings, payoffs, remarks)
    values = _payoffs(page, rows, payoffs, len(strategies), settings, remarks)
    game = _game(page, rows, strategies, values, settings, remarks)

    if settings.cells is None:
        _doubt_next_row(page, rows[-1], strategies, remarks)

    indices = [column.index for column in strategies + payoffs]
    area = page.area(header_rows + rows, indices)
    for column in columns:
        if column.index not in indices and _is_redundant(column, values):
            remarks.notes.append(
                f"Set aside as numbers or totals: {page.area(rows, [column.index])}."
            )
            indices.append(column.index)
    used = np.zeros(page.kinds.shape, bool)
    used[np.ix_(header_rows + rows, indices)] = True
    return Table(page.sheet, area, "a row per outcome", game, remarks, used)


def _span(page: Page, body: Body) -> range:
    """The columns that the table may have: the body's, and those on either side up to a gap.

    On the left, gaps are crossed until there is a column with words, which may be strategies.
    """
    first = body.columns[0]
    last = body.columns[-1]
    kinds = page.kinds[body.slices[0]]
    while first > 0 and kinds[:, first - 1].any():
        has_words = (kinds[:, first : last + 1] == CellType.TEXT).any()
        if has_words and page.turned.has_gap(first - 1, first):
            break
        first -= 1
    while last + 1 < kinds.shape[1] and not page.turned.has_gap(last, last + 1):
        last += 1
    return range(first, last + 1)


def _header_and_rows(page: Page, body: Body, span: range) -> tuple[list[int], list[int]]:
    """The one or two rows of headings, if there are any, and the rows of outcomes."""
    rows = np.array(body.rows)[page.kinds[body.slices].any(axis=1)].tolist()
    while rows and _is_total(page.own_texts(rows[-1], span)[0]):
        rows.pop()
    header = page.filled_row(body.rows[0], -1, body.columns)
    if header is None or np.count_nonzero(page.texts[header, span.start : span.stop] != "") < 2:
        return [], rows
    is_whole = (page.texts[header, body.slices[1]] != "").sum() >= len(body.columns) - 1
    if not is_whole or (page.kinds[header, body.slices[1]] >= CellType.NUMBER).any():
        return [], rows
    if (page.kinds[header, span.start : span.stop] == CellType.TUPLE).any():
        return [], rows
    above = header - 1
    has_groups = above >= 0 and not page.has_gap(above, header)
    if has_groups and np.count_nonzero(page.kinds[above, span.start : span.stop]) > 1:
        return [above, header], rows
    return [header], rows


def _is_total(text: str) -> bool:
    return is_margin_heading(text) or key_of(text) in ("total", "totals", "sum")


def _columns(page: Page, header_rows: list[int], rows: list[int], span: range) -> list[_Column]:
    columns = []
    group = ""
    for index in span:
        headings = page.texts[header_rows, index].tolist()
        if len(headings) == 2:
            group = headings[0] or group
        heading = next(filter(None, reversed(headings)), "")
        kinds = page.kinds[rows, index]
        if kinds.any():
            columns.append(_Column(index, heading, group, page.texts[rows, index].tolist(), kinds))
    return columns


def _without_extras(columns: list[_Column]) -> list[_Column]:
    """Leave out comments, totals, and a first column that only numbers the rows."""
    kept = [column for column in columns if not is_note_heading(column.heading)]
    if kept and kept[0].is_headed_payoff and not kept[0].is_worded:
        # The payoffs come first, so the words after them are strategies and no comments.
        kept.sort(key=lambda column: not column.is_worded)
    while kept and (kept[-1].is_worded or _is_total(kept[-1].heading) or _is_summary(kept[-1])):
        kept.pop()
    while kept and not kept[0].texts[0]:  # A column of strategies is filled in its first row.
        del kept[0]
    if len(kept) > 3 and _numbers_the_rows(kept[0]):
        # In up to three rows, 1, 2, 3 may be strategies. They are taken as such if that gives each
        # player two columns: one of strategies, and one of payoffs.
        has_two_each = len(kept) % 2 == 0 and not (kept[-1].kinds > CellType.NUMBER).any()
        if len(kept[0].texts) > 3 or not has_two_each:
            del kept[0]
    return kept


def _is_summary(column: _Column) -> bool:
    return len(column.heading) > 2 and is_summary_heading(column.heading)


def _numbers_the_rows(column: _Column) -> bool:
    count = len(column.texts)
    return column.texts in ([str(first + row) for row in range(count)] for first in (0, 1))


def _strategies_and_payoffs(columns: list[_Column]) -> tuple[list[_Column], list[_Column]] | None:
    """The columns of strategies, and those of payoffs. None if they do not make two players.

    Every column of words has strategies. If the payoffs share the last column, so have all the
    others. If not, columns of numbers join the strategies from the left, until each row has a
    different profile, or too few columns would be left to give each player a payoff.
    """
    strategies = [column for column in columns if column.is_worded]
    others = [column for column in columns if not column.is_worded]
    others.sort(key=lambda column: column.is_headed_payoff)
    if not others:
        return None
    last = others[-1]
    shares_a_column = (last.kinds == CellType.TUPLE).any() or (
        len(others) == 1 and (last.kinds == CellType.EITHER).all()
    )
    if shares_a_column:
        strategies += others[:-1]
        payoffs = [last]
    else:
        while len(strategies) + 2 <= len(others):
            profiles = set(zip(*(column.strategies for column in strategies), strict=True))
            # A constant column tells no rows apart, but may be a player with one strategy.
            is_constant = len(set(others[0].strategies)) == 1 and not others[0].is_headed_payoff
            if len(strategies) > 1 and len(profiles) == len(last.texts) and not is_constant:
                break
            strategies.append(others.pop(0))
        headed = [column for column in others if column.is_headed_payoff]
        payoffs = headed if len(headed) == len(strategies) else others[: len(strategies)]
        if len(payoffs) < len(strategies):
            return None
    if len(strategies) < 2:
        return None
    return sorted(strategies, key=lambda column: column.index), payoffs


def _refuse_if_payoffs_lack(page: Page, header_rows: list[int], columns: list[_Column]) -> None:
    """Such a table would otherwise be taken for a grid, whose strategies are the headings."""
    kept = _without_extras(columns)
    strategies = [column for column in kept if column.is_worded]
    payoffs = [column for column in kept if not column.is_worded]
    are_headed = all(column.heading for column in strategies) and all(
        is_payoff_heading(column.heading) for column in payoffs
    )
    if are_headed and 0 < len(payoffs) < len(strategies):
        area = page.area(header_rows, [column.index for column in kept])
        headings = [str(page.cell(header_rows[-1], column.index)) for column in strategies]
        raise page.sheet.error(
            area.last.row,
            f"This looks like a table with a row per outcome, but {area} heads the strategies of "
            f"{len(strategies)} players and the payoffs of {len(payoffs)}. The columns under "
            f"{', '.join(headings):.200} hold text, and were taken for strategies.",
        )


def _are_outcomes(strategies: list[_Column], payoffs: list[_Column], has_header: bool) -> bool:
    """Whether these columns list outcomes, and are not the labels and first payoffs of a grid."""
    has_pairs = any(
        (each.kinds == CellType.TUPLE).any() and not each.is_worded for each in strategies
    )
    if has_pairs and len(payoffs) == 1 and not payoffs[0].is_headed_payoff:
        return False
    if any(is_payoff_heading(each.heading) and not each.is_worded for each in strategies):
        return False
    headings = [key_of(column.heading) for column in strategies]
    # An empty heading is a grid's corner, and a column headed "player" lists no strategies.
    if has_header and (not all(headings) or "player" in headings):
        return False
    count = len(payoffs[0].texts)
    sizes = [len(set(column.strategies)) for column in strategies]
    if all(column.is_worded for column in strategies):
        is_whole = all(column.kinds.all() for column in strategies)
        come_first = strategies[-1].index < payoffs[0].index
        all_vary_and_repeat = min(sizes) > 1 and max(sizes) < count
        return (is_whole and come_first) or all_vary_and_repeat
    # Numbers could be a matrix, unless they list half of all profiles, or headings say payoff.
    is_headed = all(column.is_headed_payoff for column in payoffs)
    return is_headed or (max(sizes) < count and prod(sizes) <= 2 * count)


def _doubt_next_row(page: Page, last: int, strategies: list[_Column], remarks: Remarks) -> None:
    """Warn if the row below the table names an outcome too, but has no payoffs that can be read."""
    indices = [column.index for column in strategies]
    row = page.filled_row(last, 1, indices)
    if row is None:
        return
    texts = page.own_texts(row, indices)
    is_known = [text in own.texts for text, own in zip(texts, strategies, strict=True) if text]
    if any(is_known):
        remarks.doubts.append(
            f"{page.area([row], indices)} may be a note, or an outcome whose payoffs are missing "
            f"or are no numbers. It was set aside. {GIVE_CELLS}"
        )


def _in_players_order(
    page: Page, header_row: int, players: list[str], payoffs: list[_Column], remarks: Remarks
) -> list[_Column]:
    headings = [column.heading for column in payoffs]
    order = owners_of(headings, players)
    if order is not None:
        return [payoffs[place] for place in order]
    if len(set(headings)) > 1:
        area = page.area([header_row], [column.index for column in payoffs])
        remarks.doubts.append(
            f"The headings in {area} do not say whose payoffs they are. They were taken in the "
            f"players' order: {headings[0]!r:.40} is that of {players[0]!r:.40}. To be sure, put "
            "each player's name in its heading."
        )
    return payoffs


def _payoffs(
    page: Page,
    rows: list[int],
    columns: list[_Column],
    players: int,
    settings: Settings,
    remarks: Remarks,
) -> Array:
    """A row of everyone's payoffs for each outcome."""
    width = len(columns)
    indices = [column.index for column in columns]
    reader = PayoffReader(
        page.sheet,
        settings,
        remarks,
        lambda index: page.cell(rows[index // width], indices[index % width]),
    )
    texts = page.texts[np.ix_(rows, indices)].ravel().tolist()
    if width > 1:
        return reader.numbers(texts, settings.missing).reshape(-1, players)
    if (
        (columns[0].kinds == CellType.EITHER).all()
        and settings.decimal != "."
        and texts[0][0] != "("
    ):
        remarks.doubts.append(
            f"{texts[0]!r:.40} in {page.cell(rows[0], indices[0])} may be one number, but was read "
            "as everyone's payoffs. If that is right, give decimal='.' (--decimal)."
        )
    return reader.tuples(texts, players)


def _game(
    page: Page,
    rows: list[int],
    columns: list[_Column],
    payoffs: Array,
    settings: Settings,
    remarks: Remarks,
) -> PolymatrixGame:
    for column in columns:
        for row, text in zip(rows, column.texts, strict=True):
            # Where outcomes may be left out, nothing would show that a repeat was wrong.
            may_repeat = row != rows[0] and settings.missing is None
            if text == UNSAVED or not (text or may_repeat):
                cause = why_spoilt(text) or "is missing"
                cell = page.cell(row, column.index)
                raise page.error(row, column.index, f"The strategy in {cell} {cause}.")

    choices = merged_columns([column.strategies for column in columns], remarks.doubts)
    labels = [list(dict.fromkeys(own)) for own in choices]
    profiles = []
    for own_labels, own_choices in zip(labels, choices, strict=True):
        places = {label: place for place, label in enumerate(own_labels)}
        profiles.append([places[choice] for choice in own_choices])
    names = [list(map(name_in, own)) for own in labels]
    tables = outcome_tables(
        np.array(profiles),
        payoffs,
        page.row_numbers[rows],
        names,
        settings.missing,
        page.sheet.where,
    )
    return from_tables(tables, settings.strategic, _players(columns), names)


def _players(strategies: list[_Column]) -> list[str] | None:
    headings = [column.heading for column in strategies]
    if not all(headings):
        return None
    names = list(map(player_in, headings))
    are_names = all(name[:1].isalpha() for name in names) and len(set(names)) == len(names)
    return names if are_names else list(map(name_in, headings))


def _is_redundant(column: _Column, payoffs: Array) -> bool:
    """Whether a column's numbers follow from the table, so that they cannot be lost payoffs."""
    if column.is_worded:
        return False
    values = np.array(list(map(approximate_value, column.texts)))
    is_sum = np.allclose(values, payoffs.astype(float).sum(axis=1))
    return _numbers_the_rows(column) or (_is_total(column.heading) and is_sum)
