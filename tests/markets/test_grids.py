"""Markets on networks, each checked by a linear program for every player."""

import threading

import network_models
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.relational_expr import EqualityExpression
from pyomo.mpec import Complementarity, ComplementarityList, complements
from pyomo.repn import generate_standard_repn
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.exact.curvature import least_singular_values
from pyomo_hexamatrix.markets.search import factoring
from pyomo_hexamatrix.runtime.clock import watched_by
from pyomo_hexamatrix.runtime.threads import Kept

# No quantity in these markets comes near this.
LONGEST_MOVE = 1e4


def solve(model, **options):
    return pyo.SolverFactory("hexa_nash").solve(model, **options).game_solution


def rooms_of(constraint):
    level = pyo.value(constraint.body)
    lower = -np.inf if constraint.lb is None else constraint.lb - level
    upper = np.inf if constraint.ub is None else constraint.ub - level
    return lower, upper


def gain_by_tangent(model, objective):
    """A concave payoff is below its tangent, so no move gains more than this."""
    block = objective.parent_block()
    own = list(block.component_data_objects(pyo.Var))
    column_of = {id(variable): column for column, variable in enumerate(own)}
    slopes = np.array(differentiate(objective.expr, wrt_list=own), float) * int(objective.sense)
    shared = model.component_data_objects(pyo.Constraint, descend_into=False)
    constraints = [*block.component_data_objects(pyo.Constraint), *shared]
    rows = np.zeros((len(constraints), len(own)))
    for row, constraint in zip(rows, constraints, strict=True):
        terms = generate_standard_repn(constraint.body)
        for variable, coefficient in zip(terms.linear_vars, terms.linear_coefs, strict=True):
            if id(variable) in column_of:
                row[column_of[id(variable)]] = coefficient
    rooms = np.array([rooms_of(constraint) for constraint in constraints]).reshape(-1, 2)
    assert (rooms * [1, -1] <= 1e-9).all()

    limits = np.array([(x.value, x.value) if x.fixed else x.bounds for x in own], float)
    moves = limits - np.array([[x.value] for x in own])
    moves = np.where(np.isnan(moves), [-LONGEST_MOVE, LONGEST_MOVE], moves)
    scale = max(np.abs(slopes).max(), 1.0)
    best = milp(
        slopes / scale, bounds=Bounds(*moves.T), constraints=LinearConstraint(rows, *rooms.T)
    )
    return -best.fun * scale


def assert_equilibrium(model, solution):
    assert solution.status == "optimal", solution.message
    prices = [abs(price) for price in solution.prices.values()]
    scale = max([*prices, *np.abs(solution.payoffs)])
    for objective in model.component_data_objects(pyo.Objective):
        assert gain_by_tangent(model, objective) <= 1e-7 * scale + 1e-9, objective.name


@pytest.mark.parametrize("seed", range(24))
def test_a_meshed_grid_with_computed_factors_is_certified(seed):
    model = network_models.nodal(seed, buses=[5, 9, 14, 30][seed % 4], hours=1 + seed % 3)
    assert_equilibrium(model, solve(model))
    for clearing in model.clearing.values():
        supplied, taken = clearing._args[1].args
        assert pyo.value(supplied - taken) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("seed", "buses", "hours"), [(1059, 14, 5), (1079, 30, 5), (2117, 30, 3)])
def test_a_slight_slope_beside_a_huge_penalty_is_followed(seed, buses, hours):
    model = network_models.nodal(seed, buses, hours)
    assert_equilibrium(model, solve(model))


@pytest.mark.parametrize("family", ["power", "gas", "routing"])
def test_a_network_too_large_for_free_pivots(family):
    model = getattr(network_models, family)(1, 1000)
    solution = solve(model)
    assert_equilibrium(model, solution)
    assert solution.subproblems < 40


@pytest.mark.parametrize("seed", range(3))
def test_a_bounded_market_in_which_play_goes_in_circles(seed):
    model = network_models.advertising(seed, slots=80)
    assert_equilibrium(model, solve(model))


