"""The certificate: the one place that decides whether a profile is an equilibrium.

Each player is judged alone, by its own payoffs and the mixes that it faces. With the gains and
margins of `gains`, a player passes if

    gain[k] <= margin[k] for every strategy k,   and   gain[k] >= -margin[k] if k is played.

Floats cannot hold every equilibrium, so where a player fails, the rule is tried on two stand-ins
for the profile: `_pass_without_noise` and `_pass_in_fractions`. Connected players must all pass at
the same stand-in, or one could lean on a threat that another is excused for. Unconnected players
have no say. docs/verdicts.md states all this for users.
"""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from ..game.errors import GameError
from ..game.graph import component_labels
from ..game.outliers import OUTLIER_RATIO, ordinary_range
from ..game.polymatrix import PolymatrixGame, require_game, scale_of, store_of
from ..game.profiles import as_mixes, offsets, onto_simplices
from ..game.store import Store
from ..runtime.arrays import Array, Indices, Mask
from .gains import MOST_REGRET, Gains
from .last_digits import noise_in_gains
from .nearby import STRAY, in_play_at, is_nearly_exact

# Other tools print probabilities to about this precision.
_LAST_DECIMAL = 1e-11
_LAST_BIT = 2.0**-52


@dataclass(frozen=True, eq=False)
class Certificate:
    """What a profile pays, and what each player could gain by deviating, in payoff units."""

    payoffs: Array
    regrets: Array
    is_equilibrium: bool

    @property
    def regret(self) -> float:
        """The largest gain that any player has from deviating."""
        return float(self.regrets[self.regrets.argmax()])


def certify(game: PolymatrixGame, strategies: Any, tolerance: float | None = None) -> Certificate:
    """Judge a profile from anywhere by the game's own payoffs.

    Parameters
    ----------
    strategies
        A list of probabilities per player, a dict as from `Solution.to_dict`, or a Solution.
    tolerance
        By default, every strategy that is played must be a best response, but for what rounding
        does to the payoffs in play. A number instead allows each player that share of the
        difference between its highest and lowest payoff, as regret.

    Returns
    -------
    Certificate
        Each player's payoff and regret, and the verdict.

    Examples
    --------
    >>> game = PolymatrixGame({(0, 1): [[1, 0], [0, 1]], (1, 0): [[0, 1], [1, 0]]})
    >>> certify(game, [[0.5, 0.5], [0.5, 0.5]]).is_equilibrium
    True
    >>> certify(game, [[1, 0], [1, 0]]).regret
    1.0
    """
    require_game(game)
    return certificate_of(game, as_mixes(game, strategies), checked_tolerance(tolerance))


def checked_tolerance(tolerance: Any) -> float | None:
    if tolerance is not None and (
        not isinstance(tolerance, Real) or not 0 <= float(tolerance) < np.inf
    ):
        raise GameError(f"tolerance must be a finite number, at least 0, not {tolerance!r}.")
    return None if tolerance is None else float(tolerance)


def certificate_of(
    game: PolymatrixGame, mixes: Array, tolerance: float | None, best: Mask | None = None
) -> Certificate:
    """`best` only guides the search for an exact equilibrium: it has that one's best responses."""
    gains = Gains(store_of(game), mixes)
    if tolerance is None:
        holds = _everyone_passes(game, gains, best)
    else:
        holds = bool((gains.regrets <= tolerance * scale_of(game).ranges).all())
    return Certificate(gains.payoffs, gains.regrets, holds)


def _everyone_passes(game: PolymatrixGame, gains: Gains, best: Mask | None) -> bool:
    store = gains.store
    failing = gains.failing_players(gains.margins)
    if not failing:
        return True
    if not could_pass(store, gains.regrets, None):
        return False
    if (gains.regrets > MOST_REGRET * scale_of(game).ranges)[failing].any():
        return False
    as_typed = Gains(store, gains.mixes, as_typed=True)
    players = np.intersect1d(failing, as_typed.failing_players(as_typed.margins)).astype(np.int64)
    if not len(players):
        return True
    components = component_labels(len(store.sizes), store.players, store.opponents)
    players = players[~_pass_without_noise(gains, players, components)]
    return not len(players) or _pass_in_fractions(store, gains.mixes, players, components, best)


