"""Douglas-Rachford splitting, for opposed payoffs, where equilibria have large supports.

An equilibrium lies in two sets: the affine one in which slacks follow from probabilities, and the
one in which each strategy has a probability or a slack, but not both. Reflecting in each in turn
comes near their intersection, and a short path from the support found there ends the job.
"""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from ....runtime.arrays import Array
from ...blas import one_thread
from ..system import System, dense_matrix
from .path import WORK, start_at
from .restarts import CAP, HAS_TURNED, PIVOTS, advance, new_walker

MOST_STRATEGIES = 1500
_OPPOSED = -0.2
# The size of a row of payoffs, beside a probability of 1.
_GAIN = 0.55
_RUNS, _RUNS_TRACED = 16, 4
_STEPS_PER_LOOK, _LOOKS_PER_ROUND, _ROUNDS_PER_RUN = 5, 50, 12


def is_opposed(system: System) -> bool:
    """Whether the two payoffs of an encounter tend to move against each other."""
    centred = _centred(system, dense_matrix(system))
    return bool(np.sum(centred * centred.T) < _OPPOSED * np.sum(centred * centred))


class Splitting:
    """Several runs go side by side, as one product of matrices is far cheaper than many."""

    def __init__(self, system: System, capacity: int, rng: np.random.Generator) -> None:
        self._system, self._rng, size = system, rng, len(system.owner)
        self._matrix, sizes = dense_matrix(system), np.diff(system.starts)
        self._centre = (1 / sizes)[system.owner]
        self._walker = new_walker(system, capacity, self._centre, rng)
        centred = _centred(system, self._matrix)
        spreads = np.sqrt(np.add.reduceat((centred**2).sum(axis=1), system.starts[:-1]) / sizes)
        weights = _GAIN / np.where(spreads > 0, spreads, 1.0)[system.owner]
        centred *= weights[:, None]
        earned = weights * (system.base + self._matrix @ self._centre)
        means = (system.owner[:, None] == system.owner) * self._centre
        with one_thread():
            moves = np.linalg.solve(np.eye(size) + centred.T @ centred, np.eye(size) - means)
        self._moves, self._slopes = moves.astype(np.float32), centred.astype(np.float32)
        self._offset = (earned - means @ earned).astype(np.float32)
        self._members = (system.owner[:, None] == np.arange(len(sizes))).astype(np.float32)
        self._averages = (self._members / sizes).T.astype(np.float32)
        self._state = self._fresh(_RUNS)
        self._rounds, self._work, self._last_pivot = self._run(), 0, 0
        self.equilibrium: Array | None = None

    @property
    def work(self) -> int:
        return self._work + int(self._walker.path.counters[WORK])

    @property
    def pivots(self) -> int:
        return int(self._walker.counters[PIVOTS])

    def advance(self, work: int, pivots: int) -> None:
        last_work, self._last_pivot = self.work + work, self.pivots + pivots
        with one_thread():
            while (
                self.equilibrium is None
                and self.work < last_work
                and self.pivots < self._last_pivot
            ):
                next(self._rounds)

    def _run(self) -> Iterator[None]:
        """Rounds of reflections, each followed by short paths from the nearest guesses."""
        size = len(self._centre)
        for number in count():
            least, guesses = np.full(_RUNS, np.inf), np.zeros((_RUNS, size))
            for _ in range(_LOOKS_PER_ROUND):
                distances, mixes = self._reflect()
                nearer = distances < least
                least[nearer], guesses[nearer] = distances[nearer], mixes[nearer]
                self._work += _STEPS_PER_LOOK * _RUNS * size * (size + 400) // 6
                yield
            for guess in guesses[np.argsort(least)[:_RUNS_TRACED]]:
                self._trace(guess)
                yield
            # Runs stick near points that only look like equilibria, so each starts afresh in turn.
            stale = np.arange(_RUNS) % _ROUNDS_PER_RUN == number % _ROUNDS_PER_RUN
            self._state[:, stale] = self._fresh(stale.sum())

    def _trace(self, guess: Array) -> None:
        walker, self._work = self._walker, self._work + len(guess) ** 3 // 20
        if start_at(self._system, self._matrix, walker.path, guess, self._rng):
            cap = min(len(guess) // 2, self._last_pivot - self.pivots)
            walker.counters[[CAP, HAS_TURNED]], walker.lowest[0] = (cap, 1), np.inf
            if advance(self._system, walker, False, 2**60, cap):
                self.equilibrium = walker.anchor

    def _fresh(self, runs: int) -> Any:
        noise = self._rng.standard_normal((2, runs, len(self._centre)))
        return (noise * self._centre).astype(np.float32)

    def _reflect(self) -> tuple[Any, Any]:
        """A few steps. Returns each run's distance between the two sets, and its probabilities."""
        (mixes, slacks), centre = self._state, self._centre.astype(np.float32)
        for _ in range(_STEPS_PER_LOOK):
            plays = mixes > slacks
            near_mixes, near_slacks = np.maximum(mixes, 0) * plays, np.maximum(slacks, 0) * ~plays
            far_slacks = 2 * near_slacks - slacks
            move = (
                2 * near_mixes - mixes - (far_slacks + self._offset) @ self._slopes
            ) @ self._moves
            values = far_slacks @ self._members @ self._averages
            mix_change = move + centre - near_mixes
            slack_change = values - move @ self._slopes.T - self._offset - near_slacks
            mixes += mix_change
            slacks += slack_change
        return (mix_change**2 + slack_change**2).sum(axis=1), near_mixes


def _centred(system: System, matrix: Array) -> Array:
    """Each block less its rows' and columns' means."""
    firsts, sizes, owner = system.starts[:-1], np.diff(system.starts), system.owner
    matrix = matrix - (np.add.reduceat(matrix, firsts, axis=1) / sizes)[:, owner]
    return matrix - (np.add.reduceat(matrix, firsts) / sizes[:, None])[owner]
