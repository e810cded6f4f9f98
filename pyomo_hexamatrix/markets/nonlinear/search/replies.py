"""Look for a player's better reply, by SciPy's local searches from several starts.

The first starts are the *hints* that a failed proof leaves. The others are random, near and far.
Finding none proves nothing.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any
from warnings import catch_warnings, simplefilter

import numpy as np

from ....runtime.arrays import Array, Mask
from ....runtime.clock import tick
from ....runtime.libraries import optimize
from ..problem import Evaluation, NonlinearMarket, sizes_of
from .domain import within_domain

# The random starts lie these shares of each variable's size away. Set by hand.
_SPREADS = 1e-2, 0.3, 1.0, 1.0, 3.0, 10.0
_MOST_ITERATIONS = 60
# A search goes no further than this many times a variable's size, so that it ends at a feasible
# point.
_FARTHEST = 100
# SLSQP is dense. A player with constraints and more variables than this has only its starts tried.
_MOST_DENSE = 200
# A reply may break a constraint by this share of its size.
_FEASIBLE = 1e-9
# It must gain this many times what that breach and the rounding of the costs could explain.
_SAFETY = 100
# The cost given for a point outside the domain, as a multiple of the scale of the player's cost.
_OUTSIDE = 1e6


class Replier:
    """One player's problem, against the others' values at a point."""

    def __init__(self, problem: NonlinearMarket, here: Evaluation, player: int) -> None:
        market = problem.linear
        self._problem = problem
        self._player = player
        self._here = here
        self._own = np.flatnonzero(market.choosers == player)
        rows, columns = problem.pattern
        is_binding = (market.choosers[rows] == player) & market.is_multiplier[columns]
        self._constraints = np.unique(columns[is_binding])
        self._is_equation = np.isinf(market.lower[self._constraints])
        # Without the multipliers, F is the gradient of each cost, and each constraint's slack.
        self._base = np.where(market.is_multiplier, 0.0, here.point)
        self._last: Evaluation | None = None
        self._units = np.where(here.point[self._own] == 0, 1.0, np.abs(here.point[self._own]))
        conditions, nodes = problem.enclosures_at(here.point)
        self._sizes = sizes_of(conditions)[self._constraints]
        cost = nodes[:, problem.curves.stake_slots[player]]
        self._rounding = float(cost[1] - cost[0])
        self._cost = self._cost_at(here)

    def better_reply(
        self, hints: list[Array], rng: np.random.Generator, most_starts: int
    ) -> tuple[Array, float] | None:
        """The whole z with the best reply that was found, and its gain; or None."""
        best = None
        for start in islice(self._starts(hints, rng), most_starts):
            for x in (start, self._descended(start)):
                gain = self._gain(x)
                if gain > (best[1] if best else 0.0):
                    best = x, gain
        if best is None:
            return None
        point = self._here.point.copy()
        point[self._own] = best[0]
        return point, best[1]

    def _starts(self, hints: list[Array], rng: np.random.Generator) -> Iterator[Array]:
        market = self._problem.linear
        own = self._own
        lower = market.lower[own]
        upper = market.upper[own]
        x = self._here.point[own]
        yield from (hint[own] for hint in hints)
        for spread in _SPREADS:
            yield np.clip(x + spread * self._units * rng.normal(size=len(own)), lower, upper)
        # Far out, where a payoff is flat, the point's own size says nothing.
        nearest = np.where(np.isin(np.arange(market.size), own), 0.0, self._base)
        if inside := within_domain(self._problem, nearest):
            yield inside.point[own]
        is_bounded = np.isfinite(upper - lower)
        for _ in _SPREADS if is_bounded.any() else ():
            yield np.where(is_bounded, rng.uniform(*np.where(is_bounded, [lower, upper], 0.0)), x)

    def _at(self, x: Array) -> Evaluation | None:
        if self._last is None or not np.array_equal(self._last.point[self._own], x):
            tick()
            point = self._base.copy()
            point[self._own] = x
            self._last = self._problem.at(point)
        return self._last

    def _cost_at(self, there: Evaluation) -> float:
        """Without the terms that the player cannot change, which could drown a gain."""
        return float(there.nodes[self._problem.curves.stake_slots[self._player]])

    def _gain(self, x: Array) -> float:
        """0 unless it is feasible, and surely better."""
        there = self._at(x)
        if there is None:
            return 0.0
        slacks = there.values[self._constraints]
        breaches = np.where(self._is_equation, np.abs(slacks), np.maximum(-slacks, 0.0))
        if (breaches > _FEASIBLE * np.maximum(self._sizes, self._sizes_at(there))).any():
            return 0.0
        gain = self._cost - self._cost_at(there)
        explained = self._rounding + np.abs(self._here.point[self._constraints]) @ breaches
        return (
            gain
            if gain > _SAFETY * explained + _FEASIBLE * abs(self._cost) * breaches.any()
            else 0.0
        )

    def _sizes_at(self, there: Evaluation) -> Array:
        return np.asarray(np.abs(self._gradients(there)) @ np.abs(there.point[self._own]))

    def _gradients(self, there: Evaluation | None) -> Any:
        """Of the slacks."""
        if there is None or not len(self._constraints):
            return np.zeros((len(self._constraints), len(self._own)))
        return -self._problem.jacobian_at(there)[self._own][:, self._constraints].T

    def _descended(self, start: Array) -> Array:
        """It works in units of the start, with a cost near 1."""
        market = self._problem.linear
        first = self._at(start)
        is_constrained = bool(len(self._constraints))
        if first is None or (is_constrained and len(start) + len(self._constraints) > _MOST_DENSE):
            return start
        units = np.where(start == 0, self._units, np.abs(start))
        scale = float(np.abs(first.values[self._own]) @ units) + abs(self._cost) or 1.0
        within = np.array([start - _FARTHEST * units, start + _FARTHEST * units])
        limits = np.clip(within, market.lower[self._own], market.upper[self._own])

        def at(shares: Array) -> Evaluation | None:
            return self._at(np.clip(shares * units, *limits))

        def cost(shares: Array) -> tuple[float, Array]:
            there = at(shares)
            if there is None:
                return _OUTSIDE, np.zeros(len(shares))
            return self._cost_at(there) / scale, there.values[self._own] * units / scale

        def constraint(kind: str, rows: Mask) -> dict[str, Any]:
            def slacks(shares: Array) -> Array:
                return (at(shares) or first).values[self._constraints[rows]]

            def gradients(shares: Array) -> Array:
                return np.asarray(self._gradients(at(shares) or first).toarray()[rows] * units)

            return {"type": kind, "fun": slacks, "jac": gradients}

        kinds = ("eq", self._is_equation), ("ineq", ~self._is_equation)
        with catch_warnings():
            simplefilter("ignore")  # SLSQP warns of each step that it has to clip.
            found = optimize.minimize(
                cost,
                start / units,
                jac=True,
                method="SLSQP" if is_constrained else "L-BFGS-B",
                bounds=optimize.Bounds(limits[0] / units, limits[1] / units),
                constraints=[constraint(kind, rows) for kind, rows in kinds if rows.any()],
                tol=_FEASIBLE / 1000,
                options={"maxiter": _MOST_ITERATIONS},
            )
        return np.asarray(np.clip(found.x * units, *limits))
