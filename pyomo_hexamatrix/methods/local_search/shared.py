"""What YZγ and SLSM share: the accuracy τ, a feasible start, and the promise that Φ rises."""

import numpy as np

from ...backends.base import Backend
from ...game.errors import GameError
from ...game.polymatrix import scale_of
from ...game.profiles import Profile, best_payoffs, profile_from, split
from ...models.nearest import nearest_feasible_lp
from ...runtime.arrays import Array
from ...solution.side import feasible_point, meets
from ..base import Stop, Task, solved
from ..scaling import ScaledGame

PAPER_TAU = 1e-3
# Shares of the payoff range: what rounding can do to Φ, and what a backend's tolerance can.
_ROUNDING = 1e-12
_BACKEND_TOLERANCE = 1e-5
# Each takes some 200 bytes.
_MOST_TERMS = 50_000_000


def accuracy(task: Task) -> float:
    """τ in payoff units. It cannot be less than what floating point can tell apart."""
    span = float(scale_of(task.game).ranges.max())
    tau = PAPER_TAU * min(1.0, span) if task.options.tau is None else task.options.tau
    return max(tau, _ROUNDING * (span or 1.0))


def check_size(task: Task, solver: str, terms: int) -> None:
    if terms > _MOST_TERMS:
        raise GameError(
            f"The game is too big for {solver}: its Pyomo models would have {terms:,} terms, and "
            f"the limit is {_MOST_TERMS:,}. Use hexa_nash."
        )


def check_gain(gain: float, span: float, what: str) -> None:
    """The current point is feasible in each subproblem, so a real loss is a wrong answer."""
    if not gain >= -_BACKEND_TOLERANCE * span:
        raise Stop("error", f"{what} failed. The backend called a worse point optimal.")


def feasible_start(
    task: Task, mixes: Array, scaled: ScaledGame, backend: Backend
) -> tuple[Profile, Array]:
    """The paper's start (4), or the nearest point that meets the side constraints.

    The values are in the scaled game's units.
    """
    game, selection, start = scaled.game, scaled.selection, split(task.game.sizes, mixes)
    values = best_payoffs(game, start)
    if meets(task.game, task.selection, mixes, scaled.original_values(values)):
        return start, values
    program = backend.prepare(nearest_feasible_lp(game, selection, start), "LP")
    outcome = program.solve({}, task.seconds_left)
    if outcome.ending != "infeasible":
        answer = solved(outcome, "The LP for a feasible start")
        profile = profile_from(game, answer["x"])
        values = np.maximum(answer["v"], best_payoffs(game, profile))
        if meets(
            task.game, task.selection, np.concatenate(profile), scaled.original_values(values)
        ):
            return profile, values
    # The backend's tolerance may have decided either way, so exact arithmetic has the last word.
    point = feasible_point(task.game, task.selection, task.look_at_clock)
    if point is None:
        raise Stop("infeasible", f"No profile at all meets {selection.listing()}.")
    if outcome.ending != "infeasible":
        return profile, values
    mixes, values = np.split(np.array(point, float), [len(mixes)])
    return split(game.sizes, mixes), (values - scaled.shifts) / scaled.units
