"""What a user does with a nonlinear market: options, refusals, changes and derivatives."""

import inspect
import io
import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as ModernFactory
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.mpec import Complementarity, complements
from smooth_models import capped, certified, close, cournot, exchange, lone, roads, sales, solve
from support import CtrlCAtLine, needs

import pyomo_hexamatrix as hx


def test_params_are_taken_up_without_a_new_reading(monkeypatch):
    model = capped()
    solver = pyo.SolverFactory("hexa_nash")
    solver.solve(model)
    monkeypatch.setattr("pyomo_hexamatrix.expressions.translation.Graph", None)
    for level, power, limit, each in (24, 0.5, 99, 18), (24, 1, 99, 2), (48, 0.5, 50, 25):
        model.level = level
        model.power = power
        model.limit = limit
        assert solver.solve(model).game_solution.status == "optimal"
        assert sales(model) == close([each, each])


def test_a_proof_does_not_outlive_its_params():
    model = lone(lambda x: 0, (-1, 3), 0)
    model.weight = pyo.Param(initialize=-1, mutable=True)
    model.gain.set_value(model.weight * model.x**4 - model.x**2)
    solver = pyo.SolverFactory("hexa_nash")
    for weight, best in (-1, 0), (1, 3), (0, 0):
        model.weight = weight
        assert solver.solve(model).game_solution.status == "optimal"
        assert model.x.value == close(best)


def test_a_changed_model_is_read_again():
    model = cournot()
    solver = pyo.SolverFactory("hexa_nash")
    solver.solve(model)
    model.firm[0].q.fix(0)
    solver.solve(model)
    assert sales(model) == close([0, 16])
    model.firm[1].profit.expr += model.firm[1].q
    solver.solve(model)
    assert sales(model) == close([0, 36])


def with_a_tax():
    model = capped()
    model.tax = pyo.Var(initialize=0.3)
    model.tax.fix()
    model.mood = pyo.Param(initialize=0.7, mutable=True)
    firm = model.firm[0]
    firm.profit.expr -= model.tax**2 * firm.q**1.5 + pyo.exp(-model.mood * firm.q / 9)
    firm.profit.expr += pyo.log(model.mood) * firm.q
    return model


