"""The verdicts on a market.

A market is the complementarity problem of `markets.problem`. A *point* z has the players'
decisions, the prices, and a multiplier λ for each constraint. With F(z) = M z + q, *condition* j is

    F[j] >= 0 if z[j] = lower[j],    F[j] <= 0 if z[j] = upper[j],    F[j] = 0 in between.

F[j] is a decision's marginal cost, or a constraint's slack. Its *terms* are q[j] and the products
M[j, k] z[k], and its *size* is the sum of their magnitudes. It is *tight* if it is 0 but for
rounding. Condition j and variable j share their number, and q is the last column of M.

`concavity` checks each player's problem. `certificate` judges a point in floats; `reach` tells it
how far a player can move, `anchors` where rounding is no excuse, and `correction` makes exact what
floats cannot decide. `conflicts` proves that there is no equilibrium.
"""
