"""Expand Pyomo expressions into polynomials.

Pyomo's `generate_standard_repn` would round each sum, fold fixed variables away, and expand a
shared subexpression at each use. Here numbers can stay exact, a fixed strategy stays visible, and a
named expression is expanded once.

`Expander._add` adds ``factor * node`` to a polynomial. Constant factors are passed down the tree,
so only a product of two variable parts needs polynomials of its own. The class of the polynomial
decides the arithmetic: see `polynomials`. A stock that is carried over a year makes a tree deeper
than Python's stack, so the walk goes by `runtime.trampoline`.
"""

from collections.abc import Sequence
from itertools import repeat
from math import inf, isfinite
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import is_potentially_variable, value

from ..exact.rationals import exact, rounding_allowance
from ..runtime.clock import tick
from ..runtime.trampoline import Walk, walked
from .building import PackedSum
from .formulas import Formulas, ParametricPolynomial, current
from .polynomials import (
    FLOATS,
    LARGEST_WHOLE_FLOAT,
    DegreeError,
    ExactPolynomial,
    Polynomial,
    as_number,
)
from .totals import LONG_SUM, Totals

# A whole power of a constant up to this one is worked out exactly.
_HIGHEST_EXACT_POWER = 1000
# A sum of no more terms than this is quicker one by one than as lists.
_FEW_TERMS = 3


