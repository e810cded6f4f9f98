"""Models in which something looks like evidence of the game, and is not."""

from fractions import Fraction

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements
from support import BATTLE

import pyomo_hexamatrix as hx


def best(model):
    return pyo.SolverFactory("hexa_milp").solve(model).game_solution


def test_an_earlier_objective_is_not_taken_for_the_phi_of_a_zero_sum_game():
    match = [[1, 0], [0, 1]]
    model = hx.build_model(hx.PolymatrixGame({(0, 1): match, (1, 0): match}))
    model.del_component(model.phi)
    model.welfare = pyo.Objective(expr=model.v[0] + model.v[1])
    model.welfare.deactivate()
    model.first = pyo.Objective(expr=model.v[0], sense=pyo.maximize)
    assert best(model).objective == 1
    assert len(list(hx.equilibria(hx.as_game(model)))) == 3


@pytest.mark.parametrize("is_listed", [False, True])
@pytest.mark.parametrize(("floor", "status"), [(-100, "optimal"), (0, "infeasible")])
def test_a_floor_is_not_taken_for_a_lone_strategys_row(floor, status, is_listed):
    m, pairs = pyo.ConcreteModel(), [(0, 0), (0, 1), (1, 0)]
    m.x, m.v = pyo.Var(pairs, within=pyo.NonNegativeReals), pyo.Var([0, 1])
    earned = {(0, 0): 2 * m.x[1, 0], (0, 1): m.x[1, 0], (1, 0): -3 * m.x[0, 0] - m.x[0, 1]}
    m.floor = pyo.Constraint(expr=m.v[1] >= floor)
    m.total = pyo.Constraint([0, 1], rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.best = pyo.ConstraintList() if is_listed else pyo.Constraint(pairs)
    for pair in pairs:
        if is_listed:
            m.best.add(earned[pair] <= m.v[pair[0]])
        else:
            m.best[pair] = earned[pair] <= m.v[pair[0]]
    phi = sum(m.x[pair] * earned[pair] for pair in pairs) - m.v[0] - m.v[1]
    m.phi = pyo.Objective(expr=phi, sense=pyo.maximize)
    assert best(m).status == status
    assert hx.solve(hx.as_game(m)).payoffs.tolist() == [2, -3]


def test_an_equation_on_p_leaves_it_two_strategies():
    m = pyo.ConcreteModel()
    m.p, m.q, m.v, m.w = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1)), pyo.Var(), pyo.Var()
    terms = [
        (m.p, m.v - 3 * m.q),
        (1 - m.p, m.v - 2 * (1 - m.q)),
        (m.q, m.w - 2 * m.p),
        (1 - m.q, m.w - 3 * (1 - m.p)),
    ]
    m.best = pyo.Constraint(range(4), rule=lambda m, k: terms[k][1] >= 0)
    m.phi = pyo.Objective(expr=sum(share * slack for share, slack in terms))
    m.phi.deactivate()
    m.welfare = pyo.Objective(expr=m.v + m.w, sense=pyo.maximize)
    m.one, m.other = pyo.Constraint(expr=m.p == 0.2), pyo.Constraint(expr=m.q == 0.2)
    assert (best(m).status, hx.as_game(m).sizes) == ("infeasible", (2, 2))


def test_a_linear_phi_reports_its_own_value():
    model = hx.build_model(
        hx.PolymatrixGame({(0, 1): [[3, 0], [0, 1]], (1, 0): [[-3, 0], [0, -1]]})
    )
    model.phi.deactivate()
    model.cost = pyo.Objective(expr=model.v[0] + model.v[1] + 10)
    assert best(model).objective == 10
    assert pyo.check_optimal_termination(pyo.SolverFactory("hexa_nash").solve(model))


def test_a_limit_that_was_infinite_is_read_again():
    model, solver = hx.build_model(BATTLE), pyo.SolverFactory("hexa_milp")
    model.cap = pyo.Param(mutable=True, initialize=float("inf"))
    model.capped = pyo.Constraint(expr=model.v[1] <= model.cap)
    assert solver.solve(model).game_solution.payoffs.tolist() == [1, 3]
    model.cap = 2
    assert solver.solve(model).game_solution.payoffs.tolist() == [2, 1]


def test_a_domain_that_has_grown_is_read_again():
    model = hx.build_model(BATTLE)
    model.phi.deactivate()
    model.sizes = pyo.Set(initialize=[0, 1, 2])
    model.size = pyo.Var(within=model.sizes)
    model.goal = pyo.Objective(expr=model.v[0] + model.size, sense=pyo.maximize)
    solver = pyo.SolverFactory("hexa_milp")
    assert solver.solve(model).game_solution.objective == 4
    model.sizes.add(3)
    assert solver.solve(model).game_solution.objective == 5


