"""The one definition of an outlier, such as the -1e9 with which a modeller forbids a move.

In each of a player's tables, measure every payoff's distance from the payoff nearest to 0. Sort the
distinct positive distances, and pass over the lowest quarter, which may be small by chance. If one
of the rest is followed by a distance `OUTLIER_RATIO` times as large, then all that follow are
*outliers*. The *ordinary range* is the largest distance that is no outlier.
"""

from collections.abc import Iterable

import numpy as np

from ..runtime.arrays import Array

# Below this ratio, the certificate's margin of 1e-9 still shows a millionth of an ordinary payoff.
OUTLIER_RATIO = 1e4


def ordinary_range(tables: Iterable[Array]) -> float:
    """
    >>> ordinary_range([np.array([[3, 0], [5, 1], [-1e10, -1e10]])])
    5.0
    """
    rows = [distances(table.reshape(1, -1))[0] for table in tables]
    distinct = np.unique(np.concatenate(rows))
    distinct = distinct[distinct > 0]
    candidates = distinct[(len(distinct) - 1) // 4 :]
    jumps = np.flatnonzero(candidates[1:] / OUTLIER_RATIO > candidates[:-1])
    return float(candidates[jumps[0]] if len(jumps) else candidates.max(initial=0.0))


def distances(tables: Array) -> Array:
    """For tables laid out as rows: each payoff's distance from its table's payoff nearest to 0."""
    sizes = np.abs(tables)
    least = sizes.min(axis=1, keepdims=True)
    # Of two that are equally near, the positive one counts, so that the order does not matter.
    nearest = np.where((tables == least).any(axis=1, keepdims=True), least, -least)
    return np.abs(tables - nearest)
