"""Search each connected component of a game by the means that suits its shape."""

from collections import deque

import numpy as np

from ...game.graph import component_labels
from ...game.store import Store
from ...runtime.arrays import Array, Indices, Mask
from .dense.portfolio import Portfolio
from .sparse.search import NetworkSearch
from .system import earn, regrets, system_of

# About 20 ms of arithmetic, between looks at the clock.
SLICE = 50_000_000
_SET_UP = 500_000
_FEW_PLAYERS = 16
# More small components than this share one sparse search, which takes no Python step for each.
_MANY_COMPONENTS, _SMALL = 8, 40
# A sparse component that resists, and is no larger than this, gets a dense search as well. So does
# a larger one in which about half of all strategies are played, since its paths are dense.
_MOST_FOR_DENSE, _MOST_IF_WIDE = 600, 3000
_SLICES_BEFORE_HELP = 4


def shape_of(store: Store) -> tuple[Indices, Mask]:
    """Each player's component, by its lowest player; and whether that is a sparse one."""
    count = len(store.sizes)
    if len(store.players) == count * (count - 1):
        return np.zeros(count, np.int64), np.zeros(count, bool)
    labels = component_labels(count, store.players, store.opponents)
    members, links = (
        np.bincount(labels, None, count),
        np.bincount(labels[store.players], None, count),
    )
    is_sparse = (members > _FEW_PLAYERS) & (4 * links <= members**2)
    is_small = (members > 0) & (np.bincount(labels, store.sizes, count) <= _SMALL)
    if is_small.sum() > _MANY_COMPONENTS:
        is_sparse |= is_small
    return labels, is_sparse[labels]


class _Component:
    """A dense search of some players."""

    def __init__(
        self, store: Store, players: Indices, start: Array, traces: bool, rng: np.random.Generator
    ) -> None:
        is_whole = len(players) == len(store.sizes)
        self.players = players
        self.strategies = slice(None) if is_whole else store.strategies_of(players)
        self._system, self._units = system_of(
            store if is_whole else store.subgame(players, players)
        )
        self.search = Portfolio(self._system, start[self.strategies], traces, rng)

    def regret(self, mixes: Array) -> float:
        payoffs = np.empty(len(mixes))
        earn(self._system, mixes, payoffs)
        return float((regrets(self._system.starts[:-1], mixes, payoffs) * self._units).max())


class Search:
    """`mixes` holds each component's equilibrium, or else a profile of low regret.

    Dense searches trace from `start`, first of all if `traces`. The sparse one starts from `pure`.
    """

    def __init__(
        self, store: Store, start: Array, pure: Array, traces: bool, rng: np.random.Generator
    ) -> None:
        self._store, self._traces, self._rng, self.mixes = store, traces, rng, start.copy()
        self._labels, self._is_sparse = shape_of(store)
        self._waiting: deque[int | _Component] = deque(
            np.unique(self._labels[~self._is_sparse]).tolist()
        )
        self._network: NetworkSearch | None = None
        self._helped: set[int] = set()
        self.work = 0
        if self._is_sparse.any():
            self._network = NetworkSearch(store, ~self._is_sparse, rng)
            self._slices = self._network.release_all(pure)

    @property
    def is_done(self) -> bool:
        return not self._waiting and self._network is None

    def advance(self, most_pivots: int) -> int:
        """Do one slice of work, and return its pivots. Components take turns."""
        pivots = self._advance_network(self._network, most_pivots) if self._network else 0
        last_work = self.work + SLICE
        while self._waiting and self.work < last_work and pivots < most_pivots:
            part = self._waiting.popleft()
            if isinstance(part, int):
                players = np.flatnonzero(self._labels == part)
                part = _Component(self._store, players, self.mixes, self._traces, self._rng)
            search = part.search
            work_before, pivots_before = search.work, search.pivots
            search.advance(last_work - self.work, most_pivots - pivots)
            self.work += search.work - work_before + _SET_UP
            pivots += search.pivots - pivots_before
            if search.equilibrium is not None:
                self.mixes[part.strategies], self._is_sparse[part.players] = (
                    search.equilibrium,
                    False,
                )
                continue
            self.mixes[part.strategies] = min(
                self.mixes[part.strategies], *search.candidates(), key=part.regret
            )
            self._waiting.append(part)
        return pivots

    def _advance_network(self, network: NetworkSearch, most_pivots: int) -> int:
        work_before, pivots_before = network.work, network.pivots
        # A slice must outweigh the passes over the whole game that follow it.
        network.most_work, network.most_pivots = (
            max(SLICE, 100 * len(self._store.data)),
            most_pivots,
        )
        is_done = next(self._slices, True) or not self._is_sparse.any()
        self.work += network.work - work_before
        np.copyto(self.mixes, network.mixes, where=self._is_sparse[self._store.owner])
        unsettled = network.unsettled() & self._is_sparse
        if is_done:
            self._network = None
            self._waiting = deque(
                each for each in self._waiting if self._label(each) not in self._helped
            )
        elif network.work > _SLICES_BEFORE_HELP * max(SLICE, 1000 * len(self._store.data)):
            sizes, labels = (
                np.bincount(self._labels, self._store.sizes),
                np.unique(self._labels[unsettled]),
            )
            played = np.bincount(self._labels[self._store.owner], self.mixes > 0)[labels]
            is_wide = (played > 0.45 * sizes[labels]) & (sizes[labels] <= _MOST_IF_WIDE)
            fresh = (
                set(labels[is_wide | (sizes[labels] <= _MOST_FOR_DENSE)].tolist()) - self._helped
            )
            self._helped |= fresh
            self._waiting += sorted(fresh)
        return network.pivots - pivots_before

    def _label(self, part: int | _Component) -> int:
        return part if isinstance(part, int) else int(part.players[0])
