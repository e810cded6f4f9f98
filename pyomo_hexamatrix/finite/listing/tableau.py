"""The simplex method on a stack of dense tableaux, one for each level of a depth-first search.

With N strategies, the variables are numbered: probabilities from 0, and slacks from N. All are at
least 0. The players' values and the sums of probabilities are eliminated at the start, so that

    basic[row] = entry(row, 0) + Σ entry(row, column) * nonbasic[column].

The *free* columns, from 1 on, may enter the basis. After them, up to the tableau's *width*, come
slacks that are held at 0. They are kept because a Farkas certificate needs their weights. The
column of a probability that is held at 0 is deleted.

The tableau is block diagonal: each *part* is a run of rows that shares no column with the rest, so
a pivot changes one part only. Two players give two parts.

While a tableau *is exact*, each entry is a whole number over its part's determinant, once every
variable is multiplied by its scale, and each pivot rounds it back onto that number. Its signs and
zeros are then certain. That ends when the whole numbers outgrow a float. From then on the tableau
only guides the search, and proves nothing.
"""

import numpy as np

from ...runtime import scalars, vectors
from ...runtime.arrays import Array
from ..verdicts.faces import NO, OPEN, POSITIVE, UNSURE, YES, ZERO, Node
from .losses import SearchRows

# In a tableau that is not exact, a smaller entry counts as 0. The rows are scaled to about 1.
_TOLERANCE = 1e-9
# A row that is below 0 by this many tolerances is infeasible already, and blocks no step.
_INFEASIBLE = 1e3
# A pivot errs by under eight roundings. On whole numbers below this, that is less than a half, so
# rounding to the nearest whole number gives the exact result.
_LARGEST_WHOLE = 2.0**48
# The limit on the pivots for one variable. It only guards against cycling through rounding.
_PIVOTS_PER_ROW = 20
_EXTRA_PIVOTS = 100
# In units of work: a pivot's fixed cost, and the further cost of an exact entry.
_PIVOT_WORK = 200
_EXACT_ENTRY_WORK = 4
# The place of a variable whose column has been deleted.
_DELETED = -(2**40)


