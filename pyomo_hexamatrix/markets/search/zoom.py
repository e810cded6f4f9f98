"""Solve a market again for the error of a rough solution, as iterative refinement does for an LP.

Beside a price of 10⁹, floats cannot follow a slope of 10⁻⁶, and a search stalls. Let z be its best
point, and e the largest error there. Then z + e d is an equilibrium if d solves the market

    M d + F(z) / e,    (lower − z) / e <= d <= (upper − z) / e.

F(z) is computed in wider floats. What is settled has a large F or a far limit, and what is in doubt
has the size 1. So the search for d gets a float's whole precision for the doubt.

References
----------
A. M. Gleixner, D. E. Steffy and K. Wolter, "Iterative refinement for linear programming", INFORMS
Journal on Computing 28(3), 2016.
"""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...runtime.arrays import Array
from .active_set import candidates
from .interior import InteriorPoint
from .scaling import Iterate, ScaledMarket

# F / e is cut off here, since a larger one only holds its variable more firmly. But a slack that is
# cut off also keeps d from going far, so each zoom allows more.
_CUTOFFS = 1e4, 1e6, 1e8
# If the error is above this share of the point, it was not rounding that stalled the search.
_ROUGH = 1e-6


def with_zooms(problem: ScaledMarket, iterates: Iterable[Iterate]) -> Iterator[Iterate]:
    """A search's iterates, and then those that refine its best."""
    point = problem.nearest_to_zero
    for iterate in iterates:
        point = min(iterate.point, point, key=problem.residual)
        yield iterate
    point = _snapped(problem, point)
    for cutoff in _CUTOFFS:
        values, _ = problem.precise_values_at(point)
        error = float(problem.errors(point, values).max())
        if not 0 < error <= _ROUGH * np.abs(point).max():
            return
        offset = np.clip(values / error, -cutoff, cutoff)
        point = yield from _refined(problem, point, offset, error)


def _snapped(problem: ScaledMarket, point: Array) -> Array:
    """A variable goes to its limit if it is nearer to that than F is to 0."""
    target = problem.clipped(point - problem.precise_values_at(point)[0])
    return np.where((target == problem.lower) | (target == problem.upper), target, point)


def _refined(
    problem: ScaledMarket, point: Array, offset: Array, error: float
) -> Generator[Iterate, None, Array]:
    """Return the best z + e d."""
    with np.errstate(over="ignore"):
        zoomed = replace(
            problem,
            offset=offset,
            lower=(problem.lower - point) / error,
            upper=(problem.upper - point) / error,
            is_zoomed=True,
        )

    def moved(step: Array) -> Array:
        at_limits = [step == zoomed.lower, step == zoomed.upper]
        inside = problem.clipped(point + error * step)
        return np.select(at_limits, [problem.lower, problem.upper], inside)

    best = np.zeros(problem.size)
    for step, is_candidate in InteriorPoint(zoomed).iterates():
        if is_candidate:
            best = step
            break
        best = min(step, best, key=zoomed.residual)
        yield Iterate(moved(best))
    refined = _snapped(problem, moved(best))
    yield from candidates(problem, refined)
    return refined
