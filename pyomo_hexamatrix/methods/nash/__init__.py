"""A certified equilibrium, by following paths. numba is imported only when this method runs."""

from collections.abc import Iterator
from time import perf_counter

import numpy as np

from ...profiles import profile_from
from ...solution import Status
from ..base import Method, Point, Step, Stop, Task
from .zero_sum import is_zero_sum, solve_zero_sum

_MOST_SEARCHES = 20
_MOST_DESCENT_STEPS = 2000
# The local search's time at a limit: this many seconds, and this share of the time spent.
_SPARE_SECONDS, _SPARE_SHARE = 0.15, 0.04


def trace(task: Task) -> Iterator[Step]:
    """Yield the least-regret point so far, until the certificate accepts one."""
    best, is_equilibrium = task.certified_point(task.start)
    yield Step(best, 0, 0, is_last=is_equilibrium)
    prepare(task)
    from .search import Search, components, is_sparse, neighbours_in

    start, trace_first, pivots = task.start, task.options.start is not None, 0
    neighbours = neighbours_in(task.game)
    sparse = any(is_sparse(players, neighbours) for players in components(neighbours))
    if sparse and not trace_first and is_zero_sum(task.ruler):
        start, pivots = solve_zero_sum(task), 1
        point, is_equilibrium = task.certified_point(start)
        best = point if is_equilibrium else _better(best, point)
        yield Step(best, pivots, pivots, is_last=is_equilibrium)
    for _ in range(_MOST_SEARCHES):
        search = Search(task.ruler, np.concatenate(start), trace_first, task.rng)
        judged = search.mixes.copy()
        while not search.is_done:
            before = search.pivots
            search.advance(task.limit - pivots)
            pivots += search.pivots - before
            if not np.array_equal(search.mixes, judged):
                judged = search.mixes.copy()
                point, is_equilibrium = task.certified_point(profile_from(task.game, judged))
                best = point if is_equilibrium else _better(best, point)
            yield Step(best, pivots, pivots, is_last=is_equilibrium)
        trace_first = False
    raise Stop("error", "Rounding keeps each equilibrium found outside the tolerance; raise it.")


def prepare(task: Task) -> None:
    """Load the kernels with the clock stopped: the first run of all has to compile them."""
    started = perf_counter()
    try:
        from .search import load_kernels

        load_kernels()
    finally:
        task.started += perf_counter() - started
    task.kernels_are_loaded = True


def salvage(task: Task, point: Point, status: Status) -> Point:
    """Lower the regret by a short local search."""
    if not task.kernels_are_loaded or status == "error":
        return point
    from .descent import descend
    from .system import system_of

    spare = _SPARE_SECONDS + (_SPARE_SHARE * task.seconds if status == "maxTimeLimit" else 0.0)
    deadline, steps = task.seconds + spare, _MOST_DESCENT_STEPS
    if status == "maxIterations":  # By count and not by the clock, so that it can be repeated.
        deadline, steps = task.options.time_limit, min(task.limit, steps // 10)
    least, best = np.inf, np.concatenate(point.profile)
    try:
        for regret, mixes in descend(system_of(task.ruler), task.ruler.units, best, steps):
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
    salvage=salvage,
)
