"""Payoffs at the ends of the floats' range: a common factor changes no answer."""

import numpy as np
import pytest
from support import as_set, transformed

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.finite.nash.barrier import BarrierPath
from pyomo_hexamatrix.finite.refinement import refined
from pyomo_hexamatrix.game.polymatrix import store_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# About 1e-301; 1e-310, which is subnormal; and 3e298, so that payoffs come near 1e300.
FACTORS = [2.0**-1000, 2.0**-1030, 2.0**991]


def times(factor, game):
    return transformed(game, lambda player, block: factor * block)


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize("graph", ["complete", "grid"])
def test_an_equilibrium(graph, factor):
    for seed in range(4):
        game = hx.random_game([3] * (4 if graph == "complete" else 49), graph=graph, seed=seed)
        solution = hx.solve(times(factor, game), max_iterations=10**5)
        assert solution.status == "optimal"
        assert hx.certify(game, solution, tolerance=1e-9).is_equilibrium


@pytest.mark.parametrize("factor", FACTORS)
def test_the_list_and_the_best(factor):
    for seed in range(4):
        game = hx.random_game([3] * 3, seed=seed)
        usual = list(hx.equilibria(game))
        search = hx.equilibria(times(factor, game))
        assert as_set(s.strategies for s in search) == as_set(s.strategies for s in usual)
        assert search.complete
        best = hx.solve(times(factor, game), "milp")
        assert best.status == "optimal"
        assert best.objective / factor == pytest.approx(max(s.payoffs.sum() for s in usual))


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize("method", ["replicator", "yz", "slsm"])
def test_the_local_methods_find_the_dominant_strategies(method, factor):
    dilemma = factor * np.array([[3, 0], [5, 1]])
    solution = hx.solve(hx.PolymatrixGame({(0, 1): dilemma, (1, 0): dilemma}), method)
    assert solution.status == "optimal"
    assert np.array(solution.strategies) == pytest.approx(np.array([[0, 1], [0, 1]]))


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize("payoffs", [[1, 2, 3], [3, 2, 1]])
def test_the_best_pure_equilibrium(payoffs, factor):
    block = factor * np.diag(payoffs)
    solution = hx.solve(hx.PolymatrixGame({(0, 1): block, (1, 0): block}), "milp", pure=True)
    assert (solution.status, solution.strategies[0].argmax()) == ("optimal", np.argmax(payoffs))


def test_a_start_among_tiny_payoffs():
    blocks = {
        (0, 2): [[2, -1], [0, -1], [2, 1]],
        (0, 3): [[-1, -1, 1, -2], [-1, 2, 0, 0], [1, -1, 0, -1]],
        (1, 0): [[1, 0, -2]],
        (1, 2): [[-2, 1]],
        (1, 3): [[2, 2, 2, 2]],
        (2, 0): [[-2, 1, -1], [2, 1, -2]],
        (2, 1): [[2], [-2]],
        (2, 3): [[1, 0, 2, -2], [2, 1, 2, 0]],
        (3, 1): [[-2], [-2], [-2], [-2]],
        (3, 2): [[1, -2], [-2, -1], [0, -2], [0, 2]],
    }
    own = {0: [-1, 1, -1], 1: [-1], 2: [0, -1], 3: [0, -1, -1, -1]}

    def tiny(arrays):
        return {key: np.ldexp(array, -1000) for key, array in arrays.items()}

    start = [[0.5, 0, 0.5], [1], [0.5, 0.5], [0.25] * 4]
    solution = hx.solve(hx.PolymatrixGame(tiny(blocks), own=tiny(own)), start=start)
    assert solution.status == "optimal"
    assert hx.certify(hx.PolymatrixGame(blocks, own=own), solution).is_equilibrium


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize("players", [2, 500], ids=["LAPACK", "SuperLU"])
def test_newtons_method_finds_the_mix_of_a_ring(players, factor):
    blocks = {(i, (i + 1) % players): factor * np.diag([1.0, 3.0]) for i in range(players)}
    mixes = refined(store_of(hx.PolymatrixGame(blocks)), np.tile([0.7, 0.3], players))
    assert mixes == pytest.approx(np.tile([0.75, 0.25], players))


def test_newtons_method_leaves_out_a_gain_that_no_step_could_mend():
    game = hx.PolymatrixGame({(0, 1): 1e-300 * np.eye(2), (1, 0): np.eye(2)}, own={0: [1e300, 0]})
    assert refined(store_of(game), np.array([0.6, 0.4, 0.6, 0.4])) == pytest.approx(
        [0.5, 0.5, 0.6, 0.4]
    )


def test_the_barrier_path_factors_no_point_that_overflows():
    path = BarrierPath(store_of(hx.random_game([2, 2], seed=0)))
    with np.errstate(over="ignore"):
        assert path._factored(np.array([-1000.0, 0, 0, 0, 0, 0, 0])) is None


@pytest.mark.parametrize("factor", [*FACTORS, 2.0**-1065])
def test_a_limit_still_lowers_the_regret(factor):
    game = times(factor, hx.random_game([60] * 3, "correlated", correlation=-0.8, seed=0))
    solution = hx.solve(game, max_iterations=50)
    assert solution.status == "maxIterations"
    assert solution.regret < hx.solve(game, max_iterations=0).regret
