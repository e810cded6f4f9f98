"""What each player plays."""

from typing import Any

import numpy as np

from ..solution.report import mean_play
from ..solution.result import Solution
from .canvas import label, new_axes, verdict

_MOST_PLAYERS = 12
_MOST_BARS = 48
_INCHES_PER_ROW, _MARGIN = 0.21, 1.0
# A heading takes the room of this many bars.
_HEADING = 1.3


def plot_strategies(solution: Solution, ax: Any = None) -> Any:
    """Draw a bar for each strategy that is played, by name, and return the Axes.

    Where there is no room for all, the least likely share a bar. For more than 12 players, the bars
    show the mean play of all of them.
    """
    title, groups = verdict(solution), _groups(solution)
    room = float(_MOST_BARS)
    if ax is not None:
        inches = min(
            ax.get_position().height * ax.figure.get_figheight(),
            ax.figure.get_figheight() - _MARGIN,
        )
        room = min(inches / (0.8 * _INCHES_PER_ROW) - _HEADING * len(groups), room)
    if room < len(groups):
        groups, room = _mean_group(solution), room + _HEADING * (len(groups) - 1)
    lengths = [len(shares) for _, shares in groups]
    most = max(
        each
        for each in range(1, _MOST_BARS + 1)
        if each == 1 or np.minimum(lengths, each).sum() <= room
    )
    rows = np.minimum(lengths, most).sum() + _HEADING * len(groups)
    ax = new_axes(ax, height=max(_MARGIN + _INCHES_PER_ROW * rows, 3.0))
    top = 0.0
    places: list[float] = []
    labels: list[str] = []
    for number, (heading, shares) in enumerate(groups):
        names, widths = zip(*_abridged(shares, most), strict=True)
        own = top + 1 + np.arange(len(names))
        ax.bar_label(
            ax.barh(own, widths, height=0.75, color=f"C{number}"),
            fmt="%.3g",
            padding=3,
            fontsize="small",
        )
        ax.text(
            0.01,
            top + 0.1,
            heading,
            color=f"C{number}",
            weight="bold",
            va="center",
            parse_math=False,
        )
        places, labels, top = [*places, *own], [*labels, *names], own[-1] + _HEADING
    ax.set_yticks(places, labels, parse_math=False)
    ax.set(xlim=(0, 1.1), ylim=(top - 0.6, -0.7), xlabel="probability", title=title)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def height_for(solution: Solution) -> float:
    """The inches in which `plot_strategies` has room for all that it would draw by itself."""
    groups = _groups(solution)
    bars = min(sum(len(shares) for _, shares in groups), _MOST_BARS)
    return max(_MARGIN + 1.1 * _INCHES_PER_ROW * (bars + _HEADING * len(groups)), 3.5)


def _groups(solution: Solution) -> list[tuple[str, list[tuple[str, float]]]]:
    if len(solution.strategies) > _MOST_PLAYERS:
        return _mean_group(solution)
    return [
        (
            f"{label(name)}: payoff {payoff:.4g}",
            [(label(names[k]) or str(k), mix[k]) for k in mix.nonzero()[0]],
        )
        for name, payoff, names, mix in zip(
            solution.player_names,
            solution.payoffs,
            solution.strategy_names,
            solution.strategies,
            strict=True,
        )
    ]


def _mean_group(solution: Solution) -> list[tuple[str, list[tuple[str, float]]]]:
    heading = f"Mean of {len(solution.strategies):,} players: payoff {solution.payoffs.mean():.4g}"
    return [(heading, [(label(name), share) for name, share in mean_play(solution)])]


def _abridged(shares: list[tuple[str, float]], most: int) -> list[tuple[str, float]]:
    if len(shares) <= most:
        return shares
    kept = [
        shares[k]
        for k in sorted(sorted(range(len(shares)), key=lambda k: -shares[k][1])[: most - 1])
    ]
    rest = f"{len(shares) - len(kept)} {'others' if kept else 'strategies'}"
    return [*kept, (rest, 1 - sum(share for _, share in kept))]
