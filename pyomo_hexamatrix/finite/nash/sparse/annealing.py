"""A pure profile where few players have regret, by Seitz, Alava and Orponen's focused Metropolis.

Each player with regret is a path to follow, and each path leaves some players mixing. The fewer
those are, the less the paths run into each other. So this minimises, over pure profiles s,

    E(s) = the number of players who have regret at s.

    while the temperature T falls, and someone has regret:
        draw a player with regret, and another strategy for it
        move it there with probability min(1, exp(-ΔE / T))

Invariant: `_earned` is that of the present choices, and the list holds just those who have regret.

References
----------
S. Seitz, M. Alava and P. Orponen, "Focused local search for random 3-satisfiability", Journal of
Statistical Mechanics (2005), P06006.
"""

from collections.abc import Iterator

import numpy as np

from ....game.profiles import pure_mixes
from ....runtime import scalars
from ....runtime.arrays import Array, Indices
from ....runtime.slices import SlicedSearch
from .state import State

# The temperature falls linearly with the work done. Its ends were set by hand.
_FIRST_TEMPERATURE = 0.64
_LAST_TEMPERATURE = 0.18
# Less than a tenth of a second.
_SLICE = 200_000_000


class Annealing(SlicedSearch):
    """From a pure state, which is not changed, and the players who have regret there."""

    def __init__(self, state: State, with_regret: Indices, random: Array) -> None:
        super().__init__()
        self._network = state.network
        self._random = random
        self._choices = np.flatnonzero(state.mixes).astype(np.int64)
        self._earned = np.array(state.earned)
        self._effort = 0
        # The list is ``_with_regret[:_count]``. Each player has its place in it, or -1.
        self._with_regret = np.empty(self._network.player_count, np.int64)
        self._places = np.full(self._network.player_count, -1, np.int64)
        self._count = 0
        for player in with_regret.tolist():
            self._update_list(player)

    def run(self, effort: int) -> Iterator[None]:
        """Cool down over this much work, and yield between slices."""
        self._effort = effort
        self.advance(_SLICE)
        while self._count and self.work < effort:
            yield
            self.advance(_SLICE)

    def mixes(self) -> Array:
        return pure_mixes(self._choices, self._network.strategy_count)

    def search(self) -> None:
        while self._count and self.work < self._effort and self.has_work_left():
            player = self._with_regret[self._draw(self._count)]
            strategy = self._draw_other_strategy(player)
            self.work += 100 + 40 * self._network.degrees[player]
            rise = self._rise(player, strategy)
            if rise <= 0 or scalars.uniform(self._random) < scalars.exp(
                -rise / self._temperature()
            ):
                self._move(player, strategy)

    def _temperature(self) -> float:
        cooling = _FIRST_TEMPERATURE - _LAST_TEMPERATURE
        return _FIRST_TEMPERATURE - cooling * self.work / self._effort

    def _draw(self, count: int) -> int:
        """A random number below `count`, or 0 if that is 0."""
        return int(scalars.uniform(self._random) * count)

    def _draw_other_strategy(self, player: int) -> int:
        """A player who has only one strategy gets that one."""
        first, end = self._network.starts[player], self._network.starts[player + 1]
        strategy = self._choices[player] + 1 + self._draw(end - first - 1)
        return strategy if strategy < end else strategy - (end - first)

    def _rise(self, player: int, new: int) -> int:
        """ΔE, if the player moved to `new`. Only its own term and its in-neighbours' can change."""
        first, end = self._network.starts[player], self._network.starts[player + 1]
        old = self._choices[player]
        rise = self._rise_of_term(player, self._regret(player, new))
        for link in range(self._network.first_link[player], self._network.first_link[player + 1]):
            neighbour = self._network.in_neighbours[link]
            weight = self._network.weights[neighbour]
            # The neighbour's strategy earns data[row + m] against the player's strategy m.
            row = self._network.link_offsets[link] - first
            first_reply = self._network.starts[neighbour]
            choice = self._choices[neighbour]
            choice_row = row + (choice - first_reply) * (end - first)
            change = self._network.data[choice_row + new] - self._network.data[choice_row + old]
            chosen_earning = self._earned[choice] + weight * change
            best_earning = chosen_earning
            for reply in range(first_reply, self._network.starts[neighbour + 1]):
                change = self._network.data[row + new] - self._network.data[row + old]
                best_earning = max(best_earning, self._earned[reply] + weight * change)
                row += end - first
            rise += self._rise_of_term(neighbour, best_earning - chosen_earning)
        return rise

    def _rise_of_term(self, player: int, new_regret: float) -> int:
        """1 if the player comes to have regret, -1 if it ceases to, and otherwise 0."""
        had_regret = 1 if self._places[player] >= 0 else 0
        has_regret = 1 if new_regret > self._network.regret_tolerance else 0
        return has_regret - had_regret

    def _regret(self, player: int, strategy: int) -> float:
        best_earning = self._earned[strategy]
        for other in range(self._network.starts[player], self._network.starts[player + 1]):
            best_earning = max(best_earning, self._earned[other])
        return best_earning - self._earned[strategy]

    def _move(self, player: int, new: int) -> None:
        first, end = self._network.starts[player], self._network.starts[player + 1]
        old = self._choices[player]
        self._choices[player] = new
        self._update_list(player)
        for link in range(self._network.first_link[player], self._network.first_link[player + 1]):
            neighbour = self._network.in_neighbours[link]
            weight = self._network.weights[neighbour]
            row = self._network.link_offsets[link] - first
            for reply in range(
                self._network.starts[neighbour], self._network.starts[neighbour + 1]
            ):
                change = self._network.data[row + new] - self._network.data[row + old]
                self._earned[reply] += weight * change
                row += end - first
            self._update_list(neighbour)

    def _update_list(self, player: int) -> None:
        """Add the player if it has regret. If not, remove it: the last one takes its place."""
        has_regret = self._regret(player, self._choices[player]) > self._network.regret_tolerance
        place = self._places[player]
        if has_regret and place < 0:
            self._with_regret[self._count] = player
            self._places[player] = self._count
            self._count += 1
        elif not has_regret and place >= 0:
            self._count -= 1
            last = self._with_regret[self._count]
            self._with_regret[place] = last
            self._places[last] = place
            self._places[player] = -1
