"""A market on the backend that the user named.

`markets.models` states two models: the QP that minimizes the complementarity gap, or Problem (P),
and a big-M MILP. A monotone market goes to the backend as the QP, which is then convex. Any other
goes as the MILP; or, if the backend takes none, as the QP for a local search. A QP that gives no
equilibrium is followed by the MILP. Polishing then only corrects the last digits.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...backends.base import Form, Outcome
from ...driver.run import Run, Stop
from ...runtime.arrays import Array
from ...runtime.libraries import sparse
from ..models import market_milp, market_problem
from ..problem import Market
from .active_set import polish_near
from .monotonicity import as_monotone, hessian_of
from .scaling import Iterate, ScaledMarket

# The MILP needs a box. These half-widths, in scaled units, are tried in turn. A limit beyond the
# box would only strain the backend's tolerances, and is left out. The QP has no box, and leaves out
# the limits beyond the widest.
_HALF_WIDTHS = (1e2, 1e4, 1e6)
# Redundant rows leave the QP no interior, unless this is added to M's diagonal.
_REGULARIZATION = 1e-7


class ByBackend:
    """`kept` holds the last compiled QP, which serves again while only the offset changes."""

    def __init__(self, run: Run, problem: ScaledMarket, kept: dict[Any, Any]) -> None:
        self._run = run
        self._problem = problem
        self._kept = kept
        # How the last solve ended, in the backend's words.
        self.last_reason = ""

    def iterates(self) -> Iterator[Iterate]:
        forms = self._run.backend.forms
        monotone = as_monotone(self._problem) if "QP" in forms else None
        if monotone or "MILP" not in forms:
            yield from self._by_qp(monotone or self._problem)
        if "MILP" in forms:
            for half_width in _HALF_WIDTHS:
                yield from self._by_milp(half_width)

    def _by_qp(self, problem: ScaledMarket) -> Iterator[Iterate]:
        qp_key = self._run.backend.compiles, _all_but_the_offset(problem.market)
        if self._kept.get("qp_key") != qp_key:
            lower, upper = _limits_within(problem, _HALF_WIDTHS[-1])
            matrix = problem.matrix + _REGULARIZATION * sparse.eye_array(problem.size)
            model = market_problem(matrix.tocsr(), hessian_of(matrix), lower, upper)
            self._kept.update(qp_key=qp_key, qp=(self._run.backend.compile(model), problem))
        # The scaling depends on the offset, so convert this offset to the kept QP's scaling.
        compiled, as_built = self._kept["qp"]
        offset = problem.offset / problem.weights * as_built.weights
        return self._solve(compiled, "QP", offset, as_built.units)

    def _by_milp(self, half_width: float) -> Iterator[Iterate]:
        problem = self._problem
        centre = problem.nearest_to_zero
        box = np.array([problem.clipped(centre - half_width), problem.clipped(centre + half_width)])
        # The big-M of each multiplier is the largest |F[j]| within the box.
        big_m = abs(problem.matrix) @ np.abs(box).max(axis=0) + np.abs(problem.offset)
        model = market_milp(problem.matrix, *_limits_within(problem, half_width), box, big_m)
        return self._solve(self._run.backend.compile(model), "MILP", problem.offset, problem.units)

    def _solve(self, compiled: Any, form: Form, offset: Array, units: Array) -> Iterator[Iterate]:
        """`units` are those of the compiled model's variables."""
        run = self._run
        problem = self._problem
        program = run.backend.program(compiled, form)
        outcome: Outcome = program.solve({"offset": offset}, run.seconds_left)
        self.last_reason = outcome.reason
        if outcome.ending in ("maxTimeLimit", "userInterrupt"):
            raise Stop(outcome.ending)
        if outcome.values:
            point = problem.clipped(outcome.values["z"] * units / problem.units)
            yield Iterate(point)
            yield from polish_near(problem, point)


def _all_but_the_offset(market: Market) -> list[bytes]:
    matrix = market.conditions.floats[:, :-1]
    parts = matrix.data, matrix.indices, matrix.indptr, market.lower, market.upper
    return [part.tobytes() for part in parts]


def _limits_within(problem: ScaledMarket, half_width: float) -> tuple[Array, Array]:
    centre = problem.nearest_to_zero
    return (
        np.where(problem.lower < centre - half_width, -np.inf, problem.lower),
        np.where(problem.upper > centre + half_width, np.inf, problem.upper),
    )
