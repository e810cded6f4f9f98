"""SLSM with the paper's misprint in b^s left in, to compare with its Table 1."""

import numpy as np
from harness import heading, row
from paper import TABLES

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.backends.compiled import CompiledModel
from pyomo_hexamatrix.backends.daqp import DaqpProgram
from pyomo_hexamatrix.finite.models.linearized import gradient_of_h
from pyomo_hexamatrix.game.profiles import best_payoffs, phi


def paper_game(size, seed):
    return hx.random_game([size] * 3, seed=seed, half_width=max(10, size) - 0.5)


def slsm_variant(game, qp, slope_at, tau=1e-3):
    """SLSM on this QP with this stand-in for ∇h. Return Φ at the start and the end, and the QPs."""
    model = CompiledModel(qp)
    program, hessian = DaqpProgram(model, {}), model.dense_hessian()
    size = game.sizes[0]
    start = [np.full(size, 1 / size)] * 3
    values = best_payoffs(game, start)
    point, solves = np.concatenate([*start, values]), 0
    while solves < 300 * size:
        slope = slope_at(np.split(point[:-3], 3), point[-3:])
        parameters = {"cost": -slope[:-3], "value_cost": -slope[-3:]}
        before, point = point, model.pack(program.solve(parameters, np.inf).values)
        solves += 1
        if (before - point) @ (hessian @ (before + point) / 2 + model.at(parameters)[0]) <= tau / 2:
            break
    return phi(game, start, values), phi(game, np.split(point[:-3], 3), point[-3:]), solves


def misprinted(game):
    """Φ at the end, and the number of QPs."""
    size = game.sizes[0]

    def slope_at(mixes, values):
        slope = gradient_of_h(game, mixes, values, 0)
        slope[size : 2 * size] += (game.C1 - game.C2) @ mixes[1] @ game.C2 / 2
        return slope

    return slsm_variant(game, hx.linearized_qp(game), slope_at)[1:]


if __name__ == "__main__":
    heading("SLSM with the misprint", "size", "games", "subproblems", "mean Φ")
    for size, count in (5, 1000), (10, 1000), (20, 100):
        runs = [misprinted(paper_game(size, seed)) for seed in range(count)]
        means, errors = np.mean(runs, axis=0), np.std(runs, axis=0, ddof=1) / np.sqrt(count)
        games, solves, _, published, *_ = TABLES[1][size]
        row(
            f"3x{size}",
            f"{count:,}",
            f"{means[1]:.1f} ± {errors[1]:.1f} ({solves / games:.1f})",
            f"{means[0]:.2f} ± {errors[0]:.2f} ({published:.2f})",
        )
