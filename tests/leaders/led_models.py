"""Markets with a leader that are solved on paper, and the door that they enter by."""

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

import pyomo_hexamatrix  # noqa: F401


def close(expected):
    return pytest.approx(expected, rel=1e-6, abs=1e-6)


def solve(model, **options):
    return pyo.SolverFactory("hexa_leader").solve(model, **options).game_solution


def optimal(model, **options):
    if "backend" not in options:
        pytest.importorskip("pyscipopt")
    solution = solve(model, **options)
    assert (solution.status, solution.is_equilibrium) == ("optimal", True), solution.message
    return solution


def sales(model):
    return [firm.q.value for firm in model.firm.values()]


def stackelberg():
    """Each follower answers with (level - lead) / 3, so the leader sells half the level."""
    m = pyo.ConcreteModel()
    m.level = pyo.Param(initialize=12, mutable=True)
    m.lead = pyo.Var(within=pyo.NonNegativeReals)
    m.firm = pyo.Block(range(2))
    for firm in m.firm.values():
        firm.q = pyo.Var(within=pyo.NonNegativeReals)
    margin = m.level - m.lead - sum(m.firm[:].q)
    for firm in m.firm.values():
        firm.profit = pyo.Objective(expr=margin * firm.q, sense=pyo.maximize)
    m.profit = pyo.Objective(expr=margin * m.lead, sense=pyo.maximize)
    return m


def three_firms():
    """Each sells 3 if none leads. A leader sells 6, and the others 2."""
    m = pyo.ConcreteModel()
    m.firm = pyo.Block(["a", "b", "c"])
    for firm in m.firm.values():
        firm.q = pyo.Var(within=pyo.NonNegativeReals)
    for firm in m.firm.values():
        firm.profit = pyo.Objective(expr=(12 - sum(m.firm[:].q)) * firm.q, sense=pyo.maximize)
    return m


def mpec():
    """The follower sells 50 - lead / 4, so the leader earns 70 lead - 3 lead² / 8."""
    m = pyo.ConcreteModel()
    m.lead = pyo.Var(bounds=(0, 200))
    m.follow = pyo.Var(within=pyo.NonNegativeReals)
    m.reply = Complementarity(expr=complements(m.follow >= 0, 2 * m.follow + m.lead / 2 >= 100))
    m.profit = pyo.Objective(expr=(95 - (m.lead + m.follow) / 2) * m.lead, sense=pyo.maximize)
    return m


def taxed(most=12, has_block=False):
    """Each of two firms sells (12 - tax) / 3, so a tax of 6 brings in the most, 24."""
    m = pyo.ConcreteModel()
    host = m
    if has_block:
        host = m.state = pyo.Block()
    host.tax = pyo.Var(bounds=(0, most))
    m.firm = pyo.Block(range(2))
    for firm in m.firm.values():
        firm.q = pyo.Var(within=pyo.NonNegativeReals)
    total = sum(m.firm[:].q)
    for firm in m.firm.values():
        firm.profit = pyo.Objective(expr=(12 - total - host.tax) * firm.q, sense=pyo.maximize)
    host.revenue = pyo.Objective(expr=host.tax * total, sense=pyo.maximize)
    return m


def capped():
    """The cap is shared. At the highest tax, 5, each firm sells 1.5, and the cap's price is 2.5."""
    m = taxed(5, has_block=True)
    m.cap = pyo.Constraint(expr=sum(m.firm[:].q) <= 3)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def competitive():
    """The price is (12 + tax) / 2, and sales are (12 - tax) / 2."""
    m = pyo.ConcreteModel()
    m.tax = pyo.Var(bounds=(0, 12))
    m.price = pyo.Var()
    m.maker = pyo.Block()
    q = m.maker.q = pyo.Var(within=pyo.NonNegativeReals)
    m.maker.profit = pyo.Objective(expr=(m.price - m.tax) * q - q**2 / 2, sense=pyo.maximize)
    m.clearing = Complementarity(expr=complements(m.price >= 0, q >= 12 - m.price))
    m.revenue = pyo.Objective(expr=m.tax * q, sense=pyo.maximize)
    return m


def pair(leaders_gain, followers_gain, x=(0, 10), y=(0, 10)):
    """The leader has x, and the follower y. Both maximize."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=x)
    m.follower = pyo.Block()
    m.follower.y = pyo.Var(bounds=y)
    m.follower.gain = pyo.Objective(expr=followers_gain(m.x, m.follower.y), sense=pyo.maximize)
    m.gain = pyo.Objective(expr=leaders_gain(m.x, m.follower.y), sense=pyo.maximize)
    return m


def toll(most):
    """The share y takes the toll road if that costs less than the 5.3 of the other."""
    return pair(lambda x, y: x * y, lambda x, y: (5.3 - x) * y, (0, most), (0, 1))


def choices(model):
    return [model.x.value, model.follower.y.value]


def hide_scip(monkeypatch):
    monkeypatch.setattr("pyomo_hexamatrix.backends.scip.ScipBackend.is_installed", lambda _: False)
