"""Linear systems that floats show to have just one solution, which spares the LPs."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...runtime.arrays import Array, Mask
from ..search.factoring import SingularError
from ..search.scaling import ScaledMarket

# The factors are those of M + δI, for this δ. Refinement then converges only if M is regular.
_REGULARIZATION = 1e-10
_MOST_REFINEMENTS = 12
# Far below the rounding of any entry that matters.
_VANISHED = 1e-24


def regular_solution(
    problem: ScaledMarket, among: Mask, residual: Callable[[Array], Array]
) -> Array | None:
    """The x with ``residual(x) == 0`` in the entries `among`, or None if M may be singular there.

    The residual is M x plus a constant. Refinement towards M x = 0 from a random *probe* leaves
    just its part in the null space, and shrinks the rest as it does the solution's error.
    """
    solution = np.zeros(problem.size)
    if not among.any():
        return solution
    with suppress(SingularError):
        solve = problem.factorizer.solver(np.full(problem.size, _REGULARIZATION), among)
        probe = among * np.random.default_rng(0).uniform(1, 2, problem.size)
        for _ in range(_MOST_REFINEMENTS):
            probe -= solve(problem.matrix @ probe)
            solution -= solve(residual(solution))
            if np.abs(probe).max() < _VANISHED:
                return solution
    return None
