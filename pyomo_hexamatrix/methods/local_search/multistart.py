"""Run a local search from several starts, and keep the highest point."""

from collections.abc import Callable, Iterator

from ...runtime.arrays import Array
from ..base import Point, Step, Stop, Task


def best_of_starts(task: Task, climb: Callable[[Array], Iterator[Step]]) -> Iterator[Step]:
    """The first start is the task's own, and the seed draws the rest. Each has the whole limit."""
    if task.options.starts == 1:
        yield from climb(task.start)
        return
    best: Point | None = None
    solves, is_critical = 0, False
    for number in range(task.options.starts):
        for step in climb(task.random_mixes() if number else task.start):
            solves += bool(step.subproblems)
            if step.point and (best is None or step.point.phi >= best.phi):
                best, is_critical = step.point, step.is_last
            if step.subproblems or not number:
                yield Step(best, solves, 0)
            if step.is_last or step.iterations >= task.limit:
                break
    if not is_critical:
        raise Stop("maxIterations")
    yield Step(best, solves, 0, is_last=True, is_repeat=True)
