"""Nonlinear markets that were solved on paper."""

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

from pyomo_hexamatrix.markets.nonlinear.search import stages


def solve(model, **options):
    return pyo.SolverFactory("hexa_nash").solve(model, **options).game_solution


def certified(model, **options):
    solution = solve(model, **options)
    assert solution.status == "optimal", solution.message
    assert solution.is_equilibrium
    return solution


def failed(model, starts=1):
    """A search that finds nothing tries many random starts, which would only take longer."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stages, "_MOST_STARTS", starts)
        solution = solve(model)
    assert (solution.status, solution.is_equilibrium) == ("error", False), solution.message
    return solution


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-12)


def values(variables):
    return [each.value for each in variables.values()]


def sales(model):
    return [firm.q.value for firm in model.firm.values()]


def cournot(firms=2, start=1):
    """The price is level / Q ** power. Then n firms sell until it is cost / (1 - power / n).

    Two firms sell 18 each, at a price of 4.
    """
    m = pyo.ConcreteModel()
    m.level = pyo.Param(initialize=24, mutable=True)
    m.power = pyo.Param(initialize=0.5, mutable=True)
    m.cost = pyo.Param(initialize=3, mutable=True)
    m.firm = pyo.Block(range(firms))
    for firm in m.firm.values():
        firm.q = pyo.Var(within=pyo.NonNegativeReals, initialize=start)
    m.total = pyo.Expression(expr=sum(firm.q for firm in m.firm.values()))
    for firm in m.firm.values():
        margin = m.level / m.total**m.power - m.cost
        firm.profit = pyo.Objective(expr=margin * firm.q, sense=pyo.maximize)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def capped():
    """Each sells 8, at a marginal profit of 6 * 3/4 - 3."""
    m = cournot()
    m.limit = pyo.Param(initialize=16, mutable=True)
    m.cap = pyo.Constraint(expr=m.total <= m.limit)
    return m


def lone(payoff, bounds=(None, None), start=None):
    """One player, who maximizes a function of x."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=bounds, initialize=start)
    m.gain = pyo.Objective(expr=payoff(m.x), sense=pyo.maximize)
    return m


def condition(function, start=None):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=start)
    m.balance = Complementarity(expr=complements(m.x >= 0, function(m.x) >= 0))
    return m


def cobb_douglas(x, shares):
    return pyo.prod(x[good] ** share for good, share in enumerate(shares))


def logarithmic(x, shares):
    return sum(share * pyo.log(x[good]) for good, share in enumerate(shares))


def exchange(utility=logarithmic, start=1):
    """Each owns one unit of one good. They spend 3/4 and 1/2 on the other's, so p[1] is 3/2."""
    m = pyo.ConcreteModel()
    m.p = pyo.Var(range(2), within=pyo.NonNegativeReals, initialize=start)
    m.home = pyo.Block(range(2))
    for i, shares in enumerate([(0.25, 0.75), (0.5, 0.5)]):
        home = m.home[i]
        home.x = pyo.Var(range(2), within=pyo.NonNegativeReals, initialize=start)
        home.budget = pyo.Constraint(expr=sum(m.p[g] * home.x[g] for g in range(2)) <= m.p[i])
        home.utility = pyo.Objective(expr=utility(home.x, shares), sense=pyo.maximize)
    m.clearing = Complementarity(
        range(2), rule=lambda m, g: complements(m.p[g] >= 0, sum(m.home[:].x[g]) <= 1)
    )
    m.p[0].fix(1)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def roads():
    """The first two take 17 minutes, with 2,000 and 3,000 cars. The third takes 20 when empty."""
    delays = [(1, 1000), (8.5, 3000), (20, 500)]
    m = pyo.ConcreteModel()
    m.drivers = pyo.Param(initialize=5000, mutable=True)
    m.cars = pyo.Var(range(3), within=pyo.NonNegativeReals)
    m.best = pyo.Var()
    minutes = [empty * (1 + (m.cars[r] / size) ** 4) for r, (empty, size) in enumerate(delays)]
    m.wardrop = Complementarity(
        range(3), rule=lambda m, r: complements(m.cars[r] >= 0, minutes[r] >= m.best)
    )
    m.everyone = pyo.Constraint(expr=sum(m.cars.values()) == m.drivers)
    return m
