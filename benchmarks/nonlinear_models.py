"""Nonlinear markets: the published problems as Pyomo models, and families of any size."""

import networkx as nx
import numpy as np
import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

FUNCTIONS = {"exp": pyo.exp, "log": pyo.log, "sqrt": pyo.sqrt}


def published(problem, start):
    """A problem of nonlinear.json as a model, and its variables by their names."""
    m = pyo.ConcreteModel()
    players = problem.get("players", [])
    m.player = pyo.Block(range(len(players)))
    hosts = {name: m.player[i] for i, player in enumerate(players) for name in player["variables"]}
    variables = {}
    for (name, (lower, upper)), value in zip(problem["variables"].items(), start, strict=True):
        variables[name] = variable = pyo.Var(bounds=(lower, upper) if players else None)
        hosts.get(name, m).add_component(name, variable)
        variable.set_value(value, skip_validation=True)
        if lower is not None and lower == upper:
            variable.fix(lower)
    names = FUNCTIONS | variables
    for name, formula in problem.get("definitions", {}).items():
        names[name] = eval(formula, names)
    for block, player in zip(m.player.values(), players, strict=True):
        sense = pyo.maximize if player["sense"] == "max" else pyo.minimize
        block.aim = pyo.Objective(expr=eval(player["objective"], names), sense=sense)
        block.rules = _constraints(player["constraints"], names)
    m.shared = _constraints(problem.get("shared", []), names)
    for name, formula in problem.get("functions", {}).items():
        condition = _condition(variables[name], *problem["variables"][name], eval(formula, names))
        m.add_component(f"for_{name}", Complementarity(expr=condition))
    return m, variables


def _constraints(formulas, names):
    return pyo.Constraint(range(len(formulas)), rule=lambda _, k: eval(formulas[k], names))


def _condition(variable, lower, upper, function):
    if lower is None and upper is None:
        return complements(variable, function == 0)
    if upper is None:
        return complements(variable >= lower, function >= 0)
    if lower is None:
        return complements(variable <= upper, function <= 0)
    return complements(pyo.inequality(lower, variable, upper), function)


def cournot(firms, hours, seed=0):
    """Firms with capacities and rising costs, and a demand of constant elasticity in each hour."""
    rng = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.tax = pyo.Param(initialize=0.0, mutable=True)
    m.firm = pyo.Block(range(firms))
    for firm in m.firm.values():
        firm.sales = pyo.Var(range(hours), bounds=(0, rng.uniform(10, 60)))
    levels = rng.uniform(2000, 9000, hours).tolist()
    prices = [
        (level / sum(firm.sales[hour] for firm in m.firm.values())) ** (1 / 1.2)
        for hour, level in enumerate(levels)
    ]
    for firm in m.firm.values():
        cost, rise, power = rng.uniform([2, 0.05, 1.2], [14, 0.3, 2]).tolist()
        profits = (
            (price - cost - m.tax) * sales - rise * sales**power
            for price, sales in zip(prices, firm.sales.values(), strict=True)
        )
        firm.profit = pyo.Objective(expr=sum(profits), sense=pyo.maximize)
    return m


def traffic(side, seed=0):
    """Wardrop's conditions on a square grid, with all trips and fourth-power delays."""
    rng = np.random.default_rng(seed)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).to_directed()
    nodes = list(grid)
    m = pyo.ConcreteModel()
    m.flow = pyo.Var(nodes, list(grid.edges), within=pyo.NonNegativeReals)
    m.time = pyo.Var(nodes, nodes)
    delays = {}
    for road in grid.edges:
        empty, capacity = rng.uniform([2, 100 * side**2], [8, 300 * side**2]).tolist()
        delays[road] = empty * (
            1 + 0.15 * (sum(m.flow[origin, road] for origin in nodes) / capacity) ** 4
        )
    trips = rng.uniform(0, 400, (len(nodes), len(nodes))).round()

    def route(m, origin, tail, head):
        detour = m.time[origin, tail] + delays[tail, head] - m.time[origin, head]
        return complements(m.flow[origin, tail, head] >= 0, detour >= 0)

    def arrive(m, origin, node):
        net = sum(m.flow[origin, other, node] - m.flow[origin, node, other] for other in grid[node])
        return m.time[origin, node] == 0 if node == origin else net == trips[origin, node]

    m.route = Complementarity(m.flow.index_set(), rule=route)
    m.arrive = pyo.Constraint(nodes, nodes, rule=arrive)
    return m
