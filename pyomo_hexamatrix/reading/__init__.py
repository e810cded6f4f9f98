"""From a user's Pyomo model to a game."""

from typing import Any

from ..game.errors import GameError
from ..models.expressions import collector_paused
from .equilibrium import Reading
from .players import Players
from .statement import Statement, names

__all__ = ["Players", "Reading", "read_model"]


def read_model(model: Any) -> Reading | Players:
    """Read the model as it stands now, and leave it untouched."""
    with collector_paused():
        statement = Statement(model)
        objectives = statement.objectives
        if len(objectives) <= 1:
            return Reading(statement)
        if len({id(objective.parent_block()) for objective in objectives}) < len(objectives):
            raise GameError(
                f"The model has several active objectives: {names(objectives)}. For a game among "
                "players with objectives of their own, give each player a Block."
            )
        return Players(statement)
