"""Improve the leader's choice by SciPy's SLSQP, with the followers solved again at each step.

The gradients come from the followers' sensitivities, and so does each solve's start. They jump at a
kink, so this may end only near one.
"""

from warnings import catch_warnings, simplefilter

import numpy as np

from ...markets.nonlinear.problem import Evaluation
from ...runtime.arrays import Array, Mask
from ...runtime.libraries import optimize
from .responses import Responder

# SLSQP is dense, and each variable takes a solve for its sensitivities.
_MOST_VARIABLES = 200
# The followers are solved up to this many times, and twice more for each variable.
_MOST_SOLVES = 12
# The scaled cost of a choice that has no equilibrium.
_NO_EQUILIBRIUM = 1e3
_ROUNDING = 1e-14


class _Spent(Exception):
    """SLSQP has no limit of its own on the evaluations."""


class Descent:
    """It works in `steps` of each variable, such as the gaps of the scan."""

    def __init__(self, responses: Responder, start: Evaluation, steps: Array) -> None:
        problem = responses.problem
        is_moved = ~problem.is_whole & (steps > 0)
        self._responses = responses
        self._problem = problem
        self._places = problem.leading[is_moved]
        self._steps = steps[is_moved]
        self._start = start
        self._best = start
        self._last = start
        self._moves = np.zeros(len(self._places))
        self._solves_left = _MOST_SOLVES + 2 * len(self._places)

    def best(self) -> Evaluation:
        """The best outcome that was met, which may be the start."""
        if not 0 < len(self._places) <= _MOST_VARIABLES:
            return self._start
        market = self._problem.market.linear
        origin = self._start.point[self._places]
        self._note(np.zeros(len(origin)), self._start)
        self._scale = float(np.abs(self._cost_slopes).max())
        if not self._scale:
            return self._start
        limits = np.array([market.lower, market.upper])[:, self._places]
        is_equation = np.isinf(market.lower[self._problem.checks])
        kinds = ("eq", is_equation), ("ineq", ~is_equation)
        try:
            with catch_warnings():
                simplefilter("ignore")  # SLSQP warns of each step that it has to clip.
                found = optimize.minimize(
                    self._cost,
                    np.zeros(len(origin)),
                    jac=True,
                    method="SLSQP",
                    bounds=optimize.Bounds(*(limits - origin) / self._steps),
                    constraints=[
                        self._constraint(kind, rows) for kind, rows in kinds if rows.any()
                    ],
                    tol=_ROUNDING,
                )
            self._visit(found.x)
        except _Spent:
            pass
        # The last point may break a curved constraint by a little.
        if self._last is not self._best and (
            near := self._responses.near(self._last.point, is_close=True)
        ):
            self._offer(near)
        return self._best

    def _visit(self, moves: Array) -> bool:
        """Whether the followers have an equilibrium there. If so, it is now the last."""
        if np.array_equal(moves, self._moves):
            return True
        self._solves_left -= 1
        if self._solves_left < 0:
            raise _Spent
        market = self._problem.market.linear
        point = self._last.point + (moves - self._moves) @ self._rates
        point[self._places] = self._start.point[self._places] + moves * self._steps
        here = self._responses.to(np.clip(point, market.lower, market.upper))
        if here:
            self._note(moves.copy(), here)
            if not len(self._problem.checks) or self._responses.is_outcome(here):
                self._offer(here)
        return here is not None

    def _offer(self, outcome: Evaluation) -> None:
        """Near the optimum the costs tie within rounding, and a later point is the nearer."""
        best = self._problem.cost_at(self._best)
        if self._problem.cost_at(outcome) <= best + _ROUNDING * abs(best):
            self._best = outcome

    def _note(self, moves: Array, here: Evaluation) -> None:
        problem = self._problem
        self._moves = moves
        self._last = here
        self._rates = self._steps[:, None] * list(self._responses.rates(here, self._places))
        self._cost_slopes = self._rates @ problem.gradient_at(here)
        if len(problem.checks):
            self._check_slopes = problem.market.jacobian_at(here)[problem.checks] @ self._rates.T

    def _cost(self, moves: Array) -> tuple[float, Array]:
        if not self._visit(moves):
            return _NO_EQUILIBRIUM, np.zeros(len(moves))
        rise = self._problem.cost_at(self._last) - self._problem.cost_at(self._start)
        return rise / self._scale, self._cost_slopes / self._scale

    def _constraint(self, kind: str, rows: Mask) -> dict[str, object]:
        """Where there is no equilibrium, the last one stands in."""

        def slacks(moves: Array) -> Array:
            self._visit(moves)
            return self._last.values[self._problem.checks[rows]]

        def slopes(moves: Array) -> Array:
            self._visit(moves)
            return np.asarray(self._check_slopes[rows])

        return {"type": kind, "fun": slacks, "jac": slopes}