def test_a_spur_has_the_price_of_its_own_plant_despite_noise():
    """Bus 3 hangs on a line of 10, and needs 25. So its dear plant sets its price."""
    lines = [(0, 1), (1, 2), (2, 0), (2, 3)]
    factors = network_models.transfer_factors(4, lines, np.array([0.13, 0.07, 0.29, 0.11]))
    factors[3, 1] = 3e-17
    m = pyo.ConcreteModel()
    m.price = pyo.Var(range(4))
    m.plant, m.operator = pyo.Block(range(4)), pyo.Block()
    for plant, price, cost in zip(m.plant[:], m.price[:], [20, 20, 20, 1e9], strict=True):
        plant.output = pyo.Var(within=pyo.NonNegativeReals)
        plant.cost = pyo.Objective(expr=(cost - price) * plant.output)
    m.operator.taken = taken = pyo.Var(range(4))
    m.operator.rules = pyo.ConstraintList()
    m.operator.rules.add(sum(taken[:]) == 0)
    for row in factors.tolist():
        m.operator.rules.add((-10, sum(row[bus] * taken[bus] for bus in taken), 10))
    m.operator.cost = pyo.Objective(expr=sum(m.price[bus] * taken[bus] for bus in taken))
    m.clearing = Complementarity(
        range(4), rule=lambda m, i: complements(m.price[i], m.plant[i].output - 25 == taken[i])
    )
    assert solve(m).is_equilibrium
    assert list(m.price[:].value) == pytest.approx([20, 20, 20, 1e9])
    assert m.plant[3].output.value == pytest.approx(15)


@pytest.mark.parametrize("seed", range(10))
def test_a_least_singular_value_is_never_overstated(seed):
    rng = np.random.default_rng(seed)
    regular = rng.normal(size=(9, 6)) * 10.0 ** rng.integers(-6, 6, 6)
    singular = rng.normal(size=(5, 2)) @ rng.normal(size=(2, 3))
    least = least_singular_values(sparse.csr_array(sparse.block_diag([regular, singular])))
    assert (least[:6] > 0).all()
    assert np.linalg.svd(regular / least[:6], compute_uv=False).min() >= 1
    assert (least[6:] == 0).all()


def test_factors_that_would_not_fit_are_refused_beforehand(monkeypatch):
    monkeypatch.setattr(factoring, "_MOST_FILL", 1000)
    solution = solve(network_models.gas(0, 500))
    assert solution.status == "error"
    assert "too densely connected" in solution.message


def test_a_limit_does_not_wait_for_a_library():
    may_end = threading.Event()

    def end_at_once():
        raise TimeoutError

    with watched_by(end_at_once), pytest.raises(TimeoutError):
        Kept(may_end.wait)
    may_end.set()


def test_a_kept_result_leaves_no_thread_behind():
    before = set(threading.enumerate())
    kept = Kept(lambda: 42)
    assert kept.result == 42
    del kept
    assert set(threading.enumerate()) <= before


