"""Two chains choose where to open shops, each within its budget. A shared site pays both less."""

import pyomo.environ as pyo

import pyomo_hexamatrix  # noqa: F401 (registers the solvers)

revenue = {"harbour": 9, "station": 8, "campus": 6, "suburb": 4}
cost = {"harbour": 4, "station": 3, "campus": 2, "suburb": 2}
budget = {"Alder": 7, "Birch": 5}

m = pyo.ConcreteModel()
m.firm = pyo.Block(list(budget))
for firm in m.firm.values():
    firm.build = pyo.Var(list(revenue), within=pyo.Binary)
for name, firm in m.firm.items():
    [rival] = (other for other in m.firm.values() if other is not firm)
    firm.budget = pyo.Constraint(expr=sum(cost[s] * firm.build[s] for s in cost) <= budget[name])
    firm.profit = pyo.Objective(
        expr=sum(firm.build[s] * (revenue[s] * (1 - 0.6 * rival.build[s]) - cost[s]) for s in cost),
        sense=pyo.maximize,
    )

solution = pyo.SolverFactory("hexa_nash").solve(m).game_solution
print(solution.message)
for plans in solution.plans:
    for probability, plan in plans:
        print(f"{probability:.2f}:", ", ".join(name for name, built in plan.items() if built))
