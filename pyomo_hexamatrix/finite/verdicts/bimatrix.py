"""The extreme equilibria of two players, from the vertices of their best-response polyhedra.

The vertices come from Motzkin's double description method, in whole numbers. Ties give those
polyhedra few vertices and very many faces, so this suits just the games that a search of faces
finds hard. A pair of vertices is an equilibrium when neither plays a strategy that is worse than
the best against the other.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...exact.vertices import envelope_vertices
from ...game.store import Store
from ...runtime.arrays import Array, Indices, Mask
from .faces import Vertex, whole_payoffs


class _Vertices(NamedTuple):
    """A row for each vertex: one player's mix in whole weights, and the other's worse replies."""

    weights: Any
    worse_replies: Mask

    def mixes(self, chosen: Indices) -> Array:
        weights = self.weights[chosen]
        return np.asarray(weights / weights.sum(axis=1, keepdims=True), float)


def bimatrix_equilibria(
    store: Store, most_rays: int, tick: Callable[[], None]
) -> list[Vertex] | None:
    """All extreme equilibria of a game in which exactly two players have a choice.

    None if the double description of a polyhedron takes more than `most_rays`.
    """
    payoffs, _ = whole_payoffs(store)
    row_player, column_player = np.flatnonzero(store.sizes > 1)
    rows = slice(store.starts[row_player], store.starts[row_player + 1])
    columns = slice(store.starts[column_player], store.starts[column_player + 1])
    # A strategy's own payoff, and what it earns from the players who have no choice.
    is_constant = np.append(True, store.sizes[store.owner] == 1)
    constant = payoffs[:, is_constant].sum(axis=1)
    sides = []
    for own, replies in ((rows, columns), (columns, rows)):
        matrix = payoffs[replies, 1:][:, own] + constant[replies, None]
        rays = envelope_vertices(matrix, most_rays, tick)
        if rays is None:
            return None
        weights, slacks = np.split(np.array(rays, object), [matrix.shape[1]], axis=1)
        sides.append(_Vertices(weights, slacks > 0))
    of_rows, of_columns = sides

    # The product counts, for each pair of vertices, the strategies that are played and worse.
    left = np.hstack([of_rows.weights > 0, of_rows.worse_replies]).astype(np.float32)
    right = np.hstack([of_columns.worse_replies, of_columns.weights > 0]).astype(np.float32)
    row_vertices, column_vertices = np.nonzero(left @ right.T == 0)

    mixes = np.ones((len(row_vertices), len(store.own)))
    mixes[:, rows] = of_rows.mixes(row_vertices)
    mixes[:, columns] = of_columns.mixes(column_vertices)
    best = np.ones(mixes.shape, bool)
    best[:, rows] = ~of_columns.worse_replies[column_vertices]
    best[:, columns] = ~of_rows.worse_replies[row_vertices]
    return list(map(Vertex, mixes, best))
