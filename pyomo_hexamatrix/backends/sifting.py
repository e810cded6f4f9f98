"""Large dense LPs by sifting: HiGHS sees only the rows and columns that are nearly active.

    choose a working set of rows and columns, near those that are active at the hint
    repeat:
        solve the LP on the working set, with all other variables at 0
        if no other row is violated and no other column has a negative reduced cost: stop
        add those rows and columns

The last point is feasible for the whole LP, and so are its duals. So it is optimal.
"""

from collections.abc import Mapping
from time import perf_counter
from typing import Any

import numpy as np

from ..runtime.arrays import Array, Indices, Mask
from .base import Outcome, Vectors
from .compiled import CompiledModel
from .highs_solver import LP_OPTIONS, HighsSolver

# Sifting repays its dense products in an LP with this many nonzeros, which fill a third of it. In
# YZγ that is from three players with about 110 strategies each.
_LEAST_NONZEROS = 25_000
_LEAST_DENSITY = 1 / 3
# HiGHS's default primal and dual tolerance, so that what it does not see is held to the same.
_TOLERANCE = 1e-7
# The working set has inactive members too, since each saves a round if it turns active: these
# shares of the number of active ones, and a few more.
_SPARE_ROWS = 0.5
_SPARE_COLUMNS = 0.3
_FURTHER_SPARES = 20
# HiGHS drops entries below this size. It is the least that it allows.
_OPTIONS = {"small_matrix_value": 1e-12}


def worth_sifting(model: CompiledModel) -> bool:
    nonzeros = len(model.entries)
    return nonzeros >= max(_LEAST_NONZEROS, _LEAST_DENSITY * model.height * model.width)


class SiftedLp:
    """An LP of which HiGHS holds a part. Its basis and duals carry over to the next solve."""

    def __init__(self, compiled: CompiledModel, options: Mapping[str, Any]) -> None:
        self._compiled = compiled
        self._matrix = compiled.dense_matrix()
        self._solver = HighsSolver({**LP_OPTIONS, **options, **_OPTIONS}, compiled.height)
        # The numbers in the whole LP of the rows and columns that HiGHS holds, in its order.
        self._held_rows: Indices = np.zeros(0, int)
        self._held_columns: Indices = np.zeros(0, int)
        self._duals = np.zeros(compiled.height)

    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        model = self._compiled
        deadline = perf_counter() + seconds
        cost, lower, upper = model.at(parameters)
        rows, columns = self._first_working_set(hint, cost, lower, upper)
        # Each round but the last adds a row or a column.
        for _ in range(model.height + model.width):
            self._drop_all_but(rows, columns)
            self._add_missing(rows, columns, cost, lower, upper)
            ending, reason = self._solver.run(max(deadline - perf_counter(), 0.0))
            is_whole_lp = rows.all() and columns.all()
            if ending in ("infeasible", "unbounded") and not is_whole_lp:
                # That may be the fault of what was left out.
                rows.fill(True)
                columns.fill(True)
                continue
            if ending != "optimal":
                return Outcome(ending, reason)

            point = np.zeros(model.width)
            point[self._held_columns] = self._solver.point()
            self._duals = np.zeros(model.height)
            self._duals[self._held_rows] = self._solver.row_duals()
            slacks = self._slacks(point, lower, upper)
            violated = ~rows & (slacks < -_TOLERANCE)
            improving = ~columns & (self._reduced_costs(cost) < -_TOLERANCE)
            if not violated.any() and not improving.any():
                return Outcome(ending, reason, model.unpack(point))
            rows |= violated | _with_spares(self._duals != 0, slacks, _SPARE_ROWS)
            columns |= improving
        return Outcome("error", "HiGHS: the working set did not settle")

    def _first_working_set(
        self, hint: Vectors | None, cost: Array, lower: Array, upper: Array
    ) -> tuple[Mask, Mask]:
        """The rows and columns that are active at the hint or were in the last solve."""
        model = self._compiled
        if hint is None:
            return np.ones(model.height, bool), np.ones(model.width, bool)
        point = model.pack(hint)
        slacks = self._slacks(point, lower, upper)
        active_rows = (self._duals != 0) | (lower == upper) | (slacks <= _TOLERANCE)
        # A column may be left out only if that puts it at its lower bound.
        active_columns = (model.lower != 0) | (point > 0)
        rows = _with_spares(active_rows, slacks, _SPARE_ROWS)
        columns = _with_spares(active_columns, self._reduced_costs(cost), _SPARE_COLUMNS)
        return rows, columns

    def _slacks(self, point: Array, lower: Array, upper: Array) -> Array:
        """How far each row is from its nearer bound; negative if it is violated."""
        activity = self._matrix @ point
        return np.minimum(upper - activity, activity - lower)

    def _reduced_costs(self, cost: Array) -> Array:
        return cost - self._duals @ self._matrix

    def _drop_all_but(self, rows: Mask, columns: Mask) -> None:
        highs = self._solver.highs
        dropped = np.flatnonzero(~rows[self._held_rows])
        if len(dropped):
            highs.deleteRows(len(dropped), dropped)
            self._held_rows = np.delete(self._held_rows, dropped)
        dropped = np.flatnonzero(~columns[self._held_columns])
        if len(dropped):
            highs.deleteCols(len(dropped), dropped)
            self._held_columns = np.delete(self._held_columns, dropped)

    def _add_missing(
        self, rows: Mask, columns: Mask, cost: Array, lower: Array, upper: Array
    ) -> None:
        """Give HiGHS what it lacks of the working set, and the present cost and row bounds."""
        model = self._compiled
        highs = self._solver.highs
        new = np.setdiff1d(np.flatnonzero(columns), self._held_columns, assume_unique=True)
        if len(new):
            nonzeros = _compressed_rows(self._matrix[np.ix_(self._held_rows, new)].T)
            highs.addCols(len(new), cost[new], model.lower[new], model.upper[new], *nonzeros)
            self._held_columns = np.append(self._held_columns, new)
        new = np.setdiff1d(np.flatnonzero(rows), self._held_rows, assume_unique=True)
        if len(new):
            nonzeros = _compressed_rows(self._matrix[np.ix_(new, self._held_columns)])
            highs.addRows(len(new), lower[new], upper[new], *nonzeros)
            self._held_rows = np.append(self._held_rows, new)
        self._solver.set_cost_and_row_bounds(
            cost[self._held_columns], lower[self._held_rows], upper[self._held_rows]
        )


def _with_spares(active: Mask, distances: Array, share: float) -> Mask:
    """The active rows or columns, and as spares the inactive ones with the least `distances`.

    A row's distance is its slack, and a column's is its reduced cost.
    """
    count = int((1 + share) * active.sum()) + _FURTHER_SPARES
    nearest_first = np.argsort(np.where(active, -np.inf, distances))
    chosen = active.copy()
    chosen[nearest_first[:count]] = True
    return chosen


def _compressed_rows(matrix: Array) -> tuple[int, Indices, Indices, Array]:
    """A matrix as HiGHS takes it: the count of nonzeros, each row's start, columns and entries."""
    rows, columns = matrix.nonzero()
    starts = np.searchsorted(rows, np.arange(len(matrix)))
    return len(rows), starts, columns, matrix[rows, columns]
