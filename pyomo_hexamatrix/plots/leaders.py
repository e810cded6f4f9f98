"""A leader's objective over its range, with its choice marked."""

from typing import Any

import numpy as np

from ..leaders.result import LeaderCurve
from ..runtime.arrays import Mask
from ..solution.result import Solution
from .canvas import label, new_axes, verdict
from .markets import plot_market

# A range with no bound is tried at powers of ten, and the last of them would flatten all the rest.
# So where the tries go over _FAR times the choice's size from it, only those within _NEAR times are
# drawn, if they are enough for a curve.
_FAR = 100
_NEAR = 4
_LEAST_POINTS = 5


def plot_leader(solution: Solution, curve: LeaderCurve | None, ax: Any) -> Any:
    """The curve if there is one, and otherwise the market's panels."""
    title = _title(solution)
    if curve is None or len(curve.choices) < 2:
        ax = plot_market(solution, ax)
    else:
        ax = new_axes(ax, height=4.0)
        _draw_curve(ax, solution, curve)
    ax.set_title(title)
    return ax


def _title(solution: Solution) -> str:
    if not solution.is_equilibrium:
        return verdict(solution)
    return "The leader's best choice" + ("" if solution.status == "optimal" else " found")


def _draw_curve(ax: Any, solution: Solution, curve: LeaderCurve) -> None:
    [(_, leaders_plan)] = solution.plans[0]
    choice = leaders_plan[curve.variable]
    is_shown = _is_in_view(curve, choice)
    ax.plot(curve.choices[is_shown], curve.values[is_shown], marker=".", markersize=4)
    caption = f"{solution.objective:.6g} at {choice:.6g}"
    [mark] = ax.plot([choice], [solution.objective], "o", markersize=8, label=caption)
    ax.legend(handles=[mark])
    ax.set_xlabel(label(curve.variable), parse_math=False)
    ax.set_ylabel(label(curve.objective), parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)


def _is_in_view(curve: LeaderCurve, choice: float) -> Mask:
    distances = np.abs(curve.choices - choice) / (abs(choice) + 1)
    is_near = distances <= _NEAR
    is_cropped = distances.max() > _FAR and is_near.sum() >= _LEAST_POINTS
    return is_near if is_cropped else np.ones_like(is_near)
