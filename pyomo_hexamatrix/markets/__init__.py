"""Markets: players with continuous decisions, shared constraints and prices.

A model of `Complementarity` conditions is a market too, with no players, and so is one concave
program. All become one complementarity problem.

`kind`          which models these are, and the way from one to its answer. Start here
`reading/`      from the model to the `problem`, and from a point back to duals
`procedure`     hands the search to the driver, and puts its last step into a verdict
`search/`       the methods. `models` are for a named backend
`verdicts/`     whether a point is an equilibrium, or there is none
`explaining/`   whether an equilibrium is the only one, and how it moves with a Param
`nonlinear/`    the same with any smooth functions
`result`        what the Solution keeps
"""
