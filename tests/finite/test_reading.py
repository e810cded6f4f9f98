"""Problem (P) as people type it, and as they change it."""

import io
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from support import BATTLE, assert_certified, games, relative_regret, transformed

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.plugin.kinds import read_model

GAME = hx.random_game([3, 4, 3], seed=11)
SOLVERS = ["hexa_yz", "hexa_slsm", "hexa_nash", "hexa_milp"]
RING = hx.random_game([2] * 5, graph="ring", seed=2)
ZERO_SUM = hx.random_game([3] * 3, "zero-sum", seed=2)


def typed(game, style):
    """A model with a block per player and named strategies, written in the given style."""
    model, players = pyo.ConcreteModel(), list(game.players)
    model.firm = pyo.Block(players)
    for i in players:
        names = [f"s{k}" for k in range(game.sizes[i])]
        model.firm[i].p = pyo.Var(
            names, domain=pyo.Reals if style == "rows for bounds" else pyo.UnitInterval
        )
    for i in reversed(players) if style == "shuffled" else players:
        model.add_component(f"worth{i}", pyo.Var(bounds=(-1e6, 1e6)))
    x = [list(model.firm[i].p.values()) for i in players]
    v = [model.component(f"worth{i}") for i in players]
    entries = {
        (*pair, *cell): b[cell] for pair, b in game.blocks.items() for cell in np.ndindex(b.shape)
    }
    if style == "params":
        model.a = entries = pyo.Param(list(entries), initialize=entries, mutable=True)

    def payoff(i, k):
        return sum(
            entries[p, j, k, r] * x[j][r]
            for p, j in game.blocks
            if p == i
            for r in range(game.sizes[j])
        )

    forms = {
        "turned": lambda u, value: value >= u,
        "scaled": lambda u, value: 4 * (value - u) >= 0,
        "ranged": lambda u, value: (None, u - value + 2, 2),
    }
    form = forms.get(style, lambda u, value: u <= value)
    rows = [form(payoff(i, k), v[i]) for i in players for k in range(game.sizes[i])]
    rows += [sum(2 * p for p in x[i]) == 2 for i in players]
    rows += [p >= 0 for mix in x for p in mix] if style == "rows for bounds" else []
    if style == "shuffled":
        random.Random(0).shuffle(rows)
    model.rows = pyo.ConstraintList()
    for row in rows:
        model.rows.add(row)
    phi = sum(entries[i, j, k, r] * x[j][r] * x[i][k] for i, j, k, r in entries) - sum(v)
    if style == "negated":
        model.loss = pyo.Objective(expr=3 - phi / 2)
    else:
        model.gain = pyo.Objective(expr=phi, sense=pyo.maximize)
    return model


def solve(name, model, **options):
    return pyo.SolverFactory(name).solve(model, **options)


def profile(model, game=GAME):
    return [np.array([model.x[i, k].value for k in range(m)]) for i, m in enumerate(game.sizes)]


def printed(model):
    stream = io.StringIO()
    model.pprint(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "game", [GAME, BATTLE, RING, ZERO_SUM], ids=["dense", "two", "ring", "zero-sum"]
)
@pytest.mark.parametrize(
    "style",
    ["plain", "turned", "scaled", "ranged", "negated", "params", "rows for bounds", "shuffled"],
)
def test_any_way_of_typing_it(game, style):
    model = typed(game, style)
    results = solve("hexa_nash", model)
    assert pyo.check_optimal_termination(results)
    mixes = [np.array([p.value for p in model.firm[i].p.values()]) for i in game.players]
    assert relative_regret(game, mixes) <= 1e-9
    worth = [model.component(f"worth{i}").value for i in game.players]
    assert worth == pytest.approx(hx.certify(game, mixes).payoffs)
    objective = next(model.component_data_objects(pyo.Objective))
    assert results.problem.lower_bound == pytest.approx(pyo.value(objective), abs=1e-8)


@given(games(most_players=5))
def test_a_built_model_reads_back(game):
    assert read_model(hx.build_model(game)).reading.game == game


@pytest.mark.parametrize(("factor", "shift"), [(1e-10, 0), (1e12, 0), (1, 1e7)])
def test_extreme_payoffs_read_back_and_a_wrong_phi_still_shows(factor, shift):
    game = transformed(GAME, lambda i, block: block * factor + shift)
    model = hx.build_model(game)
    assert read_model(model).reading.game == game
    model.phi.expr += 0.01 * factor * model.x[0, 0] * model.x[1, 1]
    with pytest.raises(hx.GameError, match="phi is not the Φ"):
        read_model(model)


