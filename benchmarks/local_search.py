"""YZγ against a bare highspy loop, and SLSM's QPs against bare DAQP."""

import bare_loops
import daqp
import numpy as np
import pyomo.environ as pyo
from harness import heading, peak_megabytes, row, timed

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.backends.compiled import CompiledModel
from pyomo_hexamatrix.finite.models.linearized import gradient_of_h


def plugin(game):
    return pyo.SolverFactory("hexa_yz").solve(hx.build_model(game)).game_solution


def solved_again(game):
    """The seconds of a second solve of one model, from the same start."""
    model, solver = hx.build_model(game), pyo.SolverFactory("hexa_yz")
    solver.solve(model)
    return timed(solver.solve, model)[0]


def yz():
    heading(
        "YZγ",
        "size",
        "games",
        "ours, ms",
        "bare, ms",
        "ours / bare",
        "`hx.solve` / bare",
        "again / bare",
        "LPs, ours",
        "LPs, bare",
    )
    plugin(hx.random_game([3] * 3, seed=0))
    for size, count in (5, 500), (50, 60), (200, 10):
        measured = []
        for seed in range(count):
            game = hx.random_game([size] * 3, seed=seed)
            (ours, solution), (bare, (_, lps)) = timed(plugin, game), timed(bare_loops.yz, game)
            direct = timed(hx.solve, game, "yz")[0]
            measured.append((ours, bare, direct, solved_again(game), solution.subproblems, lps))
        ours, bare, direct, again, *lps = np.mean(measured, axis=0)
        ratios = ours / bare, direct / bare, again / bare
        row(f"3x{size}", count, 1e3 * ours, 1e3 * bare, *ratios, *lps)
    setup = "import local_search as b; game = b.hx.random_game([200] * 3, seed=0); "
    ours, bare = (
        peak_megabytes(setup + call) for call in ("b.plugin(game)", "b.bare_loops.yz(game)")
    )
    print(f"\nPeak memory at 3x200: {ours:.0f} MB, {ours / bare:.1f} times the bare loop's.")


def bare_daqp(game, mu, count):
    """Seconds per QP of the same iteration, on DAQP alone and after set-up."""
    model, solver = CompiledModel(hx.linearized_qp(game, mu)), daqp.Model()
    cost, *rows = model.at({"cost": np.zeros(model.width - 3), "value_cost": np.zeros(3)})
    lower, upper = (
        np.r_[ends].clip(-1e30, 1e30) for ends in zip((model.lower, model.upper), rows, strict=True)
    )
    sense = np.where(lower == upper, 5, 0).astype(np.intc)
    solver.setup(model.dense_hessian(), cost, model.dense_matrix(), upper, lower, sense)
    start = hx.solve(game, "slsm", max_iterations=0).strategies
    certificate = hx.certify(game, start)

    def iterate(point, steps):
        for _ in range(steps):
            solver.update(f=cost - gradient_of_h(game, np.split(point[:-3], 3), point[-3:], mu))
            point = solver.solve()[0]
        return point

    point = iterate(np.concatenate([*start, certificate.payoffs + certificate.regrets]), 1)
    return timed(iterate, point, count)[0] / count


def slsm(count=500):
    heading(
        "SLSM at 3x200",
        "μ",
        "set-up and first QP, s",
        "ours, ms per QP",
        "bare, ms per QP",
        "ours / bare",
    )
    game = hx.random_game([200] * 3, seed=0)
    for mu in 0, 200 * 600:
        rounds = []
        for _ in range(7):  # Ours is a difference of two times, so one round would be mostly noise.
            first, more = (hx.solve(game, "slsm", mu=mu, max_iterations=n) for n in (1, 1 + count))
            ours = (more.seconds - first.seconds) / (more.subproblems - 1)
            bare = bare_daqp(game, mu, count)
            rounds.append((first.seconds, 1e3 * ours, 1e3 * bare, ours / bare))
        row(mu, *np.median(rounds, axis=0))


def main():
    yz()
    slsm()
