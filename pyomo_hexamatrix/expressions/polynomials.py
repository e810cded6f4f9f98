"""Polynomials of degree two at most, over numbered variables.

The kinds differ only in their arithmetic, which each gives as `plus`, `times`, `reciprocal` and
`scaled`. The more exact, the slower:

`Polynomial`                        floats, for a backend
`CarefulPolynomial`                 exact constants, and coefficients that are right to rounding
`ExactPolynomial`                   nothing rounded, for the numbers on which verdicts rest
`formulas.ParametricPolynomial`     nothing rounded, and the numbers follow mutable Params
"""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isfinite
from typing import Any, ClassVar

import numpy as np

from ..exact import rationals

FLOATS = frozenset({float, np.float64})
# Floats hold every integer up to this one.
LARGEST_WHOLE_FLOAT = 2**53
# Fewer coefficients than this are multiplied faster one by one than as an array.
_MANY_COEFFICIENTS = 24


class NotFiniteError(ValueError):
    """The expression holds NaN or infinity."""


def as_number(number: Any) -> Any:
    """A float that stands for the number; or a Fraction, for one that a float would round."""
    if not isfinite(number):
        raise NotFiniteError
    if type(number) in FLOATS or isinstance(number, np.floating):
        return float(number)
    if type(number) is int and abs(number) < LARGEST_WHOLE_FLOAT:
        return float(number)
    return rationals.exact(number)


class DegreeError(Exception):
    """The expression is no polynomial of degree two at most."""


@dataclass(slots=True)
class Polynomial:
    """``constant + Σ coefficients * z[columns] + Σ weights * z[left] * z[right]``, in floats.

    Like terms are not merged, so a column or a product may occur more than once. `allowance` is how
    far the constant may be from what the user meant, because some of its terms are computed floats.
    It is the sum of their `rationals.rounding_allowance`, each times the size of its factor.
    """

    constant: Any = 0.0
    columns: list[int] = field(default_factory=list)
    coefficients: list[Any] = field(default_factory=list)
    left: list[int] = field(default_factory=list)
    right: list[int] = field(default_factory=list)
    weights: list[Any] = field(default_factory=list)
    allowance: float = 0.0

    plus: ClassVar[Any] = staticmethod(operator.add)
    times: ClassVar[Any] = staticmethod(operator.mul)

    @staticmethod
    def reciprocal(number: Any) -> Any:
        return 1 / number

    @staticmethod
    def scaled(numbers: Sequence[Any], factor: Any) -> Sequence[Any]:
        """Each number times the factor. The result may be `numbers` itself."""
        return numbers if factor == 1 else [factor * number for number in numbers]

    @property
    def is_constant(self) -> bool:
        return not self.columns and not self.weights

    def variables(self) -> set[int]:
        return {*self.columns, *self.left, *self.right}

    def factors(self) -> set[int]:
        """The variables that are multiplied by a variable."""
        return {*self.left, *self.right}

    def merge_linear_terms(self) -> None:
        """Leave one linear term for each column, even if that is 0."""
        if len(set(self.columns)) == len(self.columns):
            return
        merged: dict[int, Any] = {}
        for column, coefficient in zip(self.columns, self.coefficients, strict=True):
            merged[column] = self.plus(merged.get(column, 0.0), coefficient)
        self.columns = list(merged)
        self.coefficients = list(merged.values())

    def add_constant(self, number: Any, factor: Any) -> None:
        """Add ``factor * number``."""
        self.constant += factor * number

    def add(self, other: "Polynomial", factor: Any) -> None:
        """Add ``factor * other``."""
        if other.constant or other.allowance:
            self.constant = self.plus(self.constant, self.times(factor, other.constant))
            self.allowance += abs(factor) * other.allowance
        self.columns += other.columns
        self.coefficients += self.scaled(other.coefficients, factor)
        if other.weights:
            self.left += other.left
            self.right += other.right
            self.weights += self.scaled(other.weights, factor)

    def add_product(self, one: "Polynomial", other: "Polynomial", factor: Any) -> None:
        """Add ``factor * one * other``, or raise DegreeError."""
        if other.is_constant:
            one, other = other, one
        if one.is_constant:
            self.add(other, self.times(factor, one.constant))
            if one.allowance:
                self.allowance += abs(factor) * abs(other.constant) * one.allowance
            return
        if one.weights or other.weights:
            raise DegreeError
        # With one = a + p and other = b + q, for constants a and b, add p q + a other + b p.
        for column, coefficient in zip(one.columns, one.coefficients, strict=True):
            self.left += [column] * len(other.columns)
            self.right += other.columns
            self.weights += self.scaled(other.coefficients, self.times(factor, coefficient))
        if one.constant:
            self.add(other, self.times(factor, one.constant))
        if other.constant:
            self.columns += one.columns
            self.coefficients += self.scaled(one.coefficients, self.times(factor, other.constant))


class CarefulPolynomial(Polynomial):
    """The same with exact constants and factors. Only `scaled` works in floats.

    It only multiplies, so there is no cancellation, and each coefficient's relative error is that
    of a few roundings.
    """

    __slots__ = ()

    plus = staticmethod(rationals.plus)
    times = staticmethod(rationals.times)

    @staticmethod
    def reciprocal(number: Any) -> Any:
        return rationals.reciprocal(number)

    @staticmethod
    def scaled(numbers: Sequence[Any], factor: Any) -> Sequence[Any]:
        return Polynomial.scaled(numbers, float(factor))

    def add_constant(self, number: Any, factor: Any) -> None:
        self.constant = rationals.plus(self.constant, rationals.times(factor, number))
        allowance = rationals.rounding_allowance(number)
        if allowance:
            self.allowance += abs(factor) * allowance


class ExactPolynomial(CarefulPolynomial):
    """The same with nothing rounded. A number that takes no arithmetic stays the user's float."""

    __slots__ = ()

    @staticmethod
    def scaled(numbers: Sequence[Any], factor: Any) -> Sequence[Any]:
        if abs(factor) == 1:
            return numbers if factor > 0 else list(map(operator.neg, numbers))
        if len(numbers) < _MANY_COEFFICIENTS:
            return [rationals.times(factor, number) for number in numbers]
        return list(rationals.array_product(rationals.as_array(numbers), factor).tolist())
