"""Every verdict on a finite game. Methods propose; this folder decides.

Is this profile an equilibrium?
    `certificate` has the rule. `gains` computes what the rule compares: first in floats (the
    kernel `leads`), and then exactly where rounding could matter (`last_digits`). `nearby` finds
    the exact equilibrium next to a profile in floats. `in_play` picks out the payoffs against
    the supports, which are all that these need. `side` checks a user's side constraints.

Are these all the equilibria? Is this the best one?
    `faces` states the equilibria as faces of a polyhedron, in exact arithmetic. `enclosures`
    proves the same facts in floats with bounded rounding. `bimatrix` lists the equilibria of two
    players by vertex enumeration. `best` optimizes an objective over a face.

Words that these files share
    `mixes` is a flat profile: all players' probabilities in one vector, by which the strategies
    are numbered. `own` is the payoff of each strategy that depends on no opponent. A `tick` is
    called during long work, and may raise to end it. A float is *typed* if it has at most 15
    digits, and otherwise *computed*. `exact.rationals` says which number a float *stands for*.
"""
