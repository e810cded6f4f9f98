"""A market's conditions in floats of a size near 1, as the searches need them.

Condition j is multiplied by a *weight* 2^r[j], and variable k is measured in a *unit* 2^c[k]. This
is geometric scaling: sweeps over the rows and the columns in turn reduce

    Σ (log₂|M[j, k]| + r[j] + c[k])²  +  Σ huber(log₂|q[j]| + r[j])

over the entries that are not noise. Huber's loss keeps a big-M among the constants from having its
way.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...runtime.arrays import Array, Indices, Mask
from ...runtime.libraries import sparse, sparse_graphs
from ..problem import Market
from .factoring import QUICK_ROWS, Factorizer

# Set by hand: the number of sweeps, and the binary digits beyond which Huber's loss is linear.
_SWEEPS = 40
_HUBER_BITS = 4.0
# No weight or unit is further from 1 than this power of 2, which a float can hold.
_LARGEST_EXPONENT = 1000


class Iterate(NamedTuple):
    """A search's point, in scaled units. A candidate is meant to be right to rounding."""

    point: Array
    is_candidate: bool = False


@dataclass(frozen=True, eq=False)
class ScaledMarket:
    """The conditions ``matrix @ z + offset`` on the entries of the market's z that are `moving`.

        the market's z[moving] = units * z,        F here = weights * the market's F[moving].

    The units are powers of 2, so that no limit is rounded. The other entries of the market's z rest
    at the point within their limits that is nearest to 0. A large market is factored with static
    pivots, unless it `pivots_freely`. Noise can break ties by less than floats can follow, so a
    polish is surer if it `ignores_noise`. The certificate never does. If it `is_zoomed`, z is a
    correction to a point of the market, with an offset and limits of its own: see `zoom`.
    """

    market: Market
    moving: Indices
    matrix: Any
    offset: Array
    lower: Array
    upper: Array
    units: Array
    weights: Array
    pivots_freely: bool = False
    ignores_noise: bool = False
    is_zoomed: bool = False

    @property
    def size(self) -> int:
        return len(self.moving)

    @property
    def is_multiplier(self) -> Mask:
        return self.market.is_multiplier[self.moving]

    @property
    def nearest_to_zero(self) -> Array:
        return self.clipped(np.zeros(self.size))

    @cached_property
    def factorizer(self) -> Factorizer:
        return Factorizer(self.matrix, is_static=self.size > QUICK_ROWS and not self.pivots_freely)

    @cached_property
    def parts(self) -> Indices:
        """For each entry, the number of its connected component."""
        return np.asarray(sparse_graphs.connected_components(self.matrix, directed=False)[1])

    @cached_property
    def magnitudes(self) -> Any:
        return abs(self.matrix)

    def forces_at(self, point: Array) -> Array:
        """The size of each condition's terms in z, with 1 added to it and to each z."""
        return np.asarray(self.magnitudes @ (np.abs(point) + 1) + 1)

    def stiffness_at(self, point: Array) -> Array:
        """For each j, the size of F[j] over that of z[j].

        A regularization in proportion to this is as slight for a price of 10⁹ as for one of 1.
        """
        return np.asarray(self.forces_at(point) / (np.abs(point) + 1))

    def values_at(self, point: Array) -> Array:
        return np.asarray(self.matrix @ point + self.offset)

    def precise_values_at(self, point: Array) -> tuple[Array, Array]:
        """The conditions, as the certificate computes them, and the size of their terms."""
        if self.is_zoomed:
            return self.values_at(point), self.magnitudes @ np.abs(point) + np.abs(self.offset)
        whole = self.unscaled(point)
        values, sizes = self.market.values_at(whole)
        if self.ignores_noise:
            values -= self.market.noise @ whole.astype(np.longdouble)
        return (
            values[self.moving].astype(float) * self.weights,
            sizes[self.moving].astype(float) * self.weights,
        )

    def errors(self, point: Array, values: Array) -> Array:
        """How far each condition is off, where F has these values."""
        return np.maximum(values * (point > self.lower), -values * (point < self.upper))

    def residual(self, point: Array) -> float:
        """The 1-norm of ``z - clip(z - F)``, which is 0 exactly at an equilibrium."""
        return float(np.abs(point - self.clipped(point - self.values_at(point))).sum())

    def clipped(self, point: Array) -> Array:
        return np.clip(point, self.lower, self.upper)

    def unscaled(self, point: Array) -> Array:
        """The market's whole z."""
        whole = _at_rest(self.market)
        whole[self.moving] = point * self.units
        return whole

    def scaled(self, point: Array) -> Array:
        """From the market's whole z."""
        with np.errstate(over="ignore"):
            return point[self.moving] / self.units

    def rescaled(self, weights: Array, units: Array) -> "ScaledMarket":
        matrix = sparse.diags_array(weights) @ self.matrix @ sparse.diags_array(units)
        # A limit too far off for a float becomes no limit.
        with np.errstate(over="ignore"):
            lower = self.lower / units
            upper = self.upper / units
        return replace(
            self,
            matrix=matrix.tocsr(),
            offset=weights * self.offset,
            lower=lower,
            upper=upper,
            units=self.units * units,
            weights=self.weights * weights,
        )


