"""The discrete replicator dynamics: each strategy's share grows in proportion to its fitness.

    x[k] ← x[k] · f[k] / Σ x[m] · f[m],    over the strategies m of k's player

A strategy's fitness f is its payoff plus a constant for each player. The constant is positive if a
payoff could be negative, and negative if all are so far above 0 that the shares would hardly move.
It is computed as

    f = (payoff − the player's lowest) / the player's range + floor,

with the first term held between 0 and 1, and a positive floor. So no size of payoff, and no
rounding, can make the dynamics divide by 0 or overflow.

The dynamics reach their limit only in infinite time, so every few steps a *trial* guesses it. A
strategy's *gap* is how much less it earns than its player's best, and it *trails* if it has one.
The guess is the profile without the strategies that trail. It is made only if each player either
loses little probability by it, or has gaps too wide for the opponents' changes to close. The run
ends if the certificate accepts the guess.

References
----------
A. Erdem and M. Pelillo, "Graph transduction as a noncooperative game", Neural Computation 24
(2012), 700–723. doi:10.1162/neco_a_00233. It labels a graph by the equilibria of such a game.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..driver.run import Step, Stop
from ..game.polymatrix import scale_of
from ..game.profiles import onto_simplices
from ..game.scale import PayoffScale
from ..game.store import Store
from ..runtime.arrays import Array, Mask
from ..runtime.libraries import sparse
from .refinement import refined
from .task import Method, Point, Task
from .verdicts.certificate import without_strays

_MOST_STEPS = 100_000
_STEPS_BETWEEN_TRIALS = 20
# A share is lifted to this at each trial, so that it can come back, and seldom turns subnormal.
_LEAST_SHARE = 1e-100
# A player's lowest fitness is shifted to between these, in units of its range of payoffs.
_LOWEST_FLOOR = 1e-12
_HIGHEST_FLOOR = 10.0
# A strategy trails if its gap to the best is more than this, in the same units.
_TIE = 1e-9
# A player's mix moves little if no more than this much of it does.
_LITTLE = 1e-3
# The dynamics cycle once a player's best response changes this often with regret not halved.
_CHANGES_IN_A_CYCLE = 24
# With so many payoffs, of which at most this share is not 0, a sparse matrix beats the store.
_MANY_PAYOFFS = 100_000
_SPARSE_SHARE = 0.5


class _Trial(NamedTuple):
    """The present point; the strategies that do not trail; and the limit, if that is plain."""

    point: Point
    leaders: Mask
    limit: Array | None


class _Replicator:
    """A strategy *is alive* if it has a share at the start. No other ever gets one."""

    def __init__(self, store: Store, scale: PayoffScale, start: Array) -> None:
        self.mixes = start.copy()
        self._store = store
        self._firsts = store.starts[:-1]
        self._is_alive = start > 0
        self._earnings = _fastest_earnings(store)
        # For each block, the most that moving the opponent's whole mix can change a gap by.
        self._sensitivities = []
        for _, _, blocks in store.stacks:
            # NumPy is slow to reduce along a short axis, so take the columns one by one.
            columns = list(np.moveaxis(blocks, 2, 0))
            row_ranges = reduce(np.maximum, columns) - reduce(np.minimum, columns)
            self._sensitivities.append(2 * reduce(np.maximum, row_ranges.T))
        self._lowest = scale.lowest[store.owner]
        self._units = scale.units[store.owner]
        self._ties = _TIE * self._units
        floors = np.clip(self._lowest, 0.0, _HIGHEST_FLOOR * self._units) / self._units
        self._floors = np.maximum(floors, _LOWEST_FLOOR)

    def _largest(self, by_strategy: Array) -> Array:
        return np.maximum.reduceat(by_strategy, self._firsts)

    def _least(self, by_strategy: Array) -> Array:
        return np.minimum.reduceat(by_strategy, self._firsts)

    def advance(self) -> None:
        fitness = self._earnings(self.mixes)
        fitness -= self._lowest
        np.maximum(fitness, 0.0, out=fitness)
        np.minimum(fitness, self._units, out=fitness)
        fitness /= self._units
        fitness += self._floors
        self.mixes *= fitness
        self.mixes /= np.add.reduceat(self.mixes, self._firsts)[self._store.owner]

    def trial(self) -> _Trial:
        """See whether dropping the strategies that trail would give the limit."""
        store = self._store
        self.mixes[self._is_alive & (self.mixes < _LEAST_SHARE)] = _LEAST_SHARE
        earned = self._earnings(self.mixes)
        values = self._largest(earned)
        regrets = values - np.add.reduceat(self.mixes * earned, self._firsts)
        point = Point(self.mixes.copy(), values, -float(regrets.sum()), estimate=regrets.max())

        best_alive = self._largest(np.where(self._is_alive, earned, -np.inf))
        gaps = best_alive[store.owner] - earned
        trails = self._is_alive & (gaps > self._ties)
        moved = np.add.reduceat(self.mixes * trails, self._firsts)
        least_gaps = self._least(np.where(trails, gaps, np.inf))
        leaders = self._is_alive & ~trails
        could_catch_up = least_gaps <= self._largest_gap_changes(moved)
        if ((moved > _LITTLE) & could_catch_up).any():
            return _Trial(point, leaders, None)
        limit = without_strays(store, onto_simplices(store, self.mixes * leaders))
        return _Trial(point, leaders, limit)

    def _largest_gap_changes(self, moved: Array) -> Array:
        """For each player, the most that a gap changes as this much of each mix moves."""
        total = np.zeros(len(moved))
        for stack, sensitivities in zip(self._store.stacks, self._sensitivities, strict=True):
            total += np.bincount(stack.players, sensitivities * moved[stack.opponents], len(moved))
        return total


def _fastest_earnings(store: Store) -> Callable[[Array], Array]:
    """Blocks such as the identity are mostly zeros, which the store would multiply too."""
    count = len(store.data)
    if count < _MANY_PAYOFFS or np.count_nonzero(store.data) > _SPARSE_SHARE * count:
        return store.earnings
    rows, columns, payoffs = [], [], []
    for players, opponents, blocks in store.chunks():
        number, row, column = blocks.nonzero()
        rows.append((store.starts[players][number] + row).astype(np.int32))
        columns.append((store.starts[opponents][number] + column).astype(np.int32))
        payoffs.append(blocks[number, row, column])
    places = np.concatenate(rows), np.concatenate(columns)
    matrix = sparse.csr_array((np.concatenate(payoffs), places), (len(store.own),) * 2)
    return lambda mixes: matrix @ mixes + store.own


class _CycleDetector:
    """Counts how often each player's leaders have changed since the total regret last halved."""

    def __init__(self, store: Store) -> None:
        self._firsts = store.starts[:-1]
        self._changes = np.zeros(len(store.sizes), np.int64)
        self._last_leaders: Mask | None = None
        self._regret_to_halve = np.inf

    def record(self, trial: _Trial) -> None:
        regret = -trial.point.phi
        if regret < self._regret_to_halve / 2:
            self._regret_to_halve = regret
            self._changes[:] = 0
        elif self._last_leaders is not None:
            has_changed = trial.leaders != self._last_leaders
            self._changes += np.logical_or.reduceat(has_changed, self._firsts)
        self._last_leaders = trial.leaders

    @property
    def sees_a_cycle(self) -> bool:
        return bool(self._changes.max() >= _CHANGES_IN_A_CYCLE)


