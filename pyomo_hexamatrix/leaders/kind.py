"""A market with a leader, as a kind of problem."""

from dataclasses import replace
from typing import ClassVar

from ..driver.loop import Procedure
from ..driver.options import Options
from ..markets.kind import Markets
from ..markets.reading.conditions import MarketReading
from ..markets.result import MarketPoint
from ..reading.answers import Answer
from ..reading.components import sense_of
from .procedure import LeaderSearch
from .reading import LeaderReading
from .roles import Following, leading_objective


class Leaders(Markets):
    title = "a market with a leader"
    methods = ("leader",)
    summaries: ClassVar = {"leader": "The best choice of a leader, above an equilibrium"}

    def accepts(self) -> bool:
        return self.method in self.methods

    def read(self) -> None:
        evidence = self.evidence
        leader = leading_objective(evidence, evidence.leader)
        if not evidence.statement.is_smooth:
            evidence.restate_as_smooth()
        self._following = Following(evidence, leader)
        self.reading = LeaderReading(self._following)
        self._readings = {(False, False): self.reading}

    def solve(self, options: Options, started: float) -> Answer:
        answer = self._answer(self.reading, options, started)
        solution = answer.solution
        return replace(
            answer,
            sense=sense_of(self._following.leader),
            objective=solution.objective,
            bound=solution.bound,
        )

    def _procedure(
        self, reading: MarketReading, options: Options, started: float
    ) -> Procedure[MarketPoint]:
        assert isinstance(reading, LeaderReading)
        return LeaderSearch(reading, options, started, self._loaded(reading))
