"""Players as optimization problems, against the game in which every plan is written out."""

import io
import itertools

import integer_games
import numpy as np
import pyomo.environ as pyo
import pytest
from knapsacks import knapsacks
from oracle import Oracle
from support import CtrlCAtLine, needs

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.exact import diagrams
from pyomo_hexamatrix.finite.nash.stages import Stages
from pyomo_hexamatrix.programs.search import proof


def solve(model, **options):
    return pyo.SolverFactory("hexa_nash").solve(model, **options).game_solution


def assert_agrees_with_the_full_game(players, items, seed, **options):
    model, values, weights, shared = knapsacks(players, items, seed)
    solution = solve(model, **options)
    assert solution.status == "optimal", solution.message
    every = np.array(list(itertools.product([0, 1], repeat=items)))
    plans = [every[every @ row <= row.sum() // 2] for row in weights]
    game = hx.PolymatrixGame(
        {
            (i, j): plans[i] * shared[i, j] @ plans[j].T
            for i, j in itertools.permutations(range(players), 2)
        },
        own=[own @ row for own, row in zip(plans, values, strict=True)],
    )
    profile = [[0] * size for size in game.sizes]
    for i, shares in enumerate(solution.exact()):
        for share, (_, plan) in zip(shares, solution.plans[i], strict=True):
            chosen = [plan[f"firm[{i}].take[{k}]"] for k in range(items)]
            profile[i][plans[i].tolist().index(chosen)] = share
        assert [x.value for x in model.firm[i].take.values()] == pytest.approx(
            np.array(profile[i], float) @ plans[i]
        )
        assert solution.payoffs[i] == pytest.approx(pyo.value(model.firm[i].profit))
    assert Oracle(game).is_equilibrium(profile)
    assert ("among plans" in solution.message) == any(len(own) > 1 for own in solution.plans)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("players", "items"), [(2, 6), (3, 4)])
def test_knapsack_games(players, items, seed):
    assert_agrees_with_the_full_game(players, items, seed)


@pytest.mark.parametrize("backend", ["highs", "glpk", "cbc", "gurobi_direct", "cplex_direct"])
def test_any_backend(backend):
    needs(backend)
    assert_agrees_with_the_full_game(2, 5, 3, backend=backend)


def test_a_backends_gap_is_not_taken_for_a_proof():
    for seed in range(6):
        assert_agrees_with_the_full_game(
            2, 7, seed, backend_options={"mip_rel_gap": 0.9, "mip_abs_gap": 1e3}
        )


def pennies(domain=pyo.UnitInterval):
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Block(), pyo.Block()
    m.a.x, m.b.y = pyo.Var(within=domain), pyo.Var(within=domain)
    m.a.gain = pyo.Objective(expr=m.a.x * (3 * m.b.y - 1) + 7 * m.b.y**2, sense=pyo.maximize)
    m.b.cost = pyo.Objective(expr=m.b.y * (4 * m.a.x - 1) + 5)
    return m


@pytest.mark.parametrize("domain", [pyo.UnitInterval, pyo.Binary])
def test_expected_values_minimizers_and_rivals_terms(domain):
    model = pennies(domain)
    solution = solve(model)
    assert (model.a.x.value, model.b.y.value) == (1 / 4, 1 / 3)
    if domain is pyo.Binary:
        assert solution.payoffs.tolist() == [7 / 3, -5]
        assert solution.plans[0] == [(0.75, {"a.x": 0.0}), (0.25, {"a.x": 1.0})]
    else:
        assert solution.payoffs.tolist() == pytest.approx([pyo.value(model.a.gain), -5])
        assert solution.plans[0] == [(1, {"a.x": 0.25})]
    assert ("a, b mix among plans" in solution.message) == (domain is pyo.Binary)


def test_a_big_m_and_a_near_tie_do_not_fool_it():
    model = pennies()
    model.a.open, model.a.other = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.Binary)
    model.a.link = pyo.Constraint(expr=model.a.x <= 1e9 * model.a.open)
    model.a.gain.set_value(
        2 * model.a.x - 10 * model.a.open + model.a.other * (1.000000001 * model.b.y - 1)
    )
    assert solve(model).is_equilibrium
    assert [each.value for each in (model.a.x, model.a.open, model.a.other, model.b.y)] == [
        0,
        0,
        1,
        1,
    ]


def test_constraints_restrict_play():
    model = pennies()
    model.a.cap = pyo.Constraint(expr=5 * model.a.x <= 1)
    solve(model)
    assert (model.a.x.value, model.b.y.value) == (0.2, 1)


