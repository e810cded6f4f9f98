"""A named backend does the search on a nonlinear market, and the verdict stays ours."""

import signal

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements
from support import needs

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.backends.base import Outcome
from pyomo_hexamatrix.backends.catalog import choose_backend
from pyomo_hexamatrix.backends.ipopt import IpoptNlp
from pyomo_hexamatrix.markets.nonlinear.search import stages


@pytest.fixture(autouse=True)
def without_our_newton(monkeypatch):
    monkeypatch.setattr(stages, "newton_iterates", None)


@pytest.fixture(params=["cyipopt", "ipopt"])
def backend(request):
    needs(request.param)
    return request.param


def solve(model, backend, **options):
    """The status and the message."""
    ending = pyo.SolverFactory("hexa_nash").solve(model, backend=backend, **options).solver
    return str(ending.termination_condition), ending.message


def values(model):
    return [variable.value for variable in model.component_data_objects(pyo.Var)]


def duopoly(capacity=None, level=9):
    """At the price level / Q and the costs 1 and 2, Q = level / 3, of which the first sells 2/3."""
    m = pyo.ConcreteModel()
    m.level = pyo.Param(initialize=level, mutable=True)
    m.firm = pyo.Block([1, 2])
    for firm in m.firm.values():
        firm.sales = pyo.Var(bounds=(0, capacity))
    price = m.level / (m.firm[1].sales + m.firm[2].sales)
    for cost, firm in m.firm.items():
        firm.profit = pyo.Objective(expr=(price - cost) * firm.sales, sense=pyo.maximize)
    return m


def shared_disc():
    """At one price for the disc, its point furthest along (3, 4) is chosen."""
    m = pyo.ConcreteModel()
    m.player = pyo.Block([3, 4])
    for worth, player in m.player.items():
        player.x = pyo.Var()
        player.gain = pyo.Objective(expr=worth * player.x, sense=pyo.maximize)
    m.disc = pyo.Constraint(expr=m.player[3].x ** 2 + m.player[4].x ** 2 <= 25)
    return m


def roads():
    """Three drivers. Two roads take 17 each, so the third, which takes 20, is empty."""
    m = pyo.ConcreteModel()
    m.flow = pyo.Var(range(3), within=pyo.NonNegativeReals)
    m.time = pyo.Var()
    empty = [1, 16, 20]
    m.route = Complementarity(
        range(3), rule=lambda m, k: complements(m.flow[k] >= 0, empty[k] + m.flow[k] ** 4 >= m.time)
    )
    m.trips = pyo.Constraint(expr=sum(m.flow.values()) == 3)
    return m


def condition(function, start=0):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=start)
    m.holds = Complementarity(expr=complements(m.x >= 0, function(m.x) >= 0))
    return m


def one_equation_too_many():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=-1)
    m.square = pyo.Constraint(expr=m.x**2 == 4)
    m.cube = pyo.Constraint(expr=m.x**3 == 8)
    return m


ON_PAPER = {
    "a start outside the domain": (duopoly, [2, 1]),
    "large amounts": (lambda: duopoly(level=9e6), [2e6, 1e6]),
    "small amounts": (lambda: duopoly(level=9e-6), [2e-6, 1e-6]),
    # The second firm's reply to 1.125 is √(9 · 1.125 / 2) − 1.125, just at its own capacity.
    "capacities": (lambda: duopoly(capacity=1.125), [1.125, 1.125]),
    "a shared constraint": (shared_disc, [3, 4]),
    "an empty road": (roads, [2, 1, 0, 17]),
    "a variable and its function both 0": (lambda: condition(lambda x: pyo.exp(x) - 1, 1), [0]),
    "one equation too many": (one_equation_too_many, [2]),
}


@pytest.mark.parametrize("name", ON_PAPER)
def test_markets_solved_on_paper(backend, name):
    build, answer = ON_PAPER[name]
    model = build()
    assert solve(model, backend, time_limit=3600)[0] == "optimal"
    assert values(model) == pytest.approx(answer, rel=1e-12, abs=0)


