"""Compiled LPs, QPs and MILPs on CPLEX's Python module."""

from collections.abc import Mapping
from functools import reduce
from itertools import pairwise
from time import perf_counter
from typing import Any

import numpy as np

from ..runtime.libraries import cplex
from .base import Ending, Form, Outcome, Program, Vectors, over_size_limit, refused_option
from .compiled import CompiledModel
from .library import Entries, HeldVector, LibraryBackend, as_number_if_text
from .turns import turn_in_solver

# By the names of CPLEX's status codes. Any other is an error.
_STATUSES: dict[Ending, tuple[str, ...]] = {
    "optimal": ("optimal", "MIP_optimal", "optimal_tolerance"),
    "infeasible": (
        "infeasible",
        "infeasible_or_unbounded",
        "MIP_infeasible",
        "MIP_infeasible_or_unbounded",
    ),
    "unbounded": ("unbounded", "MIP_unbounded"),
    "maxTimeLimit": (
        "abort_time_limit",
        "abort_dettime_limit",
        "MIP_time_limit_feasible",
        "MIP_time_limit_infeasible",
        "MIP_dettime_limit_feasible",
        "MIP_dettime_limit_infeasible",
    ),
    # CPLEX catches Ctrl-C itself.
    "userInterrupt": ("abort_user", "MIP_abort_feasible", "MIP_abort_infeasible"),
}
_ENDINGS = {status: ending for ending, statuses in _STATUSES.items() for status in statuses}
# Pyomo's short spelling of an option.
_ALIASES = {"mipgap": "mip_tolerances_mipgap"}


class CplexBackend(LibraryBackend):
    module = "cplex"

    def program(self, compiled: CompiledModel, form: Form) -> Program:
        return CplexProgram(self.name, compiled, form, self.options_for(form))


class CplexProgram:
    """CPLEX keeps the basis from one solve to the next. A MILP starts from the hint."""

    def __init__(
        self, name: str, compiled: CompiledModel, form: Form, options: Mapping[str, Any]
    ) -> None:
        self._name = name
        self._compiled = compiled
        self._costs = HeldVector(range(compiled.width))
        self._right_sides = HeldVector(range(compiled.height))
        self._is_qp = form == "QP"
        self._has_integers = bool(compiled.integer.any())
        self._model = model = cplex.Cplex()
        model.set_log_stream(None)
        model.set_results_stream(None)
        model.set_warning_stream(None)
        model.set_error_stream(None)  # An error is raised as well.
        for option, setting in options.items():
            _set_option(model, option, setting)
        self._users_time_limit = model.parameters.timelimit.get()

        # Any list of types would make it a MILP.
        types = "".join(np.where(compiled.integer, "I", "C")) if self._has_integers else ""
        model.variables.add(lb=compiled.lower.tolist(), ub=compiled.upper.tolist(), types=types)
        senses = "".join(np.where(compiled.is_equation, "E", "L"))
        model.linear_constraints.add(_as_rows(compiled.sparse_matrix()), senses)
        model.objective.set_offset(compiled.offset)
        if self._is_qp:
            model.objective.set_quadratic(_as_rows(compiled.sparse_hessian()))

    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        model = self._model
        deadline = perf_counter() + seconds
        cost, _, upper = self._compiled.at(parameters)
        push_to_cplex(model, self._costs.changed_to(cost), self._right_sides.changed_to(upper))
        if hint is not None and self._has_integers:
            start = [list(range(self._compiled.width)), self._compiled.pack(hint).tolist()]
            model.MIP_starts.delete()
            model.MIP_starts.add(start, model.MIP_starts.effort_level.auto)
        try:
            with turn_in_solver():
                seconds_left = max(deadline - perf_counter(), 0.0)
                model.parameters.timelimit.set(min(seconds_left, self._users_time_limit))
                model.solve()
        except cplex.exceptions.CplexSolverError as error:
            if error.args[-1] == cplex.exceptions.error_codes.CPXERR_RESTRICTED_VERSION:
                raise over_size_limit(self._name, str(error)) from None
            return Outcome("error", f"CPLEX: {str(error).strip().rstrip('.')}")
        method = model.parameters.qpmethod
        if self._is_qp and method.get() == method.values.auto:
            # The barrier method suits a single QP, but leaves no basis for the next one.
            method.set(method.values.primal)
        return self._outcome()

    def _outcome(self) -> Outcome:
        solution = self._model.solution
        ending = _ENDINGS.get(solution.status[solution.get_status()], "error")
        reason = f"CPLEX: {solution.get_status_string()}"
        values: Vectors = {}
        if ending == "optimal" or solution.is_primal_feasible():
            values = self._compiled.unpack(np.array(solution.get_values()))
        bound = None
        if values and self._has_integers:
            bound = self._compiled.sign * solution.MIP.get_best_objective()
        return Outcome(ending, reason, values, bound)


def push_to_cplex(model: Any, costs: Entries, right_sides: Entries) -> None:
    model.objective.set_linear(list(zip(*costs, strict=True)))
    model.linear_constraints.set_rhs(list(zip(*right_sides, strict=True)))


def _as_rows(matrix: Any) -> list[list[Any]]:
    """Each row of a CSR matrix, as a list of columns and a list of entries."""
    columns = matrix.indices.tolist()
    entries = matrix.data.tolist()
    spans = pairwise(matrix.indptr.tolist())
    return [[columns[first:end], entries[first:end]] for first, end in spans]


def _set_option(model: Any, name: str, setting: Any) -> None:
    """The name is the parameter's path, joined by underscores: ``mip_tolerances_mipgap``."""
    try:
        parameter = reduce(getattr, _ALIASES.get(name, name).split("_"), model.parameters)
        parameter.set(setting if parameter.type() is str else as_number_if_text(setting))
    except (cplex.exceptions.CplexError, AttributeError, TypeError, OverflowError):
        raise refused_option("CPLEX", name, setting) from None
