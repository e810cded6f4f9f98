"""Markets that were solved on paper."""

import inspect
import pickle
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from market_models import Cournot, from_arrays
from pyomo.contrib.solver.common.factory import SolverFactory as ModernFactory
from pyomo.mpec import Complementarity, complements
from support import CtrlCAtLine, needs

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.markets.verdicts.certificate import SMALL_MARKET

BACKENDS = ["highs", "gurobi_direct", "cplex_direct", "cyipopt", "glpk"]
# With three variables for each, a market is too large for the exact search.
HOURS = SMALL_MARKET // 3 + 1


def solve(model, **options):
    return pyo.SolverFactory("hexa_nash").solve(model, **options).game_solution


def duopoly(firms=2):
    """The price is 10 - 5 Q, and a unit costs 1. Each of n firms sells 9 / (5 (n + 1))."""
    m = pyo.ConcreteModel()
    m.intercept = pyo.Param(initialize=10, mutable=True)
    m.slope = pyo.Param(initialize=5, mutable=True)
    m.firm = pyo.Block(range(firms))
    for firm in m.firm.values():
        firm.q = pyo.Var(within=pyo.NonNegativeReals)
    m.total = pyo.Expression(expr=sum(firm.q for firm in m.firm.values()))
    for firm in m.firm.values():
        margin = m.intercept - m.slope * m.total - 1
        firm.profit = pyo.Objective(expr=firm.q * margin, sense=pyo.maximize)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def capped():
    """Each sells 1/2, at a marginal profit of 9 - 15/2."""
    m = duopoly()
    m.limit = pyo.Param(initialize=1, mutable=True)
    m.cap = pyo.Constraint(expr=m.total <= m.limit)
    return m


def price_takers(condition, **price):
    """Sellers of 50 at 10 and at 30, and buyers of 40 at 60 and of 30 at 40. It clears at 30."""
    m = pyo.ConcreteModel()
    m.price = pyo.Var(**price)
    m.trader = pyo.Block(range(4))
    offers = [(10, 50, 1), (30, 50, 1), (60, 40, -1), (40, 30, -1)]
    excess = 0
    for trader, (worth, most, side) in zip(m.trader.values(), offers, strict=True):
        trader.q = pyo.Var(bounds=(0, most))
        trader.gain = pyo.Objective(expr=side * (m.price - worth) * trader.q, sense=pyo.maximize)
        excess += side * trader.q
    m.clearing = condition(m.price, excess)
    return m


def sales(model):
    return [firm.q.value for firm in model.firm.values()]


@pytest.mark.parametrize("firms", [1, 2, 7, 150])
def test_cournot(firms):
    model = duopoly(firms)
    solution = solve(model)
    share = Fraction(9, 5 * (firms + 1))
    assert solution.status == "optimal"
    assert sales(model) == pytest.approx([float(share)] * firms, rel=1e-14)
    assert solution.exact() == ((share,),) * firms
    assert solution.payoffs == pytest.approx([float(5 * share**2)] * firms, rel=1e-13)


def test_the_solution_in_each_form():
    solution = pickle.loads(pickle.dumps(solve(capped())))
    assert solution.to_dict() == {0: {"firm[0].q": 0.5}, 1: {"firm[1].q": 0.5}}
    assert solution.plans == ([(1, {"firm[0].q": 0.5})], [(1, {"firm[1].q": 0.5})])
    assert solution.to_frame().values.tolist()[1] == [1, "firm[1].q", 0.5, 2]
    assert solution.exact() == ((Fraction(1, 2),),) * 2
    assert solution.prices == {"cap": 1.5}
    assert "variational" in solution.message
    assert repr(solution).split()[-6:] == ["2", "firm[1].q:", "0.5", "prices", "cap:", "1.5"]
    assert "<td>cap: 1.5</td>" in solution._repr_html_()


def test_a_constraint_in_a_block_binds_that_player_alone():
    model = duopoly()
    model.firm[0].yields = pyo.Constraint(expr=model.total <= 1)
    solution = solve(model)
    assert sales(model) == [0.2, 0.8]
    assert model.dual[model.firm[0].yields] == 3
    assert "variational" not in solution.message


