"""Derive bounds on z that every outcome obeys, if it costs no more than the best known one.

A box is *empty* if intervals show that some condition fails all over it, or that it costs too much.
To bound z[j], show that a *tail*, the box with z[j] beyond some number, is empty.

    repeat, while that gives a new bound
        for each infinite limit, try ever further tails, all at once
    for each limit that is still needed, cut the furthest tail into boxes until each is empty

A variable needs bounds if it is in a nonlinear term, unless that is a convex square in the cost.
Where the box reaches a singularity, a *sliver* along its side may be shown to be empty too.
"""

from collections.abc import Callable

import numpy as np

from ...expressions import intervals
from ...expressions.formulas import current
from ...expressions.graph import POWER
from ...expressions.intervals import Enclosure
from ...expressions.tape import Tape
from ...runtime.arrays import Array, Indices, Mask
from ...runtime.clock import tick
from ..problem import LeaderProblem
from .hazards import badly_scaled_nodes, singular_nodes

# A tail starts at one of these multiples of the size of the known values. A bound that is further
# out would strain a backend's tolerances.
_MULTIPLES = 1.1 * 4.0 ** np.arange(9)
_MOST_ROUNDS = 20
_SLIVER_STEPS = 16
# The effort of cutting tails, in rounds for each, and in boxes times nodes for all.
_MOST_CUTS = 40
_MOST_NODES = 10**6
# One pass encloses about this many nodes, which bounds the memory.
_NODES_PER_PASS = 10**6
# An infinite side is cut this many times as far out as its finite end, plus 1.
_STRIDE = 4.0


