"""Branch and bound on the relaxation of the equilibrium MILP, with every bound checked.

HiGHS proposes multipliers, and `exact.duality` turns them into a bound that holds in the user's
numbers. So the LP is scaled by powers of two only, which rounds nothing; `ScaledGame` would.
"""

import heapq
from collections.abc import Callable
from fractions import Fraction
from itertools import count
from typing import Any

import numpy as np

from ...backends.compiled import CompiledModel
from ...backends.relaxation import Relaxation
from ...exact.duality import LinearRows, least_cost
from ...exact.linear import CONSTANT, Linear
from ...game.polymatrix import game_from, scale_of
from ...game.selection import Selection
from ...game.stacks import Stack
from ...game.store import Store
from ...models.milp import selection_milp
from ...runtime.arrays import Array
from ...solution.best import Incumbent
from ...solution.faces import OPEN, ZERO, Node, undecided
from ..base import Task

_NOISE = 1e-7
# The cost of an LP, and of an iteration for each row and column, in the kernels' units of work.
_SOLVE_WORK, _ITERATION_WORK = 1_500_000, 60


class RelaxationSearch:
    """Dives from the open node of highest bound. Each leaf is examined in exact arithmetic."""

    def __init__(
        self, task: Task, store: Store, incumbent: Incumbent, examine: Callable[[Node], None]
    ) -> None:
        self._task, self._incumbent, self._examine = task, incumbent, examine
        criteria, self._count = incumbent.criteria, len(store.own)
        units = _power_of_two(scale_of(game_from(store)).units)
        stacks = [Stack(i, j, blocks / units[i, None, None]) for i, j, blocks in store.stacks]
        self._store = Store(store.sizes, stacks, store.own / units[store.owner])
        extras = criteria.width - self._count - len(units)
        self._units = np.r_[np.ones(self._count), units, np.ones(extras)]
        objective, self._weight = self._scaled(criteria.objective)
        side = np.array([self._scaled(row)[0] for row in criteria.rows()]).reshape(
            -1, criteria.width + 1
        )
        selection = Selection(
            side[:, :-1],
            -side[:, -1],
            np.full(len(side), np.inf),
            (),
            np.zeros(criteria.width, bool),
            ("",) * extras,
        )
        self._model = model = CompiledModel(selection_milp(game_from(self._store), selection))
        self._cost, lower, upper = model.at({"cost": -objective[:-1]})
        self._program = Relaxation(model, {"cost": -objective[:-1]})
        self._rows = LinearRows(model.rows, model.columns, model.entries, lower, upper)
        places = model.unpack(np.arange(model.width, dtype=float))
        self._places = {name: each.astype(int) for name, each in places.items()}
        self._open: list[tuple[float, int, Node]] = []
        self._order, self._score, self._box = count(), incumbent.score, self._whole_box()
        self._dive: tuple[float, Node] | None = -np.inf, np.zeros(2 * self._count, np.int8)

    def _scaled(self, row: Linear) -> tuple[Array, float]:
        """The row in the LP's columns, its constant last, scaled to near 1 by a power of two."""
        entries = np.zeros(len(self._units) + 1)
        entries[list(row)] = list(map(float, row.values()))
        entries[:-1] *= self._units
        size = float(_power_of_two(np.abs(entries[:-1]).max() or 1.0))
        return entries / size, size

    def _whole_box(self) -> Array:
        box = np.array([np.zeros(self._model.width), np.ones(self._model.width)])
        ends = np.array(self._incumbent.boxes(), float).T / self._units
        ends = np.where(
            np.isnan(ends), [[-np.inf], [np.inf]], ends + 1e-12 * np.abs(ends) * [[-1], [1]]
        )
        columns = np.concatenate([self._places[name] for name in ("v", "extra")])
        box[:, columns] = ends[:, self._count :]
        return box

    def _in_score(self, least: float) -> Any:
        constant = self._incumbent.criteria.objective.get(CONSTANT, 0)
        return constant - Fraction(least) * Fraction(self._weight) if np.isfinite(least) else -least

    def _cutoff(self) -> float:
        if self._score is None:
            return np.inf
        cost = float(self._in_score(0.0) - self._score) / self._weight
        return cost + _NOISE * (1 + abs(cost))

    def _is_beaten(self, least: float) -> bool:
        score = self._incumbent.score
        return least == np.inf or (score is not None and self._in_score(least) <= score)

    def bound(self) -> float:
        costs = [entry[0] for entry in (*self._open[:1], self._dive) if entry]
        return float(self._in_score(min(costs, default=np.inf)))

    def advance(self, work: int) -> bool:
        """True once no node is left."""
        while work > 0:
            self._task.look_at_clock()
            if self._dive is None:
                if not self._open:
                    return True
                self._dive = heapq.heappop(self._open)[::2]
            work -= self._visit(*self._dive)
        return False

    def _visit(self, least: float, node: Node) -> int:
        if self._is_beaten(least):
            self._dive = None
            return 0
        if self._score != self._incumbent.score:
            self._score, self._box = self._incumbent.score, self._whole_box()
        box, (unplayed, tight) = self._box.copy(), (node == ZERO).reshape(2, -1)
        box[1, self._places["best"][unplayed]], box[0, self._places["best"][tight]] = 0.0, 1.0
        point, multipliers, iterations = self._program.within(
            box, self._cutoff(), self._task.seconds_left
        )
        if point is not None:
            least = max(least, least_cost(self._rows, self._cost, box, multipliers)[0])
        elif any(
            least_cost(self._rows, 0 * self._cost, box, sign * multipliers)[0] > 0
            for sign in (1, -1)
        ):
            least = np.inf
        if self._is_beaten(least):
            self._dive = None
        else:
            self._branch(least, node, point)
        return _SOLVE_WORK + iterations * _ITERATION_WORK * (self._model.height + self._model.width)

    def _branch(self, least: float, node: Node, point: Array | None) -> None:
        choices, store = undecided(node, self._count), self._store
        if not choices:
            self._examine(node)
            self._dive = None
            return
        strategy = choices[0]
        if point is not None:
            mixes = point[self._places["x"]]
            slacks = point[self._places["v"]][store.owner] - store.earnings(mixes)
            if (np.minimum(mixes, slacks) < _NOISE).all():
                played = mixes > _NOISE
                self._examine(np.where(np.r_[~played, played], ZERO, OPEN).astype(np.int8))
            strategy = choices[np.argmax((mixes * (slacks + _NOISE))[choices])]
        unplayed, tight = node.copy(), node.copy()
        unplayed[strategy], tight[self._count + strategy] = ZERO, ZERO
        heapq.heappush(self._open, (least, -next(self._order), unplayed))
        self._dive = least, tight


def _power_of_two(sizes: Any) -> Any:
    return np.ldexp(1.0, np.frexp(sizes)[1])
