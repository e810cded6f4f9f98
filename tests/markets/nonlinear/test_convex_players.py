"""Players whom an economist knows to be convex get a proof, however many variables they have."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements
from smooth_models import certified, close, cobb_douglas, logarithmic, values

import pyomo_hexamatrix as hx


def consumer(utility, goods):
    """Good g costs g + 1, and the budget is 100."""
    prices = np.arange(1.0, goods + 1)
    shares = prices[::-1] / prices.sum()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(goods), within=pyo.NonNegativeReals)
    m.budget = pyo.Constraint(expr=sum(prices[g] * m.x[g] for g in range(goods)) <= 100)
    m.utility = pyo.Objective(expr=utility(m.x, shares.tolist()), sense=pyo.maximize)
    return m, prices, shares


@pytest.mark.parametrize("goods", [2, 3, 12])
@pytest.mark.parametrize("utility", [cobb_douglas, logarithmic])
def test_a_cobb_douglas_consumer(utility, goods):
    model, prices, shares = consumer(utility, goods)
    certified(model)
    assert values(model.x) == close(100 * shares / prices)


def test_a_plain_product_is_refused_with_advice_that_works():
    model, prices, _ = consumer(lambda x, shares: x[0] * x[1], 2)
    with pytest.raises(hx.GameError, match=r"not concave.*its logarithm"):
        certified(model)
    model, prices, _ = consumer(lambda x, shares: pyo.log(x[0] * x[1]), 2)
    certified(model)
    assert values(model.x) == close(50 / prices)


@pytest.mark.parametrize("goods", [2, 12])
@pytest.mark.parametrize("rho", [0.5, 0.3, -1, -2.5])
def test_a_ces_consumer(rho, goods):
    def ces(x, shares):
        return sum(share * x[g] ** rho for g, share in enumerate(shares)) ** (1 / rho)

    model, prices, shares = consumer(ces, goods)
    certified(model)
    demands = (shares / prices) ** (1 / (1 - rho))
    assert values(model.x) == close(100 * demands / (prices @ demands))


@pytest.mark.parametrize("inputs", [1, 2, 8])
@pytest.mark.parametrize("relation", ["objective", "at most", "equal"])
def test_a_producer_with_decreasing_returns(relation, inputs):
    """At a price of 4 it makes 2, from 4 of each input. That is the demand at this price."""
    m = pyo.ConcreteModel()
    m.p = pyo.Var(initialize=1)
    m.firm = firm = pyo.Block()
    firm.x = pyo.Var(range(inputs), within=pyo.NonNegativeReals)
    output = cobb_douglas(firm.x, [0.5 / inputs] * inputs)
    if relation != "objective":
        firm.y = pyo.Var(within=pyo.NonNegativeReals)
        is_equal = relation == "equal"
        firm.makes = pyo.Constraint(expr=firm.y == output if is_equal else firm.y <= output)
        output = firm.y
    wages = sum(firm.x.values()) / inputs
    firm.profit = pyo.Objective(expr=m.p * output - wages, sense=pyo.maximize)
    m.clearing = Complementarity(expr=complements(m.p >= 0, output >= 8 / m.p))
    assert certified(m).prices == close({"p": 4})
    assert values(firm.x) == close([4] * inputs)


@pytest.mark.parametrize(("plants", "hours"), [(2, 1), (9, 1), (3, 24)])
def test_cournot_firms_with_several_plants(plants, hours):
    """Each firm sells 18 at a marginal revenue of 3, which is each plant's marginal cost."""
    planted = np.arange(1, plants + 1) * 36 / (plants * (plants + 1))
    m = pyo.ConcreteModel()
    m.firm = pyo.Block(range(2))
    for firm in m.firm.values():
        firm.q = pyo.Var(range(plants), range(hours), bounds=(0, 50))
    prices = [24 / sum(m.firm[:].q[:, t]) ** 0.5 for t in range(hours)]
    for firm in m.firm.values():
        revenue = sum(prices[t] * sum(firm.q[:, t]) for t in range(hours))
        cost = sum(2 * q**1.5 / planted[k] ** 0.5 for (k, _), q in firm.q.items())
        firm.profit = pyo.Objective(expr=revenue - cost, sense=pyo.maximize)
    certified(m)
    assert values(m.firm[1].q) == close(np.repeat(planted, hours))


