"""Lemke's path on a network, touching only the players whom it moves.

Some strategies get a bonus of ``height * handicap``. Invariant: each player who is not frozen plays
only best responses, with that bonus. The path is the line of such profiles as the height varies.

A player with one strategy in its support has no equation, and passes no change along. So a step's
direction comes from the ties of one *cluster* of neighbouring players who mix, however large the
game, and a hub with many pure neighbours costs only a pass over its payoffs.
"""

from typing import Any, NamedTuple

import numpy as np

from ....game.checks import Array, Indices, Mask
from ....game.kernel import kernel, uniform
from ....game.store import Store
from ...payoffs import Payoffs
from .elimination import FULL, SOLVED, Equations, solve

ONGOING, ARRIVED, UNBOUNDED, LOST, NEEDS_ROOM = range(5)
# The places in `Path.counters`. The last strategy to join or leave the support is the DRIVER; at
# the start there is none, and the height moves as SENSE says.
DRIVER, SENSE, SEEDS, SAVED, LENGTH, STAMP, PATH_STAMP, WORK = range(8)

_SMALLEST_RATE = 1e-11
_TIE = 1e-13


class Network(NamedTuple):
    """The blocks in which player j is the opponent are ``watching[first_watcher[j]:...]``."""

    game: Payoffs
    first_watcher: Indices
    watching: Indices
    players: Indices
    weights: Array


class Path(NamedTuple):
    """`earned` holds the bonus too, in units of each player's range. `seeds` have a handicap.

    A player's state is copied to the ``saved_`` arrays before the path first changes it.
    """

    mixes: Array
    in_support: Mask
    support_sizes: Indices
    is_frozen: Mask
    earned: Array
    handicap: Array
    height: Array
    seeds: Indices
    saved: Indices
    saved_at: Indices
    saved_mixes: Array
    saved_support: Mask
    saved_earned: Array
    counters: Indices
    random: Any
    # The rest is scratch space for one step.
    cluster: Indices
    clustered_at: Indices
    references: Indices
    unknowns: Indices
    motion: Array
    touched: Indices
    touched_at: Indices
    rates: Array


def empty_path(store: Store, mixes: Array, earned: Array, is_frozen: Mask, random: Any) -> Path:
    count, players = len(mixes), len(is_frozen)
    by_strategy = "handicap", "saved_mixes", "saved_earned", "motion", "rates"
    by_player = [
        "seeds",
        "saved",
        "saved_at",
        "cluster",
        "clustered_at",
        "references",
        "touched",
        "touched_at",
    ]
    zeros: dict[str, Any] = {name: np.zeros(count) for name in by_strategy}
    zeros |= {name: np.zeros(players, np.int64) for name in by_player}
    return Path(
        mixes=mixes.copy(),
        in_support=mixes > 0,
        support_sizes=np.add.reduceat(mixes > 0, store.starts[:-1], dtype=np.int64),
        is_frozen=is_frozen.copy(),
        earned=earned,
        height=np.zeros(1),
        saved_support=np.zeros(count, bool),
        counters=np.zeros(8, np.int64),
        random=random,
        unknowns=np.zeros(count, np.int64),
        **zeros,
    )


@kernel
def step(network: Network, path: Path, equations: Equations) -> int:
    """Move to the next breakpoint, and change the support there."""
    counters = path.counters
    counters[STAMP] += 1
    members, size = _find_cluster(network, path)
    ending = FULL
    if _write_equations(network, path, equations, members, size):
        ending, work = solve(equations, size + 1)
        counters[WORK] += 8 * work
    if ending != SOLVED:
        return NEEDS_ROOM if ending == FULL else LOST
    counters[LENGTH] += 1
    touched, climb = _spread_motion(network, path, equations.solution, members, size)
    distance, blocking = _ratio_test(network.game, path, members, touched)
    arrives = climb < -_SMALLEST_RATE and path.height[0] <= -climb * distance + _TIE
    if arrives:
        distance = path.height[0] / -climb
    elif blocking < 0:
        return UNBOUNDED
    starts = network.game.starts
    for player in path.cluster[:members]:
        if path.support_sizes[player] > 1:
            save(network.game, path, player)
            for strategy in range(starts[player], starts[player + 1]):
                path.mixes[strategy] += distance * path.motion[strategy]
    for player in path.touched[:touched]:
        save(network.game, path, player)
        for strategy in range(starts[player], starts[player + 1]):
            path.earned[strategy] += distance * path.rates[strategy]
    path.height[0] += distance * climb
    if arrives:
        return ARRIVED
    path.in_support[blocking] = not path.in_support[blocking]
    path.support_sizes[network.game.owner[blocking]] += 1 if path.in_support[blocking] else -1
    path.mixes[blocking], counters[DRIVER] = 0.0, blocking
    return ONGOING


