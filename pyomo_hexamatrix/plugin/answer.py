"""Solve a user's model: read it, refuse what the method cannot honour, run, and load."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core.staleflag import StaleFlagManager

from ..game.errors import GameError
from ..game.profiles import offsets
from ..methods.base import Method, Point
from ..methods.driver import run
from ..methods.options import Options
from ..reading import Reading, read_model
from ..solution.result import Solution


@dataclass(frozen=True, eq=False)
class Answer:
    """A solution in the model's terms. `objective` and `bound` are in its objective's units."""

    solution: Solution
    values: list[tuple[Any, float]]
    sense: int
    objective: float | None
    bound: float | None

    def load(self) -> None:
        if not self.values:
            return
        StaleFlagManager.mark_all_as_stale()
        for variable, number in self.values:
            if not variable.fixed:
                variable.set_value(number, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)


def answer(method: Method, model: Any, options: Options, started: float) -> Answer:
    reading = read_model(model)
    _refuse_what_would_be_ignored(method, reading)
    if options.warmstart:
        if options.start is not None:
            raise GameError("Give either start= or warmstart=True, not both.")
        options = replace(options, start=_present_profile(reading))
    solution, point = run(method, reading.game, reading.selection, options, started)
    objective, bound, sense = solution.objective, solution.bound, reading.selection.sense
    if not method.selects and reading.goal is not None:
        sense, bound = reading.goal.sense, reading.phi_offset
        objective = None if point is None else bound + reading.phi_multiple * point.phi
    return Answer(solution, _values(reading, point), sense, objective, bound)


def _values(reading: Reading, point: Point | None) -> list[tuple[Any, float]]:
    if point is None:
        return []
    extras = [] if point.extras is None else [point.extras]
    numbers = np.concatenate([point.mixes, point.values, *extras]).tolist()
    return list(zip(reading.variables, numbers, strict=True))


def _refuse_what_would_be_ignored(method: Method, reading: Reading) -> None:
    selection, solver = reading.selection, f"hexa_{method.name}"
    whole = [reading.variables[place].name for place in np.flatnonzero(selection.integer)]
    values = slice(sum(reading.game.sizes), sum(reading.game.sizes) + len(reading.game.sizes))
    if selection.integer[values].any():
        name = reading.variables[values][selection.integer[values].argmax()].name
        raise GameError(
            f"The value {name} must be continuous. For hexa_milp, set it equal to a new integer "
            "variable."
        )
    if method.selects:
        return
    if reading.goal is None:
        raise GameError(f"The model has no active objective. {solver} needs Φ; hexa_milp does not.")
    if selection.objective is not None:
        raise GameError(
            f"{solver} maximizes Φ, and the objective {reading.goal.name} is not Φ. "
            "Use hexa_milp for a linear objective of your own."
        )
    if selection.extras:
        holder = selection.names[selection.matrix[:, values.stop].nonzero()[0][0]]
        raise GameError(
            f"{solver} cannot honour {holder}: {selection.extras[0]} is neither a probability "
            "nor a player's value. Use hexa_milp."
        )
    if whole:
        raise GameError(f"{solver} cannot keep {whole[0]} a whole number. Use hexa_milp.")
    if selection.names and not method.climbs:
        raise GameError(
            f"{solver} cannot honour {selection.listing()}. Use hexa_milp for an equilibrium "
            "under side constraints, or hexa_yz or hexa_slsm for a critical point."
        )


def _present_profile(reading: Reading) -> list[list[float]]:
    profile = []
    for first, end in pairwise(offsets(reading.game.sizes)):
        variables = reading.variables[first:end]
        if all(variable.value is None for variable in variables):
            raise GameError(f"warmstart=True, but {variables[0].name} has no value to start from.")
        profile.append([variable.value or 0.0 for variable in variables])
    return profile
