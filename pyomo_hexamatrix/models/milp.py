"""The equilibrium conditions as a MILP, and as an LP once the best responses are known."""

from typing import Any

import numpy as np
from pyomo import core as pyo

from ..game.checks import Mask
from ..game.polymatrix import Pair, PolymatrixGame, blocks_of, require_game
from ..game.selection import Selection
from .expressions import collector_paused, dot, parameter
from .problem import add_side_constraints, feasible_set, total_value

# Probabilities sum to this in the support LP, so a tolerance of 1e-7 there is 1e-10 in the game.
MASS = 1000.0
# A side constraint that an equilibrium meets exactly must survive rounding in that LP.
_SIDE_SLACK = 1e-8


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
    return model


def _add_joint_play(model: Any, game: PolymatrixGame) -> None:
    pairs = encounters(game)
    cells = [(i, j, *cell) for i, j in pairs for cell in np.ndindex(game.sizes[i], game.sizes[j])]
    model.joint = pyo.Var(pyo.Set(dimen=4, initialize=cells), domain=pyo.NonNegativeReals)
    tables = {}
    for i, j in pairs:
        table = [
            [model.joint[i, j, k, r] for r in range(game.sizes[j])] for k in range(game.sizes[i])
        ]
        tables[i, j], tables[j, i] = table, list(map(list, zip(*table, strict=True)))
    model.marginal = pyo.ConstraintList()
    for (player, _), table in tables.items():
        for strategy, row in enumerate(table):
            model.marginal.add(sum(row) == model.x[player, strategy])

    def earned(m: Any, player: int) -> Any:
        return m.v[player] == sum(
            dot(block.ravel().tolist(), [cell for row in tables[player, opponent] for cell in row])
            for opponent, block in blocks_of(game, player).items()
        )

    model.earned = pyo.Constraint(model.players, rule=earned)


def encounters(game: PolymatrixGame) -> list[Pair]:
    return sorted({(min(pair), max(pair)) for pair in game.blocks})


def largest_regrets(game: PolymatrixGame) -> list[list[float]]:
    """How far each strategy can fall behind the best response: its own least big-M."""
    bounds = []
    for player, size in enumerate(game.sizes):
        blocks = blocks_of(game, player).values()
        leads = (sum((block - block[k]).max(axis=1) for block in blocks) for k in range(size))
        bounds.append([float(np.max(lead)) for lead in leads])
    return bounds


def support_lp(game: PolymatrixGame) -> Any:
    """Profiles that play only where the Param `played` is 1, and have regret only where `loose` is.

    Everything is magnified by MASS. The caller adds an objective.
    """
    model, big_m = feasible_set(game, "Support LP", mass=MASS), largest_regrets(game)
    model.played = parameter(model.strategies)
    model.loose = parameter(model.strategies)
    model.only_played = pyo.Constraint(
        model.strategies, rule=lambda m, i, k: m.x[i, k] <= MASS * m.played[i, k]
    )
    model.no_regret = pyo.Constraint(
        model.strategies,
        rule=lambda m, i, k: m.v[i] - m.payoff[i, k] <= MASS * (1 + big_m[i][k]) * m.loose[i, k],
    )
    return model


def margin_lp(game: PolymatrixGame) -> Any:
    """The support LP, maximizing the least regret among the strategies that are not played."""
    with collector_paused():
        model = support_lp(game)
        model.margin = pyo.Var([0], bounds=(0, 1))
        model.unplayed = pyo.Constraint(
            model.strategies,
            rule=lambda m, i, k: m.margin[0] + m.payoff[i, k] - m.v[i] <= m.played[i, k],
        )
        model.objective = pyo.Objective(expr=model.margin[0], sense=pyo.maximize)
    return model


def add_selection(model: Any, selection: Selection, mass: float = 1.0) -> None:
    """Add the user's variables and side constraints, and the objective: maximize `cost` · all."""
    model.extra = pyo.Var(range(len(selection.extras)))
    variables = [*model.x.values(), *model.v.values(), *model.extra.values()]
    relaxed = selection if mass == 1 else selection.loosened(_SIDE_SLACK)
    add_side_constraints(model, relaxed, list(model.extra.values()), mass)
    model.whole = pyo.Var(np.flatnonzero(selection.integer).tolist(), domain=pyo.Integers)
    model.is_whole = pyo.Constraint(
        model.whole.index_set(), rule=lambda m, place: variables[place] == mass * m.whole[place]
    )
    model.cost = parameter(range(len(variables)))
    model.del_component("objective")
    # Minimized, since solvers disagree on the sign of a maximization's bound.
    model.objective = pyo.Objective(expr=-dot(model.cost.values(), variables))


def exclude(model: Any, pattern: Mask) -> None:
    """Forbid one pattern of best responses."""
    if model.component("excluded") is None:
        model.excluded = pyo.ConstraintList()
    signs = np.where(pattern, -1.0, 1.0).tolist()
    model.excluded.add(dot(signs, model.best.values()) >= 1 - int(pattern.sum()))
