"""Large dense LPs on highspy, which sees only the rows and columns that are nearly active."""

from time import perf_counter
from typing import Any

import numpy as np

from ..runtime.arrays import Array, Mask
from .base import Outcome, Vectors
from .highs import HighsProgram

_TOLERANCE = 1e-7
# The rows and columns kept beyond the active ones, as a share of those.
_SPARE_ROWS = 0.5
_SPARE_COLUMNS = 0.3


def worth_sifting(height: int, width: int, entries: int) -> bool:
    return entries >= 25_000 and 3 * entries >= height * width


class SiftedProgram(HighsProgram):
    """Solves a part of the LP, adds the rows it breaks and the columns it wants, and repeats."""

    def _load(self) -> None:
        self._matrix = self._compiled.dense_matrix()
        self._rows, self._columns = self._rows[:0], self._columns[:0]
        self._duals = np.zeros(self._compiled.height)
        self._highs.setOptionValue("small_matrix_value", 1e-12)

    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        model, deadline = self._compiled, perf_counter() + seconds
        cost, lower, upper = model.at(parameters)
        # A column may be left out only if that puts it at its lower bound.
        optional = model.lower == 0

        def slack(point: Array) -> Array:
            activity = self._matrix @ point
            return np.minimum(upper - activity, activity - lower)

        def reduced_costs() -> Array:
            return cost - self._duals @ self._matrix

        if hint is None:
            rows, columns = np.ones(model.height, bool), np.ones(model.width, bool)
        else:
            point = model.pack(hint)
            rows = (self._duals != 0) | (lower == upper)
            rows |= _with_spare(rows | (slack(point) <= _TOLERANCE), slack(point), _SPARE_ROWS)
            columns = _with_spare(~optional | (point > 0), reduced_costs(), _SPARE_COLUMNS)
        for _ in range(model.height + model.width):
            self._select(rows, columns, cost, lower, upper)
            ending, reason = self._run(max(deadline - perf_counter(), 0.0))
            if ending in ("infeasible", "unbounded") and not (rows.all() and columns.all()):
                rows[:] = columns[:] = True
                continue
            if ending != "optimal":
                return Outcome(ending, reason)
            point = np.zeros(model.width)
            point[self._columns] = self._point()
            self._duals[:] = 0.0
            self._duals[self._rows] = self._highs.getSolution().row_dual
            broken = ~rows & (slack(point) < -_TOLERANCE)
            wanted = ~columns & (reduced_costs() < -_TOLERANCE)
            if not broken.any() and not wanted.any():
                return Outcome(ending, reason, model.unpack(point))
            rows |= _with_spare(self._duals != 0, slack(point), _SPARE_ROWS) | broken
            columns |= wanted
        return Outcome("error", "HiGHS: the working set did not settle")

    def _select(self, rows: Mask, columns: Mask, cost: Array, lower: Array, upper: Array) -> None:
        """Make HiGHS hold just these rows and columns, keeping its basis."""
        highs, model = self._highs, self._compiled
        for name, wanted, delete in (
            ("_rows", rows, highs.deleteRows),
            ("_columns", columns, highs.deleteCols),
        ):
            held = getattr(self, name)
            if not wanted[held].all():
                dropped = np.flatnonzero(~wanted[held])
                delete(len(dropped), dropped)
                setattr(self, name, held[wanted[held]])
        new = np.setdiff1d(np.flatnonzero(columns), self._columns, assume_unique=True)
        if len(new):
            packed = _packed(self._matrix[np.ix_(self._rows, new)].T)
            highs.addCols(len(new), cost[new], model.lower[new], model.upper[new], *packed)
            self._columns = np.append(self._columns, new)
        new = np.setdiff1d(np.flatnonzero(rows), self._rows, assume_unique=True)
        if len(new):
            packed = _packed(self._matrix[np.ix_(new, self._columns)])
            highs.addRows(len(new), lower[new], upper[new], *packed)
            self._rows = np.append(self._rows, new)
        width, height = len(self._columns), len(self._rows)
        highs.changeColsCost(width, np.arange(width), cost[self._columns])
        highs.changeRowsBounds(height, np.arange(height), lower[self._rows], upper[self._rows])


def _with_spare(active: Mask, distance: Array, share: float) -> Mask:
    """The active members, and the nearest of the others."""
    count = int((1 + share) * active.sum()) + 20
    chosen = active.copy()
    chosen[np.argsort(np.where(active, -np.inf, distance))[:count]] = True
    return chosen


def _packed(matrix: Array) -> tuple[Any, ...]:
    """A matrix by rows, as HiGHS takes it."""
    rows, columns = matrix.nonzero()
    return len(rows), np.searchsorted(rows, np.arange(len(matrix))), columns, matrix[rows, columns]
