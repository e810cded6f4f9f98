"""From a model of a market to its conditions, and from their solution back to the model.

Each player minimizes a cost c(z), which is its objective or minus that, over its own variables,
subject to constraints g(z) <= 0. The conditions F of `markets.problem` are the players' KKT
conditions:

    for a variable j of a player:  F[j] = ∂c/∂z[j] + Σ λ[k] ∂g[k]/∂z[j], over the k that bind it
    for a constraint k:            F[k] = -g[k](z), with its multiplier λ[k] >= 0

A constraint in a player's Block binds that player. One outside binds all whose variables it holds,
with one multiplier for all of them. Bounds become limits on z, and have no multiplier.

A total y = Σ a[j] z[j] is an entry of z too. A player counts its own effect on it by the chain
rule: ∂c/∂z[j] includes a[j] ∂c/∂y.
"""

from collections.abc import Sequence
from itertools import chain, repeat
from operator import neg
from typing import Any, NamedTuple

import numpy as np

from ...expressions.formulas import ParametricPolynomial, all_current
from ...expressions.polynomials import Polynomial
from ...game.errors import GameError
from ...reading.accounts import check_accounts
from ...reading.components import sense_of
from ...reading.conditions import Affine, Origin, Row, negated
from ...reading.ownership import NOBODY, Ownership
from ...runtime.arrays import Array, Indices
from ...runtime.clock import tick
from ..problem import Market, MarketStructure, PayoffTerms
from .prices import PriceSetter
from .terms import ONE, Terms


class _Dual(NamedTuple):
    """A constraint, the place of a multiplier of it, and the sign that Pyomo gives that."""

    constraint: Any
    place: int
    sign: float


