"""Games on a graph."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..game.arguments import checked_store, from_blocks
from ..game.checks import real_array
from ..game.errors import GameError
from ..game.frames import Aligner, is_frame, is_series
from ..game.names import Labels, Names, labels_from
from ..game.polymatrix import PolymatrixGame, game_from
from ..game.store import Stack
from ..runtime.arrays import Array, Indices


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
    nodes, count, tails, heads, weights = _arcs(graph, weight)
    for loop in np.flatnonzero(tails == heads)[:1]:
        node = tails[loop] if nodes is None else nodes[tails[loop]]
        raise GameError(
            f"The node {node} has an edge to itself. Remove it, and give that payoff as own=."
        )
    keys = range(count) if nodes is None else nodes
    if callable(own):
        own = {node: own(node) for node in keys}
    if callable(payoffs):
        return _edge_by_edge(keys, nodes, tails, heads, weights, payoffs, own)
    aligner = Aligner({})
    matrix = (
        aligner.matrix(payoffs, 0, 0, "payoffs")
        if is_frame(payoffs)
        else real_array(payoffs, "payoffs")
    )
    if matrix.ndim != 2 or not matrix.size or matrix.shape[0] != matrix.shape[1]:
        raise GameError(
            f"One matrix for all edges must be square, not of shape {matrix.shape}. For nodes that "
            "differ, give a function of (node, neighbour)."
        )
    sizes, labels = (len(matrix),) * count, aligner.labels(0)
    aligner.expect(0, len(matrix))
    is_plain = (weights == 1).all()
    blocks = (
        np.broadcast_to(matrix, (len(tails), *matrix.shape))
        if is_plain
        else weights[:, None, None] * matrix
    )
    store = checked_store(
        sizes, [Stack(tails, heads, blocks)], _own(own, keys, len(matrix), aligner)
    )
    return game_from(store, Names(sizes, nodes, labels and (labels,) * count))


def _arcs(graph: Any, weight: str | None) -> tuple[Labels | None, int, Indices, Indices, Array]:
    """The nodes' labels and number, and each arc's ends and weight. Parallel arcs are added up."""
    from scipy.sparse import coo_array, issparse

    nodes = None
    if hasattr(graph, "is_directed"):
        nodes = tuple(graph)
        places = {node: place for place, node in enumerate(nodes)}
        edges = list(graph.edges(data=weight, default=1) if weight is not None else graph.edges())
        ends = np.array([(places[edge[0]], places[edge[1]]) for edge in edges], np.int64).reshape(
            -1, 2
        )
        weights = real_array(
            [edge[2] if weight is not None else 1 for edge in edges], f"The edges' {weight!r}"
        )
        if not graph.is_directed():
            ends, weights = np.vstack([ends, ends[:, ::-1]]), np.tile(weights, 2)
        matrix = coo_array((weights, tuple(ends.T)), shape=(len(nodes),) * 2) if nodes else None
    elif issparse(graph) or isinstance(graph, np.ndarray | list):
        matrix = coo_array(
            graph if issparse(graph) else np.atleast_2d(real_array(graph, "graph")), copy=True
        )
        matrix.eliminate_zeros()
    else:
        raise GameError(
            f"graph must be a networkx graph or a SciPy sparse matrix, not {type(graph).__name__}."
        )
    if matrix is None or matrix.shape[0] < 2:
        raise GameError("A game needs at least two players, and so a graph two nodes.")
    if matrix.shape != (matrix.shape[0],) * 2:
        raise GameError(f"The graph's matrix must be square, not of shape {matrix.shape}.")
    arcs = matrix.tocsr().tocoo()
    weights = (
        np.ones(arcs.nnz)
        if weight is None and nodes is None
        else real_array(arcs.data, "The graph")
    )
    return nodes, matrix.shape[0], arcs.row.astype(np.int64), arcs.col.astype(np.int64), weights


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
        rows[places[node]] = row
    return rows.ravel()


def _edge_by_edge(
    keys: Any,
    nodes: Labels | None,
    tails: Indices,
    heads: Indices,
    weights: Array,
    payoffs: Callable[..., Any],
    own: Any,
) -> PolymatrixGame:
    blocks: dict[tuple[int, int], Any] = {}
    shapes: dict[int, Any] = {}
    for tail, head, factor in zip(tails.tolist(), heads.tolist(), weights.tolist(), strict=True):
        pair = keys[tail], keys[head]
        block = payoffs(*pair)
        matrix = real_array(block, f"Block {pair}")
        if (
            is_frame(block)
            and block.index.is_unique
            and sorted(map(str, block.index)) == sorted(map(str, block.columns))
        ):
            block = block.rename(columns=str)[list(map(str, block.index))].set_axis(
                block.index, axis=1
            )
        blocks[pair] = factor * (block if is_frame(block) else matrix)
        shapes.update(zip(pair, matrix.shape, strict=False))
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
    strategies = names.strategies
    if strategies and len(shared := set(filter(None, strategies))) == 1:
        lone, [common] = set(lacking), shared
        strategies = tuple(
            common if node in lone else each for node, each in zip(keys, strategies, strict=True)
        )
    return game_from(store, Names(names.sizes, nodes, strategies))
