"""Vertex enumeration by Motzkin's double description method, in whole numbers."""

from collections.abc import Callable
from math import gcd
from typing import Any

import numpy as np


def envelope_vertices(matrix: Any, most: int, tick: Callable[[], None]) -> list[list[int]] | None:
    """Each vertex of {(y, value): y >= 0, matrix @ y <= value}, as y and then the slacks."""
    height, size = matrix.shape
    start = np.hstack([np.eye(size, dtype=int).astype(object), (matrix[0] - matrix).T])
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
