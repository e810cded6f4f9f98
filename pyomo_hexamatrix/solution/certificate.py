"""The certificate: the one place that decides whether a profile is an equilibrium.

A profile passes if every strategy that is played is a best response, within the margins of `gains`.
"""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame, require_game, scale_of, store_of
from ..game.profiles import as_mixes, onto_simplices
from ..game.store import Store
from ..runtime.arrays import Array
from .gains import MOST_REGRET, Gains, ordinary_range_of

# A probability below this may be a solver's noise; any other may be off in its 11th decimal.
STRAY, _LAST_DIGIT = 1e-8, 1e-11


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


def certificate_of(game: PolymatrixGame, mixes: Array, tolerance: float | None) -> Certificate:
    gains = Gains(store_of(game), mixes)
    if tolerance is None:
        holds = not gains.beaten().any() or _passes_after_rounding(game, gains)
        holds = holds and (not gains.swamped().any() or is_nearly_exact(game, mixes))
    else:
        holds = bool((gains.regrets <= tolerance * scale_of(game).ranges).all())
    return Certificate(gains.payoffs, gains.regrets, holds)


def certificates_of(
    game: PolymatrixGame, batch: Array, tolerance: float | None
) -> list[Certificate]:
    """A certificate for each row. The rows must be exact equilibria, rounded."""
    if tolerance is not None:
        return [certificate_of(game, mixes, tolerance) for mixes in batch]
    gains = Gains(store_of(game).replicated(len(batch)), batch.ravel())
    parts = (part.reshape(len(batch), -1) for part in (gains.payoffs, gains.regrets))
    beaten = np.ravel(gains.beaten().reshape(len(batch), -1).any(axis=1)).tolist()
    return [
        certificate_of(game, batch[row], None)
        if beaten[row]
        else Certificate(payoffs, regrets, True)
        for row, (payoffs, regrets) in enumerate(zip(*parts, strict=True))
    ]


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


def _passes_after_rounding(game: PolymatrixGame, gains: Gains) -> bool:
    store, regrets = gains.store, gains.regrets
    if (
        not could_pass(store, regrets, None)
        or (regrets > MOST_REGRET * scale_of(game).ranges).any()
    ):
        return False
    if not Gains(store, gains.mixes, as_typed=True).beaten().any():
        return True
    # Noise in payoffs or probabilities passes, if it costs next to nothing beside ordinary payoffs.
    cleaned = Gains(store, without_strays(store, gains.mixes), as_typed=True)
    return not cleaned.beaten(cleaned.rounding(_LAST_DIGIT)).any() and all(
        regrets[player] <= MOST_REGRET * ordinary_range_of(store, player)
        for player in np.flatnonzero(gains.beaten()).tolist()
    )


def is_nearly_exact(game: PolymatrixGame, mixes: Array) -> bool:
    """Whether an exact equilibrium differs from these probabilities by no more than noise."""
    from .nearby import in_play_at

    try:
        in_play_at(game, mixes).nearby_equilibrium(STRAY)
    except GameError:
        return False
    return True


def without_strays(store: Store, mixes: Array) -> Array:
    return onto_simplices(store, np.where(mixes < STRAY, 0.0, mixes))
