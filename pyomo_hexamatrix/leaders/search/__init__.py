"""Good outcomes for the leader, found with no other solver. Nothing here is a proof.

The `stages` are these:

1. `scan` tries choices across the leader's range, and gets the followers' `responses` to each.
2. `descent` improves the best few, by the followers' sensitivities. It passes many kinks at once.
3. `faces` then moves the leader and the followers together. It ends exactly on a kink, and picks
the
   best of the followers' equilibria where they tie.
"""
