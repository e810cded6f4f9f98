"""hexa_nash: one certified equilibrium of a polymatrix game.

    stages      what is tried, in which order
    judging     from a proposed profile to a certified one
    search      splits the game into components, each for one of the next two
    dense/      tracing paths, for a game in which most players meet; on the copy in `system`
    sparse/     local paths, for a network
    threads     several such searches side by side
    barrier     an interior path, for equilibria of large support
    zero_sum    one LP, for a zero-sum network
    outliers    copies of a game whose payoffs differ enormously in size
    exact_path  the tracing path in exact arithmetic
    descent     a profile of low regret, when a limit comes first
    pure        all that is done instead, with ``pure=True``

All of these only propose profiles. The verdict is the certificate's.
"""

from collections.abc import Iterator

import numpy as np

from ...game.profiles import onto_simplices
from ...runtime.arrays import Array
from ..responses import Responses
from ..task import Method, Task
from .pure import pure_steps
from .search import Search
from .stages import Stages

# The default limit on iterations.
_MOST_PIVOTS = 10**9
# About a second.
_SLICES_FOR_SAMPLES = 60
# Gamma draws of this shape put most of a mix on few strategies, so that starts differ widely.
_CONCENTRATION = 0.1


def sample_equilibria(task: Task, count: int) -> Iterator[Array]:
    """Up to `count` equilibria from different starts, not yet certified.

    It stops after about a second's work, or once it has used a third of the time that was left.
    """
    store = task.store
    start = task.start
    reserve = task.seconds_left * 2 / 3
    search = None
    for turn in range(_SLICES_FOR_SAMPLES):
        if not count or (turn and task.seconds_left < reserve):
            return
        if search is None:
            pure = Responses(store, start).mixes()
            search = Search(store, start, pure, trace_first=turn % 2 == 0, rng=task.rng)
        search.advance(_MOST_PIVOTS)
        if search.is_done:
            yield onto_simplices(store, search.mixes)
            search = None
            count -= 1
            draws = task.rng.gamma(_CONCENTRATION, size=len(start))
            start = onto_simplices(store, draws + np.finfo(float).tiny)


NASH = Method(
    "nash",
    "A certified Nash equilibrium of a polymatrix game",
    lambda task: pure_steps(task) if task.options.pure else Stages(task).steps(),
    default_limit=lambda game, options: _MOST_PIVOTS,
    own_options=("threads", "pure"),
)
