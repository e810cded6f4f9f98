"""Who leads, what it earns, and the best outcome so far."""

from collections.abc import Collection, Hashable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from ...exact.linear import whole_row
from ...exact.rationals import integers
from ...game.errors import GameError
from ...game.polymatrix import PolymatrixGame, names_of
from ...game.store import Store
from ...solution.report import first_few

_PLAYERS_LISTED = 5


def leader_of(game: PolymatrixGame, given: Any) -> int:
    """The position of the player that the option `leader` names."""
    names = names_of(game)
    players = first_few(list(map(repr, names.player_keys)), _PLAYERS_LISTED)
    advice = f"Give leader= one of the players: {players}."
    if given is None:
        raise GameError(f"The method leader must know who moves first. {advice}")
    is_label = isinstance(given, Hashable) and given in list(names.player_keys)
    if isinstance(given, Collection) and not isinstance(given, str) and not is_label:
        raise GameError(f"There can be only one leader, not {given!r:.40}. {advice}")
    if isinstance(given, bool) or not isinstance(given, Hashable):
        raise GameError(f"The leader cannot be {given!r:.40}. {advice}")
    try:
        return names.player_index[given]
    except GameError as error:
        raise GameError(f"{error} {advice}") from None


def followers_interact(store: Store, leader: int) -> bool:
    """Whether any follower's payoff depends on another follower."""
    among = np.flatnonzero((store.players != leader) & (store.opponents != leader))
    return any(store.exact_block(number).any() for number in among.tolist())


def whole_payoffs(store: Store, player: int, opponents: Sequence[int]) -> tuple[Any, int]:
    """The player's `own` as a column, then its blocks: in integers, and their denominator."""
    parts = [store.exact_own[store.owner == player][:, None]]
    for opponent in opponents:
        number = store.find(player, opponent)
        shape = store.sizes[player], store.sizes[opponent]
        parts.append(np.zeros(shape) if number is None else store.exact_block(number))
    return integers(np.hstack(parts))


class BestCommitment:
    """The best exact outcome so far. A *score* is the leader's payoff times `unit`.

    Attributes
    ----------
    own, blocks
        The leader's scores, in integers: its own, and by follower those against that follower.
    spans
        Each player's strategies, among those of all.
    mixes, score
        All probabilities, or None as yet; and their score, or else one that any outcome beats.
    """

    def __init__(self, store: Store, leader: int) -> None:
        self.leader = leader
        self.followers = [player for player in range(len(store.sizes)) if player != leader]
        self.spans = [slice(*ends) for ends in pairwise(store.starts.tolist())]
        payoffs, self.unit = whole_payoffs(store, leader, self.followers)
        own, *blocks = np.hsplit(payoffs, np.cumsum([1, *store.sizes[self.followers]])[:-1])
        self.own = own[:, 0]
        self.blocks = dict(zip(self.followers, blocks, strict=True))
        self.mixes: list[Fraction] | None = None
        self.score = Fraction(self.own.min() + sum(block.min() for block in blocks) - 1)

    def offer(self, mixes: list[Fraction]) -> None:
        """Take this profile if it is better. The followers must be exactly at equilibrium."""
        numerators, denominator = whole_row(mixes)
        shares = np.array(numerators, object)
        earnings = self.own * denominator
        for follower, block in self.blocks.items():
            earnings = earnings + block @ shares[self.spans[follower]]
        score = Fraction(shares[self.spans[self.leader]] @ earnings, denominator**2)
        if score > self.score:
            self.score = score
            self.mixes = mixes