class Limits:
    """Its `box` has the lower and the upper limits of z.

    Attributes
    ----------
    missing, singular, badly_scaled
        The places of the variables that still need a limit, and of those in each of the `hazards`.
    """

    def __init__(self, problem: LeaderProblem, known: Array, most_cost: float) -> None:
        """`known` is the best outcome, or any point for a sense of scale."""
        market = problem.market
        curves = market.curves
        self._tape = Tape(curves.graph, [*problem.conditions, problem.cost], curves.places)
        self._condition_slots = self._tape.slots_of(problem.conditions)
        self._cost_slot = self._tape.slots_of([problem.cost])[0]
        self._most_cost = most_cost
        self._known = np.clip(known, market.linear.lower, market.linear.upper)
        self._curves = curves
        self.box = np.array([market.linear.lower, market.linear.upper])
        self._soft = market.soft_limits[..., None]
        # A check's multiplier stays at 0.
        self.box[:, market.is_check] = 0.0
        self._nodes_left = _MOST_NODES
        needed = _in_nonconvex_terms(problem)
        if np.isinf(self.box[:, needed]).any():
            with np.errstate(all="ignore"):
                self._shave()
                for side, place in np.argwhere(
                    np.isinf(self.box) & np.isin(np.arange(len(known)), needed)
                ):
                    if np.isinf(self.box[side, place]) and self._cut_off(side, place):
                        self._shave()
        self.missing = needed[np.isinf(self.box[:, needed]).any(axis=0)]
        with np.errstate(all="ignore"):
            self._shave_slivers(self._places_in(singular_nodes))
            self.singular = self._places_in(singular_nodes)
            self.badly_scaled = self._places_in(badly_scaled_nodes)

    def _places_in(self, hazard: Callable[[Tape, Enclosure, Mask], list[int]]) -> Indices:
        curves = self._curves
        tape = self._tape
        is_free = self.box[0] < self.box[1]
        moving = curves.graph.degrees(
            tape.nodes.tolist(), lambda each: is_free[curves.places[each]]
        )
        nodes = tape.enclosures(intervals.outward(self.box[0], self.box[1], intervals.AS_TYPED))
        columns = curves.graph.columns_in(hazard(tape, nodes, np.isin(tape.nodes, list(moving))))
        places = np.array([curves.places[column] for column in columns], np.int64)
        return places[is_free[places]]

    def _shave_slivers(self, among: Indices) -> None:
        """A sliver is a tail on a finite side. Bisection finds the thickest that is empty."""
        sides, numbers = np.nonzero(np.isfinite(self.box[:, among]))
        places = among[numbers]
        inner = self._known[places]
        for _ in range(_SLIVER_STEPS if len(places) else 0):
            starts = (self.box[sides, places] + inner) / 2
            is_empty = self._are_empty_tails(sides, places, starts)
            self.box[sides[is_empty], places[is_empty]] = starts[is_empty]
            inner = np.where(is_empty, inner, starts)

    def _starts(self, sides: Indices, places: Indices) -> Array:
        """By multiple and tail."""
        others = np.nan_to_num(self.box[1 - sides, places], posinf=0.0, neginf=0.0)
        sizes = np.maximum(np.maximum(np.abs(self._known[places]), np.abs(others)), 1.0)
        return np.asarray((2 * sides - 1) * _MULTIPLES[:, None] * sizes)

    def _shave(self) -> None:
        for _ in range(_MOST_ROUNDS):
            sides, places = np.nonzero(np.isinf(self.box))
            starts = self._starts(sides, places)
            is_empty = np.array([self._are_empty_tails(sides, places, row) for row in starts])
            is_bounded = is_empty.any(axis=0)
            if not is_bounded.any():
                return
            nearest = starts[is_empty.argmax(axis=0), np.arange(len(places))]
            self.box[sides[is_bounded], places[is_bounded]] = nearest[is_bounded]

    def _are_empty_tails(self, sides: Indices, places: Indices, starts: Array) -> Mask:
        is_empty = np.zeros(len(places), bool)
        step = max(_NODES_PER_PASS // len(self._tape.nodes), 1)
        for first in range(0, len(places), step):
            span = slice(first, first + step)
            count = len(places[span])
            tails = np.repeat(self.box[..., None], count, axis=2)
            tails[1 - sides[span], places[span], np.arange(count)] = starts[span]
            # The second pass gains by what the first has held at a limit.
            is_empty[span] = self._narrow(tails) | self._narrow(tails)
        return is_empty

    def _narrow(self, boxes: Enclosure) -> Mask:
        """Hold each variable at any limit that F presses it to. Return which boxes are empty."""
        tick()
        nodes = self._tape.enclosures(intervals.outward(boxes[0], boxes[1], intervals.AS_TYPED))
        lowest, highest = nodes[:, self._condition_slots]
        lower, upper = self._soft
        np.minimum(boxes[1], lower, out=boxes[1], where=lowest > 0)
        np.maximum(boxes[0], upper, out=boxes[0], where=highest < 0)
        is_empty = ((boxes[0] > boxes[1]) | (boxes[0] == np.inf) | (boxes[1] == -np.inf)).any(
            axis=0
        )
        return np.asarray(is_empty | (nodes[0, self._cost_slot] > self._most_cost))

    def _cut_off(self, side: int, place: int) -> bool:
        start = self._starts(np.array([side]), np.array([place]))[len(_MULTIPLES) // 2, 0]
        boxes = self.box[..., None].copy()
        boxes[1 - side, place] = start
        # How often each box has been cut along each entry of z.
        cuts = np.zeros(boxes.shape[1:])
        for _ in range(_MOST_CUTS):
            self._nodes_left -= len(self._tape.nodes) * boxes.shape[2]
            if self._nodes_left < 0:
                return False
            is_open = ~(self._narrow(boxes) | self._narrow(boxes))
            if not is_open.any():
                self.box[side, place] = start
                return True
            boxes, cuts = _halved(boxes[..., is_open], cuts[:, is_open], place)
        return False


def _halved(boxes: Enclosure, cuts: Array, spared: int) -> tuple[Enclosure, Array]:
    """Each box is cut along the side that has been cut least."""
    counts = np.where(boxes[0] < boxes[1], cuts, np.inf)
    counts[spared] = np.inf
    sides = counts.argmin(axis=0)
    each = np.arange(len(sides))
    lower, upper = boxes[:, sides, each]
    middles = np.select(
        [np.isinf(lower) & np.isinf(upper), np.isinf(lower), np.isinf(upper)],
        [0.0, upper - _STRIDE * (np.abs(upper) + 1), lower + _STRIDE * (np.abs(lower) + 1)],
        (lower + upper) / 2,
    )
    cuts[sides, each] += 1
    other = boxes.copy()
    boxes[1, sides, each] = other[0, sides, each] = middles
    return np.concatenate([boxes, other], axis=2), np.hstack([cuts, cuts])


def _in_nonconvex_terms(problem: LeaderProblem) -> Indices:
    curves = problem.market.curves
    graph = curves.graph
    is_fixed = problem.market.linear.is_fixed
    degrees = graph.degrees(
        [*curves.roots, problem.cost], lambda column: not is_fixed[curves.places[column]]
    )

    def is_convex_square(weight: float, node: int) -> bool:
        if graph.operations[node] != POWER or current(weight) < 0:
            return False
        base, exponent = graph.arguments[node]
        return degrees.get(base) == 1 and graph.typed_number(exponent) == 2

    terms = [node for root in curves.roots for _, node in graph.terms_of(root)]
    terms += [term[1] for term in graph.terms_of(problem.cost) if not is_convex_square(*term)]
    columns = graph.columns_in(node for node in terms if degrees.get(node) == 2)
    return np.array([curves.places[column] for column in columns], np.int64)
