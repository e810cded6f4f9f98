"""Mixed-strategy profiles, and what they pay.

A *mix* is one player's probabilities, and a *profile* is a tuple with a mix per player. The same
numbers in one vector, in the store's numbering, are called *mixes*.

Problem (P) is Orlov and Strekalovsky's program whose optima are the equilibria. It is stated in
`finite.recogniser`.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np

from ..runtime.arrays import Array, Indices
from .checks import listed, real_array
from .errors import GameError, warn
from .frames import is_series
from .names import Index
from .polymatrix import PolymatrixGame, names_of, store_of
from .store import Store

Profile: TypeAlias = tuple[Array, ...]

# How far a user's probability may be below 0, or a mix's sum from 1. This is wide enough for a
# solver's feasibility tolerance and for six printed decimals.
SLACK = 1e-5
# A mix whose sum is this near to 1 is right to rounding, and rescaling would only change digits.
_ROUNDING_OF_A_SUM = 1e-14


def as_mixes(game: PolymatrixGame, strategies: Any, slack: float = SLACK) -> Array:
    """Check a user's profile, or a Solution's, and remove its rounding.

    Each mix may sum to within `slack` of 1.
    """
    store = store_of(game)
    entries = in_order(game, strategies)
    mixes = _concatenated_if_clean(entries, game.sizes)
    if mixes is None:
        checked = [_checked_mix(entry, i, game.sizes[i]) for i, entry in enumerate(entries)]
        mixes = np.concatenate(checked)
    negative = np.flatnonzero(mixes < -SLACK)
    if len(negative):
        what = f"The strategy of player {store.owner[negative[0]]}"
        raise GameError(f"{what} has the negative probability {mixes[negative[0]]:g}.")
    totals = np.add.reduceat(mixes, store.starts[:-1])
    off = np.flatnonzero(np.abs(totals - 1) > slack)
    if len(off):
        raise GameError(f"The strategy of player {off[0]} sums to {totals[off[0]]:.9g}, not 1.")
    return onto_simplices(store, mixes)


def are_mixes(store: Store, mixes: Array) -> bool:
    """Whether each player's numbers are probabilities that sum to 1. A NaN fails every test."""
    if not 0 <= mixes.min() <= mixes.max() <= 1 + SLACK:
        return False
    totals = np.add.reduceat(mixes, store.starts[:-1])
    return bool(np.abs(totals - 1).max() <= SLACK)


def in_order(game: PolymatrixGame, strategies: Any) -> list[Any]:
    """A list of probabilities per player, from a Solution, from lists, or from dicts by label."""
    names = names_of(game)
    # A Series would take `.strategies` for one of its labels.
    given = strategies if is_series(strategies) else getattr(strategies, "strategies", strategies)
    if isinstance(given, Mapping):
        given = _by_label(given, names.player_index, len(game.sizes), absent=None)
        for player, entry in enumerate(given):
            if entry is None:
                name = game.player_names[player]
                raise GameError(f"The profile has nothing for the player {name!r:.40}.")
    entries = listed(given, "A profile")
    if len(entries) != len(game.sizes):
        raise GameError(f"The profile has {len(entries)} strategies for {len(game.sizes)} players.")
    if set(map(type, entries)) <= {np.ndarray, list, tuple}:
        return entries
    for player, entry in enumerate(entries):
        if _goes_by_label(entry, game.strategy_names[player]):
            index = names.strategy_index(player)
            entries[player] = _by_label(entry, index, game.sizes[player], absent=0)
    return entries


def _goes_by_label(mix: Any, strategy_names: Sequence[str]) -> bool:
    """A dict does, and so does a Series whose labels all name strategies."""
    if not is_series(mix):
        return isinstance(mix, Mapping)
    known = set(strategy_names)
    unknown = [label for label in mix.index if str(label) not in known]
    # Numbers may just count the rows, but a word among the strategies' names is likely misspelt.
    if 0 < len(unknown) < len(mix) and isinstance(unknown[0], str):
        warn(
            f"The profile names the strategy {unknown[0]!r:.40}, which is not there. "
            "That player's probabilities are matched by position."
        )
    return not unknown


