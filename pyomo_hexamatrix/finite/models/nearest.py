"""The LP for a start that meets the user's side constraints, and is near a wanted profile.

minimize    Σ moved + ε Σ v
subject to  moved >= wanted - x,  moved >= 0
            (x, v) is in the set D, and meets the side constraints
"""

from typing import Any

from pyomo import core as pyo

from ...game.polymatrix import PolymatrixGame
from ...game.profiles import Profile
from ...game.selection import Selection
from ...runtime.collector import collector_paused
from .problem import add_side_constraints, feasible_set, total_value

# ε. Among equally near points, prefer low values and so a high Φ.
_WEIGHT_OF_VALUES = 1e-2


def nearest_feasible_lp(game: PolymatrixGame, selection: Selection, wanted: Profile) -> Any:
    """Move as little probability as possible away from the wanted profile."""
    with collector_paused():
        model = feasible_set(game, "Nearest feasible point")
        add_side_constraints(model, selection)
        model.moved = pyo.Var(model.strategies, domain=pyo.NonNegativeReals)
        model.distance = pyo.Constraint(
            model.strategies, rule=lambda m, i, k: m.x[i, k] + m.moved[i, k] >= float(wanted[i][k])
        )
        model.objective = pyo.Objective(
            expr=sum(model.moved.values()) + _WEIGHT_OF_VALUES * total_value(model)
        )
    return model