class Expander:
    """Expands expressions over one numbering of their variables, the `symbols`.

    Its polynomials have the class `arithmetic`. A mutable Param that is among the symbols counts as
    a variable. Any other is a formula in a `ParametricPolynomial`, and else has its present value.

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
    totals
        The long sums that have been kept whole, over all calls.
    """

    def __init__(self, symbols: list[Any], arithmetic: type[Polynomial]) -> None:
        self.symbols = list(symbols)
        self.named_parts: list[Any] = []
        self.named_expressions: list[Any] = []
        self.evaluated: list[Any] = []
        self.formulas = Formulas()
        self.totals = Totals()
        self._arithmetic = arithmetic
        self._columns = {id(symbol): column for column, symbol in enumerate(symbols)}
        self._folds = False
        self._keeps_totals = False
        # Of named expressions and long sums, by `_key`.
        # None marks a named expression that has been met only once, inside another.
        self._expansions: dict[tuple[int, type, bool, bool], Polynomial | None] = {}
        self._is_in_named = False
        # The variables of the last `PackedSum`, and their columns.
        self._packed_variables: Sequence[Any] | None = None
        self._packed_columns: list[int] = []

    def expand(
        self, *terms: tuple[float, Any], folds: bool = False, keeps_totals: bool = False
    ) -> Polynomial:
        """Σ factor * expression over the (factor, expression) pairs. It may raise DegreeError.

        If it `folds`, a fixed variable that multiplies another counts as its value. If it
        `keeps_totals`, a long linear sum becomes one of the `totals`.
        """
        tick()
        self.named_parts = []
        self._folds = folds
        self._keeps_totals = keeps_totals
        self._is_in_named = False
        total = self._arithmetic()
        for factor, expression in terms:
            if rest := self._add(total, expression, factor):
                walked(rest)
        return total

    def number(self, node: Any) -> Polynomial:
        """An expression with no free variable, as a polynomial that has only a constant."""
        if type(node) in native_numeric_types:
            number = as_number(node)
            return self._arithmetic(number, allowance=rounding_allowance(number))
        self._keeps_totals = False
        return walked(self._number(self._arithmetic, node))

    def forget_expansions(self) -> None:
        """Free the memory of the named expressions' polynomials."""
        self._expansions = {}

    def _number(self, arithmetic: type[Polynomial], node: Any) -> Walk[Polynomial]:
        """Its constant is a formula, if it has Params alone and the arithmetic follows those."""
        if arithmetic is ParametricPolynomial and not is_potentially_variable(node):
            return self._expanded(arithmetic, node)
        return self._constant(node)

    def _constant(self, node: Any) -> Walk[Polynomial]:
        """The present value of an expression with no free variable, worked out exactly."""
        terms = yield self._expanded(ExactPolynomial, node)
        total = ExactPolynomial(terms.constant, allowance=terms.allowance)
        for column, coefficient in zip(terms.columns, terms.coefficients, strict=True):
            total.add_constant(self._value(self.symbols[column]), coefficient)
        for left, right, weight in zip(terms.left, terms.right, terms.weights, strict=True):
            factor = total.times(weight, self._value(self.symbols[left]))
            total.add_constant(self._value(self.symbols[right]), factor)
        return total

    def _expanded(self, arithmetic: type[Polynomial], node: Any) -> Walk[Polynomial]:
        total = arithmetic()
        if rest := self._add(total, node, 1.0):
            yield rest
        return total

    def _add(self, total: Polynomial, node: Any, factor: Any) -> Walk[None] | None:
        """Add ``factor * node`` to the total: at once, or else by the walk that this returns."""
        while True:  # Each round goes down to a part of the node, which takes its place.
            if type(node) in native_numeric_types:
                total.add_constant(as_number(node), factor)
            elif (column := self._columns.get(id(node))) is not None:
                total.columns.append(column)
                total.coefficients.append(factor)
            elif isinstance(node, nodes.ProductExpression):
                first, second = node.args
                if type(second) in native_numeric_types:
                    first, second = second, first
                coefficient = self._coefficient(total, first)
                if coefficient is None:
                    return self._add_product(total, first, second, factor)
                # A computed coefficient passes its allowance on to any constant that it multiplies.
                if id(second) not in self._columns and rounding_allowance(current(coefficient)):
                    return self._add_general_product(total, first, second, factor)
                node = second
                factor = total.times(factor, coefficient)
                continue
            elif isinstance(node, nodes.SumExpression):
                if node.nargs() > LONG_SUM and self._keeps_totals_in(total):
                    return self._add_long_sum(total, node, factor)
                return self._add_sum(total, node.args, factor)
            elif isinstance(node, nodes.NegationExpression):
                node = node.args[0]
                factor = -factor
                continue
            elif type(node) is PackedSum:
                self._add_packed_sum(total, node, factor)
            elif not node.is_expression_type():
                self._add_leaf(total, node, factor)
            elif node.is_named_expression_type():
                return self._add_named(total, node, factor)
            else:
                return self._add_function(total, node, factor)
            return None

    def _coefficient(self, total: Polynomial, node: Any) -> Any:
        """The number or formula of a node that is a plain number or a Param; or else None."""
        if type(node) in native_numeric_types:
            return as_number(node)
        if not node.is_parameter_type() or id(node) in self._columns:
            return None
        if type(total) is ParametricPolynomial:
            return self.formulas.of_parameter(node)
        return self._value(node)

    def _add_leaf(self, total: Polynomial, node: Any, factor: Any) -> None:
        if node.is_variable_type():
            total.columns.append(self.column(node))
            total.coefficients.append(factor)
        elif node.is_parameter_type():
            total.add_constant(self._coefficient(total, node), factor)
        else:
            total.add_constant(self._value(node), factor)

    def _add_packed_sum(self, total: Polynomial, node: PackedSum, factor: Any) -> None:
        # The rows of one matrix product share their variables.
        if self._packed_variables is not node.variables:
            self._packed_columns = list(map(self.column, node.variables))
            self._packed_variables = node.variables
        total.columns += self._packed_columns
        total.coefficients += total.scaled(node.coefficients, factor)

    def _keeps_totals_in(self, total: Polynomial) -> bool:
        """One of another class is a constant being worked out, which needs each fixed variable."""
        return self._keeps_totals and type(total) is self._arithmetic

    def _key(self, total: Polynomial, node: Any) -> tuple[int, type, bool, bool]:
        """All that the node's polynomial depends on."""
        return id(node), type(total), self._folds, self._keeps_totals

    def _add_long_sum(self, total: Polynomial, node: Any, factor: Any) -> Walk[None]:
        """A linear one is expanded only once, however many objectives share the node."""
        key = self._key(total, node)
        known = self._expansions.get(key)
        if known is None:
            known = type(total)()
            if rest := self._add_sum(known, node.args, 1.0):
                yield rest
            known = self.totals.shortened(known)
            if not known.weights:
                self._expansions[key] = known
        total.add(known, factor)

    def _add_sum(self, total: Polynomial, terms: list[Any], factor: Any) -> Walk[None] | None:
        """A sum of variables, or of number * variable terms, takes no Python call for each."""
        if terms and id(terms[0]) in self._columns:
            columns = list(map(self._columns.get, map(id, terms), repeat(-1)))
            if -1 not in columns:
                total.columns += columns
                total.coefficients += [factor] * len(columns)
                return None
        elif len(terms) > _FEW_TERMS and set(map(type, terms)) == {nodes.MonomialTermExpression}:
            coefficients, variables = _split_monomials(terms)
            if _are_plain_numbers(coefficients):
                try:
                    total.columns += list(map(self._columns.__getitem__, map(id, variables)))
                except KeyError:  # Some variable has no column yet.
                    total.columns += map(self.column, variables)
                total.coefficients += total.scaled(coefficients, factor)
                return None
        return self._add_each(total, terms, factor)

    def _add_each(self, total: Polynomial, terms: list[Any], factor: Any) -> Walk[None]:
        for term in terms:
            column = self._columns.get(id(term))
            if column is not None:
                total.columns.append(column)
                total.coefficients.append(factor)
            elif rest := self._add(total, term, factor):
                yield rest

    def _add_product(
        self, total: Polynomial, first: Any, second: Any, factor: Any
    ) -> Walk[None] | None:
        left = self._columns.get(id(first))
        right = self._columns.get(id(second))
        if left is None or right is None or self._folds:
            return self._add_general_product(total, first, second, factor)
        total.left.append(left)
        total.right.append(right)
        total.weights.append(factor)
        return None

    def _add_general_product(
        self, total: Polynomial, first: Any, second: Any, factor: Any
    ) -> Walk[None]:
        tick()
        arithmetic = type(total)
        is_folded = self._folds and is_fixed(first)
        if self._folds and not is_folded and is_fixed(second):
            first, second = second, first
            is_folded = True
        # This is `_expanded` written out, which spares two generators for each product.
        one = (yield self._number(arithmetic, first)) if is_folded else arithmetic()
        if not is_folded and (rest := self._add(one, first, 1.0)):
            yield rest
        if one.is_constant and not one.allowance:
            yield self._add(total, second, total.times(factor, one.constant))
        else:
            other = arithmetic()
            if rest := self._add(other, second, 1.0):
                yield rest
            total.add_product(one, other, factor)

    def _add_function(self, total: Polynomial, node: Any, factor: Any) -> Walk[None]:
        if isinstance(node, nodes.DivisionExpression) and is_fixed(node.args[1]):
            divisor = yield self._number(type(total), node.args[1])
            inverse = total.reciprocal(divisor.constant)
            yield self._add(total, node.args[0], total.times(factor, inverse))
        elif isinstance(node, nodes.PowExpression) and is_fixed(node.args[1]):
            yield self._add_power(total, node, factor)
        elif isinstance(node, nodes.Expr_ifExpression) and is_fixed(node.args[0]):
            condition, if_true, if_false = node.args
            yield self._add(total, if_true if self.raw_value(condition) else if_false, factor)
        elif is_fixed(node):
            number = yield self._function_value(node)
            total.add_constant(number, factor)
        else:
            raise DegreeError

    def _add_power(self, total: Polynomial, node: Any, factor: Any) -> Walk[None]:
        base = node.args[0]
        exponent = (yield self._constant(node.args[1])).constant
        is_whole = exponent % 1 == 0 and abs(exponent) <= _HIGHEST_EXACT_POWER
        if is_whole and is_fixed(base):
            number = (yield self._constant(base)).constant
            total.add_constant(exact(number) ** int(exponent), factor)
        elif is_fixed(base):
            total.add_constant(self._value(node), factor)
        elif exponent == 0:
            total.add_constant(1.0, factor)
        elif exponent == 1:
            yield self._add(total, base, factor)
        elif exponent == 2:
            root = yield self._expanded(type(total), base)
            total.add_product(root, root, factor)
        else:
            raise DegreeError

    def _function_value(self, node: Any) -> Walk[Any]:
        """Functions that only pick one of their arguments lose nothing. Others give a float."""
        if isinstance(node, nodes.AbsExpression):
            return abs((yield self._constant(node.args[0])).constant)
        if isinstance(node, nodes.MaxExpression | nodes.MinExpression):
            pick, never_picked = (
                (max, -inf) if isinstance(node, nodes.MaxExpression) else (min, inf)
            )
            numbers = []
            for argument in node.args:
                is_leaf = (
                    type(argument) in native_numeric_types or not argument.is_expression_type()
                )
                if not is_leaf or self.raw_value(argument) != never_picked:
                    numbers.append((yield self._constant(argument)).constant)
            return pick(numbers, key=exact)
        return self._value(node)

    def _add_named(self, total: Polynomial, node: Any, factor: Any) -> Walk[None]:
        """A named expression's polynomial is kept, so that it is worked out only once.

        But one that lies inside another is kept only from its second use. Otherwise a stock that
        each day builds on the last would leave a polynomial for each day, as long as all before it.
        """
        if hasattr(node, "parent_component"):  # It is a part of a model.
            self.named_parts.append(node)
        key = self._key(total, node)
        known = self._expansions.get(key)
        if known is None:
            was_in_named = self._is_in_named
            if key not in self._expansions:
                self.named_expressions.append(node)
                self._expansions[key] = None
                if was_in_named:
                    yield self._add(total, node.expr, factor)
                    return
            self._is_in_named = True
            known = yield self._expanded(type(total), node.expr)
            self._is_in_named = was_in_named
            known.merge_linear_terms()
            if self._keeps_totals_in(total):
                known = self.totals.shortened(known)
            self._expansions[key] = known
        total.add(known, factor)

    def _value(self, node: Any) -> Any:
        return as_number(self.raw_value(node))

    def raw_value(self, node: Any) -> Any:
        """Pyomo's own value of the node, which may be infinite."""
        if type(node) not in native_numeric_types:
            self.evaluated.append(node)
        return value(node)

    def column(self, symbol: Any) -> int:
        """The symbol's number. One that is new gets the next."""
        column = self._columns.setdefault(id(symbol), len(self.symbols))
        if column == len(self.symbols):
            self.symbols.append(symbol)
        return column


def is_fixed(node: Any) -> bool:
    """Whether it holds no free variable. Pyomo's own test would also pass ``0 * x``."""
    waiting = [node]
    seen = set()
    while waiting:
        part = waiting.pop()
        if not is_potentially_variable(part) or id(part) in seen:
            continue
        seen.add(id(part))
        if not part.is_variable_type():
            waiting += part.args
        elif not part.fixed:
            return False
    return True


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
