"""Semismooth Newton steps on the Fischer–Burmeister function, projected onto the limits.

φ(a, b) = a + b − √(a² + b² + 2μ) is 0 exactly where a, b >= 0 and a b = μ. So with μ = 0, the
conditions are the equations

    Φ[j] = φ(x[j] − lower[j], −φ(upper[j] − x[j], −F[j])) = 0.

    repeat
        solve for the Newton step d of Φ, or if that leads nowhere, for a damped least-squares step
        halve d until every function is defined at x + d, and ‖Φ‖ is less there

Two variations get past the places where ‖Φ‖ has a false minimum. *Smoothed* steps have a μ > 0 that
falls with ‖Φ‖, so that they keep off the limits as an interior-point method does. *Proximal* steps
solve a series of markets with F(x) + λ (x − the last solution), which is monotone for a large λ.
"""

from collections.abc import Generator, Iterator
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from ....runtime.arrays import Array
from ...search.factoring import SingularError
from ..problem import Evaluation
from .polish import NewtonIterate, polish
from .system import MovingSystem, Scales

# All of these were set by hand. They are in scaled units.
_MOST_STEPS = 100
# The method gives up after this many steps running that each left this share of ‖Φ‖.
_MOST_CRAWLS = 5
_CRAWLING = 0.98
# Below this error, the point is polished. If it is rejected, the method goes on to the next.
_POLISH_BELOW = 1e-5, 1e-10
# No unit is less than this share of the start's, or a root at 0 would never seem nearer.
_LEAST_UNIT = 1e-6
_MOST_HALVINGS = 16
# Armijo's rule: a step must bring this share of the fall that its slope promises.
_SUFFICIENT = 1e-4
# The diagonal gets this share of the error, within these bounds, in case the solutions tie.
_REGULARIZATION = 1e-4
_LEAST_REGULARIZATION = 1e-12
# The dampings of the least-squares steps, as shares of the error.
_DAMPINGS = 1e-2, 1.0
# Where a function is not defined at a limit, a step goes this share of the way there.
_SHARE_OF_THE_WAY = 0.9
# μ starts at this, and is cut by this factor whenever the error is below √μ.
_FIRST_SMOOTHING = 0.1
_SMOOTHING_CUT = 0.1
_MOST_PROXIMAL_STEPS = 16
_STEPS_WITHIN_PROXIMAL = 8
_FIRST_PULL = 1.0
# Once λ is below this, plain steps take over.
_LEAST_PULL = 1e-3

# Yields its points, and returns the last with its error.
_Descent: TypeAlias = Generator[NewtonIterate, None, tuple[Evaluation, float]]


class _Pull(NamedTuple):
    """The proximal term ``strengths * (x - centre)``, in the user's units."""

    centre: Array
    strengths: Array


def newton_iterates(system: MovingSystem, start: Evaluation) -> Iterator[NewtonIterate]:
    """Plain, smoothed and proximal steps, each from the start."""
    yield from _solve(system, start)
    inside = system.problem.at(system.problem.inside(start.point, _FIRST_SMOOTHING))
    yield from _solve(system, inside or start, _FIRST_SMOOTHING)
    yield from _proximal(system, start)
    if system.has_checks:
        yield from least_squares_iterates(system, start)


def least_squares_iterates(system: MovingSystem, start: Evaluation) -> Iterator[NewtonIterate]:
    """These steps heed the checks too, and move a free variable as little as they can."""
    return _solve(system, start, with_checks=True)


def _solve(
    system: MovingSystem, here: Evaluation, smoothing: float = 0.0, with_checks: bool = False
) -> Iterator[NewtonIterate]:
    method = _Newton(system, smoothing, with_checks)
    for target in _POLISH_BELOW:
        here, error = yield from method.descend(here, target, _MOST_STEPS)
        if error > _POLISH_BELOW[0]:
            return
        yield from polish(system, here)


def _proximal(system: MovingSystem, here: Evaluation) -> Iterator[NewtonIterate]:
    """λ is halved after each market that is solved, and rises after each that is not."""
    strength = _FIRST_PULL
    for _ in range(_MOST_PROXIMAL_STEPS):
        units, weights = system.scales_at(here, system.slopes_at(here))
        pull = _Pull(system.x_of(here), strength / (weights[: system.size] * units))
        method = _Newton(system, pull=pull)
        there, error = yield from method.descend(here, _POLISH_BELOW[0], _STEPS_WITHIN_PROXIMAL)
        if error > _POLISH_BELOW[0]:
            strength *= 4
            continue
        here = there
        strength /= 2
        if strength < _LEAST_PULL:
            break
    yield from _solve(system, here)


