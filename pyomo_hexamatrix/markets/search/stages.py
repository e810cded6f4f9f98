"""What is tried on a market, in which order."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ...driver.run import Run, Step, Stop
from ...exact.integer_programs import Unproven
from ...runtime.arrays import Array
from ...runtime.blas import one_thread
from ..problem import Market
from ..result import MarketPoint
from ..verdicts.certificate import SMALL_MARKET, Certifier, Judgement
from .active_set import polish_warm_start
from .branching import search_faces
from .by_backend import ByBackend
from .disproof import check_limits, disprove, ruled_out
from .gradient_play import gradient_play
from .interior import InteriorPoint
from .lemke import lemke_iterates
from .scaling import Iterate, ScaledMarket, scale

# A warm start gets this many active sets. Each costs as much as an interior-point step.
_WARM_ROUNDS = 8
_UNDECIDED = "No equilibrium was found, and none was disproved."


class MarketStages:
    def __init__(self, run: Run, market: Market, start: Array | None, kept: dict[Any, Any]) -> None:
        self.run = run
        self._market = market
        self._kept = kept
        self._start = start
        self.certifier: Certifier | None = None
        # How the named backend's last solve ended, once it has had its turn.
        self._backends_reason: str | None = None

    def steps(self) -> Iterator[Step[MarketPoint]]:
        """Until one is certified, a step has the point of least residual."""
        market = self._market
        with one_thread():
            certifier = Certifier(market)
            self.certifier = certifier
            check_limits(market)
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
            disprove(self.run, self._market)
        elif self.run.backend.name != "default":
            by_backend = ByBackend(self.run, problem, self._kept)
            yield from by_backend.iterates()
            self._backends_reason = by_backend.last_reason
            disprove(self.run, self._market)
        else:
            if self._start is not None:
                yield from polish_warm_start(problem, start, _WARM_ROUNDS)
            yield from InteriorPoint(problem).iterates()
            disprove(self.run, self._market)
            yield from gradient_play(problem, self.run.rng)
            yield from lemke_iterates(problem, self.run.rng)

    def _by_branching(self, certifier: Certifier) -> Judgement:
        """Stage 6. If it has no equilibrium to give, it stops the run."""
        equilibrium = None
        if self._market.size <= SMALL_MARKET:
            with suppress(Unproven, OverflowError):
                equilibrium = search_faces(self._market)
                if equilibrium is None:
                    raise ruled_out(self.run, self._market)
        if self._backends_reason is not None:
            # An equilibrium from here would hide that the named backend failed.
            said = f"The backend's last word was {self._backends_reason}."
            raise Stop("error", f"{_UNDECIDED} {said} Leave out backend= for the default.")
        if equilibrium is not None:
            with suppress(OverflowError):
                return certifier.of_exact(equilibrium)
        raise Stop("error", _UNDECIDED)


def _as_point(judgement: Judgement) -> MarketPoint:
    z, certificate, fractions = judgement
    return MarketPoint(z, 0.0 - float(certificate.regrets.sum()), certificate, fractions)
