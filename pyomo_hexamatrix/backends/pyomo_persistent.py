"""Keep a persistent Pyomo solver's own copy of a model up to date, within a time limit.

A persistent solver translates a model once, and holds one model at a time. YZγ has a model for each
player, and the user gives one solver object. So each `PersistentCopy` keeps what the object knew of
its model, which is in the object's private attributes, and puts that back for each solve. The
object's options, environment and callback serve all of them.

For a large game a translation takes many seconds, which no solver counts against its time limit.
So the rows are added in batches here, and the solver gets only the time that is left after them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from time import perf_counter
from typing import Any

import numpy as np
from pyomo import core as pyo

from .base import Vectors, components
from .compiled import CompiledModel
from .cplex import push_to_cplex
from .gurobi import push_to_gurobi
from .library import HeldVector
from .pyomo_interfaces import family_of

# A batch of dense rows with 1,000 terms each takes some 50 ms.
_ROWS_IN_A_BATCH = 20


def keeps_a_copy(solver: Any, name: str) -> bool:
    """Whether it is a persistent interface whose `set_instance` is known to share nothing."""
    is_persistent = hasattr(solver, "set_instance") and hasattr(solver, "_solver_model")
    return is_persistent and family_of(name) in ("cplex", "gurobi", "highs")


def is_legacy_persistent(solver: Any) -> bool:
    """Such an interface does not notice that a Param has changed. The newer ones do."""
    # This loads all of Pyomo's legacy solvers, which is slow.
    from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

    return isinstance(solver, PersistentSolver)


class PersistentCopy:
    """One model's copy in a persistent solver, which may serve other models between."""

    def __init__(self, solver: Any, name: str, model: Any) -> None:
        self._solver = solver
        self._name = name
        self._model = model
        self._rows = list(model.component_data_objects(pyo.Constraint, active=True))
        self._state: dict[str, Any] | None = None
        self._is_legacy = is_legacy_persistent(solver)
        self._updater: _LegacyUpdater | None = None

    @contextmanager
    def in_solver(self, parameters: Vectors, deadline: float) -> Iterator[None]:
        """In this block the solver holds the model, with these values of its Params.

        Raises TimeoutError if `perf_counter` passes the deadline during the translation.
        """
        if self._state is None:
            self._translate(deadline)
        else:
            vars(self._solver).update(self._state)
        if self._updater:
            self._updater.push(parameters)
        try:
            yield
        finally:
            attributes = vars(self._solver)
            self._state = {name: attributes[name] for name in attributes if name.startswith("_")}

    def _translate(self, deadline: float) -> None:
        solver = self._solver
        if self._is_legacy:
            solver._solver_model = None  # Or Gurobi's interface would close another copy's model.
        try:
            for row in self._rows:
                row.deactivate()
            solver.set_instance(self._model)
            for first in range(0, len(self._rows), _ROWS_IN_A_BATCH):
                if perf_counter() >= deadline:
                    raise TimeoutError
                self._add(self._rows[first : first + _ROWS_IN_A_BATCH])
        finally:
            for row in self._rows:
                row.activate()
        if self._is_legacy:
            self._updater = _LegacyUpdater(solver, self._name, self._model, self._rows)

    def _add(self, rows: list[Any]) -> None:
        for row in rows:
            row.activate()
        if not self._is_legacy:
            self._solver.add_constraints(rows)
            return
        for row in rows:
            self._solver.add_constraint(row)


class _LegacyUpdater:
    """Changes costs and right-hand sides in the model that a legacy interface has built.

    The interface's own way would be to remove each such row, and to translate it again.
    """

    def __init__(self, solver: Any, name: str, model: Any, rows: list[Any]) -> None:
        self._compiled = CompiledModel(model)
        self._solver_model = solver._solver_model
        self._push = push_to_gurobi if family_of(name) == "gurobi" else push_to_cplex
        variables = chain(*components(model, pyo.Var).values())
        self._costs = HeldVector([solver._pyomo_var_to_solver_var_map[x] for x in variables])
        self._right_sides = HeldVector([solver._pyomo_con_to_solver_con_map[row] for row in rows])
        # A compiled row is ``left - right``. Pyomo's is `right` alone if `left` has no variable.
        self._signs = np.array([-1 if row.body is row.expr.args[1] else 1 for row in rows])

    def push(self, parameters: Vectors) -> None:
        cost, _, upper = self._compiled.at(parameters)
        costs = self._costs.changed_to(self._compiled.sign * cost)
        self._push(self._solver_model, costs, self._right_sides.changed_to(self._signs * upper))
