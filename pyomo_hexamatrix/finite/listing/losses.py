"""A game's rows for the search of faces, in losses and not in payoffs.

Write a player's payoffs as a matrix P, with a column for each strategy in the game and a last one
for its own payoffs. With `tops` the largest entry of each column, its *losses* are

    L = (tops - P) / unit + lift,        the lift in the last column only.

A strategy's slack is then ``L @ (probabilities, 1) - value``, where the value is the least loss.
Measuring from each column's best makes every shift vanish, and keeps ordinary payoffs apart beside
an outlier. The unit makes the losses about 1. The lift keeps the value at least 0, whatever the
floats stand for, as `enclosures.Rows` requires.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from ...exact.linear import Exact, whole_row
from ...exact.rationals import exact, fractions, integers, short_decimals, uncertainty
from ...game.graph import component_labels
from ...game.store import Store
from ...runtime.arrays import Array, Indices
from ..verdicts.enclosures import Rows

_EPSILON = np.finfo(float).eps
# The first tableau adds a few sums of losses, and must stay below the limit of exact pivots, 2**48.
_LARGEST_WHOLE = 2.0**44
# Payoffs with no more distinct values than this are tried as fractions over one denominator.
_FEW_NUMBERS = 64
# The finest fraction that a condition's constant may bring into an exact tableau.
_FINEST = 256
# No loss is scaled to more than 2 to this power, so that products of a few stay finite.
_WIDEST_EXPONENT = 200
# An error that covers any underflow in an entry.
_UNDERFLOW = 1e-200
# Beside one rounding for each term of a sum, an entry's error allows this many for making it.
_EXTRA_ROUNDINGS = 8
# A margin on the values' ceilings, far above the rounding of their sums.
_CEILING_MARGIN = 1.001
# A condition's scale stops at 2 to this power. It is then far too large to be exact anyway.
_LARGEST_EXPONENT = 100


class SearchRows(NamedTuple):
    """The rows, and what a `Tableau` needs beside them.

    If they are exact, each variable times its entry of `scales` has whole coefficients. `part_of`
    gives each variable's part of the tableau, and part p has the rows from ``part_starts[p]`` on.
    """

    rows: Rows
    scales: Array
    is_exact: bool
    part_of: Indices
    part_starts: Indices


class Losses:
    """A player's unit is its ``divisor * scale / denominator``, applied in three steps.

    The game's `denominator` makes all payoffs whole, if floats can then hold them. The player's
    `divisor` is the greatest common divisor of its whole losses, which keeps exact tableaux small.
    Its `scale` is a power of two that brings those near 1. The first two are 1 where they fail.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        owner = store.owner
        firsts = store.starts[:-1]
        self._payoffs = np.column_stack([store.exact_matrix(), store.exact_own])
        whole = _in_whole_numbers(self._payoffs)
        payoffs, self._denominator = whole or (self._payoffs, 1)
        if payoffs.dtype == object:
            payoffs = self._payoffs = fractions(payoffs)
        tops = np.maximum.reduceat(payoffs, firsts)[owner]
        losses = (tops - payoffs).astype(float, copy=False)

        self._is_exact = whole is not None and losses.max() * len(firsts) < _LARGEST_WHOLE
        self._divisors = np.ones(len(firsts), np.int64)
        if self._is_exact:
            by_strategy = np.gcd.reduce(losses.astype(np.int64), axis=1)
            self._divisors = np.maximum(np.gcd.reduceat(by_strategy, firsts), 1)
            losses = losses / self._divisors[owner, None]
        self._scales = _geometric_means(losses, firsts)
        row_scales = self._scales[owner, None]
        self._losses = losses / row_scales

        # Whole payoffs give losses that are rounded once at most, which `rows` allows for.
        self._errors = np.zeros(losses.shape)
        self._lifts = np.zeros(len(firsts))
        if whole is None:
            if payoffs.dtype == object:
                errors = np.spacing(losses)
            else:
                errors = uncertainty(tops) + uncertainty(payoffs)
            self._errors = (tops > payoffs) * (errors / row_scales + _UNDERFLOW)
            self._lifts = 2 * np.maximum.reduceat(self._errors.sum(axis=1), firsts)
            self._losses[:, -1] += self._lifts[owner]

    def rows(self, conditions: Sequence[Sequence[Exact]] = ()) -> SearchRows:
        """With further `conditions` on (1, probabilities, values), each at least 0."""
        store = self._store
        count = len(store.own)
        players = len(store.sizes)
        matrix = np.zeros((count + len(conditions), count + players + 1))
        errors = np.zeros(matrix.shape)
        for target, source in ((matrix, self._losses), (errors, self._errors)):
            target[:count, :count] = source[:, :-1]
            target[:count, -1] = source[:, -1]
        matrix[np.arange(count), count + store.owner] = -1.0
        scales = np.ones(count + len(matrix))
        scales[count : 2 * count] = self._scales[store.owner]
        is_exact = self._is_exact
        for row, condition in enumerate(conditions, count):
            matrix[row], scales[count + row] = _in_floats(self._in_losses(condition))
            errors[row] = _UNDERFLOW
            is_exact = is_exact and scales[count + row] * players < _LARGEST_WHOLE
        errors += (sum(matrix.shape) + _EXTRA_ROUNDINGS) * _EPSILON * np.abs(matrix)
        rows = Rows(store.starts, matrix, errors, _ceilings(store, (matrix + errors)[:count]))
        return SearchRows(rows, scales, bool(is_exact), *_tableau_parts(store, len(conditions)))

    def _in_losses(self, condition: Sequence[Exact]) -> list[Fraction]:
        """A positive multiple of the condition, over (probabilities, values as losses, 1)."""
        store = self._store
        count = len(store.own)
        # Over (probabilities, 1). A value in payoffs is tops @ these - unit * (its loss - lift).
        terms = [Fraction(term) for term in (*condition[1 : 1 + count], condition[0])]
        value_weights = []
        for player, weight in enumerate(condition[1 + count :]):
            unscaled_unit = Fraction(int(self._divisors[player]), self._denominator)
            value_weights.append(-weight * unscaled_unit)
            if weight:
                tops = self._payoffs[store.starts[player] : store.starts[player + 1]].max(axis=0)
                for column, top in enumerate(tops.tolist()):
                    terms[column] += weight * exact(top)
                unit = unscaled_unit * Fraction(self._scales[player])
                terms[-1] += weight * unit * Fraction(self._lifts[player])
        # As each mix sums to 1, a player's coefficient nearest to 0 can move into the constant.
        for first, end in pairwise(store.starts):
            shift = min(terms[first:end], key=abs)
            terms[first:end] = [term - shift for term in terms[first:end]]
            terms[-1] += shift
        coefficients, multiplier = whole_row([*terms[:-1], *value_weights])
        constant = terms[-1] * multiplier
        if self._is_exact and constant.denominator > _FINEST:  # Loosen it, to keep the row small.
            constant = Fraction(ceil(constant * _FINEST), _FINEST)
        row = list(map(Fraction, whole_row([*coefficients, constant])[0]))
        for player, scale in enumerate(self._scales.tolist()):
            row[count + player] *= Fraction(scale)
        return row


