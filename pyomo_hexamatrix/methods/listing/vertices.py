"""The extreme rays of a cone, by the double description method."""

from collections.abc import Callable

import numpy as np

from ...game.checks import Array
from ..base import Stop

_ZERO = 1e-11
_MOST_RAYS = 20_000


def extreme_rays(
    conditions: list[tuple[Array, bool]], width: int, look_at_clock: Callable[[], None]
) -> Array:
    """The rays of {x >= 0} cut by each (row, is_equation): ``row @ x = 0``, or else ``>= 0``."""
    rays = np.eye(width)
    # For each ray, which of the inequalities so far it meets strictly.
    slack = np.eye(width, dtype=np.float32)
    for row, is_equation in conditions:
        heights = rays @ row
        above, below = np.flatnonzero(heights > _ZERO), np.flatnonzero(heights < -_ZERO)
        kept = np.abs(heights) <= _ZERO if is_equation else heights >= -_ZERO
        new_rays, new_slack, count = [rays[kept]], [slack[kept]], kept.sum()
        for one in above:
            look_at_clock()
            joint = np.maximum(slack[one], slack[below])
            # Two rays are adjacent if no third is tight wherever both are.
            adjacent = (((1 - joint) @ slack.T) == 0).sum(axis=1) == 2
            others = below[adjacent]
            crossings = heights[one] * rays[others] - heights[others, None] * rays[one]
            new_rays.append(crossings / crossings.sum(axis=1, keepdims=True))
            new_slack.append(joint[adjacent])
            count += len(others)
            if count > _MOST_RAYS:
                raise Stop("maxIterations")
        rays, slack = np.vstack(new_rays), np.vstack(new_slack)
        if not is_equation:
            slack = np.column_stack([slack, rays @ row > _ZERO])
    return rays
