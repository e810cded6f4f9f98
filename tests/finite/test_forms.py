"""One game, typed in every usual form of equilibrium model, alone and combined."""

import itertools
import random

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from oracle import Oracle
from pyomo.mpec import Complementarity, complements
from support import BATTLE

import pyomo_hexamatrix as hx

GAME = hx.PolymatrixGame(hx.random_game([2, 3, 2], seed=12).blocks, own={0: [0, 1.5], 2: [-2, 0]})
FEATURES = ["costs", "slacks", "payoffs", "masses", "shares", "shuffled", "reports"]
ENDINGS = [
    "phi",
    "regrets",
    "weights",
    "objective variable",
    "profits",
    "complementarity",
    "products",
    "product per player",
    "big-M",
]


def typed(game, features, ending):
    """The model, and each player's probabilities as expressions."""
    m, players = pyo.ConcreteModel(), list(game.players)
    pairs = [(i, k) for i in players for k in range(game.sizes[i])]
    is_share = [size == 2 and "shares" in features for size in game.sizes]
    mass = [1 if is_share[i] or "masses" not in features else 2.5 * (i + 1) for i in players]
    sign = -1 if "costs" in features else 1
    m.x = pyo.Var([pair for pair in pairs if not is_share[pair[0]]], within=pyo.NonNegativeReals)
    m.p = pyo.Var([i for i in players if is_share[i]], bounds=(0, 1))
    m.v = pyo.Var(players)
    x = {(i, k): (1 - m.p[i] if k else m.p[i]) if is_share[i] else m.x[i, k] for i, k in pairs}
    rows = [sum(m.x[i, :]) == mass[i] for i in players if not is_share[i]]
    earned = {
        (i, k): sign * game.own[i][k]
        + sum(
            sign * block[k, r] / mass[j] * x[j, r]
            for (paid, j), block in game.blocks.items()
            for r in range(game.sizes[j])
            if paid == i
        )
        for i, k in pairs
    }
    if "payoffs" in features:
        m.u = pyo.Var(pairs)
        rows += [m.u[pair] == earned[pair] for pair in pairs]
        earned = m.u
    slack = {(i, k): sign * (m.v[i] - earned[i, k]) for i, k in pairs}
    if "slacks" in features:
        m.s = pyo.Var(pairs, within=pyo.NonNegativeReals)
        rows += [m.s[pair] == slack[pair] for pair in pairs]
        slack = m.s
    elif ending != "complementarity":
        rows += [slack[pair] >= 0 for pair in pairs]
    if "reports" in features:
        m.total, m.double, m.growth = pyo.Var(), pyo.Var(), pyo.Var()
        rows += [
            m.total == sum(m.v.values()),
            m.double == 2 * m.total,
            m.growth == pyo.exp(m.v[0] / 10),
        ]
    mine = [[pair for pair in pairs if pair[0] == i] for i in players]
    profits = [sum(x[pair] * earned[pair] for pair in mine[i]) for i in players]
    gaps = [sign * (profits[i] - mass[i] * m.v[i]) for i in players]
    if ending in ("phi", "weights"):
        weights = [0.2 * (i + 1) if ending == "weights" else 1 for i in players]
        m.goal = pyo.Objective(
            expr=sum(w * gap for w, gap in zip(weights, gaps, strict=True)), sense=pyo.maximize
        )
    elif ending == "regrets":
        m.goal = pyo.Objective(expr=sum(x[pair] * slack[pair] for pair in pairs))
    elif ending == "objective variable":
        m.z = pyo.Var(within=pyo.NonPositiveReals)
        rows.append(m.z == sum(gaps))
        m.goal = pyo.Objective(expr=m.z, sense=pyo.maximize)
    elif ending == "profits":
        m.profit = pyo.Var(players)
        rows += [m.profit[i] == profits[i] for i in players]
        m.goal = pyo.Objective(expr=sign * sum(mass[i] * m.v[i] - m.profit[i] for i in players))
    elif ending == "complementarity":
        m.either = Complementarity(
            pairs, rule=lambda m, i, k: complements(x[i, k] >= 0, slack[i, k] >= 0)
        )
    elif ending == "products":
        rows += [x[pair] * slack[pair] == 0 for pair in pairs]
    elif ending == "product per player":
        rows += [sum(x[pair] * slack[pair] for pair in mine[i]) <= 0 for i in players]
    else:
        m.b = pyo.Var(pairs, within=pyo.Binary)
        rows += [x[i, k] <= mass[i] * (1 - m.b[i, k]) for i, k in pairs]
        rows += [slack[pair] <= 100 * m.b[pair] for pair in pairs]
        m.goal = pyo.Objective(expr=sign * m.v[1], sense=pyo.maximize)
    if "shuffled" in features:
        random.Random(1).shuffle(rows)
    m.rows = pyo.ConstraintList()
    for row in rows:
        m.rows.add(row)
    return m, [[x[pair] / mass[i] for pair in mine[i]] for i in players]


