"""Paths on a network, in which most players do not meet. They read the game's store itself."""

from collections.abc import Iterator

import numpy as np

from ....game.kernel import luby, random_state
from ....game.store import Store
from ....runtime.arrays import Array, Indices, Mask
from ....solution.gains import Gains
from .agenda import ACTIVITY, IDLE, PATIENCE, PIVOTS, QUEUED, RELEASING, SUBJECT, agenda_for
from .elimination import empty_equations
from .path import DRIVER, SEEDS, SENSE, WORK, path_from
from .release import advance
from .state import State, network_of

_FIRST_CAPACITY = 2**14
# For each edge that closes a cycle: the work of annealing, and of an attempt's last few players.
_ANNEALING, _PATIENCE = 30_000, 800_000
_FEW_CYCLES = 100


class NetworkSearch:
    """Attempts at an equilibrium, in which the `idle` players never move."""

    def __init__(self, store: Store, idle: Mask, rng: np.random.Generator) -> None:
        self._store, self._idle, self._rng = store, idle, rng
        self._network = network_of(store)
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
                    self._network, choices, path.state.earned, frozen, effort, path.random
                ):
                    self.work += work
                    yield
                pure = np.bincount(choices, None, len(pure)).astype(float)
                frozen = self._rng.permutation(self._begin(pure))
            else:  # With few cycles, leaves are best released first, while the hubs stand still.
                frozen = np.union1d(frozen, np.flatnonzero(self._network.is_hub & ~self._idle))
                frozen = frozen[np.argsort(degrees[frozen] + self._rng.random(len(frozen)))]
            self._path.state.is_frozen[frozen] = True
            self._agenda = agenda_for(frozen, self._path.state)
            fewest, started, deadline = len(degrees) + 1, self.work, np.inf
            while self.work < deadline:
                if self._advance():
                    return
                if self._agenda.counters[QUEUED] < fewest:
                    fewest = self._agenda.counters[QUEUED]
                    patience = _PATIENCE * (cycles + _FEW_CYCLES) * luby(attempt)
                    deadline = self.work + max(
                        patience, (self.work - started) // 2, 10 * self._longest()
                    )
                yield

    def follow(self, start: Array) -> Iterator[None]:
        """From the equilibrium of a game near this one: pay what makes it one here, and take that
        bonus down to 0. If that fails, the start stays."""
        seeds, path, store = self._begin(start), self._path, self._store
        best = np.maximum.reduceat(path.state.earned, store.starts[:-1])[store.owner]
        path.handicap[:] = path.state.in_support * (best - path.state.earned)
        size = path.height[:] = path.handicap.max()
        path.state.earned[:] += path.handicap
        path.handicap[:] /= size or 1.0
        path.seeds[: len(seeds)] = seeds
        path.counters[[DRIVER, SENSE, SEEDS]] = -1, -1, len(seeds)
        self._agenda.counters[[ACTIVITY, PATIENCE]] = RELEASING, 1
        while not self._advance():
            yield

    @property
    def mixes(self) -> Array:
        return np.where(self._path.state.mixes > 1e-13, self._path.state.mixes, 0.0)

    def unsettled(self) -> Mask:
        """The players who are frozen, or whose release is under way."""
        players, counters = self._path.state.is_frozen.copy(), self._agenda.counters
        players[counters[SUBJECT]] |= counters[ACTIVITY] != IDLE
        return players

    def _longest(self) -> int:
        """The work of a path past all who mix, or a hub's neighbours. That is no stall."""
        mixing = (self._path.state.support_sizes > 1).sum()
        return 500 * int(max(mixing, self._store.degrees.max())) ** 2

    def _begin(self, start: Array) -> Indices:
        """Set up at a profile, and return the players with regret there."""
        store, gains = self._store, Gains(self._store, start)
        earned = gains.gains * self._network.weights[store.owner]
        sizes = np.add.reduceat(start > 0, store.starts[:-1], dtype=np.int64)
        state = State(start.copy(), start > 0, earned, sizes, self._idle.copy())
        self._path = path_from(state, random_state(self._rng))
        self._agenda = agenda_for(np.zeros(0, np.int64), state)
        return np.flatnonzero((gains.regrets > 0) & ~self._idle)

    def _advance(self) -> bool:
        path, agenda = self._path, self._agenda
        work, pivots = path.counters[WORK], agenda.counters[PIVOTS]
        if not advance(
            self._network, path, self._equations, agenda, self.most_work, self.most_pivots
        ):
            self._equations = empty_equations(
                len(path.state.mixes), 4 * len(self._equations.columns)
            )
        self.work += int(path.counters[WORK] - work)
        self.pivots += int(agenda.counters[PIVOTS] - pivots)
        return not agenda.counters[QUEUED] and agenda.counters[ACTIVITY] == IDLE
