"""Derivatives, ranges and conflicts: on paper, and against every active set in fractions."""

import gc
import pickle
import warnings
import weakref
from fractions import Fraction
from itertools import product
from math import inf, isnan

import numpy as np
import pyomo.environ as pyo
import pytest
from market_models import Cournot
from network_models import transfer_factors
from pyomo.mpec import Complementarity, complements

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.exact.linear import whole_row
from pyomo_hexamatrix.exact.simplex import Tableau
from pyomo_hexamatrix.plugin import dispatch

TINY = Fraction(1, 10**60)


def solve(model, **options):
    return pyo.SolverFactory("hexa_nash").solve(model, **options).game_solution


def rates_and_words(model, what):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rates = hx.sensitivity(model, what)
    return rates, " ".join(str(each.message) for each in caught)


def merit_order(demand, costs=(10, 25, 55), hours=1):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=demand, mutable=True)
    m.tax = pyo.Param(initialize=0, mutable=True)
    m.p = pyo.Var(range(hours))
    m.f = pyo.Block(range(len(costs)))
    for cost, f in zip(costs, m.f.values(), strict=True):
        f.q = pyo.Var(range(hours), bounds=(0, 50))
        profit = sum((m.p[t] - cost - m.tax) * f.q[t] for t in f.q)
        f.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    m.clearing = Complementarity(
        range(hours), rule=lambda m, t: complements(m.p[t] >= 0, sum(m.f[:].q[t]) >= m.demand)
    )
    return m


class Drawn:
    """F = (M + t M') z + q + t q' in small whole numbers, so full of ties; then in other units."""

    def __init__(self, seed, is_monotone=True, is_solvable=True, powers=(0,)):
        rng = np.random.default_rng(seed)
        self.size = n = int(rng.integers(2, 5))

        def few(*shape):
            return rng.integers(-2, 3, shape) * (rng.random(shape) < 0.6)

        root, skew = few(rng.integers(0, 3), n), few(n, n)
        matrix = root.T @ root + np.triu(skew) - np.triu(skew).T if is_monotone else skew
        if rng.random() < 0.3:  # A redundant row and column.
            matrix = matrix[np.ix_(*[[0, *range(n - 1)]] * 2)]
        lower = np.where(rng.random(n) < 0.8, 0, -inf)
        upper = np.where(rng.random(n) < 0.5, rng.integers(1, 4, n), inf)
        z = np.clip(rng.integers(-1, 4, n), lower, upper)
        values = rng.integers(0, 3, n) * ((z == lower) * 1 - (z == upper))
        offset = values - matrix @ z if is_solvable else few(n) - 1
        units = [Fraction(10) ** int(power) for power in rng.choice(powers, n)]
        weights = np.array([unit * Fraction(10) ** int(rng.choice(powers)) for unit in units])
        if powers != (0,) and seed % 2:
            weights = np.array(units)
        factors = np.outer(weights, [*units, 1])
        self.rows = np.column_stack([matrix, offset]).astype(int).astype(object) * factors
        slopes = np.column_stack([few(n, n) * (rng.random() < 0.3), few(n)])
        self.slopes = slopes.astype(object) * factors
        self.lower = [0 if low == 0 else None for low in lower]
        self.upper = [None if u == inf else int(u) / s for u, s in zip(upper, units, strict=True)]
        self.rises = [int(rise) / unit for rise, unit in zip(few(n), units, strict=True)]
        self.units = units

    def model(self):
        m = pyo.ConcreteModel()
        m.t = pyo.Param(initialize=0, mutable=True)
        m.z = pyo.Var(range(self.size))

        def condition(m, j):
            terms = zip(self.rows[j], self.slopes[j], [*m.z.values(), 1], strict=True)
            f = sum((float(entry) + float(slope) * m.t) * z for entry, slope, z in terms)
            low, high = self.lower[j], self.upper[j]
            if high is None:
                return (
                    complements(m.z[j], f == 0) if low is None else complements(m.z[j] >= 0, f >= 0)
                )
            high = float(high) + float(self.rises[j]) * m.t
            if low is None:
                return complements(m.z[j] <= high, f <= 0)
            return complements(pyo.inequality(0, m.z[j], high), f)

        m.condition = Complementarity(range(self.size), rule=condition)
        return m

    def faces(self, t=0, among=None, near=None):
        """A tableau for each active set that has solutions. Its last rows are z and -z."""
        n = self.size
        eye = np.eye(n, n + 1, 1, dtype=int).astype(object)
        one = np.eye(1, n + 1, dtype=int).astype(object)[0]
        choices = []
        limits = []
        for j, f in enumerate(np.roll(self.rows + t * self.slopes, 1, axis=1)):
            gaps = [] if self.lower[j] is None else [(eye[j], f)]
            if self.upper[j] is not None:
                gaps.append(((self.upper[j] + t * self.rises[j]) * one - eye[j], -f))
            limits += [gap for gap, _ in gaps]
            if near is not None:
                room = t * 10**6 / self.units[j]
                limits += [eye[j] - (near[j] - room) * one, (near[j] + room) * one - eye[j]]
            if among is None or j in among:
                choices.append([(f, one), *gaps])
        for chosen in product(*choices):
            zeros, signs = [each[0] for each in chosen], [each[1] for each in chosen]
            rows = [whole_row(list(row))[0] for row in (*zeros, *signs, *limits, *eye, *-eye)]
            last = range(len(rows) - n, len(rows) + n)
            tableau = Tableau(rows, [*range(n), *last], lambda: None)
            if tableau.start(range(n, n + len(zeros))):
                yield tableau, last

    def ranges(self, **options):
        most = np.full(2 * self.size, -inf, object)
        for tableau, last in self.faces(**options):
            for k, row in enumerate(last):
                face = tableau.copy()
                most[k] = max(most[k], face.value(row) if face.maximize(row) else inf)
        return list(zip(-most[self.size :], most[: self.size], strict=True))


