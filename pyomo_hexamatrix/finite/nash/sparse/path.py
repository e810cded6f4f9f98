"""Lemke's path on a network, touching only the players whom it moves.

Strategy k is paid a *bonus* of ``t * c[k]``, where c is the covering vector and t ≥ 0 the path's
parameter. Invariant: each player who is not frozen plays only best responses, with that bonus. The
path is the piecewise linear curve of such profiles as t varies. One pivot is:

    find the cluster of the subsidised players and the driver, and solve it for a direction
    go that way until t is 0 (*arrival*), or a probability or a slack falls to 0 (if none, a *ray*)
    that strategy leaves or enters its support, and is the next driver

A strategy's *slack* is how much less it earns than those in the support. The *driver* is Lemke's
driving variable, which rises from 0 on the next edge: the probability of a strategy that entered,
or the slack of one that left. The *subsidised* players are those with a bonus.

There are three starts:

- A *release*, after Rosenmüller, pays a frozen player just enough to make its strategy a best
  response, unfreezes it, and lowers t. On arrival one more player is in equilibrium.
- A *kick* is the reverse. It raises t from 0, to pay a player into another strategy.
- A *warm start* pays every strategy in a profile's support what it lacks, and lowers t.

References
----------
J. Rosenmüller, "On a generalization of the Lemke-Howson algorithm to noncooperative n-person
games", SIAM Journal on Applied Mathematics 21 (1971), 73–79.
"""

import numpy as np

from ....runtime import scalars
from ....runtime.arrays import Array, Indices
from ....runtime.slices import SlicedSearch
from .cluster import Cluster
from .elimination import Equations
from .state import PlayerSet, State, UndoLog

# Directions are scaled so that the fastest unknown has rate 1. A rate below the first of these
# does not block, and one below the second is rounding, and is set to 0.
_LEAST_BLOCKING_RATE = 1e-11
_LEAST_RATE = 1e-15
# Each level in the ratio test is raised by a random amount up to this, which breaks ties.
_PERTURBATION = 1e-13
# A release starts with this much more bonus than the regret, so that it does not start at a tie.
_EXTRA_BONUS = 1e-3
# A path may cycle at ties, or be very long near a hub. So it is given up if t has not fallen to
# this share of its last record within
#     _LEAST_PIVOTS + _PIVOTS_PER_MEMBER * (the cluster's size) + (players changed) / 2
# pivots. These were set by hand.
_PROGRESS = 0.99
_LEAST_PIVOTS = 100
_PIVOTS_PER_MEMBER = 30