def test_rows_pair_with_strategies_by_index():
    model = hx.build_model(GAME)
    model.del_component(model.best_response)
    model.del_component(model.phi)
    model.rows = pyo.Constraint(
        list(model.strategies)[::-1], rule=lambda m, i, k: m.payoff[i, k] <= m.v[i]
    )
    assert read_model(model).reading.game == GAME


def test_a_changed_param_is_seen():
    model = hx.build_model(BATTLE, mutable=True)
    solve("hexa_milp", model)
    assert model.x[0, 1].value == 1
    model.A[0, 1, 0, 0] = 10
    solve("hexa_milp", model)
    assert (model.x[0, 0].value, model.v[0].value) == (1, 10)


CHANGES = {
    "the constraint cap": lambda m: m.add_component(
        "cap", pyo.Constraint(expr=m.x[0, 0] + m.x[1, 0] >= 1.2)
    ),
    "the constraint pair": lambda m: m.add_component(
        "pair", pyo.Constraint(expr=m.x[1, 0] + m.x[1, 1] == 1)
    ),
    "the constraint cross": lambda m: m.add_component(
        "cross", pyo.Constraint(expr=m.x[0, 0] + m.x[1, 1] == 1)
    ),
    "the constraint floor": lambda m: m.add_component(
        "floor", pyo.Constraint(expr=m.v[0] >= 9 * m.x[1, 0] + 2)
    ),
    "the constraint fair": lambda m: m.add_component(
        "fair", pyo.Constraint(expr=(-0.5, m.v[0] - m.v[1], 0.5))
    ),
    r"the bound on x\[1,2\]": lambda m: m.x[1, 2].setlb(0.5),
    r"the bound on v\[2\]": lambda m: m.v[2].setub(0.0),
    r"the fixed variable x\[2,1\]": lambda m: m.x[2, 1].fix(0.25),
    r"the fixed variable v\[1\]": lambda m: m.v[1].fix(6.0),
}


@pytest.mark.parametrize("change", list(CHANGES))
@pytest.mark.parametrize("solver", ["hexa_yz", "hexa_slsm"])
def test_local_search_honours_side_constraints(change, solver):
    model = hx.build_model(GAME)
    solve(solver, model)
    CHANGES[change](model)
    solution = solve(solver, model).game_solution
    assert solution.status == ("optimal" if solution.is_equilibrium else "locallyOptimal")
    assert (np.diff(solution.history) >= 0).all()
    assert pyo.value(model.phi) == pytest.approx(solution.phi, abs=1e-6)
    assert min(row.slack() for row in model.component_data_objects(pyo.Constraint)) > -1e-6
    for variable in model.component_data_objects(pyo.Var):
        assert variable.lb is None or variable.value >= variable.lb - 1e-6
        assert variable.ub is None or variable.value <= variable.ub + 1e-6


@pytest.mark.parametrize("change", list(CHANGES))
def test_nash_refuses_side_constraints_by_name_and_touches_nothing(change):
    model = hx.build_model(GAME)
    CHANGES[change](model)
    before = printed(model)
    with pytest.raises(hx.GameError, match=f"{change}.*hexa_milp"):
        solve("hexa_nash", model)
    assert printed(model) == before


def test_a_deactivated_side_constraint_and_a_fixed_parameter():
    model = hx.build_model(GAME)
    model.level = pyo.Var(initialize=0.7)
    model.level.fix()
    model.cap = pyo.Constraint(expr=model.level * model.x[0, 0] >= model.level**2)
    solve("hexa_yz", model)
    assert model.x[0, 0].value >= 0.7 - 1e-9
    model.cap.deactivate()
    assert_certified(GAME, solve("hexa_nash", model).game_solution)


@pytest.mark.parametrize("solver", ["hexa_yz", "hexa_slsm", "hexa_milp"])
def test_impossible_side_constraints(solver):
    model = hx.build_model(GAME)
    model.impossible = pyo.Constraint(expr=model.x[0, 0] + model.x[0, 1] >= 1.5)
    assert solve(solver, model).solver.termination_condition == "infeasible"
    assert model.x[0, 0].value is None


