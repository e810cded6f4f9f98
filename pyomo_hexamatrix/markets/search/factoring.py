"""Sparse LU factors of a matrix plus a diagonal, by SuperLU, in one order that keeps them sparse.

With *static* pivots, each pivot is on the diagonal. The factors then have the pattern of
Cholesky's, so their size is known before any number is computed. If the matrix plus its transpose
is positive semidefinite, a small δ on the diagonal keeps such pivots from 0, and refinement takes δ
out again. *Threshold* pivots need no such matrix, but on a network they make several times the
fill.

A market has a few rows that span all hours, such as a yearly cap. Minimum degree is slow to order
them, and a pivot on one fills the factors in. So they go last, and are scaled too small to be
chosen earlier.

References
----------
X. S. Li and J. W. Demmel, "Making sparse Gaussian elimination scalable by static pivoting",
Proceedings of the ACM/IEEE Conference on Supercomputing, 1998.
"""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ...runtime.arrays import Array, Indices, Mask
from ...runtime.clock import tick
from ...runtime.libraries import sparse, sparse_algebra
from ...runtime.threads import Kept

Solve: TypeAlias = Callable[[Array], Array]

# SuperLU is to prefer the diagonal, and not to undo the long rows' weight by scaling of its own.
_SYMMETRIC = {"SymmetricMode": True, "Equil": False}
# Supernodes are not to be padded with zeros, which on a network takes five times as long.
_UNPADDED = {"relax": 1, "panel_size": 8}
# A threshold pivot is on the diagonal unless another entry of its column is this much larger.
_PIVOT_THRESHOLD = 1e-3
# δ. The factors' error is about a float's rounding over δ², which must stay well below 1.
_STATIC_SHIFT = 1e-7
# Refinement ends after this many steps, or once the residual is this share of the right side.
_MOST_REFINEMENTS = 10
_REFINED = 1e-8
# A long row is multiplied by this. A power of 2 rounds nothing.
_LONG_ROW_WEIGHT = 2.0**-40
# A row is long if it has more entries than this, and than this many times the mean. Set by hand.
_LONG_ROW = 50
_TIMES_THE_MEAN = 5
# Entries of L. With U and the indices, this many take some 4 GB.
_MOST_FILL = 15 * 10**7
# Even dense factors of this many rows take only a moment, so they need no thread.
QUICK_ROWS = 600


class SingularError(ArithmeticError):
    """The matrix has no factors."""


class TooDenseError(Exception):
    """The factors would not fit in memory."""


class Factorizer:
    """The order is found once, and serves for every diagonal and every principal submatrix."""

    def __init__(self, matrix: Any, is_static: bool) -> None:
        pattern = (abs(matrix) + abs(matrix.T)).sign().tocsr()
        degrees = np.diff(pattern.indptr)
        is_long = degrees > max(_LONG_ROW, _TIMES_THE_MEAN * degrees.mean())
        short = np.flatnonzero(~is_long)
        by_degree = short[_minimum_degree_order(pattern[short][:, short])]
        order = np.concatenate([by_degree, np.flatnonzero(is_long)])
        if len(order) ** 2 > 2 * _MOST_FILL:
            _check_fill(pattern[order][:, order])
        self._order = order
        self._is_static = is_static
        self._is_long = is_long[order]
        self._matrix = matrix[order][:, order].tocsc()

    def of(self, matrix: Any) -> "Factorizer":
        """For another matrix within the same pattern."""
        other = copy(self)
        other._matrix = matrix[self._order][:, self._order].tocsc()
        return other

    def solver(
        self, diagonal: Array, among: Mask | None = None, stiffness: Array | None = None
    ) -> Solve:
        """Solves with ``matrix + diag(diagonal)``, or with its principal submatrix `among`.

        The solve takes and gives vectors of full length, and gives 0 outside that submatrix.
        `stiffness` is the scale of each entry of the diagonal, if that is not 1. Raises
        SingularError if there are no factors.
        """
        order = self._order
        matrix = self._matrix
        is_long = self._is_long
        if among is not None:
            places = np.flatnonzero(among[order])
            matrix = matrix[:, places][places]
            order = order[places]
            is_long = is_long[places]
        if not len(order):
            return np.zeros_like
        stiffness = np.ones(len(order)) if stiffness is None else stiffness[order]
        # These make the rows alike, for the choice of pivots and for the norm of a residual.
        weights = 1 / np.sqrt(stiffness + np.abs(diagonal[order]))
        if not self._is_static:
            weights[is_long] *= _LONG_ROW_WEIGHT
        matrix = matrix + sparse.diags_array(diagonal[order])
        matrix.data *= weights[matrix.indices]
        if self._is_static:
            shifted = matrix + sparse.diags_array(_STATIC_SHIFT * stiffness * weights)
            roughly = factored(shifted, "NATURAL", 0.0, options=_SYMMETRIC, **_UNPADDED)
            in_order: Solve = partial(_refined, matrix, roughly)
        else:
            in_order = factored(matrix, "NATURAL", _PIVOT_THRESHOLD, options=_SYMMETRIC)

        def solve(right_side: Array) -> Array:
            solution = np.zeros(len(right_side))
            solution[order] = in_order(weights * right_side[order])
            return solution

        return solve


