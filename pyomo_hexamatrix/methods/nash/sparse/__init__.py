"""Paths on a network, in which most players do not meet. They read the game's store itself."""

import numpy as np

from ....game.checks import Array, Indices, Mask
from ....game.kernel import random_state
from ....game.store import Store
from ....solution.certificate import Gains
from ...payoffs import payoffs_of
from .elimination import empty_equations
from .path import DRIVER, PATH_STAMP, SEEDS, SENSE, WORK, Network, Path
from .release import ACTIVITY, FOLLOWING, FROZEN, IDLE, PATIENCE, PIVOTS, Agenda, advance

_FIRST_CAPACITY = 2**14


class NetworkSearch:
    """A search from `start`, in which the `idle` players never move."""

    def __init__(
        self, store: Store, units: Array, start: Array, idle: Mask, rng: np.random.Generator
    ) -> None:
        self._store, count, players = store, len(start), len(store.sizes)
        watching = np.argsort(store.opponents, kind="stable")
        first_watcher = np.searchsorted(store.opponents[watching], np.arange(players + 1))
        watchers = store.players[watching]
        self._network = Network(payoffs_of(store), first_watcher, watching, watchers, 1 / units)
        self._equations = empty_equations(count, _FIRST_CAPACITY)
        gains = Gains(store, start)

        def by_player() -> Indices:
            return np.zeros(players, np.int64)

        self._path = Path(
            mixes=start.copy(),
            in_support=start > 0,
            support_sizes=np.add.reduceat(start > 0, store.starts[:-1], dtype=np.int64),
            is_frozen=idle.copy(),
            earned=gains.gains / units[store.owner],
            height=np.zeros(1),
            saved_support=np.zeros(count, bool),
            counters=np.zeros(8, np.int64),
            random=random_state(rng),
            unknowns=np.zeros(count, np.int64),
            **{name: np.zeros(count) for name in _BY_STRATEGY},
            **{name: by_player() for name in _BY_PLAYER},
        )
        self._agenda = Agenda(by_player(), by_player(), np.zeros(6, np.int64))
        self._with_regret = np.flatnonzero((gains.regrets > 0) & ~idle)

    def release_all(self, rng: np.random.Generator) -> None:
        """From a pure start: freeze the players with regret, for `advance` to release."""
        frozen = rng.permutation(self._with_regret)
        self._path.is_frozen[frozen] = True
        self._agenda.queue[: len(frozen)], self._agenda.counters[FROZEN] = frozen, len(frozen)

    def follow(self) -> None:
        """From the equilibrium of a game near this one: pay what makes it one here, and let
        `advance` take that bonus down to 0. If that fails, the start stays."""
        path, store = self._path, self._store
        best = np.maximum.reduceat(path.earned, store.starts[:-1])[store.owner]
        path.handicap[:] = path.in_support * (best - path.earned)
        size = path.height[0] = path.handicap.max()
        path.earned[:] += path.handicap
        path.handicap[:] /= size or 1.0
        path.seeds[: len(self._with_regret)] = self._with_regret
        path.counters[[DRIVER, SENSE, SEEDS, PATH_STAMP]] = -1, -1, len(self._with_regret), 1
        self._agenda.counters[[ACTIVITY, PATIENCE]] = FOLLOWING, 1

    @property
    def work(self) -> int:
        return int(self._path.counters[WORK])

    @property
    def pivots(self) -> int:
        return int(self._agenda.counters[PIVOTS])

    @property
    def is_done(self) -> bool:
        return not self._agenda.counters[FROZEN] and self._agenda.counters[ACTIVITY] == IDLE

    @property
    def mixes(self) -> Array:
        return np.where(self._path.mixes > 1e-13, self._path.mixes, 0.0)

    def unsettled(self) -> Mask:
        """The players who are frozen, or whose release is under way."""
        players = self._path.is_frozen.copy()
        players[self._path.seeds[0]] |= self._agenda.counters[ACTIVITY] != IDLE
        return players

    def advance(self, work: int, pivots: int) -> None:
        if not advance(self._network, self._path, self._equations, self._agenda, work, pivots):
            room = 4 * len(self._equations.columns)
            self._equations = empty_equations(len(self._path.mixes), room)


_BY_STRATEGY = ("handicap", "saved_mixes", "saved_earned", "motion", "rates")
_BY_PLAYER = (
    "seeds",
    "saved",
    "saved_at",
    "cluster",
    "clustered_at",
    "references",
    "touched",
    "touched_at",
)
