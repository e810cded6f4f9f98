"""Several searches of one game, from different seeds, each on a thread of its own."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...runtime.arrays import Array
from ...runtime.blas import one_thread
from ...runtime.threads import side_by_side
from .search import Search


class ParallelSearch:
    """All do a slice of counted work at a time, so the seed and the threads fix the answer."""

    def __init__(
        self, begin: Callable[[np.random.Generator], Search], rng: np.random.Generator, threads: int
    ) -> None:
        self._begin = begin
        self._rng = rng
        self._threads = threads
        self._searches = [begin(rng)]
        self._slices = 0

    @property
    def is_done(self) -> bool:
        return any(search.is_done for search in self._searches)

    @property
    def mixes(self) -> Array:
        """The profile of the first search that is done; until one is, that of each in turn."""
        for search in self._searches:
            if search.is_done:
                return search.mixes
        return self._searches[self._slices % len(self._searches)].mixes

    @property
    def is_nearing_the_end(self) -> bool:
        return self._searches[0].is_nearing_the_end

    def advance(self, most_pivots: int) -> int:
        """Do a slice of each search, and return the pivots of all.

        The first slice is one search's alone: most games need no more.
        """
        searches = self._searches
        self._slices += 1
        if self._slices == 2:
            searches += [self._begin(rng) for rng in self._rng.spawn(self._threads - 1)]
        share = most_pivots // len(searches)
        if len(searches) == 1 or not share:
            return searches[0].advance(most_pivots)
        with one_thread():
            return sum(side_by_side([partial(search.advance, share) for search in searches]))
