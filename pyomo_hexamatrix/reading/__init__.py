"""What every kind of problem needs of a user's Pyomo model.

A verdict is about the problem that was read. So a model that could mean two things is refused, and
so is one with a part that the reading did not use.

The way in
    `components` lists the model's active parts. `statement` expands each once, into `conditions` on
    numbered *columns*, one for each variable. Its numbers are exact, and follow the mutable Params.
    `ownership` tells whose each component is, by its Block or by the `rosters` of ``players=``.
    `evidence` holds both, and is what a kind is given. `labels` says what names and indices
    suggest, and `accounts` checks that a kind has used each condition and variable once.

Rows that are not linear
    `products` finds those that state complementarity, and `definitions` those that define a
    variable. `substitution` takes such variables out of the players' problems. If any other
    is left, `smooth` states the model again, as a nonlinear one.

The way back
    `audit` checks an answer against the model itself, and uses none of the above. `answers` loads
    it. `fingerprint` tells at the next solve whether the model is unchanged.
"""
