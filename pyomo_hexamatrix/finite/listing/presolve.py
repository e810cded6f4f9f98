"""Remove strictly dominated strategies, again and again, and split unconnected players.

`dominance` has the test. Every equilibrium plays only what is kept, and the equilibria of what is
left are all the combinations of one from each connected part.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...game.graph import component_labels, groups
from ...game.store import Store, runs
from ...runtime.arrays import Indices, Mask
from .dominance import IteratedDominance

# Some tens of milliseconds. Each unit is a comparison of two payoffs.
_SLICE = 20_000_000


class Part(NamedTuple):
    """A game of its own, with the whole game's number for each of its strategies and players.

    Beside its `members`, it may hold players with one strategy left, whom the members face.
    """

    store: Store
    strategies: Indices
    players: Indices
    members: Mask


def undominated(store: Store, tick: Callable[[], None]) -> Mask:
    """No equilibrium plays any other strategy, and none has one as a best response."""
    kept = np.ones(len(store.own), bool)
    elimination = IteratedDominance(store, kept)
    elimination.advance(_SLICE)
    while not elimination.is_done():  # Each round but the last removes a strategy.
        tick()
        elimination.advance(_SLICE)
    return kept


def parts_of(store: Store, kept: Mask) -> Iterator[Part]:
    """The connected games that are left. Players with no choice connect nobody."""
    left = store if kept.all() else store.restricted(kept)
    numbers = np.flatnonzero(kept)
    count = len(left.sizes)
    chooses = left.sizes > 1
    if chooses.all() and len(left.players) == count * (count - 1):
        yield Part(left, numbers, np.arange(count), chooses)
        return
    links = chooses[left.players] & chooses[left.opponents]
    labels = component_labels(count, left.players[links], left.opponents[links])
    choosers = np.flatnonzero(chooses)
    for group in groups(labels[choosers]) if len(choosers) else ():
        members = choosers[group]
        faced = left.opponents[runs(left.first_block, members)]
        players = np.union1d(members, faced)
        strategies = numbers[left.strategies_of(players)]
        yield Part(left.subgame(players, members), strategies, players, chooses[players])
