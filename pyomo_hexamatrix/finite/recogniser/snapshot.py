"""A model's statement at the Params' present values, in the form that the recogniser works on."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Any

from pyomo import core as pyo

from ...exact.rationals import exact, plus
from ...expressions.formulas import all_current, current
from ...expressions.polynomials import CarefulPolynomial, ExactPolynomial, Polynomial
from ...game.errors import GameError
from ...reading.components import deactivated_conditions, sense_of
from ...reading.conditions import Affine, Complement, Origin, QuadraticRow, Row
from ...reading.statement import Statement


class Snapshot:
    """The attributes are a `Statement`'s, but hold no formula and no Complementarity.

    Such a condition becomes two rows, and an equation that the product of their slacks is 0. If one
    has another form, it is the `misfit`, and the model is no finite game.
    """

    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self._has_formulas = not statement.expander.formulas.is_empty
        self.objectives = statement.objectives
        self.variables = statement.variables
        self.nonlinear = statement.nonlinear
        self.used = set(statement.used)
        self.integers = set(statement.integers)
        self.objective_bodies = statement.objective_bodies
        self.unfolded = list(map(present_polynomial, statement.unfolded))
        self.quadratics = [
            replace(each, body=present_polynomial(each.body)) for each in statement.quadratics
        ]
        if self._has_formulas:
            self.objective_bodies = list(map(present_polynomial, self.objective_bodies))
        self.misfit: Any = None
        self.rows: list[Row] = []
        self._ranges: dict[int, tuple[Any, Any]] | None = None
        self._add_rows([row for row in statement.rows if row.origin.kind == "constraint"])
        for complement in statement.complements:
            self._add_complement(complement)
        self._add_rows([row for row in statement.rows if row.origin.kind != "constraint"])

    def _add_rows(self, rows: list[Row]) -> None:
        if not self._has_formulas:
            self.rows += rows
            return
        for row in rows:
            row = replace(row, body=present_affine(row.body))
            if self.rows and _close_a_range(self.rows[-1], row):
                self.rows[-1] = replace(row, is_equation=True)
            else:
                self.rows.append(row)

    def _add_complement(self, complement: Complement) -> None:
        origin, first, second, is_equation = complement
        if is_equation:
            self.rows.append(Row(origin, present_affine(first.body), True, first.tags))
            return
        if first.limit_count != 1:
            self.misfit = self.misfit or origin.source
            return
        one, other = (
            Row(
                Origin("constraint", origin.source),
                present_affine(side.body).scaled(-1.0),
                False,
                side.tags,
            )
            for side in (first, second)
        )
        self.rows += one, other
        product = CarefulPolynomial()
        product.add_product(one.body.polynomial(), other.body.polynomial(), 1.0)
        self.quadratics.append(QuadraticRow(origin, product, True))

    def use(self, column: int) -> None:
        """Take in a variable that no active component holds, with its bounds and its domain."""
        self.used.add(column)
        self._ranges = None
        self._add_rows(self._statement.limits_of(column))
        if self.variables[column].is_integer() and not self.variables[column].fixed:
            self.integers.add(column)

    def folded_objective(self) -> Polynomial:
        """The objective's body, where a fixed variable that multiplies another is its value."""
        [body] = self.objective_bodies
        if any(self.variables[column].fixed for column in body.factors()):
            [objective] = self.objectives
            return present_polynomial(self._statement.objective_body(objective, folds=True))
        return body

    @cached_property
    def deactivated_objectives(self) -> list[Polynomial]:
        """The deactivated ones, as maximized. One that is Φ still tells which row is whose."""
        # Expanding one may bring in variables from outside the model. Such a one is no evidence.
        column_count = len(self.variables)
        bodies = []
        for objective in self._statement.model.component_data_objects(pyo.Objective):
            if objective.active:
                continue
            with suppress(GameError):
                typed = present_polynomial(self._statement.objective_body(objective))
                maximized = CarefulPolynomial()
                maximized.add(typed, float(sense_of(objective)))
                bodies.append(maximized)
        return [body for body in bodies if max(body.variables(), default=0) < column_count]

    @cached_property
    def deactivated(self) -> list[Any]:
        return deactivated_conditions(self._statement.model)

    @property
    def ranges(self) -> dict[int, tuple[Any, Any]]:
        """The least and greatest value of each column, by the inequalities that hold it alone."""
        if self._ranges is None:
            self._ranges = self._find_ranges()
        return self._ranges

    def _find_ranges(self) -> dict[int, tuple[Any, Any]]:
        ranges: dict[int, tuple[Any, Any]] = dict.fromkeys(range(len(self.variables)), (-inf, inf))
        for row in self.rows:
            if row.is_limit and not row.is_equation:
                [(column, entry)] = row.body.terms.items()
                limit = -exact(row.body.constant) / exact(entry) if row.body.constant else 0
                least, most = ranges[column]
                if entry > 0:
                    ranges[column] = least, min(most, limit)
                else:
                    ranges[column] = max(least, limit), most
        return ranges


def present_affine(body: Affine) -> Affine:
    """With each formula's present value, and without the terms that this makes 0."""
    numbers = all_current(list(body.terms.values()))
    terms = {column: each for column, each in zip(body.terms, numbers, strict=True) if each}
    return Affine(terms, current(body.constant), body.allowance)


def present_polynomial(body: Polynomial) -> Polynomial:
    """With each formula's present value."""
    return ExactPolynomial(
        current(body.constant),
        body.columns,
        all_current(body.coefficients),
        body.left,
        body.right,
        all_current(body.weights),
        body.allowance,
    )


def _close_a_range(floor: Row, ceiling: Row) -> bool:
    """Whether these are the two sides of a constraint whose limits are equal at present."""
    are_sides = floor.origin.source is ceiling.origin.source and floor.origin.kind == "constraint"
    return are_sides and not plus(floor.body.constant, ceiling.body.constant)
