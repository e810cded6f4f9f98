"""A model's kind is told from what it holds, and a refusal gives advice that works."""

import pickle
from collections import Counter

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements
from reading import sparse_conditions, wardrop

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.expressions.expander import Expander
from pyomo_hexamatrix.finite import kind as finite_kind

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def solve(model, method="nash", **options):
    return pyo.SolverFactory(f"hexa_{method}").solve(model, **options).game_solution


def refusal(model, method="nash", **options):
    with pytest.raises(hx.GameError) as raised:
        solve(model, method, **options)
    return str(raised.value)


def monopolist(in_a_block, goods=1):
    """It splits 50 units of each good between two uses, at margins of 100 - 2 x and 90 - 2 y."""
    m = pyo.ConcreteModel()
    firm = m
    if in_a_block:
        m.firm = firm = pyo.Block()
    firm.x, firm.y = (pyo.Var(range(goods), within=pyo.NonNegativeReals) for _ in "xy")
    firm.split = pyo.Constraint(range(goods), rule=lambda f, k: f.x[k] + f.y[k] == 50)
    profit = sum((100 - x) * x for x in firm.x.values()) + sum(
        (90 - y) * y for y in firm.y.values()
    )
    firm.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


def price_takers():
    """At costs of 10, 25 and 55, they sell 50, 50 and 5 at the price 55."""
    m = pyo.ConcreteModel()
    m.price, m.firm = pyo.Var(), pyo.Block([10, 25, 55])
    for cost, firm in m.firm.items():
        firm.q = pyo.Var(bounds=(0, 50))
        firm.profit = pyo.Objective(expr=(m.price - cost) * firm.q, sense=pyo.maximize)
    m.supply = pyo.Expression(expr=sum(m.firm[:].q))
    m.clearing = Complementarity(expr=complements(m.price >= 0, m.supply >= 160 - m.price))
    return m


def entrants():
    """With a setup cost of 5 and the price 12 - Q, both set up and sell 4."""
    m = pyo.ConcreteModel()
    m.firm = pyo.Block([0, 1])
    for firm in m.firm.values():
        firm.on, firm.q = pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, 12))
        firm.setup = pyo.Constraint(expr=firm.q <= 12 * firm.on)
    for firm in m.firm.values():
        profit = (12 - sum(m.firm[:].q)) * firm.q - 5 * firm.on
        firm.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