@pytest.mark.parametrize(
    ("build", "name"),
    [
        *((with_a_tax, name) for name in ("level", "power", "limit", "tax", "mood")),
        (cournot, "power"),
        (roads, "drivers"),
        (exchange, "p[0]"),
    ],
)
def test_sensitivity_agrees_with_finite_differences(build, name):
    model = build()
    what = model.find_component(name)
    certified(model)
    rates = hx.sensitivity(model, what)
    parts = list(model.component_data_objects((pyo.Var, pyo.Objective)))
    parts = [part for part in parts if part is not what and part.name != "tax"]
    middle = what.value
    step = 1e-5 * middle
    sides = []
    for value in middle - step, middle + step:
        what.set_value(value)
        certified(model)
        sides.append([pyo.value(part) for part in parts])
    differences = [(high - low) / (2 * step) for low, high in zip(*sides, strict=True)]
    assert [rates[part] for part in parts] == pytest.approx(differences, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(("name", "rate"), [("level", 0), ("cost", -12), ("limit", 0)])
def test_sensitivity_at_a_kink_is_to_the_right(name, rate):
    """The cap is just reached. Without it, each firm sells 162 / cost²."""
    model = capped()
    model.limit = 36
    certified(model)
    with pytest.warns(UserWarning, match="kink"):
        rates = hx.sensitivity(model, model.component(name))
    assert rates[model.firm[0].q] == pytest.approx(rate, abs=1e-8)


def test_sensitivity_needs_an_equilibrium():
    model = cournot()
    with pytest.raises(hx.GameError, match="equilibrium"):
        hx.sensitivity(model, model.level)
    for firm in model.firm.values():
        firm.q.value = 18
    assert hx.sensitivity(model, model.level)[model.firm[0].q] == close(1.5)


@pytest.mark.parametrize(
    ("kink", "advice"),
    [
        (lambda x: abs(x - 1), "applies abs.*t >= e and t >= -e"),
        (lambda x: pyo.Expr_if(x >= 1, x, 1), "applies Expr_if.*t >= a and t >= b"),
        (lambda x: MaxExpression((x, 1)), "applies max.*t >= a and t >= b"),
        (lambda x: -MinExpression((x, 1)), "applies min.*t <= a and t <= b"),
        (pyo.floor, "applies floor.*smooth functions"),
    ],
    ids=["abs", "Expr_if", "max", "min", "floor"],
)
def test_a_kink_is_refused_by_name(kink, advice):
    model = lone(lambda x: pyo.log(x) - kink(x), start=3)
    with pytest.raises(hx.GameError, match=f"objective gain {advice}"):
        solve(model)
    assert model.x.value == 3


@pytest.mark.parametrize(
    ("rows", "sign", "best"),
    [
        (lambda t, x: [t >= x - 3, t >= 3 - x], -1, 3),
        (lambda t, x: [t >= x**2 / 8, t >= 0.25], -1, 2),
        (lambda t, x: [t <= pyo.sqrt(x), t <= 10 - 2 * x], 1, 4),
    ],
    ids=["abs", "max", "min"],
)
def test_the_advice_for_a_players_kink_works(rows, sign, best):
    model = lone(pyo.log, (0, None))
    model.t = pyo.Var()
    model.rows = pyo.Constraint(range(2), rule=lambda m, i: rows(m.t, m.x)[i])
    model.gain.expr += sign * model.t
    certified(model)
    assert model.x.value == close(best)


@pytest.mark.parametrize(
    ("pair", "expected"),
    [
        (lambda t, x: (t >= x - 5, t >= 5 - x), 3),
        (lambda t, x: (t >= x**2, t >= 1), 4),
        (lambda t, x: (t <= x**2, t <= 1), 1),
    ],
    ids=["abs", "max", "min"],
)
def test_the_advice_for_a_kink_among_conditions_works(pair, expected):
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.t = pyo.Var()
    m.cube = Complementarity(expr=complements(m.x >= 0, m.x**3 >= 8))
    m.kink = Complementarity(expr=complements(*pair(m.t, m.x)))
    certified(m)
    assert [m.x.value, m.t.value] == close([2, expected])


def test_a_kink_in_a_param_is_no_kink():
    model = cournot()
    for firm in model.firm.values():
        firm.profit.expr += (model.cost - abs(model.cost)) * firm.q
    solver = pyo.SolverFactory("hexa_nash")
    for cost, each in (3, 18), (-6, 4.5):
        model.cost = cost
        solver.solve(model)
        assert sales(model) == close([each, each])


@pytest.mark.parametrize(
    "follow", [lambda q: q.fix(18), lambda q: setattr(q, "domain", pyo.NonNegativeReals)]
)
def test_an_integer_is_refused_with_advice_that_works(follow):
    model = cournot()
    model.firm[1].q.domain = pyo.NonNegativeIntegers
    with pytest.raises(hx.GameError, match=r"as firm\[1\].q must. Fix it.*make it continuous"):
        solve(model)
    follow(model.firm[1].q)
    certified(model)
    assert sales(model) == close([18, 18])


def test_another_method_points_to_nash():
    with pytest.raises(hx.GameError, match="hexa_nash"):
        pyo.SolverFactory("hexa_yz").solve(cournot())


def test_limits_keep_the_best_point():
    model = cournot()
    solution = solve(model, max_iterations=2)
    assert (solution.status, solution.is_equilibrium) == ("maxIterations", False)
    assert solution.regret == math.inf
    assert sales(model) == [each[0] for each in solution.strategies]
    assert solve(cournot(), time_limit=0).status == "maxTimeLimit"


def test_ctrl_c():
    solution = solve(cournot(start=1e-3), tee=CtrlCAtLine(4))
    assert (solution.status, solution.is_equilibrium) == ("userInterrupt", False)
    assert len(solution.strategies) == 2


def test_only_tee_prints(capsys):
    log = io.StringIO()
    solution = certified(cournot(), tee=log)
    assert solution.message in log.getvalue()
    certified(cournot())
    assert capsys.readouterr() == ("", "")


def test_a_warm_start_uses_the_duals():
    model = capped()
    assert solve(capped(), max_iterations=2).status == "maxIterations"
    certified(model)
    certified(model, warmstart=True, max_iterations=2)


@pytest.mark.parametrize("start", [-2, 2])
def test_the_start_picks_among_equilibria(start):
    model = lone(lambda x: 2 * x**2 - x**4, start=start)
    certified(model)
    assert model.x.value == close(start / 2)


def test_a_backend_does_the_search():
    needs("cyipopt")
    model = capped()
    assert certified(model, backend="cyipopt").prices == close({"cap": 1.5})


def test_loading_later_in_both_factories():
    model = capped()
    results = pyo.SolverFactory("hexa_nash").solve(model, load_solutions=False)
    assert pyo.check_optimal_termination(results)
    assert (sales(model), len(model.dual)) == ([1, 1], 0)
    model.solutions.load_from(results)
    assert [*sales(model), model.dual[model.cap]] == close([8, 8, 1.5])

    model = capped()
    loader = ModernFactory("hexa_nash").solve(model, load_solutions=False).solution_loader
    assert loader.get_duals()[model.cap] == close(1.5)
    loader.load_solution()
    assert sales(model) == close([8, 8])


def test_pyomo_solve(tmp_path):
    parts = ["import pyomo.environ as pyo", *map(inspect.getsource, (cournot, capped))]
    (tmp_path / "market.py").write_text("\n".join([*parts, "model = capped()"]))
    command = [Path(sys.executable).with_name("pyomo"), "solve", "--solver=hexa_nash", "market.py"]
    subprocess.run([*command, "--save-results=out.json"], cwd=tmp_path, check=True, timeout=200)
    saved = json.loads((tmp_path / "out.json").read_text())["Solution"][1]
    assert saved["Variable"]["firm[0].q"]["Value"] == close(8)
    assert saved["Constraint"]["cap"]["Dual"] == close(1.5)


def test_the_solution_and_the_model_can_be_pickled():
    model = capped()
    solution = pickle.loads(pickle.dumps(certified(model)))
    assert solution.to_dict() == {0: close({"firm[0].q": 8}), 1: close({"firm[1].q": 8})}
    assert repr(solution).split()[-3:] == ["prices", "cap:", "1.5"]
    with pytest.raises(hx.GameError, match="no exact solution"):
        solution.exact()
    for copy in pickle.loads(pickle.dumps(model)), model.clone():
        copy.limit = 4
        certified(copy)
        assert sales(copy) == close([2, 2])


def test_the_plot_shows_the_sales():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure = hx.plot_strategies(certified(capped())).figure
    pyplot.close(figure)
    sides = [(bar.get_width(), bar.get_height()) for ax in figure.axes for bar in ax.patches]
    assert sorted(map(max, sides)) == close([1.5, 8, 8])
