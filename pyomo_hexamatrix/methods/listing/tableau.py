"""Simplex steps on a stack of dense tableaux, one for each level of the search.

With N strategies, the variables are numbered: probabilities from 0, and slacks from N. In a
tableau, ``basic[r] = table[0, r] + Σ table[c, r] * nonbasic[c]``, so columns are contiguous.
Columns 1 to FREE may enter the basis. Those up to WIDTH are slacks that are held at 0, and are
kept because a proof needs their weights.

While a level IS_EXACT, each entry is a whole number over the basis's determinant, and each pivot
rounds it back onto that number. Its signs and zeros are then certain. That ends when the whole
numbers outgrow a float.
"""

from typing import Any, NamedTuple

import numpy as np

from ...game.kernel import add_multiple, copy, kernel, strict_kernel
from ...runtime.arrays import Array, Indices
from ...solution.faces import ZERO

# The places in `Levels.counters[level]`.
FREE, WIDTH, IS_EXACT, DUE = range(4)
ARRIVED, STUCK, LOST = range(3)

_TOLERANCE = 1e-9
# A pivot's error is under eight roundings, which must stay below a half.
_LARGEST_WHOLE = 2.0**48


class Levels(NamedTuple):
    """The tableaux. Each falls into *parts*, runs of rows that share no column with the rest.

    `places` has a basic variable's row, or minus a nonbasic one's column, or else `GONE`.
    A variable times its `scales` is a whole number where the data are.
    """

    tables: Array
    basic: Indices
    nonbasic: Indices
    places: Indices
    nodes: Any
    counters: Indices
    determinants: Array
    part_of: Indices
    part_starts: Indices
    scales: Array
    work: Indices


BY_LEVEL = Levels._fields[: Levels._fields.index("part_of")]
GONE = -(2**40)


@kernel
def duplicate(levels: Levels, level: int) -> None:
    """Copy a level to the next."""
    height = levels.tables.shape[2]
    for column in range(levels.counters[level, WIDTH] + 1):
        for row in range(height):
            levels.tables[level + 1, column, row] = levels.tables[level, column, row]
    copy(levels.basic[level + 1], levels.basic[level])
    copy(levels.nonbasic[level + 1], levels.nonbasic[level])
    copy(levels.places[level + 1], levels.places[level])
    copy(levels.counters[level + 1], levels.counters[level])
    copy(levels.nodes[level + 1], levels.nodes[level])
    copy(levels.determinants[level + 1], levels.determinants[level])


@kernel
def tolerance(levels: Levels, level: int) -> float:
    return 0.0 if levels.counters[level, IS_EXACT] else _TOLERANCE


@kernel
def value(levels: Levels, level: int, variable: int) -> float:
    row = levels.places[level, variable]
    return levels.tables[level, 0, row] if row >= 0 else 0.0


@kernel
def pivot(levels: Levels, level: int, row: int, column: int) -> None:
    table, width = levels.tables[level], levels.counters[level, WIDTH]
    leaving, entering = levels.basic[level, row], levels.nonbasic[level, column]
    levels.basic[level, row], levels.nonbasic[level, column] = entering, leaving
    levels.places[level, entering], levels.places[level, leaving] = row, -column
    part = levels.part_of[entering]
    first, end = levels.part_starts[part], levels.part_starts[part + 1]
    levels.work[0] += 200 + width * (end - first)
    if levels.counters[level, IS_EXACT]:
        _exact_pivot(levels, level, row, column)
        return
    direction, reciprocal = table[column, first:end], 1 / table[column, row]
    for other in range(width + 1):
        factor = table[other, row] * reciprocal
        if factor != 0 and other != column:
            add_multiple(table[other, first:end], -factor, direction)
            table[other, row] = -factor
    for place in range(len(direction)):
        direction[place] *= reciprocal
    table[column, row] = reciprocal


@strict_kernel
def _exact_pivot(levels: Levels, level: int, row: int, column: int) -> None:
    """The same update, with each entry rounded onto its whole number."""
    table, basic, scales = levels.tables[level], levels.basic[level], levels.scales
    entering, leaving, element = basic[row], levels.nonbasic[level, column], table[column, row]
    part = levels.part_of[entering]
    first, end = levels.part_starts[part], levels.part_starts[part + 1]
    growth = abs(element) * scales[leaving] / scales[entering]
    determinant = largest = np.rint(levels.determinants[level, part] * growth)
    levels.determinants[level, part] = determinant
    levels.work[0] += 4 * levels.counters[level, WIDTH] * (end - first)
    table[column, row] = 1.0
    for turn in range(levels.counters[level, WIDTH] + 2):
        # The pivot's own column comes last, since the others need it as it was.
        other = column if turn > levels.counters[level, WIDTH] else turn
        factor = -1 / element if other == column else table[other, row] / element
        if factor == 0 or turn == column:
            continue
        unit = determinant / (scales[levels.nonbasic[level, other]] if other else 1.0)
        for place in range(first, end):
            kept = 0.0 if place == row or other == column else table[other, place]
            change = -factor * table[column, place]
            multiple = unit * scales[basic[place]]
            largest = max(largest, (abs(kept) + abs(change)) * multiple)
            table[other, place] = np.rint((kept + change) * multiple) / multiple
    if not largest < _LARGEST_WHOLE:
        levels.counters[level, IS_EXACT] = 0


