"""Problem (P), whose global solutions are the game's equilibria, and its feasible set D."""

from collections.abc import Sequence
from itertools import product as all_pairs
from typing import Any

import numpy as np
from pyomo import core as pyo

from ..game.polymatrix import PolymatrixGame, blocks_of, require_game, store_of
from ..game.selection import Selection
from .expressions import collector_paused, dot, product, sparse_dot


def build_model(game: PolymatrixGame, *, mutable: bool = False) -> pyo.ConcreteModel:
    """Problem (P): maximize Φ = Σ_i (x_i · payoff_i - v_i) over the set D.

    The model has the variables ``x[player, strategy]`` and ``v[player]``, the expressions
    ``payoff[player, strategy]``, the constraints ``simplex[player]`` and
    ``best_response[player, strategy]``, and the objective ``phi``. Indices count from 0.

    With `mutable`, the payoffs stand in the Param
    ``A[player, opponent, strategy, opponent_strategy]`` and can be changed between solves.
    """
    require_game(game)
    with collector_paused():
        model = feasible_set(game, "Problem (P)", mutable=mutable)
        model.phi = pyo.Objective(expr=total_payoff(model) - total_value(model), sense=pyo.maximize)
    return model


def zero_sum_lp(game: PolymatrixGame) -> pyo.ConcreteModel:
    """Problem (P) for a game whose blocks cancel in pairs, so that only `own` is left of Φ."""
    with collector_paused():
        model = feasible_set(game, "Problem (P) of a zero-sum game")
        own = sparse_dot(store_of(game).own, list(model.x.values()))
        model.objective = pyo.Objective(expr=total_value(model) - own)
    return model


def feasible_set(game: PolymatrixGame, name: str, *, mutable: bool = False) -> pyo.ConcreteModel:
    """The set D: mixed strategies, and values that no pure strategy beats."""
    model = pyo.ConcreteModel(name)
    model.players = pyo.Set(initialize=game.players)
    model.strategies = pyo.Set(
        dimen=2, initialize=[(i, k) for i in game.players for k in range(game.sizes[i])]
    )
    model.x = pyo.Var(model.strategies, domain=pyo.NonNegativeReals)
    model.v = pyo.Var(model.players)
    mixes = strategy_variables(game, model)
    rows = (_mutable_payoffs if mutable else _payoffs)(game, model, mixes)
    model.payoff = pyo.Expression(model.strategies, rule=lambda m, i, k: rows[i][k])
    model.simplex = pyo.Constraint(model.players, rule=lambda m, i: sum(mixes[i]) == 1)
    model.best_response = pyo.Constraint(
        model.strategies, rule=lambda m, i, k: m.payoff[i, k] <= m.v[i]
    )
    return model


def strategy_variables(game: PolymatrixGame, model: Any) -> list[list[Any]]:
    return [[model.x[i, k] for k in range(size)] for i, size in enumerate(game.sizes)]


def total_payoff(model: Any) -> Any:
    return sum(
        x * payoff for x, payoff in zip(model.x.values(), model.payoff.values(), strict=True)
    )


def total_value(model: Any) -> Any:
    return sum(model.v.values())


def add_side_constraints(model: Any, selection: Selection, extras: Sequence[Any] = ()) -> None:
    variables = [*model.x.values(), *model.v.values(), *extras]
    model.side = pyo.ConstraintList()
    for row, lower, upper in zip(selection.matrix, selection.lower, selection.upper, strict=True):
        activity = sparse_dot(row, variables)
        if lower == upper:
            model.side.add(activity == float(upper))
            continue
        if np.isfinite(lower):
            model.side.add(activity >= float(lower))
        if np.isfinite(upper):
            model.side.add(activity <= float(upper))


def _payoffs(game: PolymatrixGame, model: Any, mixes: list[list[Any]]) -> list[list[Any]]:
    rows = []
    for player, size in enumerate(game.sizes):
        blocks = blocks_of(game, player)
        faced = [x for opponent in blocks for x in mixes[opponent]]
        sums = product(np.hstack(list(blocks.values())), faced) if blocks else [0.0] * size
        own = game.own[player].tolist()
        rows.append([a + b for a, b in zip(sums, own, strict=True)] if any(own) else sums)
    return rows


def _mutable_payoffs(game: PolymatrixGame, model: Any, mixes: list[list[Any]]) -> list[list[Any]]:
    entries = {
        (i, j, k, reply): float(block[k, reply])
        for (i, j), block in game.blocks.items()
        for k, reply in all_pairs(*map(range, block.shape))
    }
    model.A = pyo.Param(list(entries), initialize=entries, mutable=True, domain=pyo.Reals)

    has_own = any(own.any() for own in game.own)
    if has_own:
        model.own = pyo.Param(
            model.strategies,
            initialize=lambda m, i, k: float(game.own[i][k]),
            mutable=True,
            domain=pyo.Reals,
        )

    def row(i: int, k: int) -> Any:
        faced = [(j, reply) for j in blocks_of(game, i) for reply in range(game.sizes[j])]
        pairwise = dot(
            [model.A[i, j, k, reply] for j, reply in faced], [mixes[j][reply] for j, reply in faced]
        )
        return pairwise + model.own[i, k] if has_own else pairwise

    return [[row(i, k) for k in range(size)] for i, size in enumerate(game.sizes)]