def check_ranges(drawn):
    m = drawn.model()
    message = solve(m).message
    truth = drawn.ranges()
    for j, (low, high) in enumerate(truth):
        assert low < high or f"z[{j}]" not in message
    spans = hx.ranges(m, m.z)
    for j, ends in enumerate(truth):
        near = 1e-9 / float(drawn.units[j])
        assert spans[m.z[j]] == pytest.approx(tuple(map(float, ends)), rel=1e-9, abs=near)


def check_derivatives(drawn):
    """Against a difference with a step of 1e-60. Returns how many were given."""
    m = drawn.model()
    solution = solve(m)
    [z] = solution.exact()
    rates, words = rates_and_words(m, m.t)
    given = [j for j in m.z if not isnan(rates[m.z[j]])]
    assert ("not determined" in words) == (len(given) < drawn.size)
    steps = [TINY] if words else [TINY, -TINY]
    for step in steps if given else []:
        ends = drawn.ranges(t=step, near=z) if step > 0 else drawn.ranges(t=step)
        for j in given:
            low, high = sorted(float((end - z[j]) / step) for end in ends[j])
            near = 1e-9 / float(drawn.units[j])
            assert low - near <= rates[m.z[j]] <= high + near
            assert step < 0 or high - low <= near
    return len(given)


def check_conflict(drawn):
    """Returns whether there is one."""
    m = drawn.model()
    solution = solve(m)
    assert bool(solution.conflict) == (solution.status == "infeasible")
    if solution.conflict:
        members = {int(name[-2]) for name in solution.conflict}
        assert not any(drawn.faces(among=members))
        assert all(any(drawn.faces(among=members - {member})) for member in members)
    return bool(solution.conflict)


