"""Each verdict is checked by a dense scan of each player's own problem, in NumPy."""

import numpy as np
import pyomo.environ as pyo
import pytest
from smooth_models import certified, close, condition, failed, lone, solve

GRID = np.linspace(0, 10, 200_001)


def game_of(payoffs, starts):
    """Each payoff takes a library of functions, the player's own choice and the rival's."""
    m = pyo.ConcreteModel()
    m.player = pyo.Block(range(2))
    for player, start in zip(m.player.values(), starts, strict=True):
        player.x = pyo.Var(bounds=(0, 10), initialize=start)
    for i, player in m.player.items():
        gain = payoffs[i](pyo, player.x, m.player[1 - i].x)
        player.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
    return m


def assert_no_better_reply(payoffs, model, solution):
    choices = [player.x.value for player in model.player.values()]
    for i, payoff in enumerate(payoffs):
        earned = payoff(np, choices[i], choices[1 - i])
        assert solution.payoffs[i] == close(earned)
        assert payoff(np, GRID, choices[1 - i]).max() - earned <= solution.regret + 1e-12
    assert solution.regret < 1e-6


def with_a_hump(random, height):
    """A parabola whose top is near 2, and a narrow hump that is far from it."""
    pull, centre, width = random.uniform([-0.05, 6, -3], [0.05, 9, -1.5]).tolist()

    def payoff(library, own, rival):
        hump = height * library.exp(-(((own - centre) / 10**width) ** 2))
        return hump - (own - 2 - pull * rival) ** 2 / 100

    return payoff, centre


@pytest.mark.parametrize("seed", range(6))
def test_a_narrow_second_hump_counts_only_if_it_is_higher(seed):
    """The parabola is between 0.12 and 0.56 lower at the hump."""
    random = np.random.default_rng(seed)
    heights = [(0.1, 0.1), (0.6, 0.1), (0.6, 0.6)][seed % 3]
    payoffs, centres = zip(*(with_a_hump(random, height) for height in heights), strict=True)
    model = game_of(payoffs, [2, 2])
    assert_no_better_reply(payoffs, model, certified(model))
    for player, height, centre in zip(model.player.values(), heights, centres, strict=True):
        assert (abs(player.x.value - centre) < 0.01) == (height == 0.6)


@pytest.mark.parametrize("seed", range(6))
def test_wavy_payoffs_with_a_potential(seed):
    """The top of the potential is an equilibrium, and better replies lead to one."""
    random = np.random.default_rng(seed)
    coupling = float(random.uniform(-0.1, 0.1))

    def wavy():
        pace, phase, top = random.uniform([1, 0, 2], [6, 6, 8]).tolist()
        return lambda library, own, rival: (
            library.sin(pace * own + phase) - (own - top) ** 2 / 10 + coupling * own * rival
        )

    payoffs = wavy(), wavy()
    model = game_of(payoffs, random.uniform(0, 10, 2).tolist())
    assert_no_better_reply(payoffs, model, certified(model))


@pytest.mark.parametrize(
    ("payoff", "bounds", "best"),
    [
        (lambda x: x**3, (-1, 2), 2),
        (lambda x: x**4, (-1, 2), 2),
        (lambda x: pyo.cos(x) + x**4 / 50, (-1, 5), 5),
        (lambda x: 2 * x**2 - x**4, (0, None), 1),
    ],
    ids=["inflection", "minimum", "lower top", "no bound"],
)
def test_a_start_that_meets_the_first_order_conditions_is_left(payoff, bounds, best):
    model = lone(payoff, bounds, 0)
    certified(model)
    assert model.x.value == close(best)


def test_a_hump_far_out_on_an_endless_line():
    model = lone(lambda x: 1 / (1 + x**2) + 2 / (1 + (x - 1e4) ** 2), start=0)
    certified(model)
    assert model.x.value == close(1e4)


def test_a_game_whose_only_stationary_points_are_no_equilibria():
    """One wants to be near the other, who wants to be far."""
    payoffs = (
        lambda library, own, rival: -library.cosh(own - rival),
        lambda library, own, rival: library.cosh(own - rival),
    )
    model = game_of(payoffs, [5, 5])
    assert "can gain" in failed(model, starts=4).message
    assert [player.x.value for player in model.player.values()] == [5, 5]


