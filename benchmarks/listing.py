"""hx.equilibria against QuantEcon's vertex_enumeration, lrsnash and pygambit."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from classics import cournot, grab_the_dollar, powers_of_four
from harness import heading, row, timed
from lrs import run_lrsnash
from quantecon.game_theory import NormalFormGame, vertex_enumeration

import pyomo_hexamatrix as hx


def ours(game, **options):
    search = hx.equilibria(game, progress=False, time_limit=60, **options)
    seconds, found = timed(list, search)
    assert search.complete, search.message
    return seconds, len(found)


def quantecon(game):
    seconds, found = timed(vertex_enumeration, NormalFormGame(np.stack(hx.to_tables(game), -1)))
    return seconds, len(found)


def pygambit(game):
    from pygambit import nash

    seconds, found = timed(nash.enummixed_solve, hx.to_pygambit(game), rational=False)
    return seconds, len(found.equilibria)


def lrsnash(game):
    seconds, found = run_lrsnash(game)
    return seconds, len(found)


def drawn(sizes, count, family="uniform"):
    return [hx.random_game(sizes, family, seed=seed) for seed in range(count)]


def two_players():
    peers = [quantecon]
    peers += [lrsnash] if shutil.which("lrsnash") else []
    peers += [pygambit] if find_spec("pygambit") else []
    # Only lrsnash promises every extreme equilibrium of a game with ties.
    tasks = [
        ("uniform 2x6", drawn([6, 6], 30), peers),
        ("uniform 2x10", drawn([10, 10], 10), peers),
        ("uniform 2x16", drawn([16, 16], 3), [quantecon]),
        ("uniform 2x20", drawn([20, 20], 5), []),
        ("grab the dollar 10x10", [grab_the_dollar(10)] * 5, [lrsnash]),
        ("win-lose 2x10", drawn([10, 10], 10, "win-lose"), [lrsnash]),
        ("powers of 4, 8x8", [powers_of_four(8)] * 5, [quantecon, lrsnash]),
    ]
    public = Path(os.environ.get("HEXAMATRIX_PUBLIC_GAMES", "."))
    for path in public.glob("*vonstengel*75_eq.nfg"):
        tasks.append(("von Stengel's 6x6", [hx.read_game(path)] * 5, [quantecon, lrsnash]))
    heading("Listing, two players", "games", "ours, ms", *(peer.__name__ for peer in peers))
    for name, games, rivals in tasks:
        ours(games[0])
        times, counts = np.transpose([ours(game) for game in games])
        cells = [_ratio(peer, games, times, counts) if peer in rivals else "" for peer in peers]
        row(name, 1e3 * np.median(times), *cells)


def _ratio(peer, games, times, counts):
    peer(hx.random_game([3, 3], seed=0))
    theirs, their_counts = np.transpose([peer(game) for game in games])
    differing = np.count_nonzero(their_counts != counts)
    return f"{np.median(theirs / times):.3g}" + f" ({differing} lists differ)" * bool(differing)


def more_players():
    heading("Listing, more players", "games", "median, s", "worst, s", "median / uniform 2x16's")
    unit = np.median([ours(game)[0] for game in drawn([16, 16], 5)])
    rings = [hx.random_game([3] * 60, graph="ring", seed=seed) for seed in range(5)]
    ours(rings[0], pure=True)
    for name, games, options in (
        ("uniform 3x12", drawn([12] * 3, 5), {}),
        ("uniform 3x15", drawn([15] * 3, 5), {}),
        ("pure, ring 60x3", rings, dict(pure=True)),
        ("pure, uniform 3x300", drawn([300] * 3, 3), dict(pure=True)),
    ):
        times = [ours(game, **options)[0] for game in games]
        row(name, np.median(times), max(times), np.median(times) / unit)
    hx.solve(cournot(quantities=21), "milp")
    seconds, solution = timed(hx.solve, cournot(), "milp", progress=False)
    row(f"the best of Cournot 3x51 ({solution.status})", seconds, "", seconds / unit)


def threads():
    gains, ceilings = [], []
    with ThreadPoolExecutor(2) as pool:
        for game in drawn([15] * 3, 15):
            alone = ours(game)[0]
            gains.append(alone / ours(game, threads=2)[0])
            ceilings.append(2 * alone / max(pool.map(ours, [game, game]))[0])
    print(
        f"\nTwo threads list 3x15 a median of {np.median(gains):.2f} times as fast as one. Two"
        f" separate listings side by side, which share no work, gain {np.median(ceilings):.2f}."
    )


def main():
    two_players()
    more_players()
    threads()
