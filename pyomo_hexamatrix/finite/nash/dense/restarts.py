"""Two ways to choose where the next tracing path starts, and how long it may run.

TracingPath lengths vary enormously with the start, so both cut a path off and begin another:

    until a path arrives:
        choose a prior, and a cap on the path's length
        give each strategy a bonus: what it earns against the prior, and a little noise
        follow the path of that bonus until it ends or reaches the cap

A *short path* takes its prior from a walk by best responses, which finds pure equilibria outright.
That suits games with equilibria of small support. A *long path* takes the point of lowest s on the
last one, with caps that follow Luby's sequence and so grow without bound. That suits games whose
equilibria have large supports.

Invariant: `mixes` is always a profile, so the search can be stopped anywhere.

References
----------
M. Luby, A. Sinclair and D. Zuckerman, "Optimal speedup of Las Vegas algorithms", Information
Processing Letters 47 (1993), 173–180.
"""

import numpy as np

from ....runtime import scalars, vectors
from ....runtime.arrays import Array
from ....runtime.slices import SlicedSearch, luby
from ..system import System
from .path import TracingPath

# The length of a walk, and the cap on a short path. Halving or doubling either changed the work on
# uniform 3x200 and 10x20 games by a factor between 0.8 and 1.4.
_ROUNDS_PER_WALK = 12
_SHORT_PIVOTS_PER_PLAYER = 16
# The shortest cap on a long path. Against 3, this halved the work on opposed payoffs, and added
# about a third on uniform games of 15 players.
_LONG_PIVOTS_PER_STRATEGY = 12
# The noise in a bonus. It breaks ties, and stays far above the path's tolerances.
_TIE_BREAK = 1e-6
# Where strategies are ordered, as bids are, an orderly bonus makes the path sweep over them again
# and again. Noise of this share of its spread cut an all-pay auction's path to a third.
_ROUGHNESS = 0.1
# A smaller gain may be rounding, as payoffs lie in [0, 1].
_LEAST_GAIN = 1e-14
# s counts as having risen once it is this many times its lowest value, which rounding cannot do.
_RISE = 1.001


class Restarts(SlicedSearch):
    """A series of paths. `mixes` is the prior, then the present path's point of lowest s.

    `advance` also stops once `pivots` reaches `pivot_limit`. `longest` is as for `TracingPath`.
    """

    def __init__(
        self, system: System, prior: Array, rng: np.random.Generator, longest: int | None = None
    ) -> None:
        super().__init__()
        self.mixes = prior.copy()
        self.has_arrived = False
        self.s_has_risen = False
        self.paths = 0
        self.pivots = 0
        self.pivot_limit = 0
        self._system = system
        self._path = TracingPath(system, longest)
        self._point = self.mixes
        self._lowest_s = scalars.INFINITY
        self._cap = 0
        self._bonus = np.empty(self._system.strategy_count)
        self._random = scalars.random_state(rng)

    def search(self) -> None:
        """Beginning a path counts as a pivot."""
        while not self.has_arrived and self.pivots < self.pivot_limit and self.has_work_left():
            work_before = self._path.work
            if self._path.is_ongoing and not self._is_cut_off():
                self._path.pivot()
            else:
                self.paths += 1
                self._restart()
            self.pivots += 1
            self.work += self._path.work - work_before
            self._record_point()

    def _is_cut_off(self) -> bool:
        return self._path.length >= self._cap

    def _restart(self) -> None:
        """Subclasses set the prior and the cap here, and call `_trace`."""

    def _trace(self, roughness: float) -> None:
        """Begin the path of the tracing procedure, whose prior is the present point."""
        self._system.earn(self._point, self._bonus)
        for player in range(self._system.player_count):
            first, end = self._system.starts[player], self._system.starts[player + 1]
            noise = _TIE_BREAK + roughness * self._spread_of_bonus(first, end)
            for strategy in range(first, end):
                self._bonus[strategy] += noise * scalars.uniform(self._random)
        self._lowest_s = scalars.INFINITY
        self.s_has_risen = False
        self._path.begin(self._bonus)

    def _spread_of_bonus(self, first: int, end: int) -> float:
        least = most = self._bonus[first]
        for strategy in range(first, end):
            least = min(least, self._bonus[strategy])
            most = max(most, self._bonus[strategy])
        return most - least

    def _record_point(self) -> None:
        s = self._path.s()
        self.has_arrived = self._path.has_arrived
        if self.has_arrived or (self._path.is_ongoing and s < self._lowest_s):
            self._lowest_s = s
            self._path.read_mixes(self._point)
        if s > _RISE * self._lowest_s:
            self.s_has_risen = True