@pytest.mark.parametrize("place", ["in the model", "in its parent"])
def test_a_constant_that_has_gained_a_variable_is_read_again(place):
    parent = pyo.ConcreteModel()
    parent.game = model = hx.build_model(BATTLE)
    host = model if place == "in the model" else parent
    host.area = pyo.Expression(expr=4)
    model.cap = pyo.Constraint(expr=model.v[1] <= pyo.sqrt(host.area))
    solver = pyo.SolverFactory("hexa_milp")
    assert solver.solve(model).game_solution.objective == 3
    host.area.set_value(4 + 100 * model.x[0, 1])  # This is still 4 at the loaded point.
    with pytest.raises(hx.GameError, match="cap is not linear"):
        solver.solve(model)


def test_a_report_that_has_come_to_depend_on_itself_is_read_again():
    model = hx.build_model(BATTLE)
    model.y = pyo.Var()
    model.exponent = pyo.Expression(expr=model.v[0])
    model.report = pyo.Constraint(expr=model.y == pyo.exp(model.exponent))
    solver = pyo.SolverFactory("hexa_milp")
    assert solver.solve(model).game_solution.status == "optimal"
    model.exponent.set_value(model.y)
    with pytest.raises(hx.GameError, match="report is not linear"):
        solver.solve(model)


@pytest.mark.parametrize(
    ("low", "high", "lead"),
    [
        (0, 2, 2),
        (10**17, 10**17 + 2, 2),
        (1, 1 + Fraction(2, 10**25), Fraction(2, 10**25)),
        (1e23, 1.00000000000001e23, 10**9),
    ],
)
@pytest.mark.parametrize(("share", "status"), [(1, "optimal"), (Fraction(999, 1000), "infeasible")])
def test_a_big_m_is_compared_with_the_exact_payoffs(low, high, lead, share, status):
    """Strategy 0 is always behind by `lead`, so any smaller big-M leaves no feasible point."""
    m = two_players()
    pairs = m.x.index_set()
    m.played = pyo.Var(pairs, within=pyo.Binary)
    m.payoffs = pyo.Param([0, 1], initialize={0: low, 1: high}, mutable=True, within=pyo.Any)
    m.big_m = pyo.Param(initialize=share * lead, mutable=True, within=pyo.Any)

    def slack(i, k):
        return m.v[i] - m.payoffs[k] * m.x[1 - i, 0] - m.payoffs[k] * m.x[1 - i, 1]

    m.best = pyo.Constraint(pairs, rule=lambda m, i, k: slack(i, k) >= 0)
    m.only = pyo.Constraint(pairs, rule=lambda m, i, k: m.x[i, k] <= m.played[i, k])
    m.tight = pyo.Constraint(
        pairs, rule=lambda m, i, k: slack(i, k) <= m.big_m * (1 - m.played[i, k])
    )
    assert best(m).status == status


@pytest.mark.parametrize("mutable", [False, True])
def test_a_built_model_keeps_the_exact_payoffs_of_a_player_with_no_block(mutable):
    own = [Fraction(1, 30001) + Fraction(1, 10**25), Fraction(1, 30001)]
    game = hx.PolymatrixGame({(0, 1): [[1, 0], [0, 2]]}, own=[[0, 0], own])
    assert best(hx.build_model(game, mutable=mutable)).exact() == ((1, 0), (1, 0))


def two_players(strategies=(0, 1)):
    m = pyo.ConcreteModel()
    m.x, m.v = pyo.Var([0, 1], strategies, within=pyo.NonNegativeReals), pyo.Var([0, 1])
    m.total = pyo.Constraint([0, 1], rule=lambda m, i: sum(m.x[i, :]) == 1)
    return m


def test_the_phi_of_an_earlier_game_does_not_overrule_the_indices():
    m = two_players()
    m.best = pyo.Constraint(m.x.index_set(), rule=lambda m, i, k: m.x[1 - i, 1 - k] <= m.v[i])
    matched = sum(m.x[i, k] * m.x[1 - i, k] for i, k in m.x)
    m.earlier = pyo.Objective(expr=matched - m.v[0] - m.v[1], sense=pyo.maximize)
    m.earlier.deactivate()
    with pytest.raises(hx.GameError, match="disagree about which of the rows in best"):
        best(m)


def test_an_earlier_total_cost_is_no_phi_as_it_is_minimized():
    m = pyo.ConcreteModel()
    m.p, m.q, m.c, m.d = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1)), pyo.Var(), pyo.Var()
    m.rows = pyo.ConstraintList()
    for cost, load in ((m.c, m.q), (m.c, 1 - m.q), (m.d, 1 - m.p), (m.d, m.p)):
        m.rows.add(cost <= 10 + 4 * load)
    m.earlier = pyo.Objective(expr=m.c + m.d)
    m.earlier.deactivate()
    with pytest.raises(hx.GameError, match="Nothing in the model says"):
        best(m)


