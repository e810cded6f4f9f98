"""Sparse LU factors of a matrix plus a diagonal, by SuperLU, in an order that keeps them sparse.

A market has a few rows that span all hours, such as a yearly cap. Minimum degree is slow to order
them, and a pivot on one fills the factors in. So they go last, and are scaled too small to be
chosen earlier.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...runtime.arrays import Array, Indices, Mask
from ...runtime.libraries import sparse, sparse_algebra

# SuperLU is to prefer the diagonal, and not to undo the long rows' weight by scaling of its own.
_SYMMETRIC = {"SymmetricMode": True, "Equil": False}
# The diagonal is the pivot unless another entry of its column is this much larger.
_PIVOT_THRESHOLD = 1e-3
# A long row is multiplied by this. A power of 2 rounds nothing.
_LONG_ROW_WEIGHT = 2.0**-40
# A row is long if it has more entries than this, and than this many times the mean. Set by hand.
_LONG_ROW = 50
_TIMES_THE_MEAN = 5


class SingularError(ArithmeticError):
    """The matrix has no factors."""


class Factorizer:
    """The order is found once, and serves for every diagonal and every principal submatrix."""

    def __init__(self, matrix: Any) -> None:
        pattern = (abs(matrix) + abs(matrix.T)).sign().tocsr()
        degrees = np.diff(pattern.indptr)
        is_long = degrees > max(_LONG_ROW, _TIMES_THE_MEAN * degrees.mean())
        short = np.flatnonzero(~is_long)
        by_degree = short[_minimum_degree_order(pattern[short][:, short])]
        self._order = np.concatenate([by_degree, np.flatnonzero(is_long)])
        self._weights = np.where(is_long, _LONG_ROW_WEIGHT, 1.0)[self._order]
        ordered = matrix[self._order][:, self._order]
        self._matrix = (sparse.diags_array(self._weights) @ ordered).tocsc()

    def solver(self, diagonal: Array, among: Mask | None = None) -> Callable[[Array], Array]:
        """Solves with ``matrix + diag(diagonal)``, or with its principal submatrix `among`.

        The solve takes and gives vectors of full length, and gives 0 outside that submatrix.
        Raises SingularError if there are no factors.
        """
        order = self._order
        weights = self._weights
        matrix = self._matrix + sparse.diags_array(weights * diagonal[order])
        if among is not None:
            places = np.flatnonzero(among[order])
            matrix = matrix[:, places][places]
            order = order[places]
            weights = weights[places]
        if not len(order):
            return np.zeros_like
        factors = factored(matrix, "NATURAL", _PIVOT_THRESHOLD, _SYMMETRIC)

        def solve(right_side: Array) -> Array:
            solution = np.zeros(len(right_side))
            solution[order] = factors.solve(weights * right_side[order])
            return solution

        return solve


def factored(matrix: Any, order: str, threshold: float, options: Any = None) -> Any:
    """SuperLU's factors, with this order of columns and this threshold for pivots."""
    try:
        return sparse_algebra.splu(matrix.tocsc(), order, threshold, options=options)
    except RuntimeError as error:
        raise SingularError from error


def _minimum_degree_order(pattern: Any) -> Indices:
    """SciPy gives the order only with factors, so factor a matrix that surely has some."""
    dominant = pattern + sparse.diags_array(np.diff(pattern.indptr) + 1.0)
    return np.argsort(factored(dominant, "MMD_AT_PLUS_A", 0.0, _SYMMETRIC).perm_c)
