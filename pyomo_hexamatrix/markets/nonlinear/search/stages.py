"""What is tried on a nonlinear market, in which order."""

from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from ....driver.run import Run, Step, Stop
from ....runtime.arrays import Array
from ....runtime.blas import one_thread
from ...result import MarketPoint
from ...search.disproof import check_limits, disprove, with_only
from ...search.factoring import TooDenseError
from ..problem import Evaluation, NonlinearMarket
from ..verdicts.certificate import Finding, NonlinearCertifier
from .by_backend import NlpSearch
from .domain import random_point, undefined_in_words, within_domain
from .newton import newton_iterates
from .polish import NewtonIterate
from .replies import Replier
from .system import MovingSystem

# Starts are tried until the steps, times the tape's nodes, pass this, or there were this many.
_MOST_WORK = 10**8
_MOST_STARTS = 16
# A smaller tape counts as this many nodes, for the fixed cost of a step.
_LEAST_NODES = 20_000
# The local searches for all players' replies may pass over this many nodes, times a hundred or so.
_MOST_REPLY_WORK = 10**7
_MOST_REPLY_STARTS = 20
# Points that agree to this share are one.
_SAME = 1e-9


class NonlinearStages:
    """Until the last, each step has the point of least residual.

    Attributes
    ----------
    unproven
        After the last step, the players whose regret has no proved bound.
    """

    def __init__(
        self, run: Run, problem: NonlinearMarket, start: Array | None, kept: dict[Any, Any]
    ) -> None:
        self._run = run
        self._problem = problem
        self._kept = kept
        self._start = np.zeros(problem.linear.size) if start is None else start
        self._system = MovingSystem(problem, self._start)
        is_named = run.backend.name != "default"
        self._by_backend = NlpSearch(run, self._system) if is_named else None
        self.certifier = NonlinearCertifier(self._system, kept)
        self.unproven: list[int] = []
        self._best: NewtonIterate | None = None
        self._refuted: list[Array] = []
        self._count = 0
        # Why the likeliest point was no answer.
        self._objection: str | None = None

    def steps(self) -> Iterator[Step[MarketPoint]]:
        with one_thread(), np.errstate(all="ignore"):
            check_limits(self._problem.linear)
            try:
                finding = yield from self._search()
            except TooDenseError as reason:
                raise Stop("error", f"The market is too densely connected. {reason}") from None
        self.unproven = finding.unproven
        phi = 0.0 - float(finding.certificate.regrets.sum())
        point = MarketPoint(finding.here.point, phi, finding.certificate)
        yield Step(point, self._count, self._count, is_last=True)

    def _search(self) -> Generator[Step[MarketPoint], None, Finding]:
        problem = self._problem
        first = within_domain(problem, self._with_last_multipliers(self._start))
        if first is None:
            raise Stop("error", undefined_in_words(problem, self._start))
        start: Evaluation | None = first
        nodes = max(len(problem.curves.tape.nodes), _LEAST_NODES)
        for number in range(_MOST_STARTS):
            finding = (yield from self._solve_conditions(start)) if start else None
            if finding is None:
                if not number:
                    disprove(
                        self._run,
                        with_only(problem.linear, np.flatnonzero(~problem.has_curve).tolist()),
                    )
                start = self._random_start(first)
            elif self._was_refuted(finding):
                start = self._random_start(first)
            elif replied := (yield from self._after_replies(finding)):
                self._refuted.append(finding.here.point)
                start = replied
            elif finding.objection:
                start = self._random_start(first)
            else:
                return finding
            if self._count * nodes > _MOST_WORK:
                break
        message = f"No equilibrium was found, and none was disproved. {self._failure_in_words()}"
        if self._by_backend:
            message += self._by_backend.advice
        raise Stop("error", message)

    def _was_refuted(self, finding: Finding) -> bool:
        is_known = any(np.allclose(finding.here.point, each, _SAME, 0.0) for each in self._refuted)
        return is_known and bool(finding.unproven)

    def _with_last_multipliers(self, start: Array) -> Array:
        """If the last answer is still loaded, what the model does not hold of it is put back."""
        last = self._kept.get("answer")
        count = self._problem.linear.structure.variables
        if last is None or not np.array_equal(last[:count], start[:count]):
            return start
        return np.asarray(last)

    def _iterates(self, start: Evaluation) -> Iterator[NewtonIterate]:
        if not self._system.size:
            return iter([NewtonIterate(start, 0.0, is_candidate=True)])
        if self._by_backend:
            return self._by_backend.iterates(start)
        return newton_iterates(self._system, start)

    def _solve_conditions(
        self, start: Evaluation
    ) -> Generator[Step[MarketPoint], None, Finding | None]:
        """The first point where they hold. One with an objection counts only if it has players."""
        for iterate in self._iterates(start):
            if iterate.is_candidate and (finding := self.certifier.judge(iterate.here)):
                self._objection = finding.objection or self._objection
                if finding.unproven or not finding.objection:
                    return finding
            if self._best is None or iterate.residual < self._best.residual:
                self._best = iterate
            yield self._step()
        return None

    def _step(self) -> Step[MarketPoint]:
        best = self._best
        point = best and MarketPoint(best.here.point, 0.0 - best.residual)
        self._count += 1
        return Step(point, self._count - 1, self._count - 1)

    def _after_replies(
        self, finding: Finding
    ) -> Generator[Step[MarketPoint], None, Evaluation | None]:
        """The point after each unproven player in turn has taken a better reply, if any has one."""
        problem = self._problem
        here = finding.here
        work = len(problem.curves.tape.nodes) * max(len(finding.unproven), 1)
        starts = int(np.clip(_MOST_REPLY_WORK // work, 2, _MOST_REPLY_STARTS))
        for player in finding.unproven:
            replier = Replier(problem, here, player)
            reply = replier.better_reply(finding.hints.get(player, []), self._run.rng, starts)
            if reply and (there := problem.at(reply[0])):
                if here is finding.here:
                    title = problem.linear.structure.titles[player]
                    self._objection = (
                        f"Where the first-order conditions hold, {title} can gain {reply[1]:.3g}."
                    )
                here = there
            self._best = self._best or NewtonIterate(finding.here, 0.0)
            yield self._step()
        return None if here is finding.here else here

    def _random_start(self, near: Evaluation) -> Evaluation | None:
        return within_domain(
            self._problem, random_point(self._problem.linear, near.point, self._run.rng)
        )

    def _failure_in_words(self) -> str:
        if self._objection:
            return self._objection
        system = self._system
        here = self._best.here if self._best else within_domain(self._problem, self._start)
        assert here is not None
        errors = system.errors(here, system.scales_at(here, system.slopes_at(here)))
        place = system.places[np.abs(errors).argmax()]
        return (
            f"At the nearest point, the worst is {self._problem.condition_title(place)}, which is "
            f"off by {abs(here.values[place]):.3g}. Try another start."
        )
