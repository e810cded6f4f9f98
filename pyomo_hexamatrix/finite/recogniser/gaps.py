"""Recognise a *gap*: Σ weight * probability * slack, plus a constant.

A strategy's slack is ``value - payoff``. Φ is a gap, however it is written or weighted, and so is a
complementarity condition. At every equilibrium, a gap equals its constant.

Given the players' roles, the test has two steps. A value occurs only in its own player's slacks,
so the terms with a value fix that player's weights. Then the gap with those weights is subtracted,
and what remains must be constant wherever each mix has its sum.

The comparison is in floats, and passes terms that agree to their last digits. A user's own
arithmetic, such as a weight times a payoff, has rounded them already.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from ...expressions.polynomials import Polynomial
from ...game.store import runs
from ...runtime.arrays import Array, Indices
from .payoff_rows import PayoffRow, Value
from .reduction import NO_MIX, Reduction
from .roles import Role

_EPSILON = float(np.finfo(float).eps)
# Like terms cancel if their sum is within this share of their sizes: a few roundings on each side.
_CANCELS = 4 * _EPSILON
# The same after the probabilities' sums have been used, which takes further roundings.
_CANCELS_IN_SUMS = 16 * _EPSILON
# Two huge terms may nearly cancel, and leave a real difference. The second pass would excuse it as
# their rounding, so a term's size counts there as at most this many times its weight.
_LARGEST_CANCELLATION = 1e6
# Up to this many possible products are counted in an array, which is quicker than sorting them.
_MOST_DENSE = 1_000_000
# Nor is that array used if most of it would stay empty.
_MOST_CELLS_PER_TERM = 8


@dataclass(frozen=True, eq=False)
class Gap:
    """The weights of each player's strategies, by the number of its mix. Others have none."""

    weights: dict[int, Array]
    constant: float

    def holds_at_equilibria(self, is_equation: bool) -> bool:
        """Whether ``gap == 0``, or else ``gap <= 0``, does."""
        return self.constant == 0 if is_equation else self.constant <= 0

    def is_phi(self, sense: int) -> bool:
        """Whether, maximized (for a sense of 1) or minimized, it is best just at equilibria."""
        return all((sense * weights < 0).all() for weights in self.weights.values())


class _Terms(NamedTuple):
    """``Σ weights * z[left] * z[right]``. `sizes` add up the magnitudes that went into each."""

    left: Indices
    right: Indices
    weights: Array
    sizes: Array

    def transposed(self) -> "_Terms":
        return self._replace(left=self.right, right=self.left)


