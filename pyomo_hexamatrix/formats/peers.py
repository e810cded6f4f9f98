"""Conversions to and from other libraries' games. None is imported until it is asked for."""

from fractions import Fraction
from typing import Any

import numpy as np

from ..exact.rationals import Number
from ..game.checks import library
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame, folded, given_strategy_names, require_game
from .layouts import from_layout
from .limits import check_table
from .tables import from_tables, to_tables


def game_of(source: Any, strategic: bool, layout: str | None) -> PolymatrixGame:
    if isinstance(source, PolymatrixGame):
        return source
    if hasattr(source, "polymatrix"):
        return PolymatrixGame(source.polymatrix, source.nums_actions)
    if hasattr(source, "payoff_profile_array"):
        return from_tables(np.moveaxis(source.payoff_profile_array, -1, 0), strategic)
    if hasattr(source, "payoff_matrices"):
        return from_tables(source.payoff_matrices, strategic)
    if hasattr(source, "to_arrays") and hasattr(source, "players"):
        labels = [[strategy.label for strategy in player.strategies] for player in source.players]
        check_table(list(map(len, labels)))
        names = [player.label for player in source.players]
        return from_tables(source.to_arrays(dtype=_gambit_payoff), strategic, names, labels)
    return from_layout(source, strategic, layout)


def _gambit_payoff(payoff: Any) -> Number:
    """Gambit holds fractions, and the Decimals into which it turns floats."""
    return Fraction(payoff) if isinstance(payoff, Fraction) else float(payoff)


def to_quantecon(game: PolymatrixGame) -> Any:
    """The game as a ``quantecon.game_theory.PolymatrixGame``."""
    require_game(game)
    blocks = {pair: np.array(block) for pair, block in folded(game).blocks.items()}
    return library("quantecon", "This conversion").game_theory.PolymatrixGame(
        blocks, nums_actions=game.sizes
    )


def to_nashpy(game: PolymatrixGame) -> Any:
    """A two-player game as a ``nashpy.Game``."""
    require_game(game)
    if len(game.sizes) != 2:
        raise GameError(f"Nashpy takes two players, not {len(game.sizes)}.")
    return library("nashpy", "This conversion").Game(*to_tables(game))


def to_pygambit(game: PolymatrixGame) -> Any:
    """The game's full table as a ``pygambit.Game``, with its names."""
    # pygambit takes no float that prints as 1e+22, but takes it as an integer.
    digits = np.frompyfunc(lambda payoff: int(payoff) if abs(payoff) >= 1e16 else payoff, 1, 1)
    converted = library("pygambit", "This conversion").Game.from_arrays(
        *map(digits, to_tables(game))
    )
    players = list(converted.players)
    try:
        _relabel(players, game.player_names)
        for player, labels in zip(players, given_strategy_names(game), strict=True):
            if labels:
                _relabel(list(player.strategies), labels)
    except ValueError as error:
        raise GameError(f"pygambit does not take this game's names: {error}") from None
    return converted


def _relabel(members: list[Any], labels: tuple[str, ...]) -> None:
    # By way of stand-ins, since a new label may equal another member's old one.
    for place, member in enumerate(members):
        member.label = f"unnamed member {place}"
    for member, label in zip(members, labels, strict=True):
        member.label = label
