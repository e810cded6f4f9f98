"""Games on a graph."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..game.arguments import checked_store, from_blocks
from ..game.checks import payoff_array
from ..game.errors import GameError
from ..game.frames import Aligner, is_frame, is_series
from ..game.names import Names, labels_from
from ..game.polymatrix import PolymatrixGame, game_from
from ..game.stacks import Stack, weighted, weighted_stacks
from ..runtime.arrays import Array
from .arcs import Arcs, arcs_of


def network_game(
    graph: Any, payoffs: Any, weight: str | None = "weight", own: Any = None
) -> PolymatrixGame:
    """A game in which each node of a graph plays its neighbours.

    Parameters
    ----------
    graph
        A networkx graph or a SciPy sparse matrix. Every node is a player. In a directed graph only
        an arc's tail earns, and entry (i, j) of a matrix is the arc from i to j.
    payoffs
        One matrix, which each end of an edge plays as the row player; or a function of
        ``(node, neighbour)`` that gives the node's matrix. A DataFrame names the strategies.
    weight
        The attribute that multiplies an edge's payoffs, where it has one. None ignores weights.
    own
        What each strategy earns whatever the others do: one row for all nodes, a row each, a dict
        by node, or a function of the node.

    Examples
    --------
    >>> from scipy.sparse import csr_array
    >>> network_game(csr_array([[0, 2], [2, 0]]), np.eye(2)).blocks[0, 1]
    array([[2., 0.],
           [0., 2.]])
    """
    arcs = arcs_of(graph, weight)
    keys = arcs.keys
    if callable(own):
        own = {node: own(node) for node in keys}
    if callable(payoffs):
        return _edge_by_edge(arcs, payoffs, own)
    aligner = Aligner({})
    matrix = (
        aligner.matrix(payoffs, 0, 0, "payoffs")
        if is_frame(payoffs)
        else payoff_array(payoffs, "payoffs")
    )
    if matrix.ndim != 2 or not matrix.size or matrix.shape[0] != matrix.shape[1]:
        raise GameError(
            f"One matrix for all edges must be square, not of shape {matrix.shape}. For nodes that "
            "differ, give a function of (node, neighbour)."
        )
    sizes = (len(matrix),) * len(keys)
    labels = aligner.labels(0)
    aligner.expect(0, len(matrix))
    stack = Stack(arcs.tails, arcs.heads, weighted(arcs.weights, matrix[None]))
    store = checked_store(sizes, [stack], _own(own, keys, len(matrix), aligner))
    return game_from(store, Names(sizes, arcs.nodes, labels and (labels,) * len(keys)))


def _is_one_row(own: Any, keys: Any) -> bool:
    if isinstance(own, Mapping):
        return not any(map(np.iterable, own.values())) and not own.keys() <= set(keys)
    return is_series(own) or (
        not is_frame(own) and np.iterable(own) and np.isscalar(next(iter(own), 0))
    )


def _own(own: Any, keys: Any, size: int, aligner: Aligner) -> Array | None:
    if own is None:
        return None
    if _is_one_row(own, keys) or not (isinstance(own, Mapping) or is_frame(own)):
        rows = aligner.vector(own, 0, "own")
        if rows.shape not in ((size,), (len(keys), size)):
            raise GameError(
                f"own must have {size} payoffs, for all {len(keys)} nodes alike or in a row each, "
                f"but has shape {rows.shape}."
            )
        return np.broadcast_to(rows, (len(keys), size)).flatten()
    rows, places = np.zeros((len(keys), size)), {node: place for place, node in enumerate(keys)}
    for node, given in own.iterrows() if is_frame(own) else own.items():
        if node not in places:
            raise GameError(f"own names {node!r:.40}, which is no node of the graph.")
        if (row := aligner.vector(given, 0, f"own of the node {node}")).shape != (size,):
            raise GameError(
                f"own of the node {node} must have {size} payoffs, but has shape {row.shape}."
            )
        if row.dtype == object:
            rows = rows.astype(object, copy=False)
        rows[places[node]] = row
    return rows.ravel()


def _edge_by_edge(arcs: Arcs, payoffs: Callable[..., Any], own: Any) -> PolymatrixGame:
    keys = arcs.keys
    pairs = list(zip(arcs.tails.tolist(), arcs.heads.tolist(), strict=True))
    blocks: dict[tuple[Any, Any], Any] = {}
    shapes: dict[Any, int] = {}
    for tail, head in pairs:
        ends = keys[tail], keys[head]
        block = payoffs(*ends)
        matrix = payoff_array(block, f"Block {ends}")
        blocks[ends] = _with_columns_as_rows(block) if is_frame(block) else matrix
        shapes.update(zip(ends, matrix.shape, strict=False))
    if own is not None and _is_one_row(own, keys):
        own = dict.fromkeys(keys, own)
    # An isolated node has as many strategies as its own payoffs show, or else as all others have.
    lacking = [
        node
        for node in keys
        if node not in shapes and (own is None or (isinstance(own, Mapping) and node not in own))
    ]
    if lacking and len(set(shapes.values())) != 1:
        raise GameError(
            f"The node {lacking[0]} has no edge, so its strategies are unknown: give it own=."
        )
    sizes = dict.fromkeys(lacking, next(iter(shapes.values()), 0))
    labels = labels_from(list(keys), "The nodes")
    store, names = from_blocks(blocks, sizes, labels, None, own, keys_are_labels=True)
    if (arcs.weights != 1).any():
        weights = dict(zip(pairs, arcs.weights.tolist(), strict=True))
        stacks = weighted_stacks(store.exact_stacks(), weights)
        store = checked_store(names.sizes, stacks, store.exact_own)
    strategies = names.strategies
    if strategies and len(shared := set(filter(None, strategies))) == 1:
        lone, [common] = set(lacking), shared
        strategies = tuple(
            common if node in lone else each for node, each in zip(keys, strategies, strict=True)
        )
    return game_from(store, Names(names.sizes, arcs.nodes, strategies))


def _with_columns_as_rows(frame: Any) -> Any:
    """A frame with the same labels on both axes, with its columns in the order of its rows."""
    rows = list(map(str, frame.index))
    if not frame.index.is_unique or sorted(rows) != sorted(map(str, frame.columns)):
        return frame
    return frame.rename(columns=str)[rows].set_axis(frame.index, axis=1)
