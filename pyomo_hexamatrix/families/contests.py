"""Random Bayesian games of two sides: auctions and Colonel Blotto.

The first half of the players are one side's types and the rest the other's, all equally likely.
"""

from collections.abc import Iterator
from itertools import count, islice
from math import comb

import numpy as np

from ..game.stacks import Stack, stacks_of
from ..runtime.arrays import Array, Indices

CONTESTS = ("first-price", "second-price", "all-pay", "blotto")


def contest(
    family: str, sizes: tuple[int, ...], items: int, rng: np.random.Generator
) -> list[Stack]:
    """Each type values each item at a random whole number. A tie shares the item."""
    plans = [
        _splits(size, items, rng) if family == "blotto" else _bids(size, items) for size in sizes
    ]
    top = 10 if family == "blotto" else max(int(plan.max()) for plan in plans) + 1
    values = rng.integers(1, top, (len(sizes), items), endpoint=True)
    sides = range((len(sizes) + 1) // 2), range((len(sizes) + 1) // 2, len(sizes))
    blocks = {
        (i, j): _payoffs(family, plans[i][:, None], plans[j], values[i]) / len(others)
        for side, others in (sides, sides[::-1])
        for i in side
        for j in others
    }
    return stacks_of(blocks)


def _payoffs(family: str, mine: Indices, theirs: Indices, values: Indices) -> Array:
    won = (np.sign(mine - theirs) + 1) / 2
    prices = {"first-price": won * mine, "second-price": won * theirs, "all-pay": mine, "blotto": 0}
    return (won * values - prices[family]).sum(axis=2)


def _compositions(total: int, parts: int) -> Iterator[tuple[int, ...]]:
    if parts == 1:
        yield (total,)
        return
    for first in range(total + 1):
        for rest in _compositions(total - first, parts - 1):
            yield first, *rest


def _bids(size: int, items: int) -> Indices:
    """The cheapest whole bids on the items."""
    return np.array(
        list(islice((each for total in count() for each in _compositions(total, items)), size))
    )


def _splits(size: int, hills: int, rng: np.random.Generator) -> Indices:
    """Ways to split the fewest soldiers that have so many; a random choice, if they have more."""
    soldiers = next(each for each in range(size) if comb(each + hills - 1, each) >= size)
    splits = np.array(list(_compositions(soldiers, hills)))
    return splits[np.sort(rng.permutation(len(splits))[:size])]
