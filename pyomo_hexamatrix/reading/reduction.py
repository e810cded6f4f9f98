"""Reduce a model to probabilities, values, and conditions on them, for one guess at the mixes.

Whatever an equation defines is substituted. So a slack turns back into an inequality, and a payoff
variable into its sum. Each step keeps the model's meaning. The definitions are kept, to give those
variables their values afterwards.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Hashable
from dataclasses import dataclass
from functools import cached_property
from heapq import heapify, heappop, heappush
from typing import Any

import numpy as np

from ..exact.rationals import reciprocal
from ..models.polynomials import CarefulPolynomial, Polynomial
from ..runtime.clock import tick
from .conditions import Affine, Origin, Quadratic, Row
from .labels import Index, index_of, is_listed, label_of, stem_of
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

    def __init__(self, statement: Statement, mixes: list[Mix], trusts_names: bool) -> None:
        """A variable that could be a value is not substituted. It could be one if two rows hold it
        from one side. With `trusts_names` one row will do, but only if its index is a player's.
        """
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
        self._stated_others = {origin: tuple(each) for origin, each in self.others.items()}
        self.definitions: dict[int, Definition] = {}
        self.quadratic_definitions: dict[int, Definition] = {}
        # Dicts serve as ordered sets here.
        self._rows_with: dict[int, dict[Origin, None]] = defaultdict(dict)
        for origin, others in self.others.items():
            for column in others:
                self._rows_with[column][origin] = None
        self._rewritten: set[Origin] = set()
        self._polynomials: dict[int, Polynomial] = {}
        self._families: dict[int, Hashable] = {}
        self._order: dict[int, int] = {}

        self._define_products()
        self._define_by_equations(trusts_names)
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
        """The same without any defined variable, to rounding. Like terms stay apart."""
        variables = body.variables() if self.definitions or self.quadratic_definitions else set()
        if not any(self.is_defined(column) for column in variables):
            return body
        total = CarefulPolynomial(body.constant)
        for column, coefficient in zip(body.columns, body.coefficients, strict=True):
            total.add(self._polynomial(column), coefficient)
        for left, right, weight in zip(body.left, body.right, body.weights, strict=True):
            tick()
            total.add_product(self._polynomial(left), self._polynomial(right), weight)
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
            column = min(stand_ins, key=self._likeness_to_a_value)
            products = Polynomial(left=body.left, right=body.right, weights=body.weights)
            definition = linear.solved_for(column).polynomial()
            definition.add(products, -reciprocal(linear.terms[column]))
            self.quadratic_definitions[column] = Definition(quadratic.origin, definition)
            for row in self.rows_with(column):
                self._remove(row)
                self.quadratics.append(
                    Quadratic(row.origin, row.body.polynomial(), row.is_equation)
                )
        self.quadratics, self._polynomials = left_over, {}

    def _likeness_to_a_value(self, column: int) -> tuple[Any, ...]:
        rows = [row for row in self.rows_with(column) if row.origin.kind == "constraint"]
        return len(rows), bool(self._label(column)), -column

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

    def _define_by_equations(self, trusts_names: bool) -> None:
        """Slacks and payoffs go first, since they are in few rows. Values then show, and stay."""
        if not any(row.is_equation for row in self.rows.values()):
            return
        held = {column for columns in self.others.values() for column in columns}
        namesakes = {column for column in held if self._label(column) in self._strategies_by_label}
        labels = set(map(self._label, namesakes))
        are_named = all(not labels.isdisjoint(mix.labels()) for mix in self.mixes)

        def could_be_value(column: int) -> bool:
            if not trusts_names:
                return self._one_sided_rows(column) >= 2
            return (column in namesakes or not are_named) and self._one_sided_rows(column) >= 1

        self._eliminate(self._in_turn(namesakes), could_be_value)

    def define_the_rest(self, values: Container[int]) -> None:
        """Once the values are known, also substitute what was kept in case it was one."""
        self._eliminate(self._in_turn(set()), values.__contains__)

    def _in_turn(self, namesakes: set[int]) -> list[int]:
        """The variables in equations, from those that are in the fewest rows to likely values.

        A side constraint adds rows to a few variables. So each goes by the plainest of its family.
        """
        equations = (origin for origin, row in self.rows.items() if row.is_equation)
        columns = set().union(*map(self.others.__getitem__, equations))
        uses = {column: sum(map(self._is_structural, self.rows_with(column))) for column in columns}
        fewest_uses: dict[Hashable, int] = {}
        for column in sorted(columns, key=uses.__getitem__):
            fewest_uses.setdefault(self._family(column), uses[column])

        def turn(column: int) -> tuple[Any, ...]:
            has_floor = 0 in self.statement.ranges[column]
            fewest = fewest_uses[self._family(column)]
            return column in namesakes, fewest, not has_floor, uses[column], -column

        return sorted(columns, key=turn)

    def _eliminate(self, columns: list[int], is_kept: Callable[[int], bool]) -> None:
        # For each family, the shape of the equation that defined its first member.
        precedents: dict[Hashable, Hashable] = {}
        for column in columns:
            tick()
            if is_kept(column) or self._is_switch(column):
                continue
            family = self._family(column)
            if equation := self._defining_equation(column, precedents.get(family)):
                precedents.setdefault(family, self._shape(equation))
                self._define(column, equation)

    @cached_property
    def _strategies_by_label(self) -> dict[Index, list[int]]:
        pairs = zip(self.mixes, self.strategies, strict=True)
        return {label: columns for mix, columns in pairs for label in mix.labels()}

    def _label(self, column: int) -> Index:
        variable = self.statement.variables[column]
        return label_of([variable], index_of(variable))

    def _is_structural(self, row: Row) -> bool:
        """Whether it is neither a bound nor a big-M row, which any kind of variable may have."""
        has_integer = not self.statement.integers.isdisjoint(self.others[row.origin])
        return not row.is_limit and (row.is_equation or not has_integer)

    def _family(self, column: int) -> Hashable:
        if column not in self._families:
            self._families[column] = stem_of(self.statement.variables[column])
        return self._families[column]

    def _shape(self, row: Row) -> Hashable:
        """How many variables of each family the row held as it was typed, but for probabilities."""
        return frozenset(Counter(map(self._family, self._stated_others[row.origin])).items())

    def _one_sided_rows(self, column: int) -> int:
        """How many constraints hold it above sums of probabilities, or below, whichever is more."""
        variable = self.statement.variables[column]
        sides = Counter(
            row.body.terms[column] > 0
            for row in self.rows_with(column)
            if not row.is_equation
            and len(self.others[row.origin]) == 1
            and row.origin.source is not variable
        )
        return max(sides.values(), default=0)

    def _is_switch(self, column: int) -> bool:
        """Whether it is a binary that caps one probability, as in a big-M model."""
        return self.statement.variables[column].is_integer() and any(
            not row.is_equation and len(row.body.terms) == 2 and len(self.others[row.origin]) == 1
            for row in self.rows_with(column)
        )

    def _defining_equation(self, column: int, precedent: Hashable) -> Row | None:
        """Of several, the one that looks least like a side constraint."""
        equations = [row for row in self.rows_with(column) if row.is_equation]
        if len(equations) < 2:
            return next(iter(equations), None)
        variable = self.statement.variables[column]
        could_be_slack = 0 in self.statement.ranges[column]
        fixings = [row for row in equations if row.origin.source is variable]
        if fixings and precedent is None and not (could_be_slack and len(equations) == 2):
            return fixings[0]

        own_probabilities = set(self._strategies_by_label.get(self._label(column)[:-1], ()))

        def fitness(row: Row) -> tuple[Any, ...]:
            others = self.others[row.origin]
            families = list(map(self._family, self._stated_others[row.origin]))
            source = row.origin.source
            return (
                row.origin.kind == "constraint",
                index_of(source) == index_of(variable) != () and not is_listed(source),
                own_probabilities.isdisjoint(row.body.terms),
                self._shape(row) == precedent,
                families.count(self._family(column)) == 1,
                any(self._label(each) == self._label(column)[:-1] != () for each in others),
                # A slack's equation holds a value, and a payoff's holds only probabilities.
                (len(others) > 1) == could_be_slack,
                len(row.body.terms),
            )

        return max(equations, key=fitness)

    def _define(self, column: int, equation: Row) -> None:
        definition = equation.body.solved_for(column)
        self.definitions[column] = Definition(equation.origin, definition)
        self._order[column] = len(self._order)
        self._polynomials = {}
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
