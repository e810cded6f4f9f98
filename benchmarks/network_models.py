"""Markets on networks, each drawn from a seed. All of them have an equilibrium."""

import networkx as nx
import numpy as np
import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements


def _profit(terms):
    return pyo.Objective(expr=sum(terms), sense=pyo.maximize)


def _typed(rng, low, high, decimals=2):
    return round(float(rng.uniform(low, high)), decimals)


def _add_store(store, prices, power):
    """A battery that ends as full as it began. Returns what it feeds in, by hour."""
    hours = range(len(prices))
    store.charge = pyo.Var(hours, bounds=(0, power))
    store.discharge = pyo.Var(hours, bounds=(0, power))
    store.stock = pyo.Var(hours, bounds=(0, 4 * power))
    store.carry = pyo.ConstraintList()
    for t in hours:
        gain = 0.92 * store.charge[t] - store.discharge[t] / 0.92
        store.carry.add(store.stock[t] == store.stock[hours[t - 1]] + gain)
    feed = [store.discharge[t] - store.charge[t] for t in hours]
    store.profit = _profit(prices[t] * feed[t] for t in hours)
    return feed


def transfer_factors(buses, lines, reactances):
    """By line and bus, with bus 0 as the reference. Where there should be a 0, there is noise."""
    incidence = np.zeros((len(lines), buses))
    for line, ends in enumerate(lines):
        incidence[line, list(ends)] = 1, -1
    flows = incidence[:, 1:] / reactances[:, None]
    return np.pad(flows @ np.linalg.inv(incidence[:, 1:].T @ flows), [(0, 0), (1, 0)])


