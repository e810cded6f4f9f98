"""Search each connected component of a game by the means that suits its shape."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ...game.graph import component_labels
from ...game.store import Store
from ...runtime.arrays import Array, Indices, Mask
from ...runtime.slices import SLOWDOWN
from .dense.portfolio import Portfolio
from .sparse.search import NetworkSearch
from .system import System

# About 20 ms of arithmetic, between looks at the clock.
SLICE = 50_000_000
# The work that the Python steps around a dense search are worth.
_SET_UP = 500_000
# A sparse component has more players than this, and at most a quarter of all possible edges.
FEW_PLAYERS = 16
# More small components than this share one sparse search, which takes no Python step for each.
_MANY_COMPONENTS = 8
_STRATEGIES_IF_SMALL = 40
# A component that the network's search is slow to solve gets *help*: a dense search as well. It
# must be small enough, though it may be larger if this share of its strategies are played, since
# its paths are then dense anyway.
_MOST_STRATEGIES_FOR_DENSE = 600
_MOST_STRATEGIES_IF_LARGE_SUPPORT = 3000
_LARGE_SUPPORT_SHARE = 0.45
# Help comes after this many slices, each counted as at least this much work for each payoff.
_SLICES_BEFORE_HELP = 4
_WAITING_WORK_PER_PAYOFF = 1000
# A slice of the network's search must outweigh the passes over the whole game that follow it.
_SLICE_WORK_PER_PAYOFF = 100


class Shape(NamedTuple):
    """For each player: its component, by the lowest player there; and whether that is sparse."""

    labels: Indices
    is_sparse: Mask


def shape_of(store: Store) -> Shape:
    count = len(store.sizes)
    if len(store.players) == count * (count - 1):
        return Shape(np.zeros(count, np.int64), np.zeros(count, bool))
    labels = component_labels(count, store.players, store.opponents)
    members = np.bincount(labels, minlength=count)
    blocks = np.bincount(labels[store.players], minlength=count)
    strategies = np.bincount(labels, store.sizes, count)
    # An edge is two blocks, and n players have room for about n² blocks.
    is_sparse = (members > FEW_PLAYERS) & (4 * blocks <= members**2)
    is_small = (members > 0) & (strategies <= _STRATEGIES_IF_SMALL)
    if is_small.sum() > _MANY_COMPONENTS:
        is_sparse |= is_small
    return Shape(labels, is_sparse[labels])


class _Component:
    """A dense search of some players."""

    def __init__(
        self,
        store: Store,
        players: Indices,
        start: Array,
        trace_first: bool,
        rng: np.random.Generator,
    ) -> None:
        is_whole = len(players) == len(store.sizes)
        self.players = players
        self.strategies = slice(None) if is_whole else store.strategies_of(players)
        subgame = store if is_whole else store.subgame(players, players)
        self._system = System(subgame.payoffs)
        self.search = Portfolio(self._system, start[self.strategies], trace_first, rng)

    def regret(self, mixes: Array) -> float:
        """The largest regret among the players, in the game's own units."""
        payoffs = np.empty(self._system.strategy_count)
        regrets = np.empty(self._system.player_count)
        self._system.earn(mixes, payoffs)
        self._system.regrets(mixes, payoffs, regrets)
        return float((regrets * self._system.units).max())


class Search:
    """`mixes` holds each component's equilibrium, or else a profile of low regret.

    Dense searches take `start` as their prior. With `trace_first`, the tracing path from that prior
    has a head start on their other paths. The network's search starts from the profile `pure`.
    """

    def __init__(
        self, store: Store, start: Array, pure: Array, trace_first: bool, rng: np.random.Generator
    ) -> None:
        self.mixes = start.copy()
        self._store = store
        self._trace_first = trace_first
        self._rng = rng
        # A sparse component is left to the network's search, unless a dense one solves it first.
        self._labels, self._is_left_to_network = shape_of(store)
        # The components that wait for a turn of dense search, and those that have had one.
        self._waiting = deque(sorted(set(self._labels[~self._is_left_to_network].tolist())))
        self._begun: dict[int, _Component] = {}
        self._helped: set[int] = set()
        self._network: NetworkSearch | None = None
        if self._is_left_to_network.any():
            self._network = NetworkSearch(store, ~self._is_left_to_network, rng)
            self._slices = self._network.release_all(pure)

    @property
    def is_done(self) -> bool:
        return not self._waiting and self._network is None

    @property
    def is_nearing_the_end(self) -> bool:
        """Whether every search under way is on a path that has never turned back."""
        parts = self._begun.values()
        return self._network is None and all(part.search.has_s_only_fallen() for part in parts)

    def advance(self, most_pivots: int) -> int:
        """Do one slice of work, and return its pivots. Components take turns."""
        pivots = self._advance_network(self._network, most_pivots) if self._network else 0
        work_left = SLICE
        while self._waiting and work_left > 0 and pivots < most_pivots:
            label = self._waiting.popleft()
            part = self._begun.pop(label, None) or self._begin(label)
            search = part.search
            work_before = search.work
            pivots_before = search.pivots
            search.advance(work_left, most_pivots - pivots)
            work_left -= SLOWDOWN * (search.work - work_before) + _SET_UP
            pivots += search.pivots - pivots_before
            if search.equilibrium is not None:
                self.mixes[part.strategies] = search.equilibrium
                self._is_left_to_network[part.players] = False
            else:
                candidates = self.mixes[part.strategies], *search.candidates()
                self.mixes[part.strategies] = min(candidates, key=part.regret)
                self._begun[label] = part
                self._waiting.append(label)
        return pivots

    def _begin(self, label: int) -> _Component:
        players = (self._labels == label).nonzero()[0]
        return _Component(self._store, players, self.mixes, self._trace_first, self._rng)

    def _advance_network(self, network: NetworkSearch, most_pivots: int) -> int:
        payoff_count = len(self._store.data)
        pivots_before = network.pivots
        network.most_work = max(SLICE, _SLICE_WORK_PER_PAYOFF * payoff_count)
        work_before_help = _SLICES_BEFORE_HELP * max(SLICE, _WAITING_WORK_PER_PAYOFF * payoff_count)
        network.most_pivots = most_pivots
        # The generator yields None after each slice, and ends at an equilibrium.
        has_ended = next(self._slices, True)
        is_done = has_ended or not self._is_left_to_network.any()
        np.copyto(self.mixes, network.mixes, where=self._is_left_to_network[self._store.owner])
        if is_done:
            self._network = None
            self._waiting = deque(label for label in self._waiting if label not in self._helped)
        elif network.work > work_before_help:
            self._help(network.unsettled() & self._is_left_to_network)
        return network.pivots - pivots_before

    def _help(self, unsettled: Mask) -> None:
        """Give these players' components a dense search too, where that suits them."""
        labels = np.unique(self._labels[unsettled])
        sizes = np.bincount(self._labels, self._store.sizes)[labels]
        played = np.bincount(self._labels[self._store.owner], self.mixes > 0)[labels]
        has_large_support = played > _LARGE_SUPPORT_SHARE * sizes
        is_suited = sizes <= _MOST_STRATEGIES_FOR_DENSE
        is_suited |= has_large_support & (sizes <= _MOST_STRATEGIES_IF_LARGE_SUPPORT)
        suited = labels[is_suited]
        fresh = sorted(set(suited.tolist()) - self._helped)
        self._helped.update(fresh)
        self._waiting += fresh
