"""A game from whatever states one."""

from typing import Any

from ..finite.kind import FiniteGame
from ..formats.peers import game_of
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame
from ..plugin.kinds import read_model
from ..reading.components import is_model


def as_game(source: Any, *, strategic: bool = False, layout: str | None = None) -> PolymatrixGame:
    """The game of a Pyomo model, of full payoff tables, or of QuantEcon, Nashpy or pygambit.

    Parameters
    ----------
    source
        A Pyomo model that states a finite game, payoff tables, or one of those libraries' games.
    strategic
        Accept tables that are polymatrix but for terms that a player cannot influence. Dropping
        those keeps the equilibria, not the payoffs.
    layout
        ``"tables"`` for an array or DataFrame per player, ``source[player][k0, k1, ...]``, or
        ``"pairs"`` for one table with everyone's payoffs in each cell. By default the shape
        decides; where both fit, it is ``"tables"``, with a warning.

    Returns
    -------
    PolymatrixGame
        The game alone, without a model's side constraints or objective.

    Examples
    --------
    >>> import pyomo_hexamatrix as hx
    >>> hx.as_game([[(3, 3), (0, 5)], [(5, 0), (1, 1)]], layout="pairs").blocks[1, 0]
    array([[3., 0.],
           [5., 1.]])
    """
    if not is_model(source):
        return game_of(source, strategic, layout)
    kind = read_model(source)
    if not isinstance(kind, FiniteGame):
        raise GameError(
            f"This model is {kind.title}, and no finite game. Solve it with "
            f"SolverFactory('hexa_{kind.methods[0]}')."
        )
    return kind.reading.game
