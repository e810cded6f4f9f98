"""Remove a solver's tolerance from a point whose best responses are known."""

import numpy as np

from ..game.checks import Array, Mask
from ..game.polymatrix import PolymatrixGame, blocks_of
from ..game.profiles import offsets
from ..game.selection import Selection

_ACTIVE = 1e-7
# Where they disagree by a rounding error, the game's equations outweigh the rest.
_LESSER_WEIGHT = 1e-3


def regret_rows(game: PolymatrixGame, strategies: Mask) -> Array:
    """For these strategies, the rows that give value - payoff from a vector (x, v)."""
    starts, rows = offsets(game.sizes), []
    for player in game.players:
        chosen = strategies[starts[player] : starts[player + 1]]
        part = np.zeros((chosen.sum(), starts[-1] + len(game.sizes)))
        part[:, starts[-1] + player] = 1.0
        for opponent, block in blocks_of(game, player).items():
            part[:, starts[opponent] : starts[opponent + 1]] = -block[chosen]
        rows.append(part)
    return np.vstack(rows)


def polish(game: PolymatrixGame, selection: Selection, vector: Array, best: Mask) -> Array:
    """The nearest vector at which the best responses tie exactly, and active rows stay active."""
    strategies, players = len(best), len(game.sizes)
    vector = np.where(selection.integer, vector.round(), vector)
    free = ~selection.integer
    unplayed = ~best | (vector[:strategies] < 1e-11)
    vector[:strategies][unplayed], free[:strategies][unplayed] = 0.0, False
    ties = regret_rows(game, best)
    sums = np.repeat(np.eye(players), game.sizes, axis=1)
    activity = selection.matrix @ vector
    nearer = np.where(
        activity - selection.lower < selection.upper - activity, selection.lower, selection.upper
    )
    active = np.abs(activity - nearer) < _ACTIVE
    parts = ties, sums, _LESSER_WEIGHT * selection.matrix[active]
    matrix = np.vstack([np.pad(part, [(0, 0), (0, len(vector) - part.shape[1])]) for part in parts])
    target = np.concatenate(
        [np.zeros(len(ties)), np.ones(players), _LESSER_WEIGHT * nearer[active]]
    )
    residual = target - matrix @ vector
    if np.abs(residual).max() > 1e-15:
        vector[free] += np.linalg.lstsq(matrix[:, free], residual, rcond=1e-13)[0]
    return vector
