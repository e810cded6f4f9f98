"""Tell which variable is each player's value, and which row is each strategy's.

Problem (P) has, for each strategy, one row ``payoff <= value``. Its constraints alone do not say
which row goes with which strategy, so this module proposes castings, likeliest first, and
Φ has the last word.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from pyomo.core.base.constraint import ConstraintList

from ..game.checks import Array
from ..game.store import Pair
from .simplices import Simplex
from .statement import Goal, Statement

_MOST_TRIES = 2000


@dataclass(frozen=True, eq=False)
class Role:
    """A player: its probabilities, its value's column, and a row for each strategy."""

    simplex: Simplex
    value: int
    rows: list[int]


class Ceilings:
    """The rows that could read ``payoff <= value``: one variable outside the simplices, above.

    For such a row, ``(matrix @ variables - bound) * scale`` is payoff - value.
    """

    def __init__(self, statement: Statement, simplices: list[Simplex]) -> None:
        self.statement, self.simplices = statement, simplices
        height = len(statement.constraints)
        self.owner = np.full(len(statement.variables), -1)
        for number, simplex in enumerate(simplices):
            self.owner[simplex.columns] = number
        owners = self.owner[statement.columns]
        outside = np.flatnonzero(owners < 0)
        alone = outside[
            np.bincount(statement.rows[outside], minlength=height)[statement.rows[outside]] == 1
        ]
        rows, entries = statement.rows[alone], statement.entries[alone]
        self.scale, self.bound = np.zeros(height), np.zeros(height)
        near, far = np.where(
            entries < 0,
            [statement.upper[rows], statement.lower[rows]],
            [statement.lower[rows], statement.upper[rows]],
        )
        fits = np.isfinite(near) & np.isinf(far)
        self.scale[rows[fits]], self.bound[rows[fits]] = -1 / entries[fits], near[fits]
        self.by_value: dict[int, list[int]] = {}
        for value, row in sorted(
            zip(statement.columns[alone][fits].tolist(), rows[fits].tolist(), strict=True)
        ):
            self.by_value.setdefault(value, []).append(row)
        # Entries are ordered by row and column, so a row meets each simplex in few runs.
        runs = np.flatnonzero(np.diff(statement.rows * (len(simplices) + 1) + owners, prepend=-2))
        self.faced: list[set[int]] = [set() for _ in range(height)]
        for row, owner in zip(statement.rows[runs].tolist(), owners[runs].tolist(), strict=True):
            if owner >= 0:
                self.faced[row].add(owner)

    def castings(self, partners: list[set[int]] | None = None) -> Iterator[list[Role]]:
        """Ways to give the simplices values and rows, by backtracking.

        A simplex that no payoff mentions may go without: it is of the user's extra variables.
        With each simplex's `partners` in the objective, the values that face those come first.
        """
        count, labelled = len(self.simplices), self._values_by_label()
        chosen: list[Role | None] = []
        used: set[int] = set()
        pending = [self._roles(0, labelled, used, partners)] if count else []
        for _ in range(_MOST_TRIES + 4 * count):
            if not pending:
                return
            if len(chosen) == len(pending) and (dropped := chosen.pop()):
                used.remove(dropped.value)
            try:
                role = next(pending[-1])
            except StopIteration:
                pending.pop()
                continue
            chosen.append(role)
            used.update([role.value] if role else [])
            if len(chosen) < count:
                pending.append(self._roles(len(chosen), labelled, used, partners))
            elif self._is_closed(chosen):
                yield [role for role in chosen if role]

    def faced_by(self, rows: list[int]) -> set[int]:
        return set().union(*(self.faced[row] for row in rows))

    def partners_in(self, goal: Goal) -> list[set[int]]:
        """For each simplex, those that the objective multiplies it by."""
        partners: list[set[int]] = [set() for _ in self.simplices]
        for one, other in np.unique(self.owner[[goal.left, goal.right]], axis=1).T.tolist():
            if min(one, other) >= 0:
                partners[one].add(other)
                partners[other].add(one)
        return partners

    def _is_closed(self, chosen: list[Role | None]) -> bool:
        idle = {number for number, role in enumerate(chosen) if role is None}
        return len(chosen) - len(idle) >= 2 and all(
            idle.isdisjoint(self.faced[row]) for role in chosen if role for row in role.rows
        )

    def _values_by_label(self) -> dict[Any, int]:
        labelled: dict[Any, int] = {}
        for value in self.by_value:
            labelled.setdefault(_label(self.statement.variables[value]), value)
        return labelled

    def _roles(
        self, number: int, labelled: dict[Any, int], used: set[int], partners: list[set[int]] | None
    ) -> Iterator[Role | None]:
        simplex = self.simplices[number]
        constraint = self.statement.constraints[simplex.row]
        namesake = None if _is_listed(constraint) else labelled.get(_label(constraint))
        values: Iterable[int] = chain(
            [] if namesake is None else [namesake], (v for v in self.by_value if v != namesake)
        )
        if partners is not None:
            values = sorted(
                values, key=lambda v: len(self.faced_by(self.by_value[v]) ^ partners[number])
            )
        for value in values:
            if value not in used:
                for rows in self._row_sets(value, number):
                    yield Role(simplex, value, self._in_strategy_order(rows, simplex))
        yield None

    def _row_sets(self, value: int, number: int) -> list[list[int]]:
        """Sets of the value's rows that could be this player's; the rest are side constraints."""
        size = len(self.simplices[number].columns)
        rows = [row for row in self.by_value[value] if number not in self.faced[row]]
        if len(rows) <= size:
            return [rows] if len(rows) == size else []
        components: dict[int, list[int]] = {}
        for row in rows:
            component = self.statement.constraints[row].parent_component()
            components.setdefault(id(component), []).append(row)
        sets = [
            *components.values(),
            [row for row in rows if self.faced[row]],
            rows[:size],
            rows[-size:],
        ]
        return [list(rows) for rows in dict.fromkeys(map(tuple, sets)) if len(rows) == size]

    def _in_strategy_order(self, rows: list[int], simplex: Simplex) -> list[int]:
        """Pair rows with strategies by index if the indices agree, or else as declared."""
        constraints = [self.statement.constraints[row] for row in rows]
        if _is_listed(constraints[0]):
            return rows
        variables = [self.statement.variables[column] for column in simplex.columns]
        row_at, wanted = (
            dict(zip(own_indices(constraints), rows, strict=True)),
            own_indices(variables),
        )
        if len(row_at) == len(rows) and row_at.keys() == set(wanted):
            return [row_at[index] for index in wanted]
        return rows

    def blocks(self, roles: list[Role]) -> dict[Pair, Array]:
        """The payoffs that the rows state."""
        statement = self.statement
        player_of = {self.owner[role.simplex.columns[0]]: i for i, role in enumerate(roles)}
        place = np.zeros(len(statement.variables), int)
        blocks = {}
        for player, role in enumerate(roles):
            owners = sorted(self.faced_by(role.rows))
            constants = -self.bound[role.rows] * self.scale[role.rows]
            opponents = [player_of[owner] for owner in owners]
            if not opponents and constants.any():
                opponents = [(player + 1) % len(roles)]
            faced = [column for j in opponents for column in roles[j].simplex.columns]
            place[[*faced, role.value]] = np.arange(len(faced) + 1)
            matrix = np.zeros((len(role.rows), len(faced) + 1))
            for strategy, row in enumerate(role.rows):
                columns, entries = statement.row(row)
                matrix[strategy, place[columns]] = entries
            matrix *= self.scale[role.rows][:, None]
            first = 0
            for opponent in opponents:
                end = first + len(roles[opponent].rows)
                # As a mix sums to 1, a row's constant may join any one block.
                blocks[player, opponent] = matrix[:, first:end] + (
                    0.0 if first else constants[:, None]
                )
                first = end
        return blocks


def own_indices(members: list[Any]) -> list[tuple[Any, ...]]:
    """The members' indices, without the parts that they all share."""
    indices = [
        index if type(index) is tuple else (index,) for index in (m.index() for m in members)
    ]
    if len(set(map(len, indices))) > 1:
        return indices
    varying = [part for part in zip(*indices, strict=True) if len(set(part)) > 1]
    return list(zip(*varying, strict=True)) if varying else [index[-1:] for index in indices]


def _label(member: Any) -> Any:
    return id(member.parent_block()), member.index()


def _is_listed(constraint: Any) -> bool:
    """A ConstraintList's indices only count its rows."""
    return isinstance(constraint.parent_component(), ConstraintList)
