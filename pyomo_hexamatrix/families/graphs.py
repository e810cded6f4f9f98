"""Who plays whom in a random game: edges (i, j) with i < j, sorted, each once."""

from math import isqrt
from typing import Any

import numpy as np

from ..game.checks import listed, whole_number
from ..game.errors import GameError, unknown
from ..runtime.arrays import Indices

GRAPHS = ("complete", "ring", "grid", "tree", "star", "scale-free", "regular", "random")
WITH_DEGREE = GRAPHS[-3:]
USUAL_DEGREE = 4
_MOST_REPAIRS = 10_000


def edges_of(graph: Any, count: int, degree: int | None, rng: np.random.Generator) -> Indices:
    name = graph.replace("_", "-") if isinstance(graph, str) else None
    if degree is not None and name not in WITH_DEGREE:
        raise GameError(f"degree goes with the graphs {', '.join(WITH_DEGREE)}.")
    ones, others = _given(graph, count) if name is None else _named(name, count, degree, rng)
    keys = np.sort(np.minimum(ones, others) * count + np.maximum(ones, others))
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], count))


def _named(name: str, count: int, degree: int | None, rng: np.random.Generator) -> Any:
    later = np.arange(1, count)
    if name == "complete":
        return np.triu_indices(count, 1)
    if name == "ring":
        return np.append(0, later), np.append(later, 0)
    if name == "grid":
        width = isqrt(count - 1) + 1
        beside, below = later[later % width > 0], later[width - 1 :]
        return np.append(beside - 1, below - width), np.append(beside, below)
    if name == "tree":
        return rng.integers(later), later
    if name == "star":
        return 0 * later, later
    if name not in WITH_DEGREE:
        raise unknown("graph", name, GRAPHS)
    degree = min(USUAL_DEGREE, count - 1) if degree is None else whole_number(degree, "degree", 1)
    if degree >= count:
        raise GameError(f"Among {count} players, degree must be below {count}.")
    if name == "random":
        ones, steps = rng.integers([[0], [1]], count, (2, count * degree // 2))
        return ones, (ones + steps) % count
    return (_regular if name == "regular" else _scale_free)(count, degree, rng)


def _scale_free(count: int, degree: int, rng: np.random.Generator) -> Any:
    """Barabási and Albert's graph: each new edge copies a random end of an earlier one."""
    each = max(degree // 2, 1)
    newcomers = np.repeat(np.arange(1, count), each)
    ends = rng.integers(np.maximum(2 * each * (newcomers - 1), 1))
    targets = np.where(newcomers == 1, 0, np.where(ends % 2, -1, newcomers[ends // 2]))
    copied = ends // 2
    for _ in range(64):  # Each round doubles the length of the chains that are followed.
        if not len(waiting := np.flatnonzero(targets < 0)):
            break
        targets[waiting], copied[waiting] = targets[copied[waiting]], copied[copied[waiting]]
    return targets, newcomers


def _regular(count: int, degree: int, rng: np.random.Generator) -> Any:
    """Pair the ends at random, and pair afresh those of loops and double edges, and a few more."""
    if count * degree % 2:
        raise GameError("In a regular graph, the number of players or the degree must be even.")
    if 2 * degree >= count:
        absent = np.eye(count, dtype=bool)
        ones, others = _regular(count, count - 1 - degree, rng)
        absent[ones, others] = absent[others, ones] = True
        return np.nonzero(~absent)
    edges = rng.permutation(np.repeat(np.arange(count), degree)).reshape(-1, 2)
    for _ in range(_MOST_REPAIRS):
        is_bad = np.ones(len(edges), bool)
        is_bad[np.unique(np.sort(edges) @ [count, 1], return_index=True)[1]] = False
        if not len(bad := np.flatnonzero(is_bad | (edges[:, 0] == edges[:, 1]))):
            return edges.T
        chosen = np.union1d(bad, rng.integers(len(edges), size=len(bad) // 4 + 1))
        edges[chosen] = rng.permutation(edges[chosen].ravel()).reshape(-1, 2)
    raise GameError(f"No regular graph of degree {degree} was found. Try another seed.")


def _given(graph: Any, count: int) -> Any:
    edges = getattr(graph, "edges", graph)
    if not np.iterable(edges):
        raise GameError(f"graph must be a name or pairs of players, not {graph!r}.")
    return np.array([_edge(edge, count) for edge in edges], np.int64).reshape(-1, 2).T


def _edge(edge: Any, count: int) -> list[int]:
    ends = sorted(whole_number(end, "Each end of an edge") for end in listed(edge, "An edge"))
    if len(ends) != 2 or not ends[0] < ends[1] < count:
        raise GameError(f"The edge {edge} must join two different players below {count}.")
    return ends
