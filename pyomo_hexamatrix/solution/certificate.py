"""The certificate: the one place that decides whether a profile is an equilibrium."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..game.checks import Array
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame, blocks_of, require_game
from ..game.profiles import Profile, as_profile, offsets

DEFAULT_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Certificate:
    """What a profile pays, and what each player could gain by deviating, in payoff units."""

    payoffs: Array
    regrets: Array
    is_equilibrium: bool

    @property
    def regret(self) -> float:
        """The largest gain that any player has from deviating."""
        return float(self.regrets.max())


class Ruler:
    """Measures a game's payoffs from each player's lowest, so that a shift costs no digits.

    Strategy k of player i earns ``lowest[i] + bases[i][k] + Σ ((block - floor) @ mix)[k]``,
    and every term but the first lies between 0 and ``ranges[i]``.
    """

    def __init__(self, game: PolymatrixGame) -> None:
        self.game = game
        self.lowest, self.ranges = np.zeros((2, len(game.sizes)))
        self.bases = [np.zeros(size) for size in game.sizes]
        self._floors: dict[int, Array] = {}
        for player in game.players:
            if blocks := list(blocks_of(game, player).values()):
                row = np.concatenate(blocks, axis=1)
                firsts = offsets([block.shape[1] for block in blocks])[:-1]
                self._floors[player] = floors = np.minimum.reduceat(row, firsts, axis=1)
                spans = (np.maximum.reduceat(row, firsts, axis=1) - floors).sum(axis=1)
                least = floors.min(axis=0)
                base = (floors - least).sum(axis=1)
                self.bases[player] = base - base.min()
                self.lowest[player] = least.sum() + base.min()
                self.ranges[player] = (self.bases[player] + spans).max()

    @property
    def units(self) -> Array:
        """Each player's range, or 1 for a player whose payoff is constant."""
        return np.where(self.ranges > 0, self.ranges, 1.0)

    def blocks(self, player: int) -> Iterator[tuple[int, Array, Array]]:
        """Each opponent, the player's block against it, and a column of each row's least entry."""
        for place, (opponent, block) in enumerate(blocks_of(self.game, player).items()):
            yield opponent, block, self._floors[player][:, place, None]

    def certify(self, profile: Profile, tolerance: float) -> Certificate:
        payoffs, regrets = self.lowest.copy(), np.zeros(len(profile))
        supports = [slice(None) if mix.all() else mix.nonzero()[0] for mix in profile]
        for player, mix in enumerate(profile):
            earned = self.bases[player].copy()
            for opponent, block, floor in self.blocks(player):
                used = supports[opponent]
                earned += (block[:, used] - floor) @ profile[opponent][used]
            payoffs[player] += mix @ earned
            regrets[player] = mix @ (earned.max() - earned)
        return Certificate(payoffs, regrets, bool((regrets <= tolerance * self.ranges).all()))


def certify(
    game: PolymatrixGame, strategies: Any, tolerance: float = DEFAULT_TOLERANCE
) -> Certificate:
    """Judge a profile from anywhere by the game's own payoffs.

    It is an equilibrium when each player's regret is at most `tolerance` times the difference
    between that player's highest and lowest payoff.

    Examples
    --------
    >>> game = PolymatrixGame({(0, 1): [[1, 0], [0, 1]], (1, 0): [[0, 1], [1, 0]]})
    >>> certify(game, [[0.5, 0.5], [0.5, 0.5]]).is_equilibrium
    True
    >>> certify(game, [[1, 0], [1, 0]]).regret
    1.0
    """
    require_game(game)
    if not isinstance(tolerance, Real) or not 0 <= tolerance < np.inf:
        raise GameError(f"tolerance must be a finite number, at least 0, not {tolerance!r}.")
    return Ruler(game).certify(as_profile(game, strategies), tolerance)
