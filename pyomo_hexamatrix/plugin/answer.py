"""Solve a user's model: read it, refuse what the method cannot honour, run, and load."""

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from pyomo.core.staleflag import StaleFlagManager

from ..game.errors import GameError
from ..methods.base import Method, Run, Stop
from ..methods.driver import run, why_stopped
from ..methods.nash import NASH
from ..methods.options import Options
from ..methods.plans import solve_players
from ..reading import Players, Reader, Reading
from ..runtime.clock import now, watched_by
from ..solution.result import Solution

# What a method has compiled for a model, for as long as the model lives.
_KEPT: WeakKeyDictionary[Any, dict[Any, Any]] = WeakKeyDictionary()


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


def answer(method: Method, read: Reader, model: Any, options: Options, started: float) -> Answer:
    if options.warmstart and options.start is not None:
        raise GameError("Give either start= or warmstart=True, not both.")
    try:
        with watched_by(Run(options, 0, started).end_overtime):
            reading = read(model)
    except (Stop, KeyboardInterrupt) as reason:
        stop = reason if isinstance(reason, Stop) else Stop("userInterrupt")
        message = f"{why_stopped(stop)} The model was still being read, so no point was found."
        stopped = Solution(
            status=stop.status, message=message, method=method.name, seconds=now() - started
        )
        return Answer(stopped, [], 1, None, None)
    if isinstance(reading, Players):
        return _answer_players(method, reading, options, started)
    _refuse_what_would_be_ignored(method, reading)
    if options.warmstart:
        options = replace(options, start=reading.present_profile())
    kept = _KEPT.setdefault(model, {})
    solution, point = run(method, reading.game, reading.selection, options, started, kept)
    objective, bound, sense = solution.objective, solution.bound, reading.selection.sense
    if not method.selects and reading.goal and reading.phi:
        sense, bound = reading.goal.sense, reading.phi.constant
        objective = reading.phi_at(point.mixes, point.values) if point else None
    values = []
    if point is not None:
        extras = [] if point.extras is None else [point.extras]
        values = reading.assignment(np.concatenate([point.mixes, point.values, *extras]))
    return Answer(solution, values, sense, objective, bound)


def _answer_players(method: Method, players: Players, options: Options, started: float) -> Answer:
    if method is not NASH:
        raise GameError(
            f"hexa_{method.name} takes one active objective, and this model has one for each of "
            f"{len(players.programs)} players, such as {players.programs[0].title}. Use hexa_nash."
        )
    solution, means = solve_players(players.programs, options, started)
    pairs = zip(players.variables, means, strict=False)
    return Answer(
        solution, [each for own in pairs for each in zip(*own, strict=True)], 1, None, None
    )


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
    if reading.demands and method.climbs:
        raise GameError(
            f"{solver} stops at critical points, and only an equilibrium is sure to meet "
            f"{reading.demands[0].name}. Use hexa_nash or hexa_milp."
        )
    if reading.goal is None and not reading.demands:
        raise GameError(f"The model has no active objective. {solver} needs Φ; hexa_milp does not.")
    if (
        reading.goal
        and selection.objective is not None
        and selection.objective.any() | method.climbs
    ):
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