class MarketReading:
    """A model of a market, which gives its `market` for any values of the Params.

    Unless it `keeps_totals`, they are multiplied out, and z has no entries for them.

    Attributes
    ----------
    variables
        The model's variables in use. They are the first entries of z.
    objectives
        One for each player.
    dropped
        The Complementarity conditions that are left out.
    follows_parameters
        Whether the reading still holds once a Param has changed.
    kept
        Where a method may keep what helps it solve this model again.
    """

    def __init__(
        self, ownership: Ownership, dropped: Sequence[Any] = (), keeps_totals: bool = True
    ) -> None:
        statement = ownership.statement
        self.ownership = ownership
        self.dropped = dropped
        self.expander = statement.expander
        self.objectives = ownership.objectives
        self.kept: dict[Any, Any] = {}
        columns = sorted(statement.used)
        self.variables = [statement.variables[column] for column in columns]
        if not self.variables:
            raise GameError("The model has no variables in its active components.")
        names = [variable.name for variable in self.variables]
        terms = Terms(columns, names, len(statement.variables))
        self._terms = terms
        self._senses = [float(sense_of(objective)) for objective in self.objectives]
        self._duals: list[_Dual] = []
        # By place: the sign with which each price is reported.
        self._prices = {terms.places[column]: 1.0 for column in ownership.unowned}
        self._has_shared_constraints = False

        choosers = np.array(ownership.choosers, np.int64)
        sums = ownership.totals if keeps_totals else {}
        totals = {column: self._add_total(body) for column, body in sums.items()}
        self._add_objectives(ownership, choosers, totals)
        limits, equations, constraints = _sorted_rows(ownership)
        explained = [self._add_limit(row) for row in limits]
        setter = PriceSetter(ownership, terms)
        left_out = set(map(id, dropped))
        setter.add_complements(
            [each for each in statement.complements if id(each.origin.source) not in left_out]
        )
        setter.match_equations(equations)
        explained += [row.origin for row in equations]
        first_multiplier = terms.size
        explained += [self._add_constraint(ownership, row) for row in constraints]
        for check in setter.checks:
            terms.add_multiplier(check.origin.source.name, negated(check.body), check.is_equation)
        check_accounts(statement, explained, columns, kept_whole=ownership.given)

        self.follows_parameters = setter.follows_parameters
        self._structure = MarketStructure(
            labels=ownership.labels,
            titles=ownership.titles,
            owners=np.append(choosers[columns], np.full(terms.size - len(columns), NOBODY)),
            names=terms.names,
            variables=len(columns),
            first_multiplier=first_multiplier,
            prices=self._prices if self.objectives else {},
            two_sided=self._two_sided(),
            has_shared_constraints=self._has_shared_constraints,
            totals=tuple(totals.values()),
        )
        self.market = self._at_present_values()

    def refresh(self) -> None:
        """Take up the Params' present values."""
        self.expander.formulas.refresh()
        self.market = self._at_present_values()

    def duals(self, point: Array) -> list[tuple[Any, float]]:
        """For each constraint, how its player's objective changes as its limit rises."""
        values = point.tolist()
        duals: dict[Any, float] = {}
        for constraint, place, sign in self._duals:
            duals[constraint] = duals.get(constraint, 0.0) + sign * values[place]
        return list(duals.items())

    def reduced_costs(self, market: Market, point: Array) -> list[tuple[Any, float]]:
        """The same for the bound at which a player's variable is."""
        values = self.conditions_at(market, point)
        is_held = (point == market.lower) | (point == market.upper)
        costs = np.where(is_held, values, 0.0).astype(float).tolist()
        # Subtracting from 0.0 gives 0.0 where negation would give -0.0.
        return [
            (variable, 0.0 - self._senses[owner] * cost)
            for variable, owner, cost in zip(
                self.variables, self._structure.owners.tolist(), costs, strict=False
            )
            if owner != NOBODY
        ]

    def conditions_at(self, market: Market, point: Array) -> Array:
        return np.asarray(market.values_at(market.with_totals(point))[0])

    def payoffs_at(self, point: Array) -> tuple[Array, Array]:
        """Each player's payoff, and the size of its terms."""
        payoffs = self.market.payoffs
        terms = payoffs.terms_at(point)
        return payoffs.totals(terms), payoffs.totals(np.abs(terms))

    def present_point(self, duals: Any) -> Array | None:
        """The variables' values and these duals, as a start. None if no variable has a value."""
        values = [variable.value for variable in self.variables]
        if all(value is None for value in values):
            return None
        point = np.zeros(self.market.size)
        point[: len(values)] = [value or 0.0 for value in values]
        for constraint, place, sign in self._duals:
            point[place] = sign * (duals.get(constraint) or 0.0)
        return self.market.with_totals(np.nan_to_num(point, posinf=0.0, neginf=0.0))

    def _two_sided(self) -> Indices:
        """A row for each constraint with two limits: the places of its two multipliers."""
        places: dict[Any, list[int]] = {}
        for dual in self._duals:
            places.setdefault(dual.constraint, []).append(dual.place)
        pairs = [sides for sides in places.values() if len(sides) == 2]
        return np.array(pairs, np.int64).reshape(-1, 2)

    def _at_present_values(self) -> Market:
        weights = self._payoffs.weights * np.array(all_current(self._weights), float)
        payoffs = self._payoffs._replace(weights=weights)
        return Market(self._structure, self._terms.matrix(), *self._terms.limits(), payoffs)

    def _add_total(self, body: Polynomial) -> int:
        """Add an entry y to z, with the condition ``y - body == 0``. Return its place."""
        column = self._terms.new_column("a total")
        self._terms.add_function(column, Affine({column: 1.0} | negated(Affine.of(body)).terms))
        return self._terms.places[column]

    def _add_objectives(
        self, ownership: Ownership, choosers: Indices, totals: dict[int, int]
    ) -> None:
        self._add_costs(ownership.short_bodies if totals else ownership.bodies, choosers, totals)
        if totals:
            self._add_own_effects(ownership, totals)

    def _add_costs(
        self, bodies: list[Polynomial], choosers: Indices, totals: dict[int, int]
    ) -> None:
        """Add the derivatives of each player's cost in its own variables, with the totals held.

        `totals` has the place of each, by its column.
        """
        # Every term becomes weight * left * right, with ONE for a missing factor. ONE and the
        # totals have negative columns, so `places` and `choosers` get last entries for them.
        lefts: list[int] = []
        rights: list[int] = []
        self._weights: list[Any] = []
        for body in bodies:
            tick()
            lefts += *body.left, *body.columns, ONE
            rights += *body.right, *[ONE] * (len(body.columns) + 1)
            self._weights += *body.weights, *body.coefficients, body.constant
        left = np.array(lefts, np.int64)
        right = np.array(rights, np.int64)
        counts = [len(body.weights) + len(body.columns) + 1 for body in bodies]
        players = np.repeat(np.arange(len(bodies)), counts)
        senses = np.array(self._senses)[players]
        last_places = [totals.get(column, ONE) for column in range(min(totals, default=ONE), 0)]
        places = np.array([*self._terms.places, *last_places], np.int64)
        choosers = np.append(choosers, [NOBODY] * len(last_places))
        # The product rule: w * z[a] * z[b] adds w * z[b] to F[a], and w * z[a] to F[b].
        for own, other in ((left, right), (right, left)):
            for sense in (1, -1):
                chosen = np.flatnonzero((choosers[own] == players) & (senses == sense))
                weights = map(self._weights.__getitem__, chosen.tolist())
                costs = map(neg, weights) if sense > 0 else weights
                self._terms.add(places[own[chosen]].tolist(), places[other[chosen]].tolist(), costs)
        # Its weights are only the signs, by which the Params' present values are multiplied.
        self._payoffs = PayoffTerms(players, places[left], places[right], senses)

    def _add_own_effects(self, ownership: Ownership, totals: dict[int, int]) -> None:
        """The chain rule: w * y * z[b] adds a[j] * w * z[b] to F[j], for each own j in total y."""
        terms = self._terms
        places = dict(enumerate(terms.places)) | totals | {ONE: ONE}
        for player, body in enumerate(ownership.short_bodies):
            tick()
            parts = ownership.own_parts(player)
            factors = chain(
                zip(body.left, body.right, body.weights, strict=True),
                zip(body.right, body.left, body.weights, strict=True),
                zip(body.columns, repeat(ONE), body.coefficients),
            )
            for total, other, weight in factors:
                if part := parts.get(total):
                    cost = -weight if self._senses[player] > 0 else weight
                    rows = [places[column] for column in part.columns]
                    effects = ParametricPolynomial.scaled(part.coefficients, cost)
                    terms.add(rows, [places[other]] * len(rows), effects)

    def _add_limit(self, row: Row) -> Origin:
        """A bound is ``sign * (variable - limit) <= 0``. A fixing is an equation, with sign 1."""
        [(column, sign)] = row.body.terms.items()
        place = self._terms.places[column]
        limit = -row.body.constant if sign > 0 else row.body.constant
        if sign > 0:
            self._terms.upper_limits[place].append(limit)
        if sign < 0 or row.is_equation:
            self._terms.lower_limits[place].append(limit)
        return row.origin

    def _add_constraint(self, ownership: Ownership, row: Row) -> Origin:
        """Add a multiplier, which enters the costs of the players that the row binds."""
        tick()
        terms = self._terms
        constraint = row.origin.source
        choosers = ownership.choosers
        host = ownership.owner(constraint)
        subjects = ownership.bound_by(row)
        multiplier = terms.add_multiplier(constraint.name, negated(row.body), row.is_equation)
        place = terms.places[multiplier]
        bound = [column for column in row.body.terms if choosers[column] in subjects]
        self._add_gradient(row, multiplier, bound)
        if subjects:
            sign = self._senses[min(subjects)] * (-1.0 if row.origin.is_floor else 1.0)
            self._duals.append(_Dual(constraint, place, sign))
            if host == NOBODY:
                self._prices[place] = sign
        self._has_shared_constraints |= len(subjects) > 1
        return row.origin

    def _add_gradient(self, row: Row, multiplier: int, columns: list[int]) -> None:
        """Add the multiplier times the row's derivative to the conditions of these columns."""
        places = self._terms.places
        entries = map(row.body.terms.__getitem__, columns)
        self._terms.add(
            map(places.__getitem__, columns), [places[multiplier]] * len(columns), entries
        )


def _sorted_rows(ownership: Ownership) -> tuple[list[Row], list[Row], list[Row]]:
    """The bounds and fixings; the equations that no player has a part in; and all other rows."""
    limits = []
    equations = []
    constraints = []
    for row in ownership.statement.rows:
        if row.origin.kind != "constraint":
            limits.append(row)
        elif ownership.sets_a_price(row):
            equations.append(row)
        else:
            constraints.append(row)
    return limits, equations, constraints
