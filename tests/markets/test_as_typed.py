"""Markets as modellers type them. Each answer was worked out on paper."""

from math import log

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as ModernFactory
from pyomo.mpec import Complementarity, complements

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.plugin import dispatch


def solve(m, **options):
    return pyo.SolverFactory("hexa_nash").solve(m, **options).game_solution


def values(variable):
    return [each.value for each in variable.values()]


@pytest.fixture
def readings(monkeypatch):
    """The models that have been read."""
    models = []
    read = dispatch.read_model
    monkeypatch.setattr(dispatch, "read_model", lambda *given: models.append(1) or read(*given))
    return models


def flat():
    """Cournot at 100 - Q in two hours, with costs 10 and 25: sales of 35 and 20 in each."""
    m = pyo.ConcreteModel()
    m.cost = pyo.Param([7, 3], initialize={7: 10, 3: 25}, mutable=True)
    m.q = pyo.Var([7, 3], [0, 1], bounds=(0, None))
    m.cap = pyo.Constraint([7, 3], [0, 1], rule=lambda m, f, t: m.q[f, t] <= 50)
    m.goal = pyo.Objective(
        [7, 3],
        rule=lambda m, f: sum((100 - sum(m.q[:, t]) - m.cost[f]) * m.q[f, t] for t in (0, 1)),
        sense=pyo.maximize,
    )
    return m, {f: [m.goal[f], m.q[f, :], m.cap[f, :]] for f in (7, 3)}


@pytest.mark.parametrize("factory", [pyo.SolverFactory, ModernFactory])
@pytest.mark.parametrize("door", ["solve", "constructor", "options", "nested", "config"])
def test_players_come_by_any_door_and_serve_twice(factory, door, readings):
    m, players = flat()
    given = {"players": players}
    solver = factory("hexa_nash", **(given if door == "constructor" else {}))
    if door == "config" and factory is ModernFactory:
        solver.config.players = players
    elif door in ("options", "config"):
        solver.options["players"] = players
    keywords = {"solve": given, "nested": {"solver_options": given}}.get(door, {})
    assert list(solver.solve(m, **keywords).game_solution.to_dict()) == [7, 3]
    assert values(m.q) == pytest.approx([35, 35, 20, 20])
    m.cost[3] = 10
    solver.solve(m, **keywords)
    assert values(m.q) == pytest.approx([30] * 4)
    assert len(readings) == 1


def test_a_constraint_is_shared_until_a_list_holds_it():
    m, players = flat()
    m.line = pyo.Constraint(expr=sum(m.q[:, 0]) <= 45)
    solver = pyo.SolverFactory("hexa_nash")
    assert solver.solve(m, players=players).game_solution.prices == pytest.approx({"line": 15})
    assert values(m.q) == pytest.approx([30, 35, 15, 20])
    players[3].append(m.line)
    solver.solve(m, players=players)
    assert values(m.q) == pytest.approx([45, 35, 0, 20])


def test_integer_players_and_the_choice_among_their_equilibria():
    m = pyo.ConcreteModel()
    m.enters = pyo.Var(["a", "b"], within=pyo.Binary)
    rent = 3 - 2 * sum(m.enters.values())
    m.goal = pyo.Objective(["a", "b"], rule=lambda m, f: rent * m.enters[f], sense=pyo.maximize)
    players = {f: [m.goal[f], m.enters[f]] for f in "ab"}
    assert solve(m, players=players, pure=True).player_names == ("a", "b")
    assert sorted(values(m.enters)) == [0, 1]
    m.wish = pyo.Objective(expr=m.enters["a"])
    pyo.SolverFactory("hexa_milp").solve(m, players=players, pure=True)
    assert values(m.enters) == [0, 1]


