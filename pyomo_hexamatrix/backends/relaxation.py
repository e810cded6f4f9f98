"""A compiled MILP's LP relaxation on HiGHS, for a branch and bound that checks its own bounds."""

from typing import NamedTuple

import numpy as np
from highspy import HighsModelStatus

from ..runtime.arrays import Array
from .base import Vectors
from .compiled import CompiledModel
from .highs_solver import LP_OPTIONS, HighsSolver, first_indices

_OPTIONS = {
    **LP_OPTIONS,
    # Devex pricing. A node takes few iterations, too few to repay the weights of steepest edge.
    "simplex_dual_edge_weight_strategy": 1,
    # The duals must suit the true costs even where the method stops early, at the cutoff.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}


class Relaxed(NamedTuple):
    """What HiGHS says of one node.

    With a `point`, the `multipliers` are the rows' duals. Without one they are a dual ray, which
    claims that the node is infeasible; or all 0, if the solve failed.
    """

    point: Array | None
    multipliers: Array
    iterations: int


class Relaxation:
    """The LP for fixed Params. Each solve changes only bounds, and starts from the last basis."""

    def __init__(self, compiled: CompiledModel, parameters: Vectors) -> None:
        self._columns = first_indices(compiled.width)
        self._solver = HighsSolver(_OPTIONS, compiled.height)
        self._solver.load(compiled)
        self._solver.set_parameters(compiled, parameters)

    def add_cut(self, terms: dict[int, float], limit: float) -> None:
        """Add the row ``terms · z <= limit``."""
        columns = np.array(list(terms), np.int32)
        entries = np.array(list(terms.values()))
        self._solver.highs.addRow(-np.inf, limit, len(terms), columns, entries)

    def within(self, box: Array, cutoff: float, seconds: float) -> Relaxed:
        """Solve with each variable between ``box[0]`` and ``box[1]``.

        The dual simplex method stops early once it shows that the cost exceeds `cutoff`.
        """
        highs = self._solver.highs
        highs.changeColsBounds(len(self._columns), self._columns, box[0], box[1])
        highs.setOptionValue("objective_bound", cutoff)
        ending, _ = self._solver.run(seconds)
        if ending == "userInterrupt":
            raise KeyboardInterrupt

        iterations = highs.getInfo().simplex_iteration_count
        if ending == "optimal" or highs.getModelStatus() == HighsModelStatus.kObjectiveBound:
            solution = highs.getSolution()
            return Relaxed(np.array(solution.col_value), np.array(solution.row_dual), iterations)
        if ending == "infeasible":
            _, _, ray = highs.getDualRay()
            return Relaxed(None, np.asarray(ray), iterations)
        return Relaxed(None, np.zeros(highs.getNumRow()), iterations)
