"""Good equilibria to start a proof from: samples by hexa_nash, and a named backend's MILP.

Neither is taken on trust. Each only names the best responses, from which exact arithmetic finds the
equilibrium, if there is one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...backends.base import Outcome, Vectors, stacked
from ...game.polymatrix import scale_of
from ...game.profiles import split
from ...game.selection import Selection
from ...runtime.arrays import Mask
from ..models.milp import edges, selection_milp
from ..nash import sample_equilibria
from ..scaling import ScaledGame
from ..task import Point, Task

# The most equilibria that are sampled.
_SAMPLES = 40
# The search of a game with no more strategies than this ends sooner than sampling would.
_FEW_STRATEGIES = 12
# With costs of at most 1, a backend's gap that counts as none.
_ZERO_GAP = 1e-6


def sampled_points(task: Task) -> list[Point]:
    """Certified equilibria from random starts, at most one for each support."""
    if len(task.store.own) <= _FEW_STRATEGIES or task.options.pure:
        return []
    by_support = {(mixes > 0).tobytes(): mixes for mixes in sample_equilibria(task, _SAMPLES)}
    points = map(task.certified_point, by_support.values())
    return [point for point in points if point.is_equilibrium]


class MilpAnswer(NamedTuple):
    """What a backend says of the MILP.

    Attributes
    ----------
    best_responses
        Which strategies are best responses at its point, if it has one.
    sufficient_score
        The backend's upper bound on the score, less the gap that counts as none. If the backend is
        trusted, an equilibrium that scores this much is best.
    """

    outcome: Outcome
    best_responses: Mask | None = None
    sufficient_score: float = np.inf


def backend_proposal(task: Task, selection: Selection, known: Point | None) -> MilpAnswer:
    """Solve the selection's MILP on the task's backend, from the `known` equilibrium if any."""
    if task.options.pure:
        is_probability = np.arange(len(selection.integer)) < len(task.store.own)
        selection = replace(selection, integer=selection.integer | is_probability)
    scaled = ScaledGame(task.game, selection, scale_of(task.game).units / 2)
    program = task.backend.prepare(selection_milp(scaled.game, scaled.selection), "MILP")

    # The MILP minimizes a cost, where score = sense * constant - cost_unit * cost.
    objective = np.asarray(scaled.selection.objective)
    cost_unit = np.abs(objective).max() or 1.0
    cost = -selection.sense * objective / cost_unit
    hint = _as_hint(scaled, known) if known else None
    outcome = program.solve({"cost": cost}, task.seconds_left, hint)
    if not outcome.values:
        return MilpAnswer(outcome)
    best_responses = outcome.values["x" if task.options.pure else "best"] > 0.5
    if outcome.ending != "optimal":
        return MilpAnswer(outcome, best_responses)

    least_cost = float(cost @ stacked(outcome.values, ("x", "v", "extra")))
    if outcome.bound is not None and np.isfinite(outcome.bound):
        least_cost = min(least_cost, outcome.bound)
    constant = selection.sense * scaled.selection.constant
    sufficient_score = constant - cost_unit * (least_cost + _ZERO_GAP)
    return MilpAnswer(outcome, best_responses, sufficient_score)


def _as_hint(scaled: ScaledGame, point: Point) -> Vectors:
    """The values of the scaled MILP's variables at an equilibrium."""
    selection = scaled.selection
    in_users_units = np.concatenate([point.mixes, point.values, np.asarray(point.side_variables)])
    vector = (in_users_units - selection.origin) / selection.stretch
    x, v, extra = np.split(vector, np.cumsum([len(point.mixes), len(point.values)]))
    profile = split(scaled.game.sizes, point.mixes)
    joint = [np.outer(profile[i], profile[j]).ravel() for i, j in edges(scaled.game)]
    return {
        "x": x,
        "v": v,
        "best": (x > 0).astype(float),
        "joint": np.concatenate([np.zeros(0), *joint]),
        "extra": extra,
        "whole": vector[selection.integer],
    }
