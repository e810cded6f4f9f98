"""Register each method as a solver with both of Pyomo's factories."""

from pyomo.contrib.solver.common.factory import SolverFactory

from ..methods import METHODS
from .legacy import LegacySolver
from .modern import ModernSolver


def register_solvers() -> None:
    for method in METHODS.values():
        name, members = f"Hexa{method.name.capitalize()}", {"method": method}
        modern, legacy = (type(name, (base,), members) for base in (ModernSolver, LegacySolver))
        SolverFactory.register(f"hexa_{method.name}", doc=method.summary)(modern, legacy)
