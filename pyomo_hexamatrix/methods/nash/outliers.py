"""Copies of a game with its outliers drawn in, on which floating point can find the support.

A move that pays -1e15 leaves no digits for the ordinary payoffs. With -1e4 in its place, the
equilibria as a rule have the same supports, and the true probabilities follow from those.
"""

import numpy as np

from ...game.checks import Array, Indices
from ...game.store import Stack, Store, add_at

_EXPONENTS = 128


def narrowed(store: Store, bits: int, by_player: bool) -> Store | None:
    """The game with no gap between sizes of payoffs wider than 2**bits; None if it has none.

    Taken as they are, payoffs keep a game zero-sum. Taken `by_player`, they are first measured from
    each column's best, which finds outliers under a shift, or on a player's own scale.
    """
    firsts, owner = store.starts[:-1], store.owner
    own = store.own - np.maximum.reduceat(store.own, firsts)[owner] if by_player else store.own
    parts = [(owner, own)] + [
        (players, blocks - blocks.max(axis=1, keepdims=True) if by_player else blocks)
        for players, _, blocks in store.stacks
    ]
    parts = [(players * by_player, payoffs.reshape(len(players), -1)) for players, payoffs in parts]
    largest = np.zeros(len(firsts) if by_player else 1)
    for groups, payoffs in parts:
        np.maximum.at(largest, groups, np.abs(payoffs).max(axis=1))
    depths = [_depths(payoffs, largest[groups]) for groups, payoffs in parts]
    is_taken = np.zeros((len(largest), _EXPONENTS), bool)
    for (groups, _), depth in zip(parts, depths, strict=True):
        is_taken[groups[:, None], depth] = True
    # Going down from the largest, every empty exponent beyond the first `bits` of a gap is closed.
    rungs = np.arange(_EXPONENTS, dtype=np.int16)
    gaps = rungs - np.maximum.accumulate(np.where(is_taken, rungs, 0), axis=1)
    lifts = np.cumsum(gaps >= bits, axis=1, dtype=np.int16)
    # A stray small number is no sign of outliers: it takes several, and a fair share of all.
    below, nonzero = np.zeros((2, len(largest)))
    for (groups, payoffs), depth in zip(parts, depths, strict=True):
        add_at(below, groups, (lifts[groups[:, None], depth] > 0).sum(axis=1, dtype=float))
        add_at(nonzero, groups, (payoffs != 0).sum(axis=1, dtype=float))
    if not (below >= np.maximum(2, nonzero / 8)).any():
        return None
    lifts -= np.frexp(largest)[1].astype(np.int16)[:, None]
    own, *blocks = (
        np.ldexp(payoffs, lifts[groups[:, None], depth])
        for (groups, payoffs), depth in zip(parts, depths, strict=True)
    )
    stacks = [
        Stack(players, opponents, new.reshape(old.shape))
        for (players, opponents, old), new in zip(store.stacks, blocks, strict=True)
    ]
    return Store(store.sizes, stacks, own.ravel())


def _depths(payoffs: Array, largest: Array) -> Indices:
    """How many binary digits each payoff is below the largest. A payoff of 0 counts as the top."""
    depths = np.frexp(largest)[1][:, None] - np.frexp(payoffs)[1]
    return np.where(payoffs == 0, 0, np.minimum(depths, _EXPONENTS - 1))
