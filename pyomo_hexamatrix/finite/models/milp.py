"""The equilibrium conditions as a MILP.

To the set D of Problem (P) it adds a binary for each strategy, which marks a best response:

    x_i[k] <= best_i[k]                                     `only_best`
    v_i - payoff_i[k] <= M_i[k] (1 - best_i[k])             `no_regret`

Here M_i[k] is the largest regret that the strategy can have. These rows alone make the feasible
points the equilibria, but their LP relaxation lets each v_i rise far above any payoff. So each two
players who meet also get a table joint_ij >= 0, which stands for the products x_i[k] x_j[l], and
whose transpose is joint_ji:

    Σ_l joint_ij[k, l] = x_i[k]                             `marginal`
    v_i = own_i · x_i + Σ_j Σ_kl A_ij[k, l] joint_ij[k, l]  `earned`
"""

from itertools import chain
from typing import Any

import numpy as np
from pyomo import core as pyo

from ...expressions.building import dot, parameter, without_rules
from ...game.polymatrix import PolymatrixGame, blocks_of, require_game
from ...game.selection import Selection
from ...game.stacks import Pair
from ...runtime.arrays import Array
from ...runtime.clock import tick
from ...runtime.collector import collector_paused
from .problem import add_side_constraints, feasible_set, strategy_variables, total_value

# Beside one rounding for each term of a big-M, this many are allowed for making the terms.
_EXTRA_ROUNDINGS = 8
# Whole floats whose sizes total less than this add up with no rounding.
_LARGEST_EXACT_SUM = 2**52


def equilibrium_milp(game: PolymatrixGame) -> pyo.ConcreteModel:
    """A MILP whose feasible points are the equilibria. It maximizes the total payoff.

    Parameters
    ----------
    game
        The game.

    Returns
    -------
    pyomo.environ.ConcreteModel
        It has the variables and constraints of `build_model`. The binary ``best[player, strategy]``
        marks a best response, and only those are played. ``joint[i, j, k, l]`` stands for
        ``x[i, k] * x[j, l]``. It is not needed for correctness, but it ties each value to a payoff
        that can be had, which makes the relaxation far tighter.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_hexamatrix as hx
    >>> game = hx.PolymatrixGame({(0, 1): [[2, 0], [0, 1]], (1, 0): [[1, 0], [0, 3]]})
    >>> model = hx.equilibrium_milp(game)
    >>> results = pyo.SolverFactory("highs").solve(model)
    >>> round(pyo.value(model.objective), 6)
    4.0
    """
    require_game(game)
    with collector_paused():
        model = feasible_set(game, "Equilibrium MILP")
        big_m = [_largest_regrets(game, player) for player in game.players]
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


def selection_milp(game: PolymatrixGame, selection: Selection) -> Any:
    """The equilibrium MILP with the user's `extra` variables and side constraints.

    It minimizes ``cost · (x, v, extra)``, since solvers disagree on a maximization's bound. Each of
    those variables that must be an integer is set equal to a member of `whole`.
    """
    with collector_paused():
        model = equilibrium_milp(game)
        model.extra = pyo.Var(range(len(selection.side_variables)))
        variables = [*model.x.values(), *model.v.values(), *model.extra.values()]
        add_side_constraints(model, selection, list(model.extra.values()))
        model.whole = pyo.Var(np.flatnonzero(selection.integer).tolist(), domain=pyo.Integers)
        model.is_whole = pyo.Constraint(
            model.whole.index_set(), rule=lambda m, column: variables[column] == m.whole[column]
        )
        model.cost = parameter(range(len(variables)))
        model.del_component("objective")
        model.objective = pyo.Objective(expr=dot(model.cost.values(), variables))
    return model


def edges(game: PolymatrixGame) -> list[Pair]:
    """The pairs i < j with a block in either direction, in the order that `joint` has them."""
    return sorted({(min(pair), max(pair)) for pair in game.blocks})


def _add_joint_play(model: Any, game: PolymatrixGame) -> None:
    """Add the variables `joint`, and the rows `marginal` and `earned`."""
    mixes = strategy_variables(game, model)
    tables = _add_joint_tables(model, game)

    model.marginal = pyo.ConstraintList()
    for (player, _), table in tables.items():
        for x, row in zip(mixes[player], table, strict=True):
            model.marginal.add(dot([1.0] * len(row), row) == x)

    expected_payoffs = []
    for player, own in enumerate(game.own):
        from_own = dot(own.tolist(), mixes[player]) if own.any() else 0
        from_blocks = sum(
            dot(block.ravel().tolist(), chain(*tables[player, opponent]))
            for opponent, block in blocks_of(game, player).items()
        )
        expected_payoffs.append(from_own + from_blocks)
    model.earned = pyo.Constraint(model.players, rule=lambda m, i: m.v[i] == expected_payoffs[i])


def _add_joint_tables(model: Any, game: PolymatrixGame) -> dict[Pair, list[list[Any]]]:
    """Add the variables `joint`. Return each joint_ij and joint_ji, as a list of rows."""
    sizes = game.sizes
    pairs = edges(game)
    cells = [(i, j, *cell) for i, j in pairs for cell in np.ndindex(sizes[i], sizes[j])]
    model.joint = pyo.Var(pyo.Set(dimen=4, initialize=cells), domain=pyo.NonNegativeReals)
    tables = {}
    for i, j in pairs:
        tick()
        table = [
            [model.joint[i, j, row, column] for column in range(sizes[j])]
            for row in range(sizes[i])
        ]
        tables[i, j] = table
        tables[j, i] = [list(column) for column in zip(*table, strict=True)]
    return tables


def _largest_regrets(game: PolymatrixGame, player: int) -> list[float]:
    """How far each of the player's strategies can fall behind another: its least valid big-M.

        M[k] = max_r (own[r] - own[k] + Σ_j max_l (A_ij[r, l] - A_ij[k, l]))

    It is rounded up, so that it cuts off no equilibrium.
    """
    # `own` counts as a block against an opponent with one strategy.
    blocks = [game.own[player][:, None], *blocks_of(game, player).values()]
    relative_error = (len(blocks) + _EXTRA_ROUNDINGS) * np.finfo(float).eps
    # A whole payoff is exact. Any other may be the rounding of the user's number.
    errors = [relative_error * np.abs(block) * (block != np.rint(block)) for block in blocks]
    regrets = []
    for strategy in range(game.sizes[player]):
        tick()
        # For each block and each rival strategy r, the most by which r can outearn this one.
        advantages = [
            (block - block[strategy] + error + error[strategy]).max(axis=1)
            for block, error in zip(blocks, errors, strict=True)
        ]
        regrets.append(float(_sum_rounded_up(advantages, relative_error).max()))
    return regrets


def _sum_rounded_up(terms: list[Array], relative_error: float) -> Array:
    """An upper bound on the exact sum of the arrays. Small integers need no margin."""
    sizes = np.abs(terms).sum(axis=0)
    is_exact = (np.rint(terms) == terms).all(axis=0) & (sizes < _LARGEST_EXACT_SUM)
    return np.sum(terms, axis=0) + np.where(is_exact, 0.0, relative_error * sizes)
