"""hexa_milp against a plain big-M model, both on HiGHS."""

import numpy as np
import pyomo.environ as pyo
from harness import heading, row, timed

import pyomo_hexamatrix as hx


def plain(game):
    """The best total payoff, with each player's payoff range as its big-M."""
    model = hx.build_model(game)
    model.del_component(model.phi)
    big_m = [np.ptp(table) for table in hx.to_tables(game)]
    model.best = pyo.Var(model.strategies, domain=pyo.Binary)
    model.played = pyo.Constraint(model.strategies, rule=lambda m, i, k: m.x[i, k] <= m.best[i, k])
    model.tight = pyo.Constraint(
        model.strategies,
        rule=lambda m, i, k: m.v[i] - m.payoff[i, k] <= big_m[i] * (1 - m.best[i, k]),
    )
    model.total = pyo.Objective(expr=sum(model.v.values()), sense=pyo.maximize)
    pyo.SolverFactory("highs").solve(model)
    return pyo.value(model.total)


def main():
    heading(
        "hexa_milp",
        "size",
        "games",
        "ours, s",
        "plain, s",
        "median ratio",
        "worst ratio",
        "ratio with `backend='highs'`",
    )
    hx.solve(hx.random_game([4] * 3, seed=0), "milp")
    for size, count in (10, 10), (15, 5):
        times = []
        for seed in range(count):
            game = hx.random_game([size] * 3, seed=seed)
            (ours, solution), (theirs, total) = timed(hx.solve, game, "milp"), timed(plain, game)
            assert np.isclose(solution.objective, total, rtol=1e-3), "The two disagree."
            times.append((ours, theirs, timed(hx.solve, game, "milp", backend="highs")[0]))
        ours, theirs, through_pyomo = np.transpose(times)
        ratios = np.median(theirs / ours), min(theirs / ours), np.median(theirs / through_pyomo)
        row(f"3x{size}", count, np.median(ours), np.median(theirs), *ratios)
