"""Look for a Farkas certificate that a market has no equilibrium.

At any equilibrium, F[j] >= 0 if z[j] has no upper limit, and F[j] <= 0 if it has no lower one.
These are linear inequalities in z. If they have no solution within the limits, an LP on HiGHS
proposes weights that show it, and `proven_conflict` checks those in exact arithmetic.

A *conflict* is a set of conditions that no z within the limits meets. Once one is proved, it is
made small by a deletion filter: drop each member in turn, and keep it out if the rest is proved to
be a conflict too. So the answer is a conflict even if the filter is cut short.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ...backends.farkas import farkas_weights
from ...driver.run import Run, Stop
from ...exact.integer_programs import Unproven
from ...exact.sparse_matrix import SparseMatrix, as_fraction
from ...runtime.clock import watched_by
from ...runtime.libraries import sparse
from ..problem import Market
from ..verdicts.conflicts import (
    conflict_in_words,
    contradiction_in_words,
    crossed_limits,
    names_of,
    proven_conflict,
)
from .branching import search_faces
from .scaling import ScaledMarket, scale

# A weight below this share of the largest is rounding.
_NEGLIGIBLE = 1e-11
# The filter's trials may hold this many conditions in all, which takes a second or two. That is
# enough to try each member of a conflict of 300.
_MOST_CONDITIONS_TRIED = 300**2
# The exact searches of the filter may take this many pivots in all: a few seconds at most.
_MOST_PIVOTS = 5000


class Disproof(Stop):
    """There is no equilibrium, because of the `conflict`, which is given by names."""

    def __init__(self, reason: str, conflict: tuple[str, ...]) -> None:
        super().__init__("infeasible", reason)
        self.conflict = conflict


def check_limits(market: Market) -> None:
    """Raise Stop if a variable's limits contradict each other."""
    if name := crossed_limits(market):
        raise Disproof(f"The bounds on {name} contradict each other.", (name,))


def disprove(run: Run, market: Market) -> None:
    """Raise Stop if a Farkas certificate shows that the market has no equilibrium."""
    problem = scale(market, with_checks=True)
    among = partial(_conflict_among, run, problem)
    # The constraints alone are tried first.
    for conditions in (problem.moving[problem.is_multiplier], problem.moving):
        if conflict := among(conditions.tolist()):
            conflict = _filtered(market, conflict, among)
            raise Disproof(conflict_in_words(market, conflict), names_of(market, conflict))


def ruled_out(run: Run, market: Market) -> Stop:
    """The end for a small market in which the exact search has found no equilibrium."""
    pivots_left = _MOST_PIVOTS

    def count_pivot() -> None:
        nonlocal pivots_left
        run.look_at_clock()
        pivots_left -= 1
        if pivots_left < 0:
            raise Unproven("The filter is out of effort.")

    def among(conditions: list[int]) -> list[int] | None:
        return conditions if search_faces(with_only(market, conditions)) is None else None

    with watched_by(count_pivot):
        conflict = _filtered(market, list(range(market.size)), among)
    words = contradiction_in_words(market, conflict)
    reason = f"Every set of active constraints was ruled out. {words}"
    return Disproof(reason, names_of(market, conflict))


def _filtered(
    market: Market, conflict: list[int], among: Callable[[list[int]], list[int] | None]
) -> list[int]:
    """The deletion filter. `among` gives a proved conflict within some conditions, or None."""
    names = market.structure.names
    tried = 0
    with suppress(Stop, Unproven, OverflowError):
        # Variables go first, so that constraints are what is left if there is a choice.
        for name in reversed(names_of(market, conflict)):
            rest = [row for row in conflict if names[row] != name]
            if 0 < len(rest) < len(conflict):
                tried += len(rest)
                if tried > _MOST_CONDITIONS_TRIED:
                    break
                conflict = among(rest) or conflict
    return conflict


def with_only(market: Market, conditions: list[int]) -> Market:
    """The market with each other F[j] set to 0, which any z[j] within its limits meets."""
    rows = []
    columns = []
    terms = []
    for row in conditions:
        for column, entry in market.conditions.exact_row(row).items():
            rows.append(row)
            columns.append(column)
            terms.append(as_fraction(entry))
    places = np.array([rows, columns], np.int64)
    matrix = SparseMatrix(market.conditions.shape, places[0], places[1], terms)
    return replace(market, conditions=matrix)


def _conflict_among(run: Run, problem: ScaledMarket, conditions: list[int]) -> list[int] | None:
    is_included = np.isin(problem.moving, conditions)
    at_least_zero = np.flatnonzero(is_included & np.isinf(problem.upper))
    at_most_zero = np.flatnonzero(is_included & np.isinf(problem.lower))
    rows = np.concatenate([at_least_zero, at_most_zero])
    if not len(rows):
        return None
    signs = np.repeat([1.0, -1.0], [len(at_least_zero), len(at_most_zero)])
    matrix = sparse.diags_array(signs) @ problem.matrix[rows]
    # The filter's LPs hold few of the variables.
    columns = np.unique(matrix.indices)
    matrix = matrix[:, columns]
    box = np.array([problem.lower[columns], problem.upper[columns]])
    weights = farkas_weights(matrix, -signs * problem.offset[rows], box, run.seconds_left)
    run.look_at_clock()
    if weights is None:
        return None
    weights[np.abs(weights) < _NEGLIGIBLE * np.abs(weights).max()] = 0.0
    unscaled = signs * weights * problem.weights[rows]
    # The condition of a free variable is there once with each sign.
    proposed = np.bincount(problem.moving[rows], unscaled, problem.market.size).astype(float)
    return proven_conflict(problem.market, proposed)
