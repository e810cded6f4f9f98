"""Read a market: players with quadratic objectives, shared constraints and prices.

`conditions` writes down each player's optimality conditions. `prices` adds a condition for each
variable that no player owns, and `terms` holds them all with their Params left open. `slips` says
what to check in a model that has no answer.
"""
