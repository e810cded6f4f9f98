"""What becomes of `backend_options`."""

import highspy
import pyomo.environ as pyo
import pytest
from support import needs

import pyomo_hexamatrix as hx

GAME = hx.random_game([5, 6, 4], seed=3)


@pytest.mark.parametrize("backend", [None, "highs", "appsi_highs"])
def test_highs_can_change_its_number_of_threads(backend):
    expected = hx.solve(GAME, "yz", backend=backend).history
    for threads in (4, 1, 3):
        solution = hx.solve(GAME, "yz", backend=backend, backend_options={"threads": threads})
        assert solution.history == expected, solution.message
        assert highspy.Highs().getThreadSchedulerNumThreads() == threads


def test_a_solver_object_can_set_the_number_of_threads():
    solver = pyo.SolverFactory("highs")
    for threads in (3, 1):
        solver.options["threads"] = threads
        assert hx.solve(GAME, "milp", backend=solver).status == "optimal"


@pytest.mark.parametrize(
    ("backend", "method", "library", "name", "setting"),
    [
        (None, "yz", "HiGHS", "presolv", "on"),
        (None, "yz", "HiGHS", "threads", 1.5),
        (None, "yz", "HiGHS", "threads", [1]),
        (None, "slsm", "DAQP", "presolve", "on"),
        (None, "slsm", "DAQP", "iter_limit", "many"),
        (None, "slsm", "DAQP", "iter_limit", 10**30),
        (None, "slsm", "DAQP", "primal_tol", None),
        ("highs", "slsm", "HiGHS", "presolv", "on"),
        ("gurobi_direct", "yz", "Gurobi", "Presolv", 0),
        ("gurobi_direct", "yz", "Gurobi", "Threads", "many"),
        ("gurobi_direct", "yz", "Gurobi", "Threads", -5),
        ("cplex_direct", "yz", "CPLEX", "simplex_limits_iteration", 1),
        ("cplex_direct", "yz", "CPLEX", "simplex", 1),
        ("cplex_direct", "yz", "CPLEX", "threads", "many"),
        ("cplex_direct", "yz", "CPLEX", "threads", -5),
        ("cyipopt", "slsm", "Ipopt", "max_iter", [1]),
        ("cyipopt", "slsm", "Ipopt", "max_iter", 10**30),
    ],
)
def test_a_bad_option_is_named(backend, method, library, name, setting):
    needs(backend)
    with pytest.raises(hx.BackendError) as raised:
        hx.solve(GAME, method, backend=backend, backend_options={name: setting})
    assert str(raised.value) == f"{library} does not take the backend option {name}={setting!r}."


@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
def test_a_solver_object_keeps_its_own_settings(name):
    solver = pyo.SolverFactory(name)
    solver.options["random_seed"] = 3
    native = {"simplex_iteration_limit": 0, "presolve": "off"}
    solution = hx.solve(GAME, "yz", backend=solver, backend_options=native, time_limit=3600)
    assert solution.status == "error"
    assert dict(solver.options.items()) == {"random_seed": 3}
    assert solver.config.time_limit is None


@pytest.mark.parametrize(
    ("backend", "options"),
    [
        ("highs", {"simplex_iteration_limit": 0}),
        ("gurobi_direct", {"IterationLimit": 0, "Presolve": 0}),
        ("gurobi_direct", {"iterationlimit": "0", "presolve": "0"}),
        ("cplex_direct", {"simplex_limits_iterations": 0, "preprocessing_presolve": 0}),
        ("cplex_direct", {"simplex_limits_iterations": "0", "mipgap": 0.5}),
    ],
)
def test_options_reach_the_solver_in_pyomos_spellings(backend, options):
    needs(backend)
    solution = hx.solve(GAME, "yz", backend=backend, backend_options=options)
    assert solution.status == "error"
    assert "iteration" in solution.message.lower()


def test_gurobi_gets_its_options_before_its_environment_starts():
    """Like a licence's options, ThreadLimit is refused by an environment that has started."""
    needs("gurobi_direct")
    model = hx.build_model(GAME)
    model.side = pyo.Constraint(expr=model.x[0, 0] >= 0.9)  # So SLSM needs an LP for its start.
    results = pyo.SolverFactory("hexa_slsm").solve(
        model, backend="gurobi_direct", backend_options={"ThreadLimit": 1}, max_iterations=2
    )
    assert results.game_solution.subproblems == 2


@pytest.mark.parametrize(("backend", "option"), [("highs", "log_file"), ("gurobi", "LogFile")])
def test_a_native_log_goes_to_its_file_alone(backend, option, tmp_path, capfd):
    needs(backend)
    log = tmp_path / "native.log"
    hx.solve(GAME, "yz", backend=backend, backend_options={option: str(log)})
    assert "optimal" in log.read_text().lower()
    assert capfd.readouterr() == ("", "")
