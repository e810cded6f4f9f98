"""hexa_nash against QuantEcon's polym_lcp_solver."""

from functools import partial

import numpy as np
from harness import heading, peak_megabytes, row, timed
from quantecon.game_theory import polym_lcp_solver

import pyomo_hexamatrix as hx

PEER_PIVOTS = 20_000
SECONDS = 120
# Each family's name and law, our number of games, and on how many of them the peer runs.
FAMILIES = [
    ("uniform 3x50", dict(sizes=[50] * 3), 50, 50),
    ("uniform 3x200", dict(sizes=[200] * 3), 100, 10),
    ("uniform 10x20", dict(sizes=[20] * 10), 20, 20),
    ("correlation -0.5, 3x50", dict(sizes=[50] * 3, family="correlated", correlation=-0.5), 20, 20),
    ("zero-sum 3x100", dict(sizes=[100] * 3, family="zero-sum"), 20, 20),
    ("ring 100x3", dict(sizes=[3] * 100, graph="ring"), 20, 20),
    ("uniform 2x2", dict(sizes=[2] * 2), 100, 100),
    ("uniform 3x5", dict(sizes=[5] * 3), 100, 100),
    ("coordination 3x50", dict(sizes=[50] * 3, family="coordination"), 20, 20),
    ("uniform 30x2", dict(sizes=[2] * 30), 20, 20),
    ("zero-sum ring 30x3", dict(sizes=[3] * 30, family="zero-sum", graph="ring"), 20, 20),
    ("coordination-zero-sum 10x10", dict(sizes=[10] * 10, family="coordination-zero-sum"), 10, 10),
    ("group zero-sum 10x10", dict(sizes=[10] * 10, family="group-zero-sum"), 10, 10),
    ("strictly competitive 10x10", dict(sizes=[10] * 10, family="strictly-competitive"), 10, 10),
    ("weighted cooperation 30x5", dict(sizes=[5] * 30, family="weighted-cooperation"), 10, 10),
    *(
        (f"{family} 10x20", dict(sizes=[20] * 10, family=family), 10, 10)
        for family in ("first-price", "second-price", "all-pay", "blotto")
    ),
    ("uniform 3x500", dict(sizes=[500] * 3), 30, 0),
    ("uniform 3x1000", dict(sizes=[1000] * 3), 15, 0),
    ("ring 1000x3", dict(sizes=[3] * 1000, graph="ring"), 20, 0),
    ("grid 900x3", dict(sizes=[3] * 900, graph="grid"), 10, 0),
]


def peer(game):
    """QuantEcon's seconds, and whether our certificate accepts its answer."""
    solve = partial(polym_lcp_solver, hx.to_quantecon(game), max_iter=PEER_PIVOTS, full_output=True)
    seconds, (profile, result) = timed(solve)
    try:
        return seconds, result.converged and hx.certify(game, profile, 1e-6).is_equilibrium
    except hx.GameError:
        return seconds, False


def speed():
    columns = (
        "solved",
        "median, ms",
        "worst, ms",
        "peer solved",
        "peer median, ms",
        "median ratio",
        "worst ratio",
    )
    heading("hexa_nash and QuantEcon", "family", *columns)
    for seed in range(5):
        warm_up = hx.random_game([4] * 3, seed=seed)
        hx.solve(warm_up)
        peer(warm_up)
        hx.solve(hx.random_game([3] * 200, graph="grid", seed=seed))
        hx.solve(hx.random_game([50] * 3, "correlated", correlation=-0.9, seed=seed))
    for name, law, count, shared in FAMILIES:
        ours, theirs = [], []
        for seed in range(count):
            game = hx.random_game(**law, seed=seed)
            seconds, solution = timed(hx.solve, game, time_limit=SECONDS, progress=False)
            ours.append((seconds, solution.is_equilibrium))
            theirs += [peer(game)] if seed < shared else []
        times, solved = np.transpose(ours)
        cells = [f"{solved.sum():.0f}/{count}", 1e3 * np.median(times), 1e3 * times.max()]
        if shared:
            peer_times, peer_solved = np.transpose(theirs)
            ratios = peer_times / times[:shared]
            cells += [f"{peer_solved.sum():.0f}/{shared}", 1e3 * np.median(peer_times)]
            cells += [np.median(ratios), ratios.min()]
        row(name, *cells, *[""] * (len(columns) - len(cells)))


def memory():
    heading("hexa_nash's memory", "game", "payoffs, MB", "peak, MB", "peak / (3 payoffs + 300 MB)")
    for name, law in (
        ("uniform 3x1000", "[1000] * 3"),
        ("uniform 2x3000", "[3000] * 2"),
        ("zero-sum 3x500", "[500] * 3, 'zero-sum'"),
        ("ring 10,000x3", "[3] * 10_000, graph='ring'"),
    ):
        setup = f"import pyomo_hexamatrix as hx; game = hx.random_game({law}, seed=0)"
        peak = peak_megabytes(f"{setup}; hx.solve(game, time_limit={SECONDS})")
        exec(setup, made := {})
        size = sum(block.nbytes for block in made["game"].blocks.values()) / 1e6
        row(name, size, peak, peak / (3 * size + 300))


def time_limits():
    heading("hexa_nash at a time limit", "limit, s", "taken, s", "regret / the barycenter's")
    game = hx.random_game([300] * 3, "correlated", correlation=-0.8, seed=0)
    at_start = hx.solve(game, max_iterations=0).regret
    for limit in 0.1, 1, 10:
        seconds, solution = timed(hx.solve, game, time_limit=limit, progress=False)
        row(limit, seconds, solution.regret / at_start)


def main():
    speed()
    memory()
    time_limits()
