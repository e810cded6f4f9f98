"""A smooth Pyomo model compiled into a graph, for its values and two orders of derivatives.

    minimize f(z)    subject to  row_lower <= g(z) <= row_upper,  lower <= z <= upper

The Lagrangian ``w[0] f + Σ w[1 + i] g[i]`` is a node too, whose weights w are further variables.
Its Hessian is the Jacobian of its gradient's nodes.

The model must minimize, and have no mutable Param and no fixed variable. That is not checked.
"""

from itertools import chain
from typing import Any

from pyomo import core as pyo

from ..expressions.expander import Expander
from ..expressions.graph import Graph
from ..expressions.polynomials import Polynomial
from ..expressions.tape import Differentiator
from ..expressions.translation import Translator
from .base import components, objective_of
from .compiled import StackedVars, limits_of


class CompiledNlp(StackedVars):
    """Its *functions* are f, and then each g[i].

    Attributes
    ----------
    first, second
        They differentiate the functions, and the Lagrangian's gradient.
    function_slots
        Where the functions' values are on the tape of `first`.
    """

    def __init__(self, model: Any) -> None:
        variables_by_name = components(model, pyo.Var)
        super().__init__(variables_by_name)
        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        self.height = len(constraints)
        self.row_lower, self.row_upper = limits_of([(row.lb, row.ub) for row in constraints])

        expander = Expander(list(chain(*variables_by_name.values())), Polynomial)
        translator = Translator(expander, set())
        bodies = [objective_of(model).expr, *(row.body for row in constraints)]
        functions = [translator.node_of(body) for body in bodies]
        graph = translator.graph
        places = range(self.width + len(functions))
        self.first = Differentiator(graph, functions, [], places)
        self.second = Differentiator(graph, self._lagrangian_gradient(graph, functions), [], places)
        self.function_slots = self.first.tape.slots_of(functions)

    def _lagrangian_gradient(self, graph: Graph, functions: list[int]) -> list[int]:
        lagrangian = graph.sum(
            (1.0, graph.product(graph.variable(column), function))
            for column, function in enumerate(functions, self.width)
        )
        gradient = graph.gradient(lagrangian, lambda column: column < self.width)
        return [gradient.get(column, graph.zero) for column in range(self.width)]
