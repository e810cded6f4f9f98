"""Where a backend's bound could be false, though the single-level problem is stated truly.

A *singularity* is a pole of the cost or of a condition, such as the slope of √y at y = 0. There an
equilibrium need have no multipliers, and a backend keeps some way off. It also takes tiny numbers
for 0, and huge ones for infinite.
"""

from collections.abc import Iterator

import numpy as np

from ...expressions import intervals
from ...expressions.graph import POWER, PRODUCT, SUM
from ...expressions.intervals import Enclosure
from ...expressions.tape import Tape
from ...runtime.arrays import Indices, Mask

# An argument must stay this share of its size away from a singularity. SCIP keeps 10⁻⁹ off.
_CLEARANCE = 1e-7
# The sizes that the arguments of nonlinear terms may have.
_SMALLEST = 1e-6
_LARGEST = 1e9
# The functions whose slope is infinite at ±1.
_STEEP_AT_ONE = "asin", "acos", "acosh", "atanh"


def singular_nodes(tape: Tape, nodes: Enclosure, moves: Mask) -> list[int]:
    """`nodes` encloses the tape over a box, and `moves` marks the slots that are not constant."""
    found: list[int] = []
    for operation, slots, arguments in _curved_layers(tape):
        given = nodes[:, arguments[0]]
        if operation in _STEEP_AT_ONE:
            given = np.sort(np.abs(given) - 1, axis=0)
        elif operation not in ("log", POWER):
            continue
        is_clear = np.maximum(given[0], -given[1]) > _CLEARANCE * intervals.magnitude(given)
        if operation == POWER:
            is_clear |= nodes[0, arguments[1]] >= 0
        found += tape.nodes[slots][moves[arguments[0]] & ~is_clear].tolist()
    return found


def badly_scaled_nodes(tape: Tape, nodes: Enclosure, moves: Mask) -> list[int]:
    """An infinite size is left to the rule on bounds."""
    sizes = intervals.magnitude(nodes)
    is_extreme = (sizes < _SMALLEST) | ((sizes > _LARGEST) & np.isfinite(sizes))
    found: list[int] = []
    for operation, slots, arguments in _curved_layers(tape):
        is_curved = moves[arguments].all(axis=0) if operation == PRODUCT else moves[slots]
        is_bad = (is_extreme & moves)[arguments].any(axis=0) | (
            sizes[slots] > _LARGEST**2
        ) & np.isfinite(sizes[arguments]).all(axis=0)
        found += tape.nodes[slots][is_curved & is_bad].tolist()
    return found


def _curved_layers(tape: Tape) -> Iterator[tuple[str, slice, Indices]]:
    """The arguments have a row for each place."""
    for layer in tape.layers:
        if layer.operation != SUM:
            yield layer.operation, layer.slots, layer.arguments.reshape(len(layer.firsts), -1).T
