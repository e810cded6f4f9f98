"""A cheap proof that an equilibrium is not unique. Finding none proves nothing.

Let n move only entries that are clearly inside their limits, and let (M n)[j] = 0 for each j that
is not at a limit. If no F[j] that is about 0 at a limit turns the wrong way, then z + t n is an
equilibrium for all small t > 0. This needs no monotonicity.

    drop each entry that is alone in an equation, again and again
    in each of a few small groups of the rest, test the rank in floats
    if that is short, find an n in fractions, and check it exactly
    name the entries that n can move by more than rounding
"""

from contextlib import suppress
from typing import Any

import numpy as np

from ...exact.elimination import SparseRow, solve_sparse
from ...exact.integer_programs import Unproven
from ...exact.linear import CONSTANT
from ...runtime.arrays import Array, Indices, Mask
from ...runtime.blas import one_thread
from ...runtime.libraries import flint, sparse, sparse_graphs
from ..problem import Market
from .active import ROUNDING, Slacks, magnitudes_at, rounded_slacks

# Nothing nearer to 0 than this share of its terms is taken to be positive. It is ten times the most
# that a certificate allows.
_CLEAR = 1e-9
# Set by hand, so that this costs a few hundredths of a solve: the rounds of dropping, the groups
# that are tried, and the entries of M in a group's columns.
_MOST_ROUNDS = 10
_MOST_GROUPS = 4
_MOST_ENTRIES = 1500


def not_unique(market: Market, point: Array) -> list[str]:
    """The names of some variables and prices that have other values in another equilibrium."""
    structure = market.structure
    slacks = rounded_slacks(market, point, _CLEAR * np.abs(point))
    # For each F[j] that is about 0: the sign that its change may have, or 0 for no change.
    sides = (point == market.lower).astype(int) - (point == market.upper)
    is_tight = ~market.is_fixed & (slacks.values == 0)
    is_equation = ~market.is_fixed & (sides == 0)
    matrix = market.conditions.floats[:, :-1]
    equations = matrix[np.flatnonzero(is_equation)]
    is_named = np.arange(market.size) < structure.variables
    is_named[list(structure.prices)] = True
    gaps = np.minimum(slacks.below, slacks.above)
    is_inside = gaps > _noise(equations, market.values_at(point)[1][is_equation])
    # Entries with no curvature tie most often, and fall into smaller groups.
    for is_open in (is_inside & (matrix.diagonal() == 0), is_inside):
        for group in _suspects(matrix, equations, is_open, is_named):
            is_affected = np.diff(matrix[:, group].indptr) > 0
            rows = np.flatnonzero(is_affected & (is_tight | is_equation))
            with suppress(Unproven):
                move = _exact_move(market, group, dict(zip(rows, sides[rows], strict=True)))
                if move[is_named].any():
                    moved = np.flatnonzero(is_named & _goes_far(market, point, slacks, move))
                    if len(moved):
                        return [structure.names[place] for place in moved]
    return []


def _goes_far(market: Market, point: Array, slacks: Slacks, move: Array) -> Mask:
    """The entries that clearly change before the move meets a limit, or brings an F to 0."""
    magnitudes = magnitudes_at(market, point)
    # No entry goes beyond its magnitude, or an endless move would make even its noise clear.
    room = np.minimum(np.where(move > 0, slacks.above, slacks.below), magnitudes)
    turns = market.conditions.floats[:, :-1] @ move
    is_closing = ~market.is_fixed & (turns * slacks.values < 0)
    gaps = np.append(room[move != 0], slacks.values[is_closing])
    step = np.abs(gaps / np.append(move[move != 0], turns[is_closing])).min()
    return np.asarray(step * np.abs(move) > _CLEAR * magnitudes)


def _noise(equations: Any, sizes: Array) -> Array:
    """For each entry, the most that the rounding of an equation could have moved it."""
    entries = equations.tocoo()
    noise = np.zeros(equations.shape[1])
    np.maximum.at(noise, entries.col, sizes.astype(float)[entries.row] / np.abs(entries.data))
    return ROUNDING * noise


def _suspects(matrix: Any, equations: Any, is_open: Mask, is_named: Mask) -> list[Indices]:
    """A few small groups of open entries that share no equation with others, and seem to tie."""
    pattern = abs(equations).sign()
    for _ in range(_MOST_ROUNDS):
        is_pinned = is_open & ((pattern @ is_open == 1) @ pattern > 0)
        if not is_pinned.any():
            break
        is_open = is_open & ~is_pinned
    columns = np.flatnonzero(is_open)
    if not len(columns):
        return []
    pattern = pattern[:, columns].tocoo()
    nodes = len(columns) + pattern.shape[0]
    edges = pattern.col, len(columns) + pattern.row
    graph = sparse.csr_array((pattern.data, edges), (nodes, nodes))
    labels = sparse_graphs.connected_components(graph, directed=False)[1]
    of_columns = labels[: len(columns)]
    entries = np.bincount(of_columns, np.bincount(matrix.indices, minlength=len(is_open))[columns])
    is_worth_trying = (entries <= _MOST_ENTRIES) & (np.bincount(of_columns, is_named[columns]) > 0)
    # A group with more unknowns than equations is the likeliest.
    excess = np.bincount(labels, np.where(np.arange(nodes) < len(columns), 1, -1))
    tried = np.flatnonzero(is_worth_trying)
    tried = tried[np.argsort(-excess[tried], kind="stable")][:_MOST_GROUPS]
    groups = [columns[of_columns == label] for label in tried]
    with one_thread():
        return [group for group in groups if _seems_to_tie(equations[:, group], is_named[group])]


def _seems_to_tie(columns: Any, is_named: Mask) -> bool:
    """Whether a null vector moves a named entry, and not just duals of the players' own rows."""
    block = columns[np.flatnonzero(np.diff(columns.indptr))].toarray()
    if not len(block):
        return True
    freedom = len(is_named) - np.linalg.matrix_rank(block)
    if not freedom or is_named.all():
        return bool(freedom)
    others = block[:, ~is_named]
    return bool(freedom > others.shape[1] - np.linalg.matrix_rank(others))


def _exact_move(market: Market, group: Indices, sides: dict[int, int]) -> Array:
    """An n in floats, whose largest entry has the size 1. It is 0 if none is found."""
    # n is a guess plus the correction that the equations ask for.
    guess = {place: flint.fmpq(rank**2) for rank, place in enumerate(group.tolist(), 1)}
    rows = {}
    for row in sides:
        entries = market.conditions.exact_row(row)
        rows[row] = {place: entries[place] for place in entries.keys() & guess.keys()}
    equations = {}
    for row, entries in rows.items():
        if not sides[row]:
            constant = _dot(entries, guess)
            equations[row] = entries | ({CONSTANT: constant} if constant else {})
    corrections = solve_sparse(equations, np.ones(market.size))
    move = {place: number + corrections.get(place, 0) for place, number in guess.items()}
    changes = {row: change for row, entries in rows.items() if (change := _dot(entries, move))}
    # Either n or -n must turn each of these the right way.
    turns = {sides[row] if change > 0 else -sides[row] for row, change in changes.items()}
    floats = np.zeros(market.size)
    largest = max(map(abs, move.values()))
    if largest and (turns <= {1} or turns <= {-1}):
        sign = min(turns, default=1)
        floats[group] = [sign * float(number / largest) for number in move.values()]
    return floats


def _dot(row: SparseRow, vector: SparseRow) -> Any:
    return sum(entry * vector[place] for place, entry in row.items())
