"""Models on which a global solver claims what is false, so that no claim may be passed on."""

import pyomo.environ as pyo
import pytest
from led_models import close, optimal, solve
from pyomo.mpec import Complementarity, complements

pytest.importorskip("pyscipopt")


def plant(utility, most=None):
    """Not to build costs 1, and to build 91. With no plant, the follower is held at 0."""
    m = pyo.ConcreteModel()
    m.build = pyo.Var(within=pyo.Binary)
    m.user = pyo.Block()
    m.user.q = pyo.Var(bounds=(0, 10))
    m.user.size = pyo.Constraint(expr=m.user.q <= 10 * m.build)
    m.user.gain = pyo.Objective(expr=utility(m.user.q) - m.user.q / 20, sense=pyo.maximize)
    m.cost = pyo.Objective(expr=1 + 100 * m.build - m.user.q)
    if most is not None:
        m.cap = pyo.Constraint(expr=m.user.q <= most)
    return m


def copied(objective, bounds):
    """The follower's y is the leader's x."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=bounds)
    m.follower = pyo.Block()
    m.follower.y = pyo.Var()
    m.follower.cost = pyo.Objective(expr=(m.follower.y - m.x) ** 2)
    m.cost = pyo.Objective(expr=objective(m.x, m.follower.y))
    return m


@pytest.mark.parametrize(("most", "status"), [(None, "locallyOptimal"), (0.5, "error")])
def test_an_outcome_with_no_multiplier_is_not_ruled_out(most, status):
    solution = solve(plant(pyo.sqrt, most))
    assert solution.status == status
    assert "an infinite slope, as here with user.q" in solution.message


def test_a_finite_slope_at_zero_is_bounded():
    assert optimal(plant(lambda q: pyo.log(1 + q))).objective == close(1)


def test_a_pole_hides_no_better_choice():
    def cost(x, y):
        return pyo.log(y) / 20 - x

    assert "No bound was sought" in solve(copied(cost, (0, 2))).message
    assert optimal(copied(cost, (0.01, 2))).objective == close(pyo.log(2) / 20 - 2)


def test_a_condition_whose_variable_is_fixed_still_holds():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 5))
    m.y = pyo.Var()
    m.y.fix(0)
    m.reply = Complementarity(expr=complements(m.y >= 0, m.y + m.x >= 2))
    m.cost = pyo.Objective(expr=(m.x - 1) ** 2)
    optimal(m)
    assert m.x.value == close(2)


def test_a_huge_slope_excuses_no_regret():
    """The follower's whole payoff is within [0, 1], and the leader presses it towards 0."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    m.follower = pyo.Block()
    m.follower.y = y = pyo.Var(bounds=(0, 1))
    m.follower.room = pyo.Constraint(expr=y <= 1 - m.x)
    m.follower.gain = pyo.Objective(expr=y**0.1, sense=pyo.maximize)
    m.cost = pyo.Objective(expr=y**0.1 - m.x / 2)
    assert not solve(m).is_equilibrium
