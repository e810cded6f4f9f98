"""A model with some variables substituted away, for one guess at the mixes.

Users state a game with helper variables: slacks, a variable per payoff, a variable equal to Φ.
Gaussian elimination removes them, so that a slack's floor of 0 turns back into the row
``payoff <= value``. This module does the substitutions, each of which keeps the model's meaning.
`elimination` chooses which to make. The definitions are kept, to give those variables their values
afterwards.
"""

from collections import defaultdict
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from typing import Any

import numpy as np

from ...exact.rationals import reciprocal
from ...expressions.polynomials import CarefulPolynomial, Polynomial
from ...reading.conditions import Affine, Origin, QuadraticRow, Row
from ...runtime.clock import tick
from .mixes import Mix
from .snapshot import Snapshot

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
    width
        The number of columns, with those.
    mix_of
        The number of each column's mix, or NO_MIX. It has one more entry, a NO_MIX at `width`,
        since `gaps` uses that column for the number 1.
    probabilities
        All the columns in `strategies`.
    rows, quadratics
        The conditions that are left. The mixes' sums and the defining equations are not among them.
    non_probabilities
        For each row, by its origin, the columns in it that are not probabilities.
    definitions
        The linear ones, in the order of elimination. Each holds only variables that were left then.
    quadratic_definitions
        Those of variables that stand for a product, as in ``z == Φ``.
    work
        How many terms have been substituted.
    """

    def __init__(self, statement: Snapshot, mixes: list[Mix]) -> None:
        self.statement = statement
        self.mixes = mixes
        self.strategies: list[list[int]] = []
        self.width = len(statement.variables)
        for mix in mixes:
            columns = list(mix.columns)
            if mix.sum_row is None:
                columns.append(self.width)
                self.width += 1
            self.strategies.append(columns)
        self.mix_of = np.full(self.width + 1, NO_MIX)
        for number, columns in enumerate(self.strategies):
            self.mix_of[columns] = number
        self.probabilities = {column for columns in self.strategies for column in columns}

        sums = {mix.sum_row for mix in mixes}
        self.rows = {row.origin: row for row in statement.rows if row not in sums}
        self.quadratics = list(statement.quadratics)
        self.non_probabilities = {
            origin: row.body.terms.keys() - self.probabilities for origin, row in self.rows.items()
        }
        self.definitions: dict[int, Definition] = {}
        self.quadratic_definitions: dict[int, Definition] = {}
        self.work = 0
        # The inverse of `non_probabilities`. Dicts serve as ordered sets here.
        self._rows_with: dict[int, dict[Origin, None]] = defaultdict(dict)
        for origin, others in self.non_probabilities.items():
            for column in others:
                self._rows_with[column][origin] = None
        # A row is shared with the statement until it is first changed.
        self._copied: set[Origin] = set()
        self._elimination_rank: dict[int, int] = {}
        # Each column in terms of the variables that are left. Any new definition empties this.
        self._expansions: dict[int, Polynomial] = {}

    def is_defined(self, column: int) -> bool:
        return column in self.definitions or column in self.quadratic_definitions

    def rows_with(self, column: int) -> list[Row]:
        """The rows that hold a variable which is no probability."""
        return [self.rows[origin] for origin in self._rows_with.get(column, ())]

    def reduced_affine(self, body: Affine) -> Affine:
        """A copy without the linearly defined variables, exactly."""
        body = body.copy()
        rank = self._elimination_rank
        # A definition holds only later ones, so in this order each is substituted once.
        pending = [(rank[column], column) for column in body.terms if column in rank]
        heapify(pending)
        while pending:
            _, column = heappop(pending)
            if column in body.terms:
                definition = self.definitions[column].body
                body.substitute(column, definition)
                for later in definition.terms.keys() & rank.keys():
                    heappush(pending, (rank[later], later))
        return body

    def reduced(self, body: Polynomial) -> Polynomial:
        """The polynomial without any defined variable, to rounding. Like terms stay apart."""
        if not self.definitions and not self.quadratic_definitions:
            return body
        if not any(map(self.is_defined, body.variables())):
            return body
        total = CarefulPolynomial(body.constant)
        for column, coefficient in zip(body.columns, body.coefficients, strict=True):
            total.add(self._expansion(column), coefficient)
        for left, right, weight in zip(body.left, body.right, body.weights, strict=True):
            tick()
            total.add_product(self._expansion(left), self._expansion(right), weight)
        return total

    def define(self, column: int, equation: Row) -> None:
        """Solve the equation for this variable, and substitute that in every other row."""
        definition = equation.body.solved_for(column)
        self.definitions[column] = Definition(equation.origin, definition)
        self._elimination_rank[column] = len(self._elimination_rank)
        self._expansions = {}
        brought_in = self.non_probabilities[equation.origin] - {column}
        tags = (self.statement.variables[column], equation.origin.source, *equation.tags)
        self._remove(equation)
        for row in map(self._own_copy, self.rows_with(column)):
            row.body.substitute(column, definition)
            self.work += len(definition.terms)
            if len(row.tags) < _MOST_TAGS:
                row.tags += tags
            for changed in (column, *brought_in):
                self._update_incidence(row, changed)

    def define_as_product(self, column: int, origin: Origin, body: Polynomial) -> None:
        """Solve ``body == 0`` for a variable that it holds only linearly.

        The variable's rows are linear no longer, and move to the end of `quadratics`.
        """
        linear = Affine.of(body)
        products = Polynomial(left=body.left, right=body.right, weights=body.weights)
        definition = linear.solved_for(column).polynomial()
        definition.add(products, -reciprocal(linear.terms[column]))
        self.quadratic_definitions[column] = Definition(origin, definition)
        self._expansions = {}
        for row in self.rows_with(column):
            self._remove(row)
            self.quadratics.append(QuadraticRow(row.origin, row.body.polynomial(), row.is_equation))

    def reduce_quadratics(self) -> None:
        """Substitute in the quadratic conditions too, which `define` leaves as they are."""
        self.quadratics = [
            QuadraticRow(quadratic.origin, self.reduced(quadratic.body), quadratic.is_equation)
            for quadratic in self.quadratics
        ]

    def _expansion(self, column: int) -> Polynomial:
        if column not in self._expansions:
            if column in self.quadratic_definitions:
                body = self.reduced(self.quadratic_definitions[column].body)
            else:
                body = self.reduced_affine(Affine({column: 1.0})).polynomial()
            self._expansions[column] = body
        return self._expansions[column]

    def _own_copy(self, row: Row) -> Row:
        if row.origin not in self._copied:
            self.rows[row.origin] = Row(row.origin, row.body.copy(), row.is_equation, row.tags)
            self._copied.add(row.origin)
        return self.rows[row.origin]

    def _update_incidence(self, row: Row, column: int) -> None:
        if column in row.body.terms:
            self.non_probabilities[row.origin].add(column)
            self._rows_with[column][row.origin] = None
        else:
            self.non_probabilities[row.origin].discard(column)
            self._rows_with[column].pop(row.origin, None)

    def _remove(self, row: Row) -> None:
        del self.rows[row.origin]
        for column in self.non_probabilities.pop(row.origin):
            del self._rows_with[column][row.origin]
