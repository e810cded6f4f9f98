"""The extreme equilibria of one connected game."""

from collections.abc import Hashable, Iterator

import numpy as np

from ...game.store import Store
from ...solution.bimatrix import bimatrix_equilibria
from ...solution.faces import OPEN, Polyhedron, Vertex
from ..base import Task
from .losses import Losses
from .search import FaceSearch

_FIRST_RAYS, _MOST_RAYS = 120, 8000
# A node in doubt costs about as much as this many nodes of the compiled search.
_DOUBT_COST = 400


def extreme_equilibria(task: Task, store: Store) -> Iterator[tuple[list[Vertex], int]]:
    """Batches of them, which may be empty, each with the number of nodes searched for it.

    Two players with many ties get the double description method as well. It has another try, with
    more room, whenever the search of faces has spent about as much as that would take.
    """
    rays = _FIRST_RAYS if _is_tied_bimatrix(store) else _MOST_RAYS + 1
    search, spent, due = _by_faces(task, store), 0, 0
    seen: set[Hashable] = set()
    while True:  # The search of faces ends this.
        if rays <= _MOST_RAYS and spent >= due:
            if (found := bimatrix_equilibria(store, rays, task.look_at_clock)) is not None:
                yield [each for each in found if not seen or _key(each) not in seen], len(found)
                return
            rays *= 4
            due = rays**2 // 10
        if (batch := next(search, None)) is None:
            return
        seen.update(map(_key, batch[0]) if rays <= _MOST_RAYS else ())
        spent += batch[1]
        yield batch


def _key(vertex: Vertex) -> bytes:
    return (vertex.mixes > 0).tobytes() + vertex.best.tobytes()


def _is_tied_bimatrix(store: Store) -> bool:
    if (store.sizes > 1).sum() != 2:
        return False
    ties = sum(
        (np.diff(np.sort(stack.blocks, axis=1), axis=1) == 0).sum() for stack in store.stacks
    )
    return bool(8 * ties > len(store.data) or not len(store.data))


def _by_faces(task: Task, store: Store) -> Iterator[tuple[list[Vertex], int]]:
    """The search of faces, with exact arithmetic for the nodes that it leaves in doubt."""
    root = np.full(2 * len(store.own), OPEN, np.int8)
    search = FaceSearch(Losses(store).rows(), [root], False, task.options.threads)
    polyhedron = None
    while not search.is_done:
        nodes_before = search.nodes
        findings = search.advance()
        vertices = [vertex for each in findings for vertex in map(Vertex, each.mixes, each.best)]
        yield vertices, search.nodes - nodes_before
        for node in [node for each in findings for node in each.doubts]:
            polyhedron = polyhedron or Polyhedron(store, task.look_at_clock)
            for finding in polyhedron.settle(node):
                if isinstance(finding, Vertex):
                    yield [finding], 0
                else:
                    search.pending.append(finding)
            yield [], _DOUBT_COST
