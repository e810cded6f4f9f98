"""The inverse of a square matrix whose rows and columns come and go, in O(size²) a change.

Each change is a rank-one update, after Sherman and Morrison. Invariant: between pivots, `inverse`
is the inverse of the tight rows in the basic variables.
"""

from typing import NamedTuple

import numpy as np

from ....game.kernel import add_multiple, fill, inner, kernel
from ....runtime.arrays import Array, Indices


class Basis(NamedTuple):
    """The tight rows and the basic variables, each in slots 0 to ``size[0] - 1``.

    ``inverse[r, c]`` is how fast the variable in slot c moves as the row in slot r is let go.
    `motion` holds those rates for the row that is being let go now.
    """

    size: Indices
    rows: Indices
    variables: Indices
    values: Array
    motion: Array
    inverse: Array


def empty_basis(capacity: int) -> Basis:
    capacity |= 1  # With a power of two between rows, a column would share one cache set.
    (rows, variables), (values, motion) = np.zeros((2, capacity), np.int64), np.zeros((2, capacity))
    return Basis(
        np.zeros(1, np.int64), rows, variables, values, motion, np.empty((capacity, capacity))
    )


@kernel
def let_go(basis: Basis, slot: int) -> None:
    for other in range(basis.size[0]):
        basis.motion[other] = basis.inverse[slot, other]


@kernel
def admit(basis: Basis, variable: int, column: Array) -> int:
    """Add a variable at 0, held there by a stand-in row, and let that row go.

    `column` has the variable's entries in the tight rows, by slot. Returns the new slot.
    """
    new, inverse = basis.size[0], basis.inverse
    fill(inverse[new, :new], 0.0)
    for slot in range(new):
        inverse[slot, new] = 0.0
        if column[slot] != 0:
            add_multiple(inverse[new, :new], -column[slot], inverse[slot])
    inverse[new, new] = 1.0
    basis.rows[new], basis.variables[new], basis.values[new] = -1, variable, 0.0
    basis.size[0] += 1
    let_go(basis, new)
    return new


@kernel
def tighten(basis: Basis, loose: int, row: int, entries: Array) -> None:
    """Put a row, with these entries by variable slot, in place of the one that was let go."""
    size = basis.size[0]
    pivot = inner(basis.motion[:size], entries)
    for slot in range(size):
        effect = inner(basis.inverse[slot, :size], entries) - (slot == loose)
        if effect != 0:
            add_multiple(basis.inverse[slot, :size], -effect / pivot, basis.motion)
    basis.rows[loose] = row


@kernel
def expel(basis: Basis, loose: int, leaving: int) -> None:
    """Remove the row that was let go, and the variable in slot `leaving`."""
    last, inverse = basis.size[0] - 1, basis.inverse
    for slot in range(last + 1):
        effect = inverse[slot, leaving]
        if effect != 0:
            add_multiple(inverse[slot, : last + 1], -effect / basis.motion[leaving], basis.motion)
        inverse[slot, leaving] = inverse[slot, last]
    for slot in range(last):
        inverse[loose, slot] = inverse[last, slot]
    basis.rows[loose] = basis.rows[last]
    basis.variables[leaving], basis.values[leaving] = basis.variables[last], basis.values[last]
    basis.size[0] = last
