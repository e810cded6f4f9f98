"""Share the work on one game between a scout and a chain."""

import numpy as np

from ....game.checks import Array
from ....game.kernel import random_state
from ..system import System
from .path import WORK, empty_path
from .restarts import HAS_TURNED, PATHS, PIVOTS, Walker, advance

_FIRST_QUANTUM = 100_000


class Portfolio:
    """Work is counted in arithmetic, not seconds, so that a seed fixes the answer."""

    def __init__(
        self, system: System, prior: Array, trace_first: bool, rng: np.random.Generator
    ) -> None:
        self._system, self._trace_first = system, trace_first
        players, strategies = len(system.starts) - 1, len(system.owner)
        # A basis takes memory only as far as it is used, and its rank cannot pass this.
        sizes = system.starts[1:] - system.starts[:-1]
        capacity = min(strategies, 2 * (strategies - int(sizes.max())) + 2) + players + 3
        self._scout, self._chain = (
            Walker(
                empty_path(system, size),
                prior.copy(),
                np.zeros(1),
                np.zeros(players, np.int64),
                np.zeros(4, np.int64),
                random_state(rng),
            )
            for size in (min(capacity, 20 * players), capacity)
        )
        self.equilibrium: Array | None = None

    @property
    def work(self) -> int:
        return int(self._scout.path.counters[WORK] + self._chain.path.counters[WORK])

    @property
    def pivots(self) -> int:
        return int(self._scout.counters[PIVOTS] + self._chain.counters[PIVOTS])

    def advance(self, work: int, pivots: int) -> None:
        last_work, last_pivot = self.work + work, self.pivots + pivots
        while self.equilibrium is None and self.work < last_work and self.pivots < last_pivot:
            walker = self._next_walker()
            quantum = min(max(_FIRST_QUANTUM, self.work // 4), last_work - self.work)
            if advance(
                self._system, walker, walker is self._scout, quantum, last_pivot - self.pivots
            ):
                self.equilibrium = walker.anchor

    def candidates(self) -> list[Array]:
        return [self._scout.anchor, self._chain.anchor]

    def _next_walker(self) -> Walker:
        scout, chain = self._scout, self._chain
        on_first_path = chain.counters[PATHS] <= 1
        if self._trace_first and on_first_path:
            return chain
        # A first path that has never turned back is likely to arrive.
        weight = 8 if on_first_path and not chain.counters[HAS_TURNED] else 1
        behind = weight * scout.path.counters[WORK] <= chain.path.counters[WORK]
        return scout if behind else chain
