"""Reduce a model to probabilities, values, and linear rows on them.

Whatever an equality defines is substituted, so a slack turns back into an inequality and a payoff
variable into its sum. The definitions are kept, to give those variables their values afterwards.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from heapq import heapify, heappop, heappush
from math import inf
from typing import Any

import numpy as np
from pyomo.core.expr.relational_expr import EqualityExpression
from pyomo.core.expr.visitor import identify_variables

from ..exact.rationals import exact
from ..game.errors import GameError
from ..models.polynomials import Polynomial
from ..runtime.arrays import Array
from ..runtime.clock import tick
from .simplices import Simplex, find_simplices, implied_floors
from .statement import Goal, Quadratic, Row, Statement, merged, plus, times

CONSTANT = -1


class NormalForm:
    """`rows` and `quadratics` hold no defined variable. `owner` is a column's simplex, or -1."""

    def __init__(self, statement: Statement) -> None:
        self.statement, self.variables = statement, list(statement.variables)
        self.simplices = find_simplices(statement)
        sums = {id(simplex.row) for simplex in self.simplices}
        self.rows = [side for row in statement.rows if id(row) not in sums for side in _sides(row)]
        self.quadratics = list(statement.quadratics)
        # In the order in which their values can be computed from the last to the first.
        self.definitions: dict[int, dict[int, Any]] = {}
        self.quadratic_definitions: dict[int, Polynomial] = {}
        self.reports = self._nonlinear_reports()
        self._probabilities = {column for simplex in self.simplices for column in simplex.columns}
        self._rows_of: dict[int, list[Row]] = defaultdict(list)
        for row in self.rows:
            for column in self.others_in(row):
                self._rows_of[column].append(row)
        if self.quadratics:
            self._substitute_products()
        self._substitute_equalities()
        self._add_shares()
        self.quadratics = [replace(each, body=self.reduced(each.body)) for each in self.quadratics]
        self.owner = np.full(len(self.variables), -1)
        for number, simplex in enumerate(self.simplices):
            self.owner[simplex.columns] = number

    @cached_property
    def probes(self) -> Array:
        """Two random points at which each simplex has its sum, with a last entry of 1."""
        points = np.random.default_rng(0).standard_normal((2, len(self.variables) + 1))
        points[:, -1] = 1.0
        for simplex in self.simplices:
            *others, last = simplex.columns
            points[:, last] = float(simplex.mass) - points[:, others].sum(axis=1)
        return points

    def others_in(self, row: Row) -> set[int]:
        """The row's columns that are no probabilities."""
        return row.terms.keys() - self._probabilities

    def goal(self, goal: Goal) -> Goal:
        return replace(goal, body=self.reduced(goal.body))

    def reduced(self, body: Polynomial) -> Polynomial:
        """The polynomial without defined variables. Like terms stay apart, to show their sizes."""
        for _ in range(len(self.definitions) + len(self.quadratic_definitions)):
            if body.variables().isdisjoint(self.definitions.keys() | self.quadratic_definitions):
                break
            old, body = body, Polynomial(body.constant)
            for column, coefficient in zip(old.columns, old.coefficients, strict=True):
                body.add(self._polynomial(column), coefficient)
            for left, right, weight in zip(old.left, old.right, old.weights, strict=True):
                body.add_product(self._polynomial(left), self._polynomial(right), weight)
        return body

    def exact_terms(self, body: Polynomial) -> dict[int, Any] | None:
        """A linear polynomial's terms and its CONSTANT, substituted without rounding."""
        if not body.variables().isdisjoint(self.quadratic_definitions) or any(body.weights):
            return None
        terms = merged(body) | {CONSTANT: body.constant}
        for column, definition in self.definitions.items():
            if column in terms:
                _add_multiple(terms, terms.pop(column), definition)
        return terms

    def _polynomial(self, column: int) -> Polynomial:
        if column in self.quadratic_definitions:
            return self.quadratic_definitions[column]
        return polynomial_of(self.definitions.get(column, {column: 1.0}))

    def _is_free(self, column: int) -> bool:
        variable = self.variables[column]
        return column not in self._probabilities and variable.is_continuous() and not variable.fixed

    def _nonlinear_reports(self) -> list[tuple[Any, Any]]:
        """Variables that are set equal to any expression, and that nothing else depends on."""
        statement, reports = self.statement, []
        if not statement.others:
            return []
        bodies = [row.body for row in statement.quadratics]
        bodies += [goal.body for goal in statement.goals]
        columns = set().union(
            *(row.terms for row in statement.rows), *map(Polynomial.variables, bodies)
        )
        taken = {id(statement.variables[column]) for column in columns}
        for constraint in statement.others:
            is_equation = isinstance(getattr(constraint, "expr", None), EqualityExpression)
            for lone, rest in (
                [constraint.expr.args, constraint.expr.args[::-1]] if is_equation else ()
            ):
                is_variable = getattr(lone, "is_variable_type", bool)()
                if (
                    is_variable
                    and id(lone) not in taken
                    and lone.is_continuous()
                    and not lone.fixed
                ):
                    inputs = {id(each) for each in identify_variables(rest, include_fixed=False)}
                    if lone.bounds == (None, None) and inputs <= taken:
                        reports.append((lone, rest))
                        taken.add(id(lone))
                        break
            else:
                raise not_linear(constraint)
        return reports

    def _substitute_products(self) -> None:
        """A variable that stands for a quadratic expression, as in ``z == Φ`` or ``z <= Φ``."""
        factors = set().union(*({*each.left, *each.right} for each in self._bodies()))
        waiting = list(self.quadratics)
        for quadratic in waiting:  # A row joins the list once at most.
            terms = merged(quadratic.body)
            # A value is in many rows, and the variable that an expression is given to in few.
            column = min(
                (
                    each
                    for each in terms
                    if self._is_free(each)
                    and each not in factors
                    and each not in self.quadratic_definitions
                ),
                key=lambda each: len(self._rows_of[each]),
                default=None,
            )
            if column is None or not self._stands_for(column, quadratic):
                continue
            limit = quadratic.lower if quadratic.lower > -inf else quadratic.upper
            entry, definition = float(terms[column]), Polynomial(limit / float(terms[column]))
            rest = replace(quadratic.body, columns=[], coefficients=[])
            rest.add(polynomial_of({each: terms[each] for each in terms if each != column}), 1.0)
            definition.add(rest, -1 / entry)
            self.quadratic_definitions[column] = definition
            self.quadratics.remove(quadratic)
            for row in [*self._rows_of.pop(column), *self._bounds_on(column)]:
                self._drop(row)
                limits = float(row.lower), float(row.upper)
                waiting.append(Quadratic(row.source, polynomial_of(row.terms), *limits))
                self.quadratics.append(waiting[-1])

    def _bodies(self) -> list[Polynomial]:
        goals = [goal.body for goal in self.statement.goals]
        return [row.body for row in self.quadratics] + goals

    def _stands_for(self, column: int, quadratic: Quadratic) -> bool:
        rows = self._rows_of[column]
        if quadratic.lower == quadratic.upper:
            return not any(row.terms.keys() & self._probabilities for row in rows) and len(rows) < 2
        pull = sum(goal.sense * merged(goal.body).get(column, 0) for goal in self.statement.goals)
        pull *= merged(quadratic.body)[column]
        return (
            not rows
            and pull != 0
            and (quadratic.lower == -inf if pull > 0 else quadratic.upper == inf)
        )

    def _drop(self, row: Row) -> None:
        for column in self.others_in(row):
            self._rows_of[column] = [each for each in self._rows_of[column] if each is not row]
        self.rows = [each for each in self.rows if each is not row]

    def _bounds_on(self, column: int) -> list[Row]:
        lower, upper = self.statement.floors[column], self.statement.ceilings[column]
        return _sides(Row(self.variables[column], {column: 1.0}, float(lower), float(upper)))

    def _rarity(self, column: int) -> tuple[Any, ...]:
        """A slack is bounded and in one equality, a payoff in few rows, and a value in many."""
        rows = self._rows_of[column]
        equalities = sum(row.lower == row.upper for row in rows)
        return equalities, len(rows), not self._bounds_on(column), -column

    def _is_value(self, column: int) -> bool:
        """Whether several rows hold it above, or below, expressions in probabilities alone."""
        sides = [
            (row.terms[column] > 0) == (row.upper == inf)
            for row in self._rows_of[column]
            if (row.upper == inf) != (row.lower == -inf) and len(self.others_in(row)) == 1
        ]
        return max(sides.count(True), sides.count(False)) >= 2

    def _substitute_equalities(self) -> None:
        waiting = [
            (self._rarity(column), column)
            for column in list(self._rows_of)
            if self._is_free(column)
        ]
        heapify(waiting)
        spent: set[int] = set()
        while waiting:  # A column comes back only when it has lost a row.
            tick()
            rarity, column = heappop(waiting)
            if rarity != self._rarity(column) or not rarity[0] or self._is_value(column):
                continue
            row = next(row for row in self._rows_of[column] if row.lower == row.upper)
            spent.add(id(row))
            factor = -1 / exact(row.terms[column])
            definition = {
                each: times(factor, entry) for each, entry in row.terms.items() if each != column
            }
            neighbours = self.others_in(row) - {column}
            for other in neighbours:
                self._rows_of[other].remove(row)
            bounds = self._bounds_on(column)
            self.rows += bounds
            rows = [each for each in self._rows_of[column] if each is not row]
            self._define(
                column, definition | {CONSTANT: times(-factor, row.upper)}, rows + bounds, row
            )
            for other in filter(self._is_free, neighbours):
                heappush(waiting, (self._rarity(other), other))
        self.rows = [row for row in self.rows if id(row) not in spent]
        for column in np.flatnonzero(np.isfinite(self.statement.fixed)).tolist():
            rows = self._rows_of[column]
            is_value = any(
                self.others_in(row) == {column} and row.lower != row.upper for row in rows
            )
            if column not in self._probabilities and not (is_value and self._is_value(column)):
                self._define(column, {CONSTANT: float(self.statement.fixed[column])}, rows)

    def _define(
        self, column: int, definition: dict[int, Any], rows: Iterable[Row], by: Row | None = None
    ) -> None:
        for row in rows:
            before = self.others_in(row)
            _add_multiple(row.terms, row.terms.pop(column), definition)
            shift = -row.terms.pop(CONSTANT, 0)
            row.lower, row.upper = plus(row.lower, shift), plus(row.upper, shift)
            row.tags = [*row.tags, self.variables[column], *([by.source, *by.tags] if by else ())]
            for other in self.others_in(row) - before:
                self._rows_of[other].append(row)
            for other in before - self.others_in(row) - {column}:
                self._rows_of[other].remove(row)
        self.definitions[column], self._rows_of[column] = definition, []

    def _add_shares(self) -> None:
        """A variable from 0 to 1, in a row beside another, may be a player's p."""
        candidates = [column for column, rows in self._rows_of.items() if rows]
        rows = [row for column in candidates for row in self._rows_of[column]]
        if len(set(rows)) == len(rows):
            return
        statement = self.statement
        in_unit = (implied_floors(statement) == 0) & (implied_floors(statement, -1) == -1)
        in_unit |= (statement.floors == 0) & (statement.ceilings == 1)
        factors = set().union(
            *({*each.left, *each.right} for each in map(self.reduced, self._bodies()))
        )
        shares = [column for column in candidates if in_unit[column]]
        for column in shares:
            is_mixed = self.variables[column].is_continuous() or column in factors
            if is_mixed and not self._is_bounded_value(column, shares):
                self.simplices.append(Simplex(None, [column, len(self.variables)]))
                self.variables.append(None)
        self._probabilities.update(
            column for simplex in self.simplices for column in simplex.columns
        )
        self.simplices.sort(key=lambda simplex: simplex.columns[0])

    def _is_bounded_value(self, column: int, shares: list[int]) -> bool:
        """Among payoffs from 0 to 1, a value has a share's bounds. It shares no row with one."""
        rows = [row for row in self._rows_of[column] if len(row.terms) > 1]
        return self._is_value(column) or not any(
            self.others_in(row).difference(shares) for row in rows
        )


def _sides(row: Row) -> list[Row]:
    """An equality as it is, and any other row as an inequality for each limit that it has."""
    if row.lower == row.upper or (row.lower == -inf) != (row.upper == inf):
        return [row]
    both = replace(row, terms=dict(row.terms), upper=inf), replace(row, lower=-inf)
    return list(both) if row.upper < inf else []


def polynomial_of(terms: dict[int, Any]) -> Polynomial:
    columns = [column for column in terms if column != CONSTANT]
    return Polynomial(
        float(terms.get(CONSTANT, 0)), columns, [float(terms[each]) for each in columns]
    )


def _add_multiple(terms: dict[int, Any], factor: Any, other: dict[int, Any]) -> None:
    for column, entry in other.items():
        terms[column] = plus(terms.get(column, 0), times(factor, entry))
        if not terms[column]:
            del terms[column]


def not_linear(constraint: Any) -> GameError:
    return GameError(
        f"The constraint {constraint.name} is not linear, nor a probability times its strategy's "
        "slack. No hexa solver takes it; a general nonlinear solver may."
    )