MISUSES = {
    r"q\[7,0\] is in both players\[7\] and players\[3\]": lambda m, p: p[3].append(m.q),
    r"players\[7\] holds no active objective": lambda m, p: p[7].pop(0),
    r"several active objectives: goal\[7\], goal\[3\]": lambda m, p: p[7].append(m.goal),
    r"No list in players= holds the active objective goal\[3\]": lambda m, p: p.pop(3),
    "not part of this model": lambda m, p: p[3].append(m.clone().q[3, 0]),
    "holds cost. List only": lambda m, p: p[3].append(m.cost),
    "holds a str": lambda m, p: p[3].append("q"),
    "must be a list": lambda m, p: p.update({3: m.goal[3]}),
    "lists no player": lambda m, p: p.clear(),
    r"No player owns the variable q\[3,0\].* players=": lambda m, p: p[3].pop(1),
}


@pytest.mark.parametrize("message", MISUSES)
def test_a_misuse_of_players_is_named(message):
    m, players = flat()
    mended = {f: list(entries) for f, entries in players.items()}
    MISUSES[message](m, players)
    with pytest.raises(hx.GameError, match=message):
        solve(m, players=players)
    assert solve(m, players=mended).is_equilibrium


def test_players_is_advised_for_a_model_and_refused_for_a_game():
    m, players = flat()
    with pytest.raises(hx.GameError, match=r"several active objectives.*players="):
        solve(m)
    with pytest.raises(hx.GameError, match="leave it out"):
        hx.solve(hx.random_game([2, 2], seed=0), players=players)


def booked():
    """The same firms in one hour, with each step of their books as a variable."""
    m = pyo.ConcreteModel()
    m.keep = pyo.Param(initialize=1, mutable=True)
    m.f = pyo.Block([10, 25])
    for f in m.f.values():
        f.q = pyo.Var(bounds=(0, None))
    for cost, f in m.f.items():
        f.unit = pyo.Param(initialize=cost, mutable=True)
        f.total, f.price, f.revenue, f.profit = (pyo.Var() for _ in range(4))
        f.books = pyo.Constraint(expr=f.profit == m.keep * (f.revenue - f.unit * f.q))
        f.sales = pyo.Constraint(expr=f.price * f.q - 2 * f.revenue + f.revenue == 0)
        f.demand = pyo.Constraint(expr=(100, f.price + f.total, 100))
        f.sum = pyo.Constraint(expr=f.total == sum(m.f[:].q))
        f.goal = pyo.Objective(expr=f.profit, sense=pyo.maximize)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def test_a_chain_of_definitions_follows_params_and_has_duals(readings):
    m = booked()
    f = m.f[10]
    solver = pyo.SolverFactory("hexa_nash")
    assert solver.solve(m).game_solution.payoffs == pytest.approx([1225, 400])
    assert [f.q.value, f.price.value, f.revenue.value] == pytest.approx([35, 45, 1575])
    assert [m.dual[each] for each in (f.books, f.sales, f.demand, f.sum)] == pytest.approx(
        [1, -1, 35, -35]
    )
    m.keep = 0.5
    m.f[25].unit = 10
    solver.solve(m)
    assert [f.profit.value, m.dual[f.demand]] == pytest.approx([450, 15])
    assert len(readings) == 1


def test_results_are_computed_anywhere_and_loaded_only_if_asked():
    m = booked()
    m.total, m.mean, m.utility, m.f[10].share = (pyo.Var() for _ in range(4))
    m.c = pyo.ConstraintList()
    m.c.add(pyo.log(m.mean + m.f[25].profit) == m.utility)
    m.c.add(2 * m.mean == m.total)
    m.c.add(m.total == sum(m.f[:].q))
    m.f[10].part = pyo.Constraint(expr=m.f[10].share == m.f[10].q / m.total)
    results = pyo.SolverFactory("hexa_nash").solve(m, load_solutions=False)
    assert m.total.value is None
    m.solutions.load_from(results)
    assert [m.utility.value, m.f[10].share.value] == pytest.approx([log(427.5), 35 / 55])
    assert m.dual[m.c[1]] == 0
    m.c[1] = m.utility == pyo.log(m.total - 60)
    assert "leaves utility undefined" in solve(m).message