class LocalPath(SlicedSearch):
    """One path after another on the same state. The `journal` can undo what they change.

    A path that has stopped running has arrived, or is on a ray, or else was given up. If it
    `freezes_hubs`, a pure hub that is about to mix is frozen instead, unless it is subsidised.
    """

    def __init__(self, state: State, equations: Equations, random: Array) -> None:
        super().__init__()
        player_count = state.network.player_count
        strategy_count = state.network.strategy_count
        self.is_running = False
        self.has_arrived = False
        self.is_on_ray = False
        self.freezes_hubs = False
        self.pivots = 0
        self.pivot_limit = 0
        self.journal = UndoLog(state)
        self.equations = equations
        self._network = state.network
        self._state = state
        self._random = random
        # The bonus, and the players in whose strategies the covering vector is not 0.
        self._parameter = 0.0
        self._covering = np.zeros(strategy_count)
        self._subsidised = PlayerSet(player_count)
        self.cluster = Cluster(state, self._covering, equations)
        # Until there is a driver, the parameter moves with the sign `_sense`.
        self._driver = -1
        self._sense = -1
        self._record_parameter = 0.0
        self._pivots_since_record = 0
        # The direction: the rates of the members' probabilities, and of the affected's earnings.
        self._parameter_rate = 0.0
        self._mix_rates = np.zeros(strategy_count)
        self._earning_rates = np.zeros(strategy_count)
        self._affected = PlayerSet(player_count)
        # The ratio test's result: the strategy that blocks first, or -1, and how far away it is.
        self._blocking = -1
        self._distance = 0.0
        self._perturbed_distance = 0.0

    def start_release(self, player: int) -> None:
        """The player must be frozen, and have regret."""
        self._covering[self._state.likeliest(player)] = 1.0
        self._subsidised.add(player)
        self._start(self._state.regret(player) + _EXTRA_BONUS, -1)

    def start_kick(self, strategy: int) -> None:
        self._covering[strategy] = 1.0
        self._subsidised.add(self._network.owner[strategy])
        self._start(0.0, 1)

    def start_warm(self, bonuses: Array, players: Indices) -> None:
        """The bonuses go to these players, and must make the state's profile an equilibrium."""
        largest = bonuses.max()
        np.asarray(self._covering)[:] = bonuses / (largest or 1.0)
        for player in players:
            self._subsidised.add(player)
        self._start(largest, -1)

    def _start(self, parameter: float, sense: int) -> None:
        self.journal.record_all(self._subsidised)
        for place in range(self._subsidised.count):
            player = self._subsidised.players[place]
            self._state.is_frozen[player] = 0
            for strategy in range(self._network.starts[player], self._network.starts[player + 1]):
                self._state.earned[strategy] += parameter * self._covering[strategy]
        self._parameter = parameter
        self._record_parameter = parameter
        self._pivots_since_record = 0
        self._driver = -1
        self._sense = sense
        self.is_running = True
        self.has_arrived = False
        self.is_on_ray = False

    def _stop(self) -> None:
        """Take away what is left of the bonus."""
        for place in range(self._subsidised.count):
            player = self._subsidised.players[place]
            for strategy in range(self._network.starts[player], self._network.starts[player + 1]):
                self._state.earned[strategy] -= self._parameter * self._covering[strategy]
                self._covering[strategy] = 0.0
        self._subsidised.clear()
        self.is_running = False

    def undo(self) -> None:
        """Go back to where the path started."""
        self.journal.undo()

    def search(self) -> None:
        while self.is_running and self.pivots < self.pivot_limit and self.has_work_left():
            self.pivot()
            if self.equations.is_full:
                return

    def pivot(self) -> None:
        """Go to the next breakpoint. If the equations turn out to be full, nothing has changed."""
        is_solved = self._solve_cluster()
        if self.equations.is_full:
            return
        self.pivots += 1
        if not is_solved:
            self._stop()
            return
        self._set_direction()
        self._ratio_test()
        fall = -self._parameter_rate
        if fall > _LEAST_BLOCKING_RATE and self._parameter <= fall * self._distance + _PERTURBATION:
            self._move(self._parameter / fall)
            self.has_arrived = True
            self._stop()
        elif self._blocking < 0:
            self.is_on_ray = True
            self._stop()
        else:
            self._move(self._distance)
            self._change_support(self._blocking)
            if self._has_stalled():
                self._stop()

    def _solve_cluster(self) -> bool:
        """Return whether the equations gave a direction."""
        self.cluster.members.clear()
        for place in range(self._subsidised.count):
            self.cluster.members.add(self._subsidised.players[place])
        if self._driver >= 0:
            self.cluster.members.add(self._network.owner[self._driver])
        self.work += self.cluster.grow()
        if not self.cluster.write_equations(self._driver, self._sense):
            return False
        if not self.equations.solve():
            return False
        self.work += 8 * self.equations.work
        return True

    def _set_direction(self) -> None:
        """From the equations' solution, find the rates of all probabilities and earnings."""
        fastest = 0.0
        for unknown in range(self.equations.size):
            fastest = max(fastest, abs(self.equations.solution[unknown]))
        self._parameter_rate = self.equations.solution[self.cluster.unknown_count] / fastest
        self._affected.clear()
        for place in range(self._subsidised.count):
            player = self._subsidised.players[place]
            self._affected.add(player)
            for strategy in range(self._network.starts[player], self._network.starts[player + 1]):
                self._earning_rates[strategy] = self._parameter_rate * self._covering[strategy]
        for place in range(self.cluster.members.count):
            player = self.cluster.members.players[place]
            reference = self.cluster.references[player]
            total_rate = 0.0
            for strategy in range(self._network.starts[player], self._network.starts[player + 1]):
                self._mix_rates[strategy] = 0.0
                if self.cluster.unknowns[strategy] < 0:
                    continue
                rate = self.equations.solution[self.cluster.unknowns[strategy]] / fastest
                if abs(rate) >= _LEAST_RATE:
                    self._mix_rates[strategy] = rate
                    total_rate += rate
                    self._add_earning_rates(player, strategy, reference, rate)
            self._mix_rates[reference] = -total_rate

    def _add_earning_rates(self, player: int, strategy: int, reference: int, rate: float) -> None:
        """What it does to the in-neighbours that probability moves to `strategy` at this rate."""
        first = self._network.starts[player]
        width = self._network.starts[player + 1] - first
        for link in range(self._network.first_link[player], self._network.first_link[player + 1]):
            neighbour = self._network.in_neighbours[link]
            was_affected = self._affected.has[neighbour]
            if not was_affected:
                self._affected.add(neighbour)
            factor = rate * self._network.weights[neighbour]
            # The neighbour's strategy earns data[row + m] against the player's strategy m.
            row = self._network.link_offsets[link] - first
            first_reply = self._network.starts[neighbour]
            end_reply = self._network.starts[neighbour + 1]
            for reply in range(first_reply, end_reply):
                change = self._network.data[row + strategy] - self._network.data[row + reference]
                so_far = self._earning_rates[reply] if was_affected else 0.0
                self._earning_rates[reply] = so_far + factor * change
                row += width
            self.work += 100 + 10 * (end_reply - first_reply)

    def _ratio_test(self) -> None:
        """Find the probability or slack that falls to 0 first. Frozen players have no say."""
        self._blocking = -1
        self._distance = scalars.INFINITY
        self._perturbed_distance = scalars.INFINITY
        for place in range(self.cluster.members.count):
            player = self.cluster.members.players[place]
            if self._state.is_frozen[player]:
                continue
            for strategy in range(self._network.starts[player], self._network.starts[player + 1]):
                self._test_ratio(strategy, self._state.mixes[strategy], -self._mix_rates[strategy])
        for place in range(self._affected.count):
            player = self._affected.players[place]
            if not self._state.is_frozen[player]:
                self._test_slacks(player)

    def _test_slacks(self, player: int) -> None:
        played = self._network.starts[player]
        while not self._state.in_support[played]:  # No support is empty.
            played += 1
        for strategy in range(self._network.starts[player], self._network.starts[player + 1]):
            if not self._state.in_support[strategy]:
                slack = self._state.earned[played] - self._state.earned[strategy]
                fall = self._earning_rates[strategy] - self._earning_rates[played]
                self._test_ratio(strategy, slack, fall)

    def _test_ratio(self, strategy: int, level: float, fall: float) -> None:
        """The strategy blocks if its `level`, falling at the rate `fall`, is the first at 0."""
        if level < self._perturbed_distance * fall and fall > _LEAST_BLOCKING_RATE:
            level = max(level, 0.0)
            perturbed = (level + _PERTURBATION * scalars.uniform(self._random)) / fall
            if perturbed < self._perturbed_distance:
                self._blocking = strategy
                self._distance = level / fall
                self._perturbed_distance = perturbed

    def _move(self, distance: float) -> None:
        self.journal.record_all(self.cluster.members)
        self.journal.record_all(self._affected)
        for place in range(self.cluster.members.count):
            player = self.cluster.members.players[place]
            for strategy in range(self._network.starts[player], self._network.starts[player + 1]):
                self._state.mixes[strategy] += distance * self._mix_rates[strategy]
        for place in range(self._affected.count):
            player = self._affected.players[place]
            for strategy in range(self._network.starts[player], self._network.starts[player + 1]):
                self._state.earned[strategy] += distance * self._earning_rates[strategy]
        self._parameter += distance * self._parameter_rate

    def _change_support(self, strategy: int) -> None:
        """The strategy enters or leaves, and becomes the driver; or else its hub is frozen."""
        player = self._network.owner[strategy]
        is_pure_hub = self._network.is_hub[player] and self._state.support_sizes[player] == 1
        if self.freezes_hubs and is_pure_hub and not self._subsidised.has[player]:
            self._state.is_frozen[player] = 1
            return
        if self._state.in_support[strategy]:
            self._state.in_support[strategy] = 0
            self._state.support_sizes[player] -= 1
        else:
            self._state.in_support[strategy] = 1
            self._state.support_sizes[player] += 1
        self._state.mixes[strategy] = 0.0
        self._driver = strategy

    def _has_stalled(self) -> bool:
        """Count this pivot against the limit that is given with `_PROGRESS`."""
        self._pivots_since_record += 1
        if self._parameter < _PROGRESS * self._record_parameter:
            self._record_parameter = self._parameter
            self._pivots_since_record = 0
        allowed = _LEAST_PIVOTS + _PIVOTS_PER_MEMBER * self.cluster.members.count
        allowed += self.journal.changed.count // 2
        return self._pivots_since_record >= allowed
