"""Whether a market is monotone, in floats.

Multiplying a condition by a positive weight keeps the equilibria. So a market counts as monotone if
W M + Mᵀ W is semidefinite for one of two guesses at a diagonal W.
"""

from typing import Any

import numpy as np

from ...exact.curvature import nearly_semidefinite, with_unit_diagonal
from ...runtime.arrays import Array, Indices, Mask
from ...runtime.libraries import sparse, sparse_graphs
from .scaling import ScaledMarket, centred

# Entries of M + Mᵀ that cancel to this share are 0 but for rounding.
_CANCELLED = 1e-12


def hessian_of(matrix: Any) -> Any:
    """M + Mᵀ, without what rounding has left of a 0."""
    total = matrix + matrix.T
    hessian = total.multiply(abs(total) > _CANCELLED * abs(matrix)).tocsr()
    hessian.eliminate_zeros()
    return hessian


def as_monotone(problem: ScaledMarket) -> ScaledMarket | None:
    """The problem with weights on its conditions that make M + Mᵀ semidefinite, if some do."""
    for guess in (_weights_as_stated, _symmetrizing_weights):
        exponents = centred(guess(problem), problem.parts)
        # W^½ M W^-½ is congruent to W M, and keeps the entries nearer to 1. Units are powers of 2.
        halves = np.round(exponents / 2)
        weighted = problem.rescaled(np.exp2(exponents - halves), np.exp2(-halves))
        hessian = hessian_of(weighted.matrix)
        is_curved = np.diff(hessian.indptr) > 0
        has_diagonal = (hessian.diagonal() > 0)[is_curved].all()
        if has_diagonal and nearly_semidefinite(with_unit_diagonal(hessian)).all():
            return weighted
    return None


def _weights_as_stated(problem: ScaledMarket) -> Array:
    """log₂ of the weights that undo the difference between the scaling of rows and of columns."""
    return np.log2(problem.units / problem.weights)


def _symmetrizing_weights(problem: ScaledMarket) -> Array:
    """log₂ of weights that give M[j, k] and M[k, j] the same size, along a spanning forest."""
    sizes = problem.magnitudes
    nodes, parents = spanning_forest(sizes.multiply(sizes.T), np.zeros(problem.size, bool))
    exponents = np.zeros(problem.size)
    if len(nodes):
        steps = np.log2(sizes[parents[nodes], nodes] / sizes[nodes, parents[nodes]])
        for node, step in zip(nodes.tolist(), steps.tolist(), strict=True):
            exponents[node] = exponents[parents[node]] + step
    return exponents


def spanning_forest(graph: Any, is_root: Mask) -> tuple[Indices, Indices]:
    """The nodes that have a parent, each after it; and the parents, by node.

    The graph is a symmetric matrix. A component with no given root has its first node for one.
    """
    size = len(is_root)
    pattern = abs(graph).sign()
    _, groups = sparse_graphs.connected_components(pattern, directed=False)
    firsts = np.unique(groups, return_index=True)[1]
    # One more node, the last, is joined to each root, so one search serves all.
    roots = is_root.astype(float)[:, None]
    roots[firsts[np.bincount(groups, is_root) == 0]] = 1
    joined = sparse.block_array([[pattern, roots], [roots.T, None]], format="csr")
    order, parents = sparse_graphs.breadth_first_order(joined, size)
    return order[1:][parents[order[1:]] < size], parents
