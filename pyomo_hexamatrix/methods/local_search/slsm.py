"""SLSM: linearize the convex part h of Φ = h - g, and solve the QP that is left."""

from collections.abc import Iterator

import numpy as np

from ...backends.catalog import choose_backend
from ...game.polymatrix import PolymatrixGame, scale_of
from ...game.profiles import best_payoffs, phi, profile_from
from ...models.expressions import collector_paused
from ...models.linearized import gradient_of_h, linearized_qp
from ...models.problem import add_side_constraints
from ..base import Method, Point, Step, Stop, Task, solved
from ..options import MU_RULES, Options
from ..scaling import ScaledGame
from .shared import accuracy, check_gain, feasible_start

# The rounding in the QP's cost, as a share of the payoff range, at which no step can be trusted.
_BLUR = 1e-6


def linearize(task: Task) -> Iterator[Step]:
    """Solve (PL(σ)) again and again, until its objective Ψ falls by at most τ / 2.

    The split depends on the payoffs' scale and shift, so the QP holds them as given.
    """
    game, mu, tau = task.game, _mu(task.game, task.options), accuracy(task)
    span = float(scale_of(game).ranges.max()) or 1.0
    scaled = ScaledGame.alike(task.game, task.selection, 1.0)
    # backend_options are the QP solver's, which need not be the one that solves the start's LP.
    profile, values = feasible_start(
        task, task.start, scaled, choose_backend(task.options.backend, {})
    )
    values = scaled.original_values(values)
    point = Point(np.concatenate(profile), values, phi(game, profile, values))
    yield Step(point, 0, 0)
    with collector_paused():
        model = linearized_qp(game, mu)
        add_side_constraints(model, task.selection)
        program = task.backend.prepare(model, "QP")
        del model
    slope, split_at = gradient_of_h(game, profile, values, mu), sum(game.sizes)
    for solves in range(1, task.limit + 1):
        parameters = {"cost": -slope[:split_at], "value_cost": -slope[split_at:]}
        here = {"x": point.mixes, "v": point.values}
        answer = solved(program.solve(parameters, task.seconds_left, here), f"QP {solves}")
        profile = profile_from(game, answer["x"])
        values = np.maximum(answer["v"], best_payoffs(game, profile))
        reached = Point(np.concatenate(profile), values, phi(game, profile, values))
        gain = reached.phi - point.phi
        check_gain(gain, max(span, 1.0), f"QP {solves}")
        # As h is a quadratic form, Ψ falls by the gain in Φ less h(move).
        move = np.concatenate([*profile, values]) - np.concatenate([here["x"], here["v"]])
        new_slope = gradient_of_h(game, profile, values, mu)
        fall = gain - move @ (new_slope - slope) / 2
        point, slope = reached if gain >= 0 else point, new_slope
        is_still = fall <= tau / 2
        is_blurred = np.finfo(float).eps * np.abs(slope).max() > max(tau, _BLUR * span)
        yield Step(point, solves, solves, is_last=is_still and not is_blurred)
        if is_still:
            raise Stop("error", "Rounding hides SLSM's steps: scale or shift the payoffs nearer 0.")


def _mu(game: PolymatrixGame, options: Options) -> float:
    return MU_RULES[options.mu](game.sizes) if isinstance(options.mu, str) else options.mu


SLSM = Method(
    "slsm",
    "A critical point of Problem (P), by the special local search method",
    linearize,
    default_limit=lambda game, options: (10 if _mu(game, options) else 100) * sum(game.sizes),
    subproblem="QP",
    own_options=("tau", "mu"),
    climbs=True,
)
