"""What a user's model says, in exact numbers: every active constraint, bound, domain and objective.

Each number becomes the rational that it stands for before any arithmetic is done with it.
"""

from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import Any, ClassVar

from pyomo import core as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import relational_expr as relations

from ..exact.rationals import exact
from ..expressions.expander import Expander, is_fixed
from ..expressions.polynomials import CarefulPolynomial, DegreeError, ExactPolynomial, Polynomial
from ..game.errors import GameError
from .components import (
    active_objectives,
    blamed_on,
    complementarities,
    deactivated_conditions,
    sense_of,
)
from .conditions import Affine, Origin, Quadratic, Row


class Statement:
    """A model's conditions, sorted by their degree.

    Attributes
    ----------
    variables
        The model's variables, in the order of declaration. Their places are their columns.
    rows
        The linear conditions: constraints, and the bounds and fixings of the variables in use.
    quadratics
        The constraints that multiply variables, and the products of Complementarity conditions.
    nonlinear
        The origins of all other constraints.
    unfolded
        To *fold* a product is to put in the value of a factor that is a fixed variable. If that
        makes a constraint linear, as it does ``x * slack == 0`` for a fixed x, the constraint is
        among the rows. Its body as typed is kept here, since it may tell which row is whose.
    used, integers
        The columns that are in an active constraint or objective; and those that must be whole.
    """

    # The arithmetic in which constraints are expanded.
    kind: ClassVar[type[Polynomial]] = ExactPolynomial
    # A lone objective is as a rule Φ, which is only compared with the rows, to rounding.
    objective_kind: ClassVar[type[Polynomial]] = CarefulPolynomial

    def __init__(self, model: Any) -> None:
        self.objectives = active_objectives(model)
        self.model = model
        self.expander = Expander(list(model.component_data_objects(pyo.Var)))
        self.variables = self.expander.symbols
        self.rows: list[Row] = []
        self.quadratics: list[Quadratic] = []
        self.nonlinear: list[Origin] = []
        self.unfolded: list[Polynomial] = []
        self.used: set[int] = set()
        self.integers: set[int] = set()
        self._ranges: dict[int, tuple[Any, Any]] | None = None

        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            self._read_relation(constraint, constraint.expr)
        for condition in complementarities(model):
            self._read_complementarity(condition)
        self.objective_bodies = [
            self.objective_body(each, self.objective_kind) for each in self.objectives
        ]
        self.used.update(*(body.variables() for body in self.objective_bodies))
        for column in sorted(self.used):
            self.use(column)

    def objective_body(
        self, objective: Any, kind: type[Polynomial], fold_fixed_factors: bool = False
    ) -> Polynomial:
        """With `fold_fixed_factors`, a fixed variable that multiplies another counts as its value.

        It does so in any case if the objective would otherwise be more than quadratic.
        """
        term = (1.0, objective.expr)
        with blamed_on("objective", objective):
            for folds in (True,) if fold_fixed_factors else (False, True):
                with suppress(DegreeError):
                    return self.expander.expand(kind, term, fold_fixed_factors=folds)
        raise GameError(
            f"The objective {objective.name} is neither linear nor a sum of products of two "
            "variables: it is more than quadratic. Replace it with a quadratic or piecewise "
            "linear approximation."
        )

    @cached_property
    def deactivated_objectives(self) -> list[Polynomial]:
        """The deactivated ones, as maximized. One that is Φ still tells which row is whose."""
        # Expanding one may bring in variables from outside the model. Such a one is no evidence.
        column_count = len(self.variables)
        bodies = []
        for objective in self.model.component_data_objects(pyo.Objective):
            if objective.active:
                continue
            with suppress(GameError):
                typed = self.objective_body(objective, CarefulPolynomial)
                maximized = CarefulPolynomial()
                maximized.add(typed, float(sense_of(objective)))
                bodies.append(maximized)
        return [body for body in bodies if max(body.variables(), default=0) < column_count]

    @cached_property
    def deactivated(self) -> list[Any]:
        return deactivated_conditions(self.model)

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

    def use(self, column: int) -> None:
        """Read a variable's bounds, fixing and domain. Those of an unused one ask nothing."""
        variable = self.variables[column]
        self.used.add(column)
        self._ranges = None
        with blamed_on("variable", variable):
            for sign, bound in ((-1.0, variable.lower), (1.0, variable.upper)):
                if bound is not None and not self._asks_nothing(bound, sign):
                    self._add_limit(Origin("bound", variable), column, sign, bound)
            if variable.lb and variable.domain.bounds()[0] == 0:
                # Pyomo reports only the higher of a bound and the domain's floor. But if this is a
                # slack, its floor of 0 is what becomes the payoff row, so state that too.
                self._add_limit(Origin("bound", variable), column, -1.0, 0.0)
            if variable.fixed:
                self._read_fixing(column)
            elif variable.is_integer():
                self.integers.add(column)
            elif not variable.is_continuous():
                raise GameError(
                    f"The domain of {variable.name} is neither an interval nor the integers."
                )

    def fixed_value(self, column: int) -> Fraction:
        return exact(self.variables[column].value)

    def _read_fixing(self, column: int) -> None:
        variable = self.variables[column]
        if variable.value is None:
            raise GameError(f"The variable {variable.name} is fixed, but has no value.")
        if not variable.is_continuous() and variable.value % 1:
            raise GameError(
                f"The variable {variable.name} must be whole, but is fixed at {variable.value}."
            )
        self._add_limit(Origin("fixing", variable), column, 1.0, variable.value)

    def _add_limit(self, origin: Origin, column: int, sign: float, limit: Any) -> None:
        """The row ``sign * (variable - limit) <= 0``; for a fixing, ``== 0``."""
        number = self.expander.constant(limit)
        body = Affine({column: sign}, -number.constant if sign > 0 else number.constant)
        body.allowance = number.allowance
        self.rows.append(Row(origin, body, origin.kind == "fixing"))

    def _read_relation(self, source: Any, relation: Any) -> None:
        with blamed_on("constraint", source):
            is_equation = isinstance(relation, relations.EqualityExpression)
            sides = list(relation.args)
            if len(sides) == 3:
                if not all(side is None or is_fixed(side) for side in sides[::2]):
                    raise ValueError("the limits of a two-sided constraint must be constant.")
                if self._are_equal(sides[0], sides[2]):
                    is_equation = True
                    sides = sides[1:]
            for place, (smaller, larger) in enumerate(pairwise(sides)):
                is_open = self._asks_nothing(smaller, -1.0) or self._asks_nothing(larger, 1.0)
                if is_open and not is_equation:
                    continue
                if len(sides) == 3:
                    is_floor = place == 0
                else:
                    is_floor = _is_number(smaller) and not _is_number(larger)
                origin = Origin("constraint", source, is_floor)
                self._add_condition(origin, smaller, larger, is_equation)

    def _asks_nothing(self, limit: Any, sign: float) -> bool:
        """Whether this is no limit from above (for a sign of 1) or from below (for -1)."""
        if limit is None:
            return True
        if not _is_number(limit) or pyo.value(limit) != sign * inf:
            return False
        self.expander.evaluated.append(limit)  # The reading is stale if this becomes finite.
        return True

    def _are_equal(self, lower: Any, upper: Any) -> bool:
        if self._asks_nothing(lower, -1.0) or self._asks_nothing(upper, 1.0):
            return False
        least = self.expander.constant(lower).constant
        most = self.expander.constant(upper).constant
        return exact(least) == exact(most)

    def _add_condition(self, origin: Origin, smaller: Any, larger: Any, is_equation: bool) -> None:
        """File ``smaller - larger`` by its degree."""
        body = self._difference(smaller, larger, fold_fixed_factors=False)
        if body is None or any(self.variables[column].fixed for column in body.factors()):
            # A fixed variable may stand in for a parameter.
            folded = self._difference(smaller, larger, fold_fixed_factors=True)
            if body is None:
                body = folded
            elif folded is not None and not folded.weights:
                self.unfolded.append(body)
                self.used |= body.variables()
                body = folded
        if body is None:
            self.nonlinear.append(origin)
            return
        self.used |= body.variables()
        if body.weights:
            self.quadratics.append(Quadratic(origin, body, is_equation))
        else:
            tags = tuple(self.expander.named_parts)
            self.rows.append(Row(origin, Affine.of(body), is_equation, tags))

    def _difference(self, one: Any, other: Any, fold_fixed_factors: bool) -> Polynomial | None:
        """None if it is more than quadratic."""
        terms = (1.0, one), (-1.0, other)
        try:
            return self.expander.expand(self.kind, *terms, fold_fixed_factors=fold_fixed_factors)
        except DegreeError:
            return None

    def _read_complementarity(self, condition: Any) -> None:
        """Both sides hold, and the product of their slacks is 0."""
        sides = [
            side for side in condition._args if isinstance(side, relations.RelationalExpression)
        ]
        if len(sides) == 1 and isinstance(sides[0], relations.EqualityExpression):
            self._read_relation(condition, sides[0])
            return
        row_count = len(self.rows)
        if all(isinstance(side, relations.InequalityExpression) for side in sides):
            for side in sides:
                self._read_relation(condition, side)
        if len(self.rows) != row_count + 2:
            raise GameError(
                f"The Complementarity {condition.name} must join two one-sided linear "
                "inequalities, as in complements(x[i, k] >= 0, v[i] >= payoff[i, k])."
            )
        one, other = self.rows[-2:]
        product = CarefulPolynomial()
        product.add_product(one.body.polynomial(), other.body.polynomial(), 1.0)
        self.quadratics.append(Quadratic(Origin("constraint", condition), product, True))


def _is_number(node: Any) -> bool:
    """Whether it is made of numbers and Params alone."""
    return type(node) in native_numeric_types or not node.is_potentially_variable()
