"""Gather all that a model says beyond being an equilibrium."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from ..exact.rationals import exact
from ..game.polymatrix import PolymatrixGame, blocks_of
from ..game.selection import Selection
from .normal_form import CONSTANT, NormalForm
from .roles import Role
from .statement import Row, times


@dataclass(frozen=True, eq=False)
class _Condition:
    """Terms by place in the selection's vector."""

    name: str
    terms: dict[int, Any]
    lower: Any
    upper: Any


class Layout:
    """The model's column at each place of the selection's vector, and its factor."""

    def __init__(self, form: NormalForm, roles: list[Role], used: set[int]) -> None:
        self.columns = [column for role in roles for column in role.simplex.columns]
        self.factors = [role.simplex.mass for role in roles for _ in role.rows]
        self.strategies = len(self.columns)
        self.columns += [role.value.column for role in roles]
        self.factors += [role.value.sign for role in roles]
        # A whole number of people among a mass is no whole probability, so it has its own place.
        self.counts = [
            place
            for place, column in enumerate(self.columns[: self.strategies])
            if self.factors[place] != 1 and form.statement.is_integer(column)
        ]
        self.first_extra = len(self.columns)
        extras = sorted(used.difference(self.columns, [CONSTANT]))
        self._places = {column: place for place, column in enumerate(self.columns + extras)}
        self.columns += extras + [self.columns[place] for place in self.counts]
        self.factors += [1] * (len(self.columns) - len(self.factors))

    def placed(self, terms: dict[int, Any]) -> dict[int, Any]:
        places = (
            (self._places[column], entry) for column, entry in terms.items() if column != CONSTANT
        )
        return {place: times(self.factors[place], entry) for place, entry in places}


def read_selection(
    form: NormalForm,
    game: PolymatrixGame,
    roles: list[Role],
    rows: list[Row],
    objective: dict[int, Any] | None,
    sense: int,
) -> tuple[Selection, Layout]:
    layout = Layout(form, roles, set().union(objective or (), *(row.terms for row in rows)))
    conditions = [
        _Condition(row.title, layout.placed(row.terms), row.lower, row.upper) for row in rows
    ]
    conditions = _Screen(game).binding([*conditions, *_bounds(form, layout)])
    width, variables = len(layout.columns), [form.variables[column] for column in layout.columns]
    integer = np.array(
        [
            each is not None and form.statement.is_integer(column)
            for each, column in zip(variables, layout.columns, strict=True)
        ]
    )
    integer[layout.counts] = False
    for count, place in enumerate(layout.counts, width - len(layout.counts)):
        terms = {place: layout.factors[place], count: -1.0}
        conditions.append(_Condition(f"the domain of {variables[place].name}", terms, 0.0, 0.0))
    numbers = np.zeros((len(conditions) + 1, width + 2), object)
    for row, condition in zip(numbers, conditions, strict=False):
        row[[*condition.terms, -2, -1]] = [
            *condition.terms.values(),
            condition.lower,
            condition.upper,
        ]
    if objective is not None:
        terms = layout.placed(objective)
        numbers[-1, [*terms, -1]] = [*terms.values(), objective.get(CONSTANT, 0)]
    floats = numbers.astype(float)
    selection = Selection(
        floats[:-1, :-2],
        floats[:-1, -2],
        floats[:-1, -1],
        tuple(condition.name for condition in conditions),
        integer,
        tuple(variable.name for variable in variables[layout.first_extra :]),
        None if objective is None else floats[-1, :-2],
        float(floats[-1, -1]),
        1 if objective is None else sense,
        numbers=numbers,
    )
    return selection, layout


def _bounds(form: NormalForm, layout: Layout) -> Iterator[_Condition]:
    statement = form.statement
    for place, column in enumerate(layout.columns[: len(layout.columns) - len(layout.counts)]):
        if (variable := form.variables[column]) is None:
            continue
        floor, ceiling, factor = (
            statement.floors[column],
            statement.ceilings[column],
            layout.factors[place],
        )
        if place < layout.strategies:
            floor, ceiling = -inf if floor <= 0 else floor, inf if ceiling >= factor else ceiling
        if variable.fixed:
            fixed = float(statement.fixed[column])
            yield _Condition(f"the fixed variable {variable.name}", {place: factor}, fixed, fixed)
        if floor > -inf or ceiling < inf:
            yield _Condition(
                f"the bound on {variable.name}", {place: factor}, float(floor), float(ceiling)
            )


class _Screen:
    """Drops what every profile meets, such as ``x <= 1`` or a far bound on a value."""

    def __init__(self, game: PolymatrixGame) -> None:
        self._game, self._owner = game, np.repeat(game.players, game.sizes).tolist()

    def binding(self, conditions: list[_Condition]) -> list[_Condition]:
        idle = list(map(self._always_holds, conditions))
        if all(idle):
            return []
        # Other conditions could push a value above every payoff, where its own bound matters again.
        return [
            condition
            for condition, is_idle in zip(conditions, idle, strict=True)
            if not is_idle or max(condition.terms, default=0) >= len(self._owner)
        ]

    @cached_property
    def _extremes(self) -> list[list[Any]]:
        """Each player's lowest and highest payoff, exactly."""
        game, ends = self._game, []
        for player, own in enumerate(game.own):
            blocks = [own[:, None], *blocks_of(game, player).values()]
            ends.append(
                [
                    pick(
                        sum(map(exact, row))
                        for row in np.transpose([by_row(b, axis=1) for b in blocks]).tolist()
                    )
                    for pick, by_row in ((min, np.min), (max, np.max))
                ]
            )
        return ends

    def _always_holds(self, condition: _Condition) -> bool:
        game, strategies = self._game, len(self._owner)
        choices: dict[int, list[Any]] = {}
        for place, entry in condition.terms.items():
            if place >= strategies + len(game.sizes):
                return False
            if place >= strategies:
                choices[~place] = [exact(entry) * end for end in self._extremes[place - strategies]]
            else:
                choices.setdefault(self._owner[place], []).append(entry)
        for player, entries in choices.items():
            if player >= 0 and len(entries) < game.sizes[player]:
                entries.append(0.0)
        least, most = (
            sum(exact(pick(entries)) for entries in choices.values()) for pick in (min, max)
        )
        return bool(
            (condition.lower == -inf or exact(condition.lower) <= least)
            and (condition.upper == inf or most <= exact(condition.upper))
        )
