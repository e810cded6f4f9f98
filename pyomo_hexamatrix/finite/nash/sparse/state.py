"""What the parts of the search share: the network, the profile, and a journal to undo changes.

Each player's payoffs are divided by its payoff range, so that one tolerance serves all players.
"""

import numpy as np

from ....game.payoffs import Payoffs
from ....game.scale import PayoffScale
from ....game.store import Store
from ....runtime import vectors
from ....runtime.arrays import Array, Indices, Mask

# A smaller regret, as a share of the player's range, is taken for rounding: some hundreds of ulps.
_REGRET_TOLERANCE = 1e-13
# A hub has at least this many opponents, and this many times the mean. Both were set by hand, so
# that rings, grids and regular graphs have none.
_HUB_DEGREE = 12
_HUB_RATIO = 2.5


class Network(Payoffs):
    """The payoffs, indexed also by the player whose strategies are a block's columns.

    Player j's *in-neighbours* are those whose payoffs depend on j. For each link from
    ``first_link[j]`` up to ``first_link[j + 1]``, the block at ``data[link_offsets[link]:]`` pays
    ``in_neighbours[link]`` against j. `weights` are the reciprocals of the payoff ranges.
    """

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        blocks = np.argsort(store.opponents, kind="stable")
        self.first_link: Indices = np.searchsorted(
            store.opponents[blocks], np.arange(self.player_count + 1)
        ).astype(np.int64)
        self.in_neighbours: Indices = store.players[blocks]
        self.link_offsets: Indices = store.offsets[blocks]
        self.owner: Indices = store.owner.astype(np.int64, copy=False)
        self.degrees: Indices = store.degrees
        # The reciprocal of a subnormal range would be infinite.
        units = np.maximum(PayoffScale(store).units, np.finfo(float).smallest_normal)
        self.weights: Array = 1 / units
        self.regret_tolerance = _REGRET_TOLERANCE
        hub_degree = max(_HUB_DEGREE, _HUB_RATIO * store.degrees.mean())
        self.is_hub = (store.degrees >= hub_degree).view(np.uint8)


class State:
    """A profile, with what each strategy earns against it, and who is frozen.

    `earned` is weighted, holds a path's bonus too, and is known only up to a constant for each
    player. A strategy that has just entered the support is in it with probability 0.
    """

    def __init__(self, network: Network, mixes: Array, earned: Array, is_frozen: Mask) -> None:
        """Copy the arrays."""
        in_support = mixes > 0
        self.network = network
        self.mixes = mixes.copy()
        self.earned = earned.copy()
        self.in_support = in_support.view(np.uint8)
        firsts = np.asarray(self.network.starts)[: network.player_count]
        self.support_sizes = np.add.reduceat(in_support, firsts, dtype=np.int64)
        self.is_frozen = is_frozen.astype(np.uint8)

    def copy(self) -> "State":
        """Storage for an `UndoLog`. Not a true copy: its supports omit probabilities of 0."""
        return State(
            self.network,
            np.asarray(self.mixes),
            np.asarray(self.earned),
            np.asarray(self.is_frozen),
        )

    def likeliest(self, player: int) -> int:
        """The player's strategy with the largest probability."""
        return vectors.argmax(
            self.mixes, self.network.starts[player], self.network.starts[player + 1]
        )

    def regret(self, player: int) -> float:
        """How much less the likeliest strategy earns than the best; 0 if that may be rounding."""
        best = vectors.argmax(
            self.earned, self.network.starts[player], self.network.starts[player + 1]
        )
        regret = self.earned[best] - self.earned[self.likeliest(player)]
        return regret if regret > self.network.regret_tolerance else 0.0

    def copy_player(self, source: "State", player: int) -> None:
        """Take over all that the source holds about one player."""
        self.support_sizes[player] = source.support_sizes[player]
        self.is_frozen[player] = source.is_frozen[player]
        for strategy in range(self.network.starts[player], self.network.starts[player + 1]):
            self.mixes[strategy] = source.mixes[strategy]
            self.in_support[strategy] = source.in_support[strategy]
            self.earned[strategy] = source.earned[strategy]


class PlayerSet:
    """The set ``players[:count]``, in the order in which they were added.

    Hot loops look at `has` before they call `add`, since a call to another module is not inlined.
    """

    def __init__(self, player_count: int) -> None:
        self.count = 0
        self.players = np.empty(player_count, np.int64)
        self.has = np.zeros(player_count, np.uint8)

    def add(self, player: int) -> None:
        if not self.has[player]:
            self.has[player] = 1
            self.players[self.count] = player
            self.count += 1

    def clear(self) -> None:
        for place in range(self.count):
            self.has[self.players[place]] = 0
        self.count = 0


class UndoLog:
    """An undo log. For each player in `changed`, `before` holds what the state held at first."""

    def __init__(self, state: State) -> None:
        self.changed = PlayerSet(state.network.player_count)
        self.before = state.copy()
        self._state = state

    def record(self, player: int) -> None:
        """Call this before the player's part of the state changes."""
        if not self.changed.has[player]:
            self.changed.add(player)
            self.before.copy_player(self._state, player)

    def record_all(self, players: PlayerSet) -> None:
        for place in range(players.count):
            self.record(players.players[place])

    def undo(self) -> None:
        """Put the state back, and empty the journal."""
        for place in range(self.changed.count):
            self._state.copy_player(self.before, self.changed.players[place])
        self.changed.clear()

    def commit_to(self, outer: "UndoLog") -> None:
        """Keep the changes, and leave it to a journal that was begun earlier to undo them."""
        for place in range(self.changed.count):
            player = self.changed.players[place]
            if not outer.changed.has[player]:
                outer.changed.add(player)
                outer.before.copy_player(self.before, player)
        self.changed.clear()
