"""Run the compiled search over a stack of nodes, in slices, on one thread or several."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array, Indices
from ...runtime.threads import side_by_side
from ...solution.faces import Node
from .branching import BOTTOM, FOUND, LEVEL, NODES, POSTPONED, START, Findings, advance
from .losses import SearchRows
from .tableau import BY_LEVEL, DUE, IS_EXACT, Levels

MOST_STRATEGIES = 2000
# About 40 ms of arithmetic, between looks at the clock. Threads meet after each slice: shorter ones
# meet too often, and in longer ones a thread that has run out of nodes waits too long.
_SLICE = 50_000_000
_STACK_BYTES = 2**27
_MOST_FINDINGS = 256


class Batch(NamedTuple):
    kinds: Indices
    nodes: Node
    points: Array


class FaceSearch:
    """`pending` nodes wait for a worker. Work is counted, not timed, so the order is fixed."""

    def __init__(self, rows: SearchRows, pending: list[Node], selects: bool, threads: int) -> None:
        self.pending, self._rows, self._selects, self._threads = pending, rows, selects, threads
        self._workers = [_Worker(rows)]

    @property
    def is_done(self) -> bool:
        return not self.pending and not any(worker.depth for worker in self._workers)

    @property
    def nodes(self) -> int:
        return int(sum(worker.findings.counters[NODES] for worker in self._workers))

    @property
    def work(self) -> int:
        return int(sum(worker.levels.work[0] for worker in self._workers))

    def unexplored(self) -> list[Node]:
        """Stop, and give back every node that is still to be searched."""
        held = [worker.give_away() for worker in self._workers for _ in range(worker.depth)]
        return self.pending + held

    def advance(self, work: int = _SLICE) -> list[Batch]:
        self._share_out()
        batches = side_by_side(
            [partial(each.advance, self._selects, work) for each in self._workers if each.depth]
        )
        for batch in batches:
            self.pending += list(batch.nodes[batch.kinds == POSTPONED])
        return batches

    def _share_out(self) -> None:
        """An idle worker takes a waiting node, or else the largest that another has put off."""
        for number in range(self._threads):
            if number < len(self._workers) and self._workers[number].depth:
                continue
            donor = max(self._workers, key=lambda worker: worker.depth)
            if not self.pending and donor.depth < 2:
                return
            if number == len(self._workers):
                self._workers.append(_Worker(self._rows))
            if self.pending:
                self._workers[number].begin(self.pending.pop())
            else:
                self._workers[number].take_from(donor)


class _Worker:
    def __init__(self, rows: SearchRows) -> None:
        self._rows = rows
        (height, width), count = rows.rows.matrix.shape, int(rows.rows.starts[-1])
        self._variables, variables = 2 * count, count + height
        depth = min(2 * count + 3, max(_STACK_BYTES // (8 * (count + 1) * height), 2))
        self.levels = Levels(
            np.empty((depth, count + 1, height)),
            np.empty((depth, height), np.int64),
            np.empty((depth, count + 1), np.int64),
            np.empty((depth, variables), np.int64),
            np.empty((depth, variables), np.int8),
            np.empty((depth, 4), np.int64),
            np.empty((depth, len(rows.part_starts))),
            rows.part_of,
            rows.part_starts,
            rows.scales,
            np.zeros(1, np.int64),
        )
        self.findings = Findings(
            np.array([-1, 0, 0, 0]),
            np.empty(_MOST_FINDINGS, np.int64),
            np.empty((_MOST_FINDINGS, variables), np.int8),
            np.empty((_MOST_FINDINGS, width)),
            np.empty(height),
            np.empty(width, np.int64),
            np.empty(2 * width),
            np.empty((4, width, width)),
        )

    @property
    def depth(self) -> int:
        return int(self.findings.counters[LEVEL] - self.findings.counters[BOTTOM] + 1)

    def begin(self, node: Node) -> None:
        levels = self.levels
        levels.nodes[:2] = 0
        levels.nodes[0, : self._variables] = node[: self._variables]
        levels.counters[0, DUE], levels.counters[0, IS_EXACT] = START, self._rows.is_exact
        self.findings.counters[:FOUND] = 0

    def take_from(self, donor: "_Worker") -> None:
        """Its tableau comes too: from a fresh one, the node's search is about a third longer."""
        level = donor.findings.counters[BOTTOM]
        for name in BY_LEVEL:
            getattr(self.levels, name)[0] = getattr(donor.levels, name)[level]
        self.findings.counters[:FOUND] = 0
        donor.give_away()

    def give_away(self) -> Node:
        self.findings.counters[BOTTOM] += 1
        return np.array(self.levels.nodes[self.findings.counters[BOTTOM] - 1, : self._variables])

    def advance(self, selects: bool, work: int) -> Batch:
        findings = self.findings
        advance(self._rows.rows, self.levels, findings, selects, work)
        found, findings.counters[FOUND] = findings.counters[FOUND], 0
        nodes, points = findings.nodes[:found, : self._variables], findings.points[:found]
        return Batch(findings.kinds[:found].copy(), nodes.copy(), points.copy())
