"""Nonlinear markets that were solved on paper, or whose answer was planted."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements
from smooth_models import (
    capped,
    certified,
    close,
    cobb_douglas,
    condition,
    cournot,
    exchange,
    failed,
    logarithmic,
    lone,
    roads,
    sales,
    solve,
    values,
)


@pytest.mark.parametrize("start", [None, 0, 1, 1e6])
@pytest.mark.parametrize("firms", [1, 2, 30])
def test_cournot_with_constant_elasticity(firms, start):
    model = cournot(firms, start)
    solution = certified(model)
    price = 3 / (1 - 0.5 / firms)
    share = (24 / price) ** 2 / firms
    assert sales(model) == close([share] * firms)
    assert solution.payoffs == close([(price - 3) * share] * firms)
    assert 0 <= solution.regret < 1e-6


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_of_money_does_not_matter(unit):
    model = cournot()
    model.level = 24 * unit
    model.cost = 3 * unit
    certified(model)
    assert sales(model) == close([18, 18])


def test_a_contest_with_unequal_prizes():
    m = pyo.ConcreteModel()
    m.firm = pyo.Block(range(3))
    for firm in m.firm.values():
        firm.q = pyo.Var(within=pyo.NonNegativeReals)
    for firm, prize in zip(m.firm.values(), [18, 9, 5], strict=True):
        firm.cost = pyo.Objective(expr=firm.q - prize * firm.q / sum(m.firm[:].q))
    assert certified(m).payoffs == close([8, 1, 0])
    assert sales(m) == close([4, 2, 0])


def test_traffic_with_fourth_power_delays():
    model = roads()
    certified(model)
    assert values(model.cars) == close([2000, 3000, 0])
    assert model.best.value == close(17)


@pytest.mark.parametrize("seed", range(6))
def test_planted_conditions(seed):
    """They are strongly monotone, so they have one solution. Some entries are degenerate."""
    random = np.random.default_rng(seed)
    planted = random.uniform(0.5, 3, 8) * random.integers(0, 2, 8)
    slacks = (planted == 0) * random.integers(0, 3, 8)
    skew = random.normal(size=(8, 8))
    matrix = np.eye(8) + skew - skew.T
    offsets = slacks - matrix @ planted - np.exp(planted) - planted**1.5
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(8))

    def rule(m, i):
        linear = sum(matrix[i, j] * m.x[j] for j in range(8)) + offsets[i]
        return complements(m.x[i] >= 0, linear + pyo.exp(m.x[i]) + m.x[i] ** 1.5 >= 0)

    m.balance = Complementarity(range(8), rule=rule)
    certified(m)
    assert values(m.x) == close(planted)


def test_equations_alone():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, None))
    m.circle = pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 == 25)
    m.ratio = pyo.Constraint(expr=m.x[0] / m.x[1] == 0.75)
    certified(m)
    assert values(m.x) == close([3, 4])


@pytest.mark.parametrize(("low", "high", "price"), [(1, 9, 4), (1, 2, 2), (5, 9, 5)])
def test_a_price_between_a_floor_and_a_cap(low, high, price):
    m = pyo.ConcreteModel()
    m.p = pyo.Var()
    m.clearing = Complementarity(
        expr=complements(pyo.inequality(low, m.p, high), pyo.sqrt(m.p) - 8 / m.p)
    )
    certified(m)
    assert m.p.value == close(price)


def test_a_shared_constraint_has_one_price():
    model = capped()
    solution = certified(model)
    assert sales(model) == close([8, 8])
    assert solution.prices == close({"cap": 1.5})
    assert model.dual[model.cap] == close(1.5)
    assert "variational" in solution.message


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
def test_duals_and_reduced_costs_have_pyomos_signs(sense):
    model = cournot()
    one, other = model.firm.values()
    one.room = pyo.Constraint(expr=one.q**2 <= 64)
    other.q.setub(8)
    sign = 1 if sense == pyo.maximize else -1
    for firm in one, other:
        firm.profit.expr *= sign
        firm.profit.sense = sense
    certified(model)
    assert sales(model) == close([8, 8])
    assert model.dual[one.room] == close(sign * 1.5 / 16)
    assert [model.rc[one.q], model.rc[other.q]] == close([0, sign * 1.5])


def test_a_shared_nonlinear_constraint():
    """Linear players with gains of 3 and 4 share a disc."""
    m = pyo.ConcreteModel()
    m.firm = pyo.Block([3, 4])
    for gain, firm in m.firm.items():
        firm.q = pyo.Var(within=pyo.NonNegativeReals)
        firm.profit = pyo.Objective(expr=gain * firm.q, sense=pyo.maximize)
    m.smoke = pyo.Constraint(expr=sum(q**2 for q in m.firm[:].q) <= 100)
    assert certified(m).prices == close({"smoke": 0.25})
    assert sales(m) == close([6, 8])


@pytest.mark.parametrize("start", [None, 0, 1])
@pytest.mark.parametrize("utility", [logarithmic, cobb_douglas])
def test_an_exchange_economy_with_a_numeraire(utility, start):
    model = exchange(utility, start)
    solution = certified(model)
    assert values(model.p) == close([1, 1.5])
    assert values(model.home[0].x) + values(model.home[1].x) == close([0.25, 0.5, 0.75, 0.5])
    assert "Fixing p[0] drops clearing[0]." in solution.message


def test_the_dual_of_a_budget_is_the_worth_of_money():
    model = exchange()
    certified(model)
    assert [model.dual[home.budget] for home in model.home.values()] == close([1, 1 / 1.5])


def test_a_variable_that_an_equation_defines():
    model = cournot()
    for firm in model.firm.values():
        firm.net = pyo.Var()
        firm.books = pyo.Constraint(expr=firm.net == firm.profit.expr)
        firm.profit.set_value(firm.net)
    model.score = pyo.Var()
    model.report = pyo.Constraint(expr=model.score == pyo.log(model.total))
    certified(model)
    assert sales(model) == close([18, 18])
    assert [model.firm[0].net.value, model.score.value] == close([18, math.log(36)])
    assert [model.dual[model.firm[0].books], model.dual[model.report]] == close([1, 0])


def test_players_given_as_lists():
    m = pyo.ConcreteModel()
    m.q = pyo.Var(["a", "b"], within=pyo.NonNegativeReals)
    margin = 24 / pyo.sqrt(sum(m.q.values())) - 3
    m.goal = pyo.Objective(["a", "b"], rule=lambda m, f: margin * m.q[f], sense=pyo.maximize)
    solution = certified(m, players={f: [m.goal[f], m.q[f]] for f in "ab"})
    assert solution.to_dict() == {"a": close({"q[a]": 18}), "b": close({"q[b]": 18})}


@pytest.mark.parametrize("start", [None, 0, -5])
@pytest.mark.parametrize(
    ("payoff", "bounds", "best"),
    [
        (lambda x: pyo.log(x) - x / 2, (0, None), 2),
        (lambda x: pyo.log(x) - x / 2, (None, None), 2),
        (lambda x: pyo.log(x - 1000) - x, (None, None), 1001),
        (lambda x: pyo.log(x - 7) + pyo.log(7.001 - x), (None, None), 7.0005),
        (lambda x: -4 / x - x, (0, None), 2),
        (lambda x: 6 * pyo.sqrt(x) - x, (0, None), 9),
        (lambda x: x**0.25 - x / 32, (0, None), 16),
        (lambda x: -x * pyo.log(x), (0, None), 1 / math.e),
        (lambda x: -(x**1.5) - x, (0, None), 0),
    ],
    ids=["log", "free log", "far", "narrow", "quotient", "sqrt", "power", "entropy", "edge"],
)
def test_a_start_outside_the_domain_is_ordinary(payoff, bounds, best, start):
    model = lone(payoff, bounds)
    model.x.set_value(start, skip_validation=True)
    certified(model)
    assert model.x.value == close(best)


@pytest.mark.parametrize(
    ("payoff", "words"),
    [(pyo.log, "the log of x"), (lambda x: x**0.3, "a power or a quotient of x")],
)
def test_an_empty_domain_names_the_variable_and_the_expression(payoff, words):
    model = lone(payoff, (-3, -1), -2)
    solution = solve(model)
    assert solution.status == "error"
    assert f"the objective gain, {words} has no value" in solution.message
    assert model.x.value == -2


def test_a_fixed_variable_outside_the_domain_is_named():
    model = cournot()
    model.stock = pyo.Var(initialize=0)
    model.stock.fix()
    model.firm[1].profit.expr += pyo.log(model.stock) * model.firm[1].q
    solution = solve(model)
    assert solution.status == "error"
    assert "firm[1].profit, the log of stock has no value" in solution.message


def test_a_root_outside_the_domain_is_no_solution():
    """The derivative 1/x + 1 is 0 at -1, where the logarithm has no value."""
    model = lone(lambda x: pyo.log(x) + x, (-5, 3), -1)
    certified(model)
    assert model.x.value == 3


def test_a_failure_names_the_worst_condition_and_leaves_the_model_alone():
    model = condition(lambda x: pyo.sin(x) - 2, start=1)
    model.y = pyo.Var(initialize=5)
    model.easy = Complementarity(expr=complements(model.y >= 0, model.y**3 >= 8))
    components = [each.name for each in model.component_objects(active=True)]
    solution = failed(model, starts=2)
    assert solution.conflict == ()
    assert "balance" in solution.message
    assert "easy" not in solution.message
    assert (model.x.value, model.y.value) == (1, 5)
    assert [each.name for each in model.component_objects(active=True)] == components


def test_linear_constraints_that_conflict_are_a_proof():
    model = capped()
    model.floor = pyo.Constraint(expr=model.total >= 17)
    solution = solve(model)
    assert (solution.status, set(solution.conflict)) == ("infeasible", {"cap", "floor"})
    assert sales(model) == [1, 1]


def test_a_solution_that_is_hard_to_find_is_not_denied():
    """Only a narrow hump far from the start reaches 0, so the search has no slope to follow."""
    model = condition(lambda x: 2 * pyo.exp(-((1e3 * (x - 12345.678)) ** 2)) - 1, start=1)
    assert "none was disproved" in failed(model).message
    model.x = 12345.6775
    certified(model)
    assert abs(model.x.value - 12345.678) == pytest.approx(math.log(2) ** 0.5 / 1e3)
