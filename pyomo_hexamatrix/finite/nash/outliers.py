"""Copies of a game with its outliers drawn in, on which floating point can find the support.

A move that pays -1e15 leaves no digits for the ordinary payoffs. With -1e4 in its place, the
equilibria as a rule have the same supports, and the true probabilities follow from those.

A payoff's *depth* is how many binary digits it lies below the largest of its group, which is the
whole game or one player. Where the depths that occur leave a gap of more than `bits`, all deeper
payoffs are multiplied by the power of 2, their *lift*, that closes the gap to `bits`.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ...game.stacks import Stack
from ...game.store import Store, add_at
from ...runtime.arrays import Array, Indices, Mask

# Deeper payoffs all count as the last of these depths, so that a depth fits in a byte.
_DEPTHS = 128
# A stray small number is no sign of outliers. Some group must have this many payoffs lifted, and
# this share of those that are not 0. Both were set by hand.
_LEAST_LIFTED = 2
_LEAST_SHARE_LIFTED = 1 / 8


def narrowed(store: Store, bits: int, by_player: bool) -> Store | None:
    """The game with no gap between sizes of payoffs wider than 2**bits; None if it has none.

    Taken as they are, payoffs keep a game zero-sum. Taken `by_player`, they are first measured from
    each column's best, which finds outliers under a shift, or on a player's own scale.
    """
    group_count = len(store.sizes) if by_player else 1
    # Most games have no outliers, so they are looked over piece by piece, with no copy.
    largest = np.zeros(group_count)
    nonzero_counts = np.zeros(group_count)
    for groups, payoffs in _grouped(store, store.chunks(), by_player):
        np.maximum.at(largest, groups, np.abs(payoffs).max(axis=1))
        add_at(nonzero_counts, groups, (payoffs != 0).sum(axis=1, dtype=float))
    pieces = [
        (groups, _depths(payoffs, largest[groups]))
        for groups, payoffs in _grouped(store, store.chunks(), by_player)
    ]
    occurs = np.zeros((group_count, _DEPTHS), bool)
    for groups, depths in pieces:
        occurs[groups[:, None], depths] = True
    lifts = _lifts(occurs, bits)
    lifted_counts = np.zeros(group_count)
    for groups, depths in pieces:
        is_lifted = lifts[groups[:, None], depths] > 0
        add_at(lifted_counts, groups, is_lifted.sum(axis=1, dtype=float))
    enough = np.maximum(_LEAST_LIFTED, _LEAST_SHARE_LIFTED * nonzero_counts)
    if (lifted_counts < enough).all():
        return None

    # The copy's largest payoffs are near 1.
    exponents = lifts - np.frexp(largest)[1].astype(np.int16)[:, None]
    copies = []
    for groups, payoffs in _grouped(store, store.stacks, by_player):
        depths = _depths(payoffs, largest[groups])
        copies.append(np.ldexp(payoffs, exponents[groups[:, None], depths]))
    own, *blocks = copies
    stacks = [
        Stack(players, opponents, new.reshape(old.shape))
        for (players, opponents, old), new in zip(store.stacks, blocks, strict=True)
    ]
    return Store(store.sizes, stacks, own.ravel())


def _lifts(occurs: Mask, bits: int) -> NDArray[np.int16]:
    """For each group and depth, the exponent of its lift.

    In a gap, each depth that is `bits` or more below the last one that occurs is cut out. A payoff
    rises by one binary digit for each depth that is cut out above it.
    """
    depths = np.arange(_DEPTHS, dtype=np.int16)
    last_occurring = np.maximum.accumulate(np.where(occurs, depths, 0), axis=1)
    return np.cumsum(depths - last_occurring >= bits, axis=1, dtype=np.int16)


def _grouped(
    store: Store, stacks: Iterable[Stack], by_player: bool
) -> Iterator[tuple[Indices, Array]]:
    """Rows of payoffs, and the group in which each is compared: `own` first, then the blocks."""
    if not by_player:
        yield np.zeros_like(store.owner), store.own[:, None]
        for players, _, blocks in stacks:
            yield np.zeros_like(players), blocks.reshape(len(players), -1)
        return
    best_own = np.maximum.reduceat(store.own, store.starts[:-1])[store.owner]
    yield store.owner, (store.own - best_own)[:, None]
    for players, _, blocks in stacks:
        shortfalls = blocks - blocks.max(axis=1, keepdims=True)
        yield players, shortfalls.reshape(len(players), -1)


def _depths(payoffs: Array, largest: Array) -> NDArray[np.int8]:
    """How many binary digits each payoff is below the largest. A payoff of 0 counts as the top."""
    depths = np.frexp(largest)[1][:, None] - np.frexp(payoffs)[1]
    return np.where(payoffs == 0, 0, np.minimum(depths, _DEPTHS - 1)).astype(np.int8)