@kernel
def save(game: Payoffs, path: Path, player: int) -> None:
    if path.saved_at[player] != path.counters[PATH_STAMP]:
        path.saved_at[player], path.saved[path.counters[SAVED]] = path.counters[PATH_STAMP], player
        path.counters[SAVED] += 1
        for strategy in range(game.starts[player], game.starts[player + 1]):
            path.saved_mixes[strategy] = path.mixes[strategy]
            path.saved_support[strategy] = path.in_support[strategy]
            path.saved_earned[strategy] = path.earned[strategy]


@kernel
def roll_back(game: Payoffs, path: Path) -> None:
    for player in path.saved[: path.counters[SAVED]]:
        path.support_sizes[player] = 0
        for strategy in range(game.starts[player], game.starts[player + 1]):
            path.mixes[strategy] = path.saved_mixes[strategy]
            path.in_support[strategy] = path.saved_support[strategy]
            path.earned[strategy] = path.saved_earned[strategy]
            path.support_sizes[player] += path.in_support[strategy]


@kernel
def _find_cluster(network: Network, path: Path) -> tuple[int, int]:
    """The seeds, the driver's player, and all who mix and are linked to those by others who mix.

    Each has a reference strategy, and an unknown for each other one in its support.
    """
    game, counters, members, size, driver = network.game, path.counters, 0, 0, path.counters[DRIVER]
    for seed in path.seeds[: counters[SEEDS]]:
        members = _enlist(path, seed, members)
    if driver >= 0:
        members = _enlist(path, game.owner[driver], members)
    for place in range(len(path.cluster)):
        if place == members:
            break
        player = path.cluster[place]
        path.references[player] = -1
        for strategy in range(game.starts[player], game.starts[player + 1]):
            path.unknowns[strategy] = -1
            if path.in_support[strategy] and path.references[player] < 0 and strategy != driver:
                path.references[player] = strategy
            elif path.in_support[strategy]:
                path.unknowns[strategy], size = size, size + 1
        for opponent in game.opponents[game.first_block[player] : game.first_block[player + 1]]:
            if path.support_sizes[opponent] > 1:
                members = _enlist(path, opponent, members)
        for link in range(network.first_watcher[player], network.first_watcher[player + 1]):
            if path.support_sizes[network.players[link]] > 1:
                members = _enlist(path, network.players[link], members)
        counters[WORK] += 100 + 12 * (game.first_block[player + 1] - game.first_block[player])
    return members, size


@kernel
def _enlist(path: Path, player: int, members: int) -> int:
    if path.clustered_at[player] == path.counters[STAMP]:
        return members
    path.clustered_at[player], path.cluster[members] = path.counters[STAMP], player
    return members + 1


@kernel
def _write_equations(
    network: Network, path: Path, equations: Equations, members: int, size: int
) -> bool:
    """Ties stay ties, and the driver moves at the rate 1. The height is unknown number `size`."""
    game, driver, rows, end = network.game, path.counters[DRIVER], 0, 0
    equations.firsts[0] = 0
    if driver < 0 or path.in_support[driver]:
        equations.columns[0] = size if driver < 0 else path.unknowns[driver]
        equations.entries[0], equations.targets[0] = 1.0, path.counters[SENSE] if driver < 0 else 1
        equations.firsts[1] = rows = end = 1
    for player in path.cluster[:members]:
        for strategy in range(game.starts[player], game.starts[player + 1]):
            if path.unknowns[strategy] >= 0 or strategy == driver:
                if end + size + 1 > len(equations.columns):
                    return False
                end = _write_tie(network, path, equations, strategy, end, size)
                equations.targets[rows] = 0.0 if path.in_support[strategy] else -1.0
                equations.firsts[rows + 1], rows = end, rows + 1
    return True


