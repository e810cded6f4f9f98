"""The statement of a nonlinear model, in which every condition is a row.

Each expression becomes a node of one graph. A row's body has that node's linear terms as usual, and
the rest as its `curve`. So whatever tells whose a row is, or which price it sets, serves here too.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from ..expressions.formulas import ParametricPolynomial
from ..expressions.graph import UNIT, VARIABLE, Graph
from ..expressions.polynomials import Polynomial
from ..expressions.translation import NotSmoothError, Translator
from ..game.errors import GameError
from .components import blamed_on
from .conditions import Affine
from .statement import Statement

_BY_A_VARIABLE = (
    "Give {term} a variable t of its own, with the constraints {rows}. That is the same problem "
    "where its player wants t {wanted}. Outside a player's problem, set t by {condition}."
)
_ADVICE = {
    "abs": _BY_A_VARIABLE.format(
        term="abs(e)",
        rows="t >= e and t >= -e",
        wanted="low",
        condition="complements(t >= e, t >= -e)",
    ),
    "max": _BY_A_VARIABLE.format(
        term="max(a, b)",
        rows="t >= a and t >= b",
        wanted="low",
        condition="complements(t >= a, t >= b)",
    ),
    "min": _BY_A_VARIABLE.format(
        term="min(a, b)",
        rows="t <= a and t <= b",
        wanted="high",
        condition="complements(t <= a, t <= b)",
    ),
}
_ADVICE["Expr_if"] = f"If it picks the larger of two terms, it is a max. {_ADVICE['max']}"
_OTHER_ADVICE = "Write it with +, -, *, /, ** and smooth functions such as exp and log."


class SmoothStatement(Statement):
    """While a body is a polynomial, the node n of its curve has the column -n.

    Attributes
    ----------
    objective_nodes
        Each objective's node, by its id. Its body only lists its variables.
    """

    is_smooth = True

    def __init__(self, model: Any, objectives: list[Any]) -> None:
        self.objective_nodes: dict[int, int] = {}
        super().__init__(model, objectives)
        self._translator.forget_expressions()

    @cached_property
    def _translator(self) -> Translator:
        return Translator(self.expander, self.used)

    @property
    def graph(self) -> Graph:
        return self._translator.graph

    def objective_body(
        self, objective: Any, folds: bool = False, keeps_totals: bool = False
    ) -> Polynomial:
        with blamed_on("objective", objective), _refusing_kinks("objective", objective):
            node = self._translator.node_of(objective.expr)
        self.objective_nodes[id(objective)] = node
        columns = self.graph.columns_in([node])
        return ParametricPolynomial(0.0, columns, [0.0] * len(columns))

    def expanded(self, *terms: tuple[float, Any]) -> Polynomial:
        graph = self.graph
        root = graph.sum([(factor, self._translator.node_of(part)) for factor, part in terms])
        body = ParametricPolynomial()
        for weight, node in graph.terms_of(root):
            if node == UNIT:
                body.constant = weight
            else:
                is_variable = graph.operations[node] == VARIABLE
                body.columns.append(graph.details[node] if is_variable else -node)
                body.coefficients.append(weight)
        return body

    def columns_in_curve(self, body: Affine) -> list[int]:
        return self.graph.columns_in(node for _, node in body.curve)

    def _put_to_use(self, body: Polynomial) -> Affine:
        terms = dict(zip(body.columns, body.coefficients, strict=True))
        curve = tuple((terms.pop(column), -column) for column in body.columns if column < 0)
        held = dict.fromkeys(self.graph.columns_in(node for _, node in curve), 0.0)
        return Affine(held | terms, body.constant, curve=curve)

    def _read_constraint(self, constraint: Any) -> None:
        with _refusing_kinks("constraint", constraint):
            super()._read_constraint(constraint)

    def _read_complementarity(self, condition: Any) -> None:
        with _refusing_kinks("Complementarity", condition):
            super()._read_complementarity(condition)


@contextmanager
def _refusing_kinks(kind: str, component: Any) -> Iterator[None]:
    try:
        yield
    except NotSmoothError as error:
        raise GameError(
            f"The {kind} {component.name} applies {error.operation} to a variable, which is not "
            f"known to be smooth. {_ADVICE.get(error.operation, _OTHER_ADVICE)}"
        ) from None
