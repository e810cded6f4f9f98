"""The inverse of a square matrix whose rows and columns come and go, in O(size²) a change.

The matrix B has the coefficients of the tight rows in the basic variables. Along an edge one row is
*relaxed*: its slack rises at rate 1 while the other rows stay tight. So the variables move in the
direction d for which B d is that row's unit vector. Each change of B is a rank-one update of its
inverse, after Sherman and Morrison.

Invariant: between pivots, ``_inverse[r * capacity:]`` holds the direction for the row in slot r.
"""

import numpy as np

from ....runtime import vectors
from ....runtime.arrays import Array

# What `rows` holds for an artificial row, which only keeps one variable where it is.
_ARTIFICIAL = -1


class Basis:
    """The tight `rows`, and the basic `variables` with their `values`, in slots below `size`.

    `direction` is that of the row in the slot `relaxed`.
    """

    def __init__(self, capacity: int) -> None:
        # With a power of two between rows, a column would share one cache set.
        self.capacity = capacity | 1
        self.size = 0
        self.relaxed = 0
        self.rows = np.empty(self.capacity, np.int64)
        self.variables = np.empty(self.capacity, np.int64)
        self.values = np.empty(self.capacity)
        self.direction = np.empty(self.capacity)
        self._inverse = np.empty(self.capacity * self.capacity)

    def reset(self, size: int) -> None:
        """Take this size, with zeros for an inverse. The caller fills in the rest."""
        self.size = size
        for row_slot in range(size):
            for slot in range(size):
                self._inverse[row_slot * self.capacity + slot] = 0.0

    def set_rate(self, row_slot: int, slot: int, rate: float) -> None:
        """Set an entry of the inverse: how fast a variable moves as a row is relaxed."""
        self._inverse[row_slot * self.capacity + slot] = rate

    def relax(self, row_slot: int) -> None:
        self.relaxed = row_slot
        for slot in range(self.size):
            self.direction[slot] = self._inverse[row_slot * self.capacity + slot]

    def move(self, step: float) -> None:
        vectors.add_multiple_at(self.values, 0, step, self.direction, 0, self.size)

    def correct(self, residuals: Array) -> None:
        """Change the values so that the tight rows lose these residuals, given by slot."""
        for slot in range(self.size):
            vectors.add_multiple_at(
                self.values, 0, -residuals[slot], self._inverse, slot * self.capacity, self.size
            )

    def replace_row(self, row: int, coefficients: Array) -> None:
        """Put a row, with these coefficients by variable slot, in place of the relaxed one."""
        pivot = vectors.inner_at(self.direction, 0, coefficients, 0, self.size)
        for slot in range(self.size):
            first = slot * self.capacity
            effect = vectors.inner_at(self._inverse, first, coefficients, 0, self.size)
            if slot == self.relaxed:
                effect -= 1.0
            if effect != 0:
                vectors.add_multiple_at(
                    self._inverse, first, -effect / pivot, self.direction, 0, self.size
                )
        self.rows[self.relaxed] = row

    def add_variable(self, variable: int, coefficients: Array) -> None:
        """Add a variable at 0, held there by an artificial row, and relax that row.

        The variable's coefficients in the tight rows are given by slot.
        """
        new = self.size
        first = new * self.capacity
        for slot in range(new):
            self._inverse[first + slot] = 0.0
        for slot in range(new):
            self._inverse[slot * self.capacity + new] = 0.0
            if coefficients[slot] != 0:
                vectors.add_multiple_at(
                    self._inverse,
                    first,
                    -coefficients[slot],
                    self._inverse,
                    slot * self.capacity,
                    new,
                )
        self._inverse[first + new] = 1.0
        self.rows[new] = _ARTIFICIAL
        self.variables[new] = variable
        self.values[new] = 0.0
        self.size += 1
        self.relax(new)

    def remove_variable(self, leaving: int) -> None:
        """Remove the variable in this slot, and the relaxed row. The last ones fill the gaps."""
        last = self.size - 1
        pivot = self.direction[leaving]
        for slot in range(self.size):
            first = slot * self.capacity
            effect = self._inverse[first + leaving]
            if effect != 0:
                vectors.add_multiple_at(
                    self._inverse, first, -effect / pivot, self.direction, 0, self.size
                )
            self._inverse[first + leaving] = self._inverse[first + last]
        for slot in range(last):
            self.set_rate(self.relaxed, slot, self._inverse[last * self.capacity + slot])
        self.rows[self.relaxed] = self.rows[last]
        self.variables[leaving] = self.variables[last]
        self.values[leaving] = self.values[last]
        self.size = last