@kernel
def _write_tie(
    network: Network, path: Path, equations: Equations, strategy: int, end: int, size: int
) -> int:
    """How the strategy's lead over its player's reference moves with each unknown."""
    game = network.game
    player, data = game.owner[strategy], game.data
    reference = path.references[player]
    for block in range(game.first_block[player], game.first_block[player + 1]):
        opponent = game.opponents[block]
        if path.support_sizes[opponent] > 1:
            first, stop = game.starts[opponent], game.starts[opponent + 1]
            row = game.offsets[block] + (strategy - game.starts[player]) * (stop - first) - first
            base, anchor = row + (reference - strategy) * (stop - first), path.references[opponent]
            usual = data[row + anchor] - data[base + anchor]
            for column in range(first, stop):
                if path.unknowns[column] >= 0:
                    entry = data[row + column] - data[base + column] - usual
                    equations.columns[end] = path.unknowns[column]
                    equations.entries[end] = entry * network.weights[player]
                    end += entry != 0
    equations.columns[end] = size
    equations.entries[end] = path.handicap[strategy] - path.handicap[reference]
    return end + (equations.entries[end] != 0)


@kernel
def _spread_motion(
    network: Network, path: Path, solution: Array, members: int, size: int
) -> tuple[int, float]:
    """Set the probabilities' `motion` and the payoffs' `rates`, with the fastest at about 1.

    Returns how many players are touched, and the height's rate.
    """
    game, fastest, touched = network.game, 0.0, 0
    for rate in solution[: size + 1]:
        fastest = max(fastest, abs(rate))
    for player in path.cluster[:members]:
        first, end, reference = (
            game.starts[player],
            game.starts[player + 1],
            path.references[player],
        )
        for strategy in range(first, end):
            path.motion[strategy] = 0.0
        for strategy in range(first, end):
            rate = (
                solution[path.unknowns[strategy]] / fastest if path.unknowns[strategy] >= 0 else 0
            )
            if abs(rate) < 1e-15:
                continue
            path.motion[strategy] = rate
            path.motion[reference] -= rate
            for link in range(network.first_watcher[player], network.first_watcher[player + 1]):
                watcher, place = network.players[link], game.offsets[network.watching[link]] - first
                touched, weight = (
                    _touch(game, path, watcher, touched),
                    rate * network.weights[watcher],
                )
                for row in range(game.starts[watcher], game.starts[watcher + 1]):
                    change = game.data[place + strategy] - game.data[place + reference]
                    path.rates[row] += weight * change
                    place += end - first
                path.counters[WORK] += 100 + 10 * (game.starts[watcher + 1] - game.starts[watcher])
    climb = solution[size] / fastest
    for seed in path.seeds[: path.counters[SEEDS]]:
        touched = _touch(game, path, seed, touched)
        for strategy in range(game.starts[seed], game.starts[seed + 1]):
            path.rates[strategy] += climb * path.handicap[strategy]
    return touched, climb


@kernel
def _touch(game: Payoffs, path: Path, player: int, touched: int) -> int:
    if path.touched_at[player] == path.counters[STAMP]:
        return touched
    path.touched_at[player], path.touched[touched] = path.counters[STAMP], player
    for strategy in range(game.starts[player], game.starts[player + 1]):
        path.rates[strategy] = 0.0
    return touched + 1


@kernel
def _ratio_test(game: Payoffs, path: Path, members: int, touched: int) -> tuple[float, int]:
    """How far it is until a probability or a slack falls to 0, and whose. Ties fall at random."""
    distance, least, blocking = np.inf, np.inf, -1
    for place in range(members + touched):
        player = path.cluster[place] if place < members else path.touched[place - members]
        first, end = game.starts[player], game.starts[player + 1]
        reference = first
        while not path.in_support[reference]:
            reference += 1
        for strategy in range(first, end):
            if path.is_frozen[player] or path.in_support[strategy] != (place < members):
                continue
            level, fall = path.mixes[strategy], -path.motion[strategy]
            if place >= members:
                level = path.earned[reference] - path.earned[strategy]
                fall = path.rates[strategy] - path.rates[reference]
            if fall > _SMALLEST_RATE and level < least * fall:
                blurred = (max(level, 0.0) + _TIE * uniform(path.random)) / fall
                if blurred < least:
                    distance, least, blocking = max(level, 0.0) / fall, blurred, strategy
    return distance, blocking
