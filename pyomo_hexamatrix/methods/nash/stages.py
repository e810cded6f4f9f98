"""What hexa_nash tries, in order. Stages propose profiles, and the certificate ends the run."""

from collections.abc import Generator, Iterator
from itertools import cycle, islice
from typing import TypeAlias

import numpy as np

from ...game.profiles import onto_simplices
from ...game.scale import PayoffScale
from ...game.store import Store
from ...runtime.arrays import Array, Mask
from ...solution.certificate import could_pass, without_strays
from ...solution.nearby import STRAY, is_nearly_exact
from ..base import Point, Step, Stop, Task
from ..refinement import nearest_floats, refined
from .dynamics import Dynamics
from .responses import Responses

# None says only that the work goes on.
Proposals: TypeAlias = Iterator[Array | None]

_MOST_SEARCHES = 20
_MOST_CHECKED = 300
# An equilibrium counts as the start's own if no probability is further from it than this.
_NEARBY = 0.2
# The widest gap that a narrowed copy keeps, in bits, and whether it is narrowed player by player.
_NARROWINGS = ((11, False), (11, True), (16, False), (7, True), (16, True), (21, False))
# The search has this many slices before the game is looked over for outliers and for a zero sum.
_HEAD_START = 2


class Stages:
    def __init__(self, task: Task) -> None:
        self._task, self._pivots = task, 0
        self._tried_lp: Store | None = None
        self._at_start = Responses(task.store, task.start)
        self._dynamics = Dynamics(task.store.payoffs, self._at_start.choices)
        self._has_start = task.options.start is not None

    def steps(self) -> Iterator[Step]:
        """Yield the least-regret point so far, until the certificate accepts one."""
        task = self._task
        best = self._judged(task.start, self._at_start)
        yield Step(best, 0, 0, is_last=best.is_equilibrium)
        for mixes in self._proposals():
            if mixes is not None:
                point = self._judged(mixes)
                if point.is_equilibrium:
                    best = self._backed_exactly(point)
                best = point if point.regret < best.regret and not best.is_equilibrium else best
            yield Step(best, self._pivots, self._pivots, best.is_equilibrium, salvage=self._salvage)
        raise Stop(
            "error", "Rounding keeps each equilibrium found outside the tolerance; raise it."
        )

    def _judged(self, mixes: Array, measured: Responses | None = None) -> Point:
        """The point, with a certificate unless a quick estimate of its regret rules that out."""
        task = self._task
        if measured is None and len(task.store.data) < 2000:
            return task.certified_point(mixes)
        measured = measured or Responses(task.store, mixes)
        regrets = measured.regrets
        if could_pass(task.store, regrets, task.options.tolerance):
            return task.certified_point(mixes)
        values = measured.values
        return Point(mixes, values, -float(regrets.sum()), estimate=float(regrets.max()))

    def _backed_exactly(self, point: Point) -> Point:
        """A tiny probability can break others' ties by less than the certificate sees. If no exact
        equilibrium is behind the point for that reason, take one that exact pivots lead to."""
        task, mixes = self._task, point.mixes
        is_plain = mixes[mixes > 0].min() >= STRAY or np.count_nonzero(mixes % 1) > _MOST_CHECKED
        if is_plain or task.options.tolerance is not None:
            return point
        from .exact_path import repairs

        if is_nearly_exact(task.store, mixes):
            return point
        for candidate in repairs(task, mixes, with_ties=True):
            judged = task.certified_point(candidate)
            if judged.is_equilibrium and is_nearly_exact(task.store, candidate):
                return judged
        return point

    def _salvage(self, point: Point, status: str) -> Point:
        from .descent import salvage

        return salvage(self._task, point, status)

    def _proposals(self) -> Proposals:
        task, dynamics = self._task, self._dynamics
        if self._has_start and not isinstance(task.options.start, str):
            yield from self._near_start()
        if not self._has_start or len(task.store.sizes) > 16:
            yield from dynamics.run(task.limit)
            self._pivots += dynamics.moves
            yield dynamics.mixes() if dynamics.has_settled else None
        found = yield from self._search(task.store, task.start, self._has_start, watchful=True)
        if found is not None:
            yield from self._polished(found)
        if task.options.tolerance is None:
            yield from self._around_outliers(found)
        for _ in range(_MOST_SEARCHES):
            found = yield from self._search(task.store, task.start, False)
            yield from self._polished(found, exactly=task.options.tolerance is None)

    def _near_start(self) -> Proposals:
        """After a small change of payoffs: the same support, or one at the end of a short path."""
        task, start = self._task, without_strays(self._task.store, self._task.start)
        if self._at_start.regrets.max() > _NEARBY * PayoffScale(task.store).ranges.max():
            return
        if np.abs((moved := refined(task.store, start)) - start).max() <= _NEARBY:
            yield moved
        if start.all() or (start[start > 0] == 1).all():
            return
        from .sparse.search import NetworkSearch

        idle = np.zeros(len(task.store.sizes), bool)
        search, before = NetworkSearch(task.store, idle, task.rng), self._pivots
        search.most_work, search.most_pivots = 10**8, task.limit
        for _ in search.follow(start):
            self._pivots = before + search.pivots
            yield None
        self._pivots = before + search.pivots
        if np.abs(search.mixes - start).max() <= _NEARBY:
            yield onto_simplices(task.store, search.mixes)

    def _search(
        self,
        store: Store,
        start: Array,
        traces: bool,
        watchful: bool = False,
        kept: Mask | None = None,
    ) -> Generator[Array | None, None, Array | None]:
        """Propose along the way, and return the equilibrium of `store` that floats find.

        `store` has the game's `kept` strategies. A `watchful` search gives up if it finds outliers.
        """
        from .search import Search, shape_of
        from .threads import ParallelSearch

        task = self._task

        def in_full(mixes: Array) -> Array:
            full = np.zeros(len(task.start))
            full[slice(None) if kept is None else kept] = mixes
            return onto_simplices(task.store, full)

        pure = (self._dynamics if kept is None else Responses(store, start)).mixes()
        search = ParallelSearch(
            lambda rng: Search(store, start, pure, traces, rng), task.rng, task.options.threads
        )
        looks_at = 0 if task.names_a_backend else _HEAD_START
        for turn in range(2**62):  # The driver ends this at the limit on pivots.
            tries_lp = turn == looks_at and shape_of(store)[1].any()
            if tries_lp and (found := self._by_one_lp(store)) is not None:
                return in_full(found)
            if (
                watchful
                and turn == _HEAD_START + len(store.data) // 200_000
                and self._has_outliers()
            ):
                return None
            self._pivots += search.advance(task.limit - self._pivots)
            if search.is_done:
                break
            yield in_full(search.mixes)
        return in_full(search.mixes)

    def _by_one_lp(self, store: Store) -> Array | None:
        from .zero_sum import solve_zero_sum, zero_sum_form

        if self._tried_lp is store or (zero_sum := zero_sum_form(store)) is None:
            return None
        self._tried_lp, self._pivots = store, self._pivots + 1
        return solve_zero_sum(self._task, zero_sum)

    def _has_outliers(self) -> bool:
        from .outliers import narrowed

        store = self._task.store
        return self._task.options.tolerance is None and narrowed(store, 14, True) is not None

    def _around_outliers(self, found: Array | None) -> Proposals:
        """Search copies without the dominated strategies, and with the outliers drawn in."""
        from ..listing.presolve import undominated
        from .outliers import narrowed

        task = self._task
        kept = undominated(task.store, task.look_at_clock)
        store, start, traces = task.store.restricted(kept), task.start, self._has_start
        for turn, (bits, by_player) in enumerate(islice(cycle(_NARROWINGS), _MOST_SEARCHES)):
            copy = narrowed(store, bits, by_player) or store
            if copy is store and not by_player and narrowed(store, bits, True):
                continue
            prior = onto_simplices(store, start[kept] + 1e-300)
            found = yield from self._search(copy, prior, traces, kept=kept)
            yield from self._polished(found, exactly=turn > 0)
            start, traces = (
                (found, True) if turn % 2 == 0 and found is not None else (task.start, False)
            )

    def _polished(self, mixes: Array | None, exactly: bool = False) -> Proposals:
        if mixes is None:
            return
        yield mixes
        yield (better := refined(self._task.store, mixes))
        if self._task.options.tolerance is None:
            yield nearest_floats(self._task.store, better)
        if exactly:
            from .exact_path import repairs

            for repaired in repairs(
                self._task, np.where(mixes > 0, np.maximum(better, 1e-300), 0.0)
            ):
                yield repaired
                yield refined(self._task.store, repaired)
                yield nearest_floats(self._task.store, repaired)
