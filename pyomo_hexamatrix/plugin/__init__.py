"""The Pyomo solvers: one for each method, in both of Pyomo's factories.

`legacy`, `modern`  the solver classes, which take options and give results in Pyomo's two styles
`dispatch`          what both call: read the model, and solve it as the kind of game that it is
`finite`            a finite game
`plans`             players who are Blocks with linear or mixed-integer programs
`markets`           a market
`refusals`          what a method cannot honour, refused by name
`answers`           the `Answer` that each kind gives, and its loading into the model
"""

import sys

from pyomo.contrib.solver.common.factory import SolverFactory

from ..finite import METHODS
from ..finite.task import Method
from .legacy import LegacySolver
from .modern import ModernSolver


def register_solvers() -> None:
    for method in METHODS.values():
        # Given both classes, this registers with ``pyomo.environ.SolverFactory`` too.
        register = SolverFactory.register(f"hexa_{method.name}", doc=method.summary)
        register(_solver_class(ModernSolver, method), _solver_class(LegacySolver, method))


def _solver_class(base: type, method: Method) -> type:
    """A subclass such as ``HexaNash``. It goes in its base's module, where pickle looks."""
    name = f"Hexa{method.name.capitalize()}"
    solver_class = type(name, (base,), {"method": method, "__module__": base.__module__})
    setattr(sys.modules[base.__module__], name, solver_class)
    return solver_class