def test_an_equilibrium_whose_payoff_misses_a_bound_is_not_optimal():
    model = hx.build_model(BATTLE)
    model.v[0].setlb(2.5)
    results = solve("hexa_yz", model, start=[[1, 0], [1, 0]])
    assert results.game_solution.is_equilibrium
    assert results.solver.termination_condition == "locallyOptimal"
    assert "do not meet the side constraints" in results.solver.message


MISFITS = {
    r"Deactivated: best_response\[1,2\]": lambda m: m.best_response[1, 2].deactivate(),
    r"Deactivated: simplex\[2\]": lambda m: m.simplex[2].deactivate(),
    r"do not fit: simplex\[0\]": lambda m: m.simplex[0].set_value(sum(m.x[0, :]) <= 1),
    r"do not fit: best_response\[0,1\]": lambda m: m.best_response[0, 1].set_value(
        m.payoff[0, 1] >= m.v[0]
    ),
    r"do not fit: best_response\[0,2\]": lambda m: m.best_response[0, 2].set_value(
        m.payoff[0, 2] + m.x[0, 0] <= m.v[0]
    ),
    "differ from those in best_response": lambda m: m.best_response[0, 1].set_value(
        m.payoff[0, 1] + 1 <= m.v[0]
    ),
    "phi is not the Φ": lambda m: m.phi.set_sense(pyo.minimize),
    "phi is more than quadratic": lambda m: m.phi.set_value(m.phi.expr + pyo.exp(m.v[0])),
    "curve is not linear": lambda m: m.add_component(
        "curve", pyo.Constraint(expr=m.x[0, 0] * m.x[1, 0] <= 0.1)
    ),
    "several active objectives: phi, other": lambda m: m.add_component(
        "other", pyo.Objective(expr=m.v[0])
    ),
    r"x\[0,1\] is a probability": lambda m: setattr(m.x[0, 1], "domain", pyo.Reals),
    "SOSConstraint one": lambda m: m.add_component("one", pyo.SOSConstraint(var=m.v, sos=1)),
    "odd holds NaN": lambda m: m.add_component(
        "odd", pyo.Constraint(expr=float("nan") * m.v[0] + m.v[1] <= 1)
    ),
    r"v\[0\] must be continuous": lambda m: setattr(m.v[0], "domain", pyo.Integers),
}


@pytest.mark.parametrize("cause", list(MISFITS))
@pytest.mark.parametrize("solver", ["hexa_yz", "hexa_milp"])
def test_what_is_not_p_is_refused_by_name(cause, solver):
    model = hx.build_model(GAME)
    MISFITS[cause](model)
    with pytest.raises(hx.GameError, match=cause):
        solve(solver, model)


def test_a_side_constraint_does_not_pass_for_a_deactivated_row():
    model = hx.build_model(GAME)
    model.best_response[0, 2].deactivate()
    model.floor = pyo.Constraint(expr=model.v[0] >= 1)
    model.phi.set_value(model.v[1])
    with pytest.raises(hx.GameError, match=r"best_response\[0,2\]"):
        solve("hexa_milp", model)


@pytest.mark.parametrize("solver", SOLVERS[:3])
def test_what_only_the_milp_can_do_points_to_it(solver):
    model = hx.build_model(GAME)
    model.x[0, 0].domain = pyo.Binary
    with pytest.raises(hx.GameError, match=r"x\[0,0\] a whole number.*hexa_milp"):
        solve(solver, model)
    model.t = pyo.Var()
    model.least = pyo.Constraint(expr=model.t <= model.v[0])
    with pytest.raises(hx.GameError, match=r"least.*hexa_milp"):
        solve(solver, model)
    model.phi.deactivate()
    model.mine = pyo.Objective(expr=model.v[0])
    with pytest.raises(hx.GameError, match=r"mine.*hexa_milp"):
        solve(solver, model)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (GAME, "build_model"),
        (pyo.AbstractModel(), "create_instance"),
        (pyo.ConcreteModel(), "no active objective"),
    ],
)
def test_what_is_no_model_of_a_game(model, cause):
    with pytest.raises(hx.GameError, match=cause):
        solve("hexa_nash", model)


@pytest.mark.parametrize("solver", SOLVERS)
def test_nothing_is_left_but_values(solver):
    model = hx.build_model(GAME)
    attributes, before = set(vars(model)), printed(model)
    solve(solver, model)
    assert sum(map(sum, profile(model))) == pytest.approx(3)
    for variable in model.component_data_objects(pyo.Var):
        variable.clear()
    assert (set(vars(model)), printed(model)) == (attributes, before)
    assert not model.solutions.symbol_map
