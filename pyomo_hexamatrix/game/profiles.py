"""Mixed-strategy profiles, and what they pay."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np

from .checks import Array, listed, real_array
from .errors import GameError
from .polymatrix import PolymatrixGame, blocks_of

Profile: TypeAlias = tuple[Array, ...]

# Wide enough for a solver's feasibility tolerance and for six printed decimals.
_SLACK = 1e-5


def as_profile(game: PolymatrixGame, strategies: Any) -> Profile:
    """Check a user's profile, or a Solution's, and remove its rounding."""
    entries = listed(getattr(strategies, "strategies", strategies), "A profile")
    if len(entries) != len(game.sizes):
        raise GameError(f"The profile has {len(entries)} strategies for {len(game.sizes)} players.")
    profile = []
    for player, (entry, size) in enumerate(zip(entries, game.sizes, strict=True)):
        what = f"The strategy of player {player}"
        mix = real_array(entry, what)
        if mix.shape != (size,):
            raise GameError(f"{what} must list {size} probabilities, but has shape {mix.shape}.")
        if mix.min() < -_SLACK:
            raise GameError(f"{what} has the negative probability {mix.min():g}.")
        if abs(mix.sum() - 1) > _SLACK:
            raise GameError(f"{what} sums to {mix.sum():.9g}, not 1.")
        profile.append(onto_simplex(mix))
    return tuple(profile)


def onto_simplex(mix: Array) -> Array:
    """Clip and rescale. A mix that is right to rounding keeps every digit."""
    mix = np.maximum(mix, 0.0)
    total = mix.sum()
    return mix if abs(total - 1) < 1e-14 else mix / total


def barycenter(game: PolymatrixGame) -> Profile:
    return tuple(np.full(size, 1 / size) for size in game.sizes)


def offsets(sizes: Sequence[int]) -> list[int]:
    """Where each player starts in a vector of all strategies, then that vector's length."""
    return [0, *accumulate(sizes)]


def split(sizes: Sequence[int], stacked: Array) -> Profile:
    return tuple(stacked[first:end] for first, end in pairwise(offsets(sizes)))


def profile_from(game: PolymatrixGame, stacked: Array) -> Profile:
    """The profile that a solver's stacked vector of probabilities stands for."""
    return tuple(map(onto_simplex, split(game.sizes, stacked)))


def strategy_payoffs(game: PolymatrixGame, profile: Profile, player: int) -> Array:
    """What each of the player's pure strategies earns against the others' mixes."""
    total = np.zeros(game.sizes[player])
    for opponent, block in blocks_of(game, player).items():
        total += block @ profile[opponent]
    return total


def best_payoffs(game: PolymatrixGame, profile: Profile) -> Array:
    """The least values that are feasible in Problem (P), as in the paper's start (4)."""
    return np.array([strategy_payoffs(game, profile, player).max() for player in game.players])


def phi(game: PolymatrixGame, profile: Profile, values: Array) -> float:
    """The objective of Problem (P)."""
    return float(
        sum(profile[i] @ (strategy_payoffs(game, profile, i) - values[i]) for i in game.players)
    )