def meshed(seed, is_computed):
    """One grid in two ways: with computed transfer factors, or with angles and whole numbers."""
    rng = np.random.default_rng(seed)
    buses = range(rng.integers(4, 8))
    lines = [(bus, int(rng.integers(bus))) for bus in buses[1:]]
    lines += [rng.choice(buses, 2, replace=False).tolist() for _ in range(3)]
    susceptances = rng.choice([1, 1, 2, 3], len(lines))
    m = pyo.ConcreteModel()
    m.t = pyo.Param(initialize=0, mutable=True)
    m.p = pyo.Var(buses)

    def drawn(*numbers):
        return int(rng.choice(numbers)) + int(rng.random() < 0.2) * m.t

    surplus = [-drawn(0, 10, 20, 30) for _ in buses]
    m.f = pyo.Block(range(len(buses) + 2))
    for f in m.f.values():
        bus = int(rng.choice(buses))
        f.q = pyo.Var(bounds=(0, drawn(20, 40, 60)))
        f.cost = pyo.Objective(expr=(drawn(10, 20, 20, 50) - m.p[bus]) * f.q)
        surplus[bus] += f.q
    m.grid = grid = pyo.Block()
    grid.x = x = pyo.Var(buses)
    grid.rules = pyo.ConstraintList()
    if is_computed:
        feeds = list(x.values())
        grid.rules.add(sum(feeds) == 0)
        factors = transfer_factors(len(buses), lines, 1 / susceptances).tolist()
        flows = [sum(factor * x[bus] for bus, factor in enumerate(row)) for row in factors]
    else:
        x[0].fix(0)
        flows = [int(y) * (x[a] - x[b]) for y, (a, b) in zip(susceptances, lines, strict=True)]
        feeds = [0 for _ in buses]
        for flow, (start, end) in zip(flows, lines, strict=True):
            feeds[start] += flow
            feeds[end] -= flow
    for flow in flows:
        limit = drawn(10, 20, 30)
        grid.rules.add((-limit, flow, limit))
    grid.cost = pyo.Objective(expr=sum(m.p[bus] * feeds[bus] for bus in buses))
    capped = [complements(pyo.inequality(-1e6, m.p[b], 1e6), surplus[b] - feeds[b]) for b in buses]
    m.clearing = Complementarity(buses, rule=lambda _, bus: capped[bus])
    return m, [*m.p.values(), *m.f[:].q]


def check_computed_ranges(seed):
    typed, typed_parts = meshed(seed, is_computed=False)
    m, parts = meshed(seed, is_computed=True)
    named = solve(m).message.replace(",", " ").replace(":", " ").split()
    truth = hx.ranges(typed, typed_parts).values()
    for (part, ends), (low, high) in zip(hx.ranges(m, parts).items(), truth, strict=True):
        assert ends == pytest.approx((low, high), rel=1e-9, abs=1e-7)
        assert low < high or part.name not in named


def check_computed_derivatives(seed):
    """Each one that is given leads into the typed market's ranges. Returns how many were given."""
    typed, typed_parts = meshed(seed, is_computed=False)
    m, parts = meshed(seed, is_computed=True)
    solve(m)
    rates, _ = rates_and_words(m, m.t)
    typed.t = step = 1e-3
    given = 0
    for part, (low, high) in zip(parts, hx.ranges(typed, typed_parts).values(), strict=True):
        if not isnan(rates[part]):
            assert low - 1e-7 <= part.value + step * rates[part] <= high + 1e-7
            given += 1
    return given


def test_ranges_are_those_of_all_active_sets():
    for seed in range(25):
        check_ranges(Drawn(seed, powers=(0,) if seed % 2 == 0 else (-3, 0, 4)))


def test_derivatives_are_exact_differences():
    assert sum(check_derivatives(Drawn(seed, is_monotone=seed % 3)) for seed in range(30)) > 25


@pytest.mark.parametrize("seed", [2, 7, 96, 173])
def test_computed_factors_leave_the_ranges_and_the_ties_as_they_are(seed):
    check_computed_ranges(seed)


def test_computed_factors_give_no_false_derivative():
    assert sum(map(check_computed_derivatives, [88, 89, 90])) > 0


def test_a_jump_that_rounding_hides_is_no_derivative():
    """The two rules are one, but for rounding, so any rise makes them contradict each other."""
    m = pyo.ConcreteModel()
    m.t = pyo.Param(initialize=0, mutable=True)
    m.x = pyo.Var([0, 1])
    m.rule = pyo.Constraint(expr=m.x[0] == 0.3 * m.x[1])
    m.again = pyo.Constraint(expr=m.x[0] == (0.1 + 0.2) * m.x[1] + m.t)
    m.cost = pyo.Objective(expr=m.x[0] ** 2 + m.x[1] ** 2)
    solve(m)
    rates, words = rates_and_words(m, m.t)
    assert isnan(rates[m.x[1]])
    assert "jump" in words


def test_a_near_tie_is_withheld():
    m = merit_order(80, (10, 25, 25 + 1e-9 / 3))
    with pytest.raises(hx.GameError, match="near to a tie"):
        hx.ranges(m, m.f[1].q)
    assert hx.ranges(m, m.p)[m.p[0]] == pytest.approx((25, 25))


