"""The certificate: the one place that decides whether a profile is an equilibrium.

Each player is judged alone, by its own payoffs and the mixes that it faces. With the gains and
margins of `gains`, a player passes if

    gain[k] <= margin[k] for every strategy k,   and   gain[k] >= -margin[k] if k is played.

Floats cannot hold every equilibrium, so a player who fails gets three further chances:

1. the same rule, with each payoff taken as the decimal that the user typed;
2. the rule at the profile without its tiniest probabilities (`_pass_without_noise`);
3. an exact equilibrium that differs from the profile by rounding (`_pass_in_fractions`).

The last two judge another profile. So all players of a connected component must pass at the same
one; otherwise one player's best response could rest on a probability that was dropped for
another. docs/verdicts.md states all this for users.
"""

from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from ...game.checks import is_finite_number
from ...game.errors import GameError
from ...game.graph import component_labels
from ...game.outliers import OUTLIER_RATIO, ordinary_range
from ...game.polymatrix import PolymatrixGame, require_game, scale_of, store_of
from ...game.profiles import are_mixes, as_mixes, offsets, onto_simplices
from ...game.store import Store
from ...runtime.arrays import Array, Indices, Mask
from ...solution.certificate import MOST_REGRET, Certificate
from .gains import Gains
from .last_digits import noise_in_gains
from .nearby import STRAY, in_play_at, is_nearly_exact

# Other tools print probabilities to about this precision.
_PRINTING_ERROR = 1e-11
_MACHINE_EPSILON = 2.0**-52
# `could_pass` takes regrets that a method computed, and lets them be 1% too high.
_ROUGH_REGRET_FACTOR = 1.01


def certify(game: PolymatrixGame, strategies: Any, tolerance: float | None = None) -> Certificate:
    """Judge a profile from anywhere by the game's own payoffs.

    Parameters
    ----------
    game
        The game whose payoffs decide.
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
    >>> import pyomo_hexamatrix as hx
    >>> game = hx.PolymatrixGame({(0, 1): [[1, 0], [0, 1]], (1, 0): [[0, 1], [1, 0]]})
    >>> hx.certify(game, [[0.5, 0.5], [0.5, 0.5]]).is_equilibrium
    True
    >>> hx.certify(game, [[1, 0], [1, 0]]).regret
    1.0
    """
    require_game(game)
    return certificate_of(game, as_mixes(game, strategies), checked_tolerance(tolerance))


def checked_tolerance(tolerance: Any) -> float | None:
    if tolerance is None:
        return None
    if not is_finite_number(tolerance) or tolerance < 0:
        raise GameError(f"tolerance must be a finite number, at least 0, not {tolerance!r:.40}.")
    return float(tolerance)


def certificate_of(
    game: PolymatrixGame, mixes: Array, tolerance: float | None, best: Mask | None = None
) -> Certificate:
    """`certify` for a flat profile, which may be whatever a method's arithmetic has left.

    Numbers that are no profile get an infinite regret. The rule would not always refuse them: a
    NaN is not above 0, and so looks unplayed, and a player who plays nothing has no regret.

    `best` may mark the best responses of the exact equilibrium that the profile approximates. It
    only guides the search for that equilibrium.
    """
    store = store_of(game)
    if not are_mixes(store, mixes):
        players = len(store.sizes)
        return Certificate(np.full(players, np.nan), np.full(players, np.inf), False)
    gains = Gains(store, mixes)
    if tolerance is None:
        holds = _everyone_passes(game, gains, best)
    else:
        holds = bool((gains.regrets <= tolerance * scale_of(game).ranges).all())
    return Certificate(gains.payoffs, gains.regrets, holds)


