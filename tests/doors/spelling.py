"""Type a linear condition in one of many equal ways; and evaluate components in fractions."""

from fractions import Fraction
from itertools import pairwise

import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import EqualityExpression

ONE = None  # The key of the constant in a linear expression, which is a dict.
SCALES = [Fraction(text) for text in ("1", "1", "1", "3", "0.7", "19.9", "0.004")]
OFFSETS = [Fraction(text) for text in ("0", "0", "0.1", "250.3", "-7.77", "100000.1")]


def combined(*weighted):
    """The sum of (weight, linear expression) pairs."""
    total = {}
    for weight, terms in weighted:
        for key, entry in terms.items():
            total[key] = total.get(key, 0) + weight * entry
    return total


def typed_number(number):
    """The float of a short decimal. Anything longer is a fault of the generator."""
    assert Fraction(f"{float(number):.15g}") == number, number
    return float(number)


class Speller:
    """`variables` maps the keys of linear expressions to Pyomo's variables."""

    def __init__(self, model, variables, rng):
        self.variables, self.rng = variables, rng
        model.numbers = self._numbers = pyo.Param(pyo.NonNegativeIntegers, mutable=True)

    def number(self, number):
        """Mostly a float; sometimes a mutable Param, or the difference of two."""
        way = self.rng.random()
        if way < 0.9:
            return typed_number(number)
        offset = self.rng.choice(OFFSETS) if way < 0.95 else 0
        parameter = self._parameter(number + offset)
        return parameter - self._parameter(offset) if offset else parameter

    def _parameter(self, number):
        place = len(self._numbers)
        self._numbers[place] = typed_number(number)
        return self._numbers[place]

    def expression(self, terms):
        parts = [
            self.number(entry) * self.variables[key]
            for key, entry in terms.items()
            if key is not ONE and entry
        ]
        self.rng.shuffle(parts)
        if terms.get(ONE):
            parts.insert(self.rng.randint(0, len(parts)), self.number(terms[ONE]))
        return sum(parts)

    def relation(self, terms, is_equation=False, may_be_ranged=True):
        """`terms >= 0` or `== 0`: scaled, with terms on either side and a constant on both."""
        scale, offset = self.rng.choice(SCALES), self.rng.choice(OFFSETS)
        is_scaled_by_pyomo = self.rng.random() < 0.3
        terms = combined((1 if is_scaled_by_pyomo else scale, terms))
        way = self.rng.random()
        moved = {key: -entry for key, entry in terms.items() if self.rng.random() < 0.5}
        if way < 0.2:
            moved = {ONE: moved.get(ONE, 0)}
        smaller = combined((1, moved), (offset, {ONE: 1}))
        sides = [self.expression(each) for each in (smaller, combined((1, terms), (1, smaller)))]
        # Pyomo would multiply a lone term or a lone number in floats, before anyone sees it.
        if is_scaled_by_pyomo and all(map(_is_a_sum, sides)):
            sides = [typed_number(scale) * side for side in sides]
        if way < 0.2 and may_be_ranged:
            return sides[0], sides[1], sides[0] if is_equation else None
        return sides[0] == sides[1] if is_equation else sides[0] <= sides[1]


def _is_a_sum(expression):
    return getattr(expression, "is_expression_type", bool)() and expression.getname() == "sum"


def value_of(node):
    """An expression's value at the loaded point, and the sum of its terms' sizes."""
    if isinstance(node, int | float):
        number = Fraction(repr(float(node)))
        return number, abs(number)
    if not node.is_expression_type():
        assert node.value is not None, node.name
        return value_of(node.value)
    if node.is_named_expression_type():
        return value_of(node.expr)
    values, sizes = zip(*map(value_of, node.args), strict=True)
    size = sizes[0] * sizes[1] if node.getname() in ("prod", "mon") else sum(sizes)
    return Fraction(node._apply_operation(list(values))), size


def rooms(relation):
    """By how much each side exceeds the one before, with what rounding of the point explains."""
    sides = [value_of(side) for side in relation.args if side is not None]
    return [(b - a, 1e-9 + 1e-12 * (size + other)) for (a, size), (b, other) in pairwise(sides)]


def assert_components_hold(model, are_means=False):
    for variable in model.component_data_objects(pyo.Var):
        assert variable.value is not None, variable.name
        assert variable.lb is None or variable.value >= variable.lb - 1e-9, variable.name
        assert variable.ub is None or variable.value <= variable.ub + 1e-9, variable.name
        assert are_means or variable.is_continuous() or variable.value % 1 == 0, variable.name
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        is_equation = isinstance(constraint.expr, EqualityExpression)
        for room, noise in rooms(constraint.expr):
            assert (abs(room) if is_equation else -room) <= noise, constraint.name
    for block in model.block_data_objects(active=True):
        for condition in block.component_objects(active=True, descend_into=False):
            if condition.ctype.__name__ == "Complementarity":
                for each in condition.values():
                    both = [room for side in each._args for room in rooms(side)]
                    assert all(-room <= noise for room, noise in both), each.name
                    assert any(room <= noise for room, noise in both), each.name