def assert_all_holds(model):
    for variable in model.component_data_objects(pyo.Var):
        assert variable.value is not None, variable.name
        assert variable.lb is None or variable.value >= variable.lb
        assert variable.ub is None or variable.value <= variable.ub
        assert variable.is_continuous() or variable.value % 1 == 0
    for row in model.component_data_objects(pyo.Constraint, active=True):
        assert row.slack() > -1e-9, row.name


COMBINATIONS = [
    (),
    *itertools.combinations(FEATURES, 1),
    *itertools.combinations(FEATURES, 6),
    FEATURES,
]


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("features", COMBINATIONS, ids="+".join)
def test_every_form(features, ending):
    model, mixes = typed(GAME, features, ending)
    results = pyo.SolverFactory("hexa_milp" if ending == "big-M" else "hexa_nash").solve(model)
    assert pyo.check_optimal_termination(results)
    assert_all_holds(model)
    certificate = hx.certify(GAME, [[pyo.value(p) for p in mix] for mix in mixes])
    assert certificate.regret < 1e-9
    order = list(results.game_solution.to_dict())
    assert results.game_solution.payoffs == pytest.approx(certificate.payoffs[order])
    if ending == "big-M":
        assert certificate.payoffs[1] == pytest.approx(
            max(float(c[-2]) for c in Oracle(GAME).corners())
        )
    assert sorted(s.payoffs.sum() for s in hx.equilibria(hx.as_game(model))) == pytest.approx(
        sorted(s.payoffs.sum() for s in hx.equilibria(GAME))
    )


@pytest.mark.parametrize("ending", ENDINGS[:5])
@pytest.mark.parametrize("solver", ["hexa_yz", "hexa_slsm"])
def test_local_search_reports_the_models_own_objective(solver, ending):
    model, _ = typed(GAME, FEATURES, ending)
    results = pyo.SolverFactory(solver).solve(model)
    assert_all_holds(model)
    reached = (
        results.problem.upper_bound if model.goal.is_minimizing() else results.problem.lower_bound
    )
    assert reached == pytest.approx(pyo.value(model.goal), abs=1e-8)


def test_local_search_refuses_complementarity():
    with pytest.raises(hx.GameError, match=r"either\[0,0\].*hexa_nash"):
        pyo.SolverFactory("hexa_yz").solve(typed(GAME, (), "complementarity")[0])


def test_an_objective_on_the_big_m_models_binaries():
    model, _ = typed(BATTLE, ["slacks", "shuffled"], "big-M")
    model.goal.set_value(-sum(model.b.values()))
    pyo.SolverFactory("hexa_milp").solve(model)
    assert_all_holds(model)
    assert model.x[0, 0].value == 0.75


def test_a_big_m_that_is_too_small_is_a_side_constraint():
    model = hx.equilibrium_milp(BATTLE)
    model.del_component(model.no_regret)
    model.tight = pyo.Constraint(
        model.strategies, rule=lambda m, i, k: m.v[i] - m.payoff[i, k] <= 2.5 * (1 - m.best[i, k])
    )
    solution = pyo.SolverFactory("hexa_milp").solve(model).game_solution
    assert_all_holds(model)
    assert solution.payoffs.tolist() == [2, 1]


