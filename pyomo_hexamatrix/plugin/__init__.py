"""The Pyomo solvers: one for each method, in both of Pyomo's factories.

`legacy`, `modern`  the solver classes, which take options and give results in Pyomo's two styles
`dispatch`          what both call: read the model, and let its kind solve it
`kinds`             the table that tells a model's kind
"""

import sys

from pyomo.contrib.solver.common.factory import SolverFactory

from .kinds import KINDS
from .legacy import LegacySolver
from .modern import ModernSolver


def register_solvers() -> None:
    for kind in KINDS:
        for method, summary in kind.summaries.items():
            # Given both classes, this registers with ``pyomo.environ.SolverFactory`` too.
            register = SolverFactory.register(f"hexa_{method}", doc=summary)
            register(_solver_class(ModernSolver, method), _solver_class(LegacySolver, method))


def _solver_class(base: type, method: str) -> type:
    """A subclass such as ``HexaNash``. It goes in its base's module, where pickle looks."""
    name = f"Hexa{method.capitalize()}"
    solver_class = type(name, (base,), {"method": method, "__module__": base.__module__})
    setattr(sys.modules[base.__module__], name, solver_class)
    return solver_class
