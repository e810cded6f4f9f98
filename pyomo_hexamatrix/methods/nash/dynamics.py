"""Best-response dynamics, straight on the game's store.

In a game with a potential, weighted or ordinal, every move raises it (Monderer and Shapley), so the
dynamics end at a pure equilibrium. They need no test for one: they run for as long as the number of
players who want to move keeps falling, and in any other game they leave a good start.

Invariant: a player is in the queue at most once.
"""

from collections.abc import Iterator

import numpy as np

from ...game.kernel import entry_kernel, inner, kernel, place_of_largest
from ...game.store import Store
from ...runtime.arrays import Array, Indices, Mask
from ..payoffs import Payoffs, payoffs_of

_HEAD, _QUEUED, _FEWEST, _PATIENCE, _MOVES, _MOVES_AT_SWEEP = range(6)
# The dynamics give up after this many visits per player without progress.
_IDLE_VISITS = 6
_WORK_PER_CALL = 5_000_000


class Dynamics:
    """`earned` is what each strategy earns at the start, and `choices` the present pure profile."""

    def __init__(self, store: Store, start: Array) -> None:
        self._game, players = payoffs_of(store), len(store.sizes)
        self.earned, self.regrets = np.empty(len(start)), np.empty(players)
        self.choices = np.empty(players, np.int64)
        _measure(self._game, start, self.earned, self.regrets, self.choices)
        self.has_settled, self.moves = False, 0

    def run(self, most_moves: int) -> Iterator[None]:
        players = len(self.choices)
        counters = np.array([0, 0, 2 * players, 1, 0, -1])
        queue, is_queued = np.empty(players, np.int64), np.zeros(players, bool)
        scratch = np.empty(len(self.earned))
        while True:  # The kernel's patience runs out, or its progress ends at an equilibrium.
            self.has_settled = _respond(
                self._game, self.choices, queue, is_queued, scratch, counters, most_moves
            )
            self.moves = int(counters[_MOVES])
            if self.has_settled or counters[_PATIENCE] <= 0 or self.moves >= most_moves:
                return
            yield

    def mixes(self) -> Array:
        mixes = np.zeros(len(self.earned))
        mixes[self.choices] = 1.0
        return mixes


@entry_kernel
def _measure(game: Payoffs, mixes: Array, earned: Array, regrets: Array, choices: Indices) -> None:
    """What each strategy earns, and each player's regret and best response."""
    for player in range(len(choices)):
        first, end = game.starts[player], game.starts[player + 1]
        for strategy in range(first, end):
            earned[strategy] = game.own[strategy]
        for block in range(game.first_block[player], game.first_block[player + 1]):
            opponent, place = game.opponents[block], game.offsets[block]
            faced = mixes[game.starts[opponent] : game.starts[opponent + 1]]
            for strategy in range(first, end):
                earned[strategy] += inner(faced, game.data[place:])
                place += len(faced)
        choices[player], regrets[player] = place_of_largest(earned, first, end), 0.0
        for strategy in range(first, end):
            regrets[player] += mixes[strategy] * (earned[choices[player]] - earned[strategy])


@entry_kernel
def _respond(
    game: Payoffs,
    choices: Indices,
    queue: Indices,
    is_queued: Mask,
    earned: Array,
    counters: Indices,
    most_moves: int,
) -> bool:
    """True once a whole sweep of the players has brought no move.

    A move puts the mover's opponents in the queue. A block may have no counterpart, so an empty
    queue calls for another sweep.
    """
    players, work = len(choices), 0
    while counters[_PATIENCE] > 0 and counters[_MOVES] < most_moves and work < _WORK_PER_CALL:
        if not counters[_QUEUED]:
            if counters[_MOVES] == counters[_MOVES_AT_SWEEP]:
                return True
            counters[_HEAD], counters[_QUEUED] = 0, players
            counters[_MOVES_AT_SWEEP] = counters[_MOVES]
            for player in range(players):
                queue[player], is_queued[player] = player, True
        if counters[_QUEUED] < 0.9 * counters[_FEWEST]:
            counters[_FEWEST], counters[_PATIENCE] = counters[_QUEUED], _IDLE_VISITS * players + 12
        player = queue[counters[_HEAD]]
        counters[_HEAD] = counters[_HEAD] + 1 if counters[_HEAD] + 1 < players else 0
        counters[_QUEUED] -= 1
        counters[_PATIENCE] -= 1
        is_queued[player] = False
        blocks = range(game.first_block[player], game.first_block[player + 1])
        work += (1 + len(blocks)) * (game.starts[player + 1] - game.starts[player])
        best = _best_response(game, choices, player, earned)
        if earned[best] - earned[choices[player]] > 4e-16 * abs(earned[best]):
            choices[player] = best
            counters[_MOVES] += 1
            for block in blocks:
                opponent = game.opponents[block]
                if not is_queued[opponent]:
                    queue[(counters[_HEAD] + counters[_QUEUED]) % players] = opponent
                    is_queued[opponent] = True
                    counters[_QUEUED] += 1
    return False


@kernel
def _best_response(game: Payoffs, choices: Indices, player: int, earned: Array) -> int:
    first, end = game.starts[player], game.starts[player + 1]
    for strategy in range(first, end):
        earned[strategy] = game.own[strategy]
    for block in range(game.first_block[player], game.first_block[player + 1]):
        opponent = game.opponents[block]
        place = game.offsets[block] + choices[opponent] - game.starts[opponent]
        width = game.starts[opponent + 1] - game.starts[opponent]
        for strategy in range(first, end):
            earned[strategy] += game.data[place + (strategy - first) * width]
    return place_of_largest(earned, first, end)
