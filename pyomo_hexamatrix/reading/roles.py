"""Propose which variable is each player's value, and which rows are its strategies'."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations, islice
from typing import Any, NamedTuple

import numpy as np

from ..exact.rationals import (
    Number,
    Numbers,
    array_product,
    as_array,
    plain,
    plain_array,
    reciprocal,
    times,
)
from ..game.stacks import Pair
from ..runtime.arrays import Array, Indices
from ..runtime.clock import tick
from .conditions import Affine, Row
from .labels import Index, index_of, is_listed, label_of, own_indices, shared_index, stem_of
from .reduction import Reduction

# Steps of backtracking, beyond those that each player takes anyway.
_MOST_BACKTRACKING = 2000
# Ways to leave side constraints out of a value's rows, if no component holds just the right ones.
_MOST_ROW_SETS = 50


class Value(NamedTuple):
    """A player's payoff is this column times `sign`, which is -1 for a player who has costs."""

    column: int
    sign: int


@dataclass(frozen=True, eq=False)
class PayoffRow:
    """A row that reads ``constant + payoffs @ variables[columns] <= value``, once it is scaled.

    `faced` has the numbers of the mixes that those columns are in.
    """

    row: Row
    value: Value
    columns: Indices
    payoffs: Numbers
    constant: Number
    faced: frozenset[int]

    @property
    def source(self) -> Any:
        return self.row.origin.source

    @cached_property
    def rounded_payoffs(self) -> Array:
        return np.asarray(self.payoffs, float)

    @cached_property
    def total(self) -> float:
        return float(self.rounded_payoffs.sum())

    @property
    def key(self) -> Hashable:
        """Equal for rows that say the same."""
        terms = zip(self.columns.tolist(), self.payoffs.tolist(), strict=True)
        return self.value, self.constant, frozenset(terms)

    def slack(self) -> Affine:
        """``value - payoff``, which is 0 for a best response."""
        terms = dict(zip(self.columns.tolist(), (-self.payoffs).tolist(), strict=True))
        return Affine(terms | {self.value.column: float(self.value.sign)}, -self.constant)


@dataclass(frozen=True, eq=False)
class Role:
    """A player: the number of its mix, its value, and a row for each strategy.

    `is_evident` says that the rows are in the strategies' order by the model's own word.
    """

    mix: int
    value: Value
    rows: list[PayoffRow]
    is_evident: bool


