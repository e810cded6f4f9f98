"""The one place that decides whether a point is an equilibrium of a nonlinear market.

Each condition's enclosure, over all that is within rounding of the point, must allow it to hold,
and `isolation` must have no objection. Then each player's `regrets` are bounded by one cut of its
Lagrangian after another, until one is small enough. If a variable with no curvature loses too much,
and its condition is linear, that condition is first made to hold exactly.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ....exact.integer_programs import Unproven
from ....expressions.intervals import Enclosure
from ....runtime.arrays import Array, Mask
from ....solution.certificate import Certificate
from ....solution.report import first_few
from ...verdicts.correction import Corrector
from ..problem import Evaluation
from ..search.system import MovingSystem
from .cutter import Cutter
from .footing import Footing
from .isolation import at_a_pole, running_off
from .regrets import RegretBounds

# Whether each cut is of the inlined Lagrangian, and whether it is coarse.
_CUTS = (False, False), (True, False), (False, True), (True, True)
_NAMES_SHOWN = 3


class Finding(NamedTuple):
    """A point at which the conditions hold within rounding.

    Attributes
    ----------
    unproven, hints
        The players whose regret has no bound that is small enough; and for some, whole points with
        a reply that may be better.
    objection
        Why the point is no solution all the same, if it is not.
    """

    here: Evaluation
    certificate: Certificate
    unproven: list[int]
    hints: dict[int, list[Array]]
    objection: str | None = None


class NonlinearCertifier:
    """Judges points of one market. The players' pieces are `kept` for later solves."""

    def __init__(self, system: MovingSystem, kept: dict[Any, Any]) -> None:
        self._system = system
        self._problem = system.problem
        self._market = system.problem.linear
        self._players = list(range(len(self._market.structure.labels)))
        self._kept = kept

    def judge(self, here: Evaluation) -> Finding | None:
        """None unless the conditions hold."""
        problem = self._problem
        if len(self._market.structure.two_sided):
            here = problem.at(self._market.netted(here.point)) or here
        conditions, nodes = problem.enclosures_at(here.point)
        if not self._hold(here.point, conditions):
            return None
        if objection := self._objection(here, conditions, nodes):
            return Finding(here, self.rejected(here.point), self._players, {}, objection)
        if not self._players:
            return Finding(here, Certificate(np.zeros(0), np.zeros(0), True), [], {})
        return self._with_regrets(here, conditions)

    def rejected(self, point: Array) -> Certificate:
        here = self._problem.at(point)
        assert here is not None
        return Certificate(
            0.0 - self._problem.costs_at(here), np.full(len(self._players), np.inf), False
        )

    def _hold(self, point: Array, conditions: Enclosure) -> bool:
        market = self._market
        is_too_high = (conditions[0] > 0) & (point > market.lower)
        is_too_low = (conditions[1] < 0) & (point < market.upper)
        is_within = (market.lower <= point) & (point <= market.upper)
        return bool((is_within & ~is_too_high & ~is_too_low).all())

    def _objection(self, here: Evaluation, conditions: Enclosure, nodes: Enclosure) -> str | None:
        names = self._market.structure.names
        if places := at_a_pole(self._problem, nodes):
            shown = first_few([names[place] for place in places], _NAMES_SHOWN)
            return f"The conditions hold only by rounding, as at a pole, in a function of {shown}."
        place = running_off(self._system, here, conditions)
        if place is None:
            return None
        return (
            f"The conditions hold within rounding at {names[place]} = {here.point[place]:.3g}, "
            "but do not settle it there. They may be met only at infinity. If all prices can be "
            "scaled, fix one."
        )

    def _with_regrets(self, here: Evaluation, conditions: Enclosure) -> Finding:
        cutter = self._cutter()
        none_is_exact = np.zeros(len(here.point), bool)
        footing = Footing(self._problem, cutter.lagrangians, here, conditions, none_is_exact)
        bounds = RegretBounds(footing, *cutter.cut(self._players, *_CUTS[0]))
        if (is_doubtful := bounds.could_be_exact()).any():
            with suppress(Unproven):
                footing = Footing(
                    self._problem,
                    cutter.lagrangians,
                    *self._corrected(footing, is_doubtful),
                    is_doubtful,
                )
                bounds = RegretBounds(footing, *cutter.cut(self._players, *_CUTS[0]))
        regrets = bounds.regrets
        hints = bounds.hints
        for is_inlined, is_coarse in _CUTS[1:]:
            unproven = np.flatnonzero(~(regrets <= footing.allowances)).tolist()
            if not unproven:
                break
            bounds = RegretBounds(footing, *cutter.cut(unproven, is_inlined, is_coarse))
            regrets = np.fmin(regrets, bounds.regrets)
            for player, points in bounds.hints.items():
                hints[player] += points
        unproven = np.flatnonzero(~(regrets <= footing.allowances)).tolist()
        payoffs = 0.0 - self._problem.costs_at(footing.here)
        return Finding(footing.here, Certificate(payoffs, regrets, not unproven), unproven, hints)

    def _corrected(self, footing: Footing, is_doubtful: Mask) -> tuple[Evaluation, Enclosure]:
        """A point within rounding where these linear conditions hold exactly, and F there."""
        lowest, highest = footing.conditions
        corrector = Corrector(self._market, footing.here.point, (lowest <= 0) & (highest >= 0))
        corrector.meet(np.flatnonzero(is_doubtful).tolist())
        here = self._problem.at(corrector.point)
        conditions, _ = self._problem.enclosures_at(corrector.point)
        if here is None or not self._hold(here.point, conditions):
            raise Unproven("The exact conditions break the others.")
        return here, conditions

    def _cutter(self) -> Cutter:
        """It depends on the Params only by which variables have no room to move."""
        cutter: Cutter | None = self._kept.get("cutter")
        if cutter is None or not np.array_equal(cutter.choosers, self._market.choosers):
            cutter = self._kept["cutter"] = Cutter(self._problem)
        return cutter
