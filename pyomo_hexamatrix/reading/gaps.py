"""Recognise a *gap*: Σ weight * probability * slack, plus a constant.

Φ is one, however it is written or weighted, and so is a complementarity condition. A gap is its
constant at every equilibrium.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np

from ..models.polynomials import Polynomial
from ..runtime.arrays import Array, Indices
from .normal_form import NormalForm
from .roles import PayoffRow, Role

_EPSILON = np.finfo(float).eps
_MOST_DENSE = 1_000_000


@dataclass(frozen=True, eq=False)
class Gap:
    """A weight for each strategy, in the order of the players."""

    weights: Array
    constant: float


class Terms:
    """A polynomial as Σ weights * z[left] * z[right], where the last entry of z is 1."""

    def __init__(self, form: NormalForm, body: Polynomial) -> None:
        self._form, one = form, len(form.variables)
        count = len(body.weights) + len(body.columns) + 1
        self.left = np.fromiter(chain(body.left, body.columns, [one]), np.int32, count)
        self.right = np.fromiter(chain(body.right, repeat(one)), np.int32, count)
        self.weights = np.fromiter(
            chain(body.weights, body.coefficients, [body.constant]), float, count
        )

    @cached_property
    def beside_values(self) -> dict[int, dict[int, float]]:
        """For each column that is no probability, what multiplies it, by column."""
        owner, found = np.append(self._form.owner, 0), dict[int, dict[int, float]]()
        for ones, others in ((self.left, self.right), (self.right, self.left)):
            chosen = owner[ones] < 0
            for one, other, weight in zip(
                *(a[chosen].tolist() for a in (ones, others, self.weights)), strict=True
            ):
                factors = found.setdefault(one, {})
                factors[other] = factors.get(other, 0.0) + weight
        return found

    def weights_for(self, role: Role) -> Array:
        """What the weights of a player's strategies must be, going by its value."""
        factors, mass = self.beside_values.get(role.value.column, {}), float(role.simplex.mass)
        alone = factors.get(len(self._form.variables), 0.0) / mass
        weights = np.array([factors.get(column, 0.0) for column in role.simplex.columns])
        total = weights + alone
        return role.value.sign * np.where(np.abs(total) <= 8 * _EPSILON * abs(alone), 0.0, total)

    def as_gap(self, roles: list[Role]) -> Gap | None:
        weights = [self.weights_for(role) for role in roles]
        pairs = [
            (column, row, weight)
            for role, each in zip(roles, weights, strict=True)
            for column, row, weight in zip(
                role.simplex.columns, role.rows, each.tolist(), strict=True
            )
            if weight
        ]
        constant = self.remainder(pairs)
        return None if constant is None else Gap(np.concatenate(weights), constant)

    def remainder(self, pairs: list[tuple[int, PayoffRow, float]]) -> float | None:
        """What is left without Σ weight * probability * slack, if that is a constant.

        Like terms cancel first, each by its own size, so that an outlier hides no other. What then
        remains may still vanish where probabilities have their sums, which random points show.
        """
        one = len(self._form.variables)
        keys, weights = [_keys(self.left, self.right, one + 1)], [self.weights]
        for column, row, weight in pairs:
            keys.append(_keys(column, np.append(row.columns, (row.value.column, one)), one + 1))
            weights += [weight * row.entries, weight * np.array([-row.value.sign, row.constant])]
        left, right, sums, sizes = _merged(np.concatenate(keys), np.concatenate(weights), one + 1)
        heights, noise = [], 0.0
        for point in self._form.probes:
            products = point[left] * point[right]
            heights.append(float(sums @ products))
            noise += 16 * _EPSILON * float(sizes @ np.abs(products))
        if abs(heights[0] - heights[1]) > noise:
            return None
        return heights[0] if abs(heights[0]) > noise else 0.0

    def products(self, ones: list[int], others: list[int]) -> Array:
        """The coefficients of the products of these columns with those."""
        return np.asarray(self._matrix[ones][:, others].toarray())

    @cached_property
    def _matrix(self) -> Any:
        from scipy.sparse import csr_array

        half = csr_array(
            (self.weights, (self.left, self.right)), shape=(len(self._form.variables) + 1,) * 2
        )
        return half + half.T

    def partners(self) -> list[set[int]]:
        """For each simplex, those that it is multiplied by."""
        owner = np.append(self._form.owner, -1)
        partners: list[set[int]] = [set() for _ in self._form.simplices]
        for one, other in np.unique(owner[[self.left, self.right]], axis=1).T.tolist():
            if min(one, other) >= 0:
                partners[one].add(other)
                partners[other].add(one)
        return partners


def _keys(left: Any, right: Any, width: int) -> Any:
    """A number for each product, whichever way round it is."""
    return np.minimum(left, right, dtype=np.int64) * width + np.maximum(left, right)


def _merged(keys: Indices, weights: Array, width: int) -> tuple[Indices, Indices, Array, Array]:
    """The products whose weights do not cancel, with the sum and the size of those.

    What is left of two outliers is a real difference, so its size is not theirs.
    """
    is_dense = width**2 <= min(_MOST_DENSE, 8 * len(keys))
    names, places = (
        (np.arange(keys.max() + 1), keys) if is_dense else np.unique(keys, return_inverse=True)
    )
    sums, sizes = np.bincount(places, weights), np.bincount(places, np.abs(weights))
    left_over = np.abs(sums) > 4 * _EPSILON * sizes
    left, right = np.divmod(names[left_over], width)
    return (
        left,
        right,
        sums[left_over].astype(float),
        np.minimum(sizes, 1e6 * np.abs(sums))[left_over],
    )
