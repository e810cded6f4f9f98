"""Solve the equations of a support again, in the user's own payoffs."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..game.errors import GameError
from ..game.profiles import onto_simplices
from ..game.store import Store
from ..runtime.arrays import Array
from ..solution.gains import Gains
from ..solution.in_play import columns_in_play, likeliest_strategies
from ..solution.nearby import in_play_at
from .base import Point, Task

_NEWTON_STEPS = 6
_MOST_DENSE = 400


def rounded_equilibrium(task: Task, point: Point) -> Point:
    """For an exact equilibrium whose floats the certificate refused: floats that it accepts.

    The nearest floats come first. Under a huge shift they can fail, as the payoffs' own rounding
    then counts as regret, and the equilibrium of those rounded payoffs is taken.
    """
    mixes, store = point.mixes, task.store
    if point.best is not None:
        in_play = in_play_at(store, mixes)
        with suppress(GameError):
            mixes = np.array(in_play.nearby_equilibrium(1.0, point.best), float)
    judged = task.certified_point(mixes, point.best)
    if not judged.is_equilibrium:
        judged = task.certified_point(refined(store, mixes))
    return replace(
        judged, extras=point.extras, objective=point.objective, best=point.best, exact=point.exact
    )


def refined(store: Store, mixes: Array) -> Array:
    """Newton's method on the ties within the support.

    Steps are relative to each probability, so that one of 1e-15 comes out to all its digits.
    """
    for _ in range(_NEWTON_STEPS):
        likeliest = likeliest_strategies(store, mixes)
        others = np.setdiff1d(np.flatnonzero(mixes), likeliest)
        if not len(others):
            break
        change = _relative_step(_slopes(store, mixes, others), -Gains(store, mixes).gains[others])
        mixes = mixes.copy()
        # What rounding leaves of a probability that must fall very far starts the next step.
        mixes[others] *= np.where(np.abs(1 + change) < 1e-9, 1e-9, np.maximum(1 + change, 0.0))
        mixes[likeliest] = 0.0
        mixes[likeliest] = np.maximum(1 - np.add.reduceat(mixes, store.starts[:-1]), 1e-9)
        mixes = onto_simplices(store, mixes)
        if np.abs(change).max() < 1e-13:
            break
    return mixes


def _slopes(store: Store, mixes: Array, others: Any) -> Any:
    """How each tie moves with the logarithm of each probability, but for the likeliest ones."""
    from scipy.sparse import csr_array

    place = np.full(len(mixes), -1)
    place[others] = np.arange(len(others))
    likeliest, parts = likeliest_strategies(store, mixes), []
    for players, faced, payoffs in columns_in_play(store, mixes):
        reference = payoffs[np.arange(len(players)), :, likeliest[players] - store.starts[players]]
        leads = payoffs - reference[:, :, None]
        slopes = (leads - leads[:, :1]) * mixes[faced][:, :, None]
        rows, columns = np.broadcast_arrays(
            place[store.places(players, payoffs.shape[2])][:, None, :], place[faced][:, :, None]
        )
        used = (rows >= 0) & (columns >= 0)
        parts.append((slopes[used], rows[used], columns[used]))
    entries, rows, columns = map(
        np.concatenate, zip(*parts, (np.zeros(0), place[:0], place[:0]), strict=True)
    )
    return csr_array((entries, (rows, columns)), shape=(len(others),) * 2)


def _relative_step(slopes: Any, target: Array) -> Array:
    from scipy.sparse import diags_array, eye_array
    from scipy.sparse.linalg import splu

    sizes = abs(slopes).sum(axis=1)
    sizes[sizes == 0] = np.inf
    slopes, target = diags_array(1 / sizes) @ slopes, target / sizes
    if len(target) <= _MOST_DENSE:
        return np.linalg.lstsq(slopes.toarray(), target, rcond=1e-14)[0]
    # Ties make the matrix singular. A slight diagonal lets it be factored all the same.
    with suppress(RuntimeError):
        step = splu((slopes + 1e-13 * eye_array(len(target))).tocsc()).solve(target)
        return np.nan_to_num(step).clip(-2, 1e9)
    return np.zeros(len(target))
