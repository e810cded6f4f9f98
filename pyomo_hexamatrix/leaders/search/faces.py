"""Sequential linear programming over the leader's and the followers' variables together.

Near an outcome, the outcomes form *faces*. On a face, each follower's variable is either held at a
limit, with an F of the right sign, or is within its limits with F = 0. At a *kink*, some variables
are at a limit with F = 0, and may go either way.

    repeat
        find a face here on which the linearized cost falls, within a trust region
        take that LP's step, and go back to the nearest outcome
        keep that if it gains, and size the region by how well the promise was kept
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...backends.linear_program import LinearProgram
from ...exact.integer_programs import Unproven
from ...markets.nonlinear.problem import Evaluation
from ...runtime.arrays import Array, Mask
from ...runtime.clock import tick
from .responses import Responder

# These are in scaled units, and were set by hand.
_FIRST_RADIUS = 1.0
_LEAST_RADIUS = 1e-9
# A distance or an F below this counts as 0.
_TIGHT = 1e-10
# A gain below this share of the cost's terms is rounding.
_NO_GAIN = 1e-13
# A step that keeps this share of its promise widens the region.
_WELL_KEPT = 0.75
_WIDENING = 4.0
_MOST_SHRINKING = 1e-3
# The LPs that one step may take.
_MOST_FACES = 60


def improvements(responses: Responder, here: Evaluation) -> Iterator[Evaluation]:
    """The best outcome after each step. They end only at one that no step improves."""
    problem = responses.problem
    radius = _FIRST_RADIUS
    local = _Linearization(responses, here)
    while radius > _LEAST_RADIUS and (found := local.step(radius)):
        aim, promise, length = found
        there = responses.near(aim, is_close=True)
        kept = (problem.cost_at(here) - problem.cost_at(there)) / promise if there else -1.0
        # A parabola through the promise and the gain is least at this share of the step.
        best_share = max(1 / (2 * (1 - min(kept, _WELL_KEPT))), _MOST_SHRINKING)
        if there and kept > 0:
            here = there
            local = _Linearization(responses, here)
        if kept >= _WELL_KEPT:
            radius = max(radius, _WIDENING * length)
        else:
            radius = length * (
                best_share if kept <= 0 else max(abs(best_share - 1), _MOST_SHRINKING)
            )
        yield here


class _Linearization:
    """A step d is in the system's units."""

    def __init__(self, responses: Responder, here: Evaluation) -> None:
        self._here = here
        self._system = system = responses.jointly(here.point)
        slopes = system.slopes_at(here)
        self._scales = scales = system.scales_at(here, slopes)
        self._rows = system.as_sparse(system.scaled(slopes, scales))
        self._costs = responses.problem.gradient_at(here)[system.moving] * scales.units
        self._noise = _NO_GAIN * (np.abs(self._costs).sum() + abs(responses.problem.cost_at(here)))
        values = here.values[system.places] * scales.weights
        self._values = np.where(np.abs(values) <= _TIGHT, 0.0, values)
        self._at_lower, self._at_upper = np.array(system.distances(here, scales)) <= _TIGHT
        is_check = np.arange(len(values)) >= system.size
        is_at_limit = self._at_lower | self._at_upper
        self._is_kink = is_at_limit & (self._values == 0) & ~is_check
        self._is_held = is_at_limit & ~self._is_kink
        self._room = (np.array([system.lower, system.upper]) - system.x_of(here)) / scales.units

    def step(self, radius: float) -> tuple[Array, float, float] | None:
        """The whole z after a step, the gain that it promises, and its length."""
        step = self._on_some_face(radius) if self._costs.any() else None
        if step is None:
            return None
        system = self._system
        point = self._here.point.copy()
        moved = system.clipped(system.x_of(self._here) + step * self._scales.units)
        is_at_limit = np.isclose(step, self._room, _TIGHT, 0.0)
        point[system.moving] = np.select(is_at_limit, [system.lower, system.upper], moved)
        return point, -float(self._costs @ step), float(np.abs(step).max())

    def _on_some_face(self, radius: float) -> Array | None:
        """Depth first. Where an LP leaves a kink in both ways at once, each way is tried."""
        # Each entry has the variables that are held, and those whose F may press on a limit.
        stack = [(self._is_held, self._is_held | self._is_kink)]
        for _ in range(_MOST_FACES):
            if not stack:
                break
            is_held, may_press = stack.pop()
            step = self._solved(radius, is_held, may_press)
            if step is None or -self._costs @ step <= self._noise:
                continue
            moves = np.abs(np.pad(step, (0, len(is_held) - len(step))))
            pushes = np.abs(self._rows @ step)
            breaches = np.minimum(moves, pushes) * (may_press & ~is_held)
            if breaches.max() <= _TIGHT * radius:
                return step
            is_worst = np.arange(len(breaches)) == breaches.argmax()
            ways = [(is_held | is_worst, may_press), (is_held, may_press & ~is_worst)]
            # The way that the LP leans to is tried first.
            stack += ways if (moves > pushes)[is_worst] else ways[::-1]
        return None

    def _solved(self, radius: float, is_held: Mask, may_press: Mask) -> Array | None:
        """The LP is in units of the radius, so that its tolerances shrink with that."""
        tick()
        box = np.where(is_held[: self._system.size], 0.0, np.clip(self._room / radius, -1.0, 1.0))
        levels = np.where(may_press, -self._values / radius, 0.0)
        sides = np.array(
            [
                np.where(may_press & self._at_upper, -np.inf, levels),
                np.where(may_press & self._at_lower, np.inf, levels),
            ]
        )
        with suppress(Unproven):
            step = LinearProgram(self._rows, sides, box).minimizer(
                self._costs / np.abs(self._costs).max()
            )
            return None if step is None else radius * np.clip(step, *box)
        return None
