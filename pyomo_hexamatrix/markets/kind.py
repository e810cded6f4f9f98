"""Markets as a kind of problem: from a model to its answer, with the duals."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from math import isnan
from time import perf_counter
from typing import Any

import numpy as np
from pyomo import core as pyo
from pyomo.common.collections import ComponentMap

from ..driver.kind import Kind
from ..driver.loop import Procedure, drive
from ..driver.options import Options
from ..game.errors import GameError
from ..reading.answers import Answer, Suffixes
from ..reading.audit import Audit, Estimate
from ..reading.components import sense_of
from ..reading.definitions import defined_values
from ..reading.labels import names
from ..reading.ownership import NOBODY, Ownership
from ..runtime.arrays import Array
from ..runtime.collector import collector_paused
from ..solution.result import Solution
from .problem import Market
from .procedure import MarketSearch
from .reading.conditions import MarketReading
from .reading.prices import of_fixed_variables
from .reading.slips import likely_slips
from .result import MarketPoint

# The statuses of a search that ran to its end, and has no equilibrium to show.
_FAILURES = "infeasible", "error"
_AIMLESS = "The model has no active objective, and no Complementarity."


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
        self._readings: dict[tuple[bool, bool], MarketReading] = {}
        self.reading = self._reading_for(Options())

    def _reading_for(self, options: Options, dropped: Sequence[Any] = ()) -> MarketReading:
        """A named backend gets the totals multiplied out, or its QP might not be convex."""
        ownership = self.evidence.ownership()
        keeps_totals = bool(ownership.totals) and options.backend in (None, "default")
        key = bool(dropped), keeps_totals
        if key not in self._readings:
            self._readings[key] = MarketReading(ownership, dropped, keeps_totals)
        return self._readings[key]

    def _refuse_if_aimless(self) -> None:
        statement = self.evidence.with_products
        if statement.objectives or statement.complements:
            return
        self._refuse_idle_objectives()
        raise GameError(f"{_AIMLESS} Give each player a Block with one.")

    def _refuse_idle_objectives(self) -> None:
        if idle := list(self.evidence.model.component_data_objects(pyo.Objective)):
            raise GameError(f"{_AIMLESS} Activate {names(idle)}.")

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
        readings = self._readings.values()
        for reading in readings:
            reading.refresh()
        products = self.evidence.product_rows
        if products and not products.still_hold():
            return False
        return all(reading.follows_parameters for reading in readings)

    def solve(self, options: Options, started: float) -> Answer:
        """A fixed variable drops its paired condition, unless an answer meets that too.

        Such an answer is also one without the condition. It is preferred, since the condition may
        be all that settles some variable, as it does the sales of a firm whose cost is the price.
        """
        ownership = self.evidence.ownership()
        ownership.warn_of_nested_players()
        answer = self._answer(self._reading_for(options), options, started)
        if answer.solution.status in _FAILURES:
            answer = self._answer_if_dropped(answer, options, started)
        if answer.solution.status in _FAILURES:
            answer = with_remarks(answer, likely_slips(ownership))
        return answer

    def _answer_if_dropped(self, failure: Answer, options: Options, started: float) -> Answer:
        ownership = self.evidence.ownership()
        pairs = of_fixed_variables(ownership)
        if not pairs:
            return failure
        conditions = [complement.origin.source for complement, _ in pairs]
        fixing = f"Fixing {names([variable for _, variable in pairs])}"
        try:
            relaxed = self._reading_for(options, conditions)
        except GameError:
            remark = f"{fixing} does not drop {names(conditions)}, or a price would be left unset."
            return with_remarks(failure, [remark])
        answer = self._answer(relaxed, options, started)
        return with_remarks(answer, [f"{fixing} drops {names(conditions)}."])

    def _procedure(
        self, reading: MarketReading, options: Options, started: float
    ) -> Procedure[MarketPoint]:
        start = self._loaded(reading) if options.warmstart else None
        return MarketSearch(reading.market, options, started, start, reading.kept)

    def _with_payoffs(self, solution: Solution, payoffs: list[float]) -> Solution:
        """These are the last players', since a leader comes first."""
        leaders = solution.payoffs[: len(solution.payoffs) - len(payoffs)]
        return replace(solution, payoffs=np.append(leaders, payoffs))

    def _loaded(self, reading: MarketReading) -> Array | None:
        duals = self.evidence.model.component("dual")
        return reading.present_point(duals if isinstance(duals, Mapping) else {})

    def _answer(self, reading: MarketReading, options: Options, started: float) -> Answer:
        self.reading = reading
        ownership = reading.ownership
        market = reading.market
        audit = _Auditor(ownership, reading)
        with collector_paused():
            solution, point = drive(self._procedure(reading, options, started), audit)
            if point is None:
                return Answer(solution)
            if solution.is_equilibrium:
                solution = self._with_payoffs(solution, audit.payoffs)
            estimates = _estimates_at(ownership, reading, point)
            values = [(each.variable, each.value) for each in estimates]
            suffixes = _with_definitions(_suffixes(reading, market, point.z), ownership, values)
            # Short of an equilibrium, a defined variable may have no value.
            values = [(variable, number) for variable, number in values if not isnan(number)]
            return Answer(solution, values, suffixes=suffixes)


def with_remarks(answer: Answer, remarks: list[str]) -> Answer:
    message = " ".join([answer.solution.message, *remarks])
    return replace(answer, solution=replace(answer.solution, message=message))


class _Auditor:
    """Checks a point against the model, and notes the `payoffs` as its own objectives give them.

    Multiplied out, a payoff such as -(x - 1e6)² has lost digits that the user's form has.
    """

    def __init__(self, ownership: Ownership, reading: MarketReading) -> None:
        self._ownership = ownership
        self._reading = reading
        self.payoffs: list[float] = []

    def __call__(self, point: MarketPoint) -> str | None:
        reading = self._reading
        check = Audit(_estimates_at(self._ownership, reading, point))
        totals, sizes = np.array(reading.payoffs_at(point.z)).tolist()
        self.payoffs = []
        for objective, total, size in zip(reading.objectives, totals, sizes, strict=True):
            sense = sense_of(objective)
            if fault := check.of_objective(objective, sense * total, size):
                return fault
            self.payoffs.append(sense * check.value_of(objective) + 0.0)
        return check.of_model(self._ownership.statement.model, reading.dropped)


def _estimates_at(
    ownership: Ownership, reading: MarketReading, point: MarketPoint
) -> list[Estimate]:
    # The last entries are multipliers, which the model lacks. Adding 0 turns -0.0 into 0.0.
    values = zip(reading.variables, (point.z + 0.0).tolist(), strict=False)
    estimates = [Estimate(variable, number, 0.0) for variable, number in values]
    return estimates + defined_values(ownership.substitution.definitions, estimates)


def _with_definitions(
    suffixes: Suffixes, ownership: Ownership, values: list[tuple[Any, float]]
) -> Suffixes:
    """A defined variable has no bounds, so its reduced cost is 0."""
    substitution = ownership.substitution
    defined = [each.variable for each in substitution.definitions]
    costs = [(variable, 0.0) for variable in defined if ownership.owner(variable) != NOBODY]
    return {
        "dual": lambda: suffixes["dual"]() + substitution.duals(values),
        "rc": lambda: suffixes["rc"]() + costs,
    }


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
