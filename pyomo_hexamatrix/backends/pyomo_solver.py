"""Hand a model to any Pyomo solver, of any of Pyomo's three generations of interface."""

import os
import re
import signal
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import ceil
from subprocess import TimeoutExpired
from threading import RLock, current_thread, main_thread
from typing import Any

import numpy as np
from pyomo import core as pyo
from pyomo.core.expr.visitor import identify_mutable_parameters

from ..game.errors import BackendError
from .base import Ending, Kind, Outcome, Vectors, components, objective_of, takes_no

# Pyomo's interfaces redirect the process's output and share temporary files, so that two
# threads in them hang.
LOCK = RLock()
if hasattr(os, "register_at_fork"):  # A child must not inherit it from a thread that it lacks.
    os.register_at_fork(
        before=LOCK.acquire, after_in_parent=LOCK.release, after_in_child=LOCK.release
    )

_ENDINGS: dict[str, Ending] = {
    "optimal": "optimal",
    "globallyOptimal": "optimal",
    "locallyOptimal": "optimal",  # Every continuous subproblem is convex.
    "convergenceCriteriaSatisfied": "optimal",
    "infeasible": "infeasible",
    "provenInfeasible": "infeasible",
    "infeasibleOrUnbounded": "infeasible",
    "unbounded": "unbounded",
    "maxTimeLimit": "maxTimeLimit",
    "userInterrupt": "userInterrupt",
    "interrupted": "userInterrupt",
}
_WITH_POINT = ("optimal", "globallyOptimal", "locallyOptimal", "feasible", "maxTimeLimit")
_TIME_LIMIT_OPTIONS = {"gurobi": "TimeLimit", "cplex": "timelimit", "xpress": "timelimit"}
# Gurobi and CPLEX catch Ctrl-C themselves, and say so only in words.
_INTERRUPTED = re.compile(r"interrupt|by the user|abort", re.IGNORECASE)
_GLPK_INFEASIBLE = re.compile(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION")
_SIZE_LIMIT_SIGNS = ("size-limited", "size limit", "community edition", "promotional version")
_NO_QP_SIGNS = ("quadratic", "nonlinear", "degree", "non-linear")


class PyomoProgram:
    """A model whose Params are set, and which a Pyomo solver then solves."""

    def __init__(
        self, model: Any, kind: Kind, solver: Any, name: str, options: Mapping[str, Any]
    ) -> None:
        self._model, self._kind, self._solver = model, kind, solver
        self._name, self._options = name, dict(options)
        self._variables = components(model, pyo.Var)
        self._parameters = components(model, pyo.Param)
        self._moving_rows = [
            row
            for row in model.component_data_objects(pyo.Constraint, active=True)
            if _is_legacy_persistent(solver) and any(True for _ in _parameters_in(row))
        ]

    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        _assign(self._parameters, parameters)
        start_from_hint = hint is not None and self._kind == "MILP"
        if hint is not None and start_from_hint:
            _assign(self._variables, hint)
        with LOCK, _noting_ctrl_c() as interruptions:
            try:
                condition, reason, loaded, bound = self._call(seconds, start_from_hint)
            except TimeoutExpired:
                return Outcome("maxTimeLimit", f"{self._name}: stopped at the time limit")
            except Exception as error:  # Each solver has its own classes of error.
                if interruptions:
                    return Outcome("userInterrupt", f"{self._name}: interrupted")
                self._explain(str(error), type(error).__name__)
                return Outcome("error", f"{self._name}: {type(error).__name__}: {error}")
        ending = _ENDINGS.get(condition, "error")
        if condition in ("feasible", "intermediateNonInteger") and np.isfinite(seconds):
            ending = "maxTimeLimit"  # How GLPK and CBC report it.
        if interruptions or (ending == "error" and _INTERRUPTED.search(reason)):
            ending = "userInterrupt"
        if condition == "other" and _GLPK_INFEASIBLE.search(
            getattr(self._solver, "_log", None) or ""
        ):
            ending = "infeasible"
        if ending == "optimal" and not loaded:
            ending = "error"
        if ending == "error":
            self._explain(reason)
        values = {
            name: np.array([member.value or 0.0 for member in members], dtype=float)
            for name, members in self._variables.items()
        }
        return Outcome(ending, f"{self._name}: {reason}", values if loaded else {}, bound)

    def _call(self, seconds: float, start_from_hint: bool) -> tuple[str, str, bool, float | None]:
        """The condition's name, the solver's words, whether a point is loaded, and the bound."""
        if hasattr(self._solver, "options"):
            return self._call_legacy(seconds, start_from_hint)
        solver, limit = self._solver, seconds if np.isfinite(seconds) else None
        if hasattr(solver, "CONFIG"):
            results = solver.solve(
                self._model,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                time_limit=solver.config.time_limit if limit is None else limit,
                solver_options={**solver.config.solver_options.value(), **self._options},
            )
            found, bound = results.incumbent_objective is not None, results.objective_bound
        else:
            with _restoring(solver):
                solver.config.load_solution = False
                solver.config.time_limit = solver.config.time_limit if limit is None else limit
                for options in _option_tables(solver):
                    options.update(self._options)
                results = solver.solve(self._model)
            found, bound = results.best_feasible_objective is not None, results.best_objective_bound
        if found:
            results.solution_loader.load_vars()
        condition = results.termination_condition.name
        return condition, condition, found, bound

    def _call_legacy(
        self, seconds: float, start_from_hint: bool
    ) -> tuple[str, str, bool, float | None]:
        solver, model = self._solver, self._model
        keywords: dict[str, Any] = {"load_solutions": False}
        options = dict(self._options)
        native_limit = _TIME_LIMIT_OPTIONS.get(self._name.split("_")[0])
        if np.isfinite(seconds) and native_limit:
            # These legacy interfaces take `timelimit`, and then ignore it.
            options[native_limit] = max(seconds, 1e-3)
        elif np.isfinite(seconds):
            # The solvers that run as executables take whole seconds.
            whole = hasattr(solver, "executable")
            keywords["timelimit"] = ceil(seconds) if whole else max(seconds, 1e-3)
        if start_from_hint and getattr(solver, "warm_start_capable", bool)():
            keywords["warmstart"] = True
        if _is_legacy_persistent(solver):
            self._refresh()
        with _restoring(solver):
            for name, setting in options.items():
                solver.options[name] = setting
            results = solver.solve(model, **keywords)
        condition = str(results.solver.termination_condition)
        loaded = len(results.solution) > 0 and condition in _WITH_POINT
        if loaded:
            results.solver.status = "ok"  # Or Pyomo logs a warning as it loads.
            model.solutions.load_from(results, default_variable_value=0.0)
        problem = results.problem
        bound = problem.lower_bound if objective_of(model).is_minimizing() else problem.upper_bound
        message = results.solver.termination_message
        if (
            self._name.startswith("cplex")
            and condition == "error"
            and hasattr(solver, "_solver_model")
        ):
            message = solver._solver_model.solution.get_status_string()
        reason = f"{condition} ({message.strip()})" if isinstance(message, str) else condition
        return condition, reason, loaded, bound if isinstance(bound, float | int) else None

    def _refresh(self) -> None:
        """A legacy persistent solver keeps old Param values, and then reports `optimal`."""
        solver, model = self._solver, self._model
        if solver._pyomo_model is not model:
            solver.set_instance(model)
            return
        for row in self._moving_rows:
            solver.remove_constraint(row)
        for row in self._moving_rows:
            solver.add_constraint(row)
        solver.set_objective(objective_of(model))

    def _explain(self, *words: str) -> None:
        """Raise for the failures that a user mends by choosing another backend."""
        said = " ".join(words).lower()
        if any(sign in said for sign in _SIZE_LIMIT_SIGNS):
            raise BackendError(
                f"This game is over the size limit of your licence for {self._name}. Use a full "
                f"licence, or leave out backend= for the default. It said: {words[0].strip()}"
            )
        if self._kind == "QP" and any(sign in said for sign in _NO_QP_SIGNS):
            raise takes_no(self._name, "QP")


@contextmanager
def _noting_ctrl_c() -> Iterator[list[BaseException]]:
    """A solver's interface may turn the KeyboardInterrupt into an error of its own, or lose it."""
    noted: list[BaseException] = []
    usual = signal.getsignal(signal.SIGINT)
    if current_thread() is not main_thread() or not callable(usual):
        yield noted
        return

    def handler(number: int, frame: Any) -> None:
        try:
            usual(number, frame)
        except KeyboardInterrupt as interruption:
            noted.append(interruption)
            raise

    signal.signal(signal.SIGINT, handler)
    try:
        yield noted
    finally:
        signal.signal(signal.SIGINT, usual)


def _assign(members: Mapping[str, list[Any]], vectors: Vectors) -> None:
    for name, component in members.items():
        for member, number in zip(component, vectors[name].tolist(), strict=True):
            if member.is_variable_type():
                member.set_value(number, skip_validation=True)
            else:
                member.set_value(number)


def _parameters_in(row: Any) -> Iterator[Any]:
    for side in (row.lower, row.upper):
        yield from identify_mutable_parameters(side) if side is not None else ()


def _is_legacy_persistent(solver: Any) -> bool:
    from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

    return isinstance(solver, PersistentSolver)


def _option_tables(solver: Any) -> list[Any]:
    """Where the solver keeps its native options; APPSI names the place after the solver."""
    if hasattr(solver, "options"):
        return [solver.options]
    return [getattr(solver, name) for name in dir(type(solver)) if name.endswith("_options")]


@contextmanager
def _restoring(solver: Any) -> Iterator[None]:
    """Leave the settings of a user's solver object as they were."""
    config = getattr(solver, "config", None)
    settings = {
        name: config[name]
        for name in ("load_solution", "load_solutions", "time_limit", "warmstart", "tee")
        if hasattr(config, "declare") and config is not None and name in config
    }
    saved = [dict(table.items()) for table in _option_tables(solver)]
    try:
        yield
    finally:
        for name, setting in settings.items():
            solver.config[name] = setting
        for table, before in zip(_option_tables(solver), saved, strict=True):
            for name in set(table.keys()) - set(before):
                del table[name]
            for name, setting in before.items():
                table[name] = setting
