"""Compiled LPs, QPs and MILPs on gurobipy."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..game.errors import BackendError
from ..runtime.libraries import gurobipy
from ..runtime.threads import interruptibly
from .base import Ending, Form, Outcome, Program, Vectors, over_size_limit, refused_option
from .compiled import CompiledModel
from .library import Entries, HeldVector, LibraryBackend, as_number_if_text

# By the names of Gurobi's status codes. Any other is an error.
_ENDINGS: dict[str, Ending] = {
    "OPTIMAL": "optimal",
    "INFEASIBLE": "infeasible",
    "INF_OR_UNBD": "infeasible",
    "UNBOUNDED": "unbounded",
    "TIME_LIMIT": "maxTimeLimit",
    "INTERRUPTED": "userInterrupt",
}
# Values of the option Method.
_AUTOMATIC = -1
_PRIMAL_SIMPLEX = 0


class GurobiBackend(LibraryBackend):
    module = "gurobipy"

    @cached_property
    def _environment(self) -> Any:
        """It gets the user's options before it starts, as those for a licence or a server need.

        Its models inherit the others. It is freed, with any licence, when the last of them is.
        """
        environment = gurobipy.Env(empty=True)
        _set_options(environment, _silence(self.options) | self.options)
        try:
            environment.start()
        except gurobipy.GurobiError as error:
            raise BackendError(
                f"The backend {self.name!r} is not licensed, or cannot reach its server. Leave out "
                f"backend= for the default. It said: {error}"
            ) from None
        return environment

    def check_licence(self) -> None:
        _ = self._environment

    def program(self, compiled: CompiledModel, form: Form) -> Program:
        model = gurobipy.Model(env=self._environment)
        given = set(map(_plain, self.options))
        for name, setting in self.defaults.get(form, {}).items():
            if _plain(name) not in given:
                model.setParam(name, setting)
        return GurobiProgram(self.name, model, compiled, form)


class GurobiProgram:
    """Gurobi keeps the basis from one solve to the next. A MILP starts from the hint."""

    def __init__(self, name: str, model: Any, compiled: CompiledModel, form: Form) -> None:
        self._name = name
        self._model = model
        self._compiled = compiled
        self._is_qp = form == "QP"
        self._has_integers = bool(compiled.integer.any())
        self._users_time_limit = model.Params.TimeLimit

        types = np.where(compiled.integer, "I", "C")
        z = model.addMVar(compiled.width, compiled.lower, compiled.upper, vtype=types)
        senses = np.where(compiled.is_equation, "=", "<")
        rows = model.addMConstr(compiled.sparse_matrix(), z, senses, np.zeros(compiled.height))
        quadratic = compiled.sparse_hessian() / 2 if self._is_qp else None
        model.setMObjective(quadratic, None, compiled.offset, z, z)
        self._variables = z.tolist()
        self._costs = HeldVector(self._variables)
        self._right_sides = HeldVector(rows.tolist())

    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        model = self._model
        cost, _, upper = self._compiled.at(parameters)
        push_to_gurobi(model, self._costs.changed_to(cost), self._right_sides.changed_to(upper))
        if hint is not None and self._has_integers:
            model.setAttr("Start", self._variables, self._compiled.pack(hint).tolist())
        limit = min(seconds, self._users_time_limit)
        if limit != model.Params.TimeLimit:
            model.Params.TimeLimit = limit
        try:
            # On the main thread Gurobi would catch Ctrl-C, and lose one that came as it ended.
            _, is_interrupted = interruptibly(model.optimize, model.terminate)
        except gurobipy.GurobiError as error:
            if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise over_size_limit(self._name, str(error)) from None
            return Outcome("error", f"Gurobi: {error}")
        outcome = self._outcome()
        if self._is_qp and model.Params.Method == _AUTOMATIC:
            # The barrier method suits a single QP, but leaves no basis for the next one.
            model.Params.Method = _PRIMAL_SIMPLEX
        return replace(outcome, ending="userInterrupt") if is_interrupted else outcome

    def _outcome(self) -> Outcome:
        model = self._model
        status = _status_name(model.Status)
        ending = _ENDINGS.get(status, "error")
        reason = f"Gurobi: {status}"
        values: Vectors = {}
        if model.SolCount:
            values = self._compiled.unpack(np.array(model.getAttr("X", self._variables)))
        bound = self._compiled.sign * model.ObjBound if values and self._has_integers else None
        return Outcome(ending, reason, values, bound)


def push_to_gurobi(model: Any, costs: Entries, right_sides: Entries) -> None:
    model.setAttr("Obj", *costs)
    model.setAttr("RHS", *right_sides)


@cache
def _status_name(code: int) -> str:
    codes = gurobipy.GRB.Status
    names = (name for name in dir(codes) if name.isupper() and getattr(codes, name) == code)
    return next(names, f"status {code}")


def _plain(name: str) -> str:
    """Gurobi ignores case and underscores in an option's name."""
    return str(name).lower().replace("_", "")


def _silence(options: Mapping[str, Any]) -> dict[str, int]:
    """The option that keeps Gurobi off the console, unless the user has asked for its log there."""
    given = set(map(_plain, options))
    if "logtoconsole" in given:
        return {}
    if "logfile" in given:
        return {"LogToConsole": 0}
    return {} if "outputflag" in given else {"OutputFlag": 0}


def _set_options(target: Any, options: Mapping[str, Any]) -> None:
    for name, setting in options.items():
        try:
            try:
                target.setParam(name, setting)
            except TypeError:
                target.setParam(name, as_number_if_text(setting))
        except (gurobipy.GurobiError, TypeError, OverflowError, AttributeError):
            raise refused_option("Gurobi", name, setting) from None
