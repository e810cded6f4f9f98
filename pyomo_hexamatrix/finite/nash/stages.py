"""What hexa_nash tries, in order. Stages propose profiles, and the certificate ends the run.

1. The start; and if the user gave one, the equilibrium next to it.
2. Best-response dynamics.
3. A search. It gives way to one LP if the game is a zero-sum network, and to stage 4 if the game
   has outliers. If it runs long, the barrier path takes turns with it.
4. Searches of copies in which the outliers are made smaller. This also follows if the certificate
   refuses the end of stage 3, outliers or not.
5. More searches, whose ends are corrected in exact arithmetic.

A stage is a generator in `Stages._proposals`. It yields after each *slice* of work, some tens of
milliseconds, so that limits can act: a profile to be judged, or else None. It adds its iterations
to `_pivots`, and keeps them within the task's limit. It never learns the verdict: if it is resumed,
what it proposed was refused.

Most games end in the first slice of stage 3. So each look at a game's structure waits until the
search has cost about as much as that look will.
"""

from collections.abc import Generator, Iterable, Iterator
from functools import partial
from itertools import cycle, islice
from typing import TypeAlias

import numpy as np

from ...driver.run import Step, Stop
from ...game.profiles import onto_simplices
from ...game.scale import PayoffScale
from ...game.store import Store
from ...runtime.arrays import Array, Mask
from ..dynamics import Dynamics
from ..listing.presolve import undominated
from ..refinement import refined
from ..responses import Responses
from ..task import Task
from ..verdicts.certificate import without_strays
from .barrier import barrier_turns
from .descent import salvage
from .judging import TINY_PROBABILITY, backed_exactly, judged, polished
from .outliers import narrowed
from .search import FEW_PLAYERS, Search, shape_of
from .sparse.search import NetworkSearch
from .threads import ParallelSearch
from .zero_sum import solve_zero_sum, zero_sum_form

# None says only that the work goes on.
Profiles: TypeAlias = Iterator[Array | None]

# The constants here were set by hand. docs/heuristics.md says what each stage buys.

# In each of stages 4 and 5.
_MOST_SEARCHES = 20
# The driver ends a search long before this, at its limit on pivots.
_MOST_SLICES = 2**62
# An equilibrium counts as the start's own if no probability is further from it than this.
_NEARBY = 0.2
# Stage 1 looks no further if the start's regret is above this share of the largest payoff range.
_MOST_REGRET_OF_WARM_START = 0.2
_WORK_OF_WARM_SLICE = 10**8
# A gap of this many bits between sizes of payoffs is about the certificate's ratio for outliers.
_OUTLIER_BITS = 14
# The widest gap that a narrowed copy keeps, in bits, and whether it is narrowed player by player.
_NARROWINGS = ((11, False), (11, True), (16, False), (7, True), (16, True), (21, False))
# The search has this many slices before the game is tested for a zero sum.
_HEAD_START = 2
# The test for outliers reads about this many payoffs in the time of a slice. After the head start,
# it waits for as many more slices as it will cost.
_PAYOFFS_PER_SLICE = 200_000


