"""Penalty kicks, from a spreadsheet. A cell has the chances to score and to save."""

from pathlib import Path

import pyomo_hexamatrix as hx

game = hx.read_game(Path(__file__).with_name("penalty.csv"))
solution = hx.solve(game)
print(solution)

for player, mix in zip(game.player_names, solution.exact(), strict=True):
    print(f"{player}, exactly: {', '.join(map(str, mix))}")
