"""Backtracking over pure profiles, in the order that `player_order` gives.

    at each depth, for each strategy that may yet be a best response of that depth's player:
        choose it
        if an earlier player's choice can no longer be a best response, try the next
        otherwise go a level deeper; below the last level, report the profile

A player is checked as soon as its opponents have chosen, and before that by dominance, given the
choices so far. A dead end depends only on the frontier's choices, so it is remembered by those
(Dechter's nogood recording), which makes a ring or a path take linear time.

Invariant: each equilibrium in a branch that the search has left has been reported. A strategy is
ruled out only if it is worse by more than rounding, so near ties are reported too.

References
----------
R. Dechter, "Enhancement schemes for constraint processing: backjumping, learning, and cutset
decomposition", Artificial Intelligence 41 (1990), 273–312.
"""

import numpy as np

from ...game.payoffs import Payoffs
from ...runtime import scalars
from ...runtime.arrays import Indices, Mask
from ...runtime.slices import SlicedSearch
from .dominance import Advantages
from .player_order import PlayerOrder
from .rounding import UNDERFLOW

# Checking a player before it is ready costs its size squared, so larger ones are not.
_SMALL_SIZE = 8
# The size of the table of nogoods. A later one may take an earlier one's slot.
_NOGOODS_PER_STRATEGY = 64
_MOST_NOGOODS = 2**20
# A slice ends early once it has this many profiles, or their marks fill this many bytes.
_MOST_PROFILES = 256
_MOST_PROFILE_BYTES = 2**20
# In units of work: the fixed cost of a check, and that of comparing two strategies in a block.
_CHECK_WORK = 20
_COMPARISON_WORK = 4
# In place of a choice or a key.
_NONE = -1
_LARGEST_KEY = 2**62


