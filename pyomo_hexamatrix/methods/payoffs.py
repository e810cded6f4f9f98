"""A game's store, in the form that kernels take."""

from typing import NamedTuple

from ..game.store import Store
from ..runtime.arrays import Array, Indices

# Even times the rounding unit, this is more than a product of a weight and a payoff can lose by
# falling below the smallest float.
UNDERFLOW = 1e-290


class Payoffs(NamedTuple):
    """The store's own arrays, not copies."""

    starts: Indices
    owner: Indices
    first_block: Indices
    opponents: Indices
    offsets: Indices
    data: Array
    own: Array


def rounding_unit(store: Store) -> float:
    """A sum of n payoffs in floats is within n + 8 of these, times their sizes, of the true sum."""
    return 2.3e-16 if store.exact is None else 4.6e-16


def payoffs_of(store: Store) -> Payoffs:
    return Payoffs(*(getattr(store, name) for name in Payoffs._fields))
