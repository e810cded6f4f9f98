"""A game's rows for the compiled search: what each strategy loses beside its column's best."""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil

import numpy as np

from ...exact.linear import Exact, whole_row
from ...exact.rationals import exact, fractions, integers, short_decimals, uncertainty
from ...game.graph import component_labels
from ...game.store import Store
from ...runtime.arrays import Array
from ...solution.enclosures import Rows

_EPSILON = np.finfo(float).eps
_LARGEST_WHOLE = 2.0**44
_FEW_NUMBERS = 64
_FINEST = 256


class Losses:
    """Player i's loss w stands for the payoff ``tops[i] @ (probabilities, 1) - unit * (w - lift)``.

    Measuring from each column's best makes every shift vanish, and keeps ordinary payoffs apart
    beside an outlier. The lift keeps w above 0 whatever the floats stand for.
    """

    def __init__(self, store: Store) -> None:
        self._store, owner, firsts = store, store.owner, store.starts[:-1]
        self._payoffs = np.column_stack([store.exact_matrix(), store.exact_own])
        whole = _whole(self._payoffs)
        payoffs, self._denominator = whole or (self._payoffs, 1)
        if payoffs.dtype == object:
            self._payoffs = payoffs = fractions(payoffs)
        tops = np.maximum.reduceat(payoffs, firsts)[owner]
        is_loss = tops > payoffs
        losses = (tops - payoffs).astype(float, copy=False)
        self._divisors = np.ones(len(firsts), np.int64)
        self._is_exact = whole is not None and losses.max() * len(firsts) < _LARGEST_WHOLE
        if self._is_exact:
            divisors = np.gcd.reduceat(np.gcd.reduce(losses.astype(np.int64), axis=1), firsts)
            self._divisors = np.maximum(divisors, 1)
        # The geometric mean of the losses becomes about 1.
        sizes = losses / self._divisors[owner, None]
        counts = np.maximum(np.add.reduceat((sizes > 0).sum(axis=1), firsts), 1)
        exponents = np.add.reduceat(np.frexp(sizes)[1].sum(axis=1), firsts) // counts
        largest = np.frexp(np.maximum.reduceat(sizes.max(axis=1), firsts))[1]
        self._scales = np.ldexp(1.0, np.clip(exponents, largest - 200, None))
        self._losses, self._lifts = sizes / self._scales[owner, None], np.zeros(len(firsts))
        self._errors = np.zeros_like(sizes)
        if whole is None:
            if payoffs.dtype == object:
                errors = is_loss * np.spacing(losses)
            else:
                errors = is_loss * (uncertainty(tops) + uncertainty(payoffs))
            self._errors = errors / self._scales[owner, None] + 1e-200 * is_loss
            self._lifts = 2 * np.maximum.reduceat(self._errors.sum(axis=1), firsts)
            self._losses[:, -1] += self._lifts[owner]

    def rows(self, conditions: Sequence[Sequence[Exact]] = ()) -> "SearchRows":
        """With further `conditions` on (1, probabilities, values), each at least 0."""
        store, (count, players) = self._store, (len(self._losses), len(self._scales))
        matrix = np.zeros((count + len(conditions), count + players + 1))
        errors, scales, is_exact = np.zeros_like(matrix), self._scales[store.owner], self._is_exact
        for target, source in ((matrix, self._losses), (errors, self._errors)):
            target[:count, :count], target[:count, -1] = source[:, :-1], source[:, -1]
        matrix[np.arange(count), count + store.owner] = -1.0
        for row, condition in enumerate(conditions, count):
            matrix[row], scale = self._in_losses(condition)
            scales, is_exact = (
                np.append(scales, scale),
                is_exact and scale * players < _LARGEST_WHOLE,
            )
            errors[row] = 1e-200
        errors += (sum(matrix.shape) + 8) * _EPSILON * np.abs(matrix)
        worst = np.maximum.reduceat((matrix + errors)[:count, :count], store.starts[:-1], axis=1)
        worst = worst.sum(axis=1) + (matrix + errors)[:count, -1]
        ceilings = 1.001 * np.minimum.reduceat(worst, store.starts[:-1])
        rows = Rows(store.starts.copy(), matrix, errors, ceilings)
        return SearchRows(store, rows, np.append(np.ones(count), scales), is_exact)

    def _in_losses(self, condition: Sequence[Exact]) -> tuple[list[float], float]:
        """The row in floats near 1, and the power of two that makes it whole again."""
        store, count = self._store, len(self._losses)
        terms = [Fraction(term) for term in (*condition[1 : 1 + count], condition[0])]
        weights = []
        for player, weight in enumerate(condition[1 + count :]):
            unit = weight * Fraction(int(self._divisors[player]), self._denominator)
            weights.append(-unit)
            if weight:
                tops = self._payoffs[store.starts[player] : store.starts[player + 1]].max(axis=0)
                terms = [
                    t + weight * exact(top) for t, top in zip(terms, tops.tolist(), strict=True)
                ]
                terms[-1] += unit * Fraction(self._scales[player]) * Fraction(self._lifts[player])
        # As each mix sums to 1, a player's least coefficient can move into the constant.
        for first, end in zip(store.starts, store.starts[1:], strict=False):
            least = min(terms[first:end], key=abs)
            terms[first:end] = [term - least for term in terms[first:end]]
            terms[-1] += least
        whole, scale = whole_row([*terms[:-1], *weights])
        constant = terms[-1] * scale
        if self._is_exact and constant.denominator > _FINEST:  # Loosen it, to keep the row small.
            constant = Fraction(ceil(constant * _FINEST), _FINEST)
        whole = whole_row([*whole, constant])[0]
        units = [1] * count + list(map(Fraction, self._scales.tolist())) + [1]
        entries = [Fraction(entry) * unit for entry, unit in zip(whole, units, strict=True)]
        size = max(map(abs, entries)) or Fraction(1)
        exponent = size.numerator.bit_length() - size.denominator.bit_length()
        floats = [float(entry / Fraction(2) ** exponent) for entry in entries]
        return floats, 2.0 ** min(exponent, 100)


class SearchRows:
    """The rows, with the parts into which their tableau falls: two, for two players."""

    def __init__(self, store: Store, rows: Rows, scales: Array, is_exact: bool) -> None:
        self.rows, self.scales, self.is_exact = rows, scales, is_exact
        players, count, height = len(store.sizes), len(store.own), len(rows.matrix)
        of_mix = of_slacks = np.zeros(players, np.int64)
        if height == count and len(store.players) < max(players * (players - 1), 3):
            firsts = np.append(store.opponents, 0)[store.first_block[:-1]]
            of_mix = component_labels(players, store.opponents, firsts[store.players])
            of_slacks = of_mix[firsts]
        extra = np.zeros(height - count, np.int64)
        self.part_of = np.concatenate([of_mix[store.owner], of_slacks[store.owner], extra])
        heights = np.bincount(of_mix, minlength=players)
        heights += np.bincount(of_slacks, store.sizes - 1, players).astype(np.int64)
        heights[0] += len(extra)
        self.part_starts = np.append(0, heights.cumsum())


def _whole(payoffs: Array) -> tuple[Array, int] | None:
    """The payoffs as whole floats over one denominator, where those can hold them."""
    if short := short_decimals(payoffs):
        return short
    if len(np.unique(payoffs.astype(float, copy=False))) <= _FEW_NUMBERS:
        tops, denominator = integers(payoffs)
        if np.abs(tops).max() < 2**53:
            return tops.astype(float), denominator
    return None
