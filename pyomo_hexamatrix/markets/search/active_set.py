"""Polish a rough solution by the primal-dual active-set method, to the last digits.

    repeat
        hold some variables at their limits, and solve F[j] = 0 for the others, the *basic* ones
        hold those that passed a limit, and release the held ones whose F has the wrong sign
    until nothing changes

This is in essence semismooth Newton on z − clip(z − F(z)) = 0, with full steps. It may cycle from a
poor start, so it gets only a few rounds. Every stage in floats ends with it.

Ties and redundant rows make the equations singular. So they are solved by iterative refinement with
the factors of M + δ diag(stiffness), which converges to a solution near the start.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...runtime.arrays import Array, Mask
from ...runtime.clock import tick
from .factoring import SingularError
from .scaling import Iterate, ScaledMarket

# δ. Smaller, and rounding would move the point far along a tie; larger, and steps would be slow.
_REGULARIZATION = 1e-10
# A slight curvature beside a large price needs this δ.
_FINE_REGULARIZATION = 1e-14
# It is tried if some condition is still off by more than this share of its terms.
_SOLVED = 1e-15
# Refinement ends after this many steps, or at one that leaves more than this share of the error.
_MOST_REFINEMENTS = 30
_STALLED = 0.9
# Below this share of the terms around it, a number is taken for rounding.
_NOISE = 1e-13
# Where those terms are all rounding themselves, this takes their place. It is in scaled units.
_LEAST_SIZE = 1.0
# A condition that is off by less than this share of its terms is for the certificate to correct.
_HARMLESS = 1e-11
# Putting a value back may put its neighbours in need of theirs. This is how far that is followed.
_MOST_RESTORINGS = 8
# From the end of a search, the active set is right or nearly so. So few are tried.
_ROUNDS = 4


def polish(
    problem: ScaledMarket,
    point: Array,
    at_lower: Mask,
    at_upper: Mask,
    rounds: int = _ROUNDS,
    zeroed: Mask | bool = False,
) -> Iterator[Iterate]:
    """Try up to `rounds` active sets, from this one on, while they need ever fewer changes.

    Only a steady one gives candidates. The entries that are `zeroed` start from 0, and so come out
    small if the equations leave them open.
    """
    last_changes = problem.size
    for _ in range(rounds):
        point = np.where(at_lower, problem.lower, np.where(at_upper, problem.upper, point))
        is_basic = ~(at_lower | at_upper)
        try:
            point = _solve_for_basic(problem, point, is_basic, _REGULARIZATION, zeroed)
        except SingularError:
            return
        zeroed = False
        values, sizes = problem.precise_values_at(point)
        noise = _noise_in_point(problem, point, sizes)
        noise_in_values = _NOISE * sizes + problem.magnitudes @ noise
        too_low = point < problem.lower - noise
        too_high = point > problem.upper + noise
        would_rise = at_lower & (values < -noise_in_values)
        would_fall = at_upper & (values > noise_in_values)
        released = would_rise | would_fall
        changes = int((too_low | too_high | released).sum())
        if not changes:
            yield from candidates(problem, _sharpened(problem, point, is_basic))
        if not 0 < changes <= last_changes:
            return
        last_changes = changes
        at_lower = (at_lower & ~released) | too_low
        at_upper = (at_upper & ~released) | too_high
        point = problem.clipped(point)
        yield Iterate(point)


def polish_near(problem: ScaledMarket, point: Array) -> Iterator[Iterate]:
    """From a rough solution. A variable is held if it is nearer to its limit than F is to 0."""
    target = point - problem.values_at(point)
    return polish(problem, point, target <= problem.lower, target >= problem.upper)


def polish_warm_start(problem: ScaledMarket, point: Array, rounds: int) -> Iterator[Iterate]:
    """From the solution of a similar market, whose multipliers may be unknown.

    So the multiplier of a constraint that is tight or broken starts as basic, even if it is 0.
    """
    point = problem.clipped(point)
    values, sizes = problem.precise_values_at(point)
    is_tight = problem.is_multiplier & (values <= _NOISE * sizes)
    at_lower = (point == problem.lower) & ~is_tight
    return polish(problem, point, at_lower, point == problem.upper, rounds)


def _solve_for_basic(
    problem: ScaledMarket,
    point: Array,
    is_basic: Mask,
    regularization: float,
    zeroed: Mask | bool = False,
) -> Array:
    stiffness = problem.stiffness_at(point)
    solve = problem.factorizer.solver(regularization * stiffness, is_basic, stiffness)
    scales = problem.forces_at(point)
    # Only now, so that the stiffness lets these entries come back rather than move the others.
    point = np.where(zeroed & is_basic, 0.0, point)
    last_error = np.inf
    for _ in range(_MOST_REFINEMENTS):
        tick()
        values, _ = problem.precise_values_at(point)
        error = float(np.abs(values / scales)[is_basic].sum())
        if not np.isfinite(error):
            raise SingularError
        if error >= _STALLED * last_error:
            break
        last_error = error
        point = point - solve(values)
    return point


def _sharpened(problem: ScaledMarket, point: Array, is_basic: Mask) -> Array:
    """The point refined with the finer δ, if it needs that and gains by it."""

    def error_at(trial: Array) -> float:
        values, sizes = problem.precise_values_at(trial)
        return float(np.max(np.abs(values) / (sizes + _LEAST_SIZE), where=is_basic, initial=0.0))

    error = error_at(point)
    if error > _SOLVED:
        with suppress(SingularError):
            finer = problem.clipped(
                _solve_for_basic(problem, point, is_basic, _FINE_REGULARIZATION)
            )
            if error_at(finer) < error:
                return finer
    return point


def _noise_in_point(problem: ScaledMarket, point: Array, sizes: Array) -> Array:
    """The scale of the rounding in each z[j], where `sizes[i]` is that of the terms of F[i].

    Condition i knows z[j] to within a share of sizes[i] / |M[i, j]|. This is the harmonic mean of
    those, in which the conditions that know it best count most.
    """
    entries = problem.magnitudes
    sharpness = (1 / (sizes + _LEAST_SIZE)) @ entries
    counts = np.bincount(entries.indices, minlength=problem.size)
    means = np.divide(counts, sharpness, out=np.zeros(problem.size), where=sharpness > 0)
    return np.asarray(_NOISE * (np.abs(point) + means))


def candidates(problem: ScaledMarket, point: Array) -> Iterator[Iterate]:
    """The point snapped to each 0 or limit within its noise; then unsnapped, if that differs.

    Computed coefficients of 10⁻¹⁷ give tiny values that are true. So a value is put back if a
    condition that holds it is the worse for the snap.
    """
    point = problem.clipped(point)
    noise = _noise_in_point(problem, point, problem.precise_values_at(point)[1])
    cleaned = point
    for target in (problem.nearest_to_zero, problem.lower, problem.upper):
        cleaned = np.where(np.abs(point - target) <= noise, target, cleaned)
    before = _relative_errors(problem, point)
    for _ in range(_MOST_RESTORINGS):
        is_worse = _relative_errors(problem, cleaned) > np.maximum(before, _HARMLESS)
        is_needed = (is_worse | (is_worse @ problem.magnitudes > 0)) & (cleaned != point)
        if not is_needed.any():
            break
        cleaned = np.where(is_needed, point, cleaned)
    yield Iterate(cleaned, is_candidate=True)
    if (cleaned != point).any():
        yield Iterate(point, is_candidate=True)


def _relative_errors(problem: ScaledMarket, point: Array) -> Array:
    """How far each condition is off, as a share of its terms."""
    values, sizes = problem.precise_values_at(point)
    return np.asarray(problem.errors(point, values) / np.where(sizes > 0, sizes, 1.0))