class _Newton:
    """Unless it goes `with_checks`, it leaves those to the polish."""

    def __init__(
        self,
        system: MovingSystem,
        smoothing: float = 0.0,
        with_checks: bool = False,
        pull: _Pull | None = None,
    ) -> None:
        self._system = system
        self._smoothing = smoothing
        self._with_checks = with_checks
        self._pull = pull
        self._crawls = 0

    def descend(self, here: Evaluation, target: float, most_steps: int) -> _Descent:
        """The error is the largest |Φ[j]|, or √μ if that is more."""
        system = self._system
        error = np.inf
        self._crawls = 0
        for _ in range(most_steps):
            slopes = system.slopes_at(here)
            scales = system.scales_at(here, slopes, _LEAST_UNIT * system.start_units)
            error = float(np.abs(self._residuals(here, scales)[0]).max())
            if error**2 < self._smoothing:
                self._smoothing *= _SMOOTHING_CUT
            error = max(error, self._smoothing**0.5)
            if error <= target or self._crawls == _MOST_CRAWLS:
                break
            there = self._step(here, system.scaled(slopes, scales), scales, error)
            if there is None:
                break
            here = there
            yield NewtonIterate(here, system.residual(here, scales))
        return here, error

    def _residuals(self, here: Evaluation, scales: Scales) -> tuple[Array, Array, Array]:
        """Φ, and its derivatives in each row's own x and in its F."""
        system = self._system
        values = here.values[system.places]
        if self._pull:
            values[: system.size] += self._pull.strengths * (system.x_of(here) - self._pull.centre)
        values = values * scales.weights
        below, above = system.distances(here, scales)
        inner, in_above, in_minus_f = _fischer_burmeister(above, -values, self._smoothing)
        outer, in_below, in_inner = _fischer_burmeister(below, -inner, self._smoothing)
        if not self._with_checks:
            outer[system.size :] = 0.0
            in_inner[system.size :] = 0.0
        return outer, (in_below + in_inner * in_above)[: system.size], in_inner * in_minus_f

    def _step(
        self, here: Evaluation, terms: Array, scales: Scales, error: float
    ) -> Evaluation | None:
        system = self._system
        residuals, diagonal, in_values = self._residuals(here, scales)
        terms = terms * in_values[system.rows]
        own = in_values[: system.size]
        if self._pull:
            diagonal = (
                diagonal + own * self._pull.strengths * scales.weights[: system.size] * scales.units
            )
        for step in self._directions(terms, diagonal, own, residuals, error):
            if there := self._along(
                here, step * scales.units, scales, float(np.linalg.norm(residuals))
            ):
                return there
        return None

    def _directions(
        self, terms: Array, diagonal: Array, own: Array, residuals: Array, error: float
    ) -> Iterator[Array]:
        system = self._system
        if not self._with_checks:
            with suppress(SingularError):
                shift = max(_REGULARIZATION * error, _LEAST_REGULARIZATION)
                yield system.square_solver(terms, diagonal + shift)(-residuals[: system.size])
        # In a large market these have much more fill, and the next variation is the cheaper hope.
        for damping in _DAMPINGS if self._with_checks or not system.is_large else ():
            with suppress(SingularError):
                yield system.least_squares(terms, diagonal, damping * error)(-residuals)

    def _along(
        self, here: Evaluation, step: Array, scales: Scales, norm: float
    ) -> Evaluation | None:
        system = self._system
        x = system.x_of(here)
        length = 1.0
        for _ in range(_MOST_HALVINGS):
            aim = system.clipped(x + length * step)
            there = system.at(aim)
            if there is None:
                is_stopped = (aim == system.lower) | (aim == system.upper)
                there = system.at(np.where(is_stopped, x + _SHARE_OF_THE_WAY * (aim - x), aim))
            share = np.linalg.norm(self._residuals(there, scales)[0]) / norm if there else np.inf
            if share < 1 - _SUFFICIENT * length:
                self._crawls = self._crawls + 1 if share > _CRAWLING else 0
                return there
            length /= 2
        return None


def _fischer_burmeister(
    distances: Array, values: Array, smoothing: float
) -> tuple[Array, Array, Array]:
    """φ and its two derivatives. At an infinite distance, φ is the value itself."""
    is_limited = distances < np.inf
    if not is_limited.any():
        return values, np.zeros(len(values)), np.ones(len(values))
    distances = np.where(is_limited, distances, 0.0)
    roots = np.hypot(np.hypot(distances, values), (2 * smoothing) ** 0.5) + 1e-300
    totals = distances + values
    # The first form loses no digits where the sum is positive.
    phi = np.where(
        totals > 0, 2 * (distances * values - smoothing) / (np.abs(totals) + roots), totals - roots
    )
    return (
        np.where(is_limited, phi, values),
        np.where(is_limited, 1 - distances / roots, 0.0),
        np.where(is_limited, 1 - values / roots, 1.0),
    )
