"""Sparse Gaussian elimination, a row at a time, with threshold pivoting after Markowitz.

    for each row, shortest first:                        (one *step*)
        subtract multiples of the earlier steps' rows, in their order, to clear their pivot columns
        among its large entries, pivot on the one whose column is in the fewest rows still to come
        store the row, divided by its pivot, as a row of U
    substitute backwards

Invariant: a row of U has no entry in the pivot column of an earlier one. Each system is solved for
one right-hand side only, so L is not kept.
"""

import numpy as np

# A pivot is at least this share of its row's largest entry: the usual trade of growth against fill.
_PIVOT_THRESHOLD = 0.05
# An entry below this share of its row's largest is taken for rounding, and dropped.
_DROP_TOLERANCE = 1e-13
# The system counts as singular if elimination shrinks a row to this share of its size.
_SINGULAR_TOLERANCE = 1e-11
# The entries for which there is room at first. Most clusters need far fewer.
_FIRST_CAPACITY = 2**14


class StepQueue:
    """A set of steps, from which the earliest is taken first. It is kept as bits, 32 to a word."""

    def __init__(self, capacity: int) -> None:
        self.length = 0
        self._words = np.zeros(capacity // 32 + 1, np.int64)
        self._first_word = 0
        # The powers of two below 2**32 all leave different remainders when divided by 37.
        exponents = np.arange(32, dtype=np.int64)
        by_remainder = np.zeros(37, np.int64)
        by_remainder[2**exponents % 37] = exponents
        self._exponents = by_remainder

    def push(self, step: int) -> None:
        """The step must not be in the set."""
        word = step >> 5
        bit = 1
        self._words[word] |= bit << (step & 31)
        self._first_word = min(self._first_word, word) if self.length else word
        self.length += 1

    def pop(self) -> int:
        """The set must not be empty."""
        while not self._words[self._first_word]:
            self._first_word += 1
        bits = self._words[self._first_word]
        lowest_bit = bits & -bits
        self._words[self._first_word] = bits - lowest_bit
        self.length -= 1
        return 32 * self._first_word + self._exponents[lowest_bit % 37]


class Equations:
    """A square system of `size` rows, which the caller writes straight into these arrays.

    Row r has the `entries` and `columns` from ``row_starts[r]`` up to ``row_starts[r + 1]``, and
    the right-hand side ``targets[r]``. The rows of U are stored behind the given ones. Kernels
    cannot allocate, so one that runs out of room sets `is_full`, and Python calls `enlarge`.
    """

    def __init__(self, most_rows: int) -> None:
        self.size = 0
        self.is_full = False
        self.work = 0
        self.row_starts = np.zeros(most_rows + 1, np.int64)
        self.columns = np.empty(_FIRST_CAPACITY, np.int64)
        self.entries = np.empty(_FIRST_CAPACITY)
        self.targets = np.empty(most_rows)
        self.solution = np.empty(most_rows)
        # By step: the given row that it takes, its pivot column, and its row of U.
        self._order = np.empty(most_rows, np.int64)
        self._pivots = np.empty(most_rows, np.int64)
        self._upper_starts = np.empty(most_rows + 1, np.int64)
        self._upper_targets = np.empty(most_rows)
        # By column: the step that pivoted on it or -1, and how many rows to come have it.
        self._step_of = np.empty(most_rows, np.int64)
        self._column_counts = np.empty(most_rows, np.int64)
        # The row being reduced. Its entry in a column is valid if the present step last wrote it.
        # Those columns are either candidates for the pivot, or their steps wait in `_to_subtract`.
        self._row = np.empty(most_rows)
        self._written_at = np.empty(most_rows, np.int64)
        self._candidates = np.empty(most_rows, np.int64)
        self._candidate_count = 0
        self._to_subtract = StepQueue(most_rows)
        # For the counting sort: by length, the next place in `_order`.
        self._next_place = np.empty(most_rows + 2, np.int64)

    def enlarge(self) -> None:
        """Make room for more entries. The system must then be written again."""
        capacity = 4 * len(self.columns)
        self.columns = np.empty(capacity, np.int64)
        self.entries = np.empty(capacity)
        self.is_full = False

    def solve(self) -> bool:
        """Set `solution`, and `work` to the operations done. False if singular, or out of room."""
        self.work = 0
        self._order_by_length()
        for column in range(self.size):
            self._column_counts[column] = 0
            self._step_of[column] = -1
            self._written_at[column] = -1
        for place in range(self.row_starts[self.size]):
            self._column_counts[self.columns[place]] += 1
        self._upper_starts[0] = self.row_starts[self.size]
        for step in range(self.size):
            if not self._eliminate(step):
                return False
        self._substitute_backwards()
        self.work += self._upper_starts[self.size] + 20 * self.size
        return True

    def _order_by_length(self) -> None:
        """A counting sort. Of two rows with one length, the later goes first."""
        for length in range(self.size + 2):
            self._next_place[length] = 0
        for row in range(self.size):
            length = self.row_starts[row + 1] - self.row_starts[row]
            self._next_place[length + 1] += 1
        for length in range(self.size + 1):
            self._next_place[length + 1] += self._next_place[length]
        for row in range(self.size - 1, -1, -1):
            length = self.row_starts[row + 1] - self.row_starts[row]
            self._order[self._next_place[length]] = row
            self._next_place[length] += 1

    def _eliminate(self, step: int) -> bool:
        """Make this step's row of U. False if it has no pivot, or no room."""
        given = self._order[step]
        largest_given = 0.0
        for place in range(self.row_starts[given], self.row_starts[given + 1]):
            largest_given = max(largest_given, abs(self.entries[place]))
            self._column_counts[self.columns[place]] -= 1
        target = self._reduce(step, given)
        largest = 0.0
        for place in range(self._candidate_count):
            largest = max(largest, abs(self._row[self._candidates[place]]))
        if not largest > _SINGULAR_TOLERANCE * largest_given:
            return False
        end = self._upper_starts[step]
        if end + self._candidate_count > self.columns.shape[0]:
            self.is_full = True
            return False
        pivot = self._choose_pivot(_PIVOT_THRESHOLD * largest)
        reciprocal = 1.0 / self._row[pivot]
        negligible = _DROP_TOLERANCE * largest
        for place in range(self._candidate_count):
            column = self._candidates[place]
            if column != pivot and abs(self._row[column]) > negligible:
                self.columns[end] = column
                self.entries[end] = self._row[column] * reciprocal
                end += 1
        self._upper_starts[step + 1] = end
        self._upper_targets[step] = target * reciprocal
        self._pivots[step] = pivot
        self._step_of[pivot] = step
        return True

    def _reduce(self, step: int, given: int) -> float:
        """Set `_row` to the given row with the earlier pivots cleared. Return its new target."""
        self._candidate_count = 0
        self._add_to_row(step, 1.0, self.row_starts[given], self.row_starts[given + 1])
        target = self.targets[given]
        # By the invariant, a row of U brings in only later steps, so each is taken at most once.
        while self._to_subtract.length:
            earlier = self._to_subtract.pop()
            factor = -self._row[self._pivots[earlier]]
            self._add_to_row(
                step, factor, self._upper_starts[earlier], self._upper_starts[earlier + 1]
            )
            target += factor * self._upper_targets[earlier]
        return target

    def _add_to_row(self, step: int, factor: float, first: int, end: int) -> None:
        """Add a multiple of ``entries[first:end]`` to `_row`, and note the columns that fill in."""
        self.work += 4 + end - first
        for place in range(first, end):
            column = self.columns[place]
            if self._written_at[column] == step:
                self._row[column] += factor * self.entries[place]
                continue
            self._written_at[column] = step
            self._row[column] = factor * self.entries[place]
            if self._step_of[column] >= 0:
                self._to_subtract.push(self._step_of[column])
            else:
                self._candidates[self._candidate_count] = column
                self._candidate_count += 1

    def _choose_pivot(self, least_size: float) -> int:
        """Of the candidates that are large enough, the column that the fewest rows to come have."""
        pivot = -1
        fewest = self.size + 1
        for place in range(self._candidate_count):
            column = self._candidates[place]
            if abs(self._row[column]) >= least_size and self._column_counts[column] < fewest:
                pivot = column
                fewest = self._column_counts[column]
        return pivot

    def _substitute_backwards(self) -> None:
        for step in range(self.size - 1, -1, -1):
            total = self._upper_targets[step]
            for place in range(self._upper_starts[step], self._upper_starts[step + 1]):
                total -= self.entries[place] * self.solution[self.columns[place]]
            self.solution[self._pivots[step]] = total
