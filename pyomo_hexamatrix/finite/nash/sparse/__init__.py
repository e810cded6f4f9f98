"""The search for an equilibrium of a network: a game in which most players do not meet.

Players with regret are *frozen* on a pure strategy, and all others are kept in equilibrium. The
frozen are then *released* one at a time, each by a Lemke path that touches only the players whom
it moves. From the top down:

    search       attempts and restarts; all that the rest of the package uses
    annealing    a pure profile at which few players need to be frozen
    trials       who is released next, and what is changed nearby if that fails
    path         the Lemke path of one release
    cluster      the linear equations of one pivot
    elimination  their solution
    state        the network, the profile, and the journal that undoes changes

Work is counted as `runtime.slices` says. The modules' prices for it are rough, and only set the
lengths of slices and of attempts.
"""
