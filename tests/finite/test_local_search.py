import io

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from scipy.optimize import linprog, minimize
from support import earnings, games, relative_regret, transformed

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.backends import highs

GAME = hx.random_game([5, 6, 4], seed=3)
METHODS = ["yz", "slsm"]


def papers_yz(game, tau=1e-3):
    """The procedure as printed, on SciPy: Φ after each LP."""
    b, x = game.blocks, [np.full(size, 1 / size) for size in game.sizes]
    v = [earnings(game, x, i).max() for i in range(3)]
    history = [sum(x[i] @ earnings(game, x, i) - v[i] for i in range(3))]
    while len(history) == 1 or np.diff(history[-4:]).max() > tau / 3:
        for i, j, k in (0, 1, 2), (1, 2, 0), (2, 0, 1):
            cost = (b[i, j] + b[j, i].T) @ x[j] + (b[i, k] + b[k, i].T) @ x[k]
            rows = np.block(
                [[b[j, i], -np.ones((len(x[j]), 1))], [b[k, i], np.zeros((len(x[k]), 1))]]
            )
            limits = np.r_[-b[j, k] @ x[k], v[k] - b[k, j] @ x[j]]
            bounds = [(0, None)] * len(cost) + [(None, None)]
            answer = linprog(np.r_[-cost, 1], rows, limits, [[1] * len(cost) + [0]], [1], bounds).x
            x[i], v[j] = answer[:-1], answer[-1]
            history.append(sum(x[p] @ earnings(game, x, p) - v[p] for p in range(3)))
    return history


@pytest.mark.parametrize("seed", range(4))
def test_yz_takes_the_papers_steps(seed):
    game = hx.random_game([5, 6, 7], seed=seed)
    assert hx.solve(game, "yz").history == pytest.approx(papers_yz(game), abs=1e-6)


@pytest.mark.parametrize(
    ("size", "phi", "lps"), [(5, -3.0153, 9.97), (10, -1.9221, 14.06), (20, -2.5504, 21.58)]
)
def test_yz_reproduces_table_3(size, phi, lps):
    series = (
        hx.random_game([size] * 3, seed=s, half_width=max(10, size) - 0.5) for s in range(300)
    )
    solutions = list(hx.solve_many(series, method="yz"))
    assert np.mean([s.phi for s in solutions]) == pytest.approx(phi, rel=0.12)
    assert np.mean([s.subproblems for s in solutions]) == pytest.approx(lps, rel=0.2)


@pytest.mark.parametrize("mu", [0, 3])
def test_slsm_takes_the_papers_steps_and_stops_by_its_rule(mu):
    game = transformed(hx.random_game([2, 3, 2], seed=1), lambda i, block: block / 5)

    def part(point, sign):
        x = np.split(point[:7], [2, 5])
        terms = (np.sum((x[i] + sign * b @ x[j]) ** 2) for (i, j), b in game.blocks.items())
        return sum(terms) / 4 + mu * point @ point + (sign < 0) * point[7:].sum()

    def room(point):
        x = np.split(point[:7], [2, 5])
        return np.concatenate([point[:7], *(point[7 + i] - earnings(game, x, i) for i in range(3))])

    x = [np.full(size, 1 / size) for size in game.sizes]
    point, fall, history = (
        np.concatenate([*x, [earnings(game, x, i).max() for i in range(3)]]),
        1,
        [],
    )
    sums = {"type": "eq", "fun": lambda p: np.add.reduceat(p[:7], [0, 2, 5]) - 1}
    while fall > 0.01 / 2:
        slope = np.array([(part(point + e, 1) - part(point - e, 1)) / 2 for e in np.eye(10)])

        def psi(p, slope=slope):
            return part(p, -1) - slope @ p

        step = minimize(psi, point, constraints=[sums, {"type": "ineq", "fun": room}], tol=1e-12)
        point, fall = step.x, psi(point) - step.fun
        history.append(part(point, 1) - part(point, -1))
    assert hx.solve(game, "slsm", mu=mu, tau=0.01).history[1:] == pytest.approx(history, abs=1e-4)


@pytest.mark.parametrize(("rule", "mu"), [("table2", 150), ("table4", 90)])
def test_the_papers_rules_for_mu(rule, mu):
    named, plain = (hx.solve(GAME, "slsm", mu=given, tau=0) for given in (rule, mu))
    assert named.history == plain.history
    assert (named.status, named.subproblems) == ("maxIterations", 10 * 15)


@pytest.mark.parametrize("method", METHODS)
@given(game=games(most_players=5))
def test_phi_rises_and_the_verdict_is_the_certificates(method, game):
    solution = hx.solve(game, method, start="random", max_iterations=10_000)
    assert (np.diff(solution.history) >= 0).all()
    assert len(solution.history) == solution.subproblems + 1
    certificate = hx.certify(game, solution)
    assert solution.phi == solution.history[-1] <= -certificate.regrets.sum() + 1e-7
    if certificate.is_equilibrium:
        assert solution.status == "optimal"
        assert relative_regret(game, solution.strategies) <= 1e-9
    else:
        assert solution.status == "locallyOptimal", solution.message


@pytest.mark.parametrize(("factor", "shift"), [(1e-10, 0), (1e12, 0), (1, 1e7)])
def test_yz_ignores_scale_and_shift(factor, shift):
    moved = hx.solve(transformed(GAME, lambda i, b: b * factor + shift), "yz", tau=1e-3 * factor)
    assert moved.phi / factor == pytest.approx(hx.solve(GAME, "yz").phi, abs=1e-5)


