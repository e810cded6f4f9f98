"""Long sums that many payoffs share, against closed forms and the same models multiplied out."""

import pickle
from math import inf

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.expressions import totals
from pyomo_hexamatrix.markets.verdicts.certificate import Certifier
from pyomo_hexamatrix.markets.verdicts.correction import Corrector
from pyomo_hexamatrix.plugin.kinds import read_model
from pyomo_hexamatrix.reading.audit import Audit, Estimate

FIRMS = totals.LONG_SUM + 4


def solve(m, **options):
    return pyo.SolverFactory("hexa_nash").solve(m, **options).game_solution


def market_of(m):
    return read_model(m).reading.market


def game(payoff, firms=FIRMS, **declared):
    """Each firm maximizes ``payoff(m, its q, the total of all q)``."""
    m = pyo.ConcreteModel()
    m.slope = pyo.Param(initialize=2, mutable=True)
    m.fixed_slope = pyo.Var(initialize=2)
    m.fixed_slope.fix()
    m.firm = pyo.Block(range(firms))
    for firm in m.firm.values():
        firm.q = pyo.Var(**{"bounds": (0, None)} | declared)
    m.total = pyo.Expression(expr=sum(m.firm[:].q))
    total = sum(m.firm[:].q)
    for firm in m.firm.values():
        firm.profit = pyo.Objective(expr=payoff(m, firm.q, total), sense=pyo.maximize)
    return m


def cournot(m, q, total):
    return (90 - m.slope * total) * q


