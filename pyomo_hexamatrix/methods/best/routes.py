"""Two exact ways to prove an incumbent best, which take turns until one has done so.

The search of faces makes millions of cheap steps, and suits small dense games. Branch and bound on
the MILP's relaxation makes few costly ones, and suits games whose best payoffs are nearly stable.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ...game.store import Store
from ...solution.best import Incumbent
from ...solution.faces import OPEN, Node
from ..base import Task
from ..listing.losses import Losses
from ..listing.search import FaceSearch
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


class Race:
    """The two searches of one connected game, which share an `incumbent`."""

    def __init__(self, task: Task, store: Store, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self._task = task
        self._store = store
        self._examined: set[bytes] = set()
        self._relaxation: RelaxationSearch | None = None
        self._ceiling = incumbent.ceiling()
        self._is_proven = False

    def examine(self, leaf: Node) -> None:
        """Examine a node in which every strategy is decided, unless that has been done."""
        if leaf.tobytes() not in self._examined:
            self.incumbent.examine(leaf)
            self._examined.add(leaf.tobytes())

    def bound(self) -> float:
        """The highest score that an equilibrium could still have."""
        score = -np.inf if self.incumbent.score is None else float(self.incumbent.score)
        ceiling = np.inf if self._ceiling is None else float(self._ceiling)
        ceiling = min(ceiling, self._relaxation.bound()) if self._relaxation else ceiling
        return score if self._is_proven else max(score, ceiling)

    def run(self) -> Iterator[None]:
        """Yield after each turn, until the incumbent is proven best or shown not to exist."""
        for turn, _ in enumerate(self._search_faces(), 1):
            yield
            if turn == _HEAD_START and len(self._store.data) <= _MOST_PAYOFFS:
                self._relaxation = RelaxationSearch(
                    self._task, self._store, self.incumbent, self.examine
                )
            if self._relaxation and self._relaxation.advance(_TURN):
                break
        self._is_proven = True

    def _search_faces(self) -> Iterator[None]:
        """Yield after each turn's work. The rows admit only what could beat the incumbent."""
        incumbent = self.incumbent
        losses = Losses(self._store)
        work = 0
        score: Fraction | None = incumbent.score
        root = np.full(2 * incumbent.strategies, OPEN, np.int8)
        threads = self._task.options.threads
        search = FaceSearch(losses.rows(incumbent.implied_rows()), [root], True, threads)
        doubts: list[Node] = []
        while (doubts or not search.is_done) and (score is None or score != self._ceiling):
            if doubts:
                search.pending += incumbent.examine(doubts.pop())
                work += _EXACT_WORK * incumbent.rows.size
            else:
                before = search.work
                for findings in search.advance(_TURN):
                    doubts.extend(findings.doubts)
                work += (search.work - before) // threads + _SLICE_WORK
            if incumbent.score != score:  # Go on with the stronger cut.
                score = incumbent.score
                rows = losses.rows(incumbent.implied_rows())
                search = FaceSearch(rows, search.unexplored() + doubts, True, threads)
                doubts = []
            for _ in range(min(work // _TURN, _MOST_TURNS_OWED)):
                yield
            work %= _TURN
