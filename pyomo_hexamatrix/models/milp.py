"""The equilibrium conditions as a MILP."""

from typing import Any

import numpy as np
from pyomo import core as pyo

from ..game.polymatrix import PolymatrixGame, blocks_of, require_game
from ..game.selection import Selection
from ..game.stacks import Pair
from ..runtime.arrays import Array
from ..runtime.clock import tick
from .expressions import collector_paused, dot, parameter, without_rules
from .problem import add_side_constraints, feasible_set, strategy_variables, total_value


def equilibrium_milp(game: PolymatrixGame) -> pyo.ConcreteModel:
    """A MILP whose feasible points are the equilibria, with total payoff as its objective.

    The binary ``best[player, strategy]`` marks a best response, and only those are played.
    ``joint[i, j, k, l]`` stands for ``x[i, k] * x[j, l]``. It is not needed for correctness, but
    it ties each value to a payoff that can be had, which makes the relaxation far tighter.
    """
    require_game(game)
    with collector_paused():
        model, big_m = feasible_set(game, "Equilibrium MILP"), largest_regrets(game)
        model.best = pyo.Var(model.strategies, domain=pyo.Binary)
        model.only_best = pyo.Constraint(
            model.strategies, rule=lambda m, i, k: m.x[i, k] <= m.best[i, k]
        )
        model.no_regret = pyo.Constraint(
            model.strategies,
            rule=lambda m, i, k: m.v[i] - m.payoff[i, k] <= big_m[i][k] * (1 - m.best[i, k]),
        )
        _add_joint_play(model, game)
        model.objective = pyo.Objective(expr=total_value(model), sense=pyo.maximize)
    return without_rules(model)


def _add_joint_play(model: Any, game: PolymatrixGame) -> None:
    pairs, mixes = encounters(game), strategy_variables(game, model)
    cells = [(i, j, *cell) for i, j in pairs for cell in np.ndindex(game.sizes[i], game.sizes[j])]
    model.joint = pyo.Var(pyo.Set(dimen=4, initialize=cells), domain=pyo.NonNegativeReals)
    tables = {}
    for i, j in pairs:
        table = [
            [model.joint[i, j, k, r] for r in range(game.sizes[j])] for k in range(game.sizes[i])
        ]
        tables[i, j], tables[j, i] = table, list(map(list, zip(*table, strict=True)))
    rows = [
        dot([1.0] * len(row), row) == x
        for (player, _), table in tables.items()
        for x, row in zip(mixes[player], table, strict=True)
    ]
    model.marginal = pyo.ConstraintList()
    for row in rows:
        model.marginal.add(row)

    def earned(m: Any, player: int) -> Any:
        own = dot(game.own[player].tolist(), mixes[player]) if game.own[player].any() else 0
        return m.v[player] == own + sum(
            dot(block.ravel().tolist(), [cell for row in tables[player, opponent] for cell in row])
            for opponent, block in blocks_of(game, player).items()
        )

    model.earned = pyo.Constraint(model.players, rule=earned)


def encounters(game: PolymatrixGame) -> list[Pair]:
    return sorted({(min(pair), max(pair)) for pair in game.blocks})


def largest_regrets(game: PolymatrixGame) -> list[list[float]]:
    """How far each strategy can fall behind the best response: its own least big-M.

    It is rounded up, so that it cuts off no equilibrium.
    """
    bounds = []
    for player, own in enumerate(game.own):
        blocks, leads = [own[:, None], *blocks_of(game, player).values()], []
        rounding = (len(blocks) + 8) * np.finfo(float).eps
        blur = [rounding * np.abs(block) * (block != np.rint(block)) for block in blocks]
        for k in range(len(own)):
            tick()
            terms = [(b - b[k] + e + e[k]).max(axis=1) for b, e in zip(blocks, blur, strict=True)]
            leads.append(float(_sum_rounded_up(terms, rounding).max()))
        bounds.append(leads)
    return bounds


def _sum_rounded_up(terms: list[Array], rounding: float) -> Array:
    sizes = np.abs(terms).sum(axis=0)
    is_exact = (np.rint(terms) == terms).all(axis=0) & (sizes < 2**52)
    return np.sum(terms, axis=0) + np.where(is_exact, 0.0, rounding * sizes)


def selection_milp(game: PolymatrixGame, selection: Selection) -> Any:
    """The equilibrium MILP with the user's variables and side constraints.

    It minimizes ``cost · (x, v, extra)``, since solvers disagree on a maximization's bound.
    """
    with collector_paused():
        model = equilibrium_milp(game)
        model.extra = pyo.Var(range(len(selection.extras)))
        variables = [*model.x.values(), *model.v.values(), *model.extra.values()]
        add_side_constraints(model, selection, list(model.extra.values()))
        model.whole = pyo.Var(np.flatnonzero(selection.integer).tolist(), domain=pyo.Integers)
        model.is_whole = pyo.Constraint(
            model.whole.index_set(), rule=lambda m, place: variables[place] == m.whole[place]
        )
        model.cost = parameter(range(len(variables)))
        model.del_component("objective")
        model.objective = pyo.Objective(expr=dot(model.cost.values(), variables))
    return model
