"""The local searches of Orlov and Strekalovsky, which raise Φ to a critical point of Problem (P).

A critical point need not be an equilibrium. The driver's certificate says whether it is.

`yz`            the YZγ procedure, of the paper's section 4: a series of LPs
`slsm`          the special local search method, of its section 3: a series of convex QPs
`shared`        the accuracy τ, the start (4), and the check that Φ rises
`multistart`    either search from several starts

The subproblems are in `models`, whose head relates the paper's notation to ours.

References
----------
A. Orlov and A. Strekalovsky, "On a Local Search for Hexamatrix Games", CEUR Workshop Proceedings
1623 (2016), 477–488.
"""
