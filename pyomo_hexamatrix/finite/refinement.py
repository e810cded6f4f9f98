"""An equilibrium's last digits, by Newton's method in the user's own payoffs.

Fix the support. Let r be a player's likeliest strategy, and call its other played strategies
*free*. An equilibrium has one equation and one unknown for each free strategy k:

    gain[k] = earnings[k] - earnings[r] = 0,        x[r] = 1 - Σ x[k].

Each step solves J c = -gain, where J[k, m] = x[m] ∂gain[k]/∂x[m], and sets x[m] ← x[m] (1 + c[m]).
The step c is relative, so that a probability of 1e-15 comes out to all its digits. The equations
are linear, so later steps only mend the rounding of the first.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..game.errors import GameError
from ..game.profiles import onto_simplices
from ..game.store import Store
from ..runtime.arrays import Array, Indices
from ..runtime.libraries import sparse, sparse_algebra
from .task import Point, Task
from .verdicts.gains import Gains
from .verdicts.in_play import columns_in_play, likeliest_strategies
from .verdicts.nearby import in_play_at

_NEWTON_STEPS = 6
# A relative step below this, some hundreds of roundings, is the last.
_CONVERGED = 1e-13
# Where 1 + c cancels to less than this, few of its digits are right. The probability then falls by
# just this factor, and the next step takes it further.
_LEAST_FACTOR = 1e-9
# With more unknowns than this, a sparse factorization takes the place of dense least squares.
_MOST_DENSE = 400
# Degenerate games make J singular. Least squares ignores singular values below this share of the
# largest; the factorization adds a slight diagonal, and cuts the wild steps that this can give.
_RANK_TOLERANCE = 1e-14
_DIAGONAL = 1e-13
_STEP_LIMITS = (-2, 1e9)
# A gain this many times its row of J is beyond any step. Without such rows, even a step that J's
# conditioning magnifies by 1 / _RANK_TOLERANCE stays far from overflow.
_LARGEST_TARGET = 1e250


def rounded_equilibrium(task: Task, point: Point) -> Point:
    """For an exact equilibrium whose floats the certificate refused: floats that it accepts.

    The nearest floats come first. Under a huge shift they can fail, as the payoffs' own rounding
    then counts as regret, and the equilibrium of those rounded payoffs is taken.
    """
    store = task.store
    mixes = point.mixes
    if point.best_responses is not None:
        in_play = in_play_at(store, mixes)
        with suppress(GameError):
            # The best responses identify the equilibrium, so it may lie at any distance.
            mixes = np.array(
                in_play.nearby_equilibrium(reach=1.0, best=point.best_responses), float
            )
    judged = task.certified_point(mixes, point.best_responses)
    if not judged.is_equilibrium:
        judged = task.certified_point(refined(store, mixes))
    return replace(
        judged,
        side_variables=point.side_variables,
        objective=point.objective,
        best_responses=point.best_responses,
        exact=point.exact,
    )


def refined(store: Store, mixes: Array) -> Array:
    """The profile after Newton's method. A probability that turns negative leaves the support."""
    for _ in range(_NEWTON_STEPS):
        likeliest = likeliest_strategies(store, mixes)
        free = np.setdiff1d(np.flatnonzero(mixes), likeliest)
        if not len(free):
            break
        jacobian = _jacobian(store, mixes, likeliest, free)
        step = _solve(jacobian, -Gains(store, mixes).gains[free])
        factors = 1 + step
        mixes = mixes.copy()
        mixes[free] *= np.where(
            np.abs(factors) < _LEAST_FACTOR, _LEAST_FACTOR, np.maximum(factors, 0.0)
        )
        mixes[likeliest] = 0.0
        remainders = 1 - np.add.reduceat(mixes, store.starts[:-1])
        mixes[likeliest] = np.maximum(remainders, _LEAST_FACTOR)
        mixes = onto_simplices(store, mixes)
        if np.abs(step).max() < _CONVERGED:
            break
    return mixes


def _jacobian(store: Store, mixes: Array, likeliest: Indices, free: Indices) -> Any:
    """J, with a row and a column for each free strategy.

    It is sparse only if it is large, since importing SciPy takes far longer than a small solve.
    """
    place = np.full(len(mixes), -1)
    place[free] = np.arange(len(free))
    entries = [np.zeros(0)]
    rows = [np.zeros(0, np.int64)]
    columns = [np.zeros(0, np.int64)]
    # The axes are the block, the opponent's strategy (its likeliest first), and the player's.
    for players, faced, payoffs in columns_in_play(store, mixes):
        references = likeliest[players] - store.starts[players]
        leads = payoffs - payoffs[np.arange(len(players)), :, references][:, :, None]
        # Whatever a free strategy gains in probability, its player's likeliest loses.
        slopes = (leads - leads[:, :1]) * mixes[faced][:, :, None]
        strategies = store.places(players, payoffs.shape[2])
        row, column = np.broadcast_arrays(place[strategies][:, None, :], place[faced][:, :, None])
        are_free = (row >= 0) & (column >= 0)
        entries.append(slopes[are_free])
        rows.append(row[are_free])
        columns.append(column[are_free])
    places = np.concatenate(rows), np.concatenate(columns)
    if len(free) > _MOST_DENSE:
        return sparse.csr_array((np.concatenate(entries), places), shape=(len(free), len(free)))
    jacobian = np.zeros((len(free), len(free)))
    np.add.at(jacobian, places, np.concatenate(entries))
    return jacobian


def _solve(jacobian: Any, target: Array) -> Array:
    """Solve ``jacobian @ step = target`` with each row scaled to 1.

    LAPACK may never return from a matrix that is not finite. So rows that are empty, or nearly so
    beside their targets, are left out; and the others are divided by their sizes, whose
    reciprocals could overflow.
    """
    row_sizes = abs(jacobian).sum(axis=1)
    row_sizes[row_sizes <= np.abs(target) / _LARGEST_TARGET] = np.inf
    target = target / row_sizes
    if len(target) <= _MOST_DENSE:
        return np.linalg.lstsq(jacobian / row_sizes[:, None], target, rcond=_RANK_TOLERANCE)[0]
    jacobian = jacobian.tocoo(copy=True)
    jacobian.data /= row_sizes[jacobian.row]
    regularized = jacobian + _DIAGONAL * sparse.eye_array(len(target))
    try:
        step = sparse_algebra.splu(regularized.tocsc()).solve(target)
    except RuntimeError:  # It is singular all the same.
        return np.zeros(len(target))
    return np.nan_to_num(step).clip(*_STEP_LIMITS)
