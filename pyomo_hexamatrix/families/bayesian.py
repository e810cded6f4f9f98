"""Two-player Bayesian games, as Howson and Rosenthal's polymatrix games among the types."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ..exact.rationals import rational
from ..game.arguments import from_blocks
from ..game.checks import real_array
from ..game.errors import GameError
from ..game.frames import is_frame
from ..game.names import Names, labels_from
from ..game.polymatrix import PolymatrixGame, game_from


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
    chances = real_array(prior, "The prior")
    if chances.ndim != 2 or not chances.size:
        raise GameError(
            f"The prior must be a matrix of row and column types, not of shape {chances.shape}."
        )
    if chances.min() < 0 or abs(chances.sum() - 1) > 1e-6:
        raise GameError(
            f"The prior must hold probabilities that sum to 1. They sum to {chances.sum():.9g}, "
            f"and the least is {chances.min():.9g}."
        )
    if not callable(payoffs):
        raise GameError("payoffs must be a function of the two types that returns (A, B).")
    types = [
        labels_from(axis, "The types")
        for axis in (prior.axes if is_frame(prior) else map(range, chances.shape))
    ]
    exact = np.asarray(np.frompyfunc(rational, 1, 1)(chances))
    totals, blocks = (exact.sum(axis=1), exact.sum(axis=0)), {}
    for side, labels, total in zip(("row", "column"), types, totals, strict=True):
        if not total.all():
            raise GameError(
                f"The {side} type {labels[total.argmin()]} has probability 0: leave it out."
            )
    for s, t in np.argwhere(chances).tolist():
        what, j = f"payoffs({types[0][s]!r}, {types[1][t]!r})", len(chances) + t
        pair = payoffs(types[0][s], types[1][t])
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise GameError(f"{what} must return two matrices, (A, B).")
        mine, theirs = (
            _weighted(each, exact[s, t] / total, what)
            for each, total in zip(pair, (totals[0][s], totals[1][t]), strict=True)
        )
        if mine.ndim != 2 or mine.shape != theirs.shape:
            raise GameError(
                f"{what} gives the shapes {mine.shape} and {theirs.shape}. Both matrices must have "
                "the row player's actions as rows."
            )
        blocks[s, j], blocks[j, s] = mine, theirs.T
    store, names = from_blocks(blocks, None, None, None, None)
    players = None
    if is_frame(prior):
        players = (*types[0], *types[1])
        if len(set(players)) < len(players):
            players = (*(("row", s) for s in types[0]), *(("column", t) for t in types[1]))
    return game_from(store, Names(names.sizes, players, names.strategies))


def _weighted(matrix: Any, chance: Fraction, what: str) -> Any:
    """Multiplied and then divided, so that a third of 3 is 1."""
    numbers = real_array(matrix, what)
    top, bottom = (
        (chance.numerator, chance.denominator) if chance.denominator < 2**20 else (float(chance), 1)
    )
    return (matrix.astype(float) if is_frame(matrix) else numbers) * top / bottom
