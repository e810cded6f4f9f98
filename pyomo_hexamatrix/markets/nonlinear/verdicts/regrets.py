"""Bounds on the players' regrets by weak duality, which needs no convexity.

With r a player's reduced costs, and d any move that its limits and constraints allow, its cost
changes by at least

    r·d + Σ over its pieces of (f(u + d) − f(u) − ∇f(u)·d) − Σ over its constraints of |λ g|.

Each piece takes over the r of some of its variables, and `bisection` bounds its loss. Any other
variable is *flat*, and loses its r times its reach, as in a linear market.
"""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from ....expressions import intervals
from ....expressions.formulas import all_current
from ....expressions.intervals import Enclosure
from ....reading.ownership import NOBODY
from ....runtime.arrays import Array, Indices, Mask
from ....solution.certificate import MOST_REGRET
from ...verdicts.reach import ROUNDED_UP, Reach
from ..problem import ROUNDING, Evaluation, sizes_of
from ..search.system import MovingSystem
from .bisection import Placed, losses_of
from .lagrangian import Lagrangian
from .pieces import Cut

# A price taker at the margin has no stake. So a regret may also be this share of the player's own
# turnover, and for a player who does nothing, this share of the market's.
_SHARE_OF_TURNOVER = 1e-10
_SHARE_OF_MARKET = 1e-18
# A constraint limits a reach only if its coefficients are known to this share.
_KNOWN = 1e-9


