"""The data of a game. Nothing here solves one, or knows of Pyomo.

Polymatrix games
    `polymatrix` has the public classes, each of which holds a `store` of payoffs and its `names`.
    The user's arguments become those in `arguments`, with the help of `checks`, `frames`, `stacks`
    and `memory`. The store has `payoffs` for kernels, and `exact_payoffs` where floats will not do.
    `blocks` and `display` show a game to the user.
What is measured or asked of one
    `profiles`, `scale`, `outliers`, `graph`, and `selection` for side constraints and objectives.
"""
