"""A first solve: the paper's local search, then on from its critical point to an equilibrium."""

import pyomo.environ as pyo

import pyomo_hexamatrix as hx

game = hx.HexamatrixGame(
    A1=[[3, 0, 5], [1, 4, 0], [0, 2, 2]],
    A2=[[0, 2], [3, 1], [4, 2]],
    B1=[[0, 4, 1], [3, 1, 0], [1, 0, 4]],
    B2=[[2, 0], [1, 3], [0, 2]],
    C1=[[4, 0, 1], [1, 2, 3]],
    C2=[[0, 3, 2], [2, 1, 0]],
)
model = hx.build_model(game)

results = pyo.SolverFactory("hexa_yz").solve(model, tee=True)
print(f"{results.solver.termination_condition}: phi = {pyo.value(model.phi):.4f}\n")

results = pyo.SolverFactory("hexa_nash").solve(model, warmstart=True)
print(results.game_solution)
