"""Sparse Gaussian elimination, a row at a time, with threshold pivoting after Markowitz.

Invariant: a reduced row has no entry in the pivot column of an earlier one.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from ....game.kernel import kernel
from ....runtime.arrays import Array, Indices

SOLVED, SINGULAR, FULL = range(3)

_THRESHOLD = 0.05
_CANCELLED = 1e-13
_SMALLEST_PIVOT = 1e-11


class Equations(NamedTuple):
    """Row r has the `entries` and `columns` from ``firsts[r]`` to ``firsts[r + 1]``.

    Its reduced row is stored behind all given ones, in the same two arrays.
    """

    firsts: Indices
    columns: Indices
    entries: Array
    targets: Array
    solution: Array
    # The rest is scratch space.
    order: Indices
    counts: Indices
    step_of: Indices
    pivots: Indices
    reduced_firsts: Indices
    reduced_targets: Array
    row: Array
    held: Indices
    seen: Indices
    due: Any


def empty_equations(size: int, capacity: int) -> Equations:
    def whole(length: int = size + 2) -> Indices:
        return np.empty(length, np.int64)

    def real(length: int = size + 2) -> Array:
        return np.empty(length)

    given = whole(), whole(capacity), real(capacity), real(), real()
    due = np.zeros(size // 64 + 2, np.uint64)
    return Equations(
        *given, whole(), whole(), whole(), whole(), whole(), real(), real(), whole(), whole(), due
    )


@kernel
def solve(equations: Equations, size: int) -> tuple[int, int]:
    """How it went, and the work done. Short rows go first, so players with few ties do."""
    firsts, columns, entries, row = (
        equations.firsts,
        equations.columns,
        equations.entries,
        equations.row,
    )
    _order_by_length(equations, size)
    for column in range(size):
        equations.counts[column], equations.step_of[column], equations.seen[column] = 0, -1, -1
    for place in range(firsts[size]):
        equations.counts[columns[place]] += 1
    end, work = firsts[size], 0
    equations.reduced_firsts[0] = end
    for step in range(size):
        held, target, size_before, spent = _reduce(equations, step)
        largest, pivot, work = 0.0, -1, work + spent
        for column in equations.held[:held]:
            largest = max(largest, abs(row[column]))
        if not largest > _SMALLEST_PIVOT * size_before:
            return SINGULAR, work
        if end + held > len(columns):
            return FULL, work
        for column in equations.held[:held]:
            is_large = abs(row[column]) >= _THRESHOLD * largest
            if is_large and (pivot < 0 or equations.counts[column] < equations.counts[pivot]):
                pivot = column
        for column in equations.held[:held]:
            if column != pivot and abs(row[column]) > _CANCELLED * largest:
                columns[end], entries[end], end = column, row[column] / row[pivot], end + 1
        equations.pivots[step], equations.step_of[pivot] = pivot, step
        equations.reduced_targets[step], equations.reduced_firsts[step + 1] = (
            target / row[pivot],
            end,
        )
    for step in range(size - 1, -1, -1):
        total = equations.reduced_targets[step]
        for place in range(equations.reduced_firsts[step], equations.reduced_firsts[step + 1]):
            total -= entries[place] * equations.solution[columns[place]]
        equations.solution[equations.pivots[step]] = total
    return SOLVED, work + end + 20 * size


@kernel
def _order_by_length(equations: Equations, size: int) -> None:
    firsts, counts = equations.firsts, equations.counts
    for length in range(size + 2):
        counts[length] = 0
    for row in range(size):
        counts[firsts[row + 1] - firsts[row] + 1] += 1
    for length in range(size + 1):
        counts[length + 1] += counts[length]
    for row in range(size - 1, -1, -1):
        length = firsts[row + 1] - firsts[row]
        equations.order[counts[length]] = row
        counts[length] += 1


@kernel
def _reduce(equations: Equations, step: int) -> tuple[int, float, float, int]:
    """Take the earlier pivots out of this step's row, in their order, which `due` keeps as bits.

    Returns how many columns are `held`, the new target, the row's size before, and the work.
    """
    row, due, given = equations.row, equations.due, equations.order[step]
    first, end = equations.firsts[given], equations.firsts[given + 1]
    target, factor, held, waiting, word, size, work = (
        equations.targets[given],
        -1.0,
        0,
        0,
        step // 64,
        0.0,
        0,
    )
    for place in range(first, end):
        size = max(size, abs(equations.entries[place]))
        equations.counts[equations.columns[place]] -= 1
    for _ in range(step + 1):
        work += 4 + end - first
        for place in range(first, end):
            column = equations.columns[place]
            if equations.seen[column] != step:
                equations.seen[column], row[column], earlier = step, 0.0, equations.step_of[column]
                if earlier < 0:
                    equations.held[held], held = column, held + 1
                else:
                    due[earlier // 64] |= uint64(1) << uint64(earlier % 64)
                    waiting, word = waiting + 1, min(word, earlier // 64)
            row[column] -= factor * equations.entries[place]
        if not waiting:
            break
        while not due[word]:
            word += 1
        earlier = 64 * word + np.int64(trailing_zeros(due[word]))
        due[word] &= due[word] - uint64(1)
        factor, waiting = row[equations.pivots[earlier]], waiting - 1
        first, end = equations.reduced_firsts[earlier], equations.reduced_firsts[earlier + 1]
        target -= factor * equations.reduced_targets[earlier]
    return held, target, size, work
