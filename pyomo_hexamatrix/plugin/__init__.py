"""Register each method as a solver with both of Pyomo's factories."""

from pyomo.contrib.solver.common.factory import SolverFactory

from ..methods import METHODS
from . import legacy, modern


def register_solvers() -> None:
    for method in METHODS.values():
        name, classes = f"Hexa{method.name.capitalize()}", []
        for module, base in ((modern, modern.ModernSolver), (legacy, legacy.LegacySolver)):
            classes.append(type(name, (base,), {"method": method, "__module__": module.__name__}))
            setattr(module, name, classes[-1])  # Where pickle looks for it.
        SolverFactory.register(f"hexa_{method.name}", doc=method.summary)(*classes)
