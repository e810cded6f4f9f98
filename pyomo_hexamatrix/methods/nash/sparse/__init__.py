"""Paths on a network, in which most players do not meet. They read the game's store itself."""

from collections.abc import Iterator

import numpy as np

from ....game.checks import Array, Indices, Mask
from ....game.kernel import luby, random_state
from ....game.scale import PayoffScale
from ....game.store import Store
from ....solution.gains import Gains
from ...payoffs import payoffs_of
from .elimination import empty_equations
from .path import DRIVER, PATH_STAMP, SEEDS, SENSE, WORK, Network, empty_path
from .release import ACTIVITY, FOLLOWING, FROZEN, IDLE, PATIENCE, PIVOTS, RELEASED, Agenda, advance

_FIRST_CAPACITY = 2**14
# For each edge that closes a cycle: the work of annealing, and of an attempt's last few players.
_ANNEALING, _PATIENCE = 100_000, 400_000
_FEW_CYCLES = 100
_HUB = 20


class NetworkSearch:
    """Attempts at an equilibrium, in which the `idle` players never move."""

    def __init__(self, store: Store, idle: Mask, rng: np.random.Generator) -> None:
        self._store, self._idle, self._rng = store, idle, rng
        watching, units = np.argsort(store.opponents, kind="stable"), PayoffScale(store).units
        first_watcher = np.searchsorted(store.opponents[watching], np.arange(len(units) + 1))
        watchers = store.players[watching]
        self._network = Network(payoffs_of(store), first_watcher, watching, watchers, 1 / units)
        self._equations = empty_equations(len(store.own), _FIRST_CAPACITY)
        self.work = self.pivots = 0
        # What the caller allows the next slice.
        self.most_work = self.most_pivots = 0

    def release_all(self, pure: Array) -> Iterator[None]:
        """Yield after each slice of work, until nobody is frozen.

        An attempt that stalls gives way to another, from a pure profile that is annealed afresh.
        """
        cycles = max(len(self._store.players) // 2 - len(self._idle), 0)
        degrees = self._store.degrees
        for attempt in range(1, 2**31):
            frozen = self._begin(pure)
            if cycles > _FEW_CYCLES or attempt > 1:
                from .annealing import annealed

                choices, path = np.flatnonzero(pure), self._path
                effort = _ANNEALING * (cycles + _FEW_CYCLES) * luby(attempt)
                for work in annealed(
                    self._network, choices, path.earned, frozen, effort, path.random
                ):
                    self.work += work
                    yield
                pure = np.bincount(choices, None, len(pure)).astype(float)
                frozen = self._rng.permutation(self._begin(pure))
            else:  # With few cycles, leaves are best released first, while the hubs stand still.
                frozen = np.union1d(frozen, np.flatnonzero((degrees >= _HUB) & ~self._idle))
                frozen = frozen[np.argsort(degrees[frozen] + self._rng.random(len(frozen)))]
            self._path.is_frozen[frozen] = True
            self._agenda.queue[: len(frozen)], self._agenda.counters[FROZEN] = frozen, len(frozen)
            fewest, started, deadline = len(frozen) + 1, self.work, np.inf
            while self.work < deadline:
                if self._advance():
                    return
                if self._agenda.counters[FROZEN] < fewest:
                    fewest = self._agenda.counters[FROZEN]
                    patience = _PATIENCE * (cycles + _FEW_CYCLES) * luby(attempt)
                    deadline = self.work + max(
                        patience, (self.work - started) // 2, 10 * self._longest()
                    )
                yield

    def follow(self, start: Array) -> Iterator[None]:
        """From the equilibrium of a game near this one: pay what makes it one here, and take that
        bonus down to 0. If that fails, the start stays."""
        seeds, path, store = self._begin(start), self._path, self._store
        best = np.maximum.reduceat(path.earned, store.starts[:-1])[store.owner]
        path.handicap[:] = path.in_support * (best - path.earned)
        size = path.height[0] = path.handicap.max()
        path.earned[:] += path.handicap
        path.handicap[:] /= size or 1.0
        path.seeds[: len(seeds)] = seeds
        path.counters[[DRIVER, SENSE, SEEDS, PATH_STAMP]] = -1, -1, len(seeds), 1
        self._agenda.counters[[ACTIVITY, PATIENCE]] = FOLLOWING, 1
        while not self._advance():
            yield

    @property
    def mixes(self) -> Array:
        return np.where(self._path.mixes > 1e-13, self._path.mixes, 0.0)

    def unsettled(self) -> Mask:
        """The players who are frozen, or whose release is under way."""
        players, counters = self._path.is_frozen.copy(), self._agenda.counters
        players[counters[RELEASED]] |= counters[ACTIVITY] != IDLE
        return players

    def _longest(self) -> int:
        """The work of a path through every player who mixes, which must not pass for a stall."""
        return 500 * int((self._path.support_sizes > 1).sum()) ** 2

    def _begin(self, start: Array) -> Indices:
        """Set up at a profile, and return the players with regret there."""
        store, gains = self._store, Gains(self._store, start)
        earned = gains.gains * self._network.weights[store.owner]
        self._path = empty_path(store, start, earned, self._idle, random_state(self._rng))
        first, second = np.zeros((2, len(self._idle)), np.int64)
        self._agenda = Agenda(first, second, np.zeros(8, np.int64))
        return np.flatnonzero((gains.regrets > 0) & ~self._idle)

    def _advance(self) -> bool:
        path, agenda = self._path, self._agenda
        work, pivots = path.counters[WORK], agenda.counters[PIVOTS]
        if not advance(
            self._network, path, self._equations, agenda, self.most_work, self.most_pivots
        ):
            self._equations = empty_equations(len(path.mixes), 4 * len(self._equations.columns))
        self.work += int(path.counters[WORK] - work)
        self.pivots += int(agenda.counters[PIVOTS] - pivots)
        return not agenda.counters[FROZEN] and agenda.counters[ACTIVITY] == IDLE
