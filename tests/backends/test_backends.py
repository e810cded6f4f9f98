"""Each backend gives the default's answers, or says clearly why it cannot."""

import gc
import sys
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from pyomo.common.tee import TeeStream
from pyomo.contrib.appsi.solvers import Highs as AppsiHighs
from support import assert_certified, needs, python

import pyomo_hexamatrix as hx

GAME = hx.random_game([5, 6, 4], seed=3)
COMMERCIAL = [
    *("gurobi", "gurobi_direct", "gurobi_persistent", "gurobi_direct_v2", "appsi_gurobi"),
    *("cplex", "cplex_direct", "cplex_persistent", "appsi_cplex"),
]
LINEAR = ["glpk", "cbc"]
QUADRATIC = ["highs", "appsi_highs", *COMMERCIAL, "cyipopt"]
# A limit that is never reached, to try each interface's way of taking one.
AMPLE_SECONDS = 3600


@pytest.mark.parametrize("backend", QUADRATIC + LINEAR)
@pytest.mark.parametrize("sizes", [(5, 6, 4), (3, 1, 4, 3)])
def test_lps_agree_with_the_default(backend, sizes):
    needs(backend)
    game = hx.random_game(sizes, seed=3)
    solution = hx.solve(game, "yz", backend=backend, time_limit=AMPLE_SECONDS)
    assert solution.history == pytest.approx(hx.solve(game, "yz").history, abs=1e-4)


@pytest.mark.parametrize("backend", QUADRATIC)
@pytest.mark.parametrize("mu", [0, "table4"])
def test_qps_agree_with_the_default(backend, mu):
    needs(backend)
    expected = hx.solve(GAME, "slsm", mu=mu, max_iterations=8).history
    solution = hx.solve(GAME, "slsm", mu=mu, max_iterations=8, backend=backend)
    assert solution.history == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("backend", ["highs", *COMMERCIAL, *LINEAR])
def test_milps_agree_with_the_default(backend):
    needs(backend)
    solution = hx.solve(GAME, "milp", backend=backend, time_limit=AMPLE_SECONDS)
    assert_certified(GAME, solution)
    assert solution.objective == pytest.approx(hx.solve(GAME, "milp").objective)
    assert solution.subproblems == 1
    model = hx.build_model(GAME)
    model.greedy = pyo.Constraint(expr=sum(model.v.values()) >= solution.objective + 0.1)
    results = pyo.SolverFactory("hexa_milp").solve(model, backend=backend)
    assert results.solver.termination_condition == "infeasible"


@pytest.mark.parametrize(
    ("backend", "route"),
    [
        ("highs", "backend highs: the compiled model, on highspy"),
        ("gurobi", "backend gurobi_direct: the compiled model, on gurobipy"),
        ("appsi_cplex", "backend appsi_cplex: the compiled model, on cplex"),
        ("glpk", "backend glpk: through Pyomo's interface"),
        (AppsiHighs(), "backend appsi_highs: through the Pyomo solver object that was given"),
    ],
)
def test_the_log_says_which_way_was_taken(backend, route, capsys):
    needs(backend)
    hx.solve(GAME, "yz", backend=backend, tee=True)
    assert capsys.readouterr().out.splitlines()[0] == f"hexa_yz ({route})"


@pytest.mark.parametrize("backend", ["highs", "gurobi_direct", "cplex_direct"])
def test_a_new_process_prints_nothing(backend):
    needs(backend)
    ended = python(
        "-c",
        "import pyomo_hexamatrix as hx\n"
        "game = hx.random_game([3] * 3, seed=0)\n"
        "for method in 'yz', 'slsm', 'milp':\n"
        f"    hx.solve(game, method, backend='{backend}', time_limit=1e3)",
    )
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "", "")


def test_a_library_that_cannot_load_is_not_installed(tmp_path, monkeypatch):
    (tmp_path / "cyipopt.py").write_text("raise ImportError('libipopt.so.3: no such file')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "cyipopt", raising=False)
    assert not pyo.SolverFactory("hexa_yz", backend="cyipopt").available(exception_flag=False)
    with pytest.raises(hx.BackendError, match="cannot be loaded: libipopt"):
        hx.solve(GAME, "yz", backend="cyipopt")


@pytest.mark.parametrize("backend", LINEAR)
def test_a_backend_that_takes_no_qp(backend):
    needs(backend)
    with pytest.raises(hx.BackendError, match=r"takes no QP.*gurobi_direct"):
        hx.solve(GAME, "slsm", backend=backend)


@pytest.mark.parametrize(
    ("backend", "cause"),
    [
        ("hihgs", "Did you mean 'highs'"),
        ("baron", "not installed"),
        (7, "Pyomo solver"),
        ("hexa_yz", "is a method"),
    ],
)
def test_a_missing_backend(backend, cause):
    with pytest.raises(hx.BackendError, match=cause):
        hx.solve(GAME, "yz", backend=backend)


@pytest.mark.parametrize(
    ("backend", "method", "sizes"),
    [
        ("gurobi_direct", "slsm", [70] * 3),
        ("cplex_direct", "yz", [1100, 2]),
        ("cplex_persistent", "yz", [2, 1100]),
    ],
)
def test_a_free_editions_size_limit(backend, method, sizes):
    needs(backend)
    with pytest.raises(hx.BackendError, match="size limit of your licence"):  # noqa: PT012
        hx.solve(hx.random_game(sizes, seed=0), method, backend=backend, max_iterations=1)
        pytest.skip("this licence has no size limit")


@pytest.mark.parametrize(
    ("method", "backend"),
    [
        ("yz", None),
        ("slsm", None),
        ("nash", None),
        ("milp", None),
        ("yz", "highs"),
        ("yz", "gurobi_direct"),
        ("yz", "cplex_direct"),
        ("yz", "glpk"),
    ],
)
def test_two_threads_do_not_hang(method, backend):
    needs(backend)

    def phi(seed):
        model = hx.build_model(hx.random_game([4] * 3, seed=seed))
        pyo.SolverFactory(f"hexa_{method}").solve(model, backend=backend)
        return pyo.value(model.phi)

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(phi, range(4))) == list(map(phi, range(4)))


@pytest.mark.parametrize("backend", ["highs", "appsi_highs"])
def test_a_solve_begins_while_pyomo_has_closed_streams_in_sys(backend, monkeypatch, capsys):
    """Pyomo closes the streams that capture a solver's output before it takes them out of `sys`."""
    close = TeeStream.close
    others = []

    def close_and_solve_on_another_thread(tee, *arguments):
        close(tee, *arguments)
        monkeypatch.setattr(TeeStream, "close", close)
        assert sys.stderr.closed
        with ThreadPoolExecutor(1) as pool:
            others.append(pool.submit(hx.solve, GAME, "yz", tee=True))

    gc.collect()  # An old TeeStream would call `close` too, as it is freed.
    monkeypatch.setattr(TeeStream, "close", close_and_solve_on_another_thread)
    solution = hx.solve(GAME, "yz", backend=pyo.SolverFactory(backend))
    assert others[0].result().phi == pytest.approx(solution.phi)
    assert others[0].result().message in capsys.readouterr().out
