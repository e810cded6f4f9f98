"""The players whom one pivot can move, and the linear equations for its direction.

A player with one strategy in its support has no equation, and passes no change along. So a pivot's
direction comes from one *cluster* of neighbouring players who mix, however large the game, and a
hub with many pure neighbours costs only a pass over its payoffs.

Each member j has a *reference* strategy r(j) in its support, which takes the probability that the
others leave. The unknowns are the rates dx[m] of its other support strategies m, and last the rate
dt of the path's parameter. With w for the weights and c for the covering vector (see `path`), the
lead of player i's strategy k over r = r(i) moves at the rate

    lead'[k] = w[i] Σ_m (A[k, m] - A[r, m] - A[k, r(j)] + A[r, r(j)]) dx[m] + (c[k] - c[r]) dt

where j is the player of m. The equations are ``lead'[k] = 0`` for each k with an unknown, and one
that moves the *driver*, the strategy that last entered or left a support, away from its bound:

    dx[driver] = 1 if it entered,   lead'[driver] = -1 if it left,   dt = ±1 if there is none yet.
"""

import numpy as np

from ....runtime.arrays import Array
from .elimination import Equations
from .state import PlayerSet, State


class Cluster:
    """`references` is by player. `unknowns` has each strategy's column in the equations, or -1.

    Both are valid for the `members` only. The column of dt is `unknown_count`.
    """

    def __init__(self, state: State, covering: Array, equations: Equations) -> None:
        self.members = PlayerSet(state.network.player_count)
        self.references = np.empty(state.network.player_count, np.int64)
        self.unknowns = np.empty(state.network.strategy_count, np.int64)
        self.unknown_count = 0
        self._network = state.network
        self._state = state
        self._covering = covering
        self._equations = equations

    def grow(self) -> int:
        """Add all who mix and are linked to a member through others who mix. Return the work.

        This is a breadth-first search, along blocks in either direction.
        """
        work = 0
        for place in range(self._network.player_count):
            if place == self.members.count:
                break
            player = self.members.players[place]
            for block in range(
                self._network.first_block[player], self._network.first_block[player + 1]
            ):
                self._add_if_mixing(self._network.opponents[block])
            for link in range(
                self._network.first_link[player], self._network.first_link[player + 1]
            ):
                self._add_if_mixing(self._network.in_neighbours[link])
            work += 100 + 12 * self._network.degrees[player]
        return work

    def _add_if_mixing(self, player: int) -> None:
        if self._state.support_sizes[player] > 1 and not self.members.has[player]:
            self.members.add(player)

    def write_equations(self, driver: int, sense: int) -> bool:
        """With no driver (-1), dt is `sense`. Return False if the equations are out of room."""
        self._number_unknowns(driver)
        self._equations.size = 0
        if driver < 0:
            self._write_rate(self.unknown_count, sense)
        elif self._state.in_support[driver]:
            self._write_rate(self.unknowns[driver], 1.0)
        for place in range(self.members.count):
            player = self.members.players[place]
            for strategy in range(self._network.starts[player], self._network.starts[player + 1]):
                if self.unknowns[strategy] < 0 and strategy != driver:
                    continue
                end = self._equations.row_starts[self._equations.size]
                if end + self.unknown_count + 1 > self._equations.columns.shape[0]:
                    self._equations.is_full = True
                    return False
                self._write_lead(player, strategy)
        return True

    def _number_unknowns(self, driver: int) -> None:
        """A player's reference is the first strategy in its support that is not the driver."""
        count = 0
        for place in range(self.members.count):
            player = self.members.players[place]
            reference = -1
            for strategy in range(self._network.starts[player], self._network.starts[player + 1]):
                self.unknowns[strategy] = -1
                if not self._state.in_support[strategy]:
                    continue
                if reference < 0 and strategy != driver:
                    reference = strategy
                else:
                    self.unknowns[strategy] = count
                    count += 1
            self.references[player] = reference
        self.unknown_count = count

    def _write_rate(self, unknown: int, rate: float) -> None:
        """Add the equation that fixes one unknown."""
        end = self._equations.row_starts[self._equations.size]
        self._end_row(self._write_entry(end, unknown, 1.0), rate)

    def _write_lead(self, player: int, strategy: int) -> None:
        """Add the equation for ``lead'[strategy]``."""
        reference = self.references[player]
        weight = self._network.weights[player]
        end = self._equations.row_starts[self._equations.size]
        for block in range(
            self._network.first_block[player], self._network.first_block[player + 1]
        ):
            opponent = self._network.opponents[block]
            if self._state.support_sizes[opponent] == 1:
                continue
            first = self._network.starts[opponent]
            width = self._network.starts[opponent + 1] - first
            # A[strategy, m] is data[row + m], and A[reference, m] is data[reference_row + m].
            row = self._network.offsets[block] - first
            row += (strategy - self._network.starts[player]) * width
            reference_row = row + (reference - strategy) * width
            base_lead = (
                self._network.data[row + self.references[opponent]]
                - self._network.data[reference_row + self.references[opponent]]
            )
            for reply in range(first, first + width):
                if self.unknowns[reply] >= 0:
                    lead = (
                        self._network.data[row + reply] - self._network.data[reference_row + reply]
                    )
                    end = self._write_entry(end, self.unknowns[reply], weight * (lead - base_lead))
        bonus_lead = self._covering[strategy] - self._covering[reference]
        end = self._write_entry(end, self.unknown_count, bonus_lead)
        self._end_row(end, 0.0 if self._state.in_support[strategy] else -1.0)

    def _write_entry(self, end: int, unknown: int, entry: float) -> int:
        """Put an entry at the row's end, unless it is 0. Return the new end."""
        self._equations.columns[end] = unknown
        self._equations.entries[end] = entry
        return end + 1 if entry != 0 else end

    def _end_row(self, end: int, target: float) -> None:
        self._equations.targets[self._equations.size] = target
        self._equations.size += 1
        self._equations.row_starts[self._equations.size] = end
