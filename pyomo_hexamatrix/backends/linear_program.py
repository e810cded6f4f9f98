"""An LP in arrays that HiGHS solves for one cost after another, each from the last basis."""

from math import inf
from typing import Any

from ..exact.integer_programs import Unproven
from ..runtime.arrays import Array
from .highs_solver import HighsSolver, first_indices

# The least that HiGHS takes for each. Its presolve may call an unbounded LP infeasible, and its
# default would take a limit of 1e20 for none.
_OPTIONS = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
    "presolve": "off",
    "infinite_bound": inf,
}
# The simplex method takes a few iterations for each row and column, unless it stalls.
_ITERATIONS_FOR_EACH = 100


class LinearProgram:
    """``sides[0] <= rows @ x <= sides[1]``, with ``box[0] <= x <= box[1]``."""

    def __init__(self, rows: Any, sides: Array, box: Array) -> None:
        height, width = rows.shape
        limit = {"simplex_iteration_limit": _ITERATIONS_FOR_EACH * (height + width)}
        self._solver = HighsSolver(_OPTIONS | limit, height)
        highs = self._solver.highs
        highs.addVars(width, *box)
        highs.addRows(height, *sides, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def minimizer(self, cost: Array) -> Array | None:
        """None if the cost has no lower bound. Raises Unproven if HiGHS finds no point."""
        self._solver.highs.changeColsCost(len(cost), first_indices(len(cost)), cost)
        ending, reason = self._solver.run(inf)
        if ending == "userInterrupt":
            raise KeyboardInterrupt
        if ending == "unbounded":
            return None
        if ending != "optimal":
            raise Unproven(f"An LP failed. {reason}.")
        return self._solver.point()
