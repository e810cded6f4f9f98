"""hexa_nash on a market, as the driver runs it: the search's steps, and the verdict on the last."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..backends.base import Backend
from ..driver.loop import Procedure, Verdict, why_stopped
from ..driver.options import Options
from ..driver.run import Run, Step, Stop
from ..game.errors import GameError, warn
from ..runtime.arrays import Array
from ..solution.report import first_few
from ..solution.result import Solution
from .explaining.ties import not_unique
from .problem import Market
from .result import MarketPoint, with_values
from .search.disproof import Disproof
from .search.stages import MarketStages

# The default limit on iterations. Every stage gives up by itself long before it.
_MOST_ITERATIONS = 10**6
_NAMES_SHOWN = 3


class MarketSearch(Procedure[MarketPoint]):
    """An iteration is one factoring of a matrix, a few steps of play, or a backend's solve.

    `kept` lasts as long as the reading of the model does. It holds the last answer, and the market
    which that answered.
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
        self.run = market_run(options, started)
        self._market = market
        self._kept = kept
        self._conflict: tuple[str, ...] = ()
        self._stages = MarketStages(
            self.run, market, kept.get("answer") if start is None else start, kept
        )

    def steps(self) -> Iterator[Step[MarketPoint]]:
        return self._stages.steps()

    def verdict(self, step: Step[MarketPoint], stop: Stop | None) -> Verdict[MarketPoint]:
        point = step.point
        if point and point.is_equilibrium:
            self._kept["answer"] = point.z
            self._kept["answered"] = self._market
            message = certified_in_words(self._market, point) + _ties_in_words(self._market, point)
            return Verdict(step, "optimal", message, is_claim=True)
        assert stop is not None
        if isinstance(stop, Disproof):
            self._conflict = stop.conflict
        if failed := failure(self._market, step, stop):
            return failed
        if point is None or self._stages.certifier is None:
            return Verdict(step, stop.status, f"{why_stopped(stop)} No point was found.")
        # There is no time to judge the point, and it may well be an equilibrium.
        finding = "This point is not certified as an equilibrium."
        if broken := self._stages.certifier.broken_constraint(point.z):
            finding = f"This is not an equilibrium: it breaks {broken}."
        point = point._replace(certificate=self._stages.certifier.rejected(point.z).certificate)
        return Verdict(replace(step, point=point), stop.status, f"{why_stopped(stop)} {finding}")

    def described(self, solution: Solution, step: Step[MarketPoint]) -> Solution:
        return with_values(replace(solution, conflict=self._conflict), self._market, step.point)


def market_run(options: Options, started: float, backend: Backend | None = None) -> Run:
    if options.start is not None or options.tolerance is not None:
        name = "start" if options.start is not None else "tolerance"
        raise GameError(f"{name}= is for games of listed strategies, not for markets.")
    limit = _MOST_ITERATIONS if options.max_iterations is None else options.max_iterations
    run = Run(options, limit, started, backend)
    if run.backend.name == "default" and options.backend_options:
        warn("On a market, backend_options need a named backend.")
    return run


def failure(market: Market, step: Step[MarketPoint], stop: Stop) -> Verdict[MarketPoint] | None:
    """The verdict on a search that ran to its end in vain. None if a limit stopped it."""
    if stop.status == "infeasible":
        is_variational = market.structure.has_shared_constraints
        kind = "variational equilibrium" if is_variational else "equilibrium"
        message = f"There is no {kind}. {stop.reason}"
        return Verdict(replace(step, point=None), stop.status, message)
    if stop.status == "error":
        return Verdict(replace(step, point=None), stop.status, stop.reason)
    return None


def certified_in_words(market: Market, point: MarketPoint) -> str:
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


def _ties_in_words(market: Market, point: MarketPoint) -> str:
    names = not_unique(market, point.z)
    if not names:
        return ""
    shown = first_few(names, _NAMES_SHOWN)
    return f" The answer is not unique in {shown}: see hx.ranges."