def _in_whole_numbers(payoffs: Array) -> tuple[Array, int] | None:
    """The payoffs as whole floats over one denominator, where those can hold them."""
    if short := short_decimals(payoffs):
        return short
    if len(np.unique(payoffs.astype(float, copy=False))) <= _FEW_NUMBERS:
        numerators, denominator = integers(payoffs)
        if np.abs(numerators).max() < 2**53:
            return numerators.astype(float), denominator
    return None


def _geometric_means(losses: Array, firsts: Indices) -> Array:
    """For each player, a power of two near the geometric mean of its positive losses."""
    counts = np.maximum(np.add.reduceat((losses > 0).sum(axis=1), firsts), 1)
    exponents = np.add.reduceat(np.frexp(losses)[1].sum(axis=1), firsts) // counts
    largest = np.frexp(np.maximum.reduceat(losses.max(axis=1), firsts))[1]
    return np.ldexp(1.0, np.maximum(exponents, largest - _WIDEST_EXPONENT))


def _in_floats(row: list[Fraction]) -> tuple[list[float], float]:
    """The row scaled to about 1, and the power of two that undoes that."""
    size = max(map(abs, row)) or Fraction(1)
    exponent = size.numerator.bit_length() - size.denominator.bit_length()
    floats = [float(entry / Fraction(2) ** exponent) for entry in row]
    return floats, 2.0 ** min(exponent, _LARGEST_EXPONENT)


def _ceilings(store: Store, highest_losses: Array) -> Array:
    """A bound on each player's value: the minimum, over its strategies, of the worst loss."""
    firsts = store.starts[:-1]
    by_opponent = np.maximum.reduceat(highest_losses[:, : len(store.own)], firsts, axis=1)
    worst = by_opponent.sum(axis=1) + highest_losses[:, -1]
    return _CEILING_MARGIN * np.minimum.reduceat(worst, firsts)


def _tableau_parts(store: Store, conditions: int) -> tuple[Indices, Indices]:
    """Each variable's part of the tableau, and where each part's rows start.

    These parts are the tableau's diagonal blocks, and not the presolve's parts of the game. A
    player's slacks depend on its opponents' mixes, so those are all in one part. Conditions may
    join any variables, and so does a complete graph of three players or more.
    """
    players = len(store.sizes)
    count = len(store.own)
    is_complete = len(store.players) == players * (players - 1)
    if conditions or (is_complete and players != 2):
        height = count + conditions
        return np.zeros(count + height, np.int64), np.array([0, height], np.int64)
    if is_complete:  # Each player's mix is with the other's slacks.
        part_of = np.concatenate([store.owner, 1 - store.owner])
        return part_of, np.array([0, store.sizes[1], count], np.int64)
    # The slacks of a player with no opponent depend on no mix, and may join any part.
    an_opponent = np.append(store.opponents, 0)[store.first_block[:-1]]
    part_of_mix = component_labels(players, store.opponents, an_opponent[store.players])
    part_of_slacks = part_of_mix[an_opponent]
    # A player has one basic probability at the start, and all its slacks but one.
    heights = np.bincount(part_of_mix, minlength=players)
    np.add.at(heights, part_of_slacks, store.sizes - 1)
    part_of = np.concatenate([part_of_mix[store.owner], part_of_slacks[store.owner]])
    return part_of.astype(np.int64), np.append(0, heights.cumsum()).astype(np.int64)
