"""Best-response dynamics, straight on the game's store.

    queue every player
    while the queue is not empty:
        take a player; if another strategy earns more, switch to it and queue the player's opponents
    if nobody has moved since all were queued, stop; otherwise start again

In a game with a potential, weighted or ordinal, every move raises it, so the dynamics end at a pure
equilibrium. They need no test for a potential: they run for as long as the queue keeps getting
shorter, and in any other game they leave a good start.

References
----------
D. Monderer and L. S. Shapley, "Potential games", Games and Economic Behavior 14 (1996), 124–143.
"""

from collections.abc import Iterator

import numpy as np

from ..game.payoffs import Payoffs
from ..game.profiles import pure_mixes
from ..runtime import vectors
from ..runtime.arrays import Array, Indices
from ..runtime.slices import LARGEST_LIMIT, Queue, SlicedSearch

# The queue must shrink to this share of its shortest length within so many visits per player, and a
# few more for tiny games. Coordination games do so with room to spare, and random games soon fail.
_PROGRESS = 0.9
_IDLE_VISITS = 6
_EXTRA_VISITS = 12
# A gain below this share of the payoff may be rounding, and moving for it could cycle.
_ROUNDING = 4e-16
# A few milliseconds. Each unit is a payoff fetched from anywhere in the store.
_SLICE = 5_000_000


class Dynamics(SlicedSearch):
    """From the pure profile that `choices` gives, as a strategy's number for each player."""

    def __init__(self, game: Payoffs, choices: Indices) -> None:
        super().__init__()
        self.has_settled = False
        self.moves = 0
        self._game = game
        self._choices = choices.copy()
        self._earned = np.empty(game.strategy_count)
        self._queue = Queue(game.player_count)
        # The count of moves when all players were last queued.
        self._moves_at_sweep = -1
        self._shortest_queue = 2 * game.player_count
        # The visits that are left for the queue to get shorter in.
        self._patience = 1
        self._most_moves = 0

    def run(self, most_moves: int) -> Iterator[None]:
        """Yield between slices, until the dynamics settle, stall, or reach the limit."""
        self._most_moves = min(most_moves, LARGEST_LIMIT)
        self.advance(_SLICE)
        while not self.has_settled and self._patience > 0 and self.moves < self._most_moves:
            yield
            self.advance(_SLICE)

    def mixes(self) -> Array:
        return pure_mixes(self._choices, self._game.strategy_count)

    def search(self) -> None:
        while self._patience > 0 and self.moves < self._most_moves and self.has_work_left():
            # A block may have no counterpart, so a move may concern players that it did not queue.
            if self._queue.length == 0:
                if self.moves == self._moves_at_sweep:
                    self.has_settled = True
                    return
                self._moves_at_sweep = self.moves
                for player in range(self._game.player_count):
                    self._queue.push(player)
            if self._queue.length < _PROGRESS * self._shortest_queue:
                self._shortest_queue = self._queue.length
                self._patience = _IDLE_VISITS * self._game.player_count + _EXTRA_VISITS
            self._patience -= 1
            self._visit(self._queue.pop())

    def _visit(self, player: int) -> None:
        best = self._best_response(player)
        gain = self._earned[best] - self._earned[self._choices[player]]
        if gain > _ROUNDING * abs(self._earned[best]):
            self._choices[player] = best
            self.moves += 1
            for block in range(self._game.first_block[player], self._game.first_block[player + 1]):
                self._queue.push(self._game.opponents[block])

    def _best_response(self, player: int) -> int:
        """Against pure opponents this reads one column of each block, where `earn` reads all."""
        first, end = self._game.starts[player], self._game.starts[player + 1]
        for strategy in range(first, end):
            self._earned[strategy] = self._game.own[strategy]
        self.work += end - first
        for block in range(self._game.first_block[player], self._game.first_block[player + 1]):
            opponent = self._game.opponents[block]
            width = self._game.starts[opponent + 1] - self._game.starts[opponent]
            place = (
                self._game.offsets[block] + self._choices[opponent] - self._game.starts[opponent]
            )
            for strategy in range(first, end):
                self._earned[strategy] += self._game.data[place]
                place += width
            self.work += end - first
        return vectors.argmax(self._earned, first, end)
