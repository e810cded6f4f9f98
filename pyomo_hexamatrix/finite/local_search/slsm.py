"""SLSM, the special local search method of the paper's section 3, which is also known as DCA.

With Φ = h - g for convex h and g:

    start at a point σ⁰ of D                                        (4)
    for s = 0, 1, ...:
        σˢ⁺¹ minimizes Ψ_s(σ) = g(σ) - ∇h(σˢ) · σ over D            (PL(σˢ))
    until Ψ_s(σˢ) - Ψ_s(σˢ⁺¹) <= τ / 2

`models.linearized` states h, g and the QP. As h is a quadratic form, a move d = σˢ⁺¹ - σˢ has

    Ψ_s(σˢ) - Ψ_s(σˢ⁺¹) = Φ(σˢ⁺¹) - Φ(σˢ) - h(d),       h(d) = ½ d · (∇h(σˢ⁺¹) - ∇h(σˢ)).

So Φ rises by at least as much as Ψ falls, and the stopping rule needs no value of g.

Unlike YZγ, SLSM takes other steps if the payoffs are scaled or shifted, since h adds probabilities
to payoffs. A game whose payoffs are like the paper's is solved as it is, and any other is rescaled.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ...backends.base import Program
from ...backends.catalog import choose_backend
from ...driver.options import Options
from ...driver.run import Step, solved
from ...game.polymatrix import PolymatrixGame, scale_of, store_of
from ...game.profiles import Profile, best_payoffs, phi, profile_from
from ...runtime.arrays import Array
from ..models.linearized import gradient_of_h, linearized_qp
from ..models.problem import add_side_constraints
from ..scaling import ScaledGame
from ..task import Method, Point, Task
from .multistart import best_of_starts
from .shared import PAPER_TAU, accuracy, check_gain, check_size, feasible_start, payoff_range

# μ for a game of these sizes, as in Tables 2 and 4 of the paper.
MU_RULES: dict[str, Callable[[tuple[int, ...]], float]] = {
    "table2": lambda sizes: 10 * sum(sizes),
    "table4": lambda sizes: max(sizes) * sum(sizes),
}
# A rescaled game gets the payoff range of the paper's smallest games: two blocks in (-10, 10).
_PAPER_RANGE = 40.0
# A game is rescaled if its payoff range is outside these.
_LEAST_RANGE = 1e-2
_MOST_RANGE = 1e4
# It is also rescaled if its widest range exceeds both `_PAPER_RANGE` and this many times the
# narrowest range that is not 0.
_MOST_RATIO_OF_RANGES = 10
# It is also rescaled if the size of a payoff exceeds this many times the widest range.
_MOST_RATIO_OF_PAYOFF_TO_RANGE = 10
# The paper's limits on iterations, for each strategy: without regularization, and with it.
_ITERATIONS_PER_STRATEGY = 100
_REGULARIZED_ITERATIONS_PER_STRATEGY = 10


class _Slsm:
    """The method on one game. Its QP is built once, and serves every start.

    `_game`, `_selection`, `_tau` and all points are in working units: the user's own, or those of
    the scaled game if `_is_rescaled`.
    """

    def __init__(self, task: Task) -> None:
        store = task.store
        check_size("hexa_slsm", terms=len(store.data) + int(store.sizes @ store.sizes))
        task.backend.check_width("QP", len(store.own) + len(store.sizes))
        self._task = task
        self._mu = _mu(task.game, task.options)
        # The LP for a feasible start uses this copy in any case.
        self._scaled = ScaledGame.alike(task.game, task.selection, _PAPER_RANGE)
        self._is_rescaled = not _is_well_scaled(task.game)
        if self._is_rescaled:
            self._game = self._scaled.game
            self._selection = self._scaled.selection
            self._unit = float(self._scaled.units[0])
            self._payoff_range = _PAPER_RANGE
            # The default τ is in working units already. The user's τ must be converted.
            self._tau = PAPER_TAU if task.options.tau is None else accuracy(task) / self._unit
        else:
            self._game = task.game
            self._selection = task.selection
            self._unit = 1.0
            self._payoff_range = payoff_range(task.game)
            self._tau = accuracy(task)

    @cached_property
    def _qp(self) -> Program:
        """The QP. It is built on first use, so a run that times out here returns the start."""

        def build() -> Any:
            model = linearized_qp(self._game, self._mu)
            add_side_constraints(model, self._selection)
            return model

        return self._task.program(("slsm", self._mu), build, "QP")

    def search_from(self, start: Array) -> Iterator[Step]:
        """Yield the start, and then the point after each QP."""
        profile, values = self._feasible_start(start)
        point = self._point(profile, values)
        yield Step(self._in_users_units(point), subproblems=0, iterations=0)

        gradient = gradient_of_h(self._game, profile, values, self._mu)
        for solves in range(1, self._task.limit + 1):
            name = f"QP {solves}"
            profile, values = self._solve_qp(point, gradient, name)
            new_point = self._point(profile, values)
            new_gradient = gradient_of_h(self._game, profile, values, self._mu)
            gain = new_point.phi - point.phi
            check_gain(gain, max(self._payoff_range, 1.0), name)

            move = np.concatenate([new_point.mixes - point.mixes, new_point.values - point.values])
            fall_of_psi = gain - move @ (new_gradient - gradient) / 2
            # A loss, within the backend's tolerance, is not taken. It meets the stopping rule.
            if gain >= 0:
                point = new_point
                gradient = new_gradient
            yield Step(
                self._in_users_units(point),
                subproblems=solves,
                iterations=solves,
                is_last=bool(fall_of_psi <= self._tau / 2),
            )

    def _feasible_start(self, start: Array) -> tuple[Profile, Array]:
        backend = self._task.backend
        if backend.name == "default":  # Its options are DAQP's, and the start's LP goes to HiGHS.
            backend = choose_backend(None, {})
        profile, values = feasible_start(self._task, start, self._scaled, backend)
        if not self._is_rescaled:
            values = self._scaled.original_values(values)
        return profile, values

    def _solve_qp(self, point: Point, gradient: Array, name: str) -> tuple[Profile, Array]:
        """The solution of (PL(σ)) for the point σ, at which h has this gradient."""
        strategy_count = len(point.mixes)
        parameters = {"cost": -gradient[:strategy_count], "value_cost": -gradient[strategy_count:]}
        hint = {"x": point.mixes, "v": point.values}
        answer = solved(self._qp.solve(parameters, self._task.seconds_left, hint), name)
        # The backend meets the constraints only to its tolerance. Make it a point of D.
        profile = profile_from(self._game, answer["x"])
        values = np.maximum(answer["v"], best_payoffs(self._game, profile))
        return profile, values

    def _point(self, profile: Profile, values: Array) -> Point:
        return Point(np.concatenate(profile), values, phi(self._game, profile, values))

    def _in_users_units(self, point: Point) -> Point:
        if not self._is_rescaled:
            return point
        users_values = self._scaled.original_values(point.values)
        return Point(point.mixes, users_values, self._unit * point.phi)


def _is_well_scaled(game: PolymatrixGame) -> bool:
    """Whether the payoffs are of moderate range, alike for all players, and not far from 0."""
    ranges = scale_of(game).ranges
    widest = ranges.max()
    narrowest = ranges[ranges > 0].min(initial=np.inf)
    is_moderate = _LEAST_RANGE <= widest <= _MOST_RANGE
    is_alike = widest <= max(_MOST_RATIO_OF_RANGES * narrowest, _PAPER_RANGE)
    is_near_zero = store_of(game).largest <= _MOST_RATIO_OF_PAYOFF_TO_RANGE * widest
    return bool(is_moderate and is_alike and is_near_zero)


def _mu(game: PolymatrixGame, options: Options) -> float:
    """The μ of (12): the user's number, or that of one of the paper's tables."""
    return MU_RULES[options.mu](game.sizes) if isinstance(options.mu, str) else options.mu


def _steps(task: Task) -> Iterator[Step]:
    return best_of_starts(task, _Slsm(task).search_from)


def _default_limit(game: PolymatrixGame, options: Options) -> int:
    if _mu(game, options):
        return _REGULARIZED_ITERATIONS_PER_STRATEGY * sum(game.sizes)
    return _ITERATIONS_PER_STRATEGY * sum(game.sizes)


SLSM = Method(
    "slsm",
    "A critical point of Problem (P), by the special local search method",
    _steps,
    _default_limit,
    subproblem="QP",
    own_options=("tau", "mu", "starts"),
    climbs=True,
)
