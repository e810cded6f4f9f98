"""What a user does with a leader: options, changes, results, plots and refusals."""

import inspect
import io
import json
import pickle
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from led_models import (
    capped,
    choices,
    close,
    competitive,
    mpec,
    optimal,
    pair,
    sales,
    solve,
    stackelberg,
    taxed,
    three_firms,
)
from pyomo.contrib.solver.common.factory import SolverFactory as ModernFactory
from pyomo.contrib.solver.common.results import SolutionStatus
from support import CtrlCAtLine

import pyomo_hexamatrix as hx

pytest.importorskip("pyscipopt")


def test_one_solver_follows_the_params_and_the_model():
    model = stackelberg()
    solver = pyo.SolverFactory("hexa_leader")
    for level in 12, 600, 0.3:
        model.level = level
        assert solver.solve(model).game_solution.status == "optimal"
        assert [model.lead.value, *sales(model)] == close([level / 2, level / 6, level / 6])
    model.level = 12
    model.lead.setub(3)
    assert solver.solve(model).game_solution.objective == close(9)
    model.firm[0].q.fix(0)
    assert solver.solve(model).game_solution.objective == close(13.5)


def test_a_param_that_only_the_leader_has():
    model = taxed()
    model.harm = pyo.Param(initialize=0, mutable=True)
    model.revenue.expr -= model.harm * sum(model.firm[:].q)
    solver = pyo.SolverFactory("hexa_leader")
    for harm in 0, 4, 1:
        model.harm = harm
        assert solver.solve(model).game_solution.status == "optimal"
        assert model.tax.value == close(6 + harm / 2)


def test_one_solver_with_each_leader_in_turn():
    model = three_firms()
    solver = pyo.SolverFactory("hexa_leader")
    for name, expected in ("a", [6, 2, 2]), ("c", [2, 2, 6]):
        solver.solve(model, leader=model.firm[name])
        assert sales(model) == close(expected)


def test_loading_later():
    model = capped()
    solver = pyo.SolverFactory("hexa_leader")
    results = solver.solve(model, leader=model.state, load_solutions=False)
    assert pyo.check_optimal_termination(results)
    assert (model.state.tax.value, sales(model), len(model.dual)) == (None, [None, None], 0)
    assert [results.problem.lower_bound, results.problem.upper_bound] == close([15, 15])
    model.solutions.load_from(results)
    assert [model.state.tax.value, *sales(model), model.dual[model.cap]] == close(
        [5, 1.5, 1.5, 2.5]
    )


def test_the_newer_factory():
    model = capped()
    results = ModernFactory("hexa_leader").solve(model, leader=model.state, load_solutions=False)
    assert results.solution_status == SolutionStatus.optimal
    assert [results.incumbent_objective, results.objective_bound] == close([15, 15])
    assert results.solution_loader.get_duals()[model.cap] == close(2.5)
    results.solution_loader.load_solution()
    assert [model.state.tax.value, *sales(model)] == close([5, 1.5, 1.5])


def test_pyomo_solve(tmp_path):
    parts = ["import pyomo.environ as pyo", inspect.getsource(three_firms), "model = three_firms()"]
    (tmp_path / "market.py").write_text("\n".join(parts))
    command = [Path(sys.executable).with_name("pyomo"), "solve", "--solver=hexa_leader"]
    options = ["--solver-options=leader=firm[b]", "--save-results=out.json"]
    subprocess.run([*command, *options, "market.py"], cwd=tmp_path, check=True, timeout=200)
    saved = json.loads((tmp_path / "out.json").read_text())["Solution"][1]["Variable"]
    assert [saved[f"firm[{name}].q"]["Value"] for name in "abc"] == close([2, 6, 2])


def test_an_iteration_limit_keeps_the_best_outcome():
    model = taxed()
    solution = solve(model, max_iterations=3)
    assert (solution.status, solution.is_equilibrium) == ("maxIterations", True)
    assert solution.bound is None
    assert sales(model) == close([(12 - model.tax.value) / 3] * 2)
    assert solution.objective == close(pyo.value(model.revenue))