def test_a_solver_object_and_a_changed_param(backend):
    model = duopoly()
    solver = pyo.SolverFactory("hexa_nash")
    for level in 9, 18:
        model.level = level
        solver.solve(model, backend=pyo.SolverFactory(backend))
        assert values(model) == pytest.approx([2 * level / 9, level / 9])


def test_a_stationary_point_that_is_no_best_reply_is_left(backend):
    m = pyo.ConcreteModel()
    m.player = pyo.Block([0, 1])
    for player in m.player.values():
        player.x = x = pyo.Var(bounds=(-3, 3), initialize=-1)
        # The slope is 12 x (x + 1) (x − 2), and the cost is −5 at −1 but −32 at 2.
        player.cost = pyo.Objective(expr=3 * x**4 - 4 * x**3 - 12 * x**2)
    assert solve(m, backend)[0] == "optimal"
    assert values(m) == pytest.approx([2, 2])


def test_a_backend_that_fails_is_not_replaced(backend):
    model = condition(lambda x: x**3 - 2, start=1)
    status, message = solve(model, backend, backend_options={"max_iter": 0})
    assert status == "error"
    assert "The backend's last word was" in message
    assert "iterations" in message.lower()


def test_a_condition_that_is_met_only_at_infinity(backend, monkeypatch):
    monkeypatch.setattr(stages, "_MOST_STARTS", 2)
    assert solve(condition(lambda x: -pyo.exp(-x)), backend)[0] == "error"


def test_the_polish_corrects_only_the_last_digits(monkeypatch):
    needs("cyipopt")
    monkeypatch.setattr(IpoptNlp, "solve", lambda _, __, ___, hint: Outcome("optimal", "", hint))
    assert solve(condition(lambda x: x**3 - 8, start=2.0001), "cyipopt")[0] == "optimal"
    assert solve(condition(lambda x: x**3 - 8, start=2.1), "cyipopt", seed=0)[0] == "error"


@pytest.mark.parametrize("name", ["highs", "glpk", "gurobi_direct"])
def test_a_backend_that_takes_no_nlp(name):
    needs(name)
    with pytest.raises(hx.BackendError, match=r"takes no NLP.*'cyipopt'"):
        solve(duopoly(), name)


def test_limits(backend):
    assert solve(duopoly(), backend, time_limit=0)[0] == "maxTimeLimit"
    assert solve(condition(lambda x: -1 - x**2), backend, max_iterations=2)[0] == "maxIterations"


def test_a_native_time_limit():
    needs("cyipopt")
    assert solve(duopoly(), "cyipopt", backend_options={"max_cpu_time": 1e-9})[0] == "maxTimeLimit"


@pytest.mark.parametrize("callback", ["constraints", "jacobian", "hessian", "intermediate"])
def test_ctrl_c_within_ipopt(monkeypatch, callback):
    needs("cyipopt")
    usual = getattr(IpoptNlp, callback)
    signals = [signal.SIGINT]

    def interrupted(*arguments):
        if signals:
            signal.raise_signal(signals.pop())
        return usual(*arguments)

    monkeypatch.setattr(IpoptNlp, callback, interrupted)
    assert solve(duopoly(), "cyipopt")[0] == "userInterrupt"


def test_the_derivatives_that_ipopt_gets():
    needs("cyipopt")
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2))
    m.cost = pyo.Objective(expr=m.x[0] ** 2 * m.x[1])
    m.row = pyo.Constraint(expr=m.x[0] + m.x[1] ** 3 <= 1)
    program = choose_backend("cyipopt", {}).prepare(m, "NLP")
    point = np.array([2.0, 3.0])
    hessian = np.zeros((2, 2))
    hessian[program.hessianstructure()] = program.hessian(point, np.array([10.0]), 0.5)
    assert program.gradient(point).tolist() == [12, 4]
    assert program.jacobian(point).tolist() == [1, 27]
    assert hessian.tolist() == [[3, 0], [2, 180]]
