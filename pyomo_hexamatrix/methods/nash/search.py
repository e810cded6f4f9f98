"""Search each connected component of a game by the means that suits it."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ...game.checks import Array, Indices
from .graph import Graph
from .portfolio import Portfolio
from .regions import Regions
from .system import System, earn, regrets, strategies_of, subgame

# About 20 ms of arithmetic, between looks at the clock.
_SLICE = 50_000_000
_SET_UP = 500_000


@dataclass(frozen=True, eq=False)
class _Part:
    players: Indices
    strategies: Indices
    system: System
    search: Portfolio | Regions


class Search:
    """`mixes` holds each component's equilibrium, or else its least-regret profile so far."""

    def __init__(
        self,
        whole: System,
        graph: Graph,
        units: Array,
        start: Array,
        trace_first: bool,
        rng: np.random.Generator,
    ) -> None:
        self._whole, self._graph, self._units = whole, graph, units
        self._trace_first, self._rng = trace_first, rng
        self._waiting: deque[Indices | _Part] = deque(graph.components)
        self.mixes = start.copy()

    @property
    def is_done(self) -> bool:
        return not self._waiting

    def advance(self, most_pivots: int) -> int:
        """Do one slice of work, and return its pivots. Components take turns."""
        work = pivots = 0
        while self._waiting and work < _SLICE and pivots < most_pivots:
            waiting = self._waiting.popleft()
            part = waiting if isinstance(waiting, _Part) else self._begin(waiting)
            search = part.search
            work_before, pivots_before = search.work, search.pivots
            search.advance(_SLICE - work, most_pivots - pivots)
            work += search.work - work_before + _SET_UP
            pivots += search.pivots - pivots_before
            if search.equilibrium is not None:
                self.mixes[part.strategies] = search.equilibrium
                continue
            candidates = [self.mixes[part.strategies], *search.candidates()]
            best = np.argmin([self._regret(part, mixes) for mixes in candidates])
            self.mixes[part.strategies] = candidates[best]
            self._waiting.append(part)
        return pivots

    def _begin(self, players: Indices) -> _Part:
        whole, strategies = self._whole, strategies_of(self._whole, players)
        system = subgame(whole, players, whole.base[strategies])
        search: Portfolio | Regions
        if self._graph.is_sparse(players):
            search = Regions(whole, self._graph.neighbours, players, self.mixes, self._rng)
        else:
            search = Portfolio(system, self.mixes[strategies], self._trace_first, self._rng)
        return _Part(players, strategies, system, search)

    def _regret(self, part: _Part, mixes: Array) -> float:
        payoffs = np.empty(len(mixes))
        earn(part.system, mixes, payoffs)
        each = regrets(part.system.starts[:-1], mixes, payoffs)
        return float((each * self._units[part.players]).max())
