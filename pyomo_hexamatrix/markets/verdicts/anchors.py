"""Where "within the rounding of its terms" can be trusted.

At x = y = 10¹⁶, both x − y >= 1 and y − x >= 0 hold within rounding. So rounding excuses a
condition only if the size of its terms comes from the user's numbers, and drowns none of them.

Tight conditions are in one *group* if they share a variable that is a major term of each. A group
is *anchored* if some constant in it is a major term, and no typed term is lost in its rounding. A
variable at one of its limits, such as a price at its cap, anchors a group as a constant does.
"""

from typing import Any

import numpy as np

from ...exact.rationals import is_short
from ...reading.ownership import NOBODY
from ...runtime.arrays import Array, Indices, Mask
from ...runtime.libraries import sparse, sparse_graphs
from ..problem import Market

# A term is major if it is at least this share of its condition's largest term.
_MAJOR = 1e-5
# A term below this share of the largest is too near the allowed rounding, of about 1e-14, to count.
_LOST = 1e-12
# The fractions of a network with more conditions than this can take minutes.
_LARGEST_TYPED_PART = 1000


def unanchored(market: Market, point: Array, is_tight: Mask) -> Mask:
    """Which of the tight conditions are in a group that is not anchored."""
    size = market.size
    entries = market.conditions.floats.tocoo()
    terms = np.abs(entries.data * np.append(point, 1.0)[entries.col])
    counted = is_tight[entries.row] & (terms > 0)
    rows = entries.row[counted]
    columns = entries.col[counted]
    terms = terms[counted]
    largest = np.zeros(size)
    np.maximum.at(largest, rows, terms)
    is_major = terms >= _MAJOR * largest[rows]
    is_constant = columns == size

    # The graph's nodes are the conditions, then the variables.
    linked = is_major & ~is_constant
    groups = _components(2 * size, rows[linked], size + columns[linked])[:size]

    # A variable's small effect on a marginal cost is counted in the regret.
    is_counted = (market.structure.owners[rows] != NOBODY) & ~is_constant
    is_lost = (terms < _LOST * largest[rows]) & ~is_counted
    with_a_lost_typed_term = rows[is_lost][is_short(terms[is_lost])]
    is_given = np.append((point == market.lower) | (point == market.upper), True)
    with_a_major_constant = rows[is_major & is_given[columns]]
    is_anchored = np.isin(groups, groups[with_a_major_constant])
    is_anchored &= ~np.isin(groups, groups[with_a_lost_typed_term])
    return np.asarray((largest > 0) & ~is_anchored)


def typed_parts(market: Market, point: Array, is_tight: Mask, is_seed: Mask) -> Mask:
    """The tight conditions that are connected to a seed, in small parts with no computed number.

    Such a part is excused nothing. If only some of its conditions were made exact, a typed margin
    of one part in 10¹⁴ could be pushed into the rounding of the others.
    """
    parts, is_computed = _parts(market, point, is_tight)
    is_small = np.bincount(parts)[parts] <= _LARGEST_TYPED_PART
    return np.asarray(is_tight & np.isin(parts, parts[is_seed]) & is_small & ~is_computed)


def computed_parts(market: Market, point: Array, is_tight: Mask) -> Mask:
    """The conditions that tight ones connect to a computed number, which has no exact ties."""
    return _parts(market, point, is_tight)[1]


def _parts(market: Market, point: Array, is_tight: Mask) -> tuple[Indices, Mask]:
    """For each condition, its part, and whether that holds a computed number.

    A tight condition is in one part with those of its variables that are at no limit.
    """
    entries = market.conditions.floats.tocoo()
    is_free = np.append((market.lower < point) & (point < market.upper), False)
    linked = is_tight[entries.row] & is_free[entries.col]
    parts = _components(market.size, entries.row[linked], entries.col[linked])

    is_held_at_computed = ~is_free & ~is_short(np.append(point, 1.0))
    is_computed = ~is_short(entries.data) | is_held_at_computed[entries.col]
    return parts, np.isin(parts, parts[entries.row[is_computed]])


def _components(node_count: int, ones: Any, others: Any) -> Any:
    """Each node's connected component, in the graph with an edge from each one to its other."""
    graph = sparse.csr_array((np.ones(len(ones)), (ones, others)), (node_count, node_count))
    return sparse_graphs.connected_components(graph, directed=False)[1]
