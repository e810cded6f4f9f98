"""hexa_nash on dense and degenerate games, at its limits, and part by part."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from structured import all_pay_auction, many_types, pricing
from support import BATTLE, HARD_GAMES, CtrlCAtLine, assert_certified, games, transformed

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.finite.nash.barrier import BarrierPath
from pyomo_hexamatrix.finite.nash.system import System
from pyomo_hexamatrix.finite.refinement import refined
from pyomo_hexamatrix.game.polymatrix import scale_of, store_of
from pyomo_hexamatrix.runtime.slices import luby

HOPELESS = hx.random_game([300] * 3, "correlated", correlation=-0.8, seed=0)


def with_duplicates(game):
    doubled = {pair: np.tile(block[:4, :4], (2, 2)) for pair, block in game.blocks.items()}
    return hx.PolymatrixGame(doubled)


DEGENERATE = {
    "win-lose": lambda g: transformed(g, lambda i, b: b > 5),
    "small integers": lambda g: transformed(g, lambda i, b: (b / 5).round()),
    "duplicates": with_duplicates,
    "rank one": lambda g: transformed(g, lambda i, b: np.outer(b[:, 0], b[0]).round()),
    "rank two": lambda g: transformed(g, lambda i, b: b[:, :2] @ b[:2]),
    "indifferent": lambda g: transformed(g, lambda i, b: b if i else np.tile(b[0], (len(b), 1))),
    "one strategy": lambda g: hx.PolymatrixGame(
        {p: b[: 1 + 7 * p[0], : 1 + 7 * p[1]] for p, b in g.blocks.items()}
    ),
    "zeros": lambda g: transformed(g, lambda i, b: 0 * b),
    "tiny": lambda g: transformed(g, lambda i, b: b * 1e-10),
    "huge": lambda g: transformed(g, lambda i, b: b * 1e12),
    "shifted": lambda g: transformed(g, lambda i, b: b / 100 + 1e7),
    "own scales": lambda g: transformed(g, lambda i, b: b * 1e6 ** (i - 1)),
    "near ties": lambda g: transformed(g, lambda i, b: (b / 5).round() + 1e-9 * b),
    "heavy tails": lambda g: transformed(g, lambda i, b: np.sinh(1.5 * b)),
}


@pytest.mark.parametrize("kind", list(DEGENERATE))
@pytest.mark.parametrize("family", ["uniform", "zero-sum"])
def test_degenerate_games_certify(kind, family):
    for seed in range(15):
        game = DEGENERATE[kind](hx.random_game([8] * (2 + seed % 3), family, seed=seed))
        assert_certified(game, hx.solve(game, max_iterations=10**6))


@pytest.mark.parametrize("path", HARD_GAMES, ids=lambda path: path.stem)
def test_games_that_broke_other_solvers(path):
    game = hx.read_game(path)
    for seed in range(10):
        assert_certified(game, hx.solve(game, start="random", seed=seed))


@given(games(most_players=5, most_strategies=5), st.sampled_from([None, "random"]))
def test_any_small_integer_game_certifies(game, start):
    assert_certified(game, hx.solve(game, start=start, max_iterations=10**6))


@given(games(st.floats(-1e9, 1e9)))
def test_any_small_float_game_certifies(game):
    assert_certified(game, hx.solve(game, max_iterations=10**6))


@pytest.mark.parametrize("graph", ["complete", "ring", "grid", "tree"])
@pytest.mark.parametrize(
    "family", ["uniform", "correlated", "zero-sum", "coordination", "win-lose"]
)
def test_every_family_on_every_graph(family, graph):
    law = {"correlation": -0.5} if family == "correlated" else {}
    sizes = [30, 25, 20] if graph == "complete" else [2, 3, 4] * 40
    game = hx.random_game(sizes, family, graph=graph, seed=1, **law)
    assert_certified(game, hx.solve(game, max_iterations=10**7))


def test_a_ring_whose_only_equilibrium_is_fully_mixed():
    """Each copies the one before, but for the first, who avoids the last."""
    weights = np.random.default_rng(0).uniform(1, 2, (60, 2))
    blocks = {(i, i - 1): np.diag(weights[i]) for i in range(1, 60)} | {
        (0, 59): -np.diag(weights[0])
    }
    solution = hx.solve(hx.PolymatrixGame(blocks), max_iterations=10**7)
    assert solution.strategies[0] == pytest.approx(weights[1, ::-1] / weights[1].sum())


def test_components_are_solved_apart():
    edges = [(i + a, i + b) for i in range(0, 150, 3) for a, b in ((0, 1), (1, 2), (0, 2))]
    game = hx.random_game([6] * 151, "correlated", correlation=-0.9, graph=edges, seed=0)
    assert_certified(game, hx.solve(game, max_iterations=10**5))


@pytest.mark.parametrize(
    "game", [hx.random_game([15] * 5, seed=0), hx.random_game([3] * 64, graph="grid", seed=0)]
)
def test_the_seed_fixes_the_answer(game):
    answers = [np.concatenate(hx.solve(game, seed=s).strategies).tobytes() for s in (1, 1, 2, 3, 4)]
    assert answers[0] == answers[1]
    assert len(set(answers)) > 1


def test_a_start_is_returned_or_traced_from():
    mixed = [[3 / 4, 1 / 4], [1 / 3, 2 / 3]]
    kept = hx.solve(BATTLE, start=mixed)
    assert ([mix.tolist() for mix in kept.strategies], kept.subproblems) == (mixed, 0)
    for seed in range(5):
        for near in ([0.9, 0.1], [0.1, 0.9]):
            traced = hx.solve(BATTLE, start=[near, near], seed=seed)
            assert traced.strategies[0] == pytest.approx(np.round(near))


@pytest.mark.usefixtures("counted_clock")
@pytest.mark.parametrize(
    ("limit", "status"),
    [({"time_limit": 0.5}, "maxTimeLimit"), ({"max_iterations": 500}, "maxIterations")],
)
def test_a_limit_gives_a_low_regret_and_says_what_it_is(limit, status):
    solution = hx.solve(HOPELESS, **limit)
    assert (solution.status, solution.is_equilibrium) == (status, False)
    assert "not an equilibrium" in solution.message
    assert solution.subproblems <= limit.get("max_iterations", np.inf)
    assert solution.regret == hx.certify(HOPELESS, solution).regret
    assert solution.regret < hx.solve(HOPELESS, max_iterations=0).regret


@pytest.mark.usefixtures("counted_clock")
def test_ctrl_c():
    solution = hx.solve(HOPELESS, tee=CtrlCAtLine(8))
    assert solution.status == "userInterrupt"
    assert solution.regret < hx.solve(HOPELESS, max_iterations=0).regret


def test_a_tolerance_below_rounding_ends():
    solution = hx.solve(hx.random_game([20] * 3, "zero-sum", seed=0), tolerance=0)
    assert (solution.status, solution.is_equilibrium) == ("error", False)
    assert solution.regret < 1e-9


@pytest.mark.parametrize("graph", ["complete", "ring", "star"])
def test_the_scaled_copy_is_the_same_game(graph):
    drawn = hx.random_game([3, 20, 1, 35, 2], graph=graph, seed=0)
    game = transformed(drawn, lambda i, b: 10**i * (b + 100))
    store, scale = store_of(game), scale_of(game)
    system = System(store.payoffs)
    rng = np.random.default_rng(0)
    mixes = np.concatenate([rng.dirichlet(np.ones(size)) for size in game.sizes])
    payoffs, product = np.empty((2, len(mixes)))
    system.earn(mixes, payoffs)
    system.multiply_transposed(mixes, product)
    assert np.asarray(system.units) == pytest.approx(scale.units)
    restored = scale.lowest[store.owner] + scale.units[store.owner] * payoffs
    assert restored == pytest.approx(store.earnings(mixes))
    assert product @ mixes == pytest.approx(mixes @ (payoffs - np.asarray(system.base)))


STRUCTURED = {
    "opposed": lambda: hx.random_game([12] * 3, "correlated", correlation=-0.9, seed=0),
    "unequal": lambda: hx.random_game([8, 25], "correlated", correlation=-0.9, seed=1),
    "auction": lambda: all_pay_auction(60),
    "pricing": lambda: pricing(80),
    "types": lambda: many_types(15),
    "sparse": lambda: hx.random_game(
        [3] * 100, "correlated", correlation=-0.9, graph="ring", seed=0
    ),
}


@pytest.mark.parametrize("name", STRUCTURED)
def test_the_barrier_path_alone_solves_games_of_large_support(name):
    game = STRUCTURED[name]()
    store = store_of(game)
    guesses = (mixes for mixes in BarrierPath(store).proposals() if mixes is not None)
    profiles = (np.split(refined(store, mixes), store.starts[1:-1]) for mixes in guesses)
    assert any(hx.certify(game, profile).is_equilibrium for profile in profiles)


def test_pricing_with_loyal_customers():
    assert hx.solve(pricing(200)).is_equilibrium


def test_lubys_sequence():
    assert [luby(index) for index in range(1, 16)] == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]
