"""Nonlinear markets: the same players, prices and conditions, with any smooth functions.

The conditions are those of a linear market plus *curves*, F(z) = M z + q + N(z). The linear room
tells who owns what, sets the prices, keeps M and q exactly, and makes the result. This one adds N.

`kind`          which models these are. Start here
`reading`       from the model to the `problem`
`procedure`     hands the search to the driver, and puts its last step into a verdict
`models`        the conditions as a Pyomo NLP, for a named backend
`search/`       Newton's method and its restarts
`verdicts/`     whether the conditions hold, and a bound on each player's regret
`tangent`       the linear market that touches this one at a point, for sensitivities
"""