@pytest.mark.parametrize("size", [2, 15])
def test_log_sum_exp(size):
    """Over x that sum to 0, the terms are equal at the least."""
    shifts = np.linspace(0, 3, size)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size))
    m.balance = pyo.Constraint(expr=sum(m.x.values()) == 0)
    m.cost = pyo.Objective(expr=pyo.log(sum(pyo.exp(m.x[i] + shifts[i]) for i in m.x)))
    certified(m)
    assert values(m.x) == close(1.5 - shifts)


@pytest.mark.parametrize("size", [2, 15])
def test_entropy_gives_logit_shares(size):
    gains = np.linspace(0, 8, size)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=(0, 1))
    m.whole = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.cost = pyo.Objective(expr=sum(m.x[i] * (pyo.log(m.x[i]) - gains[i]) for i in m.x))
    certified(m)
    assert values(m.x) == close(np.exp(gains) / np.exp(gains).sum())


@pytest.mark.parametrize("scenarios", [4, 20])
def test_risk_averse_firms(scenarios):
    """Each maximizes its mean profit in the worse half of the scenarios, whose mean level is 24."""
    half = scenarios // 2
    levels = [*np.linspace(20, 28, half), *np.linspace(30, 40, half)]
    m = pyo.ConcreteModel()
    m.firm = pyo.Block(range(2))
    for firm in m.firm.values():
        firm.q = pyo.Var(within=pyo.NonNegativeReals)
    for firm in m.firm.values():
        firm.threshold = pyo.Var()
        firm.short = pyo.Var(range(scenarios), within=pyo.NonNegativeReals)
        firm.tail = pyo.ConstraintList()
        for s, level in enumerate(levels):
            profit = (level / sum(m.firm[:].q) ** 0.5 - 3) * firm.q
            firm.tail.add(firm.short[s] >= firm.threshold - profit)
        cvar = firm.threshold - sum(firm.short.values()) / half
        firm.cvar = pyo.Objective(expr=cvar, sense=pyo.maximize)
    assert certified(m).payoffs == close([18, 18])
    assert [firm.q.value for firm in m.firm.values()] == close([18, 18])


@pytest.mark.parametrize("cost", [2, 0.1 + 0.2, 1 / 3])
def test_price_takers_with_linear_costs_and_no_capacity(cost):
    """The cheaper one is indifferent, so rounding in the price would let it gain without end."""
    m = pyo.ConcreteModel()
    m.p = pyo.Var()
    m.firm = pyo.Block([1, 2])
    for factor, firm in m.firm.items():
        firm.q = pyo.Var(within=pyo.NonNegativeReals)
        firm.profit = pyo.Objective(expr=(m.p - factor * cost) * firm.q, sense=pyo.maximize)
    m.clearing = Complementarity(expr=complements(m.p >= 0, sum(m.firm[:].q) >= 100 * m.p**-1.3))
    assert certified(m).prices == close({"p": cost})
    assert [firm.q.value for firm in m.firm.values()] == close([100 * cost**-1.3, 0])


def test_a_portfolio_with_a_norm():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(10))
    m.whole = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.risk = pyo.Objective(expr=pyo.sqrt(sum((i + 1) * m.x[i] ** 2 for i in m.x)))
    certified(m)
    weights = 1 / np.arange(1, 11)
    assert values(m.x) == close(weights / weights.sum())


@pytest.mark.parametrize("years", [3, 30])
def test_a_saver_with_constant_risk_aversion(years):
    """Interest just offsets impatience, so it consumes the same in each year."""
    m = pyo.ConcreteModel()
    m.c = pyo.Var(range(years), within=pyo.NonNegativeReals)
    m.wealth = pyo.Var(range(years + 1), within=pyo.NonNegativeReals)
    m.wealth[0].fix(100)
    m.saving = pyo.Constraint(
        range(years), rule=lambda m, t: m.wealth[t + 1] == 1.05 * (m.wealth[t] - m.c[t])
    )
    m.utility = pyo.Objective(expr=sum(-(1.05**-t) / m.c[t] for t in m.c), sense=pyo.maximize)
    certified(m)
    assert values(m.c) == close([100 / sum(1.05**-t for t in range(years))] * years)