def between(least, most):
    model = duopoly()
    model.least = pyo.Param(initialize=least, mutable=True)
    model.most = pyo.Param(initialize=most, mutable=True)
    model.range = pyo.Constraint(expr=(model.least, model.total, model.most))
    return model


@pytest.mark.parametrize("backend", [None, "highs"])
@pytest.mark.parametrize(
    ("least", "most", "price"), [(0, 1, 1.5), (1, 1, 1.5), (1, 2, 0), (2, 2, -6), (2, 3, -6)]
)
def test_a_two_sided_constraint_has_one_price(least, most, price, backend):
    """At a total of Q, a firm's marginal profit is 9 - 7.5 Q."""
    model = between(least, most)
    assert solve(model, backend=backend).prices == {"range": price}
    assert model.dual[model.range] == price


@pytest.mark.parametrize("earlier_intercept", [1e6, 1e13, 1e17])
def test_an_earlier_huge_price_leaves_no_rounding_in_the_next(earlier_intercept):
    model = between(1, 1)
    solver = pyo.SolverFactory("hexa_nash")
    model.intercept = earlier_intercept
    solver.solve(model)
    model.intercept = 5.2
    assert solver.solve(model).game_solution.prices == {"range": -3.3}
    assert model.dual[model.range] == -3.3


def test_a_lone_player_whose_equation_looks_like_a_mix():
    """It picks x = 5 + p / 4, and demand is 10 - p."""
    m = pyo.ConcreteModel()
    m.price = pyo.Var()
    m.firm = firm = pyo.Block()
    firm.x = pyo.Var(within=pyo.NonNegativeReals)
    firm.y = pyo.Var(within=pyo.NonNegativeReals)
    firm.split = pyo.Constraint(expr=firm.x + firm.y == 10)
    firm.cost = pyo.Objective(expr=firm.x**2 + firm.y**2 - m.price * firm.x)
    m.clearing = Complementarity(expr=complements(m.price >= 0, firm.x >= 10 - m.price))
    assert solve(m).prices == {"price": 4}
    assert (firm.x.value, firm.y.value) == (6, 4)


CLEARINGS = {
    "two inequalities": lambda p, excess: complements(p >= 0, excess >= 0),
    "the other way round": lambda p, excess: complements(-excess <= 0, 2 * p >= 0),
    "an equation": lambda p, excess: complements(p, excess == 0),
    "an equation, negated": lambda p, excess: complements(-excess == 0, p),
    "a range": lambda p, excess: complements(pyo.inequality(0, p, 100), excess),
    "a ceiling": lambda p, excess: complements(p <= 100, excess <= 0),
}


@pytest.mark.parametrize("bounds", [(None, None), (0, 100), (5, None)])
@pytest.mark.parametrize("form", CLEARINGS)
def test_a_clearing_price(form, bounds):
    model = price_takers(
        lambda *sides: Complementarity(expr=CLEARINGS[form](*sides)), bounds=bounds
    )
    assert solve(model).prices == {"price": 30}
    assert [trader.q.value for trader in model.trader.values()] == [50, 20, 40, 30]


def test_a_range_caps_a_price_and_a_bound_does_not():
    def with_range(p, excess):
        return Complementarity(expr=complements(pyo.inequality(0, p, 20), excess))

    def one_sided(p, excess):
        return Complementarity(expr=complements(p >= 0, excess >= 0))

    assert solve(price_takers(with_range)).prices == {"price": 20}
    assert solve(price_takers(one_sided, bounds=(0, 20))).status == "infeasible"
    assert solve(price_takers(one_sided, bounds=(45, None))).status == "infeasible"


def test_linear_players_share_a_capacity():
    model = duopoly()
    model.slope = 0
    model.cap = pyo.Constraint(expr=model.total <= 1)
    model.again = pyo.Constraint(expr=2 * model.total <= 2)
    assert sum(share for (share,) in solve(model).exact()) == 1
    assert model.dual[model.cap] + 2 * model.dual[model.again] == pytest.approx(9)


def test_linear_players_need_no_bounds_where_their_objectives_limit_them():
    model = duopoly()
    model.slope, model.intercept = 0, 0.5
    assert solve(model).is_equilibrium
    assert sales(model) == [0, 0]


