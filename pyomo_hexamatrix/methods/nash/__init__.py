"""A certified equilibrium, by following paths. numba is imported only when this method runs."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...game.profiles import Profile, profile_from
from ...solution.result import Status
from ..base import Method, Point, Step, Stop, Task
from .graph import Graph
from .zero_sum import solve_zero_sum, suits_one_lp

if TYPE_CHECKING:
    from .system import System

_MOST_SEARCHES = 20
_MOST_DESCENT_STEPS = 2000
# The local search's time at a limit: this many seconds, and this share of the time spent.
_SPARE_SECONDS, _SPARE_SHARE = 0.15, 0.04
_SLICES_FOR_SAMPLES = 60


def trace(task: Task) -> Iterator[Step]:
    """Yield the least-regret point so far, until the certificate accepts one."""
    best, is_equilibrium = task.certified_point(task.start)
    yield Step(best, 0, 0, is_last=is_equilibrium)
    graph, pivots = Graph(task.game), 0
    start, trace_first = task.start, task.options.start is not None
    if suits_one_lp(task, graph):
        start, pivots = solve_zero_sum(task), 1
        point, is_equilibrium = task.certified_point(start)
        best = point if is_equilibrium else _better(best, point)
        yield Step(best, pivots, pivots, is_last=is_equilibrium)
    system = _system(task)
    from .search import Search

    salvage = partial(_salvage, task, system)
    for _ in range(_MOST_SEARCHES):
        judged = np.concatenate(start)
        search = Search(system, graph, task.ruler.units, judged, trace_first, task.rng)
        while not search.is_done:
            yield Step(best, pivots, pivots, salvage=salvage)
            pivots += search.advance(task.limit - pivots)
            if not np.array_equal(search.mixes, judged):
                judged = search.mixes.copy()
                point, is_equilibrium = task.certified_point(profile_from(task.game, judged))
                if is_equilibrium:
                    yield Step(point, pivots, pivots, is_last=True)
                best = _better(best, point)
        trace_first = False
    yield Step(best, pivots, pivots)
    raise Stop("error", "Rounding keeps each equilibrium found outside the tolerance; raise it.")


def sample_equilibria(task: Task, count: int) -> Iterator[Profile]:
    """Up to `count` equilibria, not yet certified, for a second or a third of the time left."""
    system, graph = _system(task), Graph(task.game)
    from .search import Search

    start, search, reserve = np.concatenate(task.start), None, task.seconds_left * 2 / 3
    for turn in range(_SLICES_FOR_SAMPLES):
        if not count or (turn and task.seconds_left < reserve):
            return
        search = search or Search(system, graph, task.ruler.units, start, turn % 2 == 0, task.rng)
        search.advance(10**9)
        if search.is_done:
            yield profile_from(task.game, search.mixes)
            search, count = None, count - 1
            start = np.concatenate([task.rng.dirichlet([0.1] * size) for size in task.game.sizes])


def _system(task: Task) -> "System":
    with task.clock_stopped():  # The first run after installing has to compile the kernels.
        from .warm_up import load_kernels

        load_kernels(announce=task.options.progress)
    from .system import system_of

    return system_of(task.ruler)


def _salvage(task: Task, system: "System", point: Point, status: Status) -> Point:
    """Lower the regret by a short local search."""
    from .descent import descend

    spare = _SPARE_SECONDS + (_SPARE_SHARE * task.seconds if status == "maxTimeLimit" else 0.0)
    deadline, steps = task.seconds + spare, _MOST_DESCENT_STEPS
    if status == "maxIterations":  # By count and not by the clock, so that it can be repeated.
        deadline, steps = task.options.time_limit, min(task.limit, steps // 10)
    least, best = np.inf, np.concatenate(point.profile)
    try:
        for regret, mixes in descend(system, task.ruler.units, best, steps):
            if regret < least:
                least, best = regret, mixes
            if task.seconds > deadline:
                break
    except KeyboardInterrupt:
        pass
    return _better(point, task.certified_point(profile_from(task.game, best))[0])


def _better(one: Point, other: Point) -> Point:
    return other if other.regret < one.regret else one


NASH = Method(
    "nash",
    "A certified Nash equilibrium of a polymatrix game",
    trace,
    default_limit=lambda game, options: 10**9,
)
