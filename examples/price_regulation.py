"""Three broadband firms choose prices. Which outcome should a regulator steer them to?

Each pair of firms shares one town. The cheaper firm there wins most customers, so that several
price levels can each be an equilibrium. The regulator's rule selects among those.
"""

import numpy as np
import pyomo.environ as pyo

import pyomo_hexamatrix as hx

PRICES = {"budget": 20, "standard": 30, "premium": 40}
COSTS = {"Astra": 8, "Boreal": 9, "Cirrus": 10}
TOWNS = {("Astra", "Boreal"): 50, ("Astra", "Cirrus"): 30, ("Boreal", "Cirrus"): 40}
# A firm's share of a town, by how many price steps it is dearer than its rival.
SHARE = {-2: 0.95, -1: 0.7, 0: 0.5, 1: 0.2, 2: 0.05}

firms, prices = list(COSTS), np.array(list(PRICES.values()))
shares = np.array([[SHARE[own - rival] for rival in range(3)] for own in range(3)])
blocks = {}
for pair, households in TOWNS.items():
    for firm, rival in pair, pair[::-1]:
        margins = prices[:, None] - COSTS[firm]
        blocks[firms.index(firm), firms.index(rival)] = households * shares * margins
game = hx.PolymatrixGame(blocks, player_names=firms, strategy_names=[list(PRICES)] * 3)

model = hx.build_model(game)
model.price = pyo.Expression(
    model.players, rule=lambda m, firm: sum(price * m.x[firm, k] for k, price in enumerate(prices))
)


def report(question):
    results = pyo.SolverFactory("hexa_milp").solve(model)
    print(f"\n{question}")
    if not pyo.check_optimal_termination(results):
        print(f"  {results.solver.message}")
        return
    for firm, name in enumerate(firms):
        plays = ", ".join(tier for k, tier in enumerate(PRICES) if model.x[firm, k].value > 0)
        price, profit = pyo.value(model.price[firm]), model.v[firm].value
        print(f"  {name:7} {plays:18} mean price {price:5.2f}, profit {profit:4.0f}")


print(f"The market has {len(list(hx.equilibria(game)))} equilibria.")
report("Which do the firms like best?")

model.cap = pyo.Param(initialize=32, mutable=True)
model.affordable = pyo.Constraint(expr=sum(model.price.values()) / 3 <= model.cap)
report("And if the mean price must be at most 32?")

model.cap = 22
model.viable = pyo.Constraint(expr=model.v[firms.index("Cirrus")] >= 500)
report("Can it be at most 22, with Cirrus still earning 500?")
