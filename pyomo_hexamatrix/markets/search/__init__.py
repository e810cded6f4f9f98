"""An equilibrium of a market: a solution of the mixed linear complementarity problem

    F(z) = M z + q,   lower <= z <= upper,
    F[j] >= 0 if z[j] = lower[j],   F[j] <= 0 if z[j] = upper[j],   F[j] = 0 in between.

The bounds on z are called its *limits*. The market is *monotone* if M + Mᵀ is positive
semidefinite. These stages are tried in turn, until the certificate accepts a point or one of them
proves that there is none:

1. `active_set`, from the start or from this model's last answer, if there is one.
2. `interior`, which solves monotone markets, in the weights that `monotonicity` finds. Where
   rounding stalls it, `zoom` runs it again on what is left. Where its candidates are rejected,
   `tie_breaking` pivots on from them.
3. `disproof`, which looks for a Farkas certificate.
4. `parts`: if the market falls apart, each half goes through all these stages, and that is the end.
5. `interior` again, from further out, and then with free pivots.
6. `gradient_play`, for potential games, and to guide the first paths of the next stage.
7. `lemke`, which needs no monotonicity.
8. `branching`, which settles a small market either way.

With a named backend, the stages are `by_backend`, 3 and 8, which may then only disprove.

Stages 1, 2 and 5 to 7 work in floats, on the copy that `scaling` makes, and solve their equations
by `factoring`; only `tie_breaking` takes more digits. They only propose points: every verdict
comes from `verdicts`, or from stage 8, which is exact.

A stage in floats is a generator of `Iterate`s, which `stages` chains. It

- yields after each factoring or like amount of work, so that the driver can enforce its limits;
- passes a promising point to `active_set`, since only the *candidates* from there are judged;
- is resumed if its candidate is rejected, and returns when it fails, even by a `SingularError`.
"""
