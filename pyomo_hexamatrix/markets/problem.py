"""A game of players with continuous decisions and quadratic payoffs, as its optimality conditions.

Its equilibria solve a mixed linear complementarity problem. The vector z has the players'
decisions, the prices, and a multiplier for each constraint. With F(z) = M z + q,

    F[j] >= 0 if z[j] = lower[j],    F[j] <= 0 if z[j] = upper[j],    F[j] = 0 in between.

For a decision, F[j] is its marginal cost to its player, with that of the constraints that bind the
player. For a multiplier it is the constraint's slack, and for a price, what its condition says.

A *total* y = Σ a[j] z[j] is a long sum that several payoffs share. It is a free entry of z, with
F = y − Σ a[j] z[j], which spares M an entry for each pair of players. It holds only decisions and
fixed variables, and only decisions' conditions use it.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..exact.rationals import Number, is_short, plain, times
from ..exact.sparse_matrix import SparseMatrix, Wide
from ..reading.ownership import NOBODY
from ..runtime.arrays import Array, Indices, Mask
from ..runtime.clock import tick
from ..runtime.libraries import sparse

# The rounding that inverting a matrix may leave, as a share of its largest entries.
_NOISE = 1e-12


class PayoffTerms(NamedTuple):
    """Each player's ``Σ weights * z[left] * z[right]``, where z has a last entry of 1.

    The terms are in the order of their `players`, each of whom has at least one.
    """

    players: Indices
    left: Indices
    right: Indices
    weights: Array

    def terms_at(self, point: Array) -> Wide:
        """The terms of the sums, in the widest floats."""
        extended = np.append(point, 1.0).astype(np.longdouble)
        return self.weights * extended[self.left] * extended[self.right]

    def totals(self, terms: Wide) -> Array:
        """Each player's sum of these numbers, of which there is one for each term."""
        firsts = np.flatnonzero(np.diff(self.players, prepend=-1))
        return np.asarray(np.add.reduceat(terms, firsts), float)


