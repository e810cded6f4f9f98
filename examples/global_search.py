"""Escape the critical points of YZγ, with a search of your own around it.

Orlov and Strekalovsky mean their local searches as the inner step of a global search. This loop is
a small illustration of that use. It is not the authors' global search, and promises no equilibrium.

    find a critical point
    for each pure strategy: force its player onto it, linearize h there, and solve (PL(σ))
        climb from that QP's solution, and go on from the new critical point if it is better
"""

import numpy as np
import pyomo.environ as pyo

import pyomo_hexamatrix as hx

game = hx.random_game([5, 5, 5], seed=1)
problem = hx.build_model(game)
local_search = pyo.SolverFactory("hexa_yz")
qp_solver = pyo.SolverFactory("highs")


def climb_from(start):
    return local_search.solve(problem, start=start).game_solution


def better_than(incumbent):
    """The first better critical point that a linearization leads to, if there is one."""
    for player, size in enumerate(game.sizes):
        for pure in np.eye(size):
            far_point = list(incumbent.strategies)
            far_point[player] = pure
            qp = hx.linearized_qp(game, at=far_point)
            qp_solver.solve(qp)
            start = [[x.value for x in qp.x[i, :]] for i in game.players]
            candidate = climb_from(start)
            if candidate.phi > incumbent.phi + 1e-3:
                return candidate
    return None


best = climb_from("barycenter")
print(f"first critical point: phi = {best.phi:.4f}")
for _ in range(20):
    better = better_than(best)
    if better is None:
        break
    best = better
    print(f"escaped to phi = {best.phi:.4f}")
print(best.message)