@pytest.mark.parametrize("place", ["model", "block", "numbered", "defined", "named alike"])
def test_a_choice_of_the_users_own_is_no_player(place):
    m = hx.build_model(hx.PolymatrixGame({(0, 1): [[4, 0], [0, 1]], (1, 0): [[2, 0], [0, 6]]}))
    m.phi.deactivate()
    m.city = pyo.Block()
    host = m.city if place in ("block", "named alike") else m
    names = {"numbered": ("site2", "peak2"), "named alike": ("x", "v")}.get(place, ("site", "peak"))
    site, peak = pyo.Var([0, 1], within=pyo.Binary), pyo.Var()
    host.add_component(names[0], site)
    host.add_component(names[1], peak)
    host.one = pyo.Constraint(expr=site[0] + site[1] == 1)
    host.crowd = pyo.Constraint([0, 1], rule=lambda _, k: peak >= m.x[0, k] + m.x[1, k])
    rent = 10 * site[0]
    if place == "defined":
        m.rent = pyo.Var()
        m.rent_is = pyo.Constraint(expr=m.rent == rent)
        rent = m.rent
    m.goal = pyo.Objective(expr=m.v[1] + rent - peak, sense=pyo.maximize)
    if place == "named alike":
        with pytest.raises(hx.GameError, match="crowd"):
            best(m)
    else:
        assert best(m).objective == 14


def drivers(toll):
    m = two_players()
    m.toll = pyo.Var([0, 1], within=pyo.Binary)

    def quickest(m, i, k):
        delay = 10 + 4 * k + 2 * m.x[1 - i, k] + toll * m.toll[k]
        return complements(m.x[i, k] >= 0, delay >= m.v[i])

    m.quickest = Complementarity(m.x.index_set(), rule=quickest)
    return m


def test_a_designer_who_need_not_respond_best_is_no_player():
    m = drivers(toll=7)
    m.one = pyo.Constraint(expr=m.toll[0] + m.toll[1] == 1)
    m.peak = pyo.Var()
    m.crowd = pyo.Constraint([0, 1], rule=lambda m, k: m.peak >= m.x[0, k] + m.x[1, k])
    m.goal = pyo.Objective(expr=m.peak)
    with pytest.raises(hx.GameError, match="crowd"):
        best(m)


def test_a_limit_does_not_stand_in_for_a_deactivated_complementarity():
    m = drivers(toll=0)
    m.quickest[0, 1].deactivate()
    m.limit = pyo.Constraint(expr=m.v[0] <= 30)
    with pytest.raises(hx.GameError, match=r"Deactivated: quickest\[0,1\]"):
        best(m)


def test_an_expression_indexed_by_a_rivals_strategies_is_no_evidence():
    m = two_players()
    m.dives = pyo.Expression([0, 1], rule=lambda m, side: m.x[1, side])
    m.kicks = pyo.Expression([0, 1], rule=lambda m, side: m.x[0, side])
    m.rows = pyo.ConstraintList()
    for side in (0, 1):
        m.rows.add(m.dives[1 - side] <= m.v[0])
        m.rows.add(m.kicks[side] <= m.v[1])
    with pytest.raises(hx.GameError, match="Nothing in the model says"):
        best(m)


def test_a_second_set_of_indexed_rows_is_not_preferred_for_its_names():
    m, dilemma = two_players(), [[3, 0], [5, 1]]

    def payoff(i, k):
        return sum(dilemma[k][reply] * m.x[1 - i, reply] for reply in (0, 1))

    m.first = pyo.Constraint([0, 1], rule=lambda m, k: payoff(0, k) <= m.v[0])
    m.second = pyo.Constraint([0, 1], rule=lambda m, k: payoff(1, k) <= m.v[1])
    m.worst = pyo.Var([0, 1])
    m.floor = pyo.Constraint(m.x.index_set(), rule=lambda m, i, k: m.worst[i] <= payoff(i, k))
    with pytest.raises(hx.GameError, match="floor, first, second"):
        best(m)


def test_names_from_1_are_not_matched_with_indices_from_0():
    m = pyo.ConcreteModel()
    m.x1, m.x2, m.x3 = mixes = [pyo.Var([0, 1], within=pyo.NonNegativeReals) for _ in range(3)]
    m.v, m.totals = pyo.Var(range(3)), pyo.ConstraintList()
    for mix in mixes:
        m.totals.add(mix[0] + mix[1] == 1)
    m.best = pyo.Constraint(range(3), [0, 1], rule=lambda m, i, k: mixes[i - 1][k] <= m.v[i])
    with pytest.raises(hx.GameError, match="Nothing in the model says"):
        best(m)


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers, pyo.Binary])
def test_a_bound_above_the_domains_floor_binds_a_blocks_player(domain):
    m = pyo.ConcreteModel()
    m.firm = pyo.Block([0, 1])
    for firm in m.firm.values():
        firm.q = pyo.Var(within=domain, bounds=(1, 5))
    for i, firm in m.firm.items():
        firm.cost = pyo.Objective(expr=firm.q * (1 + m.firm[1 - i].q))
    assert pyo.SolverFactory("hexa_nash").solve(m).game_solution.is_equilibrium
    assert [firm.q.value for firm in m.firm.values()] == [1, 1]
