"""The extreme equilibria of two players, from the vertices of their best-response polyhedra.

The vertices come from Motzkin's double description method, in whole numbers. Ties give those
polyhedra few vertices and very many faces, so this suits just the games that a search of faces
finds hard.
"""

from collections.abc import Callable
from math import gcd
from typing import Any

import numpy as np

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
        rays = _rays(payoffs[other, 1:][:, own] + constant[other, None], most_rays, tick)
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


def _rays(payoffs: Any, most: int, tick: Callable[[], None]) -> list[list[int]] | None:
    """Each vertex of {(y, value): y >= 0, payoffs @ y <= value}, as y and then the slacks."""
    height, size = payoffs.shape
    start = np.hstack([np.eye(size, dtype=int).astype(object), (payoffs[0] - payoffs).T])
    rays = [*start.tolist(), [0] * size + [1] * height]
    # For each ray, a bit for each of the inequalities so far that it meets with equality.
    zeros = [(2 << size) - 1 - (1 << place) for place in range(size + 1)]
    for place in range(size + 1, size + height):
        above = [number for number, ray in enumerate(rays) if ray[place] > 0]
        below = [number for number, ray in enumerate(rays) if ray[place] < 0]
        kept = [number for number, ray in enumerate(rays) if ray[place] >= 0]
        new_rays = [rays[number] for number in kept]
        new_zeros = [zeros[number] | (not rays[number][place]) << place for number in kept]
        for low in below:
            tick()
            shared = [zero & zeros[low] for zero in zeros]
            near = [each for each in shared if each.bit_count() >= size - 1]
            for high in above:
                # Two rays are adjacent if no third is tight wherever both are.
                common = shared[high]
                if (
                    common.bit_count() >= size - 1
                    and [each & common for each in near].count(common) == 2
                ):
                    up, down = rays[high][place], -rays[low][place]
                    ray = [up * a + down * b for a, b in zip(rays[low], rays[high], strict=True)]
                    divisor = gcd(*ray)
                    new_rays.append([entry // divisor for entry in ray] if divisor > 1 else ray)
                    new_zeros.append(common | 1 << place)
            if len(new_rays) > most:
                return None
        rays, zeros = new_rays, new_zeros
    return [ray for ray in rays if any(ray[:size])]
