"""Variables that an equation defines, such as ``profit == price * q`` or ``y == exp(v[0])``.

An equation *defines* a variable that is free, is linear in it, and is in no other condition. Some
value of that variable always meets the equation, so the equation asks nothing of the others. Once
it is set aside, another equation may be the only one left with its variable, and so on up a chain.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import nan
from typing import Any, NamedTuple

from pyomo.core.expr.numvalue import is_variable_type
from pyomo.core.expr.relational_expr import EqualityExpression
from pyomo.core.expr.visitor import identify_variables, replace_expressions

from ..expressions.formulas import Formula
from ..expressions.polynomials import Polynomial
from ..runtime.clock import tick
from .audit import Audit, Estimate
from .conditions import Affine, Origin


class Equation(NamedTuple):
    """A constraint that may define a variable. Its `body` is None if it is more than quadratic.

    `held` has all its variables that are not fixed. `slopes` has the coefficient of each that it
    could define. Both go by the variable's id.
    """

    origin: Origin
    body: Polynomial | None
    held: dict[int, Any]
    slopes: dict[int, Any]

    @classmethod
    def of(cls, origin: Origin, body: Polynomial | None, variables: list[Any]) -> "Equation":
        tick()
        sides = _sides(origin)
        slopes: dict[int, Any]
        if body is None:
            parts = [list(identify_variables(side, include_fixed=False)) for side in sides]
            held = {id(variable): variable for part in parts for variable in part}
            slopes = {
                id(side): slope
                for side, other, slope in zip(sides, parts[::-1], (1.0, -1.0), strict=False)
                if is_variable_type(side) and not side.fixed and id(side) not in map(id, other)
            }
            is_equation = isinstance(origin.source.expr, EqualityExpression)
            return cls(origin, None, held, slopes if is_equation else {})
        members = (variables[column] for column in sorted(body.variables()))
        held = {id(variable): variable for variable in members if not variable.fixed}
        factors = body.factors()
        terms: dict[int, Any] = Affine.of(body).terms
        # A coefficient that is a formula in the Params could become 0.
        slopes = {
            id(variables[column]): entry
            for column, entry in terms.items()
            if column not in factors and type(entry) is not Formula and not variables[column].fixed
        }
        # A variable that stands alone on a side is the likeliest to be meant.
        alone = {id(side): slopes[id(side)] for side in sides if id(side) in slopes}
        return cls(origin, body, held, alone | slopes)


@dataclass(frozen=True, eq=False)
class DefinedVariable:
    equation: Equation
    variable: Any

    @property
    def origin(self) -> Origin:
        return self.equation.origin

    @property
    def slope(self) -> Any:
        return self.equation.slopes[id(self.variable)]

    @cached_property
    def expression(self) -> Any:
        """What the variable equals, in the user's own terms."""
        left, right = _sides(self.origin)
        if self.equation.body is None:
            return right if left is self.variable else left
        return replace_expressions(right - left, {id(self.variable): 0}) / float(self.slope)


def _sides(origin: Origin) -> tuple[Any, Any]:
    """The equation's body is the first minus the second. A closed range repeats its limit."""
    left, right = origin.source.expr.args[-2:]
    return left, right


def is_free(variable: Any) -> bool:
    return bool(variable.is_continuous() and variable.bounds == (None, None))


def find_definitions(
    equations: list[Equation], takes: Callable[[DefinedVariable], bool]
) -> list[DefinedVariable]:
    """Each comes before those of the variables that it is computed from.

    `takes` is offered each variable that is in no other of the equations that are left. It must
    decline one that is not free, or that some other condition holds.
    """
    holders: dict[int, set[int]] = defaultdict(set)
    for number, equation in enumerate(equations):
        for key in equation.held:
            holders[key].add(number)
    definitions = []
    offers = [(number, key) for number, equation in enumerate(equations) for key in equation.slopes]
    for number, key in offers:  # It grows, by at most one entry for each variable.
        equation = equations[number]
        if holders[key] != {number} or key not in equation.slopes:
            continue
        definition = DefinedVariable(equation, equation.held[key])
        if not takes(definition):
            continue
        definitions.append(definition)
        for other in equation.held:
            holders[other].remove(number)
            if len(holders[other]) == 1:
                offers.append((min(holders[other]), other))
    return definitions


def defined_values(definitions: list[DefinedVariable], estimates: list[Estimate]) -> list[Estimate]:
    """From the other variables' values. One that is undefined gets NaN, for the audit to find."""
    if not definitions:
        return []
    point = Audit(estimates)
    defined = []
    for definition in reversed(definitions):
        try:
            number, error = point.estimate_of(definition.expression)
        except (ArithmeticError, ValueError, TypeError):
            number, error = nan, 0.0
        defined.append(Estimate(definition.variable, number + 0.0, error))
        point.add(defined[-1])
    return defined
