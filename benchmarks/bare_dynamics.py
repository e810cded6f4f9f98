"""Best-response dynamics as a bare compiled loop, with no checks and no certificate."""

import numba
import numpy as np

import pyomo_hexamatrix as hx


def coordination_arrays(players):
    """Pairs sorted by player, and their blocks, for a scale-free graph with 4 strategies each."""
    from pyomo_hexamatrix.families.graphs import edges_of

    rng = np.random.default_rng(0)
    edges = edges_of("scale-free", players, 8, rng)
    pairs = np.vstack([edges, edges[:, ::-1]])
    order, blocks = np.lexsort(pairs.T[::-1]), np.empty((len(pairs), 4, 4))
    places = np.argsort(order).reshape(2, -1)
    for first in range(0, len(edges), 10_000):
        mine, theirs = places[:, first : first + 10_000]
        blocks[mine] = drawn = rng.standard_normal((len(mine), 4, 4))
        blocks[theirs] = drawn.transpose(0, 2, 1)
    return pairs[order], blocks


def ours(pairs, blocks):
    return hx.solve(hx.PolymatrixGame.from_arrays(pairs, blocks), progress=False)


def bare(pairs, blocks):
    return _sweeps(np.searchsorted(pairs[:, 0], np.arange(pairs[-1, 0] + 2)), pairs, blocks)


@numba.njit(cache=True)
def _sweeps(firsts, pairs, blocks):
    choices, earned, moved = np.zeros(len(firsts) - 1, np.int64), np.empty(4), True
    while moved:
        moved = False
        for player in range(len(choices)):
            earned[:] = 0
            for block in range(firsts[player], firsts[player + 1]):
                for strategy in range(4):
                    earned[strategy] += blocks[block, strategy, choices[pairs[block, 1]]]
            if earned.max() > earned[choices[player]]:
                choices[player], moved = earned.argmax(), True
    return choices
