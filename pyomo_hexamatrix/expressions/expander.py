"""Expand Pyomo expressions into polynomials.

Pyomo's `generate_standard_repn` would round each sum, fold fixed variables away, and expand a
shared subexpression at each use. Here numbers can stay exact, a fixed strategy stays visible, and a
named expression is expanded once.

The walk is a recursion, `Expander._add`, which adds ``factor * node`` to a polynomial. Constant
factors are passed down the tree, so only a product of two variable parts needs polynomials of its
own. The kind of the polynomial decides the arithmetic: see `polynomials`.
"""

from collections.abc import Sequence
from math import isfinite
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import value

from ..exact.rationals import exact
from ..runtime.clock import tick
from .building import PackedSum
from .formulas import Formulas, ParametricPolynomial
from .polynomials import (
    FLOATS,
    LARGEST_WHOLE_FLOAT,
    DegreeError,
    ExactPolynomial,
    Polynomial,
    as_number,
)

# A whole power of a constant up to this one is worked out exactly.
_HIGHEST_EXACT_POWER = 1000


class Expander:
    """Expands expressions over one numbering of their variables, the `symbols`.

    With `keep_parameters`, mutable Params are numbered like variables, and not evaluated.

    Attributes
    ----------
    named_parts
        The model's Expression components that the last call of `expand` met. One that is nested in
        another is listed only if the outer one was not already expanded.
    named_expressions
        The named expressions that have been expanded, over all calls. The user may redefine them.
    evaluated
        The nodes that have been replaced by their values, over all calls. Those values may change.
    formulas
        What the parametric polynomials hold in place of mutable Params, which they do not evaluate.
    """

    def __init__(self, symbols: list[Any], keep_parameters: bool = False) -> None:
        self.symbols = list(symbols)
        self.named_parts: list[Any] = []
        self.named_expressions: list[Any] = []
        self.evaluated: list[Any] = []
        self.formulas = Formulas()
        self._columns = {id(symbol): column for column, symbol in enumerate(symbols)}
        self._keep_parameters = keep_parameters
        self._folds_fixed_factors = False
        # Of named expressions: by their id, and by whether fixed factors were folded.
        self._expansions: dict[tuple[int, bool], Polynomial] = {}
        # The variables of the last `PackedSum`, and their columns.
        self._packed_variables: Sequence[Any] | None = None
        self._packed_columns: list[int] = []

    def expand(
        self, kind: type[Polynomial], *terms: tuple[float, Any], fold_fixed_factors: bool = False
    ) -> Polynomial:
        """Σ factor * expression over the (factor, expression) pairs, as a polynomial of this kind.

        With `fold_fixed_factors`, a fixed variable that multiplies another counts as its value.
        """
        tick()
        self.named_parts = []
        self._folds_fixed_factors = fold_fixed_factors
        total = kind()
        for factor, expression in terms:
            self._add(total, expression, factor)
        return total

    def forget_expansions(self) -> None:
        """Free the memory of the named expressions' polynomials."""
        self._expansions = {}

    def constant(self, node: Any) -> Polynomial:
        """An expression with no free variable, worked out exactly."""
        terms = self._expanded(ExactPolynomial, node)
        total = ExactPolynomial(terms.constant, allowance=terms.allowance)
        for column, coefficient in zip(terms.columns, terms.coefficients, strict=True):
            total.add_constant(self._value(self.symbols[column]), coefficient)
        for left, right, weight in zip(terms.left, terms.right, terms.weights, strict=True):
            factor = total.times(weight, self._value(self.symbols[left]))
            total.add_constant(self._value(self.symbols[right]), factor)
        return total

    def number(self, kind: type[Polynomial], node: Any) -> Any:
        """An expression with no free variable, as a number for a polynomial of this kind."""
        if type(node) in native_numeric_types:
            return as_number(node)
        if kind is ParametricPolynomial and not node.is_potentially_variable():
            return self._expanded(kind, node).constant
        return self.constant(node).constant

    def _expanded(self, kind: type[Polynomial], node: Any) -> Polynomial:
        total = kind()
        self._add(total, node, 1.0)
        return total

    def _add(self, total: Polynomial, node: Any, factor: Any) -> None:
        """Add ``factor * node`` to the total. The commonest kinds of node come first."""
        if type(node) in native_numeric_types:
            total.add_constant(as_number(node), factor)
        elif (column := self._columns.get(id(node))) is not None:
            total.columns.append(column)
            total.coefficients.append(factor)
        elif type(node) is PackedSum:
            self._add_packed_sum(total, node, factor)
        elif not node.is_expression_type():
            self._add_leaf(total, node, factor)
        elif isinstance(node, nodes.SumExpression):
            self._add_sum(total, node.args, factor)
        elif isinstance(node, nodes.ProductExpression):
            self._add_product(total, node.args[0], node.args[1], factor)
        elif isinstance(node, nodes.NegationExpression):
            self._add(total, node.args[0], -factor)
        elif node.is_named_expression_type():
            total.add(self._named(type(total), node), factor)
        elif isinstance(node, nodes.DivisionExpression) and is_fixed(node.args[1]):
            divisor = self.number(type(total), node.args[1])
            self._add(total, node.args[0], total.times(factor, total.reciprocal(divisor)))
        elif isinstance(node, nodes.PowExpression) and is_fixed(node.args[1]):
            self._add_power(total, node, factor)
        elif isinstance(node, nodes.Expr_ifExpression) and is_fixed(node.args[0]):
            condition, if_true, if_false = node.args
            self._add(total, if_true if self.raw_value(condition) else if_false, factor)
        elif is_fixed(node):
            total.add_constant(self._function_value(node), factor)
        else:
            raise DegreeError

    def _add_leaf(self, total: Polynomial, node: Any, factor: Any) -> None:
        if node.is_variable_type() or (self._keep_parameters and node.is_parameter_type()):
            total.columns.append(self._column(node))
            total.coefficients.append(factor)
        elif type(total) is ParametricPolynomial and node.is_parameter_type():
            total.add_constant(self.formulas.of_parameter(node), factor)
        else:
            total.add_constant(self._value(node), factor)

    def _add_packed_sum(self, total: Polynomial, node: PackedSum, factor: Any) -> None:
        # The rows of one matrix product share their variables.
        if self._packed_variables is not node.variables:
            self._packed_columns = list(map(self._column, node.variables))
            self._packed_variables = node.variables
        total.columns += self._packed_columns
        total.coefficients += total.scaled(node.coefficients, factor)

    def _add_sum(self, total: Polynomial, terms: list[Any], factor: Any) -> None:
        """A sum of number * variable terms, the common case, takes no Python call for each."""
        if set(map(type, terms)) == {nodes.MonomialTermExpression}:
            coefficients, variables = _split_monomials(terms)
            if _are_plain_numbers(coefficients):
                try:
                    total.columns += list(map(self._columns.__getitem__, map(id, variables)))
                except KeyError:  # Some variable has no column yet.
                    total.columns += map(self._column, variables)
                total.coefficients += total.scaled(coefficients, factor)
                return
        for term in terms:
            column = self._columns.get(id(term))
            if column is None:
                self._add(total, term, factor)
            else:
                total.columns.append(column)
                total.coefficients.append(factor)

    def _add_product(self, total: Polynomial, first: Any, second: Any, factor: Any) -> None:
        """Only the last case is general. The others are shortcuts, or fold a fixed factor."""
        if type(first) in native_numeric_types and id(second) in self._columns:
            self._add(total, second, total.times(factor, as_number(first)))
        elif type(total) is ParametricPolynomial and _is_parameter(first):
            self._add(total, second, total.times(factor, self.formulas.of_parameter(first)))
        elif not self._keep_parameters and _is_parameter(first) and id(second) in self._columns:
            self._add(total, second, total.times(factor, self._value(first)))
        elif self._folds_fixed_factors and is_fixed(first):
            total.add_product(self.constant(first), self._expanded(type(total), second), factor)
        elif self._folds_fixed_factors and is_fixed(second):
            total.add_product(self.constant(second), self._expanded(type(total), first), factor)
        elif id(first) in self._columns and id(second) in self._columns:
            total.left.append(self._columns[id(first)])
            total.right.append(self._columns[id(second)])
            total.weights.append(factor)
        else:
            tick()
            one = self._expanded(type(total), first)
            other = self._expanded(type(total), second)
            total.add_product(one, other, factor)

    def _add_power(self, total: Polynomial, node: Any, factor: Any) -> None:
        base = node.args[0]
        exponent = self.constant(node.args[1]).constant
        is_whole = exponent % 1 == 0 and abs(exponent) <= _HIGHEST_EXACT_POWER
        if is_whole and is_fixed(base):
            total.add_constant(exact(self.constant(base).constant) ** int(exponent), factor)
        elif is_fixed(base):
            total.add_constant(self._value(node), factor)
        elif exponent == 1:
            self._add_product(total, base, 1, factor)
        elif exponent == 2:
            self._add_product(total, base, base, factor)
        else:
            raise DegreeError

    def _function_value(self, node: Any) -> Any:
        """Functions that only pick one of their arguments lose nothing. Others give a float."""
        if isinstance(node, nodes.AbsExpression):
            return abs(self.constant(node.args[0]).constant)
        if isinstance(node, nodes.MaxExpression | nodes.MinExpression):
            pick = max if isinstance(node, nodes.MaxExpression) else min
            finite = [each for each in node.args if isfinite(self.raw_value(each))]
            if isfinite(self.raw_value(node)):
                return pick((self.constant(each).constant for each in finite), key=exact)
        return self._value(node)

    def _named(self, kind: type[Polynomial], node: Any) -> Polynomial:
        """A named expression's polynomial, which is worked out only once."""
        if hasattr(node, "parent_component"):  # It is a part of a model.
            self.named_parts.append(node)
        key = id(node), self._folds_fixed_factors
        known = self._expansions.get(key)
        # An exact expansion serves where floats would do, but not the other way round.
        if not isinstance(known, kind):
            self.named_expressions.append(node)
            known = self._expanded(kind, node.expr)
            self._expansions[key] = known
        return known

    def _value(self, node: Any) -> Any:
        return as_number(self.raw_value(node))

    def raw_value(self, node: Any) -> Any:
        """Pyomo's own value of the node, which may be infinite."""
        if type(node) not in native_numeric_types:
            self.evaluated.append(node)
        return value(node)

    def _column(self, symbol: Any) -> int:
        """The symbol's number. One that is new gets the next."""
        column = self._columns.setdefault(id(symbol), len(self.symbols))
        if column == len(self.symbols):
            self.symbols.append(symbol)
        return column


def is_fixed(node: Any) -> bool:
    """Whether it holds no free variable. Pyomo's own test would also pass ``0 * x``."""
    if type(node) in native_numeric_types or not node.is_potentially_variable():
        return True
    if node.is_variable_type():
        return bool(node.fixed)
    return all(map(is_fixed, node.args))


def _is_parameter(node: Any) -> bool:
    return type(node) not in native_numeric_types and bool(node.is_parameter_type())


def _are_plain_numbers(numbers: Sequence[Any]) -> bool:
    """Whether `as_number` would change none of them, and finds no fault."""
    kinds = set(map(type, numbers))
    if kinds <= FLOATS:
        return isfinite(sum(numbers))
    return kinds - FLOATS == {int} and sum(map(abs, numbers)) < LARGEST_WHOLE_FLOAT


def _split_monomials(terms: list[Any]) -> tuple[Sequence[Any], Sequence[Any]]:
    """The monomials' numbers and variables; straight from their slots, if Pyomo has those."""
    if hasattr(terms[0], "_l_arg"):
        return [term._l_arg for term in terms], [term._r_arg for term in terms]
    numbers, variables = zip(*[term.args for term in terms], strict=True)
    return numbers, variables
