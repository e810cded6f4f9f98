"""A sparse matrix of exact numbers, with a copy in floats whose error is bounded."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np

from ..runtime.arrays import Indices
from ..runtime.libraries import flint, sparse
from .rationals import Number, exact

# FLINT's rational, which is ten times as fast as a Fraction.
Rational: TypeAlias = Any
# An array of the widest floats that the platform has.
Wide: TypeAlias = Any

_EPSILON = float(np.finfo(float).eps)
_WIDE_EPSILON = float(np.finfo(np.longdouble).eps)
# An entry and a variable may each be 4.5 ulps from the number that it stands for.
_ERROR_OF_A_PRODUCT = 10 * _EPSILON
# Terms that cancel to less than this share of their size are added exactly.
_CANCELLATION = 1 / 16


class SparseMatrix:
    """A matrix given as terms, of which any number may add up to one entry.

    Attributes
    ----------
    wide
        The entries, in the widest floats. Each has the sign of the exact entry.
    sizes
        For each entry, the size of its terms, to which its rounding error is proportional.
    """

    def __init__(
        self, shape: tuple[int, int], rows: Indices, columns: Indices, terms: Sequence[Number]
    ) -> None:
        self.shape = shape
        places = rows * shape[1] + columns
        order = np.argsort(places, kind="stable")
        places = places[order]
        # The terms by row and column. Row k has those from _first_term[k] to _first_term[k + 1].
        self._terms = np.array(terms, object)[order]
        self._columns = columns[order]
        self._first_term = np.searchsorted(places, np.arange(shape[0] + 1) * shape[1])

        firsts = np.flatnonzero(np.diff(places, prepend=-1))
        entries, sizes = self._added_up(firsts)
        kept = entries != 0
        pattern = np.divmod(places[firsts[kept]], shape[1])
        self.wide = sparse.csr_array((entries[kept], pattern), shape=shape)
        self.sizes = sparse.csr_array((sizes[kept], pattern), shape=shape)

    def _added_up(self, firsts: Indices) -> tuple[Wide, Wide]:
        """The sum and the size of each run of terms that starts at one of `firsts`."""
        rounded = self._terms.astype(float).astype(np.longdouble)
        entries = np.add.reduceat(rounded, firsts)
        sizes = np.add.reduceat(np.abs(rounded), firsts)
        ends = np.append(firsts[1:], len(rounded))
        for entry in np.flatnonzero(np.abs(entries) < _CANCELLATION * sizes).tolist():
            total = float(sum(map(as_rational, self._terms[firsts[entry] : ends[entry]])))
            entries[entry] = total
            sizes[entry] = abs(total)
        return entries, sizes

    @cached_property
    def floats(self) -> Any:
        """The entries in ordinary floats, for solvers."""
        return self.wide.astype(float)

    @cached_property
    def relative_errors(self) -> Wide:
        """Row k of ``wide @ z`` is within this share of ``sizes @ abs(z)`` of the exact value."""
        return _ERROR_OF_A_PRODUCT + _WIDE_EPSILON * np.diff(self._first_term)

    def submatrix(self, rows: Indices, columns: Indices) -> "SparseMatrix":
        """Its rows and columns are numbered as they are listed here."""
        firsts = self._first_term[rows]
        counts = self._first_term[rows + 1] - firsts
        new_rows = np.repeat(np.arange(len(rows)), counts)
        terms = np.arange(len(new_rows)) + (firsts - np.cumsum(counts) + counts)[new_rows]
        renumbered = np.full(self.shape[1], -1)
        renumbered[columns] = np.arange(len(columns))
        new_columns = renumbered[self._columns[terms]]
        kept = new_columns >= 0
        numbers = self._terms[terms[kept]].tolist()
        return SparseMatrix((len(rows), len(columns)), new_rows[kept], new_columns[kept], numbers)

    def exact_row(self, row: int) -> dict[int, Rational]:
        """The entries that are not 0, by their columns."""
        span = slice(self._first_term[row], self._first_term[row + 1])
        entries: dict[int, Rational] = {}
        for column, term in zip(self._columns[span].tolist(), self._terms[span], strict=True):
            entries[column] = entries.get(column, 0) + as_rational(term)
        return {column: entry for column, entry in entries.items() if entry}


@lru_cache(maxsize=2**16, typed=True)
def as_rational(number: Number) -> Rational:
    """What a number stands for."""
    return flint.fmpq(*exact(number).as_integer_ratio())


def as_fraction(number: Rational) -> Fraction:
    """One of FLINT's rationals as Python's."""
    return Fraction(int(number.p), int(number.q))
