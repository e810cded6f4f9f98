"""From Pyomo's expressions to the nodes of a graph, and back."""

from collections.abc import Sequence
from typing import Any

from pyomo import core as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes

from ..runtime.clock import tick
from ..runtime.trampoline import Walk, walked
from .expander import Expander, is_fixed
from .formulas import current
from .graph import CONSTANT, POWER, PRODUCT, SUM, UNIT, VARIABLE, Graph
from .intervals import FUNCTIONS
from .polynomials import as_number


class NotSmoothError(Exception):
    """An expression applies this operation, such as ``abs``, to a variable."""

    def __init__(self, operation: str) -> None:
        super().__init__(operation)
        self.operation = operation


class Translator:
    """Adds expressions to its `graph`.

    It uses the expander's columns and formulas, and notes there what could make the graph stale.
    Each variable's column goes into `used`, even if its terms cancel.
    """

    def __init__(self, expander: Expander, used: set[int]) -> None:
        self._used = used
        self.graph = Graph()
        self._expander = expander
        self._known: dict[int, int] = {}
        # An expression that was freed could pass its id on to another.
        self._kept_alive: list[Any] = []

    def node_of(self, expression: Any) -> int:
        node = self._at_once(expression)
        return walked(self._walk(expression)) if node is None else node

    def forget_expressions(self) -> None:
        self._known = {}
        self._kept_alive = []

    def _at_once(self, part: Any) -> int | None:
        """That of a number, a variable or a Param, or of a part that was met before."""
        if type(part) in native_numeric_types:
            return self.graph.number(as_number(part))
        known = self._known.get(id(part))
        if known is not None or part.is_expression_type():
            return known
        if part.is_variable_type():
            column = self._expander.column(part)
            self._used.add(column)
            return self._noted(part, self.graph.variable(column))
        return self._noted(part, self.graph.number(self._expander.number(part).constant))

    def _noted(self, part: Any, node: int) -> int:
        self._known[id(part)] = node
        self._kept_alive.append(part)
        return node

    def _walk(self, part: Any) -> Walk[int]:
        tick()
        given = part.args
        if isinstance(part, nodes.Expr_ifExpression) and is_fixed(given[0]):
            given = [given[1] if self._expander.raw_value(given[0]) else given[2]]
        elif not _is_smooth(part):
            if not is_fixed(part):
                raise NotSmoothError(part.getname())
            return self.graph.number(as_number(self._expander.raw_value(part)))
        elif part.is_named_expression_type():
            self._expander.named_expressions.append(part)
        arguments = []
        for each in given:
            node = self._at_once(each)
            arguments.append((yield self._walk(each)) if node is None else node)
        return self._noted(part, self._combined(part, arguments))

    def _combined(self, part: Any, arguments: list[int]) -> int:
        graph = self.graph
        if isinstance(part, nodes.ProductExpression):
            return graph.product(*arguments)
        if isinstance(part, nodes.DivisionExpression):
            return graph.product(arguments[0], graph.reciprocal(arguments[1]))
        if isinstance(part, nodes.PowExpression):
            return graph.power(*arguments)
        if isinstance(part, nodes.UnaryFunctionExpression):
            return self._function(part.getname(), arguments[0])
        sign = -1.0 if isinstance(part, nodes.NegationExpression) else 1.0
        return graph.sum((sign, argument) for argument in arguments)

    def _function(self, name: str, argument: int) -> int:
        graph = self.graph
        if name == "sqrt":
            return graph.power(argument, graph.number(0.5))
        if name == "tan":
            cosine = graph.function("cos", argument)
            return graph.product(graph.function("sin", argument), graph.reciprocal(cosine))
        if name == "log10":
            of_ten = graph.function("log", graph.number(10.0))
            return graph.product(graph.function("log", argument), graph.reciprocal(of_ten))
        return graph.function(name, argument)


_ARITHMETIC = (
    nodes.SumExpression,
    nodes.ProductExpression,
    nodes.DivisionExpression,
    nodes.PowExpression,
    nodes.NegationExpression,
)


def _is_smooth(part: Any) -> bool:
    if isinstance(part, nodes.UnaryFunctionExpression):
        return part.getname() in (*FUNCTIONS, "sqrt", "tan", "log10")
    return isinstance(part, _ARITHMETIC) or part.is_named_expression_type()


def as_expressions(
    graph: Graph, roots: Sequence[int], variables: Any, library: Any = pyo
) -> list[Any]:
    """The nodes at the Params' present values, in Pyomo or in a library like it.

    `variables` has a variable, an expression or a number for each column.
    """
    built: dict[int, Any] = {UNIT: 1.0}
    for node in graph.below(roots):
        tick()
        operation = graph.operations[node]
        given = [built[argument] for argument in graph.arguments[node]]
        if operation == VARIABLE:
            built[node] = variables[graph.details[node]]
        elif operation == SUM:
            weights = (float(current(weight)) for weight in graph.details[node])
            built[node] = sum(weight * part for weight, part in zip(weights, given, strict=True))
        elif operation == PRODUCT:
            built[node] = given[0] * given[1]
        elif operation == POWER and not isinstance(given[1], float) and library is not pyo:
            logarithm = (pyo if isinstance(given[0], float) else library).log(given[0])
            built[node] = library.exp(given[1] * logarithm)
        elif operation == POWER:
            built[node] = given[0] ** given[1]
        elif operation != CONSTANT:
            built[node] = getattr(pyo if isinstance(given[0], float) else library, operation)(
                given[0]
            )
    return [built[root] for root in roots]
