"""A copy of a game with each player's payoffs scaled to [0, 1], stored by column.

Against the profile x, strategy k earns ``base[k] + (A @ x)[k]``. Each row of each block of A is
measured from its least entry, so that a shift of payoffs costs no digits. `base` and `units` are
``bases / units`` and ``units`` of `PayoffScale`.

Why the dense search does not use the store and `PayoffScale` themselves, as measured:

- A pivot needs only the columns of the support, which the store, laid out by row, scatters. With
  3 players, 1000 strategies each and 30 in play, `earn` took 7 µs and `Store.earnings` 1200 µs.
- The copy needs each row's least entry, which `PayoffScale` does not keep, and the pass that finds
  it yields the scale too. At 2x2 the whole copy took 4 µs, and `PayoffScale` alone 16 µs.
"""

import numpy as np

from ...game.payoffs import Payoffs
from ...runtime import vectors
from ...runtime.arrays import Array, Indices

# A block is transposed this many rows at a time, so that the lines being read stay in the cache.
# By judgement, it is two lines of the cache.
_BAND = 16


class System:
    """Column k of A is ``_data[_column_starts[k]:_column_starts[k + 1]]``, less missing blocks.

    All columns of player j have their entries in the same runs of consecutive rows. These are
    ``_run_starts[r]:_run_ends[r]``, for r in ``_first_run[j]:_end_run[j]``.
    """

    def __init__(self, game: Payoffs) -> None:
        self._game = game
        self.player_count = self._game.player_count
        self.strategy_count = self._game.strategy_count
        self.largest_size = 0
        self.starts: Indices = self._game.starts
        self.owner: Indices = np.empty(self.strategy_count, np.int64)
        self.base: Array = np.empty(self.strategy_count)
        self.units: Array = np.empty(self.player_count)
        self._data = np.empty(self._game.data.shape[0])
        self._column_starts = np.empty(self.strategy_count + 1, np.int64)
        self._first_run = np.empty(self.player_count, np.int64)
        self._end_run = np.zeros(self.player_count, np.int64)
        self._run_starts = np.empty(self._game.opponents.shape[0], np.int64)
        self._run_ends = np.empty(self._game.opponents.shape[0], np.int64)
        self._build()

    def add_column(self, strategy: int, weight: float, payoffs: Array) -> int:
        """``payoffs += weight * A[:, strategy]``. Returns the number of entries."""
        player = self.owner[strategy]
        place = self._column_starts[strategy]
        for run in range(self._first_run[player], self._end_run[player]):
            count = self._run_ends[run] - self._run_starts[run]
            vectors.add_multiple_at(
                payoffs, self._run_starts[run], weight, self._data, place, count
            )
            place += count
        return place - self._column_starts[strategy]

    def subtract_columns(
        self, strategies: Indices, weights: Array, first: int, end: int, target: Array
    ) -> int:
        """``target -= A[:, strategies[first:end]] @ weights[first:end]``. Returns the entries read.

        One call for all columns saves passing the target to another module for each.
        """
        entries = 0
        for place in range(first, end):
            if weights[place] != 0:
                entries += self.add_column(strategies[place], -weights[place], target)
        return entries

    def entry(self, row: int, strategy: int) -> float:
        """``A[row, strategy]``"""
        player = self.owner[strategy]
        place = self._column_starts[strategy]
        for run in range(self._first_run[player], self._end_run[player]):
            if self._run_starts[run] <= row < self._run_ends[run]:
                return self._data[place + row - self._run_starts[run]]
            place += self._run_ends[run] - self._run_starts[run]
        return 0.0

    def earn(self, mixes: Array, payoffs: Array) -> None:
        """``payoffs = base + A @ mixes``, from the columns of the support alone."""
        for strategy in range(self.strategy_count):
            payoffs[strategy] = self.base[strategy]
        for strategy in range(self.strategy_count):
            if mixes[strategy] != 0:
                self.add_column(strategy, mixes[strategy], payoffs)

    def multiply_transposed(self, weights: Array, product: Array) -> None:
        """``product = A.T @ weights``"""
        for strategy in range(self.strategy_count):
            player = self.owner[strategy]
            place = self._column_starts[strategy]
            product[strategy] = 0.0
            for run in range(self._first_run[player], self._end_run[player]):
                count = self._run_ends[run] - self._run_starts[run]
                product[strategy] += vectors.inner_at(
                    self._data, place, weights, self._run_starts[run], count
                )
                place += count

    def regrets(self, mixes: Array, payoffs: Array, regrets: Array) -> None:
        """Set each player's gain from a best response, given the payoffs that `earn` found."""
        for player in range(self.player_count):
            first, end = self.starts[player], self.starts[player + 1]
            value = vectors.inner_at(mixes, first, payoffs, first, end - first)
            regrets[player] = payoffs[vectors.argmax(payoffs, first, end)] - value

    def _build(self) -> None:
        self._lay_out(np.zeros(self.player_count, np.int64))
        # For each player, how many entries of its columns have been written.
        depths = np.zeros(self.player_count, np.int64)
        # For each block of one player, the least entry of each row.
        floors = np.empty(self._most_floors())
        # For each strategy, the sum of the ranges of its rows.
        spans = np.zeros(self.strategy_count)
        for player in range(self.player_count):
            self._measure(player, floors, spans)
            for block in range(self._game.first_block[player], self._game.first_block[player + 1]):
                opponent = self._game.opponents[block]
                self._copy_block(player, block, floors, depths[opponent])
                self._add_run(opponent, self.starts[player], self.starts[player + 1])
                depths[opponent] += self._game.size(player)

    def _lay_out(self, heights: Indices) -> None:
        """Make room for each column, and for a run for each block. No run is in use yet.

        `heights` is scratch space of zeros, for the length of each player's columns.
        """
        for player in range(self.player_count):
            for block in range(self._game.first_block[player], self._game.first_block[player + 1]):
                heights[self._game.opponents[block]] += self._game.size(player)
                self._end_run[self._game.opponents[block]] += 1
        self._column_starts[0] = 0
        next_run = 0
        for player in range(self.player_count):
            self._first_run[player] = next_run
            next_run += self._end_run[player]
            self._end_run[player] = self._first_run[player]
            self.largest_size = max(self.largest_size, self._game.size(player))
            for strategy in range(self.starts[player], self.starts[player + 1]):
                self.owner[strategy] = player
                self._column_starts[strategy + 1] = self._column_starts[strategy] + heights[player]

    def _most_floors(self) -> int:
        """The most rows that one player's blocks have between them."""
        most = 0
        for player in range(self.player_count):
            blocks = self._game.first_block[player + 1] - self._game.first_block[player]
            most = max(most, blocks * self._game.size(player))
        return most

    def _measure(self, player: int, floors: Array, spans: Array) -> None:
        """Find the floors of the player's rows, its part of `base`, and its unit."""
        first, end = self.starts[player], self.starts[player + 1]
        for strategy in range(first, end):
            self.base[strategy] = self._game.own[strategy] - self._game.own[first]
        first_floor = 0
        for block in range(self._game.first_block[player], self._game.first_block[player + 1]):
            width = self._game.size(self._game.opponents[block])
            for row in range(end - first):
                place = self._game.offsets[block] + row * width
                floor, ceiling = _extremes(self._game.data, place, place + width)
                floors[first_floor + row] = floor
                self.base[first + row] += floor - floors[first_floor]
                spans[first + row] += ceiling - floor
            first_floor += end - first
        lowest, _ = _extremes(self.base, first, end)
        widest = 0.0
        for strategy in range(first, end):
            widest = max(widest, self.base[strategy] - lowest + spans[strategy])
        self.units[player] = widest if widest > 0 else 1.0
        for strategy in range(first, end):
            self.base[strategy] = (self.base[strategy] - lowest) / self.units[player]

    def _copy_block(self, player: int, block: int, floors: Array, depth: int) -> None:
        """Scale the block, and write it into the opponent's columns from this depth on."""
        opponent = self._game.opponents[block]
        height, width = self._game.size(player), self._game.size(opponent)
        first_floor = (block - self._game.first_block[player]) * height
        unit = self.units[player]
        for band in range((height + _BAND - 1) // _BAND):
            for column in range(width):
                source = self._game.offsets[block] + column
                target = self._column_starts[self.starts[opponent] + column] + depth
                for row in range(band * _BAND, min((band + 1) * _BAND, height)):
                    payoff = self._game.data[source + row * width]
                    self._data[target + row] = (payoff - floors[first_floor + row]) / unit

    def _add_run(self, player: int, first_row: int, end_row: int) -> None:
        """Add these rows to the player's columns, by extending the last run if they follow it."""
        run = self._end_run[player]
        if run > self._first_run[player] and self._run_ends[run - 1] == first_row:
            self._run_ends[run - 1] = end_row
        else:
            self._run_starts[run] = first_row
            self._run_ends[run] = end_row
            self._end_run[player] += 1


def _extremes(numbers: Array, first: int, end: int) -> tuple[float, float]:
    """The least and the largest of ``numbers[first:end]``."""
    least = numbers[first]
    largest = numbers[first]
    for place in range(first + 1, end):
        least = min(least, numbers[place])
        largest = max(largest, numbers[place])
    return least, largest
