"""The LPs of the YZγ procedure: Problem (P) with all but one player's strategy held fixed."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyomo import core as pyo

from ..game.checks import whole_number
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame, blocks_against, require_game, store_of
from ..game.profiles import Profile, offsets
from ..game.selection import Selection
from ..runtime.arrays import Array
from .expressions import (
    collector_paused,
    dot,
    packed_product,
    parameter,
    product,
    sparse_dot,
    without_rules,
)


def block_lp(
    game: PolymatrixGame, player: int, freed: Sequence[int] | None = None
) -> pyo.ConcreteModel:
    """One player's LP: maximize ``cost · x - Σ v`` over its mix x and the `freed` values v.

    The row ``best_response[opponent, strategy]`` keeps what x adds to that strategy's payoff,
    less the opponent's value if it is freed, below ``limit[opponent, strategy]``.
    ``cost`` and ``limit`` are mutable Params, which carry the rest of the current point.
    By default the next player's value is freed: the paper's LP_x, LP_y and LP_z.
    """
    require_game(game)
    freed = [(player + 1) % len(game.sizes)] if freed is None else list(freed)
    for index in (player, *freed):
        if whole_number(index, "A player") not in game.players:
            raise GameError(f"The game has no player {index}.")
    return without_rules(_block_lp(game, player, freed, product))


def _block_lp(
    game: PolymatrixGame, player: int, freed: list[int], product: Callable[..., Any]
) -> Any:
    with collector_paused():
        model = pyo.ConcreteModel(f"LP of player {player}")
        model.x = pyo.Var(range(game.sizes[player]), domain=pyo.NonNegativeReals)
        model.v = pyo.Var(freed)
        mix = list(model.x.values())
        rows: dict[tuple[int, int], Any] = {}
        for opponent, block in _bounded_blocks(game, player, freed).items():
            variables = mix
            if opponent in freed:
                block = np.column_stack([block, np.full(len(block), -1.0)])
                variables = [*mix, model.v[opponent]]
            rows |= {(opponent, k): row for k, row in enumerate(product(block, variables))}
        model.rows = pyo.Set(dimen=2, initialize=list(rows))
        model.cost = parameter(model.x.index_set())
        model.limit = parameter(model.rows)
        model.simplex = pyo.Constraint(expr=sum(mix) == 1)
        model.best_response = pyo.Constraint(
            model.rows, rule=lambda m, j, k: rows[j, k] <= m.limit[j, k]
        )
        model.objective = pyo.Objective(
            expr=dot(model.cost.values(), mix) - sum(model.v.values()), sense=pyo.maximize
        )
    return model


class BlockProgram:
    """A player's LP under side constraints, and the values of its Params at any point."""

    def __init__(
        self, game: PolymatrixGame, player: int, freed: list[int], selection: Selection
    ) -> None:
        self.game, self.player, self.freed = game, player, freed
        self.blocks = _bounded_blocks(game, player, freed)
        starts = offsets(game.sizes)
        self._own = [*range(*starts[player : player + 2]), *(starts[-1] + j for j in freed)]
        # Each side constraint in which the LP has a say, as one or two rows `side @ σ <= bound`.
        side = np.vstack([selection.matrix, -selection.matrix])
        bound = np.concatenate([selection.upper, -selection.lower])
        kept = np.isfinite(bound) & side[:, self._own].any(axis=1)
        self._side, self._bound = side[kept], bound[kept]

    def model(self, is_compiled: bool) -> Any:
        model = _block_lp(
            self.game, self.player, self.freed, packed_product if is_compiled else product
        )
        if len(self._bound):
            rows, variables = self._side[:, self._own], [*model.x.values(), *model.v.values()]
            model.room = parameter(range(len(rows)))
            model.side = pyo.Constraint(
                range(len(rows)), rule=lambda m, r: sparse_dot(rows[r], variables) <= m.room[r]
            )
        return model

    def parameters(self, profile: Profile, values: Array) -> dict[str, Array]:
        store, mixes = store_of(self.game), np.concatenate(profile)
        cost = store.earnings_of(self.player, mixes)
        limits = [np.zeros(0)]
        for opponent, block in self.blocks.items():
            cost += profile[opponent] @ block
            rest = store.earnings_of(opponent, mixes) - block @ profile[self.player]
            limits.append((0.0 if opponent in self.freed else values[opponent]) - rest)
        parameters = {"cost": cost, "limit": np.concatenate(limits)}
        if len(self._bound):
            point = np.concatenate([*profile, values])
            # Rounding must not make the current point infeasible.
            slack = np.maximum(self._bound - self._side @ point, 0.0)
            parameters["room"] = self._side[:, self._own] @ point[self._own] + slack
        return parameters


def _bounded_blocks(game: PolymatrixGame, player: int, freed: list[int]) -> dict[int, Array]:
    """The blocks behind the LP's rows. A freed value needs its rows even without a block."""
    blocks = dict(blocks_against(game, player))
    for opponent in freed:
        if opponent not in blocks:
            blocks[opponent] = np.broadcast_to(0.0, (game.sizes[opponent], game.sizes[player]))
    return blocks
