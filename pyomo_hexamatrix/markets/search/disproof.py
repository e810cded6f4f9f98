"""Look for a Farkas certificate that a market has no equilibrium.

At any equilibrium, F[j] >= 0 if z[j] has no upper limit, and F[j] <= 0 if it has no lower one.
These are linear inequalities in z. If they have no solution within the limits, an LP on HiGHS
proposes weights that show it, and `proven_conflict` checks those in exact arithmetic.

Computed coefficients can leave the weighted sum a slope of 10⁻¹⁷ in a variable that has no limit.
Then those conditions do have a solution, if only at 10¹⁷, and the proof needs others that hold the
variable back. A second LP, on the magnified slopes, gives those the tiny weights that cancel them.

A *conflict* is a set of conditions that no z within the limits meets. Once one is proved, it is
made small by a deletion filter: drop each member in turn, and keep it out if the rest is proved to
be a conflict too. So the answer is a conflict even if the filter is cut short.
"""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ...backends.farkas import farkas_weights
from ...backends.linear_program import LinearProgram
from ...driver.run import Run, Stop
from ...exact.integer_programs import Unproven
from ...exact.sparse_matrix import Rational, SparseMatrix, as_fraction, as_rational
from ...runtime.arrays import Array, Indices, Mask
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
# A refinement leaves less than this share of the slopes that it cancels. Noise in the new rows can
# call for another, but seldom for a third.
_REFINED = 1e-8
_MOST_REFINEMENTS = 4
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
    inequalities = _Inequalities(problem, rows, signs, columns, matrix)
    with suppress(Unproven, OverflowError):
        return inequalities.conflict_near(weights)
    return None


@dataclass(frozen=True)
class _Inequalities:
    """The `matrix` has some of the problem's rows, times their signs, and some of its columns.

    The condition of a free variable is there once with each sign.
    """

    problem: ScaledMarket
    rows: Indices
    signs: Array
    columns: Indices
    matrix: Any

    def conflict_near(self, weights: Array) -> list[int] | None:
        """Refine the weights until they prove a conflict. Raises Unproven if an LP fails."""
        problem = self.problem
        has_no_lower = np.isinf(problem.lower[self.columns])
        has_no_upper = np.isinf(problem.upper[self.columns])
        is_open = has_no_lower | has_no_upper
        proposed = self._added({}, weights)
        if conflict := proven_conflict(problem.market, proposed):
            return conflict
        slopes = self._slopes(proposed)
        # No slope may make the sum rise towards a side that has no limit.
        allowed = np.where([has_no_lower, has_no_upper], 0.0, [[-np.inf], [np.inf]])
        for _ in range(_MOST_REFINEMENTS):
            error = np.abs(slopes - np.clip(slopes, *allowed)).max(initial=0.0)
            if error:
                sides = (allowed - slopes) / error
                proposed = self._added(proposed, error * self._step(proposed, sides, is_open))
                slopes = self._slopes(proposed)
            is_level = is_open & (np.abs(slopes) <= _REFINED * error)
            is_level |= slopes != np.clip(slopes, *allowed)
            level = set(problem.moving[self.columns[is_level]].tolist())
            conflict = proven_conflict(problem.market, proposed, level)
            if conflict or not error:
                break
        return conflict

    def _step(self, proposed: dict[int, Fraction], sides: Array, is_open: Mask) -> Array:
        """The change in the weights that moves the slopes within the sides, by few new rows."""
        is_used = np.isin(self.problem.moving[self.rows], list(proposed))
        box = np.array([np.where(is_used, -np.inf, 0.0), np.full(len(is_used), np.inf)])
        sides = np.where(np.abs(sides) > 1 / _REFINED, np.copysign(np.inf, sides), sides)
        program = LinearProgram(self.matrix.T.tocsr()[is_open], sides[:, is_open], box)
        step = program.minimizer(np.where(is_used, 0.0, 1.0))
        if step is None:
            raise Unproven("An LP failed.")
        return np.where(np.abs(step) < _NEGLIGIBLE, 0.0, step)

    def _added(self, proposed: dict[int, Fraction], weights: Array) -> dict[int, Fraction]:
        """The weights of the market's conditions, with these of the inequalities added."""
        problem = self.problem
        unscaled = self.signs * weights * problem.weights[self.rows]
        total = defaultdict(Fraction, proposed)
        for number in np.flatnonzero(weights).tolist():
            total[int(problem.moving[self.rows[number]])] += Fraction(unscaled[number])
        return {row: weight for row, weight in total.items() if weight}

    def _slopes(self, proposed: dict[int, Fraction]) -> Array:
        """The coefficients of the weighted sum, which are added up exactly and then scaled."""
        market = self.problem.market
        sums: dict[int, Rational] = defaultdict(int)
        for row, weight in proposed.items():
            factor = as_rational(weight)
            for column, entry in market.conditions.exact_row(row).items():
                sums[column] += factor * entry
        slopes = [float(sums[place]) for place in self.problem.moving[self.columns].tolist()]
        return np.array(slopes) * self.problem.units[self.columns]
