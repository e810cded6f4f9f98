"""SLSM's convex QP, from the split Φ = h - g of the paper's (1)-(2) and (11)-(12).

Over all ordered pairs of players, h = ¼ Σ ‖x_i + A_ij x_j‖² + μ‖σ‖² and
g = ¼ Σ ‖x_i - A_ij x_j‖² + Σ (v_i - own_i · x_i) + μ‖σ‖².
"""

import numpy as np
from pyomo import core as pyo

from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame, blocks_against, require_game, store_of
from ..game.profiles import Profile
from ..runtime.arrays import Array
from .expressions import collector_paused, dot, parameter, product, without_rules
from .problem import feasible_set, strategy_variables, total_payoff, total_value


def linearized_qp(game: PolymatrixGame, mu: float = 0.0) -> pyo.ConcreteModel:
    """(PL(σ)): minimize ``psi = g + cost · x + value_cost · v`` over the set D.

    The mutable Params ``cost`` and ``value_cost`` carry -∇h at the current point.
    """
    require_game(game)
    if not 0 <= mu < np.inf:
        raise GameError(f"mu must be finite and at least 0, not {mu}.")
    with collector_paused():
        model = feasible_set(game, "Problem (PL)")
        model.cost = parameter(model.strategies)
        model.value_cost = parameter(model.players)
        # The squares are multiplied out here, by NumPy, and not by a solver at each solve.
        squares = sum(
            x * row
            for player, mix in enumerate(strategy_variables(game, model))
            for x, row in zip(mix, product(_curvature(game, player, mu), mix), strict=True)
        )
        if mu:
            squares += sum(mu * v * v for v in model.v.values())
        if (own := store_of(game).own).any():  # The total payoff below brings the other half.
            squares -= dot((own / 2).tolist(), model.x.values())
        model.g = pyo.Expression(expr=squares - 0.5 * total_payoff(model) + total_value(model))
        model.psi = pyo.Objective(
            expr=model.g
            + dot(model.cost.values(), model.x.values())
            + dot(model.value_cost.values(), model.v.values())
        )
    return without_rules(model)


def gradient_of_h(game: PolymatrixGame, profile: Profile, values: Array, mu: float) -> Array:
    """∇h over all probabilities, then all values.

    The paper's b^s has ``(C1 y + z) C2`` where this, the true gradient, has ``(C2 y + z) C2``.
    """
    opponents = len(game.sizes) - 1
    slopes = [(opponents / 2 + 2 * mu) * mix for mix in profile]
    for (i, j), block in game.blocks.items():
        payoffs = block @ profile[j]
        slopes[i] += payoffs / 2
        slopes[j] += (profile[i] + payoffs) @ block / 2
    return np.concatenate([*slopes, 2 * mu * values])


def _curvature(game: PolymatrixGame, player: int, mu: float) -> Array:
    """The matrix of the terms of g, and of h, that hold this player's mix twice."""
    opponents = len(game.sizes) - 1
    matrix = (opponents / 4 + mu) * np.eye(game.sizes[player])
    for block in blocks_against(game, player).values():
        matrix += block.T @ block / 4
    return matrix