class Candidates:
    """The inequalities with one variable beside probabilities, which could be payoff rows.

    Attributes
    ----------
    by_value
        Those rows, by that variable and the side that it is on.
    tied
        The rows that a complementarity condition has tied to a strategy, by the strategy's column.
    """

    def __init__(self, reduction: Reduction) -> None:
        self.reduction = reduction
        self.tied: dict[int, PayoffRow] = {}
        statement = reduction.statement
        limits = {row.origin for row in statement.rows if self._only_limits_a_slack(row)}
        by_value: dict[Value, list[PayoffRow]] = {}
        for origin, row in reduction.rows.items():
            if row.is_equation or len(reduction.others[origin]) != 1:
                continue
            [column] = reduction.others[origin]
            is_own_bound = origin.source is statement.variables[column]
            if not is_own_bound and origin not in limits:
                tick()
                found = self._payoff_row(row, column)
                by_value.setdefault(found.value, []).append(found)
        in_order = sorted(by_value, key=lambda value: (-value.sign, value.column))
        self.by_value = {value: by_value[value] for value in in_order}

    def _only_limits_a_slack(self, row: Row) -> bool:
        """A slack's floor of 0 becomes its payoff row. Any other limit on it is only a limit."""
        if not row.is_limit:
            return False
        [(column, entry)] = row.body.terms.items()
        if not self.reduction.is_defined(column):
            return False
        has_floor = self.reduction.statement.ranges[column][0] == 0
        return bool(row.body.constant) or (entry > 0 and has_floor)

    def _payoff_row(self, row: Row, column: int) -> PayoffRow:
        terms = row.body.terms
        # In ``payoff - value <= 0``, the value's coefficient is negative.
        sign = 1 if terms[column] < 0 else -1
        scale = reciprocal(-terms[column] if sign > 0 else terms[column])
        columns = np.fromiter(terms, np.int64, len(terms))
        is_probability = columns != column
        payoffs = plain_array(as_array(list(terms.values()))[is_probability])
        columns = columns[is_probability]
        return PayoffRow(
            row,
            Value(column, sign),
            columns,
            array_product(payoffs, scale),
            plain(times(scale, row.body.constant)),
            frozenset(self.reduction.mix_of[columns].tolist()),
        )

    def assignments(self, hints: Sequence[list[Value]] | None = None) -> Iterator[list[Role]]:
        """Ways to give each mix a value of its own, and rows; the likeliest first, by backtracking.

        `hints` may list for each mix the values to try first.
        """
        count = len(self.reduction.mixes)
        if count < 2:
            return
        chosen: list[Role] = []
        taken: set[int] = set()
        pending = [self.roles_for(0, taken, hints[0] if hints else [])]
        for _ in range(_MOST_BACKTRACKING + 2 * count):
            tick()
            if len(chosen) == len(pending):
                taken.remove(chosen.pop().value.column)
            role = next(pending[-1], None)
            if role is None:
                pending.pop()
                if not pending:
                    return
                continue
            chosen.append(role)
            taken.add(role.value.column)
            if len(chosen) == count:
                yield list(chosen)
            else:
                mix = len(chosen)
                pending.append(self.roles_for(mix, taken, hints[mix] if hints else []))

    def roles_for(self, mix: int, taken: set[int], hinted: Iterable[Value] = ()) -> Iterator[Role]:
        """The roles that a mix could have, with a value whose column is not `taken`."""
        ties = [self.tied.get(column) for column in self.reduction.strategies[mix]]
        values: Iterable[Value] = [row.value for row in ties if row][:1]
        if not values:
            # Values are often declared in the players' order, so the search starts at that place.
            everyone = self._values
            in_turn = (everyone[(mix + step) % len(everyone)] for step in range(len(everyone)))
            values = chain(self.namesakes(mix), hinted, in_turn)
        seen = set()
        for value in values:
            if value.column not in taken and value not in seen:
                seen.add(value)
                yield from self.roles_with(mix, value)

    def roles_with(self, mix: int, value: Value) -> Iterator[Role]:
        """The roles that a mix could have with this value. Its other rows are side constraints."""
        ties = [self.tied.get(column) for column in self.reduction.strategies[mix]]
        if any(row and (row.value != value or mix in row.faced) for row in ties):
            return
        tied = set(ties)
        spare = [row for row in self.by_value[value] if mix not in row.faced and row not in tied]
        untied = ties.count(None)
        if len(spare) > untied:
            indices = set(map(index_of, self.reduction.mixes[mix].members))
            spare.sort(key=lambda row: index_of(row.source) not in indices or is_listed(row.source))
        for rows in _row_sets(spare, untied):
            fillers = iter(rows)
            ordered = [row or next(fillers) for row in ties]
            by_index = self._in_index_order(ordered, mix) if untied else None
            if by_index and all(
                tie in (None, row) for tie, row in zip(ties, by_index, strict=True)
            ):
                yield Role(mix, value, by_index, True)
            else:
                # The last strategy has the last row, if all others are tied to theirs.
                is_last = untied == len(spare) == 1 < len(self.reduction.mixes[mix].columns)
                is_evident = not untied or is_last
                is_evident |= len(ties) == 1 and value in self.namesakes(mix)
                yield Role(mix, value, ordered, is_evident)

    def namesakes(self, mix: int) -> list[Value]:
        """The values whose index is the player's, as v[i] is for x[i, k]."""
        labels = self._labels[mix]
        return [value for label in labels for value in self._values_by_label.get(label, ())]

    @cached_property
    def _values(self) -> list[Value]:
        return list(self.by_value)

    @cached_property
    def _labels(self) -> list[list[Index]]:
        """Each mix's labels, but for those that name several players and so none."""
        labels = [mix.labels() for mix in self.reduction.mixes]
        counts = Counter(chain.from_iterable(labels))
        return [[label for label in own if counts[label] == 1] for own in labels]

    @cached_property
    def _values_by_label(self) -> dict[Index, list[Value]]:
        """Empty if the values are numbered otherwise than the players, as v[0] is beside x1."""
        variables = self.reduction.statement.variables
        labelled: dict[Index, list[Value]] = {}
        for value in self.by_value:
            variable = variables[value.column]
            labelled.setdefault(label_of([variable], index_of(variable)), []).append(value)
        if all(any(label in labelled for label in own) for own in self._labels if own):
            return labelled
        players = set(chain.from_iterable(self._labels))
        stems: dict[bool, set[Hashable]] = {True: set(), False: set()}
        for label, values in labelled.items():
            stems[label in players].update(stem_of(variables[value.column]) for value in values)
        return labelled if stems[True].isdisjoint(stems[False]) else {}

    def in_own_index_order(self, rows: list[PayoffRow], mix: int) -> list[PayoffRow] | None:
        """The rows in the order of the strategies, if their own indices say it."""
        return self._ordered_by([row.source for row in rows], rows, mix)

    def _in_index_order(self, rows: list[PayoffRow], mix: int) -> list[PayoffRow] | None:
        """The same, by the rows' indices or else by those of a part such as ``payoff[i, k]``."""
        player = self.reduction.mixes[mix]
        if player.total is None:
            return None
        if len(rows) == 1:
            is_alike = index_of(rows[0].source) == index_of(player.members[0]) != ()
            return rows if is_alike and not is_listed(rows[0].source) else None
        if order := self.in_own_index_order(rows, mix):
            return order
        orders = []
        for parts in _parallel_tags(rows):
            label, own_labels = label_of(parts, shared_index(parts)), player.labels()
            is_a_rivals = label and own_labels and label not in own_labels
            if not is_a_rivals and (order := self._ordered_by(parts, rows, mix)):
                # A part with no owner may be indexed by a rival's strategies, if they are alike.
                if (
                    label not in own_labels
                    and order != rows
                    and self._has_rivals_indices(rows, mix)
                ):
                    return None
                orders.append(order)
        return orders[0] if orders and all(order == orders[0] for order in orders) else None

    def _ordered_by(
        self, components: list[Any], rows: list[PayoffRow], mix: int
    ) -> list[PayoffRow] | None:
        """Each row has one of these components, which must have just the strategies' indices."""
        player = self.reduction.mixes[mix]
        if player.total is None or is_listed(components[0]) or not index_of(components[0]):
            return None
        if len({id(each.parent_component()) for each in components}) > 1:
            return None
        wanted = own_indices(player.members)
        row_at = dict(zip(own_indices(components), rows, strict=True))
        if len(row_at) < len(rows) or row_at.keys() != set(wanted):
            return None
        return [row_at[index] for index in wanted]

    def _has_rivals_indices(self, rows: list[PayoffRow], mix: int) -> bool:
        mixes = self.reduction.mixes
        own = set(own_indices(mixes[mix].members))
        return any(set(own_indices(mixes[rival].members)) == own for rival in faced_by(rows))

    def payoffs(self, roles: list[Role]) -> tuple[dict[Pair, Numbers], list[Numbers]]:
        """The blocks that the rows state, for probabilities that sum to 1; and their constants."""
        reduction, blocks = self.reduction, {}
        place = np.zeros(reduction.width, np.int64)
        for player, role in enumerate(roles):
            tick()
            opponents = sorted(faced_by(role.rows))
            columns = [column for each in opponents for column in reduction.strategies[each]]
            place[columns] = np.arange(len(columns))
            has_fractions = any(row.payoffs.dtype == object for row in role.rows)
            matrix = np.zeros((len(role.rows), len(columns)), object if has_fractions else float)
            for target, row in zip(matrix, role.rows, strict=True):
                target[place[row.columns]] = row.payoffs
            first = 0
            for opponent in opponents:
                mix = reduction.mixes[opponent]
                block = array_product(matrix[:, first : first + mix.size], mix.mass)
                blocks[player, opponent] = plain_array(block)
                first += mix.size
        return blocks, [as_array([row.constant for row in role.rows]) for role in roles]


