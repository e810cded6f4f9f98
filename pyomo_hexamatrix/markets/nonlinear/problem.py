"""A market whose conditions are F(z) = M z + q + N(z), where N is any smooth function.

The limits, and what F[j] means, are as in `markets.problem`. A player minimizes its *cost*, which
is its objective or minus that.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...expressions import intervals
from ...expressions.graph import Graph
from ...expressions.intervals import Enclosure
from ...expressions.tape import Differentiator, Tape
from ...reading.conditions import NOBODY, Affine
from ...runtime.arrays import Array, Indices, Mask
from ...runtime.libraries import sparse
from ..problem import Market

# A point stands for any within this share of it: 128 units in the last place.
ROUNDING = 2.0**-45
# Where a slope is infinite at a limit, it is taken this far inside.
_NUDGE = 1e-10


class Binding(NamedTuple):
    """A constraint ``body <= 0`` or ``== 0``, which binds the owners of some `columns`."""

    body: Affine
    is_equation: bool
    multiplier: int
    columns: list[int]


@dataclass(frozen=True, eq=False)
class Curves:
    """N and the players' costs, as nodes of a graph. They are compiled once, for any Params.

    Attributes
    ----------
    places
        The place in z of each of the graph's columns.
    rows, roots
        The places j at which N[j] is not 0, and the node of each.
    costs, stakes
        The node of each player's cost; and that of the terms in it which the player can change.
    bindings
        The constraints on the players.
    coefficients
        A row for each derivative of a constraint's curve: the places of the decision and of the
        multiplier, and the node.
    sources
        The nodes of the user's nonlinear components, each with a title for messages.
    """

    graph: Graph
    places: list[int]
    rows: Indices
    roots: list[int]
    costs: list[int]
    stakes: list[int]
    bindings: list[Binding]
    coefficients: Indices
    sources: list[tuple[str, int]]

    @cached_property
    def differentiator(self) -> Differentiator:
        others = [*self._stated, *self.stakes, *self.coefficients[:, 2].tolist()]
        return Differentiator(self.graph, self.roots, others, self.places)

    @property
    def tape(self) -> Tape:
        return self.differentiator.tape

    @property
    def _stated(self) -> list[int]:
        return [*self.costs, *(node for _, node in self.sources)]

    @cached_property
    def root_slots(self) -> Indices:
        return self.tape.slots_of(self.roots)

    @cached_property
    def cost_slots(self) -> Indices:
        return self.tape.slots_of(self.costs)

    @cached_property
    def stake_slots(self) -> Indices:
        return self.tape.slots_of(self.stakes)

    @cached_property
    def required_slots(self) -> Indices:
        """All that must have a value. The derivative of log x has one at -1, but does not count."""
        return self.tape.slots_of(self.graph.below([*self.roots, *self._stated]))


class Evaluation(NamedTuple):
    """The whole z, F there, and the value of each node of the tape."""

    point: Array
    values: Array
    nodes: Array


@dataclass(frozen=True, eq=False)
class NonlinearMarket:
    """`linear` has M, q, the limits and the names, with the numbers that the Params have now.

    At its `firm_limits`, given as places and signs, F must be 0 as it is between the limits.
    `setters` has the user's component that is the condition of each price, by its place.
    """

    linear: Market
    curves: Curves
    firm_limits: list[tuple[int, int]]
    setters: dict[int, Any]

    def condition_title(self, place: int) -> str:
        """What the user calls the condition of this entry of z."""
        structure = self.linear.structure
        name = structure.names[place]
        if structure.owners[place] != NOBODY:
            return f"the first-order condition of {name}"
        return f"the condition {self.setters[place].name if place in self.setters else name}"

    @cached_property
    def has_curve(self) -> Mask:
        return np.isin(np.arange(self.linear.size), self.curves.rows)

    @cached_property
    def soft_limits(self) -> Array:
        """The lower and the upper limits at which F need not be 0. The others are infinite."""
        soft = np.array([self.linear.lower, self.linear.upper])
        for place, sign in self.firm_limits:
            soft[0 if sign > 0 else 1, place] = -sign * np.inf
        return soft

    @cached_property
    def is_check(self) -> Mask:
        """Which constraints have a multiplier that enters no condition."""
        rows, columns = self.pattern
        is_felt = np.bincount(columns[~self.linear.is_fixed[rows]], minlength=self.linear.size) > 0
        return self.linear.is_multiplier & ~is_felt

    @cached_property
    def _matrix(self) -> Any:
        return self.linear.conditions.floats[:, :-1].tocoo()

    @cached_property
    def pattern(self) -> tuple[Indices, Indices]:
        """The rows and columns of the Jacobian's terms, of which several may share an entry."""
        of_curves = self.curves.differentiator
        rows = np.append(self._matrix.row, self.curves.rows[of_curves.rows])
        return rows, np.append(self._matrix.col, of_curves.columns)

    @np.errstate(all="ignore")
    def at(self, point: Array) -> Evaluation | None:
        """None outside the domain of any function."""
        curves = self.curves
        nodes = curves.tape.values(point)
        values = (self.linear.conditions.wide @ np.append(point, np.longdouble(1))).astype(float)
        values[curves.rows] += nodes[curves.root_slots]
        is_defined = np.isfinite(nodes[curves.required_slots]).all() and np.isfinite(values).all()
        return Evaluation(point, values, nodes) if is_defined else None

    def slopes_at(self, here: Evaluation) -> Array:
        """The Jacobian's terms. One that is infinite, as that of √x is at 0, is taken nearby."""
        slopes = self.curves.differentiator.entries(here.nodes)
        is_finite = np.isfinite(slopes)
        if not is_finite.all():
            nodes = self.curves.tape.values(self.inside(here.point, _NUDGE))
            nearby = np.nan_to_num(self.curves.differentiator.entries(nodes), posinf=0, neginf=0)
            slopes = np.where(is_finite, slopes, nearby)
        return np.append(self._matrix.data, slopes)

    def jacobian_at(self, here: Evaluation) -> Any:
        return sparse.csr_array((self.slopes_at(here), self.pattern), (self.linear.size,) * 2)

    def inside(self, point: Array, share: float) -> Array:
        """The point, off each limit by this share of that limit or of 1, or else by a third."""
        lower = self.linear.lower
        upper = self.linear.upper
        margins = np.minimum(share * np.maximum(np.abs(point), 1.0), (upper - lower) / 3)
        return np.clip(point, lower + margins, upper - margins)

    def costs_at(self, here: Evaluation) -> Array:
        return here.nodes[self.curves.cost_slots]

    @np.errstate(all="ignore")
    def enclosures_at(self, point: Array) -> tuple[Enclosure, Enclosure]:
        """Of F and of each node of the tape, over all that is within rounding of the point."""
        curves = self.curves
        nodes = curves.tape.enclosures(intervals.around(point, ROUNDING))
        values, sizes = self.linear.values_at(point)
        errors = (ROUNDING + self.linear.conditions.relative_errors) * sizes
        conditions = intervals.outward(*np.array([values - errors, values + errors], float))
        of_curves = nodes[:, curves.root_slots]
        conditions[:, curves.rows] = intervals.plus(conditions[:, curves.rows], of_curves)
        return conditions, nodes


def sizes_of(enclosure: Enclosure) -> Array:
    """The size of a number's terms, as its enclosure within rounding of a point shows it."""
    return np.asarray((enclosure[1] - enclosure[0]) / (2 * ROUNDING))
