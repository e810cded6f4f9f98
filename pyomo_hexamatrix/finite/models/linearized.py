"""SLSM's convex QP, from a split of Φ into a difference of convex functions, Φ = h - g.

As ``a · b = ¼ ‖a + b‖² - ¼ ‖a - b‖²``, the paper's (1)-(2) and (11)-(12) take

    h(σ) = ¼ Σ ‖x_i + A_ij x_j‖² + μ ‖σ‖²
    g(σ) = ¼ Σ ‖x_i - A_ij x_j‖² + μ ‖σ‖² + Σ_i (v_i - own_i · x_i),

summed over all ordered pairs of players, also those whose block is 0. With h replaced by its
tangent at the current point σˢ, maximizing Φ becomes the paper's (PL(σˢ)):

    minimize  Ψ(σ) = g(σ) - ∇h(σˢ) · σ  over the set D.
"""

from typing import Any

import numpy as np
from pyomo import core as pyo

from ...expressions.building import dot, parameter, product, without_rules
from ...game.checks import is_finite_number
from ...game.errors import GameError
from ...game.polymatrix import PolymatrixGame, blocks_against, require_game, store_of
from ...game.profiles import Profile, as_mixes, best_payoffs, split
from ...runtime.arrays import Array
from ...runtime.collector import collector_paused
from .problem import feasible_set, strategy_variables, total_payoff, total_value


def linearized_qp(game: PolymatrixGame, mu: float = 0.0, at: Any = None) -> pyo.ConcreteModel:
    """The convex QP of SLSM, (PL(σ)): minimize ``psi = g + cost · x + value_cost · v``.

    Parameters
    ----------
    game
        The game.
    mu
        The regularization μ >= 0. In the split Φ = h - g, both convex parts gain μ‖σ‖².
    at
        The profile at which h is linearized, as a mix for each player or a Solution.
        With each value at its player's best payoff, it makes the point σ.

    Returns
    -------
    pyomo.environ.ConcreteModel
        It has the variables and constraints of `build_model`, the convex expressions ``h`` and
        ``g``, and the objective ``psi``. The mutable Params ``cost[player, strategy]`` and
        ``value_cost[player]`` hold -∇h(σ), and the variables hold σ. Without `at` the Params are 0.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_hexamatrix as hx
    >>> game = hx.PolymatrixGame({(0, 1): [[3]], (1, 0): [[5]]})
    >>> model = hx.linearized_qp(game, at=[[1], [1]])
    >>> pyo.value(model.g)  # (1 - 3)² / 4 + (1 - 5)² / 4 + 3 + 5
    13.0
    >>> pyo.value(model.h)  # (1 + 3)² / 4 + (1 + 5)² / 4
    13.0
    """
    require_game(game)
    if not is_finite_number(mu) or mu < 0:
        raise GameError(f"mu must be finite and at least 0, not {mu!r:.40}.")
    with collector_paused():
        model = feasible_set(game, "Problem (PL)")
        model.cost = parameter(model.strategies)
        model.value_cost = parameter(model.players)
        model.g = pyo.Expression(expr=_g(game, model, mu))
        model.h = pyo.Expression(expr=model.g + total_payoff(model) - total_value(model))
        model.psi = pyo.Objective(
            expr=model.g
            + dot(model.cost.values(), model.x.values())
            + dot(model.value_cost.values(), model.v.values())
        )
    if at is not None:
        _linearize(model, game, split(game.sizes, as_mixes(game, at)), mu)
    return without_rules(model)


def _linearize(model: Any, game: PolymatrixGame, profile: Profile, mu: float) -> None:
    values = best_payoffs(game, profile)
    point = np.concatenate([*profile, values])
    gradient = gradient_of_h(game, profile, values, mu)
    variables = [*model.x.values(), *model.v.values()]
    costs = [*model.cost.values(), *model.value_cost.values()]
    for place, (variable, cost) in enumerate(zip(variables, costs, strict=True)):
        variable.set_value(float(point[place]))
        cost.set_value(-float(gradient[place]))


def gradient_of_h(game: PolymatrixGame, profile: Profile, values: Array, mu: float) -> Array:
    """∇h over all probabilities, then all values. The paper's aˢ, bˢ and cˢ are its negative.

    The paper's bˢ has ``(C1 y + z) C2`` where this, the true gradient, has ``(C2 y + z) C2``.
    """
    # Each ‖x_i + A_ij x_j‖² / 4 gives (x_i + A_ij x_j) / 2 to x_i, and A_ijᵀ times that to x_j.
    opponent_count = len(game.sizes) - 1
    gradients = [(opponent_count / 2 + 2 * mu) * mix for mix in profile]
    for (i, j), block in game.blocks.items():
        payoffs = block @ profile[j]
        gradients[i] += payoffs / 2
        gradients[j] += (profile[i] + payoffs) @ block / 2
    return np.concatenate([*gradients, 2 * mu * values])


def _g(game: PolymatrixGame, model: Any, mu: float) -> Any:
    """g with its squares multiplied out, here by NumPy and not by a solver at each solve.

    That is ``Σ_i x_i · Q_i x_i + μ ‖v‖² - ½ own · x - ½ Σ_i x_i · payoff_i + Σ_i v_i``. The payoffs
    bring the products of different players' mixes, and the other half of ``own · x``.
    """
    g: Any = 0
    for player, mix in enumerate(strategy_variables(game, model)):
        rows = product(_quadratic_form(game, player, mu), mix)
        for x, row in zip(mix, rows, strict=True):
            g += x * row
    if mu:
        g += sum(mu * v * v for v in model.v.values())
    own = store_of(game).own
    if own.any():
        g -= dot((own / 2).tolist(), model.x.values())
    return g - 0.5 * total_payoff(model) + total_value(model)


def _quadratic_form(game: PolymatrixGame, player: int, mu: float) -> Array:
    """Q_i = ((n - 1) / 4 + μ) I + ¼ Σ_j A_jiᵀ A_ji, for n players."""
    opponent_count = len(game.sizes) - 1
    matrix = (opponent_count / 4 + mu) * np.eye(game.sizes[player])
    for block in blocks_against(game, player).values():
        matrix += block.T @ block / 4
    return matrix