@pytest.mark.parametrize(("factor", "shift"), [(1e12, 0), (1, 1e8)])
def test_slsm_solves_games_far_from_the_papers_scale(factor, shift):
    usual = hx.solve(transformed(GAME, lambda i, b: b * 1e6), "slsm")
    solution = hx.solve(transformed(GAME, lambda i, b: b * factor + shift), "slsm")
    assert solution.status == usual.status == "optimal"
    assert solution.phi / factor == pytest.approx(usual.phi / 1e6, abs=0.01)
    assert (np.diff(solution.history) >= 0).all()


@pytest.mark.parametrize("ratio", [10, 1e3, 1e6])
def test_slsm_climbs_to_a_critical_point_on_unequal_scales(ratio):
    solution = hx.solve(transformed(GAME, lambda i, b: b * ratio**i), "slsm")
    assert (solution.status, solution.is_equilibrium) == ("locallyOptimal", False)
    assert solution.phi > solution.history[0]


@pytest.mark.parametrize("method", METHODS)
def test_several_starts_keep_the_best(method):
    game = hx.random_game([6] * 3, seed=1)
    one, many, again = (hx.solve(game, method, starts=count) for count in (1, 10, 10))
    assert one.phi < many.phi == again.phi == max(many.history)
    assert len(many.history) == many.subproblems + 1
    assert (many.status, many.is_equilibrium) == ("locallyOptimal", False)


@pytest.mark.parametrize("mu", [0, "table4"])
def test_slsm_leaves_unplayed_strategies_at_exactly_zero(mu):
    for seed in range(5):
        solution = hx.solve(hx.random_game([8] * 3, seed=seed), "slsm", mu=mu)
        shares = np.concatenate(solution.strategies)
        assert shares[shares != 0].min() > 1e-12


def test_the_default_tau_shrinks_with_small_payoffs():
    tiny = hx.solve(transformed(GAME, lambda i, block: block * 1e-8), "yz")
    assert tiny.phi * 1e8 == pytest.approx(hx.solve(GAME, "yz").phi, abs=0.05)
    assert tiny.subproblems > 3


def test_order_is_a_relabelling():
    order = [2, 1, 0]
    relabelled = hx.PolymatrixGame({(2 - i, 2 - j): b for (i, j), b in GAME.blocks.items()})
    assert hx.solve(GAME, "yz", order=order).history == pytest.approx(
        hx.solve(relabelled, "yz").history
    )
    with pytest.raises(hx.GameError, match="order"):
        hx.solve(GAME, "yz", order=[0, 1, 1])


@pytest.mark.parametrize(("players", "default", "other"), [(3, "next", "all"), (4, "all", "next")])
def test_which_values_are_freed_by_default(players, default, other):
    game = hx.random_game([5] * players, seed=0)
    plain, same, different = (
        hx.solve(game, "yz", free_values=f).history for f in (None, default, other)
    )
    assert plain == same != different


@pytest.mark.parametrize("method", METHODS)
def test_starts(method):
    def start(**options):
        return np.concatenate(
            hx.solve(GAME, method, max_iterations=0, **options).strategies
        ).tolist()

    assert start() == [1 / 5] * 5 + [1 / 6] * 6 + [1 / 4] * 4
    assert start(start="random", seed=1) == start(start="random", seed=1) != start(start="random")
    pure = [np.eye(size)[1] for size in GAME.sizes]
    assert start(start=pure) == np.concatenate(pure).tolist()


@pytest.mark.parametrize(("method", "solves"), [("yz", 3), ("slsm", 1)])
def test_limits_keep_the_best_point(method, solves):
    counted = hx.solve(GAME, method, max_iterations=1)
    assert (counted.status, counted.subproblems) == ("maxIterations", solves)
    assert counted.phi > counted.history[0]
    timed = hx.solve(GAME, method, time_limit=0)
    assert (timed.status, timed.phi) == ("maxTimeLimit", counted.history[0])


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_keeps_the_best_point(method):
    class Impatient(io.StringIO):
        def write(self, text):
            if text.split()[1:2] == ["2"] and not self.getvalue().endswith("!"):
                super().write("!")
                raise KeyboardInterrupt

    solution = hx.solve(GAME, method, tee=Impatient())
    assert solution.status == "userInterrupt"
    assert solution.history == hx.solve(GAME, method).history[:3]


@pytest.mark.parametrize(
    ("method", "native"), [("yz", {"simplex_iteration_limit": 0}), ("slsm", {"iter_limit": 1})]
)
def test_a_failed_subproblem_is_not_convergence(method, native):
    solution = hx.solve(GAME, method, backend_options=native)
    assert solution.status == "error"
    assert "iteration limit" in solution.message.lower()
    assert len(solution.strategies) == 3


@pytest.mark.parametrize(("method", "models"), [("yz", 3), ("slsm", 1)])
def test_each_model_is_built_once(method, models, monkeypatch):
    built, initialize = [], pyo.ConcreteModel.__init__
    monkeypatch.setattr(
        pyo.ConcreteModel, "__init__", lambda *a, **k: built.append(initialize(*a, **k))
    )
    assert hx.solve(GAME, method).subproblems > models == len(built)


@pytest.mark.parametrize("family", ["uniform", "win-lose"])
def test_sifting_solves_the_same_lps(family, monkeypatch):
    game = hx.random_game([125, 130, 120], family, seed=0)
    sifted = hx.solve(game, "yz", max_iterations=1)
    monkeypatch.setattr(highs, "worth_sifting", lambda model: False)
    assert sifted.history == pytest.approx(hx.solve(game, "yz", max_iterations=1).history, rel=1e-5)
