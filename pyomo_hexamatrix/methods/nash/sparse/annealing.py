"""A pure profile where few players have regret, by Seitz, Alava and Orponen's focused Metropolis.

Each player with regret is a path to follow, and each path leaves some players mixing. The fewer
those are, the less the paths run into each other.

Invariant: `earned` is that of the present choices, and `with_regret` holds just those who have it.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ....game.kernel import entry_kernel, kernel, place_of_largest, uniform
from ....runtime.arrays import Array, Indices
from ...payoffs import Payoffs
from .state import CONTENT, Network

_OPPONENTS_SHARE = 0.7
_SLICE = 200_000_000


class Walk(NamedTuple):
    """The first ``length[0]`` of `with_regret` have it; `places` says where each is, or -1."""

    choices: Indices
    earned: Array
    with_regret: Indices
    places: Indices
    length: Indices
    random: Any


def annealed(
    network: Network, choices: Indices, earned: Array, with_regret: Indices, work: int, random: Any
) -> Iterator[int]:
    """Change `choices` and `earned` in place, and yield the work of each slice."""
    places = np.full(len(choices), -1)
    places[with_regret] = np.arange(len(with_regret))
    members, count = np.resize(with_regret, len(choices)), np.array([len(with_regret)])
    walk, slices = Walk(choices, earned, members, places, count, random), 8 + work // _SLICE
    for temperature in np.linspace(0.7, 0.2, slices):
        _walk(network, walk, work // slices, temperature)
        yield work // slices


@entry_kernel
def _walk(network: Network, walk: Walk, work: int, temperature: float) -> None:
    """Move a player with regret, or an opponent of it, and keep the move by Metropolis's rule."""
    game = network.game
    while walk.length[0] and work > 0:
        player = walk.with_regret[int(uniform(walk.random) * walk.length[0])]
        first, end = game.first_block[player], game.first_block[player + 1]
        if end > first and uniform(walk.random) < _OPPONENTS_SHARE:
            player = game.opponents[first + int(uniform(walk.random) * (end - first))]
        old, size = walk.choices[player], game.starts[player + 1] - game.starts[player]
        step = 1 + int(uniform(walk.random) * (size - 1))
        new = game.starts[player] + (old - game.starts[player] + step) % size
        work -= 100 + 40 * (game.first_block[player + 1] - game.first_block[player])
        rise = _rise(network, walk, player, new)
        if rise <= 0 or uniform(walk.random) < np.exp(-rise / temperature):
            _move(network, walk, player, new)


@kernel
def _cost(game: Payoffs, player: int, regret: float) -> float:
    """A hub is harder to release."""
    return (regret > CONTENT) * (
        0.7 + 0.1 * (game.first_block[player + 1] - game.first_block[player])
    )


@kernel
def _rise(network: Network, walk: Walk, player: int, new: int) -> float:
    """What the move would add to the cost of the player and its watchers."""
    game, earned, old = network.game, walk.earned, walk.choices[player]
    first, end = game.starts[player], game.starts[player + 1]
    top = earned[place_of_largest(earned, first, end)]
    rise = _cost(game, player, top - earned[new]) - _cost(game, player, top - earned[old])
    for link in range(network.first_link[player], network.first_link[player + 1]):
        watcher, place = network.watchers[link], network.offsets[link] - first
        before = after = -np.inf
        mine = 0.0
        for row in range(game.starts[watcher], game.starts[watcher + 1]):
            moved = earned[row] + network.weights[watcher] * (
                game.data[place + new] - game.data[place + old]
            )
            before, after, place = max(before, earned[row]), max(after, moved), place + end - first
            if row == walk.choices[watcher]:
                mine = moved
        rise += _cost(game, watcher, after - mine)
        rise -= _cost(game, watcher, before - earned[walk.choices[watcher]])
    return rise


@kernel
def _move(network: Network, walk: Walk, player: int, new: int) -> None:
    game, old = network.game, walk.choices[player]
    first, end = game.starts[player], game.starts[player + 1]
    walk.choices[player] = new
    _note(network, walk, player)
    for link in range(network.first_link[player], network.first_link[player + 1]):
        watcher, place = network.watchers[link], network.offsets[link] - first
        for row in range(game.starts[watcher], game.starts[watcher + 1]):
            walk.earned[row] += network.weights[watcher] * (
                game.data[place + new] - game.data[place + old]
            )
            place += end - first
        _note(network, walk, watcher)


@kernel
def _note(network: Network, walk: Walk, player: int) -> None:
    starts, place = network.game.starts, walk.places[player]
    best = place_of_largest(walk.earned, starts[player], starts[player + 1])
    has_regret = walk.earned[best] - walk.earned[walk.choices[player]] > CONTENT
    if has_regret and place < 0:
        walk.with_regret[walk.length[0]], walk.places[player] = player, walk.length[0]
        walk.length[0] += 1
    elif not has_regret and place >= 0:
        walk.length[0] -= 1
        last = walk.with_regret[place] = walk.with_regret[walk.length[0]]
        walk.places[last], walk.places[player] = place, -1
