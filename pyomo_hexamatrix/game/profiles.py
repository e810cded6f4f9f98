"""Mixed-strategy profiles, and what they pay.

A *profile* is a tuple with a mix per player. The same numbers in one vector are called *mixes*.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np

from ..runtime.arrays import Array, Indices
from .checks import listed, real_array
from .errors import GameError
from .frames import is_series
from .names import Index
from .polymatrix import PolymatrixGame, names_of, store_of
from .store import Store

Profile: TypeAlias = tuple[Array, ...]

# Wide enough for a solver's feasibility tolerance and for six printed decimals.
SLACK = 1e-5


def as_mixes(game: PolymatrixGame, strategies: Any, slack: float = SLACK) -> Array:
    """Check a user's profile, or a Solution's, and remove its rounding."""
    store, entries = store_of(game), in_order(game, strategies)
    mixes = _stacked(entries, game.sizes)
    if mixes is None:
        mixes = np.concatenate([_mix(entry, i, game.sizes[i]) for i, entry in enumerate(entries)])
    totals = np.add.reduceat(mixes, store.starts[:-1])
    for strategy in np.flatnonzero(mixes < -SLACK)[:1]:
        what = f"The strategy of player {store.owner[strategy]}"
        raise GameError(f"{what} has the negative probability {mixes[strategy]:g}.")
    for player in np.flatnonzero(np.abs(totals - 1) > slack)[:1]:
        raise GameError(f"The strategy of player {player} sums to {totals[player]:.9g}, not 1.")
    return onto_simplices(store, mixes)


def in_order(game: PolymatrixGame, strategies: Any) -> list[Any]:
    """A list of probabilities per player, from lists or from dicts by label."""
    names, given = names_of(game), strategies
    if not is_series(given):
        given = getattr(given, "strategies", given)
    if isinstance(given, Mapping):
        given = _by_label(given, names.player_index, len(game.sizes), None)
        for player in [player for player, entry in enumerate(given) if entry is None][:1]:
            name = game.player_names[player]
            raise GameError(f"The profile has nothing for the player {name!r:.40}.")
    entries = listed(given, "A profile")
    if len(entries) != len(game.sizes):
        raise GameError(f"The profile has {len(entries)} strategies for {len(game.sizes)} players.")
    if set(map(type, entries)) <= {np.ndarray, list, tuple}:
        return entries
    for player, entry in enumerate(entries):
        own_names = set(game.strategy_names[player])
        if isinstance(entry, Mapping) or (
            is_series(entry) and {*map(str, entry.index)} <= own_names
        ):
            entries[player] = _by_label(entry, names.strategy_index(player), game.sizes[player], 0)
    return entries


def _by_label(given: Any, index: Index, count: int, absent: Any) -> list[Any]:
    found = {index[key]: entry for key, entry in given.items()}
    if len(found) < len(given):
        raise GameError("The profile names a player or a strategy twice.")
    return [found.get(place, absent) for place in range(count)]


def _stacked(entries: list[Any], sizes: tuple[int, ...]) -> Array | None:
    """The mixes, without a Python step per player, if nothing is wrong with them."""
    try:
        if set(map(type, entries)) <= {np.ndarray, list} and tuple(map(len, entries)) == sizes:
            mixes = np.concatenate(entries, dtype=float)
            return mixes if mixes.ndim == 1 and np.isfinite(mixes).all() else None
    except (TypeError, ValueError):
        pass
    return None


def _mix(entry: Any, player: int, size: int) -> Array:
    what = f"The strategy of player {player}"
    mix = real_array(entry, what)
    if mix.shape != (size,):
        raise GameError(f"{what} must list {size} probabilities, but has shape {mix.shape}.")
    return mix


def onto_simplices(store: Store, mixes: Array) -> Array:
    """Clip and rescale. A mix that is right to rounding keeps every digit."""
    mixes = np.maximum(mixes, 0.0)
    totals = np.add.reduceat(mixes, store.starts[:-1])
    is_off = np.abs(totals - 1) >= 1e-14
    return mixes / np.where(is_off, totals, 1.0)[store.owner] if is_off.any() else mixes


def onto_simplex(mix: Array) -> Array:
    """The same for one player."""
    mix = np.maximum(mix, 0.0)
    total = mix.sum()
    return mix if abs(total - 1) < 1e-14 else mix / total


def barycenter(store: Store) -> Array:
    return (1 / store.sizes)[store.owner]


def pure_mixes(choices: Indices, strategy_count: int) -> Array:
    """The profile in which just these strategies are played."""
    mixes = np.zeros(strategy_count)
    mixes[choices] = 1.0
    return mixes


def offsets(sizes: Sequence[int]) -> list[int]:
    """Where each player starts in a vector of all strategies, then that vector's length."""
    return [0, *accumulate(sizes)]


def split(sizes: Sequence[int], mixes: Array) -> Profile:
    if sizes[0] * len(sizes) == len(mixes) and max(sizes) == sizes[0]:
        return tuple(mixes.reshape(len(sizes), -1))
    return tuple(mixes[first:end] for first, end in pairwise(offsets(sizes)))


def profile_from(game: PolymatrixGame, mixes: Array) -> Profile:
    """The profile that a solver's vector of probabilities stands for."""
    return tuple(map(onto_simplex, split(game.sizes, mixes)))


def best_payoffs(game: PolymatrixGame, profile: Profile) -> Array:
    """The least values that are feasible in Problem (P), as in the paper's start (4)."""
    store = store_of(game)
    return np.maximum.reduceat(store.earnings(np.concatenate(profile)), store.starts[:-1])


def phi(game: PolymatrixGame, profile: Profile, values: Array) -> float:
    """The objective of Problem (P)."""
    store, mixes = store_of(game), np.concatenate(profile)
    return float(mixes @ (store.earnings(mixes) - values[store.owner]))
