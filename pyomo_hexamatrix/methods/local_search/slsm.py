"""SLSM: linearize the convex part h of Φ = h - g, and solve the QP that is left."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ...backends.base import Program
from ...backends.catalog import choose_backend
from ...game.polymatrix import PolymatrixGame, scale_of, store_of
from ...game.profiles import best_payoffs, phi, profile_from
from ...models.linearized import gradient_of_h, linearized_qp
from ...models.problem import add_side_constraints
from ...runtime.arrays import Array
from ..base import Method, Point, Step, Task, solved
from ..options import MU_RULES, Options
from ..scaling import ScaledGame
from .multistart import best_of_starts
from .shared import PAPER_TAU, accuracy, check_gain, check_size, feasible_start

# The split depends on the payoffs' scale and shift. These ranges suit it, and any other game is
# brought to the range of the paper's smallest ones.
_LEAST_SPAN, _USUAL_SPAN, _MOST_SPAN = 1e-2, 40.0, 1e4
_MOST_RATIO = 10


class _Linearization:
    """Solves (PL(σ)) again and again, until its objective Ψ falls by at most τ / 2."""

    def __init__(self, task: Task) -> None:
        check_size(
            task, "hexa_slsm", len(task.store.data) + int(task.store.sizes @ task.store.sizes)
        )
        task.backend.check_width("QP", len(task.store.own) + len(task.game.sizes))
        self._task, self._mu, self._tau = task, _mu(task.game, task.options), accuracy(task)
        self._span = float(scale_of(task.game).ranges.max())
        self._scaled = ScaledGame.alike(task.game, task.selection, _USUAL_SPAN)
        self._game, self._selection, self._unit = task.game, task.selection, 1.0
        self._is_rescaled = not _suits_the_split(task.game)
        if self._is_rescaled:
            self._game, self._selection = self._scaled.game, self._scaled.selection
            self._unit, self._span = float(self._scaled.units[0]), _USUAL_SPAN
            self._tau = PAPER_TAU if task.options.tau is None else self._tau / self._unit

    @cached_property
    def _program(self) -> Program:
        def build() -> Any:
            model = linearized_qp(self._game, self._mu)
            add_side_constraints(model, self._selection)
            return model

        return self._task.program(("slsm", self._mu), build, "QP")

    def _in_user_units(self, point: Point) -> Point:
        if not self._is_rescaled:
            return point
        return Point(
            point.mixes, self._scaled.original_values(point.values), self._unit * point.phi
        )

    def climb(self, start: Array) -> Iterator[Step]:
        task, game, mu = self._task, self._game, self._mu
        # backend_options are the QP solver's, which need not be the one that solves the start's LP.
        profile, values = feasible_start(
            task, start, self._scaled, choose_backend(task.options.backend, {})
        )
        values = values if self._is_rescaled else self._scaled.original_values(values)
        point = Point(np.concatenate(profile), values, phi(game, profile, values))
        yield Step(self._in_user_units(point), 0, 0)
        slope, split_at = gradient_of_h(game, profile, values, mu), len(start)
        for solves in range(1, task.limit + 1):
            parameters = {"cost": -slope[:split_at], "value_cost": -slope[split_at:]}
            here = {"x": point.mixes, "v": point.values}
            answer = solved(
                self._program.solve(parameters, task.seconds_left, here), f"QP {solves}"
            )
            profile = profile_from(game, answer["x"])
            values = np.maximum(answer["v"], best_payoffs(game, profile))
            reached = Point(np.concatenate(profile), values, phi(game, profile, values))
            gain = reached.phi - point.phi
            check_gain(gain, max(self._span, 1.0), f"QP {solves}")
            # As h is a quadratic form, Ψ falls by the gain in Φ less h(move).
            move = np.concatenate([reached.mixes - point.mixes, values - point.values])
            new_slope = gradient_of_h(game, profile, values, mu)
            fall = gain - move @ (new_slope - slope) / 2
            point, slope = reached if gain >= 0 else point, new_slope
            is_last = bool(fall <= self._tau / 2)
            yield Step(self._in_user_units(point), solves, solves, is_last)


def _suits_the_split(game: PolymatrixGame) -> bool:
    ranges = scale_of(game).ranges
    span, narrowest = ranges.max(), ranges[ranges > 0].min(initial=np.inf)
    is_even = span <= max(_MOST_RATIO * narrowest, _USUAL_SPAN)
    return bool(
        _LEAST_SPAN <= span <= _MOST_SPAN
        and is_even
        and store_of(game).largest <= _MOST_RATIO * span
    )


def _mu(game: PolymatrixGame, options: Options) -> float:
    return MU_RULES[options.mu](game.sizes) if isinstance(options.mu, str) else options.mu


SLSM = Method(
    "slsm",
    "A critical point of Problem (P), by the special local search method",
    lambda task: best_of_starts(task, _Linearization(task).climb),
    default_limit=lambda game, options: (10 if _mu(game, options) else 100) * sum(game.sizes),
    subproblem="QP",
    own_options=("tau", "mu", "starts"),
    climbs=True,
)
