"""Bound how far each piece of one shape can fall below a plane through its present value.

A piece f has its inputs at u, and may move them by d within a box. For a given slope r, its *loss*
is the most that this can be below 0:

    h(d) = f(u + d) − f(u) − ∇f(u)·d + r·d.

If f is convex, h(d) >= r·d. If it is also strongly convex near u, h is least near u, however wide
the box. Otherwise:

    cut the box at u
    repeat, for all boxes of all pieces at once
        bound h on each box: by its enclosure, and by Taylor's formula to first and second order
        drop each box whose bound is within the tolerance, or that breaks a constraint
        give up on a piece if h is too low at a feasible point, or if the effort runs out
        cut each other box in four, along its longest side

Sides are measured on a scale that is logarithmic in the distance from u, and finite at infinity.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ....expressions import intervals
from ....expressions.intervals import Enclosure
from ....runtime.arrays import Array, Indices, Mask
from ....runtime.clock import tick
from ...verdicts.reach import ROUNDED_UP
from .asymptotes import least_values, reach_an_end
from .convexity import are_convex
from .pieces import MOST_INPUTS
from .shapes import Enclosed, PieceShape, least_curvatures

# The Hessian is worked out for pieces of up to this many inputs.
_MOST_DIFFERENTIATED = 150
# Strong convexity is sought within this share of each input.
_NEAR = 1e-6
# Computed exponents may add up to this much over 1. A power f^(1 + η) is within η / e of f, where
# both are scaled to at most 1. So the second number, times the largest f, covers that many times.
_LEEWAY = 1e-14
_COST_OF_LEEWAY = 1e-12
# A tail is sought from these multiples of an input.
_TAILS = 4, 64, 1024, 16384
_WAYS = 4
_MOST_ROUNDS = 60
# The effort: this many boxes for each piece, and further ones that come to this many nodes.
_BOXES_PER_PIECE = 300
_MOST_NODES = 10**7
# A box is given up on if h is below 0 all over it, by this many times its range there.
_MARGIN = 10
# One pass encloses about this many nodes, which bounds the memory.
_NODES_PER_PASS = 2 * 10**5
# A box that lies wholly beyond this is not cut again.
_FARTHEST = 1e100


class Placed(NamedTuple):
    """Pieces at a point. The arrays are by input, or by constant, and then by piece.

    `centres` enclose u, and `slopes` enclose r. An input that `is_lowest` cannot fall at all, and
    one that `is_highest` cannot rise. One that `is_alone` has no other term, so that r = ∇f(u).
    A loss within the `tolerances` need not be bounded better. A convex piece hides no hump, so its
    loss need only be within the `allowances`.
    """

    centres: Enclosure
    boxes: Enclosure
    constants: Enclosure
    slopes: Enclosure
    is_lowest: Mask
    is_highest: Mask
    is_alone: Mask
    tolerances: Array
    allowances: Array

    def among(self, pieces: Indices) -> "Placed":
        return Placed._make(each[..., pieces] for each in self)

    def moves_to(self, boxes: Enclosure) -> Enclosure:
        moves = intervals.minus(boxes, self.centres)
        moves[0, self.is_lowest] = np.maximum(moves[0, self.is_lowest], 0.0)
        moves[1, self.is_highest] = np.minimum(moves[1, self.is_highest], 0.0)
        return moves


def losses_of(shape: PieceShape, placed: Placed) -> tuple[Array, Array]:
    """Each piece's loss; and where that is infinite, any inputs at which h was seen to be low."""
    losses = np.full(len(placed.tolerances), np.inf)
    hints = np.full(placed.centres.shape[1:], np.nan)
    step = max(_NODES_PER_PASS // (len(shape.graph.operations) * _WAYS), 1)
    spare_nodes = _MOST_NODES
    for first in range(0, len(losses), step):
        pieces = np.arange(first, min(first + step, len(losses)))
        losses[pieces] = _if_convex(shape, placed.among(pieces))
        # Along a flat ridge of a convex piece, bisection would do no better.
        is_enough = (
            losses[pieces] <= placed.allowances[pieces]
            if shape.size == 1
            else losses[pieces] < np.inf
        )
        rest = pieces[~is_enough]
        if len(rest) and shape.size <= MOST_INPUTS:
            search = _Bisection(shape, placed.among(rest))
            spare_nodes = search.run(spare_nodes)
            losses[rest] = np.minimum(losses[rest], search.losses)
            hints[:, rest] = search.hints
    return losses, hints


def _if_convex(shape: PieceShape, placed: Placed) -> Array:
    tick()
    if 1 < shape.size <= MOST_INPUTS and np.isinf(placed.boxes[1]).any():
        placed = _without_tails(shape, placed)
    nodes = shape.tape.enclosures(np.concatenate([placed.boxes, placed.constants], axis=1))
    extras = np.where(are_convex(shape, nodes), 0.0, np.inf)
    has_hessian = shape.size <= _MOST_DIFFERENTIATED
    if shape.size > 1 and extras.any():
        size = intervals.magnitude(nodes[:, shape.tape.slots_of([shape.function])[0]])
        extras = np.minimum(
            extras, np.where(are_convex(shape, nodes, _LEEWAY), _COST_OF_LEEWAY * size, np.inf)
        )
        if has_hessian and extras.any():
            extras[_has_positive_hessian(shape.enclosed(placed.boxes, placed.constants))] = 0.0
    losses = -_dot(placed.slopes, placed.moves_to(placed.boxes))[0]
    wide = np.flatnonzero((losses > placed.allowances) & (extras == 0))
    if has_hessian and len(wide):
        losses[wide] = np.minimum(losses[wide], _if_strongly_convex(shape, placed.among(wide)))
    return np.asarray(np.maximum(losses, 0.0) + extras)


def _without_tails(shape: PieceShape, placed: Placed) -> Placed:
    """An input need not go beyond where h only rises with it, as labour does beside a capacity."""
    tilts = _tilts(shape.enclosed(placed.centres, placed.constants), placed)
    boxes = placed.boxes.copy()
    for side, multiple in product(range(shape.size), _TAILS):
        if np.isinf(boxes[1, side]).any():
            tails = boxes.copy()
            tails[0, side] = np.minimum(
                multiple * (intervals.magnitude(placed.centres[:, side]) + 1), boxes[1, side]
            )
            over = shape.enclosed(tails, placed.constants)
            rises = (
                over.is_smooth
                & over.is_inside
                & (intervals.plus(over.gradient, tilts)[0, side] >= 0)
            )
            boxes[1, side, rises] = tails[0, side, rises]
    return placed._replace(boxes=boxes)


def _has_positive_hessian(enclosed: Enclosed) -> Mask:
    diagonal = np.diagonal(enclosed.hessian[0]).T
    widths = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    return np.asarray(enclosed.is_smooth & (least_curvatures(enclosed.hessian, widths) > 0))


def _if_strongly_convex(shape: PieceShape, placed: Placed) -> Array:
    """A convex h that is positive on the sides of a small box about u is so beyond them too."""
    middles = placed.centres.mean(axis=0)
    widths = _NEAR * np.where(middles == 0, 1.0, np.abs(middles))
    near = np.clip([middles - 2 * widths, middles + 2 * widths], *placed.boxes)
    around = shape.enclosed(near, placed.constants)
    gradients = intervals.plus(
        around.gradient, _tilts(shape.enclosed(placed.centres, placed.constants), placed)
    )
    # An input that h presses against its limit stays there.
    is_pressed = (placed.is_lowest & (gradients[0] >= 0)) | (
        placed.is_highest & (gradients[1] <= 0)
    )
    widths[is_pressed] = 0.0
    losses = ROUNDED_UP * (intervals.magnitude(placed.slopes) * widths).sum(axis=0)
    is_held = (least_curvatures(around.hessian, widths) >= 2 * losses) | is_pressed.all(axis=0)
    return np.where(around.is_smooth & is_held, losses, np.inf)


def _tilts(at_centres: Enclosed, placed: Placed) -> Enclosure:
    """r − ∇f(u)."""
    return np.where(placed.is_alone, 0.0, intervals.minus(placed.slopes, at_centres.gradient))


def _dot(one: Enclosure, other: Enclosure) -> Enclosure:
    return intervals.sums(intervals.times(one, other), np.zeros(1, np.int64))[:, 0]


class _Bisection:
    """After `run`, it has the `losses` and the `hints`."""

    def __init__(self, shape: PieceShape, placed: Placed) -> None:
        self._shape = shape
        self._placed = placed
        at_centres = shape.enclosed(placed.centres, placed.constants)
        self._values = at_centres.value
        self._tilts = _tilts(at_centres, placed)
        self._middles = np.clip(placed.centres.mean(axis=0), *placed.boxes)
        widths = np.minimum(placed.boxes[1] - placed.boxes[0], 1.0)
        self._scales = np.where(self._middles == 0, widths, np.abs(self._middles))
        # No bound can be better than the rounding of f(u).
        self._tolerances = placed.tolerances + 4 * (self._values[1] - self._values[0])
        self.losses = np.zeros(len(placed.tolerances))
        self.hints = np.full(self._middles.shape, np.nan)
        self._lowest = np.zeros(len(self.losses))

    def run(self, spare_nodes: int) -> int:
        """Return what is left of the spare effort."""
        nodes = len(self._shape.full_tape.nodes)
        boxes, pieces = self._orthants()
        own_boxes = _BOXES_PER_PIECE * len(self.losses)
        step = max(_NODES_PER_PASS // nodes, 1)
        for _ in range(_MOST_ROUNDS):
            boxes, pieces = self._cut(boxes, pieces)
            spare_nodes -= nodes * max(len(pieces) - own_boxes, 0)
            own_boxes = max(own_boxes - len(pieces), 0)
            if spare_nodes < 0:
                break
            spans = [slice(first, first + step) for first in range(0, len(pieces), step)]
            is_open = np.concatenate(
                [self._examine(boxes[..., span], pieces[span]) for span in spans]
            )
            is_beyond = (np.abs(boxes).min(axis=0) > _FARTHEST).any(axis=0)
            self.losses[pieces[is_open & is_beyond]] = np.inf
            is_open &= self.losses[pieces] < np.inf
            boxes = boxes[..., is_open]
            pieces = pieces[is_open]
            if not len(pieces):
                break
        self.losses[pieces] = np.inf
        return max(spare_nodes, 0)

    def _orthants(self) -> tuple[Enclosure, Indices]:
        placed = self._placed
        boxes = placed.boxes.copy()
        pieces = np.arange(len(self.losses))
        for side in range(self._shape.size):
            is_cut = ~(placed.is_lowest | placed.is_highest)[side, pieces]
            upper = boxes[..., is_cut]
            upper[0, side] = boxes[1, side, is_cut] = self._middles[side, pieces[is_cut]]
            boxes = np.concatenate([boxes, upper], axis=2)
            pieces = np.append(pieces, pieces[is_cut])
        return boxes, pieces

    def _cut(self, boxes: Enclosure, pieces: Indices) -> tuple[Enclosure, Indices]:
        positions = self._positions(boxes, pieces)
        sides = (positions[1] - positions[0]).argmax(axis=0)
        each = np.arange(len(pieces))
        shares = np.linspace(0, 1, _WAYS + 1)[:, None, None]
        cuts = self._inputs_at(positions[0] + shares * (positions[1] - positions[0]), pieces)
        cuts = np.clip(cuts, *boxes)[:, sides, each]
        cuts[[0, -1]] = boxes[:, sides, each]
        parts = np.repeat(boxes[None], _WAYS, axis=0)
        parts[:, 0, sides, each] = cuts[:-1]
        parts[:, 1, sides, each] = cuts[1:]
        return np.concatenate(parts, axis=2), np.tile(pieces, _WAYS)

    def _positions(self, inputs: Array, pieces: Indices) -> Array:
        """From -1 to 1, with u at 0."""
        moves = (inputs - self._middles[:, pieces]) / self._scales[:, pieces]
        logs = np.log1p(np.abs(moves))
        return np.asarray(np.sign(moves) * np.where(np.isinf(logs), 1.0, logs / (1 + logs)))

    def _inputs_at(self, positions: Array, pieces: Indices) -> Array:
        logs = np.minimum(np.abs(positions) / (1 - np.abs(positions)), np.log(10 * _FARTHEST))
        moves = np.sign(positions) * np.expm1(logs)
        return np.asarray(self._middles[:, pieces] + moves * self._scales[:, pieces])

    def _examine(self, boxes: Enclosure, pieces: Indices) -> Mask:
        """Which boxes must be cut again."""
        tick()
        placed = self._placed.among(pieces)
        centres = placed.centres
        has_centre = ((boxes[0] <= centres[1]) & (centres[0] <= boxes[1])).all(axis=0)
        hulls = np.array([np.minimum(boxes[0], centres[0]), np.maximum(boxes[1], centres[1])])
        over = self._shape.enclosed(np.where(has_centre, hulls, boxes), placed.constants)
        lowest, highest = self._heights(over, boxes, pieces)
        by_taylor, anchors, at_anchors = self._by_taylor(boxes, pieces, over, has_centre)
        bounds = np.fmax(lowest, by_taylor)
        if self._shape.size == 1:
            bounds = np.fmax(bounds, self._at_ends(boxes[:, 0], pieces, bounds))
        is_empty = over.is_outside | np.isinf(over.credits)
        bounds = np.where(is_empty, np.inf, bounds + over.credits)

        tolerances = self._tolerances[pieces]
        is_settled = bounds >= -tolerances
        np.maximum.at(self.losses, pieces[is_settled], -bounds[is_settled])
        self._note_low_points(anchors, pieces, at_anchors, is_settled)
        # No point is seen to meet an equation, but a small box that is low all over is as bad.
        depths = -(highest + over.credits + tolerances)
        is_hopeless = depths > _MARGIN * (highest - lowest)
        self.losses[pieces[is_hopeless & ~is_settled]] = np.inf
        return np.asarray(~is_settled)

    def _heights(self, enclosed: Enclosed, boxes: Enclosure, pieces: Indices) -> Enclosure:
        """h, where f is so enclosed."""
        rises = intervals.minus(enclosed.value, self._values[:, pieces])
        moves = self._placed.among(pieces).moves_to(boxes)
        return intervals.plus(rises, _dot(self._tilts[..., pieces], moves))

    def _by_taylor(
        self, boxes: Enclosure, pieces: Indices, over: Enclosed, has_centre: Mask
    ) -> tuple[Array, Enclosure, Enclosed]:
        """Bounds by an expansion about u, or in a box without u, about its *anchor*.

        The anchors are returned too, and the piece there.
        """
        placed = self._placed.among(pieces)
        tilts = self._tilts[..., pieces]
        gradients = intervals.plus(over.gradient, tilts)
        # Where h is monotone in an input, it is least on one face of the box.
        is_least = np.array([gradients[0] >= 0, gradients[1] <= 0])
        is_least &= np.isfinite(boxes) & over.is_inside
        faces = np.select([is_least[0], is_least[1]], [boxes[:1], boxes[1:]], boxes)
        middles = self._inputs_at(self._positions(faces, pieces).mean(axis=0), pieces)
        anchors = np.array([np.clip(middles, *faces)] * 2)
        at = self._shape.enclosed(anchors, placed.constants)

        moves = np.where(has_centre, placed.moves_to(faces), intervals.minus(faces, anchors))
        is_pressed = has_centre & (is_least & [placed.is_lowest, placed.is_highest]).any(axis=0)
        moves[:, is_pressed] = 0.0
        slopes = np.where(has_centre, placed.slopes, intervals.plus(at.gradient, tilts))
        falls = np.fmin(-_dot(gradients, moves)[0], _second_order_fall(slopes, over.hessian, moves))
        starts = np.where(has_centre, 0.0, self._heights(at, anchors, pieces)[0])
        may_expand = over.is_smooth & (has_centre | at.is_inside)
        return np.where(may_expand, starts - ROUNDED_UP * falls, -np.inf), anchors, at

    def _at_ends(self, boxes: Enclosure, pieces: Indices, bounds: Array) -> Array:
        """Bounds for the boxes that have none yet, and reach infinity or 0."""
        at_ends = np.full(len(pieces), -np.inf)
        is_needed = (bounds == -np.inf) & reach_an_end(boxes)
        if is_needed.any():
            pieces = pieces[is_needed]
            placed = self._placed.among(pieces)
            tilts = self._tilts[..., pieces]
            offsets = -intervals.plus(self._values[:, pieces], _dot(tilts, placed.centres))[::-1]
            at_ends[is_needed] = least_values(
                self._shape, boxes[:, is_needed], placed.constants, tilts[:, 0], offsets
            )
        return at_ends

    def _note_low_points(
        self, anchors: Enclosure, pieces: Indices, at: Enclosed, is_settled: Mask
    ) -> None:
        is_counted = ~is_settled & at.is_inside & np.isfinite(at.value).all(axis=0)
        heights = np.where(is_counted, self._heights(at, anchors, pieces)[1] + at.credits, np.inf)
        np.minimum.at(self._lowest, pieces, heights)
        is_lowest = heights == self._lowest[pieces]
        self.hints[:, pieces[is_lowest]] = anchors[0][:, is_lowest]
        self.losses[pieces[at.is_feasible & (heights < -2 * self._tolerances[pieces])]] = np.inf


def _second_order_fall(slopes: Enclosure, hessian: Enclosure, moves: Enclosure) -> Array:
    """The most that ``slopes·d + dᵀ H d / 2`` is below 0. NaN where a move has no end."""
    widths = intervals.magnitude(moves)
    curvatures = least_curvatures(hessian, np.where(np.isinf(widths), 0.0, widths))
    # By side, in units of the widths: how fast it falls at first, and how far it can go.
    rates = np.where(widths == 0, 0.0, np.array([slopes[1], -slopes[0]]) * widths)
    reaches = np.where(widths == 0, 0.0, np.maximum(np.array([-moves[0], moves[1]]), 0.0) / widths)
    lengths = np.where(curvatures > 0, np.clip(rates / curvatures, 0.0, reaches), reaches)
    gains = rates * lengths
    brakes = curvatures * lengths**2 / 2
    falls = np.where(
        lengths == 0, 0.0, gains - brakes + 8 * intervals.EPSILON * (np.abs(gains) + np.abs(brakes))
    )
    return np.asarray(np.maximum(falls, 0.0).max(axis=0).sum(axis=0))
