"""A bound on the leader's cost, from a global solver.

Every outcome meets the followers' first-order conditions. So the least cost over those, the
*single-level* problem, is a bound, and its best point is worth certifying.

`limits`    derives bounds on the variables, without which such solvers claim false optima
`hazards`   finds the other places where they do
`models`    states the problem in Pyomo, with SOS1 pairs and no big-M
`solving`   hands it to the backend, and says what its answer is worth
"""
