"""Douglas-Rachford splitting, for opposed payoffs, where equilibria have large supports.

An equilibrium is a pair z = (x, w) of probabilities and slacks that lies in two sets:

    C, in which x >= 0, w >= 0, and each strategy has x = 0 or w = 0;
    L, the affine set in which each player's x sums to 1, and w = v - payoff(x) for some values v.

With P for the projection on a set, a step is

    z += P_L(2 P_C(z) - z) - P_C(z).

C is not convex, so this need not converge. But where the step is short, P_C(z) has nearly the
support of an equilibrium, and a tracing path from there ends the job:

    in each round:
        take some steps in each of several runs, and note each run's point of shortest step
        follow a path from the best few of those points, for a limited length
        start some of the runs afresh
"""

from collections.abc import Iterator
from itertools import count
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ....runtime.arrays import Array, Indices
from ...blas import one_thread
from ..system import System
from .path import Path

# The steps only guess a support, so single precision is enough.
Singles: TypeAlias = NDArray[np.float32]

# Beyond this, the square matrices take too much memory, and too long to set up within a slice.
MOST_STRATEGIES = 1500
# Payoffs are opposed if the correlation between the two sides of an encounter is below this.
# By judgement, it lies between uniform games, where splitting is wasted, and -0.5, where it helps.
_OPPOSED = -0.2
# The root mean square length of a player's rows of payoffs, beside a probability of 1. Half or
# twice this took 1.3 to 1.4 times the work at 3x70.
_ROW_LENGTH = 0.55
# Runs go side by side, as one product of matrices is far cheaper than many. Their number
# and the shape of a round are set by judgement. A look measures the length of the last step.
_RUNS = 16
_PATHS_PER_ROUND = 4
_STEPS_PER_LOOK = 5
_LOOKS_PER_ROUND = 50
# Runs stick near points that only look like equilibria, so each starts afresh after so many rounds.
_ROUNDS_PER_RUN = 12


def is_opposed(system: System) -> bool:
    """Whether the two payoffs of an encounter tend to move against each other."""
    centred = _centred_matrix(system)
    return bool(np.sum(centred * centred.T) < _OPPOSED * np.sum(centred * centred))


