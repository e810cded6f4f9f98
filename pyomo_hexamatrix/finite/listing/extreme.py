"""The extreme equilibria of one connected game.

The search of faces lists any game. Two players with many ties get the double description method as
well, and the two take turns until one ends. That method has a limit on its rays, and another try
with a higher one whenever the search of faces has spent about as much as that try would take.

The compiled search works in floats. A node that it cannot settle is *in doubt*, and goes to
`verdicts.faces.Polyhedron`, which gives exact vertices, or smaller nodes to search in floats again.
"""

from collections.abc import Iterator

import numpy as np

from ...game.store import Store
from ..task import Task
from ..verdicts.bimatrix import bimatrix_equilibria
from ..verdicts.faces import OPEN, Node, Polyhedron, Vertex
from .losses import Losses
from .search import FaceSearch

# The limits on the rays, try by try. A later try waits for rays**2 / 10 nodes, its rough cost.
_RAY_LIMITS = (120, 480, 1920, 7680)
_SQUARED_RAYS_PER_NODE = 10
# A game has many ties if this share of its payoffs repeat another in their column.
_MANY_TIES = 1 / 8
# A node in doubt costs about as much as this many nodes of the compiled search.
_DOUBT_COST = 400


def extreme_equilibria(task: Task, store: Store) -> Iterator[tuple[list[Vertex], int]]:
    """Batches of them, which may be empty, each with the number of nodes searched for it."""
    search = _by_faces(task, store)
    if not _is_tied_bimatrix(store):
        yield from search
        return
    nodes = 0
    # Double description lists everything, so what the search has given out is left out of that.
    seen: set[bytes] = set()
    for rays in _RAY_LIMITS:
        # The first try is made at once.
        while rays > _RAY_LIMITS[0] and nodes < rays**2 // _SQUARED_RAYS_PER_NODE:
            if (batch := next(search, None)) is None:
                return
            vertices, more_nodes = batch
            seen.update(map(_key, vertices))
            nodes += more_nodes
            yield batch
        if (found := bimatrix_equilibria(store, rays, task.look_at_clock)) is not None:
            yield [each for each in found if not seen or _key(each) not in seen], len(found)
            return
    yield from search


def _key(vertex: Vertex) -> bytes:
    """The support and the best responses, which fix an extreme equilibrium."""
    return (vertex.mixes > 0).tobytes() + vertex.best_responses.tobytes()


def _is_tied_bimatrix(store: Store) -> bool:
    if np.count_nonzero(store.sizes > 1) != 2:
        return False
    ties = 0
    for stack in store.stacks:
        in_order = np.sort(stack.blocks, axis=1)
        ties += int(np.count_nonzero(in_order[:, 1:] == in_order[:, :-1]))
    # With no blocks at all, every payoff between the two is 0.
    return ties > _MANY_TIES * len(store.data) or not len(store.data)


def _by_faces(task: Task, store: Store) -> Iterator[tuple[list[Vertex], int]]:
    """The search of faces, with exact arithmetic for the nodes that it leaves in doubt."""
    root = np.full(2 * len(store.own), OPEN, np.int8)
    search = FaceSearch(
        Losses(store).rows(), [root], seeks_best=False, threads=task.options.threads
    )
    polyhedron = None
    while not search.is_done:
        nodes_before = search.nodes
        findings = search.advance()
        vertices: list[Vertex] = []
        doubts: list[Node] = []
        for each in findings:
            vertices.extend(map(Vertex, each.mixes, each.best))
            doubts.extend(each.doubts)
        yield vertices, search.nodes - nodes_before
        for node in doubts:
            polyhedron = polyhedron or Polyhedron(store, task.look_at_clock)
            for finding in polyhedron.settle(node):
                if isinstance(finding, Vertex):
                    yield [finding], 0
                else:
                    search.pending.append(finding)
            yield [], _DOUBT_COST
