"""Hand a model to any Pyomo solver, and read its many ways of ending as one `Outcome`."""

import logging
import re
from collections.abc import Mapping
from subprocess import TimeoutExpired
from time import perf_counter
from typing import Any

import numpy as np
from pyomo import core as pyo
from pyomo.common.log import LoggingIntercept

from .base import (
    Backend,
    Defaults,
    Ending,
    Form,
    Outcome,
    Program,
    Vectors,
    components,
    over_size_limit,
    unsupported_form,
    values_of,
)
from .highs_solver import seconds_on_clock, stop_worker_threads
from .pyomo_interfaces import Reply, call_solver, family_of, native_time_limit
from .pyomo_persistent import PersistentCopy, is_legacy_persistent, keeps_a_copy
from .turns import noting_ctrl_c, turn_in_solver

# By the termination conditions of all three generations of interface. Any other is an error.
_ENDINGS: dict[str, Ending] = {
    "optimal": "optimal",
    "globallyOptimal": "optimal",
    "locallyOptimal": "optimal",  # A QP is convex, and an NLP asks for no more.
    "convergenceCriteriaSatisfied": "optimal",
    "infeasible": "infeasible",
    "provenInfeasible": "infeasible",
    "infeasibleOrUnbounded": "infeasible",
    "unbounded": "unbounded",
    "maxTimeLimit": "maxTimeLimit",
    "userInterrupt": "userInterrupt",
    "interrupted": "userInterrupt",
}
# How GLPK and CBC report a MILP that was stopped at its time limit.
_STOPPED_EARLY = ("feasible", "intermediateNonInteger")
# Gurobi and CPLEX catch Ctrl-C themselves, and say so only in words.
_INTERRUPTED = re.compile(r"interrupt|by the user|abort", re.IGNORECASE)
# GLPK may end with the condition "other", and say only in its log that the model is infeasible.
_GLPK_INFEASIBLE = re.compile(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION")
# Words in a solver's error which show that a free licence is too small, or that it takes no QP.
_SIZE_LIMIT_SIGNS = ("size-limited", "size limit", "community edition", "promotional version")
_NO_QP_SIGNS = ("quadratic", "nonlinear", "degree", "non-linear")


class PyomoBackend(Backend):
    """A Pyomo solver: a fresh one for each model, unless the user gave a `solver` object."""

    def __init__(
        self,
        name: str,
        forms: tuple[Form, ...],
        defaults: Defaults,
        options: Mapping[str, Any],
        solver: Any = None,
    ) -> None:
        super().__init__(name, forms, defaults, options)
        self._users_solver = solver

    @property
    def route(self) -> str:
        if self._users_solver is None:
            return "through Pyomo's interface"
        return "through the Pyomo solver object that was given"

    def is_installed(self) -> bool:
        # Pyomo logs a warning for a solver that it cannot find. Our own error says more.
        with turn_in_solver(), LoggingIntercept(module="pyomo", level=logging.ERROR):
            solver = self._solver()
            if hasattr(solver, "options"):  # The legacy interface raises, unless it is told not to.
                return bool(solver.available(exception_flag=False))
            return bool(solver.available())

    def program(self, model: Any, form: Form) -> Program:
        solver = self._solver()
        # `backend_options` outrank the solver object's own options, and those outrank our defaults.
        already_set = getattr(solver, "options", {})
        defaults = self.defaults.get(form, {})
        options = {name: defaults[name] for name in defaults if name not in already_set}
        return PyomoProgram(model, form, solver, self.name, options | self.options)

    def _solver(self) -> Any:
        if self._users_solver is not None:
            return self._users_solver
        with turn_in_solver():
            return solver_factory()(self.name)


def solver_factory() -> Any:
    # This loads all of Pyomo's plugins, which is slow, and which the other backends do without.
    from pyomo.environ import SolverFactory

    return SolverFactory


class PyomoProgram:
    """A model whose Params are set, and which a Pyomo solver then solves."""

    def __init__(
        self, model: Any, form: Form, solver: Any, name: str, options: Mapping[str, Any]
    ) -> None:
        self._model = model
        self._form = form
        self._solver = solver
        self._name = name
        self._options = dict(options)
        self._variables = components(model, pyo.Var)
        self._parameters = components(model, pyo.Param)
        self._users_time_limit = native_time_limit(solver, name, options)
        self._copy = PersistentCopy(solver, name, model) if keeps_a_copy(solver, name) else None

    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        deadline = perf_counter() + seconds
        _assign(self._parameters, parameters)
        warm_start = hint is not None and self._form in ("MILP", "MPEC")
        if hint is not None and self._form in ("MILP", "NLP", "MPEC"):
            _assign(self._variables, hint)

        with turn_in_solver(), noting_ctrl_c() as interruptions:
            try:
                reply = self._call(parameters, deadline, warm_start)
            except (TimeoutError, TimeoutExpired):  # From a translation, or from an executable.
                return Outcome("maxTimeLimit", f"{self._name}: stopped at the time limit")
            except Exception as error:  # Each solver has its own classes of error.
                if interruptions:
                    return Outcome("userInterrupt", f"{self._name}: interrupted")
                self._raise_if_unsuitable(str(error), type(error).__name__)
                return Outcome("error", f"{self._name}: {type(error).__name__}: {error}")

        ending = "userInterrupt" if interruptions else self._ending(reply, seconds)
        if ending == "error":
            self._raise_if_unsuitable(reply.words)
        values = values_of(self._model) if reply.has_point else {}
        return Outcome(ending, f"{self._name}: {reply.words}", values, reply.bound)

    def _call(self, parameters: Vectors, deadline: float, warm_start: bool) -> Reply:
        if self._copy is not None:
            with self._copy.in_solver(parameters, deadline):
                return self._call_by(deadline, warm_start)
        if is_legacy_persistent(self._solver):  # It would solve with the Params' old values.
            self._solver.set_instance(self._model)
        return self._call_by(deadline, warm_start)

    def _call_by(self, deadline: float, warm_start: bool) -> Reply:
        seconds = min(max(deadline - perf_counter(), 0.0), self._users_time_limit)
        if self._copy is not None and family_of(self._name) == "highs":
            # The user may have set `threads` in any of several places, so always make way for it.
            stop_worker_threads()
            seconds += seconds_on_clock(self._solver._solver_model, self._form == "MILP")
        return call_solver(
            self._solver, self._name, self._model, self._options, seconds, warm_start
        )

    def _ending(self, reply: Reply, seconds: float) -> Ending:
        has_limit = np.isfinite(min(seconds, self._users_time_limit))
        if reply.condition in _STOPPED_EARLY and has_limit:
            return "maxTimeLimit"
        log = getattr(self._solver, "_log", None) or ""
        if reply.condition == "other" and _GLPK_INFEASIBLE.search(log):
            return "infeasible"
        ending = _ENDINGS.get(reply.condition, "error")
        if ending == "error" and _INTERRUPTED.search(reply.words):
            return "userInterrupt"
        if ending == "optimal" and not reply.has_point:
            return "error"
        return ending

    def _raise_if_unsuitable(self, message: str, error_class: str = "") -> None:
        """Raise for the failures that a user mends by choosing another backend."""
        said = f"{message} {error_class}".lower()
        if any(sign in said for sign in _SIZE_LIMIT_SIGNS):
            raise over_size_limit(self._name, message)
        if self._form in ("QP", "NLP") and any(sign in said for sign in _NO_QP_SIGNS):
            raise unsupported_form(self._name, self._form)


def _assign(members_by_name: Mapping[str, list[Any]], vectors: Vectors) -> None:
    """Set the values of Params, or of Vars."""
    for name, members in members_by_name.items():
        for member, number in zip(members, vectors[name].tolist(), strict=True):
            if member.is_variable_type():
                # A hint may miss a bound by rounding, of which Pyomo would warn.
                member.set_value(number, skip_validation=True)
            else:
                member.set_value(number)
