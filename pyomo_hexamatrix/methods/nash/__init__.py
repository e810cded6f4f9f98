"""A certified equilibrium. numba is imported only when this method runs."""

from collections.abc import Iterator

import numpy as np

from ...game.profiles import onto_simplices
from ...runtime.arrays import Array
from ..base import Method, Step, Task

_SLICES_FOR_SAMPLES = 60


def steps(task: Task) -> Iterator[Step]:
    from .stages import Stages

    return Stages(task).steps()


def sample_equilibria(task: Task, count: int) -> Iterator[Array]:
    """Up to `count` equilibria, not yet certified, for a second or a third of the time left."""
    from .responses import Responses
    from .search import Search

    store, start, search, reserve = task.store, task.start, None, task.seconds_left * 2 / 3
    for turn in range(_SLICES_FOR_SAMPLES):
        if not count or (turn and task.seconds_left < reserve):
            return
        if search is None:
            search = Search(store, start, Responses(store, start).mixes(), turn % 2 == 0, task.rng)
        search.advance(10**9)
        if search.is_done:
            yield onto_simplices(store, search.mixes)
            search, count = None, count - 1
            start = onto_simplices(
                store, task.rng.gamma(0.1, size=len(start)) + np.finfo(float).tiny
            )


NASH = Method(
    "nash",
    "A certified Nash equilibrium of a polymatrix game",
    steps,
    default_limit=lambda game, options: 10**9,
    own_options=("threads",),
)
