"""Release the frozen players one at a time, and change the surroundings of those who resist.

    while a player is frozen, make a *trial* for the next one in the queue, its *subject*:
        if its release has failed before, perturb: make a player nearby change strategy,
            and freeze all to whom that gives regret
        release those players and the subject, undoing each path that does not arrive
        keep the whole trial or undo it, by Metropolis's rule

This is Schrimpf's ruin and recreate. Metropolis's rule is applied to the sum over all players of

    (1 + _PER_FAILURE * failures) * (1 + _PER_HUB_REGRET * d * regret)    if frozen with regret,
    (support's size - 1) * (_MIXING + _PER_HUB_LINK * min(d, _MOST_HUB_LINKS))    otherwise,

where d is a hub's degree, and 0 for any other player. A frozen player costs more the more often it
has failed, as in Morris's breakout method. A hub's regret counts by its size, so that a trial gains
by reducing it. Mixing costs a little because it joins players into clusters, in which paths are
long and often end on a ray; a hub joins the most.

Invariant: all who are not frozen are in equilibrium, but for a running path's bonus. Between
trials every frozen player is in the queue, except the idle ones, who came frozen with the state.

References
----------
G. Schrimpf, J. Schneider, H. Stamm-Wilbrandt and G. Dueck, "Record breaking optimization results
using the ruin and recreate principle", Journal of Computational Physics 159 (2000), 139–171.

P. Morris, "The breakout method for escaping from local minima", AAAI 1993, 40–45.
"""

import numpy as np

from ....runtime import scalars
from ....runtime.arrays import Array, Indices
from ....runtime.slices import Queue, SlicedSearch
from .elimination import Equations
from .path import LocalPath
from .state import State, UndoLog

# All of these values were set by hand. The manual has a table of what the rules buy.

# After a failure, the chance that a trial's paths freeze the pure hubs that they reach. It must be
# below 1, or two hubs who each need the other to mix would freeze each other for ever.
_FREEZE_HUBS_CHANCE = 0.95
# After a failure, the chance that a hub is released in its own trial. Its paths are dear, so most
# of its trials only change its surroundings.
_RELEASE_HUB_CHANCE = 0.2
# The walk that picks a player to perturb: its chance to go on before each draw, and the most draws.
_STEP_CHANCE = 0.8
_LONGEST_WALK = 20
# Moving a player to a strategy with more probability than this would change nothing.
_NEARLY_PURE = 0.999
# A larger cluster would take too long to rebuild, so its player is kicked instead.
_LARGEST_RUIN = 100
# Metropolis's temperature, and the objective's coefficients, in units of one frozen player.
_TEMPERATURE = 0.35
_PER_FAILURE = 0.01
_PER_HUB_REGRET = 0.4
_MIXING = 0.05
_PER_HUB_LINK = 0.03
# Without this cap, a large hub who has to mix would cost far more than leaving it frozen.
_MOST_HUB_LINKS = 40


