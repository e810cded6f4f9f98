"""A bound on a linear program that holds whatever multipliers a solver proposes."""

from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Array, Indices


class LinearRows(NamedTuple):
    """``lower <= matrix @ z <= upper``, with the matrix as triples."""

    rows: Indices
    columns: Indices
    entries: Array
    lower: Array
    upper: Array


def least_cost(
    program: LinearRows, cost: Array, box: Array, multipliers: Array
) -> tuple[float, Array]:
    """A number that ``cost @ z`` cannot fall below, for z between ``box[0]`` and ``box[1]``;
    and how much at least it rises as each variable leaves the end of its box that is cheaper.

    This is weak duality with the error bounds of Neumaier and Shcherbina. They allow for rounding,
    and for each number being a few ulps from the one that it stands for. With a cost of 0, a
    positive result proves that there is no such z.
    """
    rows, columns, entries, lower, upper = program
    limits = np.where(multipliers > 0, lower, upper)
    usable = np.isfinite(limits) & np.isfinite(multipliers)
    weights, limits = np.where(usable, multipliers, 0.0), np.where(usable, limits, 0.0)
    terms, share = weights[rows] * entries, (len(lower) + len(cost) + 32) * np.finfo(float).eps
    reduced = cost - np.bincount(columns, terms, len(cost))
    doubt = share * (np.abs(cost) + np.bincount(columns, np.abs(terms), len(cost)))
    slopes = np.array([reduced - doubt, reduced + doubt])[:, None]
    with np.errstate(invalid="ignore", over="ignore"):
        corners = np.where(slopes == 0, 0.0, slopes * box)
        parts = np.concatenate(
            [np.where(box == 0, 0.0, corners).min(axis=(0, 1)), weights * limits]
        )
        bound = parts.sum() - share * np.abs(parts).sum()
    rises = np.sign(reduced) * np.maximum(np.abs(reduced) - doubt, 0.0)
    return (float(bound) if np.isfinite(bound) else -np.inf), rises
