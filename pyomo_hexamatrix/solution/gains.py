"""What each strategy earns beyond its player's likeliest one, and the margin that it is allowed.

Let r be a player's likeliest strategy, and x_m the probability of an opponent's strategy m. The
*lead* of strategy k against m is ``d[k, m] = A[k, m] - A[r, m]``. Then

    gain[k]   = own[k] - own[r] + Σ_m x_m d[k, m]
    spread[k] = Σ_m x_m |d[k, m] - d[k, m*]|

where m* is the likeliest strategy of m's player. Payoffs are subtracted before they are added, so a
shift cancels, and an unplayed strategy has no part. A relative error in the probabilities moves a
gain by at most that share of its spread. Against pure opponents the spread is 0.
"""

from collections.abc import Iterator
from math import lcm
from typing import Any, NamedTuple

import numpy as np

from ..exact.rationals import integers, is_short, uncertainty
from ..game.outliers import OUTLIER_RATIO, distances, ordinary_range
from ..game.store import Store, add_at
from ..runtime.arrays import Array, Indices, Mask
from .in_play import columns_in_play, likeliest_strategies, tables_in_play

# No default verdict allows more regret than this share of a player's payoff range.
MOST_REGRET = 1e-9
# Two spreads add up to at most four ranges, so this margin keeps within the limit above.
SHARE_OF_SPREAD = MOST_REGRET / 4
# No term of a spread counts as more than this many ordinary ranges. Only outliers exceed 4.
TERM_CAP = 10.0
EPSILON = float(np.finfo(float).eps)
# Products of a weight and a payoff that are smaller than this may have lost all their digits.
_UNDERFLOW = 1e-300
# Stands for the imagined opponent against whose only strategy `own` is earned.
_NOBODY = -1


class _Table(NamedTuple):
    """Blocks in play. Axes are (block, opponent's strategy, own strategy), where they apply."""

    players: Indices
    strategies: Indices
    faced: Indices
    probabilities: Array
    payoffs: Array
    likeliest_payoffs: Array

    def leads(self) -> Array:
        return self.payoffs - self.likeliest_payoffs[:, :, None]

    def lead_changes(self) -> Array:
        leads = self.leads()
        return leads - leads[:, :1]


