"""What is tried on a market, in which order."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from ...driver.run import Run, Step, Stop
from ...exact.integer_programs import Unproven
from ...runtime.arrays import Array
from ...runtime.blas import one_thread
from ...solution.certificate import Certificate
from ...solution.report import first_few
from ..problem import Market
from ..result import MarketPoint
from ..verdicts.certificate import SMALL_MARKET, Certifier, Judgement
from .active_set import polish_warm_start
from .branching import search_faces
from .by_backend import ByBackend
from .disproof import check_limits, disprove, ruled_out
from .factoring import TooDenseError
from .gradient_play import gradient_play
from .interior import InteriorPoint
from .lemke import lemke_iterates
from .monotonicity import as_monotone
from .parts import Half, halves
from .scaling import Iterate, ScaledMarket, scale
from .tie_breaking import with_ties_broken
from .zoom import with_zooms

# A warm start gets this many active sets. Each costs as much as an interior-point step.
_WARM_ROUNDS = 8
# A larger market has its ties broken only once it cannot be halved, since that takes seconds.
_QUICK_TIES = 5000
_UNDECIDED = "No equilibrium was found, and none was disproved."
_NAMES_SHOWN = 3

# A scaling of the market, and the iterates of a stage on it.
_Try: TypeAlias = tuple[ScaledMarket, Iterable[Iterate]]
# Yields steps, and returns the equilibrium if it finds one.
_Attempt: TypeAlias = Generator[Step[MarketPoint], None, Judgement | None]
_Solve: TypeAlias = Generator[Step[MarketPoint], None, Judgement]


class MarketStages:
    """Until a point is certified, each step has the whole market's point of least residual."""

    def __init__(self, run: Run, market: Market, start: Array | None, kept: dict[Any, Any]) -> None:
        self.run = run
        self.certifier: Certifier | None = None
        self._market = market
        self._kept = kept
        self._start = start
        self._best: MarketPoint | None = None
        self._count = 0

    def steps(self) -> Iterator[Step[MarketPoint]]:
        with one_thread():
            self.certifier = Certifier(self._market)
            check_limits(self._market)
            try:
                if self.run.backend.name == "default":
                    judgement = yield from self._solve(self._market, self.certifier, self._start)
                else:
                    judgement = yield from self._solve_by_backend(self.certifier)
            except TooDenseError as reason:
                raise Stop("error", f"The market is too densely connected. {reason}") from None
            yield Step(_as_point(judgement), self._count, self._count, is_last=True)

    def _solve(self, market: Market, certifier: Certifier, start: Array | None) -> _Solve:
        """An equilibrium of the whole market or of a part. If there is none to give, raise Stop."""
        problem = scale(market)
        if found := (yield from self._attempt(certifier, _first_tries(problem, start))):
            return found
        disprove(self.run, market)
        if parts := halves(market):
            return (yield from self._solve_apart(market, certifier, parts))
        if found := (yield from self._attempt(certifier, self._last_tries(problem))):
            return found
        with suppress(Unproven, OverflowError):
            return certifier.of_exact(self._by_branching(market))
        if market is self._market:
            raise Stop("error", _UNDECIDED)
        names = first_few(market.structure.names, _NAMES_SHOWN)
        raise Stop("error", f"{_UNDECIDED} The trouble is in the part with {names}.")

    def _solve_apart(self, market: Market, certifier: Certifier, parts: list[Half]) -> _Solve:
        """A half that is easy is solved at once. The other is halved again."""
        point = np.clip(0.0, market.lower, market.upper)
        regrets = np.zeros(len(market.structure.labels))
        for part, places in parts:
            judgement = yield from self._solve(part, Certifier(part), None)
            point[places] = judgement.point
            regrets += judgement.certificate.regrets
        return Judgement(point, Certificate(certifier.payoffs_at(point), regrets, True))

    def _solve_by_backend(self, certifier: Certifier) -> _Solve:
        market = self._market
        problem = scale(market)
        if found := (yield from self._attempt(certifier, [_at_start(problem, self._start)])):
            return found
        advice = ""
        if problem.size:
            by_backend = ByBackend(self.run, problem, self._kept)
            if found := (yield from self._attempt(certifier, [(problem, by_backend.iterates())])):
                return found
            said = f"The backend's last word was {by_backend.last_reason}."
            advice = f" {said} Leave out backend= for the default."
        disprove(self.run, market)
        # This may only disprove. An equilibrium from it would hide that the named backend failed.
        with suppress(Unproven, OverflowError):
            self._by_branching(market)
        raise Stop("error", _UNDECIDED + advice)

    def _attempt(self, certifier: Certifier, tries: Iterable[_Try]) -> _Attempt:
        """Judge each candidate among the iterates, until one is certified."""
        for problem, iterates in tries:
            for iterate in iterates:
                if iterate.is_candidate:
                    judgement = certifier.judge(problem.unscaled(iterate.point))
                    if judgement.certificate.is_equilibrium:
                        return judgement
                yield self._step_at(problem, iterate.point)
        return None

    def _step_at(self, problem: ScaledMarket, point: Array) -> Step[MarketPoint]:
        if problem.market is self._market:
            phi = 0.0 - problem.residual(point)  # A plain minus would give -0.0.
            if self._best is None or phi > self._best.phi:
                self._best = MarketPoint(problem.unscaled(point), phi)
        step = Step(self._best, self._count, self._count)
        self._count += 1
        return step

    def _last_tries(self, problem: ScaledMarket) -> Iterator[_Try]:
        if not problem.size:
            return
        weighted = _for_interior(problem)
        yield _by_interior(weighted, starts_far=True)
        freely = replace(problem, pivots_freely=True)
        yield _by_interior(freely)
        yield freely, gradient_play(freely, self.run.rng)
        yield freely, lemke_iterates(freely, self.run.rng)

    def _by_branching(self, market: Market) -> list[Fraction]:
        """An exact equilibrium. Raises Stop if there is none, and Unproven if that is too hard."""
        if market.size > SMALL_MARKET:
            raise Unproven("The market is too large for the exact search.")
        equilibrium = search_faces(market)
        if equilibrium is None:
            raise ruled_out(self.run, market)
        return equilibrium


def _at_start(problem: ScaledMarket, start: Array | None) -> _Try:
    """If nothing can move, the start is the only candidate."""
    point = np.zeros(problem.size) if start is None else problem.scaled(start)
    return problem, [Iterate(problem.clipped(point), is_candidate=problem.size == 0)]


def _first_tries(problem: ScaledMarket, start: Array | None) -> Iterator[_Try]:
    yield _at_start(problem, start)
    if not problem.size:
        return
    if start is not None:
        yield problem, polish_warm_start(problem, problem.scaled(start), _WARM_ROUNDS)
    weighted = _for_interior(problem)
    yield _by_interior(weighted)


def _by_interior(problem: ScaledMarket, starts_far: bool = False) -> _Try:
    iterates = with_zooms(problem, InteriorPoint(problem, starts_far).iterates())
    if starts_far or problem.size <= _QUICK_TIES:
        iterates = with_ties_broken(problem, iterates)
    return problem, iterates


def _for_interior(problem: ScaledMarket) -> ScaledMarket:
    return replace(as_monotone(problem) or problem, ignores_noise=True)


def _as_point(judgement: Judgement) -> MarketPoint:
    z, certificate, fractions = judgement
    return MarketPoint(z, 0.0 - float(certificate.regrets.sum()), certificate, fractions)