def conditions():
    m = pyo.ConcreteModel()
    m.q = pyo.Var([0, 1], within=pyo.NonNegativeReals)
    m.price = pyo.Var(within=pyo.NonNegativeReals)
    m.demand = pyo.Constraint(expr=10 - 5 * (m.q[0] + m.q[1]) == m.price)
    m.best = Complementarity(
        [0, 1], rule=lambda m, i: complements(m.q[i] >= 0, 1 + 5 * m.q[i] >= m.price)
    )
    return m


def test_conditions_alone():
    model = conditions()
    model.nothing = pyo.Objective(expr=0)
    solution = solve(model)
    assert solution.to_dict() == {"model": {"q[0]": 0.6, "q[1]": 0.6, "price": 4}}
    assert solution.exact() == ((Fraction(3, 5), Fraction(3, 5), 4),)


def test_a_condition_between_two_expressions():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.line = pyo.Constraint(expr=m.x + m.y == 3)
    m.either = Complementarity(expr=complements(m.x - m.y >= 1, m.x + 2 * m.y <= 9))
    solve(m)
    assert (m.x.value, m.y.value) == (2, 1)


RELATIONS = [
    lambda x, y: x <= 0.3,
    lambda x, y: -x >= -0.3,
    lambda x, y: x >= 0.9,
    lambda x, y: x == 0.3,
    lambda x, y: pyo.expr.EqualityExpression((0.3, x)),
    lambda x, y: x <= y - 1.7,
    lambda x, y: x >= y - 1.1,
    lambda x, y: y - 1.7 == x,
    lambda x, y: pyo.inequality(0.9, x, 5),
    lambda x, y: pyo.inequality(-5, x, 0.3),
]


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
@pytest.mark.parametrize("relation", RELATIONS)
def test_duals_have_the_signs_that_highs_gives(relation, sense):
    model = duopoly()
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    firm = model.firm[0]
    firm.y = pyo.Var(bounds=(2, 2))
    firm.extra = pyo.Var(bounds=(0, 1))
    firm.row = pyo.Constraint(expr=relation(firm.q, firm.y))
    firm.profit.set_value(-int(sense) * (firm.profit.expr + 3 * firm.extra))
    firm.profit.sense = sense
    solve(model)
    ours = model.dual[firm.row], model.rc[firm.extra]
    model.firm[1].q.fix()
    model.firm[1].profit.deactivate()
    pyo.SolverFactory("highs").solve(model)
    assert ours[0] != 0
    assert ours == pytest.approx((model.dual[firm.row], model.rc[firm.extra]), rel=1e-5)


