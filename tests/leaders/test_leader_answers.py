"""The leader's best choice and its status, in models that are solved on paper."""

import pyomo.environ as pyo
import pytest
from leader_models import carbon_tax
from led_models import (
    capped,
    choices,
    close,
    competitive,
    hide_scip,
    mpec,
    optimal,
    pair,
    sales,
    solve,
    stackelberg,
    taxed,
    three_firms,
    toll,
)
from support import needs

import pyomo_hexamatrix as hx


def test_the_model_leads():
    model = stackelberg()
    solution = optimal(model)
    assert [model.lead.value, *sales(model)] == close([6, 2, 2])
    assert [solution.objective, solution.bound, *solution.payoffs] == close([12, 12, 12, 4, 4])
    assert "bound of SCIP" in solution.message
    assert "prove" not in solution.message


@pytest.mark.parametrize(
    "name",
    [lambda m: m.firm["b"], lambda m: m.firm["b"].profit, lambda m: "firm[b]"],
    ids=["Block", "objective", "name"],
)
def test_a_block_leads(name):
    model = three_firms()
    solution = optimal(model, leader=name(model))
    assert sales(model) == close([2, 6, 2])
    assert list(solution.to_dict()) == ["b", "a", "c"]


@pytest.mark.parametrize("is_listed", [True, False])
def test_players_in_lists(is_listed):
    m = pyo.ConcreteModel()
    m.q = pyo.Var(list("abc"), within=pyo.NonNegativeReals)
    m.profit = pyo.Objective(
        list("abc"), rule=lambda m, i: (12 - sum(m.q.values())) * m.q[i], sense=pyo.maximize
    )
    players = {name: [m.profit[name], m.q[name]] for name in ("abc" if is_listed else "ab")}
    optimal(m, players=players, **(dict(leader="c") if is_listed else {}))
    assert [each.value for each in m.q.values()] == close([2, 2, 6])


def test_a_leader_who_minimizes():
    model = taxed()
    model.revenue.set_value(-model.revenue.expr)
    model.revenue.sense = pyo.minimize
    solution = optimal(model)
    assert [model.tax.value, solution.objective, solution.bound] == close([6, -24, -24])


@pytest.mark.parametrize(("factor", "constant"), [(1e9, 0), (1e-9, 0), (1, 1e6), (1, -24)])
def test_the_leaders_units_do_not_matter(factor, constant):
    model = taxed()
    model.revenue.set_value(factor * model.revenue.expr + constant)
    optimal(model, backend_options={"limits/nodes": 1000})
    assert model.tax.value == pytest.approx(6, abs=1e-4)


def test_an_mpec():
    model = mpec()
    assert optimal(model).objective == close(9800 / 3)
    assert [model.lead.value, model.follow.value] == close([280 / 3, 80 / 3])


def test_a_constraint_of_an_mpec_holds_with_its_conditions():
    model = mpec()
    model.room = pyo.Constraint(expr=model.follow >= 30)
    optimal(model)
    assert [model.lead.value, model.follow.value] == close([80, 30])


def test_a_price_is_no_choice_of_the_leader():
    model = competitive()
    assert optimal(model).prices == close({"price": 9})
    assert model.tax.value == close(6)


def test_a_price_in_the_leaders_objective():
    model = competitive()
    model.revenue.expr -= 2 * model.price
    assert optimal(model).objective == close(0.5)
    assert [model.tax.value, model.price.value] == close([5, 8.5])


def test_a_price_in_the_leaders_constraint():
    model = competitive()
    model.affordable = pyo.Constraint(expr=model.price <= 8)
    optimal(model)
    assert [model.tax.value, model.price.value, model.maker.q.value] == close([4, 8, 4])


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.NonNegativeReals])
def test_the_leaders_equations_define_and_report(domain):
    m = taxed()
    m.total = pyo.Var(within=domain)
    m.square = pyo.Var(within=domain)
    m.adding = pyo.Constraint(expr=m.total == sum(m.firm[:].q))
    m.reporting = pyo.Constraint(expr=m.square == m.total**2)
    m.revenue.set_value(m.tax * m.total)
    optimal(m)
    assert [m.tax.value, m.total.value, m.square.value] == close([6, 4, 16])


