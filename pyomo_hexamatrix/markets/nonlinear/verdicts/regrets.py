"""Bounds on the players' regrets by weak duality, which needs no convexity.

With r a player's reduced costs, and d any move that its limits and constraints allow, its cost
changes by at least

    r·d + Σ over its pieces of (f(u + d) − f(u) − ∇f(u)·d) − Σ over its constraints of |λ g|.

Each piece takes over the r of some of its variables, and `bisection` bounds its loss. Any other
variable is *flat*, and loses its r times its reach, as in a linear market.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ....expressions import intervals
from ....expressions.formulas import all_current
from ....reading.ownership import NOBODY
from ....runtime.arrays import Array, Mask
from ...verdicts.reach import ROUNDED_UP
from ..problem import ROUNDING
from .bisection import Placed, losses_of
from .footing import Footing, savings_at
from .lagrangian import Lagrangian
from .pieces import Cut, Family

# The pieces together aim at this share of an allowance, and so do the flat variables.
_AIM = 1 / 4


class RegretBounds:
    """By one cut of some players' `lagrangians`.

    Attributes
    ----------
    regrets
        The bound for each player. It is infinite for those who are not in the cut.
    hints
        For some players, whole points with a reply that may be better.
    """

    def __init__(self, footing: Footing, cut: Cut, lagrangians: dict[int, Lagrangian]) -> None:
        market = footing.problem.linear
        self._footing = footing
        self._cut = cut
        self._at_point, self._over_box = self._enclosures()
        self._reduced_costs = footing.conditions.copy()
        self._is_flat = market.choosers != NOBODY
        for family in cut.families:
            self._is_flat[family.owned[family.owned >= 0]] = False
        self._is_exact = footing.is_exact.copy()
        self.regrets = np.full(len(footing.allowances), np.inf)
        for player, lagrangian in lagrangians.items():
            self.regrets[player] = self._take_up(lagrangian)
        self._tilts = dict(self._tilt_forms())
        self._flat_losses = footing.flat_losses(
            self._reduced_costs, self._is_flat & ~self._is_exact
        )
        self.regrets += footing.by_player(self._flat_losses + footing.constraint_losses)
        self.hints: dict[int, list[Array]] = defaultdict(list)
        self._add_pieces()

    def could_be_exact(self) -> Mask:
        """The linear conditions of flat variables that use up too much of an allowance."""
        footing = self._footing
        counts = footing.by_player(np.ones(len(self._flat_losses)))
        shares = _AIM * footing.allowances / (counts + 1)
        shares[self.regrets <= footing.allowances] = np.inf
        is_costly = self._flat_losses > footing.by_decision(shares, np.inf)
        return np.asarray(is_costly & ~footing.problem.has_curve)

    def _enclosures(self) -> Array:
        """Of the cut's tape: within rounding of the point, and over all moves."""
        market = self._footing.problem.linear
        point = self._footing.here.point
        falls, rises = self._footing.distances
        box = intervals.plus(intervals.around(point), np.array([-falls, rises]))
        box = np.clip(box, *intervals.outward(market.lower, market.upper, intervals.AS_TYPED))
        both = np.stack([intervals.around(point, ROUNDING), box], axis=2)
        return np.moveaxis(self._cut.tape.enclosures(both), 2, 0)

    def _take_up(self, lagrangian: Lagrangian) -> float:
        """An inlined one has its own reduced costs. Return by how much the cost may exceed it."""
        tape = self._cut.tape
        places = [self._footing.problem.curves.places[each] for each in lagrangian.reduced_costs]
        slots = tape.slots_of(list(lagrangian.reduced_costs.values()))
        self._reduced_costs[:, places] = self._at_point[:, slots]
        self._is_exact[places] = False
        [excess] = self._at_point[1, tape.slots_of([lagrangian.excess])]
        return max(float(excess), 0.0)

    def _tilt_forms(self) -> Iterator[tuple[int, float]]:
        """The slot of each form that can grow without end, with a slight *tilt* τ.

        Each variable in the form gains τ times its weight in its reduced cost, so that rounding
        cannot make an endless move pay. The piece has the slope −τ in the form, which its curvature
        absorbs.
        """
        costs = self._reduced_costs
        for slot, weights, places in self._cut.forms:
            rates = np.array(all_current(weights), float)
            is_endless = np.isinf(self._footing.distances[:, places])
            may_pay = is_endless & (savings_at(costs[:, places]) > 0)
            is_needy = may_pay.any(axis=0) & self._is_flat[places] & (rates != 0)
            if not is_needy.any() or self._is_exact[places].any():
                continue
            signs = np.where(may_pay[1], 1.0, -1.0) * np.sign(rates)
            needs = intervals.magnitude(costs[:, places]) / np.abs(rates)
            tilt = float(2 * signs[is_needy][0] * needs[is_needy].max())
            gains = intervals.around(tilt * rates, 2 * intervals.AS_TYPED)
            costs[:, places] = intervals.plus(costs[:, places], gains)
            yield slot, tilt

    def _add_pieces(self) -> None:
        count = len(self.regrets)
        pieces = sum(
            (np.bincount(each.players, None, count) for each in self._cut.families), np.zeros(count)
        )
        # An input that owns no variable has the place -1, and so gets the last entries.
        slopes = np.pad(self._reduced_costs, ((0, 0), (0, 1)))
        is_lowest, is_highest = np.pad(self._footing.distances == 0, ((0, 0), (0, 1)))
        for family in self._cut.families:
            shares = _AIM / pieces[family.players]
            placed = Placed(
                centres=self._at_point[:, family.inputs],
                boxes=self._over_box[:, family.inputs],
                constants=self._at_point[:, family.constants],
                slopes=np.subtract(slopes[:, family.owned], self._tilts_for(family)),
                is_lowest=is_lowest[family.places],
                is_highest=is_highest[family.places],
                is_alone=family.is_alone,
                tolerances=shares * self._footing.tolerances[family.players],
                allowances=shares * self._footing.allowances[family.players],
            )
            losses, hints = losses_of(family.shape, placed)
            self.regrets += ROUNDED_UP * np.bincount(family.players, losses, count)
            self._note_hints(family, np.where(np.isinf(losses), hints, np.nan))

    def _tilts_for(self, family: Family) -> Array:
        """A form's tilt goes to the first piece that has it."""
        slots = family.inputs.ravel().tolist()
        return np.reshape([self._tilts.pop(slot, 0.0) for slot in slots], family.inputs.shape)

    def _note_hints(self, family: Family, hints: Array) -> None:
        """For each player, one point with all its pieces' hints, and one with the first alone."""
        players = family.players
        has_hint = (family.places >= 0) & ~np.isnan(hints)
        for player in np.unique(players[has_hint.any(axis=0)]).tolist():
            is_its = has_hint & (players == player)
            is_first = is_its & (np.arange(len(players)) == is_its.any(axis=0).argmax())
            for chosen in [is_its] if np.array_equal(is_its, is_first) else [is_its, is_first]:
                point = self._footing.here.point.copy()
                point[family.places[chosen]] = hints[chosen]
                self.hints[player].append(point)
