"""Two-player Bayesian games, as Howson and Rosenthal's polymatrix games among the types."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..exact.rationals import fractions
from ..game.arguments import from_blocks
from ..game.checks import payoff_array
from ..game.errors import GameError
from ..game.frames import is_frame
from ..game.names import Labels, Names, labels_from
from ..game.polymatrix import PolymatrixGame, game_from
from ..game.stacks import weighted_stacks
from ..game.store import Store


def bayesian_game(prior: Any, payoffs: Callable[[Any, Any], Any]) -> PolymatrixGame:
    """A game in which each type of two players is a player, row types first.

    A type's payoff is conditional on being that type, so the equilibria are Bayes-Nash equilibria.

    Parameters
    ----------
    prior
        ``prior[s, t]`` is the probability that row type s meets column type t. A DataFrame names
        the types; a label that both sides have becomes ``("row", s)`` and ``("column", t)``.
    payoffs
        ``payoffs(s, t)`` gives ``(A, B)``: both players' payoffs, with the row player's actions as
        rows. DataFrames name the actions.

    Examples
    --------
    >>> bayesian_game([[0.5, 0.5]], lambda s, t: (np.eye(2), (-1) ** t * np.eye(2)))
    <PolymatrixGame: 3 players, (2, 2, 2) strategies, 4 blocks>
    """
    chances = _checked_prior(prior)
    if not callable(payoffs):
        raise GameError("payoffs must be a function of the two types that returns (A, B).")
    axes = prior.axes if is_frame(prior) else map(range, chances.shape)
    row_types, column_types = (labels_from(axis, "The types") for axis in axes)
    row_totals = _marginals(chances.sum(axis=1), "row", row_types)
    column_totals = _marginals(chances.sum(axis=0), "column", column_types)

    blocks, beliefs = {}, {}
    for s, t in np.argwhere(chances).tolist():
        j = len(row_types) + t
        blocks[s, j], blocks[j, s] = _encounter(payoffs, row_types[s], column_types[t])
        beliefs[s, j] = chances[s, t] / row_totals[s]
        beliefs[j, s] = chances[s, t] / column_totals[t]
    unweighted, names = from_blocks(blocks, None, None, None, None)
    store = Store(names.sizes, weighted_stacks(unweighted.exact_stacks(), beliefs))
    players = _player_labels(row_types, column_types) if is_frame(prior) else None
    return game_from(store, Names(names.sizes, players, names.strategies))


def _checked_prior(prior: Any) -> Any:
    """The prior in fractions."""
    chances = payoff_array(prior, "The prior")
    if chances.ndim != 2 or not chances.size:
        raise GameError(
            f"The prior must be a matrix of row and column types, not of shape {chances.shape}."
        )
    total, least = float(chances.sum()), float(chances.min())
    if least < 0 or abs(total - 1) > 1e-6:
        raise GameError(
            f"The prior must hold probabilities that sum to 1. They sum to {total:.9g}, "
            f"and the least is {least:.9g}."
        )
    return fractions(chances)


def _marginals(totals: Any, side: str, types: Labels) -> Any:
    if not totals.all():
        raise GameError(
            f"The {side} type {types[totals.argmin()]} has probability 0: leave it out."
        )
    return totals


def _encounter(payoffs: Callable[[Any, Any], Any], row_type: Any, column_type: Any) -> Any:
    """Both types' blocks, each with its own actions as rows. Frames keep their labels."""
    what = f"payoffs({row_type!r}, {column_type!r})"
    pair = payoffs(row_type, column_type)
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise GameError(f"{what} must return two matrices, (A, B).")
    mine, theirs = (payoff_array(matrix, what) for matrix in pair)
    if mine.ndim != 2 or mine.shape != theirs.shape:
        raise GameError(
            f"{what} gives the shapes {mine.shape} and {theirs.shape}. Both matrices must have "
            "the row player's actions as rows."
        )
    return pair[0] if is_frame(pair[0]) else mine, (pair[1] if is_frame(pair[1]) else theirs).T


def _player_labels(row_types: Labels, column_types: Labels) -> Labels:
    if len({*row_types, *column_types}) == len(row_types) + len(column_types):
        return (*row_types, *column_types)
    return (*(("row", s) for s in row_types), *(("column", t) for t in column_types))
