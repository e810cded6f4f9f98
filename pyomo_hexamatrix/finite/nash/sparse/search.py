"""Attempts at an equilibrium of a network, with restarts.

    for attempt = 1, 2, ...:
        anneal the pure profile, unless this is the first attempt and the graph has few cycles
        freeze the players who have regret there, and queue them in a random order
        run trials until nobody is frozen, or until the queue has long stopped getting shorter

The efforts of annealing and of waiting grow with the attempts, by Luby's sequence.
"""

from collections.abc import Generator, Iterator

import numpy as np

from ....game.store import Store
from ....runtime.arrays import Array, Indices, Mask
from ....runtime.scalars import random_state
from ....runtime.slices import LARGEST_LIMIT, luby
from ...verdicts.gains import Gains
from .annealing import Annealing
from .elimination import Equations
from .path import LocalPath
from .state import Network, State
from .trials import Trials

# With up to this many independent cycles, annealing costs more than it saves.
_FEW_CYCLES = 100
# An attempt's *effort* is (cycles + _FEW_CYCLES) times its term of Luby's sequence. For each unit
# of effort, it anneals for the first of these amounts of work, and waits for the second for its
# queue to get shorter. These were set by hand.
_ANNEALING_WORK = 30_000
_WAITING_WORK = 800_000
# A path through n players takes some n pivots, each with work in proportion to n. An attempt waits
# for at least this times n², which allows for about ten such paths.
_LONG_PATHS_WORK = 5000
# A smaller probability is what rounding has left of 0.
_LEAST_PROBABILITY = 1e-13
_MOST_ATTEMPTS = 2**31


class NetworkSearch:
    """A search in which the `idle` players never move. They must be whole components.

    Before each slice, the caller sets `most_work` and `most_pivots` to what it allows that slice.
    """

    def __init__(self, store: Store, idle: Mask, rng: np.random.Generator) -> None:
        self.work = 0
        self.pivots = 0
        self.most_work = 0
        self.most_pivots = 0
        self._store = store
        self._idle = idle
        self._rng = rng
        self._network = Network(store)
        self._equations = Equations(len(store.own) + 1)
        self._trials: Trials | None = None
        # Edges less players: about the number of independent cycles.
        self._cycles = max(len(store.players) // 2 - len(idle), 0)

    @property
    def mixes(self) -> Array:
        """The present profile."""
        mixes = np.asarray(self._state.mixes)
        return np.where(mixes > _LEAST_PROBABILITY, mixes, 0.0)

    def unsettled(self) -> Mask:
        """The players who are frozen, or for whom a trial is under way."""
        players = np.array(self._state.is_frozen, bool)
        if self._trials is not None and self._trials.subject >= 0:
            players[self._trials.subject] = True
        return players

    def release_all(self, pure: Array) -> Iterator[None]:
        """From a pure profile, yield after each slice, until `mixes` is an equilibrium."""
        for attempt in range(1, _MOST_ATTEMPTS):
            effort = (self._cycles + _FEW_CYCLES) * luby(attempt)
            frozen = self._start_at(pure)
            if self._cycles > _FEW_CYCLES or attempt > 1:
                pure = yield from self._annealed(frozen, _ANNEALING_WORK * effort)
                frozen = self._start_at(pure)
            self._rng.shuffle(frozen)
            if (yield from self._run_trials(frozen, _WAITING_WORK * effort)):
                return

    def follow(self, start: Array) -> Iterator[None]:
        """Follow one path from the equilibrium of a game near this one, and yield between slices.

        If the path does not arrive, `mixes` is the start again.
        """
        self._start_at(start)
        earned = np.asarray(self._state.earned)
        best = np.maximum.reduceat(earned, self._store.starts[:-1])[self._store.owner]
        bonuses = np.where(start > 0, best - earned, 0.0)
        path = LocalPath(self._state, self._equations, self._random)
        path.start_warm(bonuses, np.unique(self._store.owner[bonuses > 0]))
        self._advance(path)
        while path.is_running:  # It gives up by itself if it makes no progress.
            yield
            self._advance(path)
        if not path.has_arrived:
            path.undo()

    def _start_at(self, start: Array) -> Indices:
        """Set the state to a profile, and return the players who have regret there.

        `Gains` subtracts payoffs before it adds them, and `Store.earnings` does not. With 1e9 added
        to the payoffs of five 100-player grids, the search ended with regrets of 2e-16 of the range
        from the former, and 1e-8 from the latter, which the certificate refuses.
        """
        gains = Gains(self._store, start)
        earned = gains.gains * np.asarray(self._network.weights)[self._store.owner]
        self._state = State(self._network, start, earned, self._idle)
        self._random = random_state(self._rng)
        self._trials = None
        return np.flatnonzero((gains.regrets > 0) & ~self._idle)

    def _annealed(self, with_regret: Indices, work: int) -> Generator[None, None, Array]:
        """Return the pure profile at which annealing from the present state ends."""
        annealing = Annealing(self._state, with_regret, self._random)
        work_before = self.work
        for _ in annealing.run(work):
            self.work = work_before + annealing.work
            yield
        self.work = work_before + annealing.work
        return annealing.mixes()

    def _run_trials(self, frozen: Indices, least_wait: int) -> Generator[None, None, bool]:
        """Run trials. Return True once nobody is frozen, or False if they stall."""
        trials = self._trials = Trials(self._state, frozen, self._equations, self._random)
        shortest_queue = len(self._idle) + 1
        work_limit = least_wait
        while trials.work < work_limit:
            self._advance(trials)
            if trials.is_done:
                return True
            if trials.queue.length < shortest_queue:
                shortest_queue = trials.queue.length
                wait = max(least_wait, trials.work // 2, self._work_of_long_paths())
                work_limit = trials.work + wait
            yield
        return False

    def _work_of_long_paths(self) -> int:
        """The work to allow before trials count as stalled, where single paths may be long.

        One path may have to pass all who mix, or all of a hub's neighbours.
        """
        mixing = np.count_nonzero(np.asarray(self._state.support_sizes) > 1)
        return _LONG_PATHS_WORK * int(max(mixing, self._store.degrees.max())) ** 2

    def _advance(self, kernel: LocalPath | Trials) -> None:
        """Do one slice."""
        work_before = kernel.work
        pivots_before = kernel.pivots
        kernel.pivot_limit = min(kernel.pivots + self.most_pivots, LARGEST_LIMIT)
        kernel.advance(self.most_work)
        if self._equations.is_full:
            self._equations.enlarge()
        self.work += int(kernel.work - work_before)
        self.pivots += int(kernel.pivots - pivots_before)
