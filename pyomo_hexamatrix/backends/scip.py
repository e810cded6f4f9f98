"""Nonconvex models with SOS1 pairs, on PySCIPOpt.

Pyomo's own interface gives SCIP only the integers of a start. It can also hang, since SCIP holds
the GIL while it writes to a pipe that a Python thread is to empty.

The model must minimize, and have no mutable Param and no fixed variable. That is not checked.
"""

from collections.abc import Mapping
from itertools import chain
from math import inf, isfinite
from typing import Any

import numpy as np
from pyomo import core as pyo

from ..expressions.expander import Expander
from ..expressions.polynomials import Polynomial
from ..expressions.translation import Translator, as_expressions
from ..runtime.libraries import pyscipopt
from ..runtime.threads import interruptibly
from .base import Ending, Form, Outcome, Program, Vectors, components, objective_of, refused_option
from .compiled import StackedVars
from .library import LibraryBackend, as_number_if_text

_ENDINGS: dict[str, Ending] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "timelimit": "maxTimeLimit",
    "userinterrupt": "userInterrupt",
}


class ScipBackend(LibraryBackend):
    module = "pyscipopt"

    def compile(self, model: Any) -> Any:
        return model

    def program(self, compiled: Any, form: Form) -> Program:
        return ScipProgram(compiled, self.options_for(form))


class ScipProgram:
    """It serves for one solve."""

    def __init__(self, model: Any, options: Mapping[str, Any]) -> None:
        self._model = model
        self._scip = scip = pyscipopt.Model()
        scip.hideOutput()
        scip.setParam("misc/catchctrlc", False)
        for name, setting in options.items():
            try:
                scip.setParam(name, as_number_if_text(setting))
            except (KeyError, ValueError, TypeError):
                raise refused_option("SCIP", name, setting) from None
        by_name = components(model, pyo.Var)
        self._stack = StackedVars(by_name)
        self._originals = list(chain(*by_name.values()))
        self._variables = [
            scip.addVar(vtype="C" if each.is_continuous() else "I", lb=each.lb, ub=each.ub)
            for each in self._originals
        ]
        # SCIP's objective must be linear, so this variable stands for the model's.
        self._cost = scip.addVar(lb=None, obj=1.0)

    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        scip = self._scip
        try:
            self._add_constraints()
        except (AttributeError, NotImplementedError, ValueError) as error:
            return Outcome("error", f"SCIP: it lacks a function of the model ({error})")
        if hint is not None:
            self._add_start(self._stack.pack(hint).tolist())
        if isfinite(seconds):
            scip.setParam("limits/time", min(seconds, scip.getParam("limits/time")))
        try:
            _, is_interrupted = interruptibly(scip.optimizeNogil, scip.interruptSolve)
        except Exception as error:  # PySCIPOpt has no class of its own for numerical trouble.
            return Outcome("error", str(error))
        status = "userinterrupt" if is_interrupted else scip.getStatus()
        values: Vectors = {}
        if scip.getNSols():
            best = scip.getBestSol()
            values = self._stack.unpack(np.array([best[each] for each in self._variables]))
        bound = scip.getDualbound()
        bound = bound if abs(bound) < scip.infinity() else bound * inf
        return Outcome(_ENDINGS.get(status, "error"), f"SCIP: {status}", values, bound)

    def _add_constraints(self) -> None:
        scip = self._scip
        model = self._model
        rows = list(model.component_data_objects(pyo.Constraint, active=True))
        expander = Expander(self._originals, Polynomial)
        translator = Translator(expander, set())
        nodes = [
            translator.node_of(each)
            for each in (objective_of(model).expr, *(row.body for row in rows))
        ]
        # Otherwise PySCIPOpt multiplies each square out, and its convexity is lost in rounding.
        leaves = list(map(pyscipopt.scip.buildGenExprObj, self._variables))
        [cost] = as_expressions(translator.graph, nodes[:1], leaves, pyscipopt)
        bodies = as_expressions(translator.graph, nodes[1:], self._variables, pyscipopt)
        scip.addCons(self._cost >= cost)
        for row, body in zip(rows, bodies, strict=True):
            # A body may have cancelled to a number.
            body = pyscipopt.Expr() + body if isinstance(body, float) else body
            scip.addCons(pyscipopt.scip.ExprCons(body, row.lb, row.ub))
        for pair in model.component_data_objects(pyo.SOSConstraint, active=True):
            scip.addConsSOS1(
                [self._variables[expander.column(each)] for each in pair.get_variables()]
            )

    def _add_start(self, values: list[float]) -> None:
        start = self._scip.createSol()
        for original, variable, number in zip(
            self._originals, self._variables, values, strict=True
        ):
            original.set_value(number, skip_validation=True)
            start[variable] = number
        start[self._cost] = pyo.value(objective_of(self._model))
        self._scip.addSol(start)
