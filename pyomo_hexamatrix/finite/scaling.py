"""The same game with payoffs near 1, since solvers' tolerances are absolute.

Each player's payoffs are shifted, and divided by a positive unit. Constants also move between its
blocks, which changes no earnings because each mix sums to 1. So the equilibria stay the same.
"""

import numpy as np

from ..game.polymatrix import PolymatrixGame, game_from, scale_of, store_of
from ..game.selection import Selection
from ..game.stacks import Stack
from ..game.store import Store, add_at
from ..runtime.arrays import Array


class ScaledGame:
    """A game in which the value v stands for ``shifts + units * v`` in the user's game."""

    def __init__(self, game: PolymatrixGame, selection: Selection, units: Array) -> None:
        store = store_of(game)
        scale = scale_of(game)
        self.shifts = scale.lowest.copy()
        self.units = units
        stacks = []
        for players, opponents, payoffs in store.stacks:
            # Each row loses its least entry. What a strategy earns at worst, above the player's
            # lowest payoff, is its *base*, and is put back in the player's first block.
            is_first = store.opponents[store.first_block[players]] == opponents
            bases = scale.bases[store.places(players, payoffs.shape[1])] * is_first[:, None]
            blocks = payoffs - payoffs.min(axis=2, keepdims=True) + bases[:, :, None]
            # Payoffs centred on 0 make the better-conditioned LPs.
            middles = blocks.sum(axis=(1, 2)) / blocks[0].size
            add_at(self.shifts, players, middles)
            blocks = (blocks - middles[:, None, None]) / units[players, None, None]
            stacks.append(Stack(players, opponents, blocks))
        # A player with no opponent has no block to carry its payoffs.
        is_alone = store.degrees == 0
        own = scale.bases * (is_alone / units)[store.owner]
        self.game = game_from(Store(store.sizes, stacks, own))
        self.selection = selection.rescaled(game, self.shifts, units)

    @classmethod
    def alike(cls, game: PolymatrixGame, selection: Selection, span: float) -> "ScaledGame":
        """One unit for all players, which keeps Φ; the widest payoff range becomes `span`."""
        unit = (scale_of(game).ranges.max() or span) / span
        return cls(game, selection, np.full(len(game.sizes), unit))

    def original_values(self, values: Array) -> Array:
        return self.shifts + self.units * values