REFUSED = {
    r"a.x must be whole, and the constraint shared ties a to b": lambda m: (
        setattr(m.a.x, "domain", pyo.Binary),
        m.add_component("shared", pyo.Constraint(expr=m.a.x + m.b.y <= 1)),
    ),
    r"No player owns the variable price": lambda m: (
        m.add_component("price", pyo.Var()),
        m.a.gain.set_value(m.a.x * m.price),
    ),
    r"set of b is empty": lambda m: m.b.add_component("much", pyo.Constraint(expr=m.b.y >= 2)),
    r"set of a is empty": lambda m: (
        setattr(m.a.x, "domain", pyo.Binary),
        m.a.add_component("half", pyo.Constraint(expr=2 * m.a.x == 1)),
    ),
    r"a is unbounded: nothing limits a.x from above": lambda m: setattr(
        m.a.x, "domain", pyo.NonNegativeIntegers
    ),
    r"b.curve is not linear.*a.x must": lambda m: (
        setattr(m.a.x, "domain", pyo.Binary),
        m.b.add_component("curve", pyo.Constraint(expr=m.b.y**2 <= 1)),
    ),
}


@pytest.mark.parametrize("cause", list(REFUSED))
def test_refusals_name_the_component(cause):
    model = pennies()
    REFUSED[cause](model)
    with pytest.raises(hx.GameError, match=cause):
        solve(model)
    assert model.a.x.value is None


def test_limits_logs_and_loading_later():
    model, log = pennies(), io.StringIO()
    results = pyo.SolverFactory("hexa_nash").solve(model, load_solutions=False, tee=log)
    assert model.a.x.value is None
    assert "Certified equilibrium" in log.getvalue()
    model.solutions.load_from(results)
    assert model.a.x.value == 0.25
    stopped = solve(pennies(), max_iterations=1)
    assert (stopped.status, stopped.is_equilibrium) == ("maxIterations", False)
    assert stopped.regret > 0
    large = knapsacks(6, 30, 0)[0]
    assert solve(large, time_limit=0).status == "maxTimeLimit"
    interrupted = solve(large, tee=CtrlCAtLine(4))
    assert (interrupted.status, len(interrupted.plans)) == ("userInterrupt", 6)


@pytest.fixture
def without_diagrams(monkeypatch):
    monkeypatch.setattr(diagrams, "_MOST_ARCS", 0)


@pytest.mark.usefixtures("without_diagrams")
@pytest.mark.parametrize("seed", range(6))
def test_branch_and_bound_alone(seed):
    sloppy = {"mip_rel_gap": 0.9, "mip_abs_gap": 1e3}
    assert_agrees_with_the_full_game(2, 7, seed, backend_options=sloppy)
    assert solve(knapsacks(2, 7, seed)[0], proof="backend").status == "optimal"


@pytest.mark.parametrize("has_diagrams", [True, False])
def test_ties_and_big_m_rows(has_diagrams, request):
    if not has_diagrams:
        request.getfixturevalue("without_diagrams")
    assert solve(integer_games.identical_sites()).payoffs.tolist() == [70, 70]
    model = integer_games.big_m_rows()
    assert solve(model).is_equilibrium
    assert [take.value for take in model.firm[0].take.values()] == [1, 1]


def test_blotto():
    solution = solve(integer_games.blotto(fields=4, armies=(7, 7), most=4))
    assert (solution.status, solution.payoffs.tolist()) == ("optimal", [0, 0])


def test_linear_players_with_many_unbounded_variables():
    assert solve(integer_games.linear_players(300)).message == "Certified equilibrium (regret 0)."


@pytest.mark.parametrize(
    "model",
    [
        lambda: integer_games.facility_location(0, sites=4, customers=8),
        lambda: integer_games.lot_sizing(0, periods=8),
    ],
)
def test_mixed_integer_players_against_highs(model):
    model = model()
    assert solve(model).is_equilibrium
    for index, firm in model.firm.items():
        alone = model.clone()
        rival = alone.firm[1 - index]
        rival.fix_all_vars()
        rival.deactivate()
        pyo.SolverFactory("highs").solve(alone, options={"mip_rel_gap": 0})
        assert pyo.value(firm.cost) == pytest.approx(pyo.value(alone.firm[index].cost))


def test_a_proof_that_runs_out_keeps_the_point(monkeypatch):
    monkeypatch.setattr(proof, "MOST_WORK", 0)
    model = integer_games.lot_sizing(0, periods=12)
    results = pyo.SolverFactory("hexa_nash").solve(model)
    solution = results.game_solution
    assert (results.solver.termination_condition, solution.is_equilibrium) == ("feasible", False)
    assert 'proof="backend"' in solution.message
    assert -solution.payoffs[0] == pytest.approx(pyo.value(model.firm[0].cost))

    trusting = solve(model, proof="backend")
    assert (trusting.status, trusting.plans) == ("optimal", solution.plans)
    assert "HiGHS" in trusting.message
    assert not any(word in trusting.message.lower() for word in ("certified", "proven"))
    with pytest.raises(hx.GameError, match="rests on a backend"):
        trusting.exact()
    monkeypatch.undo()
    assert solve(model, proof="exact").exact() == ((1,), (1,))


