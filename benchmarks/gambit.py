"""hexa_nash against pygambit, where that is installed."""

from importlib.util import find_spec

import numpy as np
from harness import heading, row, timed

import pyomo_hexamatrix as hx


def main(count=7):
    if find_spec("pygambit") is None:
        print("\npygambit is not installed, so its comparison is left out.")
        return
    from pygambit import nash

    heading("pygambit", "task", "its solver", "ours, ms", "its, ms", "median ratio")
    hx.solve(hx.random_game([4] * 3, seed=0))
    for task, sizes, name, options in (
        ("one of 3x20", [20] * 3, "ipa_solve", {}),
        ("one of 2x30", [30] * 2, "lcp_solve", {"rational": False, "stop_after": 1}),
    ):
        times = []
        for seed in range(count):
            game = hx.random_game(sizes, seed=seed)
            theirs = timed(getattr(nash, name), hx.to_pygambit(game), **options)[0]
            times.append((timed(hx.solve, game)[0], theirs))
        ratio = np.median([theirs / own for own, theirs in times])
        row(task, f"`{name}`", *(1e3 * np.median(times, axis=0)), ratio)
