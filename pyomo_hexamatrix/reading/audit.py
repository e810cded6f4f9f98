"""Check an answer against the user's own Pyomo components, before any verdict is given.

This uses nothing else in `reading/`, so a model that was misread cannot vouch for its answer. It
walks Pyomo's expressions in floats, and carries with each number a bound on its error. A condition
fails only if it is broken by more than that. The model's own values are neither read nor changed,
but for those of fixed variables.
"""

from collections.abc import Iterable, Iterator
from itertools import filterfalse, pairwise
from math import fsum, inf, isfinite, isinf, nan
from typing import Any, NamedTuple, TypeAlias

from pyomo import core as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.param import ParamData
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr import relational_expr as relations
from pyomo.core.expr.numvalue import is_potentially_variable

from ..expressions.expander import is_fixed
from ..runtime.trampoline import Walk, walked

# Each number's relative error. It covers a long sum's rounding, and a limit that the user computed.
ROUNDING = 2e-13
# A value, and a bound on its error.
_Estimated: TypeAlias = tuple[float, float]


class Estimate(NamedTuple):
    """The value to be loaded into a variable, and how far it may be from the true answer."""

    variable: Any
    value: float
    error: float


class Audit:
    """Evaluates components at one point. Each method says what fails, in words, or returns None."""

    def __init__(self, estimates: list[Estimate]) -> None:
        self._estimates = list(estimates)
        # By the id of a node: its value, and a bound on that value's error.
        self._known = {
            id(variable): (number, error + ROUNDING * abs(number))
            for variable, number, error in estimates
        }
        # A node that was freed could pass its id on to another.
        self._kept_alive: list[Any] = []

    def add(self, estimate: Estimate) -> None:
        """Take in one more variable, which nothing evaluated so far may hold."""
        variable, number, error = estimate
        self._estimates.append(estimate)
        self._known[id(variable)] = number, error + ROUNDING * abs(number)

    def of_model(self, model: Any, dropped: Iterable[Any] = ()) -> str | None:
        """A Complementarity may be `dropped`, but only if one of its sides is fixed."""
        waived = {id(each) for each in dropped if any(map(is_fixed, each._args))}
        conditions = (each for each in _conditions(model) if id(each) not in waived)
        return self._of_variables() or self._of_constraints(conditions)

    def estimate_of(self, expression: Any) -> _Estimated:
        return self._evaluate(expression)

    def value_of(self, objective: Any) -> float:
        return self._evaluate(objective)[0]

    def of_objective(self, objective: Any, reported: float, size: float = 0.0) -> str | None:
        """`size` is that of the terms which the reported value is the sum of, if they cancel."""
        try:
            number, error = self._evaluate(objective)
        except (ArithmeticError, ValueError):
            number = error = nan
        if not isfinite(number):
            return f"gives the objective {objective.name} no value that a float can hold"
        if abs(number - reported) <= error + ROUNDING * max(abs(reported), size):
            return None
        return f"gives the objective {objective.name} the value {number:.9g}, not {reported:.9g}"

    def _of_variables(self) -> str | None:
        for variable, number, _ in self._estimates:
            if not isfinite(number):
                return f"leaves {variable.name} undefined"
            lower, upper = variable.bounds
            if (lower is not None and number < lower) or (upper is not None and number > upper):
                slacks = self._slacks([variable.lower, variable, variable.upper])
                if any(slack < -error for slack, error in slacks):
                    return f"breaks a bound on {variable.name}"
            if variable.is_integer() and number % 1:
                return f"breaks the domain of {variable.name}"
        return None

    def _of_constraints(self, constraints: Iterator[Any]) -> str | None:
        for constraint in constraints:
            try:
                holds = self._holds(constraint)
            except (ArithmeticError, ValueError, TypeError):
                holds = False
            if not holds:
                return f"breaks the constraint {constraint.name}"
        return None

    def _holds(self, constraint: Any) -> bool:
        if constraint.ctype is pyo.Constraint:
            return self._meets(constraint.expr)
        return self._is_complementary(constraint._args)

    def _is_complementary(self, sides: Any) -> bool:
        """The sides of a Complementarity are two relations, or a relation and an expression."""
        sides = list(map(self._unwrapped, sides))
        relational = list(filter(_is_relation, sides))
        if not all(map(self._meets, relational)):
            return False
        is_tight = [
            slack <= error for side in relational for slack, error in self._slacks(side.args)
        ]
        if len(relational) == 2 or isinstance(relational[0], relations.EqualityExpression):
            return any(is_tight)
        # The expression may be positive only at the lower limit, and negative only at the upper.
        [expression] = filterfalse(_is_relation, sides)
        number, error = self._evaluate(expression)
        return abs(number) <= error or is_tight[0 if number > 0 else 1]

    def _unwrapped(self, side: Any) -> Any:
        """An inequality with no finite limit, such as ``f <= inf``, counts as the expression f."""
        if not _is_relation(side):
            return side
        parts = [part for part in side.args if part is not None]
        finite = [part for part in parts if not isinf(self._evaluate(part)[0])]
        return finite[0] if len(finite) == 1 else side

    def _meets(self, relation: Any) -> bool:
        is_equation = isinstance(relation, relations.EqualityExpression)
        return all(
            -error <= slack <= (error if is_equation else inf)
            for slack, error in self._slacks(relation.args)
        )

    def _slacks(self, expressions: Iterable[Any]) -> list[tuple[float, float]]:
        """By how much each side exceeds the one before it, with the error of that."""
        sides = [self._evaluate(side) for side in expressions if side is not None]
        slacks = []
        for (smaller, error), (larger, other_error) in pairwise(sides):
            is_unlimited = larger == inf or smaller == -inf
            slacks.append((larger - smaller, 0.0 if is_unlimited else error + other_error))
        return slacks

    def _evaluate(self, node: Any) -> _Estimated:
        return self._at_once(node) or walked(self._walk(node))

    def _at_once(self, node: Any) -> _Estimated | None:
        """That of a number, a variable or a Param, or of a part that was evaluated before."""
        if type(node) in native_numeric_types:
            return float(node), ROUNDING * abs(node)
        known = self._known.get(id(node))
        if known is not None or node.is_expression_type():
            return known
        if node.is_variable_type() and not node.fixed:
            raise ValueError(f"{node.name} has no value.")
        number = float(pyo.value(node))
        return self._noted(node, (number, ROUNDING * abs(number)))

    def _noted(self, node: Any, known: _Estimated) -> _Estimated:
        """For a part that many expressions may share."""
        self._known[id(node)] = known
        self._kept_alive.append(node)
        return known

    def _walk(self, node: Any) -> Walk[_Estimated]:
        if isinstance(node, nodes.ProductExpression):
            return self._product(node)
        if isinstance(node, nodes.SumExpression):
            return self._sum(node)
        return self._function(node)

    def _product(self, node: Any) -> Walk[_Estimated]:
        left, right = node.args
        one, error = self._at_once(left) or (yield self._walk(left))
        other, other_error = self._at_once(right) or (yield self._walk(right))
        return one * other, abs(one) * other_error + (abs(other) + other_error) * error

    def _sum(self, node: Any) -> Walk[_Estimated]:
        known = self._known.get
        numbers = []
        error = 0.0
        for term in node.args:
            if type(term) is nodes.MonomialTermExpression:
                # Most terms are a number or a Param times a variable, and most of those are 0.
                coefficient, variable = term.args
                amount, its_error = known(id(variable)) or self._evaluate(variable)
                if not amount and not its_error:
                    continue
                if type(coefficient) is ParamData:
                    coefficient = coefficient._value
                if type(coefficient) in (float, int):
                    numbers.append(coefficient * amount)
                    error += abs(coefficient) * (its_error + ROUNDING * (abs(amount) + its_error))
                    continue
            number, its_error = known(id(term)) or self._at_once(term) or (yield self._walk(term))
            numbers.append(number)
            error += its_error
        return self._noted(node, (fsum(numbers), error))

    def _function(self, node: Any) -> Walk[_Estimated]:
        parts = node.args
        if isinstance(node, nodes.Expr_ifExpression):
            # The other branch may be undefined, or hold a variable that has no value.
            is_true, _ = self._at_once(parts[0]) or (yield self._walk(parts[0]))
            taken = parts[1] if is_true else parts[2]
            return self._at_once(taken) or (yield self._walk(taken))
        # An external function may take text, or whole numbers such as its own id. It gets its
        # constant arguments just as they are.
        is_external = isinstance(node, nodes.ExternalFunctionExpression)
        arguments = []
        for part in parts:
            if is_external and not is_potentially_variable(part):
                arguments.append((pyo.value(part), 0.0))
            else:
                arguments.append(self._at_once(part) or (yield self._walk(part)))
        if node.is_named_expression_type():
            return self._noted(node, arguments[0])
        if isinstance(node, nodes.NegationExpression):
            return -arguments[0][0], arguments[0][1]
        return _applied(node, arguments)


def _applied(node: Any, arguments: list[_Estimated]) -> _Estimated:
    """A function's error is how far it moves as each argument moves by its own."""
    numbers = [number for number, _ in arguments]
    result = float(node._apply_operation(numbers))
    error = ROUNDING * abs(result)
    for place, (number, its_error) in enumerate(arguments):
        moves = []
        for nudged in (number - its_error, number + its_error) if its_error else ():
            try:
                moved = node._apply_operation([*numbers[:place], nudged, *numbers[place + 1 :]])
                moves.append(abs(float(moved) - result))
            except (ArithmeticError, ValueError, TypeError):  # At the edge of its domain.
                continue
        error += max(moves, default=0.0)
    return result, error


def _is_relation(side: Any) -> bool:
    return isinstance(side, relations.RelationalExpression)


def _conditions(model: Any) -> Iterator[Any]:
    yield from model.component_data_objects(pyo.Constraint, active=True)
    for kind in model.collect_ctypes(active=True):
        if kind.__name__ == "Complementarity":
            yield from model.component_data_objects(kind, active=True)
