"""The same game with payoffs near 1, since solvers' tolerances are absolute."""

import numpy as np

from ..game.checks import Array
from ..game.polymatrix import PolymatrixGame
from ..game.selection import Selection
from ..solution.certificate import Ruler


class ScaledGame:
    """A game in which the value v stands for ``shifts + units * v`` in the user's game."""

    def __init__(self, ruler: Ruler, selection: Selection, units: Array) -> None:
        original, blocks = ruler.game, {}
        self.shifts, self.units = ruler.lowest.copy(), units
        for player in original.players:
            base: Array | float = ruler.bases[player][:, None]
            for opponent, payoffs, floor in ruler.blocks(player):
                block = payoffs - floor + base
                # Payoffs centred on 0 make the better-conditioned LPs.
                middle, base = block.sum() / block.size, 0.0
                blocks[player, opponent] = (block - middle) / units[player]
                self.shifts[player] += middle
        self.game = PolymatrixGame(blocks, original.sizes)
        self.selection = selection.rescaled(original, self.shifts, units)

    @classmethod
    def alike(cls, ruler: Ruler, selection: Selection, span: float) -> "ScaledGame":
        """One unit for all players, which keeps Φ; the widest payoff range becomes `span`."""
        unit = (ruler.ranges.max() or span) / span
        return cls(ruler, selection, np.full(len(ruler.ranges), unit))

    def original_values(self, values: Array) -> Array:
        return self.shifts + self.units * values
