"""Problem (P) of a market, and the same conditions as a MILP.

The market's conditions are F(z) = M z + q, with z between limits. Each finite limit has a sign, +1
if it is a lower one and -1 if an upper, and

    a multiplier >= 0,      a slack = sign (z[j] - limit) >= 0.

Both models ask that F(z)[j] = Σ sign * multiplier, over the limits of z[j]. The point is then an
equilibrium if each limit's multiplier or its slack is 0. In both, q is the mutable Param `offset`.
"""

from typing import Any, NamedTuple

import numpy as np
from pyomo import core as pyo

from ..expressions.building import dot, parameter
from ..runtime.arrays import Array
from ..runtime.clock import tick
from ..runtime.collector import collector_paused


class _Limit(NamedTuple):
    """``sign * (z[column] - value) >= 0``."""

    column: int
    sign: float
    value: float


def market_problem(matrix: Any, hessian: Any, lower: Array, upper: Array) -> Any:
    """Minimize the gap, Σ multiplier * slack, which is 0 exactly at an equilibrium.

    On the constraints it equals ``½ z·Hz + q·z − Σ sign * limit * multiplier``, where H = M + Mᵀ is
    the `hessian`. So this is a convex QP if the market is monotone.
    """
    with collector_paused():
        model, limits = _conditions("Problem (P) of a market", matrix, lower, upper)
        z = list(model.z.values())
        entries = hessian.tocoo()
        triples = zip(
            entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True
        )
        quadratic = pyo.quicksum(
            (entry / 2 if row == column else entry) * z[row] * z[column]
            for row, column, entry in triples
            if row <= column
        )
        at_limits = dot([-limit.sign * limit.value for limit in limits], model.multiplier.values())
        model.gap = pyo.Objective(expr=quadratic + dot(model.offset.values(), z) + at_limits)
    return model


def market_milp(matrix: Any, lower: Array, upper: Array, box: Array, big_m: Array) -> Any:
    """A MILP whose feasible points are the equilibria within the finite `box`.

    Variable j lies between ``box[0, j]`` and ``box[1, j]``.
    A binary marks each active limit. Its slack is 0, and only it may have a multiplier, of at most
    its variable's `big_m`.
    """
    with collector_paused():
        model, limits = _conditions("Equilibria of a market", matrix, lower, upper)
        for variable, (least, most) in zip(model.z.values(), box.T.tolist(), strict=True):
            variable.bounds = least, most
        model.is_active = pyo.Var(model.multiplier.index_set(), within=pyo.Binary)
        model.complementarity = pyo.ConstraintList()
        for number, (column, sign, value) in enumerate(limits):
            tick()
            is_active = model.is_active[number]
            slack = sign * (model.z[column] - value)
            width = float(box[1, column] - box[0, column])
            model.complementarity.add(model.multiplier[number] <= float(big_m[column]) * is_active)
            model.complementarity.add(slack <= width * (1 - is_active))
        # Any feasible point will do, but the backends need an objective.
        model.zero = pyo.Objective(expr=dot([0.0], [model.z[0]]))
    return model


def _conditions(name: str, matrix: Any, lower: Array, upper: Array) -> tuple[Any, list[_Limit]]:
    """The model of ``M z - Σ sign * multiplier = -q``, and the limit of each multiplier."""
    limits = [
        _Limit(column, sign, float(values[column]))
        for sign, values in ((1.0, lower), (-1.0, upper))
        for column in np.flatnonzero(np.isfinite(values)).tolist()
    ]
    model = pyo.ConcreteModel(name)
    bounds = np.transpose([lower, upper]).tolist()
    model.z = pyo.Var(range(len(lower)), bounds=lambda m, column: tuple(bounds[column]))
    model.multiplier = pyo.Var(range(len(limits)), within=pyo.NonNegativeReals)
    model.offset = parameter(model.z.index_set())

    # Each row is a coefficient for some of these variables, by their position.
    variables = [*model.z.values(), *model.multiplier.values()]
    rows: list[dict[int, float]] = [{} for _ in lower]
    for position, limit in enumerate(limits, start=len(lower)):
        rows[limit.column][position] = -limit.sign
    model.conditions = pyo.ConstraintList()
    for number, row in enumerate(rows):
        span = slice(matrix.indptr[number], matrix.indptr[number + 1])
        row.update(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))
        # Pyomo refuses a row with no variable. Its condition, q[j] = 0, is left to the caller.
        if row:
            activity = dot(row.values(), [variables[position] for position in row])
            model.conditions.add(activity == -model.offset[number])
    return model, limits
