"""The one place that decides whether a point is an equilibrium of a nonlinear market.

Each condition's enclosure, over all that is within rounding of the point, must allow it to hold,
and `isolation` must have no objection. Then each player's `regrets` are bounded by one cut of its
Lagrangian after another, until one is small enough. If a variable with no curvature loses too much,
and its condition is linear, that condition is first made to hold exactly.
"""

from collections import defaultdict
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....exact.integer_programs import Unproven
from ....expressions.intervals import Enclosure
from ....reading.ownership import NOBODY
from ....runtime.arrays import Array, Mask
from ....solution.certificate import Certificate
from ....solution.report import first_few
from ...verdicts.correction import Corrector
from ..problem import Evaluation
from ..search.system import MovingSystem
from .isolation import at_a_pole, running_off
from .lagrangian import Lagrangian
from .pieces import Cut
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
        bounds = RegretBounds(self._system, self._lagrangians, here, conditions)
        regrets = self._by_cut(bounds, self._players, *_CUTS[0])
        if (is_doubtful := bounds.could_be_exact(regrets)).any():
            with suppress(Unproven):
                bounds = self._corrected(bounds, is_doubtful)
                regrets = self._by_cut(bounds, self._players, *_CUTS[0])
        unproven = np.flatnonzero(~(regrets <= bounds.allowances)).tolist()
        for is_inlined, is_coarse in _CUTS[1:]:
            regrets = np.fmin(regrets, self._by_cut(bounds, unproven, is_inlined, is_coarse))
            unproven = [each for each in unproven if not regrets[each] <= bounds.allowances[each]]
        payoffs = 0.0 - self._problem.costs_at(bounds.here)
        return Finding(
            bounds.here, Certificate(payoffs, regrets, not unproven), unproven, bounds.hints
        )

    def _corrected(self, bounds: RegretBounds, is_doubtful: Mask) -> RegretBounds:
        """At a point within rounding, where these linear conditions hold exactly."""
        lowest, highest = bounds.conditions
        corrector = Corrector(self._market, bounds.here.point, (lowest <= 0) & (highest >= 0))
        corrector.meet(np.flatnonzero(is_doubtful).tolist())
        here = self._problem.at(corrector.point)
        conditions, _ = self._problem.enclosures_at(corrector.point)
        if here is None or not self._hold(here.point, conditions):
            raise Unproven("The exact conditions break the others.")
        return RegretBounds(self._system, self._lagrangians, here, conditions, is_doubtful)

    @cached_property
    def _lagrangians(self) -> list[Lagrangian]:
        """They depend on the Params only by which variables have no room to move."""
        key = self._market.choosers.tobytes()
        if self._kept.get("choosers") != key:
            self._kept.update(
                choosers=key, lagrangians=self._new_lagrangians(), inlined={}, cuts={}
            )
        lagrangians: list[Lagrangian] = self._kept["lagrangians"]
        return lagrangians

    def _new_lagrangians(self) -> list[Lagrangian]:
        curves = self._problem.curves
        places = np.array(curves.places)
        choosers = np.where(places >= 0, self._market.choosers[places], NOBODY).tolist()
        columns: dict[int, set[int]] = defaultdict(set)
        for column, player in enumerate(choosers):
            columns[player].add(column)
        bindings = defaultdict(list)
        for binding in curves.bindings:
            for player in {choosers[column] for column in binding.columns}:
                bindings[player].append(binding)
        return [
            Lagrangian(curves, player, columns[player], bindings[player])
            for player in self._players
        ]

    def _inlined(self, player: int) -> Lagrangian | None:
        market = self._market
        inlined: dict[int, Lagrangian | None] = self._kept["inlined"]
        if player not in inlined:
            counts = np.isfinite([market.lower, market.upper]).sum(axis=0)
            inlined[player] = self._lagrangians[player].inlined(
                counts[self._problem.curves.places].tolist()
            )
        return inlined[player]

    def _by_cut(
        self, bounds: RegretBounds, players: list[int], is_inlined: bool, is_coarse: bool
    ) -> Array:
        """The bound for each of these players. Any other gets an infinite one."""
        forms = {
            player: self._inlined(player) if is_inlined else self._lagrangians[player]
            for player in players
        }
        lagrangians = {player: each for player, each in forms.items() if each}
        regrets = np.full(len(self._players), np.inf)
        if not lagrangians:
            return regrets
        cuts: dict[Any, Cut] = self._kept["cuts"]
        key = is_inlined, is_coarse, *lagrangians
        if key in cuts:
            cuts[key].tape.refresh()
        else:
            cut = Lagrangian.coarse_pieces if is_coarse else Lagrangian.fine_pieces
            pieces = [piece for each in lagrangians.values() for piece in cut(each)]
            others = [
                node
                for each in lagrangians.values()
                for node in (each.excess, *each.reduced_costs.values())
            ]
            linear = {column for each in lagrangians.values() for column in each.linear_columns()}
            cuts[key] = Cut.of(self._problem.curves, pieces, others, linear)
        regrets[list(lagrangians)] = bounds.by(cuts[key], lagrangians)[list(lagrangians)]
        return regrets