def without_phi(rule):
    names = ["stay", "go"]
    m = pyo.ConcreteModel()
    m.x, m.v = pyo.Var([0, 1], names, within=pyo.NonNegativeReals), pyo.Var([0, 1])
    m.sums = pyo.Constraint([0, 1], rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.goal = pyo.Objective(expr=m.v[0], sense=pyo.maximize)
    earned = {
        (i, name): BATTLE.blocks[i, 1 - i][k, k] * m.x[1 - i, name]
        for i in (0, 1)
        for k, name in enumerate(names)
    }
    m.pay = pyo.Expression(list(earned), initialize=earned)
    m.rows = pyo.ConstraintList()
    for pair in sorted(earned):
        m.rows.add(rule(m, earned, pair) <= m.v[pair[0]])
    return m


def test_rows_are_never_paired_by_their_order():
    with pytest.raises(hx.GameError, match="which of the rows in rows belongs to which strategy"):
        pyo.SolverFactory("hexa_milp").solve(without_phi(lambda m, earned, pair: earned[pair]))


def test_an_indexed_expression_pairs_rows():
    model = without_phi(lambda m, earned, pair: m.pay[pair])
    assert pyo.SolverFactory("hexa_milp").solve(model).game_solution.objective == 2
    assert model.x[0, "stay"].value == 1


@pytest.mark.parametrize("outlier", [-1e9, -1e15])
def test_an_outlier_does_not_hide_a_wrong_pairing(outlier):
    blocks = {pair: np.rint(block) for pair, block in hx.random_game([4, 4], seed=3).blocks.items()}
    blocks[0, 1][3] = outlier
    game = hx.PolymatrixGame(blocks)
    model = hx.build_model(game)
    rows = [model.best_response[i, k].expr for i in (0, 1) for k in (1, 0, 2, 3)]
    model.del_component(model.best_response)
    model.rows = pyo.Constraint(list(model.strategies), rule=lambda m, i, k: rows[4 * i + k])
    assert hx.as_game(model) == game


def test_one_sides_lp_is_solved_as_a_program_and_is_no_game():
    m = pyo.ConcreteModel()
    m.x, m.v = pyo.Var([0, 1], within=pyo.NonNegativeReals), pyo.Var()
    m.mix = pyo.Constraint(expr=m.x[0] + m.x[1] == 1)
    m.guarantee = pyo.Constraint([0, 1], rule=lambda m, k: m.x[k] - m.x[1 - k] >= m.v)
    m.goal = pyo.Objective(expr=m.v, sense=pyo.maximize)
    pyo.SolverFactory("hexa_nash").solve(m)
    assert (m.x[0].value, m.v.value) == (0.5, 0)
    with pytest.raises(hx.GameError, match="no finite game"):
        hx.as_game(m)
    with pytest.raises(hx.GameError, match=r"pyomo.kernel.*ConcreteModel"):
        pyo.SolverFactory("hexa_nash").solve(pmo.block())


def test_a_model_with_names_reads_back_with_them():
    game = hx.PolymatrixGame(
        {("Ann", "Bo"): BATTLE.blocks[0, 1], ("Bo", "Ann"): BATTLE.blocks[1, 0]},
        strategy_names=[["opera", "football"]] * 2,
        own={"Ann": [0, -0.5]},
    )
    for mutable in (False, True):
        model = hx.build_model(game, names=True, mutable=mutable)
        assert hx.as_game(model) == game
        found = pyo.SolverFactory("hexa_milp").solve(model).game_solution.to_dict()
        assert model.x["Ann", "football"].value == found["Ann"]["football"] == 1
    assert pyo.value(model.A["Bo", "Ann", "football", "football"]) == 3


def test_a_sum_may_be_scaled_by_a_number_whose_square_underflows():
    model = hx.build_model(BATTLE)
    for constraint in model.component_data_objects(pyo.Constraint):
        if constraint.equality:
            constraint.set_value(1e-200 * constraint.body == 1e-200)
    pyo.SolverFactory("hexa_nash").solve(model, start=[[0, 1], [0, 1]])
    assert [variable.value for variable in model.x.values()] == [0, 1, 0, 1]
