"""How the time to read a model grows, for models that are no finite game."""

import networkx as nx
import numpy as np
import pyomo.environ as pyo
from harness import heading, row, timed
from markets import solve
from pyomo.mpec import Complementarity, complements

from pyomo_hexamatrix.plugin.kinds import read_model


def wardrop(side=5):
    """Drivers between all pairs of nodes of a grid. A road's delay grows with its flow."""
    roads = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).to_directed()
    m = pyo.ConcreteModel()
    m.nodes, m.roads = pyo.Set(initialize=list(roads)), pyo.Set(initialize=list(roads.edges))
    m.cars = pyo.Var(m.nodes, m.roads, within=pyo.NonNegativeReals)
    m.minutes, m.flow = pyo.Var(m.nodes, m.nodes), pyo.Var(m.roads)
    for origin in roads:
        m.minutes[origin, origin].fix(0)

    def arrivals(m, origin, node):
        if origin == node:
            return pyo.Constraint.Skip
        net = sum(m.cars[origin, near, node] - m.cars[origin, node, near] for near in roads[node])
        return net == 100 * (1 + (3 * origin + 7 * node) % 11)

    def quickest(m, origin, i, j):
        load = m.flow[i, j] / (4898.59 + 731.3 * (i % 7))
        delay = (2 + (i + j) % 5) * (1 + 0.15 * load)
        detour = m.minutes[origin, i] + delay - m.minutes[origin, j]
        return complements(m.cars[origin, i, j] >= 0, detour >= 0)

    m.total = pyo.Constraint(m.roads, rule=lambda m, i, j: m.flow[i, j] == sum(m.cars[:, i, j]))
    m.arrivals = pyo.Constraint(m.nodes, m.nodes, rule=arrivals)
    m.quickest = Complementarity(m.nodes, m.roads, rule=quickest)
    return m


def with_idle_blocks(model):
    model.idle = pyo.Block([0, 1])
    for block in model.idle.values():
        block.x = pyo.Var()
        block.cost = pyo.Objective(expr=block.x**2)
    return model


def sparse_conditions(count):
    """Each holds its own variable and four others, with random floats as coefficients."""
    rng = np.random.default_rng(0)
    weights = rng.normal(size=(count, 6)).tolist()
    m = pyo.ConcreteModel()
    m.z = pyo.Var(range(count))

    def condition(m, j):
        constant, own, *others = weights[j]
        near = sum(weight * m.z[(j + 3**k) % count] for k, weight in enumerate(others))
        return complements(m.z[j] >= 0, (9 + own) * m.z[j] + near + constant >= 0)

    m.condition = Complementarity(range(count), rule=condition)
    return m


def ring(players):
    m = pyo.ConcreteModel()
    m.firm = pyo.Block(range(players))
    for firm in m.firm.values():
        firm.x = pyo.Var(bounds=(0, 1))
    for i, firm in m.firm.items():
        margin = 1 + i % 7 - 8 * firm.x - 3 * m.firm[(i + 1) % players].x
        firm.profit = pyo.Objective(expr=margin * firm.x, sense=pyo.maximize)
    return m


def best_of(rounds, measure):
    return min(measure() for _ in range(rounds))


def main():
    solve(ring(200))
    heading("Reading", "task", "seconds", "beside", "seconds", "ratio")
    plain = best_of(3, lambda: solve(wardrop()))
    idle = best_of(3, lambda: solve(with_idle_blocks(wardrop())))
    row("solving 2,000 traffic conditions", plain, "the same with idle Blocks", idle, plain / idle)
    model = sparse_conditions(10_000)
    building = best_of(3, lambda: timed(sparse_conditions, 10_000)[0])
    reading = best_of(3, lambda: timed(read_model, model)[0])
    row("reading 10,000 sparse conditions", reading, "building them", building, reading / building)
    few = best_of(3, lambda: solve(ring(2_000)))
    many = best_of(3, lambda: solve(ring(20_000)))
    row("solving a ring of 20,000 firms", many, "one of 2,000", few, many / few)