def _steps(task: Task) -> Iterator[Step]:
    store = task.store
    dynamics = _Replicator(store, scale_of(task.game), task.start)
    detector = _CycleDetector(store)
    # A limit is not judged again while it has the support that the certificate last refused.
    refused_support = None
    count = 0
    while True:  # The driver limits the steps.
        trial = dynamics.trial()
        if trial.limit is not None and (trial.limit > 0).tobytes() != refused_support:
            end = _judged(task, trial.limit)
            if end.is_equilibrium:
                yield Step(end, count, count, is_last=True)  # The driver asks for no more.
            if _is_at_rest(store, end, task.start > 0):
                yield Step(end, count, count)
                reason = "The dynamics rest, since a better strategy has no share at the start."
                raise Stop("locallyOptimal", reason, says_all=True)
            refused_support = (trial.limit > 0).tobytes()
        yield Step(trial.point, count, count)

        detector.record(trial)
        if detector.sees_a_cycle:
            raise Stop("maxIterations", "The dynamics cycle.", says_all=True)
        for _ in range(min(_STEPS_BETWEEN_TRIALS, task.limit - count)):
            task.look_at_clock()
            dynamics.advance()
            count += 1


def _judged(task: Task, limit: Array) -> Point:
    """A mixed limit may need its last digits mended."""
    point = task.certified_point(limit)
    if point.is_equilibrium or (limit % 1 == 0).all():
        return point
    mended = refined(task.store, limit)
    return task.certified_point(mended) if np.abs(mended - limit).max() <= _LITTLE else point


def _is_at_rest(store: Store, point: Point, is_alive: Mask) -> bool:
    """Whether only strategies that never had a share would gain.

    A gain counts as none if it is at most the share `_TIE` of the largest.
    """
    assert point.certificate is not None
    gains = store.earnings(point.mixes) - point.certificate.payoffs[store.owner]
    return bool(not is_alive.all() and gains[is_alive].max() <= _TIE * gains.max())


REPLICATOR = Method(
    "replicator",
    "The equilibrium that the replicator dynamics reach from the start",
    _steps,
    default_limit=lambda game, options: _MOST_STEPS,
)
