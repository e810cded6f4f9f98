"""A market's quantities and prices, in panels one below the other, since their units differ."""

import re
from typing import Any, TypeAlias

import numpy as np

from ..solution.result import Solution
from .canvas import label, legend, new_axes, verdict

# By name, a line's values at each index.
_Lines: TypeAlias = dict[str, dict[float, float]]

# A name whose last index is a number, such as q[3] or q[north,3].
_INDEXED = re.compile(r"(?P<stem>.*)\[(?:(?P<others>[^\[\]]*),)?(?P<index>-?\d+(?:\.\d+)?)\]")
# Fewer points read better as bars; and more than the second number hide their markers.
_LEAST_POINTS = 3
_MOST_MARKERS = 30
# Beyond these, only the largest are drawn. Matplotlib has ten colours.
_MOST_LINES = 10
_MOST_BARS = 16
_INCHES_FOR_LINES = 2.6
_INCHES_PER_BAR = 0.23
_MARGIN_INCHES = 0.7


def plot_market(solution: Solution, ax: Any) -> Any:
    """Draw on the Axes, and on more in the room that they had. Return the first."""
    title = verdict(solution)
    players = [plan for [(_, plan)] in solution.plans]
    # A model of conditions alone does not tell its quantities from its prices.
    parts = {"quantity" if len(solution.payoffs) else "value": players, "price": [solution.prices]}
    panels: list[tuple[Any, Any, str]] = []
    heights = []
    for measure, groups in parts.items():
        lines, bars = _lines_and_bars(groups)
        if lines:
            panels.append((_draw_lines, lines, measure))
            heights.append(_INCHES_FOR_LINES)
        if bars:
            panels.append((_draw_bars, bars, measure))
            heights.append(_INCHES_PER_BAR * (min(len(bars), _MOST_BARS) + 1))
    ax = new_axes(ax, width=7.2, height=sum(heights) + _MARGIN_INCHES * (len(heights) + 0.5))
    for each, (draw, content, measure) in zip(_stacked(ax, heights), panels, strict=True):
        draw(each, content, measure)
        each.spines[["top", "right"]].set_visible(False)
    ax.set_title(title)
    return ax


def _stacked(ax: Any, heights: list[float]) -> list[Any]:
    """The Axes shrunk to the first of these heights, and new ones below them."""
    figure = ax.figure
    room = ax.get_subplotspec()
    gap = None if figure.get_layout_engine() else 0.5
    if room is None:
        box = ax.get_position()
        edges = dict(left=box.x0, right=box.x1, bottom=box.y0, top=box.y1)
        grid = figure.add_gridspec(len(heights), height_ratios=heights, hspace=gap, **edges)
    else:
        grid = room.subgridspec(len(heights), 1, height_ratios=heights, hspace=gap)
    ax.set_subplotspec(grid[0])
    return [ax, *(figure.add_subplot(grid[row]) for row in range(1, len(heights)))]


def _lines_and_bars(groups: list[dict[str, float]]) -> tuple[_Lines, dict[str, float]]:
    """A line stays within its group, so that an index of players does not become one."""
    lines: _Lines = {}
    bars = {}
    for values in groups:
        families: dict[str, dict[float, str]] = {}
        for name in values:
            if match := _INDEXED.fullmatch(name):
                others = f"{match['others']}," if match["others"] else ""
                family = families.setdefault(f"{match['stem']}[{others}:]", {})
                family[float(match["index"])] = name
        rest = dict(values)
        for title, family in families.items():
            if len(family) >= _LEAST_POINTS:
                line = lines.setdefault(title, {})
                line.update({index: rest.pop(name) for index, name in family.items()})
        bars.update(rest)
    return lines, bars


def _draw_lines(ax: Any, lines: _Lines, measure: str) -> None:
    sizes = {name: max(map(abs, line.values())) for name, line in lines.items()}
    shown, caption = _largest(sizes, _MOST_LINES, measure)
    handles = []
    for name in shown:
        indices, values = zip(*sorted(lines[name].items()), strict=True)
        marker = "o" if len(indices) <= _MOST_MARKERS else None
        handles += ax.plot(indices, values, marker=marker, markersize=4, label=label(name))
    ax.set(xlabel="index", ylabel=caption)
    ax.xaxis.get_major_locator().set_params(integer=True)
    legend(ax, handles)


def _draw_bars(ax: Any, bars: dict[str, float], measure: str) -> None:
    sizes = {name: abs(number) for name, number in bars.items()}
    shown, caption = _largest(sizes, _MOST_BARS, measure)
    rows = np.arange(len(shown))
    colour = "C1" if measure == "price" else "C0"
    drawn = ax.barh(rows, [bars[name] for name in shown], height=0.75, color=colour)
    ax.bar_label(drawn, fmt="%.4g", padding=3, fontsize="small")
    ax.set_yticks(rows, list(map(label, shown)), parse_math=False)
    ax.margins(x=0.12)  # Room for the numbers.
    ax.set(xlabel=caption, ylim=(len(shown) - 0.4, -0.6))


def _largest(sizes: dict[str, float], most: int, measure: str) -> tuple[list[str], str]:
    """The names to draw, in their order, and a caption that says if any are left out."""
    kept = set(sorted(sizes, key=lambda name: -sizes[name])[:most])
    left_out = f" (largest {most} of {len(sizes):,})" if len(sizes) > most else ""
    return [name for name in sizes if name in kept], measure + left_out
