"""Lemke's path on a network, touching only the players whom it moves.

Some strategies get a bonus of ``height * handicap``. Invariant: each player who is not frozen plays
only best responses, with that bonus. The path is the line of such profiles as the height varies.
"""

from typing import Any, NamedTuple

import numpy as np

from ....game.kernel import kernel, uniform
from ....runtime.arrays import Array, Indices
from .cluster import Cluster, empty_cluster, grow, number_unknowns, write_ties
from .elimination import FULL, SOLVED, Equations, solve
from .state import (
    Journal,
    Network,
    Roster,
    State,
    clear,
    empty_journal,
    empty_roster,
    enlist,
    note,
)

ONGOING, ARRIVED, UNBOUNDED, LOST, NEEDS_ROOM = range(5)
# The places in `Path.counters`. The last strategy to join or leave the support is the DRIVER; at
# the start there is none, and the height moves as SENSE says. If the path SPARES_HUBS, a pure hub
# who is about to mix is frozen instead. LENGTH counts the steps since the height made progress.
DRIVER, SENSE, SEEDS, SPARES_HUBS, LENGTH, WORK = range(6)

_SMALLEST_RATE = 1e-11
_TIE = 1e-13
_PROGRESS = 0.99


class Direction(NamedTuple):
    """How fast the cluster's probabilities move, and the earnings of the players `touched`."""

    mixes: Array
    earned: Array
    touched: Roster


class Path(NamedTuple):
    """The players with a handicap are the first few `seeds`.

    `height` has the present one, then the last that counted as progress.
    """

    state: State
    journal: Journal
    handicap: Array
    height: Array
    seeds: Indices
    counters: Indices
    random: Any
    cluster: Cluster
    direction: Direction


def path_from(state: State, random: Any) -> Path:
    strategies, players = len(state.mixes), len(state.is_frozen)
    return Path(
        state,
        empty_journal(state),
        handicap=np.zeros(strategies),
        height=np.zeros(2),
        seeds=np.zeros(players, np.int64),
        counters=np.zeros(6, np.int64),
        random=random,
        cluster=empty_cluster(players, strategies),
        direction=Direction(np.zeros(strategies), np.zeros(strategies), empty_roster(players)),
    )


@kernel
def step(network: Network, path: Path, equations: Equations) -> int:
    """Move to the next breakpoint, and change the support there."""
    state, journal, handicap, height, seeds, counters, random, cluster, direction = path
    starts, owner, driver = network.game.starts, network.game.owner, counters[DRIVER]
    members, seeds = cluster.members, seeds[: counters[SEEDS]]
    clear(members)
    for seed in seeds:
        enlist(members, seed)
    if driver >= 0:
        enlist(members, owner[driver])
    counters[WORK] += grow(members, network, state.support_sizes)
    size = number_unknowns(cluster, starts, state, driver)
    if not write_ties(equations, network, state, cluster, handicap, driver, counters[SENSE], size):
        return NEEDS_ROOM
    ending, work = solve(equations, size + 1)
    if ending != SOLVED:
        return NEEDS_ROOM if ending == FULL else LOST
    climb, spent = _spread(
        direction, network, cluster, equations.solution[: size + 1], seeds, handicap
    )
    counters[WORK] += 8 * work + spent
    counters[LENGTH] += 1
    movers = members.players[: members.length[0]]
    touched = direction.touched.players[: direction.touched.length[0]]
    distance, blocking = _ratio_test(direction, starts, state, movers, random)
    arrives = climb < -_SMALLEST_RATE and height[0] <= -climb * distance + _TIE
    if arrives:
        distance = height[0] / -climb
    elif blocking < 0:
        return UNBOUNDED
    note(journal, state, starts, movers)
    note(journal, state, starts, touched)
    _move(state.mixes, starts, movers, distance, direction.mixes)
    _move(state.earned, starts, touched, distance, direction.earned)
    height[0] += distance * climb
    if height[0] < _PROGRESS * height[1]:
        height[1], counters[LENGTH] = height[0], 0
    if arrives:
        return ARRIVED
    player, enters = owner[blocking], not state.in_support[blocking]
    is_spared = counters[SPARES_HUBS] and network.is_hub[player] and player != path.seeds[0]
    if is_spared and state.support_sizes[player] == 1:
        state.is_frozen[player] = True
    else:
        state.support_sizes[player] += 1 if enters else -1
        state.in_support[blocking], state.mixes[blocking], counters[DRIVER] = enters, 0.0, blocking
    return ONGOING


@kernel
def _move(numbers: Array, starts: Indices, players: Indices, distance: float, rates: Array) -> None:
    for player in players:
        for strategy in range(starts[player], starts[player + 1]):
            numbers[strategy] += distance * rates[strategy]


@kernel
def _spread(
    direction: Direction,
    network: Network,
    cluster: Cluster,
    solution: Array,
    seeds: Indices,
    handicap: Array,
) -> tuple[float, int]:
    """Set the direction, with the fastest unknown at 1. Returns the height's rate, and the work."""
    (motion, rates, touched), (members, references, unknowns) = direction, cluster
    starts, data, fastest, work = network.game.starts, network.game.data, 0.0, 0
    for rate in solution:
        fastest = max(fastest, abs(rate))
    climb = solution[-1] / fastest
    clear(touched)
    for seed in seeds:
        enlist(touched, seed)
        for strategy in range(starts[seed], starts[seed + 1]):
            rates[strategy] = climb * handicap[strategy]
    for player in members.players[: members.length[0]]:
        first, end, reference = starts[player], starts[player + 1], references[player]
        motion[reference] = 0.0
        for strategy in range(first, end):
            if strategy == reference:
                continue
            rate = solution[unknowns[strategy]] / fastest if unknowns[strategy] >= 0 else 0.0
            motion[strategy] = rate = rate if abs(rate) >= 1e-15 else 0.0
            if not rate:
                continue
            motion[reference] -= rate
            for link in range(network.first_link[player], network.first_link[player + 1]):
                watcher, place = network.watchers[link], network.offsets[link] - first
                is_new, weight = enlist(touched, watcher), rate * network.weights[watcher]
                for row in range(starts[watcher], starts[watcher + 1]):
                    change = weight * (data[place + strategy] - data[place + reference])
                    rates[row] = change if is_new else rates[row] + change
                    place += end - first
                work += 100 + 10 * (starts[watcher + 1] - starts[watcher])
    return climb, work


@kernel
def _ratio_test(
    direction: Direction, starts: Indices, state: State, movers: Indices, random: Any
) -> tuple[float, int]:
    """How far it is until a probability or a slack falls to 0, and whose. Ties fall at random."""
    (motion, rates, touched), (mixes, in_support, earned, _, is_frozen) = direction, state
    distance, least, blocking = np.inf, np.inf, -1
    for place in range(len(movers) + touched.length[0]):
        is_mover = place < len(movers)
        player = movers[place] if is_mover else touched.players[place - len(movers)]
        if is_frozen[player]:
            continue
        reference = starts[player]
        while not in_support[reference]:
            reference += 1
        for strategy in range(starts[player], starts[player + 1]):
            if in_support[strategy] != is_mover:
                continue
            level = mixes[strategy] if is_mover else earned[reference] - earned[strategy]
            fall = -motion[strategy] if is_mover else rates[strategy] - rates[reference]
            if fall > _SMALLEST_RATE and level < least * fall:
                blurred = (max(level, 0.0) + _TIE * uniform(random)) / fall
                if blurred < least:
                    distance, least, blocking = max(level, 0.0) / fall, blurred, strategy
    return distance, blocking
