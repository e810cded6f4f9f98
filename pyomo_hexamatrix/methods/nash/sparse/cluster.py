"""The players whom a step of the path can move, and the equations that keep their ties.

A player with one strategy in its support has no equation, and passes no change along. So a step's
direction comes from one *cluster* of neighbouring players who mix, however large the game, and a
hub with many pure neighbours costs only a pass over its payoffs.
"""

from typing import NamedTuple

import numpy as np

from ....game.kernel import kernel
from ....runtime.arrays import Array, Indices
from .elimination import Equations
from .state import Network, Roster, State, empty_roster, enlist


class Cluster(NamedTuple):
    """Each member has a reference strategy, and an unknown for each other one in its support."""

    members: Roster
    references: Indices
    unknowns: Indices


def empty_cluster(players: int, strategies: int) -> Cluster:
    return Cluster(
        empty_roster(players), np.empty(players, np.int64), np.empty(strategies, np.int64)
    )


@kernel
def grow(members: Roster, network: Network, support_sizes: Indices) -> int:
    """Add all who mix, and are linked to the members by others who mix. Returns the work."""
    first_block, opponents, work = network.game.first_block, network.game.opponents, 0
    first_link, watchers = network.first_link, network.watchers
    for place in range(len(support_sizes)):
        if place == members.length[0]:
            break
        player = members.players[place]
        for block in range(first_block[player], first_block[player + 1]):
            if support_sizes[opponents[block]] > 1:
                enlist(members, opponents[block])
        for link in range(first_link[player], first_link[player + 1]):
            if support_sizes[watchers[link]] > 1:
                enlist(members, watchers[link])
        work += 100 + 12 * (first_block[player + 1] - first_block[player])
    return work


@kernel
def number_unknowns(cluster: Cluster, starts: Indices, state: State, driver: int) -> int:
    """Returns how many there are. The driver is never a reference."""
    (members, references, unknowns), size = cluster, 0
    for player in members.players[: members.length[0]]:
        references[player] = -1
        for strategy in range(starts[player], starts[player + 1]):
            unknowns[strategy] = -1
            if state.in_support[strategy] and references[player] < 0 and strategy != driver:
                references[player] = strategy
            elif state.in_support[strategy]:
                unknowns[strategy], size = size, size + 1
    return size


@kernel
def write_ties(
    equations: Equations,
    network: Network,
    state: State,
    cluster: Cluster,
    handicap: Array,
    driver: int,
    sense: int,
    size: int,
) -> bool:
    """Ties stay ties, and the driver moves at the rate 1. False if there is no room.

    A row says how a strategy's lead over its player's reference moves with each unknown. The height
    is unknown number `size`; where there is no driver, it moves at the rate `sense`.
    """
    game, (members, references, unknowns), rows = network.game, cluster, 0
    starts, data = game.starts, game.data
    firsts, columns, entries, targets = equations[:4]
    firsts[0] = end = 0
    if driver < 0 or state.in_support[driver]:
        columns[0], entries[0] = size if driver < 0 else unknowns[driver], 1.0
        targets[0] = sense if driver < 0 else 1
        firsts[1] = rows = end = 1
    for player in members.players[: members.length[0]]:
        reference, weight = references[player], network.weights[player]
        for strategy in range(starts[player], starts[player + 1]):
            if unknowns[strategy] < 0 and strategy != driver:
                continue
            if end + size + 1 > len(columns):
                return False
            for block in range(game.first_block[player], game.first_block[player + 1]):
                opponent = game.opponents[block]
                if state.support_sizes[opponent] == 1:
                    continue
                first, stop = starts[opponent], starts[opponent + 1]
                row = game.offsets[block] + (strategy - starts[player]) * (stop - first) - first
                base = row + (reference - strategy) * (stop - first)
                usual = data[row + references[opponent]] - data[base + references[opponent]]
                for column in range(first, stop):
                    if unknowns[column] >= 0:
                        entry = data[row + column] - data[base + column] - usual
                        columns[end], entries[end] = unknowns[column], entry * weight
                        end += entry != 0
            columns[end], entries[end] = size, handicap[strategy] - handicap[reference]
            end += entries[end] != 0
            targets[rows] = 0.0 if state.in_support[strategy] else -1.0
            firsts[rows + 1], rows = end, rows + 1
    return True