class FloatTableau:
    """Every method acts on the tableau at the present `level`.

    `nodes[level]` has each variable's state. `_places[level]` has a basic variable's row, or minus
    a nonbasic one's column. The `_entries` are flat: by level, then by column, then by row.
    """

    def __init__(self, rows: SearchRows, levels: int) -> None:
        self._starts = rows.rows.starts
        self._matrix = rows.rows.matrix
        self._scales = rows.scales
        self._part_of = rows.part_of
        self._part_starts = rows.part_starts
        self._starts_exact = rows.is_exact
        self._players = len(rows.rows.starts) - 1
        self.strategies = rows.rows.starts[self._players]
        self.height = len(rows.rows.matrix)
        self.variables = self.strategies + self.height
        self.level = -1
        self.work = 0

        self.nodes = np.empty((levels, self.variables), np.int8)
        self._entries = np.empty(levels * (self.strategies + 1) * self.height)
        self.basic = np.empty((levels, self.height), np.int64)
        self._nonbasic = np.empty((levels, self.strategies + 1), np.int64)
        self._places = np.empty((levels, self.variables), np.int64)
        self.free_columns = np.empty(levels, np.int64)
        self._widths = np.empty(levels, np.int64)
        self._is_exact = np.empty(levels, np.uint8)
        self._determinants = np.empty((levels, len(rows.part_starts) - 1))

        self._played = np.empty(self._players, np.int64)
        self._best_responses = np.empty(self._players, np.int64)
        self._next_rows = np.empty(len(rows.part_starts) - 1, np.int64)
        self._terms = np.empty(self.strategies + 1)
        self._row_scales = np.empty(self.height)

    # Reading

    def _column(self, column: int) -> int:
        """Where a column starts in `_entries`."""
        return (self.level * (self.strategies + 1) + column) * self.height

    def entry(self, row: int, column: int) -> float:
        return self._entries[self._column(column) + row]

    def is_exact(self) -> bool:
        return self._is_exact[self.level] != 0

    def tolerance(self) -> float:
        return 0.0 if self.is_exact() else _TOLERANCE

    def value(self, variable: int) -> float:
        row = self._places[self.level, variable]
        return self.entry(row, 0) if row >= 0 else 0.0

    def write_values(self, values: Array) -> None:
        """The basic solution."""
        for variable in range(self.variables):
            values[variable] = 0.0
        for row in range(self.height):
            values[self.basic[self.level, row]] = self.entry(row, 0)

    def is_deleted(self, variable: int) -> bool:
        return self._places[self.level, variable] == _DELETED

    def is_degenerate(self) -> bool:
        """Whether some basic variable is not positive."""
        tolerance = self.tolerance()
        lowest = scalars.INFINITY
        for row in range(self.height):
            lowest = min(lowest, self.entry(row, 0))
        return lowest <= tolerance

    def can_move(self, row: int, sign: float) -> bool:
        """Whether some free column moves the row's variable in the direction of this sign."""
        column = self.free_columns[self.level]
        while column > 0 and not sign * self.entry(row, column) > 0:
            column -= 1
        return column > 0

    def write_farkas_weights(self, variable: int, weights: Array) -> None:
        """The basic variable's row, as the weight of each slack in it."""
        row = self._places[self.level, variable]
        sign = 1.0 if self.entry(row, 0) > 0 else -1.0
        for slack in range(self.height):
            weights[slack] = 0.0
        if variable >= self.strategies:
            weights[variable - self.strategies] = sign
        for column in range(1, self._widths[self.level] + 1):
            slack = self._nonbasic[self.level, column] - self.strategies
            if slack >= 0:
                weights[slack] = -sign * self.entry(row, column)

    # The stack

    def push(self) -> None:
        """Go on with a copy on the next level."""
        self.level += 1
        self.copy_from(self, self.level - 1)

    def pop(self) -> None:
        self.level -= 1

    def copy_from(self, source: "FloatTableau", source_level: int) -> None:
        level = self.level
        width = source._widths[source_level]
        first = self._column(0)
        source_first = source_level * (self.strategies + 1) * self.height
        for place in range((width + 1) * self.height):
            self._entries[first + place] = source._entries[source_first + place]
        for row in range(self.height):
            self.basic[level, row] = source.basic[source_level, row]
        for column in range(1, width + 1):
            self._nonbasic[level, column] = source._nonbasic[source_level, column]
        for variable in range(self.variables):
            self._places[level, variable] = source._places[source_level, variable]
        for variable in range(self.variables):
            self.nodes[level, variable] = source.nodes[source_level, variable]
        for part in range(self._determinants.shape[1]):
            self._determinants[level, part] = source._determinants[source_level, part]
        self._widths[level] = width
        self.free_columns[level] = source.free_columns[source_level]
        self._is_exact[level] = source._is_exact[source_level]

    # The first basis

    def start(self, node: Node) -> None:
        """Make level 0 the tableau of a pure profile, with each value set by a best response.

        Its determinants are 1. It need not yet meet the node, nor any rows beyond the game's own.
        """
        self.level = 0
        self._is_exact[0] = self._starts_exact
        for variable in range(self.variables):
            self.nodes[0, variable] = node[variable] if variable < 2 * self.strategies else OPEN
            self._places[0, variable] = 0
        self._choose_profile()
        self._choose_columns()
        for place in range((self._widths[0] + 1) * self.height):
            self._entries[place] = 0.0
        for part in range(self._next_rows.shape[0]):
            self._next_rows[part] = self._part_starts[part]
            self._determinants[0, part] = 1.0
        for variable in range(self.variables):
            if self._places[0, variable] == 0:  # It has no column, so it is basic.
                row = self._next_rows[self._part_of[variable]]
                self._next_rows[self._part_of[variable]] += 1
                self._places[0, variable] = row
                self.basic[0, row] = variable
                self._write_first_row(variable, row)

    def _choose_profile(self) -> None:
        """Each player plays a strategy that is POSITIVE, or at least not ZERO, if it has one."""
        for player in range(self._players):
            played = self._starts[player]
            for strategy in range(self._starts[player], self._starts[player + 1]):
                if self.nodes[0, played] == ZERO or self.nodes[0, strategy] == POSITIVE:
                    played = strategy
            self._played[player] = played
        for player in range(self._players):
            least = scalars.INFINITY
            self._best_responses[player] = self._starts[player]
            for strategy in range(self._starts[player], self._starts[player + 1]):
                loss = self._matrix[strategy, self._matrix.shape[1] - 1]
                for opponent in range(self._players):
                    loss += self._matrix[strategy, self._played[opponent]]
                if loss < least:
                    least = loss
                    self._best_responses[player] = strategy

    def _choose_columns(self) -> None:
        """The best responses' slacks are nonbasic, and so are the probabilities not played."""
        width = 0
        for player in range(self._players):
            for strategy in range(self._starts[player], self._starts[player + 1]):
                variable = strategy
                if strategy == self._played[player]:
                    variable = self.strategies + self._best_responses[player]
                elif self.nodes[0, strategy] == ZERO:
                    self._places[0, strategy] = _DELETED
                    continue
                width += 1
                self._nonbasic[0, width] = variable
                self._places[0, variable] = -width
        self._widths[0] = width
        self.free_columns[0] = width

    def _write_first_row(self, variable: int, row: int) -> None:
        """Write a basic variable in the nonbasic ones.

        It is first written as `_terms`, over the probabilities and then 1.
        """
        constant = self.strategies
        for place in range(constant + 1):
            self._terms[place] = 0.0
        if variable < self.strategies:
            self._terms[variable] = 1.0
        else:
            self._add_terms(1.0, variable - self.strategies)
            # A player's value is its best response's loss, less that response's slack.
            for player in range(self._players):
                weight = self._matrix[variable - self.strategies, self.strategies + player]
                if weight != 0:
                    response = self._best_responses[player]
                    self._add_terms(weight, response)
                    column = -self._places[0, self.strategies + response]
                    self._entries[self._column(column) + row] = -weight
        # The probability of the strategy played is 1 less the player's others.
        self._entries[row] = self._terms[constant]
        for player in range(self._players):
            of_played = self._terms[self._played[player]]
            self._entries[row] += of_played
            for strategy in range(self._starts[player], self._starts[player + 1]):
                if _DELETED < self._places[0, strategy] < 0:
                    column = -self._places[0, strategy]
                    self._entries[self._column(column) + row] = self._terms[strategy] - of_played

    def _add_terms(self, weight: float, slack: int) -> None:
        """Add a multiple of one of the game's rows, without its values."""
        for strategy in range(self.strategies):
            self._terms[strategy] += weight * self._matrix[slack, strategy]
        self._terms[self.strategies] += weight * self._matrix[slack, self._matrix.shape[1] - 1]

    # Linear programs

    def drive_to_zero(self, variable: int) -> int:
        """Whether the variable can be 0. If so, it is now, and nonbasic unless it is constant.

        After NO its row is a Farkas certificate: no free column moves it towards 0.
        """
        row = self._places[self.level, variable]
        if row < 0:
            return YES
        for turn in range(_PIVOTS_PER_ROW * self.height + _EXTRA_PIVOTS):
            value = self.entry(row, 0)
            if abs(value) <= self.tolerance():
                column = self._entering(row, 0.0, turn)
                if column != 0:
                    self._pivot(row, column)
                return YES
            column = self._entering(row, -1.0 if value > 0 else 1.0, turn)
            if column == 0:
                return NO
            blocking, step = self._ratio_test(column, row)
            if blocking < 0 or abs(value) <= step * abs(self.entry(row, column)):
                self._pivot(row, column)
                return YES
            self._pivot(blocking, column)
        return UNSURE

    def can_be_positive(self, variable: int) -> int:
        """Maximize the variable until that is plain. After NO, no free column raises its row."""
        for turn in range(_PIVOTS_PER_ROW * self.height + _EXTRA_PIVOTS):
            if self.value(variable) > self.tolerance():
                return YES
            row = self._places[self.level, variable]
            column = -row if row < 0 else self._entering(row, 1.0, turn)
            if column == 0:
                return NO
            blocking, step = self._ratio_test(column, row)
            if step > self.tolerance():
                return YES
            self._pivot(blocking, column)
        return UNSURE

    def may_have_positives_basic(self) -> bool:
        """False if, in an exact tableau, no basis holds all the POSITIVE variables.

        Then no vertex has them all positive. The pivots are tried on a copy, on the next level.
        """
        level = self.level
        is_possible = True
        for variable in range(self.variables):
            column = -self._places[self.level, variable]
            if self.nodes[level, variable] == POSITIVE and column > 0 and self.is_exact():
                if self.level == level:
                    self.push()
                row = self._row_to_give_up(column)
                if row < 0:
                    is_possible = False
                    break
                self._pivot(row, column)
        self.level = level
        return is_possible

    def _row_to_give_up(self, column: int) -> int:
        """A row that the column can enter by, and whose variable is not POSITIVE; or -1."""
        for row in range(self.height - 1, -1, -1):
            state = self.nodes[self.level, self.basic[self.level, row]]
            if self.entry(row, column) != 0 and state != POSITIVE:
                return row
        return -1

    def hold_at_zero(self, variable: int) -> None:
        """Bar a variable from entering the basis, if its column is free."""
        column = -self._places[self.level, variable]
        last_free = self.free_columns[self.level]
        if 0 < column <= last_free:
            self._swap_columns(column, last_free)
            self.free_columns[self.level] -= 1
            if variable < self.strategies:
                self._swap_columns(last_free, self._widths[self.level])
                self._widths[self.level] -= 1
                self._places[self.level, variable] = _DELETED

    def _swap_columns(self, one: int, other: int) -> None:
        if one == other:
            return
        left = self._column(one)
        right = self._column(other)
        for row in range(self.height):
            entry = self._entries[left + row]
            self._entries[left + row] = self._entries[right + row]
            self._entries[right + row] = entry
        variable = self._nonbasic[self.level, one]
        self._make_nonbasic(self._nonbasic[self.level, other], one)
        self._make_nonbasic(variable, other)

    def _make_nonbasic(self, variable: int, column: int) -> None:
        self._nonbasic[self.level, column] = variable
        self._places[self.level, variable] = -column

    def _entering(self, row: int, sign: float, turn: int) -> int:
        """The free column that moves the row fastest that way, or either way for a sign of 0.

        After as many turns as there are rows, it is the lowest variable that moves it at all:
        Bland's rule, against cycling. 0 stands for none.
        """
        best = 0
        threshold = self.tolerance()
        for column in range(1, self.free_columns[self.level] + 1):
            rate = sign * self.entry(row, column) if sign != 0 else abs(self.entry(row, column))
            if not rate > threshold:
                continue
            if turn < self.height:
                best = column
                threshold = rate
            elif best == 0 or self._nonbasic[self.level, column] < self._nonbasic[self.level, best]:
                best = column
        return best

    def _ratio_test(self, column: int, skipped: int) -> tuple[int, float]:
        """The row that first falls to 0 as the column rises, and after what step; or -1.

        Of rows that tie, the one with the lowest variable is taken, as Bland's rule asks. Rows that
        are `skipped`, infeasible already, or of a ZERO variable block no step.
        """
        level = self.level
        values = self._column(0)
        rates = self._column(column)
        tolerance = self.tolerance()
        part = self._part_of[self._nonbasic[level, column]]
        blocking = -1
        step = scalars.INFINITY
        for row in range(self._part_starts[part], self._part_starts[part + 1]):
            value = self._entries[values + row]
            fall = -self._entries[rates + row]
            # Few rows pass both tests, so one branch on the two is predicted well.
            if (value <= step * fall) & (fall > tolerance):
                variable = self.basic[level, row]
                is_feasible = value >= -_INFEASIBLE * tolerance
                if is_feasible and row != skipped and self.nodes[level, variable] != ZERO:
                    ratio = max(value, 0.0) / fall
                    if ratio < step or (blocking >= 0 and variable < self.basic[level, blocking]):
                        blocking = row
                        step = ratio
        return blocking, step

    # Pivots

    def _pivot(self, row: int, column: int) -> None:
        entering = self._nonbasic[self.level, column]
        self._make_nonbasic(self.basic[self.level, row], column)
        self.basic[self.level, row] = entering
        self._places[self.level, entering] = row
        part = self._part_of[entering]
        area = self._widths[self.level] * (self._part_starts[part + 1] - self._part_starts[part])
        self.work += _PIVOT_WORK + area
        if self.is_exact():
            self.work += _EXACT_ENTRY_WORK * area
            self._eliminate_exactly(row, column, part)
        else:
            self._eliminate(row, column, part)

    def _eliminate(self, row: int, column: int, part: int) -> None:
        first = self._part_starts[part]
        count = self._part_starts[part + 1] - first
        source = self._column(column)
        reciprocal = 1 / self._entries[source + row]
        for other in range(self._widths[self.level] + 1):
            target = self._column(other)
            factor = -self._entries[target + row] * reciprocal
            if factor != 0 and other != column:
                vectors.add_multiple_at(
                    self._entries, target + first, factor, self._entries, source + first, count
                )
                self._entries[target + row] = factor
        for place in range(source + first, source + first + count):
            self._entries[place] *= reciprocal
        self._entries[source + row] = reciprocal

    def _eliminate_exactly(self, row: int, column: int, part: int) -> None:
        """The same update, with each entry rounded onto its whole number over the determinant."""
        level = self.level
        for place in range(self._part_starts[part], self._part_starts[part + 1]):
            self._row_scales[place] = self._scales[self.basic[level, place]]
        element = self.entry(row, column)
        # The determinant is multiplied by the pivot element, taken in the scaled variables.
        growth = abs(element) * self._scales[self._nonbasic[level, column]] / self._row_scales[row]
        determinant = scalars.rint(self._determinants[level, part] * growth)
        self._determinants[level, part] = determinant
        largest = determinant
        # With 1 in the pivot's place and 0 beside it, its row needs no formula of its own.
        self._entries[self._column(column) + row] = 1.0
        for other in range(self._widths[level] + 1):
            factor = -self.entry(row, other) / element
            if factor != 0 and other != column:
                self._entries[self._column(other) + row] = 0.0
                largest = max(largest, self._combine_exactly(other, 1.0, column, factor, part))
        # The pivot's own column comes last, since the others need it as it was.
        largest = max(largest, self._combine_exactly(column, 0.0, column, 1 / element, part))
        if not largest < _LARGEST_WHOLE:
            self._is_exact[level] = 0

    def _combine_exactly(
        self, column: int, own_factor: float, other: int, other_factor: float, part: int
    ) -> float:
        """Set a column to a combination of itself and another, and round it.

        Return the largest size of the terms, as whole numbers. The error is relative to that.
        """
        target = self._column(column)
        source = self._column(other)
        column_denominator = self._determinants[self.level, part]
        if column != 0:
            column_denominator /= self._scales[self._nonbasic[self.level, column]]
        largest = 0.0
        for row in range(self._part_starts[part], self._part_starts[part + 1]):
            kept = own_factor * self._entries[target + row]
            change = other_factor * self._entries[source + row]
            denominator = column_denominator * self._row_scales[row]
            largest = max(largest, (abs(kept) + abs(change)) * denominator)
            self._entries[target + row] = scalars.rint((kept + change) * denominator) / denominator
        return largest
