"""From a nonlinear model to its conditions. They are those of `markets.reading.conditions`.

The derivatives of the costs and of the constraints' curves are nodes of the statement's graph.
Their linear terms go into M and q, exactly, and the rest into N.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...expressions.graph import UNIT, VARIABLE, Weighted
from ...reading.components import sense_of
from ...reading.conditions import Affine, Row
from ...reading.ownership import Ownership
from ...reading.smooth import SmoothStatement
from ...runtime.arrays import Array, Indices
from ..reading.conditions import MarketReading
from .problem import Binding, Curves, NonlinearMarket, sizes_of


class NonlinearReading(MarketReading):
    """Its `market` is only the linear part of its `problem`, and has no payoffs."""

    def __init__(self, ownership: Ownership, dropped: Sequence[Any] = ()) -> None:
        statement = ownership.statement
        assert isinstance(statement, SmoothStatement)
        self._graph = statement.graph
        self._costs = [
            self._graph.sum([(-float(sense_of(each)), statement.objective_nodes[id(each)])])
            for each in ownership.objectives
        ]
        self._stakes: list[int] = []
        self._bindings: list[Binding] = []
        self._coefficients: list[tuple[int, int, int]] = []
        super().__init__(ownership, dropped)
        terms = self._terms
        self._curves = Curves(
            self._graph,
            terms.places,
            np.array(list(terms.curves), np.int64),
            [self._graph.sum(curve) for curve in terms.curves.values()],
            self._costs,
            self._stakes,
            self._bindings,
            np.array(self._coefficients, np.int64).reshape(-1, 3),
            self._sources(statement),
        )
        self.take_up_numbers()

    def refresh(self) -> None:
        super().refresh()
        self.take_up_numbers()

    def take_up_numbers(self) -> None:
        terms = self._terms
        self._curves.tape.refresh()
        self.problem = NonlinearMarket(self.market, self._curves, terms.firm_limits, terms.setters)

    def payoffs_at(self, point: Array) -> tuple[Array, Array]:
        costs = self.problem.enclosures_at(point)[1][:, self._curves.cost_slots]
        return -costs.mean(axis=0), sizes_of(costs)

    def conditions_at(self, market: Any, point: Array) -> Array:
        here = self.problem.at(point)
        return np.full(len(point), np.nan) if here is None else here.values

    def _sources(self, statement: SmoothStatement) -> list[tuple[str, int]]:
        sources = [
            (f"the objective {objective.name}", cost)
            for objective, cost in zip(self.objectives, self._costs, strict=True)
        ]
        bodies = [(row.origin, row.body) for row in statement.rows]
        left_out = set(map(id, self.dropped))
        for origin, first, second, _ in statement.complements:
            if id(origin.source) not in left_out:
                bodies += (origin, first.body), (origin, second.body)
        sources += [
            (origin.title, self._graph.sum(body.curve)) for origin, body in bodies if body.curve
        ]
        return sources

    def _add_objectives(
        self, ownership: Ownership, choosers: Indices, totals: dict[int, int]
    ) -> None:
        self._add_costs([type(body)() for body in ownership.short_bodies], choosers, {})
        own: list[set[int]] = [set() for _ in self._costs]
        for column in np.flatnonzero(choosers >= 0).tolist():
            own[choosers[column]].add(column)
        for cost, columns in zip(self._costs, own, strict=True):
            moving = self._graph.degrees([cost], columns.__contains__)
            terms = self._graph.terms_of(cost)
            self._stakes.append(self._graph.sum(term for term in terms if term[1] in moving))
            for column, node in self._graph.gradient(cost, columns.__contains__).items():
                self._add_node(column, node)

    def _add_gradient(self, row: Row, multiplier: int, columns: list[int]) -> None:
        super()._add_gradient(row, multiplier, columns)
        self._bindings.append(Binding(row.body, row.is_equation, multiplier, columns))
        if not row.body.curve:
            return
        graph = self._graph
        places = self._terms.places
        gradient = graph.gradient(graph.sum(row.body.curve), set(columns).__contains__)
        for column, node in gradient.items():
            self._add_node(column, graph.product(graph.variable(multiplier), node))
            self._coefficients.append((places[column], places[multiplier], node))

    def _add_node(self, column: int, root: int) -> None:
        graph = self._graph
        function = Affine()
        curve: list[Weighted] = []
        for weight, node in graph.terms_of(root):
            if node == UNIT:
                function.constant = weight
            elif graph.operations[node] == VARIABLE:
                function.terms[graph.details[node]] = weight
            else:
                curve.append((weight, node))
        function.curve = tuple(curve)
        self._terms.add_function(column, function)