def test_the_leaders_equation_is_a_target():
    model = taxed()
    model.target = pyo.Constraint(expr=sum(model.firm[:].q) == 2.2)
    optimal(model)
    assert [model.tax.value, *sales(model)] == close([8.7, 1.1, 1.1])


def test_an_equation_between_two_choices():
    """The firms sell (12 + refund - tax) / 3, and the state keeps tax - refund."""
    m = taxed()
    m.refund = pyo.Var(bounds=(0, 12))
    m.rule = pyo.Constraint(expr=m.tax + m.refund == 10)
    for firm in m.firm.values():
        firm.profit.expr += m.refund * firm.q
        m.revenue.expr -= m.refund * firm.q
    optimal(m)
    assert [m.tax.value, m.refund.value] == close([8, 2])


def test_followers_obey_a_shared_constraint_and_have_its_dual():
    model = capped()
    solution = optimal(model, leader=model.state)
    assert [model.state.tax.value, *sales(model)] == close([5, 1.5, 1.5])
    assert solution.prices == close({"cap": 2.5})
    assert model.dual[model.cap] == close(2.5)


def test_the_dual_of_a_followers_own_constraint():
    """At a tax of 5 the rival sells 3, and one more unit would bring in 12 - 5 - 3 - 2."""
    model = taxed(5)
    model.firm[0].size = pyo.Constraint(expr=model.firm[0].q <= 1)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    optimal(model)
    assert [*sales(model), model.dual[model.firm[0].size]] == close([1, 3, 2])


@pytest.mark.parametrize("has_block", [False, True])
def test_followers_ignore_the_leaders_constraint(has_block):
    """Only a tax of 7.5 or more keeps sales to 3."""
    model = taxed(5, has_block)
    host = model.state if has_block else model
    host.cap = pyo.Constraint(expr=sum(model.firm[:].q) <= 3)
    pytest.importorskip("pyscipopt")
    solution = solve(model, leader=host)
    assert (solution.status, solution.is_equilibrium) == ("infeasible", False)
    assert "SCIP" in solution.message
    assert host.tax.value is None
    host.tax.setub(12)
    optimal(model, leader=host)
    assert host.tax.value == close(7.5)


def test_a_logarithmic_follower():
    """It buys 8 / x - 1, so the leader earns 10 - x - 16 / x."""
    model = pair(lambda x, y: (x - 2) * y, lambda x, y: 8 * pyo.log(1 + y) - x * y, x=(1, 10))
    assert optimal(model).objective == close(2)
    assert choices(model) == close([4, 1])


def test_followers_with_constant_elasticity():
    """Together they sell 324 / (3 + tax)²."""
    model = taxed()
    for firm in model.firm.values():
        firm.q.bounds = 0.1, 50
        price = 24 / pyo.sqrt(sum(model.firm[:].q))
        firm.profit.set_value((price - 3 - model.tax) * firm.q)
    assert optimal(model).objective == close(27)
    assert [model.tax.value, *sales(model)] == close([3, 4.5, 4.5])


def test_only_a_curved_constraint_brings_the_remark_on_multipliers():
    model = pair(lambda x, y: y - x / 4, lambda x, y: y, x=(1, 9))
    model.follower.room = pyo.Constraint(expr=model.follower.y**2 <= model.x)
    assert "multipliers" in optimal(model).message
    assert choices(model) == close([4, 2])
    model.follower.room.set_value(model.follower.y <= pyo.sqrt(model.x))
    assert "multipliers" not in optimal(model).message
    assert choices(model) == close([4, 2])