def _everyone_passes(game: PolymatrixGame, gains: Gains, best: Mask | None) -> bool:
    """The rule, then its further chances.

    A player who fails the rule may yet be excused. This stops once some player cannot be, so it
    does not find all those who fail in the end.
    """
    store = gains.store
    failing = gains.failing_players(gains.margins)
    if not failing:
        return True
    # No further chance excuses a large regret. The first test spares computing the ranges.
    if not could_pass(store, gains.regrets, None):
        return False
    has_large_regret = gains.regrets > MOST_REGRET * scale_of(game).ranges
    if has_large_regret[failing].any():
        return False

    as_typed = Gains(store, gains.mixes, as_typed=True)
    failing_as_typed = as_typed.failing_players(as_typed.margins)
    still_failing = np.intersect1d(failing, failing_as_typed).astype(np.int64)
    if not len(still_failing):
        return True

    components = component_labels(len(store.sizes), store.players, store.opponents)
    is_excused = _pass_without_noise(gains, still_failing, components)
    still_failing = still_failing[~is_excused]
    if not len(still_failing):
        return True
    return _pass_in_fractions(store, gains.mixes, still_failing, components, best)


def _pass_without_noise(gains: Gains, players: Indices, components: Indices) -> Mask:
    """For each of these players, whether its whole component passes once noise is allowed for.

    Stray probabilities are dropped, and the margins grow by what printed probabilities and computed
    payoffs may be off. At the given profile, each of these players must also have a regret of at
    most `MOST_REGRET` of its ordinary range.
    """
    store = gains.store
    cleaned = Gains(store, without_strays(store, gains.mixes), as_typed=True)
    needs_allowance = np.array(cleaned.failing_players(cleaned.margins), np.int64)
    strategies = store.strategies_of(needs_allowance)
    noise = noise_in_gains(store, cleaned.mixes, strategies, _PRINTING_ERROR)
    failing = cleaned.failing_players(cleaned.margins + noise)
    for player in np.setdiff1d(players, failing).tolist():
        if gains.regrets[player] > MOST_REGRET * _ordinary_range_of(store, player):
            failing.append(player)
    return ~np.isin(components[players], components[failing])


def _ordinary_range_of(store: Store, player: int) -> float:
    """Over all of the player's payoffs, in play or not."""
    own = store.own[store.starts[player] : store.starts[player + 1]]
    blocks = range(store.first_block[player], store.first_block[player + 1])
    return ordinary_range([own, *map(store.block, blocks)])


def _pass_in_fractions(
    store: Store, mixes: Array, players: Indices, components: Indices, best: Mask | None
) -> bool:
    """Whether these players' components are at an exact equilibrium, but for its rounding.

    Beside a payoff of 1e15, the last bit of a probability is worth as much as an ordinary payoff,
    so no floats pass. The gains must then be small enough for rounding to explain, and an exact
    equilibrium must be found next to the floats.
    """
    # These looser margins certify nothing. They only decide whether the exact search is tried.
    gains = Gains(store, mixes, as_typed=True, cap=OUTLIER_RATIO)
    margins = gains.margins + _MACHINE_EPSILON * gains.spreads
    if np.isin(players, gains.failing_players(margins)).any():
        return False
    may_tie = best
    if may_tie is None:
        may_tie = (gains.gains >= -margins) | (mixes > 0)
    connected = np.flatnonzero(np.isin(components, components[players]))
    subgame = store.subgame(connected, connected)
    strategies = store.strategies_of(connected)
    return is_nearly_exact(subgame, mixes[strategies], may_tie[strategies])


def could_pass(store: Store, regrets: Array, tolerance: float | None) -> bool:
    """A quick necessary test: False if these regrets are too large for any certificate."""
    # A payoff is a sum of one entry per opponent and one of `own`, each within ±`largest`.
    range_bounds = 2 * store.largest * (store.degrees + 1)
    share = max(tolerance or 0.0, MOST_REGRET)
    return bool((regrets <= share * _ROUGH_REGRET_FACTOR * range_bounds).all())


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
    support = np.array([share > 0 for share in point], float)
    in_play = in_play_at(store_of(game), support)
    payoffs, regrets = zip(*in_play.payoffs_and_regrets(point), strict=True)
    return Certificate(np.array(payoffs, float), np.array(regrets, float), not any(regrets))


def without_strays(store: Store, mixes: Array) -> Array:
    """The profile with its probabilities below `STRAY` set to 0, and each mix rescaled."""
    return onto_simplices(store, np.where(mixes < STRAY, 0.0, mixes))