def test_a_long_shared_sum_is_monotone():
    """Each of 45 firms sells 2, from either of its plants."""
    m = pyo.ConcreteModel()
    m.f = pyo.Block(range(45))
    for f in m.f.values():
        f.q = pyo.Var([0, 1], bounds=(0, None))
    total = sum(m.f[:].q[:])
    for f in m.f.values():
        f.profit = pyo.Objective(expr=(92 - total) * sum(f.q[:]), sense=pyo.maximize)
    assert hx.ranges(m, m.f[0].q)[m.f[0].q[1]] == pytest.approx((0, 2))


def test_a_constraint_with_no_price_is_left_out_aloud():
    m = merit_order(80)
    m.cap = pyo.Constraint(expr=m.f[0].q[0] + m.f[1].q[0] <= 70)
    m.f[0].q.fix(20)
    m.f[1].q.fix(20)
    with pytest.warns(UserWarning, match="leaves out cap"):
        assert list(hx.ranges(m, [m.p, m.cap]).values()) == [(55, 55)]


def test_a_conflict_needs_each_of_its_members():
    drawn = [Drawn(seed, is_monotone=seed % 2, is_solvable=False) for seed in range(40)]
    assert sum(map(check_conflict, drawn)) > 10


def test_a_large_markets_derivatives_are_finite_differences():
    m = Cournot(4, 30).model()
    parts = [*m.component_data_objects((pyo.Var, pyo.Objective))]
    for what in (m.tax, m.cap[0], m.intercept[5]):
        solve(m)
        rates = hx.sensitivity(m, what)
        before = np.array([pyo.value(part) for part in parts])
        what.value += 1e-5
        solve(m)
        differences = ([pyo.value(part) for part in parts] - before) / 1e-5
        assert [rates[part] for part in parts] == pytest.approx(differences, rel=1e-4, abs=1e-4)


def test_a_quotient_a_bound_and_a_fixed_variable():
    """x = (a - tax) s / 2, and y stays at its bound of s² / 4."""
    m = pyo.ConcreteModel()
    m.s = pyo.Param(initialize=2, mutable=True)
    m.tax = pyo.Var(initialize=1)
    m.tax.fix()
    m.x = pyo.Var()
    m.y = pyo.Var(bounds=(0, m.s * m.s / 4))
    m.cost = pyo.Objective(expr=m.x**2 / m.s - (7 - m.tax) * m.x - m.y)
    solve(m)
    for what, expected in ((m.s, [3, 1, -10]), (m.tax, [-1, 0, 6])):
        rates = hx.sensitivity(m, what)
        assert [rates[m.x], rates[m.y], rates[m.cost]] == pytest.approx(expected)
    assert (m.s.value, m.x.value, solve(m).strategies[0].tolist()) == (2, 6, [6, 1])


def test_a_kink_gives_the_derivative_to_the_right():
    m = pyo.ConcreteModel()
    m.a = pyo.Param(initialize=0, mutable=True)
    m.q = pyo.Var(bounds=(0, None), initialize=0)
    m.cost = pyo.Objective(expr=m.q**2 - m.a * m.q)
    with pytest.warns(UserWarning, match="kink, in q"):
        assert hx.sensitivity(m, m.a)[m.q] == 0.5


@pytest.mark.parametrize("hours", [1, 50])
def test_tied_plants_leave_the_price_and_the_profits_determined(hours):
    m = merit_order(80, (10, 25, 25), hours)
    assert "not unique in f[1].q[" in solve(m).message
    rates, words = rates_and_words(m, m.tax)
    assert "not determined for f[1].q[0]" in words
    assert isnan(rates[m.f[2].q[0]])
    assert [rates[m.p[0]], rates[m.f[0].q[0]], rates[m.f[1].profit]] == pytest.approx([1, 0, 0])
    assert list(hx.ranges(m, m.f[:].q[0]).values()) == [(50, 50), (0, 30), (0, 30)]


def test_a_price_on_a_step():
    m = merit_order(100)
    assert "not unique in p[0]: see hx.ranges" in solve(m).message
    assert hx.ranges(m, [m.p, m.f[0].q])[m.p[0]] == pytest.approx((25, 55))
    rates, words = rates_and_words(m, m.demand)
    assert isnan(rates[m.p[0]])
    assert "may jump" in words
    assert "unique" not in solve(merit_order(90)).message


