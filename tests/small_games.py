"""Run every kernel on small games: `python small_games.py compiled`, or `plain`.

As plain Python, NumPy checks every index, which the compiled kernels do not. It prints what the
searches warned of, and needs nothing but the package.
"""

import sys
import warnings

import numpy as np

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.runtime.slices import IS_COMPILED

ONE_EQUILIBRIUM = [
    dict(sizes=[2, 2]),
    dict(sizes=[4, 1, 5]),
    dict(sizes=[8] * 3, family="zero-sum"),
    dict(sizes=[10] * 3, family="correlated", correlation=-0.9),
    dict(sizes=[6] * 2, family="win-lose"),
    dict(sizes=[3] * 30, graph="ring"),
    dict(sizes=[3] * 25, graph="grid", family="correlated", correlation=-0.8),
    dict(sizes=[2, 3] * 15, graph="star"),
    dict(sizes=[3] * 40, graph="scale-free"),
    dict(sizes=[3] * 40, graph="tree", family="coordination"),
]
ALL_EQUILIBRIA = [
    dict(sizes=[4, 4]),
    dict(sizes=[3, 4], family="win-lose"),
    dict(sizes=[3, 2, 3], family="correlated", correlation=0),
    dict(sizes=[2, 3, 2], family="win-lose"),
]


def solve_them_all():
    for seed in range(3):
        for law in ONE_EQUILIBRIUM:
            game = hx.random_game(**law, seed=seed)
            solution = hx.solve(game, threads=1 + seed % 2)
            assert solution.is_equilibrium, (law, seed)
            assert hx.solve(game, start="random", max_iterations=3).strategies
            nudged = {pair: block + 1e-3 * np.sin(block) for pair, block in game.blocks.items()}
            assert hx.solve(hx.PolymatrixGame(nudged), start=solution).is_equilibrium
        for law in ALL_EQUILIBRIA:
            game = hx.random_game(**law, seed=seed)
            search = hx.equilibria(game, threads=1 + seed % 2)
            totals = [each.payoffs.sum() for each in search]
            pure = [
                each for each in search if np.isin(np.concatenate(each.strategies), (0, 1)).all()
            ]
            assert search.complete
            assert len(list(hx.equilibria(game, pure=True))) == len(pure)
            assert np.isclose(hx.solve(game, "milp").objective, max(totals))


if __name__ == "__main__":
    assert (sys.argv[1] == "compiled") == IS_COMPILED
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solve_them_all()
    for warning in caught:
        print(warning.message)
