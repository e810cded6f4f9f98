"""Proofs in floating point, with every rounding error bounded. The search of faces calls them.

With N strategies, write z = (probabilities, values, 1). The slacks are ``matrix @ z``, and a node
says which probabilities and slacks are ZERO. Two things can be proved of a node:

- that it holds no equilibrium, by a Farkas certificate (`Farkas`);
- where it fixes the supports, that it holds exactly one or none, by enclosing the solution of the
  supports' equations (`SupportEquations`).

Both read the game's rows, never the search's tableau, so its drift cannot make a proof false.
Every test is written so that a NaN fails it. Matrices are held flat, row after row.

References
----------
A. Neumaier and O. Shcherbina, "Safe bounds in linear and mixed-integer linear programming",
Mathematical Programming 99 (2004), 283–296.

S. M. Rump, "Verification methods: rigorous results using floating-point arithmetic", Acta Numerica
19 (2010), 287–449.
"""

from typing import NamedTuple

import numpy as np

from ...runtime import scalars, vectors
from ...runtime.arrays import Array, Indices
from .faces import NO, UNSURE, YES, ZERO, Node

# Just over the spacing of floats at 1.
_EPSILON = 2.3e-16
# Below this, a sum of terms cannot have overflowed.
_HUGE = 1e150
# Above this, a number is no effect of underflow, which the relative error bounds leave out.
_TINY = 1e-100
# One solve, and two steps of iterative refinement.
_NEWTON_STEPS = 3
# The bound on |I - R M|. With it 1 / (1 - |I - R M|) < 4/3, so a factor of 2 in its place also
# covers the rounding of the bounds themselves.
_MOST_CONTRACTION = 0.25
# A solution that is known less well than this is left to exact arithmetic.
_WIDEST_RADIUS = 1e-6


class Rows(NamedTuple):
    """Slacks as ``matrix @ (probabilities, values, 1)``: one per strategy, then any others.

    At an equilibrium each slack is at least 0, and each value between 0 and its `ceilings`.
    `errors` bounds how far each entry is from the user's number, and what rounding can add to
    its share of a sum over a row or a column. Player i has ``starts[i]:starts[i + 1]``.
    """

    starts: Indices
    matrix: Array
    errors: Array
    ceilings: Array


class Farkas:
    """Farkas's lemma, with the error bounds of Neumaier and Shcherbina. Fill `weights` first."""

    def __init__(self, rows: Rows) -> None:
        self._starts = rows.starts
        self._matrix = rows.matrix.ravel()
        self._errors = rows.errors.ravel()
        self._ceilings = rows.ceilings
        self._players = len(rows.ceilings)
        self._strategies = rows.starts[len(rows.ceilings)]
        self._width = rows.matrix.shape[1]
        self.weights = np.empty(len(rows.matrix))
        self._sum = np.empty(self._width)
        self._sum_errors = np.empty(self._width)

    def refutes(self, node: Node) -> bool:
        """Whether the `weights` of the slacks prove that the node holds no equilibrium.

        A positive weight counts only on a slack that is ZERO, so the weighted sum is at most 0 at
        an equilibrium. The proof stands if that sum is positive at every z that the node allows.
        """
        for column in range(self._width):
            self._sum[column] = 0.0
            self._sum_errors[column] = 0.0
        for row in range(self.weights.shape[0]):
            weight = self.weights[row]
            if weight < 0 or (weight > 0 and node[self._strategies + row] == ZERO):
                first = row * self._width
                vectors.add_multiple_at(self._sum, 0, weight, self._matrix, first, self._width)
                vectors.add_multiple_at(
                    self._sum_errors, 0, abs(weight), self._errors, first, self._width
                )
        # As z >= 0, lowering each coefficient by its error can only lower the sum.
        for column in range(self._width):
            if not self._sum_errors[column] < _HUGE:
                return False
            self._sum[column] -= self._sum_errors[column]
        minimum = self._sum[self._width - 1]
        for player in range(self._players):
            of_mix = scalars.INFINITY
            for strategy in range(self._starts[player], self._starts[player + 1]):
                if node[strategy] != ZERO:
                    of_mix = min(of_mix, self._sum[strategy])
            of_value = min(self._sum[self._strategies + player], 0.0) * self._ceilings[player]
            minimum += of_mix + of_value
        return minimum > _TINY


