"""All extreme equilibria, exactly.

    remove the dominated strategies, and split what is left into unconnected parts   (presolve)
    list each part's extreme equilibria, or its pure ones                            (extreme, pure)
    take one from each part, in every combination, and certify it

The lists grow in batches, and a combination is given out as soon as its last member is known.
`verdicts.faces` defines the terms: a strategy's slack, a node, its face, and a vertex.

`extreme`       one part's extreme equilibria: the search of faces, or double description
`search`        shares the search of faces among threads
`branching`     kernel: one thread's depth-first search of the faces
`tableau`       kernel: its simplex method
`losses`        the rows of that tableau, made from the game
`pure`          one part's pure equilibria
`backtracking`  kernel: the search of pure profiles
`player_order`  the order in which that search takes the players
`presolve`      the undominated strategies, and the parts
`dominance`     kernel: the test of strict dominance
`rounding`      the error of a sum of payoffs

References
----------
C. Audet, P. Hansen, B. Jaumard and G. Savard, "Enumeration of all extreme equilibria of bimatrix
games", SIAM Journal on Scientific Computing 23 (2001), 323–338. This is the EEE algorithm, on which
the search of faces builds.

D. Avis, G. D. Rosenberg, R. Savani and B. von Stengel, "Enumeration of Nash equilibria for
two-player games", Economic Theory 42 (2010), 9–37. doi:10.1007/s00199-009-0449-x.
"""

from collections.abc import Iterable, Iterator
from itertools import islice, product

import numpy as np

from ...driver.run import Step, Stop
from ...game.errors import GameError
from ...game.store import Store
from ...runtime.arrays import Mask
from ..refinement import rounded_equilibrium
from ..task import Point, Task
from ..verdicts.certificate import certificate_of
from ..verdicts.faces import Vertex
from .extreme import extreme_equilibria
from .presolve import Part, parts_of, undominated
from .pure import pure_equilibria
from .search import MOST_STRATEGIES

# Between two looks at the clock, equilibria are certified that hold about this many payoffs in all.
_BATCH_PAYOFFS = 100_000
# The certificate's cost for each strategy, in payoffs.
_PAYOFFS_PER_STRATEGY = 10


def listing_steps(task: Task) -> Iterator[Step]:
    """A step for each equilibrium, and steps with no point between. An iteration finds one."""
    enumeration = Enumeration(task, task.options.pure)
    found = 0
    yield Step(None, 0, 0, found=0)
    for points in enumeration.points():
        if not points:
            yield Step(None, enumeration.subproblems, found, found=found)
        for point in points:
            found += 1
            yield Step(point, enumeration.subproblems, found, found=found)


class Enumeration:
    """All extreme equilibria of a game, or all pure ones.

    `subproblems` counts the nodes searched so far, in all parts.
    """

    def __init__(self, task: Task, pure: bool) -> None:
        self.subproblems = 0
        self._task = task
        self._pure = pure

    def points(self) -> Iterator[list[Point]]:
        """Batches of certified points. An empty one says only that the search goes on."""
        store = self._task.store
        cost = len(store.data) + _PAYOFFS_PER_STRATEGY * len(store.own)
        batch_size = max(_BATCH_PAYOFFS // cost, 1)
        withheld = 0
        for vertices in map(iter, self._combinations()):
            while batch := list(islice(vertices, batch_size)):
                self._task.look_at_clock()
                points = [point for point in map(self._certified, batch) if point.is_equilibrium]
                withheld += len(batch) - len(points)
                yield points
            yield []
        if withheld:
            raise Stop("error", f"Rounding kept {withheld} equilibria outside the tolerance.")

    def _certified(self, vertex: Vertex) -> Point:
        task = self._task
        certificate = certificate_of(task.game, vertex.mixes, task.options.tolerance)
        point = Point.judged(vertex.mixes, certificate, vertex.best_responses)
        return point if certificate.is_equilibrium else rounded_equilibrium(task, point)

    def _combinations(self) -> Iterator[Iterable[Vertex]]:
        """The whole game's equilibria, in a batch for each batch of any part's.

        A part's fresh equilibria are combined with all that are known of the other parts, so each
        combination comes once. A batch is lazy and reads `lists`: use it up before taking the next.
        """
        kept = undominated(self._task.store, self._task.look_at_clock)
        parts = self._parts(kept)
        searches = [self._vertices(part.store) for part in parts]
        # Every part needs one equilibrium before the game has any.
        lists: list[list[Vertex]] = []
        for search in searches:
            for fresh in search:
                if fresh:
                    lists.append(fresh)
                    break
                yield ()
            else:  # This part has no pure equilibrium.
                return
        yield _joined(kept, parts, lists)
        for number, search in enumerate(searches):
            for fresh in search:
                yield _joined(kept, parts, [*lists[:number], fresh, *lists[number + 1 :]])
                lists[number] += fresh

    def _parts(self, kept: Mask) -> list[Part]:
        parts = []
        for part in parts_of(self._task.store, kept):
            self._task.look_at_clock()
            if not self._pure:
                check_size(part.store, "hx.equilibria", "pure=True or hexa_nash")
            parts.append(part)
        return parts

    def _vertices(self, store: Store) -> Iterator[list[Vertex]]:
        self._task.look_at_clock()
        batches = pure_equilibria(store) if self._pure else extreme_equilibria(self._task, store)
        for vertices, nodes in batches:
            self.subproblems += nodes
            yield vertices
            self._task.look_at_clock()


def check_size(store: Store, what: str, instead: str) -> None:
    """Refuse a connected part whose tableaux would be too large for the search of faces."""
    if len(store.own) > MOST_STRATEGIES:
        raise GameError(
            f"The game is too big for {what}: {len(store.own):,} connected strategies are not "
            f"dominated, and the limit is {MOST_STRATEGIES:,}. Use {instead}."
        )


def _joined(kept: Mask, parts: list[Part], lists: list[list[Vertex]]) -> Iterator[Vertex]:
    """The whole game's equilibria that take one from each part's list.

    A player who is in no part has one strategy left, and plays it.
    """
    is_whole_game = len(parts) == 1 and len(parts[0].strategies) == len(kept)
    if is_whole_game:
        yield from lists[0]
        return
    places = np.concatenate([np.zeros(0, np.int64), *(part.strategies for part in parts)])
    for chosen in product(*lists):
        mixes = kept.astype(float)
        best = kept.copy()
        if chosen:
            mixes[places] = np.concatenate([vertex.mixes for vertex in chosen])
            best[places] = np.concatenate([vertex.best_responses for vertex in chosen])
        yield Vertex(mixes, best)
