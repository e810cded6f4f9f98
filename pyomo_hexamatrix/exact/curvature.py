"""How convex a quadratic form is: a diagonal matrix that its Hessian Q is sure to exceed.

Q is scaled to a unit diagonal, and Q − σI is factored as L D Lᵀ in floats. Where D is positive and
the factors' residual, with its own rounding, is below σ/2, that proves Q ⪰ σ/2. Groups of variables
that share no entry are judged apart. A group that is too near to singular is decided in rationals.
"""

from typing import Any

import numpy as np

from ..runtime.arrays import Array, Indices, Mask
from ..runtime.libraries import sparse, sparse_algebra, sparse_graphs
from .elimination import is_semidefinite
from .sparse_matrix import SparseMatrix

# σ. Far above rounding, and far below the least eigenvalue of any but a nearly singular matrix.
# It is not a round number, so that typed entries are unlikely to leave a pivot of exactly 0.
_SHIFT = 1.37e-8
# The values of σ that are tried in turn for a matrix AᵀA, whose eigenvalue should be sharp.
_GRAM_SHIFTS = (1.37e-1, 1.37e-2, 1.37e-3, 1.37e-5, _SHIFT)
# An entry's relative error: that of its terms, which may have cancelled, and of its scaling.
_ERROR_OF_AN_ENTRY = 1e-13


class NotConvexError(Exception):
    """The form is not convex in these `columns`. `is_close` if rounding could be the cause."""

    def __init__(self, columns: Indices, is_close: bool = False) -> None:
        super().__init__(columns, is_close)
        self.columns = columns
        self.is_close = is_close


def least_curvatures(matrix: SparseMatrix, hessian: Any) -> Array:
    """Numbers m ≥ 0 with Q ⪰ diag(m). Raises NotConvexError if there are none.

    `hessian` is Q in floats. It consists of symmetric diagonal blocks of the `matrix`, from which
    the exact entries are read. The matrix's entries outside those blocks play no part.
    """
    diagonal = hessian.diagonal()
    _, groups = sparse_graphs.connected_components(hessian, directed=False)
    is_curved = np.diff(hessian.indptr) > 0
    not_convex = np.flatnonzero(is_curved & (diagonal <= 0))
    if len(not_convex):
        column = not_convex[0]
        # A negative square is at fault alone. With no square, the variable's products are.
        partners = hessian[[column]].indices if diagonal[column] == 0 else []
        raise NotConvexError(np.array([column, *partners]))

    unit = with_unit_diagonal(hessian)
    is_doubtful = np.isin(groups, groups[~_exceeds(unit, _SHIFT)])
    if is_doubtful.any():
        _check_doubtful(matrix, unit, groups, np.flatnonzero(is_doubtful))
    return np.where(is_doubtful, 0.0, _SHIFT / 2 * diagonal)


def least_singular_values(matrix: Any) -> Array:
    """Numbers s ≥ 0 with ‖A d‖ ≥ ‖s d‖ for every d. A has no empty column.

    With a unit diagonal, each entry of AᵀA is right to within the length of a column times an
    epsilon. Only half of a proven eigenvalue is used, and the other half must cover that.
    """
    gram = (matrix.T @ matrix).tocsr()
    _, groups = sparse_graphs.connected_components(abs(matrix).T @ abs(matrix), directed=False)
    longest_column = np.bincount(matrix.indices).max()
    error = np.bincount(groups)[groups] * (
        longest_column * np.finfo(float).eps + _ERROR_OF_AN_ENTRY
    )
    unit = with_unit_diagonal(gram)
    least = np.zeros(len(groups))
    for shift in _GRAM_SHIFTS:
        is_proven = _exceeds(unit, shift) & (error < shift / 4)
        least[(least == 0) & ~np.isin(groups, groups[~is_proven])] = shift / 4
        if least.all():
            break
    return np.asarray(np.sqrt(least * gram.diagonal()))


def _check_doubtful(matrix: SparseMatrix, unit: Any, groups: Indices, doubtful: Indices) -> None:
    """Raise unless the groups of these variables are semidefinite. Floats settle a clear no."""
    indefinite = doubtful[~nearly_semidefinite(unit[doubtful][:, doubtful])]
    if len(indefinite):
        raise NotConvexError(np.flatnonzero(groups == groups[indefinite[0]]))
    by_group = doubtful[np.argsort(groups[doubtful], kind="stable")]
    for group in np.split(by_group, np.flatnonzero(np.diff(groups[by_group])) + 1):
        _check_exactly(matrix, group)


def with_unit_diagonal(hessian: Any) -> Any:
    """The matrix scaled on both sides. Where its diagonal is 0, a 1 takes its place."""
    diagonal = hessian.diagonal()
    is_flat = diagonal == 0
    scale = sparse.diags_array(1 / np.sqrt(np.abs(diagonal) + is_flat))
    return (scale @ hessian @ scale + sparse.diags_array(is_flat.astype(float))).tocsr()


def nearly_semidefinite(unit: Any) -> Mask:
    """False for some variable of each group that has a clearly negative eigenvalue."""
    _, pivots, order = _factored(unit + _SHIFT * sparse.eye_array(unit.shape[0]))
    return np.asarray(pivots[order] > 0)


def _exceeds(unit: Any, shift: float) -> Mask:
    """True for all variables of a group only if its least eigenvalue is above shift/2.

    The matrix is shift × I + L D Lᵀ + E. With D positive, L D Lᵀ is semidefinite. By Gershgorin's
    theorem, no eigenvalue of E is larger in size than its largest sum of a row's absolute values.
    """
    shifted = (unit - shift * sparse.eye_array(unit.shape[0])).tocsr()
    lower, pivots, order = _factored(shifted)
    inverse_order = np.argsort(order)
    weighted = lower @ sparse.diags_array(pivots)
    residual = shifted[inverse_order][:, inverse_order] - weighted @ lower.T
    # An entry of L D Lᵀ is a sum with at most as many terms as its row of L has. Each term, and two
    # more operations, may add an epsilon of the entry of |L D| |L|ᵀ. Rows are summed as for E.
    longest_sum = np.diff(lower.tocsr().indptr) + 2
    rounding = longest_sum * np.finfo(float).eps * (abs(weighted) @ abs(lower).sum(axis=0))
    errors = (abs(residual).sum(axis=1) + rounding)[order]
    errors += _ERROR_OF_AN_ENTRY * abs(unit).sum(axis=1)
    return np.asarray((pivots[order] > 0) & (errors < shift / 2))


def _factored(symmetric: Any) -> tuple[Any, Array, Indices]:
    """L, the diagonal of D, and the place that each variable has in them."""
    factors = sparse_algebra.splu(
        symmetric.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    return sparse.csc_array(factors.L), factors.U.diagonal(), factors.perm_c


def _check_exactly(matrix: SparseMatrix, group: Indices) -> None:
    members = set(group.tolist())
    rows = {
        row: {column: entry for column, entry in matrix.exact_row(row).items() if column in members}
        for row in members
    }
    if not is_semidefinite(rows):
        raise NotConvexError(group, is_close=True)
