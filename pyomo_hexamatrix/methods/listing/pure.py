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
from ...solution.faces import Vertex
from ...solution.nearby import in_play_at
from .backtracking import Backtracking
from .dominance import Leads
from .player_order import player_order
from .rounding import rounding_unit

# Some tens of milliseconds. Each unit is a payoff fetched from anywhere in the store.
_SLICE = 10_000_000
# Below this, the difference of two sums of whole floats is exact.
_LARGEST_SUM = 2**51


def pure_equilibria(store: Store) -> Iterator[tuple[list[Vertex], int]]:
    """Batches of them, which may be empty, each with the number of choices tried for it."""
    whole = _in_whole_numbers(store)
    game = whole or store.payoffs
    unit = 0.0 if whole else rounding_unit(store)
    leads = Leads(game, np.ones(len(store.own), bool), unit, store.exact is None)
    search = Backtracking(game, leads, player_order(store))
    while not search.is_done():
        tried_before = search.choices_tried
        search.advance(_SLICE)
        choices, best = search.take_profiles()
        mixes = np.zeros(best.shape)
        np.put_along_axis(mixes, choices, 1.0, axis=1)
        vertices = list(map(Vertex, mixes, best))
        if not whole:
            vertices = [each for vertex in vertices if (each := _confirmed(store, vertex))]
        yield vertices, search.choices_tried - tried_before


def _in_whole_numbers(store: Store) -> Payoffs | None:
    """The payoffs times a power of ten, if that makes all their sums exact."""
    scaled = None if store.exact else short_decimals(np.append(store.data, store.own))
    if scaled is None or np.abs(scaled[0]).max() * len(store.sizes) >= _LARGEST_SUM:
        return None
    data, own = np.split(scaled[0], [len(store.data)])
    return Payoffs(SimpleNamespace(**vars(store) | {"data": data, "own": own}))


def _confirmed(store: Store, vertex: Vertex) -> Vertex | None:
    """The profile with its exact best responses, or None if it is no equilibrium."""
    if vertex.best.sum() == len(store.sizes):
        return vertex
    in_play = in_play_at(store, vertex.mixes)
    earnings = in_play.earnings(list(map(Fraction, vertex.mixes.tolist())))
    best = np.concatenate([earned == max(earned) for earned, _ in earnings])
    return Vertex(vertex.mixes, best) if best[vertex.mixes > 0].all() else None
