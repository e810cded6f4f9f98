"""Good equilibria to start a proof from: samples by hexa_nash, and a named backend's MILP."""

from collections.abc import Iterator

import numpy as np

from ...backends.base import Vectors
from ...game.polymatrix import scale_of
from ...game.profiles import split
from ...game.selection import Selection
from ...models.milp import encounters, selection_milp
from ...runtime.arrays import Mask
from ..base import Point, Task, solved
from ..nash import sample_equilibria
from ..scaling import ScaledGame

_SAMPLES = 40
# The search of a game with no more strategies than this ends sooner than sampling would.
_FEW_STRATEGIES = 12


def sampled_points(task: Task) -> list[Point]:
    if len(task.store.own) <= _FEW_STRATEGIES:
        return []
    supports = {(mixes > 0).tobytes(): mixes for mixes in sample_equilibria(task, _SAMPLES)}
    return [point for point in map(task.certified_point, supports.values()) if point.is_equilibrium]


def backend_proposals(
    task: Task, selection: Selection, known: Point | None
) -> Iterator[Mask | None]:
    """The best responses at the MILP's answer. What the backend says of that answer is ignored."""
    scaled = ScaledGame(task.game, selection, scale_of(task.game).units / 2)
    program = task.backend.prepare(selection_milp(scaled.game, scaled.selection), "MILP")
    objective = np.asarray(scaled.selection.objective)
    cost = -selection.sense * objective / (np.abs(objective).max() or 1.0)
    hint = _hint(scaled, known) if known else None
    outcome = program.solve({"cost": cost}, task.seconds_left, hint)
    yield outcome.values["best"] > 0.5 if outcome.values else None
    if outcome.ending not in ("infeasible", "unbounded"):
        solved(outcome, "The MILP")


def _hint(scaled: ScaledGame, point: Point) -> Vectors:
    mixes, selection = split(scaled.game.sizes, point.mixes), scaled.selection
    joint = [np.outer(mixes[i], mixes[j]).ravel() for i, j in encounters(scaled.game)]
    original = np.concatenate([point.mixes, point.values, np.asarray(point.extras)])
    vector = (original - selection.origin) / selection.stretch
    x, v, extra = np.split(vector, np.cumsum([len(point.mixes), len(mixes)]))
    return {
        "x": x,
        "v": v,
        "best": (x > 0).astype(float),
        "joint": np.concatenate([np.zeros(0), *joint]),
        "extra": extra,
        "whole": vector[selection.integer],
    }
