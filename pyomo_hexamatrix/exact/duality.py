"""A bound on a linear program that holds whatever multipliers a solver proposes.

Let lower <= A z <= upper, with z in a box. Take any multipliers y, and let b be a row's lower limit
where y > 0 and its upper limit elsewhere. With the reduced costs r = c − Aᵀ y, weak duality says

    c · z = y · A z + r · z >= y · b + Σ_j (the least of r_j z_j within the box).

As in Neumaier and Shcherbina's safe bounds, this is computed in floats, with each r_j as an
interval, and the sum is lowered by a bound on its rounding error. `exact_duality` does the like in
rationals, which is slower but can prove a tie.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Array, Indices

# A sum of n terms is off by at most n epsilons of their size. These further epsilons cover the
# products, and each number's being a few ulps from the one that it stands for.
_SPARE_EPSILONS = 32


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
    """Bound ``cost @ z`` from below, for z between ``box[0]`` and ``box[1]``.

    Returns
    -------
    bound
        A number that the cost cannot fall below. With a cost of 0, a positive bound proves that
        there is no such z: the multipliers are a Farkas certificate. After an overflow or a NaN
        it is -∞, and the reduced costs are 0.
    reduced_costs
        The reduced costs, each moved towards 0 by its error. The bound rises by at least this
        size for each unit that a variable is away from the cheaper end of its box.
    """
    rows, columns, entries, lower, upper = program
    limits = np.where(multipliers > 0, lower, upper)
    is_usable = np.isfinite(limits) & np.isfinite(multipliers)
    multipliers = np.where(is_usable, multipliers, 0.0)
    limits = np.where(is_usable, limits, 0.0)
    relative_error = (len(lower) + len(cost) + _SPARE_EPSILONS) * np.finfo(float).eps

    with np.errstate(invalid="ignore", over="ignore"):
        terms = multipliers[rows] * entries
        reduced = cost - np.bincount(columns, terms, len(cost))
        errors = relative_error * (np.abs(cost) + np.bincount(columns, np.abs(terms), len(cost)))
        # Indexed by the end of the reduced cost's interval, the end of the box, and the variable.
        slopes = np.array([reduced - errors, reduced + errors])[:, None]
        corners = np.where((slopes == 0) | (box == 0), 0.0, slopes * box)  # Here 0 × ∞ is 0.
        parts = np.concatenate([corners.min(axis=(0, 1)), multipliers * limits])
        bound = parts.sum() - relative_error * np.abs(parts).sum()
    if not (np.isfinite(bound) and np.isfinite(slopes).all()):
        return -np.inf, np.zeros(len(cost))
    sure_reduced = np.sign(reduced) * np.maximum(np.abs(reduced) - errors, 0.0)
    return float(bound), sure_reduced
