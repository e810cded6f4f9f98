"""Listing a game's equilibria, one after another."""

import warnings
from collections.abc import Iterator
from itertools import chain, islice
from time import perf_counter
from typing import Any

import numpy as np

from ..game.checks import whole_number
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame, require_game
from ..game.selection import Selection
from ..methods.base import Point, Step, Stop, Task
from ..methods.driver import solution_at
from ..methods.listing import Enumeration
from ..methods.options import parse_options
from ..methods.progress import Progress
from ..runtime.arrays import Mask
from ..solution.certificate import regret_note
from ..solution.faces import connected_sets
from ..solution.result import Solution


class Equilibria(Iterator[Solution]):
    """A search for equilibria, which goes on as far as it is iterated.

    Once it has ended, each further pass yields its whole list again.

    Attributes
    ----------
    complete
        True once the search has run to its end, and so has yielded them all.
    message
        How the search ended, in words.
    """

    def __init__(self, task: Task, limit: int | None, pure: bool) -> None:
        self.complete = False
        self.message = "The search has not ended."
        self._listed: list[Solution] = []
        self._best: list[Mask | None] = []
        self._search = self._run(task, Enumeration(task, pure), limit)
        self._yielded = 0
        self._has_ended = False

    def __iter__(self) -> Any:
        return iter(self._listed) if self._has_ended else self

    def __next__(self) -> Solution:
        if self._yielded == len(self._listed) and next(self._search, None) is None:
            self._has_ended = True
            raise StopIteration
        self._yielded += 1
        return self._listed[self._yielded - 1]

    @property
    def components(self) -> list[list[Solution]]:
        """The listed equilibria, grouped into connected sets. This runs the search to its end.

        A set of more than one holds a continuum of equilibria, of which these are the corners.
        """
        for _ in self._search:
            pass
        played = [np.concatenate(solution.strategies) > 0 for solution in self._listed]
        sets = connected_sets(np.array(played), np.array(self._best)) if played else []
        return [[self._listed[number] for number in members] for members in sets]

    def _run(self, task: Task, search: Enumeration, limit: int | None) -> Iterator[Solution]:
        try:
            with Progress("hx.equilibria", task.options) as progress:
                batches = self._shown(task, search, progress)
                for point in islice(chain.from_iterable(batches), limit):
                    self._record(task, point, search.subproblems)
                    progress.erase()
                    with task.clock_stopped():
                        yield self._listed[-1]
        except Stop as stop:
            at_limit = stop.status == "maxTimeLimit"
            self.message = (
                "Cut short at the time limit." if at_limit else f"Cut short. {stop.reason}"
            )
            if stop.status == "userInterrupt":
                raise KeyboardInterrupt from None
            return
        except KeyboardInterrupt:
            self.message = "Interrupted."
            raise
        self.complete = len(self._listed) != limit
        self.message = "The list is complete." if self.complete else "Stopped at the limit."

    def _shown(self, task: Task, search: Enumeration, progress: Progress) -> Iterator[list[Point]]:
        for batch in search.points():
            note = f", {len(self._listed):,} found"
            progress.show(Step(None, search.subproblems, 0), task.seconds, note)
            yield batch

    def _record(self, task: Task, point: Point, subproblems: int) -> None:
        note = regret_note(task.game, point.regret, task.options.tolerance)
        step = Step(point, subproblems, 0)
        message = f"Certified equilibrium ({note})."
        self._listed.append(solution_at(task, "enumeration", step, [point.phi], "optimal", message))
        self._best.append(point.best)


def equilibria(
    game: PolymatrixGame,
    limit: int | None = None,
    time_limit: float | None = None,
    *,
    pure: bool = False,
    threads: int = 1,
    progress: bool = True,
    backend: Any = None,
    backend_options: dict[str, Any] | None = None,
    tolerance: float | None = None,
) -> Equilibria:
    """Yield each extreme equilibrium once: every isolated one, and the corners of any continuum.

    Parameters
    ----------
    limit, time_limit
        Stop after this many equilibria, or seconds of the search's own work. The search's
        ``complete`` then tells whether the list is whole.
    pure
        List only the pure equilibria, which suits far larger games.
    backend, backend_options
        These have no effect, and give a warning: the listing needs no backend.

    Returns
    -------
    Equilibria
        An iterator of `Solution`, which searches only as far as it is iterated.

    Examples
    --------
    >>> found = equilibria(PolymatrixGame({(0, 1): [[2, 0], [0, 1]], (1, 0): [[1, 0], [0, 2]]}))
    >>> len(list(found)), found.complete
    (3, True)
    """
    require_game(game)
    if pure not in (True, False):
        raise GameError(f"pure must be True or False, not {pure!r}.")
    if backend is not None or backend_options:
        warnings.warn("The listing needs no backend, so the one given is not used.", stacklevel=2)
    options = parse_options(
        {"time_limit": time_limit, "tolerance": tolerance, "threads": threads, "progress": progress}
    )
    task = Task(game, Selection.nothing(game), options, 0, perf_counter())
    return Equilibria(task, None if limit is None else whole_number(limit, "limit"), pure)
