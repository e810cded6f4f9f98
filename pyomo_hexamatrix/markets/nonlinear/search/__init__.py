"""A solution of the conditions F(z) = M z + q + N(z), near the start if there is one.

No method is sure to find one, so `stages` tries these in turn. They work on the `system`, and only
propose points.

1. `domain` moves the start to where every function has a value.
2. `newton`: semismooth Newton steps; then smoothed ones; then proximal ones. With a named backend,
   `by_backend` takes their place. Each ends with a `polish`.
3. If the conditions hold but a player lacks a proof, `replies` looks for a better reply. If there
   is one, the search starts again from there.
4. If nothing was found, the linear conditions alone may be proved to conflict. If not, the search
   starts again from a random point.
"""
