"""A nonlinear market on the backend that the user named.

    repeat a few times
        state the conditions as an NLP, in the scales of the present point
        let the backend solve it from there
        polish its point, and propose the result if only the last digits have changed

A later round helps where the start's scales were far from those of the answer.
"""

from collections.abc import Iterator

import numpy as np

from ....backends.base import values_of
from ....driver.run import Run, Stop
from ....runtime.arrays import Array
from ..models import gap_problem
from ..problem import Evaluation
from .polish import NewtonIterate, polish
from .system import MovingSystem

_MOST_ROUNDS = 3
# No unit is less than that of the user's start, cut by this factor after each solve. Without such
# a floor, a root at 0 would never seem near. Set by hand.
_UNIT_CUT = 0.1
# The polish may move a variable by this share of its unit. Where a variable and its F are both 0,
# a gap of 10⁻⁸ leaves each off by 10⁻⁴.
_LAST_DIGITS = 1e-3


class NlpSearch:
    """`advice` ends the message of a search that failed."""

    def __init__(self, run: Run, system: MovingSystem) -> None:
        run.backend.require("NLP")
        self._run = run
        self._system = system
        self.advice = ""

    def iterates(self, start: Evaluation) -> Iterator[NewtonIterate]:
        system = self._system
        here = start
        least_units = system.start_units
        for _ in range(_MOST_ROUNDS):
            there = self._solved(here, least_units)
            reached = there or here
            least_units = _UNIT_CUT * least_units
            scales = system.scales_at(reached, system.slopes_at(reached), least_units)
            margins = _LAST_DIGITS * scales.units
            yield NewtonIterate(reached, system.residual(reached, scales))
            if there is None:
                return
            yield from self._polished(there, margins)
            if self._is_near(there, here, margins):
                return
            here = there

    def _is_near(self, one: Evaluation, other: Evaluation, margins: Array) -> bool:
        return bool((np.abs(self._system.x_of(one) - self._system.x_of(other)) <= margins).all())

    def _solved(self, start: Evaluation, least_units: Array) -> Evaluation | None:
        """The backend's last point, if it gives one at which every function has a value."""
        run = self._run
        system = self._system
        scales = system.scales_at(start, system.slopes_at(start), least_units)
        model = gap_problem(system, start, scales)
        program = run.backend.prepare(model, "NLP")
        outcome = program.solve({}, run.seconds_left, values_of(model))
        if outcome.ending in ("maxTimeLimit", "userInterrupt"):
            raise Stop(outcome.ending)
        self.advice = (
            f" The backend's last word was {outcome.reason}. Leave out backend= for the default."
        )
        if not outcome.values:
            return None
        return system.at(system.clipped(outcome.values["x"] * scales.units))

    def _polished(self, here: Evaluation, margins: Array) -> Iterator[NewtonIterate]:
        """An interior point never reaches a limit, so it is also tried at those that are near."""
        system = self._system
        x = system.x_of(here)
        is_near = [x - system.lower <= margins, system.upper - x <= margins]
        at_limits = system.at(np.select(is_near, [system.lower, system.upper], x))
        for rough in filter(None, [here, at_limits]):
            for iterate in polish(system, rough):
                if self._is_near(iterate.here, here, margins):
                    yield iterate
