"""The path of equilibria of the game with a logarithmic barrier, as the barrier fades.

With a bonus of μ Σ log x[k], every player mixes all strategies, and each one's slack is μ / x[k]:

    v[owner of k] − payoff[k] − μ / x[k] = 0,    Σ x[k] = 1 for each player.

For large μ the one solution is near the barycenter, and the solutions form a smooth path to an
equilibrium at μ = 0. The path may turn back, so it is followed by its length, in log x and log μ:

    predict along the tangent
    correct by Newton steps, all on one factoring; if they do not converge, halve the step
    once μ is small, propose the point without the strategies that vanish with μ

A step is costly, but moves all strategies at once. So this suits games with equilibria of large
support, where pivoting takes strategies in and out one by one.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice, repeat
from typing import Any

import numpy as np

from ...game.profiles import onto_simplices
from ...game.stacks import Stack
from ...game.store import Store, add_at
from ...runtime.arrays import Array
from ...runtime.blas import one_thread
from ...runtime.libraries import dense_algebra, sparse, sparse_algebra
from .search import SLICE
from .zero_sum import opposite_blocks

# The constants here were set by hand. docs/heuristics.md says what the path buys.

# With more unknowns, the matrix takes too long to factor between two looks at the clock.
_MOST_DENSE = 2500
_MOST_SPARSE = 6000
# A game is sparse if its payoffs fill less than this share of the matrix.
_SPARSE_SHARE = 0.03
# Payoffs are *opposed* if the correlation between the two sides of the edges is below this. At 0
# pivoting beats this path, and at -0.5 it loses.
_OPPOSED = -0.2
# The path needs some tens of steps, so it waits until the search has had the work of a few, and at
# least this many slices.
_STEPS_OF_HEAD_START = 5
_LEAST_HEAD_START = 2
# Where payoffs are opposed, it then gets this many times the search's work. Elsewhere the search as
# a rule wins, so the path waits this many slices more, for an equal share.
_SHARE_IF_OPPOSED = 4
_FURTHER_WAIT = 20

# The paths that ended in the games tried took 30 to 400 steps.
_MOST_STEPS = 1000
# A step's length is the largest change that it predicts in a logarithm, and so is a correction's.
_FIRST_STEP = 0.1
_SHORTEST_STEP = 1e-5
# The next step is chosen to need a first correction of this size, but within these factors.
_AIMED_CORRECTION = 0.25
_LEAST_GROWTH = 0.6
_MOST_GROWTH = 2.0
# A step fails if its first correction is not below this,
_LARGEST_CORRECTION = 1.0
# or if a later one is not below this share of the one before.
_CONTRACTION = 0.7
# It succeeds once a correction is below this size, which must happen within this many.
_ACCURACY = 0.01
_MOST_CORRECTIONS = 8
# With payoffs near 1, a support is proposed at each of these values of log μ.
_PROPOSALS_AT = range(-12, -46, -3)


def barrier_turns(store: Store) -> Iterator[Iterable[Array | None]]:
    """For each slice of a search that runs beside it, the path's next steps, which may be none."""
    work = _work_of_step(store)
    if work is None:
        return
    yield from repeat((), max(_STEPS_OF_HEAD_START * work // SLICE, _LEAST_HEAD_START))
    share = _SHARE_IF_OPPOSED
    if not _is_dense_and_opposed(store):
        share = 1
        yield from repeat((), _FURTHER_WAIT)
    proposals = BarrierPath(store).proposals()
    # The work that the path has been granted, and that does not yet pay for a whole step.
    credit = 0
    steps_left = _MOST_STEPS
    while steps_left > 0:
        steps, credit = divmod(credit + share * SLICE, work)
        steps_left -= steps
        yield islice(proposals, steps)


def _work_of_step(store: Store) -> int | None:
    """About what a step takes, in the kernels' units of work. None if the game is too large."""
    size = len(store.own) + len(store.sizes)
    # The cubic terms are for the factoring, and the others for building and solving the system.
    if _is_sparse(store):
        return size**3 // 150 + 4000 * size if size <= _MOST_SPARSE else None
    return size**3 // 12 + 40 * size**2 + 10**6 if size <= _MOST_DENSE else None


def _is_dense_and_opposed(store: Store) -> bool:
    """Whether the two payoffs of an encounter tend to move against each other."""
    if _is_sparse(store):
        return False
    centred = []
    for players, opponents, blocks in store.stacks:
        blocks = blocks / (store.largest or 1.0)  # So that their squares are within range.
        blocks -= blocks.mean(axis=1, keepdims=True)
        blocks -= blocks.mean(axis=2, keepdims=True)
        centred.append(Stack(players, opponents, blocks))
    covariance = 0.0
    variance = 0.0
    for stack in centred:
        covariance += np.vdot(stack.blocks, opposite_blocks(stack, centred, len(store.sizes)))
        variance += np.vdot(stack.blocks, stack.blocks)
    return bool(covariance < _OPPOSED * variance)


def _is_sparse(store: Store) -> bool:
    return len(store.data) < _SPARSE_SHARE * len(store.own) ** 2


class BarrierPath:
    """A point is (log x, v, log μ)."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._count = len(store.own)
        self._matrix, self._offset = _linear_part(store)
        # Corrections are at right angles to the tangent, in a metric that counts log μ as much as
        # all of log x, and v not at all.
        self._metric = np.zeros(len(self._offset) + 1)
        self._metric[: self._count] = 1 / self._count
        self._metric[-1] = 1.0

    def proposals(self) -> Iterator[Array | None]:
        """Yield after each step: a guess at an equilibrium if one is due, and else None."""
        point = self._start()
        tangent = np.zeros(len(point))
        tangent[-1] = -1.0
        # The first step, of length 0, only brings the start onto the path.
        length = 0.0
        levels = list(_PROPOSALS_AT)
        for _ in range(_MOST_STEPS):
            with one_thread(), np.errstate(all="ignore"):
                step = self._corrected(point + length * tangent, tangent)
            if step is None:
                length /= 2
                if length < _SHORTEST_STEP:
                    return
                yield None
                continue
            point, tangent, first_correction = step
            # The predictor's error goes with the square of the length.
            growth = np.sqrt(_AIMED_CORRECTION / max(first_correction, 1e-9))
            length = (length or _FIRST_STEP) * float(np.clip(growth, _LEAST_GROWTH, _MOST_GROWTH))
            is_due = point[-1] < levels[0]
            yield self._without_vanishing(point, tangent) if is_due else None
            levels = [level for level in levels if level < point[-1]]
            if not levels:
                return

    def _start(self) -> Array:
        """The barycenter, with μ so large that each slack μ / x is at least 10, and v equal to it.

        No strategy earns more than 1, so this point is close to the path.
        """
        sizes = self._store.sizes
        barrier = 10 / sizes.min()
        return np.concatenate(
            [-np.log(sizes)[self._store.owner], barrier * sizes, [np.log(barrier)]]
        )

    def _parts(self, point: Array) -> tuple[Array, Array]:
        """(x, v), and the slacks, padded with a 0 for each player."""
        logarithms, values = np.split(point[:-1], [self._count])
        slacks = np.exp(point[-1] - logarithms)
        return np.append(np.exp(logarithms), values), np.pad(slacks, (0, len(values)))

    def _corrected(self, point: Array, tangent: Array) -> tuple[Array, Array, float] | None:
        """The point on the path, the tangent there, and the size of the first correction."""
        solve = self._factored(point)
        if solve is None:
            return None
        # The equations' derivative in log μ is minus the slacks, so this is the new tangent.
        _, slacks = self._parts(point)
        direction = np.append(solve(slacks), 1.0)
        normal = self._metric * tangent
        direction /= normal @ direction
        sizes: list[float] = []
        for _ in range(_MOST_CORRECTIONS):
            unknowns, slacks = self._parts(point)
            # Newton's step at a fixed μ, less its part along the path.
            change = np.append(solve(slacks - self._matrix @ unknowns - self._offset), 0.0)
            change -= (normal @ change) * direction
            allowed = _CONTRACTION * sizes[-1] if sizes else _LARGEST_CORRECTION
            sizes.append(self._size_of(change))
            if np.isnan(sizes[-1]) or sizes[-1] >= allowed:
                return None
            point = point + change
            if sizes[-1] < _ACCURACY:
                return point, direction / self._size_of(direction), sizes[0]
        return None

    def _size_of(self, change: Array) -> float:
        return float(np.abs(change[self._metric > 0]).max())

    def _factored(self, point: Array) -> Callable[[Array], Array] | None:
        """Solves with the Jacobian in (log x, v). None if that is singular, or overflows."""
        # By the chain rule, the column of log x[k] is x[k] times that of x[k].
        scales, slacks = self._parts(point)
        scales[self._count :] = 1.0
        # No entry of the matrix is above 1 in size, so this sum bounds those of the Jacobian.
        if not np.isfinite(scales + slacks).all():
            return None
        if isinstance(self._matrix, np.ndarray):
            jacobian = self._matrix * scales
            jacobian[np.diag_indices(len(slacks))] += slacks
            # LAPACK takes the transpose of NumPy's layout without a copy.
            factors, order, is_singular = dense_algebra.dgetrf(jacobian.T, overwrite_a=True)
            if is_singular:
                return None
            return lambda right_side: dense_algebra.dgetrs(factors, order, right_side, trans=1)[0]
        jacobian = self._matrix @ sparse.diags_array(scales) + sparse.diags_array(slacks)
        try:
            solve: Callable[[Array], Array] = sparse_algebra.splu(
                jacobian.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01
            ).solve
        except RuntimeError:
            return None
        return solve

    def _without_vanishing(self, point: Array, tangent: Array) -> Array:
        """The profile without the strategies that seem to vanish. Each player keeps its likeliest.

        Near the end, d log x / d log μ tends to 0 for a played strategy, and to 1 for an unplayed
        one, or 1/2 if its slack vanishes too. So the line is drawn at 1/3.
        """
        mixes = np.exp(point[: self._count])
        stays = np.abs(tangent[: self._count]) < abs(tangent[-1]) / 3
        stays |= mixes == np.maximum.reduceat(mixes, self._store.starts[:-1])[self._store.owner]
        return onto_simplices(self._store, mixes * stays)


def _linear_part(store: Store) -> tuple[Any, Array]:
    """The equations without the barrier, as ``matrix @ (x, v) + offset``.

    What a column adds to all of a player's payoffs is taken out, and the rest is scaled so that
    no strategy earns more than 1.
    """
    count = len(store.own)
    owner = store.owner
    firsts = store.starts[:-1]
    own = store.own - (np.add.reduceat(store.own, firsts) / store.sizes)[owner]
    # For each strategy, a bound on the size of what it earns.
    reach = np.abs(own)
    rows = []
    columns = []
    payoffs = []
    for players, opponents, blocks in store.stacks:
        centred = blocks - blocks.mean(axis=1, keepdims=True)
        mine = store.places(players, blocks.shape[1])
        theirs = store.places(opponents, blocks.shape[2])
        add_at(reach, mine, np.abs(centred).max(axis=2))
        rows.append(np.broadcast_to(mine[:, :, None], blocks.shape).ravel())
        columns.append(np.broadcast_to(theirs[:, None], blocks.shape).ravel())
        payoffs.append(centred.ravel())
    units = np.maximum.reduceat(reach, firsts)[owner]
    units[units == 0] = 1.0

    # After the payoffs come a 1 for v in each strategy's row, and a 1 for x in each player's.
    strategies = np.arange(count)
    entries = [-payoff / units[row] for payoff, row in zip(payoffs, rows, strict=True)]
    places = (
        np.concatenate([*rows, strategies, count + owner]),
        np.concatenate([*columns, count + owner, strategies]),
    )
    size = count + len(store.sizes)
    matrix = sparse.coo_array(
        (np.concatenate([*entries, np.ones(2 * count)]), places), (size, size)
    )
    offset = np.append(-own / units, -np.ones(len(store.sizes)))
    return matrix.tocsr() if _is_sparse(store) else matrix.toarray(), offset
