"""The extreme equilibria of two players, from the vertices of their best-response polyhedra.

The vertices come from Motzkin's double description method, in whole numbers. Ties give those
polyhedra few vertices and very many faces, so this suits just the games that a search of faces
finds hard.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..exact.vertices import envelope_vertices
from ..game.store import Store
from .faces import Vertex, whole_payoffs


def bimatrix_equilibria(
    store: Store, most_rays: int, tick: Callable[[], None]
) -> list[Vertex] | None:
    """All of them, where two players have a choice; or None if a polyhedron has too many rays."""
    payoffs = whole_payoffs(store)[0]
    spans = [slice(*store.starts[i : i + 2]) for i in np.flatnonzero(store.sizes > 1)]
    constant = payoffs[:, np.append(True, store.sizes[store.owner] == 1)].sum(axis=1)
    sides: list[tuple[Any, Any, Any]] = []
    for own, other in (spans, spans[::-1]):
        rays = envelope_vertices(
            payoffs[other, 1:][:, own] + constant[other, None], most_rays, tick
        )
        if rays is None:
            return None
        size = own.stop - own.start
        is_positive = np.array(rays, object) > 0
        sides.append((rays, is_positive[:, :size], is_positive[:, size:]))
    (rows, row_plays, column_worse), (columns, column_plays, row_worse) = sides
    clashes = np.hstack([row_plays, column_worse]).astype(np.float32)
    ones, others = np.nonzero(clashes @ np.hstack([row_worse, column_plays]).T == 0)
    mixes = np.ones((len(ones), len(store.own)))
    best = np.ones(mixes.shape, bool)
    best[:, spans[0]], best[:, spans[1]] = ~row_worse[others], ~column_worse[ones]
    for span, rays, chosen in zip(spans, (rows, columns), (ones, others), strict=True):
        weights = np.array(rays, object)[chosen, : span.stop - span.start]
        mixes[:, span] = weights / weights.sum(axis=1, keepdims=True)
    return list(map(Vertex, mixes, best))
