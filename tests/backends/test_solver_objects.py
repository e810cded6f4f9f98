"""A solver object does the work itself, through whichever of Pyomo's interfaces it is."""

from collections import Counter

import pyomo.environ as pyo
import pytest
from market_models import Cournot
from pyomo.contrib.appsi import solvers as appsi
from pyomo.contrib.solver.common.factory import SolverFactory as ModernFactory
from pyomo.core.base.constraint import ConstraintData
from support import needs

import pyomo_hexamatrix as hx

GAME = hx.random_game([5, 6, 4], seed=3)


def native_appsi(name):
    return getattr(appsi, name.removeprefix("appsi_").capitalize())()


PERSISTENT = [
    ("highs", pyo.SolverFactory),
    ("highs", ModernFactory),
    ("gurobi_persistent", pyo.SolverFactory),
    ("gurobi_persistent", ModernFactory),
    ("cplex_persistent", pyo.SolverFactory),
    ("appsi_gurobi", native_appsi),
]
QUADRATIC = [
    *PERSISTENT,
    ("gurobi_direct", pyo.SolverFactory),
    ("cplex_direct", pyo.SolverFactory),
    ("cyipopt", pyo.SolverFactory),
]
LINEAR = [
    ("appsi_highs", pyo.SolverFactory),
    ("appsi_highs", native_appsi),
    ("gurobi_direct", ModernFactory),
    ("gurobi_direct_v2", pyo.SolverFactory),
    ("glpk", pyo.SolverFactory),
]


@pytest.mark.parametrize(("name", "make"), QUADRATIC + LINEAR)
def test_an_object_serves_games_and_markets_in_turn(name, make):
    needs(name)
    solver = make(name)
    for game in (GAME, hx.random_game([3, 3], seed=1)):
        expected = hx.solve(game, "yz").history
        assert hx.solve(game, "yz", backend=solver).history == pytest.approx(expected, abs=1e-4)
    nash = pyo.SolverFactory("hexa_nash")
    expected = nash.solve(Cournot(3, 2).model()).game_solution.payoffs
    solution = nash.solve(Cournot(3, 2).model(), backend=solver).game_solution
    assert solution.is_equilibrium
    assert solution.payoffs == pytest.approx(expected)


@pytest.mark.parametrize(("name", "make"), QUADRATIC)
def test_qps_agree_with_the_default(name, make):
    needs(name)
    expected = hx.solve(GAME, "slsm", max_iterations=4).history
    solution = hx.solve(GAME, "slsm", max_iterations=4, backend=make(name))
    assert solution.history == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(("name", "make"), LINEAR)
def test_an_interface_that_takes_no_qp(name, make):
    needs(name)
    with pytest.raises(hx.BackendError, match="takes no QP"):
        hx.solve(GAME, "slsm", backend=make(name))


@pytest.mark.parametrize(("name", "make"), PERSISTENT)
def test_side_constraints_follow_the_point(name, make):
    needs(name)
    model = hx.build_model(GAME)
    model.side = pyo.Constraint(expr=pyo.inequality(0.5, model.x[0, 0] + model.x[1, 2], 0.7))
    yz = pyo.SolverFactory("hexa_yz")
    start = yz.solve(model, max_iterations=0).game_solution
    expected = yz.solve(model, start=start).game_solution.history
    history = yz.solve(model, start=start, backend=make(name)).game_solution.history
    assert history == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("name", ["gurobi_persistent", "cplex_persistent"])
def test_no_row_is_added_twice(name):
    needs(name)
    added = Counter()

    class Counting(type(pyo.SolverFactory(name))):
        def add_constraint(self, row):
            added[row] += 1
            assert "__getattribute__" not in vars(ConstraintData)
            super().add_constraint(row)

    solution = hx.solve(GAME, "yz", backend=Counting(), time_limit=3600)
    assert solution.subproblems > 3
    # Each LP has a row for each strategy of the other two players, and its simplex.
    assert list(added.values()) == [1] * (2 * sum(GAME.sizes) + 3)


def test_an_objects_own_environment_is_used_and_stays_open():
    needs("gurobi_persistent")
    with pyo.SolverFactory("gurobi_persistent", manage_env=True, options={"Seed": 7}) as solver:
        for _ in range(2):
            assert hx.solve(GAME, "yz", backend=solver).status == "locallyOptimal"
        assert solver.get_gurobi_param_info("Seed")[2] == 7
