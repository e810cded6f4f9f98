"""A nonlinear market's conditions as a Pyomo NLP, for a backend.

Each F[j] is split into what holds z[j] at its lower limit, and what holds it at its upper one:

    minimize    Σ (z[j] − lower[j]) down[j] + (upper[j] − z[j]) up[j]
    subject to  F[j](z) = down[j] − up[j],    down, up >= 0,    lower <= z <= upper.

A limit that is infinite, or at which F must be 0, has no such part. The objective is the
*complementarity gap*. It is never negative, and is 0 just at the solutions.
"""

from typing import Any

import numpy as np
from pyomo import core as pyo

from ...expressions.translation import as_expressions
from ...runtime.arrays import Array
from ...runtime.clock import tick
from .problem import Evaluation, NonlinearMarket
from .search.system import MovingSystem, Scales


def gap_problem(system: MovingSystem, start: Evaluation, scales: Scales) -> Any:
    """The NLP in scaled units, with its variables at the start.

    A check has no variable. Any part of its F that breaks it counts in the objective, since Ipopt
    takes no more equations than variables.
    """
    size = system.size
    units = scales.units
    values = start.values[system.places] * scales.weights
    rows = range(len(values))
    is_check = np.arange(len(values)) >= size
    has_lower = np.isfinite(system.soft_lower)
    has_upper = np.isfinite(system.soft_upper)
    limits = np.transpose([system.lower / units, system.upper / units]).tolist()

    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(size),
        bounds=lambda _, j: tuple(limits[j]),
        initialize=dict(enumerate((system.x_of(start) / units).tolist())),
    )
    model.down = _part(np.flatnonzero(has_lower | is_check).tolist(), values)
    model.up = _part(np.flatnonzero(has_upper | is_check).tolist(), -values)

    z = start.point.tolist()
    for place, unit, x in zip(system.moving, units.tolist(), model.x.values(), strict=True):
        z[place] = unit * x
    conditions = _conditions(system.problem, z)

    def split(model: Any, j: int) -> Any:
        error = float(scales.weights[j]) * conditions[system.places[j]]
        if j in model.down:
            error = error - model.down[j]
        if j in model.up:
            error = error + model.up[j]
        # If no variable is left in a condition, it is left to the verdict.
        return pyo.Constraint.Skip if isinstance(error, float) else error == 0

    model.split = pyo.Constraint(rows, rule=split)
    # In the user's own units, the gap of a monotone market is much nearer to convex.
    factors = units / scales.weights[:size]
    worths = (factors / np.median(factors)).tolist()
    gaps = [worths[j] * (model.x[j] - limits[j][0]) * model.down[j] for j in model.down if j < size]
    gaps += [worths[j] * (limits[j][1] - model.x[j]) * model.up[j] for j in model.up if j < size]
    breaches = [model.down[j] for j in rows[size:] if not has_lower[j]]
    breaches += [model.up[j] for j in rows[size:] if not has_upper[j]]
    model.gap = pyo.Objective(expr=sum(gaps) + sum(breaches))
    return model


def _part(rows: list[int], values: Array) -> Any:
    """It starts at the positive part of the values."""
    return pyo.Var(
        rows, within=pyo.NonNegativeReals, initialize=lambda _, j: max(float(values[j]), 0.0)
    )


def _conditions(problem: NonlinearMarket, z: list[Any]) -> list[Any]:
    """F(z), where each entry of z is an expression or a number."""
    matrix = problem.linear.conditions.floats.tocsr()
    extended = [*z, 1.0]
    conditions = []
    for row in range(len(z)):
        tick()
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)
        conditions.append(sum(weight * extended[column] for weight, column in terms))
    curves = problem.curves
    by_column = [z[place] for place in curves.places]
    expressions = as_expressions(curves.graph, curves.roots, by_column)
    for row, curve in zip(curves.rows.tolist(), expressions, strict=True):
        conditions[row] = conditions[row] + curve
    return conditions
