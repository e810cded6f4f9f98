"""Vertex enumeration by Motzkin's double description method, in whole numbers.

    start with the extreme rays of a cone that has as many inequalities as dimensions
    for each further inequality:
        keep the rays that meet it
        for each adjacent pair of rays on its two sides, add their combination that lies on it

A ray is held as its slack in every inequality, whether that has been imposed yet or not.
"""

from collections.abc import Callable, Iterator
from math import gcd
from typing import Any, TypeAlias

import numpy as np

Ray: TypeAlias = list[int]


def envelope_vertices(matrix: Any, most: int, tick: Callable[[], None]) -> list[Ray] | None:
    """Each vertex of {(y, value): y >= 0, matrix @ y <= value}, as y and then the slacks.

    The vertices are rays, so y is not scaled to sum to 1. None if there are ever more than `most`.
    """
    height, size = matrix.shape
    # The first cone has y >= 0 and the first row.
    start = np.hstack([np.eye(size, dtype=int).astype(object), (matrix[0] - matrix).T])
    rays = [*start.tolist(), [0] * size + [1] * height]
    # For each ray, a bit for each of the inequalities so far that it meets with equality.
    all_tight = (2 << size) - 1
    tight = [all_tight - (1 << inequality) for inequality in range(size + 1)]
    for inequality in range(size + 1, size + height):
        bit = 1 << inequality
        inside = [number for number, ray in enumerate(rays) if ray[inequality] > 0]
        outside = [number for number, ray in enumerate(rays) if ray[inequality] < 0]
        on_it = [number for number, ray in enumerate(rays) if ray[inequality] == 0]
        pairs: list[tuple[int, int]] = []
        for cut_off in outside:
            tick()
            pairs += [(cut_off, kept) for kept in _adjacent(tight, cut_off, inside, size - 1)]
            if len(inside) + len(on_it) + len(pairs) > most:
                return None
        new_rays = [rays[number] for number in inside + on_it]
        new_tight = [tight[number] for number in inside] + [tight[number] | bit for number in on_it]
        for cut_off, kept in pairs:
            new_rays.append(_crossing(rays[cut_off], rays[kept], inequality))
            new_tight.append(tight[cut_off] & tight[kept] | bit)
        rays = new_rays
        tight = new_tight
    return [ray for ray in rays if any(ray[:size])]


def _adjacent(tight: list[int], ray: int, candidates: list[int], least: int) -> Iterator[int]:
    """The candidates for which no third ray is tight wherever both they and this ray are.

    Adjacent rays share at least `least` tight inequalities, which rules most out at once.
    """
    own = tight[ray]
    near = {
        number: shared
        for number, each in enumerate(tight)
        if (shared := each & own).bit_count() >= least
    }
    for candidate in candidates:
        if candidate in near:
            shared = near[candidate]
            if [each & shared for each in near.values()].count(shared) == 2:
                yield candidate


def _crossing(outside: Ray, inside: Ray, inequality: int) -> Ray:
    """The combination of two rays that meets the inequality with equality, in lowest terms."""
    outside_weight = inside[inequality]
    inside_weight = -outside[inequality]
    ray = [outside_weight * a + inside_weight * b for a, b in zip(outside, inside, strict=True)]
    divisor = gcd(*ray)
    return [entry // divisor for entry in ray] if divisor > 1 else ray
