"""The table of kinds. A model is of the first kind that accepts its evidence.

| The model has                                                      | Its kind         |
|--------------------------------------------------------------------|------------------|
| at most one objective, and probabilities with rows of their values | FiniteGame       |
| anything else, if the solver is hexa_leader                        | Leaders          |
| a condition that is not linear, or an objective not quadratic      | NonlinearMarkets |
| objectives whose linear or integer programs share nothing          | Programs         |
| anything else                                                      | Markets          |
"""

from typing import Any

from ..driver.kind import Kind
from ..finite.kind import FiniteGame
from ..game.errors import GameError
from ..leaders.kind import Leaders
from ..markets.kind import Markets
from ..markets.nonlinear.kind import NonlinearMarkets
from ..programs.kind import Programs
from ..reading.evidence import Evidence
from ..runtime.collector import collector_paused

KINDS: tuple[type[Kind], ...] = (FiniteGame, Leaders, NonlinearMarkets, Programs, Markets)


def read_model(model: Any, method: str = "nash", players: Any = None, leader: Any = None) -> Kind:
    """Read the model as it stands now, for this method, and leave it untouched.

    A model that cannot be read raises a GameError that names the component at fault.
    """
    with collector_paused():
        try:
            evidence = Evidence(model, players, leader)
            candidates = (kind(evidence, method) for kind in KINDS)
            kind = next(kind for kind in candidates if kind.accepts())
            kind.read()
        except OverflowError:
            raise GameError("The model's numbers multiply to more than a float can hold.") from None
    evidence.statement.expander.forget_expansions()
    return kind
