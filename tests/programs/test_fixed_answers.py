"""A variable that is held at an earlier answer leaves that answer an equilibrium."""

import pyomo.environ as pyo
import pytest

import pyomo_hexamatrix as hx

# The answers round up; down; and up, to a number so short that it looks typed.
BUDGETS = [900 * 1.035**3, 900 * 1.035**4, 713 * 1.035**7]


def firms(budget, is_equation=False):
    """Each firm runs one plant, spends the budget on x, and makes none of the poorer y."""
    m = pyo.ConcreteModel()
    m.f = pyo.Block([0, 1])
    for f in m.f.values():
        f.x = pyo.Var(within=pyo.NonNegativeReals)
        f.y = pyo.Var(within=pyo.NonNegativeReals)
        f.plants = pyo.Var(within=pyo.Integers, bounds=(0, 2))
        spent, funds = 1.37 * f.x + f.y, budget * f.plants
        f.budget = pyo.Constraint(expr=spent == funds if is_equation else spent <= funds)
    for i, f in m.f.items():
        sales = (5 - m.f[1 - i].plants) * f.x + f.y
        f.profit = pyo.Objective(expr=sales - 2 * budget * f.plants**2, sense=pyo.maximize)
    return m


def assert_is_the_answer(m, budget, name="hexa_nash"):
    solution = pyo.SolverFactory(name).solve(m, pure=True).game_solution
    assert solution.status == "optimal", solution.message
    for f in m.f.values():
        assert f.plants.value == 1
        assert (f.x.value, f.y.value) == pytest.approx((budget / 1.37, 0), rel=1e-13, abs=1e-11)
    return solution


def hold_by_bounds(f):
    f.x.bounds = f.x.value, f.x.value


HOLDS = {
    "all fixed": lambda f: f.fix_all_vars(),
    "the integer is free": lambda f: (f.x.fix(), f.y.fix()),
    "a continuous one is free": lambda f: (f.x.fix(), f.plants.fix()),
    "both are free": lambda f: f.x.fix(),
    "equal bounds": hold_by_bounds,
    "an equation": lambda f: f.add_component("held", pyo.Constraint(expr=f.x == f.x.value)),
}


@pytest.mark.parametrize("is_equation", [False, True])
@pytest.mark.parametrize("hold", list(HOLDS))
def test_a_player_held_at_its_answer(hold, is_equation):
    for budget in BUDGETS:
        m = firms(budget, is_equation)
        assert_is_the_answer(m, budget)
        HOLDS[hold](m.f[0])
        assert_is_the_answer(m, budget)


@pytest.mark.parametrize("budget", BUDGETS)
def test_a_bound_a_rivals_row_and_side_constraints(budget):
    m = firms(budget)
    assert_is_the_answer(m, budget)
    leader, rival = m.f.values()
    leader.fix_all_vars()
    leader.x.setub(budget / 1.37)
    rival.keeps_up = pyo.Constraint(expr=rival.x >= leader.x)
    payoffs = assert_is_the_answer(m, budget).payoffs
    m.spent = pyo.Constraint(expr=1.37 * (leader.x + rival.x) == budget * (1 + rival.plants))
    m.earned = pyo.Constraint(expr=rival.profit.expr >= payoffs[1])
    assert_is_the_answer(m, budget, "hexa_milp")


@pytest.mark.parametrize("budget", BUDGETS)
def test_an_earlier_value_in_a_side_constraint(budget):
    m = firms(budget)
    assert_is_the_answer(m, budget)
    m.same = pyo.Constraint(expr=m.f[0].x == m.f[0].x.value)
    assert_is_the_answer(m, budget, "hexa_milp")


@pytest.mark.parametrize("amount", [100.000000001, 100.000000000001, 100 + 1e-9 / 3])
def test_a_real_breach_is_refused(amount):
    m = firms(137)
    m.f[0].x.fix(amount)
    m.f[0].plants.fix(1)
    with pytest.raises(hx.GameError, match=r"feasible set of f\[0\] is empty"):
        pyo.SolverFactory("hexa_nash").solve(m)
    m.f[0].y.fix(0)
    with pytest.raises(hx.GameError, match=r"break the constraint f\[0\].budget"):
        pyo.SolverFactory("hexa_nash").solve(m)


def test_a_typed_side_constraint_is_allowed_nothing():
    m = firms(137)
    m.more = pyo.Constraint(expr=m.f[0].x >= 100.000000000001)
    assert pyo.SolverFactory("hexa_milp").solve(m, pure=True).game_solution.status == "infeasible"
