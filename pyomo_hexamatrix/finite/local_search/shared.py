"""What YZγ and SLSM share: the accuracy τ, a feasible start, and the promise that Φ rises."""

import numpy as np

from ...backends.base import Backend
from ...driver.run import Stop, solved
from ...game.errors import GameError
from ...game.polymatrix import PolymatrixGame, scale_of
from ...game.profiles import Profile, best_payoffs, profile_from, split
from ...runtime.arrays import Array
from ..models.nearest import nearest_feasible_lp
from ..scaling import ScaledGame
from ..task import Task
from ..verdicts.side import feasible_point, meets

# The accuracy of the paper's experiments, in its section 5.
PAPER_TAU = 1e-3
# What rounding can do to Φ, as a share of the payoff range.
_ROUNDING = 1e-12
# What a backend's tolerances can do to Φ, as a share of the payoff range.
_BACKEND_TOLERANCE = 1e-5
# A term of a Pyomo expression takes some 200 bytes, so these take 10 GB.
_MOST_TERMS = 50_000_000


def payoff_range(game: PolymatrixGame) -> float:
    """The widest range of any one player's payoffs."""
    return float(scale_of(game).ranges.max())


def accuracy(task: Task) -> float:
    """τ in the user's payoff units. It cannot be less than what floating point can tell apart.

    By default it is the paper's, and less in proportion where the payoff range is below 1.
    """
    width = payoff_range(task.game)
    tau = task.options.tau
    if tau is None:
        tau = PAPER_TAU * min(1.0, width)
    return max(tau, _ROUNDING * (width or 1.0))


def check_size(solver: str, terms: int) -> None:
    """Refuse a game whose models would have too many terms for the memory."""
    if terms > _MOST_TERMS:
        raise GameError(
            f"The game is too big for {solver}: its Pyomo models would have {terms:,} terms, and "
            f"the limit is {_MOST_TERMS:,}. Use hexa_nash."
        )


def check_gain(gain: float, width: float, subproblem: str) -> None:
    """Stop if a subproblem has lowered Φ by more than tolerances do in a payoff range this wide.

    The current point is feasible in each subproblem, so a real loss is a wrong answer.
    """
    if not gain >= -_BACKEND_TOLERANCE * width:  # This catches NaN too.
        raise Stop("error", f"{subproblem} failed. The backend called a worse point optimal.")


def feasible_start(
    task: Task, mixes: Array, scaled: ScaledGame, backend: Backend
) -> tuple[Profile, Array]:
    """A point of D that meets the side constraints: a profile, and values in the scaled units.

    It is the paper's start (4) if that will do: these mixes, with each value as low as D allows.
    Otherwise it is the nearest point, by an LP. Stop is raised if there is provably none.
    """
    game = scaled.game

    def meets_side_constraints(profile: Profile, values: Array) -> bool:
        users_values = scaled.original_values(values)
        return meets(task.game, task.selection, np.concatenate(profile), users_values)

    profile = split(game.sizes, mixes)
    values = best_payoffs(game, profile)
    if meets_side_constraints(profile, values):
        return profile, values

    program = backend.prepare(nearest_feasible_lp(game, scaled.selection, profile), "LP")
    outcome = program.solve({}, task.seconds_left)
    backend_has_point = outcome.ending != "infeasible"
    if backend_has_point:
        answer = solved(outcome, "The LP for a feasible start")
        profile = profile_from(game, answer["x"])
        values = np.maximum(answer["v"], best_payoffs(game, profile))
        if meets_side_constraints(profile, values):
            return profile, values

    # The backend's tolerance may have decided either way, so exact arithmetic has the last word.
    exact_point = feasible_point(task.game, task.selection, task.look_at_clock)
    if exact_point is None:
        raise Stop("infeasible", f"No profile at all meets {scaled.selection.listing()}.")
    if backend_has_point:
        # It misses a side constraint within the backend's tolerance, but it is near the wanted
        # mixes, which the exact point need not be.
        return profile, values
    exact_mixes, users_values = np.split(np.array(exact_point, float), [len(mixes)])
    return split(game.sizes, exact_mixes), (users_values - scaled.shifts) / scaled.units
