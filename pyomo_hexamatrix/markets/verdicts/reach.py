"""How far a player can move each of its variables, where constraints are all that stops it.

A flow may have no bound but a pipe's capacity, and an angle none but the limits of the lines. Let a
constraint have the slack s, and let a move d of the player's variables use up a·d of it. Then

    a[j] d[j] <= s + Σ over the player's other variables l, of the most that -a[l] d[l] can be.

An equation is two such constraints. A reach that is found may give others, so this is repeated.

Injections into a meshed grid are held only by all its lines together. Let A have the rows that hold
the remaining variables from both sides, so that ‖A d‖ <= ρ. If AᵀA ⪰ diag(m), and each unit
of d[j] saves at most g[j], then by Cauchy and Schwarz the move saves at most

    ρ ‖g / √m‖ = Σ g[j] e[j],    where e[j] = ρ g[j] / (m[j] ‖g / √m‖).

So e[j] stands in for the reach of each. It bounds no single move, but only the sum of all savings.
"""

from typing import Any

import numpy as np

from ...exact.curvature import least_singular_values
from ...reading.ownership import NOBODY
from ...runtime.arrays import Array, Indices, Mask
from ...runtime.clock import tick
from ...runtime.libraries import sparse, sparse_graphs
from ..problem import Market

# Each round goes one constraint further from the bounds.
_MOST_ROUNDS = 200
# A longer row, such as a sum over all hours, would make AᵀA dense. Leaving it out is safe.
_LONGEST_ROW = 1000
# A sum of fewer than 10⁹ positive floats is right to six digits, so this factor rounds it up.
ROUNDED_UP = 1.000001
_TINY = float(np.finfo(float).tiny)


