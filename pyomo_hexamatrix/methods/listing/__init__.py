"""All extreme equilibria, exactly. numba is imported only when a search runs."""

from collections.abc import Iterator
from itertools import islice, product
from typing import TYPE_CHECKING

import numpy as np

from ...game.errors import GameError
from ...game.store import Store
from ...runtime.arrays import Mask
from ...solution.certificate import certificates_of
from ...solution.faces import Vertex
from ..base import Point, Stop, Task
from ..refinement import rounded_equilibrium

if TYPE_CHECKING:
    from .presolve import Part

# The certificate judges this many payoffs in one pass.
_BATCH_PAYOFFS = 100_000


class Enumeration:
    """Lists each part of the presolved game, and combines the lists as they grow."""

    def __init__(self, task: Task, pure: bool) -> None:
        self._task, self._pure = task, pure
        self.subproblems = 0

    def points(self) -> Iterator[list[Point]]:
        """Batches of certified points. An empty one says only that the search goes on."""
        task, withheld = self._task, 0
        size = max(_BATCH_PAYOFFS // (len(task.store.data) + 10 * len(task.store.own)), 1)
        for vertices in self._combinations():
            while batch := list(islice(vertices, size)):
                task.look_at_clock()
                points = self._certified(batch)
                withheld += len(batch) - len(points)
                yield points
            yield []
        if withheld:
            raise Stop("error", f"Rounding kept {withheld} equilibria outside the tolerance.")

    def _certified(self, vertices: list[Vertex]) -> list[Point]:
        task, points = self._task, []
        batch = np.array([vertex.mixes for vertex in vertices])
        certificates = certificates_of(task.game, batch, task.options.tolerance)
        for vertex, certificate in zip(vertices, certificates, strict=True):
            point = Point.judged(vertex.mixes, certificate, vertex.best)
            points.append(point if point.is_equilibrium else rounded_equilibrium(task, point))
        return [point for point in points if point.is_equilibrium]

    def _combinations(self) -> Iterator[Iterator[Vertex]]:
        from .presolve import parts_of, undominated

        task, parts = self._task, []
        kept = undominated(task.store, task.look_at_clock)
        for part in parts_of(task.store, kept):
            task.look_at_clock()
            if not self._pure:
                check_size(part.store, "hx.equilibria", "pure=True or hexa_nash")
            parts.append(part)
        searches = [self._vertices(part.store) for part in parts]
        lists: list[list[Vertex]] = [[] for _ in parts]
        for search, known in zip(searches, lists, strict=True):
            for fresh in search:
                known += fresh
                if known:
                    break
                yield iter(())
            else:
                return
        yield _joined(kept, parts, lists)
        for number, search in enumerate(searches):
            for fresh in search:
                yield _joined(kept, parts, [*lists[:number], fresh, *lists[number + 1 :]])
                lists[number] += fresh

    def _vertices(self, store: Store) -> Iterator[list[Vertex]]:
        from .extreme import extreme_equilibria
        from .pure import pure_equilibria

        task = self._task
        task.look_at_clock()
        for vertices, nodes in (
            pure_equilibria(store) if self._pure else extreme_equilibria(task, store)
        ):
            self.subproblems += nodes
            yield vertices
            task.look_at_clock()


def check_size(store: Store, what: str, instead: str) -> None:
    from .search import MOST_STRATEGIES

    if len(store.own) > MOST_STRATEGIES:
        raise GameError(
            f"The game is too big for {what}: {len(store.own):,} connected strategies are not "
            f"dominated, and the limit is {MOST_STRATEGIES:,}. Use {instead}."
        )


def _joined(kept: Mask, parts: list["Part"], lists: list[list[Vertex]]) -> Iterator[Vertex]:
    """The whole game's equilibria that take one from each part's list."""
    if len(parts) == 1 and len(parts[0].strategies) == len(kept):
        yield from lists[0]
        return
    places = np.concatenate([np.zeros(0, int), *(part.strategies for part in parts)])
    for chosen in product(*lists):
        mixes, best = kept.astype(float), kept.copy()
        if chosen:
            mixes[places], best[places] = map(np.concatenate, zip(*chosen, strict=True))
        yield Vertex(mixes, best)