@dataclass(frozen=True, eq=False)
class MarketStructure:
    """Who is in a market, and what its parts are called. No Param changes this.

    Attributes
    ----------
    labels, titles
        Each player's key in a result, and the name of its Block.
    owners, names
        For each entry of z, the player who chooses it; and its variable's or constraint's name.
    variables, first_multiplier
        How many of the model's variables z starts with; and where its multipliers start.
    prices
        The entries of z that are reported as prices, each with the sign that it is reported with.
    two_sided
        A row for each constraint with two limits: the places of its two multipliers.
    has_shared_constraints
        Whether some constraint binds several players, at one price.
    totals
        The entries of z that are totals. They lie between the variables and the multipliers.
    """

    labels: list[Any]
    titles: list[str]
    owners: Indices
    names: list[str]
    variables: int
    first_multiplier: int
    prices: dict[int, float]
    two_sided: Indices
    has_shared_constraints: bool
    totals: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Market:
    """The complementarity problem, with the numbers that its Params have now.

    Attributes
    ----------
    conditions
        M, with q as its last column.
    exact_lower, exact_upper
        The limits of z, where a missing one is infinite. `lower` and `upper` are their floats.
    payoffs
        Each player's payoff.
    """

    structure: MarketStructure
    conditions: SparseMatrix
    exact_lower: list[Number]
    exact_upper: list[Number]
    payoffs: PayoffTerms

    @property
    def size(self) -> int:
        """The length of z."""
        return self.conditions.shape[0]

    @cached_property
    def lower(self) -> Array:
        return np.array(self.exact_lower, float)

    @cached_property
    def upper(self) -> Array:
        return np.array(self.exact_upper, float)

    @cached_property
    def is_fixed(self) -> Mask:
        return np.asarray(self.lower == self.upper)

    @cached_property
    def choosers(self) -> Indices:
        """For each entry of z, the player who can move it. A fixed one has NOBODY."""
        return np.where(self.is_fixed, NOBODY, self.structure.owners)

    @cached_property
    def is_multiplier(self) -> Mask:
        return np.arange(self.size) >= self.structure.first_multiplier

    @cached_property
    def noise(self) -> Any:
        """The entries of M that were computed, and are tiny in both their row and their column.

        They probably stand for 0, as in an inverse matrix. Searches may pass them over.
        """
        entries = self.conditions.floats[:, :-1].tocoo()
        sizes = np.abs(entries.data)
        by_row = np.zeros(self.size)
        by_column = np.zeros(self.size)
        np.maximum.at(by_row, entries.row, sizes)
        np.maximum.at(by_column, entries.col, sizes)
        is_tiny = sizes < _NOISE * np.minimum(by_row[entries.row], by_column[entries.col])
        kept = np.flatnonzero(is_tiny)[~is_short(sizes[is_tiny])]
        places = entries.row[kept], entries.col[kept]
        return sparse.csr_array((entries.data[kept], places), entries.shape)

    @cached_property
    def totals(self) -> Indices:
        return np.array(self.structure.totals, np.int64)

    @cached_property
    def summands(self) -> Any:
        """A sparse matrix by total and entry of z, with the a[j] in the widest floats."""
        rows = self.conditions.wide[self.totals][:, :-1]
        return sparse.csr_array(-rows.multiply(~np.isin(np.arange(self.size), self.totals)))

    def with_totals(self, point: Array) -> Array:
        """The point with each total set to its sum."""
        if not self.structure.totals:
            return point
        summed = point.copy()
        with np.errstate(over="ignore"):
            summed[self.totals] = self.summands @ point.astype(np.longdouble)
        return summed

    def multiplied_out(self) -> "Market":
        """The equal market in which no condition uses a total but the total's own."""
        if not self.structure.totals:
            return self
        return replace(self, conditions=self.blocks(np.zeros(self.size + 1, np.int64)))

    def blocks(self, groups: Indices) -> SparseMatrix:
        """The entries of [M q], multiplied out exactly, whose row and column are in one group.

        `groups` has a number for each column. Those with NOBODY are in none.
        """
        group_of = groups.tolist()
        totals = set(self.structure.totals)
        # By a total and a group: its a[j] there.
        parts: dict[tuple[int, int], dict[int, Number]] = defaultdict(dict)
        for total in totals:
            for column, entry in self._row(total).items():
                if column != total:
                    parts[total, group_of[column]][column] = -entry
        rows: list[int] = []
        columns: list[int] = []
        terms: list[Number] = []
        for row in np.flatnonzero(groups[:-1] != NOBODY).tolist():
            for column, entry in self._row(row).items():
                if column in totals and row not in totals:
                    part = parts[column, group_of[row]]
                    columns += part
                    terms += [times(entry, summand) for summand in part.values()]
                elif group_of[column] == group_of[row]:
                    columns.append(column)
                    terms.append(entry)
            rows += [row] * (len(columns) - len(rows))
        places = np.array([rows, columns], np.int64)
        return SparseMatrix(self.conditions.shape, places[0], places[1], terms)

    def _row(self, row: int) -> dict[int, Number]:
        tick()
        entries = self.conditions.exact_row(row).items()
        return {column: _as_number(int(entry.p), int(entry.q)) for column, entry in entries}

    @cached_property
    def players_bound(self) -> Any:
        """A sparse matrix by player and entry of z, with a 1 where a constraint applies.

        A constraint applies to a player, tight or not, if its multiplier enters the marginal cost
        of one of that player's decisions that is not fixed.
        """
        entries = self.conditions.floats[:, :-1].tocoo()
        owners = self.structure.owners[entries.row]
        binds = (owners != NOBODY) & self.is_multiplier[entries.col] & ~self.is_fixed[entries.row]
        shape = len(self.structure.labels), self.size
        places = owners[binds], entries.col[binds]
        return sparse.csr_array((np.ones(binds.sum()), places), shape).sign()

    def against(self, point: Array) -> "Market":
        """The market with each payoff linearized at the point, so that each player has an LP.

        Each term of M that joins a decision to a decision or a total is evaluated there, and moves
        into q. The terms of prices and multipliers stay.
        """
        entries = self.conditions.floats.tocoo()
        is_decision = np.append(self.structure.owners != NOBODY, False)
        is_total = np.isin(entries.col, self.totals)
        is_frozen = is_decision[entries.row] & (is_decision[entries.col] | is_total)
        factors = np.where(is_frozen, np.append(self.with_totals(point), 1.0)[entries.col], 1.0)
        terms = (entries.data * factors).tolist()
        rows = entries.row.astype(np.int64)
        columns = np.where(is_frozen, self.size, entries.col).astype(np.int64)
        return replace(self, conditions=SparseMatrix(entries.shape, rows, columns, terms))

    def netted(self, point: Array) -> Array:
        """The point with the smaller multiplier of each two-sided constraint subtracted from both.

        Only their difference enters the players' conditions. If the two limits are equal, nothing
        else keeps them from growing so large that rounding loses that difference.
        """
        sides = self.structure.two_sided
        netted = point.copy()
        netted[sides] -= point[sides].min(axis=1, keepdims=True)
        return netted

    def values_at(self, point: Array) -> tuple[Wide, Wide]:
        """F(z) = M z + q at the point; and for each entry, the sum of its terms' magnitudes.

        A total has the magnitude of its own terms, since it has their rounding even if they cancel.
        """
        extended = np.append(point, 1.0).astype(np.longdouble)
        magnitudes = np.abs(extended)
        if self.structure.totals:
            of_terms = abs(self.summands) @ magnitudes[:-1]
            magnitudes[self.totals] = np.maximum(magnitudes[self.totals], of_terms)
        return self.conditions.wide @ extended, self.conditions.sizes @ magnitudes


@lru_cache(maxsize=2**12)
def _as_number(numerator: int, denominator: int) -> Number:
    """Floats are quicker to work with than fractions, and a market repeats few numbers."""
    return plain(Fraction(numerator, denominator))
