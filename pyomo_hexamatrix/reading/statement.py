"""What a user's model says, as numbers: every active row, bound and objective."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import inf, isfinite
from typing import Any, TypeAlias

import numpy as np
from pyomo import core as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import relational_expr as relations

from ..exact.rationals import exact
from ..game.errors import GameError
from ..models.polynomials import DegreeError, Expander, Polynomial, relation

# A float as the user gave it, or a fraction where arithmetic on such floats had to be exact.
Number: TypeAlias = float | Fraction

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_UNREADABLE = (ValueError, TypeError, ArithmeticError, AttributeError, RecursionError)


@dataclass(eq=False, slots=True)
class Row:
    """``lower <= Σ terms[column] * variable <= upper``.

    `source` states it, and `tags` are the named expressions and variables that went into it.
    """

    source: Any
    terms: dict[int, Any]
    lower: Any
    upper: Any
    tags: list[Any] = field(default_factory=list)

    @property
    def title(self) -> str:
        kind = "the bound on" if self.source.ctype is pyo.Var else "the constraint"
        return f"{kind} {self.source.name}"


@dataclass(eq=False)
class Quadratic:
    """``lower <= body <= upper``, where the body multiplies variables."""

    source: Any
    body: Polynomial
    lower: float
    upper: float


@dataclass(eq=False)
class Goal:
    """An objective; `sense` is 1 to maximize and -1 to minimize."""

    name: str
    sense: int
    body: Polynomial

    @property
    def is_linear(self) -> bool:
        return not any(self.body.weights)


class Statement:
    """The constraints by degree: `rows`, `quadratics`, and `others` as Pyomo has them."""

    def __init__(self, model: Any) -> None:
        _check_model(model)
        self._model = model
        self.expander = Expander(list(model.component_data_objects(pyo.Var)))
        self.variables = self.expander.symbols
        self.rows: list[Row] = []
        self.quadratics: list[Quadratic] = []
        self.others: list[Any] = []
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            self._read(constraint, constraint.expr)
        self._read_other_kinds()
        self.objectives = list(model.component_data_objects(pyo.Objective, active=True))
        self.goals = list(map(self._read_goal, self.objectives))
        self.expander.forget_expansions()
        self.fixed = np.array([_fixed_value(variable) for variable in self.variables], float)
        bounds = np.array([variable.bounds for variable in self.variables], float).reshape(-1, 2)
        self.floors = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
        self.ceilings = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])

    def _read(self, source: Any, expression: Any) -> None:
        try:
            try:
                lower, body, upper = relation(expression, self.expander)
            except DegreeError:
                lower, body, upper = relation(expression, self.expander, degree=2)
        except DegreeError:
            self.others.append(source)
            return
        except _UNREADABLE as error:
            raise GameError(f"Cannot read the constraint {source.name}: {error}") from None
        if not (
            isfinite(sum(body.coefficients) + sum(body.weights)) and lower < inf and upper > -inf
        ):
            raise GameError(f"The constraint {source.name} holds NaN or infinity.")
        if body.weights:
            body.constant = 0.0
            self.quadratics.append(Quadratic(source, body, lower, upper))
        else:
            self.rows.append(Row(source, merged(body), lower, upper, self.expander.named_parts))

    def _read_other_kinds(self) -> None:
        for kind in self._model.collect_ctypes(active=True):
            if issubclass(kind, ActiveComponent) and kind not in _UNDERSTOOD:
                for component in self._model.component_data_objects(kind, active=True):
                    if kind.__name__ != "Complementarity":
                        raise GameError(
                            f"The {kind.__name__} {component.name} has no place in Problem (P). "
                            "State it with linear constraints and binary variables, for hexa_milp."
                        )
                    self._read_complementarity(component)

    def _read_complementarity(self, condition: Any) -> None:
        """Both sides hold, and the product of their slacks is 0."""
        sides = [
            side for side in condition._args if isinstance(side, relations.RelationalExpression)
        ]
        if len(sides) == 1 and isinstance(sides[0], relations.EqualityExpression):
            return self._read(condition, sides[0])
        if len(sides) != 2 or not all(
            isinstance(side, relations.InequalityExpression) for side in sides
        ):
            raise GameError(
                f"The Complementarity {condition.name} must join two one-sided inequalities, as in "
                "complements(x[i, k] >= 0, v[i] >= payoff[i, k])."
            )
        for side in sides:
            self._read(condition, side)
        one, other = (side.args[1] - side.args[0] for side in sides)
        return self._read(condition, relations.EqualityExpression((one * other, 0)))

    def _read_goal(self, objective: Any) -> Goal:
        try:
            body = self.expander.expand((1.0, objective.expr), degree=2)
        except DegreeError:
            raise GameError(
                f"The objective {objective.name} is neither linear nor a sum of products of two "
                "variables, as Φ is."
            ) from None
        except _UNREADABLE as error:
            raise GameError(f"Cannot read the objective {objective.name}: {error}") from None
        if not isfinite(sum(body.coefficients) + sum(body.weights) + body.constant):
            raise GameError(f"The objective {objective.name} holds NaN or infinity.")
        return Goal(objective.name, -1 if objective.is_minimizing() else 1, body)

    def retired_goals(self) -> list[Goal]:
        """Deactivated objectives. One that is Φ still tells which row is which strategy's."""
        goals = []
        for objective in self._model.component_data_objects(pyo.Objective):
            try:
                goals += [] if objective.active else [self._read_goal(objective)]
            except GameError:
                continue
        return [goal for goal in goals if max(goal.body.variables(), default=0) < len(self.fixed)]

    @cached_property
    def deactivated(self) -> list[Any]:
        active = set(map(id, self._model.component_data_objects(pyo.Constraint, active=True)))
        everything = self._model.component_data_objects(pyo.Constraint)
        return [constraint for constraint in everything if id(constraint) not in active]

    def is_integer(self, column: int) -> bool:
        variable = self.variables[column]
        if variable.is_continuous() or variable.fixed:
            return False
        if not variable.is_integer():
            raise GameError(
                f"The domain of {variable.name} is neither an interval nor the integers."
            )
        return True