class LongPaths(Restarts):
    """The first path traces from the given prior, but only roughly unless it `is_faithful`."""

    def __init__(
        self, system: System, prior: Array, rng: np.random.Generator, is_faithful: bool
    ) -> None:
        super().__init__(system, prior, rng)
        self._first_roughness = 0.0 if is_faithful else _ROUGHNESS

    def _is_cut_off(self) -> bool:
        """A path on which s has only fallen goes on.

        In zero-sum games s never rises, and the path grows faster than the game: it
        took 3, 5 and 7 pivots for each strategy at 3x100, 3x200 and 3x400.
        """
        return self.s_has_risen and self._path.length >= self._cap

    def _restart(self) -> None:
        self._cap = _LONG_PIVOTS_PER_STRATEGY * self._system.strategy_count * luby(self.paths)
        self._trace(self._first_roughness if self.paths == 1 else 0.0)


class ShortPaths(Restarts):
    """The walk is at the pure profile `_choices`, against which strategies earn `_payoffs`."""

    def __init__(self, system: System, prior: Array, rng: np.random.Generator) -> None:
        cap = _SHORT_PIVOTS_PER_PLAYER * system.player_count
        super().__init__(system, prior, rng, cap)
        self._cap = cap
        self._choices = np.empty(self._system.player_count, np.int64)
        self._payoffs = np.empty(self._system.strategy_count)

    def _restart(self) -> None:
        self._choose_at_random()
        self._walk()
        self._trace(0.0)

    def _choose_at_random(self) -> None:
        for player in range(self._system.player_count):
            first, end = self._system.starts[player], self._system.starts[player + 1]
            offset = int(scalars.uniform(self._random) * (end - first))
            self._choices[player] = first + offset
        self._keep_choices()
        self._system.earn(self._point, self._payoffs)

    def _walk(self) -> None:
        """Take best responses in turn, and keep the profile whose sum of regrets is least."""
        players = self._system.player_count
        least = scalars.INFINITY
        for turn in range(_ROUNDS_PER_WALK * players):
            player = turn % players
            self._respond(player)
            regret = self._total_regret(player, least)
            if regret < least:
                least = regret
                self._keep_choices()
            if least <= _LEAST_GAIN:
                return

    def _respond(self, player: int) -> None:
        choice, best = self._choices[player], self._best_response(player)
        if self._payoffs[best] > self._payoffs[choice] + _LEAST_GAIN:
            self.work += self._system.add_column(choice, -1.0, self._payoffs)
            self.work += self._system.add_column(best, 1.0, self._payoffs)
            self._choices[player] = best

    def _best_response(self, player: int) -> int:
        first, end = self._system.starts[player], self._system.starts[player + 1]
        return vectors.argmax(self._payoffs, first, end)

    def _total_regret(self, last_mover: int, bound: float) -> float:
        """The sum of regrets, or enough of it to reach the bound. The last mover has none."""
        self.work += 3 * self._system.strategy_count
        total = 0.0
        for later in range(1, self._system.player_count):
            player = (last_mover + later) % self._system.player_count
            best = self._best_response(player)
            total += self._payoffs[best] - self._payoffs[self._choices[player]]
            if total >= bound:
                break
        return total

    def _keep_choices(self) -> None:
        vectors.fill(self._point, 0.0)
        for player in range(self._system.player_count):
            self._point[self._choices[player]] = 1.0