class Splitting:
    """A member of the portfolio, used like `Restarts`. `mixes` is set when it `has_arrived`."""

    def __init__(self, system: System, rng: np.random.Generator) -> None:
        self.mixes = np.empty(system.strategy_count)
        self.has_arrived = False
        self.work = 0
        self.pivots = 0
        self.pivot_limit = 0
        self._starts = np.asarray(system.starts)
        self._rng = rng
        self._path = Path(system)
        with one_thread():
            self._runs = _Runs(system, rng)
        self._rounds = self._search()

    def advance(self, work: int) -> None:
        work_limit = self.work + work
        with one_thread():
            while (
                not self.has_arrived and self.work < work_limit and self.pivots < self.pivot_limit
            ):
                next(self._rounds)

    def _search(self) -> Iterator[None]:
        """Yield after each piece of work. `advance` sets the limits."""
        size = len(self.mixes)
        for round_number in count():
            shortest = np.full(_RUNS, np.inf)
            guesses = np.zeros((_RUNS, size))
            for _ in range(_LOOKS_PER_ROUND):
                lengths, mixes = self._runs.take_steps(_STEPS_PER_LOOK)
                is_shorter = lengths < shortest
                shortest[is_shorter] = lengths[is_shorter]
                guesses[is_shorter] = mixes[is_shorter]
                # Products of matrices in single precision, and the passes over each vector.
                self.work += _STEPS_PER_LOOK * _RUNS * size * (size + 400) // 6
                yield
            for guess in guesses[np.argsort(shortest)[:_PATHS_PER_ROUND]]:
                self._trace(guess)
                yield
            is_due = np.arange(_RUNS) % _ROUNDS_PER_RUN == round_number % _ROUNDS_PER_RUN
            self._runs.restart(np.flatnonzero(is_due))

    def _trace(self, guess: Array) -> None:
        size = len(guess)
        self.work += size**3 // 20  # For inverting the basis.
        profile = _balanced_profile(self._starts, guess)
        if profile is None:
            return
        work_before = self._path.work
        self._path.begin_at(profile, self._rng.random(size))
        self._path.follow(min(size // 2, self.pivot_limit - self.pivots))
        self.work += self._path.work - work_before
        self.pivots += self._path.length
        if self._path.has_arrived:
            self.has_arrived = True
            self.mixes = self._path.mixes()


class _Runs:
    """The points z = (`_mixes`, `_slacks`) of the runs, one to a row.

    Let c be the barycenter, and M the matrix that takes each player's mean. With payoffs centred
    and scaled, L is the set of x = c + d and w = M w - A d - b, for any d with M d = 0. So the
    point of L nearest to (x, w) has d = (I + AᵀA)⁻¹ (I - M) (x - Aᵀ(w + b)).
    """

    def __init__(self, system: System, rng: np.random.Generator) -> None:
        starts, owner = np.asarray(system.starts), np.asarray(system.owner)
        sizes = np.diff(starts)
        barycenter = (1 / sizes)[owner]
        identity = np.eye(system.strategy_count)
        means = (owner[:, None] == owner) * barycenter
        members = owner[:, None] == np.arange(system.player_count)

        matrix = _centred_matrix(system)
        lengths = np.sqrt(np.add.reduceat((matrix**2).sum(axis=1), starts[:-1]) / sizes)
        weights = _ROW_LENGTH / np.where(lengths > 0, lengths, 1.0)[owner]
        matrix *= weights[:, None]
        earned = np.empty(system.strategy_count)
        system.earn(barycenter, earned)
        earned *= weights
        with one_thread():
            projector = np.linalg.solve(identity + matrix.T @ matrix, identity - means)

        self._rng = rng
        self._barycenter = barycenter.astype(np.float32)
        self._matrix = matrix.astype(np.float32)
        self._offset = (earned - means @ earned).astype(np.float32)
        self._projector = projector.astype(np.float32)
        # M is the product of these two thin matrices.
        self._sums = members.astype(np.float32)
        self._shares = (members / sizes).T.astype(np.float32)
        self._mixes = np.empty((_RUNS, system.strategy_count), np.float32)
        self._slacks = np.empty_like(self._mixes)
        self.restart(np.arange(_RUNS))

    def restart(self, runs: Indices) -> None:
        """Put these runs at random points."""
        shape = len(runs), len(self._barycenter)
        self._mixes[runs] = self._rng.standard_normal(shape) * self._barycenter
        self._slacks[runs] = self._rng.standard_normal(shape) * self._barycenter

    def take_steps(self, steps: int) -> tuple[Singles, Singles]:
        """Returns the squared length of each run's last step, and the x of its P_C(z)."""
        for _ in range(steps):
            is_played = self._mixes > self._slacks
            mixes = np.maximum(self._mixes, 0) * is_played
            slacks = np.maximum(self._slacks, 0) * ~is_played
            mix_step, slack_step = self._onto_affine_set(
                2 * mixes - self._mixes, 2 * slacks - self._slacks
            )
            mix_step -= mixes
            slack_step -= slacks
            self._mixes += mix_step
            self._slacks += slack_step
        return (mix_step**2 + slack_step**2).sum(axis=1), mixes

    def _onto_affine_set(self, mixes: Singles, slacks: Singles) -> tuple[Singles, Singles]:
        deviation = (mixes - (slacks + self._offset) @ self._matrix) @ self._projector
        values = slacks @ self._sums @ self._shares
        return self._barycenter + deviation, values - deviation @ self._matrix.T - self._offset


def _balanced_profile(starts: Indices, guess: Array) -> Array | None:
    """The guess as a profile whose support may have a basis. None if some player plays nothing.

    One player's ties cannot outnumber the probabilities that all others have to set them with, so
    that player's least likely strategies are dropped.
    """
    ties = np.add.reduceat(guess > 0, starts[:-1], dtype=np.int64) - 1
    if ties.min() < 0:
        return None
    profile = guess.copy()
    widest = ties.argmax()
    excess = ties[widest] - (ties.sum() - ties[widest])
    if excess > 0:
        played = starts[widest] + np.flatnonzero(guess[starts[widest] : starts[widest + 1]])
        profile[played[np.argsort(guess[played])[:excess]]] = 0.0
    return profile / np.repeat(np.add.reduceat(profile, starts[:-1]), np.diff(starts))


def _centred_matrix(system: System) -> Array:
    """The matrix A, with each block less its rows' and columns' means."""
    starts, owner = np.asarray(system.starts), np.asarray(system.owner)
    sizes = np.diff(starts)
    matrix = system.matrix()
    matrix = matrix - (np.add.reduceat(matrix, starts[:-1], axis=1) / sizes)[:, owner]
    return matrix - (np.add.reduceat(matrix, starts[:-1]) / sizes[:, None])[owner]
