"""hexa_nash on a nonlinear market, as the driver runs it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from time import perf_counter
from typing import Any

import numpy as np

from ...driver.loop import Procedure, Verdict, drive, why_stopped
from ...driver.options import Options
from ...driver.run import Step, Stop
from ...exact.integer_programs import Unproven
from ...game.errors import GameError
from ...runtime.arrays import Array
from ...solution.report import Reportable, first_few
from ...solution.result import Solution
from ..procedure import certified_in_words, failure, market_run
from ..result import MarketPoint, MarketProvenance, with_values
from ..search.disproof import Disproof
from .problem import NonlinearMarket
from .search.stages import NonlinearStages

_NAMES_SHOWN = 3
# Loaded values are an answer's if this many steps find one that is within this share of them.
_MOST_TO_COMPLETE = 200
_SAME = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class NonlinearProvenance(MarketProvenance):
    """Its market is only the linear part of the conditions."""

    def exact(self, solution: Reportable) -> Sequence[Fraction]:
        raise GameError("A nonlinear market has no exact solution in fractions.")


class NonlinearSearch(Procedure[MarketPoint]):
    """An iteration is one Newton step, one player's reply, or a backend's solve.

    `kept` lasts as long as the reading does. It holds what was compiled, and the last answer.
    """

    name = "nash"
    own_options = ("pure",)

    def __init__(
        self,
        problem: NonlinearMarket,
        options: Options,
        started: float,
        start: Array | None,
        kept: dict[Any, Any],
    ) -> None:
        self.run = market_run(options, started)
        self._problem = problem
        self._kept = kept
        self._conflict: tuple[str, ...] = ()
        self._stages = NonlinearStages(self.run, problem, start, kept)

    def steps(self) -> Iterator[Step[MarketPoint]]:
        return self._stages.steps()

    def verdict(self, step: Step[MarketPoint], stop: Stop | None) -> Verdict[MarketPoint]:
        market = self._problem.linear
        point = step.point
        if stop is None:
            assert point is not None
            self._kept["answer"] = point.z
            self._kept["answered"] = market
            if point.is_equilibrium:
                return Verdict(step, "optimal", certified_in_words(market, point), is_claim=True)
            return Verdict(step, "locallyOptimal", self._unproven_in_words(), is_claim=True)
        if isinstance(stop, Disproof):
            self._conflict = stop.conflict
        if failed := failure(market, step, stop):
            return failed
        if point is None:
            return Verdict(step, stop.status, f"{why_stopped(stop)} No point was found.")
        point = point._replace(certificate=self._stages.certifier.rejected(point.z))
        message = f"{why_stopped(stop)} This point is not certified as an equilibrium."
        return Verdict(replace(step, point=point), stop.status, message)

    def _unproven_in_words(self) -> str:
        structure = self._problem.linear.structure
        players = [structure.titles[player] for player in self._stages.unproven]
        return (
            "The first-order conditions hold, and no better reply was found. But there is no "
            f"proof that {first_few(players, _NAMES_SHOWN)} cannot do better. A proof needs a "
            "problem that is seen to be convex, or few variables in each separate part. Bounds on "
            "them help."
        )

    def described(self, solution: Solution, step: Step[MarketPoint]) -> Solution:
        solution = replace(solution, conflict=self._conflict)
        return with_values(solution, self._problem.linear, step.point, NonlinearProvenance)


def completed_nonlinear(problem: NonlinearMarket, start: Array) -> Array:
    """The whole z of an answer that has the start's variables. Raises Unproven if none is found."""
    options = Options(max_iterations=_MOST_TO_COMPLETE, progress=False)
    solution, point = drive(NonlinearSearch(problem, options, perf_counter(), start, {}))
    count = problem.linear.structure.variables
    if point is None or solution.status not in ("optimal", "locallyOptimal"):
        raise Unproven("The conditions do not hold there.")
    if not np.allclose(
        point.z[:count], start[:count], _SAME, _SAME * np.abs(start[:count]).max() / 1000
    ):
        raise Unproven("The nearest one has other values.")
    return point.z
