"""What each strategy earns beyond its player's likeliest one.

Payoffs are compared one by one, so a shift and an unplayed strategy both cancel before anything is
added up. That gives a strategy's *gain*, and its *spread*: how much the gain depends on which
strategy in play an opponent picks. Rounded probabilities move a gain only by a share of its spread.
"""

from collections.abc import Iterator
from math import lcm

import numpy as np
from numpy.typing import ArrayLike

from ..exact.rationals import integers, is_short, uncertainty
from ..game.scale import ordinary_range
from ..game.store import Store, add_at
from ..runtime.arrays import Array, Indices, Mask
from .in_play import columns_in_play, likeliest_strategies

# No default verdict allows more regret than this share of a player's payoff range.
MOST_REGRET = 1e-9
# Two spreads add up to at most four ranges, so this margin keeps within the limit above.
_SHARE_OF_SPREAD = MOST_REGRET / 4
# From a spread of this many ordinary ranges on, a margin is too coarse to stand alone.
_OUTLYING = 1e4
_EPSILON = float(np.finfo(float).eps)


class Gains:
    """A gain that rounding could carry across its margin is computed exactly.

    A float differs from the decimal that it stands for in its last bit. That counts where a gain
    has no margin, and with `as_typed` everywhere.
    """

    def __init__(self, store: Store, mixes: Array, as_typed: bool = False) -> None:
        self.store, self.mixes, self._as_typed = store, mixes, as_typed
        firsts, owner = store.starts[:-1], store.owner
        self._likeliest = likeliest_strategies(store, mixes)
        payoffs = store.own[self._likeliest]
        self.gains, self._spreads = store.own - payoffs[owner], np.zeros(len(mixes))
        for players, faced, leads in columns_in_play(store, mixes):
            places, weights = store.places(players, leads.shape[2]), mixes[faced]
            reference = self._reference(players, leads)
            add_at(payoffs, players, (weights * reference).sum(axis=1))
            leads -= reference[:, :, None]
            add_at(self.gains, places, leads[:, 0])
            if leads.shape[1] > 1:
                changes, weights = leads[:, 1:], weights[:, None, 1:]
                changes -= leads[:, :1].copy()
                add_at(self.gains, places, weights @ changes)
                add_at(self._spreads, places, weights @ np.abs(changes, out=changes))
        if len(doubtful := self._doubtful()):
            self.gains[doubtful] = self._exactly(doubtful)
        behind = np.maximum.reduceat(self.gains, firsts)[owner] - self.gains
        self.regrets: Array = np.add.reduceat(mixes * behind, firsts)
        self.payoffs: Array = payoffs + np.add.reduceat(mixes * self.gains, firsts)

    def _doubtful(self) -> Indices:
        """Huge payoffs of two blocks can cancel, and take the small ones' digits with them."""
        store = self.store
        terms = (store.degrees + 1)[store.owner]
        margins, share = _SHARE_OF_SPREAD * self._spreads, _EPSILON * (terms + 12)

        def matters(sizes: ArrayLike) -> Mask:
            error = np.multiply(share, sizes)
            return (error > margins / 10) & (np.abs(self.gains) <= margins + error)

        suspects = matters(4 * store.largest * terms)
        suspects[self._likeliest] = False
        if not suspects.any():
            return np.zeros(0, np.int64)
        places, sizes = np.flatnonzero(suspects), np.zeros(len(suspects))
        for among, weights, payoffs, reference in self._comparisons(places):
            added = (np.abs(payoffs) + np.abs(reference)) * (payoffs != reference)
            if not self._as_typed:
                added = np.where(margins[places[among], None], np.abs(payoffs - reference), added)
            add_at(sizes, places[among], added[:, 0] + (weights * added).sum(axis=1))
        return np.flatnonzero(matters(sizes))

    def _exactly(self, places: Indices) -> Array:
        """Only the changes that make up the spread are added in floats."""
        totals, common, moved = np.zeros(len(places), object), 1, np.zeros(len(places))
        for among, weights, *compared in self._comparisons(places):
            (payoffs, reference), denominator = integers(np.array(compared))
            leads, before, common = payoffs - reference, common, lcm(common, denominator)
            if common != before:
                totals *= common // before
            add_at(totals, among, leads[:, 0] * (common // denominator))
            changes = ((leads - leads[:, :1]) / denominator).astype(float)
            add_at(moved, among, (weights * changes).sum(axis=1))
        return (totals / common).astype(float) + moved

    def _comparisons(self, places: Indices) -> Iterator[tuple[Indices, Array, Array, Array]]:
        """A row for each block of each of these strategies, and one for `own`: which strategy it
        is, the probabilities that it faces, its payoffs there, and the likeliest strategy's."""
        store, numbers = self.store, np.full(len(self.mixes), -1)
        numbers[places] = np.arange(len(places))
        own = store.own[places, None], store.own[self._likeliest[store.owner[places]], None]
        if store.own.any():
            yield numbers[places], np.ones((len(places), 1)), *own
        for players, faced, payoffs in columns_in_play(store, self.mixes):
            among = numbers[store.places(players, payoffs.shape[2])]
            blocks, rows = np.nonzero(among >= 0)
            if len(blocks):
                compared = payoffs[blocks, :, rows], self._reference(players, payoffs)[blocks]
                yield among[blocks, rows], self.mixes[faced[blocks]], *compared

    def _reference(self, players: Indices, payoffs: Array) -> Array:
        rows = self._likeliest[players] - self.store.starts[players]
        return payoffs[np.arange(len(players)), :, rows]

    def beaten(self, further: Array | float = 0.0) -> Mask:
        """The players with a strategy in play that another beats by more than their margins."""
        margins, firsts = _SHARE_OF_SPREAD * self._spreads + further, self.store.starts[:-1]
        weakest = np.where(self.mixes > 0, self.gains + margins, np.inf)
        best = np.maximum.reduceat(self.gains - margins, firsts)
        return ~(best <= np.minimum.reduceat(weakest, firsts))

    def swamped(self) -> Mask:
        """The players with outliers in play, whose margins could hide an ordinary payoff."""
        store, players = self.store, np.zeros(len(self.store.sizes), bool)
        if not (widest := self._spreads.max()):
            return players
        usual = _OUTLYING * ordinary_range([store.data[:: 1 + len(store.data) // 509]])
        if widest > usual:
            spreads = np.maximum.reduceat(self._spreads * self.near_best(), store.starts[:-1])
            for player in np.flatnonzero(spreads > usual).tolist():
                players[player] = spreads[player] > _OUTLYING * ordinary_range_of(store, player)
        return players

    def near_best(self) -> Mask:
        """The strategies that no other beats by more than their margins."""
        margins = _SHARE_OF_SPREAD * self._spreads
        best = np.maximum.reduceat(self.gains - margins, self.store.starts[:-1])
        return self.gains + margins >= best[self.store.owner]

    def rounding(self, last_digit: float) -> Array:
        """How far the gains may be off, since payoffs and probabilities are rounded."""
        store = self.store
        margins = _doubt(store.own, store.own[self._likeliest][store.owner])
        for players, faced, payoffs in columns_in_play(store, self.mixes):
            places, weights = store.places(players, payoffs.shape[2]), self.mixes[faced][:, None]
            reference = self._reference(players, payoffs)[:, :, None]
            add_at(margins, places, weights @ _doubt(payoffs, reference))
            leads = payoffs - reference
            add_at(margins, places, last_digit * (weights > 0) @ np.abs(leads - leads[:, :1]))
        return margins


def ordinary_range_of(store: Store, player: int) -> float:
    blocks = map(store.block, range(*store.first_block[player : player + 2]))
    return ordinary_range([*blocks, store.own[store.starts[player] : store.starts[player + 1]]])


def _doubt(payoffs: Array, reference: Array) -> Array:
    """Equal floats stand for one number, and only a computed one has been rounded."""
    first, second = (uncertainty(each) * ~is_short(each) for each in (payoffs, reference))
    return np.where(payoffs == reference, 0.0, first + second)
