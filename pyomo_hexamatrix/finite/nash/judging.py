"""What hexa_nash does with a profile that a search proposes: judge it, and mend its last digits."""

from collections.abc import Iterator

import numpy as np

from ...runtime.arrays import Array
from ..refinement import refined
from ..responses import Responses
from ..task import Point, Task
from ..verdicts.certificate import could_pass
from ..verdicts.nearby import STRAY, is_nearly_exact
from .exact_path import repairs

# With fewer payoffs than this, a certificate costs no more than an estimate of the regret.
_FEW_PAYOFFS = 2000
# Exact arithmetic on more mixed strategies than this would take longer than the search.
_MOST_CHECKED = 300
# A probability that keeps a strategy in the support, and changes no payoff.
TINY_PROBABILITY = 1e-300


def judged(task: Task, mixes: Array, responses: Responses | None = None) -> Point:
    """The point, with a certificate unless a quick estimate of its regret rules that out."""
    if responses is None and len(task.store.data) < _FEW_PAYOFFS:
        return task.certified_point(mixes)
    responses = responses or Responses(task.store, mixes)
    regrets = responses.regrets
    if could_pass(task.store, regrets, task.options.tolerance):
        return task.certified_point(mixes)
    return Point(mixes, responses.values, -float(regrets.sum()), estimate=float(regrets.max()))


def backed_exactly(task: Task, point: Point) -> Point:
    """Replace a certified point by a better one, if it is not close to an exact equilibrium.

    A tiny probability can break other players' ties by less than the certificate sees, so only a
    point that has one is checked. If exact pivots find nothing better, the point is kept.
    """
    mixes = point.mixes
    if mixes[mixes > 0].min() >= STRAY or task.options.tolerance is not None:
        return point
    mixed_count = np.count_nonzero((mixes > 0) & (mixes != 1))
    if mixed_count > _MOST_CHECKED or is_nearly_exact(task.store, mixes):
        return point
    for candidate in repairs(task, mixes, with_ties=True):
        repaired = task.certified_point(candidate)
        if repaired.is_equilibrium and is_nearly_exact(task.store, candidate):
            return repaired
    return point


def polished(task: Task, mixes: Array, exactly: bool = False) -> Iterator[Array]:
    """The profile, and then ever costlier corrections of it. `exactly` adds exact pivots."""
    yield mixes
    better = refined(task.store, mixes)
    yield better
    if exactly:
        with_same_support = np.where(mixes > 0, np.maximum(better, TINY_PROBABILITY), 0.0)
        for repaired in repairs(task, with_same_support):
            yield repaired
            yield refined(task.store, repaired)
