"""Beyond three players: 200 shops round a lake, each competing with its two neighbours."""

import numpy as np

import pyomo_hexamatrix as hx

SHOPS, GOODS = 200, ["bread", "fish", "wine"]
rng = np.random.default_rng(0)

# Selling what a neighbour sells costs 2; other pairs of goods help or harm a little.
blocks = {
    (shop, (shop + side) % SHOPS): rng.normal(size=(3, 3)) - 2 * np.eye(3)
    for shop in range(SHOPS)
    for side in (-1, 1)
}
game = hx.PolymatrixGame(
    blocks,
    player_names=[f"shop {shop}" for shop in range(SHOPS)],
    strategy_names=[GOODS] * SHOPS,
)

print("YZ:", hx.solve(game, "yz").message)
print(hx.solve(game))