def _by_label(given: Any, index: Index, count: int, absent: Any) -> list[Any]:
    """The values of a dict or a Series in the order of the index, with `absent` in the gaps."""
    found = {index[key]: entry for key, entry in given.items()}
    if len(found) < len(given):
        raise GameError("The profile names a player or a strategy twice.")
    return [found.get(place, absent) for place in range(count)]


def _concatenated_if_clean(entries: list[Any], sizes: tuple[int, ...]) -> Array | None:
    """The mixes, without a Python step per player. None if they need a closer look."""
    if not set(map(type, entries)) <= {np.ndarray, list}:
        return None
    try:
        lengths = tuple(map(len, entries))
        mixes = np.concatenate(entries, dtype=float)
    except (TypeError, ValueError):
        return None
    return mixes if lengths == sizes and mixes.ndim == 1 and np.isfinite(mixes).all() else None


def _checked_mix(entry: Any, player: int, size: int) -> Array:
    what = f"The strategy of player {player}"
    mix = real_array(entry, what)
    if mix.shape != (size,):
        raise GameError(f"{what} must list {size} probabilities, but has shape {mix.shape}.")
    return mix


def onto_simplices(store: Store, mixes: Array) -> Array:
    """Clip at 0, and rescale each mix to sum to 1. One that is right keeps every digit."""
    mixes = np.maximum(mixes, 0.0)
    totals = np.add.reduceat(mixes, store.starts[:-1])
    is_off = np.abs(totals - 1) >= _ROUNDING_OF_A_SUM
    if not is_off.any():
        return mixes
    return mixes / np.where(is_off, totals, 1.0)[store.owner]


def onto_simplex(mix: Array) -> Array:
    """The same for one player."""
    mix = np.maximum(mix, 0.0)
    total = mix.sum()
    return mix if abs(total - 1) < _ROUNDING_OF_A_SUM else mix / total


def barycenter(store: Store) -> Array:
    """The mixes in which each player plays all its strategies alike."""
    return (1 / store.sizes)[store.owner]


def pure_mixes(choices: Indices, strategy_count: int) -> Array:
    """The mixes in which just these strategies are played."""
    mixes = np.zeros(strategy_count)
    mixes[choices] = 1.0
    return mixes


def offsets(sizes: Sequence[int]) -> list[int]:
    """Where each player starts in a vector of all strategies, then that vector's length."""
    return [0, *accumulate(sizes)]


def split(sizes: Sequence[int], mixes: Array) -> Profile:
    """The mixes as a profile, whose arrays are views."""
    are_all_equal = sizes[0] * len(sizes) == len(mixes) and max(sizes) == sizes[0]
    if are_all_equal:  # This is quicker.
        return tuple(mixes.reshape(len(sizes), -1))
    return tuple(mixes[first:end] for first, end in pairwise(offsets(sizes)))


def profile_from(game: PolymatrixGame, mixes: Array) -> Profile:
    """The profile that a solver's vector of probabilities stands for."""
    return tuple(map(onto_simplex, split(game.sizes, mixes)))


def best_payoffs(game: PolymatrixGame, profile: Profile) -> Array:
    """What each player's best response earns.

    These are the least values that are feasible in Problem (P), so the local search starts there.
    """
    store = store_of(game)
    return np.maximum.reduceat(store.earnings(np.concatenate(profile)), store.starts[:-1])


def phi(game: PolymatrixGame, profile: Profile, values: Array) -> float:
    """The objective of Problem (P): Φ = Σ (payoff − value), over the players."""
    store = store_of(game)
    mixes = np.concatenate(profile)
    return float(mixes @ (store.earnings(mixes) - values[store.owner]))
