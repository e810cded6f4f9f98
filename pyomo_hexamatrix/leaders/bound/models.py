"""The single-level problem, as a Pyomo model.

    minimize    cost(z)
    subject to  F[j](z) = down[j] − up[j],    down, up >= 0,    lower <= z <= upper,
                at most one of down[j] and z[j] − lower[j] is not 0, and so for up[j] and upper[j] −
                z[j].

A limit that is infinite, or at which F must be 0, has no such pair. A check only keeps the sign of
F.
"""

from typing import Any

import numpy as np
from pyomo import core as pyo

from ...expressions.translation import as_expressions
from ...markets.nonlinear.problem import Evaluation
from ...runtime.arrays import Array, Indices
from ...runtime.clock import tick
from ..problem import LeaderProblem


def paired_limits(problem: LeaderProblem) -> Indices:
    """A row for each pair: 0 for a lower limit or 1 for an upper, and the place."""
    market = problem.market
    is_paired = np.isfinite(market.soft_limits) & ~market.is_check & ~market.linear.is_fixed
    is_paired[:, problem.leading] = False
    return np.argwhere(is_paired)


def single_level(
    problem: LeaderProblem, box: Array, start: Evaluation | None, offset: float, scale: float
) -> Any:
    """Its objective is ``(cost - offset) / scale``. Its variables hold any start."""
    market = problem.market
    linear = market.linear
    limits = box.T.tolist()
    model = pyo.ConcreteModel("The single-level problem")
    model.z = pyo.Var(range(linear.size), bounds=lambda _, place: tuple(limits[place]))
    for place in problem.leading[problem.is_whole].tolist():
        model.z[place].domain = pyo.Integers
    z = [
        lower if lower == upper else model.z[place]
        for place, (lower, upper) in enumerate(box.T.tolist())
    ]
    by_column = [z[place] for place in market.curves.places]
    *conditions, cost = as_expressions(
        market.curves.graph, [*problem.conditions, problem.cost], by_column
    )

    pairs = paired_limits(problem).tolist()
    model.force = pyo.Var(range(len(pairs)), within=pyo.NonNegativeReals)
    model.slack = pyo.Var(range(len(pairs)), within=pyo.NonNegativeReals)
    model.conditions = pyo.ConstraintList()
    for number, (side, place) in enumerate(pairs):
        tick()
        sign = -1 if side else 1
        limit = float(market.soft_limits[side, place])
        conditions[place] = conditions[place] - sign * model.force[number]
        model.conditions.add(model.slack[number] == sign * (z[place] - limit))
        if start:
            model.force[number] = max(sign * float(start.values[place]), 0.0) * (
                start.point[place] == limit
            )
            model.slack[number] = sign * (float(start.point[place]) - limit)
    model.pairs = pyo.SOSConstraint(
        range(len(pairs)), rule=lambda m, each: [m.force[each], m.slack[each]], sos=1
    )
    # Pyomo takes no row without a variable, so each such row gets this one.
    model.zero = pyo.Var([0], bounds=(0, 0), initialize=0)
    is_inequality = market.is_check & np.isfinite(linear.lower)
    for place in np.setdiff1d(np.flatnonzero(~linear.is_fixed), problem.leading).tolist():
        tick()
        body = (
            conditions[place] + model.zero[0]
            if isinstance(conditions[place], float)
            else conditions[place]
        )
        model.conditions.add(body >= 0 if is_inequality[place] else body == 0)
    model.cost = pyo.Objective(expr=(cost - offset) * (1 / scale) + model.zero[0])
    for variable, number in zip(
        model.z.values(), start.point.tolist() if start else (), strict=False
    ):
        variable.set_value(number, skip_validation=True)
    return model
