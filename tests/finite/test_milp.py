from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from support import (
    BATTLE,
    HARD_GAMES,
    assert_certified,
    ctrl_c_at,
    games,
    support_enumeration,
    transformed,
)

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.finite.best import proposals, routes

SEEDS = range(6)
LARGE = hx.random_game([30] * 3, "correlated", correlation=-0.5, seed=0)


def game_and_payoffs(seed):
    game = hx.random_game([3, 4, 3], "correlated", correlation=0.4, seed=seed)
    profiles = support_enumeration(game)
    return game, profiles, np.array([hx.certify(game, each).payoffs for each in profiles])


def best(model, objective=None, sense=pyo.maximize):
    if objective is not None:
        model.phi.deactivate()
        model.goal = pyo.Objective(expr=objective, sense=sense)
    return pyo.SolverFactory("hexa_milp").solve(model)


@pytest.mark.parametrize("seed", SEEDS)
def test_total_payoff_by_default(seed):
    game, _, payoffs = game_and_payoffs(seed)
    solution = hx.solve(game, "milp")
    assert_certified(game, solution)
    assert solution.objective == solution.bound == pytest.approx(payoffs.sum(axis=1).max())


@pytest.mark.parametrize("seed", SEEDS)
def test_the_users_objectives(seed):
    game, profiles, payoffs = game_and_payoffs(seed)
    model = hx.build_model(game)
    results = best(model, 2 * model.v[1] + 1, pyo.minimize)
    assert model.v[1].value == pytest.approx(payoffs[:, 1].min())
    assert results.problem.upper_bound == pytest.approx(pyo.value(model.goal))
    model = hx.build_model(game)
    best(model, model.x[1, 2])
    assert model.x[1, 2].value == pytest.approx(max(each[1][2] for each in profiles))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (1e-10, 0), (1e12, 0), (1, 1e7)])
