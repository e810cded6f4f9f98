"""What each of a game's equilibria pays."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..game.errors import GameError
from ..solution.result import Solution
from .canvas import label, legend, new_axes

_MOST_NAMED = 20


def plot_payoffs(equilibria: Iterable[Solution], ax: Any = None) -> Any:
    """Draw every equilibrium's payoffs, and return the Axes.

    For two players each is a point, and for more a line across the players. Given a search from
    `equilibria`, those that are the corners of one continuum share a colour.
    """
    sets = getattr(equilibria, "components", None) or [
        [each] for each in equilibria if each.strategies
    ]
    if not sets:
        raise GameError("There is no equilibrium to draw.")
    ax, names, handles = new_axes(ax), list(map(label, sets[0][0].player_names)), []
    lone = [members[0] for members in sets if len(members) == 1]
    kinds = {
        "pure": [each for each in lone if _is_pure(each)],
        "mixed": [each for each in lone if not _is_pure(each)],
    }
    continua = [members for members in sets if len(members) > 1]
    if len(continua) > 6:
        kinds["corners of continua"] = [each for members in continua for each in members]
    else:
        kinds |= {f"continuum {number}": members for number, members in enumerate(continua, 1)}
    for number, (kind, members) in enumerate(kinds.items()):
        if members:
            payoffs = np.array([each.payoffs for each in members])
            style = dict(
                color=f"C{number}",
                marker="soD"[min(number, 2)],
                alpha=0.7,
                zorder=3 - (number == 1),
            )
            if len(names) == 2:
                lines = ax.plot(*payoffs.T, linestyle="", **style)
            else:
                lines = ax.plot(
                    payoffs.T, linewidth=1, markersize=4 * (len(names) <= _MOST_NAMED), **style
                )
            lines[0].set_label(f"{kind} ({len(members)})")
            handles.append(lines[0])
    if len(names) == 2:
        ax.set_xlabel(f"payoff of {names[0]}", parse_math=False)
        ax.set_ylabel(f"payoff of {names[1]}", parse_math=False)
    else:
        ax.set(ylabel="payoff", xlabel="player" * (len(names) > _MOST_NAMED))
        if len(names) <= _MOST_NAMED:
            ax.set_xticks(
                range(len(names)), names, rotation=90 * (len(names) > 5), parse_math=False
            )
    count = sum(map(len, sets))
    is_cut_short = not getattr(equilibria, "complete", True)
    ax.set_title(
        f"{count:,} {'equilibrium' if count == 1 else 'equilibria'}{', so far' * is_cut_short}"
    )
    ax.spines[["top", "right"]].set_visible(False)
    legend(ax, handles)
    return ax


def _is_pure(solution: Solution) -> bool:
    return all(mix.max() == 1 for mix in solution.strategies)