def merged(body: Polynomial) -> dict[int, Any]:
    """The linear terms, with those of one column added up exactly, and no zeros."""
    terms: dict[int, Any] = dict(zip(body.columns, body.coefficients, strict=True))
    if len(terms) < len(body.columns):
        terms = {}
        for column, coefficient in zip(body.columns, body.coefficients, strict=True):
            terms[column] = plus(terms.get(column, 0), coefficient)
    return (
        {column: entry for column, entry in terms.items() if entry}
        if 0 in terms.values()
        else terms
    )


def plus(one: Any, other: Any) -> Number:
    if not one or not other or inf in (abs(one), abs(other)):
        return one + other if one and other else one or other
    return exact(one) + exact(other)


def times(factor: Any, number: Any) -> Number:
    if factor == 1 or not number:
        return number
    if factor == -1 or abs(number) == inf:
        return number if factor > 0 else -number
    return exact(factor) * exact(number)


def names(components: list[Any]) -> str:
    more = f" and {len(components) - 4} more" if len(components) > 4 else ""
    return ", ".join(component.name for component in components[:4]) + more


def _fixed_value(variable: Any) -> float:
    if variable.fixed and variable.value is None:
        raise GameError(f"The variable {variable.name} is fixed, but has no value.")
    return variable.value if variable.fixed else np.nan


def is_model(source: Any) -> bool:
    return type(source).__module__.startswith("pyomo.") or isinstance(source, BlockData)


def _check_model(model: Any) -> None:
    if hasattr(model, "child_ctypes"):
        raise GameError(
            f"The {type(model).__name__} {model.name or ''} is a pyomo.kernel model. "
            "Write it as a pyomo.environ.ConcreteModel, or use hx.build_model(game)."
        )
    if not isinstance(model, BlockData):
        raise GameError(
            f"Expected a Pyomo model, not {type(model).__name__}. "
            "For a game, use hx.build_model(game) or hx.solve(game)."
        )
    if not model.parent_component().is_constructed():
        raise GameError("The model is abstract: solve the result of model.create_instance(data).")
