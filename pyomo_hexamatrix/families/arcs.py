"""The arcs of a user's graph, with their weights."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..exact.rationals import Numbers, fractions, plain_array, short_decimals, stands_for_quotients
from ..game.checks import payoff_array
from ..game.errors import GameError
from ..game.names import Labels
from ..runtime.arrays import Indices


class Arcs(NamedTuple):
    """Arc a runs from node ``tails[a]`` to ``heads[a]``. A matrix's `nodes` have no labels."""

    nodes: Labels | None
    node_count: int
    tails: Indices
    heads: Indices
    weights: Numbers

    @property
    def keys(self) -> Sequence[Any]:
        """What the user calls each node."""
        return range(self.node_count) if self.nodes is None else self.nodes


def arcs_of(graph: Any, weight: str | None) -> Arcs:
    """An undirected edge is two arcs. Parallel arcs become one, with the sum of their weights."""
    is_networkx = hasattr(graph, "is_directed")
    arcs = _of_networkx(graph, weight) if is_networkx else _of_matrix(graph)
    if arcs.node_count < 2:
        raise GameError("A game needs at least two players, and so a graph two nodes.")
    for loop in np.flatnonzero(arcs.tails == arcs.heads)[:1]:
        raise GameError(
            f"The node {arcs.keys[arcs.tails[loop]]} has an edge to itself. Remove it, and give "
            "that payoff as own=."
        )
    arcs = _without_parallels(arcs)
    if weight is None and not is_networkx:
        return arcs._replace(weights=np.ones(len(arcs.tails)))
    return arcs


def _of_networkx(graph: Any, weight: str | None) -> Arcs:
    nodes = tuple(graph)
    places = {node: place for place, node in enumerate(nodes)}
    edges = list(graph.edges() if weight is None else graph.edges(data=weight, default=1))
    tails = np.array([places[edge[0]] for edge in edges], np.int64)
    heads = np.array([places[edge[1]] for edge in edges], np.int64)
    given = [1 if weight is None else edge[2] for edge in edges]
    weights = payoff_array(given, f"The edges' {weight!r}")
    if not graph.is_directed():
        tails, heads = np.append(tails, heads), np.append(heads, tails)
        weights = np.tile(weights, 2)
    return Arcs(nodes, len(nodes), tails, heads, weights)


def _of_matrix(graph: Any) -> Arcs:
    if hasattr(graph, "tocoo"):
        matrix = graph.tocoo()
        tails, heads = matrix.row, matrix.col
        weights = payoff_array(matrix.data, "The graph")
    elif isinstance(graph, np.ndarray | list):
        matrix = np.atleast_2d(payoff_array(graph, "graph"))
        tails, heads, *_ = matrix.nonzero()
        weights = matrix[tails, heads]
    else:
        raise GameError(
            f"graph must be a networkx graph or a SciPy sparse matrix, not {type(graph).__name__}."
        )
    count = matrix.shape[0]
    if count > 1 and matrix.shape != (count, count):
        raise GameError(f"The graph's matrix must be square, not of shape {matrix.shape}.")
    if not weights.all():
        present = weights.nonzero()[0]
        tails, heads, weights = tails[present], heads[present], weights[present]
    return Arcs(None, count, tails.astype(np.int64), heads.astype(np.int64), weights)


def _without_parallels(arcs: Arcs) -> Arcs:
    """The arcs in order of tail and head, with parallel ones added up exactly."""
    keys = arcs.tails * arcs.node_count + arcs.heads
    if (keys[1:] > keys[:-1]).all():
        return arcs
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    weights = arcs.weights[order]
    if len(firsts) < len(keys):
        weights = _sums_of_runs(weights, firsts)
    kept = order[firsts]
    return arcs._replace(tails=arcs.tails[kept], heads=arcs.heads[kept], weights=weights)


def _sums_of_runs(weights: Numbers, firsts: Indices) -> Numbers:
    if short := short_decimals(weights):
        whole, power = short
        if stands_for_quotients(np.add.reduceat(np.abs(whole), firsts).max(), power):
            return np.add.reduceat(whole, firsts) / power
    lengths = np.diff(firsts, append=len(weights))
    is_repeated = np.repeat(lengths > 1, lengths)
    terms = weights.astype(object)
    terms[is_repeated] = fractions(weights[is_repeated])
    return plain_array(np.add.reduceat(terms, firsts))
