"""What each player plays, as horizontal bars under a heading for each player.

Heights are counted in rows, of which a bar takes one. They run down from the top of the Axes.
"""

from typing import Any, NamedTuple

import numpy as np

from ..leaders.result import LeaderProvenance
from ..markets.result import MarketProvenance
from ..solution.report import mean_play
from ..solution.result import Solution
from .canvas import label, new_axes, verdict
from .leaders import plot_leader
from .markets import plot_market

# With these limits, a figure stays about as high as a page.
_MOST_PLAYERS = 12
_MOST_BARS = 48
# A heading's own row, and the space above it.
_HEADING_ROWS = 1.3
_INCHES_PER_ROW = 0.21
# On the user's own Axes, rows may be squeezed to this before their labels would touch.
_LEAST_INCHES_PER_ROW = 0.8 * _INCHES_PER_ROW
# For the title and the axis.
_MARGIN_INCHES = 1.0


class _Bar(NamedTuple):
    name: str
    probability: float


class _Group(NamedTuple):
    """The bars of one player, or of the mean of all."""

    heading: str
    bars: list[_Bar]


def plot_strategies(solution: Solution, ax: Any = None) -> Any:
    """Draw a bar for each strategy that is played, by name.

    Where there is no room for all, the least likely share a bar. For more than 12 players, the bars
    show the mean play of all of them.

    A market gets panels of quantities and of prices, one below the other. Those with a numeric
    last index, such as the hour, are lines over it, and the others are bars. A leader with one
    variable gets its objective at the choices that were tried, with the best one marked.

    Parameters
    ----------
    solution
        The result of a solve. The title says whether it is an equilibrium.
    ax
        The matplotlib Axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on; for a market, those of the first panel.

    Examples
    --------
    >>> import pyomo_hexamatrix as hx
    >>> pennies = hx.PolymatrixGame({(0, 1): [[1, 0], [0, 1]], (1, 0): [[0, 1], [1, 0]]})
    >>> hx.plot_strategies(hx.solve(pennies)).get_title()
    'Nash equilibrium'
    """
    if isinstance(solution._provenance, LeaderProvenance):
        return plot_leader(solution, solution._provenance.curve, ax)
    if isinstance(solution._provenance, MarketProvenance):
        return plot_market(solution, ax)
    title = verdict(solution)
    groups = _groups_that_fit(solution, ax)
    rows = sum(len(group.bars) for group in groups) + _HEADING_ROWS * len(groups)
    ax = new_axes(ax, height=max(_MARGIN_INCHES + _INCHES_PER_ROW * rows, 3.0))

    top = 0.0
    ticks: list[float] = []
    for number, group in enumerate(groups):
        ticks += _draw_group(ax, group, top, colour=f"C{number}")
        top = ticks[-1] + _HEADING_ROWS
    ax.set_yticks(ticks, [bar.name for group in groups for bar in group.bars], parse_math=False)
    # The limits leave room for the number beside a full bar, and a margin above and below.
    ax.set(xlim=(0, 1.1), ylim=(top - 0.6, -0.7), xlabel="probability", title=title)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def height_for(solution: Solution) -> float:
    """The height in inches, with a tenth to spare, for a caller that makes the Axes itself.

    On such Axes, `plot_strategies` merges no more bars than it would in a figure of its own.
    """
    groups = _groups(solution)
    bar_count = min(sum(len(group.bars) for group in groups), _MOST_BARS)
    rows = bar_count + _HEADING_ROWS * len(groups)
    return max(_MARGIN_INCHES + 1.1 * _INCHES_PER_ROW * rows, 3.5)


def _draw_group(ax: Any, group: _Group, top: float, colour: str) -> list[float]:
    """Draw the heading at `top` and the bars below it. Return the bars' rows."""
    rows = top + 1 + np.arange(len(group.bars))
    bars = ax.barh(rows, [bar.probability for bar in group.bars], height=0.75, color=colour)
    ax.bar_label(bars, fmt="%.3g", padding=3, fontsize="small")
    style = dict(color=colour, weight="bold", va="center", parse_math=False)
    ax.text(0.01, top + 0.1, group.heading, **style)
    return rows.tolist()


def _groups_that_fit(solution: Solution, ax: Any) -> list[_Group]:
    """The groups, with one cap on the bars of each: the highest at which they all fit."""
    groups = _groups(solution)
    bar_room = _room_for_bars(ax, heading_count=len(groups))
    if bar_room < len(groups):
        # Not even a bar each. Show the mean, and use the rows of the other headings for its bars.
        bar_room += _HEADING_ROWS * (len(groups) - 1)
        groups = [_mean_group(solution)]
    lengths = [len(group.bars) for group in groups]
    caps = [cap for cap in range(1, _MOST_BARS + 1) if np.minimum(lengths, cap).sum() <= bar_room]
    cap = max(caps, default=1)
    return [_Group(heading, _abridged(bars, cap)) for heading, bars in groups]


def _room_for_bars(ax: Any, heading_count: int) -> float:
    """How many bars fit beside these headings. With no Axes given, the figure is made to fit."""
    if ax is None:
        return _MOST_BARS
    figure_inches = ax.figure.get_figheight()
    inches = min(ax.get_position().height * figure_inches, figure_inches - _MARGIN_INCHES)
    rows: float = inches / _LEAST_INCHES_PER_ROW
    return min(rows - _HEADING_ROWS * heading_count, _MOST_BARS)


def _groups(solution: Solution) -> list[_Group]:
    """Each player's bars, in the game's order of strategies; or the mean's, the longest first."""
    if len(solution.strategies) > _MOST_PLAYERS:
        return [_mean_group(solution)]
    groups = []
    for player, mix in enumerate(solution.strategies):
        heading = f"{label(solution.player_names[player])}: payoff {solution.payoffs[player]:.4g}"
        names = solution.strategy_names[player]
        bars = [_Bar(label(names[k]) or str(k), mix[k]) for k in np.flatnonzero(mix)]
        groups.append(_Group(heading, bars))
    return groups


def _mean_group(solution: Solution) -> _Group:
    heading = f"Mean of {len(solution.strategies):,} players: payoff {solution.payoffs.mean():.4g}"
    return _Group(heading, [_Bar(label(name), share) for name, share in mean_play(solution)])


def _abridged(bars: list[_Bar], cap: int) -> list[_Bar]:
    """At most `cap` bars. The longest stay in the order given, and a last one sums the rest."""
    if len(bars) <= cap:
        return bars
    longest_first = sorted(range(len(bars)), key=lambda k: -bars[k].probability)
    kept = [bars[k] for k in sorted(longest_first[: cap - 1])]
    name = f"{len(bars) - len(kept)} {'others' if kept else 'strategies'}"
    return [*kept, _Bar(name, 1 - sum(bar.probability for bar in kept))]
