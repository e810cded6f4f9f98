"""From a method's vector to a value for each of the model's variables, and back."""

from math import fsum

import numpy as np

from ...expressions.polynomials import Polynomial
from ...game.profiles import split
from ...reading.audit import ROUNDING, Estimate
from ...reading.definitions import DefinedVariable, defined_values
from ...runtime.arrays import Array
from .layout import Layout
from .side import SideConstraints
from .structure import Structure


class Loader:
    """Keeps only what loading needs, so that the model's many terms can go."""

    def __init__(
        self,
        structure: Structure,
        side: SideConstraints,
        layout: Layout,
        reports: list[DefinedVariable],
    ) -> None:
        reduction = structure.reduction
        self._variables = reduction.statement.variables
        self._ranges = reduction.statement.ranges
        self._mixes = reduction.mixes
        self._columns = layout.columns
        self._factors = np.array(layout.factors, float)
        self._isolated = side.isolated
        self._reports = reports
        self._indicators = [
            (each.binary, each.off, each.pair.strategy) for each in side.free_indicators
        ]
        # In an order in which each holds only variables that have their values.
        self._definitions = [
            (column, definition.body.polynomial())
            for column, definition in reversed(reduction.definitions.items())
            if column not in side.whole_definitions
        ]
        self._definitions += [
            (column, reduction.reduced(definition.body))
            for column, definition in reduction.quadratic_definitions.items()
        ]

    def present_profile(self) -> list[Array] | None:
        """The variables' values as a start. A player with none is indifferent; None if all are."""
        given = []
        for mix in self._mixes:
            values = [(variable.value or 0.0) / float(mix.mass) for variable in mix.members]
            if mix.sum_row is None:
                values.append(0.0 if mix.members[0].value is None else 1 - values[0])
            given += values
        if not any(given):
            return None
        profile = split([mix.size for mix in self._mixes], np.array(given))
        return [mix if mix.any() else np.full(len(mix), 1 / len(mix)) for mix in profile]

    def estimates(self, vector: Array, errors: Array) -> list[Estimate]:
        """Each variable's value, from a vector whose entries may be off by these errors."""
        # By column: a value, and its error.
        known = {column: (number, 0.0) for column, number in self._isolated.items()}
        numbers = (vector * self._factors).tolist()
        scaled_errors = np.abs(errors * self._factors).tolist()
        for column, number, error in zip(self._columns, numbers, scaled_errors, strict=True):
            known[column] = number, error
        for binary, off, strategy in self._indicators:
            probability, error = known[strategy]
            is_played = probability > error
            known[binary] = float(1 - off if is_played else off), 0.0
        for column, body in self._definitions:
            known[column] = _evaluated(body, known)
        estimates = [
            self._within_bounds(column, *known[column])
            for column in known
            if column < len(self._variables)  # The column of a 1 - p is no variable.
        ]
        return estimates + defined_values(self._reports, estimates)

    def _within_bounds(self, column: int, number: float, error: float) -> Estimate:
        """Rounding must not break a bound. Anything more is for the audit to find."""
        variable = self._variables[column]
        if variable.fixed:
            return Estimate(variable, variable.value, abs(number - variable.value) + error)
        least, most = self._ranges[column]
        clipped = float(min(max(number, least), most))
        return Estimate(variable, clipped, error + min(abs(clipped - number), error))


def _evaluated(body: Polynomial, known: dict[int, tuple[float, float]]) -> tuple[float, float]:
    """The polynomial's value, and how far the errors of its variables and rounding can move it."""
    terms = [float(body.constant)]
    error = 0.0
    for column, coefficient in zip(body.columns, body.coefficients, strict=True):
        number, its_error = known[column]
        terms.append(coefficient * number)
        error += abs(coefficient) * its_error
    for left, right, weight in zip(body.left, body.right, body.weights, strict=True):
        one, one_error = known[left]
        other, other_error = known[right]
        terms.append(weight * one * other)
        error += abs(weight) * (abs(one) * other_error + (abs(other) + other_error) * one_error)
    return fsum(terms), error + ROUNDING * sum(map(abs, terms))
