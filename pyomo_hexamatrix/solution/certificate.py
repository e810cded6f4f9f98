"""The certificate: the one place that decides whether a profile is an equilibrium.

Each strategy is measured against its player's likeliest one, payoff by payoff, so a shift and an
unplayed strategy both cancel before anything is added up. That gives its *gain*, and its *spread*:
how much the gain depends on which strategy in play an opponent picks. Rounded probabilities can
move a gain only by a share of its spread. A profile passes if, within that margin, every strategy
that is played is a best response.
"""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..game.checks import Array, Mask
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame, require_game, scale_of, store_of
from ..game.profiles import as_mixes, onto_simplices
from ..game.scale import ordinary_range
from ..game.store import Store, add_at
from .in_play import columns_in_play, likeliest_strategies
from .numbers import uncertainty

# No default verdict allows more regret than this share of a player's payoff range.
_MOST_REGRET = 1e-9
# Two spreads add up to at most four ranges, so this margin keeps within the limit above.
_SHARE_OF_SPREAD = _MOST_REGRET / 4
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
    else:
        holds = bool((gains.regrets <= tolerance * scale_of(game).ranges).all())
    return Certificate(gains.payoffs, gains.regrets, holds)


def certificates_of(
    game: PolymatrixGame, batch: Array, tolerance: float | None
) -> list[Certificate]:
    """A certificate for each row. A small game is judged many times over in one pass."""
    if tolerance is not None or len(batch) == 1:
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
    widest = 2 * store.largest * (store.first_block[1:] - store.first_block[:-1] + 1)
    return bool((regrets <= max(tolerance or 0.0, _MOST_REGRET) * 1.01 * widest).all())


def regret_note(game: PolymatrixGame, regret: float, tolerance: float | None) -> str:
    """The regret in words, with what an explicit tolerance allowed."""
    if tolerance is None:
        return f"regret {regret:.3g}"
    allowed = tolerance * scale_of(game).ranges.max()
    return f"regret {regret:.3g}; the tolerance allowed up to {allowed:.3g}"


class Gains:
    """What each strategy earns beyond its player's likeliest one."""

    def __init__(self, store: Store, mixes: Array) -> None:
        self.store, self.mixes = store, mixes
        firsts, owner = store.starts[:-1], store.owner
        self._likeliest = likeliest_strategies(store, mixes)
        payoffs = store.own[self._likeliest]
        self.gains, self._spreads = store.own - payoffs[owner], np.zeros(len(mixes))
        for players, faced, leads in columns_in_play(store, mixes):
            places, weights = store.places(players, leads.shape[2]), mixes[faced]
            reference = self._reference(players, leads)
            add_at(payoffs, players, (weights * reference).sum(axis=1))
            leads -= reference[:, :, None]
            add_at(self.gains, places, leads[:, 0])
            if leads.shape[1] > 1:
                changes, weights = leads[:, 1:], weights[:, None, 1:]
                changes -= leads[:, :1].copy()
                add_at(self.gains, places, weights @ changes)
                add_at(self._spreads, places, weights @ np.abs(changes, out=changes))
        behind = np.maximum.reduceat(self.gains, firsts)[owner] - self.gains
        self.regrets: Array = np.add.reduceat(mixes * behind, firsts)
        self.payoffs: Array = payoffs + np.add.reduceat(mixes * self.gains, firsts)

    def _reference(self, players: Any, payoffs: Array) -> Array:
        rows = self._likeliest[players] - self.store.starts[players]
        return payoffs[np.arange(len(players)), :, rows]

    def beaten(self, further: Array | float = 0.0) -> Mask:
        """The players with a strategy in play that another beats by more than their margins."""
        margins, firsts = _SHARE_OF_SPREAD * self._spreads + further, self.store.starts[:-1]
        weakest = np.where(self.mixes > 0, self.gains + margins, np.inf)
        best = np.maximum.reduceat(self.gains - margins, firsts)
        return ~(best <= np.minimum.reduceat(weakest, firsts))

    def near_best(self) -> Mask:
        """The strategies that no other beats by more than their margins."""
        margins = _SHARE_OF_SPREAD * self._spreads
        best = np.maximum.reduceat(self.gains - margins, self.store.starts[:-1])
        return self.gains + margins >= best[self.store.owner]

    def rounding(self, last_digit: float = 0.0) -> Array:
        """How far the gains may be off, since payoffs and probabilities are rounded."""
        store = self.store
        margins = _doubt(store.own, store.own[self._likeliest][store.owner])
        for players, faced, payoffs in columns_in_play(store, self.mixes):
            places, weights = store.places(players, payoffs.shape[2]), self.mixes[faced][:, None]
            reference = self._reference(players, payoffs)[:, :, None]
            add_at(margins, places, weights @ _doubt(payoffs, reference))
            if last_digit:
                leads = payoffs - reference
                add_at(margins, places, last_digit * (weights > 0) @ np.abs(leads - leads[:, :1]))
        return margins


def _doubt(payoffs: Array, reference: Array) -> Array:
    """Equal floats stand for one number, and differences of whole ones are exact."""
    both_whole = (uncertainty(payoffs) == 0) & (uncertainty(reference) == 0)
    sizes = np.abs(payoffs) + np.abs(reference)
    return np.where((payoffs == reference) | both_whole, 0.0, 4 * np.finfo(float).eps * sizes)


def _passes_after_rounding(game: PolymatrixGame, gains: Gains) -> bool:
    store, regrets = gains.store, gains.regrets
    if (
        not could_pass(store, regrets, None)
        or (regrets > _MOST_REGRET * scale_of(game).ranges).any()
    ):
        return False
    beaten = gains.beaten(gains.rounding())
    if not beaten.any():
        return True
    # Noise in the probabilities passes, if it costs next to nothing beside ordinary payoffs.
    cleaned = Gains(store, without_strays(store, gains.mixes))
    return not cleaned.beaten(cleaned.rounding(_LAST_DIGIT)).any() and all(
        regrets[player] <= _MOST_REGRET * _ordinary_range(store, player)
        for player in np.flatnonzero(beaten).tolist()
    )


def without_strays(store: Store, mixes: Array) -> Array:
    return onto_simplices(store, np.where(mixes < STRAY, 0.0, mixes))


def _ordinary_range(store: Store, player: int) -> float:
    blocks = map(store.block, range(*store.first_block[player : player + 2]))
    return ordinary_range([*blocks, store.own[store.starts[player] : store.starts[player + 1]]])
