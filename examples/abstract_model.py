"""Problem (P) typed from the paper, with its data in a file.

Run it as a script, or: pyomo solve --solver=hexa_yz abstract_model.py abstract_model.dat
"""

from pathlib import Path

import pyomo.environ as pyo

import pyomo_hexamatrix  # noqa: F401  (registers the solvers)

model = pyo.AbstractModel()
model.I, model.J, model.K = pyo.Set(), pyo.Set(), pyo.Set()
model.A1, model.A2 = pyo.Param(model.I, model.J), pyo.Param(model.I, model.K)
model.B1, model.B2 = pyo.Param(model.J, model.I), pyo.Param(model.J, model.K)
model.C1, model.C2 = pyo.Param(model.K, model.I), pyo.Param(model.K, model.J)

model.x = pyo.Var(model.I, domain=pyo.NonNegativeReals)
model.y = pyo.Var(model.J, domain=pyo.NonNegativeReals)
model.z = pyo.Var(model.K, domain=pyo.NonNegativeReals)
model.alpha, model.beta, model.gamma = pyo.Var(), pyo.Var(), pyo.Var()


def row(matrix, strategy, mix):
    return sum(matrix[strategy, reply] * mix[reply] for reply in mix)


model.u1 = pyo.Expression(model.I, rule=lambda m, i: row(m.A1, i, m.y) + row(m.A2, i, m.z))
model.u2 = pyo.Expression(model.J, rule=lambda m, j: row(m.B1, j, m.x) + row(m.B2, j, m.z))
model.u3 = pyo.Expression(model.K, rule=lambda m, k: row(m.C1, k, m.x) + row(m.C2, k, m.y))

model.first = pyo.Constraint(model.I, rule=lambda m, i: m.u1[i] <= m.alpha)
model.second = pyo.Constraint(model.J, rule=lambda m, j: m.u2[j] <= m.beta)
model.third = pyo.Constraint(model.K, rule=lambda m, k: m.u3[k] <= m.gamma)
model.mixed = pyo.Constraint(
    ["x", "y", "z"], rule=lambda m, name: sum(m.component(name).values()) == 1
)


@model.Objective(sense=pyo.maximize)
def phi(m):
    payoffs = pyo.sum_product(m.x, m.u1) + pyo.sum_product(m.y, m.u2) + pyo.sum_product(m.z, m.u3)
    return payoffs - m.alpha - m.beta - m.gamma


if __name__ == "__main__":
    instance = model.create_instance(str(Path(__file__).with_suffix(".dat")))
    print(pyo.SolverFactory("hexa_nash").solve(instance).game_solution)