def test_the_price_of_a_shared_constraint():
    m = merit_order(80)
    m.cap = pyo.Constraint(expr=m.f[0].q[0] + m.f[1].q[0] <= 70)
    m.again = pyo.Constraint(expr=pyo.inequality(0, 2 * m.f[0].q[0] + 2 * m.f[1].q[0], 140))
    spans = hx.ranges(m, [m.cap, m.again])
    assert [*spans[m.cap], *spans[m.again]] == pytest.approx([0, 30, 0, 15])
    assert m.p[0].value is None


def test_any_loaded_equilibrium_will_do_and_nothing_else():
    m = merit_order(80, (10, 25, 25, 55))
    m.cap = pyo.Constraint(expr=m.f[1].q[0] + m.f[2].q[0] <= 20)
    with pytest.raises(hx.GameError, match="has no value"):
        hx.sensitivity(m, m.tax)
    for variable, value in zip([m.p[0], *m.f[:].q[0]], [55, 50, 3, 17, 10], strict=True):
        variable.value = value
    assert rates_and_words(m, m.demand)[0][m.f[3].q[0]] == pytest.approx(1)
    solve(m)
    m.tax = 1
    with pytest.raises(hx.GameError, match=r"No equilibrium .* p\[0\] is 55"):
        hx.sensitivity(m, m.tax)


def test_players_with_linear_programs_are_a_market_unless_integer():
    m = pyo.ConcreteModel()
    m.room = pyo.Param(initialize=2, mutable=True)
    m.f = pyo.Block([0, 1])
    for f in m.f.values():
        f.x = pyo.Var(bounds=(0, m.room))
    for i, f in m.f.items():
        f.gain = pyo.Objective(expr=f.x * (1 + m.f[1 - i].x), sense=pyo.maximize)
    solve(m)
    assert hx.sensitivity(m, m.room)[m.f[0].gain] == 5
    with pytest.raises(hx.GameError, match="monotone"):
        hx.ranges(m, m.f[0].x)
    m.f[0].x.domain = pyo.Integers
    with pytest.raises(hx.GameError, match=r"f\[0\].x must be whole"):
        hx.sensitivity(m, m.room)


def test_refusals():
    m = merit_order(80)
    m.cap = pyo.Constraint(expr=m.f[0].q[0] <= 60 * pyo.exp(m.tax))
    solve(m)
    game = hx.build_model(hx.random_game([2, 2, 2], seed=0))
    for call, words in [
        (lambda: hx.sensitivity(m, m.tax), "tax is followed only"),
        (lambda: hx.sensitivity(m, m.p), "p is indexed"),
        (lambda: hx.sensitivity(m, m.p[0]), "is neither"),
        (lambda: hx.sensitivity(m.clone(), m.demand), "another model"),
        (lambda: hx.sensitivity(game, m.demand), "takes a market"),
        (lambda: hx.ranges(m, m.clearing), "is neither"),
        (lambda: hx.ranges(m, m.f[0].profit), "is neither"),
        (lambda: hx.ranges(m, "p"), "is neither"),
        (lambda: hx.ranges(m, m.clone().cap), "another model"),
        (lambda: hx.ranges(merit_order(200), []), "There is no equilibrium"),
    ]:
        with pytest.raises(hx.GameError, match=words):
            call()


def test_the_last_reading_is_reused_and_goes_nowhere(monkeypatch):
    m = merit_order(80)
    solve(m)
    with monkeypatch.context() as patch:
        patch.setattr(dispatch, "read_model", None)
        hx.sensitivity(m, m.tax)
    m.del_component(m.clearing)  # Its rule cannot be pickled.
    assert b"hexamatrix" not in pickle.dumps(m)
    assert not any("hexamatrix" in type(each).__module__ for each in vars(m.clone()).values())
    alive = weakref.ref(m)
    del m
    gc.collect()
    assert alive() is None


def test_a_failed_question_leaves_the_solver_no_stale_reading():
    m = merit_order(80)
    m.share = pyo.Param(initialize=1, mutable=True)
    m.cap = pyo.Constraint(expr=m.f[0].q[0] / m.share <= 60)
    solver = pyo.SolverFactory("hexa_nash")
    solver.solve(m)
    m.share = 0
    for call in (lambda: hx.sensitivity(m, m.tax), lambda: solver.solve(m)):
        with pytest.raises(hx.GameError, match="cap"):
            call()