def test_the_worst_off_player(seed, factor, shift):
    game, _, payoffs = game_and_payoffs(seed)
    model = hx.build_model(transformed(game, lambda i, block: block * factor + shift))
    model.least = pyo.Var()
    model.below = pyo.Constraint(model.players, rule=lambda m, i: m.least <= m.v[i])
    assert pyo.check_optimal_termination(best(model, model.least))
    assert (model.least.value - 2 * shift) / factor == pytest.approx(
        payoffs.min(axis=1).max(), abs=1e-6
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_side_constraints_select_among_the_equilibria(seed):
    game, _, payoffs = game_and_payoffs(seed)
    model = hx.build_model(game)
    model.v[0].setub(payoffs[:, 0].min())
    assert_certified(game, best(model).game_solution)
    assert model.v[0].value == pytest.approx(payoffs[:, 0].min())
    model.v[0].setub(payoffs[:, 0].min() - 1e-4)
    assert best(model).solver.termination_condition == "infeasible"


def test_a_side_constraint_inside_a_continuum_of_equilibria():
    model = hx.build_model(hx.PolymatrixGame({(1, 0): [[4, 0], [0, 1]]}))
    model.x[0, 0].setub(0.6)
    best(model)
    assert (model.x[0, 0].value, model.v[1].value) == pytest.approx((0.6, 2.4), abs=1e-12)


def test_integer_variables():
    pennies = hx.build_model(hx.PolymatrixGame({(0, 1): np.eye(2), (1, 0): -np.eye(2)}))
    pennies.x.domain = pyo.Binary
    assert best(pennies).solver.termination_condition == "infeasible"
    model = hx.build_model(BATTLE)
    model.pick = pyo.Var([0, 1], domain=pyo.Binary)
    model.one = pyo.Constraint(expr=model.pick[0] + model.pick[1] == 1)
    model.link = pyo.Constraint([0, 1], rule=lambda m, i: m.v[i] >= 1.5 * m.pick[i])
    best(model, 5 * model.pick[0] + model.v[1])
    assert (model.pick[0].value, model.x[0, 0].value) == (1, 1)


def test_an_integer_that_only_a_free_variable_limits():
    model = hx.build_model(hx.PolymatrixGame({(1, 0): [[4, 0], [0, 1]]}))
    model.whole = pyo.Var(domain=pyo.Integers)
    model.real = pyo.Var()
    model.link = pyo.Constraint(expr=model.whole - model.real - 5 * model.x[0, 0] >= 0.25)
    assert pyo.check_optimal_termination(best(model, model.x[0, 0]))
    assert model.x[0, 0].value == 1
    assert model.whole.value % 1 == 0
    assert model.whole.value - model.real.value >= 5.25


def test_an_unbounded_objective():
    model = hx.build_model(BATTLE)
    model.more = pyo.Var()
    model.above = pyo.Constraint(expr=model.more >= model.v[0])
    with pytest.raises(hx.GameError, match=r"unbounded.*more"):
        best(model, model.more)


@pytest.mark.parametrize("temptation", [1e-6, 1e-7, 1e-8])
def test_a_near_equilibrium_is_not_let_through(temptation):
    dilemma = np.array([[1, 0], [1 + temptation, 0.1]])
    game = hx.PolymatrixGame({(0, 1): dilemma, (1, 0): dilemma})
    solution = hx.solve(game, "milp")
    assert_certified(game, solution)
    assert solution.objective == pytest.approx(0.2)


@given(games(most_players=3, most_strategies=3))
def test_degenerate_games_against_the_list_of_corners(game):
    solution = hx.solve(game, "milp")
    assert_certified(game, solution)
    assert solution.objective == pytest.approx(
        max(s.payoffs.sum() for s in hx.equilibria(game)), abs=1e-7
    )


@pytest.mark.parametrize("path", HARD_GAMES, ids=lambda path: path.stem)
def test_games_that_broke_other_solvers(path):
    game = hx.read_game(path)
    assert_certified(game, hx.solve(game, "milp"))


def test_a_time_limit_gives_the_incumbent_and_the_bound():
    solution = hx.solve(LARGE, "milp", time_limit=2)
    assert (solution.status, solution.is_equilibrium) == ("maxTimeLimit", True)
    assert solution.objective == pytest.approx(solution.payoffs.sum())
    assert solution.objective < solution.bound < np.inf


def test_ctrl_c_keeps_the_incumbent():
    with ctrl_c_at(lambda step: step.point is not None):
        solution = hx.solve(LARGE, "milp")
    assert (solution.status, solution.is_equilibrium) == ("userInterrupt", True)


def test_a_sample_within_the_tolerance_does_not_end_a_proof_by_the_backend(monkeypatch):
    """The start pays 1 each, but is not quite an equilibrium. Those pay 0.1 or 0.5 each."""
    monkeypatch.setattr(proposals, "_SAMPLES", 1)
    block = np.full((7, 7), -1000.0)
    block[:3, :3] = [[1, 0, 0], [1 + 1e-13, 0.1, 0.499], [-1000, -1000, 0.5]]
    game = hx.PolymatrixGame({(0, 1): block, (1, 0): block})
    start = [np.eye(7)[0]] * 2
    solution = hx.solve(game, "milp", proof="backend", start=start, tolerance=1e-3)
    assert (solution.status, solution.objective) == ("optimal", 1.0)


def test_the_bound_holds_where_the_payoffs_of_unconnected_parts_cancel(monkeypatch):
    # Two coordination games, whose best total payoffs are 10¹² + 5/3 and 1 - 10¹².
    blocks = {}
    for player, top in ((0, 10**12 + Fraction(2, 3)), (2, -(10**12))):
        blocks[player, player + 1] = [[top, top - 2], [top - 2, top - 1]]
        blocks[player + 1, player] = [[1, 0], [0, 1]]
    monkeypatch.setattr(routes, "_TURN", 1)  # So that the limit comes before the proof.
    # Each part takes 10 turns, so the second has just begun.
    solution = hx.solve(hx.PolymatrixGame(blocks), "milp", max_iterations=11)
    assert solution.status == "maxIterations"
    assert Fraction(8, 3) <= solution.bound < 3
