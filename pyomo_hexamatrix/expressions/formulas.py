"""Coefficients that follow a model's mutable Params, so that a change needs no new reading.

A *formula* is a Param's value, or an exact sum, product or reciprocal of numbers and earlier
formulas. Together they make an acyclic graph, as the cells of a spreadsheet do. `Formulas.refresh`
goes through it in order, and recomputes only what depends on a Param that has changed.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pyomo.core.expr.numvalue import value

from ..exact import rationals
from ..exact.rationals import Number
from .polynomials import ExactPolynomial, Polynomial, as_number


class Formula:
    """``operation(*arguments)``, which depends on Params.

    It is truthy even while its value is 0. So a test such as ``if not number`` drops only the terms
    that are 0 for all values of the Params.

    Attributes
    ----------
    formulas
        The graph that it belongs to.
    value, has_changed
        Its number, and whether the last refresh may have changed that.
    """

    __slots__ = ("_negative", "arguments", "formulas", "has_changed", "operation", "value")

    def __init__(
        self, formulas: "Formulas", operation: Callable[..., Number], *arguments: Any
    ) -> None:
        self.formulas = formulas
        self.operation = operation
        self.arguments = arguments
        self.value = operation(*map(current, arguments))
        self.has_changed = False
        self._negative: Formula | None = None

    def __neg__(self) -> "Formula":
        # Rows are negated often, and each new formula would slow every refresh.
        if self._negative is None:
            self._negative = self.formulas.derived(rationals.times, -1.0, self)
            self._negative._negative = self
        return self._negative

    def __abs__(self) -> float:
        return abs(float(self.value))


class Formulas:
    """All the formulas of one reading. Each comes after those that it depends on."""

    def __init__(self) -> None:
        self._of_parameters: dict[int, Formula] = {}
        self._derived: list[Formula] = []
        self._changed_parameters: list[Formula] = []
        self._is_on_tangents = False

    def of_parameter(self, parameter: Any) -> Formula:
        if id(parameter) not in self._of_parameters:
            self._of_parameters[id(parameter)] = Formula(self, _number_in, parameter)
        return self._of_parameters[id(parameter)]

    def derived(self, operation: Callable[..., Number], *arguments: Any) -> Formula:
        formula = Formula(self, operation, *arguments)
        self._derived.append(formula)
        return formula

    @property
    def is_empty(self) -> bool:
        return not self._of_parameters

    @property
    def is_current(self) -> bool:
        """Whether each Param still has the value that was last taken up."""
        for formula in self._of_parameters.values():
            number = _number_in(formula.arguments[0])
            if number != formula.value or type(number) is not type(formula.value):
                return False
        return True

    def derivatives(self, parameter: Any) -> dict[Formula, Number]:
        """The exact derivative in this Param of each formula that moves with it."""
        if id(parameter) not in self._of_parameters:
            return {}
        rates: dict[Formula, Number] = {self._of_parameters[id(parameter)]: 1.0}
        for formula in self._derived:
            moving = [rates.get(each) if type(each) is Formula else 0 for each in formula.arguments]
            if any(moving) and (rate := _chain_rule(formula, [each or 0.0 for each in moving])):
                rates[formula] = rate
        return rates

    @contextmanager
    def on_tangents(self, rates: dict[Formula, Number], step: Number) -> Iterator[None]:
        """Within the block, each formula is exactly ``value + step * rate``, and stays so."""
        values = {formula: formula.value for formula in rates}
        try:
            self._is_on_tangents = True
            for formula, rate in rates.items():
                formula.value = rationals.plus(formula.value, rationals.times(step, rate))
            yield
        finally:
            self._is_on_tangents = False
            for formula, number in values.items():
                formula.value = number

    def refresh(self) -> bool:
        """Take up the Params' present values, and return whether any has changed."""
        if self._is_on_tangents:
            return False
        for formula in self._changed_parameters:
            formula.has_changed = False
        # A Param that still holds the very same float has not changed. That is most of them.
        suspects = [
            formula
            for formula in self._of_parameters.values()
            if formula.arguments[0]._value is not formula.value
        ]
        self._changed_parameters = suspects
        for formula in suspects:
            number = _number_in(formula.arguments[0])
            # The type matters too: a float may stand for a simple fraction near it.
            formula.has_changed = number != formula.value or type(number) is not type(formula.value)
            formula.value = number
        for formula in self._derived:
            # An operation has one argument or two.
            arguments = formula.arguments
            formula.has_changed = _has_changed(arguments[0]) or _has_changed(arguments[-1])
            if formula.has_changed:
                formula.value = formula.operation(*map(current, arguments))
        return any(formula.has_changed for formula in suspects)


def current(number: Any) -> Any:
    """The present value of a formula; or anything else, as it is."""
    return number.value if type(number) is Formula else number


def all_current(numbers: Sequence[Any]) -> list[Number]:
    """`current` of each, without the cost of a call for each."""
    return [number.value if type(number) is Formula else number for number in numbers]


def _number_in(parameter: Any) -> Number:
    number: Number = as_number(value(parameter))
    return number


def _chain_rule(formula: Formula, rates: list[Number]) -> Number:
    """The formula's derivative, from those of its arguments."""
    times = rationals.times
    if formula.operation is rationals.plus:
        return rationals.plus(*rates)
    if formula.operation is rationals.reciprocal:
        return times(-rates[0], times(formula.value, formula.value))
    assert formula.operation is times
    one, other = map(current, formula.arguments)
    return rationals.plus(times(rates[0], other), times(one, rates[1]))


def _has_changed(number: Any) -> bool:
    return type(number) is Formula and number.has_changed


def _applied(operation: Callable[..., Number], *arguments: Any) -> Any:
    """The operation's result: a new formula if an argument is one, and otherwise a number."""
    for argument in arguments:
        if type(argument) is Formula:
            return argument.formulas.derived(operation, *arguments)
    return operation(*arguments)


class ParametricPolynomial(Polynomial):
    """A polynomial with nothing rounded, whose numbers may be formulas.

    Its arithmetic treats 0 and ±1 apart, so that they make no new formula.
    """

    __slots__ = ()

    @staticmethod
    def plus(one: Any, other: Any) -> Any:
        if not one or not other:
            return one or other
        return _applied(rationals.plus, one, other)

    @staticmethod
    def times(factor: Any, number: Any) -> Any:
        if factor in (1, -1):
            return number if factor == 1 else -number
        if number in (1, -1):
            return factor if number == 1 else -factor
        if not factor or not number:
            return 0.0
        return _applied(rationals.times, factor, number)

    @staticmethod
    def reciprocal(number: Any) -> Any:
        return _applied(rationals.reciprocal, number)

    @staticmethod
    def scaled(numbers: Sequence[Any], factor: Any) -> Sequence[Any]:
        if factor == 1:
            return numbers
        if numbers and numbers[0] == 1 and numbers.count(1) == len(numbers):
            return [factor] * len(numbers)
        if type(factor) is Formula or Formula in map(type, numbers):
            return [ParametricPolynomial.times(factor, number) for number in numbers]
        return ExactPolynomial.scaled(numbers, factor)

    def add_constant(self, number: Any, factor: Any) -> None:
        self.constant = self.plus(self.constant, self.times(factor, number))
        if allowance := rationals.rounding_allowance(current(number)):
            self.allowance += abs(factor) * allowance
