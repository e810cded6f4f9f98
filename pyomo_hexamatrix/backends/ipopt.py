"""Compiled LPs and QPs on cyipopt. Pyomo's own interface to it would need the ASL library."""

from collections.abc import Mapping
from threading import Lock
from time import perf_counter
from typing import Any

import numpy as np

from ..runtime.arrays import Array
from .base import Ending, Form, Outcome, Program, Vectors, refused_option
from .compiled import CompiledModel
from .library import LibraryBackend

_DEFAULTS = {
    "print_level": 0,
    "sb": "yes",  # Suppress the banner.
    "tol": 1e-9,
    "mu_strategy": "adaptive",
    # Ipopt widens every bound by this share, so a probability can be this far below 0.
    "bound_relax_factor": 1e-10,
    # The rows are linear and the objective is quadratic.
    "hessian_constant": "yes",
    "jac_c_constant": "yes",
    "jac_d_constant": "yes",
}
# By Ipopt's return codes, from its IpReturnCodes_inc.h.
_ENDINGS: dict[int, Ending] = {
    0: "optimal",
    1: "optimal",  # To an acceptable level.
    2: "infeasible",
    5: "maxTimeLimit",  # Stopped by `_Callbacks.intermediate`.
    -4: "maxTimeLimit",  # The user's max_cpu_time.
    -5: "maxTimeLimit",  # The user's max_wall_time.
}
# Ipopt's linear solver, MUMPS, is not thread-safe.
_LOCK = Lock()


class IpoptBackend(LibraryBackend):
    module = "cyipopt"

    def program(self, compiled: CompiledModel, form: Form) -> Program:
        return IpoptProgram(compiled, self.options_for(form))


class IpoptProgram:
    """An LP or a QP, which Ipopt solves anew each time, from the hint."""

    def __init__(self, compiled: CompiledModel, options: Mapping[str, Any]) -> None:
        self._compiled = compiled
        self._options = {**_DEFAULTS, **options}
        self._callbacks = _Callbacks(compiled)

    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        import cyipopt

        model = self._compiled
        cost, row_lower, row_upper = model.at(parameters)
        self._callbacks.cost = cost
        self._callbacks.deadline = perf_counter() + seconds
        problem = cyipopt.Problem(
            n=model.width,
            m=model.height,
            problem_obj=self._callbacks,
            lb=model.lower,
            ub=model.upper,
            cl=row_lower,
            cu=row_upper,
        )
        for name, setting in self._options.items():
            try:
                problem.add_option(name, setting)
            except (TypeError, OverflowError):
                raise refused_option("Ipopt", name, setting) from None

        start = np.zeros(model.width) if hint is None else model.pack(hint)
        with _LOCK:
            point, info = problem.solve(start)
        ending = _ENDINGS.get(info["status"], "error")
        words = info["status_msg"].decode().rstrip(".")
        if ending == "maxTimeLimit":
            words = "time limit reached"  # cyipopt has no words for -5.
        return Outcome(ending, f"Ipopt: {words}", model.unpack(point))


class _Callbacks:
    """The model's functions and derivatives, under the names by which cyipopt calls them."""

    def __init__(self, compiled: CompiledModel) -> None:
        self.cost = np.zeros(compiled.width)
        self.deadline = np.inf
        self._model = compiled
        self._hessian = compiled.sparse_hessian()
        # Ipopt takes the Hessian's lower triangle.
        cells = self._hessian.tocoo()
        is_lower = cells.row >= cells.col
        self._triangle_places = cells.row[is_lower], cells.col[is_lower]
        self._triangle_entries = cells.data[is_lower]

    def intermediate(self, *progress: Any) -> bool:
        """Whether to go on. Before version 3.14, Ipopt's only limit of its own is on CPU time."""
        return perf_counter() < self.deadline

    def objective(self, point: Array) -> float:
        return float(point @ (self._hessian @ point / 2 + self.cost))

    def gradient(self, point: Array) -> Any:
        return self._hessian @ point + self.cost

    def constraints(self, point: Array) -> Any:
        model = self._model
        return np.bincount(model.rows, model.entries * point[model.columns], model.height)

    def jacobianstructure(self) -> Any:
        return self._model.rows, self._model.columns

    def jacobian(self, point: Array) -> Array:
        return self._model.entries

    def hessianstructure(self) -> Any:
        return self._triangle_places

    def hessian(self, point: Array, multipliers: Array, objective_weight: float) -> Any:
        """The Lagrangian's Hessian, to which linear rows add nothing."""
        return objective_weight * self._triangle_entries
