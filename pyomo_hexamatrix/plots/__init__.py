"""Pictures of solutions. matplotlib is an extra, imported only when one is drawn."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..game.checks import printable
from ..game.errors import GameError
from ..solution.result import Solution

_MOST_PLAYERS = 12
_MOST_BARS = 48
_LONGEST_LABEL = 24


def plot_strategies(solution: Solution, ax: Any = None) -> Any:
    """Draw a bar for each strategy that is played, by name, and return the Axes."""
    if not solution.strategies:
        raise GameError(f"There is no profile to draw. {solution.message}")
    ax = ax or pyplot().subplots(layout="constrained")[1]
    mixes = solution.strategies[:_MOST_PLAYERS]
    bars_each, top = _MOST_BARS // len(mixes), 0.0
    places: list[float] = []
    labels: list[str] = []
    for player, mix in enumerate(mixes):
        played = sorted(sorted(mix.nonzero()[0], key=lambda k: -mix[k])[:bars_each])
        names = [_label(solution.strategy_names[player][k]) or str(k) for k in played]
        shares = [mix[k] for k in played]
        if hidden := len(mix.nonzero()[0]) - len(played):
            names, shares = [*names, f"{hidden} others"], [*shares, 1 - sum(shares)]
        rows = [top + 1 + row for row in range(len(names))]
        bars = ax.barh(rows, shares, height=0.75, color=f"C{player}")
        ax.bar_label(bars, fmt="%.3g", padding=3, fontsize="small")
        heading = f"{_label(solution.player_names[player])}: payoff {solution.payoffs[player]:.4g}"
        ax.text(
            0.01,
            top + 0.1,
            heading,
            color=f"C{player}",
            weight="bold",
            va="center",
            parse_math=False,
        )
        places, labels, top = places + rows, labels + names, rows[-1] + 1.3
    ax.set_yticks(places, labels, parse_math=False)
    verdict = (
        "Nash equilibrium"
        if solution.is_equilibrium
        else f"Not an equilibrium: regret {solution.regret:.3g}"
    )
    if len(mixes) < len(solution.strategies):
        verdict += f" (first {len(mixes)} of {len(solution.strategies)} players)"
    ax.set(xlim=(0, 1.1), ylim=(top - 0.6, -0.7), xlabel="probability", title=verdict)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_history(
    solutions: Solution | Iterable[Solution] | Mapping[str, Solution], ax: Any = None
) -> Any:
    """Draw Φ against the subproblems solved, and return the Axes.

    Each solution is a line, labelled by its method or by its key in a mapping.
    """
    if isinstance(solutions, Solution):
        solutions = [solutions]
    lines = (
        list(solutions.items())
        if isinstance(solutions, Mapping)
        else [(s.method, s) for s in solutions]
    )
    ax = ax or pyplot().subplots(layout="constrained")[1]
    for label, solution in lines:
        history = solution.history
        if len(history) == solution.subproblems + 1:
            ax.plot(history, label=label, marker="o", markevery=[len(history) - 1])
        elif history:  # Only the two ends are known.
            ax.plot(
                [0, solution.subproblems],
                [history[0], history[-1]],
                ":o",
                label=label,
                markevery=[1],
            )
    counts = [solution.subproblems for _, solution in lines]
    if max(counts, default=0) > 20 * max(min(counts, default=0), 5):
        ax.set_xscale("symlog", linthresh=10)
    else:
        ax.locator_params(axis="x", integer=True)
    ax.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    ax.set(xlabel="subproblems solved", ylabel="Φ", title="Φ is 0 only at an equilibrium")
    ax.set_xlim(left=0)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, loc="lower right")
    return ax


def pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("Plots need matplotlib: pip install matplotlib") from None
    return pyplot


def _label(name: str) -> str:
    name = printable(name)
    return name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
