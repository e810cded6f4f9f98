"""Each solve gets the time that is left: no more, and no less.

No test here measures time. A limit is either none at all, or far too short for the model.
"""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as ModernFactory
from support import needs

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.backends import pyomo_persistent
from pyomo_hexamatrix.backends.catalog import choose_backend

GAME = hx.random_game([5, 6, 4], seed=3)
HOUR = 3600.0


def prepared(backend, model, kind):
    needs(backend)
    return choose_backend(backend, {}).prepare(model, kind)


def hard_milp():
    return hx.equilibrium_milp(hx.random_game([17] * 3, "correlated", correlation=-0.7, seed=1))


def random_lp_parameters(seed):
    """Params for player 0's LP, which is feasible with limits this wide."""
    return {"cost": np.random.default_rng(seed).normal(size=5), "limit": np.full(10, 100.0)}


@pytest.mark.parametrize(
    "backend", [None, "highs", "gurobi_direct", "cplex_persistent", "glpk", "cbc"]
)
def test_the_time_limit_reaches_the_backend(backend):
    outcome = prepared(backend, hard_milp(), "MILP").solve({}, 0.2)
    assert outcome.ending == "maxTimeLimit", outcome.reason


def test_a_milp_is_not_given_the_time_of_earlier_solves():
    program = prepared(None, hx.equilibrium_milp(GAME), "MILP")
    for _ in range(3):
        assert program.solve({}, HOUR).ending == "optimal"
        assert program.solver.highs.getOptionValue("time_limit")[1] == HOUR
    program.solver.highs.clearSolver()
    assert program.solve({}, 0.0).ending == "maxTimeLimit"


def test_highs_counts_earlier_lps_against_its_limit():
    """The premise of the next test. It fails if a release of HiGHS changes its clock."""
    program = prepared(None, hx.block_lp(GAME, 0), "LP")
    readings = []
    for seed in range(20):
        program.solve(random_lp_parameters(seed), HOUR)
        readings.append(program.solver.highs.getRunTime())
    assert readings == sorted(readings)


@pytest.mark.parametrize("name", ["default", "highs", "appsi_highs"])
def test_an_lp_is_not_charged_the_time_of_earlier_solves(name, monkeypatch):
    # The Python around the solver takes no time.
    monkeypatch.setattr("pyomo_hexamatrix.backends.pyomo_solver.perf_counter", lambda: 0.0)
    monkeypatch.setattr(pyomo_persistent, "perf_counter", lambda: 0.0)
    backend = name if name == "default" else pyo.SolverFactory(name)
    program = prepared(backend, hx.block_lp(GAME, 0), "LP")
    program.solve(random_lp_parameters(0), HOUR)
    highs = program.solver.highs if name == "default" else backend._solver_model
    used = highs.getRunTime()
    assert program.solve(random_lp_parameters(1), HOUR).ending == "optimal"
    assert highs.getOptionValue("time_limit")[1] == used + HOUR


@pytest.mark.parametrize("name", ["highs", "gurobi_persistent", "cplex_persistent"])
def test_a_translation_that_runs_out_of_time_is_given_up_and_can_be_made_again(
    name, monkeypatch, caplog
):
    needs(name)
    parameters = {"cost": np.linspace(-1, 1, 15), "value_cost": np.zeros(3)}
    expected = prepared(None, hx.linearized_qp(GAME), "QP").solve(parameters, HOUR).values["x"]
    solver = pyo.SolverFactory(name)
    program = prepared(solver, hx.linearized_qp(GAME), "QP")

    # Time is up at a later look at the clock in each round, until the translation gets through.
    monkeypatch.setattr(pyomo_persistent, "_ROWS_IN_A_BATCH", 5)
    for looks_in_time in range(10):
        readings = itertools.chain([0.0] * looks_in_time, itertools.repeat(np.inf))
        monkeypatch.setattr(pyomo_persistent, "perf_counter", readings.__next__)
        outcome = program.solve(parameters, HOUR)
        if outcome.ending != "maxTimeLimit":
            break
    assert looks_in_time == 4
    assert caplog.messages == []
    assert outcome.values["x"] == pytest.approx(expected, abs=1e-3)