def coordination(gain):
    """The equilibria are (0, 0), (x, x) and (1, 1)."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0.2, 0.8))
    m.firm = pyo.Block(range(2))
    for firm in m.firm.values():
        firm.q = pyo.Var(bounds=(0, 1))
    for i, firm in m.firm.items():
        firm.profit = pyo.Objective(expr=firm.q * (m.firm[1 - i].q - m.x), sense=pyo.maximize)
    m.gain = pyo.Objective(expr=gain(m.x, m.firm[0].q), sense=pyo.maximize)
    return m


@pytest.mark.parametrize(
    ("gain", "best"),
    [
        (lambda x, q: x + q, [0.8, 1, 1]),
        (lambda x, q: -x - q, [0.2, 0, 0]),
        (lambda x, q: -((x - 0.4) ** 2) - (q - 0.5) ** 2, [0.45, 0.45, 0.45]),
    ],
    ids=["high", "low", "unstable"],
)
def test_of_several_equilibria_the_leader_gets_its_best(gain, best):
    model = coordination(gain)
    optimal(model)
    assert [model.x.value, *sales(model)] == close(best)


@pytest.mark.parametrize("has_scip", [True, False], ids=["SCIP", "alone"])
@pytest.mark.parametrize(
    ("build", "best"),
    [
        (lambda: toll(10), [5.3, 1]),
        (lambda: pair(lambda x, y: y - (x - 1) ** 2, lambda x, y: x * x), [1, 10]),
        (lambda: pair(lambda x, y: 2 * y - x, lambda x, y: -((y - x) ** 2), y=(0, 3.7)), [3.7] * 2),
        # The leader's objective has a lower hump at x = 1, where y is still 0.
        (
            lambda: pair(lambda x, y: 20 * y - (x - 1) ** 2, lambda x, y: -((y - x + 5) ** 2)),
            [10, 5],
        ),
    ],
    ids=["tie", "indifference", "kink", "two humps"],
)
def test_ties_and_kinks(build, best, has_scip, monkeypatch):
    model = build()
    if has_scip:
        solution = optimal(model)
    else:
        hide_scip(monkeypatch)
        solution = solve(model)
        assert (solution.status, solution.is_equilibrium) == ("locallyOptimal", True)
    assert choices(model) == close(best)
    assert "Ties among the followers go the leader's way" in solution.message


@pytest.mark.parametrize(("level", "best"), [(12.6, 6), (13.4, 7)])
def test_an_integer_leader(level, best):
    model = stackelberg()
    model.level = level
    model.lead.domain = pyo.NonNegativeIntegers
    assert optimal(model).objective == close(best * (level - best) / 3)
    assert model.lead.value == best


@pytest.mark.parametrize(("fee", "best"), [(20, [1, 6]), (25, [0, 0])])
def test_a_leader_with_a_fixed_cost(fee, best):
    m = taxed()
    m.levies = pyo.Var(within=pyo.Binary)
    m.only_then = pyo.Constraint(expr=m.tax <= 12 * m.levies)
    m.revenue.expr -= fee * m.levies
    optimal(m)
    assert [m.levies.value, m.tax.value] == close(best)


def test_a_leader_with_nothing_left_to_choose():
    model = taxed()
    model.tax.fix(3)
    assert optimal(model).objective == close(18)


def test_an_unbounded_leader():
    model = pair(lambda x, y: x + y, lambda x, y: -((y - x) ** 2), (0, None), (0, None))
    solution = solve(model)
    assert (solution.status, solution.is_equilibrium) == ("feasible", True)
    assert "without end" in solution.message


def test_a_missing_bound_is_named_and_no_optimum_is_claimed():
    pytest.importorskip("pyscipopt")
    model = pair(lambda x, y: x * y, lambda x, y: -((y - 1 / (1 + x**2)) ** 2), x=(0, None))
    solution = solve(model)
    assert (solution.status, solution.bound) == ("locallyOptimal", None)
    assert "as here with x. Give bounds" in solution.message
    assert choices(model) == close([1, 0.5])
    model.x.setub(100)
    assert optimal(model).objective == close(0.5)


def test_a_bound_is_derived_from_the_best_value():
    """No toll above 5.3 brings in anything."""
    assert optimal(toll(None)).objective == close(5.3)


def test_followers_who_have_no_equilibrium():
    pytest.importorskip("pyscipopt")
    model = pair(lambda x, y: x, lambda x, y: y)
    model.follower.need = pyo.Constraint(expr=model.follower.y >= 11 + model.x)
    assert solve(model).status == "infeasible"


@pytest.mark.parametrize("unit", [1, 1e-4, 1e-6])
@pytest.mark.parametrize("width", [1e-3, 1e-5, 1e-9, 0])
def test_one_whole_choice_meets_a_narrow_window_in_any_units(unit, width):
    """The follower takes 900 / (x + 100) - 1 units, which is 1/4 at x = 620."""
    pytest.importorskip("pyscipopt")
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1000), within=pyo.Integers)
    model.follower = follower = pyo.Block()
    follower.y = pyo.Var(bounds=(0, 50 * unit))
    y = follower.y / unit
    follower.cost = pyo.Objective(expr=(model.x / 100 + 1) * y - 9 * pyo.log(y + 1))
    model.window = pyo.Constraint(expr=((0.25 - width) * unit, follower.y, (0.25 + width) * unit))
    model.cost = pyo.Objective(expr=model.x)
    assert solve(model).status == "optimal"
    assert model.x.value == 620


def test_a_narrow_range_of_choices_has_an_outcome():
    model = taxed()
    model.band = pyo.Constraint(expr=(2.2, sum(model.firm[:].q), 2.2002))
    optimal(model)
    assert model.tax.value == close(8.6997)


def test_without_scip(monkeypatch):
    hide_scip(monkeypatch)
    model = stackelberg()
    solution = solve(model)
    assert (solution.status, solution.is_equilibrium) == ("locallyOptimal", True)
    assert (solution.objective, solution.bound) == (close(12), None)
    assert "pyomo-hexamatrix[leader]" in solution.message
    with pytest.raises(hx.BackendError, match=r"not installed.*\[leader\]"):
        solve(model, backend="scip")


def test_without_scip_nothing_is_called_infeasible(monkeypatch):
    hide_scip(monkeypatch)
    model = taxed(5)
    model.cap = pyo.Constraint(expr=sum(model.firm[:].q) <= 3)
    solution = solve(model)
    assert solution.status == "error"
    assert "none was ruled out" in solution.message


def test_a_large_market_gets_no_bound_unasked():
    pytest.importorskip("pyscipopt")
    solution = solve(carbon_tax(10, 24))
    assert (solution.status, solution.is_equilibrium) == ("locallyOptimal", True)
    assert solution.objective == pytest.approx(12135.418, abs=1e-2)
    assert "Give a time_limit" in solution.message


@pytest.mark.parametrize("backend", ["gurobi", "cplex"])
@pytest.mark.parametrize(("build", "best"), [(stackelberg, 12), (mpec, 9800 / 3), (taxed, 24)])
def test_another_backend_gives_the_bound(backend, build, best):
    needs(backend)
    solution = optimal(build(), backend=backend)
    assert solution.objective == close(best)
    assert backend in solution.message.lower()


@pytest.mark.parametrize("backend", ["gurobi", "cplex"])
def test_another_backend_finds_no_outcome(backend):
    needs(backend)
    model = taxed(5)
    model.cap = pyo.Constraint(expr=sum(model.firm[:].q) <= 3)
    assert solve(model, backend=backend).status == "infeasible"


@pytest.mark.parametrize("backend", ["gurobi", "cplex"])
def test_a_backend_that_lacks_a_function_points_to_scip(backend):
    needs(backend)
    model = pair(lambda x, y: (x - 2) * y, lambda x, y: 8 * pyo.log(1 + y) - x * y, x=(1, 10))
    solution = solve(model, backend=backend)
    assert (solution.status, solution.objective) == ("locallyOptimal", close(2))
    assert "SCIP" in solution.message
    assert "z[0]" not in solution.message


def test_a_backend_that_gives_no_global_bound():
    with pytest.raises(hx.BackendError, match=r"(?i)highs.*scip"):
        solve(stackelberg(), backend="highs")
