"""The certificate: the one place that decides whether a profile is an equilibrium."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .checks import Array
from .errors import GameError
from .game import Pair, PolymatrixGame, require_game
from .profiles import Profile, as_profile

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

    Strategy k of player i earns ``lowest[i] + bases[i][k] + Σ_j (excess(i, j) @ x_j)[k]``,
    and every term but the first lies between 0 and ``ranges[i]``.
    """

    def __init__(self, game: PolymatrixGame) -> None:
        self.game = game
        self._floors = {pair: block.min(axis=1) for pair, block in game.blocks.items()}
        self.lowest = np.zeros(len(game.sizes))
        self.bases = [np.zeros(size) for size in game.sizes]
        spans = [np.zeros(size) for size in game.sizes]
        for (player, opponent), floor in self._floors.items():
            least = floor.min()
            self.lowest[player] += least
            self.bases[player] += floor - least
            spans[player] += game.blocks[player, opponent].max(axis=1) - floor
        for player, base in enumerate(self.bases):
            least = base.min()
            self.lowest[player] += least
            base -= least
        self.ranges = np.array([(b + s).max() for b, s in zip(self.bases, spans, strict=True)])

    @property
    def units(self) -> Array:
        """Each player's range, or 1 for a player whose payoff is constant."""
        return np.where(self.ranges > 0, self.ranges, 1.0)

    def excess(self, pair: Pair, out: Array | None = None) -> Array:
        """The block less the least entry of each row."""
        return np.subtract(self.game.blocks[pair], self._floors[pair][:, None], out=out)

    def certify(self, profile: Profile, tolerance: float) -> Certificate:
        earnings = [base.copy() for base in self.bases]
        supports = [mix.nonzero()[0] for mix in profile]
        for (player, opponent), block in self.game.blocks.items():
            used = supports[opponent]
            excess = block[:, used] - self._floors[player, opponent][:, None]
            earnings[player] += excess @ profile[opponent][used]
        played = list(zip(profile, earnings, strict=True))
        payoffs = self.lowest + [mix @ earned for mix, earned in played]
        regrets = np.array([mix @ (earned.max() - earned) for mix, earned in played])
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
