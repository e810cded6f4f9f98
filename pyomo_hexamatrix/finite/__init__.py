"""Finite games: players who mix among listed strategies, with matrices of payoffs.

The frame

`kind`              which Pyomo models these are, and the way from one to its answer
`recogniser/`       from such a model to its game; `refusals` says what a method cannot honour
`models/`           the paper's Problem (P) and its subproblems, as Pyomo models
`task`              what a method is given, and the points that it reports
`procedure`         hands a method to the driver
`verdicts/`         decides what a point is: an equilibrium, the best one, or the last of a list
`result`            what the Solution keeps

The `methods`, each a generator of steps

`local_search/`     YZγ and SLSM, which find critical points of (P)
`nash/`             an equilibrium
`best/`             the best one, for hexa_milp
`commitment/`       the best mix for a leader to commit to
`listing/`          all of them
`replicator`        the replicator dynamics

What several methods use

`responses`         best responses to a profile, in floats
`dynamics`          kernel: best-response dynamics
`restarts`          those dynamics from random starts
`refinement`        Newton's method on a support, for an equilibrium's last digits
`scaling`           a copy of the game with payoffs near 1, for a backend
"""
