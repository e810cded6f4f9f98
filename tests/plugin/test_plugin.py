import json
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as ModernFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from support import ROOT, python

import pyomo_hexamatrix as hx

GAME = hx.random_game([5, 6, 4], seed=3)
FACTORIES = [pyo.SolverFactory, ModernFactory]


def values(model):
    return [variable.value for variable in model.x.values()]


@pytest.mark.parametrize("factory", FACTORIES)
@pytest.mark.parametrize("method", ["yz", "slsm", "nash", "milp"])
def test_both_factories_load_what_solve_returns(factory, method):
    model, expected = hx.build_model(GAME), hx.solve(GAME, method)
    with factory(f"hexa_{method}") as solver:
        assert solver.available()
        results = solver.solve(model)
    assert values(model) == pytest.approx(np.concatenate(expected.strategies).tolist())
    assert pyo.value(model.phi) == pytest.approx(expected.phi, abs=1e-9)
    assert results.game_solution.status == expected.status


def test_from_a_critical_point_on_to_an_equilibrium():
    model = hx.build_model(GAME)
    results = pyo.SolverFactory("hexa_yz").solve(model)
    assert results.solver.termination_condition is pyo.TerminationCondition.locallyOptimal
    assert "not an equilibrium (regret" in results.solver.message
    assert results.problem.lower_bound == pytest.approx(pyo.value(model.phi))
    again = pyo.SolverFactory("hexa_yz").solve(model, warmstart=True)
    assert again.game_solution.history[0] >= results.game_solution.phi - 1e-9
    results = pyo.SolverFactory("hexa_nash").solve(model, warmstart=True)
    assert pyo.check_optimal_termination(results)
    assert pickle.loads(pickle.dumps(results)).solver.status == "ok"


def test_the_modern_results():
    model, solver = hx.build_model(GAME), ModernFactory("hexa_yz")
    results = solver.solve(model, load_solutions=False)
    assert results.termination_condition is TerminationCondition.convergenceCriteriaSatisfied
    assert results.solution_status is SolutionStatus.feasible
    assert set(values(model)) == {None}
    results.solution_loader.load_vars()
    assert pyo.value(model.phi) == pytest.approx(results.incumbent_objective)
    with pytest.raises(NoOptimalSolutionError):
        solver.solve(model, raise_exception_on_nonoptimal_result=True)
    solver.config.max_iterations = 1
    assert solver.solve(model).termination_condition is TerminationCondition.iterationLimit


def test_solutions_can_be_loaded_later():
    model = hx.build_model(GAME)
    results = pyo.SolverFactory("hexa_nash").solve(model, load_solutions=False)
    assert set(values(model)) == {None}
    model.solutions.load_from(results)
    assert pyo.value(model.phi) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("factory", FACTORIES)
def test_options_from_every_place_and_the_later_wins(factory):
    def solves(solver, **options):
        return solver.solve(hx.build_model(GAME), **options).game_solution.subproblems

    solver = factory("hexa_slsm", max_iterations=1)
    assert solves(solver) == 1
    solver.options["max_iterations"] = 2
    assert solves(solver, max_iterations=3) == 3
    assert solves(solver, solver_options={"max_iterations": 4}) == 4
    assert solves(solver, timelimit=0) == 0
    assert solves(solver) == 2


@pytest.mark.parametrize("factory", FACTORIES)
def test_a_misspelt_option_is_an_error_in_every_place(factory):
    model, solver = hx.build_model(GAME), factory("hexa_yz")
    with pytest.raises(hx.GameError, match="Did you mean 'tau'"):
        solver.solve(model, tua=1)
    with pytest.raises(hx.GameError, match="tua"):
        factory("hexa_yz", tua=1).solve(model)
    solver.options["tua"] = 1
    with pytest.raises(hx.GameError, match="tua"):
        solver.solve(model)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("tau", -1),
        ("tau", "small"),
        ("mu", "table9"),
        ("mu", float("nan")),
        ("free_values", "both"),
        ("max_iterations", 1.5),
        ("start", "centre"),
        ("seed", -1),
        ("time_limit", -1),
        ("tee", "yes"),
        ("backend_options", "x"),
        ("warmstart", True),
        ("method", "lemke"),
        ("logfile", ROOT / "no" / "log"),
    ],
)
def test_bad_values_name_the_option(name, value):
    with pytest.raises(hx.GameError, match=name):
        hx.solve(GAME, **{name: value})


def test_an_option_of_another_method_is_not_ignored_in_silence():
    with pytest.warns(UserWarning, match="mu has no effect on yz"):
        hx.solve(GAME, "yz", mu=3)


def test_a_warm_start_without_values_is_cold():
    solver = pyo.SolverFactory("hexa_yz")
    assert (
        solver.solve(hx.build_model(GAME), warmstart=True).game_solution.phi
        == hx.solve(GAME, "yz").phi
    )


@pytest.mark.parametrize("factory", FACTORIES)
def test_tee_and_logfile(factory, capsys, tmp_path):
    model, solver = hx.build_model(GAME), factory("hexa_yz")
    solver.solve(model)
    assert capsys.readouterr() == ("", "")
    solution = solver.solve(model, tee=True, logfile=tmp_path / "log").game_solution
    table = capsys.readouterr().out
    assert table == (tmp_path / "log").read_text()
    assert [float(row.split()[2]) for row in table.splitlines()[2:-1]] == pytest.approx(
        solution.history
    )


def test_the_pyomo_command(tmp_path):
    files = ROOT / "examples" / "abstract_model.py", ROOT / "examples" / "abstract_model.dat"
    options = "--solver-options=max_iterations=1 backend=highs tau=1e-9"
    command = "-c", "import sys, pyomo.scripting.pyomo_main as m; sys.exit(m.main_console_script())"
    run = python(
        *command,
        "solve",
        "--solver=hexa_yz",
        options,
        "--results-format=json",
        *files,
        cwd=tmp_path,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    results = json.loads((tmp_path / "results.json").read_text())
    assert results["Solver"][0]["Termination condition"] == "maxIterations"
    written = results["Solution"][1]["Variable"]
    assert sum(v["Value"] for name, v in written.items() if name[0] in "xyz") == pytest.approx(3)


def test_importing_and_local_search_leave_the_extras_alone():
    script = (
        "import sys, pyomo_hexamatrix as hx; hx.solve(hx.random_game([3] * 3), 'yz');"
        "print({'matplotlib', 'distributed'} & set(sys.modules))"
    )
    assert python("-c", script).stdout.strip() == "set()"
