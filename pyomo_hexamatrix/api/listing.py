"""Listing a game's equilibria, one after another."""

from collections.abc import Iterator
from itertools import islice
from time import perf_counter
from typing import Any

from ..game.checks import whole_number
from ..game.polymatrix import PolymatrixGame, require_game
from ..game.selection import Selection
from ..methods.base import Step, Stop, Task
from ..methods.driver import solution_at
from ..methods.listing import Enumeration
from ..methods.options import parse_options
from ..solution.certificate import DEFAULT_TOLERANCE
from ..solution.result import Solution

_ENDINGS = {
    "maxTimeLimit": "Cut short at the time limit.",
    "maxIterations": "Cut short: a set of equilibria has too many corners to list.",
}


class Equilibria(Iterator[Solution]):
    """An iterator of certified equilibria.

    Attributes
    ----------
    complete
        True once the search has run to its end, and so has yielded them all.
    message
        How the search ended, in words.
    """

    def __init__(self, task: Task, limit: int | None) -> None:
        self.complete, self.message = False, "The search has not ended."
        self._solutions = self._search(task, Enumeration(task), limit)

    def __next__(self) -> Solution:
        return next(self._solutions)

    def _search(self, task: Task, search: Enumeration, limit: int | None) -> Iterator[Solution]:
        found = 0
        try:
            for point in islice(search.points(), limit):
                found += 1
                step = Step(point, search.subproblems, found)
                message = f"Certified equilibrium (regret {point.regret:.3g})."
                solution = solution_at(task, "enumeration", step, [point.phi], "optimal", message)
                with task.clock_stopped():
                    yield solution
        except Stop as stop:
            self.message = _ENDINGS.get(stop.status, f"Cut short. {stop.reason}")
            return
        self.complete = found != limit
        self.message = "The list is complete." if self.complete else "Stopped at the limit."


def equilibria(
    game: PolymatrixGame,
    limit: int | None = None,
    time_limit: float | None = None,
    *,
    backend: Any = None,
    backend_options: dict[str, Any] | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
) -> Equilibria:
    """Yield each equilibrium of a small game once.

    Where a degenerate game has whole polytopes of equilibria, their corners are yielded.
    The search stops after `limit` equilibria or `time_limit` seconds of its own work;
    the iterator's ``complete`` then tells whether the list is whole.

    Examples
    --------
    >>> found = equilibria(PolymatrixGame({(0, 1): [[2, 0], [0, 1]], (1, 0): [[1, 0], [0, 2]]}))
    >>> len(list(found)), found.complete
    (3, True)
    """
    require_game(game)
    options = parse_options(
        {"time_limit": time_limit, "tolerance": tolerance},
        {"backend": backend, "backend_options": backend_options},
    )
    task = Task(game, Selection.nothing(game), options, 0, perf_counter())
    return Equilibria(task, None if limit is None else whole_number(limit, "limit"))
