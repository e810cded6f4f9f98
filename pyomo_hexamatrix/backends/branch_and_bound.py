"""Branch and bound on a MILP's relaxation, with every bound checked.

    take the open node of least cost, and dive from it:
        solve the LP within the node's box
        turn its multipliers into a bound that holds whatever the LP solver's errors were
        drop the node if that bound is beaten; or else split it

HiGHS only proposes the multipliers, and `exact.duality` makes the bound. So the LP must be scaled
by powers of two only, which rounds nothing.

References
----------
A. Neumaier and O. Shcherbina, "Safe bounds in linear and mixed-integer linear programming",
Mathematical Programming 99 (2004), 283–296. doi:10.1007/s10107-003-0433-3.
"""

import heapq
from abc import ABC, abstractmethod
from itertools import count
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..exact.duality import LinearRows, least_cost
from ..runtime.arrays import Array
from .compiled import CompiledModel
from .relaxation import Relaxation

# A value this near to a whole number, or to 0, is taken for it by the LP solver.
NOISE = 1e-7
# The cost of an LP, and of an iteration for each row and column, in the kernels' units of work.
_SOLVE_WORK = 1_500_000
_ITERATION_WORK = 60


class Clock(Protocol):
    """The clock of the solve that the search is part of."""

    @property
    def seconds_left(self) -> float: ...

    def look_at_clock(self) -> None:
        """Raise if time is up."""


class Bounded(NamedTuple):
    """What the LP says of a node.

    `least` is a proved lower bound on the cost. The `reduced_costs` are proved too: the bound rises
    by at least their size for each unit that a variable is away from the cheaper end of its box.
    The `point` and the rows' `multipliers` are only the solver's word, and there may be no point.
    """

    least: float
    reduced_costs: Array
    point: Array | None
    multipliers: Array


class _OpenNode(NamedTuple):
    """A node with the bound that its ancestors proved. Of equal bounds, the newest sorts first."""

    least: float
    tie_breaker: int
    node: Any


class BranchAndBound(ABC):
    """Minimizes the model's cost. What a node is, is for a subclass to say."""

    def __init__(self, clock: Clock, model: CompiledModel, cost: Array, root: Any) -> None:
        self.work = 0
        self._clock = clock
        self._cost, lower, upper = model.at({"cost": cost})
        self._relaxation = Relaxation(model, {"cost": cost})
        self._rows = LinearRows(model.rows, model.columns, model.entries, lower, upper)
        self._heap: list[_OpenNode] = []
        self._tie_breakers = count(0, -1)
        # The node to visit next, which is not on the heap.
        self._dive: _OpenNode | None = _OpenNode(-np.inf, 0, root)

    @abstractmethod
    def box_of(self, node: Any) -> Array:
        """The lower and the upper limits of the variables."""

    @abstractmethod
    def target(self) -> float:
        """A node whose cost is proved to be at least this holds nothing of use."""

    @abstractmethod
    def children(self, node: Any, bounded: Bounded) -> list[Any]:
        """Nodes that hold all that is still of use in this one. The dive goes on in the last."""

    def add_cut(self, terms: dict[int, float], limit: float) -> None:
        """Require ``terms · z <= limit`` of every node from now on."""
        self._relaxation.add_cut(terms, limit)
        old = self._rows
        self._rows = LinearRows(
            rows=np.append(old.rows, np.full(len(terms), len(old.lower), old.rows.dtype)),
            columns=np.append(old.columns, np.array(list(terms), old.columns.dtype)),
            entries=np.append(old.entries, np.array(list(terms.values()), float)),
            lower=np.append(old.lower, -np.inf),
            upper=np.append(old.upper, float(limit)),
        )

    def least_open_cost(self) -> float:
        """A proved bound on the cost in every node that is left."""
        least = self._heap[0].least if self._heap else np.inf
        return min(least, self._dive.least) if self._dive else least

    def advance(self, work: int) -> bool:
        """Do about this much work. Return whether no node is left."""
        enough = self.work + work
        while self.work < enough and (self._dive or self._heap):
            self._clock.look_at_clock()
            if self._dive is None:
                self._dive = heapq.heappop(self._heap)
            # The node stays open during its visit, so that a Stop leaves a true bound.
            self._dive = self._visit(self._dive.least, self._dive.node)
        return not (self._dive or self._heap)

    def _visit(self, least: float, node: Any) -> _OpenNode | None:
        """Bound the node and split it. Return the child in which the dive goes on, if any."""
        target = self.target()
        if least >= target:
            return None
        bounded = self._bound(self.box_of(node), target)
        least = max(least, bounded.least)
        # Only a comparison that holds may drop a node: one with NaN never does.
        children = [] if least >= target else self.children(node, bounded)
        for child in children[:-1]:
            heapq.heappush(self._heap, _OpenNode(least, next(self._tie_breakers), child))
        return _OpenNode(least, 0, children[-1]) if children else None

    def _bound(self, box: Array, target: float) -> Bounded:
        """Solve the LP within the box, and prove what its multipliers allow."""
        # The solver goes a little past the target, so that the checked bound still reaches it.
        cutoff = target + NOISE * (1 + abs(target))
        point, multipliers, iterations = self._relaxation.within(
            box, cutoff, self._clock.seconds_left
        )
        size = len(self._rows.lower) + len(self._cost)
        self.work += _SOLVE_WORK + iterations * _ITERATION_WORK * size
        # Any multipliers give a valid bound, and a subclass can do without a point.
        multipliers = np.where(np.isfinite(multipliers), multipliers, 0.0)
        if point is None or not np.isfinite(point).all():
            least = np.inf if self._is_farkas_certificate(box, multipliers) else -np.inf
            return Bounded(least, np.zeros(len(self._cost)), None, multipliers)
        least, reduced_costs = least_cost(self._rows, self._cost, box, multipliers)
        return Bounded(least, reduced_costs, point, multipliers)

    def _is_farkas_certificate(self, box: Array, ray: Array) -> bool:
        """Whether the ray, with either sign, proves that the box holds no feasible point."""
        no_cost = np.zeros(len(self._cost))
        return any(least_cost(self._rows, no_cost, box, sign * ray)[0] > 0 for sign in (1, -1))