def meshed(rng, buses):
    """Lines of a tree with a few loops, and their transfer factors by a pseudo-inverse."""
    lines = [(rng.integers(bus), bus) for bus in range(1, buses)]
    lines += [rng.choice(buses, 2, replace=False) for _ in range(buses // 3)]
    incidence = np.array([np.eye(buses)[start] - np.eye(buses)[end] for start, end in lines])
    return incidence, np.linalg.pinv(incidence).T


def add_equations(m, equations, style, rng):
    """Each is a variable with the sides of its equation, which are swapped at random."""
    m.equations = pyo.ConstraintList() if style == "unnamed" else ComplementarityList()
    variables = [variable for variable, _, _ in equations]
    order = rng.permutation(len(equations)) if style == "misnamed" else range(len(equations))
    for number, other in zip(rng.permutation(len(equations)), order, strict=True):
        variable, *sides = equations[number]
        equation = EqualityExpression(sides[:: rng.choice([1, -1])])
        named = variables[other] if style == "misnamed" else variable
        m.equations.add(equation if style == "unnamed" else complements(named, equation))


@pytest.mark.parametrize("style", ["named", "misnamed", "unnamed"])
@pytest.mark.parametrize("seed", range(4))
def test_the_sides_and_pairs_of_equations_do_not_matter(seed, style):
    """Two equal plants feed a grid with no limits, so they share a load of 7 in any way."""
    rng = np.random.default_rng(seed)
    incidence, _ = meshed(rng, 8)
    laplacian = (incidence.T @ np.diag(rng.integers(1, 9, len(incidence))) @ incidence).tolist()
    m = pyo.ConcreteModel()
    m.output, m.price, m.angle = pyo.Var(range(2)), pyo.Var(range(8)), pyo.Var(range(1, 8))
    m.plants = Complementarity(
        range(2), rule=lambda m, i: complements(m.output[i] >= 0, 20 - m.price[i] >= 0)
    )
    equations = []
    for bus, row in enumerate(laplacian):
        sent = sum(row[other] * m.angle[other] for other in m.angle)
        made = m.output[bus] if bus < 2 else 0
        equations.append((m.price[bus], made - sent, int(bus > 0)))
        if bus:
            equations.append((m.angle[bus], sum(row[k] * m.price[k] for k in m.price), 0))
    add_equations(m, equations, style, rng)
    spans = hx.ranges(m, [m.output[0], m.price[7]])
    assert spans[m.output[0]] == pytest.approx((0, 7))
    assert spans[m.price[7]] == pytest.approx((20, 20))


def dispatch_on_factors(seed, buses=24):
    """Round loads and limits, which tie. Returns the conditions, the costs and the constraints."""
    rng = np.random.default_rng(seed)
    _, factors = meshed(rng, buses)
    factors -= factors[:, [0]]
    loads = 10.0 * rng.integers(4, size=buses)
    limits = np.tile(10.0 * rng.choice([1, 2, 3, 10, 10], len(factors)), 2)
    # Each bus may shed its load, and as many plants stand at random buses.
    sites = np.append(np.arange(buses), rng.integers(buses, size=buses))
    costs = np.append(np.full(buses, 1e9), 10.0 * rng.integers(1, 4, buses))
    factors = np.vstack([factors, -factors])
    rows, most = factors[:, sites], limits + factors @ loads

    m = pyo.ConcreteModel()
    m.output, m.toll, m.price = pyo.Var(range(len(sites))), pyo.Var(range(len(rows))), pyo.Var()
    m.rules = ComplementarityList()
    for output, cost, column in zip(m.output[:], costs.tolist(), rows.T.tolist(), strict=True):
        tolls = sum(column[line] * m.toll[line] for line in m.toll)
        m.rules.add(complements(pyo.inequality(0, output, 100), cost + tolls - m.price))
    for toll, row, limit in zip(m.toll[:], rows.tolist(), most.tolist(), strict=True):
        m.rules.add(complements(toll >= 0, sum(row[j] * m.output[j] for j in m.output) <= limit))
    m.rules.add(complements(m.price, sum(m.output[:]) == float(loads.sum())))
    balance = LinearConstraint(np.ones(len(sites)), loads.sum(), loads.sum())
    constraints = [LinearConstraint(rows, ub=most), balance]
    return m, costs, constraints


@pytest.mark.parametrize("seed", range(20))
def test_ties_that_noise_breaks_beside_a_huge_penalty(seed):
    m, costs, constraints = dispatch_on_factors(seed)
    assert solve(m).status == "optimal"
    # An LP in floats needs a milder penalty. Any that is high enough gives the same dispatch.
    costs = np.minimum(costs, 1e6)
    least = milp(costs, bounds=Bounds(0, 100), constraints=constraints).fun
    assert costs @ list(m.output[:].value) == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_a_load_beyond_its_lines_is_disproved_despite_noise(seed):
    """The last bus has no plant, and needs more than all lines together carry."""
    rng = np.random.default_rng(seed)
    buses = 9
    _, factors = meshed(rng, buses)
    m = pyo.ConcreteModel()
    m.sent = pyo.Var(range(buses), range(3))
    m.made = pyo.Var(range(buses), range(3), bounds=lambda m, bus, hour: (0, 500 * (bus < 8)))
    m.rules = pyo.ConstraintList()
    for hour in range(3):
        m.rules.add(sum(m.sent[:, hour]) == 0)
        for bus in range(buses):
            m.rules.add(m.sent[bus, hour] == m.made[bus, hour] - 200 * (bus == 8))
        for row in factors.tolist():
            m.rules.add((-10, sum(row[bus] * m.sent[bus, hour] for bus in range(buses)), 10))
    m.cost = pyo.Objective(expr=sum(m.made[:, :]))
    solution = solve(m)
    assert solution.status == "infeasible"
    # By Helly's theorem, one more row than an hour has variables that matter is enough.
    assert len(solution.conflict) <= buses + 1
