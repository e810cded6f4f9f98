"""From a Pyomo model of a finite game to that game, and from an answer back to its variables.

The words used here, for the rows ``best[i, k]: payoff[i, k] <= v[i]`` and the variables x[i, k]:

    mix       player i's variables x[i, :]. The number of a mix is the number of its player.
    value     v[i]. It is a *namesake* of the mix, since both have the *label* (i,).
    role      a mix with its value, and a payoff row for each strategy.
    slack     ``v[i] - payoff[i, k]``.
    gap       ``Σ weight * x[i, k] * slack[i, k]``, plus a constant. Φ is one.
    stem      a component's name without numbers: "v" for v[i] and for v2.

`resemblance` tells in one pass whether a model could be such a game. If so, its `snapshot` puts in
the Params' values, and `structure` runs steps 1 to 4, guess by guess. `equilibrium` runs the rest.

1. `mixes` guesses which variables are probabilities.
2. `elimination` chooses helper variables, and `reduction` substitutes them away.
3. `payoff_rows` lists the possible rows, and `roles` whose they could be.
4. `pairing` settles that: by `complementarity`, by `gaps` and `matching`, or by `indices` that
   leave no `ambiguity`. If that fails, `diagnosis` says why.
5. `side` takes the other rows as side constraints. `reports` are the variables that a nonlinear
   equation only computes.
6. `layout` places the variables in a method's vector, and `loading` reads them back.

`sweep` follows Problem (P) through changes of its Params.
"""
