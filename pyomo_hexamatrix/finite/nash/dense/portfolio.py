"""Share the work on one dense game between short paths and long paths.

    until one of them has an equilibrium:
        give a turn to the one that is behind its share of the work

Each is set up when its first turn comes, since a small game ends in the first.
"""

import numpy as np

from ....runtime.arrays import Array
from ....runtime.slices import LARGEST_LIMIT
from ..system import System
from .restarts import LongPaths, Restarts, ShortPaths

# A turn is this much work, about 20 µs, or a quarter of all so far. So few pass through Python.
_SHORTEST_TURN = 100_000
# With `trace_first`, the prior's path gets all the work for this many pivots, about the length of a
# zero-sum game's path at 3x100. After that it does while the path's parameter s only falls.
_TRACED_PIVOTS_PER_STRATEGY = 3
# While s has only fallen on the first long path, that gets this many times the short paths' work.
# With equal shares, zero-sum games took 1.6 times the work.
_FALLING_SHARE = 8


class Portfolio:
    """If `trace_first`, the path from the prior has a head start on all others."""

    def __init__(
        self, system: System, prior: Array, trace_first: bool, rng: np.random.Generator
    ) -> None:
        self.equilibrium: Array | None = None
        self.work = 0
        self.pivots = 0
        self._system = system
        self._prior = prior.copy()
        self._trace_first = trace_first
        self._rng = rng
        self._short: ShortPaths | None = None
        self._long: LongPaths | None = None

    def advance(self, work: int, pivots: int) -> None:
        """Search for about this much more work, and at most this many more pivots."""
        work_limit = self.work + work
        pivot_limit = min(self.pivots + pivots, LARGEST_LIMIT)
        while self.equilibrium is None and self.work < work_limit and self.pivots < pivot_limit:
            member = self._next_member()
            work_before = member.work
            pivots_before = member.pivots
            member.pivot_limit = member.pivots + pivot_limit - self.pivots
            turn = min(max(_SHORTEST_TURN, self.work // 4), work_limit - self.work)
            member.advance(turn)
            self.work += member.work - work_before
            self.pivots += member.pivots - pivots_before
            if member.has_arrived:
                self.equilibrium = member.mixes

    def candidates(self) -> list[Array]:
        """Profiles that may have low regret."""
        return [paths.mixes for paths in (self._short, self._long) if paths is not None]

    def _next_member(self) -> Restarts:
        short_work = self._short.work if self._short else 0
        long_work = self._long.work if self._long else 0
        if self._trace_first and self._is_tracing_prior():
            return self._long_paths()
        share = _FALLING_SHARE if self.has_s_only_fallen() else 1
        return self._short_paths() if share * short_work <= long_work else self._long_paths()

    def _is_tracing_prior(self) -> bool:
        if self._long is None or self.has_s_only_fallen():
            return True
        pivots = _TRACED_PIVOTS_PER_STRATEGY * self._system.strategy_count
        return self._long.paths == 1 and self._long.pivots < pivots

    def has_s_only_fallen(self) -> bool:
        """A first long path that has never turned back is likely to arrive."""
        return self._long is None or (self._long.paths <= 1 and not self._long.s_has_risen)

    def _short_paths(self) -> ShortPaths:
        if self._short is None:
            self._short = ShortPaths(self._system, self._prior, self._rng)
        return self._short

    def _long_paths(self) -> LongPaths:
        if self._long is None:
            self._long = LongPaths(self._system, self._prior, self._rng, self._trace_first)
        return self._long