class Reach:
    """A *side* is one inequality of a constraint, as one player sees it. Its *terms* are the a[j].

    Distances are kept in one array: how far each entry of z can fall, and then rise.
    """

    def __init__(self, market: Market, is_flat: Mask, jacobian: Any = None) -> None:
        """Only the variables that are `is_flat` need a reach. A `jacobian` takes the place of M."""
        size = market.size
        self._size = size
        choosers = market.choosers
        self._is_needed = is_flat & (choosers != NOBODY)
        # A multiplier enters a decision's condition with a[j], if the constraint binds its player.
        entries = (market.conditions.floats[:, :-1] if jacobian is None else jacobian).tocoo()
        binds = (choosers[entries.row] != NOBODY) & market.is_multiplier[entries.col]
        binds &= entries.data != 0
        is_equation = binds & np.isinf(market.lower[entries.col])
        self._decisions = np.append(entries.row[binds], entries.row[is_equation]).astype(np.int64)
        self._rates = np.append(entries.data[binds], -entries.data[is_equation])
        inequalities = np.append(entries.col[binds], size + entries.col[is_equation])
        keys = 2 * size * choosers[self._decisions] + inequalities
        keys, self._sides = np.unique(keys, return_inverse=True)
        self._constraints = keys % size

    def within(self, distances: Array, savings: Array, slacks: Array) -> Array:
        """How far each decision can fall and rise, given how far its limits let it.

        `savings` bounds what a unit of each such move saves, and `slacks` the magnitude of each
        condition. Only a variable that has an infinite distance gets new ones.
        """
        distances = self.one_by_one(distances, slacks)
        if self._has_endless(distances):
            with np.errstate(over="ignore"):
                self._narrow_together(distances, savings, slacks[self._constraints])
        return distances

    def one_by_one(self, distances: Array, slacks: Array) -> Array:
        """Only the distances that bound each move by itself."""
        distances = distances.copy()
        if self._has_endless(distances):
            with np.errstate(over="ignore"):
                self._narrow_one_by_one(distances, slacks[self._constraints])
        return distances

    def _has_endless(self, distances: Array) -> bool:
        return bool((self._is_endless(distances) & self._is_needed).any())

    def _is_endless(self, distances: Array) -> Mask:
        return np.asarray(np.isinf(distances).reshape(2, -1).any(axis=0))

    def _freed(self, distances: Array) -> Array:
        """For each term, the most slack that its variable's move can free."""
        places = self._decisions + self._size * (self._rates < 0)
        return np.asarray(np.abs(self._rates) * distances[places])

    def _by_side(self, by_term: Array | Mask) -> Array:
        return np.bincount(self._sides, by_term, len(self._constraints)).astype(float)

    def _narrow_one_by_one(self, distances: Array, slacks: Array) -> None:
        using = self._decisions + self._size * (self._rates > 0)
        for _ in range(_MOST_ROUNDS):
            tick()
            freed = self._freed(distances)
            is_endless = np.isinf(freed)
            others_are_finite = self._by_side(is_endless)[self._sides] == is_endless
            rooms = slacks + self._by_side(np.where(is_endless, 0.0, freed))
            implied = ROUNDED_UP * rooms[self._sides] / np.abs(self._rates)
            is_new = others_are_finite & np.isinf(distances[using]) & np.isfinite(implied)
            if not is_new.any():
                return
            np.minimum.at(distances, using[is_new], implied[is_new])

    def _narrow_together(self, distances: Array, savings: Array, slacks: Array) -> None:
        is_open = self._is_endless(distances)[self._decisions]
        rooms = slacks + self._by_side(np.where(is_open, 0.0, self._freed(distances)))
        is_open &= np.isfinite(rooms)[self._sides]
        places = self._sides[is_open], self._decisions[is_open]
        rows = sparse.csr_array((self._rates[is_open], places), (len(rooms), self._size))
        ones, others = _opposites(rows)
        if not len(ones):
            return
        # Each row is scaled by a power of 2, to a largest entry near 1.
        scales = np.exp2(-np.log2(abs(rows[ones]).max(axis=1).toarray().ravel()).round())
        matrix = sparse.diags_array(scales) @ rows[ones]
        widths = scales * np.maximum(rooms[ones], rooms[others])

        graph = sparse.block_array([[None, matrix.T], [matrix, None]])
        count, groups = sparse_graphs.connected_components(graph, directed=False)
        of_columns, of_rows = np.split(groups, [self._size])
        has_enough_rows = np.bincount(of_rows, None, count) >= np.bincount(of_columns, None, count)
        columns = np.flatnonzero(has_enough_rows[of_columns])
        if not len(columns):
            return
        least = least_singular_values(matrix[:, columns])
        is_held = (least > 0) & self._is_needed[columns]
        columns = columns[is_held]
        least = least[is_held]
        moves = np.array([columns, self._size + columns])
        is_possible = distances[moves] > 0
        # Any larger g serves too, so this one is kept from 0.
        most_saved = np.max(savings[moves], axis=0, where=is_possible, initial=_TINY)
        groups = of_columns[columns]
        radii = _norms(widths, of_rows, count)[groups]
        shares = most_saved / least / _norms(most_saved / least, groups, count)[groups]
        distances[moves] = np.where(is_possible, ROUNDED_UP * radii * shares / least, 0.0)


def _norms(numbers: Array, groups: Indices, count: int) -> Array:
    norms = np.zeros(count)
    np.hypot.at(norms, groups, numbers)
    return norms


def _opposites(rows: Any) -> tuple[Indices, Indices]:
    """Pairs of rows of which one is minus the other."""
    keys = rows @ np.random.default_rng(0).uniform(1, 2, rows.shape[1])
    ones = np.flatnonzero((keys > 0) & (np.diff(rows.indptr) <= _LONGEST_ROW))
    order = np.argsort(keys)
    others = order[np.searchsorted(keys, -keys[ones], sorter=order)]
    are_opposite = abs(rows[ones] + rows[others]).sum(axis=1) == 0
    return ones[are_opposite], others[are_opposite]
