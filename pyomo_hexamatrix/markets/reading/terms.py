"""A market's conditions ``F(z) = M z + q``, and the limits of z, while they are being read.

[M q] is held as a list of terms (row, column, number), in which like terms add up. A number may be
a formula in the Params, so a change in those needs only `matrix` and `limits` again.

The statement numbers all the model's variables, by *column*. z holds only those in use, and then
the multipliers, by *place*. The rows and columns of M are places.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from math import inf
from typing import Any

import numpy as np

from ...exact.rationals import Number, exact, plain
from ...exact.sparse_matrix import SparseMatrix
from ...expressions.formulas import all_current, current
from ...expressions.graph import Weighted
from ...reading.conditions import Affine
from ...runtime.arrays import Indices

# The place of the number 1, which the constants multiply. It counts from the end of z.
ONE = -1


class Terms:
    """The terms of F, and the limits of z.

    Parameters
    ----------
    columns, names
        The variables in use, in the order that they have in z; and their names.
    column_count
        How many columns the statement has.

    Attributes
    ----------
    places
        For each column in use, its place in z. An entry of z that is no variable of the model
        gets a further column.
    lower_limits, upper_limits
        For each place, all the limits that were stated.
    curves
        The nonlinear terms of F, by place.
    setters
        For each price's place, the component that became its condition.
    firm_limits
        The places and signs of limits at which F must be 0 too: 1 for a lower one, and -1 for an
        upper.
    """

    def __init__(self, columns: list[int], names: list[str], column_count: int) -> None:
        self.names = names
        self.places = [ONE] * column_count
        for place, column in enumerate(columns):
            self.places[column] = place
        self.lower_limits: list[list[Any]] = [[] for _ in columns]
        self.upper_limits: list[list[Any]] = [[] for _ in columns]
        self.curves: dict[int, list[Weighted]] = defaultdict(list)
        self.firm_limits: list[tuple[int, int]] = []
        self.setters: dict[int, Any] = {}
        self._rows: list[int] = []
        self._columns: list[int] = []
        self._numbers: list[Any] = []

    @property
    def size(self) -> int:
        return len(self.names)

    def new_column(self, name: str, lower: Any = None, upper: Any = None) -> int:
        """Add an entry to z that is no variable of the model, and return its column."""
        self.places.append(self.size)
        self.names.append(name)
        self.lower_limits.append([] if lower is None else [lower])
        self.upper_limits.append([] if upper is None else [upper])
        return len(self.places) - 1

    def add(self, rows: Iterable[int], columns: Iterable[int], numbers: Iterable[Any]) -> None:
        """Add ``number * z[column]`` to ``F[row]``, for each term. Both are places."""
        self._rows += rows
        self._columns += columns
        self._numbers += numbers

    def add_function(self, column: int, function: Affine) -> None:
        """Add a function of the statement's columns to the condition of this column."""
        places = [*(self.places[each] for each in function.terms), ONE]
        numbers = [*function.terms.values(), function.constant]
        self.add([self.places[column]] * len(places), places, numbers)
        if function.curve:
            self.curves[self.places[column]] += function.curve

    def add_multiplier(self, name: str, slack: Affine, is_equation: bool) -> int:
        """Require ``slack >= 0``, or ``== 0``. Return the column of the multiplier."""
        column = self.new_column(name, None if is_equation else 0.0)
        self.add_function(column, slack)
        return column

    def matrix(self) -> SparseMatrix:
        """M and q, at the Params' present values."""
        rows: Indices = np.array(self._rows, np.int64)
        columns: Indices = np.array(self._columns, np.int64)
        columns[columns == ONE] = self.size
        return SparseMatrix((self.size, self.size + 1), rows, columns, all_current(self._numbers))

    def limits(self) -> tuple[list[Number], list[Number]]:
        """The tightest lower and upper limits, at the Params' present values."""
        lower = [_tightest(limits, max, -inf) for limits in self.lower_limits]
        upper = [_tightest(limits, min, inf) for limits in self.upper_limits]
        return lower, upper


def _tightest(limits: list[Any], pick: Callable[..., Any], unlimited: float) -> Any:
    if not limits:
        return unlimited
    if len(limits) == 1:  # The usual case, which needs no fractions.
        return _as_meant(current(limits[0]))
    return _as_meant(pick(all_current(limits), key=exact))


def _as_meant(limit: Number) -> Number:
    """The limit, such that its float is the nearest to what it stands for.

    1.1 * 25 stands for 27.5, and is another float. A point that is exactly at that limit would not
    equal it in floats, and so would not count as held there.
    """
    is_whole = isinstance(limit, float) and limit.is_integer()
    return limit if is_whole else plain(exact(limit))
