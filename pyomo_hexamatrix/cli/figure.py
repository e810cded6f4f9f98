"""The picture that `solve --plot` saves."""

from functools import partial
from importlib.util import find_spec
from pathlib import Path

from ..formats.files import blamed_on, replacing
from ..game.errors import GameError, unknown
from ..game.polymatrix import PolymatrixGame
from ..plots import plot_history, plot_network, plot_payoffs, plot_strategies
from ..plots.strategies import height_for
from ..solution.result import Solution

_KINDS = (".png", ".svg", ".pdf")
_MOST_PANELS, _PANELS_ACROSS = 12, 3
_FEW_PLAYERS = 12


def check_figure(path: Path) -> None:
    if path.suffix.lower() not in _KINDS:
        raise unknown("kind of picture", path.suffix, _KINDS)
    if find_spec("matplotlib") is None:
        raise GameError("--plot needs matplotlib: pip install matplotlib")


def save_figure(game: PolymatrixGame, solutions: list[Solution], path: Path) -> None:
    """A panel for each solution; and one of Φ for a local search, or of all payoffs for a list."""
    from matplotlib.figure import Figure

    solutions = [solution for solution in solutions if solution.strategies]
    if not solutions:
        return
    is_network = len(game.sizes) > _FEW_PLAYERS and find_spec("networkx") is not None
    draw = partial(plot_network, game) if is_network else plot_strategies
    panels = [partial(draw, solution) for solution in solutions[: _MOST_PANELS - 1]]
    height = 5.5 if is_network else max(map(height_for, solutions[:_MOST_PANELS]))
    figure = Figure(layout="constrained")
    if len(panels) < len(solutions):
        figure.suptitle(f"All payoffs, and the first {len(panels)} of {len(solutions)} equilibria")
    if len(solutions) > 1:
        panels.insert(0, partial(plot_payoffs, solutions))
    if solutions[0].method in ("yz", "slsm"):
        panels.append(partial(plot_history, solutions[0]))
    across = min(len(panels), _PANELS_ACROSS)
    down = -(-len(panels) // across)
    figure.set_size_inches(6 * across, 1.15 * height * down)
    for place, panel in enumerate(panels, 1):
        panel(figure.add_subplot(down, across, place))
    with blamed_on(path), replacing(path) as file:
        figure.savefig(file, format=path.suffix.lower()[1:], dpi=130)