@pytest.mark.usefixtures("without_diagrams")
def test_only_a_zero_gap_is_trusted():
    sloppy = {"mip_rel_gap": 0.9, "mip_abs_gap": 1e3}
    every = np.array(list(itertools.product([0, 1], repeat=12)))
    for seed in range(4):
        model, values, weights, _ = knapsacks(2, 12, seed)
        model.firm[1].take.fix(0)
        expected = max(every[every @ weights[0] <= weights[0].sum() // 2] @ values[0])
        solution = solve(model, proof="backend", backend_options=sloppy)
        assert (solution.status, solution.payoffs[0]) == ("optimal", expected)


def test_products_of_a_players_own_variables():
    model = pennies(pyo.Binary)
    a = model.a
    a.z, a.amount = pyo.Var(within=pyo.Binary), pyo.Var(bounds=(1, 2.5))
    a.gain.set_value(5 * a.x * a.z - 3 * a.x * a.x - a.z**2 + a.z * a.amount - a.amount / 2)
    assert solve(model).plans[0] == [(1, {"a.x": 1, "a.z": 1, "a.amount": 2.5})]
    a.amount.setub(None)
    with pytest.raises(hx.GameError, match=r"needs bounds on a\.amount"):
        solve(model)
    a.amount.setub(4)
    assert solve(model).plans[0] == [(1, {"a.x": 1, "a.z": 1, "a.amount": 4})]


@pytest.mark.parametrize("start", [0, 1])
def test_a_warm_start_and_options_without_effect(start):
    model = pennies(pyo.Binary)
    model.b.cost.set_value(model.b.y * (1 - 4 * model.a.x))
    model.a.x.value = model.b.y.value = start
    with pytest.warns(UserWarning, match="tau has no effect"):
        assert solve(model, warmstart=True, tau=0.1).status == "optimal"
    assert (model.a.x.value, model.b.y.value) == (start, start)


def one_decision(domain, bounds, rivals_value=1):
    """b always plays `rivals_value`. A continuous variable keeps a from having a diagram."""
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Block(), pyo.Block()
    m.a.x = pyo.Var(within=domain, bounds=bounds, initialize=bounds[0])
    m.a.spare = pyo.Var(bounds=(0, 1), initialize=0)
    m.b.y = pyo.Var(bounds=(0, rivals_value), initialize=rivals_value)
    m.b.gain = pyo.Objective(expr=m.b.y, sense=pyo.maximize)
    return m


@pytest.mark.parametrize("room", [1, 3, 5])
@pytest.mark.parametrize("is_row", [False, True])
def test_integers_that_floats_cannot_tell_apart(room, is_row):
    least = 2**53
    model = one_decision(pyo.Integers, (least, least + (8 if is_row else room)))
    model.a.cap = pyo.Constraint(expr=model.a.x + model.a.spare <= least + (room if is_row else 9))
    model.a.gain = pyo.Objective(expr=(model.a.x - least) * model.b.y, sense=pyo.maximize)
    solution = solve(model, warmstart=True)
    assert (solution.status, solution.payoffs[0]) == ("optimal", room)


def test_a_gain_that_underflows_is_not_taken_for_none():
    model = one_decision(pyo.Reals, (1e15, 2e15), rivals_value=1e-165)
    model.a.gain = pyo.Objective(expr=1e-165 * model.a.x * model.b.y, sense=pyo.maximize)
    assert solve(model, warmstart=True).is_equilibrium
    assert model.a.x.value == 2e15


def test_a_cycle_that_only_the_proofs_see_is_given_up():
    """Matching pennies, for stakes so small that the backend proposes to show no side at all."""
    m = pyo.ConcreteModel()
    m.firm = pyo.Block([0, 1])
    for firm in m.firm.values():
        firm.side = pyo.Var([0, 1], bounds=(0, 1))
        firm.waste = pyo.Var(bounds=(0, 1))
        firm.one = pyo.Constraint(expr=firm.side[0] + firm.side[1] <= 1)
    for i, firm in m.firm.items():
        wins = sum(firm.side[k] * (1 + m.firm[1 - i].side[k ^ i]) for k in (0, 1))
        firm.gain = pyo.Objective(expr=wins - 1e15 * firm.waste, sense=pyo.maximize)
    solution = solve(m, max_iterations=50, backend_options={"presolve": "off"})
    assert solution.status == "optimal"
    assert [side.value for firm in m.firm.values() for side in firm.side.values()] == [0.5] * 4


def test_the_time_limit_reaches_into_the_game_among_plans(monkeypatch):
    limits = []
    steps = Stages.steps

    def recorded(stages):
        limits.append(stages._task.options.time_limit)
        return steps(stages)

    monkeypatch.setattr(Stages, "steps", recorded)
    assert solve(pennies(), time_limit=10**6).is_equilibrium
    assert set(limits) == {10**6}
