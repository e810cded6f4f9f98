"""The backends for a nonconvex model with SOS1 pairs, whose bound must hold for all its points."""

from collections.abc import Mapping
from typing import Any

from pyomo import core as pyo

from ..game.errors import BackendError
from .base import Backend, Defaults, objective_of, unsupported_form
from .catalog import choose_backend, name_of
from .pyomo_interfaces import family_of
from .pyomo_solver import PyomoBackend
from .scip import ScipBackend

INSTALL_SCIP = "pip install 'pyomo-hexamatrix[leader]'"
# The solvers whose bound on a nonconvex model is global, with options for a tight one.
_GLOBAL: dict[str, dict[str, Any]] = {
    "scip": {
        "numerics/feastol": 1e-7,
        "limits/absgap": 2e-6,
        # The Ipopt in SCIP's wheel can corrupt memory on a large model. A bound does not need it.
        "nlp/disable": True,
        # Multiplied out, a square may lose its convexity in rounding.
        "expr/pow/expandmaxexponent": 1,
        # Or its LP solver prints a warning for each tolerance that it cannot keep.
        "constraints/nonlinear/tightenlpfeastol": False,
    },
    "gurobi": {
        "NonConvex": 2,
        "MIPGap": 0.0,
        "MIPGapAbs": 2e-6,
        "FeasibilityTol": 1e-8,
        "IntFeasTol": 1e-8,
        "DualReductions": 0,
    },
    "cplex": {
        "optimalitytarget": 3,
        "mip_tolerances_mipgap": 0.0,
        "mip_tolerances_absmipgap": 2e-6,
        "mip_tolerances_integrality": 1e-8,
    },
}
# The highest degree of a constraint, for those that take at most a quadratic objective.
_DEGREES = {"gurobi": 2, "cplex": 1}


def global_backend(choice: Any, options: Mapping[str, Any]) -> Backend | None:
    """One for a nonconvex model with SOS1 pairs. The default is SCIP, or None if it is missing."""
    is_default = choice in (None, "default")
    name = "scip" if is_default else choice if isinstance(choice, str) else name_of(choice)
    if family_of(name) not in _GLOBAL:
        raise unsupported_form(choose_backend(choice, options).name, "MPEC")
    defaults: Defaults = {"MPEC": _GLOBAL[family_of(name)]}
    if family_of(name) != "scip":
        solver = None if isinstance(choice, str) else choice
        return PyomoBackend(
            choose_backend(choice, options).name, ("MPEC",), defaults, options, solver
        )
    scip = ScipBackend("scip", ("MPEC",), defaults, {**getattr(choice, "options", {}), **options})
    if not (is_default or scip.is_installed()):
        raise BackendError(f"The backend {name!r} is not installed: {INSTALL_SCIP}.")
    return scip if scip.is_installed() else None


def takes_degrees_of(name: str, model: Any) -> bool:
    highest = _DEGREES.get(family_of(name))
    if highest is None:
        return True
    rows = model.component_data_objects(pyo.Constraint, active=True)
    parts = [(objective_of(model).expr, 2), *((row.body, highest) for row in rows)]
    return all(part.polynomial_degree() in range(most + 1) for part, most in parts)
