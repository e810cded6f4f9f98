"""The form that many pieces share, such as one firm's profit in any hour.

A shape is a small graph. Its variables are the piece's *inputs*, which the player moves, and then
its *constants*, which it does not. So one pass encloses any number of boxes, of any of its pieces.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....expressions import intervals
from ....expressions.graph import POWER, PRODUCT, SUM, Graph
from ....expressions.intervals import EPSILON, FUNCTIONS, Enclosure
from ....expressions.tape import Tape
from ....runtime.arrays import Array, Mask

INPUT, GIVEN = "input", "given"


class Recipe(NamedTuple):
    """Pieces with equal recipes have one shape.

    A step is an operation and the numbers of earlier steps; or else `INPUT` or `GIVEN`, for the
    next input or constant. `function` is a step's number. So is each constraint's body, which comes
    with that of its multiplier, and with whether it is an equation.
    """

    steps: tuple[tuple[Any, ...], ...]
    function: int
    constraints: tuple[tuple[int, int, bool], ...]


class Enclosed(NamedTuple):
    """A function, its derivatives and its constraints over some boxes, which are the last axis.

    A box `is_smooth` if the function is, on a convex domain within it. It `is_inside` that domain
    as a whole, or `is_outside` as a whole, or neither. `credits` is the least of −Σ λ g at a
    feasible point, and infinite if there is none.
    """

    value: Enclosure
    gradient: Enclosure
    hessian: Enclosure
    is_smooth: Mask
    is_inside: Mask
    is_outside: Mask
    credits: Array
    is_feasible: Mask


class PieceShape:
    """Its `graph` has `size` inputs. `degrees` are in those."""

    def __init__(self, recipe: Recipe) -> None:
        self.graph = graph = Graph()
        self.size = sum(step == (INPUT,) for step in recipe.steps)
        self._width = self.size + sum(step == (GIVEN,) for step in recipe.steps)
        columns = {INPUT: iter(range(self.size)), GIVEN: iter(range(self.size, self._width))}
        nodes: list[int] = []
        for operation, *steps in recipe.steps:
            arguments = [nodes[step] for step in steps]
            if operation in columns:
                nodes.append(graph.variable(next(columns[operation])))
            elif operation == SUM:
                nodes.append(graph.sum((1.0, argument) for argument in arguments))
            elif operation == PRODUCT:
                nodes.append(graph.product(*arguments))
            elif operation == POWER:
                nodes.append(graph.power(*arguments))
            else:
                nodes.append(graph.function(operation, *arguments))
        self.function = nodes[recipe.function]
        self._constraints = [
            (nodes[body], nodes[price], is_equation)
            for body, price, is_equation in recipe.constraints
        ]
        self.degrees = graph.degrees([self.function], self._is_input)

    def _is_input(self, column: int) -> bool:
        return column < self.size

    @cached_property
    def tape(self) -> Tape:
        """Of the function alone."""
        return Tape(self.graph, [self.function], range(self._width))

    @cached_property
    def _gradient(self) -> list[int]:
        return self._gradient_of(self.function)

    @cached_property
    def _hessian(self) -> list[int]:
        return [entry for node in self._gradient for entry in self._gradient_of(node)]

    def _gradient_of(self, node: int) -> list[int]:
        gradient = self.graph.gradient(node, self._is_input)
        return [gradient.get(column, self.graph.zero) for column in range(self.size)]

    @cached_property
    def full_tape(self) -> Tape:
        of_constraints = [node for body, price, _ in self._constraints for node in (body, price)]
        roots = [self.function, *self._gradient, *self._hessian, *of_constraints]
        return Tape(self.graph, roots, range(self._width))

    def enclosed(self, boxes: Enclosure, constants: Enclosure) -> Enclosed:
        tape = self.full_tape
        nodes = tape.enclosures(np.concatenate([boxes, constants], axis=1))

        def of(roots: list[int]) -> Enclosure:
            return nodes[:, tape.slots_of(roots)]

        count = boxes.shape[2]
        credits = np.zeros(count)
        is_feasible = np.ones(count, bool)
        for body, price, is_equation in self._constraints:
            (lowest, least_price), (highest, _) = of([body, price])
            is_broken = (lowest > 0) | (is_equation & (highest < 0))
            credit = (
                0.0
                if is_equation
                else np.nan_to_num(np.maximum(-highest, 0.0) * least_price, posinf=0.0)
            )
            credits += np.where(is_broken, np.inf, credit * (1 - 4 * EPSILON))
            is_feasible &= (highest <= 0) & (not is_equation)
        hessian = of(self._hessian).reshape(2, self.size, self.size, count)
        return Enclosed(
            of([self.function])[:, 0],
            of(self._gradient),
            hessian,
            *self._domain(nodes),
            credits,
            is_feasible,
        )

    @cached_property
    def _restricted(self) -> list[int]:
        """The nodes that move, and may have no value."""
        operations = self.graph.operations
        return [
            node
            for node in self.degrees
            if operations[node] == POWER
            or (operations[node] in FUNCTIONS and FUNCTIONS[operations[node]].lowest > -np.inf)
        ]

    def _domain(self, nodes: Enclosure) -> tuple[Mask, Mask, Mask]:
        """An affine argument cuts a box along a plane, which leaves it convex."""
        count = nodes.shape[2]
        is_smooth = np.ones(count, bool)
        is_inside = np.ones(count, bool)
        is_outside = np.zeros(count, bool)
        is_positive = self._positives(nodes)
        for node in self._restricted:
            arguments = self.graph.arguments[node]
            given = nodes[:, self.full_tape.slots_of(arguments)]
            lowest, highest = given[:, 0]
            is_affine = self.degrees.get(arguments[0], 1) == 1
            is_above_zero = is_positive[arguments[0]]
            if self.graph.operations[node] == POWER:
                whole = intervals.whole_number_in(given[:, 1])
                is_fractional = np.floor(given[1, 1]) < given[0, 1]
                is_clear = (whole >= 0) | is_above_zero | ((whole < 0) & (highest < 0))
                is_within = is_clear | (lowest >= 0) | ((whole < 0) & (highest <= 0))
                is_smooth &= is_clear | (is_affine & (is_within | is_fractional))
                is_outside |= is_fractional & (highest < 0)
            else:
                _, least, most = FUNCTIONS[self.graph.operations[node]]
                is_within = (least <= lowest) & (highest <= most)
                is_above = is_above_zero if least == 0 else least < lowest
                is_smooth &= is_affine | (is_above & ((highest < most) | (most == np.inf)))
                is_outside |= (highest < least) | (most < lowest)
            is_inside &= is_within
        return is_smooth, is_inside, is_outside

    def _positives(self, nodes: Enclosure) -> dict[int, Mask]:
        """Where each node is above 0. 1/x is, though its enclosure may reach 0."""
        graph = self.graph
        below = graph.below([self.function])
        lowest = dict(zip(below, nodes[0, self.full_tape.slots_of(below)], strict=True))
        positives = {node: least > 0 for node, least in lowest.items()}
        for node in self.degrees:
            operation = graph.operations[node]
            arguments = graph.arguments[node]
            if operation == "exp":
                positives[node][:] = True
            elif operation == POWER:
                positives[node] |= positives[arguments[0]]
            elif operation == PRODUCT:
                positives[node] |= positives[arguments[0]] & positives[arguments[1]]
            elif operation == SUM:
                none_is_negative = np.all([lowest[each] >= 0 for each in arguments], axis=0)
                positives[node] |= none_is_negative & np.any(
                    [positives[each] for each in arguments], axis=0
                )
        return positives


def least_curvatures(hessian: Enclosure, widths: Array) -> Array:
    """For each box, a λ with ``dᵀ H d >= λ Σ (d / width)²`` for every H, and d within the widths.

    It is the least eigenvalue of the middle matrix, less the norm of the radii and of the rounding.
    A diagonal entry counts with its lower end, and an input of width 0 does not count.
    """
    size = len(widths)
    areas = intervals.around(widths[:, None] * widths[None, :], EPSILON)
    scaled = np.moveaxis(intervals.times(areas, hessian), 3, 1)
    if size == 1:
        return np.asarray(scaled[0, :, 0, 0])
    diagonal = np.arange(size)
    scaled[1][:, diagonal, diagonal] = scaled[0][:, diagonal, diagonal]
    is_finite = np.isfinite(scaled).all(axis=(0, 2, 3))
    scaled[:, ~is_finite] = 0.0
    middle = scaled.mean(axis=0)
    norms = np.linalg.norm(middle, axis=(1, 2))
    middle[:, diagonal, diagonal] += (widths.T == 0) * norms[:, None]
    # Both triangles enclose the same entries, and the eigenvalues are those of the lower.
    radii = np.linalg.norm(np.tril(scaled[1] - scaled[0]), axis=(1, 2))
    least = np.linalg.eigvalsh(middle)[:, 0] - radii - 10 * size**2 * EPSILON * norms
    return np.where(is_finite, least, -np.inf)
