"""Propose which variable is each player's value, and which rows are its strategies'."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from math import inf
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.constraint import ConstraintList

from ..exact.rationals import exact
from ..game.store import Pair
from ..runtime.arrays import Array, Indices
from .normal_form import NormalForm
from .simplices import Simplex
from .statement import Row, times

_MOST_TRIES = 2000


class Value(NamedTuple):
    """A player's payoff is this column times `sign`, which is -1 for a player who has costs."""

    column: int
    sign: int


@dataclass(frozen=True, eq=False)
class PayoffRow:
    """The row ``constant + entries @ variables[columns] <= value``, once turned and scaled."""

    row: Row
    value: Value
    columns: Indices
    entries: Array
    constant: float
    faced: frozenset[int]

    @property
    def key(self) -> Any:
        """Equal for rows that say the same."""
        terms = zip(self.columns.tolist(), self.entries.tolist(), strict=True)
        return self.value, self.constant, frozenset(terms)


@dataclass(frozen=True, eq=False)
class Role:
    """A player: its probabilities, its value, and a row for each strategy.

    `is_evident` says that the rows are in the strategies' order by the model's own word.
    """

    simplex: Simplex
    value: Value
    rows: list[PayoffRow]
    is_evident: bool


class Candidates:
    """The rows with one variable beside probabilities, by that variable and the side it is on."""

    def __init__(self, form: NormalForm) -> None:
        self.form, self.simplices = form, form.simplices
        self.by_value: dict[Value, list[PayoffRow]] = {}
        for row in form.rows:
            if (row.lower == -inf) != (row.upper == inf) and len(
                others := form.others_in(row)
            ) == 1:
                found = self._payoff_row(row, *others)
                self.by_value.setdefault(found.value, []).append(found)
        self.by_value = dict(
            sorted(self.by_value.items(), key=lambda item: (-item[0].sign, item[0]))
        )
        # Rows that complementarity has tied to a strategy, by that strategy's column.
        self.tied: dict[int, PayoffRow] = {}

    def _payoff_row(self, row: Row, column: int) -> PayoffRow:
        weight, limit = row.terms[column], row.upper if row.lower == -inf else row.lower
        sign = 1 if (weight < 0) == (row.lower == -inf) else -1
        factor: Any = -sign * int(weight) if abs(weight) == 1 else -sign / exact(weight)
        numbers: Any = row.terms.values()
        numbers = numbers if abs(factor) == 1 else (times(abs(factor), each) for each in numbers)
        columns = np.fromiter(row.terms, np.int64, len(row.terms))
        entries = np.fromiter(numbers, float, len(columns))[columns != column]
        columns, entries = columns[columns != column], entries if factor > 0 else -entries
        faced = frozenset(self.form.owner[columns].tolist())
        return PayoffRow(
            row, Value(column, sign), columns, entries, 0.0 - float(times(factor, limit)), faced
        )

    def castings(self, partners: list[set[int]] | None = None) -> Iterator[list[Role]]:
        """Ways to give the simplices values and rows, likeliest first, by backtracking.

        A simplex that no payoff mentions may go without: it is of the user's extra variables.
        With each simplex's `partners` in an objective, the values that face those come first.
        """
        count = len(self.simplices)
        chosen: list[Role | None] = []
        used: set[int] = set()
        pending = [self._roles(0, used, partners)] if count else []
        for _ in range(_MOST_TRIES + 4 * count):
            if not pending:
                return
            if len(chosen) == len(pending) and (dropped := chosen.pop()):
                used.remove(dropped.value.column)
            try:
                role = next(pending[-1])
            except StopIteration:
                pending.pop()
                continue
            chosen.append(role)
            used.update([role.value.column] if role else [])
            if len(chosen) < count:
                pending.append(self._roles(len(chosen), used, partners))
            elif self._is_closed(chosen):
                yield [role for role in chosen if role]

    def _is_closed(self, chosen: list[Role | None]) -> bool:
        idle = {number for number, role in enumerate(chosen) if role is None}
        return len(chosen) - len(idle) >= 2 and all(
            idle.isdisjoint(row.faced) for role in chosen if role for row in role.rows
        )

    @cached_property
    def _by_label(self) -> dict[Any, list[Value]]:
        labelled: dict[Any, list[Value]] = {}
        for value in self.by_value:
            labelled.setdefault(label_of(self.form.variables[value.column]), []).append(value)
        return labelled

    def namesakes(self, simplex: Simplex) -> list[Value]:
        """The values whose index is the simplex's."""
        members, source = self.members(simplex), simplex.row and simplex.row.source
        labels = [
            (id(members[0].parent_block()), shared_index(members) if source else members[0].index())
        ]
        labels += [label_of(source)] if source and not _is_listed(source) else []
        return list(
            dict.fromkeys(value for label in labels for value in self._by_label.get(label, ()))
        )

    def members(self, simplex: Simplex) -> list[Any]:
        return [
            self.form.variables[column] for column in simplex.columns[: None if simplex.row else 1]
        ]

    def _roles(
        self, number: int, used: set[int], partners: list[set[int]] | None
    ) -> Iterator[Role | None]:
        simplex = self.simplices[number]
        tied = [self.tied[column] for column in simplex.columns if column in self.tied]
        if len(tied) == len(simplex.columns) and len({row.value for row in tied}) == 1:
            if tied[0].value.column not in used and not any(number in row.faced for row in tied):
                yield Role(simplex, tied[0].value, tied, True)
            return
        likely = [row.value for row in tied[:1]] or self.namesakes(simplex)
        values: Iterable[Value] = chain(
            likely, (v for v in self.by_value if v not in likely and not tied)
        )
        if partners is not None:
            values = sorted(
                values, key=lambda v: len(faced_by(self.by_value[v]) ^ partners[number])
            )
        for value in values:
            if value.column not in used:
                for rows in self._row_sets(value, number):
                    yield Role(simplex, value, *self._in_strategy_order(rows, simplex))
        yield None

    def _row_sets(self, value: Value, number: int) -> list[list[PayoffRow]]:
        """Sets of the value's rows that could be this player's; the rest are side constraints."""
        size = len(self.simplices[number].columns)
        rows = [row for row in self.by_value[value] if number not in row.faced]
        if len(rows) <= size:
            return [rows] if len(rows) == size else []
        components: dict[int, list[PayoffRow]] = {}
        for row in rows:
            components.setdefault(id(row.row.source.parent_component()), []).append(row)
        sets = [*components.values(), [row for row in rows if row.faced], rows[:size], rows[-size:]]
        return [list(rows) for rows in dict.fromkeys(map(tuple, sets)) if len(rows) == size]

    def _in_strategy_order(
        self, rows: list[PayoffRow], simplex: Simplex
    ) -> tuple[list[PayoffRow], bool]:
        """Pair rows with strategies by an index that they share, or else leave them as declared."""
        if len(rows) == 1 or not simplex.row:
            return rows, len(rows) == 1
        wanted, orders = own_indices(self.members(simplex)), []
        by_component = [{id(tag.parent_component()): tag for tag in _tags(row)} for row in rows]
        for component in by_component[0]:
            if all(component in tags for tags in by_component):
                row_at = dict(
                    zip(own_indices([tags[component] for tags in by_component]), rows, strict=True)
                )
                if len(row_at) == len(rows) and row_at.keys() == set(wanted):
                    orders.append([row_at[index] for index in wanted])
        return (orders[0], all(order == orders[0] for order in orders)) if orders else (rows, False)

    def payoffs(self, roles: list[Role]) -> tuple[dict[Pair, Array], list[Array]]:
        """The blocks that the rows state, for probabilities that sum to 1, and the constants."""
        player_of = {self.form.owner[role.simplex.columns[0]]: i for i, role in enumerate(roles)}
        place, blocks = np.zeros(len(self.form.variables), int), {}
        for player, role in enumerate(roles):
            opponents = [player_of[owner] for owner in sorted(faced_by(role.rows))]
            faced = [column for j in opponents for column in roles[j].simplex.columns]
            place[faced] = np.arange(len(faced))
            matrix, first = np.zeros((len(role.rows), len(faced))), 0
            for target, row in zip(matrix, role.rows, strict=True):
                target[place[row.columns]] = row.entries
            for opponent in opponents:
                end, mass = first + len(roles[opponent].rows), roles[opponent].simplex.mass
                block, first = matrix[:, first:end], end
                scaled = block if mass == 1 else np.vectorize(times, [float])(mass, block)
                blocks[player, opponent] = scaled
        return blocks, [np.array([row.constant for row in role.rows]) for role in roles]


