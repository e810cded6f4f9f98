"""Markets as a kind of problem: from a model to its answer, with the duals."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from time import perf_counter
from typing import Any

import numpy as np
from pyomo import core as pyo
from pyomo.common.collections import ComponentMap

from ..driver.kind import Kind
from ..driver.loop import drive
from ..driver.options import Options
from ..game.errors import GameError
from ..reading.answers import Answer, Suffixes
from ..reading.audit import Audit, Estimate
from ..reading.components import sense_of
from ..reading.labels import names
from ..reading.ownership import Ownership
from ..runtime.arrays import Array
from ..runtime.collector import collector_paused
from .problem import Market
from .procedure import MarketSearch
from .reading.conditions import MarketReading
from .result import MarketPoint


class Markets(Kind):
    title = "a market"
    methods = ("nash",)

    reading: MarketReading

    def accepts(self) -> bool:
        """It is last in the table, and the nearest kind to whatever is left."""
        return True

    def read(self) -> None:
        self._refuse_if_aimless()
        self._refuse_integers()
        self.reading = MarketReading(self.evidence.ownership())

    def _refuse_if_aimless(self) -> None:
        statement = self.evidence.statement
        if statement.objectives or statement.complements:
            return
        idle = list(statement.model.component_data_objects(pyo.Objective))
        advice = f"Activate {names(idle)}." if idle else "Give each player a Block with one."
        raise GameError(f"The model has no active objective, and no Complementarity. {advice}")

    def _refuse_integers(self) -> None:
        evidence = self.evidence
        if not evidence.statement.integers:
            return
        integer = evidence.statement.variables[min(evidence.statement.integers)].name
        raise GameError(
            f"The variable {integer} must be whole, and {evidence.ownership().market_feature()}. "
            "Integer variables do not go with shared constraints or prices. They go with a product "
            "of a player's own variables only if one factor is whole and bounded too, as a "
            f"quantity in whole units is. To solve a market for one value of {integer}, fix it; "
            "that does not tell whether a player would change it."
        )

    def refresh(self) -> bool:
        self.reading.refresh()
        return self.reading.follows_parameters

    def solve(self, options: Options, started: float) -> Answer:
        reading = self.reading
        self.evidence.ownership().warn_of_nested_players()
        start = None
        if options.warmstart:
            duals = self.evidence.model.component("dual")
            start = reading.present_point(duals if isinstance(duals, Mapping) else {})
        market = reading.market
        audit = _Auditor(self.evidence.model, reading)
        with collector_paused():
            search = MarketSearch(market, options, started, start, reading.kept)
            solution, point = drive(search, audit)
            if point is None:
                return Answer(solution)
            if solution.is_equilibrium:
                solution = replace(solution, payoffs=np.array(audit.payoffs))
            suffixes = _suffixes(reading, market, point.z)
            return Answer(solution, _values_at(reading, point), suffixes=suffixes)


class _Auditor:
    """Checks a point against the model, and notes the `payoffs` as its own objectives give them.

    Multiplied out, a payoff such as -(x - 1e6)² has lost digits that the user's form has.
    """

    def __init__(self, model: Any, reading: MarketReading) -> None:
        self._model = model
        self._reading = reading
        self.payoffs: list[float] = []

    def __call__(self, point: MarketPoint) -> str | None:
        reading = self._reading
        values = _values_at(reading, point)
        check = Audit([Estimate(variable, number, 0.0) for variable, number in values])
        payoffs = reading.market.payoffs
        terms = payoffs.terms_at(point.z)
        totals = payoffs.totals(terms).tolist()
        sizes = payoffs.totals(np.abs(terms)).tolist()
        for objective, total, size in zip(reading.objectives, totals, sizes, strict=True):
            sense = sense_of(objective)
            if fault := check.of_objective(objective, sense * total, size):
                return fault
            self.payoffs.append(sense * check.value_of(objective) + 0.0)
        return check.of_model(self._model)


def _values_at(reading: MarketReading, point: MarketPoint) -> list[tuple[Any, float]]:
    # The last entries are multipliers, which the model lacks. Adding 0 turns -0.0 into 0.0.
    return list(zip(reading.variables, (point.z + 0.0).tolist(), strict=False))


def _suffixes(reading: MarketReading, market: Market, point: Array) -> Suffixes:
    return {
        "dual": partial(reading.duals, point),
        "rc": partial(reading.reduced_costs, market, point),
    }


def linear_players_suffixes(ownership: Ownership, values: list[tuple[Any, float]]) -> Suffixes:
    """The duals of each player's LP against the others' values, worked out only if asked for."""

    @cache
    def solved() -> Suffixes:
        reading = MarketReading(ownership)
        chosen = ComponentMap(values)
        known = [chosen.get(variable, variable.value) for variable in reading.variables]
        padded = np.pad(known, (0, reading.market.size - len(known)))
        market = reading.market.against(padded)
        solution, point = drive(MarketSearch(market, Options(), perf_counter(), None, {}))
        if point is None or not point.is_equilibrium:
            raise GameError(f"The duals could not be worked out. {solution.message}")
        return _suffixes(reading, market, point.z)

    return {"dual": lambda: solved()["dual"](), "rc": lambda: solved()["rc"]()}
