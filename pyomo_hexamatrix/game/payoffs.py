"""A store's arrays as kernels take them, and what each strategy earns against a profile."""

from typing import Any

from ..runtime import vectors
from ..runtime.arrays import Array, Indices


class Payoffs:
    """The store's own arrays, not copies. `Store` says how they are laid out."""

    def __init__(self, store: Any) -> None:
        self.player_count: int = len(store.sizes)
        self.strategy_count: int = len(store.own)
        self.starts: Indices = store.starts
        self.first_block: Indices = store.first_block
        self.opponents: Indices = store.opponents
        self.offsets: Indices = store.offsets
        self.data: Array = store.data
        self.own: Array = store.own

    def size(self, player: int) -> int:
        """The player's number of strategies."""
        return self.starts[player + 1] - self.starts[player]

    def earn(self, player: int, mixes: Array, earned: Array) -> None:
        """Set the player's part of `earned` to what its strategies earn against the mixes."""
        first, end = self.starts[player], self.starts[player + 1]
        for strategy in range(first, end):
            earned[strategy] = self.own[strategy]
        for block in range(self.first_block[player], self.first_block[player + 1]):
            opponent = self.opponents[block]
            width = self.starts[opponent + 1] - self.starts[opponent]
            for strategy in range(first, end):
                row = self.offsets[block] + (strategy - first) * width
                earned[strategy] += vectors.inner_at(
                    self.data, row, mixes, self.starts[opponent], width
                )

    def earn_all(self, mixes: Array, earned: Array) -> None:
        for player in range(self.player_count):
            self.earn(player, mixes, earned)
