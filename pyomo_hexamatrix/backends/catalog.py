"""Which backends there are, what each can solve, and how a user's choice finds one.

A name picks the solver. An object picks the Pyomo interface:

- A name whose Pyomo interface works on the solver's Python module gets that module itself.
- Any other name gets a new Pyomo solver for each model.
- A solver object is used as it is, with its own options and environment.
"""

from collections.abc import Mapping
from importlib.util import find_spec
from shutil import which
from typing import Any, NamedTuple

from ..game.errors import BackendError, unknown
from .base import Backend, Defaults, Form
from .cplex import CplexBackend
from .default import DefaultBackend
from .gurobi import GurobiBackend
from .highs import HighsBackend
from .ipopt import NLP_DEFAULTS, IpoptBackend
from .library import LibraryBackend
from .pyomo_solver import PyomoBackend, solver_factory


class Entry(NamedTuple):
    """What is known of a solver.

    Attributes
    ----------
    forms
        The forms of model that it takes.
    install
        How to get it, for messages.
    defaults
        For each form, native options that are set unless the user sets them.
    library
        The backend that calls its Python module, if we have one.
    """

    forms: tuple[Form, ...]
    install: str
    defaults: Defaults
    library: type[LibraryBackend] | None = None


_LINEAR: tuple[Form, ...] = ("LP", "MILP")
_QUADRATIC: tuple[Form, ...] = ("LP", "QP", "MILP")
# Each MILP solver gets a gap of 0, where it would stop within 0.01% of the best. HiGHS's
# feasibility jump is off because it can run for seconds past the time limit.
_HIGHS_MILP = {"mip_rel_gap": 0.0, "mip_heuristic_run_feasibility_jump": False}
# The default's MILPs start from an incumbent, beside which these cost more than they find.
_DEFAULT_MILP = {
    **_HIGHS_MILP,
    "mip_abs_gap": 1e-7,
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
# HiGHS's QP solver gets a limit because it can cycle.
_HIGHS_QP = {"qp_iteration_limit": 20_000}
_HIGHS = Entry(
    _QUADRATIC, "pip install highspy", {"MILP": _HIGHS_MILP, "QP": _HIGHS_QP}, HighsBackend
)
_GUROBI = Entry(_QUADRATIC, "pip install gurobipy", {"MILP": {"MIPGap": 0.0}}, GurobiBackend)
_CPLEX = Entry(
    _QUADRATIC, "pip install cplex", {"MILP": {"mip_tolerances_mipgap": 0.0}}, CplexBackend
)
_UNTESTED = Entry((*_QUADRATIC, "NLP"), "install the solver and put it on the PATH", {})
_IPOPT = _UNTESTED._replace(defaults={"NLP": NLP_DEFAULTS})

# The backends that `hexamatrix backends` lists. Any other Pyomo solver may be named too.
CATALOG = {
    "default": Entry(
        _QUADRATIC, "pip install highspy daqp", {"MILP": _DEFAULT_MILP}, DefaultBackend
    ),
    "highs": _HIGHS,
    "appsi_highs": _HIGHS,
    "gurobi_direct": _GUROBI,
    "gurobi_persistent": _GUROBI,
    "cplex_direct": _CPLEX,
    "cplex_persistent": _CPLEX,
    "glpk": Entry(_LINEAR, "apt install glpk-utils", {}),
    "cbc": Entry(_LINEAR, "apt install coinor-cbc", {}),
    "cyipopt": Entry(
        ("LP", "QP", "NLP"),
        "install Ipopt, then pip install cyipopt",
        _IPOPT.defaults,
        IpoptBackend,
    ),
}
# Pyomo's other names for interfaces to the same modules.
_SYNONYMS = (
    "appsi_cplex",
    "appsi_gurobi",
    "gurobi_direct_minlp",
    "gurobi_direct_v2",
    "gurobi_persistent_v2",
)
# These Pyomo interfaces take no QP, though their solvers do.
_LINEAR_INTERFACES = ("appsi_highs", "gurobi_direct_v2")


def choose_backend(choice: Any, options: Mapping[str, Any]) -> Backend:
    """The backend for a name or a solver object; never another one in its place."""
    if choice is None or isinstance(choice, str):
        backend = _named("default" if choice is None else choice, options)
    else:
        backend = _given(choice, options)
    if backend.name.startswith("hexa_"):
        raise BackendError(f"{backend.name} is a method; a backend is an LP, QP or MILP solver.")
    if not backend.is_installed():
        raise _missing_backend(backend.name)
    return backend


def is_usable(
    choice: Any, options: Mapping[str, Any] | None = None, raise_if_not: bool = False
) -> bool:
    """Whether this name or solver object is a backend that is installed and licensed."""
    try:
        choose_backend(choice, options or {}).check_licence()
    except BackendError:
        if raise_if_not:
            raise
        return False
    return True


def _named(name: str, options: Mapping[str, Any]) -> Backend:
    # Pyomo's `gurobi` works on gurobipy if that is there. Its `cplex` needs the executable, which
    # CPLEX's pip package lacks.
    if name == "gurobi" and find_spec("gurobipy"):
        name = "gurobi_direct"
    if name == "cplex" and not which("cplex"):
        name = "cplex_direct"
    entry = _entry(name)
    if entry.library and (name in CATALOG or name in _SYNONYMS):
        return entry.library(name, entry.forms, entry.defaults, options)
    return PyomoBackend(name, entry.forms, entry.defaults, options)


def _given(solver: Any, options: Mapping[str, Any]) -> Backend:
    name = name_of(solver)
    if name == "cyipopt":  # Pyomo's own interface to it would need the ASL library.
        return _named(name, {**dict(solver.config.options.items()), **options})
    entry = _entry(name)
    forms = _LINEAR if name in _LINEAR_INTERFACES else entry.forms
    return PyomoBackend(name, forms, entry.defaults, options, solver)


def name_of(solver: Any) -> str:
    """The name that ``pyomo.environ.SolverFactory`` has for a solver object."""
    if not (hasattr(solver, "solve") and hasattr(solver, "available")):
        raise BackendError(f"backend must be a Pyomo solver or its name, not {solver!r}.")
    # These do not know their own names, or have another in the newer factory.
    if type(solver).__name__ == "PyomoCyIpoptSolver":
        return "cyipopt"
    for ancestor in type(solver).__mro__:
        if ancestor.__module__.startswith("pyomo.contrib.appsi.solvers"):
            return f"appsi_{ancestor.__name__.lower()}"
        if ancestor.__module__ == "pyomo.contrib.solver.solvers.gurobi.gurobi_direct":
            return "gurobi_direct_v2"
    return str(getattr(solver, "name", None) or type(solver).__name__)


def _entry(name: str) -> Entry:
    """The catalog's entry, which also serves for other interfaces to Gurobi, CPLEX and Ipopt."""
    if name in CATALOG:
        return CATALOG[name]
    if "gurobi" in name.lower():
        return _GUROBI
    if "cplex" in name:
        return _CPLEX
    if "ipopt" in name:
        return _IPOPT
    return _UNTESTED


def _missing_backend(name: str) -> BackendError:
    if name in CATALOG or name in solver_factory():
        problem = f"The backend {name!r} is not installed or not licensed: {_entry(name).install}."
    else:
        problem = str(unknown("backend", name, CATALOG))
    return BackendError(f"{problem} Leave out backend= for the default.")