class Backtracking(SlicedSearch):
    """`choices_tried` counts the nodes of the search."""

    def __init__(self, game: Payoffs, leads: Advantages, order: PlayerOrder) -> None:
        super().__init__()
        self.choices_tried = 0
        self._game = game
        self._leads = leads
        self._order = order.order
        self._depth_of = order.depth_of
        self._ready_at = order.ready_at
        self._first_dependant = order.first_dependant
        self._dependants = order.dependants
        self._first_on_frontier = order.first_on_frontier
        self._frontier = order.frontier
        players = self._game.player_count
        strategies = self._game.strategy_count

        self._depth = 0
        self._choices = np.full(players, _NONE, np.int64)
        self._candidates = np.zeros(strategies, np.uint8)
        self._may_be_best = np.zeros(strategies, np.uint8)
        self._earned = np.zeros(strategies)
        self._errors = np.zeros(strategies)

        # For each depth, as it was entered: the frontier's key, and the profiles found by then.
        self._keys = np.zeros(players, np.int64)
        self._found_before = np.zeros(players, np.int64)
        slots = min(_NOGOODS_PER_STRATEGY * strategies, _MOST_NOGOODS)
        self._nogood_depths = np.full(slots, _NONE, np.int64)
        self._nogood_keys = np.zeros(slots, np.int64)

        room = max(min(_MOST_PROFILES, _MOST_PROFILE_BYTES // strategies), 1)
        self._found_in_all = 0
        self._found = 0
        self._found_choices = np.zeros((room, players), np.int64)
        self._found_best = np.zeros((room, strategies), np.uint8)

    def is_done(self) -> bool:
        return self._depth < 0

    def take_profiles(self) -> tuple[Indices, Mask]:
        """Those found since the last call: a row each of choices, and of likely best responses."""
        choices = np.asarray(self._found_choices)[: self._found].copy()
        best = np.asarray(self._found_best)[: self._found].astype(bool)
        self._found = 0
        return choices, best

    def search(self) -> None:
        room = self._found_choices.shape[0]
        while self._depth >= 0 and self._found < room and self.has_work_left():
            player = self._order[self._depth]
            if self._choices[player] == _NONE and not self._enter(player):
                self._depth -= 1
            elif not self._choose_next(player):
                self._record_if_nogood()
                self._depth -= 1
            elif self._earlier_choices_hold(player):
                if self._depth + 1 < self._game.player_count:
                    self._depth += 1
                else:
                    self._report()

    def _enter(self, player: int) -> bool:
        """Find the player's candidates. Return False instead at a known dead end."""
        key = self._frontier_key()
        if key != _NONE:
            slot = self._slot(key)
            if self._nogood_depths[slot] == self._depth and self._nogood_keys[slot] == key:
                return False
        self._keys[self._depth] = key
        self._found_before[self._depth] = self._found_in_all
        self._mark_possible_best_responses(player)
        for strategy in range(self._game.starts[player], self._game.starts[player + 1]):
            self._candidates[strategy] = self._may_be_best[strategy]
        return True

    def _choose_next(self, player: int) -> bool:
        """Move on to the player's next candidate. If there is none, clear its choice."""
        first = max(self._choices[player] + 1, self._game.starts[player])
        for strategy in range(first, self._game.starts[player + 1]):
            if self._candidates[strategy]:
                self._choices[player] = strategy
                self.choices_tried += 1
                return True
        self._choices[player] = _NONE
        return False

    def _earlier_choices_hold(self, player: int) -> bool:
        """Whether all who have chosen, and whom this player's choice pays, may still be content."""
        for place in range(self._first_dependant[player], self._first_dependant[player + 1]):
            dependant = self._dependants[place]
            if self._depth_of[dependant] < self._depth:
                self._mark_possible_best_responses(dependant)
                if not self._may_be_best[self._choices[dependant]]:
                    return False
        return True

    def _report(self) -> None:
        for player in range(self._game.player_count):
            self._found_choices[self._found, player] = self._choices[player]
            self._mark_possible_best_responses(player)
        for strategy in range(self._game.strategy_count):
            self._found_best[self._found, strategy] = self._may_be_best[strategy]
        self._found += 1
        self._found_in_all += 1

    def _record_if_nogood(self) -> None:
        key = self._keys[self._depth]
        if key != _NONE and self._found_before[self._depth] == self._found_in_all:
            self._nogood_depths[self._slot(key)] = self._depth
            self._nogood_keys[self._slot(key)] = key

    def _slot(self, key: int) -> int:
        """A hash of the key and the depth. Its numbers are arbitrary primes."""
        return (key % 1_000_003 * 8191 + 97 * self._depth) % self._nogood_keys.shape[0]

    def _frontier_key(self) -> int:
        """The frontier's choices as the digits of one number, if they are listed and fit in one."""
        first = self._first_on_frontier[self._depth]
        end = self._first_on_frontier[self._depth + 1]
        key = 0
        key_count = 1.0
        for place in range(first, end):
            player = self._frontier[place]
            size = self._game.starts[player + 1] - self._game.starts[player]
            key_count *= size
            if key_count > _LARGEST_KEY:
                return _NONE
            key = key * size + self._choices[player] - self._game.starts[player]
        # A frontier that is too wide is listed as empty, so an empty one must not count as a key.
        return key if key_count > 1 else _NONE

    def _mark_possible_best_responses(self, player: int) -> None:
        """Set the player's part of `_may_be_best`, given the choices so far."""
        first = self._game.starts[player]
        end = self._game.starts[player + 1]
        blocks = self._game.first_block[player + 1] - self._game.first_block[player]
        if self._ready_at[player] <= self._depth:
            self._earn_from_choices(player)
            surely_earned = -scalars.INFINITY
            for strategy in range(first, end):
                surely_earned = max(surely_earned, self._earned[strategy] - self._errors[strategy])
            for strategy in range(first, end):
                at_most = self._earned[strategy] + self._errors[strategy]
                self._may_be_best[strategy] = at_most >= surely_earned
            self.work += _CHECK_WORK + (end - first) * blocks
        elif end - first <= _SMALL_SIZE:
            self._earn_from_choices(player)
            for strategy in range(first, end):
                self._may_be_best[strategy] = not self._is_dominated(player, strategy)
            self.work += _CHECK_WORK + _COMPARISON_WORK * (end - first) * (end - first) * blocks
        else:
            for strategy in range(first, end):
                self._may_be_best[strategy] = 1
            self.work += end - first

    def _earn_from_choices(self, player: int) -> None:
        """What each strategy earns from the opponents who have chosen, and that sum's error."""
        first = self._game.starts[player]
        end = self._game.starts[player + 1]
        for strategy in range(first, end):
            self._earned[strategy] = self._game.own[strategy]
            self._errors[strategy] = abs(self._game.own[strategy])
        for block in range(self._game.first_block[player], self._game.first_block[player + 1]):
            opponent = self._game.opponents[block]
            if self._choices[opponent] == _NONE:
                continue
            width = self._game.starts[opponent + 1] - self._game.starts[opponent]
            column = self._choices[opponent] - self._game.starts[opponent]
            place = self._game.offsets[block] + column
            for strategy in range(first, end):
                self._earned[strategy] += self._game.data[place]
                self._errors[strategy] += abs(self._game.data[place])
                place += width
        # So far these are the sizes of the terms.
        relative_error = self._leads.relative_error(player)
        for strategy in range(first, end):
            self._errors[strategy] = relative_error * (self._errors[strategy] + UNDERFLOW)

    def _is_dominated(self, player: int, strategy: int) -> bool:
        """Whether another strategy earns more, whatever the opponents who have not chosen do."""
        at_most = self._earned[strategy] + self._errors[strategy]
        for rival in range(self._game.starts[player], self._game.starts[player + 1]):
            if rival == strategy:
                continue
            lead = self._earned[rival] - self._errors[rival] - at_most
            for block in range(self._game.first_block[player], self._game.first_block[player + 1]):
                if self._choices[self._game.opponents[block]] == _NONE:
                    lead += self._leads.in_block(player, block, rival, strategy, -scalars.INFINITY)
            if lead > 0:
                return True
        return False