def test_a_local_top_of_a_payoff_that_grows_without_end():
    model = lone(lambda x: x**3 - 3 * x, start=-1)
    assert failed(model, starts=2).strategies == ()


def test_a_player_with_no_proof_is_named():
    """Nothing beats the origin, but all thirty variables meet in functions that are not convex."""
    m = pyo.ConcreteModel()
    m.easy = pyo.Block()
    m.easy.x = pyo.Var(initialize=2)
    m.easy.gain = pyo.Objective(expr=pyo.log(m.easy.x) - m.easy.x, sense=pyo.maximize)
    m.hard = pyo.Block()
    m.hard.x = x = pyo.Var(range(30), initialize=0)
    waves = pyo.prod(pyo.cos(x[i] + x[(i + 1) % 30] / 2) for i in range(30))
    spread = sum(x[i] ** 2 + x[i] * pyo.sin(x[(i + 7) % 30]) / 2 for i in range(30))
    m.hard.gain = pyo.Objective(expr=waves - spread, sense=pyo.maximize)
    solution = solve(m)
    assert (solution.status, solution.is_equilibrium) == ("locallyOptimal", False)
    assert "hard" in solution.message
    assert "easy" not in solution.message
    assert [m.easy.x.value, x[0].value] == close([1, 0])


AT_INFINITY = {
    "difference": lambda x: 1 / (x + 1) - 1 / x,
    "exp": lambda x: -pyo.exp(-x),
    "tanh": lambda x: pyo.tanh(x) - 1,
    "ratio": lambda x: x / (1 + x) - 1,
    "roots": lambda x: pyo.sqrt(x) - pyo.sqrt(x + 1),
}


@pytest.mark.parametrize("start", [1, 1e17])
@pytest.mark.parametrize("name", AT_INFINITY)
def test_a_condition_that_is_met_only_at_infinity(name, start):
    model = condition(AT_INFINITY[name], start)
    failed(model)
    assert model.x.value == start


@pytest.mark.parametrize("payoff", [pyo.log, lambda x: -pyo.exp(-x)], ids=["log", "exp"])
def test_a_payoff_that_is_highest_only_at_infinity(payoff):
    model = lone(payoff, (0, None), 1)
    assert failed(model).strategies == ()


def test_a_true_root_far_away_is_accepted():
    model = condition(lambda x: 1e-12 - 1 / x, 1)
    certified(model)
    assert model.x.value == close(1e12)


@pytest.mark.parametrize("seed", range(6))
def test_a_feasible_set_in_several_pieces(seed):
    """The player wants to be near 5, where a wave is high. It starts in the first such piece."""
    pace, level = np.random.default_rng(seed).uniform([1, 0.2], [3, 0.9]).tolist()
    model = lone(lambda x: -pyo.cosh(x - 5), (0, 10), np.pi / 2 / pace)
    model.wave = pyo.Constraint(expr=pyo.sin(pace * model.x) >= level)
    certified(model)
    allowed = GRID[np.sin(pace * GRID) >= level]
    assert model.x.value == pytest.approx(allowed[np.abs(allowed - 5).argmin()], abs=1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_a_narrow_hump_in_two_variables(seed):
    centre = np.random.default_rng(seed).uniform(5, 9, 2).tolist()
    model = lone(lambda x: -((x - 1) ** 2) / 200, (0, 10), 1)
    model.y = pyo.Var(bounds=(0, 10), initialize=1)
    distance = (model.x - centre[0]) ** 2 + (model.y - centre[1]) ** 2
    model.gain.expr += pyo.exp(-1e4 * distance) - (model.y - 1) ** 2 / 200
    certified(model)
    assert [model.x.value, model.y.value] == pytest.approx(centre, abs=1e-4)


def test_a_top_beside_a_pole_is_no_equilibrium():
    model = lone(lambda x: 1 / (x - 7) ** 2 / 1e6 - x**2, (-1, 10), 0)
    assert failed(model, starts=2).strategies == ()


def test_a_change_of_sign_at_a_pole_is_no_root():
    model = condition(lambda x: 1 / (x**2 - 2), 1.4)
    assert failed(model).strategies == ()
