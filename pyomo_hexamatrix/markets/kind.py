"""Solve a model of a market, and give its duals."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from time import perf_counter
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap

from ..driver.loop import drive
from ..driver.options import Options
from ..finite.task import Point
from ..game.errors import GameError
from ..reading import MarketReading, Players
from ..reading.answers import Answer, Suffixes
from ..reading.audit import Audit, Estimate
from ..runtime.arrays import Array
from .problem import Market
from .search import MarketSearch


def answer_market(model: Any, reading: MarketReading, options: Options, started: float) -> Answer:
    start = None
    if options.warmstart:
        duals = model.component("dual")
        start = reading.present_point(duals if isinstance(duals, Mapping) else {})
    market = reading.market
    # The audit leaves here each player's payoff, as the user's own objective gives it.
    payoffs = []

    def values_at(point: Point) -> list[tuple[Any, float]]:
        assert point.extras is not None
        # The last entries are multipliers, which the model lacks. Adding 0 turns -0.0 into 0.0.
        return list(zip(reading.variables, (point.extras + 0.0).tolist(), strict=False))

    def audit(point: Point) -> str | None:
        assert point.extras is not None
        check = Audit([Estimate(variable, number, 0.0) for variable, number in values_at(point)])
        for objective, payoff in zip(reading.objectives, market.payoffs, strict=True):
            sense = -1 if objective.is_minimizing() else 1
            terms = sense * payoff.terms_at(point.extras)
            if fault := check.of_objective(objective, float(terms.sum()), float(abs(terms).sum())):
                return fault
            # Multiplied out, a payoff such as -(x - 1e6)² has lost digits that the user's form has.
            payoffs.append(sense * check.value_of(objective) + 0.0)
        return check.of_model(model)

    solution, point = drive(MarketSearch(market, options, started, start, reading.kept), audit)
    if point is None or point.extras is None:
        return Answer(solution)
    if solution.is_equilibrium:
        solution = replace(solution, payoffs=np.array(payoffs))
    suffixes = _suffixes(reading, market, point.extras)
    return Answer(solution, values_at(point), suffixes=suffixes)


def _suffixes(reading: MarketReading, market: Market, point: Array) -> Suffixes:
    return {
        "dual": partial(reading.duals, point),
        "rc": partial(reading.reduced_costs, market, point),
    }


def linear_players_suffixes(players: Players, values: list[tuple[Any, float]]) -> Suffixes:
    """The duals of each player's LP against the others' values, worked out only if asked for."""

    @cache
    def solved() -> Suffixes:
        reading = MarketReading(players.ownership)
        chosen = ComponentMap(values)
        known = [chosen.get(variable, variable.value) for variable in reading.variables]
        padded = np.pad(known, (0, reading.market.size - len(known)))
        market = reading.market.against(padded)
        solution, point = drive(MarketSearch(market, Options(), perf_counter(), None, {}))
        if point is None or point.extras is None or not point.is_equilibrium:
            raise GameError(f"The duals could not be worked out. {solution.message}")
        return _suffixes(reading, market, point.extras)

    return {"dual": lambda: solved()["dual"](), "rc": lambda: solved()["rc"]()}
