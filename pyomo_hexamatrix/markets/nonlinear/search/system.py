"""A nonlinear market as the searches see it: the entries of z that can move, in scaled units.

A *check* is a constraint whose multiplier enters no condition, such as an equation too many. It has
a row, after those of the moving entries, and no column.

The scales follow the point, since a nonlinear function has none of its own. A condition's *size* is
that of its terms. A variable's *unit* is its own size, or if that is less, the move that would
matter in some condition. So the steps are much the same in any units that the user may choose.
"""

from contextlib import suppress
from copy import copy
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ....runtime.arrays import Array, Mask
from ....runtime.libraries import dense_algebra, sparse
from ...search.factoring import Factorizer, SingularError, Solve
from ..problem import Evaluation, NonlinearMarket

# Up to this many rows, dense factors are the faster. Set by hand.
_DENSE_ROWS = 200
# A Newton step may leave this share of its right side.
_ACCURATE = 1e-3


class Scales(NamedTuple):
    """x is measured in `units`, and F is multiplied by `weights`."""

    units: Array
    weights: Array


class MovingSystem:
    """x is the moving part of z.

    Attributes
    ----------
    lower, upper
        The limits of x.
    start_units
        The size of each entry of x at the user's start, or 1 where that is 0.
    soft_lower, soft_upper
        For each row, those of its limits at which F need not be 0. The others are infinite.
    """

    def __init__(
        self, problem: NonlinearMarket, start: Array, resting: Any = (), free: Any = ()
    ) -> None:
        """The places that are `resting` are left out. The `free` ones have no condition."""
        market = problem.linear
        self.problem = problem
        rows, columns = problem.pattern
        is_awake = ~np.isin(np.arange(market.size), resting)
        is_check = problem.is_check & is_awake
        self.moving = np.flatnonzero(~market.is_fixed & ~problem.is_check & is_awake)
        self.has_freedom = bool(np.isin(self.moving, free).any())
        self.places = np.append(self.moving, np.flatnonzero(is_check))
        self.size = len(self.moving)
        self.is_large = self.size > _DENSE_ROWS
        self.has_checks = bool(is_check.any())
        self.lower = market.lower[self.moving]
        self.upper = market.upper[self.moving]
        self.start_units = np.where(start == 0, 1.0, np.abs(start))[self.moving]
        soft = np.where(
            np.isin(np.arange(market.size), free), [[-np.inf], [np.inf]], problem.soft_limits
        )
        self.soft_lower, self.soft_upper = soft[:, self.places]
        self._at_rest = np.clip(0.0, market.lower, market.upper)

        numbers = np.full(market.size, len(self.places))
        numbers[self.places] = np.arange(len(self.places))
        self._factorizers: dict[bool, Factorizer] = {}
        self._is_kept = (numbers[rows] < len(self.places)) & (numbers[columns] < self.size)
        self.rows = numbers[rows[self._is_kept]]
        self.columns = numbers[columns[self._is_kept]]

    def resting_at(self, point: Array) -> "MovingSystem":
        """The same system, with the entries that do not move as they are in this point."""
        other = copy(self)
        other._at_rest = point
        return other

    def at(self, x: Array) -> Evaluation | None:
        point = self._at_rest.copy()
        point[self.moving] = x
        return self.problem.at(point)

    def x_of(self, here: Evaluation) -> Array:
        return here.point[self.moving]

    def clipped(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def slopes_at(self, here: Evaluation) -> Array:
        """The Jacobian's terms, in the `rows` and `columns`."""
        return self.problem.slopes_at(here)[self._is_kept]

    def by_row(self, terms: Array) -> Array:
        return np.bincount(self.rows, terms, len(self.places)).astype(float)

    @np.errstate(all="ignore")
    def scales_at(
        self, here: Evaluation, slopes: Array, least_units: Array | float = 0.0
    ) -> Scales:
        magnitudes = np.abs(slopes)
        amounts = np.abs(self.x_of(here))
        values = np.abs(here.values[self.places])
        sizes = self.by_row(magnitudes * amounts[self.columns]) + values
        shares = np.where(sizes > 0, 1 / sizes, 0.0)[self.rows] * magnitudes
        noticed = 1 / np.bincount(self.columns, shares, self.size)
        units = np.maximum(amounts, np.where(np.isfinite(noticed), noticed, 0.0))
        units = np.maximum(np.where(units == 0, 1.0, units), least_units)
        weights = 1 / (self.by_row(magnitudes * units[self.columns]) + values)
        return Scales(units, np.where(np.isfinite(weights), weights, 1.0))

    def distances(self, here: Evaluation, scales: Scales) -> tuple[Array, Array]:
        """For each row, from its soft limits, in units. A check's multiplier is at 0."""
        entries = here.point[self.places]
        units = np.append(scales.units, np.ones(len(self.places) - self.size))
        return (entries - self.soft_lower) / units, (self.soft_upper - entries) / units

    def errors(self, here: Evaluation, scales: Scales) -> Array:
        """For each row, ``x - clip(x - F)`` in scaled units. It is 0 just where the row holds."""
        below, above = self.distances(here, scales)
        return np.minimum(below, np.maximum(-above, here.values[self.places] * scales.weights))

    def residual(self, here: Evaluation, scales: Scales) -> float:
        return float(np.abs(self.errors(here, scales)).sum())

    def scaled(self, slopes: Array, scales: Scales) -> Array:
        return slopes * scales.weights[self.rows] * scales.units[self.columns]

    def square_solver(self, terms: Array, diagonal: Array) -> Solve:
        """Solves with the matrix of these terms plus a diagonal. The checks are left out."""
        size = self.size
        if self.is_large:
            return self._sparse_solver(self.as_sparse(terms)[:size], diagonal)
        matrix = self._as_dense(terms)[:size]
        matrix.flat[:: size + 1] += diagonal
        return _dense_solver(matrix)

    def least_squares(self, terms: Array, diagonal: Array, damping: float) -> Solve:
        """The same with the checks: the d of least ``‖A d − b‖² + damping² ‖d‖²``, for any b.

        It solves the augmented equations, since the normal ones would lose half of the digits.
        """
        size = self.size
        height = len(self.places)
        if self.is_large:
            matrix = self.as_sparse(terms) + sparse.diags_array(diagonal, shape=(height, size))
            skew = sparse.block_array([[None, matrix], [-matrix.T, None]], format="csr")
            solve = Factorizer(skew, is_static=True).solver(np.full(height + size, damping))
        else:
            matrix = self._as_dense(terms)
            matrix[:size].flat[:: size + 1] += diagonal
            augmented = damping * np.eye(height + size)
            augmented[:height, height:] = matrix
            augmented[height:, :height] = -matrix.T
            solve = _dense_solver(augmented)
        return lambda right_side: solve(np.append(right_side, np.zeros(size)))[height:]

    def is_tight(self, conditions: Array) -> Mask:
        """For each row, whether this enclosure of the whole F lets it be 0."""
        lowest, highest = conditions[:, self.places]
        return np.asarray((lowest <= 0) & (highest >= 0))

    def _as_dense(self, terms: Array) -> Array:
        height = len(self.places)
        entries = np.bincount(self.rows * self.size + self.columns, terms, height * self.size)
        return entries.astype(float).reshape(height, self.size)

    def as_sparse(self, terms: Array) -> Any:
        return sparse.csr_array((terms, (self.rows, self.columns)), (len(self.places), self.size))

    def _sparse_solver(self, matrix: Any, diagonal: Array) -> Solve:
        """Static pivots make far less fill, but may fail unless the market is monotone."""

        @cache
        def solver(is_static: bool) -> Solve:
            return self._factorizer(is_static).of(matrix).solver(diagonal)

        def solve(right_side: Array) -> Array:
            with suppress(SingularError):
                solution = solver(True)(right_side)
                errors = matrix @ solution + diagonal * solution - right_side
                if np.linalg.norm(errors) <= _ACCURATE * np.linalg.norm(right_side):
                    return solution
            return solver(False)(right_side)

        return solve

    def _factorizer(self, is_static: bool) -> Factorizer:
        if is_static not in self._factorizers:
            pattern = self.as_sparse(np.ones(len(self.rows)))[: self.size]
            self._factorizers[is_static] = Factorizer(pattern, is_static)
        return self._factorizers[is_static]


def _dense_solver(matrix: Array) -> Solve:
    factors, pivots, zero_pivot = dense_algebra.dgetrf(matrix)
    if zero_pivot:
        raise SingularError
    return lambda right_side: dense_algebra.dgetrs(factors, pivots, right_side)[0]
