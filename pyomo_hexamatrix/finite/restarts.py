"""Best-response dynamics from one random pure profile after another."""

from collections.abc import Iterator

import numpy as np

from ..game.store import Store
from ..runtime.arrays import Array
from ..runtime.slices import LARGEST_LIMIT
from .dynamics import Dynamics


def settled_profiles(store: Store, rng: np.random.Generator) -> Iterator[Array | None]:
    """Yield after each slice of work: the profile if the dynamics have settled, and else None.

    There is no last one, so the caller sets the limit.
    """
    while True:
        dynamics = Dynamics(store.payoffs, store.starts[:-1] + rng.integers(store.sizes))
        yield from dynamics.run(LARGEST_LIMIT)
        yield dynamics.mixes() if dynamics.has_settled else None
