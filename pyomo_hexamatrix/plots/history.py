"""How Φ rose."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..solution.result import Solution
from .canvas import new_axes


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
    ax = new_axes(ax)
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
