"""How low each player's payoff can be, and how widely it can range."""

import numpy as np

from ..runtime.arrays import Array
from .store import Store, add_at


class PayoffScale:
    """Measures payoffs from each player's lowest, so that a shift costs no digits.

    Strategy k of player i earns ``lowest[i] + bases[k] + Σ ((block - floor) @ mix)[k]``, where
    `floor` is each row's least entry. Every term but the first lies between 0 and ``ranges[i]``.
    """

    def __init__(self, store: Store) -> None:
        firsts, owner = store.starts[:-1], store.owner
        lowest = np.minimum.reduceat(store.own, firsts)
        bases, spans = store.own - lowest[owner], np.zeros(len(owner))
        for players, _, blocks in store.chunks():
            floors, places = blocks.min(axis=2), store.places(players, blocks.shape[1])
            least = floors.min(axis=1)
            add_at(lowest, players, least)
            add_at(bases, places, floors - least[:, None])
            add_at(spans, places, blocks.max(axis=2) - floors)
        least = np.minimum.reduceat(bases, firsts)
        self.lowest: Array = lowest + least
        self.bases: Array = bases - least[owner]
        self.ranges: Array = np.maximum.reduceat(self.bases + spans, firsts)

    @property
    def units(self) -> Array:
        """Each player's range, or 1 for a player whose payoff is constant."""
        return np.where(self.ranges > 0, self.ranges, 1.0)
