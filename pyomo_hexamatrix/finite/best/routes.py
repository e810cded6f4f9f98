"""Two exact ways to prove an incumbent best, which take turns until one has done so.

The search of faces makes millions of cheap steps, and suits small dense games. Branch and bound on
the MILP's relaxation makes few costly ones, and suits games where that relaxation is tight.
For a pure equilibrium, the listing of those takes the place of the search of faces.

    repeat:
        give the search of faces a turn; if it has ended, stop
        after its head start, give branch and bound a turn too; if that has ended, stop

Either search alone is a proof. They share the incumbent, so each prunes by what the other finds.
A turn is an amount of counted work and not of time, so that a run can be repeated exactly.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ...game.store import Store
from ...runtime.arrays import Array
from ..listing.losses import Losses
from ..listing.pure import pure_equilibria
from ..listing.rounding import UNDERFLOW
from ..listing.search import FaceSearch
from ..task import Task
from ..verdicts.best import Incumbent
from ..verdicts.faces import OPEN, Node, leaf_of
from .relaxation import RelaxationSearch

# In the kernels' units of work: 20 to 40 ms of the search of faces.
_TURN = 100_000_000
# The search of faces has this many turns to itself, in which most small games end.
_HEAD_START = 3
# A larger relaxation takes too long to build and to solve.
_MOST_PAYOFFS = 200_000
# What examining a node exactly costs, for each entry of its tableau, in the kernels' units of work.
_EXACT_WORK = 10_000
# The fixed cost of a slice of the search of faces, in the same units.
_SLICE_WORK = 500_000
# After one costly step of the search of faces, the relaxation gets no more turns than this.
_MOST_TURNS_OWED = 10
# Far more than the relative error of a sum of floats.
_ROUNDING = 1e-9


class Race:
    """The two searches of one connected game, which share an `incumbent`."""

    def __init__(self, task: Task, store: Store, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self._task = task
        self._store = store
        self._examined: set[bytes] = set()
        self._relaxation: RelaxationSearch | None = None
        # A bound on the score that takes no search. An incumbent that reaches it is best.
        self._ceiling = incumbent.ceiling()
        self._is_proven = False

    def examine(self, leaf: Node) -> None:
        """Examine a node in which every strategy is decided, unless that has been done."""
        key = leaf.tobytes()
        if key not in self._examined:
            self.incumbent.examine(leaf)
            self._examined.add(key)

    def bound(self) -> Fraction | float:
        """The highest score that an equilibrium could still have: exact, or infinite."""
        score = -np.inf if self.incumbent.score is None else self.incumbent.score
        if self._is_proven:
            return score
        bound = np.inf if self._ceiling is None else self._ceiling
        if self._relaxation:
            bound = min(bound, self._relaxation.bound())
        return max(score, bound)

    def run(self) -> Iterator[None]:
        """Yield after each turn, until the incumbent is proven best or shown not to exist."""
        search = self._list_pure if self._task.options.pure else self._search_faces
        for turn, _ in enumerate(search(), start=1):
            yield
            if turn == _HEAD_START and len(self._store.data) <= _MOST_PAYOFFS:
                self._relaxation = RelaxationSearch(
                    self._task, self._store, self.incumbent, self.examine
                )
            if self._relaxation and self._relaxation.advance(_TURN):
                break
        self._is_proven = True

    def _reaches_ceiling(self) -> bool:
        return self._ceiling is not None and self.incumbent.score == self._ceiling

    def _list_pure(self) -> Iterator[None]:
        """Yield after each batch of the listing. Only what may beat the incumbent is examined."""
        incumbent = self.incumbent
        score = incumbent.score
        cuts = self._cuts_in_floats()
        for vertices, _ in pure_equilibria(self._store):
            for mixes, _ in vertices:
                self._task.look_at_clock()
                if self._may_meet(cuts, mixes):
                    self.examine(leaf_of(mixes > 0))
                if incumbent.score != score:
                    score = incumbent.score
                    cuts = self._cuts_in_floats()
                if self._reaches_ceiling():
                    return
            yield

    def _cuts_in_floats(self) -> Array:
        """Rows over (1, x, v) that are at least 0 at any feasible equilibrium that is no worse."""
        width = 1 + len(self._store.own) + len(self._store.sizes)
        return np.array(self.incumbent.implied_rows(), float).reshape(-1, width)

    def _may_meet(self, cuts: Array, mixes: Array) -> bool:
        """False only if a pure equilibrium misses a cut by more than rounding could explain."""
        store = self._store
        values = store.earnings(mixes)[mixes > 0]
        vector = np.concatenate([[1.0], mixes, values])
        # A value is a sum of one payoff from each block, and one of the player's own.
        magnitudes = np.concatenate([[1.0], mixes, store.largest * (store.degrees + 1)])
        with np.errstate(over="ignore", invalid="ignore"):
            margins = _ROUNDING * (np.abs(cuts) @ (magnitudes + UNDERFLOW)) + UNDERFLOW
            # Where a sum overflows, its margin is infinite, and nothing is below that.
            misses = cuts @ vector < -margins
        return not misses.any()

    def _search_faces(self) -> Iterator[None]:
        """Yield after each turn's work.

        The kernel drops each face that misses the cuts: the side constraints, and that the score is
        at least the incumbent's. It hands back the nodes that it cannot drop, as *doubts*. Exact
        arithmetic examines those, and returns to the kernel any that must be split.
        """
        incumbent = self.incumbent
        threads = self._task.options.threads
        losses = Losses(self._store)

        def search_of(nodes: list[Node]) -> FaceSearch:
            rows = losses.rows(incumbent.implied_rows())
            return FaceSearch(rows, nodes, seeks_best=True, threads=threads)

        root = np.full(2 * incumbent.strategies, OPEN, np.int8)
        search = search_of([root])
        score_of_cuts = incumbent.score
        doubts: list[Node] = []
        work = 0
        # The tree is finite, and the driver's limits apply at each yield.
        while (doubts or not search.is_done) and not self._reaches_ceiling():
            if doubts:
                search.pending += incumbent.examine(doubts.pop())
                work += _EXACT_WORK * incumbent.rows.size
            else:
                work_before = search.work
                for findings in search.advance(_TURN):
                    doubts.extend(findings.doubts)
                work += (search.work - work_before) // threads + _SLICE_WORK

            if incumbent.score != score_of_cuts:  # Go on with the stronger cut.
                search = search_of(search.unexplored() + doubts)
                score_of_cuts = incumbent.score
                doubts = []
            # Yield once for each full turn of work done, and carry the rest over. At each yield,
            # `run` gives the relaxation a turn, so that the two searches do about equal work.
            turns, work = divmod(work, _TURN)
            for _ in range(min(turns, _MOST_TURNS_OWED)):
                yield
