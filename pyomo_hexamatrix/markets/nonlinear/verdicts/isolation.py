"""Where "0 within rounding" is no evidence of a solution.

At a pole, rounding can give a function any value. And towards infinity, a condition such as
1/(x + 1) − 1/x = 0 holds as well as floats can tell. These tests can only withhold a certificate.

If the tight conditions' Jacobian is regular beside the sizes of their terms, the Newton step is
tiny beside the point, and the solution is isolated. Otherwise some direction changes no condition.
That may be a true tie, such as a swap of routes. It is taken for an asymptote if it moves a
function that has *saturated*: one that has underflowed or gone flat, or whose term is lost beside
another.
"""

from contextlib import suppress
from math import isnan, nan

import numpy as np

from ....exact.rationals import is_short
from ....expressions import intervals
from ....expressions.formulas import all_current
from ....expressions.graph import CONSTANT, POWER, SUM, VARIABLE
from ....expressions.intervals import Enclosure
from ....runtime.arrays import Array, Indices, Mask
from ...search.factoring import SingularError
from ..problem import Evaluation, NonlinearMarket, sizes_of
from ..search.system import MovingSystem, Scales

# The argument of a function must be known to this share of its distance from a pole, or of 1.
_KNOWN = 1e-6
# The Jacobian is regular if it moves every direction by well over this, in scaled units. An error
# of one rounding then asks for a step of less than 10⁻⁵ of the point.
_REGULAR = 1e-9
_PROBES = 3
# A move is taken for 0 below this share of the largest, or of its own terms.
_STILL = 1e-6
# A difference of two such terms, or of two such differences, is then lost in rounding.
_MINOR = 1e-6
# A typed constant below this share of its condition is too near the allowed rounding to count.
_LOST = 1e-12
# Beyond these arguments, a function is within `_MINOR` of its limit.
_FLAT_BEYOND = {"tanh": 7.0, "atan": 1e6}
_UNDERFLOW = 1e-150


def at_a_pole(problem: NonlinearMarket, nodes: Enclosure) -> list[int]:
    """The places of the variables in some function whose value rounding could decide."""
    curves = problem.curves
    is_required = np.zeros(len(curves.tape.nodes), bool)
    is_required[curves.required_slots] = True
    for layer in curves.tape.layers:
        lowest, highest = given = nodes[:, layer.arguments[layer.firsts]]
        if layer.operation == POWER:
            has_pole = nodes[0, layer.arguments[1::2]] < 0
            is_unknown = has_pole & ~(highest - lowest <= _KNOWN * np.abs(given).min(axis=0))
        elif layer.operation == "log":
            is_unknown = ~(highest - lowest <= _KNOWN * lowest)
        elif layer.operation in ("sin", "cos", "atanh"):
            room = 1 - intervals.magnitude(given) if layer.operation == "atanh" else 1.0
            is_unknown = ~(highest - lowest <= _KNOWN * room)
        else:
            continue
        if len(found := curves.tape.nodes[layer.slots][is_unknown & is_required[layer.slots]]):
            return [curves.places[column] for column in curves.graph.columns_in([int(found[0])])]
    return []


def running_off(system: MovingSystem, here: Evaluation, conditions: Enclosure) -> int | None:
    """The place of a variable that may be on its way along an asymptote."""
    if not system.size:
        return None
    is_tight = system.is_tight(conditions)
    is_tight[system.size :] = False
    x = system.x_of(here)
    units = np.where(x == 0, 1.0, np.abs(x))
    slopes = system.slopes_at(here) * (is_tight[system.rows] & is_tight[system.columns])
    sizes = sizes_of(conditions)[system.places]
    responses = system.by_row(np.abs(slopes) * units[system.columns])
    weights = 1 / np.where(sizes + responses > 0, sizes + responses, 1.0)
    terms = system.scaled(slopes, Scales(units, weights))
    direction = _null_direction(system, terms, is_tight[: system.size])
    if direction is None:
        return None
    moves = np.zeros(len(here.point))
    moves[system.moving] = direction * units
    is_deaf = (responses < _REGULAR * sizes)[is_tight]
    rows = system.places[is_tight]
    if _loses_a_constant(system.problem, rows, sizes[is_tight]) or _moves_saturated(
        system.problem, here, moves, rows, sizes[is_tight], is_deaf
    ):
        return int(system.moving[np.abs(direction).argmax()])
    return None


def _null_direction(system: MovingSystem, terms: Array, among: Mask) -> Array | None:
    """Inverse iteration from a random probe leaves only its part in the null space."""
    probe = among * np.random.default_rng(0).uniform(1, 2, system.size)
    with suppress(SingularError):
        solve = system.square_solver(terms, np.where(among, _REGULAR, 1.0))
        for _ in range(_PROBES):
            probe = solve(_REGULAR * probe)
    largest = np.abs(probe).max()
    if largest < _STILL:
        return None
    return np.where(np.abs(probe) > _STILL * largest, probe, 0.0)


def _loses_a_constant(problem: NonlinearMarket, rows: Indices, sizes: Array) -> bool:
    """At x = y = 10¹⁶, both x − y = 1 and x − y = 0 hold within rounding."""
    constants = np.abs(problem.linear.values_at(np.zeros(problem.linear.size))[0][rows]).astype(
        float
    )
    return bool(is_short(constants[(constants > 0) & (constants < _LOST * sizes)]).any())


def _moves_saturated(
    problem: NonlinearMarket,
    here: Evaluation,
    moves: Array,
    rows: Indices,
    sizes: Array,
    is_deaf: Mask,
) -> bool:
    """A row `is_deaf` if its terms' slopes cancel. A nonlinear change of a node is NaN."""
    curves = problem.curves
    graph = curves.graph
    root_of = dict(zip(curves.rows.tolist(), curves.roots, strict=True))
    nodes = graph.below(root_of[row] for row in rows.tolist() if row in root_of)
    values = dict(zip(nodes, here.nodes[curves.tape.slots_of(nodes)].tolist(), strict=True))
    changes: dict[int, float] = {}
    for node in nodes:
        operation = graph.operations[node]
        arguments = graph.arguments[node]
        if operation == VARIABLE:
            changes[node] = moves[curves.places[graph.details[node]]]
        elif operation == CONSTANT or not any(map(changes.__getitem__, arguments)):
            changes[node] = 0.0
        elif operation == SUM:
            weights = np.array(all_current(graph.details[node]), float)
            parts = weights * [changes[each] for each in arguments]
            total = parts.sum()
            changes[node] = (
                total if isnan(total) or abs(total) > _STILL * np.abs(parts).sum() else 0.0
            )
            terms = np.abs(weights * [values[each] for each in arguments])
            is_counted = [graph.operations[each] != VARIABLE for each in arguments] & (terms > 0)
            if changes[node] and (terms[is_counted] < _MINOR * terms.max()).any():
                return True
        else:
            changes[node] = nan
            if _has_saturated(operation, values[arguments[0]], values[node]):
                return True
    for row, size, deaf in zip(rows.tolist(), sizes.tolist(), is_deaf.tolist(), strict=True):
        is_moved = row in root_of and changes[root_of[row]]
        if is_moved and (deaf or 0 < abs(values[root_of[row]]) < _MINOR * size):
            return True
    return False


def _has_saturated(operation: str, argument: float, value: float) -> bool:
    if operation in _FLAT_BEYOND:
        return abs(argument) > _FLAT_BEYOND[operation]
    return operation in ("exp", POWER) and argument != 0 and abs(value) < _UNDERFLOW
