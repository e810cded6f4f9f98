"""The replicator dynamics, against a bare loop and games whose limits are known."""

import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_hexamatrix as hx

HAWK_DOVE = [[-1, 2], [0, 1]]
ROCK_PAPER_SCISSORS = [[0, -1, 1], [1, 0, -1], [-1, 1, 0]]


def symmetric(payoffs):
    return hx.PolymatrixGame({(0, 1): payoffs, (1, 0): payoffs})


@pytest.mark.parametrize("group", [20, 700])
@pytest.mark.parametrize("seed", range(2))
def test_labels_spread_as_in_a_bare_loop(seed, group):
    graph = nx.planted_partition_graph(3, group, 12 / group, 2 / group, seed=seed)
    links = nx.to_scipy_sparse_array(graph, dtype=float)
    truth = np.arange(3 * group) // group
    own = np.eye(3)[truth] * (np.arange(3 * group) % 10 == 0)[:, None] + [0.03, 0.02, 0.01]
    shares = np.full(own.shape, 1 / 3)
    for _ in range(3000):
        shares *= links @ shares + own
        shares /= shares.sum(axis=1, keepdims=True)
    solution = hx.solve(hx.network_game(links, np.eye(3), own=own), "replicator")
    assert solution.is_equilibrium
    assert np.argmax(solution.strategies, axis=1).tolist() == shares.argmax(axis=1).tolist()


@pytest.mark.parametrize("shift", [0, -50, 1e9])
@pytest.mark.parametrize(("share", "limit"), [(0.3, [0, 1]), (0.36, [1, 0])])
def test_the_start_picks_the_basin(share, limit, shift):
    game = symmetric(np.diag([2.0, 1.0]) + shift)
    solution = hx.solve(game, "replicator", start=[[share, 1 - share]] * 2)
    assert np.array(solution.strategies).tolist() == [limit, limit]


def test_a_mixed_limit():
    solution = hx.solve(symmetric(HAWK_DOVE), "replicator", start=[[0.9, 0.1]] * 2)
    assert solution.exact() == ((0.5, 0.5), (0.5, 0.5))


def test_a_limit_that_is_reached_slowly():
    assert hx.solve(symmetric([[1, 1], [1, 0]]), "replicator").exact() == ((1, 0), (1, 0))


def test_a_cycle_is_reported():
    start = [[0.5, 0.3, 0.2], [0.2, 0.3, 0.5]]
    solution = hx.solve(symmetric(ROCK_PAPER_SCISSORS), "replicator", start=start)
    assert (solution.status, solution.is_equilibrium) == ("maxIterations", False)
    assert solution.message.startswith("The dynamics cycle.")


def test_a_rest_point_that_is_no_equilibrium_is_reported():
    solution = hx.solve(symmetric([[3, 0], [5, 1]]), "replicator", start=[[1, 0], [0.5, 0.5]])
    assert (solution.status, solution.regret) == ("locallyOptimal", 1)
    assert solution.message.startswith("The dynamics rest")


def test_through_pyomo_with_limits():
    model, solver = (
        hx.build_model(symmetric(np.diag([2.0, 1.9]))),
        pyo.SolverFactory("hexa_replicator"),
    )
    stopped = solver.solve(model, max_iterations=1).game_solution
    assert stopped.strategies[0] == pytest.approx([2 / 3.9, 1.9 / 3.9])
    assert solver.solve(model, warmstart=True).solver.termination_condition == "optimal"
    assert model.x[0, 0].value == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cost", [0, 10_000, 20_000, 1e300, -1e300])
@pytest.mark.parametrize("choices", [1, 2])
def test_a_bystanders_fixed_cost_changes_nothing(cost, choices):
    hunt = [[4, 0], [3, 3]]
    blocks = {(0, 1): hunt, (1, 0): hunt, (0, 2): [[0.01] * choices, [0] * choices]}
    game = hx.PolymatrixGame(blocks, own={2: [-cost] * choices})
    bystander = [1 / choices] * choices
    solution = hx.solve(game, "replicator", start=[[0.76, 0.24], [0.76, 0.24], bystander])
    assert solution.status == "optimal"
    assert [mix.tolist() for mix in solution.strategies] == [[1, 0], [1, 0], bystander]


@pytest.mark.parametrize("unit", [1e-320, 1e-12, 1, 1e299])
def test_payoffs_that_no_opponent_changes_set_the_scale_too(unit):
    game = hx.PolymatrixGame({(0, 1): unit * np.array([[1, 1], [2, 2]])})
    assert hx.solve(game, "replicator").strategies[0].tolist() == [0, 1]
