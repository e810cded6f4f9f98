"""How far a condition may be missed, because it holds the rounded value of an earlier answer.

An answer is exact, but the model gets its nearest float. So a variable that is *held* at that
float, by a fixing, an equation of its own or equal bounds, may break a row that the answer met. If
it is within e of the answer, a term a x is within |a| e of its value there. A row that is widened
by the sum of those errors therefore keeps every plan that it allowed at the answer.
"""

from fractions import Fraction
from math import prod, ulp
from typing import Any

from ..exact.rationals import exact, rounding_allowance
from ..expressions.formulas import current
from ..expressions.polynomials import Polynomial
from ..reading.conditions import Affine, Origin, Row
from ..reading.ownership import Ownership

# A fraction such as 1/3 is taken as typed within these limits, as `rounding_allowance` takes it.
_LARGEST_TYPED_DENOMINATOR = 1000
_LARGEST_TYPED_FRACTION = 1e9


class Allowances:
    """The allowance of each of a model's conditions. It is 0 where every number was typed."""

    def __init__(self, ownership: Ownership) -> None:
        self._ownership = ownership
        self._statement = ownership.statement
        self._errors: dict[int, Fraction] = {}
        # The constraint or variable that holds each free column. It is met exactly.
        self._holders: dict[int, Any] = {}
        for row in filter(self._holds_a_variable, self._statement.rows):
            [(column, entry)] = row.body.terms.items()
            if row.origin.kind == "fixing":
                self._errors[column] = _error_of(row.origin.source.value)
            elif error := _error_of_constant(row.body):
                self._errors[column] = error / abs(exact(current(entry)))
                self._holders[column] = row.origin.source

    def of(self, origin: Origin, body: Polynomial) -> Fraction:
        """A computed constant counts too, unless it limits a player's choice.

        There a player would spend the allowance, and its plan would show digits that nobody meant.
        """
        variables = self._statement.variables
        total = Fraction(0)
        limits_nobody = all(variables[column].fixed for column in body.variables())
        if limits_nobody or self._ownership.is_side_constraint(origin):
            total += _error_of_constant(body)
        for entry, column in zip(body.coefficients, body.columns, strict=True):
            if self._errors.get(column) and self._holders.get(column) is not origin.source:
                total += abs(exact(current(entry))) * self._errors[column]
        for weight, *columns in zip(body.weights, body.left, body.right, strict=True):
            if all(variables[column].fixed for column in columns):
                total += abs(exact(current(weight))) * self._error_of_product(columns)
        return total

    def _holds_a_variable(self, row: Row) -> bool:
        if not row.is_limit or self._ownership.is_side_constraint(row.origin):
            return False
        [(column, entry)] = row.body.terms.items()
        variable = self._statement.variables[column]
        if not current(entry) or not variable.is_continuous():
            return False
        if variable.fixed:
            return row.origin.kind == "fixing"
        return row.is_equation or (row.origin.kind == "bound" and variable.lb == variable.ub)

    def _error_of_product(self, columns: list[int]) -> Fraction:
        sizes = [abs(self._statement.fixed_value(column)) for column in columns]
        errors = [self._errors.get(column, 0) for column in columns]
        return Fraction(prod(map(sum, zip(sizes, errors, strict=True))) - prod(sizes))


def _error_of_constant(body: Affine | Polynomial) -> Fraction:
    return max(Fraction(body.allowance), _error_of(current(body.constant)))


def _error_of(number: Any) -> Fraction:
    """How far what a number stands for may be from the answer that was rounded to it.

    About one answer in a hundred prints in 14 digits by chance, and has no `rounding_allowance`.
    So from 13 digits on, a float is allowed at least its own rounding.
    """
    if not isinstance(number, float) or _is_short(number):
        return Fraction(0)
    own_rounding = abs(exact(number) - Fraction(number)) + Fraction(ulp(number)) / 2
    return max(own_rounding, Fraction(rounding_allowance(number)))


def _is_short(number: float) -> bool:
    """It prints in 12 digits, or is the nearest float to a fraction such as 1/3."""
    if float(f"{number:.12g}") == number:
        return True
    fraction = exact(number)
    is_simple = fraction.denominator <= _LARGEST_TYPED_DENOMINATOR
    return is_simple and float(fraction) == number and abs(number) < _LARGEST_TYPED_FRACTION