def test_a_conflict_names_constraints_first():
    m = merit_order(120, hours=24)
    m.loose = pyo.Constraint(expr=sum(m.f[:].q[:]) <= 2900)
    m.co2 = pyo.Constraint(expr=sum(m.f[:].q[:]) <= 2800)
    solution = solve(m)
    assert solution.conflict == ("co2", *(f"p[{t}]" for t in range(24)))
    assert "conditions on co2, p[0]" in solution.message
    m.f[0].q[0].setlb(60)
    assert solve(m).conflict == ("f[0].q[0]",)


def test_prices_are_listed_on_request_and_old_solutions_have_no_conflict():
    solution = solve(merit_order(80))
    assert solution.to_dict(prices=True) == solution.to_dict() | {"prices": {"p[0]": 25}}
    frame = solution.to_frame(prices=True)
    assert frame.values.tolist()[:-1] == solution.to_frame().values.tolist()
    assert frame.values.tolist()[-1][:3] == ["prices", "p[0]", 25]
    del vars(solution)["conflict"]
    assert pickle.loads(pickle.dumps(solution)).conflict == ()


@pytest.mark.parametrize("seed", range(30, 40))
def test_a_wide_range_ends_where_it_should(seed):
    """Two lines are full together. A toll is anything from 0 to the penalty less the cost."""
    rng = np.random.default_rng(seed)
    cost = int(rng.integers(10**5)) / 1000
    shares = rng.integers(1, 30, 2).tolist()
    m = pyo.ConcreteModel()
    m.sent, m.shed, m.price, m.toll = pyo.Var(), pyo.Var(), pyo.Var(), pyo.Var(range(2))
    tolls = shares[0] * m.toll[0] + shares[1] * m.toll[1]
    m.plant = Complementarity(expr=complements(m.sent >= 0, cost + tolls >= m.price))
    m.shedding = Complementarity(expr=complements(m.shed >= 0, m.price <= 1e9))
    m.lines = Complementarity(
        range(2), rule=lambda m, i: complements(m.toll[i] >= 0, shares[i] * (10 - m.sent) >= 0)
    )
    m.clearing = Complementarity(expr=complements(m.price, m.sent + m.shed == 15))
    for toll, share in zip(m.toll[:], shares, strict=True):
        assert hx.ranges(m, toll)[toll] == pytest.approx((0, (1e9 - cost) / share), 1e-14, 1e-6)


@pytest.mark.parametrize("order", [1, -1])
def test_a_conflict_names_a_line_whichever_side_comes_first(order):
    m = pyo.ConcreteModel()
    m.angle = pyo.Var()
    m.toll = pyo.Var()
    m.town = pyo.Constraint(expr=10 * m.angle == 40)
    sides = [m.toll >= 0, 30 - 10 * m.angle >= 0]
    m.line = Complementarity(expr=complements(*sides[::order]))
    solution = pyo.SolverFactory("hexa_nash").solve(m).game_solution
    assert set(solution.conflict) == {"angle", "toll"}


def test_a_slack_that_is_lost_beside_a_penalty_is_no_tie():
    """The town sheds all but a ten-millionth of its load, so its price is not open upwards."""
    m = pyo.ConcreteModel()
    m.price = pyo.Var()
    m.town = pyo.Block()
    m.town.shed = pyo.Var(bounds=(0, 30))
    m.town.gain = pyo.Objective(expr=(m.price - 1e9) * m.town.shed, sense=pyo.maximize)
    m.plant = pyo.Block(range(9))
    for number, plant in m.plant.items():
        plant.q = pyo.Var(bounds=(0, 1))
        margin = m.price - (number + 1) / 1000 - plant.q / 2**0.5
        plant.gain = pyo.Objective(expr=margin * plant.q, sense=pyo.maximize)
    supply = sum(m.plant[:].q) + m.town.shed
    m.clearing = Complementarity(expr=complements(m.price, supply == 39 - 1e-7))
    with pytest.raises(hx.GameError, match="near to a tie"):
        hx.ranges(m, m.price)
