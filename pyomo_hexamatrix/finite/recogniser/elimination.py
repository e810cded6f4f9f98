"""Choose which variables a `Reduction` substitutes away, and by which equations.

The aim is to be left with probabilities and values alone:

1. eliminate each variable that stands for a quadratic expression, such as z in ``z == Φ``;
2. eliminate each variable that is in an equation, from those in the fewest rows (slacks and
   payoffs) to those in the most, but keep any that looks like a player's value;
3. once the values are known, eliminate whatever else was kept in step 2.

The choices are heuristics. A poor one keeps the model's meaning, but may hide its game.
"""

from collections import Counter
from collections.abc import Callable, Container, Hashable
from functools import cached_property
from typing import Any, NamedTuple

from ...reading.components import sense_of
from ...reading.conditions import Affine, Row
from ...reading.labels import Index, index_of, is_listed, label_of_one, stem_of
from ...runtime.clock import tick
from .reduction import Reduction


class _Fitness(NamedTuple):
    """Signs that an equation defines a variable, and is no side constraint; the strongest first.

    A variable's *precedent* is the equation that defined the first variable with the same stem.
    """

    is_a_constraint: bool
    has_the_variables_index: bool
    lacks_the_players_own_probabilities: bool
    has_the_shape_of_its_precedent: bool
    lacks_variables_with_the_same_stem: bool
    holds_a_variable_named_for_the_player: bool
    suits_a_slack_or_payoff: bool
    term_count: int


