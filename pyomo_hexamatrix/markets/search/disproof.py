"""Look for a Farkas certificate that a market has no equilibrium.

At any equilibrium, F[j] >= 0 if z[j] has no upper limit, and F[j] <= 0 if it has no lower one.
These are linear inequalities in z. If they have no solution within the limits, an LP on HiGHS
proposes weights that show it, and `proven_conflict` checks those in exact arithmetic.
"""

import numpy as np

from ...backends.farkas import farkas_weights
from ...driver.run import Run, Stop
from ...runtime.arrays import Mask
from ...runtime.libraries import sparse
from ..problem import Market
from ..verdicts.conflicts import conflict_in_words, crossed_limits, proven_conflict
from .scaling import ScaledMarket, scale

# A weight below this share of the largest is rounding.
_NEGLIGIBLE = 1e-11


def check_limits(market: Market) -> None:
    """Raise Stop if a variable's limits contradict each other."""
    if name := crossed_limits(market):
        raise Stop("infeasible", f"The bounds on {name} contradict each other.")


def disprove(run: Run, market: Market) -> None:
    """Raise Stop if a Farkas certificate shows that the market has no equilibrium."""
    if conflict := _find_conflict(run, market):
        raise Stop("infeasible", conflict_in_words(market, conflict))


def ruled_out(run: Run, market: Market) -> Stop:
    """The end for a small market in which the exact search has found no equilibrium."""
    return Stop("infeasible", "Every set of active constraints was ruled out.")


def _find_conflict(run: Run, market: Market) -> list[int] | None:
    """Conditions that are proved to conflict. The constraints alone are tried first."""
    problem = scale(market, with_checks=True)
    for is_included in (problem.is_multiplier, np.ones(problem.size, bool)):
        if conflict := _conflict_among(run, problem, is_included):
            return conflict
    return None


def _conflict_among(run: Run, problem: ScaledMarket, is_included: Mask) -> list[int] | None:
    at_least_zero = np.flatnonzero(is_included & np.isinf(problem.upper))
    at_most_zero = np.flatnonzero(is_included & np.isinf(problem.lower))
    rows = np.concatenate([at_least_zero, at_most_zero])
    if not len(rows):
        return None
    signs = np.repeat([1.0, -1.0], [len(at_least_zero), len(at_most_zero)])
    matrix = sparse.diags_array(signs) @ problem.matrix[rows]
    box = np.array([problem.lower, problem.upper])
    weights = farkas_weights(matrix, -signs * problem.offset[rows], box, run.seconds_left)
    run.look_at_clock()
    if weights is None:
        return None
    weights[np.abs(weights) < _NEGLIGIBLE * np.abs(weights).max()] = 0.0
    unscaled = signs * weights * problem.weights[rows]
    # The condition of a free variable is there once with each sign.
    proposed = np.bincount(problem.moving[rows], unscaled, problem.market.size).astype(float)
    return proven_conflict(problem.market, proposed)