def test_a_long_chain_needs_no_recursion():
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.y = pyo.Var(range(1500))
    m.c = pyo.Constraint(
        range(1500), rule=lambda m, t: m.y[t] == (m.y[t - 1] + 1 if t else (m.x - 3) ** 2)
    )
    m.goal = pyo.Objective(expr=m.y[1499])
    solve(m)
    assert [m.x.value, m.y[1499].value] == pytest.approx([3, 1499])


def test_a_profit_beside_a_sum_is_no_finite_game():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 3], bounds=(0, None))
    m.cost = pyo.Var()
    m.all = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.books = pyo.Constraint(expr=m.cost == sum(k * m.x[k] ** 2 for k in m.x))
    m.goal = pyo.Objective(expr=m.cost)
    solve(m)
    assert [*values(m.x), m.cost.value] == pytest.approx([0.75, 0.25, 0.75])


def test_a_limit_on_a_defined_variable_is_a_nonlinear_constraint():
    m = booked()
    solve(m)
    free = [firm.q.value for firm in m.f.values()]
    m.f[10].revenue.setlb(0)
    assert solve(m).is_equilibrium
    assert [firm.q.value for firm in m.f.values()] == pytest.approx(free)


def test_a_rivals_use_is_refused_until_it_is_an_expression():
    m = booked()
    f, rival = m.f.values()
    rival.goal.expr = rival.profit + f.revenue / 7
    with pytest.raises(hx.GameError, match=r"f\[10\].revenue, but .* make it an Expression"):
        solve(m)
    f.earned = pyo.Expression(expr=(100 - f.q - rival.q) * f.q)
    rival.goal.expr = rival.profit + f.earned / 7
    solve(m)
    # 90 = 2 a + b, and 75 = 8 a / 7 + 2 b.
    assert [f.q.value, rival.q.value] == pytest.approx([36.75, 16.5])


def merit_order():
    """Plants of 6 MW cost 1 and 2, and 10 MW are needed: they make 6 and 4, at the price 2."""
    m = pyo.ConcreteModel()
    m.size = pyo.Param(initialize=6, mutable=True)
    m.limit = pyo.Param(initialize=6, mutable=True)
    m.mw = pyo.Var([1, 2], bounds=(0, None))
    m.rent = pyo.Var([1, 2], bounds=(None, 0))
    m.price = pyo.Var()
    m.c = pyo.ConstraintList()
    m.c.add(sum(m.mw.values()) == 10)
    for cost, mw in m.mw.items():
        loss = cost - m.rent[cost] - m.price
        m.c.add(2 * mw <= 2 * m.limit)
        m.c.add(loss >= 0)
        m.c.add(3 * mw * loss == 0)
        m.c.add(-(m.rent[cost] * (mw - m.size)) == 0)
    return m


@pytest.mark.parametrize("has_objective", [False, True])
def test_products_are_complementarity_while_their_signs_are_held(has_objective, readings):
    m = merit_order()
    if has_objective:
        m.nothing = pyo.Objective(expr=0)
    solver = pyo.SolverFactory("hexa_nash")
    solver.solve(m)
    assert [*values(m.mw), m.price.value] == pytest.approx([6, 4, 2])
    m.size = m.limit = 12
    solver.solve(m)
    assert [*values(m.mw), m.price.value] == pytest.approx([10, 0, 1])
    assert len(readings) == 1
    m.size = 6
    # The product's sign is now open, so the rows are mere equations, with more solutions.
    assert solver.solve(m).game_solution.is_equilibrium
    assert len(readings) == 2
    m.mw.setub(6)
    solver.solve(m)
    assert values(m.mw) == pytest.approx([6, 4])


