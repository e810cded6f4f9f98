"""Cut a market into halves that share no condition and no variable but fixed ones.

A player may have variables in both. Its problem is then the sum of two that are unrelated, so its
regret is the sum of its regrets in them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...exact.rationals import exact
from ...runtime.arrays import Indices, Mask
from ...runtime.libraries import sparse_graphs
from ..problem import Market, MarketStructure, PayoffTerms


class Half(NamedTuple):
    """A market of its own, and the places that its z has in the whole."""

    market: Market
    places: Indices


def halves(market: Market) -> list[Half]:
    """Each has half of the connected components. There are none if the market is connected."""
    # Limits that are equal as floats may still leave a choice.
    is_fixed = market.is_fixed.copy()
    for place in np.flatnonzero(is_fixed).tolist():
        is_fixed[place] = exact(market.exact_lower[place]) == exact(market.exact_upper[place])
    moving = np.flatnonzero(~is_fixed)
    rows = market.conditions.floats[moving]
    count, components = sparse_graphs.connected_components(rows[:, moving], directed=False)
    if count < 2:
        return []
    is_first = components < count // 2
    parts = []
    for is_in_half in (is_first, ~is_first):
        is_kept = np.zeros(market.size + 1, bool)
        is_kept[moving[is_in_half]] = True
        # These add the fixed variables that the half refers to. The last column is that of q.
        is_kept[rows[np.flatnonzero(is_in_half)].indices] = True
        is_kept[-1] = True
        parts.append(_part(market, is_kept))
    return parts


def _part(market: Market, is_kept: Mask) -> Half:
    columns = np.flatnonzero(is_kept)
    places = columns[:-1]
    renumbered = np.cumsum(is_kept) - 1
    # Each player keeps at least its constant term.
    players, left, right, weights = market.payoffs
    terms = is_kept[left] & is_kept[right]
    payoffs = PayoffTerms(
        players[terms], renumbered[left[terms]], renumbered[right[terms]], weights[terms]
    )
    part = Market(
        _structure_of(market.structure, is_kept, renumbered),
        market.conditions.submatrix(places, columns),
        [market.exact_lower[place] for place in places.tolist()],
        [market.exact_upper[place] for place in places.tolist()],
        payoffs,
    )
    return Half(part, places)


def _structure_of(whole: MarketStructure, is_kept: Mask, renumbered: Indices) -> MarketStructure:
    """A part reports no prices: the whole does."""
    places = np.flatnonzero(is_kept[:-1])
    return replace(
        whole,
        owners=whole.owners[places],
        names=[whole.names[place] for place in places.tolist()],
        variables=int(is_kept[: whole.variables].sum()),
        first_multiplier=int(is_kept[: whole.first_multiplier].sum()),
        prices={},
        totals=tuple(int(renumbered[total]) for total in whole.totals if is_kept[total]),
        two_sided=renumbered[whole.two_sided[is_kept[whole.two_sided].all(axis=1)]],
    )
