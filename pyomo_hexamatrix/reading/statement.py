"""What a user's model says: every active constraint, bound, domain and objective, expanded once.

Each number becomes the rational that it stands for before any arithmetic is done with it. One that
depends on a mutable Param is a `Formula`, so a change of Params needs no new statement.
"""

from contextlib import suppress
from fractions import Fraction
from math import inf
from typing import Any, NamedTuple

from pyomo import core as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import relational_expr as relations

from ..exact.rationals import exact
from ..expressions.expander import Expander, is_fixed
from ..expressions.formulas import ParametricPolynomial
from ..expressions.polynomials import DegreeError, Polynomial
from ..game.errors import GameError
from .components import blamed_on, complementarities
from .conditions import Affine, Complement, Origin, QuadraticRow, Ranged, Row


class NonlinearError(GameError):
    """A component is more than a linear market or a finite game can have."""


class _Domain(NamedTuple):
    """Pyomo is slow to tell these, and most variables share a few domains."""

    bounds: tuple[Any, Any]
    is_continuous: bool
    is_integer: bool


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
    complements
        The Complementarity conditions.
    objective_bodies
        If there are several, they may hold the columns of `totals`.
    used, integers
        The columns that are in an active constraint or objective; and those that must be whole.
    """

    is_smooth = False

    def __init__(self, model: Any, objectives: list[Any]) -> None:
        self.model = model
        self.objectives = objectives
        self.expander = Expander(list(model.component_data_objects(pyo.Var)), ParametricPolynomial)
        self.variables = self.expander.symbols
        self.totals = self.expander.totals
        self.rows: list[Row] = []
        self.quadratics: list[QuadraticRow] = []
        self.nonlinear: list[Origin] = []
        self.complements: list[Complement] = []
        self.unfolded: list[Polynomial] = []
        self.used: set[int] = set()
        self._domains: dict[int, _Domain] = {}

        conditions = complementarities(model)
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            self._read_constraint(constraint)
        for condition in conditions:
            self._read_complementarity(condition)
        self.objective_bodies = [
            self.objective_body(objective, keeps_totals=len(objectives) > 1)
            for objective in objectives
        ]
        self.used |= self.totals.variables_in(self.objective_bodies)
        self.integers: set[int] = set()
        for column in sorted(self.used):
            self.rows += self.limits_of(column)
            variable = self.variables[column]
            if not variable.fixed and not self._domain_of(variable).is_continuous:
                self.integers.add(column)

    def objective_body(
        self, objective: Any, folds: bool = False, keeps_totals: bool = False
    ) -> Polynomial:
        """If it `folds`, a fixed variable that multiplies another counts as its value.

        It does so in any case if the objective would otherwise be more than quadratic.
        """
        with blamed_on("objective", objective):
            for each in (True,) if folds else (False, True):
                with suppress(DegreeError):
                    return self.expander.expand(
                        (1.0, objective.expr), folds=each, keeps_totals=keeps_totals
                    )
        raise NonlinearError(f"The objective {objective.name} is more than quadratic.")

    def columns_in_curve(self, body: Affine) -> list[int]:
        """Only a smooth statement has curves."""
        return []

    def fixed_value(self, column: int) -> Fraction:
        return exact(self.variables[column].value)

    def limits_of(self, column: int) -> list[Row]:
        """A variable's bounds and its fixing. Those of an unused variable ask nothing."""
        variable = self.variables[column]
        limits = []
        with blamed_on("variable", variable):
            domain = self._domain_of(variable)
            if not (domain.is_continuous or domain.is_integer or variable.fixed):
                raise GameError(
                    f"The domain of {variable.name} is neither an interval nor the integers."
                )
            has_own_bounds = variable._lb is not None or variable._ub is not None
            bounds = (variable.lower, variable.upper) if has_own_bounds else domain.bounds
            for sign, bound in zip((-1.0, 1.0), bounds, strict=True):
                if not self._asks_nothing(bound, sign):
                    limits.append(self._limit(Origin("bound", variable), column, sign, bound))
            if has_own_bounds and domain.bounds[0] == 0 and variable.lb:
                # Pyomo reports only the higher of a bound and the domain's floor. But if this is a
                # slack, its floor of 0 is what becomes the payoff row, so state that too.
                limits.append(self._limit(Origin("bound", variable), column, -1.0, 0.0))
            if variable.fixed:
                _check_fixing(variable)
                limits.append(self._limit(Origin("fixing", variable), column, 1.0, variable.value))
        return limits

    def _domain_of(self, variable: Any) -> _Domain:
        domain = variable.domain
        if id(domain) not in self._domains:
            facts = _Domain(domain.bounds(), variable.is_continuous(), variable.is_integer())
            self._domains[id(domain)] = facts
        return self._domains[id(domain)]

    def _limit(self, origin: Origin, column: int, sign: float, limit: Any) -> Row:
        """The row ``sign * (variable - limit) <= 0``; for a fixing, ``== 0``."""
        number = self.expander.number(limit)
        constant = -number.constant if sign > 0 else number.constant
        body = Affine({column: sign}, constant, number.allowance)
        return Row(origin, body, origin.kind == "fixing")

    def _read_constraint(self, constraint: Any) -> None:
        with blamed_on("constraint", constraint):
            relation = constraint.expr
            sides = relation.args
            if len(sides) == 3:
                self._read_range(constraint, *sides)
                return
            smaller, larger = sides
            is_equation = isinstance(relation, relations.EqualityExpression)
            is_open = self._asks_nothing(smaller, -1.0) or self._asks_nothing(larger, 1.0)
            if is_equation or not is_open:
                is_floor = _is_number(smaller) and not _is_number(larger)
                body = self.expanded((1.0, smaller), (-1.0, larger))
                self._file(Origin("constraint", constraint, is_floor), body, is_equation)

    def _read_range(self, constraint: Any, lower: Any, middle: Any, upper: Any) -> None:
        if not all(limit is None or is_fixed(limit) for limit in (lower, upper)):
            raise ValueError("the limits of a two-sided constraint must be constant.")
        limits = [
            (sign, limit)
            for sign, limit in ((-1.0, lower), (1.0, upper))
            if not self._asks_nothing(limit, sign)
        ]
        is_equation = len(limits) == 2 and _are_equal(lower, upper)
        body = self.expanded((1.0, middle)) if limits else None
        parts = self.expander.named_parts
        for sign, limit in limits[1:] if is_equation else limits:
            side = None
            if body is not None:
                side = self.expander.expand((-sign, limit))
                self.expander.named_parts += parts
                side.add(body, sign)
            self._file(Origin("constraint", constraint, is_floor=sign < 0), side, is_equation)

    def _asks_nothing(self, limit: Any, sign: float) -> bool:
        """Whether this is no limit from above (for a sign of 1) or from below (for -1)."""
        if limit is None:
            return True
        if type(limit) in native_numeric_types:
            return bool(limit == sign * inf)
        if limit.is_potentially_variable() or pyo.value(limit) != sign * inf:
            return False
        self.expander.evaluated.append(limit)  # The reading is stale if this becomes finite.
        return True

    def expanded(self, *terms: tuple[float, Any]) -> Polynomial | None:
        """The sum of these multiples of expressions. None if it is more than quadratic.

        A fixed variable may stand in for a parameter. Only if that could lower the degree is the
        sum expanded again, with such factors folded.
        """
        body = None
        with suppress(DegreeError):
            body = self.expander.expand(*terms)
        if body is not None and not any(self.variables[each].fixed for each in body.factors()):
            return body
        with suppress(DegreeError):
            folded = self.expander.expand(*terms, folds=True)
            if body is None:
                return folded
            if not folded.weights:
                self.unfolded.append(body)
                self.used |= body.variables()
                return folded
        return body

    def _file(self, origin: Origin, body: Polynomial | None, is_equation: bool) -> None:
        """File ``body <= 0``, or ``== 0``, by its degree."""
        if body is None:
            self.nonlinear.append(origin)
        elif body.weights:
            self.used |= body.variables()
            self.quadratics.append(QuadraticRow(origin, body, is_equation))
        else:
            tags = tuple(self.expander.named_parts)
            self.rows.append(Row(origin, self._put_to_use(body), is_equation, tags))

    def _put_to_use(self, body: Polynomial) -> Affine:
        self.used.update(body.columns)
        return Affine.of(body)

    def _read_complementarity(self, condition: Any) -> None:
        with blamed_on("Complementarity", condition):
            sides = sorted(condition._args, key=_is_equation, reverse=True)
            first, second = (self._ranged(condition, side) for side in sides)
        is_equation = _is_equation(sides[0])
        if first.limit_count + second.limit_count != 2:
            raise GameError(
                f"The Complementarity {condition.name} must have two limits in all, as in "
                "complements(x >= 0, f >= 0), complements(inequality(0, x, 1), f) or "
                "complements(x, f == 0)."
            )
        if second.limit_count == 2:
            first, second = second, first
        self.complements.append(
            Complement(Origin("constraint", condition), first, second, is_equation)
        )

    def _ranged(self, condition: Any, side: Any) -> Ranged:
        """A side with one limit becomes ``0 <= slack``."""
        if isinstance(side, bool):
            raise ValueError("one of its sides is constant.")
        if not isinstance(side, relations.RelationalExpression):
            return self._between(condition, None, None, (1.0, side))
        parts = list(side.args)
        if _is_equation(side):
            return self._between(condition, 0.0, 0.0, (1.0, parts[0]), (-1.0, parts[1]))
        if len(parts) == 3 and not all(part is None or is_fixed(part) for part in parts[::2]):
            raise ValueError("the limits of a two-sided inequality must be constant.")
        if self._asks_nothing(parts[-1], 1.0):
            parts.pop()
        if self._asks_nothing(parts[0], -1.0):
            parts.pop(0)
        if len(parts) == 1:
            return self._between(condition, None, None, (1.0, parts[0]))
        if len(parts) == 2:
            return self._between(condition, 0.0, None, (1.0, parts[1]), (-1.0, parts[0]))
        lower, upper = (self.expander.number(part).constant for part in parts[::2])
        return self._between(condition, lower, upper, (1.0, parts[1]))

    def _between(self, condition: Any, lower: Any, upper: Any, *terms: tuple[float, Any]) -> Ranged:
        body = self.expanded(*terms)
        if body is None or body.weights:
            raise NonlinearError(f"The Complementarity {condition.name} is not linear.")
        return Ranged(lower, self._put_to_use(body), upper, tuple(self.expander.named_parts))


def _check_fixing(variable: Any) -> None:
    if variable.value is None:
        raise GameError(f"The variable {variable.name} is fixed, but has no value.")
    if not variable.is_continuous() and variable.value % 1:
        raise GameError(
            f"The variable {variable.name} must be whole, but is fixed at {variable.value}."
        )


def _are_equal(lower: Any, upper: Any) -> bool:
    """Whether two limits are equal for good. Params that are equal now need not stay so."""
    if {type(lower), type(upper)} <= native_numeric_types:
        return exact(lower) == exact(upper)
    return lower is upper


def _is_equation(side: Any) -> bool:
    return isinstance(side, relations.EqualityExpression)


def _is_number(node: Any) -> bool:
    """Whether it is made of numbers and Params alone."""
    return type(node) in native_numeric_types or not node.is_potentially_variable()