class Stages:
    """One run of hexa_nash. An iteration is a pivot, a best response, a barrier step or an LP."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._pivots = 0
        self._tried_lp: Store | None = None
        self._at_start = Responses(task.store, task.start)
        self._dynamics = Dynamics(task.store.payoffs, self._at_start.choices)
        self._has_start = task.options.start is not None
        # Only the default certificate is strict enough to need stage 4, or exact pivots.
        self._is_strict = task.options.tolerance is None

    def steps(self) -> Iterator[Step]:
        """Yield the least-regret point so far, until the certificate accepts one."""
        task = self._task
        best = judged(task, task.start, self._at_start)
        yield Step(best, 0, 0, is_last=best.is_equilibrium)
        at_limit = partial(salvage, task)
        for mixes in self._proposals():
            if mixes is not None:
                point = judged(task, mixes)
                if point.is_equilibrium:
                    best = backed_exactly(task, point)
                elif point.regret < best.regret:
                    best = point
            yield Step(best, self._pivots, self._pivots, best.is_equilibrium, salvage=at_limit)
        raise Stop(
            "error", "Rounding keeps each equilibrium found outside the tolerance; raise it."
        )

    def _proposals(self) -> Profiles:
        task = self._task
        dynamics = self._dynamics
        is_start_a_profile = self._has_start and not isinstance(task.options.start, str)
        if is_start_a_profile:  # And not a word, such as "random".
            yield from self._near_start()
        # A small game is traced from the user's start. A network's search needs a pure profile.
        if not self._has_start or len(task.store.sizes) > FEW_PLAYERS:
            yield from dynamics.run(task.limit)
            self._pivots += dynamics.moves
            yield dynamics.mixes() if dynamics.has_settled else None
        found = yield from self._search(task.store, task.start, self._has_start, is_first=True)
        if found is not None:
            yield from polished(task, found)
        if self._is_strict:
            yield from self._around_outliers()
        for _ in range(_MOST_SEARCHES):
            found = yield from self._search(task.store, task.start, trace_first=False)
            if found is not None:
                yield from polished(task, found, exactly=self._is_strict)

    def _near_start(self) -> Profiles:
        """Propose an equilibrium near the start, as there is after a small change of payoffs.

        First solve on the start's support. Then follow a Lemke path, which can change the support;
        but a pure or a fully mixed start is left to the later stages.
        """
        task = self._task
        store = task.store
        largest_range = PayoffScale(store).ranges.max()
        if self._at_start.regrets.max() > _MOST_REGRET_OF_WARM_START * largest_range:
            return
        start = without_strays(store, task.start)
        moved = refined(store, start)
        if np.abs(moved - start).max() <= _NEARBY:
            yield moved
        is_pure = (start[start > 0] == 1).all()
        is_fully_mixed = start.all()
        if is_pure or is_fully_mixed:
            return
        is_idle = np.zeros(len(store.sizes), bool)
        search = NetworkSearch(store, is_idle, task.rng)
        search.most_work = _WORK_OF_WARM_SLICE
        search.most_pivots = task.limit
        pivots_before = self._pivots
        for _ in search.follow(start):
            self._pivots = pivots_before + search.pivots
            yield None
        self._pivots = pivots_before + search.pivots
        if np.abs(search.mixes - start).max() <= _NEARBY:
            yield onto_simplices(store, search.mixes)

    def _search(
        self,
        store: Store,
        start: Array,
        trace_first: bool,
        is_first: bool = False,
        kept: Mask | None = None,
    ) -> Generator[Array | None, None, Array | None]:
        """Propose along the way, and return the equilibrium of `store` that floats find.

        `store` is the game, or a copy with only its `kept` strategies. `start` is a profile of
        `store`, but what is yielded and returned is a profile of the whole game. `trace_first` is
        as for `Search`.

        Only the search that `is_first`, stage 3, shares its time with the barrier path. And only
        that one returns None, which it does to give way to stage 4 if the game has outliers.
        """
        task = self._task

        def in_full(mixes: Array) -> Array:
            full = np.zeros(len(task.start))
            full[slice(None) if kept is None else kept] = mixes
            return onto_simplices(task.store, full)

        pure = (self._dynamics if kept is None else Responses(store, start)).mixes()
        begin = partial(Search, store, start, pure, trace_first)
        search = ParallelSearch(begin, task.rng, task.options.threads)
        # Only the LP uses a backend, so it goes first if the user has chosen one.
        turn_for_lp = 0 if task.names_a_backend else _HEAD_START
        turn_for_outliers = _HEAD_START + len(store.data) // _PAYOFFS_PER_SLICE
        barrier = barrier_turns(store) if is_first else iter(())
        for turn in range(_MOST_SLICES):
            if turn == turn_for_lp:
                found = self._by_one_lp(store)
                if found is not None:
                    return in_full(found)
            if turn == turn_for_outliers and is_first and self._has_outliers():
                return None
            self._pivots += search.advance(task.limit - self._pivots)
            if search.is_done:
                break
            yield in_full(search.mixes)
            if not search.is_nearing_the_end:
                yield from self._from_barrier(next(barrier, ()))
        return in_full(search.mixes)

    def _from_barrier(self, steps: Iterable[Array | None]) -> Profiles:
        for guess in steps:
            self._pivots += 1
            if guess is None:
                yield None
            else:
                yield from polished(self._task, guess)

    def _by_one_lp(self, store: Store) -> Array | None:
        """The equilibrium of a zero-sum network. In a dense game the tracing path is faster."""
        if self._tried_lp is store or not shape_of(store).is_sparse.any():
            return None
        zero_sum = zero_sum_form(store)
        if zero_sum is None:
            return None
        self._tried_lp = store
        self._pivots += 1
        return solve_zero_sum(self._task, zero_sum)

    def _has_outliers(self) -> bool:
        return self._is_strict and narrowed(self._task.store, _OUTLIER_BITS, True) is not None

    def _around_outliers(self) -> Profiles:
        """Search copies without the dominated strategies, and with the outliers made smaller.

        The searches go in pairs: the first begins at the task's start, and the second traces from
        where the first ended. Exact pivots are costly, so they are not tried at turn 0.
        """
        task = self._task
        kept = undominated(task.store, task.look_at_clock)
        store = task.store.restricted(kept)
        start = task.start
        trace_first = self._has_start
        for turn, (bits, by_player) in enumerate(islice(cycle(_NARROWINGS), _MOST_SEARCHES)):
            copy = narrowed(store, bits, by_player) or store
            if copy is store and not by_player and narrowed(store, bits, by_player=True):
                # There are outliers, but only a later narrowing will see them.
                continue
            prior = onto_simplices(store, start[kept] + TINY_PROBABILITY)
            found = yield from self._search(copy, prior, trace_first, kept=kept)
            start = task.start
            trace_first = False
            if found is None:
                continue
            yield from polished(task, found, exactly=turn > 0)
            if turn % 2 == 0:
                start = found
                trace_first = True