def test_no_time():
    assert solve(taxed(), time_limit=0).status == "maxTimeLimit"


def test_ctrl_c_keeps_the_best_outcome():
    model = taxed()
    solution = solve(model, tee=CtrlCAtLine(8))
    assert (solution.status, solution.is_equilibrium) == ("userInterrupt", True)
    assert sales(model) == close([(12 - model.tax.value) / 3] * 2)


def test_only_tee_prints(capfd):
    log = io.StringIO()
    solution = optimal(taxed(), tee=log)
    assert solution.message in log.getvalue()
    assert "objective 24" in log.getvalue()
    optimal(taxed())
    assert capfd.readouterr() == ("", "")


def test_printing_and_tables():
    solution = optimal(competitive())
    assert [line.split() for line in str(solution).splitlines()[-3:]] == [
        ["model", "18", "tax:", "6"],
        ["maker", "4.5", "maker.q:", "3"],
        ["prices", "price:", "9"],
    ]
    assert solution.to_dict() == {"model": close({"tax": 6}), "maker": close({"maker.q": 3})}
    pytest.importorskip("pandas")
    frame = solution.to_frame(prices=True)
    assert frame["player"].tolist() == ["model", "maker", "prices"]
    assert frame["value"].tolist() == close([6, 3, 9])


def test_an_mpec_prints_no_payoff_for_its_conditions():
    assert str(optimal(mpec())).split()[-3:] == ["followers", "follow:", "26.6667"]


def test_the_solution_and_the_model_can_be_pickled():
    model = stackelberg()
    solution = optimal(model)
    assert str(pickle.loads(pickle.dumps(solution))) == str(solution)
    for copy in pickle.loads(pickle.dumps(model)), model.clone():
        copy.level = 18
        optimal(copy)
        assert copy.lead.value == close(9)


@pytest.fixture
def pyplot():
    module = pytest.importorskip("matplotlib.pyplot")
    yield module
    module.close("all")


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
def test_the_plot_shows_the_leaders_objective(pyplot, sense):
    model = taxed()
    sign = 1 if sense == pyo.maximize else -1
    model.revenue.set_value(sign * model.revenue.expr)
    model.revenue.sense = sense
    ax = hx.plot_strategies(pickle.loads(pickle.dumps(optimal(model))))
    curve, mark = ax.lines
    taxes, revenues = curve.get_data()
    assert [taxes[0], taxes[-1]] == close([0, 12])
    assert revenues == close(sign * 2 * taxes * (12 - taxes) / 3)
    assert mark.get_xydata().tolist() == [close([6, sign * 24])]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("tax", "revenue")
    assert ax.get_title() == "The leader's best choice"


def test_the_plot_of_an_endless_range_stays_near_the_choice(pyplot):
    _, given = pyplot.subplots()
    assert hx.plot_strategies(optimal(stackelberg()), given) is given
    assert 12 <= given.get_xlim()[1] <= 100


def test_the_plot_claims_no_more_than_the_status(pyplot):
    ax = hx.plot_strategies(solve(taxed(), max_iterations=5))
    assert ax.get_title() == "The leader's best choice found"


def test_two_choices_get_the_plot_of_a_market(pyplot):
    model = taxed()
    model.fee = pyo.Var(bounds=(0, 1))
    model.revenue.expr += model.fee
    ax = hx.plot_strategies(optimal(model))
    assert sorted(bar.get_width() for bar in ax.patches) == close([1, 2, 2, 6])
    assert ax.get_title() == "The leader's best choice"


@pytest.mark.parametrize("several", [lambda m: [m.firm["a"], m.firm["b"]], lambda m: m.firm])
def test_several_leaders_are_refused_with_advice_that_works(several):
    model = three_firms()
    with pytest.raises(hx.GameError, match=r"one leader, not several.*fix the others' variables"):
        solve(model, leader=several(model))
    model.firm["b"].q.fix(4)
    optimal(model, leader=model.firm["a"])
    assert sales(model) == close([4, 4, 2])


