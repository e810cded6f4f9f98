"""Run a local search from several starts, and keep the point where Φ is highest."""

from collections.abc import Callable, Iterator

from ...driver.run import Step, Stop
from ...runtime.arrays import Array
from ..task import Point, Task


def best_of_starts(task: Task, search_from: Callable[[Array], Iterator[Step]]) -> Iterator[Step]:
    """The first start is the task's own, and the seed draws the rest.

    The limit on iterations applies to each start separately. So it is enforced here, and each step
    reports 0 iterations, which keeps the driver from applying it to the total.

    The run ends normally only if the best point is one at which a search met its stopping rule. If
    the limit cut that search short, the status is "maxIterations".
    """
    if task.options.starts == 1:
        yield from search_from(task.start)
        return

    best: Point | None = None
    best_is_critical = False
    solves = 0
    for number in range(task.options.starts):
        start = task.start if number == 0 else task.random_mixes()
        for step in search_from(start):
            follows_a_solve = step.subproblems > 0
            if follows_a_solve:
                solves += 1
            # A tie goes to the later step, since a search's last step often repeats its point.
            if step.point and (best is None or step.point.phi >= best.phi):
                best = step.point
                best_is_critical = step.is_last
            # The history has the first start, and then one entry for each subproblem.
            if follows_a_solve or number == 0:
                yield Step(best, solves, iterations=0)
            if step.is_last or step.iterations >= task.limit:
                break
    if not best_is_critical:
        raise Stop("maxIterations")
    yield Step(best, solves, iterations=0, is_last=True, is_repeat=True)