class Eliminator:
    """Applies the steps above to a reduction from which nothing has been eliminated yet."""

    def __init__(self, reduction: Reduction) -> None:
        self.reduction = reduction
        self._statement = reduction.statement
        self._non_probabilities_as_typed = {
            origin: tuple(columns) for origin, columns in reduction.non_probabilities.items()
        }
        self._stems: dict[int, Hashable] = {}

    def eliminate_helpers(self, trusts_names: bool) -> None:
        """Steps 1 and 2.

        Step 2 keeps a variable that could be the v in rows ``payoff <= v``, or in rows
        ``cost >= v``. Without `trusts_names`, it takes two such rows. With it, one is enough; but
        if every player has a namesake, such as v[i] for x[i, k], only namesakes are kept.
        """
        self._eliminate_products()
        self._eliminate_by_equations(trusts_names)
        self.reduction.reduce_quadratics()

    def eliminate_all_but(self, values: Container[int]) -> None:
        """Step 3."""
        self._eliminate(self._in_order(namesakes=set()), values.__contains__)

    def _eliminate_products(self) -> None:
        reduction = self.reduction
        if not reduction.quadratics:
            return
        bodies = [quadratic.body for quadratic in reduction.quadratics]
        bodies += self._statement.objective_bodies
        factors = set().union(*(body.factors() for body in bodies))
        left_over = []
        for quadratic in reduction.quadratics:  # It grows, but each row joins it once at most.
            tick()
            body = reduction.reduced(quadratic.body)
            terms = Affine.of(body).terms
            columns = [
                column
                for column in terms.keys() - reduction.probabilities - factors
                if self._stands_for_product(column, terms[column], quadratic.is_equation)
            ]
            if columns:
                column = min(columns, key=self._likeness_to_a_value)
                reduction.define_as_product(column, quadratic.origin, body)
            else:
                left_over.append(quadratic)
        reduction.quadratics = left_over

    def _likeness_to_a_value(self, column: int) -> tuple[Any, ...]:
        """A value is in more constraints, has a player's label, and is declared earlier."""
        rows = self.reduction.rows_with(column)
        constraint_count = sum(row.origin.kind == "constraint" for row in rows)
        return constraint_count, bool(self._label(column)), -column

    def _stands_for_product(self, column: int, entry: Any, is_equation: bool) -> bool:
        """Whether a quadratic condition, in which the variable has this coefficient, defines it."""
        if self._statement.variables[column].fixed or column in self._statement.integers:
            return False
        rows = [row for row in self.reduction.rows_with(column) if not row.is_limit]
        if not is_equation:
            return not rows and self._is_pushed_to_equality(column, entry)
        # A value would be in many rows, or in one with probabilities.
        return len(rows) <= 1 and not any(map(self._could_be_a_payoff_row, rows))

    def _is_pushed_to_equality(self, column: int, entry: Any) -> bool:
        """``z <= Φ`` defines z only if the objective pushes z against that limit."""
        statement = self._statement
        if not statement.objectives:
            return False
        slope = Affine.of(statement.objective_bodies[0]).terms.get(column, 0.0)
        gain = sense_of(statement.objectives[0]) * slope
        return bool(gain > 0 if entry > 0 else gain < 0)

    def _could_be_a_payoff_row(self, row: Row) -> bool:
        """Whether it holds probabilities, or is like ``u <= v`` with an equation that defines u."""
        others = self.reduction.non_probabilities[row.origin]
        if others != row.body.terms.keys():
            return True
        return not row.is_equation and any(
            neighbour.is_equation and neighbour.origin.kind == "constraint"
            for column in others
            for neighbour in self.reduction.rows_with(column)
        )

    def _eliminate_by_equations(self, trusts_names: bool) -> None:
        reduction = self.reduction
        if not any(row.is_equation for row in reduction.rows.values()):
            return
        columns = set().union(*reduction.non_probabilities.values())
        namesakes = {column for column in columns if self._label(column) in self._player_columns}
        labels = set(map(self._label, namesakes))
        all_have_namesakes = all(not labels.isdisjoint(mix.labels()) for mix in reduction.mixes)

        def looks_like_a_value(column: int) -> bool:
            if not trusts_names:
                return self._one_sided_row_count(column) >= 2
            if all_have_namesakes and column not in namesakes:
                return False
            return self._one_sided_row_count(column) >= 1

        self._eliminate(self._in_order(namesakes), looks_like_a_value)

    def _in_order(self, namesakes: set[int]) -> list[int]:
        """The variables in equations, from those that are in the fewest rows to likely values.

        A side constraint adds rows to a few variables. So each is ranked by the fewest rows of any
        variable with the same stem.
        """
        reduction = self.reduction
        equations = [origin for origin, row in reduction.rows.items() if row.is_equation]
        columns = set().union(*(reduction.non_probabilities[origin] for origin in equations))
        row_counts = {
            column: sum(map(self._is_structural, reduction.rows_with(column))) for column in columns
        }
        fewest_rows: dict[Hashable, int] = {}
        for column in sorted(columns, key=row_counts.__getitem__):
            fewest_rows.setdefault(self._stem(column), row_counts[column])

        def rank(column: int) -> tuple[Any, ...]:
            return (
                column in namesakes,
                fewest_rows[self._stem(column)],
                not self._could_be_slack(column),
                row_counts[column],
                -column,
            )

        return sorted(columns, key=rank)

    def _eliminate(self, columns: list[int], is_kept: Callable[[int], bool]) -> None:
        # For each stem, the shape of the equation that defined its first variable.
        precedents: dict[Hashable, Hashable] = {}
        for column in columns:
            tick()
            if is_kept(column) or self._is_indicator(column):
                continue
            stem = self._stem(column)
            if equation := self._defining_equation(column, precedents.get(stem)):
                precedents.setdefault(stem, self._shape(equation))
                self.reduction.define(column, equation)

    def _defining_equation(self, column: int, precedent: Hashable) -> Row | None:
        """Of the variable's equations, the one that looks least like a side constraint."""
        equations = [row for row in self.reduction.rows_with(column) if row.is_equation]
        if len(equations) < 2:
            return next(iter(equations), None)
        # A fixed variable is as a rule a parameter. But a slack may be fixed as a side constraint.
        variable = self._statement.variables[column]
        fixings = [row for row in equations if row.origin.source is variable]
        could_be_fixed_slack = self._could_be_slack(column) and len(equations) == 2
        if fixings and precedent is None and not could_be_fixed_slack:
            return fixings[0]
        return max(equations, key=lambda row: self._fitness(row, column, precedent))

    def _fitness(self, row: Row, column: int, precedent: Hashable) -> _Fitness:
        source = row.origin.source
        others = self.reduction.non_probabilities[row.origin]
        index = index_of(self._statement.variables[column])
        # The label of s[i, k] or u[i, k], less the strategy's part.
        player = self._label(column)[:-1]
        own_probabilities = self._player_columns.get(player, frozenset())
        stems = list(map(self._stem, self._non_probabilities_as_typed[row.origin]))
        return _Fitness(
            is_a_constraint=row.origin.kind == "constraint",
            has_the_variables_index=(
                bool(index) and index_of(source) == index and not is_listed(source)
            ),
            lacks_the_players_own_probabilities=own_probabilities.isdisjoint(row.body.terms),
            has_the_shape_of_its_precedent=self._shape(row) == precedent,
            lacks_variables_with_the_same_stem=stems.count(self._stem(column)) == 1,
            holds_a_variable_named_for_the_player=(
                bool(player) and player in map(self._label, others)
            ),
            # A slack's equation holds a value, and a payoff's holds only probabilities.
            suits_a_slack_or_payoff=(len(others) > 1) == self._could_be_slack(column),
            term_count=len(row.body.terms),
        )

    @cached_property
    def _player_columns(self) -> dict[Index, frozenset[int]]:
        """The columns of each player's strategies, by the player's labels."""
        pairs = zip(self.reduction.mixes, self.reduction.strategies, strict=True)
        return {label: frozenset(columns) for mix, columns in pairs for label in mix.labels()}

    def _label(self, column: int) -> Index:
        return label_of_one(self._statement.variables[column])

    def _stem(self, column: int) -> Hashable:
        if column not in self._stems:
            self._stems[column] = stem_of(self._statement.variables[column])
        return self._stems[column]

    def _shape(self, row: Row) -> Hashable:
        """How many variables of each stem the row held as it was typed, but for probabilities."""
        return frozenset(
            Counter(map(self._stem, self._non_probabilities_as_typed[row.origin])).items()
        )

    def _could_be_slack(self, column: int) -> bool:
        """Whether its lower or its upper limit is 0."""
        return 0 in self._statement.ranges[column]

    def _is_structural(self, row: Row) -> bool:
        """Whether it is neither a bound nor a big-M row, which any kind of variable may have."""
        has_integer = not self._statement.integers.isdisjoint(
            self.reduction.non_probabilities[row.origin]
        )
        return not row.is_limit and (row.is_equation or not has_integer)

    def _inequalities_beside_probabilities(self, column: int) -> list[Row]:
        """The inequalities in which all other variables are probabilities."""
        return [
            row
            for row in self.reduction.rows_with(column)
            if not row.is_equation and len(self.reduction.non_probabilities[row.origin]) == 1
        ]

    def _one_sided_row_count(self, column: int) -> int:
        """How many constraints hold it above sums of probabilities, or below, whichever is more."""
        variable = self._statement.variables[column]
        rows = self._inequalities_beside_probabilities(column)
        sides = Counter(
            row.body.terms[column] > 0 for row in rows if row.origin.source is not variable
        )
        return max(sides.values(), default=0)

    def _is_indicator(self, column: int) -> bool:
        """Whether it is an integer that caps one probability, as in a big-M model."""
        if not self._statement.variables[column].is_integer():
            return False
        rows = self._inequalities_beside_probabilities(column)
        return any(len(row.body.terms) == 2 for row in rows)
