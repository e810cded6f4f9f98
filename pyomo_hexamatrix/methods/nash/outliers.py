"""Copies of a game with its outliers drawn in, on which floating point can find the support.

A move that pays -1e15 leaves no digits for the ordinary payoffs. With -1e4 in its place, the
equilibria as a rule have the same supports, and the true probabilities follow from those.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ...game.stacks import Stack
from ...game.store import Store, add_at
from ...runtime.arrays import Array, Indices

_EXPONENTS = 128


def narrowed(store: Store, bits: int, by_player: bool) -> Store | None:
    """The game with no gap between sizes of payoffs wider than 2**bits; None if it has none.

    Taken as they are, payoffs keep a game zero-sum. Taken `by_player`, they are first measured from
    each column's best, which finds outliers under a shift, or on a player's own scale.
    """
    # Most games have no outliers, so they are looked over piece by piece, with no copy.
    largest, nonzero, below = np.zeros((3, len(store.sizes) if by_player else 1))
    for groups, payoffs in _grouped(store, store.chunks(), by_player):
        np.maximum.at(largest, groups, np.abs(payoffs).max(axis=1))
        add_at(nonzero, groups, (payoffs != 0).sum(axis=1, dtype=float))
    depths = [
        (groups, _depths(payoffs, largest[groups]))
        for groups, payoffs in _grouped(store, store.chunks(), by_player)
    ]
    is_taken = np.zeros((len(largest), _EXPONENTS), bool)
    for groups, depth in depths:
        is_taken[groups[:, None], depth] = True
    # Going down from the largest, every empty exponent beyond the first `bits` of a gap is closed.
    rungs = np.arange(_EXPONENTS, dtype=np.int16)
    gaps = rungs - np.maximum.accumulate(np.where(is_taken, rungs, 0), axis=1)
    lifts = np.cumsum(gaps >= bits, axis=1, dtype=np.int16)
    # A stray small number is no sign of outliers: it takes several, and a fair share of all.
    for groups, depth in depths:
        add_at(below, groups, (lifts[groups[:, None], depth] > 0).sum(axis=1, dtype=float))
    if not (below >= np.maximum(2, nonzero / 8)).any():
        return None
    lifts -= np.frexp(largest)[1].astype(np.int16)[:, None]
    own, *blocks = (
        np.ldexp(payoffs, lifts[groups[:, None], _depths(payoffs, largest[groups])])
        for groups, payoffs in _grouped(store, store.stacks, by_player)
    )
    stacks = [
        Stack(players, opponents, new.reshape(old.shape))
        for (players, opponents, old), new in zip(store.stacks, blocks, strict=True)
    ]
    return Store(store.sizes, stacks, own.ravel())


def _grouped(
    store: Store, stacks: Iterable[Stack], by_player: bool
) -> Iterator[tuple[Indices, Array]]:
    """Rows of payoffs, and the group in which each is compared: `own` first, then the blocks."""
    own, owner = store.own, store.owner
    if by_player:
        own = own - np.maximum.reduceat(own, store.starts[:-1])[owner]
    yield owner * by_player, own[:, None]
    for players, _, blocks in stacks:
        payoffs = blocks - blocks.max(axis=1, keepdims=True) if by_player else blocks
        yield players * by_player, payoffs.reshape(len(players), -1)


def _depths(payoffs: Array, largest: Array) -> NDArray[np.int8]:
    """How many binary digits each payoff is below the largest. A payoff of 0 counts as the top."""
    depths = np.frexp(largest)[1][:, None] - np.frexp(payoffs)[1]
    return np.where(payoffs == 0, 0, np.minimum(depths, _EXPONENTS - 1)).astype(np.int8)
