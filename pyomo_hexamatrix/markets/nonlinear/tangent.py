"""The linear market that touches a nonlinear one at a point, and how it moves with a Param.

To first order the two have the same equilibria. So the derivatives of the one, with their kinks and
ties, are those of the other.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...exact.sparse_matrix import SparseMatrix
from ...expressions.tape import Differentiator
from ...runtime.arrays import Array
from ...runtime.libraries import sparse
from ..explaining.derivatives import MarketRates
from ..explaining.rates import rates_of
from ..problem import Market, PayoffTerms
from ..reading.terms import ONE
from .problem import Evaluation, NonlinearMarket
from .reading import NonlinearReading


def tangent_market(problem: NonlinearMarket, here: Evaluation) -> Market:
    """Its conditions have the same values and slopes at the point. It has no payoffs."""
    market = problem.linear
    rows, columns = problem.pattern
    slopes = problem.slopes_at(here)
    offsets = here.values - np.bincount(rows, slopes * here.point[columns], market.size)
    rows = np.append(rows, np.arange(market.size))
    columns = np.append(columns, np.full(market.size, market.size))
    numbers = np.append(slopes, offsets).tolist()
    return replace(market, conditions=SparseMatrix(market.conditions.shape, rows, columns, numbers))


def tangent_with_rates(
    reading: NonlinearReading, point: Array, what: Any
) -> tuple[Market, MarketRates]:
    """Each payoff of this market is the true one's tangent, with a constant of 0."""
    rates = rates_of(reading, what)
    reading.take_up_numbers()  # They were moved along their tangents.
    problem = reading.problem
    curves = problem.curves
    here = problem.at(point)
    assert here is not None
    of_formulas = reading.expander.formulas.derivatives(what)
    of_nodes = curves.differentiator.rates(here.nodes, curves.tape.weight_rates(of_formulas))
    places = curves.rows, np.full(len(curves.rows), len(point))
    of_curves = sparse.csr_array((of_nodes[curves.root_slots], places), rates.conditions.shape)

    costs = Differentiator(curves.graph, curves.costs, [], curves.places)
    nodes = costs.tape.values(point)
    count = len(curves.costs)
    players = np.append(costs.rows, np.arange(count))
    order = np.argsort(players, kind="stable")
    columns = np.append(costs.columns, np.full(count, ONE))
    weights = np.append(-np.nan_to_num(costs.entries(nodes), posinf=0, neginf=0), np.zeros(count))
    payoffs = PayoffTerms(players[order], columns[order], np.full(len(order), ONE), weights[order])
    direct = costs.rates(nodes, costs.tape.weight_rates(of_formulas))[
        costs.tape.slots_of(curves.costs)
    ]
    return (
        replace(tangent_market(problem, here), payoffs=payoffs),
        rates._replace(
            conditions=rates.conditions + of_curves,
            weights=np.append(np.zeros(len(costs.rows)), -direct)[order],
        ),
    )
