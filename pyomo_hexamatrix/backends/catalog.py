"""Which backends there are, what each can solve, and how a user's choice finds one."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from shutil import which
from typing import Any

from pyomo.common.log import LoggingIntercept

from ..game.errors import BackendError, unknown
from .base import Backend, Kind, Program
from .compiled import CompiledModel
from .daqp import MOST_VARIABLES, DaqpProgram
from .highs import HighsMilp, HighsProgram
from .ipopt import IpoptProgram
from .pyomo_solver import LOCK, PyomoProgram
from .sifting import SiftedProgram, worth_sifting


@dataclass(frozen=True)
class Entry:
    """A tested backend, with the native options that each kind of subproblem needs."""

    kinds: tuple[Kind, ...]
    install: str
    defaults: Mapping[Kind, Mapping[str, Any]] = field(default_factory=dict)


_ALL: tuple[Kind, ...] = ("LP", "QP", "MILP")
_LINEAR: tuple[Kind, ...] = ("LP", "MILP")
# A MILP's best must be proven, not within 0.01%; and HiGHS's QP solver can cycle.
_HIGHS: Mapping[Kind, Any] = {
    "MILP": {"mip_rel_gap": 0.0},
    "QP": {"qp_iteration_limit": 20_000},
}
_GUROBI = Entry(_ALL, "pip install gurobipy", {"MILP": {"MIPGap": 0.0}})
_CPLEX = Entry(_ALL, "pip install cplex", {"MILP": {"mip_tolerances_mipgap": 0.0}})
CATALOG = {
    "default": Entry(_ALL, "pip install highspy daqp"),
    "highs": Entry(_ALL, "pip install highspy", _HIGHS),
    "appsi_highs": Entry(_LINEAR, "pip install highspy", _HIGHS),
    "gurobi_direct": _GUROBI,
    "gurobi_persistent": _GUROBI,
    "cplex_direct": _CPLEX,
    "cplex_persistent": _CPLEX,
    "glpk": Entry(_LINEAR, "apt install glpk-utils"),
    "cbc": Entry(_LINEAR, "apt install coinor-cbc"),
    "cyipopt": Entry(("LP", "QP"), "pip install --pre cyipopt-wheels"),
}
_UNTESTED = Entry(_ALL, "install the solver and put it on the PATH")


class _Listed(Backend):
    def __init__(self, name: str, options: Mapping[str, Any], solver: Any = None) -> None:
        self.name, self.kinds = name, _entry(name).kinds
        self.options, self.solver = dict(options), solver


class _Compiling(_Listed):
    compiles = True

    def compile(self, model: Any) -> CompiledModel:
        return CompiledModel(model)


class DefaultBackend(_Compiling):
    """The model compiled once, on highspy for LPs and MILPs and on DAQP for QPs."""

    def check_width(self, kind: Kind, variables: int) -> None:
        if kind == "QP" and variables > MOST_VARIABLES:
            raise BackendError(
                f"The default QP backend is dense and takes {MOST_VARIABLES:,} variables, not "
                f"{variables:,}. Use hexa_yz or hexa_nash, or a sparse backend such as 'cyipopt'."
            )

    def program(self, compiled: CompiledModel, kind: Kind) -> Program:
        if kind == "QP":
            return DaqpProgram(compiled, self.options)
        if kind == "MILP":
            return HighsMilp(compiled, self.options)
        large = worth_sifting(compiled.height, compiled.width, len(compiled.entries))
        return (SiftedProgram if large else HighsProgram)(compiled, self.options)


class IpoptBackend(_Compiling):
    def program(self, compiled: CompiledModel, kind: Kind) -> Program:
        return IpoptProgram(compiled, self.options)


class PyomoBackend(_Listed):
    """A Pyomo solver: a fresh one for each model, unless the user gave an object."""

    def program(self, model: Any, kind: Kind) -> Program:
        solver = _create(self.name) if self.solver is None else self.solver
        needed, already_set = (
            _entry(self.name).defaults.get(kind, {}),
            getattr(solver, "options", {}),
        )
        defaults = {name: setting for name, setting in needed.items() if name not in already_set}
        return PyomoProgram(model, kind, solver, self.name, defaults | self.options)


def choose_backend(choice: Any, options: Mapping[str, Any]) -> Backend:
    """The backend for a name or a solver object; never another one in its place."""
    if choice is None or choice == "default":
        return DefaultBackend("default", options)
    if isinstance(choice, str):
        name, solver = choice, None
        if name == "cplex" and not which("cplex"):
            name = "cplex_direct"  # The pip package has no executable; it is the same solver.
    elif hasattr(choice, "solve") and hasattr(choice, "available"):
        name, solver = _name_of(choice), choice
    else:
        raise BackendError(f"backend must be a Pyomo solver or its name, not {choice!r}.")
    if name.startswith("hexa_"):
        raise BackendError(f"{name} is a method; a backend is an LP, QP or MILP solver.")
    if not _is_installed(name, solver):
        raise _missing(name)
    if name == "cyipopt":
        given = dict(solver.config.options.items()) if solver is not None else {}
        return IpoptBackend(name, given | dict(options))
    return PyomoBackend(name, options, solver)


def is_usable(choice: Any, raise_if_not: bool = False) -> bool:
    try:
        choose_backend(choice, {})
    except BackendError:
        if raise_if_not:
            raise
        return False
    return True


def _is_installed(name: str, solver: Any = None) -> bool:
    if name == "cyipopt":
        return find_spec("cyipopt") is not None
    with LOCK, LoggingIntercept(module="pyomo", level=logging.ERROR):
        solver = _create(name) if solver is None else solver
        if hasattr(solver, "options"):
            return bool(solver.available(exception_flag=False))
        return bool(solver.available())


def _create(name: str) -> Any:
    from pyomo.environ import SolverFactory

    with LOCK:
        return SolverFactory(name)


def _name_of(solver: Any) -> str:
    if type(solver).__name__ == "PyomoCyIpoptSolver":
        return "cyipopt"
    for ancestor in type(solver).__mro__:
        if ancestor.__module__.startswith("pyomo.contrib.appsi.solvers"):
            return f"appsi_{ancestor.__name__.lower()}"
    return str(getattr(solver, "name", None) or type(solver).__name__)


def _entry(name: str) -> Entry:
    if name in CATALOG:
        return CATALOG[name]
    return _GUROBI if "gurobi" in name.lower() else _CPLEX if "cplex" in name else _UNTESTED


def _missing(name: str) -> BackendError:
    from pyomo.environ import SolverFactory

    if name not in SolverFactory and name not in CATALOG:
        problem = str(unknown("backend", name, CATALOG))
    else:
        problem = f"The backend {name!r} is not installed or not licensed: {_entry(name).install}."
    return BackendError(f"{problem} Leave out backend= for the default.")
