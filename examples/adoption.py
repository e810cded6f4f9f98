"""Which of two products does each member of a club adopt, if friends like to match?"""

import networkx as nx
import pandas as pd

import pyomo_hexamatrix as hx

club = nx.karate_club_graph()
products = ["Pear", "Quince"]
# What a member gains from each friend who has the same product, times the friendship's weight.
matching = pd.DataFrame([[1, 0], [0, 1.1]], index=products, columns=products)
# The instructor and the president are each paid to use one.
sponsors = {0: {"Pear": 100}, 33: {"Quince": 100}}
game = hx.network_game(club, matching, own=sponsors)

outcomes = hx.equilibria(game, pure=True)
shares = [sum(mix["Pear"] for mix in each.to_dict().values()) for each in outcomes]
print(f"{len(shares)} stable outcomes, in which {min(shares):.0f} to {max(shares):.0f} use Pear.")

best = max(outcomes, key=lambda each: each.payoffs.sum())
print(best.message)
hx.plot_network(game, best).figure.savefig("adoption.png")
