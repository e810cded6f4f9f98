"""A network, its players' state, and a journal from which changes to that are undone."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from ....game.kernel import kernel, place_of_largest
from ....game.scale import PayoffScale
from ....game.store import Store
from ....runtime.arrays import Array, Indices, Mask
from ...payoffs import Payoffs, payoffs_of

# A regret up to this is none, in units of the player's range.
CONTENT = 1e-13
# A hub has this many opponents, and this many times the mean.
_HUB_DEGREE, _HUB_RATIO = 12, 2.5


class Network(NamedTuple):
    """The links from ``first_link[j]`` on lead to the `watchers` whose payoffs depend on player j.

    Each link's block is at its `offsets` in the game's data. `weights` give each player range 1.
    """

    game: Payoffs
    first_link: Indices
    watchers: Indices
    offsets: Indices
    weights: Array
    is_hub: Mask


class State(NamedTuple):
    """`earned` is weighted, and holds any bonus too."""

    mixes: Array
    in_support: Mask
    earned: Array
    support_sizes: Indices
    is_frozen: Mask


class Roster(NamedTuple):
    """A set: the first ``length[0]`` of `players`, in the order in which they came."""

    players: Indices
    is_listed: Mask
    length: Indices


class Journal(NamedTuple):
    changed: Roster
    before: State


def network_of(store: Store) -> Network:
    game, blocks = payoffs_of(store), np.argsort(store.opponents, kind="stable")
    first_link = np.searchsorted(store.opponents[blocks], np.arange(len(store.sizes) + 1))
    is_hub = store.degrees >= max(_HUB_DEGREE, _HUB_RATIO * store.degrees.mean())
    weights = 1 / PayoffScale(store).units
    return Network(game, first_link, store.players[blocks], game.offsets[blocks], weights, is_hub)


def empty_roster(players: int) -> Roster:
    return Roster(np.empty(players, np.int64), np.zeros(players, bool), np.zeros(1, np.int64))


def empty_journal(state: State) -> Journal:
    return Journal(empty_roster(len(state.is_frozen)), deepcopy(state))


@kernel
def regret_of(state: State, starts: Indices, player: int) -> float:
    """What the player's likeliest strategy falls short by."""
    first, end, earned = starts[player], starts[player + 1], state.earned
    played = place_of_largest(state.mixes, first, end)
    return float(earned[place_of_largest(earned, first, end)] - earned[played])


@kernel
def enlist(roster: Roster, player: int) -> bool:
    """True if the player is new to it."""
    if roster.is_listed[player]:
        return False
    roster.is_listed[player], roster.players[roster.length[0]] = True, player
    roster.length[0] += 1
    return True


@kernel
def clear(roster: Roster) -> None:
    for place in range(roster.length[0]):
        roster.is_listed[roster.players[place]] = False
    roster.length[0] = 0


@kernel
def note(journal: Journal, state: State, starts: Indices, players: Indices) -> None:
    """Call this before these players' state changes."""
    for player in players:
        if enlist(journal.changed, player):
            _copy(journal.before, state, starts, player)


@kernel
def undo(journal: Journal, state: State, starts: Indices) -> None:
    for player in journal.changed.players[: journal.changed.length[0]]:
        _copy(state, journal.before, starts, player)


@kernel
def _copy(target: State, source: State, starts: Indices, player: int) -> None:
    target.support_sizes[player] = source.support_sizes[player]
    target.is_frozen[player] = source.is_frozen[player]
    for strategy in range(starts[player], starts[player + 1]):
        target.mixes[strategy] = source.mixes[strategy]
        target.in_support[strategy] = source.in_support[strategy]
        target.earned[strategy] = source.earned[strategy]
