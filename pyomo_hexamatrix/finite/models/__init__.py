"""The declarative Pyomo models of a finite game.

Each subproblem is stated once. What changes between its solves is a mutable Param.

`problem`           the paper's Problem (P) and its feasible set D
`block_lp`          the paper's LP_x, LP_y and LP_z, for the YZγ procedure
`linearized`        the paper's (PL(σ)), for SLSM
`nearest`           an LP for a start that meets the user's side constraints
`milp`              the equilibrium conditions as a MILP

The paper has three players. The models have any number, counted from 0:

    in the paper        here
    x, y, z             x_0, x_1, x_2       the mixes; ``model.x[i, k]`` is a probability
    α, β, γ             v_0, v_1, v_2       the values; ``model.v[i]``
    A1, A2              A_01, A_02          the blocks; ``game.blocks[i, j]`` pays i against j
    B1, B2              A_10, A_12
    C1, C2              A_20, A_21
    σ                   (x, v)

A game may also have a vector own_i, which i's strategies earn whatever the others do. In the paper
it is 0.

References
----------
A. Orlov and A. Strekalovsky, "On a Local Search for Hexamatrix Games", CEUR Workshop Proceedings
1623 (2016), 477–488. This is "the paper", and equation numbers are its own.
"""
