"""The same method on whichever LP solvers are installed."""

import pyomo.environ as pyo

import pyomo_hexamatrix as hx

model = hx.build_model(hx.random_game([10, 10, 10], seed=1))

for backend in ("default", "highs", "gurobi_direct", "cplex_direct", "glpk", "cbc", "cyipopt"):
    solver = pyo.SolverFactory("hexa_yz", backend=backend)
    if solver.available(exception_flag=False):
        solution = solver.solve(model).game_solution
        print(f"{backend:14} phi = {solution.phi:.4f} after {solution.subproblems} LPs")
    else:
        print(f"{backend:14} is not installed")
