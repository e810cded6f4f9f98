"""Read Pyomo expressions as polynomials of degree two at most.

Pyomo's `generate_standard_repn` would fold fixed variables away and expand a shared
subexpression at each use; here a fixed strategy must stay visible, and speed matters.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import fsum, inf
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import value
from pyomo.core.expr.relational_expr import EqualityExpression

from ..runtime.clock import tick
from .expressions import PackedSum


class DegreeError(Exception):
    """The expression is not a polynomial of the degree asked for."""


@dataclass(slots=True)
class Polynomial:
    """``constant + Σ coefficients * z[columns] + Σ weights * z[left] * z[right]``.

    A column may occur more than once.
    """

    constant: float = 0.0
    columns: list[int] = field(default_factory=list)
    coefficients: list[float] = field(default_factory=list)
    left: list[int] = field(default_factory=list)
    right: list[int] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)

    def add(self, other: "Polynomial", factor: float) -> None:
        self.constant += factor * other.constant
        self.columns += other.columns
        self.coefficients += _scaled(other.coefficients, factor)
        if other.weights:
            self.left += other.left
            self.right += other.right
            self.weights += _scaled(other.weights, factor)

    def add_product(self, one: "Polynomial", other: "Polynomial", factor: float) -> None:
        """Add the product of two linear polynomials."""
        if one.weights or other.weights:
            raise DegreeError
        for column, coefficient in zip(one.columns, one.coefficients, strict=True):
            self.left += [column] * len(other.columns)
            self.right += other.columns
            self.weights += _scaled(other.coefficients, factor * coefficient)
        if one.constant:
            self.add(other, factor * one.constant)
        if other.constant:
            self.add(Polynomial(0.0, one.columns, one.coefficients), factor * other.constant)

    def variables(self) -> set[int]:
        return {*self.columns, *self.left, *self.right}

    def at(self, point: Mapping[int, float]) -> float:
        linear = zip(self.columns, self.coefficients, strict=True)
        products = zip(self.left, self.right, self.weights, strict=True)
        terms = [c * point[i] for i, c in linear] + [
            w * point[i] * point[j] for i, j, w in products
        ]
        return fsum([self.constant, *terms])

    @property
    def is_constant(self) -> bool:
        return not self.columns and not self.weights


class Expander:
    """Expands expressions over one shared numbering of their variables.

    With `keep_parameters`, mutable Params are numbered like variables, not evaluated.
    """

    def __init__(self, symbols: list[Any], keep_parameters: bool = False) -> None:
        self.symbols = list(symbols)
        self._columns = {id(symbol): column for column, symbol in enumerate(symbols)}
        self._keep_parameters = keep_parameters
        self._named: dict[int, Polynomial] = {}
        self._packed: tuple[Any, list[int]] = None, []
        self._fold_fixed_factors = False
        # The named expressions that the last expansion met.
        self.named_parts: list[Any] = []
        # All that was looked into or evaluated, and that could change.
        self.named_expressions: list[Any] = []
        self.evaluated: list[Any] = []

    def expand(self, *terms: tuple[float, Any], degree: int) -> Polynomial:
        """The polynomial Σ factor * expression over the (factor, expression) pairs."""
        try:
            return self._expand(terms, degree)
        except DegreeError:
            # A fixed variable may stand in for a parameter.
            self._fold_fixed_factors, named, self._named = True, self._named, {}
            try:
                return self._expand(terms, degree)
            finally:
                self._fold_fixed_factors, self._named = False, named

    def _expand(self, terms: tuple[tuple[float, Any], ...], degree: int) -> Polynomial:
        total, self.named_parts = Polynomial(), []
        for factor, expression in terms:
            self._add(total, expression, factor)
        if degree < 2 and total.weights:
            raise DegreeError
        return total

    def forget_expansions(self) -> None:
        self._named = {}

    def value(self, node: Any) -> Any:
        if type(node) not in native_numeric_types:
            self.evaluated.append(node)
        return value(node)

    def _column(self, symbol: Any) -> int:
        column = self._columns.setdefault(id(symbol), len(self.symbols))
        if column == len(self.symbols):
            self.symbols.append(symbol)
        return column

    def _of(self, node: Any) -> Polynomial:
        total = Polynomial()
        self._add(total, node, 1.0)
        return total

    def _add(self, total: Polynomial, node: Any, factor: float) -> None:
        if type(node) in native_numeric_types:
            total.constant += factor * node
        elif (column := self._columns.get(id(node))) is not None:
            total.columns.append(column)
            total.coefficients.append(factor)
        elif type(node) is PackedSum:
            if (
                self._packed[0] is not node.variables
            ):  # The rows of one product share their variables.
                self._packed = node.variables, list(map(self._column, node.variables))
            total.columns += self._packed[1]
            total.coefficients += _scaled(node.coefficients, factor)
        elif not node.is_expression_type():
            if node.is_variable_type() or (self._keep_parameters and node.is_parameter_type()):
                total.columns.append(self._column(node))
                total.coefficients.append(factor)
            else:
                total.constant += factor * self.value(node)
        elif isinstance(node, nodes.SumExpression):
            if not self._add_plain_sum(total, node.args, factor):
                for term in node.args:
                    self._add(total, term, factor)
        elif isinstance(node, nodes.ProductExpression):
            self._add_product(total, node.args[0], node.args[1], factor)
        elif isinstance(node, nodes.NegationExpression):
            self._add(total, node.args[0], -factor)
        elif node.is_named_expression_type():
            self.named_parts += [node] if hasattr(node, "parent_component") else []
            if id(node) not in self._named:
                self.named_expressions.append(node)
                self._named[id(node)] = self._of(node.expr)
            total.add(self._named[id(node)], factor)
        elif node.is_fixed():
            total.constant += factor * self.value(node)
        elif isinstance(node, nodes.DivisionExpression) and _is_fixed(node.args[1]):
            self._add(total, node.args[0], factor / self.value(node.args[1]))
        elif isinstance(node, nodes.PowExpression) and _is_fixed(node.args[1]):
            base, exponent = node.args[0], self.value(node.args[1])
            if exponent not in (1, 2):
                raise DegreeError
            self._add_product(total, base, base if exponent == 2 else 1, factor)
        else:
            raise DegreeError

    def _add_plain_sum(self, total: Polynomial, terms: list[Any], factor: float) -> bool:
        """Add a sum of number * variable terms without a Python call for each, if it is one."""
        if set(map(type, terms)) != {nodes.MonomialTermExpression}:
            return False
        coefficients, variables = _factors(terms)
        if not native_numeric_types.issuperset(map(type, coefficients)):
            return False
        try:
            total.columns += list(map(self._columns.__getitem__, map(id, variables)))
        except KeyError:
            total.columns += map(self._column, variables)
        total.coefficients += _scaled(coefficients, factor)
        return True

    def _add_product(self, total: Polynomial, first: Any, second: Any, factor: float) -> None:
        if type(first) in native_numeric_types:
            return self._add(total, second, factor * first)
        if self._fold_fixed_factors and _is_fixed(first) != _is_fixed(second):
            fixed, free = (first, second) if _is_fixed(first) else (second, first)
            if type(fixed) in native_numeric_types or fixed.is_potentially_variable():
                return self._add(total, free, factor * self.value(fixed))
        if id(first) in self._columns and id(second) in self._columns:
            total.left.append(self._columns[id(first)])
            total.right.append(self._columns[id(second)])
            return total.weights.append(factor)
        tick()
        one, other = self._of(first), self._of(second)
        if one.is_constant:
            return total.add(other, factor * one.constant)
        if other.is_constant:
            return total.add(one, factor * other.constant)
        return total.add_product(one, other, factor)


def _factors(terms: list[Any]) -> tuple[Sequence[Any], Sequence[Any]]:
    """The monomials' numbers and variables; straight from their slots, if Pyomo has those."""
    if hasattr(terms[0], "_l_arg"):
        return [term._l_arg for term in terms], [term._r_arg for term in terms]
    numbers, variables = zip(*[term.args for term in terms], strict=True)
    return numbers, variables


def _scaled(numbers: Any, factor: float) -> Any:
    return numbers if factor == 1 else [factor * number for number in numbers]


def _is_fixed(node: Any) -> bool:
    return type(node) in native_numeric_types or node.is_fixed()


def relation(
    expression: Any, expander: Expander, degree: int = 1
) -> tuple[float, Polynomial, float]:
    """A constraint's expression as (lower, body, upper), with the body's constant moved out."""
    tick()
    sides = expression.args
    if len(sides) == 3:
        body = expander.expand((1.0, sides[1]), degree=degree)
        if not all(side is None or _is_fixed(side) for side in sides[::2]):
            raise ValueError("the limits of a two-sided constraint must be constant.")
        lower, upper = (None if side is None else expander.value(side) for side in sides[::2])
    else:
        body = expander.expand((1.0, sides[0]), (-1.0, sides[1]), degree=degree)
        lower, upper = 0.0 if isinstance(expression, EqualityExpression) else None, 0.0
    return (
        -inf if lower is None else lower - body.constant,
        body,
        inf if upper is None else upper - body.constant,
    )