CHANGES = {
    "a linear Param": lambda m: m.intercept.set_value(7),
    "a quadratic Param": lambda m: m.slope.set_value(12),
    "a Param that becomes 0": lambda m: m.slope.set_value(0),
    "a limit": lambda m: m.limit.set_value(0.7),
    "a limit that goes": lambda m: m.limit.set_value(float("inf")),
    "a bound": lambda m: m.firm[0].q.setub(0.1),
    "a fixing": lambda m: m.firm[0].q.fix(0.1),
    "a constraint that goes": lambda m: m.cap.deactivate(),
    "a named expression": lambda m: m.total.set_value(2 * m.firm[0].q + m.firm[1].q),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_second_solve_sees_every_change(change):
    model = capped()
    fresh = capped()
    solver = pyo.SolverFactory("hexa_nash")
    solver.solve(model)
    CHANGES[change](model)
    CHANGES[change](fresh)
    again = solver.solve(model).game_solution
    assert sum(again.payoffs) == pytest.approx(sum(solve(fresh).payoffs))
    assert sum(sales(model)) == pytest.approx(sum(sales(fresh)))
    assert sales(model) != [0.5, 0.5] or change == "a Param that becomes 0"


def test_a_small_change_of_a_param_is_neither_read_nor_searched_again():
    model = Cournot(4, 50).model()
    solver = pyo.SolverFactory("hexa_nash")
    first = solver.solve(model).game_solution
    model.tax = 0.01
    second = solver.solve(model).game_solution
    assert second.is_equilibrium
    assert second.subproblems < first.subproblems / 3
    assert second._origin.market.structure is first._origin.market.structure
    assert second.payoffs == pytest.approx(solve(model).payoffs, rel=1e-12)


def test_a_param_that_spoils_concavity_is_noticed():
    model = capped()
    solver = pyo.SolverFactory("hexa_nash")
    solver.solve(model)
    model.slope = -1
    with pytest.raises(hx.GameError, match="not concave"):
        solver.solve(model)


def coordination():
    """Not monotone. Both at -1, both at 0 and both at 1 are equilibria."""
    problem = dict(sizes=[1, 1], G=[[1, -2], [-2, 1]], c=[0, 0], A=[], b=[])
    return from_arrays(problem | dict(lower=[-1, -1], upper=[1, 1]))


@pytest.mark.parametrize("start", [-1, 0, 1])
def test_a_warm_start_picks_among_equilibria(start):
    model, x = coordination()
    for variable in x:
        variable.value = start
    solve(model, warmstart=True)
    assert [variable.value for variable in x] == [start, start]


def test_public_goods_on_a_large_network():
    rng = np.random.default_rng(0)
    size = 400
    links = np.triu(rng.random((size, size)) < 6 / size, 1)
    links = links | links.T
    m = pyo.ConcreteModel()
    m.node = pyo.Block(range(size))
    for node in m.node.values():
        node.x = pyo.Var(within=pyo.NonNegativeReals)
    for i, node in m.node.items():
        around = sum(m.node[j].x for j in np.flatnonzero(links[i]).tolist())
        node.gain = pyo.Objective(expr=node.x * (node.x / 2 + 0.9 * around - 1))
    assert solve(m).is_equilibrium
    x = np.array([node.x.value for node in m.node.values()])
    assert x == pytest.approx(np.maximum(1 - 0.9 * links @ x, 0), abs=1e-13)


def many_hours(cost):
    """Too large to be solved in fractions. The seller has no limit, so the price is its cost."""
    m = pyo.ConcreteModel()
    hours = range(HOURS)
    m.price = pyo.Var(hours)
    m.seller, m.buyer = pyo.Block(), pyo.Block()
    m.seller.q = pyo.Var(hours, within=pyo.NonNegativeReals)
    m.buyer.q = pyo.Var(hours)
    m.seller.cost = pyo.Objective(expr=sum((cost - m.price[t]) * m.seller.q[t] for t in hours))
    m.buyer.cost = pyo.Objective(
        expr=sum(q * (m.price[t] - 10 - t + 1.5 * q) for t, q in m.buyer.q.items())
    )
    m.clearing = Complementarity(
        hours, rule=lambda m, t: complements(m.price[t] >= 0, m.seller.q[t] >= m.buyer.q[t])
    )
    return m


def test_unbounded_linear_variables_in_a_large_market():
    solution = solve(many_hours(0.1))
    assert set(solution.prices.values()) == {0.1}
    assert solution.exact()[0] == tuple(Fraction(99 + 10 * t, 30) for t in range(HOURS))


def assert_gains_up_to(most, model, variable):
    """A tiny margin takes the variable to its limit. With none, there is no equilibrium."""
    if most is None:
        assert solve(model).status == "infeasible"
    else:
        assert solve(model).is_equilibrium
        assert variable.value == most


@pytest.mark.parametrize("most", [None, 1e15])
def test_a_gain_in_the_last_digit_is_not_lost_in_a_large_market(most):
    model = many_hours(1)
    model.seller.bet = pyo.Var(bounds=(0, most))
    model.buyer.odds = pyo.Var(bounds=(1.00000000000001, 2))
    model.buyer.cost.expr += model.buyer.odds
    model.seller.cost.expr += model.seller.bet * (1 - model.buyer.odds)
    assert_gains_up_to(most, model, model.seller.bet)


@pytest.mark.parametrize("weight", [1, 2**0.5])
@pytest.mark.parametrize("others", [0, 125])
@pytest.mark.parametrize("most", [None, 1e20])
def test_huge_values_do_not_drown_a_contradiction(weight, others, most):
    m = pyo.ConcreteModel()
    m.p, m.q = pyo.Var(bounds=(0, most)), pyo.Var(bounds=(0, most))
    m.out = Complementarity(expr=complements(m.p >= 0, weight * (m.p - m.q) >= 3))
    m.back = Complementarity(expr=complements(m.q >= 0, weight * (m.q - m.p) >= -2))
    m.x = pyo.Var(range(others))
    m.rest = Complementarity(range(others), rule=lambda m, k: complements(m.x[k] >= 0, m.x[k] >= 1))
    assert solve(m).status == "infeasible"
    m.p.value = m.q.value = 1e20
    assert solve(m, warmstart=True).status == "infeasible"


@pytest.mark.parametrize("most", [None, 1e12, 1e20])
def test_efforts_on_a_ring_at_the_critical_synergy(most):
    m = pyo.ConcreteModel()
    size = 130
    m.worker = pyo.Block(range(size))
    for worker in m.worker.values():
        worker.x = pyo.Var(bounds=(0, most))
    for i, worker in m.worker.items():
        around = m.worker[(i - 1) % size].x + m.worker[(i + 1) % size].x
        worker.cost = pyo.Objective(expr=worker.x * (worker.x - around - 2))
    solution = solve(m)
    assert (solution.status == "infeasible") == (most is None)
    assert m.worker[0].x.value == (most if solution.is_equilibrium else None)


@pytest.mark.parametrize("most", [None, 1e12])
def test_a_typed_margin_is_not_pushed_into_a_rivals_rounding(most):
    model = many_hours(1)
    model.seller.x, model.buyer.y = x, y = pyo.Var(bounds=(0, most)), pyo.Var()
    model.seller.row = pyo.Constraint(expr=x + y >= 10000002)
    model.buyer.row = pyo.Constraint(expr=y >= 10000001)
    model.seller.cost.expr -= x * (10000001 * y - 100000020000000)
    model.buyer.cost.expr += y
    assert_gains_up_to(most, model, x)


def test_a_second_solve_sees_a_variable_change_hands():
    model = duopoly()
    solver = pyo.SolverFactory("hexa_nash")
    one, other = model.firm.values()
    sold = other.q
    other.spare = pyo.Var(bounds=(0, 1))
    other.profit.expr -= other.spare
    solver.solve(model)
    for component in other.profit, other.spare:
        other.del_component(component)
        (other if component.ctype is pyo.Objective else one).add_component("moved", component)
    assert list(solver.solve(model).game_solution.to_dict()[1]) == [sold.name]


def test_a_param_may_be_a_switch():
    model = duopoly()
    model.is_taxed = pyo.Param(initialize=True, mutable=True, within=pyo.Boolean)
    for firm in model.firm.values():
        firm.profit.expr -= 6 * model.is_taxed * firm.q
    solve(model)
    assert sales(model) == [0.2, 0.2]


def test_a_constraint_inside_a_complementarity_is_refused():
    model = conditions()
    model.best[0].extra = pyo.Constraint(expr=model.q[0] <= 0.1)
    with pytest.raises(hx.GameError, match=r"best\[0\].extra"):
        solve(model)


def test_a_dual_that_is_not_unique_is_the_smallest():
    model = duopoly()
    model.firm[0].yields = pyo.Constraint(expr=model.total <= 0.9)
    solve(model)
    assert (sales(model), model.dual[model.firm[0].yields]) == ([0, 0.9], 4.5)


def test_linear_players_who_share_nothing_get_duals_too():
    model = duopoly()
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    one, other = model.firm.values()
    one.room = pyo.Constraint(expr=2 * one.q <= 4)
    other.q.setub(5)
    one.profit.set_value(one.q * (2 + other.q))
    other.profit.set_value(other.q * (8 + one.q))
    assert solve(model).exact() == ((1,), (1,))
    assert (model.dual[one.room], model.rc[other.q]) == (3.5, 10)


def test_a_param_may_choose_between_objectives():
    model = duopoly()
    solver = pyo.SolverFactory("hexa_nash")
    for firm in model.firm.values():
        firm.profit.expr = pyo.Expr_if(model.slope >= 1, firm.profit.expr, -((firm.q - 7) ** 2))
    for slope, expected in (5, 0.6), (0.5, 7):
        model.slope = slope
        solver.solve(model)
        assert sales(model) == [expected] * 2


def test_a_typed_limit_is_allowed_no_rounding():
    model = duopoly()
    model.floor = pyo.Constraint(expr=model.total >= 1.00000000000001)
    model.cap = pyo.Constraint(expr=model.total <= 1)
    assert solve(model).status == "infeasible"


@pytest.mark.parametrize("build", [capped, lambda: Cournot(3, 60).model()])
def test_contradictory_constraints_are_named(build):
    model = build()
    variables = list(model.component_data_objects(pyo.Var))
    model.much = pyo.Constraint(expr=sum(variables) >= 1e6)
    solution = solve(model)
    assert (solution.status, solution.strategies) == ("infeasible", ())
    assert "much" in solution.message
    assert variables[0].value is None


def test_players_who_spur_each_other_on_have_no_equilibrium():
    problem = dict(sizes=[1, 1], G=[[1, -2], [-2, 1]], c=[-1, -1], A=[], b=[])
    model, _ = from_arrays(problem | dict(lower=[0, 0], upper=[None, None]))
    assert solve(model).status == "infeasible"


def with_a_bet():
    """The rival always wants to be in, and the seller's gain has no limit once it is."""
    model = many_hours(1)
    model.seller.bet = pyo.Var(within=pyo.NonNegativeReals)
    model.buyer.is_in = pyo.Var(bounds=(0, 1))
    model.buyer.cost.expr -= model.buyer.is_in
    model.seller.cost.expr -= model.seller.bet * model.buyer.is_in
    return model


def test_a_small_part_of_a_large_market_is_settled_exactly():
    solution = solve(with_a_bet())
    assert solution.status == "infeasible"
    assert set(solution.conflict) == {"seller.bet", "buyer.is_in"}


def test_a_large_connected_market_may_be_left_undecided():
    model = with_a_bet()
    model.idle = pyo.Constraint(expr=sum(model.component_data_objects(pyo.Var)) >= -1e6)
    solution = solve(model)
    assert solution.message == "No equilibrium was found, and none was disproved."
    assert (solution.status, model.seller.bet.value) == ("error", None)


def with_second_plant(m, cost):
    firm = m.firm[0]
    firm.r = pyo.Var(bounds=(0, 1))
    firm.profit.expr -= cost(firm.q, firm.r)


REFUSED = {
    r"firm\[0\] is not concave in firm\[0\].q": lambda m: m.slope.set_value(-1e-30),
    r"not concave in firm\[0\].r, firm\[0\].q": lambda m: with_second_plant(m, lambda q, r: q * r),
    "misses by a hair": lambda m: with_second_plant(
        m, lambda q, r: 5 * r**2 + 10.0000000000001 * q * r
    ),
    r"gain of firm\[.\] is unbounded": lambda m: m.slope.set_value(0),
    r"firm\[1\].q must be whole, and the objective firm\[0\].profit multiplies": lambda m: setattr(
        m.firm[1].q, "domain", pyo.Integers
    ),
    r"complements\(tax >= 0, supply >= demand\)": lambda m: (
        m.add_component("tax", pyo.Var()),
        with_second_plant(m, lambda q, r: m.tax * r),
    ),
    r"firm\[0\].c is inside the Block": lambda m: m.firm[0].add_component(
        "c", Complementarity(expr=complements(m.firm[0].q >= 0, m.total >= 1))
    ),
    "c sets no price": lambda m: m.add_component(
        "c", Complementarity(expr=complements(m.firm[0].q >= 0, m.total >= 1))
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_cause(cause):
    model = duopoly()
    REFUSED[cause](model)
    with pytest.raises(hx.GameError, match=cause):
        solve(model)
    assert sales(model) == [None, None]


def test_the_edge_of_concavity_is_accepted():
    model = duopoly()
    with_second_plant(model, lambda q, r: 5 * r**2 + 10 * q * r)
    assert solve(model).is_equilibrium
    assert sales(model) == [0.6, 0.6]


@pytest.mark.parametrize("build", [duopoly, conditions])
def test_other_doors_point_to_nash(build):
    with pytest.raises(hx.GameError, match="hexa_nash"):
        pyo.SolverFactory("hexa_yz").solve(build())
    with pytest.raises(hx.GameError, match="hexa_nash"):
        hx.as_game(build())


@pytest.mark.parametrize("backend", BACKENDS)
def test_backends_agree_with_the_default(backend):
    needs(backend)
    market = Cournot(3, 4)
    model = market.model()
    solver = pyo.SolverFactory("hexa_nash")
    for tax in (0, 20):
        model.tax = tax
        solution = solver.solve(model, backend=backend).game_solution
        expected = solve(model)
        assert solution.is_equilibrium
        assert np.array(solution.strategies) == pytest.approx(np.array(expected.strategies))
        assert solution.prices == pytest.approx(expected.prices)
    assert solve(conditions(), backend=backend).exact() == solve(conditions()).exact()
    assert solve(coordination()[0], backend=backend).is_equilibrium


def test_a_backend_that_fails_is_not_replaced():
    options = {"qp_iteration_limit": 0, "time_limit": 0.0, "presolve": "off"}
    assert not solve(Cournot(3, 9).model(), backend="highs", backend_options=options).is_equilibrium


def test_limits_keep_the_best_point():
    model = Cournot(3, 20).model()
    solution = solve(model, max_iterations=3)
    assert (solution.status, solution.is_equilibrium) == ("maxIterations", False)
    assert model.firm[0].sales[0].value == solution.strategies[0][0]
    assert solve(model, time_limit=0).status == "maxTimeLimit"
    with pytest.raises(hx.GameError, match="no equilibrium to make exact"):
        solution.exact()


def test_an_equilibrium_that_a_limit_leaves_unjudged_is_not_denied():
    model = duopoly()
    for firm in model.firm.values():
        firm.q.value = 0.6
    solution = solve(model, warmstart=True, max_iterations=0)
    assert (solution.status, solution.is_equilibrium) == ("maxIterations", False)
    assert solution.message.endswith("This point is not certified as an equilibrium.")


def test_a_limit_whose_square_overflows():
    model = duopoly()
    model.firm[0].q.setlb(1e200)
    model.firm[0].profit.expr = -model.firm[0].q
    model.firm[1].profit.expr = model.firm[1].q * (1 - model.firm[0].q - model.firm[1].q)
    assert solve(model).is_equilibrium
    assert sales(model) == [1e200, 0]


def test_ctrl_c():
    solution = solve(Cournot(3, 20).model(), tee=CtrlCAtLine(4))
    assert (solution.status, len(solution.strategies)) == ("userInterrupt", 3)


def test_loading_later_in_both_factories():
    model = capped()
    results = pyo.SolverFactory("hexa_nash").solve(model, load_solutions=False)
    assert (sales(model), len(model.dual)) == ([None, None], 0)
    model.solutions.load_from(results)
    assert (sales(model), model.dual[model.cap]) == ([0.5, 0.5], 1.5)

    model = capped()
    loader = ModernFactory("hexa_nash").solve(model, load_solutions=False).solution_loader
    assert loader.get_duals() == {model.cap: 1.5}
    loader.load_solution()
    assert (sales(model), model.dual[model.cap]) == ([0.5, 0.5], 1.5)


def test_pyomo_solve(tmp_path):
    parts = ["import pyomo.environ as pyo", *map(inspect.getsource, (duopoly, capped))]
    (tmp_path / "market.py").write_text("\n".join([*parts, "model = capped()"]))
    command = [Path(sys.executable).with_name("pyomo"), "solve", "--solver=hexa_nash", "market.py"]
    subprocess.run([*command, "--save-results=out.json"], cwd=tmp_path, check=True, timeout=200)
    saved = (tmp_path / "out.json").read_text()
    assert '"Value": 0.5' in saved
    assert '"Dual": 1.5' in saved


def test_one_price_taker_and_an_equation_that_looks_like_a_mix():
    m = pyo.ConcreteModel()
    m.price = pyo.Var()
    m.firm = pyo.Block()
    m.firm.q = pyo.Var(bounds=(0, 2))
    m.firm.profit = pyo.Objective(expr=(m.price - 1) * m.firm.q - m.firm.q**2, sense=pyo.maximize)
    m.clearing = Complementarity(expr=complements(m.price, m.firm.q == 10 - m.price))
    assert solve(m).is_equilibrium
    assert (m.firm.q.value, m.price.value) == (2, 8)
