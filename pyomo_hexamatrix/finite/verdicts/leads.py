"""The certificate's one pass over the payoffs in play, in floats. `gains` has the formulas.

A gain is summed block by block. With m* the opponent's likeliest strategy (the *main reply*), a
block adds ``d[k, m*] + Σ_m x_m (d[k, m] - d[k, m*])``. This takes x_m* as 1 less the other
probabilities, so that the mix sums to exactly 1.

The rounding error of a sum is at most ε times the number of operations times the sum of its terms'
magnitudes. `in_doubt` uses that bound to name the gains that must be recomputed exactly.
"""

import numpy as np

from ...game.payoffs import Payoffs
from ...runtime import scalars, vectors
from ...runtime.arrays import Array

_EPSILON = 2.0**-52
# Products of a weight and a payoff that are smaller than this may have lost all their digits.
_UNDERFLOW = 1e-300
_SMALLEST_FLOAT = 5e-324
# A binade is the floats with one exponent, and a double has this many exponents.
_BINADES = 2048
# Roundings that a term of a gain is allowed, besides the additions that `_term_count` counts.
_OTHER_ROUNDINGS = 12
# A gain stays a float if its margin is at least this many times its rounding error.
_MARGIN_OVER_ERROR = 10
# The number that stands for a player's `own` payoffs, as a block with one column.
_OWN = -1


