"""Listing a game's equilibria, one after another."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..driver.options import Options, parse_options
from ..driver.run import Stop
from ..finite.listing import listing_steps
from ..finite.procedure import stream
from ..finite.verdicts.faces import connected_sets
from ..game.checks import whole_number
from ..game.errors import GameError, warn
from ..game.polymatrix import PolymatrixGame, require_game
from ..runtime.arrays import Mask
from ..runtime.slices import LARGEST_LIMIT
from ..solution.result import Solution

_ENDINGS = {
    "maxIterations": "Stopped at the limit.",
    "maxTimeLimit": "Cut short at the time limit.",
    "userInterrupt": "Interrupted.",
}


class Equilibria(Iterator[Solution]):
    """A search for equilibria, which goes on as far as it is iterated.

    `equilibria` returns one. Once it has ended, each further pass yields its whole list again.
    Ctrl-C ends it, and is raised as usual. Any thread may iterate it, but only one at a time.

    Attributes
    ----------
    complete
        True once the search has run to its end, and so has yielded them all.
    message
        How the search ended, in words.

    Examples
    --------
    >>> import pyomo_hexamatrix as hx
    >>> search = hx.equilibria(hx.PolymatrixGame({}, sizes=[2, 2]))
    >>> next(search).is_equilibrium, search.complete
    (True, False)
    >>> len(list(search)), search.message
    (3, 'The list is complete.')
    """

    def __init__(self, game: PolymatrixGame, options: Options, limit: int) -> None:
        self.complete = False
        self.message = "The search has not ended."
        self._listed: list[Solution] = []
        self._best_responses: list[Mask | None] = []
        self._search = self._run(game, options, limit)
        # `components` may list more than has been yielded.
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

        Returns
        -------
        list of list of Solution
            One list for each connected set.

        Examples
        --------
        >>> import pyomo_hexamatrix as hx
        >>> indifferent = hx.PolymatrixGame({}, sizes=[2, 2])
        >>> [len(corners) for corners in hx.equilibria(indifferent).components]
        [4]
        """
        for _ in self._search:
            pass
        if not self._listed:
            return []
        played = [np.concatenate(solution.strategies) > 0 for solution in self._listed]
        sets = connected_sets(np.array(played), np.array(self._best_responses))
        return [[self._listed[number] for number in members] for members in sets]

    def _run(self, game: PolymatrixGame, options: Options, limit: int) -> Iterator[Solution]:
        """Add each equilibrium to the list, and at the end record how the search ended."""
        try:
            for solution, point in stream(listing_steps, game, options, limit):
                self._listed.append(solution)
                self._best_responses.append(point.best_responses)
                yield solution
        except Stop as stop:
            self.message = _ENDINGS.get(stop.status, f"Cut short. {stop.reason}")
            if stop.status == "userInterrupt":
                raise KeyboardInterrupt from None
        else:
            self.complete = True
            self.message = "The list is complete."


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
    game
        A `PolymatrixGame`.
    limit, time_limit
        Stop after this many equilibria, or seconds of the search's own work: the clock runs only
        while the next equilibrium is awaited. ``complete`` then tells whether the list is whole.
    pure
        List only the pure equilibria, which suits far larger games.
    threads
        The number of cores for the search of mixed equilibria. It may change the list's order.
    progress
        On a terminal, show a line of progress after a second.
    backend, backend_options
        These have no effect, and give a warning: the listing needs no backend.
    tolerance
        Certify each equilibrium with this share of each player's payoff range allowed as regret,
        in place of the usual check. Only exact equilibria are listed either way.

    Returns
    -------
    Equilibria
        An iterator of `Solution`, which searches only as far as it is iterated.

    Examples
    --------
    >>> import pyomo_hexamatrix as hx
    >>> game = hx.PolymatrixGame({(0, 1): [[2, 0], [0, 1]], (1, 0): [[1, 0], [0, 2]]})
    >>> found = hx.equilibria(game)
    >>> len(list(found)), found.complete
    (3, True)
    """
    require_game(game)
    if pure not in (True, False):
        raise GameError(f"pure must be True or False, not {pure!r}.")
    if backend is not None or backend_options:
        warn("The listing needs no backend, so the one given is not used.")
    options = parse_options(
        dict(
            time_limit=time_limit,
            tolerance=tolerance,
            pure=bool(pure),
            threads=threads,
            progress=progress,
        )
    )
    most = LARGEST_LIMIT if limit is None else whole_number(limit, "limit")
    return Equilibria(game, options, most)