@kernel
def drive_to_zero(levels: Levels, level: int, variable: int) -> int:
    """Simplex steps that bring a variable to 0 and out of the basis, where that can be done.

    STUCK leaves its row as the evidence that it cannot reach 0.
    """
    table, row = levels.tables[level], levels.places[level, variable]
    if row < 0:
        return ARRIVED
    for turn in range(20 * table.shape[1] + 100):
        height, least = table[0, row], tolerance(levels, level)
        is_there = abs(height) <= least
        column = _entering(levels, level, row, 0.0 if is_there else -np.sign(height), turn)
        if not column:
            return ARRIVED if is_there else STUCK
        blocking, step = (row, 0.0) if is_there else _ratio_test(levels, level, column, row)
        if is_there or abs(height) <= step * abs(table[column, row]):
            pivot(levels, level, row, column)
            return ARRIVED
        pivot(levels, level, blocking, column)
    return LOST


@kernel
def lift(levels: Levels, level: int, variable: int) -> int:
    """ARRIVED if a variable can be positive. STUCK leaves its row as evidence that it cannot."""
    for turn in range(20 * levels.tables.shape[2] + 100):
        row, least = levels.places[level, variable], tolerance(levels, level)
        if value(levels, level, variable) > least:
            return ARRIVED
        column = -row if row < 0 else _entering(levels, level, row, 1.0, turn)
        if not column:
            return STUCK
        blocking, step = _ratio_test(levels, level, column, row)
        if step > least:
            return ARRIVED
        pivot(levels, level, blocking, column)
    return LOST


@kernel
def drop_column(levels: Levels, level: int, variable: int) -> None:
    """Hold a nonbasic variable at 0."""
    counters, column = levels.counters[level], -levels.places[level, variable]
    if 0 < column <= counters[FREE]:
        _swap(levels, level, column, counters[FREE])
        if variable < levels.tables.shape[1] - 1:
            _swap(levels, level, counters[FREE], counters[WIDTH])
            levels.places[level, variable] = GONE
            counters[WIDTH] -= 1
        counters[FREE] -= 1


@kernel
def _swap(levels: Levels, level: int, one: int, other: int) -> None:
    table, nonbasic = levels.tables[level], levels.nonbasic[level]
    if one != other:
        left, right = table[one], table[other]
        for row in range(len(left)):
            left[row], right[row] = right[row], left[row]
        nonbasic[one], nonbasic[other] = nonbasic[other], nonbasic[one]
        levels.places[level, nonbasic[one]], levels.places[level, nonbasic[other]] = -one, -other


@kernel
def _entering(levels: Levels, level: int, row: int, sign: float, turn: int) -> int:
    """The column that moves the row fastest that way, or either way for a sign of 0.

    After many turns it is the first such variable: Bland's rule, against cycling.
    """
    table, nonbasic, best = levels.tables[level], levels.nonbasic[level], 0
    fastest, is_greedy = tolerance(levels, level), turn < table.shape[1]
    for column in range(1, levels.counters[level, FREE] + 1):
        rate = sign * table[column, row] if sign else abs(table[column, row])
        if rate > fastest and is_greedy:
            best, fastest = column, rate
        elif rate > fastest and (not best or nonbasic[column] < nonbasic[best]):
            best = column
    return best


@kernel
def _ratio_test(levels: Levels, level: int, column: int, skipped: int) -> tuple[int, float]:
    """The row that first falls to 0 as the column rises, and after what step."""
    heights, rates = levels.tables[level, 0], levels.tables[level, column]
    basic, least = levels.basic[level], tolerance(levels, level)
    part = levels.part_of[levels.nonbasic[level, column]]
    blocking, step = -1, np.inf
    for row in range(levels.part_starts[part], levels.part_starts[part + 1]):
        if (heights[row] <= -step * rates[row]) & (rates[row] < -least):
            is_bounded = heights[row] >= -1e3 * least and levels.nodes[level, basic[row]] != ZERO
            if is_bounded and row != skipped:
                ratio = max(heights[row], 0.0) / -rates[row]
                if ratio < step or basic[row] < basic[blocking]:
                    blocking, step = row, ratio
    return blocking, step
