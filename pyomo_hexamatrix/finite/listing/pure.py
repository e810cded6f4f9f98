"""The pure equilibria of one connected game: `backtracking` finds them, and ties are settled here.

Payoffs with few decimals are scaled to whole numbers, whose sums are exact. Otherwise the search
reports every profile that rounding leaves in doubt, and exact arithmetic decides.
"""

from collections.abc import Iterator
from fractions import Fraction
from types import SimpleNamespace

import numpy as np

from ...exact.rationals import short_decimals
from ...game.payoffs import Payoffs
from ...game.store import Store
from ...runtime.arrays import Array
from ..restarts import settled_profiles
from ..verdicts.faces import Vertex
from ..verdicts.nearby import in_play_at
from .backtracking import Backtracking
from .dominance import Advantages
from .player_order import player_order
from .rounding import rounding_unit

# The work between looks at the clock: some tens of milliseconds.
# Each unit is a payoff fetched from anywhere in the store.
_SLICE = 10_000_000
# Below this, the difference of two sums of whole floats is exact.
_LARGEST_SUM = 2**51


def pure_equilibria(store: Store) -> Iterator[tuple[list[Vertex], int]]:
    """Batches of them, which may be empty, each with the number of choices tried for it.

    Backtracking can take very long to find a first one. Until it has, it takes turns with
    best-response dynamics.
    """
    attempts = settled_profiles(store, np.random.default_rng(0))
    first: Vertex | None = None
    has_found = False
    for vertices, tried in _by_backtracking(store):
        if first is not None:
            vertices = [each for each in vertices if (each.mixes != first.mixes).any()]
        has_found |= bool(vertices)
        yield vertices, tried
        if not has_found and tried and (mixes := next(attempts)) is not None:
            first = _confirmed(store, mixes)
            has_found = first is not None
            yield [first] if first else [], 0


def _by_backtracking(store: Store) -> Iterator[tuple[list[Vertex], int]]:
    whole = _in_whole_numbers(store)
    game = whole or store.payoffs
    unit = 0.0 if whole else rounding_unit(store)
    leads = Advantages(game, np.ones(len(store.own), bool), unit, store.exact is None)
    search = Backtracking(game, leads, player_order(store))
    while not search.is_done():
        tried_before = search.choices_tried
        search.advance(_SLICE)
        choices, best = search.take_profiles()
        mixes = np.zeros(best.shape)
        np.put_along_axis(mixes, choices, 1.0, axis=1)
        vertices = list(map(Vertex, mixes, best))
        if not whole:
            vertices = _without_false_ties(store, vertices)
        yield vertices, search.choices_tried - tried_before


def _in_whole_numbers(store: Store) -> Payoffs | None:
    """The payoffs times a power of ten, if that makes all their sums exact."""
    scaled = None if store.exact else short_decimals(np.append(store.data, store.own))
    if scaled is None:
        return None
    whole, _ = scaled
    if np.abs(whole).max() * len(store.sizes) >= _LARGEST_SUM:
        return None
    data, own = np.split(whole, [len(store.data)])
    # `Payoffs` only reads the store's arrays, so a stand-in saves building another store.
    return Payoffs(SimpleNamespace(**vars(store) | {"data": data, "own": own}))


def _without_false_ties(store: Store, vertices: list[Vertex]) -> list[Vertex]:
    """Check in exact arithmetic each profile at which a player seems to have two best responses."""
    checked = []
    for vertex in vertices:
        if vertex.best_responses.sum() == len(store.sizes):
            checked.append(vertex)
        elif confirmed := _confirmed(store, vertex.mixes):
            checked.append(confirmed)
    return checked


def _confirmed(store: Store, mixes: Array) -> Vertex | None:
    """The profile with its exact best responses, or None if it is no equilibrium."""
    earnings = in_play_at(store, mixes).earnings(list(map(Fraction, mixes.tolist())))
    best = np.concatenate([earned == max(earned) for earned, _ in earnings])
    return Vertex(mixes, best) if best[mixes > 0].all() else None