class Leads:
    """Each strategy's gain, spread and margin, with a bound on the gain's rounding.

    With `is_rounded`, the game's floats only approximate its payoffs, even where they are equal.
    """

    def __init__(self, game: Payoffs, mixes: Array, is_rounded: bool) -> None:
        self._game = game
        self._mixes = mixes
        self._is_rounded = is_rounded
        # Each result has two names: the NumPy array for callers, and a typed view of it.
        self.gains = self._gains = np.empty(game.strategy_count)
        self.spreads = self._spreads = np.empty(game.strategy_count)
        self.margins = self._margins = np.empty(game.strategy_count)
        self.regrets = self._regrets = np.empty(game.player_count)
        self.payoffs = self._payoffs = np.empty(game.player_count)
        self._likeliest = np.empty(game.player_count, np.int64)
        # The sum of the magnitudes of a gain's terms, after payoffs are subtracted and before.
        self._lead_sizes = np.empty(game.strategy_count)
        self._payoff_sizes = np.empty(game.strategy_count)
        self._likeliest_earns = np.empty(game.player_count)
        # Each support without its likeliest strategy, one after another, and where each starts.
        self._first_other = np.empty(game.player_count + 1, np.int64)
        self._others = np.empty(game.strategy_count, np.int64)
        self._is_binade_taken = np.zeros(_BINADES, np.uint8)
        self._find_supports()

    def _find_supports(self) -> None:
        self._first_other[0] = 0
        for player in range(self._game.player_count):
            first, end = self._game.starts[player], self._game.starts[player + 1]
            self._likeliest[player] = vectors.argmax(self._mixes, first, end)
            count = self._first_other[player]
            for strategy in range(first, end):
                if self._mixes[strategy] > 0 and strategy != self._likeliest[player]:
                    self._others[count] = strategy
                    count += 1
            self._first_other[player + 1] = count

    def measure_all(self, share: float) -> None:
        for player in range(self._game.player_count):
            self.measure(player, share, scalars.INFINITY)

    def measure(self, player: int, share: float, cap: float) -> None:
        """A margin is this share of the spread, with no term of that counted as more than `cap`."""
        first, end = self._game.starts[player], self._game.starts[player + 1]
        likeliest_own = self._game.own[self._likeliest[player]]
        self._likeliest_earns[player] = likeliest_own
        for strategy in range(first, end):
            self._gains[strategy] = self._game.own[strategy] - likeliest_own
            self._spreads[strategy] = 0.0
            self._margins[strategy] = 0.0
            self._lead_sizes[strategy] = abs(self._gains[strategy])
            self._payoff_sizes[strategy] = self._size_of(self._game.own[strategy], likeliest_own)
        for block in range(self._game.first_block[player], self._game.first_block[player + 1]):
            self._add_block(player, block, cap)
        for strategy in range(first, end):
            self._margins[strategy] *= share

    def _add_block(self, player: int, block: int, cap: float) -> None:
        """Add one opponent's terms. A `base` is a payoff of the player's likeliest strategy."""
        opponent = self._game.opponents[block]
        first = self._game.starts[player]
        width = self._game.size(opponent)
        main_reply = self._likeliest[opponent]
        others_first, others_end = self._first_other[opponent], self._first_other[opponent + 1]
        # A row's place in the data, less the number of the opponent's first strategy.
        first_row = self._game.offsets[block] - self._game.starts[opponent]
        likeliest_row = first_row + (self._likeliest[player] - first) * width

        main_base = self._game.data[likeliest_row + main_reply]
        self._likeliest_earns[player] += self._mixes[main_reply] * main_base
        for other in range(others_first, others_end):
            reply = self._others[other]
            earned = self._mixes[reply] * self._game.data[likeliest_row + reply]
            self._likeliest_earns[player] += earned

        for strategy in range(first, self._game.starts[player + 1]):
            row = first_row + (strategy - first) * width
            main_lead = self._game.data[row + main_reply] - main_base
            gain = main_lead
            spread = 0.0
            capped_spread = 0.0
            payoff_size = self._size_of(self._game.data[row + main_reply], main_base)
            for other in range(others_first, others_end):
                reply = self._others[other]
                payoff = self._game.data[row + reply]
                base = self._game.data[likeliest_row + reply]
                term = self._mixes[reply] * ((payoff - base) - main_lead)
                gain += term
                spread += abs(term)
                capped_spread += min(abs(term), cap)
                payoff_size += self._mixes[reply] * self._size_of(payoff, base)
            self._gains[strategy] += gain
            self._spreads[strategy] += spread
            self._margins[strategy] += capped_spread
            # The main lead counts twice: by itself, and within the other replies' terms, whose
            # probabilities sum to at most 1.
            self._lead_sizes[strategy] += 2 * abs(main_lead) + spread
            self._payoff_sizes[strategy] += 2 * payoff_size

    def _size_of(self, payoff: float, other: float) -> float:
        """Equal floats stand for one number, and so cancel exactly, unless they were rounded."""
        if payoff == other and not self._is_rounded:
            return 0.0
        return abs(payoff) + abs(other) + _UNDERFLOW  # So that a weight leaves it above 0.

    def in_doubt(self, share: float, as_typed: bool) -> list[int]:
        """The strategies whose gain may be on the wrong side of its margin, by rounding alone.

        A float also differs in its last bit from the number that it stands for. That counts as
        rounding where a gain has no margin, and with `as_typed` everywhere.

        A gain is in doubt if it *is near*: within its error of the margin before the cap, or inside
        that. It must also be *coarse*: its error is not small beside the margin itself.
        """
        doubtful = []
        for player in range(self._game.player_count):
            relative_error = _EPSILON * (self._term_count(player) + _OTHER_ROUNDINGS)
            for strategy in range(self._game.starts[player], self._game.starts[player + 1]):
                if as_typed or self._margins[strategy] == 0:
                    error = relative_error * self._payoff_sizes[strategy]
                else:
                    error = relative_error * self._lead_sizes[strategy]
                if self._payoff_sizes[strategy] > 0:
                    error += _UNDERFLOW
                is_near = abs(self._gains[strategy]) <= share * self._spreads[strategy] + error
                is_coarse = error > self._margins[strategy] / _MARGIN_OVER_ERROR
                if is_near and is_coarse and strategy != self._likeliest[player]:
                    doubtful.append(strategy)
        return doubtful

    def _term_count(self, player: int) -> int:
        """The most additions that any term of a gain goes through."""
        first, end = self._game.first_block[player], self._game.first_block[player + 1]
        widest = self._width_in_play(_OWN)
        for block in range(first, end):
            widest = max(widest, self._width_in_play(block))
        return end - first + widest

    def could_have_outliers(self, ratio: float) -> list[int]:
        """A superset of the players who have both a positive spread and outliers in play."""
        return [
            player
            for player in range(self._game.player_count)
            if self._has_spread(player) and self._widest_jump(player) >= ratio
        ]

    def _has_spread(self, player: int) -> bool:
        first, end = self._game.starts[player], self._game.starts[player + 1]
        return self._spreads[vectors.argmax(self._spreads, first, end)] > 0

    def _widest_jump(self, player: int) -> float:
        """A bound on the ratio of one positive distance to the next, as `game.outliers` has them.

        It goes by which powers of two the distances fall between, and so needs no sorting.
        """
        lowest = self._is_binade_taken.shape[0]
        highest = -1
        size = self._game.size(player)
        first_block = self._game.first_block[player]
        # One more turn, before the player's blocks, is for `own`.
        for number in range(first_block - 1, self._game.first_block[player + 1]):
            block = number if number >= first_block else _OWN
            nearest = self._nearest_to_zero(player, block)
            for row in range(size):
                for place in range(self._width_in_play(block)):
                    distance = abs(self._in_play(player, block, row, place) - nearest)
                    if distance > 0:
                        binade = scalars.binade(distance)
                        self._is_binade_taken[binade] = 1
                        lowest = min(lowest, binade)
                        highest = max(highest, binade)
        # Two numbers that are n binades apart have a ratio below 2 ** (n + 1).
        jump = 2.0
        widest = 2.0
        for binade in range(lowest, highest + 1):
            jump *= 2
            if self._is_binade_taken[binade]:
                widest = max(widest, jump)
                jump = 2.0
            self._is_binade_taken[binade] = 0
        # Distances below the smallest normal float all fall in binade 0.
        return scalars.INFINITY if lowest == 0 else widest

    def _nearest_to_zero(self, player: int, block: int) -> float:
        """Among a block's payoffs in play. Of two that are equally near, it is the positive one."""
        nearest = scalars.INFINITY
        for row in range(self._game.size(player)):
            for place in range(self._width_in_play(block)):
                payoff = self._in_play(player, block, row, place)
                if abs(payoff) < abs(nearest) or (payoff == -nearest and payoff > 0):
                    nearest = payoff
        return nearest

    def _width_in_play(self, block: int) -> int:
        """How many columns of a block are played."""
        if block == _OWN:
            return 1
        opponent = self._game.opponents[block]
        return 1 + self._first_other[opponent + 1] - self._first_other[opponent]

    def _in_play(self, player: int, block: int, row: int, place: int) -> float:
        """The payoff in a block's row against the reply at this place of the support."""
        if block == _OWN:
            return self._game.own[self._game.starts[player] + row]
        opponent = self._game.opponents[block]
        if place == 0:
            reply = self._likeliest[opponent]
        else:
            reply = self._others[self._first_other[opponent] + place - 1]
        first, end = self._game.starts[opponent], self._game.starts[opponent + 1]
        return self._game.data[self._game.offsets[block] + row * (end - first) + reply - first]

    def set_regrets_and_payoffs(self) -> None:
        """Call this once the gains are final."""
        for player in range(self._game.player_count):
            first, end = self._game.starts[player], self._game.starts[player + 1]
            best_gain = self._gains[vectors.argmax(self._gains, first, end)]
            regret = 0.0
            mean_gain = 0.0
            for strategy in range(first, end):
                shortfall = best_gain - self._gains[strategy]
                if self._mixes[strategy] > 0 and shortfall != 0:
                    # A regret that is too small for a float is still not 0.
                    regret += self._mixes[strategy] * shortfall or _SMALLEST_FLOAT
                mean_gain += self._mixes[strategy] * self._gains[strategy]
            self._regrets[player] = regret
            self._payoffs[player] = self._likeliest_earns[player] + mean_gain

    def failing_players(self, margins: Array) -> list[int]:
        """The players who break the rule of `certificate`. A NaN breaks it."""
        failing = []
        for player in range(self._game.player_count):
            for strategy in range(self._game.starts[player], self._game.starts[player + 1]):
                gain = self._gains[strategy]
                excess = abs(gain) if self._mixes[strategy] > 0 else gain
                if not excess <= margins[strategy]:
                    failing.append(player)
                    break
        return failing
