"""Reduce a model to probabilities, values, and conditions on them, for one guess at the mixes.

Whatever an equation defines is substituted. So a slack turns back into an inequality, and a payoff
variable into its sum. Each step keeps the model's meaning. The definitions are kept, to give those
variables their values afterwards.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from typing import Any

import numpy as np

from ..models.polynomials import Polynomial
from ..runtime.clock import tick
from .conditions import Affine, Origin, Quadratic, Row
from .labels import family_of, index_of, label_of
from .mixes import Mix
from .statement import Statement

NO_MIX = -1
# A payoff row's own tags come first. A row that sums many defined variables needs none of theirs.
_MOST_TAGS = 16


@dataclass(frozen=True, eq=False)
class Definition:
    """What a variable equals, and the equation that said so."""

    origin: Origin
    body: Any


class Reduction:
    """The model without its defined variables. The statement stays as it is.

    Attributes
    ----------
    strategies
        For each mix, a column per strategy. The 1 - p of a player has a column of its own, beyond
        the statement's, which no condition holds.
    mix_of
        The number of each column's mix, or NO_MIX. The last entry is for the constant term.
    rows, quadratics
        The conditions that are left. The mixes' sums and the defining equations are not among them.
    others
        For each row, its columns that are no probabilities.
    definitions
        The linear ones, in the order of elimination. Each holds only variables that were left then.
    quadratic_definitions
        Those of variables that stand for a product, as in ``z == Φ``.
    """

    def __init__(self, statement: Statement, mixes: list[Mix]) -> None:
        self.statement, self.mixes = statement, mixes
        self.strategies: list[list[int]] = []
        self.width = len(statement.variables)
        for mix in mixes:
            self.strategies.append([*mix.columns] if mix.total else [*mix.columns, self.width])
            self.width += mix.total is None
        self.mix_of = np.full(self.width + 1, NO_MIX)
        for number, columns in enumerate(self.strategies):
            self.mix_of[columns] = number
        self.probabilities = {column for columns in self.strategies for column in columns}

        sums = {mix.total for mix in mixes}
        self.rows = {row.origin: row for row in statement.rows if row not in sums}
        self.quadratics = list(statement.quadratics)
        self.others = {
            origin: row.body.terms.keys() - self.probabilities for origin, row in self.rows.items()
        }
        self.definitions: dict[int, Definition] = {}
        self.quadratic_definitions: dict[int, Definition] = {}
        # Dicts serve as ordered sets here.
        self._rows_with: dict[int, dict[Origin, None]] = defaultdict(dict)
        for origin, others in self.others.items():
            for column in others:
                self._rows_with[column][origin] = None
        self._rewritten: set[Origin] = set()
        self._polynomials: dict[int, Polynomial] = {}
        self._order: dict[int, int] = {}

        self._define_products()
        self._define_by_equations()
        self._order = {column: turn for turn, column in enumerate(self.definitions)}
        self.quadratics = [
            Quadratic(each.origin, self.reduced(each.body), each.is_equation)
            for each in self.quadratics
        ]

    def reduced_affine(self, body: Affine) -> Affine:
        """The same without the linearly defined variables, exactly."""
        body = body.copy()
        # A definition holds only later ones, so in this order each is substituted once.
        pending = [(self._order[column], column) for column in body.terms if column in self._order]
        heapify(pending)
        while pending:
            _, column = heappop(pending)
            if column in body.terms:
                definition = self.definitions[column].body
                body.substitute(column, definition)
                for later in definition.terms.keys() & self._order.keys():
                    heappush(pending, (self._order[later], later))
        return body

    def reduced(self, body: Polynomial) -> Polynomial:
        """The same without any defined variable, in floats. Like terms stay apart."""
        variables = body.variables() if self.definitions or self.quadratic_definitions else set()
        if not any(self.is_defined(column) for column in variables):
            return body
        total = Polynomial(float(body.constant))
        for column, coefficient in zip(body.columns, body.coefficients, strict=True):
            total.add(self._polynomial(column), float(coefficient))
        for left, right, weight in zip(body.left, body.right, body.weights, strict=True):
            tick()
            total.add_product(self._polynomial(left), self._polynomial(right), float(weight))
        return total

    def is_defined(self, column: int) -> bool:
        return column in self.definitions or column in self.quadratic_definitions

    def rows_with(self, column: int) -> list[Row]:
        """The rows that hold a variable which is no probability."""
        return [self.rows[origin] for origin in self._rows_with.get(column, ())]

    def _polynomial(self, column: int) -> Polynomial:
        if column not in self._polynomials:
            if column in self.quadratic_definitions:
                body = self.reduced(self.quadratic_definitions[column].body)
            else:
                body = self.reduced_affine(Affine({column: 1.0})).polynomial()
            self._polynomials[column] = body
        return self._polynomials[column]

    def _define_products(self) -> None:
        """Find the variables that stand for a quadratic expression. Their rows become quadratic."""
        if not self.quadratics:
            return
        bodies = [each.body for each in self.quadratics] + self.statement.objective_bodies
        factors = set().union(*(body.factors() for body in bodies))
        left_over = []
        for quadratic in self.quadratics:  # The list grows, but each row joins it once at most.
            tick()
            self._polynomials = {}
            body = self.reduced(quadratic.body)
            linear = Affine.of(body)
            stand_ins = [
                column
                for column in linear.terms.keys() - self.probabilities - factors
                if self._stands_for_product(column, linear.terms[column], quadratic.is_equation)
            ]
            if not stand_ins:
                left_over.append(quadratic)
                continue
            column = min(stand_ins, key=lambda each: (len(self._rows_with[each]), -each))
            products = Polynomial(left=body.left, right=body.right, weights=body.weights)
            definition = linear.solved_for(column).polynomial()
            definition.add(products, -1 / float(linear.terms[column]))
            self.quadratic_definitions[column] = Definition(quadratic.origin, definition)
            for row in self.rows_with(column):
                self._remove(row)
                self.quadratics.append(
                    Quadratic(row.origin, row.body.polynomial(), row.is_equation)
                )
        self.quadratics, self._polynomials = left_over, {}

    def _stands_for_product(self, column: int, entry: Any, is_equation: bool) -> bool:
        """A value is in many rows, or beside probabilities. A z is in one row at most."""
        variable = self.statement.variables[column]
        rows = [row for row in self.rows_with(column) if not row.is_limit]
        if variable.fixed or column in self.statement.integers or len(rows) > is_equation:
            return False
        if is_equation:
            return all(self.others[row.origin] == row.body.terms.keys() for row in rows) and all(
                row.is_equation or self._is_far_from_probabilities(row) for row in rows
            )
        # In ``z <= Φ``, the objective must push z against its limit.
        for objective, body in zip(
            self.statement.objectives, self.statement.objective_bodies, strict=True
        ):
            pull = Affine.of(body).terms.get(column, 0.0) * (-1 if objective.is_minimizing() else 1)
            return bool(pull * entry > 0)
        return False

    def _is_far_from_probabilities(self, row: Row) -> bool:
        """False for ``u <= v``, where an equation makes u a payoff. That v may be a value."""
        return not any(
            each.is_equation and each.origin.kind == "constraint"
            for column in self.others[row.origin]
            for each in self.rows_with(column)
        )

    def _define_by_equations(self) -> None:
        """Slacks and payoffs go first, since they are in few rows. Values then show, and stay."""
        variables = self.statement.variables
        labels = {label for mix in self.mixes for label in mix.labels()}
        lone_labels = [mix.labels() for mix in self.mixes if mix.size == 1]
        lone = {label for each in lone_labels for label in each}
        columns = {
            column
            for origin, row in self.rows.items()
            if row.is_equation
            for column in self.others[origin]
        }
        label_at = {c: label_of([variables[c]], index_of(variables[c])) for c in columns}

        def turn(column: int) -> tuple[Any, ...]:
            uses = sum(not row.is_limit for row in self.rows_with(column))
            has_floor = 0 in self.statement.ranges[column]
            return label_at[column] in labels, uses, not has_floor, -column

        for column in sorted(columns, key=turn):
            tick()
            # A one-strategy player's value has a single row, so only its name can tell it apart.
            may_be_lone = label_at[column] in lone or not all(lone_labels)
            if self._is_value(column, 1 if may_be_lone else 2) or self._is_switch(column):
                continue
            if (equation := self._defining_equation(column)) is not None:
                self._define(column, equation)

    def _is_value(self, column: int, rows_needed: int) -> bool:
        """Whether so many constraints hold it above, or below, sums of probabilities."""
        variable = self.statement.variables[column]
        sides = Counter(
            row.body.terms[column] > 0
            for row in self.rows_with(column)
            if not row.is_equation
            and len(self.others[row.origin]) == 1
            and row.origin.source is not variable
        )
        return max(sides.values(), default=0) >= rows_needed

    def _is_switch(self, column: int) -> bool:
        """Whether it is a binary that caps one probability, as in a big-M model."""
        return self.statement.variables[column].is_integer() and any(
            not row.is_equation and len(row.body.terms) == 2 and len(self.others[row.origin]) == 1
            for row in self.rows_with(column)
        )

    def _defining_equation(self, column: int) -> Row | None:
        """Of several, the one that looks least like a side constraint."""
        equations = [row for row in self.rows_with(column) if row.is_equation]
        if len(equations) < 2:
            return next(iter(equations), None)
        variables = self.statement.variables
        variable, family = variables[column], family_of(variables[column])
        fixings = [row for row in equations if row.origin.source is variable]
        could_be_slack = len(equations) == 2 and 0 in self.statement.ranges[column]
        if fixings and not could_be_slack:
            return fixings[0]

        def fitness(row: Row) -> tuple[Any, ...]:
            others = self.others[row.origin]
            siblings = sum(family_of(variables[each]) == family for each in others)
            has_its_index = index_of(row.origin.source) == index_of(variable)
            probabilities = len(row.body.terms) - len(others)
            is_fixing = row.origin.source is variable
            return not is_fixing, -siblings, has_its_index, probabilities, len(others)

        return max(equations, key=fitness)

    def _define(self, column: int, equation: Row) -> None:
        definition = equation.body.solved_for(column)
        self.definitions[column] = Definition(equation.origin, definition)
        brought_in = self.others[equation.origin] - {column}
        tags = (self.statement.variables[column], equation.origin.source, *equation.tags)
        self._remove(equation)
        for row in self.rows_with(column):
            origin = row.origin
            if origin not in self._rewritten:
                row = self.rows[origin] = Row(origin, row.body.copy(), row.is_equation, row.tags)
                self._rewritten.add(origin)
            row.body.substitute(column, definition)
            if len(row.tags) < _MOST_TAGS:
                row.tags += tags
            for other in (column, *brought_in):
                if other in row.body.terms:
                    self.others[origin].add(other)
                    self._rows_with[other][origin] = None
                else:
                    self.others[origin].discard(other)
                    self._rows_with[other].pop(origin, None)

    def _remove(self, row: Row) -> None:
        del self.rows[row.origin]
        for column in self.others.pop(row.origin):
            del self._rows_with[column][row.origin]