def _pass_without_noise(gains: Gains, players: Indices, components: Indices) -> Mask:
    """Which of these players pass without stray probabilities, and with last digits in doubt.

    The noise must also cost them next to nothing beside their ordinary payoffs.
    """
    store = gains.store
    cleaned = Gains(store, without_strays(store, gains.mixes), as_typed=True)
    doubted = store.strategies_of(np.array(cleaned.failing_players(cleaned.margins), np.int64))
    noise = noise_in_gains(store, cleaned.mixes, doubted, _LAST_DECIMAL)
    failing = cleaned.failing_players(cleaned.margins + noise)
    for player in np.setdiff1d(players, failing).tolist():
        blocks = range(store.first_block[player], store.first_block[player + 1])
        own = store.own[store.starts[player] : store.starts[player + 1]]
        if gains.regrets[player] > MOST_REGRET * ordinary_range([own, *map(store.block, blocks)]):
            failing.append(player)
    return ~np.isin(components[players], components[failing])


def _pass_in_fractions(
    store: Store, mixes: Array, players: Indices, components: Indices, best: Mask | None
) -> bool:
    """Whether these players are at an exact equilibrium, but for the rounding of its fractions.

    Beside a payoff of 1e15, the last bit of a probability is worth as much as an ordinary payoff,
    so no floats pass. The gains must then be small enough for rounding to explain, and an exact
    equilibrium must be found next to the floats.
    """
    gains = Gains(store, mixes, as_typed=True, cap=OUTLIER_RATIO)
    margins = gains.margins + _LAST_BIT * gains.spreads
    if np.isin(players, gains.failing_players(margins)).any():
        return False
    may_tie = (gains.gains >= -margins) | (mixes > 0) if best is None else best
    connected = np.flatnonzero(np.isin(components, components[players]))
    theirs = store.strategies_of(connected)
    return is_nearly_exact(store.subgame(connected, connected), mixes[theirs], may_tie[theirs])


def could_pass(store: Store, regrets: Array, tolerance: float | None) -> bool:
    """False if these regrets are too large for a certificate, even were they roughly computed."""
    widest = 2 * store.largest * (store.degrees + 1)
    return bool((regrets <= max(tolerance or 0.0, MOST_REGRET) * 1.01 * widest).all())


def regret_note(game: PolymatrixGame, regret: float, tolerance: float | None) -> str:
    """The regret in words, with what an explicit tolerance allowed."""
    if tolerance is None:
        return f"regret {regret:.3g}"
    allowed = tolerance * scale_of(game).ranges.max()
    return f"regret {regret:.3g}; the tolerance allowed up to {allowed:.3g}"


def exact_certificate(game: PolymatrixGame, point: list[Fraction]) -> Certificate:
    """The certificate that allows no regret at all."""
    for player, (first, end) in enumerate(pairwise(offsets(game.sizes))):
        mix = point[first:end]
        if min(mix) < 0 or sum(mix) != 1:
            raise GameError(
                f"Taken exactly, the strategy of player {player} is no mix: it sums to "
                f"{sum(mix)}, and its least probability is {min(mix)}."
            )
    played = np.array([share > 0 for share in point], float)
    in_play = in_play_at(store_of(game), played)
    payoffs, regrets = zip(*in_play.payoffs_and_regrets(point), strict=True)
    return Certificate(np.array(payoffs, float), np.array(regrets, float), not any(regrets))


def without_strays(store: Store, mixes: Array) -> Array:
    return onto_simplices(store, np.where(mixes < STRAY, 0.0, mixes))
