"""Compiled LPs, QPs and NLPs on cyipopt. Pyomo's own interface to it would need the ASL library."""

from collections.abc import Mapping
from threading import Lock
from time import perf_counter
from typing import Any

import numpy as np

from ..expressions.tape import Differentiator
from ..runtime.arrays import Array
from .base import Ending, Form, Outcome, Program, Vectors, refused_option
from .compiled import CompiledModel, StackedVars
from .compiled_nlp import CompiledNlp
from .library import LibraryBackend
from .turns import noting_ctrl_c

_QUIET = {"print_level": 0, "sb": "yes"}  # The second suppresses the banner.
# For any interface to Ipopt.
NLP_DEFAULTS = {
    "tol": 1e-10,
    # A function may have no value beyond a bound.
    "bound_relax_factor": 0.0,
    # Another start is likelier to succeed than more steps are. Set by hand.
    "max_iter": 300,
}
_QP_DEFAULTS = {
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
    5: "maxTimeLimit",  # Stopped by `_Program.intermediate`.
    -4: "maxTimeLimit",  # The user's max_cpu_time.
    -5: "maxTimeLimit",  # The user's max_wall_time.
}
# Ipopt's linear solver, MUMPS, is not thread-safe.
_LOCK = Lock()


class IpoptBackend(LibraryBackend):
    module = "cyipopt"

    def prepare(self, model: Any, form: Form) -> Program:
        if form == "NLP":
            return IpoptNlp(CompiledNlp(model), self.options_for(form))
        return super().prepare(model, form)

    def program(self, compiled: CompiledModel, form: Form) -> Program:
        return IpoptProgram(compiled, self.options_for(form))


class _Program:
    """Ipopt solves it anew each time, from the hint.

    A subclass has the model's functions and derivatives, under the names that cyipopt calls.
    """

    def __init__(self, variables: StackedVars, options: Mapping[str, Any]) -> None:
        self._variables = variables
        self._options = {**_QUIET, **options}
        self._deadline = np.inf
        self._interruptions: list[BaseException] = []

    def intermediate(self, *progress: Any) -> bool:
        """Whether to go on. Before version 3.14, Ipopt's only limit of its own is on CPU time."""
        return perf_counter() < self._deadline and not self._interruptions

    def _solve(
        self, row_lower: Array, row_upper: Array, seconds: float, hint: Vectors | None
    ) -> Outcome:
        import cyipopt

        model = self._variables
        self._deadline = perf_counter() + seconds
        problem = cyipopt.Problem(
            n=model.width,
            m=len(row_lower),
            problem_obj=self,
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
        with _LOCK, noting_ctrl_c() as self._interruptions:
            point, info = problem.solve(start)
        if self._interruptions:  # cyipopt loses an exception that is raised within `hessian`.
            return Outcome("userInterrupt", "Ipopt: interrupted", model.unpack(point))
        ending = _ENDINGS.get(info["status"], "error")
        words = info["status_msg"].decode().rstrip(".")
        if ending == "maxTimeLimit":
            words = "time limit reached"  # cyipopt has no words for -5.
        return Outcome(ending, f"Ipopt: {words}", model.unpack(point))


class IpoptProgram(_Program):
    """An LP or a QP."""

    def __init__(self, compiled: CompiledModel, options: Mapping[str, Any]) -> None:
        super().__init__(compiled, {**_QP_DEFAULTS, **options})
        self._cost = np.zeros(compiled.width)
        self._model = compiled
        self._hessian = compiled.sparse_hessian()
        # Ipopt takes the Hessian's lower triangle.
        cells = self._hessian.tocoo()
        is_lower = cells.row >= cells.col
        self._triangle_places = cells.row[is_lower], cells.col[is_lower]
        self._triangle_entries = cells.data[is_lower]

    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        self._cost, row_lower, row_upper = self._model.at(parameters)
        return self._solve(row_lower, row_upper, seconds, hint)

    def objective(self, point: Array) -> float:
        return float(point @ (self._hessian @ point / 2 + self._cost))

    def gradient(self, point: Array) -> Any:
        return self._hessian @ point + self._cost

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


class IpoptNlp(_Program):
    """Ipopt shortens a step to where a function has no value."""

    def __init__(self, compiled: CompiledNlp, options: Mapping[str, Any]) -> None:
        super().__init__(compiled, options)
        self._model = compiled
        self._in_objective = compiled.first.rows == 0
        # This also leaves out the derivatives in the multipliers, whose columns come last.
        self._in_triangle = compiled.second.rows >= compiled.second.columns

    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        return self._solve(self._model.row_lower, self._model.row_upper, seconds, hint)

    def _functions(self, point: Array) -> Array:
        return self._model.first.tape.values(point)[self._model.function_slots]

    def objective(self, point: Array) -> float:
        return float(self._functions(point)[0])

    def gradient(self, point: Array) -> Any:
        first = self._model.first
        entries = _derivatives(first, point)[self._in_objective]
        return np.bincount(first.columns[self._in_objective], entries, len(point))

    def constraints(self, point: Array) -> Array:
        return self._functions(point)[1:]

    def jacobianstructure(self) -> Any:
        first = self._model.first
        return first.rows[~self._in_objective] - 1, first.columns[~self._in_objective]

    def jacobian(self, point: Array) -> Array:
        return _derivatives(self._model.first, point)[~self._in_objective]

    def hessianstructure(self) -> Any:
        second = self._model.second
        return second.rows[self._in_triangle], second.columns[self._in_triangle]

    def hessian(self, point: Array, multipliers: Array, objective_weight: float) -> Array:
        extended = np.concatenate([point, [objective_weight], multipliers])
        return _derivatives(self._model.second, extended)[self._in_triangle]


def _derivatives(differentiator: Differentiator, point: Array) -> Array:
    """One that is not finite counts as 0, since Ipopt would pass it on to MUMPS unchecked."""
    entries = differentiator.entries(differentiator.tape.values(point))
    return np.where(np.isfinite(entries), entries, 0.0)
