"""From a rough point to an outcome: the followers' response to a choice, or the nearest outcome."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

import numpy as np

from ...backends.linear_program import LinearProgram
from ...exact.integer_programs import Unproven
from ...markets.nonlinear.problem import Evaluation
from ...markets.nonlinear.search.domain import within_domain
from ...markets.nonlinear.search.newton import least_squares_iterates, newton_iterates
from ...markets.nonlinear.search.polish import NewtonIterate, polish
from ...markets.nonlinear.search.system import MovingSystem
from ...markets.search.factoring import SingularError
from ...runtime.arrays import Array, Indices
from ...runtime.clock import tick
from ..problem import LeaderProblem

# The conditions count as met below this scaled error. Only a final point is certified.
_MET = 1e-10
# Many choices have no equilibrium, so each gets few steps. A large market needs more.
_MOST_STEPS = 30
_MOST_STEPS_IF_LARGE = 100


class Responder:
    """Solves the conditions, either with the leader's variables held, or `jointly` with them."""

    def __init__(self, problem: LeaderProblem, start: Array) -> None:
        self.problem = problem
        self._followers = MovingSystem(
            problem.market, start, np.append(problem.leading, problem.checks)
        )
        self._joint = MovingSystem(
            problem.market, start, problem.leading[problem.is_whole], problem.leading
        )
        self.is_large = self._followers.is_large
        self._most_steps = _MOST_STEPS_IF_LARGE if self.is_large else _MOST_STEPS

    def jointly(self, point: Array) -> MovingSystem:
        """The system of all but the leader's integers, which are as at this point."""
        return self._joint.resting_at(point)

    def to(self, point: Array) -> Evaluation | None:
        """The followers' equilibrium, from their values here. It ignores the leader's checks."""
        start = self.problem.market.at(point) or within_domain(self.problem.given(point), point)
        if start is None:
            return None
        system = self._followers.resting_at(start.point)
        if not system.size:
            return start
        if response := self._first_met(polish(system, start)):
            return response
        return (
            self._first_met(newton_iterates(system, start))
            if _may_be_feasible(system, start)
            else None
        )

    def is_outcome(self, here: Evaluation) -> bool:
        system = self.jointly(here.point)
        return system.residual(here, system.scales_at(here, system.slopes_at(here))) <= _MET

    def near(self, point: Array, is_close: bool = False) -> Evaluation | None:
        """An outcome, by the least moves of all. If it `is_close`, few steps are tried."""
        start = within_domain(self.problem.market, point)
        if start is None:
            return None
        system = self.jointly(start.point)
        further = () if is_close else least_squares_iterates(system, start)
        return self._first_met(chain(polish(system, start), further))

    def _first_met(self, iterates: Iterable[NewtonIterate]) -> Evaluation | None:
        for iterate in islice(iterates, self._most_steps):
            tick()
            if iterate.is_candidate and iterate.residual <= _MET:
                return iterate.here
        return None

    def rates(self, here: Evaluation, places: Indices) -> Iterator[Array]:
        """How the whole z moves with each of these leading places. Kinks are passed over."""
        system = self._followers
        market = self.problem.market
        slopes = system.slopes_at(here)
        scales = system.scales_at(here, slopes)
        below, above = system.distances(here, scales)
        is_basic = (below > 0) & (above > 0)
        terms = np.where(is_basic[system.rows], system.scaled(slopes, scales), 0.0)
        size = system.size
        pushes = market.jacobian_at(here)[system.moving][:, places].toarray().T
        solve = None
        with suppress(SingularError):
            solve = (
                system.square_solver(terms, np.where(is_basic[:size], _MET, 1.0)) if size else None
            )
        for place, push in zip(places, pushes, strict=True):
            rates = np.zeros(len(here.point))
            rates[place] = 1.0
            if solve:
                rates[system.moving] = scales.units * solve(
                    -push * (is_basic * scales.weights)[:size]
                )
            yield rates


def _may_be_feasible(system: MovingSystem, here: Evaluation) -> bool:
    """One LP on the constraints' tangents spares Newton's method many steps in vain."""
    is_constraint = system.problem.linear.is_multiplier[system.places]
    slopes = system.slopes_at(here)
    scales = system.scales_at(here, slopes)
    rows = system.as_sparse(system.scaled(slopes, scales))[is_constraint]
    least = -(here.values[system.places] * scales.weights)[is_constraint]
    most = np.where(np.isinf(system.soft_lower[is_constraint]), least, np.inf)
    box = (np.array([system.lower, system.upper]) - system.x_of(here)) / scales.units
    try:
        LinearProgram(rows, np.array([least, most]), box).minimizer(np.zeros(system.size))
    except Unproven:
        return False
    return True
