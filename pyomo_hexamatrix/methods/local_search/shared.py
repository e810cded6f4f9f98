"""What YZγ and SLSM share: the accuracy τ, a feasible start, and the promise that Φ rises."""

import numpy as np

from ...backends.base import Backend
from ...game.checks import Array
from ...game.profiles import Profile, best_payoffs, profile_from
from ...models.nearest import nearest_feasible_lp
from ..base import Stop, Task, solved
from ..scaling import ScaledGame

PAPER_TAU = 1e-3
# Shares of the payoff range: what rounding can do to Φ, and what a backend's tolerance can.
_ROUNDING = 1e-12
_BACKEND_TOLERANCE = 1e-5


def accuracy(task: Task) -> float:
    """τ in payoff units. It cannot be less than what floating point can tell apart."""
    span = float(task.ruler.ranges.max())
    tau = PAPER_TAU * min(1.0, span) if task.options.tau is None else task.options.tau
    return max(tau, _ROUNDING * (span or 1.0))


def check_gain(gain: float, span: float, what: str) -> None:
    """The current point is feasible in each subproblem, so a real loss is a wrong answer."""
    if not gain >= -_BACKEND_TOLERANCE * span:
        raise Stop("error", f"{what} failed. The backend called a worse point optimal.")


def feasible_start(task: Task, scaled: ScaledGame, backend: Backend) -> tuple[Profile, Array]:
    """The paper's start (4), or the nearest point that meets the side constraints.

    The values are in the scaled game's units.
    """
    game, selection = scaled.game, scaled.selection
    values = best_payoffs(game, task.start)
    if not selection.names or selection.admits(np.concatenate([*task.start, values]), 1e-12):
        return task.start, values
    program = backend.prepare(nearest_feasible_lp(game, selection, task.start), "LP")
    outcome = program.solve({}, task.seconds_left)
    if outcome.ending == "infeasible":
        raise Stop("infeasible", f"No profile at all meets {selection.listing()}.")
    answer = solved(outcome, "The LP for a feasible start")
    profile = profile_from(game, answer["x"])
    return profile, np.maximum(answer["v"], best_payoffs(game, profile))
