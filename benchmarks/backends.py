"""What swapping the backend costs, beside a bare loop on the same solver; and a sweep."""

import bare_loops
import numpy as np
import pyomo.environ as pyo
from harness import heading, row, timed

import pyomo_hexamatrix as hx

BARE = {"highs": bare_loops.Highs, "gurobi": bare_loops.Gurobi, "cplex": bare_loops.Cplex}
NAMES = "highs", "gurobi_direct", "cplex_direct"
OBJECTS = "highs", "gurobi_persistent", "cplex_persistent"
QPS = 30


def compare(method, size, games, name, as_object=False):
    """Milliseconds for each subproblem, with all of the set-up counted on both sides."""
    solver = BARE[name.split("_")[0]]
    options = {"max_iterations": QPS} if method == "slsm" else {}

    def ours(game):
        backend = pyo.SolverFactory(name) if as_object else name
        return hx.solve(game, method, backend=backend, **options).subproblems

    def through_pyomo(game):
        backend = pyo.SolverFactory(name) if as_object else name
        plugin = pyo.SolverFactory(f"hexa_{method}")
        results = plugin.solve(hx.build_model(game), backend=backend, **options)
        return results.game_solution.subproblems

    def bare(game):
        if method == "slsm":
            return bare_loops.slsm(game, solver, QPS)[1]
        return bare_loops.yz(game, solver)[1]

    ways = ours, through_pyomo, bare
    for way in ways:  # The first use of a solver imports it.
        way(hx.random_game([3] * 3, seed=0))
    drawn = [hx.random_game([size] * 3, seed=seed) for seed in range(games)]
    seconds, counts = np.sum([[timed(way, game) for way in ways] for game in drawn], axis=0).T
    direct, plugin, peer = 1e3 * seconds / counts
    backend = f"a `{name}` object" if as_object else f"`{name}`"
    row(f"`{method}`", f"3x{size}", backend, direct, peer, direct / peer, plugin / peer)


def swaps():
    columns = "ours, ms", "bare, ms", "ours / bare", "with (P) built and read"
    heading("The time of an LP or QP", "method", "size", "backend", *columns)
    for size, games in (50, 20), (150, 5):
        for name in NAMES:
            compare("yz", size, games, name)
    for name in OBJECTS:
        compare("yz", 150, 3, name, as_object=True)
    for name in NAMES[1:]:
        compare("slsm", 20, 5, name)


def sweep():
    """One block of a 3x15 game moves through 121 values, each solved from the last answer."""
    heading("A sweep", "by mutable Params, s", "by rebuilding the game, s", "ratio")
    game = hx.random_game([15] * 3, seed=4)
    direction = np.random.default_rng(0).normal(size=(15, 15))
    model, solver = hx.build_model(game, mutable=True), pyo.SolverFactory("hexa_nash")
    solution = hx.solve(game)
    by_params = by_rebuilding = 0.0

    def rebuild(block, start):
        return hx.solve(hx.PolymatrixGame({**game.blocks, (0, 1): block}), start=start)

    for step in np.linspace(0, 6, 121):
        block = game.blocks[0, 1] + step * direction
        model.A.store_values({(0, 1, *cell): float(b) for cell, b in np.ndenumerate(block)})
        by_params += timed(solver.solve, model, warmstart=True)[0]
        seconds, solution = timed(rebuild, block, solution)
        by_rebuilding += seconds
    row(by_params, by_rebuilding, by_params / by_rebuilding)


def main():
    swaps()
    sweep()
