"""The picture that `solve --plot` saves."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..formats.files import blamed_on, replacing
from ..game.errors import GameError, unknown
from ..plots import plot_history, plot_strategies
from ..solution.result import Solution

_KINDS = (".png", ".svg", ".pdf")
_MOST_PANELS, _PANELS_ACROSS = 12, 3


def check_figure(path: Path) -> None:
    if path.suffix.lower() not in _KINDS:
        raise unknown("kind of picture", path.suffix, _KINDS)
    if find_spec("matplotlib") is None:
        raise GameError("--plot needs matplotlib: pip install matplotlib")


def save_figure(solutions: list[Solution], path: Path) -> None:
    """A panel of strategies for each solution, and for a local search one of Φ."""
    from matplotlib.figure import Figure

    panels: list[tuple[Any, Solution]] = [
        (plot_strategies, solution) for solution in solutions if solution.strategies
    ]
    if not panels:
        return
    figure = Figure(layout="constrained")
    if len(panels) > _MOST_PANELS:
        figure.suptitle(f"The first {_MOST_PANELS} of {len(panels)} equilibria")
    if solutions[0].method in ("yz", "slsm"):
        panels.append((plot_history, solutions[0]))
    del panels[_MOST_PANELS:]
    across = min(len(panels), _PANELS_ACROSS)
    down = -(-len(panels) // across)
    axes = [
        draw(solution, figure.add_subplot(down, across, place))
        for place, (draw, solution) in enumerate(panels, 1)
    ]
    bars = max(len(ax.patches) for ax in axes)
    figure.set_size_inches(5.5 * across, down * max(3.5, 2 + 0.25 * bars))
    with blamed_on(path), replacing(path) as file:
        figure.savefig(file, format=path.suffix.lower()[1:], dpi=130)
