"""The search for a better plan that, when it finds none, has proved that there is none.

`BranchAndBound` minimizes cost = −gains / unit. It drops each node whose checked bound,
`Bounded.least`, reaches the *target*: the cutoff as a cost, sharpened by `_pruning_level`. For any
other node, with the LP's point z:

    if z is whole, and the exact plan at z beats the cutoff: report that plan, and keep the node
    if the bound is within rounding of the target, redo it exactly, and drop the node if it ties
    narrow the integers' ranges by their reduced costs
    if an integer is fractional at z, branch on the one with the best pseudocosts
    or else, if an integer is not yet fixed, halve its range
    or else solve the node by the exact simplex method

Invariant: every plan that gains more than the cutoff is in an open node. That stays true if the
cutoff rises or a cut is added, so one search can answer a series of such questions.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import floor, gcd
from typing import NamedTuple

import numpy as np

from ...backends.branch_and_bound import NOISE, Bounded, BranchAndBound
from ...driver.run import Run
from ...exact.integer_programs import Unproven
from ...exact.linear import Exact, whole_row
from ...runtime.arrays import Array, Mask
from ..feasible_sets import FeasibleSet
from ..problem import Plan, worth
from .scaled import LARGEST_EXACT_INTEGER, ScaledProgram, as_cost, underflows

# In the kernels' units of work: the effort allowed to one proof, which takes 10 to 20 s.
MOST_WORK = 4 * 10**10
# In the same units, about what it takes to handle one entry of a row in exact arithmetic.
WORK_PER_EXACT_ENTRY = 1500
# Reduced-cost fixing leaves this much more room than it must, which covers its own rounding.
_FIXING_MARGIN = 1.001
# How far the pruning level goes towards the next worth that a plan can have. Any share below 1 is
# sound, and a higher one prunes more.
_NEARLY_ONE = Fraction(999, 1000)


class _Node(NamedTuple):
    """A box, and the branching that made it, from which a pseudocost is learnt.

    That moved the variable at `place` by `distance` from the parent's point: down if `side` is 0,
    and up if it is 1. A distance of 0 says that there is nothing to learn.
    """

    box: Array
    place: int = 0
    side: int = 0
    distance: float = 0.0
    parent_cost: float = 0.0


class Proof(BranchAndBound):
    """A search of one feasible set, with one vector of gains."""

    def __init__(
        self,
        run: Run,
        feasible: FeasibleSet,
        scaled: ScaledProgram,
        gains: Sequence[Exact],
    ) -> None:
        cost, self._unit = as_cost(gains)
        super().__init__(run, scaled.compiled(), cost, _Node(scaled.box))
        self._feasible = feasible
        self._scaled = scaled
        self._gains = gains
        self._cost_underflows = underflows(gains, float(self._unit))
        self._is_auxiliary = np.arange(len(gains)) >= feasible.region.declared_count
        self._cutoff: Exact | None = None
        self._pruning_level: Fraction | None = None
        self._found: Plan | None = None
        # For each side and variable: the rises in cost per unit moved, added up; and their count.
        self._rise_sums = np.zeros((2, len(gains)))
        self._rise_counts = np.zeros((2, len(gains)))

    def can_resume(self, gains: Sequence[Exact], cutoff: Exact | None) -> bool:
        """Whether the nodes that were dropped hold nothing for this question either."""
        is_no_lower = self._cutoff is None or (cutoff is not None and cutoff >= self._cutoff)
        return is_no_lower and gains == self._gains

    def better_plan(self, cutoff: Exact | None) -> Plan | None:
        """A plan that gains more than the cutoff. Raises Unproven once the effort is spent.

        The search goes on where the last one stopped.
        """
        if self._cost_underflows or self._scaled.underflows:
            # The checked bounds allow for rounding but not for this, so floats get no part.
            boxes = self._feasible.boxes
            return self._feasible.best_within(boxes, self._gains, cutoff, self._count_work)
        self._cutoff = cutoff
        self._pruning_level = None
        if cutoff is not None:
            self._pruning_level = _pruning_level(self._feasible, self._gains, cutoff)
        self._found = None
        # Any node costs more than this, so `advance` returns after each one that it bounds.
        while self._found is None and not self.advance(work=1):
            self._count_work(0)
        return self._found

    def _count_work(self, exact_entries: int) -> None:
        self._clock.look_at_clock()
        self.work += WORK_PER_EXACT_ENTRY * exact_entries
        if self.work > MOST_WORK:
            raise Unproven("The proof has used up its effort.")

    def box_of(self, node: _Node) -> Array:
        return node.box

    def target(self) -> float:
        """The pruning level as a cost, rounded up."""
        if self._pruning_level is None:
            return np.inf
        return float(np.nextafter(float(-self._pruning_level / self._unit), np.inf))

    def children(self, node: _Node, bounded: Bounded) -> list[_Node]:
        box = node.box.copy()
        if bounded.point is not None:
            point = np.clip(bounded.point, *box)
            self._learn_pseudocost(node, bounded.least)
            is_fractional = self._unfixed_integers(box) & (np.abs(point - point.round()) > NOISE)
            if not is_fractional.any() and self._finds_plan_at(point):
                return [_Node(box)]
            if self._is_tie(box, bounded):
                return []
            self._fix_by_reduced_costs(box, bounded)
            is_fractional &= (box[0] < point) & (point < box[1])
            if is_fractional.any():
                return self._branch(box, point, is_fractional, bounded.least)
        # The LP's point is of no more help.
        middles = box.mean(axis=0)
        can_be_halved = self._unfixed_integers(box) & (np.abs(middles) < LARGEST_EXACT_INTEGER)
        if can_be_halved.any():
            place = int(can_be_halved.argmax())
            return [_Node(half) for half in _halves(box, place, floor(middles[place]))]
        boxes = self._exact_boxes(box)
        self._found = self._feasible.best_within(boxes, self._gains, self._cutoff, self._count_work)
        return [] if self._found is None else [_Node(box)]

    def _unfixed_integers(self, box: Array) -> Mask:
        return np.asarray(self._scaled.is_integer & (box[0] < box[1]))

    def _finds_plan_at(self, point: Array) -> bool:
        """Take the plan at this whole point, if it is feasible and beats the cutoff."""
        self._count_work(len(self._rows.entries))
        plan = self._feasible.vertex_near(point)
        if plan is not None and (self._cutoff is None or worth(self._gains, plan) > self._cutoff):
            self._found = plan
        return self._found is not None

    def _is_tie(self, box: Array, bounded: Bounded) -> bool:
        """Whether the bound, which floats put just short of the target, reaches it exactly."""
        target = self.target()
        if self._pruning_level is None or bounded.least < target - NOISE * (1 + abs(target)):
            return False
        self._count_work(3 * len(self._rows.entries))
        weights = self._scaled.weights(bounded.multipliers, self._unit)
        highest = self._feasible.highest_within(self._exact_boxes(box), self._gains, weights)
        return highest <= self._pruning_level

    def _exact_boxes(self, box: Array) -> list[list[Exact]]:
        """The feasible set's own limits, with the integers' narrowed to the box."""
        boxes = list(self._feasible.boxes)
        ends = box.T.tolist()
        for place in self._feasible.integers:
            low, high = boxes[place]
            # The box in floats may reach beyond the limits of a huge integer.
            boxes[place] = [min(max(int(end), low), high) for end in ends[place]]
        return boxes

    def _fix_by_reduced_costs(self, box: Array, bounded: Bounded) -> None:
        """An integer moves at most (target − bound) / |reduced cost| from its cheaper end."""
        reduced_costs = np.where(self._scaled.is_integer, bounded.reduced_costs, 0.0)
        room = _FIXING_MARGIN * (self.target() - bounded.least)
        with np.errstate(divide="ignore"):
            reach = np.floor(room / np.abs(reduced_costs))
        box[1] = np.where(reduced_costs > 0, np.minimum(box[1], box[0] + reach), box[1])
        box[0] = np.where(reduced_costs < 0, np.maximum(box[0], box[1] - reach), box[0])

    def _learn_pseudocost(self, node: _Node, cost: float) -> None:
        rise = cost - node.parent_cost
        if node.distance and np.isfinite(rise):
            self._rise_sums[node.side, node.place] += max(rise, 0) / node.distance
            self._rise_counts[node.side, node.place] += 1

    def _branch(self, box: Array, point: Array, is_fractional: Mask, cost: float) -> list[_Node]:
        """On the variable with the largest product of expected rises. The nearer side is last."""
        # Each variable's history starts with one branching at the mean of all.
        mean_rise = (self._rise_sums.sum() + NOISE) / (self._rise_counts.sum() + 1)
        pseudocosts = (self._rise_sums + mean_rise) / (self._rise_counts + 1)
        distances = np.array([point % 1, 1 - point % 1])
        scores = (pseudocosts * distances).prod(axis=0)
        # The user's variables go first, since they determine the auxiliary ones for products.
        candidates = is_fractional & ~self._is_auxiliary
        if not candidates.any():
            candidates = is_fractional
        place = int(np.argmax(np.where(candidates, scores, -1.0)))
        halves = _halves(box, place, floor(point[place]))
        children = [
            _Node(half, place, side, distances[side, place], cost)
            for side, half in enumerate(halves)
        ]
        return sorted(children, key=lambda child: -child.distance)


def _halves(box: Array, place: int, last_of_lower: int) -> tuple[Array, Array]:
    lower = box.copy()
    lower[1, place] = last_of_lower
    upper = box.copy()
    upper[0, place] = last_of_lower + 1
    return lower, upper


def _pruning_level(feasible: FeasibleSet, gains: Sequence[Exact], cutoff: Exact) -> Fraction:
    """A level, at least the cutoff, such that no plan's worth is in (cutoff, level].

    If only integers gain, what a plan gains is a multiple of the gains' greatest common divisor.
    The level can then be nearly the next multiple above the cutoff.
    """
    if any(gain and place not in feasible.integers for place, gain in enumerate(gains)):
        return Fraction(cutoff)
    whole, scale = whole_row(gains)
    step = Fraction(gcd(*whole) or 1, scale)
    below_next_multiple = step * (cutoff // step + _NEARLY_ONE)
    return max(below_next_multiple, Fraction(cutoff))