class RegretBounds:
    """Bounds on the players' regrets at one point. The conditions that are `is_exact` lose nothing.

    Attributes
    ----------
    allowances, hints
        After `by`: the most regret that each player may have, and points with replies to try.
    """

    def __init__(
        self,
        system: MovingSystem,
        lagrangians: list[Lagrangian],
        here: Evaluation,
        conditions: Enclosure,
        is_exact: Mask | bool = False,
    ) -> None:
        self._problem = problem = system.problem
        self._market = market = problem.linear
        self._lagrangians = lagrangians
        self.here = here
        self.conditions = conditions
        self._is_exact = is_exact
        self.hints: dict[int, list[Array]] = defaultdict(list)
        rows, columns = problem.pattern
        binds = (market.choosers[rows] != NOBODY) & market.is_multiplier[columns]
        # Each player with each of its decisions, and once with each constraint that binds it.
        decisions = np.flatnonzero(market.choosers != NOBODY)
        pairs = np.unique(market.choosers[rows[binds]] * market.size + columns[binds])
        self._holders = np.append(market.choosers[decisions], pairs // market.size)
        self._held = np.append(decisions, pairs % market.size)
        self._has_constraints = bool(len(pairs))
        self._slacks = intervals.magnitude(conditions)

    @cached_property
    def _marginal_costs(self) -> Enclosure:
        """F without the multipliers. Those of redundant equations may be of any size."""
        if not self._has_constraints:
            return self.conditions
        return self._problem.enclosures_at(
            np.where(self._market.is_multiplier, 0.0, self.here.point)
        )[0]

    @cached_property
    def _turnovers(self) -> Array:
        """A multiplier counts only as far as the marginal costs in its constraint explain it."""
        market = self._market
        sizes = sizes_of(self._marginal_costs)
        amounts = np.abs(self.here.point)
        if self._has_constraints:
            decisions = np.flatnonzero(market.choosers != NOBODY)
            rates = abs(self._rates[decisions])
            explained = (sizes[decisions] @ rates) / rates.multiply(rates).sum(axis=0)
            amounts = np.where(market.is_multiplier, np.fmin(amounts, explained), amounts)
        return self._by_player(amounts * sizes)

    def _by_player(self, losses: Array) -> Array:
        sums = np.bincount(self._holders, losses[self._held], len(self._lagrangians))
        return ROUNDED_UP * sums.astype(float)

    def by(self, cut: Cut, lagrangians: dict[int, Lagrangian]) -> Array:
        """Valid for the players of whose `lagrangians` this is the cut."""
        market = self._market
        point = self.here.point
        count = len(self._lagrangians)
        falls, rises = self._distances.reshape(2, -1)
        box = intervals.plus(intervals.around(point), np.array([-falls, rises]))
        box = np.clip(box, *intervals.outward(market.lower, market.upper, intervals.AS_TYPED))
        # The last axis has the point, and then the box.
        nodes = cut.tape.enclosures(np.stack([intervals.around(point, ROUNDING), box], axis=2))
        stakes = np.abs(self.here.nodes[self._problem.curves.stake_slots])
        turnovers = self._turnovers
        floor = MOST_REGRET * stakes + _SHARE_OF_MARKET * turnovers.sum()
        self.allowances = floor + _SHARE_OF_TURNOVER * turnovers

        is_owned = np.zeros(market.size + 1, bool)
        piece_counts = np.zeros(count)
        for family in cut.families:
            is_owned[family.owned] = True
            piece_counts += np.bincount(family.players, minlength=count)
        self._is_owned = is_owned[:-1]
        costs = self.conditions.copy()
        is_exact = np.broadcast_to(self._is_exact, market.size).copy()
        excesses = np.zeros(count)
        for player, lagrangian in lagrangians.items():
            places = [self._problem.curves.places[column] for column in lagrangian.reduced_costs]
            costs[:, places] = nodes[
                :, cut.tape.slots_of(list(lagrangian.reduced_costs.values())), 0
            ]
            is_exact[places] = False
            excesses[player] = max(nodes[1, cut.tape.slots_of([lagrangian.excess])[0], 0], 0.0)
        tilts = self._tilt(cut, costs, is_exact)
        regrets = excesses + self._by_player(self._flat_losses(costs, is_exact))
        # The last entry serves the inputs that own no variable.
        costs = np.pad(costs, ((0, 0), (0, 1)))
        is_lowest = np.append(falls == 0, False)
        is_highest = np.append(rises == 0, False)
        for family in cut.families:
            placed = Placed(
                nodes[:, family.inputs, 0],
                nodes[:, family.inputs, 1],
                nodes[:, family.constants, 0],
                np.subtract(costs[:, family.owned], self._taken(tilts, family.inputs)),
                is_lowest[family.places],
                is_highest[family.places],
                family.is_alone,
                (floor / (4 * piece_counts))[family.players],
                (self.allowances / (4 * piece_counts))[family.players],
            )
            losses, hints = losses_of(family.shape, placed)
            regrets += ROUNDED_UP * np.bincount(family.players, losses, count)
            self._note_hints(
                family.players, family.places, np.where(np.isinf(losses), hints, np.nan)
            )
        return regrets

    def could_be_exact(self, regrets: Array) -> Mask:
        """The linear conditions of variables in no piece, which use up too much of an allowance."""
        market = self._market
        counts = self._by_player(np.ones(market.size))
        shares = np.where(regrets > self.allowances, self.allowances / (4 * counts + 1), np.inf)
        is_costly = self._last_flat_losses > np.append(shares, np.inf)[market.choosers]
        return np.asarray(is_costly & ~self._problem.has_curve)

    def _tilt(self, cut: Cut, costs: Enclosure, is_exact: Mask) -> dict[int, float]:
        """Add to the reduced costs a slight tilt τ from each form that can grow without end.

        The piece then has the slope −τ in that form, which its curvature absorbs. Each variable in
        the form gains τ times its weight, so that rounding cannot make an endless move pay.
        """
        falls, rises = self._distances.reshape(2, -1)
        tilts = {}
        for slot, weights, places in cut.forms:
            rates = np.array(all_current(weights), float)
            may_pay = np.array(
                [
                    np.isinf(falls[places]) & (costs[1, places] > 0),
                    np.isinf(rises[places]) & (costs[0, places] < 0),
                ]
            )
            is_needy = may_pay.any(axis=0) & ~self._is_owned[places] & (rates != 0)
            if is_needy.any() and not is_exact[places].any():
                signs = np.where(may_pay[1], 1.0, -1.0) * np.sign(rates)
                tilts[slot] = (
                    2
                    * signs[is_needy][0]
                    * (intervals.magnitude(costs[:, places]) / np.abs(rates))[is_needy].max()
                )
                gains = intervals.around(tilts[slot] * rates, 2 * intervals.AS_TYPED)
                costs[:, places] = intervals.plus(costs[:, places], gains)
        return tilts

    @staticmethod
    def _taken(tilts: dict[int, float], inputs: Indices) -> Array:
        """A form's tilt goes to the first piece that has it."""
        if not tilts:
            return np.zeros(inputs.shape)
        return np.reshape([tilts.pop(slot, 0.0) for slot in inputs.ravel().tolist()], inputs.shape)

    def _flat_losses(self, costs: Enclosure, is_exact: Mask) -> Array:
        """Of the constraints, and of the variables whose reduced cost no piece has taken over."""
        market = self._market
        is_flat = (market.choosers != NOBODY) & ~self._is_owned & ~is_exact
        savings = np.where(is_flat, [costs[1], -costs[0]], 0.0).ravel()
        distances = self._distances
        if self._has_constraints and np.isinf(distances[savings > 0]).any():
            reach = Reach(market, is_flat, self._rates)
            distances = reach.within(distances, savings, self._usable_slacks)
        gains = np.where((savings > 0) & (distances > 0), savings * distances, 0.0)
        self._last_flat_losses = gains.reshape(2, -1).max(axis=0)
        of_constraints = np.abs(self.here.point) * self._slacks
        return np.where(
            market.is_multiplier,
            np.where(self.here.point == 0, 0.0, of_constraints),
            self._last_flat_losses,
        )

    @cached_property
    def _distances(self) -> Array:
        """How far each entry of z can fall, and then rise."""
        market = self._market
        point = self.here.point
        limits = np.array([market.lower, market.upper])
        distances = ROUNDED_UP * np.abs(point - limits) + ROUNDING * np.abs(limits)
        distances[point == limits] = 0.0
        distances = distances.ravel()
        if (
            not self._has_constraints
            or np.isfinite(distances.reshape(2, -1)[:, market.choosers != NOBODY]).all()
        ):
            return distances
        reach = Reach(market, market.choosers != NOBODY, self._rates)
        return self._within_budgets(reach.one_by_one(distances, self._usable_slacks))

    def _within_budgets(self, distances: Array) -> Array:
        """A move that raises an affine cost by more than the others can lower it gains nothing."""
        market = self._market
        is_affine = np.array([*(each.has_affine_cost for each in self._lagrangians), False])
        if not (np.isinf(distances).reshape(2, -1) & is_affine[market.choosers]).any():
            return distances
        costs = self._marginal_costs
        savings = np.array([costs[1], -costs[0]])
        by_side = distances.reshape(2, -1)
        most_saved = np.where((savings > 0) & (by_side > 0), savings * by_side, 0.0).max(axis=0)
        budgets = np.append(
            self._by_player(np.where(market.is_multiplier, 0.0, most_saved)), np.inf
        )
        is_limited = is_affine[market.choosers] & (savings < 0) & np.isinf(by_side)
        return np.where(
            is_limited, ROUNDED_UP * budgets[market.choosers] / -savings, by_side
        ).ravel()

    @cached_property
    def _rates(self) -> Any:
        return self._problem.jacobian_at(self.here)

    @cached_property
    def _usable_slacks(self) -> Array:
        """Infinite for a constraint that is curved, or whose coefficients are not known well."""
        problem = self._problem
        curves = problem.curves
        slacks = self._slacks.copy()
        for lagrangian in self._lagrangians:
            slacks[[curves.places[column] for column in lagrangian.curved_constraints()]] = np.inf
        if len(curves.coefficients):
            rows, columns, nodes = curves.coefficients.T
            lowest, highest = problem.enclosures_at(self.here.point)[1][
                :, curves.tape.slots_of(nodes)
            ]
            slacks[columns[~(highest - lowest <= _KNOWN * np.abs(self._rates[rows, columns]))]] = (
                np.inf
            )
        return slacks

    def _note_hints(self, players: Indices, places: Indices, hints: Array) -> None:
        """For each player, one point with all its pieces' hints, and one with the first alone."""
        has_hint = (places >= 0) & ~np.isnan(hints)
        for player in np.unique(players[has_hint.any(axis=0)]).tolist():
            is_its = has_hint & (players == player)
            is_first = is_its & (np.arange(len(players)) == is_its.any(axis=0).argmax())
            for chosen in [is_its] if np.array_equal(is_its, is_first) else [is_its, is_first]:
                point = self.here.point.copy()
                point[places[chosen]] = hints[chosen]
                self.hints[player].append(point)
