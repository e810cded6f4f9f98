"""Remove strictly dominated strategies, again and again, and split unconnected players.

This is iterated strict dominance. Invariant: every equilibrium plays only what is kept.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...game.graph import component_labels, groups
from ...game.kernel import entry_kernel, kernel
from ...game.store import Store
from ...runtime.arrays import Array, Indices, Mask
from ..payoffs import UNDERFLOW, Payoffs, payoffs_of, rounding_unit

_WORK_PER_CALL = 20_000_000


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
    kept, cursor = np.ones(len(store.own), bool), np.zeros(2, np.int64)
    rounding = rounding_unit(store), store.exact is None
    while not _eliminate(payoffs_of(store), kept, cursor, np.empty(len(store.sizes)), rounding):
        tick()
    return kept


def parts_of(store: Store, kept: Mask) -> Iterator[Part]:
    """The connected games that are left. Players with no choice connect nobody."""
    left, numbers = store if kept.all() else store.restricted(kept), np.flatnonzero(kept)
    count, chooses = len(left.sizes), left.sizes > 1
    if chooses.all() and len(left.players) == count * (count - 1):
        yield Part(left, numbers, np.arange(count), chooses)
        return
    links = chooses[left.players] & chooses[left.opponents]
    labels = component_labels(count, left.players[links], left.opponents[links])
    choosers = np.flatnonzero(chooses)
    for group in groups(labels[choosers]) if len(choosers) else ():
        members = choosers[group]
        faced = np.concatenate(
            [left.opponents[slice(*left.first_block[i : i + 2])] for i in members]
        )
        players = np.union1d(members, faced)
        strategies = numbers[left.strategies_of(players)]
        yield Part(left.subgame(players, members), strategies, players, chooses[players])


@entry_kernel
def _eliminate(
    game: Payoffs, kept: Mask, cursor: Indices, firsts: Array, rounding: tuple[float, bool]
) -> bool:
    """Go round the strategies until a whole round removes none. False if cut short for time.

    `cursor` holds the next strategy, and how many have been passed since one was removed.
    """
    work = 0
    while cursor[1] < len(kept):
        if work > _WORK_PER_CALL:
            return False
        strategy, player = cursor[0], game.owner[cursor[0]]
        cursor[0], cursor[1] = (strategy + 1) % len(kept), cursor[1] + 1
        for rival in range(game.starts[player], game.starts[player + 1]):
            if kept[strategy] and kept[rival] and rival != strategy:
                lead, steps = _least_lead(game, kept, rival, strategy, firsts, rounding)
                work += steps
                if lead > UNDERFLOW:
                    kept[strategy], cursor[1] = False, 0
    return True


@kernel
def _least_lead(
    game: Payoffs,
    kept: Mask,
    rival: int,
    strategy: int,
    firsts: Array,
    rounding: tuple[float, bool],
) -> tuple[float, int]:
    """A positive number only if the rival surely earns more, whatever the others play.

    One column per block comes first, so that most rivals are ruled out within a few more.
    """
    player, steps = game.owner[strategy], 10
    first, end = game.first_block[player], game.first_block[player + 1]
    slack, row = (end - first + 8) * rounding[0], strategy - game.starts[player]
    sure = total = _sure_lead(game.own[rival], game.own[strategy], slack, rounding[1])
    for is_thorough in range(2):
        for block in range(first, end):
            start, stop = game.starts[game.opponents[block]], game.starts[game.opponents[block] + 1]
            lower = game.offsets[block] + row * (stop - start) - start
            upper, least = lower + (rival - strategy) * (stop - start), np.inf
            for column in range(start, stop):
                steps += 1
                if kept[column]:
                    lead = _sure_lead(
                        game.data[upper + column], game.data[lower + column], slack, rounding[1]
                    )
                    least = min(least, lead)
                    if not is_thorough:
                        break
                    if total + least <= firsts[block - first]:
                        return 0.0, steps
            if is_thorough:
                total, sure = total + least - firsts[block - first], sure + least
            else:
                total, firsts[block - first] = total + least, least
    return sure, steps


@kernel
def _sure_lead(higher: float, lower: float, slack: float, equal_floats_tie: bool) -> float:
    return (
        0.0
        if equal_floats_tie and higher == lower
        else higher - lower - slack * (abs(higher) + abs(lower))
    )
