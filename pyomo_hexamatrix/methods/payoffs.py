"""A game's store, in the form that kernels take."""

from typing import NamedTuple

from ..game.store import Store
from ..runtime.arrays import Array, Indices


class Payoffs(NamedTuple):
    """The store's own arrays, not copies."""

    starts: Indices
    owner: Indices
    first_block: Indices
    opponents: Indices
    offsets: Indices
    data: Array
    own: Array


def payoffs_of(store: Store) -> Payoffs:
    return Payoffs(*(getattr(store, name) for name in Payoffs._fields))