SPELLINGS = {
    "node": cournot,
    "named": lambda m, q, total: q * (90 - 2 * m.total),
    "retyped": lambda m, q, total: 90 * q - 2 * q * sum(m.firm[:].q),
    "with a constant": lambda m, q, total: -2 * (total + -45) * q,
    "fixed slope": lambda m, q, total: (90 - m.fixed_slope * total) * q,
    "rivals": lambda m, q, total: (90 - 2 * (m.total - q)) * q - 2 * q**2,
    "squares": lambda m, q, total: 90 * m.total - total**2 - q**2,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_firm_counts_its_own_effect(spelling):
    """90 - 2 Q - 2 q = 0 for each firm."""
    m = game(SPELLINGS[spelling])
    assert len(market_of(m).totals) == 1
    solution = solve(m)
    assert solution.status == "optimal"
    assert list(m.firm[:].q.value) == [45 / (FIRMS + 1)] * FIRMS
    assert solution.prices == {}


def test_the_conditions_grow_only_as_the_players_do():
    assert market_of(game(cournot, 300)).conditions.floats.nnz == 4 * 300 + 1


def test_short_sums_are_multiplied_out():
    market = market_of(game(cournot, totals.LONG_SUM))
    assert market.structure.totals == ()
    assert market.multiplied_out() is market


def fleet(seed):
    """It has a shared limit, unequal slopes, a fixed load, a defined variable and both senses."""
    rng = np.random.default_rng(seed)
    hours = range(3)
    m = pyo.ConcreteModel()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.weight = pyo.Param(range(FIRMS), initialize=lambda m, i: 1 + i % 3 / 2, mutable=True)
    m.base = pyo.Var(initialize=7)
    m.base.fix()
    m.car = pyo.Block(range(FIRMS))
    for car in m.car.values():
        car.kw = pyo.Var(hours, bounds=(0, 3))
        car.need = pyo.Constraint(expr=sum(car.kw[:]) >= int(rng.integers(2, 7)))
    loads = [m.base + sum(m.weight[i] * m.car[i].kw[t] for i in m.car) for t in hours]
    m.feeder = pyo.Constraint(expr=loads[0] <= 2 * FIRMS)
    for i, car in m.car.items():
        slope = int(rng.integers(8, 12)) / 100
        car.late = pyo.Var()
        car.lateness = pyo.Constraint(expr=car.late == 2 * car.kw[2])
        bill = sum((4 * t + slope * loads[t]) * car.kw[t] + car.kw[t] ** 2 for t in hours)
        bill += car.late * loads[2] / 100
        sense = (-1) ** i
        car.bill = pyo.Objective(expr=sense * bill, sense=sense)
    return m


def reported(m, solution):
    numbers = {each.name: each.value for each in m.component_data_objects(pyo.Var)}
    numbers |= {f"dual {each.name}": number for each, number in m.dual.items()}
    numbers |= {f"rc {each.name}": number for each, number in m.rc.items()}
    return numbers | dict(solution.prices) | dict(enumerate(solution.payoffs))


def test_the_answer_is_that_of_the_model_multiplied_out(monkeypatch):
    m = fleet(0)
    market = market_of(m)
    assert len(market.totals) == 3
    solution = solve(m)
    monkeypatch.setattr(totals, "LONG_SUM", inf)
    plain = fleet(0)
    expected = solve(plain)
    assert solution.status == expected.status == "optimal"
    assert solution.prices["feeder"] < 0
    assert reported(m, solution) == pytest.approx(reported(plain, expected), abs=1e-10)
    assert solution.exact() == expected.exact()
    assert "total" not in str(solution.to_dict())
    assert pickle.loads(pickle.dumps(solution)).exact() == expected.exact()

    plain_market = market_of(plain)
    others = np.setdiff1d(np.arange(market.size + 1), market.totals)
    rows = market.multiplied_out().conditions.floats.toarray()[others[:-1]]
    assert not rows[:, market.totals].any()
    assert np.allclose(rows[:, others], plain_market.conditions.floats.toarray())

    # The totals of this point are not the sums of their terms.
    point = np.random.default_rng(0).uniform(1, 2, market.size)
    plain_point = point[others[:-1]]
    elsewhere = np.where(market.is_fixed, point, 0.0)
    frozen, _ = market.against(point).values_at(elsewhere)
    plain_frozen, _ = plain_market.against(plain_point).values_at(elsewhere[others[:-1]])
    assert np.allclose(frozen[others[:-1]], plain_frozen)
    stakes = Certifier(market).stakes_at(market.with_totals(point))
    assert stakes == pytest.approx(Certifier(plain_market).stakes_at(plain_point))


def test_a_stake_is_the_players_own_part_of_a_total():
    market = market_of(game(lambda m, q, total: -(total**2)))
    stakes = Certifier(market).stakes_at(market.with_totals(np.ones(market.size)))
    assert stakes.tolist() == [FIRMS**2 - (FIRMS - 1) ** 2] * FIRMS


def test_params_are_followed_with_any_backend():
    m = game(cournot)
    solver = pyo.SolverFactory("hexa_nash")
    for slope, backend in [(2, None), (4, "highs"), (5, None), (1, "highs")]:
        m.slope = slope
        assert solver.solve(m, backend=backend, warmstart=True).game_solution.status == "optimal"
        assert m.firm[0].q.value == pytest.approx(90 / slope / (FIRMS + 1))


def test_a_param_inside_a_total_is_followed():
    m = game(lambda m, q, total: (90 - sum(m.slope * each for each in m.firm[:].q)) * q)
    assert len(market_of(m).totals) == 1
    solver = pyo.SolverFactory("hexa_nash")
    for slope in (2, 8):
        m.slope = slope
        solver.solve(m)
        assert m.firm[0].q.value == pytest.approx(90 / slope / (FIRMS + 1))


@pytest.mark.parametrize(
    "payoff",
    [
        lambda m, q, total: total**2 - q**2 / 2,
        # With the total held, this one would seem concave.
        lambda m, q, total: q * total - 0.75 * q**2,
    ],
)
def test_a_payoff_that_is_convex_through_the_total_is_refused(payoff):
    with pytest.raises(hx.GameError, match=r"firm\[0\] is not concave in firm\[0\].q"):
        solve(game(payoff, bounds=(0, 1)))


def test_a_payoff_that_is_concave_only_through_the_total_is_taken():
    """90 - 2 Q + q = 0 for each firm."""
    m = game(lambda m, q, total: 90 * q - total**2 + q**2 / 2)
    assert solve(m).status == "optimal"
    for q in m.firm[:].q.value:
        marginal = 90 - 2 * pyo.value(m.total) + q
        assert marginal == pytest.approx(0, abs=1e-9) or (q == 0 and marginal < 0)


def test_a_false_total_certifies_nothing():
    """At q = 1 and Q = 44, each firm's condition holds. But the sum is 200."""
    market = market_of(game(cournot, 200))
    point = np.append(np.ones(200), 44.0)
    assert not market.values_at(point)[0][:200].any()
    certificate = Certifier(market).judge(point).certificate
    assert not certificate.is_equilibrium
    assert (certificate.regrets >= 312).all()


def test_an_exact_condition_has_an_exact_total():
    market = market_of(game(cournot, 200))
    corrector = Corrector(market, market.with_totals(np.full(201, 45 / 201)), np.zeros(201, bool))
    corrector.meet([0])
    assert sum(map(corrector.value, range(200))) + corrector.value(0) == 45


def test_a_total_whose_terms_cancel():
    """Traders with the values v, of sum 0, buy q = v at a price of their net demand, 0."""
    worths = np.random.default_rng(0).integers(1, 100, 75) / 7
    worths = [*worths.tolist(), *(-worths).tolist()]
    m = game(
        lambda m, q, total: (worths[q.parent_block().index()] - total) * q,
        len(worths),
        bounds=(None, None),
    )
    assert solve(m).status == "optimal"
    assert list(m.firm[:].q.value) == pytest.approx(worths)


def test_a_price_beside_a_total():
    """90 - p - 2 Q - 2 q = 0 for each firm, and the price p holds each q to 1/2."""

    def taxed(m, q, total):
        if m.component("p") is None:
            m.p = pyo.Var()
            m.cap = Complementarity(expr=complements(m.p >= 0, m.total <= FIRMS / 2))
        return cournot(m, q, total) - m.p * q

    assert solve(game(taxed)).prices == {"p": 89 - FIRMS}


def test_constraints_that_conflict_are_named():
    m = game(cournot, bounds=(0, 1))
    m.quota = pyo.Constraint(expr=m.total >= FIRMS + 1)
    solution = solve(m, load_solutions=False)
    assert solution.status == "infeasible"
    assert "No point within the bounds meets quota." in solution.message


def test_an_integer_game_with_a_long_shared_sum():
    """Entry pays 10.5 less the number who enter, so ten do."""
    m = game(lambda m, q, total: (10.5 - total) * q, within=pyo.Binary)
    assert solve(m, pure=True).status == "optimal"
    assert pyo.value(m.total) == 10


def test_a_finite_game_with_long_sums():
    """Each of two players has one best strategy, its last."""
    strategies = range(FIRMS)
    m = pyo.ConcreteModel()
    m.player = pyo.Block([0, 1])
    for player in m.player.values():
        player.x = pyo.Var(strategies, bounds=(0, None))
        player.mix = pyo.Constraint(expr=sum(player.x[:]) == 1)
    one, other = (sum((1 + k) * player.x[k] for k in strategies) for player in m.player.values())
    for player in m.player.values():
        player.payoff = pyo.Objective(expr=one * other, sense=pyo.maximize)
    assert solve(m).payoffs.tolist() == [FIRMS**2] * 2


@pytest.mark.parametrize("sign", [1, -1])
def test_an_objective_that_overflows_fails_the_audit(sign):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1])
    m.cost = pyo.Objective(expr=1e10 * m.x[0] + sign * 1e10 * m.x[1])
    audit = Audit([Estimate(each, 5e299, 0.0) for each in m.x.values()])
    assert "no value that a float can hold" in audit.of_objective(m.cost, 0.0)
