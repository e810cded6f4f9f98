"""From a user's Pyomo model to a game."""

from typing import Any

from pyomo.core.base.block import BlockData

from ..game.errors import GameError
from ..models.expressions import collector_paused
from .equilibrium import Reading
from .fingerprint import Fingerprint
from .players import Players
from .statement import Statement, names

__all__ = ["Players", "Reader", "Reading", "read_model"]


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


class Reader:
    """Reads models, but not again the last one while it is unchanged."""

    def __init__(self) -> None:
        self._last: tuple[Fingerprint, Reading] | None = None

    def __call__(self, model: Any) -> Reading | Players:
        if (last := self._last) and isinstance(model, BlockData) and last[0].matches(model):
            return last[1]
        self._last, reading = None, read_model(model)
        if isinstance(reading, Reading):
            self._last = Fingerprint(model, reading.expander), reading
        return reading

    def __reduce__(self) -> tuple[Any, ...]:
        return Reader, ()
