"""Ordinary expressions, however deep, are read and audited. Each limits a Cournot firm to 10."""

import pyomo.environ as pyo
import pytest
from pyomo.core.expr import Expr_if
from pyomo.core.expr.numeric_expr import MaxExpression

import pyomo_hexamatrix as hx

DAYS = 1500


def a_named_stock(m, q):
    m.level = pyo.Expression(range(DAYS))
    for day in m.level:
        m.level[day] = (0.5 * m.level[day - 1] + 0.5 * q) if day else q
    return m.level[DAYS - 1] <= 10


def a_stock_that_uses_the_last_twice(m, q):
    m.level = pyo.Expression(range(DAYS))
    for day in m.level:
        m.level[day] = (0.25 * m.level[day - 1] + 0.75 * m.level[day - 1]) if day else q
    return m.level[DAYS - 1] <= 10


def a_stock_with_no_name(m, q):
    level = q
    for _ in range(DAYS):
        level = (level + q) / (2 + m.zero)
    return level <= 10


def a_deep_limit_in_params(m, q):
    limit = 10 + m.zero
    for _ in range(DAYS):
        limit = abs(MaxExpression((limit, m.zero, -float("inf"))) if _ == 0 else limit - m.zero)
    return q <= limit


def a_variable_in_the_other_branch(m, q):
    m.permit = pyo.Var(bounds=(0, 1))
    return q <= Expr_if(m.zero <= 1, 10, 20 + m.permit)


def a_guarded_division(m, q):
    return Expr_if(m.zero == 0, q, q / m.zero) <= 10


def the_second_external_function(m, q):
    m.first = pyo.ExternalFunction(lambda a: a)
    m.second = pyo.ExternalFunction(lambda word, a: len(word) + 7 + a)
    return q <= m.second("ten", m.zero)


def a_power_of_zero(m, q):
    return q <= 9 + q**m.zero


def duopoly(limit):
    m = pyo.ConcreteModel()
    m.zero, m.firm = pyo.Param(mutable=True, initialize=0.0), pyo.Block([0, 1])
    for firm in m.firm.values():
        firm.q = pyo.Var(within=pyo.NonNegativeReals)
    for firm in m.firm.values():
        firm.profit = pyo.Objective(expr=(90 - sum(m.firm[:].q)) * firm.q, sense=pyo.maximize)
    m.firm[0].limit = pyo.Constraint(expr=limit(m, m.firm[0].q))
    return m


@pytest.mark.parametrize(
    "limit",
    [
        a_named_stock,
        a_stock_that_uses_the_last_twice,
        a_stock_with_no_name,
        a_deep_limit_in_params,
        a_variable_in_the_other_branch,
        a_guarded_division,
        the_second_external_function,
        a_power_of_zero,
    ],
)
def test_a_limit_of_ten(limit):
    model = duopoly(limit)
    solver = pyo.SolverFactory("hexa_nash")
    for _ in range(2):
        assert solver.solve(model).game_solution.exact() == ((10,), (40,))


def test_an_external_function_of_a_variable_is_refused_by_name():
    def limit(m, q):
        m.curve = pyo.ExternalFunction(lambda a: a)
        return m.curve(q) <= 10

    with pytest.raises(hx.GameError, match=r"firm\[0\].limit applies curve to a variable"):
        pyo.SolverFactory("hexa_nash").solve(duopoly(limit))
