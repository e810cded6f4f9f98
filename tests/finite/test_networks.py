"""hexa_nash on hubs, large networks, disguised zero sums, opposed payoffs and warm starts."""

from itertools import islice

import numpy as np
import pyomo.environ as pyo
import pytest
from classics import normal
from support import assert_certified

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.families.graphs import GRAPHS
from pyomo_hexamatrix.families.random_games import FAMILIES
from pyomo_hexamatrix.finite.nash.sparse.search import NetworkSearch
from pyomo_hexamatrix.finite.nash.zero_sum import zero_sum_form
from pyomo_hexamatrix.game.polymatrix import store_of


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
    ("graph", "sizes", "correlation"),
    [
        ("star", [3] * 2000, 0),
        ("scale-free", [3] * 1000, 0),
        ("scale-free", [2, 3, 4, 1] * 100, 0),
        ("regular", [3] * 300, 0),
        ("tree", [3] * 20_000, 0),
        ("ring", [20] * 100, 0),
        ("grid", [3] * 400, -0.7),
    ],
)
def test_hubs_trees_and_grids(graph, sizes, correlation):
    for seed in range(1 if graph == "tree" else 3):
        assert_solved(normal(sizes, correlation, graph=graph, seed=seed), 10**6)


def test_hubs_where_many_blocks_have_no_counterpart():
    for seed in range(4):
        rng = np.random.default_rng(seed)
        game = normal([3] * 500, graph="scale-free", seed=seed)
        blocks = {pair: block for pair, block in game.blocks.items() if rng.random() < 0.8}
        assert_solved(hx.PolymatrixGame(blocks, game.sizes), 10**6)


def stars(count, leaves, size, seed):
    """The blocks of separate stars, whose hubs are the first players."""
    rng = np.random.default_rng(seed)
    blocks = {}
    for leaf in range(count, count + count * leaves):
        blocks[leaf % count, leaf], blocks[leaf, leaf % count] = rng.normal(size=(2, size, size))
    return blocks


def test_two_hubs_who_play_matching_pennies_both_mix():
    for seed in range(4):
        blocks = stars(2, 60, 2, seed) | {(0, 1): 100 * np.eye(2), (1, 0): -100 * np.eye(2)}
        store = store_of(hx.PolymatrixGame(blocks))
        search = NetworkSearch(store, np.zeros(122, bool), np.random.default_rng(seed))
        search.most_work = 10**7
        search.most_pivots = 10**6
        for _ in search.release_all(np.tile([1.0, 0], 122)):
            assert search.work < 10**9
        earned = store.earnings(search.mixes).reshape(-1, 2)
        mixes = search.mixes.reshape(-1, 2)
        assert mixes[:2].all()
        assert (earned.max(axis=1) - (earned * mixes).sum(axis=1)).max() < 1e-9


def test_several_large_hubs():
    for seed in range(4):
        assert_solved(hx.PolymatrixGame(stars(6, 400, 3, seed)), 10**6)


@pytest.mark.parametrize("correlation", [0, -0.8])
def test_between_trials_all_but_the_frozen_are_in_equilibrium(correlation):
    store = store_of(normal([3] * 400, correlation, graph="scale-free", seed=0))
    search = NetworkSearch(store, np.zeros(400, bool), np.random.default_rng(0))
    search.most_work = 1
    search.most_pivots = 1
    looks = 0
    for _ in islice(search.release_all(np.tile([1.0, 0, 0], 400)), 20_000):
        if search.pivots and search._trials and search._trials.subject < 0:
            looks += 1
            earned = store.earnings(search.mixes).reshape(-1, 3)
            regrets = earned.max(axis=1) - (earned * search.mixes.reshape(-1, 3)).sum(axis=1)
            assert regrets[~search.unsettled()].max() < 1e-8
    assert looks > 20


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
    rng = np.random.default_rng(0)
    plain = hx.random_game([2, 3, 4] * 48, "zero-sum", graph="grid", seed=0)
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
    rng = np.random.default_rng(0)
    solver = pyo.SolverFactory("hexa_nash")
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
