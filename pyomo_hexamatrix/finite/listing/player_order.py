"""The order in which players choose, in the search for pure equilibria.

The player ``order[d]`` chooses at depth d. A player is *ready* once it and all its opponents have
chosen, so that its best responses are known. It is on the *frontier* from just after its own choice
until it, and everyone whom its choice pays, is ready. The rest of the search depends only on the
frontier's choices, so the order is chosen to keep the frontier narrow.
"""

from typing import NamedTuple

import numpy as np

from ...game.store import Store, runs
from ...runtime.arrays import Indices
from ...runtime.libraries import sparse, sparse_graphs

# The choices of a wider frontier do not fit in one 64-bit key.
_WIDEST_FRONTIER = 62


class PlayerOrder(NamedTuple):
    """The players whom i's choice pays are ``dependants[first_dependant[i]:...[i + 1]]``.

    The `frontier` at each depth is listed likewise. It is left empty where it is too wide.
    """

    order: Indices
    depth_of: Indices
    ready_at: Indices
    first_dependant: Indices
    dependants: Indices
    first_on_frontier: Indices
    frontier: Indices


def player_order(store: Store) -> PlayerOrder:
    players = len(store.sizes)
    order = min(_candidates(store), key=lambda each: _frontier_cost(store, each))
    depth_of, ready_at, needed_until = _depths(store, order)
    by_opponent = np.argsort(store.opponents, kind="stable")
    first_dependant = np.searchsorted(store.opponents[by_opponent], np.arange(players + 1))
    return PlayerOrder(
        order,
        depth_of,
        ready_at,
        first_dependant,
        store.players[by_opponent],
        *_frontiers(depth_of, needed_until),
    )


def _candidates(store: Store) -> list[Indices]:
    """On a complete graph the smallest players go first. Otherwise the graph is followed.

    It must be connected, as each of the presolve's parts is.
    """
    players = len(store.sizes)
    if len(store.players) == players * (players - 1):
        return [np.argsort(store.sizes, kind="stable")]
    edges = store.players.astype(np.int32), store.opponents.astype(np.int32)
    graph = sparse.csr_array((np.ones(len(store.players)), edges), shape=(players, players))
    graph = graph + graph.T
    banded = sparse_graphs.reverse_cuthill_mckee(graph, symmetric_mode=True)[::-1]
    depth_first = sparse_graphs.depth_first_order(graph, banded[0], return_predecessors=False)
    return [banded.astype(np.int64), depth_first.astype(np.int64)]


def _frontier_cost(store: Store, order: Indices) -> int:
    """The sum of the frontier's widths over all depths, plus a constant that all orders share."""
    _, _, needed_until = _depths(store, order)
    return int(needed_until.sum())


def _depths(store: Store, order: Indices) -> tuple[Indices, Indices, Indices]:
    """For each player, the depths at which it chooses, is ready, and is last on the frontier."""
    depth_of = np.argsort(order)
    ready_at = depth_of.copy()
    np.maximum.at(ready_at, store.players, depth_of[store.opponents])
    needed_until = ready_at.copy()
    np.maximum.at(needed_until, store.opponents, ready_at[store.players])
    return depth_of, ready_at, needed_until


def _frontiers(depth_of: Indices, needed_until: Indices) -> tuple[Indices, Indices]:
    """Where each depth's frontier starts, and the frontiers one after another."""
    players = len(depth_of)
    joining = np.bincount(depth_of + 1)
    leaving = np.bincount(needed_until + 1, minlength=players + 1)
    widths = np.cumsum(joining - leaving)[:-1]
    narrow = np.flatnonzero(widths <= _WIDEST_FRONTIER)
    # Each player is on the frontier at a run of the narrow depths.
    firsts = np.searchsorted(narrow, depth_of, "right")
    ends = np.searchsorted(narrow, needed_until, "right")
    # `runs` reads a start and the entry after it, so player i's run is at place 2i.
    bounds = np.column_stack([firsts, ends]).ravel()
    depths = narrow[runs(bounds, 2 * np.arange(players))]
    members = np.repeat(np.arange(players), ends - firsts)
    by_depth = np.argsort(depths, kind="stable")
    return np.searchsorted(depths[by_depth], np.arange(players + 1)), members[by_depth]
