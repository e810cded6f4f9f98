"""Run the search of faces over a pool of nodes, in slices, on one thread or several.

Each thread has a worker with a stack of its own. Workers meet after each slice, and an idle one
then takes a node from the pool or from another's stack. Work is counted, not timed, so the order
of the findings is fixed.
"""

from functools import partial

from ...runtime.threads import side_by_side
from ..verdicts.faces import Node
from .branching import DepthFirstSearch, Discoveries
from .losses import SearchRows

# One tableau of this many strategies takes 32 MB.
MOST_STRATEGIES = 2000
# The work between looks at the clock, measured at 10 to 20 ms. Threads meet after each slice:
# shorter ones meet too often, and in longer ones a thread that has run out of nodes waits too long.
_SLICE = 50_000_000
# The most memory for one worker's tableaux. Nodes that do not fit go back to the pool.
_STACK_BYTES = 2**27


class FaceSearch:
    """`pending` is the pool of nodes that wait for a worker.

    A search that `seeks_best` serves `best`, which seeks the best equilibrium. It lists no
    vertex, and hands back each node that may hold equilibria as one of its `doubts`.
    """

    def __init__(
        self, rows: SearchRows, pending: list[Node], seeks_best: bool, threads: int
    ) -> None:
        self.pending = pending
        self._rows = rows
        self._seeks_best = seeks_best
        self._threads = threads
        self._workers = [self._new_worker()]

    @property
    def is_done(self) -> bool:
        return not self.pending and not any(worker.stack_size() for worker in self._workers)

    @property
    def nodes(self) -> int:
        return int(sum(worker.node_count for worker in self._workers))

    @property
    def work(self) -> int:
        return int(sum(worker.work for worker in self._workers))

    def unexplored(self) -> list[Node]:
        """Stop, and give back every node that is still to be searched."""
        return self.pending + [node for worker in self._workers for node in worker.take_stack()]

    def advance(self, work: int = _SLICE) -> list[Discoveries]:
        """Let each worker do about this much. Their postponed nodes join the pool."""
        self._share_out()
        busy = [worker for worker in self._workers if worker.stack_size()]
        side_by_side([partial(worker.advance, work) for worker in busy])
        findings = [worker.take_findings() for worker in busy]
        for each in findings:
            self.pending.extend(each.postponed)
        return findings

    def _new_worker(self) -> DepthFirstSearch:
        strategies = int(self._rows.rows.starts[-1])
        tableau_bytes = 8 * (strategies + 1) * len(self._rows.rows.matrix)
        # Each split decides one of the 2N variables. The root and the trial pivots need levels too.
        levels = min(2 * strategies + 3, max(_STACK_BYTES // tableau_bytes, 2))
        return DepthFirstSearch(self._rows, levels, self._seeks_best)

    def _share_out(self) -> None:
        """An idle worker takes a pending node, or else the oldest from the largest stack."""
        for number in range(self._threads):
            if number < len(self._workers) and self._workers[number].stack_size():
                continue
            donor = max(self._workers, key=DepthFirstSearch.stack_size)
            if not self.pending and donor.stack_size() < 2:
                return
            if number == len(self._workers):
                self._workers.append(self._new_worker())
            if self.pending:
                self._workers[number].begin(self.pending.pop())
            else:
                self._workers[number].steal_from(donor)
