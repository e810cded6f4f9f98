"""From a user's Pyomo model to a game.

`statement` first turns the model into numbered conditions, in exact numbers. A model with an
objective per Block then goes to `players`. Any other is an equilibrium model, which `equilibrium`
reads in the steps that its docstring lists. `audit` checks an answer against the model itself, and
uses none of the rest.
"""

from typing import Any

from pyomo.core.base.block import BlockData

from ..game.errors import GameError
from ..models.expressions import collector_paused
from .equilibrium import Reading
from .fingerprint import Fingerprint
from .labels import names
from .players import Players
from .statement import Statement

__all__ = ["Players", "Reader", "Reading", "read_model"]


def read_model(model: Any) -> Reading | Players:
    """Read the model as it stands now, and leave it untouched."""
    with collector_paused():
        try:
            return _read(Statement(model))
        except OverflowError:
            raise GameError("The model's numbers multiply to more than a float can hold.") from None


def _read(statement: Statement) -> Reading | Players:
    objectives = statement.objectives
    if len(objectives) <= 1:
        return Reading(statement)
    blocks = {id(objective.parent_block()) for objective in objectives}
    if len(blocks) < len(objectives):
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
        if self._last is not None and isinstance(model, BlockData):
            fingerprint, last_reading = self._last
            if fingerprint.matches(model):
                return last_reading
        self._last = None
        reading = read_model(model)
        if isinstance(reading, Reading):
            self._last = Fingerprint(model, reading.expander), reading
        return reading

    def __reduce__(self) -> tuple[Any, ...]:
        return Reader, ()
