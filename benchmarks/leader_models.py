"""Markets with a leader: the published problems as Pyomo models, and a carbon tax of any size."""

import numpy as np
import pyomo.environ as pyo


def published(problem, limits=None):
    """A problem of leaders.json as a model that leads. `limits` replaces some variables' bounds."""
    m = pyo.ConcreteModel()
    m.follower = pyo.Block(range(len(problem["followers"])))
    hosts = [m, *m.follower.values()]
    players = [problem["leader"], *problem["followers"]]
    bounds = problem["variables"] | (limits or {})
    starts = dict(zip(bounds, problem["starts"][0], strict=True))
    names = {}
    for host, player in zip(hosts, players, strict=True):
        for name in player["variables"]:
            names[name] = pyo.Var(bounds=tuple(bounds[name]), initialize=starts[name])
            host.add_component(name, names[name])
    for host, player in zip(hosts, players, strict=True):
        sense = pyo.maximize if player["sense"] == "max" else pyo.minimize
        host.aim = pyo.Objective(expr=eval(player["objective"], names), sense=sense)
        host.rules = pyo.ConstraintList()
        for formula in player["constraints"]:
            host.rules.add(eval(formula, names))
    return m


def carbon_tax(firms, hours):
    """One tax for the most revenue, above Cournot firms with budgets of energy."""
    rng = np.random.default_rng(0)
    tops, slopes = rng.uniform(60, 100, hours), rng.uniform(0.5, 2, hours)
    costs, sizes, dirt = (
        rng.uniform(5, 45, firms),
        rng.uniform(5, 20, firms),
        rng.uniform(0, 1, firms),
    )
    m = pyo.ConcreteModel()
    m.tax = pyo.Var(bounds=(0, 100))
    m.firm = pyo.Block(range(firms))
    for i, firm in m.firm.items():
        firm.q = pyo.Var(range(hours), bounds=(0, sizes[i]))
        firm.energy = pyo.Constraint(expr=sum(firm.q.values()) <= 0.6 * sizes[i] * hours)
    prices = [tops[t] - slopes[t] * sum(m.firm[:].q[t]) for t in range(hours)]
    for i, firm in m.firm.items():
        profits = ((prices[t] - costs[i] - dirt[i] * m.tax) * firm.q[t] for t in range(hours))
        firm.profit = pyo.Objective(expr=sum(profits), sense=pyo.maximize)
    emissions = sum(dirt[i] * sum(firm.q.values()) for i, firm in m.firm.items())
    m.revenue = pyo.Objective(expr=m.tax * emissions, sense=pyo.maximize)
    return m
