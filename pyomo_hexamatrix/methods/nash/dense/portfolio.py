"""Share the work on one dense game between short paths, long paths, and splitting."""

import numpy as np

from ....runtime.arrays import Array
from ..system import System
from .path import WORK
from .restarts import HAS_TURNED, PATHS, PIVOTS, Walker, advance, new_walker
from .splitting import MOST_STRATEGIES, Splitting, is_opposed

_FIRST_QUANTUM = 100_000
_WORK_BEFORE_SPLITTING = 100_000_000
# Where splitting suits a game, it gets this many times the paths' work.
_SPLITTING_SHARE = 3


class Portfolio:
    """Work is counted in arithmetic, not seconds, so that a seed fixes the answer."""

    def __init__(
        self, system: System, prior: Array, trace_first: bool, rng: np.random.Generator
    ) -> None:
        self._system, self._trace_first, self._rng = system, trace_first, rng
        players, strategies = len(system.starts) - 1, len(system.owner)
        # A basis takes memory only as far as it is used, and its rank cannot pass this.
        widest = int((system.starts[1:] - system.starts[:-1]).max())
        self._capacity = min(strategies, 2 * (strategies - widest) + 2) + players + 3
        self._short = new_walker(system, min(self._capacity, 20 * players), prior, rng)
        self._long = new_walker(system, self._capacity, prior, rng)
        self._splitting: Splitting | None = None
        self._may_split = strategies <= MOST_STRATEGIES
        self.equilibrium: Array | None = None

    @property
    def work(self) -> int:
        paths = int(self._short.path.counters[WORK] + self._long.path.counters[WORK])
        return paths + (self._splitting.work if self._splitting else 0)

    @property
    def pivots(self) -> int:
        paths = int(self._short.counters[PIVOTS] + self._long.counters[PIVOTS])
        return paths + (self._splitting.pivots if self._splitting else 0)

    def advance(self, work: int, pivots: int) -> None:
        last_work, last_pivot = self.work + work, self.pivots + pivots
        self._consider_splitting()
        while self.equilibrium is None and (done := self.work) < last_work:
            quantum = min(max(_FIRST_QUANTUM, done // 4), last_work - done)
            if (pivots_left := last_pivot - self.pivots) <= 0:
                return
            splitting = self._splitting
            if splitting and splitting.work < _SPLITTING_SHARE * (done - splitting.work):
                splitting.advance(quantum, pivots_left)
                self.equilibrium = splitting.equilibrium
                continue
            walker = self._next_walker()
            if advance(self._system, walker, walker is self._short, quantum, pivots_left):
                self.equilibrium = walker.anchor

    def candidates(self) -> list[Array]:
        return [self._short.anchor, self._long.anchor]

    @property
    def _is_descending(self) -> bool:
        """A first path that has never turned back is likely to arrive."""
        return bool(self._long.counters[PATHS] <= 1 and not self._long.counters[HAS_TURNED])

    def _consider_splitting(self) -> None:
        is_due = self.work > _WORK_BEFORE_SPLITTING + len(self._system.owner) ** 3
        if self._may_split and is_due and not self._is_descending:
            self._may_split = False
            if is_opposed(self._system):
                self._splitting = Splitting(self._system, self._capacity, self._rng)

    def _next_walker(self) -> Walker:
        short, long = self._short, self._long
        if self._trace_first and long.counters[PATHS] <= 1:
            return long
        weight = 8 if self._is_descending else 1
        return short if weight * short.path.counters[WORK] <= long.path.counters[WORK] else long
