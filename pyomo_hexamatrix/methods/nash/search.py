"""Search each connected component of a game by the means that suits it."""

from collections import deque
from functools import cache

import numpy as np

from ...certificate import Ruler
from ...checks import Array, Indices
from ...game import PolymatrixGame, blocks_against, blocks_of
from .portfolio import Portfolio
from .regions import Regions
from .system import System, earn, move, pull_back, regrets, strategies_of, subgame, system_of

# About 20 ms of arithmetic, between looks at the clock.
_SLICE = 50_000_000
_SET_UP = 500_000
_FEW_PLAYERS = 16


class Search:
    """`mixes` holds each component's equilibrium, or else its least-regret profile so far."""

    def __init__(self, ruler: Ruler, start: Array, trace_first: bool, rng: np.random.Generator) -> None:
        self._whole, self._units = system_of(ruler), ruler.units
        self._start, self._trace_first, self._rng = start, trace_first, rng
        self._neighbours = neighbours_in(ruler.game)
        self._waiting = deque(_Component(players) for players in components(self._neighbours))
        self.mixes, self.pivots = start.copy(), 0

    @property
    def is_done(self) -> bool:
        return not self._waiting

    def advance(self, pivots: int) -> None:
        """Do one slice of work, so that a hard component does not starve the others."""
        work, last_pivot = 0, self.pivots + pivots
        while self._waiting and work < _SLICE and self.pivots < last_pivot:
            component = self._waiting.popleft()
            strategies = strategies_of(self._whole, component.players)
            if component.search is None:
                component.system = subgame(self._whole, component.players, self._whole.base[strategies])
                component.search = self._begin(component, strategies)
            search = component.search
            done = search.work, search.pivots
            search.advance(_SLICE - work, last_pivot - self.pivots)
            work += search.work - done[0] + _SET_UP
            self.pivots += search.pivots - done[1]
            if search.equilibrium is not None:
                self.mixes[strategies] = search.equilibrium
                continue
            candidates = [self.mixes[strategies], *search.candidates()]
            self.mixes[strategies] = min(candidates, key=lambda mixes: self._regret(component, mixes))
            self._waiting.append(component)

    def _begin(self, component: "_Component", strategies: Indices) -> Portfolio | Regions:
        if is_sparse(component.players, self._neighbours):
            return Regions(self._whole, self._neighbours, component.players, self._start, self._rng)
        return Portfolio(component.system, self._start[strategies], self._trace_first, self._rng)

    def _regret(self, component: "_Component", mixes: Array) -> float:
        payoffs = np.empty(len(mixes))
        earn(component.system, mixes, payoffs)
        each = regrets(component.system.starts[:-1], mixes, payoffs)
        return float((each * self._units[component.players]).max())


class _Component:
    system: System

    def __init__(self, players: Indices) -> None:
        self.players = players
        self.search: Portfolio | Regions | None = None


def neighbours_in(game: PolymatrixGame) -> list[list[int]]:
    return [sorted({*blocks_of(game, i), *blocks_against(game, i)}) for i in game.players]


def components(neighbours: list[list[int]]) -> list[Indices]:
    found, seen = [], set()
    for root in range(len(neighbours)):
        if root not in seen:
            members = [root]
            seen.add(root)
            for member in members:
                fresh = [other for other in neighbours[member] if other not in seen]
                seen.update(fresh)
                members += fresh
            found.append(np.sort(members))
    return found


def is_sparse(players: Indices, neighbours: list[list[int]]) -> bool:
    links = sum(len(neighbours[player]) for player in players)
    return len(players) > _FEW_PLAYERS and 4 * links <= len(players) ** 2


@cache
def load_kernels() -> None:
    """Compile the kernels, or load them from disk, by calling each on a tiny game."""
    ruler = Ruler(PolymatrixGame({(0, 1): [[1.0]]}))
    Search(ruler, np.ones(2), False, np.random.default_rng(0)).advance(1)
    system, mixes, payoffs = system_of(ruler), np.ones(2), np.zeros(2)
    earn(system, mixes, payoffs)
    pull_back(system, mixes, payoffs)
    move(system, np.arange(2), mixes, mixes, payoffs)
