"""Pairwise constant-sum games, in which Φ is linear and Problem (P) is one LP."""

import numpy as np

from ...certificate import Ruler
from ...models.problem import zero_sum_lp
from ...profiles import Profile, profile_from
from ..base import Task, solved
from ..scaling import ScaledGame


def is_zero_sum(ruler: Ruler) -> bool:
    blocks, noise = ruler.game.blocks, 1e-12 * ruler.ranges.max()
    return all(
        np.ptp(block + np.transpose(blocks.get((j, i), 0.0))) <= noise
        for (i, j), block in blocks.items()
    )


def solve_zero_sum(task: Task) -> Profile:
    scaled = ScaledGame.alike(task.ruler, task.selection, 2.0)
    program = task.backend.prepare(zero_sum_lp(scaled.game), "LP")
    answer = solved(program.solve({}, task.seconds_left), "The LP of the zero-sum game")
    return profile_from(task.game, answer["x"])
