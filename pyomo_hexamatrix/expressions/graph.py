"""Smooth functions of numbered variables, as one graph in which equal parts are one node.

A *node* is a number. It stands for the constant 1, for a variable, or for an operation on earlier
nodes: a weighted sum, a product, a power, or an elementary function. The weights of the sums are
the graph's only numbers. They are exact, and may be formulas in the Params.

A derivative is a node too, so whatever can evaluate a function can evaluate its derivatives.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable
from typing import Any, TypeAlias

from ..runtime.clock import tick
from .formulas import Formula, ParametricPolynomial

# A weight, and the node that it multiplies.
Weighted: TypeAlias = tuple[Any, int]

UNIT = 0
CONSTANT, VARIABLE, SUM, PRODUCT, POWER = "constant", "variable", "sum", "product", "power"

_plus = ParametricPolynomial.plus
_times = ParametricPolynomial.times


class Graph:
    """The node `UNIT` is the constant 1.

    Attributes
    ----------
    operations, arguments
        For each node, what it does, and to which nodes.
    details
        For a variable, its column; and for a sum, its weights.
    """

    def __init__(self) -> None:
        self.operations = [CONSTANT]
        self.arguments: list[tuple[int, ...]] = [()]
        self.details: list[Any] = [None]
        self._nodes: dict[tuple[Any, ...], int] = {}
        self._partials: dict[tuple[int, int], Weighted] = {}
        self.zero = self._node(SUM, (UNIT,), (0.0,))

    def _node(self, operation: str, arguments: tuple[int, ...], detail: Any = None) -> int:
        node = self._nodes.setdefault((operation, arguments, detail), len(self.operations))
        if node == len(self.operations):
            self.operations.append(operation)
            self.arguments.append(arguments)
            self.details.append(detail)
        return node

    def variable(self, column: int) -> int:
        return self._node(VARIABLE, (), column)

    def number(self, number: Any) -> int:
        return self.sum([(number, UNIT)])

    def sum(self, terms: Iterable[Weighted]) -> int:
        """A longer sum among the terms stays whole, since others may share it."""
        weights: dict[int, Any] = {}
        for weight, node in terms:
            scale, part = self.unscaled(node)
            weights[part] = _plus(weights.get(part, 0.0), _times(weight, scale))
        parts = sorted(part for part, weight in weights.items() if weight)
        if not parts:
            return self.zero
        if len(parts) == 1 and weights[parts[0]] == 1:
            return parts[0]
        return self._node(SUM, tuple(parts), tuple(weights[part] for part in parts))

    def unscaled(self, node: int) -> Weighted:
        """The node as a weight times another. That of a number is `UNIT`."""
        if self.operations[node] == SUM and len(self.arguments[node]) == 1:
            return self.details[node][0], self.arguments[node][0]
        return 1.0, node

    def product(self, one: int, other: int) -> int:
        return self.sum([self._multiplied(self.unscaled(one), self.unscaled(other))])

    def _multiplied(self, one: Weighted, other: Weighted) -> Weighted:
        weight = _times(one[0], other[0])
        first, second = sorted([one[1], other[1]])
        if first == UNIT:
            return weight, second
        # As one power, x * x has a sign, and x * sqrt(x) has a derivative at 0.
        if first == second:
            return weight, self.power(first, self.number(2.0))
        if self.operations[second] == POWER and self.arguments[second][0] == first:
            exponent = self.typed_number(self.arguments[second][1])
            if exponent is not None and exponent > 0:
                return weight, self.power(first, self.number(_plus(exponent, 1.0)))
        return weight, self._node(PRODUCT, (first, second))

    def power(self, base: int, exponent: int) -> int:
        if exponent == UNIT:
            return base
        if exponent == self.zero or base == UNIT:
            return UNIT
        return self._node(POWER, (base, exponent))

    def reciprocal(self, node: int) -> int:
        weight, part = self.unscaled(node)
        inverse = self.power(part, self.number(-1.0))
        return self.sum([(ParametricPolynomial.reciprocal(weight), inverse)])

    def function(self, name: str, argument: int) -> int:
        return self._node(name, (argument,))

    def typed_number(self, node: int) -> Any:
        """The node's value, if that is a number which no Param changes."""
        weight, part = self.unscaled(node)
        return weight if part == UNIT and type(weight) is not Formula else None

    def below(self, roots: Iterable[int], among: Container[int] | None = None) -> list[int]:
        """The roots and all that they are made of, in order. It goes only through nodes `among`."""
        tick()
        found = {root for root in roots if among is None or root in among}
        waiting = list(found)
        while waiting:  # Each node is opened once.
            for argument in self.arguments[waiting.pop()]:
                if argument not in found and (among is None or argument in among):
                    found.add(argument)
                    waiting.append(argument)
        return sorted(found)

    def replaced(self, roots: list[int], formulas: dict[int, int]) -> list[int]:
        """The roots with a node in place of each of these columns."""
        built: dict[int, int] = {}
        for node in self.degrees(roots, formulas.__contains__):
            operation = self.operations[node]
            arguments = tuple(built.get(each, each) for each in self.arguments[node])
            if operation == VARIABLE:
                built[node] = formulas[self.details[node]]
            elif operation == SUM:
                built[node] = self.sum(zip(self.details[node], arguments, strict=True))
            elif operation == PRODUCT:
                built[node] = self.product(*arguments)
            else:
                built[node] = self._node(operation, arguments)
        return [built.get(root, root) for root in roots]

    def columns_in(self, roots: Iterable[int]) -> list[int]:
        return [
            self.details[node] for node in self.below(roots) if self.operations[node] == VARIABLE
        ]

    def terms_of(self, root: int) -> list[Weighted]:
        """The node as one sum, with the sums in it multiplied out."""
        sums = _Sums(self)
        weights: dict[int, Any] = {root: 1.0}
        for node in reversed(self.below([root], sums)):
            outer = weights.pop(node)
            for weight, part in zip(self.details[node], self.arguments[node], strict=True):
                weights[part] = _plus(weights.get(part, 0.0), _times(outer, weight))
        return [(weight, node) for node, weight in weights.items() if weight]

    def degrees(self, roots: Iterable[int], is_counted: Callable[[int], bool]) -> dict[int, int]:
        """The nodes that hold a counted column, in order: 1 if affine in those, or else 2."""
        degrees: dict[int, int] = {}
        for node in self.below(roots):
            operation = self.operations[node]
            if operation == VARIABLE:
                if is_counted(self.details[node]):
                    degrees[node] = 1
            elif held := [degrees[each] for each in self.arguments[node] if each in degrees]:
                is_linear = operation == SUM or (operation == PRODUCT and len(held) == 1)
                degrees[node] = max(held) if is_linear else 2
        return degrees

    def gradient(self, root: int, is_counted: Callable[[int], bool]) -> dict[int, int]:
        """The derivative in each counted column that the node holds, by one sweep from the top."""
        moving = self.degrees([root], is_counted)
        adjoints: dict[int, list[Weighted]] = defaultdict(list, {root: [(1.0, UNIT)]})
        gradient = {}
        for node in reversed(moving):
            terms = adjoints.pop(node)
            if self.operations[node] == VARIABLE:
                gradient[self.details[node]] = self.sum(terms)
                continue
            adjoint = terms[0] if len(terms) == 1 else self.unscaled(self.sum(terms))
            for place, argument in enumerate(self.arguments[node]):
                if argument in moving:
                    adjoints[argument].append(self._multiplied(adjoint, self.partial(node, place)))
        return gradient

    def partial(self, node: int, place: int) -> Weighted:
        """The derivative of a node in the argument at this place."""
        operation = self.operations[node]
        if operation == SUM:
            return self.details[node][place], UNIT
        if operation == PRODUCT:
            return 1.0, self.arguments[node][1 - place]
        if (node, place) not in self._partials:
            self._partials[node, place] = self.unscaled(self._curved_partial(node, place))
        return self._partials[node, place]

    def _curved_partial(self, node: int, place: int) -> int:
        argument = self.arguments[node][0]
        if self.operations[node] != POWER:
            return self._derivative_of(self.operations[node], argument, node)
        if place == 1:
            return self.product(node, self.function("log", argument))
        exponent = self.arguments[node][1]
        lowered = self.sum([(1.0, exponent), (-1.0, UNIT)])
        return self.product(exponent, self.power(argument, lowered))

    def _derivative_of(self, name: str, argument: int, value: int) -> int:
        if name == "exp":
            return value
        if name == "log":
            return self.power(argument, self.number(-1.0))
        if name == "sin":
            return self.function("cos", argument)
        if name == "cos":
            return self.sum([(-1.0, self.function("sin", argument))])
        if name == "tanh":
            # 1 - tanh² would lose all its digits where the function is flat.
            return self.power(self.function("cosh", argument), self.number(-2.0))
        if name in ("sinh", "cosh"):
            return self.function("cosh" if name == "sinh" else "sinh", argument)
        sign, constant, weight, exponent = _OF_INVERSES[name]
        base = self.sum([(constant, UNIT), (weight, self.product(argument, argument))])
        return self.sum([(sign, self.power(base, self.number(exponent)))])


# The derivative of each inverse function is ``sign * (constant + weight * x²) ** exponent``.
_OF_INVERSES = {
    "asin": (1.0, 1.0, -1.0, -0.5),
    "acos": (-1.0, 1.0, -1.0, -0.5),
    "atan": (1.0, 1.0, 1.0, -1.0),
    "asinh": (1.0, 1.0, 1.0, -0.5),
    "acosh": (1.0, -1.0, 1.0, -0.5),
    "atanh": (1.0, 1.0, -1.0, -1.0),
}


class _Sums:
    """The nodes of a graph that are sums."""

    def __init__(self, graph: Graph) -> None:
        self._operations = graph.operations

    def __contains__(self, node: Any) -> bool:
        return bool(self._operations[node] == SUM)
