"""hexa_leader as the driver runs it: the search, then the bound, and the verdict."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf, isfinite

import numpy as np

from ..backends.global_solvers import global_backend
from ..driver.loop import Procedure, Verdict, why_stopped
from ..driver.options import Options
from ..driver.run import Step, Stop
from ..markets.nonlinear.verdicts.certificate import Finding
from ..markets.procedure import market_run
from ..markets.result import MarketPoint
from ..markets.search.disproof import check_limits
from ..runtime.arrays import Array
from ..runtime.blas import one_thread
from ..solution.report import first_few
from ..solution.result import Solution, Status
from .bound.solving import GlobalAnswer, global_answer
from .incumbent import BestOutcome
from .reading import LeaderReading
from .result import curve_of, with_leader
from .search.stages import LeaderStages

# The gap that counts as closed, as a share of the costs' scale. A backend's point may break each
# row by 10⁻⁷, and its bound is then better than any outcome by some times that.
_CLOSED = 1e-5
_NAMES_SHOWN = 3
_WANTED = "an equilibrium of the followers that meets the leader's constraints"


class LeaderSearch(Procedure[MarketPoint]):
    """An iteration is one choice of the scan, one descent, or one step on a face.

    Each step has the best outcome that has been judged.
    """

    name = "leader"
    own_options = ("leader",)

    def __init__(
        self, reading: LeaderReading, options: Options, started: float, start: Array | None
    ) -> None:
        self._backend = global_backend(options.backend, options.backend_options or {})
        self.run = market_run(options, started, self._backend)
        self._reading = reading
        self._problem = problem = reading.leader_problem()
        start = np.zeros(problem.market.linear.size) if start is None else start
        self._incumbent = BestOutcome(problem, reading.kept, self.run.rng)
        self._stages = LeaderStages(problem, start, self._incumbent, self.run.rng)
        self._answer = GlobalAnswer()

    def steps(self) -> Iterator[Step[MarketPoint]]:
        count = 0
        for count, _ in enumerate(self._work(), 1):
            yield Step(self._point(), count, count)
        yield Step(self._point(), count, count, is_last=True)

    def _work(self) -> Iterator[None]:
        with one_thread(), np.errstate(all="ignore"):
            check_limits(self._problem.market.linear)
            yield from self._stages.search()
            if self._stages.is_endless:
                return
            self._answer = global_answer(
                self.run, self._backend, self._problem, self._incumbent, self._stages.latest
            )
            if self._answer.point is not None and not self._is_closed:
                yield from self._stages.take_up(self._answer.point)
        if self._answer.is_out_of_time and not self._is_closed:
            raise Stop("maxTimeLimit")

    @property
    def _gap(self) -> float:
        """In units of the scale."""
        return (self._incumbent.cost - self._answer.least) / self._incumbent.scale

    @property
    def _is_closed(self) -> bool:
        """A bound that excludes a certified outcome is wrong, and closes nothing."""
        return abs(self._gap) <= _CLOSED

    def _point(self) -> MarketPoint | None:
        best = self._incumbent.best
        if best is None:
            return None
        phi = 0.0 - float(best.certificate.regrets.sum())
        return MarketPoint(
            best.here.point, phi, best.certificate, objective=self._objective(self._incumbent.cost)
        )

    def _objective(self, cost: float) -> float:
        return 0.0 - self._problem.sense * cost

    def verdict(self, step: Step[MarketPoint], stop: Stop | None) -> Verdict[MarketPoint]:
        step = replace(step, point=self._point())
        best = self._incumbent.best
        if stop and stop.status in ("infeasible", "error"):
            return Verdict(replace(step, point=None), stop.status, stop.reason)
        if best is None:
            return Verdict(step, *self._without_outcome(stop))
        followers = self._followers_in_words(best)
        if self._is_closed and best.certificate.is_equilibrium:
            message = f"No choice is better for the leader, {self._by_the_bound()} {followers}"
            step = replace(step, bound=self._objective(self._incumbent.cost))
            return Verdict(step, "optimal", message, is_claim=True)
        status, opening = self._short_of_optimal(stop)
        remarks = [opening]
        if self._gap < -_CLOSED:
            remarks.append(f"The bound of {self._title} excludes this outcome, so it is not used.")
        elif isfinite(self._gap):
            least = min(self._answer.least, self._incumbent.cost)
            step = replace(step, bound=self._objective(least))
            gap = self._incumbent.cost - least
            remarks.append(f"The gap to {step.bound:.6g} is {gap:.3g}, {self._by_the_bound()}")
        remarks += self._answer.remark, followers
        return Verdict(step, status, " ".join(filter(None, remarks)), is_claim=True)

    def _short_of_optimal(self, stop: Stop | None) -> tuple[Status, str]:
        if stop:
            return stop.status, why_stopped(stop)
        if self._stages.is_settled:
            return "locallyOptimal", "No better choice was found for the leader, near or far."
        return "feasible", "The leader's objective was still improving, and may do so without end."

    def _without_outcome(self, stop: Stop | None) -> tuple[Status, str]:
        if stop:
            return stop.status, f"{why_stopped(stop)} No point was found."
        if self._answer.least == inf and not self._incumbent.seen:
            return "infeasible", f"No choice has {_WANTED}, {self._by_the_bound()}"
        message = f"No choice was found with {_WANTED}, and none was ruled out."
        return "error", f"{message} {self._answer.remark}".strip()

    @property
    def _title(self) -> str:
        name = self.run.backend.name
        return "SCIP" if name == "scip" else name

    def _by_the_bound(self) -> str:
        words = f"by the bound of {self._title}."
        if self._reading.has_curved_constraints:
            words += " That assumes that the followers' nonlinear constraints have multipliers."
        return words

    def _followers_in_words(self, best: Finding) -> str:
        structure = self._problem.market.linear.structure
        regret = best.certificate.regrets.max(initial=0.0)
        if best.unproven:
            players = first_few([structure.titles[each] for each in best.unproven], _NAMES_SHOWN)
            words = f"There is no proof that {players} cannot do better."
        elif not structure.labels:
            words = "The complementarity conditions are certified."
        elif regret:
            words = f"The followers are certified (regret at most {regret:.3g})."
        else:
            words = "The followers are certified (regret 0)."
        return f"{words} Ties among the followers go the leader's way."

    def described(self, solution: Solution, step: Step[MarketPoint]) -> Solution:
        name = self._reading.following.leader.name
        curve = curve_of(self._problem, self._incumbent.seen, name)
        return with_leader(solution, self._reading, step.point, curve)