def scale(market: Market, with_checks: bool = False) -> ScaledMarket:
    """The market, scaled, without its fixed variables.

    A *check* is a constraint whose multiplier enters no condition, so no search can steer by it.
    Checks are left out too, unless `with_checks` is set.
    """
    conditions = market.conditions.floats
    is_moving: Mask = ~market.is_fixed
    if not with_checks:
        columns_in_use = conditions[np.flatnonzero(is_moving)].indices
        is_in_use = np.bincount(columns_in_use, minlength=market.size + 1)[:-1] > 0
        is_moving &= ~market.is_multiplier | is_in_use
    moving = np.flatnonzero(is_moving)
    rows = conditions[moving]
    offset = rows @ np.append(np.where(is_moving, 0.0, _at_rest(market)), 1.0)
    ones = np.ones(len(moving))
    limits = market.lower[moving], market.upper[moving]
    plain = ScaledMarket(market, moving, rows[:, moving], offset, *limits, ones, ones)
    return plain.rescaled(*_balancing(plain)) if plain.size else plain


def _at_rest(market: Market) -> Array:
    return np.clip(0.0, market.lower, market.upper)


def _balancing(problem: ScaledMarket) -> tuple[Array, Array]:
    """The weights and the units."""
    logarithms = problem.matrix - problem.market.noise[problem.moving][:, problem.moving]
    pattern = abs(logarithms).sign()
    logarithms.data = _log_sizes(logarithms.data)
    row_sums = logarithms.sum(axis=1)
    column_sums = logarithms.sum(axis=0)
    has_offset = problem.offset != 0
    offset_logs = _log_sizes(problem.offset)
    row_counts = np.maximum(pattern.sum(axis=1) + has_offset, 1)
    column_counts = np.maximum(pattern.sum(axis=0), 1)

    # Coordinate descent on the exponents r and c. Each term of the sum is least at some value of an
    # exponent, which is set to the mean of those values. Under Huber's loss, the term of a constant
    # asks for a move of at most _HUBER_BITS.
    of_rows = np.zeros(problem.size)
    of_columns = np.zeros(problem.size)
    for _ in range(_SWEEPS):
        excess = np.clip(offset_logs + of_rows, -_HUBER_BITS, _HUBER_BITS)
        asked_by_offset = has_offset * (of_rows - excess)
        of_rows = (asked_by_offset - row_sums - pattern @ of_columns) / row_counts
        of_columns = -(column_sums + of_rows @ pattern) / column_counts
    row_shifts, column_shifts = _shifts(problem, pattern, offset_logs + of_rows, of_columns)
    return _powers_of_two(of_rows - row_shifts), _powers_of_two(of_columns + column_shifts)


def _shifts(
    problem: ScaledMarket, pattern: Any, offset_logs: Array, unit_logs: Array
) -> tuple[Array, Array]:
    """For each row and each column, an exponent that its connected component shares.

    Taking that from r and adding it to c changes no entry of M, so the sweeps are slow to find it.
    It makes the component's median constant 1; or if there is no constant, its median limit.
    """
    graph = sparse.block_array([[None, pattern], [pattern.T, None]])
    count, components = sparse_graphs.connected_components(graph, directed=False)
    of_rows, of_columns = np.split(components, 2)
    shifts = np.zeros(count)
    for limits in (problem.lower, problem.upper):
        has_limit = np.isfinite(limits) & (limits != 0)
        limit_logs = _log_sizes(limits[has_limit]) - unit_logs[has_limit]
        _set_medians(shifts, of_columns[has_limit], limit_logs)
    # The constants come last, so that they overwrite what the limits gave.
    has_offset = problem.offset != 0
    _set_medians(shifts, of_rows[has_offset], offset_logs[has_offset])
    return shifts[of_rows], shifts[of_columns]


def centred(exponents: Array, groups: Indices) -> Array:
    """The exponents, less the median of their group."""
    medians = np.zeros(len(groups))
    _set_medians(medians, groups, exponents)
    return np.clip(exponents - medians[groups], -_LARGEST_EXPONENT, _LARGEST_EXPONENT)


def _set_medians(medians: Array, groups: Indices, numbers: Array) -> None:
    """Overwrite the entry of each group that has numbers with their median."""
    order = np.lexsort((numbers, groups))
    present, firsts, counts = np.unique(groups[order], return_index=True, return_counts=True)
    medians[present] = numbers[order[firsts + counts // 2]]


def _log_sizes(numbers: Array) -> Array:
    """log₂ of each absolute value, and 0 for a 0."""
    return np.log2(np.abs(np.where(numbers == 0, 1.0, numbers)))


def _powers_of_two(exponents: Array) -> Array:
    return np.exp2(np.clip(exponents.round(), -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
