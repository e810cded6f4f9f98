"""Compiled QPs on DAQP, factored once and warm-started from one solve to the next."""

from collections.abc import Mapping
from functools import partial
from time import perf_counter
from typing import Any, cast

import daqp
import numpy as np

from ..game.errors import BackendError
from ..runtime.arrays import Array
from ..runtime.threads import Call
from .base import Outcome, Vectors
from .compiled import CompiledModel

MOST_VARIABLES = 10_000
_LONG_WIDTH = 800
_INFINITY = 1e30
_EQUALITY = 5
_TIME_LIMIT = -7
_FAILURES = {
    -1: "infeasible",
    -2: "cycling",
    -3: "unbounded",
    -4: "iteration limit reached",
    -5: "the Hessian is not convex to working precision",
    -6: "overdetermined start",
    _TIME_LIMIT: "time limit reached",
}


class DaqpProgram:
    """A convex QP whose cost, and only its cost, depends on Params."""

    def __init__(self, compiled: CompiledModel, options: Mapping[str, Any]) -> None:
        self._compiled = compiled
        self._solver = daqp.Model()
        for name in options.keys() - self._solver.settings.keys():
            raise BackendError(f"DAQP does not take the backend option {name!r}.")
        self._settings = {
            "primal_tol": 1e-9,
            "iter_limit": 100 * compiled.width + 10_000,
            **options,
        }
        self._is_set_up = False

    def _scale(self) -> None:
        compiled = self._compiled
        self._hessian = compiled.dense_hessian()
        # Neither scaling moves the solution, and DAQP's tolerances are absolute.
        self._matrix = compiled.dense_matrix()
        self._stretch = self._column_scales()
        self._matrix *= self._stretch
        self._hessian *= np.outer(self._stretch, self._stretch)
        self._weight = 1 / np.abs(self._hessian).max()
        self._hessian *= self._weight

    def _column_scales(self) -> Any:
        """Measure each unbounded variable in the units of the rows that hold it."""
        sizes = np.abs(self._matrix)
        in_rows = np.where(sizes > 0, sizes.max(axis=1, keepdims=True), 0.0).max(axis=0)
        return np.where(np.isinf(self._compiled.lower), np.maximum(in_rows, 1.0), 1.0)

    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        if self._compiled.width < _LONG_WIDTH:
            return self._solve(parameters, seconds)
        # Nothing stops DAQP while it factors, so a long solve is left to end on its own thread.
        call, deadline = Call(partial(self._solve, parameters, seconds)), perf_counter() + seconds
        while not call.is_over(0.05):
            if perf_counter() > deadline:
                return Outcome("maxTimeLimit", f"DAQP: {_FAILURES[_TIME_LIMIT]}")
        return cast(Outcome, call.result())

    def _solve(self, parameters: Vectors, seconds: float) -> Outcome:
        model, solver = self._compiled, self._solver
        cost, row_lower, row_upper = model.at(parameters)
        if not self._is_set_up:
            self._scale()
        cost *= self._weight * self._stretch
        flag = (
            solver.update(f=cost) if self._is_set_up else self._set_up(cost, row_lower, row_upper)
        )
        if flag >= 0:
            if np.isfinite(seconds):
                solver.settings = {"time_limit": max(seconds, 1e-9)}
            point, _, flag, details = solver.solve()
        if flag < 0:
            reason = f"DAQP: {_FAILURES.get(flag, f'exit flag {flag}')}"
            return Outcome("maxTimeLimit" if flag == _TIME_LIMIT else "error", reason)
        # DAQP meets a bound only to rounding, which would show as strategies barely played.
        at_bound = details["lam"][: model.width] < 0
        point = np.where(at_bound, model.lower, self._stretch * point)
        return Outcome("optimal", "DAQP: optimal", model.unpack(point))

    def _set_up(self, cost: Array, row_lower: Array, row_upper: Array) -> int:
        model = self._compiled
        lower = np.concatenate([model.lower / self._stretch, row_lower]).clip(-_INFINITY)
        upper = np.concatenate([model.upper / self._stretch, row_upper]).clip(None, _INFINITY)
        sense = np.where(lower == upper, _EQUALITY, 0).astype(np.intc)
        self._solver.settings = self._settings
        flag, _ = self._solver.setup(self._hessian, cost, self._matrix, upper, lower, sense)
        self._is_set_up = flag >= 0
        return int(flag)
