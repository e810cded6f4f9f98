"""Nonlinear markets as a kind of problem. The way to the answer is that of a linear market."""

from contextlib import suppress

from ...driver.loop import Procedure
from ...driver.options import Options
from ...game.errors import GameError
from ...reading.answers import Answer
from ...reading.components import PIECEWISE_ADVICE
from ...reading.labels import names
from ..kind import Markets, with_remarks
from ..reading.conditions import MarketReading
from ..reading.prices import of_fixed_variables
from ..reading.slips import likely_slips
from ..result import MarketPoint
from .procedure import NonlinearSearch
from .reading import NonlinearReading


class NonlinearMarkets(Markets):
    title = "a nonlinear market"

    def accepts(self) -> bool:
        """For another method, a nonlinear constraint may yet choose among equilibria."""
        evidence = self.evidence
        self._nonlinearity = evidence.nonlinearity
        if self._nonlinearity is None and self.method in self.methods:
            self._nonlinearity = evidence.nonlinear_constraint()
        return self._nonlinearity is not None

    def read(self) -> None:
        evidence = self.evidence
        assert self._nonlinearity is not None
        if self.method not in self.methods:
            raise GameError(
                f"{self._nonlinearity} hexa_{self.method} does not take that. If the model is a "
                "market of continuous players, use hexa_nash."
            )
        if not evidence.statement.is_smooth:
            evidence.restate_as_smooth()
        self._refuse_integers()
        self._refuse_if_aimless()
        self._pairs = of_fixed_variables(evidence.ownership())
        self.reading = self._reading_as_in_path()
        self._readings = {(False, False): self.reading}

    def _refuse_integers(self) -> None:
        statement = self.evidence.statement
        if statement.integers:
            name = statement.variables[min(statement.integers)].name
            raise GameError(
                f"{self._nonlinearity} A nonlinear market takes no variable that must be whole, "
                f"as {name} must. Fix it, to solve the market for that value; or "
                "make it continuous. Or approximate the functions by linear pieces. "
                f"{PIECEWISE_ADVICE}"
            )

    def _refuse_if_aimless(self) -> None:
        """Equations alone are a market's conditions too, unless an objective was meant to count."""
        statement = self.evidence.statement
        if not any(row.is_equation and row.body.curve for row in statement.rows):
            super()._refuse_if_aimless()
        elif not statement.complements and not statement.objectives:
            self._refuse_idle_objectives()

    def _reading_as_in_path(self) -> NonlinearReading:
        """A fixed variable drops its paired condition, unless a price would then be left unset."""
        ownership = self.evidence.ownership()
        if self._pairs:
            with suppress(GameError):
                return NonlinearReading(ownership, [each.origin.source for each, _ in self._pairs])
        return NonlinearReading(ownership)

    def solve(self, options: Options, started: float) -> Answer:
        ownership = self.evidence.ownership()
        ownership.warn_of_nested_players()
        answer = self._answer(self.reading, options, started)
        remarks = []
        if dropped := self.reading.dropped:
            fixed = [variable for _, variable in self._pairs]
            remarks.append(f"Fixing {names(fixed)} drops {names(dropped)}.")
        if answer.solution.status in ("infeasible", "error"):
            remarks += likely_slips(ownership)
        return with_remarks(answer, remarks)

    def _procedure(
        self, reading: MarketReading, options: Options, started: float
    ) -> Procedure[MarketPoint]:
        """It starts from the variables' values, with or without `warmstart`."""
        assert isinstance(reading, NonlinearReading)
        return NonlinearSearch(
            reading.problem, options, started, self._loaded(reading), reading.kept
        )
