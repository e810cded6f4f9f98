"""An equilibrium of a market: a solution of the mixed linear complementarity problem

    F(z) = M z + q,   lower <= z <= upper,
    F[j] >= 0 if z[j] = lower[j],   F[j] <= 0 if z[j] = upper[j],   F[j] = 0 in between.

The bounds on z are called its *limits*. The market is *monotone* if M + Mᵀ is positive
semidefinite. These stages are tried in turn, until the certificate accepts a point or one of them
proves that there is none:

1. `active_set`, from the start or from this model's last answer, if there is one.
2. `interior`, which solves monotone markets, and many others.
3. `disproof`, which looks for a Farkas certificate.
4. `gradient_play`, for potential games.
5. `lemke`, which needs no monotonicity.
6. `branching`, which settles a small market either way.

With a named backend, `by_backend` takes the place of 1, 2, 4 and 5, and 6 may only disprove.

Stages 1, 2, 4 and 5 work in floats, on the copy that `scaling` makes, and solve their equations by
`factoring`. They only propose points: every verdict comes from `verdicts`, or from stage 6,
which is exact.

A stage in floats is a generator of `Iterate`s, which `MarketSearch._iterates` chains. It

- yields after each factoring or like amount of work, so that the driver can enforce its limits;
- passes a promising point to `active_set`, since only the *candidates* from there are judged;
- is resumed if its candidate is rejected, and returns when it fails, even by a `SingularError`.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...driver.loop import Procedure, Verdict, why_stopped
from ...driver.options import Options
from ...driver.run import Run, Step, Stop
from ...exact.integer_programs import Unproven
from ...game.errors import GameError, warn
from ...runtime.arrays import Array
from ...runtime.blas import one_thread
from ...solution.result import Solution
from ..problem import Market
from ..result import MarketPoint, with_values
from ..verdicts.certificate import SMALL_MARKET, Certifier, Judgement
from ..verdicts.conflicts import conflict_in_words, crossed_limits
from .active_set import polish_warm_start
from .branching import search_faces
from .by_backend import ByBackend
from .disproof import find_conflict
from .gradient_play import gradient_play
from .interior import InteriorPoint
from .lemke import lemke_iterates
from .scaling import Iterate, ScaledMarket, scale

# The default limit on iterations. Every stage gives up by itself long before it.
_MOST_ITERATIONS = 10**6
# A warm start gets this many active sets. Each costs as much as an interior-point step.
_WARM_ROUNDS = 8
_UNDECIDED = "No equilibrium was found, and none was disproved."


class MarketSearch(Procedure[MarketPoint]):
    """An iteration is one factoring of a matrix, a few steps of play, or a backend's solve.

    `kept` lasts as long as the reading of the model does. It holds the last answer.
    """

    name = "nash"
    own_options = ("pure",)

    def __init__(
        self,
        market: Market,
        options: Options,
        started: float,
        start: Array | None,
        kept: dict[Any, Any],
    ) -> None:
        if options.start is not None or options.tolerance is not None:
            name = "start" if options.start is not None else "tolerance"
            raise GameError(f"{name}= is for games of listed strategies, not for markets.")
        limit = _MOST_ITERATIONS if options.max_iterations is None else options.max_iterations
        self.run = Run(options, limit, started)
        if self.run.backend.name == "default" and options.backend_options:
            warn("On a market, backend_options need a named backend.")
        self._market = market
        self._kept = kept
        self._start = kept.get("answer") if start is None else start
        self._certifier: Certifier | None = None
        # How the named backend's last solve ended, once it has had its turn.
        self._backends_reason: str | None = None

    def steps(self) -> Iterator[Step[MarketPoint]]:
        """Until one is certified, a step has the point of least residual."""
        market = self._market
        with one_thread():
            certifier = Certifier(market)
            self._certifier = certifier
            if name := crossed_limits(market):
                raise Stop("infeasible", f"The bounds on {name} contradict each other.")
            problem = scale(market)
            best = None
            for count, iterate in enumerate(self._iterates(problem)):
                point = problem.unscaled(iterate.point)
                if iterate.is_candidate:
                    judgement = certifier.judge(point)
                    if judgement.certificate.is_equilibrium:
                        yield Step(_as_point(judgement), count, count, is_last=True)
                        return
                phi = 0.0 - problem.residual(iterate.point)  # A plain minus would give -0.0.
                if best is None or phi > best.phi:
                    best = MarketPoint(point, phi)
                yield Step(best, count, count)
            yield Step(_as_point(self._by_branching(certifier)), count, count, is_last=True)

    def _iterates(self, problem: ScaledMarket) -> Iterator[Iterate]:
        """The start, then the iterates of stages 1 to 5."""
        start = np.zeros(problem.size) if self._start is None else problem.scaled(self._start)
        is_all_fixed = problem.size == 0
        yield Iterate(problem.clipped(start), is_candidate=is_all_fixed)
        if is_all_fixed:
            self._disprove()
        elif self.run.backend.name != "default":
            by_backend = ByBackend(self.run, problem, self._kept)
            yield from by_backend.iterates()
            self._backends_reason = by_backend.last_reason
            self._disprove()
        else:
            if self._start is not None:
                yield from polish_warm_start(problem, start, _WARM_ROUNDS)
            yield from InteriorPoint(problem).iterates()
            self._disprove()
            yield from gradient_play(problem, self.run.rng)
            yield from lemke_iterates(problem, self.run.rng)

    def _disprove(self) -> None:
        if conflict := find_conflict(self.run, self._market):
            raise Stop("infeasible", conflict_in_words(self._market, conflict))

    def _by_branching(self, certifier: Certifier) -> Judgement:
        """Stage 6. If it has no equilibrium to give, it stops the run."""
        equilibrium = None
        if self._market.size <= SMALL_MARKET:
            with suppress(Unproven, OverflowError):
                equilibrium = search_faces(self._market)
                if equilibrium is None:
                    raise Stop("infeasible", "Every set of active constraints was ruled out.")
        if self._backends_reason is not None:
            # An equilibrium from here would hide that the named backend failed.
            said = f"The backend's last word was {self._backends_reason}."
            raise Stop("error", f"{_UNDECIDED} {said} Leave out backend= for the default.")
        if equilibrium is not None:
            with suppress(OverflowError):
                return certifier.of_exact(equilibrium)
        raise Stop("error", _UNDECIDED)

    def verdict(self, step: Step[MarketPoint], stop: Stop | None) -> Verdict[MarketPoint]:
        point = step.point
        if point and point.is_equilibrium:
            self._kept["answer"] = point.z
            return Verdict(step, "optimal", _certified_in_words(self._market, point), is_claim=True)
        assert stop is not None
        if stop.status == "infeasible":
            is_variational = self._market.structure.has_shared_constraints
            kind = "variational equilibrium" if is_variational else "equilibrium"
            message = f"There is no {kind}. {stop.reason}"
            return Verdict(replace(step, point=None), stop.status, message)
        if stop.status == "error":
            return Verdict(replace(step, point=None), stop.status, stop.reason)
        if point is None or self._certifier is None:
            return Verdict(step, stop.status, f"{why_stopped(stop)} No point was found.")
        # There is no time to judge the point, and it may well be an equilibrium.
        finding = "This point is not certified as an equilibrium."
        if broken := self._certifier.broken_constraint(point.z):
            finding = f"This is not an equilibrium: it breaks {broken}."
        point = point._replace(certificate=self._certifier.rejected(point.z).certificate)
        return Verdict(replace(step, point=point), stop.status, f"{why_stopped(stop)} {finding}")

    def described(self, solution: Solution, step: Step[MarketPoint]) -> Solution:
        return with_values(solution, self._market, step.point)


def _as_point(judgement: Judgement) -> MarketPoint:
    z, certificate, fractions = judgement
    return MarketPoint(z, 0.0 - float(certificate.regrets.sum()), certificate, fractions)


def _certified_in_words(market: Market, point: MarketPoint) -> str:
    if not market.structure.labels:
        return "Certified solution of the complementarity conditions."
    assert point.certificate is not None
    most = point.certificate.regret
    regret = f"regret at most {most:.3g}" if most else "regret 0"
    if market.structure.has_shared_constraints:
        return (
            f"Certified equilibrium ({regret}). It is variational: each shared constraint has "
            "one price for all."
        )
    return f"Certified equilibrium ({regret})."
