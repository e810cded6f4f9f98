"""The best outcome so far whose followers have passed the market's own verdict."""

from typing import Any

import numpy as np

from ..markets.nonlinear.problem import Evaluation
from ..markets.nonlinear.search.polish import polish
from ..markets.nonlinear.search.replies import Replier
from ..markets.nonlinear.search.system import MovingSystem
from ..markets.nonlinear.verdicts.certificate import Finding, NonlinearCertifier
from .problem import LeaderProblem

_REPLY_STARTS = 8
# An outcome replaces the best only if it gains this share of the scale.
_GAIN = 1e-11
# Two costs that agree to this share are those of one outcome.
_ALIKE = 1e-12


class BestOutcome:
    """`kept` holds what the certificate has compiled.

    Attributes
    ----------
    best
        Its followers are certified, or else `unproven` with no better reply found.
    seen
        All the outcomes that were met. Most of them were never judged.
    """

    def __init__(
        self, problem: LeaderProblem, kept: dict[Any, Any], rng: np.random.Generator
    ) -> None:
        self._problem = problem
        self._kept = kept
        self._rng = rng
        self.best: Finding | None = None
        self.seen: list[Evaluation] = []

    @property
    def cost(self) -> float:
        return self._problem.cost_at(self.best.here) if self.best else np.inf

    @property
    def scale(self) -> float:
        """The best cost's size, but no more than how much the costs vary, for it may be a constant.

        If the best is near 0, the scale is a tenth of that variation, up to 1.
        """
        if self.best is None:
            return 1.0
        problem = self._problem
        here = self.best.here
        gaps = np.abs(np.array([problem.cost_at(each) for each in self.seen]) - self.cost)
        gaps = gaps[gaps > _ALIKE * gaps.max(initial=abs(self.cost))]
        spread = float(np.quantile(gaps, 0.25)) if len(gaps) else 0.0
        nearby = float(np.abs(problem.gradient_at(here) * here.point).sum())
        variation = max(spread, nearby) or 1.0
        return max(min(abs(self.cost), variation), min(variation / 10, 1.0))

    def offer(self, outcome: Evaluation) -> bool:
        """Judge it if it would be the best, and return whether it now is."""
        if self._problem.cost_at(outcome) >= self.cost - _GAIN * self.scale:
            return False
        finding = self._judged(outcome)
        self.best = finding or self.best
        return finding is not None

    def is_level_with(self, outcome: Evaluation) -> bool:
        return abs(self._problem.cost_at(outcome) - self.cost) <= _GAIN * self.scale

    def _judged(self, outcome: Evaluation) -> Finding | None:
        """None unless the conditions hold, and no follower is found to have a better reply."""
        market = self._problem.given(outcome.point)
        system = MovingSystem(market, outcome.point)
        certifier = NonlinearCertifier(system, self._kept)
        polished = (certifier.judge(each.here) for each in polish(system, outcome))
        finding = certifier.judge(outcome) or next(filter(None, polished), None)
        if finding is None or finding.objection:
            return None
        for player in finding.unproven:
            replier = Replier(market, finding.here, player)
            if replier.better_reply(finding.hints.get(player, []), self._rng, _REPLY_STARTS):
                return None
        return finding