def test_a_finite_game_typed_with_products_stays_one():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], [0, 1], bounds=(0, None))
    m.v = pyo.Var([0, 1])
    slack = {(i, k): m.v[i] - m.x[1 - i, k ^ i] for i, k in m.x}
    m.sum = pyo.Constraint([0, 1], rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.best = pyo.Constraint(list(slack), rule=lambda m, i, k: slack[i, k] >= 0)
    m.tight = pyo.Constraint(list(slack), rule=lambda m, i, k: m.x[i, k] * slack[i, k] == 0)
    assert hx.as_game(m).sizes == (2, 2)
    assert solve(m).payoffs == pytest.approx([0.5, 0.5])


def takers():
    """Plants of 50 MW cost 10, 25 and 55, and demand is 160 - p."""
    m = pyo.ConcreteModel()
    m.p = pyo.Var()
    m.f = pyo.Block([10, 25, 55])
    for cost, f in m.f.items():
        f.q = pyo.Var(bounds=(0, 50))
        f.profit = pyo.Objective(expr=(m.p - cost) * f.q, sense=pyo.maximize)
    m.clearing = Complementarity(expr=complements(m.p >= 0, sum(m.f[:].q) >= 160 - m.p))
    return m


@pytest.mark.parametrize(
    ("price", "sales", "is_dropped"), [(40, 0, True), (55, 5, False), (70, 50, True)]
)
def test_a_fixed_price_drops_its_condition_unless_that_can_hold(price, sales, is_dropped):
    m = takers()
    m.p.fix(price)
    solution = solve(m)
    assert list(m.f[:].q.value) == pytest.approx([50, 50, sales])
    assert ("Fixing p drops clearing." in solution.message) == is_dropped


def test_a_condition_that_sets_another_price_stays():
    m = takers()
    m.subsidy = pyo.Var(bounds=(0, 20))
    for cost, f in m.f.items():
        f.profit.expr = (m.p + m.subsidy - cost) * f.q
    m.clearing.set_value(complements(m.p, sum(m.f[:].q) == 120))
    m.p.fix(40)
    solve(m)
    assert m.subsidy.value == pytest.approx(15)
    m.p.fix(30)
    solution = solve(m)
    assert solution.status == "infeasible"
    assert "Fixing p does not drop clearing" in solution.message


def test_dropping_follows_the_params():
    m = pyo.ConcreteModel()
    m.a = pyo.Param(initialize=3, mutable=True)
    m.x, m.y = pyo.Var(), pyo.Var()
    m.one = Complementarity(expr=complements(m.x, m.x + m.y == 5))
    m.two = Complementarity(expr=complements(m.y, m.y == m.a))
    m.x.fix(2)
    solver = pyo.SolverFactory("hexa_nash")
    for m.a in (4, 3, 7):
        assert ("drops one" in solver.solve(m).solver.message) == (m.a.value != 3)
        assert m.y.value == m.a.value


def test_a_failure_points_at_the_slip():
    m = takers()
    m.clearing.set_value(complements(m.p, sum(m.f[:].q) == 120))
    m.f[25].profit.sense = pyo.minimize
    assert "Check the sense of f[25].profit: minimized" in solve(m).message
    m.f[25].profit.sense = pyo.maximize
    assert "Check" not in solve(m).message
    m.p.setub(40)
    assert "To cap a price" in solve(m).message
    m.clearing.set_value(complements(pyo.inequality(0, m.p, 40), sum(m.f[:].q) - 120))
    assert solve(m).prices == {"p": 40}
    for cost, f in m.f.items():
        f.profit.expr = (40 - cost) * f.q - f.q**2
    m.p.setub(None)
    m.clearing.set_value(complements(m.p, sum(m.f[:].q) == 120))
    assert "No objective or condition depends on p" in solve(m).message


@pytest.mark.parametrize("bound", [1.1 * 25, 0.7 * 35, 1.1 * 33, 0.1 * 3 * 110])
def test_a_computed_bound_has_its_reduced_cost(bound):
    m, players = flat()
    m.cost[3] = 10
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.q[7, 0].bounds = (0, bound) if bound < 30 else (bound, None)
    solve(m, players=players)
    assert m.rc[m.q[7, 0]] == pytest.approx(45 - 1.5 * bound)