def nodal(seed, buses, hours):
    """Price takers on a meshed grid with spurs, made to be hard on floats.

    The transfer factors are computed, costs tie and span nine orders of magnitude, and some rows
    are redundant. A load may be shed at a penalty.
    """
    rng = np.random.default_rng(seed)
    ring = max(3, 3 * buses // 4)
    grid = nx.cycle_graph(ring)
    grid.add_edges_from(rng.choice(ring, 2, replace=False).tolist() for _ in range(ring // 3))
    grid.add_edges_from((int(rng.integers(bus)), bus) for bus in range(ring, buses))
    lines = list(grid.edges)
    factors = transfer_factors(buses, lines, rng.uniform(0.05, 0.3, len(lines)).round(3))
    costs = [0, 0, 25.5, 25.5, *(_typed(rng, 1, 9) * 10**power for power in range(-2, 7, 2))]
    penalty = 10 ** int(rng.choice([4, 7, 9]))
    hours = range(hours)

    m = pyo.ConcreteModel()
    m.price = pyo.Var(range(buses), hours)
    m.plant = pyo.Block(range(buses))
    m.town = pyo.Block(range(buses))
    m.store = pyo.Block(range(0, buses, 4))
    surplus = dict.fromkeys(m.price, 0)
    for bus, plant in m.plant.items():
        cost, rise = float(rng.choice(costs)), float(rng.choice([0, 0, 1e-6, 1e-4, 0.05]))
        capacity = int(rng.choice([0, 10, 100, 1000]))
        plant.output = x = pyo.Var(hours, within=pyo.NonNegativeReals)
        plant.size = pyo.Constraint(hours, rule={t: x[t] <= capacity for t in hours})
        plant.fuel = pyo.Constraint(
            expr=sum(x[:]) <= int(rng.integers(1, len(hours) + 1)) * capacity
        )
        plant.profit = _profit((m.price[bus, t] - cost - rise * x[t]) * x[t] for t in hours)
        town = m.town[bus]
        town.shed = pyo.Var(hours, within=pyo.NonNegativeReals)
        town.profit = _profit((m.price[bus, t] - penalty) * town.shed[t] for t in hours)
        for t in hours:
            surplus[bus, t] += x[t] + town.shed[t] - int(rng.choice([0, 10, 25, 60]))
    for bus, store in m.store.items():
        for t, feed in enumerate(_add_store(store, list(m.price[bus, :]), 10)):
            surplus[bus, t] += feed

    m.operator = pyo.Block()
    m.operator.taken = taken = pyo.Var(range(buses), hours)
    m.operator.rules = rules = pyo.ConstraintList()
    limits = rng.choice([10, 25, 100], len(lines)).tolist()
    for t in hours:
        rules.add(sum(taken[:, t]) == 0)
        for row, limit in zip(factors.tolist(), limits, strict=True):
            flow = sum(factor * taken[bus, t] for bus, factor in enumerate(row))
            rules.add((-limit, flow, limit))
    rules.add(sum(taken.values()) == 0)
    m.operator.rent = _profit(-m.price[key] * taken[key] for key in taken)
    clearing = {key: complements(m.price[key], surplus[key] == taken[key]) for key in taken}
    m.clearing = Complementarity(m.price.index_set(), rule=lambda _, *key: clearing[key])
    return m


def power(seed, size):
    """Plants with ramps, stores and an operator of a DC grid, who take capped prices as given."""
    rng = np.random.default_rng(seed)
    buses = max(3, int(0.7 * (size / 6) ** 0.5))
    hours = range(max(2, size // (7 * buses)))
    chords = [(bus, bus + buses // 2) for bus in range(0, buses // 2, 3)]
    lines = [*nx.cycle_graph(buses).edges, *chords]

    m = pyo.ConcreteModel()
    m.price = pyo.Var(range(buses), hours)
    m.plant = pyo.Block(range(2), range(buses))
    m.store = pyo.Block(range(0, buses, 3))
    surplus = {key: -_typed(rng, 200, 700) for key in m.price}
    for (_, bus), plant in m.plant.items():
        capacity = int(rng.choice([200, 400, 800]))
        cost = float(rng.choice([0, 25.5, 25.5, 48.2, 90]))
        plant.output = x = pyo.Var(hours, bounds=(0, capacity))
        plant.ramp = pyo.ConstraintList()
        for t in hours[1:]:
            plant.ramp.add((-0.3 * capacity, x[t] - x[t - 1], 0.3 * capacity))
        plant.profit = _profit((m.price[bus, t] - cost) * x[t] for t in hours)
        for t in hours:
            surplus[bus, t] += x[t]
    for bus, store in m.store.items():
        for t, feed in enumerate(_add_store(store, list(m.price[bus, :]), 50)):
            surplus[bus, t] += feed

    m.operator = operator = pyo.Block()
    operator.angle = angle = pyo.Var(range(buses), hours)
    operator.flow = flow = pyo.Var(range(len(lines)), hours, bounds=(-150, 150))
    operator.kirchhoff = pyo.ConstraintList()
    angle[0, :].fix(0)
    rents = []
    for line, (start, end) in enumerate(lines):
        reactance = _typed(rng, 0.01, 0.3, decimals=3)
        for t in hours:
            drop = angle[start, t] - angle[end, t]
            operator.kirchhoff.add(flow[line, t] == 100 * drop / reactance)
            rents.append((m.price[end, t] - m.price[start, t]) * flow[line, t])
            surplus[start, t] -= flow[line, t]
            surplus[end, t] += flow[line, t]
    operator.rent = _profit(rents)
    m.clearing = Complementarity(
        m.price.index_set(),
        rule=lambda m, *key: complements(pyo.inequality(-500, m.price[key], 3000), surplus[key]),
    )
    return m


def _outflow(flow, network, node):
    leaving = sum(flow[arc] for arc in network.out_edges(node))
    return leaving - sum(flow[arc] for arc in network.in_edges(node))


def gas(seed, size):
    """Cournot traders who share the pipes of a ring with shortcuts. Each has a redundant row."""
    rng = np.random.default_rng(seed)
    traders = max(2, int((size / 20) ** 0.5))
    hubs = range(max(3, size // (5 * traders)))
    network = nx.cycle_graph(hubs).to_directed()
    shortcuts = enumerate(rng.choice(hubs, len(hubs)).tolist())
    network.add_edges_from((start, end) for start, end in shortcuts if start != end)
    tariffs = {pipe: int(rng.choice([5, 5, 10])) for pipe in network.edges}

    m = pyo.ConcreteModel()
    m.trader = pyo.Block(range(traders))
    for trader in m.trader.values():
        wells = rng.choice([0, 0, 0, 50, 100], len(hubs)).tolist()
        trader.output = pyo.Var(hubs, bounds={hub: (0, wells[hub]) for hub in hubs})
        trader.sales = pyo.Var(hubs, within=pyo.NonNegativeReals)
        trader.flow = pyo.Var(list(tariffs), within=pyo.NonNegativeReals)
    totals = [sum(m.trader[:].sales[hub]) for hub in hubs]
    prices = [_typed(rng, 200, 400) - _typed(rng, 1, 5) * total for total in totals]
    for trader in m.trader.values():
        trader.balance = pyo.ConstraintList()
        for hub in hubs:
            left_over = trader.output[hub] - trader.sales[hub]
            trader.balance.add(left_over == _outflow(trader.flow, network, hub))
        trader.balance.add(sum(trader.output[:]) == sum(trader.sales[:]))
        margins = [prices[hub] * trader.sales[hub] - 40 * trader.output[hub] for hub in hubs]
        trader.profit = _profit(
            [*margins, *(-tariffs[pipe] * trader.flow[pipe] for pipe in tariffs)]
        )
    m.capacity = pyo.ConstraintList()
    for pipe in tariffs:
        m.capacity.add(sum(m.trader[:].flow[pipe]) <= int(rng.choice([10, 20, 40])))
    return m


def routing(seed, size):
    """Fleets share a grid of roads. They differ in bulk and haste, so this is not monotone."""
    rng = np.random.default_rng(seed)
    fleets = max(2, int(size**0.5 / 5))
    side = max(2, round((size / (4 * fleets)) ** 0.5))
    city = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).to_directed()

    m = pyo.ConcreteModel()
    m.fleet = pyo.Block(range(fleets))
    for fleet in m.fleet.values():
        fleet.flow = pyo.Var(list(city.edges), within=pyo.NonNegativeReals)
    bulks = rng.choice([1, 1, 3, 8], fleets).tolist()
    delays = {}
    for road in city.edges:
        traffic = sum(bulks[number] * fleet.flow[road] for number, fleet in m.fleet.items())
        delays[road] = int(rng.integers(1, 4)) + _typed(rng, 0.01, 0.2) * traffic
    for fleet in m.fleet.values():
        origin, goal = rng.choice(len(city), 2, replace=False).tolist()
        load = int(rng.integers(10, 100))
        sent = {origin: load, goal: -load}
        fleet.balance = pyo.ConstraintList()
        for corner in city:
            fleet.balance.add(_outflow(fleet.flow, city, corner) == sent.get(corner, 0))
        time = sum(delay * fleet.flow[road] for road, delay in delays.items())
        fleet.cost = pyo.Objective(expr=int(rng.integers(10, 60)) * time)
    return m


def charging(seed, cars):
    """Cars charge overnight on one feeder, at a tariff that rises with their total load."""
    rng = np.random.default_rng(seed)
    hours = range(24)
    tariffs = np.repeat([0.8, 1.3, 0.35, 0.35, 1.2, 0.8], 4).tolist()

    m = pyo.ConcreteModel()
    m.car = pyo.Block(range(cars))
    for car in m.car.values():
        at_home = range(rng.integers(1, 6), rng.integers(15, 20))
        car.power = pyo.Var(hours, bounds={t: (0, 3 * (t in at_home)) for t in hours})
        car.need = pyo.Constraint(expr=sum(car.power[:]) == int(rng.integers(2, 10)))
    m.total = pyo.Expression(hours, rule=lambda m, t: sum(m.car[:].power[t]))
    m.feeder = pyo.Constraint(hours, rule=lambda m, t: m.total[t] <= cars)
    for car in m.car.values():
        bill = sum((tariffs[t] + m.total[t] / cars) * car.power[t] for t in hours)
        car.bill = pyo.Objective(expr=bill)
    return m


def advertising(seed, slots, firms=5):
    """Bounded spending on shared slots, whose worth the rivals raise or lower. Not monotone."""
    rng = np.random.default_rng(seed)
    slots = range(slots)
    m = pyo.ConcreteModel()
    m.firm = pyo.Block(range(firms))
    for firm in m.firm.values():
        firm.spent = pyo.Var(slots, bounds=(0, 10))
        firm.budget = pyo.Constraint(expr=sum(firm.spent[:]) <= 3 * len(slots))
    m.room = pyo.Constraint(slots, rule=lambda m, slot: sum(m.firm[:].spent[slot]) <= 20)
    for firm in m.firm.values():
        rivals = [other for other in m.firm.values() if other is not firm]
        worths = [
            _typed(rng, 5, 10) + sum(_typed(rng, -1, 0.5) * rival.spent[slot] for rival in rivals)
            for slot in slots
        ]
        firm.profit = _profit(worths[slot] * firm.spent[slot] for slot in slots)
    return m
