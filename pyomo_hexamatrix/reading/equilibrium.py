"""Recognise the game in an equilibrium model, and give its variables their values."""

from collections import Counter
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np
from pyomo.core.expr.numvalue import value as value_of
from pyomo.core.expr.visitor import replace_expressions

from ..game.arguments import checked_store
from ..game.names import Names
from ..game.polymatrix import PolymatrixGame, game_from, scale_of, store_of
from ..game.profiles import split
from ..game.store import stacks_of
from ..models.milp import largest_regrets
from ..models.polynomials import Polynomial
from ..runtime.arrays import Array
from .big_m import Switch, find_switches
from .gaps import Gap, Terms
from .misfit import no_game, not_phi
from .normal_form import NormalForm, not_linear, polynomial_of
from .pairing import roles_by_gap, roles_by_index, tie_rows
from .roles import Candidates, Role, own_indices, shared_index
from .side import read_selection
from .simplices import check_nonnegative
from .statement import Quadratic, Row, Statement


class Reading:
    """A model's `game`, and the `selection` among its equilibria that the model asks for.

    `phi` is the objective as a gap, if it is one. `demands` are the constraints that only an
    equilibrium is sure to meet.
    """

    def __init__(self, statement: Statement) -> None:
        self.expander = statement.expander
        self._form = form = NormalForm(statement)
        self._candidates = candidates = Candidates(form)
        self.goal = form.goal(statement.goals[0]) if statement.goals else None
        switches = find_switches(candidates)
        sums = [each for each in form.quadratics if not tie_rows(candidates, _less_limit(each))]
        self.phi: Gap | None = None
        self._roles = roles = self._cast(sums)
        real = [
            column
            for role in roles
            for column in role.simplex.columns[: None if role.simplex.row else 1]
        ]
        check_nonnegative(statement, real)
        self.game = self._game()
        self.demands = [
            each.source for each in form.quadratics if self._demands_equilibrium(each, each in sums)
        ]
        self.demands += [switch.tightens.source for switch in switches]
        objective = None
        if self.goal and not self.phi:
            objective = form.exact_terms(statement.goals[0].body)
            if objective is None:
                raise not_phi(candidates, self.goal, roles)
        rows, self._switches = self._side_rows(switches, objective or {})
        sense = self.goal.sense if self.goal else 1
        self.selection, self._layout = read_selection(
            form, self.game, roles, rows, objective, sense
        )
        self.variables = [form.variables[column] for column in self._layout.columns]
        self._drop_copies_of_payoffs()

    def _drop_copies_of_payoffs(self) -> None:
        """The game has them now, and a solver keeps its last reading."""
        for role in self._roles:
            for row in role.rows:
                row.row.terms.clear()
        if self.phi and self.goal:
            self.goal.body = self._form.statement.goals[0].body = Polynomial()

    def _cast(self, sums: list[Quadratic]) -> list[Role]:
        form, candidates, goal = self._form, self._candidates, self.goal
        likeliest = next(candidates.castings(), None)
        if likeliest is None:
            raise no_game(candidates)
        if goal is not None:
            terms = Terms(form, goal.body)
            found = roles_by_gap(candidates, terms, likeliest) if terms.beside_values else None
            if found and goal.sense * found[1].weights[0] < 0:
                roles, self.phi = found
                return roles
            if not goal.is_linear:
                raise not_phi(candidates, goal, likeliest)
        bodies = [self._joined(sums, likeliest)] if sums else []
        for body in bodies + [form.reduced(each.body) for each in form.statement.retired_goals()]:
            if found := roles_by_gap(candidates, Terms(form, body), likeliest):
                return found[0]
        return roles_by_index(candidates)

    def _joined(self, sums: list[Quadratic], roles: list[Role]) -> Polynomial:
        """Conditions on whole players, added up with like signs."""
        total = Polynomial()
        for quadratic in sums:
            terms = Terms(self._form, quadratic.body)
            total.add(
                quadratic.body, float(np.sign(sum(terms.weights_for(role).sum() for role in roles)))
            )
        return total

    def _demands_equilibrium(self, quadratic: Quadratic, is_sum: bool) -> bool:
        """Refuse a quadratic constraint that an equilibrium may break."""
        if not is_sum:
            return True
        gap = Terms(self._form, quadratic.body).as_gap(self._roles)
        if gap is None or not quadratic.lower <= gap.constant <= quadratic.upper:
            raise not_linear(quadratic.source)
        ranges = np.repeat(scale_of(self.game).ranges, self.game.sizes) * gap.weights
        least, most = ranges[ranges < 0].sum(), ranges[ranges > 0].sum()
        return not quadratic.lower - least <= gap.constant <= quadratic.upper - most

    def _game(self) -> PolymatrixGame:
        blocks, own = self._candidates.payoffs(self._roles)
        sizes = [len(role.rows) for role in self._roles]
        members = [self._candidates.members(role.simplex) for role in self._roles]
        strategies = [
            _strategy_labels(each) if role.simplex.row else [each[0].name, f"1 - {each[0].name}"]
            for role, each in zip(self._roles, members, strict=True)
        ]
        players = [
            _player_label(each, role) for role, each in zip(self._roles, members, strict=True)
        ]
        is_named = (
            None not in players
            and players != list(range(len(sizes)))
            and len(set(players)) == len(sizes)
        )
        names = Names.from_text(sizes, players if is_named else None, strategies)
        return game_from(checked_store(sizes, stacks_of(blocks), np.concatenate(own)), names)

    def _side_rows(
        self, switches: list[Switch], objective: dict[int, Any]
    ) -> tuple[list[Row], list[Switch]]:
        """The rows beyond the game's; and the switches that, being unused, have no rows."""
        form, candidates = self._form, self._candidates
        own = [row for role in self._roles for row in role.rows]
        spent = {id(row.row) for row in own}
        spare = [
            row for rows in candidates.by_value.values() for row in rows if id(row.row) not in spent
        ]
        if spare:  # A row that is said twice is no side constraint.
            stated = {row.key for row in own}
            spent |= {id(row.row) for row in spare if row.key in stated}
        rows = [row for row in form.rows if id(row) not in spent]
        playing = {id(role.simplex) for role in self._roles}
        rows += [each.row for each in form.simplices if each.row and id(each) not in playing]
        uses = Counter(column for row in rows for column in form.others_in(row))
        inputs = set(objective).union(
            *form.definitions.values(),
            *(b.variables() for b in form.quadratic_definitions.values()),
        )
        lone = [
            each
            for each in switches
            if uses[each.binary] == 2
            and each.binary not in inputs
            and not form.variables[each.binary].fixed
        ]
        spent = {id(row) for each in lone for row in (each.forbids, each.tightens)}
        rows = [row for row in rows if id(row) not in spent]
        for switch in lone:
            share, slack = switch.loose_rows()
            rows += [share] if self._is_wide_enough(switch, slack) else [share, slack]
        return rows, lone

    def _is_wide_enough(self, switch: Switch, slack: Row) -> bool:
        """Whether the big-M is at least the most that its strategy can fall behind."""
        tied = self._candidates.tied[switch.strategy]
        limit = slack.upper if slack.lower == -inf else slack.lower
        room = float(limit / slack.terms[tied.value.column]) * tied.value.sign - tied.constant
        return bool(room >= self._largest_regrets[switch.strategy])

    @cached_property
    def _largest_regrets(self) -> dict[int, float]:
        columns = [column for role in self._roles for column in role.simplex.columns]
        return dict(zip(columns, np.concatenate(largest_regrets(self.game)), strict=True))

    def present_profile(self) -> list[Array] | None:
        """The variables' values as a start. A player with none is indifferent; None if all are."""
        layout = self._layout
        given = [
            0.0 if each is None else each.value or 0.0
            for each in self.variables[: layout.strategies]
        ]
        if not any(given):
            return None
        profile = list(
            split(
                self.game.sizes,
                np.array(given) / np.array(layout.factors[: layout.strategies], float),
            )
        )
        for role, mix in zip(self._roles, profile, strict=True):
            if (
                not role.simplex.row
                and self._form.variables[role.simplex.columns[0]].value is not None
            ):
                mix[1] = 1 - mix[0]
            elif not mix.any():
                mix[:] = 1 / len(mix)
        return profile

    def phi_at(self, mixes: Array, values: Array) -> float | None:
        """The objective's value, if it is a gap."""
        if self.phi is None:
            return None
        store = store_of(self.game)
        amounts = mixes * np.array(self._layout.factors[: len(mixes)], float)
        return self.phi.constant + float(
            self.phi.weights * amounts @ (values[store.owner] - store.earnings(mixes))
        )

    def assignment(self, vector: Array) -> list[tuple[Any, float]]:
        """Each variable's value, from the selection's vector."""
        form, statement, layout = self._form, self._form.statement, self._layout
        numbers = dict(
            zip(layout.columns, (vector * np.array(layout.factors, float)).tolist(), strict=True)
        )
        for switch in self._switches:
            numbers[switch.binary] = float(
                1 - switch.off if numbers[switch.strategy] else switch.off
            )
        waiting = [
            (column, polynomial_of(terms)) for column, terms in reversed(form.definitions.items())
        ]
        waiting += [
            (column, form.reduced(body)) for column, body in form.quadratic_definitions.items()
        ]
        for column, body in waiting:
            for free in body.variables() - numbers.keys():  # Nothing else has a say in it.
                numbers[free] = float(
                    np.clip(0.0, statement.floors[free], statement.ceilings[free])
                )
            numbers[column] = body.at(numbers)
        for column, number in numbers.items():  # Rounding must not break a bound.
            if form.variables[column] is not None and not form.variables[column].fixed:
                numbers[column] = min(
                    max(number, statement.floors[column].item()), statement.ceilings[column].item()
                )
        pairs = [
            (form.variables[column], number)
            for column, number in numbers.items()
            if form.variables[column] is not None
        ]
        for variable, expression in form.reports:
            known = {id(each): number for each, number in pairs}
            try:
                pairs.append((variable, float(value_of(replace_expressions(expression, known)))))
            except (ArithmeticError, ValueError):
                pairs.append((variable, np.nan))
        return pairs


def _less_limit(quadratic: Quadratic) -> Polynomial:
    limit = quadratic.upper if quadratic.upper < inf else quadratic.lower
    return replace(quadratic.body, constant=quadratic.body.constant - limit)


def _strategy_labels(variables: list[Any]) -> list[Any]:
    if any(variable.index() is None for variable in variables):
        return [variable.name for variable in variables]
    return [
        index[0] if len(index) == 1 else ",".join(map(str, index))
        for index in own_indices(variables)
    ]


def _player_label(variables: list[Any], role: Role) -> Any:
    """The index that a player's variables share, or else that of their block."""
    label = shared_index(variables) if role.simplex.row else variables[0].index()
    return variables[0].parent_block().index() if label is None else label