class Gains:
    """Gains, margins, payoffs and regrets at a profile.

    A gain that rounding could carry across its margin is computed exactly. A float also differs in
    its last bit from the number that it stands for. That counts as rounding where a gain has no
    margin, and with `as_typed` everywhere.
    """

    def __init__(self, store: Store, mixes: Array, as_typed: bool = False) -> None:
        self.store, self.mixes = store, mixes
        self._as_typed = as_typed or store.exact is not None
        self._likeliest = likeliest_strategies(store, mixes)
        self.gains: Array = np.zeros(len(mixes))
        self.spreads: Array = np.zeros(len(mixes))
        likeliest_earnings = np.zeros(len(store.sizes))
        outliers = _OutlierScreen(store, mixes)
        for table in self._tables():
            earned = (table.probabilities * table.likeliest_payoffs).sum(axis=1)
            add_at(likeliest_earnings, table.players, earned)
            self._add_leads(table)
            outliers.look_at(table)
        # Infinite for a player with no outliers in play, or with no spread for them to swell.
        self.ordinary_ranges = outliers.ordinary_ranges(self.spreads)
        self.margins: Array = SHARE_OF_SPREAD * self.capped_spreads(TERM_CAP)
        if len(doubtful := self._doubtful()):
            self.gains[doubtful] = self._exact_gains(doubtful)

        firsts = store.starts[:-1]
        shortfalls = np.maximum.reduceat(self.gains, firsts)[store.owner] - self.gains
        self.regrets: Array = np.add.reduceat(mixes * shortfalls, firsts)
        self.payoffs: Array = likeliest_earnings + np.add.reduceat(mixes * self.gains, firsts)

    def players_within(self, margins: Array) -> Mask:
        """The rule: no gain is above its margin, and none that is played is below minus that."""
        excess = np.where(self.mixes > 0, np.abs(self.gains), self.gains)
        return np.logical_and.reduceat(excess <= margins, self.store.starts[:-1])

    def near_best(self) -> Mask:
        """The strategies that no other beats by more than rounded probabilities could explain."""
        margins = SHARE_OF_SPREAD * self.spreads
        best = np.maximum.reduceat(self.gains - margins, self.store.starts[:-1])
        return self.gains + margins >= best[self.store.owner]

    def capped_spreads(self, cap: float) -> Array:
        """The spreads, with no term counted as more than `cap` ordinary ranges."""
        if np.isinf(self.ordinary_ranges).all():
            return self.spreads
        spreads = np.zeros(len(self.mixes))
        for table in self._tables():
            terms = table.probabilities[:, :, None] * np.abs(table.lead_changes())
            caps = cap * self.ordinary_ranges[table.players, None, None]
            add_at(spreads, table.strategies, np.minimum(terms, caps).sum(axis=1))
        return spreads

    def noise(self, probability_error: float) -> Array:
        """How far each gain moves with the last digits of computed payoffs and of probabilities."""
        noise = np.zeros(len(self.mixes))
        for table in self._tables():
            own, likeliest = table.payoffs, table.likeliest_payoffs[:, :, None]
            last_digits = (_last_digit(own) + _last_digit(likeliest)) * self._differ(own, likeliest)
            weights = table.probabilities[:, None, :]
            add_at(noise, table.strategies, weights @ last_digits)
            changes = np.abs(table.lead_changes())
            add_at(noise, table.strategies, probability_error * (weights > 0) @ changes)
        return noise

    def _tables(self) -> Iterator[_Table]:
        store = self.store
        for players, faced, payoffs in columns_in_play(store, self.mixes):
            yield self._table(players, faced, self.mixes[faced], payoffs)
        if store.exact_own.any():
            for size in np.unique(store.sizes).tolist():
                players = np.flatnonzero(store.sizes == size)
                certain = np.ones((len(players), 1))
                payoffs = store.own[store.places(players, size)][:, None, :]
                yield self._table(players, np.full(certain.shape, _NOBODY), certain, payoffs)

    def _table(
        self, players: Indices, faced: Indices, probabilities: Array, payoffs: Array
    ) -> _Table:
        strategies = self.store.places(players, payoffs.shape[2])
        likeliest = self._likeliest[players] - strategies[:, 0]
        likeliest_payoffs = payoffs[np.arange(len(players)), :, likeliest]
        return _Table(players, strategies, faced, probabilities, payoffs, likeliest_payoffs)

    def _add_leads(self, table: _Table) -> None:
        """The likeliest reply takes the probability that the others leave, so a mix sums to 1."""
        leads = table.leads()
        add_at(self.gains, table.strategies, leads[:, 0])
        if leads.shape[1] > 1:
            changes = leads[:, 1:] - leads[:, :1]
            weights = table.probabilities[:, None, 1:]
            add_at(self.gains, table.strategies, weights @ changes)
            add_at(self.spreads, table.strategies, weights @ np.abs(changes, out=changes))

    def _differ(self, payoffs: Array, others: Array) -> Any:
        """Equal floats stand for one number, unless the store has rounded them."""
        return True if self.store.exact is not None else payoffs != others

    def _doubtful(self) -> Indices:
        """The strategies whose gain may be on the wrong side of its margin, by rounding alone."""
        store = self.store
        term_counts = (store.degrees + 1)[store.owner]
        relative_errors = EPSILON * (term_counts + 12)
        widest_margins = SHARE_OF_SPREAD * self.spreads

        def are_in_doubt(magnitudes: Any) -> Mask:
            errors = relative_errors * magnitudes + (_UNDERFLOW if store.exact else 0.0)
            return (errors > self.margins / 10) & (np.abs(self.gains) <= widest_margins + errors)

        # A crude bound on the terms clears nearly every strategy, without a pass over the payoffs.
        suspects = are_in_doubt(4 * store.largest * term_counts)
        suspects[self._likeliest] = False
        if not suspects.any():
            return np.zeros(0, np.int64)
        magnitudes = np.zeros(len(suspects))
        for strategies, _, probabilities, own, likeliest in self._rows(suspects):
            terms = (np.abs(own) + np.abs(likeliest)) * self._differ(own, likeliest)
            if not self._as_typed:
                terms = np.where(self.margins[strategies, None] > 0, np.abs(own - likeliest), terms)
            add_at(magnitudes, strategies, terms[:, 0] + (probabilities * terms).sum(axis=1))
        return np.flatnonzero(suspects & are_in_doubt(magnitudes))

    def _exact_gains(self, chosen: Indices) -> Array:
        """These strategies' gains, in integers over one denominator and rounded only at the end."""
        is_chosen = np.zeros(len(self.mixes), bool)
        is_chosen[chosen] = True
        totals, denominator = np.zeros(len(chosen), object), 1
        for strategies, faced, probabilities, own, likeliest in self._rows(is_chosen):
            if self.store.exact is not None:
                own = self._exact_payoffs(strategies, faced)
                likeliest = self._exact_payoffs(
                    self._likeliest[self.store.owner[strategies]], faced
                )
            (own, likeliest), payoff_unit = integers(np.array([own, likeliest]))
            weights, probability_unit = _binary_fractions(probabilities[:, 1:])
            leads = own - likeliest
            changes = weights * (leads[:, 1:] - leads[:, :1])
            gains = leads[:, 0] * probability_unit + changes.sum(axis=1)
            unit = payoff_unit * probability_unit
            common = lcm(denominator, unit)
            if common != denominator:
                totals *= common // denominator
            add_at(totals, np.searchsorted(chosen, strategies), gains * (common // unit))
            denominator = common
        rounded = (totals / denominator).astype(float)
        return np.where(rounded == 0, np.sign(totals).astype(float) * 5e-324, rounded)

    def _exact_payoffs(self, strategies: Indices, faced: Indices) -> Any:
        assert self.store.exact is not None
        if faced[0, 0] == _NOBODY:
            return self.store.exact.own[strategies, None]
        return self.store.exact.at(strategies[:, None], faced)

    def _rows(self, is_chosen: Mask) -> Iterator[tuple[Indices, Indices, Array, Array, Array]]:
        """A row for each table of each chosen strategy: the strategy, the replies that it faces,
        their probabilities, its payoffs against them, and those of the likeliest strategy."""
        for table in self._tables():
            blocks, places = np.nonzero(is_chosen[table.strategies])
            if len(blocks):
                yield (
                    table.strategies[blocks, places],
                    table.faced[blocks],
                    table.probabilities[blocks],
                    table.payoffs[blocks, :, places],
                    table.likeliest_payoffs[blocks],
                )


class _OutlierScreen:
    """Finds the few players who could have outliers in play, with no Python step for the rest."""

    def __init__(self, store: Store, mixes: Array) -> None:
        self._store, self._mixes = store, mixes
        self._is_pure = np.count_nonzero(mixes) == len(store.sizes)
        self._least = np.full(len(store.sizes), np.inf)
        self._most = np.zeros(len(store.sizes))

    def look_at(self, table: _Table) -> None:
        if self._is_pure:
            return
        is_played = table.probabilities[:, :, None] > 0
        in_play = np.where(is_played, table.payoffs, table.payoffs[:, :1])
        apart = distances(in_play.reshape(len(in_play), -1))
        np.minimum.at(self._least, table.players, apart.min(1, initial=np.inf, where=apart > 0))
        np.maximum.at(self._most, table.players, apart.max(axis=1))

    def ordinary_ranges(self, spreads: Array) -> Array:
        store = self._store
        ranges = np.full(len(store.sizes), np.inf)
        for player in np.flatnonzero(self._most / OUTLIER_RATIO > self._least).tolist():
            if spreads[store.starts[player] : store.starts[player + 1]].any():
                ordinary = ordinary_range(tables_in_play(store, self._mixes, player))
                if ordinary < self._most[player]:
                    ranges[player] = ordinary
        return ranges


def _last_digit(payoffs: Array) -> Array:
    """Only a float of 16 digits or more has been computed, and so rounded."""
    return uncertainty(payoffs) * ~is_short(payoffs)


def _binary_fractions(probabilities: Array) -> tuple[Any, int]:
    """Python integers over one power of two, which equal these floats to the last bit."""
    mantissas, exponents = np.frexp(probabilities)
    lowest = int(exponents.min(initial=0))
    whole = np.ldexp(mantissas, 53).astype(np.int64).astype(object)
    return whole << (exponents - lowest).astype(object), 2 ** (53 - lowest)
