"""Strict dominance by a pure strategy, proved in floating point.

A strategy's *rival* is here another strategy of the same player, and its *lead* is how much more it
earns. Payoffs add up over the blocks, so the least lead, over all that the opponents may play, is

    own[rival] - own[strategy] + Σ over blocks of min over columns of (rival's - strategy's payoff).

The rival dominates if that is positive. Each term is lowered by a bound on its own error and on its
share of the sum's, so a positive result is a proof. The presolve and the search for pure equilibria
both take their terms from `Advantages`.
"""

import numpy as np

from ...game.payoffs import Payoffs
from ...game.store import Store
from ...runtime import scalars
from ...runtime.arrays import Mask
from ...runtime.slices import SlicedSearch
from .rounding import UNDERFLOW, UNITS_FOR_PAYOFFS, rounding_unit

# The fixed cost of comparing two strategies, in units of work.
_COMPARISON_WORK = 10


class Advantages:
    """Lower bounds on the terms of a lead, while the opponents play only what is `kept`.

    `equal_floats_tie` says that equal floats stand for equal payoffs, as they do unless the store's
    floats are rounded. The `unit` is `rounding_unit`, or 0 if all sums are exact.
    """

    def __init__(self, game: Payoffs, kept: Mask, unit: float, equal_floats_tie: bool) -> None:
        self.kept = kept.view(np.uint8)
        self.payoffs_read = 0
        self._game = game
        self._unit = unit
        self._equal_floats_tie = equal_floats_tie

    def relative_error(self, player: int) -> float:
        """A bound on the error in a sum of the player's payoffs, as a share of their sizes."""
        blocks = self._game.first_block[player + 1] - self._game.first_block[player]
        return (blocks + UNITS_FOR_PAYOFFS) * self._unit

    def difference(self, higher: float, lower: float, relative_error: float) -> float:
        if self._equal_floats_tie and higher == lower:
            return 0.0
        return higher - lower - relative_error * (abs(higher) + abs(lower))

    def in_block(self, player: int, block: int, rival: int, strategy: int, cutoff: float) -> float:
        """The least lead in one block; or the first that is not above `cutoff`, if there is one."""
        relative_error = self.relative_error(player)
        opponent = self._game.opponents[block]
        first_column = self._game.starts[opponent]
        width = self._game.starts[opponent + 1] - first_column
        rival_row = self._game.offsets[block] + (rival - self._game.starts[player]) * width
        row = self._game.offsets[block] + (strategy - self._game.starts[player]) * width
        least = scalars.INFINITY
        for column in range(width):
            if self.kept[first_column + column]:
                higher = self._game.data[rival_row + column]
                lead = self.difference(higher, self._game.data[row + column], relative_error)
                if not lead > cutoff:
                    self.payoffs_read += column + 1
                    return lead
                least = min(least, lead)
        self.payoffs_read += width
        return least


class IteratedDominance(SlicedSearch):
    """Go round the strategies, clearing the dominated in `kept`, until a round removes none.

    Invariant: no equilibrium has a strategy that is not kept as a best response.
    """

    def __init__(self, store: Store, kept: Mask) -> None:
        super().__init__()
        self._game = store.payoffs
        self._owner = store.owner
        self._leads = Advantages(self._game, kept, rounding_unit(store), store.exact is None)
        self._first_leads = np.empty(self._game.player_count)
        self._next_strategy = 0
        self._passed_since_removal = 0

    def is_done(self) -> bool:
        return self._passed_since_removal >= self._game.strategy_count

    def search(self) -> None:
        while self._passed_since_removal < self._game.strategy_count and self.has_work_left():
            strategy = self._next_strategy
            self._next_strategy = (strategy + 1) % self._game.strategy_count
            self._passed_since_removal += 1
            if self._leads.kept[strategy] and self._is_dominated(strategy):
                self._leads.kept[strategy] = 0
                self._passed_since_removal = 0
            self.work += self._leads.payoffs_read
            self._leads.payoffs_read = 0

    def _is_dominated(self, strategy: int) -> bool:
        player = self._owner[strategy]
        for rival in range(self._game.starts[player], self._game.starts[player + 1]):
            if self._leads.kept[rival] and rival != strategy:
                self.work += _COMPARISON_WORK
                if self._dominates(player, rival, strategy):
                    return True
        return False

    def _dominates(self, player: int, rival: int, strategy: int) -> bool:
        """Whether the least lead is positive.

        `upper_bound` starts with the lead in each block's first kept column, which is what an
        infinite cutoff gives. Block by block, that term is then replaced by the block's least lead.
        Most rivals are ruled out early, as soon as the sum is no longer positive.
        """
        first = self._game.first_block[player]
        end = self._game.first_block[player + 1]
        lower_bound = self._leads.difference(
            self._game.own[rival], self._game.own[strategy], self._leads.relative_error(player)
        )
        upper_bound = lower_bound
        for block in range(first, end):
            lead = self._leads.in_block(player, block, rival, strategy, scalars.INFINITY)
            self._first_leads[block - first] = lead
            upper_bound += lead
        for block in range(first, end):
            upper_bound -= self._first_leads[block - first]
            lead = self._leads.in_block(player, block, rival, strategy, -upper_bound)
            if not lead > -upper_bound:
                return False
            upper_bound += lead
            lower_bound += lead
        return lower_bound > UNDERFLOW
