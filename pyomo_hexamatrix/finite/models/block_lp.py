"""The LPs of the YZγ procedure: Problem (P) in one player's mix, and in some *freed* values.

All other variables stay at the current point, which makes Φ linear. For player i the LP is

    maximize    cost · x_i - Σ_{j freed} v_j
    subject to  Σ_k x_i[k] = 1,  x_i >= 0
                A_ji x_i - v_j <= limit_j       for each freed j
                A_ji x_i       <= limit_j       for each other j that i's mix affects

The Params carry the current point. With ``rest_j = own_j + Σ_{l ≠ i} A_jl x_l``, they are

    cost    = own_i + Σ_j (A_ij + A_jiᵀ) x_j
    limit_j = -rest_j if j is freed, and v_j - rest_j if not.

The paper's LP_x is that of player 0 with v_1 = β freed. LP_y frees v_2 = γ, and LP_z frees v_0 = α.
"""

from collections.abc import Callable, Sequence
from operator import le
from typing import Any

import numpy as np
from pyomo import core as pyo

from ...expressions.building import (
    dot,
    packed_product,
    parameter,
    product,
    sparse_dot,
    without_rules,
)
from ...game.checks import listed, whole_number
from ...game.errors import GameError
from ...game.polymatrix import PolymatrixGame, blocks_against, require_game, store_of
from ...game.profiles import Profile, offsets
from ...game.selection import Selection
from ...runtime.arrays import Array
from ...runtime.collector import collector_paused


def block_lp(
    game: PolymatrixGame, player: int, freed: Sequence[int] | None = None
) -> pyo.ConcreteModel:
    """One player's LP in the YZγ procedure: maximize ``cost · x - Σ v``.

    Parameters
    ----------
    game
        The game.
    player
        The position, from 0, of the player whose mix x varies.
    freed
        The players whose values v vary too. By default it is the next player, which gives the
        paper's LP_x, LP_y and LP_z.

    Returns
    -------
    pyomo.environ.ConcreteModel
        Its row ``best_response[opponent, strategy]`` keeps what x adds to that strategy's payoff,
        less the opponent's value if it is freed, below ``limit[opponent, strategy]``. The mutable
        Params ``cost`` and ``limit`` are for the rest of the current point, and start at 0.

    Examples
    --------
    >>> import pyomo_hexamatrix as hx
    >>> game = hx.PolymatrixGame({(0, 1): [[3, 0], [5, 1]], (1, 0): [[3, 2], [5, 4]]})
    >>> model = hx.block_lp(game, player=0)
    >>> print(model.objective.expr)
    cost[0]*x[0] + cost[1]*x[1] - v[1]
    >>> print(model.best_response[1, 0].expr)
    3.0*x[0] + 2.0*x[1] - v[1]  <=  limit[1,0]
    """
    require_game(game)
    player = whole_number(player, "A player")
    freed = [(player + 1) % len(game.sizes)] if freed is None else listed(freed, "freed")
    for index in (player, *freed):
        if whole_number(index, "A player") not in game.players:
            raise GameError(f"The game has no player {index}.")
    return without_rules(_block_lp(game, player, freed, product))


def _block_lp(
    game: PolymatrixGame, player: int, freed: list[int], multiply: Callable[..., list[Any]]
) -> Any:
    """The LP, whose rows `multiply` builds: it is `product` or `packed_product`."""
    with collector_paused():
        model = pyo.ConcreteModel(f"LP of player {player}")
        model.x = pyo.Var(range(game.sizes[player]), domain=pyo.NonNegativeReals)
        model.v = pyo.Var(freed)
        mix = list(model.x.values())

        left_sides: dict[tuple[int, int], Any] = {}
        for opponent, block in _blocks_in_rows(game, player, freed).items():
            if opponent in freed:
                with_value = np.column_stack([block, np.full(len(block), -1.0)])
                rows = multiply(with_value, [*mix, model.v[opponent]])
            else:
                rows = multiply(block, mix)
            for strategy, row in enumerate(rows):
                left_sides[opponent, strategy] = row

        model.rows = pyo.Set(dimen=2, initialize=list(left_sides))
        model.cost = parameter(model.x.index_set())
        model.limit = parameter(model.rows)
        model.simplex = pyo.Constraint(expr=sum(mix) == 1)
        within_limits = map(le, left_sides.values(), model.limit.values())
        model.best_response = pyo.Constraint(
            model.rows, rule=dict(zip(left_sides, within_limits, strict=True))
        )
        model.objective = pyo.Objective(
            expr=dot(model.cost.values(), mix) - sum(model.v.values()), sense=pyo.maximize
        )
    return model