def test_two_objectives_of_the_model_are_refused_by_name():
    model = taxed()
    model.output = pyo.Objective(expr=sum(model.firm[:].q), sense=pyo.maximize)
    with pytest.raises(hx.GameError, match=r"revenue, output.*one leader, not several"):
        solve(model)


def test_a_leader_below_a_leader_is_refused():
    model = stackelberg()
    with pytest.raises(hx.GameError, match=r"one leader, not several.*firm\[0\]"):
        solve(model, leader=model.firm[0])


def test_a_missing_leader_is_asked_for():
    with pytest.raises(hx.GameError, match=r"leader=m.firm\['a'\]"):
        solve(three_firms())


def test_a_leader_that_is_no_block():
    model = stackelberg()
    with pytest.raises(hx.GameError, match="lead is neither"):
        solve(model, leader=model.lead)


def test_a_leader_needs_followers():
    model = taxed()
    for firm in model.firm.values():
        firm.profit.deactivate()
    with pytest.raises(hx.GameError, match="Nobody follows revenue"):
        solve(model)


@pytest.mark.parametrize(
    ("follow", "lead"),
    [(lambda q: q.fix(2), 5), (lambda q: setattr(q, "domain", pyo.NonNegativeReals), 6)],
)
def test_an_integer_follower_is_refused_with_advice_that_works(follow, lead):
    model = stackelberg()
    model.firm[1].q.domain = pyo.NonNegativeIntegers
    with pytest.raises(hx.GameError, match=r"firm\[1\].q must be whole.*Fix it, or make it cont"):
        solve(model)
    follow(model.firm[1].q)
    optimal(model)
    assert model.lead.value == close(lead)


def test_a_follower_who_is_not_concave_is_refused():
    model = pair(lambda x, y: y - x / 2, lambda x, y: (y - x) ** 2)
    with pytest.raises(hx.GameError, match=r"follower is not concave in follower.y.*its sense"):
        solve(model)
    model.follower.gain.sense = pyo.minimize
    optimal(model)
    assert choices(model) == close([10, 10])


def test_the_advice_for_a_product_of_goods_works():
    """The follower spends half of its 8 on each good, and y costs x."""
    model = pair(lambda x, y: (x - 1) * y - x + 4, lambda x, y: y, x=(1, 4), y=(0.1, 10))
    buyer = model.follower
    buyer.rest = pyo.Var(bounds=(0.1, 10))
    buyer.budget = pyo.Constraint(expr=model.x * buyer.y + buyer.rest <= 8)
    buyer.gain.set_value(buyer.y * buyer.rest)
    with pytest.raises(hx.GameError, match=r"not concave.*maximize its logarithm"):
        solve(model)
    buyer.gain.set_value(pyo.log(buyer.y) + pyo.log(buyer.rest))
    optimal(model)
    assert choices(model) == close([2, 2])


def test_nash_warns_that_nobody_leads():
    model = stackelberg()
    with pytest.warns(UserWarning, match="hexa_leader"):
        pyo.SolverFactory("hexa_nash").solve(model)
    assert [model.lead.value, *sales(model)] == close([3, 3, 3])


@pytest.mark.parametrize("solver", ["hexa_nash", "hexa_milp"])
def test_an_mpec_is_sent_to_the_leader(solver):
    with pytest.raises(hx.GameError, match="hexa_leader"):
        pyo.SolverFactory(solver).solve(mpec())


def test_nash_sends_a_regulator_of_prices_to_the_leader():
    with pytest.raises(hx.GameError, match="hexa_leader"):
        pyo.SolverFactory("hexa_nash").solve(competitive())


def test_nash_takes_no_leader():
    model = three_firms()
    with pytest.warns(UserWarning, match="hexa_leader"):
        pyo.SolverFactory("hexa_nash").solve(model, leader=model.firm["a"])
