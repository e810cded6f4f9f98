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
from ...markets.nonlinear.search.system import MovingSystem, Scales
from ...runtime.arrays import Array, Indices
from ...runtime.clock import tick
from ..problem import LeaderProblem

# Set by hand, well above the 10⁻⁹ at which SCIP drops a coefficient.
_LEAST_UNIT = 1e-3


def paired_limits(problem: LeaderProblem) -> Indices:
    """A row for each pair: 0 for a lower limit or 1 for an upper, and the place."""
    market = problem.market
    is_paired = np.isfinite(market.soft_limits) & ~market.is_check & ~market.linear.is_fixed
    is_paired[:, problem.leading] = False
    return np.argwhere(is_paired)


def scales_for(
    problem: LeaderProblem, box: Array, typical: Evaluation, cost_scale: float
) -> Scales:
    """A unit for each entry of z, and a weight for each F. As powers of 2, they round nothing.

    A backend drops a tiny coefficient, whatever its variable's range. So no unit is far below the
    move that would change the cost by the `cost_scale`.
    """
    units = np.ones(len(box.T))
    weights = np.ones(len(box.T))
    system = MovingSystem(problem.market, typical.point)
    slopes = system.slopes_at(typical)
    moves = np.minimum(box[1] - box[0], cost_scale / np.abs(problem.gradient_at(typical)))
    least = _LEAST_UNIT * np.nan_to_num(moves, posinf=0.0)[system.moving]
    units[system.moving], weights[system.places] = system.scales_at(typical, slopes, least)
    units[problem.leading[problem.is_whole]] = 1.0
    return Scales(*np.exp2(np.log2([units, weights]).round()))


def single_level(
    problem: LeaderProblem,
    box: Array,
    scales: Scales,
    start: Evaluation | None = None,
    offset: float = 0.0,
    cost_scale: float = 1.0,
    leeway: float = 0.0,
) -> Any:
    """Its objective is ``(cost - offset) / cost_scale``. Its variables hold any start.

    Its `z` is in the units of the `scales`. Each of the leader's constraints, once weighted,
    may be broken by the `leeway`.
    """
    market = problem.market
    units, weights = scales
    model = pyo.ConcreteModel("The single-level problem")
    limits = (box / units).T.tolist()
    model.z = pyo.Var(range(len(limits)), bounds=lambda _, place: tuple(limits[place]))
    for place in problem.leading[problem.is_whole].tolist():
        model.z[place].domain = pyo.Integers
    # Pyomo takes no row without a variable, so each row gets this one.
    model.zero = pyo.Var([0], bounds=(0, 0), initialize=0)

    z = [
        unit * (lower if lower == upper else variable)
        for unit, (lower, upper), variable in zip(
            units.tolist(), limits, model.z.values(), strict=True
        )
    ]
    by_column = [z[place] for place in market.curves.places]
    roots = [*problem.conditions, problem.cost]
    *values, cost = as_expressions(market.curves.graph, roots, by_column)
    rows = [
        weight * each + model.zero[0] for weight, each in zip(weights.tolist(), values, strict=True)
    ]

    model.conditions = pyo.ConstraintList()
    _add_pairs(model, problem, rows, scales, start)
    is_inequality = market.is_check & np.isfinite(market.linear.lower)
    for place in np.setdiff1d(np.flatnonzero(~market.linear.is_fixed), problem.leading).tolist():
        tick()
        allowed = leeway if market.is_check[place] else 0.0
        if is_inequality[place]:
            model.conditions.add(rows[place] >= -allowed)
        elif allowed:
            # As two rows, since Gurobi takes no range of a quadratic.
            model.conditions.add(rows[place] >= -allowed)
            model.conditions.add(rows[place] <= allowed)
        else:
            model.conditions.add(rows[place] == 0)
    # CPLEX complains of the option for a global optimum unless the objective has a square.
    model.cost = pyo.Objective(expr=(cost - offset) * (1 / cost_scale) + model.zero[0] ** 2)
    if start is not None:
        for variable, number in zip(model.z.values(), (start.point / units).tolist(), strict=True):
            variable.set_value(number, skip_validation=True)
    return model


def _add_pairs(
    model: Any, problem: LeaderProblem, rows: list[Any], scales: Scales, start: Evaluation | None
) -> None:
    """Each limit gets a `slack` and a `force`. The force is taken off its variable's row."""
    pairs = paired_limits(problem).tolist()
    numbers = range(len(pairs))
    model.force = pyo.Var(numbers, within=pyo.NonNegativeReals)
    model.slack = pyo.Var(numbers, within=pyo.NonNegativeReals)
    model.pairs = pyo.SOSConstraint(numbers, rule=lambda m, k: [m.force[k], m.slack[k]], sos=1)
    for number, (side, place) in enumerate(pairs):
        tick()
        sign = -1 if side else 1
        limit = float(problem.market.soft_limits[side, place] / scales.units[place])
        rows[place] = rows[place] - sign * model.force[number]
        model.conditions.add(model.slack[number] == sign * (model.z[place] - limit))
        if start is not None:
            slack = sign * float(start.point[place] / scales.units[place] - limit)
            force = sign * float(start.values[place] * scales.weights[place])
            model.slack[number] = slack
            model.force[number] = 0.0 if slack else max(force, 0.0)
