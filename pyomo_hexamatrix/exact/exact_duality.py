"""A bound on a linear program by weak duality, with the multipliers mended in rationals.

If each row is at least 0, then so is its product with a weight y >= 0, and

    objective(z) <= objective(z) + Σ y row(z) <= the greatest value of that within the boxes.

Floats leave a little slope where a basic variable should have none. That loses every tie, and every
bound where a box is open. So the weights are first corrected until those slopes are exactly 0.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from math import isfinite
from typing import Any

import numpy as np

from ..runtime.clock import tick
from .elimination import SparseRow, solve_sparse
from .integer_programs import Unproven
from .linear import CONSTANT
from .rationals import Number
from .sparse_matrix import Rational, as_rational

# A slope that cancels to this share of its terms is meant to be 0.
_CANCELLED = 1e-7


def highest_by_duality(
    objective: SparseRow,
    rows: Mapping[int, SparseRow],
    proposed: Mapping[int, Number],
    equations: Collection[int],
    boxes: Sequence[Sequence[Any]],
    level: Collection[int] | None = None,
) -> Rational | None:
    """A number that the objective cannot exceed, or None if these weights give none.

    `rows` and the `proposed` weights have the same keys, and the `equations` among them take
    weights of either sign. A constant is a column whose box is (1, 1). An open end is infinite.
    The `level` columns are those whose slopes are meant to be 0: by default, all that nearly are.
    """
    weights = {row: as_rational(weight) for row, weight in proposed.items()}
    columns = _transposed(rows, objective)

    def terms_of(column: int) -> list[Rational]:
        """The terms of the column's slope, which is its reduced cost, at the present weights."""
        terms = [entry * weights[row] for row, entry in columns[column].items()]
        return [objective.get(column, 0), *terms]

    # For each slope that is meant to be 0, an equation in the corrections to the weights.
    corrections: list[SparseRow] = []
    for column, entries in columns.items():
        terms = terms_of(column)
        slope = sum(terms)
        can_move = boxes[column][0] != boxes[column][1]
        cancels = abs(float(slope)) < _CANCELLED * float(sum(map(abs, terms)))
        if (can_move and cancels) if level is None else column in level:
            constant = {CONSTANT: slope} if slope else {}
            corrections.append(entries | constant)
    sizes = np.zeros(max(proposed, default=0) + 1)
    sizes[list(proposed)] = [abs(float(weight)) for weight in proposed.values()]
    try:
        steps = solve_sparse(dict(enumerate(corrections)), sizes)
    except Unproven:
        return None
    for row, step in steps.items():
        weights[row] += step

    # The bound rests only on what follows, and not on the corrections being right.
    if any(weight < 0 and row not in equations for row, weight in weights.items()):
        return None
    highest = as_rational(0)
    for column in columns:
        slope = sum(terms_of(column))
        if not slope:
            continue
        low, high = boxes[column]
        end = high if slope > 0 else low
        if not isfinite(end):
            return None
        highest += slope * as_rational(end)
    return highest


def _transposed(rows: Mapping[int, SparseRow], objective: SparseRow) -> dict[int, SparseRow]:
    """Each column's entries by row. A column that only the objective has is there, and empty."""
    columns: dict[int, SparseRow] = defaultdict(dict, {column: {} for column in objective})
    for number, row in rows.items():
        tick()
        for column, entry in row.items():
            columns[column][number] = entry
    return columns