@pytest.mark.parametrize("goods", [1, 3])
@pytest.mark.parametrize(("in_a_block", "label"), [(True, "firm"), (False, "model")])
def test_a_lone_concave_program_is_a_market_of_one(in_a_block, label, goods):
    solution = solve(monopolist(in_a_block, goods))
    assert list(solution.to_dict()[label].values()) == [27.5] * goods + [22.5] * goods
    assert "Use hexa_nash" in refusal(monopolist(in_a_block, goods), "yz")


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.Binary])
def test_an_assignment_is_no_finite_game(domain):
    cost = {(0, 0): 4, (0, 1): 1, (1, 0): 2, (1, 1): 6}
    m = pyo.ConcreteModel()
    m.x = pyo.Var(list(cost), within=domain)
    m.worker = pyo.Constraint([0, 1], rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.task = pyo.Constraint([0, 1], rule=lambda m, j: sum(m.x[:, j]) == 1)
    m.cost = pyo.Objective(expr=sum(cost[pair] * m.x[pair] for pair in cost))
    assert "Use hexa_nash" in refusal(m, "milp")
    assert solve(m).payoffs.tolist() == [-3]


def test_drivers_who_share_out_their_trips_are_a_market():
    """Each group's sum looks like a mix, but its delays depend on its own choice."""
    m = pyo.ConcreteModel()
    m.share, m.time = pyo.Var([0, 1], [0, 1]), pyo.Var([0, 1])
    m.trips = pyo.Constraint([0, 1], rule=lambda m, i: sum(m.share[i, :]) == 1)
    m.quickest = Complementarity(
        m.share.index_set(),
        rule=lambda m, i, k: complements(m.share[i, k] >= 0, k + sum(m.share[:, k]) >= m.time[i]),
    )
    assert solve(m).is_equilibrium
    assert (m.time[0].value, m.time[1].value) == (1.5, 1.5)


@pytest.mark.parametrize("build", [lambda: wardrop(3), lambda: sparse_conditions(50)])
def test_ordinary_conditions_are_expanded_once_and_never_meet_the_recogniser(build, monkeypatch):
    expanded = Counter()
    expand = Expander.expand

    def counting(expander, *terms, **options):
        expanded.update(id(node) for _, node in terms if getattr(node, "args", None))
        return expand(expander, *terms, **options)

    monkeypatch.setattr(Expander, "expand", counting)
    monkeypatch.setattr(finite_kind, "find_structure", None)
    assert solve(build()).is_equilibrium
    assert set(expanded.values()) == {1}


@pytest.mark.parametrize(
    "build", [price_takers, lambda: hx.build_model(hx.random_game([2, 3], seed=0)), entrants]
)
def test_every_result_prints_pickles_and_converts_alike(build):
    model = build()
    if build is entrants:
        for firm in model.firm.values():
            firm.q.domain = pyo.Integers
    solution = solve(model)
    copy = pickle.loads(pickle.dumps(solution))
    assert type(copy) is hx.Solution
    assert (repr(copy), copy.to_dict(), copy.exact(), copy.prices, copy.plans) == (
        repr(solution),
        solution.to_dict(),
        solution.exact(),
        solution.prices,
        solution.plans,
    )
    assert copy.message in copy._repr_html_()
    assert list(copy.to_frame()["player"].unique())[:2] == list(copy.to_dict())[:2]


def test_the_models_own_objective_is_a_simultaneous_player_and_says_so():
    m = pyo.ConcreteModel()
    m.tax, m.firm = pyo.Var(bounds=(0, 80)), pyo.Block([10, 20])
    for firm in m.firm.values():
        firm.q = pyo.Var(within=pyo.NonNegativeReals)
    total = sum(m.firm[:].q)
    for cost, firm in m.firm.items():
        margin = 100 - total - cost - m.tax
        firm.profit = pyo.Objective(expr=margin * firm.q, sense=pyo.maximize)
    m.revenue = pyo.Objective(expr=m.tax * total, sense=pyo.maximize)
    with pytest.warns(UserWarning, match="objective revenue .* same time as the others"):
        assert solve(m).payoffs.tolist() == [400, 25, 0]

    m.state = pyo.Block()
    for name in "tax", "revenue":
        component = m.component(name)
        m.del_component(name)
        m.state.add_component(name, component)
    assert solve(m).payoffs.tolist() == [25, 0, 400]


def test_a_stray_objective_over_a_market():
    m = price_takers()
    m.welfare = pyo.Objective(expr=m.supply, sense=pyo.maximize)
    assert refusal(m) == (
        "The objective welfare belongs to no player: deactivate it. "
        "If it is a leader's, use hexa_leader."
    )
    m.welfare.deactivate()
    assert solve(m).prices == {"price": 55}


def test_a_stray_objective_over_integer_players():
    m = entrants()
    for firm in m.firm.values():
        firm.q.domain = pyo.Integers
    m.output = pyo.Objective(expr=m.firm[0].q, sense=pyo.maximize)
    assert "use hexa_milp with pure=True" in refusal(m)
    assert solve(m, "milp", pure=True).objective == 5


def test_a_cubic_cost():
    m = price_takers()
    firm = m.firm[10]
    firm.profit.expr = m.price * firm.q - 0.01 * firm.q**3
    assert solve(m).is_equilibrium
    firm.cost = pyo.Var()
    firm.profit.expr = m.price * firm.q - firm.cost
    curve = dict(pw_pts=[0, 10, 25, 50], f_rule=lambda _, q: 0.01 * q**3)
    firm.curve = pyo.Piecewise(firm.cost, firm.q, pw_constr_type="EQ", **curve)
    assert "convex cost with pw_constr_type='LB'" in refusal(m)
    firm.del_component("curve")
    firm.curve = pyo.Piecewise(firm.cost, firm.q, pw_constr_type="LB", **curve)
    assert solve(m).prices == {"price": 55}


def test_a_curve_that_is_not_convex():
    m = pyo.ConcreteModel()
    m.q, m.cost = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0, 9))
    m.profit = pyo.Objective(expr=3 * m.q - m.cost, sense=pyo.maximize)
    curve = dict(pw_pts=[0, 1, 2, 3], f_rule=[0, 4, 5, 9], pw_constr_type="EQ")
    m.curve = pyo.Piecewise(m.cost, m.q, **curve)
    assert "pw_repn='INC'" in refusal(m)
    m.del_component("curve")
    m.curve = pyo.Piecewise(m.cost, m.q, pw_repn="INC", **curve)
    assert solve(m).payoffs.tolist() == [1]


def test_a_setup_cost_in_a_cournot_market():
    m = entrants()
    assert refusal(m) == refusal(m, "milp", pure=True)
    assert "one factor is whole and bounded" in refusal(m)
    m.firm[:].on.fix(1)
    assert solve(m).payoffs.tolist() == [11, 11]
    m = entrants()
    for firm in m.firm.values():
        firm.q.domain = pyo.Integers
    assert solve(m, "milp", pure=True).objective == 22


def test_an_mpec():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 100)), pyo.Var()
    m.profit = pyo.Objective(expr=(90 - m.x - m.y) * m.x, sense=pyo.maximize)
    m.follower = Complementarity(expr=complements(m.y >= 0, 2 * m.y + m.x >= 90))
    assert "MPEC" in refusal(m)
    assert "(P)" not in refusal(m)
    m.profit.deactivate()
    assert solve(m).is_equilibrium


def test_a_model_with_nothing_to_optimize():
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2)
    m.cost.deactivate()
    assert "Activate cost" in refusal(m)
    m.cost.activate()
    assert solve(m).to_dict() == {"model": {"x": 3}}


def test_ordered_sets_by_suffix_are_refused_at_any_solve():
    m, solver = price_takers(), pyo.SolverFactory("hexa_nash")
    m.sosno, m.ref = (pyo.Suffix(direction=pyo.Suffix.EXPORT) for _ in range(2))
    assert solver.solve(m).game_solution.is_equilibrium
    for cost, firm in m.firm.items():
        m.sosno[firm.q], m.ref[firm.q] = 1, cost
    with pytest.raises(hx.GameError, match="Suffix sosno"):
        solver.solve(m)
