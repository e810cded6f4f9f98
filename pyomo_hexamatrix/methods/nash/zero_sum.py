"""Pairwise constant-sum games, in which Φ is linear and Problem (P) is one LP."""

import numpy as np

from ...game.profiles import Profile, profile_from
from ...models.problem import zero_sum_lp
from ...solution.certificate import Ruler
from ..base import Task, solved
from ..scaling import ScaledGame
from .graph import Graph

# Building the LP cannot be interrupted, and takes about this long.
_SECONDS_PER_PAYOFF = 1.5e-5


def suits_one_lp(task: Task, graph: Graph) -> bool:
    """On a complete graph the path is faster than the LP, so only sparse games qualify."""
    payoffs = sum(block.size for block in task.game.blocks.values())
    return (
        any(map(graph.is_sparse, graph.components))
        and _SECONDS_PER_PAYOFF * payoffs < task.options.time_limit
        and _is_zero_sum(task.ruler)
    )


def _is_zero_sum(ruler: Ruler) -> bool:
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
