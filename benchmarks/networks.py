"""hexa_nash on large networks and opposed payoffs, beside a bare best-response loop."""

import bare_dynamics
import numpy as np
from classics import normal
from harness import heading, peak_megabytes, row, timed

import pyomo_hexamatrix as hx


def drawn(sizes, correlation=0, **law):
    return lambda seed: normal(sizes, correlation, seed=seed, **law)


def rescaled(draw):
    def redraw(seed):
        game = draw(seed)
        factors = 10 ** np.random.default_rng(seed).uniform(-2, 2, len(game.sizes))
        return hx.PolymatrixGame({(i, j): factors[i] * A for (i, j), A in game.blocks.items()})

    return redraw


# A name, a game for each seed, the number of games, and the seconds allowed to each.
FAMILIES = [
    ("ring 1000x3", drawn([3] * 1000, graph="ring"), 10, 5),
    ("star 2000x3", drawn([3] * 2000, graph="star"), 20, 5),
    ("scale-free 1000x3", drawn([3] * 1000, graph="scale-free"), 20, 5),
    ("tree 10,000x3", drawn([3] * 10_000, graph="tree"), 5, 60),
    ("tree 100,000x3", drawn([3] * 100_000, graph="tree"), 5, 60),
    ("regular of degree 6, 1000x3", drawn([3] * 1000, graph="regular", degree=6), 5, 10),
    ("scale-free 400x5", drawn([5] * 400, graph="scale-free"), 5, 10),
    ("zero-sum grid 900x3", drawn([3] * 900, -1, graph="grid"), 3, 20),
    ("the same, each player rescaled", rescaled(drawn([3] * 900, -1, graph="grid")), 3, 20),
    ("3x100, ρ = -0.5", drawn([100] * 3, -0.5), 10, 3),
    ("3x100, ρ = -0.9", drawn([100] * 3, -0.9), 10, 3),
    ("grid 900x3, ρ = -0.8", drawn([3] * 900, -0.8, graph="grid"), 5, 10),
    ("2x300, ρ = -0.9", drawn([300] * 2, -0.9), 3, 10),
]


def coordination():
    columns = "ours, s", "bare, s", "ours / bare", "peak / (3 payoffs + 300 MB)"
    heading("Coordination on a scale-free graph", "players", *columns)
    for solve in bare_dynamics.ours, bare_dynamics.bare:
        solve(*bare_dynamics.coordination_arrays(2000))
    for players in 20_000, 1_000_000:
        peak = peak_megabytes(
            f"import bare_dynamics as b; b.ours(*b.coordination_arrays({players}))"
        )
        arrays = bare_dynamics.coordination_arrays(players)
        bare, (ours, solution) = (
            timed(bare_dynamics.bare, *arrays)[0],
            timed(bare_dynamics.ours, *arrays),
        )
        assert solution.is_equilibrium
        row(f"{players:,}", ours, bare, ours / bare, peak / (3e-6 * arrays[1].nbytes + 300))


def hard_games():
    columns = "limit, s", "solved", "median, s", "worst, s", "median / the ring's"
    heading("Hubs and opposed payoffs", "family", *columns)
    for draw in FAMILIES[0][1], FAMILIES[2][1], drawn([40] * 3, -0.9):
        hx.solve(draw(0))
    unit = None
    for name, draw, count, limit in FAMILIES:
        runs = [
            timed(hx.solve, draw(seed), time_limit=limit, progress=False) for seed in range(count)
        ]
        times = [seconds for seconds, _ in runs]
        solved, median = sum(solution.is_equilibrium for _, solution in runs), np.median(times)
        unit = unit or median
        row(name, limit, f"{solved}/{count}", median, max(times), median / unit)


def main():
    coordination()
    hard_games()
