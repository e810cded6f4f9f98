"""A pure equilibrium: by best responses from the start, or else the listing's first."""

from collections.abc import Iterator

from ...driver.run import Step, Stop
from ..dynamics import Dynamics
from ..listing import Enumeration
from ..responses import Responses
from ..task import Task


def pure_steps(task: Task) -> Iterator[Step]:
    """An iteration is a move to a best response, or a choice that the listing tries."""
    is_start_pure = bool((task.start % 1 == 0).all())
    responses = Responses(task.store, task.start)
    point = task.certified_point(task.start if is_start_pure else responses.mixes())
    yield Step(point, 0, 0, point.is_equilibrium)

    dynamics = Dynamics(task.store.payoffs, point.mixes.nonzero()[0])
    for _ in dynamics.run(task.limit):
        yield Step(point, dynamics.moves, dynamics.moves)
    moves = dynamics.moves
    moved = task.certified_point(dynamics.mixes())
    if moved.is_equilibrium or moved.regret < point.regret:
        point = moved
    yield Step(point, moves, moves, point.is_equilibrium)

    listing = Enumeration(task, pure=True)
    for found in listing.points():
        work = moves + listing.subproblems
        yield Step(found[0] if found else point, work, work, is_last=bool(found))
    # The listing is complete, so there is none.
    raise Stop("infeasible")
