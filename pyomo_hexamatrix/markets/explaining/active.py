"""Where an equilibrium stands: how far each entry is from its limits, and each F[j] from 0.

All that follows turns on which of these are 0. A small market of typed numbers is therefore made
exact. In a large one, or one whose ties may have been broken by computing its numbers, a number
counts as 0 if it is within rounding of its terms.
"""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from math import isfinite
from typing import NamedTuple

import numpy as np

from ...exact.integer_programs import Unproven
from ...exact.rationals import exact, is_short
from ...exact.sparse_matrix import SparseMatrix, as_fraction
from ...reading.conditions import NOBODY
from ...runtime.arrays import Array, Mask
from ...runtime.libraries import sparse
from ..problem import Market
from ..search.scaling import scale
from ..verdicts.certificate import SMALL_MARKET
from ..verdicts.correction import exact_equilibrium

# About a hundred times what the certificate allows a condition, since z has errors of its own.
ROUNDING = 1e-12
# The rounding of the largest entry of z reaches those that are linked to it, as about this share.
_SPREAD = 1e-15
# A slack is in doubt if errors this many times as large would make it 0. Set by hand.
_MARGIN = 100
# Two answers count as one if they agree to this share, or differ by no more than its square.
_AGREEMENT = 1e-6
NEAR_TIE = "Some numbers are so near to a tie that floats cannot tell whether it is one."


class Slacks(NamedTuple):
    """``z - lower``, ``upper - z`` and ``F(z)``, each exactly 0 where it is meant to be.

    They are taken at the given point plus the `shift`, by which making it exact has moved it.
    """

    below: Array
    above: Array
    values: Array
    shift: Array

    @property
    def is_inside(self) -> Mask:
        return (self.below > 0) & (self.above > 0)

    @property
    def is_degenerate(self) -> Mask:
        """At a limit, with nothing pressing it there."""
        return ~self.is_inside & (self.values == 0)


def without_noise(market: Market) -> Market:
    """The market that was meant, with 0 for each entry that probably stands for 0."""
    if not market.noise.nnz:
        return market
    floats = market.conditions.floats
    entries = (floats - sparse.hstack([market.noise, np.zeros((market.size, 1))])).tocoo()
    rows, columns = np.array([entries.row, entries.col], np.int64)
    conditions = SparseMatrix(entries.shape, rows, columns, entries.data.tolist())
    return replace(market, conditions=conditions)


def is_typed(market: Market) -> bool:
    """Whether all its numbers are so short that none shows a sign of rounding."""
    numbers = np.concatenate([market.conditions.floats.data, market.lower, market.upper])
    return bool(is_short(numbers[np.isfinite(numbers)]).all())


def slacks_at(market: Market, point: Array) -> Slacks:
    """The likeliest slacks. The point must be a certified equilibrium."""
    return possible_slacks(market, point)[0]


def possible_slacks(market: Market, point: Array) -> list[Slacks]:
    """The likeliest slacks, and any others that rounding leaves possible.

    One that is barely above rounding may be 0. And one that is lost only beside the largest entry,
    as a megawatt's millionth is beside a penalty, may be real.
    """
    if market.size <= SMALL_MARKET and is_typed(market):
        with suppress(Unproven):
            return [_exact_slacks(market, point)]
    errors = ROUNDING * magnitudes_at(market, point)
    likely = rounded_slacks(market, point, errors)
    wary = rounded_slacks(market, point, _MARGIN * errors)
    own_errors = ROUNDING * magnitudes_at(market, point, spread=0.0)
    literal = rounded_slacks(market, point, errors, own_errors)
    return list({np.array(each).tobytes(): each for each in (likely, wary, literal)}.values())


def magnitudes_at(market: Market, point: Array, spread: float = _SPREAD) -> Array:
    """For each entry of z, the size of the numbers whose rounding it may carry.

    Its own size will not do, since what is left of a 0 is all error. So it has at least its unit,
    as much as would make it the largest term in some condition, and a share of the largest entry
    in its part of the market.
    """
    problem = scale(market)
    magnitudes = np.abs(point)
    peaks = np.zeros(problem.size)
    np.maximum.at(peaks, problem.parts, np.abs(problem.scaled(point)))
    magnitudes[problem.moving] += problem.units * (1 + spread / ROUNDING * peaks[problem.parts])
    entries = abs(market.conditions.floats[problem.moving]).tocoo()
    entries.eliminate_zeros()
    largest = np.zeros(problem.size)
    np.maximum.at(largest, entries.row, entries.data * np.append(magnitudes, 1.0)[entries.col])
    felt = np.full(market.size + 1, np.inf)
    np.minimum.at(felt, entries.col, largest[entries.row] / entries.data)
    return np.where(np.isfinite(felt[:-1]) & ~market.is_fixed, felt[:-1], magnitudes)


def rounded_slacks(
    market: Market, point: Array, errors: Array, margins: Array | None = None
) -> Slacks:
    """What these errors in z could account for is 0, and so is an F of the wrong sign.

    `margins` replace the errors, except in the players' marginal costs.
    """
    margins = errors if margins is None else margins
    below = cleaned(point - market.lower, margins)
    above = cleaned(market.upper - point, margins)
    entries = abs(market.conditions.floats)
    of_errors, of_margins = (entries @ np.append(each, ROUNDING) for each in (errors, margins))
    noise = np.where(market.structure.owners == NOBODY, of_margins, of_errors)
    values = cleaned(market.values_at(point)[0], noise)
    is_pressed = np.where(values > 0, below == 0, above == 0)
    return Slacks(below, above, np.where(is_pressed, values, 0.0), np.zeros(market.size))


def agree(first: Array, second: Array) -> Mask:
    return np.isclose(first, second, _AGREEMENT, _AGREEMENT**2)


def cleaned(numbers: Array, noise: Array | float) -> Array:
    return np.where(np.abs(numbers) <= noise, 0.0, numbers).astype(float)


def _exact_slacks(market: Market, point: Array) -> Slacks:
    z = [*exact_equilibrium(market, point), Fraction(1)]
    below, above = (
        [
            abs(z[place] - exact(limit)) if isfinite(limit) else np.inf
            for place, limit in enumerate(limits)
        ]
        for limits in (market.exact_lower, market.exact_upper)
    )
    values = [
        sum(as_fraction(entry) * z[column] for column, entry in row.items())
        for row in map(market.conditions.exact_row, range(market.size))
    ]
    shift = np.array(z[:-1], float) - point
    return Slacks(np.array(below, float), np.array(above, float), np.array(values, float), shift)
