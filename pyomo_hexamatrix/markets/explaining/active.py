"""Where an equilibrium stands: how far each entry is from its limits, and each F[j] from 0.

All that follows turns on which of these are 0. A small market is therefore made exact. In a large
one, a number counts as 0 if it is within rounding of its own terms.
"""

from contextlib import suppress
from fractions import Fraction
from math import isfinite
from typing import NamedTuple

import numpy as np

from ...exact.integer_programs import Unproven
from ...exact.rationals import exact
from ...exact.sparse_matrix import as_fraction
from ...runtime.arrays import Array, Mask
from ..problem import Market
from ..verdicts.certificate import SMALL_MARKET
from ..verdicts.correction import exact_equilibrium

# About a hundred times what the certificate allows a condition, since z has errors of its own.
ROUNDING = 1e-12


class Slacks(NamedTuple):
    """``z - lower``, ``upper - z`` and ``F(z)``, each exactly 0 where it is meant to be."""

    below: Array
    above: Array
    values: Array

    @property
    def is_inside(self) -> Mask:
        return (self.below > 0) & (self.above > 0)

    @property
    def is_degenerate(self) -> Mask:
        """At a limit, with nothing pressing it there."""
        return ~self.is_inside & (self.values == 0)


def slacks_at(market: Market, point: Array) -> Slacks:
    """The point must be a certified equilibrium."""
    if market.size <= SMALL_MARKET:
        with suppress(Unproven):
            return _exact_slacks(market, point)
    return rounded_slacks(market, point, ROUNDING)


def rounded_slacks(market: Market, point: Array, rounding: float) -> Slacks:
    """What is below the share `rounding` of its terms is 0, and so is an F of the wrong sign."""
    below = cleaned(point - market.lower, rounding * np.abs(point))
    above = cleaned(market.upper - point, rounding * np.abs(point))
    values, sizes = market.values_at(point)
    values = cleaned(values, rounding * sizes)
    is_pressed = np.where(values > 0, below == 0, above == 0)
    return Slacks(below, above, np.where(is_pressed, values, 0.0))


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
    return Slacks(np.array(below, float), np.array(above, float), np.array(values, float))