def factored(matrix: Any, order: str, threshold: float, **settings: Any) -> Solve:
    """Solves by SuperLU's factors, with this order of columns and this threshold for pivots."""
    factor = partial(sparse_algebra.splu, matrix.tocsc(), order, threshold, **settings)
    try:
        if matrix.shape[0] <= QUICK_ROWS:
            return factor().solve
        factors = Kept(factor)
    except RuntimeError as error:
        raise SingularError from error
    return lambda right_side: factors.result.solve(right_side)


def _refined(matrix: Any, roughly: Solve, right_side: Array) -> Array:
    """Refinement by generalized conjugate residuals.

    Each step solves roughly for the residual, and takes the best combination of all steps so far.
    """
    solution = np.zeros(len(right_side))
    residual = right_side.copy()
    enough = _REFINED * np.linalg.norm(residual)
    # Each step with its effect on the residual. The effects are orthonormal.
    steps: list[tuple[Array, Array]] = []
    while len(steps) < _MOST_REFINEMENTS and np.linalg.norm(residual) > enough:
        step = roughly(residual)
        effect = matrix @ step
        for earlier_step, earlier_effect in steps:
            overlap = effect @ earlier_effect
            step -= overlap * earlier_step
            effect -= overlap * earlier_effect
        length = np.linalg.norm(effect)
        if not np.isfinite(length):
            raise SingularError
        if not length:
            break
        step /= length
        effect /= length
        steps.append((step, effect))
        share = effect @ residual
        solution += share * step
        residual -= share * effect
    return solution


def _minimum_degree_order(pattern: Any) -> Indices:
    """SciPy gives the order only with factors, so ask for incomplete ones that drop all fill."""
    dominant = (pattern + sparse.diags_array(np.diff(pattern.indptr) + 1.0)).tocsc()

    def order() -> Indices:
        settings = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.0, "options": _SYMMETRIC}
        return np.argsort(sparse_algebra.spilu(dominant, 1.0, 1.0, **settings).perm_c)

    return order() if pattern.shape[0] <= QUICK_ROWS else Kept(order).result


def _check_fill(pattern: Any) -> None:
    """Raise TooDenseError unless Cholesky's factor of this symmetric pattern is small enough.

    A column of the factor has the pattern's entries below the diagonal, and those of its children
    in the elimination tree. Its parent is the first row that it has.
    """
    lower = sparse.tril(pattern, -1, format="csc")
    rows = lower.indices.tolist()
    firsts = lower.indptr.tolist()
    inherited: dict[int, set[int]] = {}
    fill = 0
    for column in range(pattern.shape[0]):
        below = inherited.pop(column, set())
        below.discard(column)
        below.update(rows[firsts[column] : firsts[column + 1]])
        fill += len(below)
        if fill > _MOST_FILL:
            raise TooDenseError(f"Its factors would have over {_MOST_FILL:,} entries.")
        if len(below) > _LONG_ROW:
            tick()
        if below:
            siblings = inherited.setdefault(min(below), below)
            if siblings is not below:
                siblings |= below