def test_a_producer_with_constant_returns():
    """A unit costs 2 √(1 * 4), and at that price the demand is 3."""
    m = pyo.ConcreteModel()
    m.p = pyo.Var(initialize=1)
    m.firm = firm = pyo.Block()
    firm.x = pyo.Var(range(2), within=pyo.NonNegativeReals, initialize=1)
    output = cobb_douglas(firm.x, [0.5, 0.5])
    firm.profit = pyo.Objective(expr=m.p * output - firm.x[0] - 4 * firm.x[1], sense=pyo.maximize)
    firm.land = pyo.Constraint(expr=firm.x[0] <= 1000)
    m.clearing = Complementarity(expr=complements(m.p >= 0, output >= 12 / m.p))
    assert certified(m).prices == close({"p": 4})
    assert values(firm.x) == close([6, 1.5])


def test_senders_who_fill_channels_with_interference():
    """Each pours 6 over noises of 1, 2 and 9, to which half of the other's power is added."""
    noises = [1, 2, 9]
    m = pyo.ConcreteModel()
    m.sender = pyo.Block(range(2))
    for sender in m.sender.values():
        sender.power = pyo.Var(range(3), within=pyo.NonNegativeReals)
        sender.battery = pyo.Constraint(expr=sum(sender.power.values()) <= 6)
    for i, sender in m.sender.items():
        other = m.sender[1 - i]
        ratios = [sender.power[k] / (noises[k] + other.power[k] / 2) for k in range(3)]
        rate = sum(pyo.log(1 + ratio) for ratio in ratios)
        sender.rate = pyo.Objective(expr=rate, sense=pyo.maximize)
    certified(m)
    assert values(m.sender[0].power) == close([10 / 3, 8 / 3, 0])


def test_users_who_split_their_load_among_queues():
    """With loads of 1 and 4 in all, each user's marginal delay is 3/8 in both queues."""
    m = pyo.ConcreteModel()
    m.user = pyo.Block(range(2))
    for user in m.user.values():
        user.load = pyo.Var(range(2), within=pyo.NonNegativeReals)
        user.whole = pyo.Constraint(expr=sum(user.load.values()) == 2.5)
    spares = [size - sum(m.user[:].load[k]) for k, size in enumerate([5, 8])]
    m.room = pyo.Constraint(range(2), rule=lambda m, k: spares[k] >= 0.01)
    for user in m.user.values():
        delay = 4 / 3 * user.load[0] / spares[0] + user.load[1] / spares[1]
        user.delay = pyo.Objective(expr=delay)
    certified(m)
    assert values(m.user[0].load) == close([0.5, 2])


@pytest.mark.parametrize("firms", [2, 6])
def test_prices_under_logit_demand(firms):
    """Profit is not concave. Each share is 1 / (n + 1), at a margin of 1 / (1 - share)."""
    price = 1 + (firms + 1) / firms
    m = pyo.ConcreteModel()
    m.firm = pyo.Block(range(firms))
    for firm in m.firm.values():
        firm.p = pyo.Var(bounds=(0, 100))
    appeals = [pyo.exp(price - firm.p) for firm in m.firm.values()]
    for firm, appeal in zip(m.firm.values(), appeals, strict=True):
        profit = (firm.p - 1) * appeal / (1 + sum(appeals))
        firm.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    certified(m)
    assert [firm.p.value for firm in m.firm.values()] == close([price] * firms)


def test_the_least_cost_of_an_output_needs_no_bounds():
    """At equal wages, the inputs are in the ratio of the exponents."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), within=pyo.NonNegativeReals)
    m.order = pyo.Constraint(expr=cobb_douglas(m.x, [0.2, 0.8]) >= 4**0.8)
    m.cost = pyo.Objective(expr=m.x[0] + m.x[1])
    certified(m)
    assert values(m.x) == close([1, 4])


def test_a_large_constant_hides_no_better_reply():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-3, 3), initialize=1)
    m.cost = pyo.Objective(expr=1e12 + (m.x**2 - 1) ** 2 + 0.1 * m.x)
    certified(m)
    assert m.x.value < -1


def test_huge_duals_of_redundant_equations_excuse_no_regret():
    """With duals of 10¹⁰, a marginal cost of 10⁻⁴ is within the rounding of its condition."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, 1), initialize=0.5)
    m.whole = pyo.Constraint(range(2), rule=lambda m, _: m.x[0] + m.x[1] == 1)
    m.cost = pyo.Objective(expr=pyo.exp(m.x[0] + m.x[1]) + 1e-4 * m.x[0])
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.dual.update({m.whole[0]: 1e10 + np.e, m.whole[1]: -1e10})
    certified(m)
    assert values(m.x) == close([0, 1])
