"""The result of a solve on a finite game."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..game.names import Names
from ..game.polymatrix import PolymatrixGame, names_of, store_of
from ..game.profiles import split
from ..game.store import Store
from ..runtime.arrays import Array, Mask
from ..solution.provenance import LACKS_PAYOFFS, Provenance
from ..solution.report import Reportable
from ..solution.result import Solution
from .task import Point
from .verdicts.in_play import exact_columns_in_play
from .verdicts.nearby import PayoffsInPlay

# How far `exact` may move a probability. Only near ties make that more than rounding.
_EXACT_REACH = 1e-4
# A solution keeps its game's whole store if that has at most this many payoffs, in all or per
# block. Of a larger one it copies the payoffs in play, so that the game's memory can be freed.
_SMALL_STORE = 20_000
_SMALL_BLOCK = 256


@dataclass(frozen=True, eq=False, kw_only=True)
class GameProvenance(Provenance):
    """What a solution keeps of its game.

    Attributes
    ----------
    player_labels, strategy_labels
        As `Names` takes them.
    own, payoffs
        What `exact` needs: each strategy's payoff that depends on no opponent; and the game's
        Store, or a list of its `in_play.Columns`.
    best_responses, fractions
        Those of the exact equilibrium, and its probabilities, if the method knew them.
    """

    lacks_proof = LACKS_PAYOFFS

    player_labels: Any
    strategy_labels: Any
    own: Array
    payoffs: Store | list[Any]
    best_responses: Mask | None
    fractions: list[Fraction] | None

    def names(self, solution: Reportable) -> Names:
        sizes = tuple(map(len, solution.strategies))
        return Names(sizes, self.player_labels, self.strategy_labels)

    def exact(self, solution: Reportable) -> Sequence[Fraction]:
        if self.fractions is not None:
            return self.fractions
        mixes = np.concatenate(solution.strategies)
        columns: Iterable[Any]
        if isinstance(self.payoffs, Store):
            columns = exact_columns_in_play(self.payoffs, mixes)
        else:
            columns = self.payoffs
        in_play = PayoffsInPlay(list(map(len, solution.strategies)), self.own, columns, mixes)
        return in_play.nearby_equilibrium(_EXACT_REACH, self.best_responses)


def with_profile(solution: Solution, game: PolymatrixGame, point: Point | None) -> Solution:
    """The solution with the game's names, and with the point if there is a judged one."""
    solution = replace(solution, player_names=game.player_names, strategy_names=game.strategy_names)
    if point is None or point.certificate is None:
        return solution
    return replace(
        solution,
        strategies=split(game.sizes, point.mixes),
        payoffs=point.certificate.payoffs,
        regret=point.certificate.regret,
        is_equilibrium=point.certificate.is_equilibrium,
        phi=float(point.phi),
        _origin=_provenance(game, point),
    )


def _provenance(game: PolymatrixGame, point: Point) -> GameProvenance:
    store = store_of(game)
    names = names_of(game)
    is_small = len(store.data) <= max(_SMALL_STORE, _SMALL_BLOCK * len(store.players))
    payoffs: Store | list[Any]
    if is_small or store.exact is not None:
        payoffs = store
    elif point.is_equilibrium:
        payoffs = list(map(tuple, exact_columns_in_play(store, point.mixes)))
    else:
        payoffs = []
    return GameProvenance(
        solved=point.mixes.copy(),
        player_labels=names.players,
        strategy_labels=names.strategies,
        own=store.exact_own,
        payoffs=payoffs,
        best_responses=point.best_responses,
        fractions=point.exact,
    )
