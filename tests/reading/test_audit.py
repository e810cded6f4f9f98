"""The two checks between a model and a verdict: the accounts, and the audit of the answer."""

from math import inf

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements
from support import BATTLE

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.finite.recogniser import side
from pyomo_hexamatrix.reading import statement
from pyomo_hexamatrix.reading.audit import Audit, Estimate
from pyomo_hexamatrix.runtime.clock import watched_by


@pytest.fixture
def model():
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(bounds=(0, 1)), pyo.Var(within=pyo.Integers)
    m.budget = pyo.Constraint(expr=250.3 + 19.9 * m.x + m.n <= 270.2)
    m.either = Complementarity(expr=complements(m.x <= 1, m.n >= -1))
    return m


@pytest.mark.parametrize(
    ("x", "n", "fault"),
    [
        (1, 0, None),
        (0.5, -1, None),
        (1, 1, "breaks the constraint budget"),
        (0.5, 0, "breaks the constraint either"),
        (1 + 1e-9, -1, "breaks a bound on x"),
        (1, -0.5, "breaks the domain of n"),
    ],
)
def test_the_audit_names_what_a_point_breaks(model, x, n, fault):
    assert Audit([Estimate(model.x, x, 0), Estimate(model.n, n, 0)]).of_model(model) == fault
    assert model.x.value is None


@pytest.mark.parametrize("is_ranged", [False, True])
def test_a_side_with_no_finite_limit_is_an_expression(is_ranged):
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.limit = pyo.Param(initialize=inf, mutable=True)
    unlimited = pyo.inequality(-inf, m.x - 0.5, inf) if is_ranged else m.x - 0.5 <= m.limit
    m.c = Complementarity(expr=complements(pyo.inequality(0, m.x, 1), unlimited))
    assert pyo.SolverFactory("hexa_nash").solve(m).game_solution.status == "optimal"
    assert m.x.value == 0.5
    for wrong in (0, 0.25, 1):
        assert Audit([Estimate(m.x, wrong, 0)]).of_model(m) == "breaks the constraint c"


def test_a_row_that_the_reading_loses_is_refused_by_name(monkeypatch):
    kept = side.SideConstraints._without_redundant_rows
    monkeypatch.setattr(
        side.SideConstraints, "_without_redundant_rows", lambda *given: kept(*given)[1:]
    )
    model = hx.build_model(BATTLE)
    model.cap = pyo.Constraint(expr=model.x[0, 1] <= 0.5)
    with pytest.raises(hx.GameError, match="what part the constraint cap has"):
        pyo.SolverFactory("hexa_milp").solve(model)


@pytest.fixture
def cap_is_overlooked(monkeypatch):
    read = statement.Statement._read_constraint

    def careless(self, source):
        if source.local_name != "cap":
            read(self, source)

    monkeypatch.setattr(statement.Statement, "_read_constraint", careless)


@pytest.mark.usefixtures("cap_is_overlooked")
@pytest.mark.parametrize("solver", ["hexa_milp", "hexa_nash", "hexa_yz"])
def test_an_answer_that_breaks_the_model_is_withheld(solver):
    model = hx.build_model(BATTLE)
    model.cap = pyo.Constraint(expr=model.x[0, 1] <= 0.5)
    solution = pyo.SolverFactory(solver).solve(model, start=[[0, 1], [0, 1]]).game_solution
    assert (solution.status, solution.is_equilibrium) == ("error", False)
    assert "breaks the constraint cap" in solution.message
    assert model.x[0, 1].value is None


@pytest.mark.usefixtures("cap_is_overlooked")
def test_a_plan_that_breaks_the_model_is_withheld():
    model = pyo.ConcreteModel()
    model.firm = pyo.Block([0, 1])
    for firm in model.firm.values():
        firm.x = pyo.Var(bounds=(0, 1))
        firm.cap = pyo.Constraint(expr=firm.x <= 0.5)
        firm.profit = pyo.Objective(expr=firm.x, sense=pyo.maximize)
    solution = pyo.SolverFactory("hexa_nash").solve(model).game_solution
    assert (solution.status, model.firm[0].x.value) == ("error", None)
    assert "breaks the constraint firm[0].cap" in solution.message


def test_a_report_that_is_undefined_withholds_the_verdict():
    model = hx.build_model(BATTLE)
    model.y = pyo.Var()
    model.report = pyo.Constraint(expr=model.y == pyo.log(model.x[0, 0]))
    assert "leaves y undefined" in pyo.SolverFactory("hexa_milp").solve(model).solver.message


def ring(players, complementary):
    m, pairs = pyo.ConcreteModel(), [(i, k) for i in range(players) for k in (0, 1)]
    m.x, m.v = pyo.Var(pairs, within=pyo.NonNegativeReals), pyo.Var(range(players))
    m.sums = pyo.Constraint(range(players), rule=lambda m, i: m.x[i, 0] + m.x[i, 1] == 1)

    def best(m, i, k):
        return (1 + k) * (m.x[(i + 1) % players, k] + m.x[(i - 1) % players, k]) <= m.v[i]

    if complementary:
        m.best = Complementarity(
            pairs, rule=lambda m, i, k: complements(m.x[i, k] >= 0, best(m, i, k))
        )
    else:
        m.best = pyo.Constraint(pairs, rule=best)
    return m


@pytest.mark.parametrize("complementary", [False, True])
def test_reading_looks_at_the_clock_a_steady_number_of_times_per_player(complementary):
    def looks_per_player(players):
        looks = []
        with watched_by(lambda: looks.append(None)):
            assert len(hx.as_game(ring(players, complementary)).blocks) == 2 * players
        return len(looks) / players

    assert looks_per_player(400) == pytest.approx(looks_per_player(100), rel=0.02)
    assert looks_per_player(100) > 2


def test_a_bound_that_floats_sum_badly_does_not_withhold_the_answer():
    m = pyo.ConcreteModel()
    m.stock = pyo.Param(initialize=100001.7, mutable=True)
    m.firm = pyo.Block([0, 1])
    for firm in m.firm.values():
        firm.q = pyo.Var(bounds=(0, m.stock - 100000))
        firm.sales = pyo.Objective(expr=firm.q, sense=pyo.maximize)
    assert pyo.SolverFactory("hexa_nash").solve(m).game_solution.is_equilibrium
    assert m.firm[0].q.value == 1.7
