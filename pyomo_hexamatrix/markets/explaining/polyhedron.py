"""All equilibria of a monotone market, as moves d from one of them, z.

If z + d is an equilibrium too, each d[j] (M d)[j] is at most 0. Their weighted sum is d·Hd / 2,
where H = W M + Mᵀ W is semidefinite. So each is 0, and z + d is an equilibrium just if

    it is within the limits, and d[j] = 0 wherever F[j](z) is not 0;
    F[j](z + d) is 0 where z[j] is inside its limits, and has the right sign where it is at one;
    H d = 0, which follows from the rest unless an entry is degenerate.

HiGHS solves the LPs in floats. A move is used only if it meets each row to nine digits.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...backends.linear_program import LinearProgram
from ...exact.integer_programs import Unproven
from ...runtime.arrays import Array, Indices, Mask
from ...runtime.libraries import sparse
from ..problem import Market
from ..search.monotonicity import as_monotone, hessian_of
from ..search.scaling import scale
from .active import ROUNDING, Slacks, cleaned
from .regular import regular_solution

# How far a row may be off, as a share of its terms.
_TOLERANCE = 1e-9
# HiGHS's tolerances are absolute. If a move fails, the LP is tried with its limits magnified.
_ZOOMS = (1.0, 2.0**20, 2.0**40, 2.0**-20)
# Noise breaks a row whose terms should all be 0. These shares of the largest entry are dropped.
_NOISE_SHARES = (0.0, 1e-15, 1e-13, 1e-11)
# A round finds about half of what varies and is not yet known to, so these are ample.
_MOST_ROUNDS = 40
# The entries that multiplying out the totals may add: those of 2,000 firms, which take seconds.
_MOST_PRODUCTS = 4_000_000


class NotMonotoneError(Unproven):
    """The equilibria may lie apart from each other."""


class EquilibriumSet:
    """A *quantity* is a linear function of z: a row of a sparse matrix.

    The methods raise Unproven if floats cannot settle an LP.
    """

    def __init__(self, market: Market, slacks: Slacks) -> None:
        summands = market.summands.astype(float)
        market = _without_totals(market)
        problem = scale(market)
        is_open = slacks.values[problem.moving] == 0
        columns = problem.moving[is_open]
        units = problem.units[is_open]
        # From an LP's variables to a move of the whole z.
        places = columns, np.arange(len(columns))
        self._to_move = sparse.csr_array((units, places), (market.size, len(columns)))
        if len(market.totals):
            to_totals = sparse.eye_array(market.size, format="csc")[:, market.totals]
            self._to_move += to_totals @ (summands @ self._to_move)
        self._shift = slacks.shift
        self._columns = columns
        self._units = units
        self._box = np.array([-slacks.below[columns], slacks.above[columns]]) / units

        rows = market.conditions.floats[:, columns] @ sparse.diags_array(units)
        least = np.where(slacks.above > 0, -slacks.values, -np.inf)
        most = np.where(slacks.below > 0, -slacks.values, np.inf)
        sides = np.array([least, most])
        sides[:, market.totals] = [[-np.inf], [np.inf]]
        # With no limits the conditions are equations, whose solutions are convex in any case.
        if np.isfinite([problem.lower, problem.upper]).any():
            weighted = as_monotone(problem)
            if weighted is None:
                raise NotMonotoneError("The market is not shown to be monotone.")
            if slacks.is_degenerate[columns].any():
                hessian = hessian_of(weighted.matrix)[is_open][:, is_open]
                hessian = hessian @ sparse.diags_array(units / weighted.units[is_open])
                rows = sparse.vstack([rows, hessian], "csr")
                sides = np.hstack([sides, np.zeros((2, len(columns)))])
        rows, sizes = _normalized(rows)
        kept = np.flatnonzero((np.diff(rows.indptr) > 0) & np.isfinite(sides).any(axis=0))
        self._rows = rows[kept]
        self._sides = (sides / sizes)[:, kept]
        self._is_one_point = (
            not slacks.is_degenerate[columns].any()
            and regular_solution(problem, is_open, problem.matrix.dot) is not None
        )
        self._programs: dict[float, LinearProgram] = {}

    def varying(self, quantities: Any) -> Mask:
        """Which quantities are not the same in all equilibria.

        The set is convex, so only the directions from z matter. If a random sum of quantities is 0
        in all of those, then so is each of them.
        """
        quantities, _ = _normalized(quantities @ self._to_move)
        is_varying = np.zeros(quantities.shape[0], bool)
        if self._is_one_point or not quantities.nnz:
            return is_varying
        box = np.sign(self._box)
        sides = np.where(self._sides == 0, 0.0, [[-np.inf], [np.inf]])
        directions = LinearProgram(self._rows, sides, box)
        rng = np.random.default_rng(0)
        for _ in range(_MOST_ROUNDS):
            known = is_varying.copy()
            cost = np.where(known, 0.0, rng.uniform(1, 2, len(known))) @ quantities
            for sign in (1, -1):
                move = self._checked(directions.minimizer(sign * cost), sides, box)
                is_varying |= _changes(quantities, move) != 0
            if (is_varying == known).all():
                return is_varying
        raise Unproven("There are too many ties to sort out.")

    def extremes(self, quantities: Any) -> Array:
        """For each quantity, a row of its least and its greatest change."""
        extremes = np.zeros((quantities.shape[0], 2))
        costs, sizes = _normalized(quantities @ self._to_move)
        for number in np.flatnonzero(self.varying(quantities)).tolist():
            cost = costs[[number]]
            extremes[number] = self._least(cost), -self._least(-cost)
        return extremes * sizes[:, None] + (quantities @ self._shift)[:, None]

    def move_with(self, places: Indices, changes: Array) -> Array:
        """A move that changes these entries of z by so much, to HiGHS's tolerance."""
        wanted = np.full(self._to_move.shape[0], np.nan)
        wanted[places] = changes - self._shift[places]
        wanted = np.clip(wanted[self._columns] / self._units, *self._box)
        box = np.where(np.isnan(wanted), self._box, wanted)
        move = LinearProgram(self._rows, self._sides, box).minimizer(np.zeros(len(wanted)))
        return np.asarray(self._shift + self._to_move @ move)

    def _least(self, cost: Any) -> float:
        for zoom in _ZOOMS:
            if zoom not in self._programs:
                self._programs[zoom] = LinearProgram(
                    self._rows, zoom * self._sides, zoom * self._box
                )
            try:
                move = self._programs[zoom].minimizer(cost.toarray()[0])
                if move is None:
                    return -np.inf
                return float(_changes(cost, self._checked(move / zoom, self._sides, self._box))[0])
            except Unproven:
                continue
        raise Unproven("The numbers are too far apart for an LP in floats.")

    def _checked(self, move: Array | None, sides: Array, box: Array) -> Array:
        """The move within the box, if it meets the rows, as it is or less what may be noise."""
        if move is not None:
            move = np.clip(move, *box)
            for share in _NOISE_SHARES:
                candidate = cleaned(move, share * np.abs(move).max())
                levels = self._rows @ candidate
                allowed = _TOLERANCE * (abs(self._rows) @ np.abs(candidate))
                if ((sides[0] - allowed <= levels) & (levels <= sides[1] + allowed)).all():
                    return candidate
        raise Unproven("The numbers are too far apart for an LP in floats.")


def _without_totals(market: Market) -> Market:
    """The totals multiplied out, and fixed, since their own conditions are not monotone."""
    if not len(market.totals):
        return market
    users = np.diff(market.conditions.floats[:, market.totals].tocsc().indptr)
    if users @ np.diff(market.summands.indptr).astype(np.int64) > _MOST_PRODUCTS:
        raise Unproven("Too many players share a long sum for their ties to be sorted out.")
    lower = list(market.exact_lower)
    upper = list(market.exact_upper)
    for total in market.structure.totals:
        lower[total] = upper[total] = 0
    return replace(market.multiplied_out(), exact_lower=lower, exact_upper=upper)


def _changes(quantities: Any, move: Array) -> Array:
    return cleaned(quantities @ move, ROUNDING * (abs(quantities) @ np.abs(move)))


def _normalized(matrix: Any) -> tuple[Any, Array]:
    """Each row divided by a power of 2 near the sum of its magnitudes, and those divisors."""
    sizes = np.ldexp(0.5, np.frexp(abs(matrix).sum(axis=1))[1])
    return (sparse.diags_array(1 / sizes) @ matrix).tocsr(), sizes