class QuadraticForm:
    """A reduced polynomial as ``Σ weights * z[left] * z[right]``, where ``z[one]`` is 1."""

    def __init__(self, reduction: Reduction, body: Polynomial) -> None:
        self._reduction = reduction
        self.one = reduction.width
        self.is_linear = not any(body.weights)
        count = len(body.weights) + len(body.columns) + 1
        self.left = np.fromiter(chain(body.left, body.columns, [self.one]), np.int32, count)
        self.right = np.fromiter(chain(body.right, repeat(self.one)), np.int32, count)
        numbers = chain(body.weights, body.coefficients, [body.constant])
        self.weights = np.fromiter(numbers, float, count)

    @cached_property
    def value_terms(self) -> dict[int, dict[int, float]]:
        """The terms that hold a possible value, which is any variable but a probability.

        ``value_terms[v][x]`` is the weight of ``v * x``, and ``value_terms[v][one]`` that of v.
        """
        found: dict[int, dict[int, float]] = {}
        for first, second in ((self.left, self.right), (self.right, self.left)):
            chosen = (self._reduction.mix_of[first] == NO_MIX) & (first != self.one)
            columns = first[chosen].tolist()
            factors = second[chosen].tolist()
            weights = self.weights[chosen].tolist()
            for column, other, weight in zip(columns, factors, weights, strict=True):
                terms = found.setdefault(column, {})
                terms[other] = terms.get(other, 0.0) + weight
        return found

    def mixes_beside(self, column: int) -> set[int]:
        """The mixes whose probabilities multiply this variable; NO_MIX if another variable does."""
        others = [each for each, weight in self.value_terms[column].items() if weight]
        return {int(self._reduction.mix_of[each]) for each in others if each != self.one}

    def weights_of(self, mix: int, value: Value) -> Array:
        """What the weights of a player's strategies must be, going by the terms with its value."""
        terms = self.value_terms.get(value.column, {})
        # A term in the value alone counts for every strategy, since v = v * Σ x / mass.
        shared = terms.get(self.one, 0.0) / float(self._reduction.mixes[mix].mass)
        strategies = self._reduction.strategies[mix]
        weights = np.array([terms.get(column, 0.0) + shared for column in strategies])
        weights[np.abs(weights) <= 2 * _CANCELS * abs(shared)] = 0.0
        return value.sign * weights

    def as_gap(self, role_of_value: Mapping[int, Role]) -> Gap | None:
        """The gap that this is for these players, who go by their values' columns; if it is one."""
        roles = [role_of_value[column] for column in self.value_terms if column in role_of_value]
        weights = {role.mix: self.weights_of(role.mix, role.value) for role in roles}
        products = []
        for role in roles:
            strategies = self._reduction.strategies[role.mix]
            terms = zip(strategies, role.rows, weights[role.mix].tolist(), strict=True)
            products += [(strategy, row, weight) for strategy, row, weight in terms if weight]
        constant = self.remainder(products)
        return None if constant is None else Gap(weights, constant)

    def remainder(self, products: Iterable[tuple[int, PayoffRow, float]]) -> float | None:
        """This form minus Σ weight * probability * slack, if that is a constant; or else None.

        Each of the `products` is a strategy's column, the row whose slack it takes, and a weight.

        Like terms cancel first, each by its own size, so that an outlier hides no other. What then
        remains may still vanish where the probabilities have their sums.
        """
        terms = self._merged(self._minus(products), _CANCELS)
        if not self._is_constant(terms):
            sizes = np.minimum(terms.sizes, _LARGEST_CANCELLATION * np.abs(terms.weights))
            terms = self._without_last_strategies(terms._replace(sizes=sizes))
            terms = self._without_last_strategies(terms.transposed())
            terms = self._merged(terms, _CANCELS_IN_SUMS)
        return float(terms.weights.sum()) if self._is_constant(terms) else None

    def _minus(self, products: Iterable[tuple[int, PayoffRow, float]]) -> _Terms:
        """This form's terms, then those of -weight * strategy * (value - payoff) for each."""
        left = [self.left]
        right = [self.right]
        weights = [self.weights]
        for strategy, row, weight in products:
            left.append(np.full(len(row.columns) + 2, strategy, np.int32))
            right += [row.columns, np.array([row.value.column, self.one])]
            weights += [
                weight * row.rounded_payoffs,
                np.array([-weight * row.value.sign, weight * float(row.constant)]),
            ]
        all_weights = np.concatenate(weights)
        return _Terms(np.concatenate(left), np.concatenate(right), all_weights, np.abs(all_weights))

    def _is_constant(self, merged: _Terms) -> bool:
        """`one` is the highest column, so it is on the left of the constant term alone."""
        return not (merged.left != self.one).any()

    def _merged(self, terms: _Terms, tolerance: float) -> _Terms:
        """One term for each product that does not cancel, with its lower column on the left."""
        width = self.one + 1
        keys = np.minimum(terms.left, terms.right).astype(np.int64) * width
        keys += np.maximum(terms.left, terms.right)
        if width**2 <= min(_MOST_DENSE, _MOST_CELLS_PER_TERM * len(keys)):
            products = np.arange(keys.max() + 1)
            places = keys
        else:
            products, places = np.unique(keys, return_inverse=True)
        sums = np.bincount(places, terms.weights)
        sizes = np.bincount(places, terms.sizes)
        remains = ~(np.abs(sums) <= tolerance * sizes)
        left, right = np.divmod(products[remains], width)
        return _Terms(left, right, sums[remains].astype(float), sizes[remains].astype(float))

    def _without_last_strategies(self, terms: _Terms) -> _Terms:
        """On the left, write each mix's last probability as its mass less the others."""
        reduction = self._reduction
        distinct, places = np.unique(terms.left, return_inverse=True)
        # What replaces each distinct column, as runs of columns and factors that begin at `starts`.
        columns: list[int] = []
        factors: list[float] = []
        starts = [0]
        for column in distinct.tolist():
            mix = reduction.mix_of[column]
            if mix != NO_MIX and column == reduction.strategies[mix][-1]:
                others = reduction.strategies[mix][:-1]
                columns += [self.one, *others]
                factors += [float(reduction.mixes[mix].mass), *[-1.0] * len(others)]
            else:
                columns.append(column)
                factors.append(1.0)
            starts.append(len(columns))
        chosen = runs(np.array(starts), places)
        counts = np.diff(starts)[places]
        multipliers = np.array(factors)[chosen]
        return _Terms(
            np.array(columns)[chosen],
            terms.right.repeat(counts),
            terms.weights.repeat(counts) * multipliers,
            terms.sizes.repeat(counts) * np.abs(multipliers),
        )

    def coefficients(self, ones: list[int], others: list[int]) -> Array:
        """The weights of the products of these columns with those, as a matrix."""
        return np.asarray(self._matrix[ones][:, others].toarray())

    def slopes(self, point: Array) -> Array:
        """The gradient at a point, which has an entry for each column and then a 1."""
        return np.asarray(self._matrix @ point)

    @cached_property
    def _matrix(self) -> Any:
        from scipy.sparse import csr_array  # Slow to import, and only shuffled rows need it.

        half = csr_array((self.weights, (self.left, self.right)), shape=(self.one + 1,) * 2)
        return half + half.T

    def partners(self) -> list[set[int]]:
        """For each mix, the mixes that it is multiplied by."""
        count = len(self._reduction.mixes)
        ones = self._reduction.mix_of[self.left]
        others = self._reduction.mix_of[self.right]
        are_mixes = (ones != NO_MIX) & (others != NO_MIX)
        partners: list[set[int]] = [set() for _ in range(count)]
        for key in np.unique(ones[are_mixes] * count + others[are_mixes]).tolist():
            one, other = divmod(key, count)
            partners[one].add(other)
            partners[other].add(one)
        return partners