class BlockLp:
    """A player's LP with the user's side constraints, and the values of its Params at any point.

    Attributes
    ----------
    blocks
        A_ji, for each player j who has rows in the LP.
    """

    def __init__(
        self, game: PolymatrixGame, player: int, freed: list[int], selection: Selection
    ) -> None:
        self.game = game
        self.player = player
        self.freed = freed
        self.blocks = _blocks_in_rows(game, player, freed)

        # Where the LP's variables are in σ, which is all probabilities and then all values.
        starts = offsets(game.sizes)
        self._columns = [*range(starts[player], starts[player + 1])]
        self._columns += [starts[-1] + opponent for opponent in freed]
        # The side constraints that hold any of them, as ``matrix @ σ <= limits``.
        matrix = np.vstack([selection.matrix, -selection.matrix])
        limits = np.concatenate([selection.upper, -selection.lower])
        is_relevant = np.isfinite(limits) & matrix[:, self._columns].any(axis=1)
        self._side_matrix = matrix[is_relevant]
        self._side_limits = limits[is_relevant]

    def model(self, is_compiled: bool) -> Any:
        """The Pyomo model. One that `is_compiled` is quicker to build, but no solver takes it."""
        multiply = packed_product if is_compiled else product
        model = _block_lp(self.game, self.player, self.freed, multiply)
        if len(self._side_limits):
            variables = [*model.x.values(), *model.v.values()]
            rows = [sparse_dot(row, variables) for row in self._side_matrix[:, self._columns]]
            model.side_limit = parameter(range(len(rows)))
            model.side = pyo.Constraint(
                range(len(rows)), rule=lambda m, row: rows[row] <= m.side_limit[row]
            )
        return model

    def parameters(self, profile: Profile, values: Array) -> dict[str, Array]:
        """The values of the model's Params at the point σ = (profile, values)."""
        store = store_of(self.game)
        mixes = np.concatenate(profile)
        cost = store.earnings_of(self.player, mixes)
        limits = [np.zeros(0)]  # The LP may have no such row.
        for opponent, block in self.blocks.items():
            cost += profile[opponent] @ block
            rest = store.earnings_of(opponent, mixes) - block @ profile[self.player]
            fixed_value = 0.0 if opponent in self.freed else values[opponent]
            limits.append(fixed_value - rest)
        parameters = {"cost": cost, "limit": np.concatenate(limits)}

        if len(self._side_limits):
            point = np.concatenate([mixes, values])
            activity = self._side_matrix[:, self._columns] @ point[self._columns]
            # The LP's variables may add to a row what they add now, plus the row's slack. A slack
            # below 0 counts as 0, so that rounding cannot make the current point infeasible.
            slack = np.maximum(self._side_limits - self._side_matrix @ point, 0.0)
            parameters["side_limit"] = activity + slack
        return parameters


def _blocks_in_rows(game: PolymatrixGame, player: int, freed: list[int]) -> dict[int, Array]:
    """The blocks A_ji by j. A freed value needs rows to bound it, even if its block is 0."""
    blocks = dict(blocks_against(game, player))
    for opponent in freed:
        if opponent not in blocks:
            blocks[opponent] = np.broadcast_to(0.0, (game.sizes[opponent], game.sizes[player]))
    return blocks
