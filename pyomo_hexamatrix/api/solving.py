"""Solving a game without touching a model."""

from time import perf_counter
from typing import Any

from ..driver.options import parse_options
from ..finite.methods import method_named
from ..finite.procedure import run
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame, require_game
from ..game.selection import Selection
from ..solution.result import Solution


def solve(game: PolymatrixGame, method: str = "nash", **options: Any) -> Solution:
    """Solve a game.

    Parameters
    ----------
    game
        A `PolymatrixGame`. `as_game` makes one of a Pyomo model, or of payoff tables.
    method
        ``nash`` for a certified equilibrium, ``milp`` for the one with the best total payoff,
        ``replicator`` for the one that the replicator dynamics reach, and ``yz`` or ``slsm`` for a
        critical point of Problem (P). ``leader`` finds the best mix to commit to, for the player
        that the option `leader` names.
    **options
        The options of the Pyomo solvers, such as `backend`, `start`, `seed` and `time_limit`.

    Returns
    -------
    Solution
        The strategies and the verdict on them. A limit or Ctrl-C gives the best point so far, so
        check its ``is_equilibrium``.

    Examples
    --------
    >>> import pyomo_hexamatrix as hx
    >>> game = hx.PolymatrixGame({(0, 1): [[3, 0], [0, 1]], (1, 0): [[0, 1], [1, 0]]})
    >>> hx.solve(game).strategies[1].round(9)
    array([0.25, 0.75])
    """
    require_game(game)
    checked = parse_options(options)
    if checked.players is not None:
        raise GameError(
            "players= lists the components of a Pyomo model, for SolverFactory's solve. "
            "A game has its players already, so leave it out."
        )
    if checked.warmstart and checked.start is None:
        raise GameError("warmstart=True reads a model's values; here, give start=profile.")
    solution, _ = run(method_named(method), game, Selection.nothing(game), checked, perf_counter())
    return solution
