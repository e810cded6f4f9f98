"""What each stage of hexa_nash buys: the same games, with the stage and without it.

It prints the first table of docs/heuristics.md.
"""

from time import process_time
from unittest.mock import patch

import numpy as np
from classics import normal
from harness import heading, row
from structured import many_types, shapley_on_a_graph

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.finite.nash import judging, search, stages

# No constant was chosen on seeds from here on.
FIRST_SEED = 9000
SECONDS = 2


def drawn(sizes, correlation=0, **law):
    """Like each family below, this takes a seed to a game and a start, which may be None."""
    return lambda seed: (normal(sizes, correlation, seed=seed, **law), None)


def nudged(seed):
    """A game that differs a little from one whose equilibrium is the start."""
    game = normal([3] * 100, -0.5, graph="grid", seed=seed)
    rng = np.random.default_rng(seed)
    blocks = {pair: A + 1e-4 * rng.normal(size=A.shape) for pair, A in game.blocks.items()}
    return hx.PolymatrixGame(blocks), hx.solve(game).strategies


def with_outliers(sizes, **law):
    """Whole payoffs, with -1e15, 1e15 and 1e9 each added to a tenth of them."""

    def draw(seed):
        game = normal(sizes, -0.5, seed=seed, **law)
        rng = np.random.default_rng(seed)
        blocks = {
            pair: np.rint(2 * A)
            + rng.choice([0, -1e15, 1e15, 1e9], A.shape, p=[0.7, 0.1, 0.1, 0.1])
            for pair, A in game.blocks.items()
        }
        return hx.PolymatrixGame(blocks), None

    return draw


def with_forbidden_moves(seed):
    game = normal([3] * 225, -0.5, graph="grid", seed=seed)
    rng = np.random.default_rng(seed)
    blocks = {
        pair: np.where(rng.random(A.shape) < 0.1, -1e15, A) for pair, A in game.blocks.items()
    }
    return hx.PolymatrixGame(blocks), None


def in_pairs(seed):
    rng = np.random.default_rng(seed)
    return hx.PolymatrixGame({(i, i ^ 1): rng.normal(size=(3, 3)) for i in range(2000)}), None


def shapley(seed):
    return shapley_on_a_graph(120, seed), None


def bayesian(seed):
    return many_types(50, seed), None


def nothing(*arguments, **options):
    return iter(())


class NoDynamics(stages.Dynamics):
    run = nothing


# Each family: its name, how to draw from it, and how many games.
COORDINATION = "coordination 3x200", drawn([200] * 3, 1), 20
NUDGED = "grid 100x3, ρ = -0.5, nudged by 10⁻⁴", nudged, 20
ZERO_SUM = "zero-sum scale-free 300x5", drawn([5] * 300, -1, graph="scale-free"), 6
OUTLIERS = "5x4 with outliers", with_outliers([4] * 5), 300
FORBIDDEN = "grid 225x3 with forbidden moves", with_forbidden_moves, 20
REGULAR = "regular 30x10", drawn([10] * 30, graph="regular", degree=6), 30
PAIRS = "1,000 games of 2x3 in one", in_pairs, 10
OPPOSED_TWO = "2x150, ρ = -0.9", drawn([150] * 2, -0.9), 10
OPPOSED_THREE = "3x100, ρ = -0.9", drawn([100] * 3, -0.9), 10
OPPOSED_TEN = "10x20, ρ = -0.5", drawn([20] * 10, -0.5), 10
SHAPLEY = "Shapley's game on 120 nodes", shapley, 8
BAYESIAN = "Bayesian, 50 types each", bayesian, 8
# For each stage: the patch that switches it off, and the families to try that on.
TRIALS = {
    "best-response dynamics": ((stages, "Dynamics", NoDynamics), [COORDINATION]),
    "looking near the start": ((stages.Stages, "_near_start", nothing), [NUDGED]),
    "one LP": ((stages, "zero_sum_form", lambda store: None), [ZERO_SUM]),
    "the barrier path": (
        (stages, "barrier_turns", nothing),
        [OPPOSED_TWO, OPPOSED_THREE, OPPOSED_TEN, SHAPLEY, BAYESIAN],
    ),
    "copies without outliers": ((stages, "narrowed", lambda *_, **__: None), [FORBIDDEN]),
    "Newton's method at the end": ((judging, "refined", lambda store, mixes: mixes), [FORBIDDEN]),
    "exact pivots": ((judging, "repairs", nothing), [OUTLIERS]),
    "a dense search of a stubborn network": ((search.Search, "_help", nothing), [REGULAR]),
    "one search for many small parts": ((search, "_MANY_COMPONENTS", np.inf), [PAIRS]),
}


def outcome(games):
    """The processor's seconds for all the games, and how many were solved."""
    started = process_time()
    solutions = [
        hx.solve(game, start=start, time_limit=SECONDS, progress=False) for game, start in games
    ]
    return process_time() - started, sum(solution.is_equilibrium for solution in solutions)


def compare(stage, switch, family):
    name, draw, count = family
    games = [draw(FIRST_SEED + number) for number in range(count)]
    # The first solves pay for imports.
    outcome(games[:2])
    seconds, solved = outcome(games)
    with patch.object(*switch):
        seconds_without, solved_without = outcome(games)
    ratio = f"×{seconds_without / seconds:.2g}"
    row(stage, name, ratio, f"{solved} → {solved_without} of {len(games)}")


def median_regret(games):
    solutions = [hx.solve(game, time_limit=SECONDS, progress=False) for game in games]
    return np.median([solution.regret for solution in solutions])


def compare_descent(count=5):
    """The descent comes after the limit, so it buys regret and not time."""
    games = [normal([500] * 3, -0.8, seed=FIRST_SEED + number) for number in range(count)]
    regret = median_regret(games)
    with patch.object(stages, "salvage", lambda task, point, status: point):
        regret_without = median_regret(games)
    row("descent at a limit", "3x500, ρ = -0.8", f"×{regret_without / regret:.2g} the regret", "")


def main():
    heading("Stages", "stage", "family", "time without it", "solved with → without")
    for stage, (switch, families) in TRIALS.items():
        for family in families:
            compare(stage, switch, family)
    compare_descent()