def faced_by(rows: list[PayoffRow]) -> set[int]:
    return set().union(*(row.faced for row in rows))


def own_indices(members: list[Any]) -> list[tuple[Any, ...]]:
    """The members' indices, without the parts that they all share."""
    indices = list(map(_index, members))
    if len(set(map(len, indices))) > 1:
        return indices
    varying = [part for part in zip(*indices, strict=True) if len(set(part)) > 1]
    return list(zip(*varying, strict=True)) if varying else [index[-1:] for index in indices]


def shared_index(members: list[Any]) -> Any:
    """The part of their index that they all share; None if there is none."""
    indices = list(map(_index, members))
    parts = list(zip(*indices, strict=False))[: -1 if len(members) == 1 else None]
    shared = tuple(part[0] for part in parts if len(set(part)) == 1)
    return shared[0] if len(shared) == 1 else shared or None


def label_of(member: Any) -> Any:
    return id(member.parent_block()), member.index()


def _index(member: Any) -> tuple[Any, ...]:
    index = member.index()
    return index if type(index) is tuple else (index,)


def _tags(row: PayoffRow) -> list[Any]:
    return [tag for tag in (row.row.source, *row.row.tags) if not _is_listed(tag)]


def _is_listed(component: Any) -> bool:
    """The indices of a ConstraintList and its like only count the members."""
    parent = component.parent_component()
    return isinstance(parent, ConstraintList) or type(parent).__name__.endswith("List")
