"""Where the players stand at one point: how far each can move, and how much regret it may have."""

from functools import cached_property
from typing import Any

import numpy as np

from ....expressions import intervals
from ....expressions.intervals import Enclosure
from ....reading.ownership import NOBODY
from ....runtime.arrays import Array, Mask
from ....solution.certificate import MOST_REGRET
from ...verdicts.reach import ROUNDED_UP, Reach
from ..problem import ROUNDING, Evaluation, NonlinearMarket, sizes_of
from .lagrangian import Lagrangian

# A price taker at the margin has no stake. So a regret may also be this share of the player's own
# turnover, and for a player who does nothing, this share of the market's.
_SHARE_OF_TURNOVER = 1e-10
_SHARE_OF_MARKET = 1e-18
# A constraint limits a reach only if its coefficients are known to this share.
_KNOWN = 1e-9


class Footing:
    """`conditions` encloses F at the point. Those that are `is_exact` hold exactly there.

    An array *by side* has a row for a fall in each entry of z, and one for a rise.
    """

    def __init__(
        self,
        problem: NonlinearMarket,
        lagrangians: list[Lagrangian],
        here: Evaluation,
        conditions: Enclosure,
        is_exact: Mask,
    ) -> None:
        self.problem = problem
        self.here = here
        self.conditions = conditions
        self.is_exact = is_exact
        self._market = market = problem.linear
        self._lagrangians = lagrangians
        self._is_decision = market.choosers != NOBODY
        rows, columns = problem.pattern
        binds = self._is_decision[rows] & market.is_multiplier[columns]
        bound = np.unique(market.choosers[rows[binds]] * market.size + columns[binds])
        self._has_constraints = bool(len(bound))
        # Each player with each of its decisions, and once with each constraint that binds it.
        decisions = np.flatnonzero(self._is_decision)
        self._holders = np.append(market.choosers[decisions], bound // market.size)
        self._held = np.append(decisions, bound % market.size)

    def by_player(self, losses: Array) -> Array:
        """Each player's sum over its decisions and over the constraints that bind it."""
        sums = np.bincount(self._holders, losses[self._held], len(self._lagrangians))
        return ROUNDED_UP * sums.astype(float)

    def by_decision(self, of_players: Array, otherwise: Any) -> Any:
        """For each entry of z, its player's number. NOBODY is -1, and so gets the last."""
        return np.append(of_players, otherwise)[self._market.choosers]

    @cached_property
    def tolerances(self) -> Array:
        """The part of each allowance that a hump in a payoff may use."""
        stakes = np.abs(self.here.nodes[self.problem.curves.stake_slots])
        return np.asarray(MOST_REGRET * stakes + _SHARE_OF_MARKET * self._turnovers.sum())

    @cached_property
    def allowances(self) -> Array:
        """The most regret that each player may have."""
        return self.tolerances + _SHARE_OF_TURNOVER * self._turnovers

    @cached_property
    def _turnovers(self) -> Array:
        """A multiplier counts only as far as the marginal costs in its constraint explain it."""
        sizes = sizes_of(self._marginal_costs)
        amounts = np.abs(self.here.point)
        if self._has_constraints:
            decisions = np.flatnonzero(self._is_decision)
            rates = abs(self._jacobian[decisions])
            explained = (sizes[decisions] @ rates) / rates.multiply(rates).sum(axis=0)
            amounts = np.where(self._market.is_multiplier, np.fmin(amounts, explained), amounts)
        return self.by_player(amounts * sizes)

    @cached_property
    def _marginal_costs(self) -> Enclosure:
        """F without the multipliers. Those of redundant equations may be of any size."""
        if not self._has_constraints:
            return self.conditions
        unpriced = np.where(self._market.is_multiplier, 0.0, self.here.point)
        return self.problem.enclosures_at(unpriced)[0]

    @cached_property
    def distances(self) -> Array:
        """By side, how far a move that could gain can go."""
        market = self._market
        point = self.here.point
        limits = np.array([market.lower, market.upper])
        distances = ROUNDED_UP * np.abs(point - limits) + ROUNDING * np.abs(limits)
        distances[point == limits] = 0.0
        if not self._has_constraints or np.isfinite(distances[:, self._is_decision]).all():
            return np.asarray(distances)
        reach = Reach(market, self._is_decision, self._jacobian)
        reached = reach.one_by_one(distances.ravel(), self._usable_slacks)
        return self._within_budgets(reached.reshape(2, -1))

    def _within_budgets(self, distances: Array) -> Array:
        """A move that raises an affine cost by more than the others can lower it gains nothing."""
        has_affine_cost = np.array([each.has_affine_cost for each in self._lagrangians])
        is_open = np.isinf(distances) & self.by_decision(has_affine_cost, False)
        if not is_open.any():
            return distances
        savings = savings_at(self._marginal_costs)
        budgets = self.by_player(np.where(self._is_decision, _most_saved(savings, distances), 0.0))
        affordable = ROUNDED_UP * self.by_decision(budgets, np.inf) / -savings
        return np.where(is_open & (savings < 0), affordable, distances)

    def flat_losses(self, reduced_costs: Enclosure, is_flat: Mask) -> Array:
        """For each of these variables, its reduced cost times its reach."""
        savings = np.where(is_flat, savings_at(reduced_costs), 0.0)
        distances = self.distances
        if self._has_constraints and np.isinf(distances[savings > 0]).any():
            reach = Reach(self._market, is_flat, self._jacobian)
            distances = reach.within(distances.ravel(), savings.ravel(), self._usable_slacks)
        return _most_saved(savings, distances.reshape(2, -1))

    @cached_property
    def constraint_losses(self) -> Array:
        """|λ g| for each multiplier."""
        point = self.here.point
        losses = np.abs(point) * intervals.magnitude(self.conditions)
        return np.where(self._market.is_multiplier & (point != 0), losses, 0.0)

    @cached_property
    def _jacobian(self) -> Any:
        return self.problem.jacobian_at(self.here)

    @cached_property
    def _usable_slacks(self) -> Array:
        """Infinite for a constraint that is curved, or whose coefficients are not known well."""
        curves = self.problem.curves
        slacks = intervals.magnitude(self.conditions)
        for lagrangian in self._lagrangians:
            slacks[[curves.places[column] for column in lagrangian.curved_constraints()]] = np.inf
        if len(curves.coefficients):
            rows, columns, nodes = curves.coefficients.T
            _, enclosures = self.problem.enclosures_at(self.here.point)
            lowest, highest = enclosures[:, curves.tape.slots_of(nodes)]
            is_known = highest - lowest <= _KNOWN * np.abs(self._jacobian[rows, columns])
            slacks[columns[~is_known]] = np.inf
        return slacks


def savings_at(costs: Enclosure) -> Array:
    """By side, the most that a unit's move can save, at these marginal costs."""
    return np.array([costs[1], -costs[0]])


def _most_saved(savings: Array, distances: Array) -> Array:
    gains = np.where((savings > 0) & (distances > 0), savings * distances, 0.0)
    return np.asarray(gains.max(axis=0))