def test_the_solver_gets_only_the_time_left_after_the_translation(monkeypatch):
    readings = iter([0.0, 600.0])
    monkeypatch.setattr("pyomo_hexamatrix.backends.pyomo_solver.perf_counter", readings.__next__)
    monkeypatch.setattr(pyomo_persistent, "perf_counter", lambda: 0.0)
    solver = pyo.SolverFactory("highs")
    assert prepared(solver, hx.equilibrium_milp(GAME), "MILP").solve({}, HOUR).ending == "optimal"
    assert solver._solver_model.getOptionValue("time_limit")[1] == HOUR - 600


@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
def test_highs_is_spared_the_heuristic_that_overruns_its_limit(name):
    solver = pyo.SolverFactory(name)
    assert prepared(solver, hx.equilibrium_milp(GAME), "MILP").solve({}, HOUR).ending == "optimal"
    _, is_on = solver._solver_model.getOptionValue("mip_heuristic_run_feasibility_jump")
    assert is_on is False


@pytest.mark.parametrize(("native", "seconds"), [(HOUR, 0.0), (1e-9, HOUR)])
def test_ipopt_keeps_to_the_shorter_of_its_native_limit_and_the_time_left(native, seconds):
    needs("cyipopt")
    from cyipopt import IPOPT_VERSION

    option = "max_wall_time" if IPOPT_VERSION >= (3, 14) else "max_cpu_time"
    backend = choose_backend("cyipopt", {option: native})
    program = backend.prepare(hx.linearized_qp(hx.random_game([30] * 3, seed=0)), "QP")
    outcome = program.solve({"cost": np.zeros(90), "value_cost": np.zeros(3)}, seconds)
    assert outcome.ending == "maxTimeLimit"


def test_ipopts_limit_counts_time_in_which_the_processor_does_other_things(monkeypatch):
    program = prepared("cyipopt", hx.block_lp(GAME, 0), "LP")
    readings = itertools.chain([0.0], itertools.repeat(2 * HOUR))
    monkeypatch.setattr("pyomo_hexamatrix.backends.ipopt.perf_counter", readings.__next__)
    assert program.solve(random_lp_parameters(0), HOUR).ending == "maxTimeLimit"


@pytest.mark.parametrize(("native", "seconds"), [(HOUR, 0.05), (0.05, HOUR)])
@pytest.mark.parametrize(
    ("name", "make", "option"),
    [
        ("highs", str, "time_limit"),
        ("gurobi_direct", str, "TimeLimit"),
        ("cplex_direct", str, "timelimit"),
        ("highs", pyo.SolverFactory, "time_limit"),
        ("gurobi_direct", pyo.SolverFactory, "TimeLimit"),
        ("gurobi_persistent", ModernFactory, "timelimit"),
        ("cplex_persistent", pyo.SolverFactory, "timelimit"),
    ],
)
def test_the_shorter_of_a_native_limit_and_the_time_left_holds(name, make, option, native, seconds):
    needs(name)
    program = choose_backend(make(name), {option: native}).prepare(hard_milp(), "MILP")
    assert program.solve({}, seconds).ending == "maxTimeLimit"


@pytest.mark.parametrize(("name", "option"), [("glpk", "tmlim"), ("cbc", "sec")])
def test_a_programs_own_shorter_limit_holds(name, option):
    needs(name)
    program = choose_backend(name, {option: 1}).prepare(hard_milp(), "MILP")
    assert program.solve({}, HOUR).ending == "maxTimeLimit"


def test_a_solver_objects_own_shorter_limit_holds():
    legacy, modern = pyo.SolverFactory("highs"), ModernFactory("highs")
    legacy.options["time_limit"] = modern.config.time_limit = 0.05
    for solver in legacy, modern:
        assert prepared(solver, hard_milp(), "MILP").solve({}, HOUR).ending == "maxTimeLimit"


def test_cplex_out_of_time_with_no_incumbent_is_no_error():
    outcome = prepared("cplex_direct", hard_milp(), "MILP").solve({}, 0.0)
    assert outcome.ending == "maxTimeLimit", outcome.reason
