"""hexa_nash on hubs, large networks, disguised zero sums, opposed payoffs and warm starts."""

import numpy as np
import pyomo.environ as pyo
import pytest
from support import assert_certified

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.families.graphs import GRAPHS
from pyomo_hexamatrix.families.random_games import FAMILIES
from pyomo_hexamatrix.game.polymatrix import store_of
from pyomo_hexamatrix.methods.nash.zero_sum import zero_sum_form


def normal(sizes, correlation=0, **law):
    return hx.random_game(sizes, "correlated", correlation=correlation, **law)


def assert_solved(game, pivots, **options):
    solution = hx.solve(game, max_iterations=pivots, **options)
    assert solution.status == "optimal", solution.message
    earned = [np.array(own) for own in game.own]
    for (i, j), block in game.blocks.items():
        earned[i] += block @ solution.strategies[j]
    for mix, payoffs in zip(solution.strategies, earned, strict=True):
        assert mix @ (payoffs.max() - payoffs) <= 1e-9 * (1 + np.abs(payoffs).max())
    return solution


@pytest.mark.parametrize(
    ("graph", "players"), [("star", 2000), ("scale-free", 200), ("regular", 300), ("tree", 5000)]
)
def test_hubs_and_trees(graph, players):
    for seed in range(3):
        assert_solved(normal([3] * players, graph=graph, seed=seed), 10**6)


def test_a_fully_mixed_ring_of_thousands():
    pairs = np.column_stack([np.arange(2000), np.roll(np.arange(2000), 1)])
    blocks = np.random.default_rng(0).uniform(1, 2, (2000, 2, 1)) * np.eye(2)
    blocks[0] *= -1
    solution = assert_solved(hx.PolymatrixGame.from_arrays(pairs, blocks), 10**6)
    assert all(mix.all() for mix in solution.strategies)


def test_a_weighted_potential_needs_only_best_responses():
    game = hx.random_game([4] * 3000, "coordination", graph="scale-free", seed=0)
    weights = np.random.default_rng(0).uniform(0.01, 100, 3000)
    solution = assert_solved(
        hx.PolymatrixGame({(i, j): weights[i] * b for (i, j), b in game.blocks.items()}), 6000
    )
    assert all(mix.max() == 1 for mix in solution.strategies)


def test_zero_sum_in_disguise():
    rng, plain = (
        np.random.default_rng(0),
        hx.random_game([2, 3, 4] * 48, "zero-sum", graph="grid", seed=0),
    )
    weights = 10 ** rng.uniform(-3, 3, 144)
    blocks = {
        (i, j): weights[i] * (b + rng.normal(size=b.shape[1]) + rng.normal(size=(len(b), 1)))
        for (i, j), b in plain.blocks.items()
    }
    assert assert_solved(hx.PolymatrixGame(blocks), 10**4, backend="highs").subproblems < 2000
    assert zero_sum_form(store_of(hx.PolymatrixGame(blocks))) is not None
    assert (
        zero_sum_form(store_of(hx.PolymatrixGame(blocks | {(0, 1): 1.01 * blocks[0, 1]}))) is None
    )


@pytest.mark.parametrize(
    ("sizes", "correlation"), [([100] * 3, -0.5), ([100] * 3, -0.9), ([100] * 2, -0.9)]
)
def test_opposed_dense_games(sizes, correlation):
    game = normal(sizes, correlation, seed=0)
    assert_certified(game, hx.solve(game, max_iterations=500_000))


@pytest.mark.parametrize("family", list(FAMILIES)[5:])
def test_the_fields_classes(family):
    for graph in GRAPHS if FAMILIES[family] != "items" else ["complete"]:
        assert_solved(hx.random_game([6] * 20, family, graph=graph, seed=1), 10**6)


def test_threads_keep_the_answer_fixed():
    game = normal([70] * 3, -0.5, seed=1)
    one, other = (assert_solved(game, 10**7, threads=2) for _ in range(2))
    assert np.array_equal(np.concatenate(one.strategies), np.concatenate(other.strategies))


@pytest.mark.parametrize("change", [1e-9, 1e-6, 1e-3])
def test_a_warm_start_stays_near_a_mixed_equilibrium(change):
    game = hx.random_game([5] * 3, "coordination", seed=0)
    rng, solver = np.random.default_rng(0), pyo.SolverFactory("hexa_nash")
    for solution in hx.equilibria(game):
        model = hx.build_model(game, mutable=True)
        solver.solve(model, start=solution)
        for payoff in model.A.values():
            payoff.value += change * rng.normal()
        moved = solver.solve(model, warmstart=True).game_solution
        assert moved.is_equilibrium
        assert np.concatenate(moved.strategies) == pytest.approx(
            np.concatenate(solution.strategies), abs=30 * change
        )


def test_a_warm_start_follows_a_change_of_support():
    def game(lure):
        rows = [[2, 0], [0, 2], [lure + 0.2, lure - 0.2]]
        return hx.PolymatrixGame({(0, 1): rows, (1, 0): [[1, 0, 0], [0, 9, 30]]})

    moved = hx.solve(game(1.001), start=[[0.9, 0.1, 0], [0.5, 0.5]])
    assert moved.is_equilibrium
    assert moved.strategies[1] == pytest.approx([0.5, 0.5], abs=0.01)