class SupportEquations:
    """The square system M z = b of a support: its slacks are 0, and each mix sums to 1.

    The true solution is enclosed by Rump's method. With an approximate inverse R of M,

        |error| <= |R @ residual| / (1 - |I - R @ M|)    in the maximum norm.

    The unknowns are the support's probabilities and the values, `_size` in all. Each row of
    `_system` is a row of M and then -b, and `_solution` ends in a 1 to match.
    """

    def __init__(self, rows: Rows) -> None:
        self._starts = rows.starts
        self._matrix = rows.matrix
        self._errors = rows.errors
        self._strategies = rows.starts[len(rows.ceilings)]
        width = rows.matrix.shape[1]
        self._width = width
        self._size = 0
        self._columns = np.empty(width, np.int64)
        self._system = np.empty(width * width)
        self._system_errors = np.empty(width * width)
        self._eliminated = np.empty(width * width)
        self._inverse = np.empty(width * width)
        self._solution = np.empty(width)
        self._residuals = np.empty(width)
        self._row_errors = np.empty(width)
        self._product = np.empty(width)
        self.point = np.empty(width)

    def has_equilibrium(self, node: Node) -> int:
        """Judge a node in which every strategy is unplayed or a best response.

        YES means that the node holds exactly one equilibrium, near `point`, and that no strategy
        outside its support is a best response.
        """
        if not self._choose_columns(node):
            return UNSURE
        self._write_system()
        if not self._invert():
            return UNSURE
        self._solve()
        radius = self._radius()
        if not radius < _WIDEST_RADIUS:
            return UNSURE
        return self._is_feasible(node, radius)

    def _choose_columns(self, node: Node) -> bool:
        """List the unknowns' columns, then the constant's. False if a tie would add an equation."""
        self._size = 0
        for column in range(self._width - 1):
            if column >= self._strategies or node[column] != ZERO:
                self._columns[self._size] = column
                self._size += 1
            elif node[self._strategies + column] == ZERO:
                return False
        self._columns[self._size] = self._width - 1
        return True

    def _row(self, row: int) -> int:
        """Where a row starts, in any of the four square arrays."""
        return row * (self._size + 1)

    def _write_system(self) -> None:
        """A probability's equation is its slack; a value's is its player's sum less 1."""
        for row in range(self._size):
            unknown = self._columns[row]
            player = unknown - self._strategies
            for place in range(self._size + 1):
                column = self._columns[place]
                if player < 0:
                    entry = self._matrix[unknown, column]
                    error = self._errors[unknown, column]
                else:
                    entry = -1.0 if place == self._size else 0.0
                    if self._starts[player] <= column < self._starts[player + 1]:
                        entry = 1.0
                    error = abs(entry) * (self._size + 4) * _EPSILON
                self._system[self._row(row) + place] = entry
                self._system_errors[self._row(row) + place] = error

    def _invert(self) -> bool:
        """Gauss-Jordan elimination with partial pivoting. False if M looks singular."""
        size = self._size
        for row in range(size):
            first = self._row(row)
            for column in range(size):
                self._eliminated[first + column] = self._system[first + column]
                self._inverse[first + column] = 0.0
            self._inverse[first + row] = 1.0
        for step in range(size):
            if not self._bring_up_pivot(step):
                return False
            source = self._row(step)
            for row in range(size):
                target = self._row(row)
                factor = -self._eliminated[target + step]
                if row != step and factor != 0:
                    vectors.add_multiple_at(
                        self._eliminated, target, factor, self._eliminated, source, size
                    )
                    vectors.add_multiple_at(
                        self._inverse, target, factor, self._inverse, source, size
                    )
        return True

    def _bring_up_pivot(self, step: int) -> bool:
        """Swap the row with the column's largest entry into place, and scale that entry to 1."""
        here = self._row(step)
        best = here
        for row in range(step + 1, self._size):
            if abs(self._eliminated[self._row(row) + step]) > abs(self._eliminated[best + step]):
                best = self._row(row)
        if not abs(self._eliminated[best + step]) > _TINY:
            return False
        reciprocal = 1 / self._eliminated[best + step]
        for column in range(self._size):
            entry = self._eliminated[best + column]
            self._eliminated[best + column] = self._eliminated[here + column]
            self._eliminated[here + column] = entry * reciprocal
            entry = self._inverse[best + column]
            self._inverse[best + column] = self._inverse[here + column]
            self._inverse[here + column] = entry * reciprocal
        return True

    def _residual(self, row: int) -> float:
        return vectors.inner_at(self._system, self._row(row), self._solution, 0, self._size + 1)

    def _solve(self) -> None:
        for row in range(self._size):
            self._solution[row] = 0.0
        self._solution[self._size] = 1.0
        for _ in range(_NEWTON_STEPS):
            for row in range(self._size):
                self._residuals[row] = self._residual(row)
            for row in range(self._size):
                self._solution[row] -= vectors.inner_at(
                    self._inverse, self._row(row), self._residuals, 0, self._size
                )

    def _radius(self) -> float:
        """How far any entry of the true solution can be from `_solution`."""
        size = self._size
        for row in range(size):
            residual = abs(self._residual(row))
            row_error = 0.0
            for column in range(size + 1):
                error = self._system_errors[self._row(row) + column]
                residual += error * abs(self._solution[column])
                row_error += error
            self._residuals[row] = residual
            self._row_errors[row] = row_error
        radius = 0.0
        for row in range(size):
            # This row of R @ M - I, and bounds on this row of |R @ residual| and |I - R @ M|.
            for column in range(size):
                self._product[column] = 0.0
            self._product[row] = -1.0
            correction = 0.0
            contraction = 0.0
            for other in range(size):
                entry = self._inverse[self._row(row) + other]
                if entry != 0:
                    vectors.add_multiple_at(
                        self._product, 0, entry, self._system, self._row(other), size
                    )
                correction += abs(entry) * self._residuals[other]
                contraction += abs(entry) * self._row_errors[other]
            for column in range(size):
                contraction += abs(self._product[column])
            if not (contraction < _MOST_CONTRACTION and correction < scalars.INFINITY):
                return scalars.INFINITY
            radius = max(radius, 2 * correction)
        return radius

    def _is_feasible(self, node: Node, radius: float) -> int:
        """Whether the support's probabilities, and the other strategies' slacks, are positive."""
        for column in range(self._width):
            self.point[column] = 0.0
        for place in range(self._size + 1):
            self.point[self._columns[place]] = self._solution[place]
        verdict = YES
        for strategy in range(self._strategies):
            if node[strategy] != ZERO:
                centre = self.point[strategy]
                doubt = radius
            else:
                centre = 0.0
                doubt = 0.0
                for place in range(self._size + 1):
                    entry = self._matrix[strategy, self._columns[place]]
                    error = self._errors[strategy, self._columns[place]]
                    centre += entry * self._solution[place]
                    doubt += error * abs(self._solution[place]) + (abs(entry) + error) * radius
            # Doubling the doubt covers its own rounding.
            if centre < -2 * doubt:
                return NO
            if not centre > 2 * doubt:
                verdict = UNSURE
        return verdict
