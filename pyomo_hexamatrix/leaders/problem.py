"""The leader's problem: the least cost over all z that meet the conditions of a market."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..expressions.graph import UNIT
from ..expressions.tape import Differentiator
from ..markets.nonlinear.problem import Evaluation, NonlinearMarket
from ..runtime.arrays import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class LeaderProblem:
    """The leader minimizes its *cost*, which is its objective or minus that.

    Attributes
    ----------
    market
        The followers' conditions and the leader's checks. The leader's variables have F = 0.
    leading, is_whole
        The places of the leader's variables, and which of them are integers.
    checks
        The places of the leader's constraints.
    cost, differentiator
        The cost's node, and its gradient.
    sense
        1 if the objective is maximized, and -1 if it is minimized.
    """

    market: NonlinearMarket
    leading: Indices
    is_whole: Mask
    checks: Indices
    cost: int
    differentiator: Differentiator
    sense: int

    @cached_property
    def _cost_slot(self) -> int:
        return int(self.market.curves.tape.slots_of([self.cost])[0])

    def cost_at(self, here: Evaluation) -> float:
        return float(here.nodes[self._cost_slot])

    def gradient_at(self, here: Evaluation) -> Array:
        """Of the cost, in the whole z."""
        of_cost = self.differentiator
        entries = np.nan_to_num(
            of_cost.entries(of_cost.tape.values(here.point)), posinf=0, neginf=0
        )
        return np.bincount(of_cost.columns, entries, len(here.point)).astype(float)

    def given(self, point: Array) -> NonlinearMarket:
        """The market with the leader's variables fixed as they are at this point."""
        linear = self.market.linear
        lower = list(linear.exact_lower)
        upper = list(linear.exact_upper)
        for place in self.leading.tolist():
            lower[place] = upper[place] = float(point[place])
        return replace(self.market, linear=replace(linear, exact_lower=lower, exact_upper=upper))

    @cached_property
    def conditions(self) -> list[int]:
        """The node of each F[j], at the Params' present values."""
        curves = self.market.curves
        graph = curves.graph
        variables = [*map(graph.variable, self.columns), UNIT]
        matrix = self.market.linear.conditions.floats
        roots: dict[int, Any] = dict(zip(curves.rows.tolist(), curves.roots, strict=True))
        conditions = []
        for row in range(matrix.shape[0]):
            span = slice(matrix.indptr[row], matrix.indptr[row + 1])
            terms = zip(
                matrix.data[span].tolist(),
                map(variables.__getitem__, matrix.indices[span]),
                strict=True,
            )
            conditions.append(graph.sum([*terms, (1.0, roots.get(row, graph.zero))]))
        return conditions

    @cached_property
    def columns(self) -> list[int]:
        """The graph's column for each place in z."""
        places = np.array(self.market.curves.places)
        return list(np.argsort(places)[np.count_nonzero(places < 0) :].tolist())
