"""Models in which something looks like evidence of the game, and is not."""

from fractions import Fraction

import pyomo.environ as pyo
import pytest
from support import BATTLE

import pyomo_hexamatrix as hx


def best(model):
    return pyo.SolverFactory("hexa_milp").solve(model).game_solution


def test_an_earlier_objective_is_not_taken_for_the_phi_of_a_zero_sum_game():
    match = [[1, 0], [0, 1]]
    model = hx.build_model(hx.PolymatrixGame({(0, 1): match, (1, 0): match}))
    model.del_component(model.phi)
    model.welfare = pyo.Objective(expr=model.v[0] + model.v[1])
    model.welfare.deactivate()
    model.first = pyo.Objective(expr=model.v[0], sense=pyo.maximize)
    assert best(model).objective == 1
    assert len(list(hx.equilibria(hx.as_game(model)))) == 3


@pytest.mark.parametrize("is_listed", [False, True])
@pytest.mark.parametrize(("floor", "status"), [(-100, "optimal"), (0, "infeasible")])
def test_a_floor_is_not_taken_for_a_lone_strategys_row(floor, status, is_listed):
    m, pairs = pyo.ConcreteModel(), [(0, 0), (0, 1), (1, 0)]
    m.x, m.v = pyo.Var(pairs, within=pyo.NonNegativeReals), pyo.Var([0, 1])
    earned = {(0, 0): 2 * m.x[1, 0], (0, 1): m.x[1, 0], (1, 0): -3 * m.x[0, 0] - m.x[0, 1]}
    m.floor = pyo.Constraint(expr=m.v[1] >= floor)
    m.total = pyo.Constraint([0, 1], rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.best = pyo.ConstraintList() if is_listed else pyo.Constraint(pairs)
    for pair in pairs:
        if is_listed:
            m.best.add(earned[pair] <= m.v[pair[0]])
        else:
            m.best[pair] = earned[pair] <= m.v[pair[0]]
    phi = sum(m.x[pair] * earned[pair] for pair in pairs) - m.v[0] - m.v[1]
    m.phi = pyo.Objective(expr=phi, sense=pyo.maximize)
    assert best(m).status == status
    assert hx.solve(hx.as_game(m)).payoffs.tolist() == [2, -3]


def test_an_equation_on_p_leaves_it_two_strategies():
    m = pyo.ConcreteModel()
    m.p, m.q, m.v, m.w = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1)), pyo.Var(), pyo.Var()
    terms = [
        (m.p, m.v - 3 * m.q),
        (1 - m.p, m.v - 2 * (1 - m.q)),
        (m.q, m.w - 2 * m.p),
        (1 - m.q, m.w - 3 * (1 - m.p)),
    ]
    m.best = pyo.Constraint(range(4), rule=lambda m, k: terms[k][1] >= 0)
    m.phi = pyo.Objective(expr=sum(share * slack for share, slack in terms))
    m.phi.deactivate()
    m.welfare = pyo.Objective(expr=m.v + m.w, sense=pyo.maximize)
    m.one, m.other = pyo.Constraint(expr=m.p == 0.2), pyo.Constraint(expr=m.q == 0.2)
    assert (best(m).status, hx.as_game(m).sizes) == ("infeasible", (2, 2))


def test_a_linear_phi_reports_its_own_value():
    model = hx.build_model(
        hx.PolymatrixGame({(0, 1): [[3, 0], [0, 1]], (1, 0): [[-3, 0], [0, -1]]})
    )
    model.phi.deactivate()
    model.cost = pyo.Objective(expr=model.v[0] + model.v[1] + 10)
    assert best(model).objective == 10
    assert pyo.check_optimal_termination(pyo.SolverFactory("hexa_nash").solve(model))


def test_a_limit_that_was_infinite_is_read_again():
    model, solver = hx.build_model(BATTLE), pyo.SolverFactory("hexa_milp")
    model.cap = pyo.Param(mutable=True, initialize=float("inf"))
    model.capped = pyo.Constraint(expr=model.v[1] <= model.cap)
    assert solver.solve(model).game_solution.payoffs.tolist() == [1, 3]
    model.cap = 2
    assert solver.solve(model).game_solution.payoffs.tolist() == [2, 1]


@pytest.mark.parametrize("mutable", [False, True])
def test_a_built_model_keeps_the_exact_payoffs_of_a_player_with_no_block(mutable):
    own = [Fraction(1, 30001) + Fraction(1, 10**25), Fraction(1, 30001)]
    game = hx.PolymatrixGame({(0, 1): [[1, 0], [0, 2]]}, own=[[0, 0], own])
    assert best(hx.build_model(game, mutable=mutable)).exact() == ((1, 0), (1, 0))
