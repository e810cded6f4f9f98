"""Gather all that a model says beyond Problem (P)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..game.checks import Array, Indices
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame, scale_of
from ..game.selection import Selection
from .roles import Role
from .statement import Goal, Statement


@dataclass(frozen=True, eq=False)
class _Condition:
    name: str
    columns: Indices
    entries: Array
    lower: float
    upper: float


def read_selection(
    statement: Statement, game: PolymatrixGame, roles: list[Role], goal: Goal | None
) -> tuple[Selection, list[int]]:
    """The selection, and the statement's column for each entry of its vector."""
    columns = [column for role in roles for column in role.simplex.columns]
    columns += [role.value for role in roles]
    in_game = np.zeros(len(statement.variables), bool)
    in_game[columns] = True
    # Outside the game, a fixed variable is a constant.
    constants = np.where(in_game, np.nan, statement.fixed)
    conditions = list(_side_rows(statement, roles, constants))
    used = {column for condition in conditions for column in condition.columns.tolist()}
    used.update([] if goal is None else np.flatnonzero(goal.linear * np.isnan(constants)).tolist())
    extras = sorted(used.difference(columns))
    columns += extras
    conditions += _bounds(statement, columns, sum(game.sizes))
    conditions = _binding(conditions, game, roles)
    place = np.zeros(len(statement.variables), int)
    place[columns] = np.arange(len(columns))
    matrix = np.zeros((len(conditions), len(columns)))
    for row, condition in zip(matrix, conditions, strict=True):
        row[place[condition.columns]] = condition.entries
    selection = Selection(
        matrix,
        np.array([condition.lower for condition in conditions]),
        np.array([condition.upper for condition in conditions]),
        tuple(condition.name for condition in conditions),
        np.array([_is_integer(statement.variables[column]) for column in columns]),
        tuple(statement.variables[column].name for column in extras),
        None if goal is None else goal.linear[columns],
        0.0 if goal is None else goal.constant + float(np.nansum(goal.linear * constants)),
        1 if goal is None else goal.sense,
    )
    return selection, columns


def _side_rows(statement: Statement, roles: list[Role], constants: Array) -> Iterator[_Condition]:
    of_the_game = {row for role in roles for row in (role.simplex.row, *role.rows)}
    for row, constraint in enumerate(statement.constraints):
        if row not in of_the_game:
            columns, entries = statement.row(row)
            free = np.isnan(constants[columns])
            shift = entries[~free] @ constants[columns[~free]]
            lower, upper = statement.lower[row] - shift, statement.upper[row] - shift
            name = f"the constraint {constraint.name}"
            yield _Condition(name, columns[free], entries[free], lower, upper)


def _bounds(statement: Statement, columns: list[int], strategies: int) -> Iterator[_Condition]:
    floors, ceilings = statement.floors[columns], statement.ceilings[columns]
    fixed = statement.fixed[columns]
    floors[:strategies][floors[:strategies] <= 0] = -np.inf
    ceilings[:strategies][ceilings[:strategies] >= 1] = np.inf
    for place in np.flatnonzero(np.isfinite([floors, ceilings, fixed]).any(axis=0)).tolist():
        name, row = (
            statement.variables[columns[place]].name,
            (np.array([columns[place]]), np.ones(1)),
        )
        if np.isfinite(fixed[place]):
            yield _Condition(f"the fixed variable {name}", *row, fixed[place], fixed[place])
        if np.isfinite(floors[place]) or np.isfinite(ceilings[place]):
            yield _Condition(f"the bound on {name}", *row, floors[place], ceilings[place])


def _binding(
    conditions: list[_Condition], game: PolymatrixGame, roles: list[Role]
) -> list[_Condition]:
    """Drop what every profile meets, such as ``x <= 1`` or a far bound on a value."""
    if not conditions:
        return []
    scale = scale_of(game)
    players = {column: i for i, role in enumerate(roles) for column in role.simplex.columns}
    extremes = zip(scale.lowest, scale.lowest + scale.ranges, strict=True)
    payoffs = {role.value: ends for role, ends in zip(roles, extremes, strict=True)}

    def always_holds(condition: _Condition) -> bool:
        terms: dict[int, list[float]] = {}
        for column, entry in zip(condition.columns.tolist(), condition.entries, strict=True):
            if column in payoffs:
                terms[~column] = [entry * end for end in payoffs[column]]
            elif column in players:
                terms.setdefault(players[column], []).append(entry)
            else:
                return False
        for player, entries in terms.items():
            if player >= 0 and len(entries) < game.sizes[player]:
                entries.append(0.0)
        least, most = (sum(map(pick, terms.values())) for pick in (min, max))
        return condition.lower <= least and most <= condition.upper

    idle = [always_holds(condition) for condition in conditions]
    if all(idle):
        return []
    # Other conditions could push a value above every payoff, where its own bound matters again.
    return [
        condition
        for condition, is_idle in zip(conditions, idle, strict=True)
        if not is_idle or not payoffs.keys().isdisjoint(condition.columns.tolist())
    ]


def _is_integer(variable: Any) -> bool:
    if variable.is_continuous() or variable.fixed:
        return False
    if not variable.is_integer():
        raise GameError(f"The domain of {variable.name} is neither an interval nor the integers.")
    return True