class Trials(SlicedSearch):
    """Freezes the given players in the state, and releases them, at first in the given order."""

    def __init__(self, state: State, frozen: Indices, equations: Equations, random: Array) -> None:
        super().__init__()
        player_count = state.network.player_count
        self.pivots = 0
        self.pivot_limit = 0
        self.queue = Queue(player_count)
        # The player for whom the present trial is made, or -1 between trials.
        self.subject = -1
        self._network = state.network
        self._state = state
        self._random = random
        self._path = LocalPath(state, equations, random)
        self._journal = UndoLog(state)
        self._failures = np.zeros(player_count, np.int64)
        # The player whom the running path kicks, or -1.
        self._kicked = -1
        # A stack of those whom the trial is still to release. The subject may be in it twice.
        self._pending = np.empty(player_count + 1, np.int64)
        self._pending_count = 0
        np.asarray(state.is_frozen)[frozen] = 1
        for player in frozen.tolist():
            self.queue.push(player)
        self.is_done = self.queue.length == 0

    def search(self) -> None:
        while not self.is_done and self.pivots < self.pivot_limit and self.has_work_left():
            self.work += 500  # The overhead of any of the steps below.
            if self.subject < 0:
                self._open_trial()
            elif self._path.is_running:
                self._continue_path()
                if self._path.equations.is_full:
                    return
            elif self._pending_count:
                self._pending_count -= 1
                self._release(self._pending[self._pending_count])
            else:
                self._close_trial()

    def _chance(self, probability: float) -> bool:
        return scalars.uniform(self._random) < probability

    def _draw(self, first: int, end: int) -> int:
        """A random number from `first` up to `end`."""
        offset = int(scalars.uniform(self._random) * (end - first))
        return first + offset

    def _open_trial(self) -> None:
        """A trial counts as a pivot, so that a limit on pivots also ends those that make none."""
        self.pivots += 1
        self.subject = self.queue.pop()
        failures = self._failures[self.subject]
        self._path.freezes_hubs = failures == 0 or self._chance(_FREEZE_HUBS_CHANCE)
        if failures == 0 or self._state.regret(self.subject) == 0:
            self._add_pending(self.subject)
            return
        if not self._network.is_hub[self.subject] or self._chance(_RELEASE_HUB_CHANCE):
            self._add_pending(self.subject)
        self._perturb()

    def _add_pending(self, player: int) -> None:
        self._pending[self._pending_count] = player
        self._pending_count += 1

    def _perturb(self) -> None:
        """Walk at random from the subject, until a player can be moved to a random strategy."""
        player = self.subject
        for _ in range(_LONGEST_WALK):
            if self._network.degrees[player] and self._chance(_STEP_CHANCE):
                block = self._draw(
                    self._network.first_block[player], self._network.first_block[player + 1]
                )
                player = self._network.opponents[block]
            strategy = self._draw(self._network.starts[player], self._network.starts[player + 1])
            if self._state.mixes[strategy] > _NEARLY_PURE:
                continue
            self._path.cluster.members.clear()
            self._path.cluster.members.add(player)
            self.work += 10 * self._path.cluster.grow()
            if self._path.cluster.members.count <= _LARGEST_RUIN:
                self._ruin_cluster(player, strategy)
                return
            if not self._state.is_frozen[player]:
                self._kicked = player
                self._path.start_kick(strategy)
                return

    def _ruin_cluster(self, mover: int, strategy: int) -> None:
        """Move a player to a strategy. That breaks its cluster's ties, so all members go pure.

        All who then have regret are frozen. The mover is pushed first, and so released after them:
        until they move, it would only go back. Hubs wait for trials of their own.
        """
        self._path.journal.record_all(self._path.cluster.members)
        for place in range(self._path.cluster.members.count):
            player = self._path.cluster.members.players[place]
            self._make_pure(player, strategy if player == mover else self._state.likeliest(player))
        for place in range(self._path.journal.changed.count):
            player = self._path.journal.changed.players[place]
            if self._state.regret(player) > 0:
                self._state.is_frozen[player] = 1
                if not self._network.is_hub[player]:
                    self._add_pending(player)
        self._path.journal.commit_to(self._journal)

    def _make_pure(self, player: int, chosen: int) -> None:
        """Update the in-neighbours' earnings too, by the change in this one player's mix.

        That reads one block for each of them, where `Payoffs.earn` would read all of a hub's.
        """
        first, end = self._network.starts[player], self._network.starts[player + 1]
        for link in range(self._network.first_link[player], self._network.first_link[player + 1]):
            neighbour = self._network.in_neighbours[link]
            self._path.journal.record(neighbour)
            # The neighbour's strategy earns data[row + m] against the player's strategy m.
            row = self._network.link_offsets[link] - first
            for reply in range(
                self._network.starts[neighbour], self._network.starts[neighbour + 1]
            ):
                change = 0.0
                for strategy in range(first, end):
                    gain = self._network.data[row + chosen] - self._network.data[row + strategy]
                    change += self._state.mixes[strategy] * gain
                self._state.earned[reply] += self._network.weights[neighbour] * change
                row += end - first
        for strategy in range(first, end):
            self._state.mixes[strategy] = 0.0
            self._state.in_support[strategy] = 0
        self._state.mixes[chosen] = 1.0
        self._state.in_support[chosen] = 1
        self._state.support_sizes[player] = 1

    def _release(self, player: int) -> None:
        """Start the player's path, unless it needs none."""
        if not self._state.is_frozen[player]:
            return
        if self._state.regret(player) > 0:
            self._path.start_release(player)
        else:
            self._journal.record(player)
            self._state.is_frozen[player] = 0

    def _continue_path(self) -> None:
        """Make one pivot. If the path ends there, keep it or undo it."""
        work_before = self._path.work
        pivots_before = self._path.pivots
        self._path.pivot()
        self.work += self._path.work - work_before
        self.pivots += self._path.pivots - pivots_before
        if self._path.is_running:
            return
        if self._path.has_arrived:
            self._path.journal.commit_to(self._journal)
        elif self._has_kick_succeeded():
            self._freeze_kicked()
            self._path.journal.commit_to(self._journal)
        else:
            self._path.journal.undo()
        self._kicked = -1

    def _has_kick_succeeded(self) -> bool:
        """On a ray the paid strategy is played alone, so freezing can take the bonus's place."""
        return (
            self._kicked >= 0
            and self._path.is_on_ray
            and self._state.support_sizes[self._kicked] == 1
        )

    def _freeze_kicked(self) -> None:
        """It goes to the bottom of the stack, to be released after the subject."""
        self._state.is_frozen[self._kicked] = 1
        self._add_pending(self._kicked)
        top = self._pending_count - 1
        self._pending[top] = self._pending[0]
        self._pending[0] = self._kicked

    def _close_trial(self) -> None:
        """Keep the trial or undo it, and queue those who are left frozen."""
        if self._is_accepted():
            for place in range(self._journal.changed.count):
                player = self._journal.changed.players[place]
                if self._state.is_frozen[player]:
                    self.queue.push(player)
            self._journal.changed.clear()
        else:
            self._journal.undo()
        if self._state.is_frozen[self.subject]:
            self._failures[self.subject] += 1
            self.queue.push(self.subject)
        self.subject = -1
        self.is_done = self.queue.length == 0

    def _is_accepted(self) -> bool:
        """Metropolis's rule; but a trial that leaves nobody frozen is kept whatever it costs."""
        is_solved = self.queue.length == 0 and not self._state.is_frozen[self.subject]
        rise = 0.0
        for place in range(self._journal.changed.count):
            player = self._journal.changed.players[place]
            if self._state.is_frozen[player]:
                is_solved = False
            rise += self._cost(self._state, player) - self._cost(self._journal.before, player)
        return is_solved or rise <= 0 or self._chance(scalars.exp(-rise / _TEMPERATURE))

    def _cost(self, state: State, player: int) -> float:
        """The player's term of the objective at the head of this module."""
        hub_degree = self._network.degrees[player] if self._network.is_hub[player] else 0
        regret = state.regret(player) if state.is_frozen[player] else 0.0
        if regret > 0:
            weight = 1 + _PER_FAILURE * self._failures[player]
            return weight * (1 + _PER_HUB_REGRET * hub_degree * regret)
        price = _MIXING + _PER_HUB_LINK * min(hub_degree, _MOST_HUB_LINKS)
        return (state.support_sizes[player] - 1) * price