def by_value_column(roles: list[Role]) -> dict[int, Role]:
    return {role.value.column: role for role in roles}


def faced_by(rows: Iterable[PayoffRow]) -> frozenset[int]:
    return frozenset().union(*(row.faced for row in rows))


def _row_sets(rows: list[PayoffRow], size: int) -> Iterator[tuple[PayoffRow, ...]]:
    """Sets of this many rows, the likeliest first."""
    if len(rows) <= size or not size:
        if len(rows) >= size:
            yield tuple(rows[:size])
        return
    by_component: dict[int, list[PayoffRow]] = {}
    for row in rows:
        by_component.setdefault(id(row.source.parent_component()), []).append(row)
    facing = [row for row in rows if row.faced]
    likely = map(tuple, [*by_component.values(), facing, rows[:size], rows[-size:]])
    others = islice(combinations(rows, size), _MOST_ROW_SETS)
    yield from (each for each in dict.fromkeys(chain(likely, others)) if len(each) == size)


def _parallel_tags(rows: list[PayoffRow]) -> Iterator[list[Any]]:
    """For each component of which every row holds exactly one member: those members."""
    by_component: list[dict[int, dict[int, Any]]] = []
    for row in rows:
        members: dict[int, dict[int, Any]] = {}
        for tag in row.row.tags:
            members.setdefault(id(tag.parent_component()), {})[id(tag)] = tag
        by_component.append(members)
    for component in by_component[0]:
        if all(len(members.get(component, ())) == 1 for members in by_component):
            yield [tag for members in by_component for tag in members[component].values()]
