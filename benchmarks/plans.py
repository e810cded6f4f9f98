"""Knapsack games with a Block per player, beside one best response of each on Pyomo's HiGHS."""

from importlib import import_module

import numpy as np
import pyomo.environ as pyo
from harness import heading, row, timed, use_the_tests_helpers

import pyomo_hexamatrix  # noqa: F401 (registers the solvers)


def one_round(model):
    """Each player's problem is solved once, against the rivals' values in the model."""
    for firm in model.firm.values():
        alone = model.clone()
        for rival in alone.firm.values():
            if rival.index() != firm.index():
                rival.take.domain = pyo.Reals  # It may hold the mean of a mix.
                rival.take.fix()
                rival.deactivate()
        pyo.SolverFactory("highs").solve(alone)


def main(count=10):
    use_the_tests_helpers()
    knapsacks, solver = import_module("knapsacks").knapsacks, pyo.SolverFactory("hexa_nash")
    columns = "solved", "median, s", "worst, s", "median / one round of best responses"
    heading("Knapsack games", "players, items", *columns)
    solver.solve(knapsacks(2, 10, 0)[0])
    for players, items in (2, 100), (3, 50):
        measured = []
        for seed in range(count):
            model = knapsacks(players, items, seed)[0]
            seconds, results = timed(solver.solve, model, time_limit=120, progress=False)
            solved = results.game_solution.is_equilibrium
            measured.append((seconds, solved, seconds / timed(one_round, model)[0]))
        times, solved, ratios = np.transpose(measured)
        cells = f"{solved.sum():.0f}/{count}", np.median(times), times.max(), np.median(ratios)
        row(f"{players}, {items}", *cells)
