"""Proofs in floating point, with every rounding error bounded. The compiled search calls them.

They read the game's rows, never the search's tableau, so its drift cannot make one false.
"""

from typing import Any, NamedTuple

import numpy as np

from ..game.kernel import add_multiple, fill, inner, kernel
from ..runtime.arrays import Array, Indices
from .faces import ZERO

UNSURE, NO_EQUILIBRIUM, EQUILIBRIUM = range(3)


class Rows(NamedTuple):
    """Slacks as ``matrix @ (probabilities, values, 1)``: one per strategy, then any others.

    At an equilibrium each slack is at least 0, and each value between 0 and its `ceilings`.
    `errors` bounds how far each entry is from the user's number, and what rounding can add to
    its share of a sum over a row or a column.
    """

    starts: Indices
    matrix: Array
    errors: Array
    ceilings: Array


@kernel
def refutes(rows: Rows, node: Any, weights: Array, scratch: Array) -> bool:
    """Whether these weights of the slacks prove that the node holds no equilibrium.

    This is Farkas's lemma with the error bounds of Neumaier and Shcherbina. A weight may be
    positive only on a slack that is ZERO, so the weighted sum is at most 0 at an equilibrium.
    The proof stands if that sum is positive at every profile that the node allows.
    """
    starts, width = rows.starts, rows.matrix.shape[1]
    players, strategies, lowest = len(starts) - 1, starts[-1], scratch[:width]
    errors = scratch[width : 2 * width]
    fill(scratch[: 2 * width], 0.0)
    for row in range(len(weights)):
        if weights[row] < 0 or (weights[row] > 0 and node[strategies + row] == ZERO):
            add_multiple(lowest, weights[row], rows.matrix[row])
            add_multiple(errors, abs(weights[row]), rows.errors[row])
    if not inner(errors, errors) < np.inf:
        return False
    add_multiple(lowest, -1.0, errors)
    total = lowest[width - 1]
    for player in range(players):
        least = np.inf
        for strategy in range(starts[player], starts[player + 1]):
            if node[strategy] != ZERO:
                least = min(least, lowest[strategy])
        total += least + min(lowest[strategies + player], 0.0) * rows.ceilings[player]
    return total > 1e-100


@kernel
def judge_support(rows: Rows, node: Any, point: Array, columns: Indices, scratch: Array) -> int:
    """Judge a node in which every strategy is unplayed or a best response, but not both.

    It solves the equations of the support, and encloses the true solution by Rump's method:
    with an approximate inverse R of M, ``|error| <= |R @ residual| / (1 - |I - R @ M|)``.
    EQUILIBRIUM means that the node holds exactly one, near `point`, with no ties outside it.
    """
    strategies, width, size = rows.starts[-1], len(point), 0
    for column in range(width - 1):
        if column >= strategies or node[column] != ZERO:
            columns[size] = column
            size += 1
        elif node[strategies + column] == ZERO:
            return UNSURE
    columns[size] = width - 1
    system, errors, inverse, work = scratch[0], scratch[1], scratch[2], scratch[3]
    _gather(rows, columns[: size + 1], system, errors)
    if not _invert(system, inverse, work, size):
        return UNSURE
    solution, residuals = work[0], work[1]
    fill(solution[:size], 0.0)
    solution[size] = 1.0
    for _ in range(3):
        for row in range(size):
            residuals[row] = inner(system[row, : size + 1], solution)
        for row in range(size):
            solution[row] -= inner(inverse[row, :size], residuals)
    radius = _radius(system, errors, inverse, work, size)
    if not radius < 1e-6:
        return UNSURE
    fill(point, 0.0)
    for place in range(size + 1):
        point[columns[place]] = solution[place]
    verdict = EQUILIBRIUM
    for strategy in range(strategies):
        level, doubt = point[strategy], radius
        if node[strategy] == ZERO:
            level, doubt = 0.0, 0.0
            for column in columns[: size + 1]:
                entry, error = rows.matrix[strategy, column], rows.errors[strategy, column]
                level += entry * point[column]
                doubt += error * abs(point[column]) + (abs(entry) + error) * radius
        if level < -2 * doubt:
            return NO_EQUILIBRIUM
        if not level > 2 * doubt:
            verdict = UNSURE
    return verdict


@kernel
def _gather(rows: Rows, columns: Indices, system: Array, errors: Array) -> None:
    """The slack of each strategy in the support, then each player's sum less 1."""
    starts, size = rows.starts, len(columns) - 1
    for row in range(size):
        player = columns[row] - starts[-1]
        for place, column in enumerate(columns):
            if player < 0:
                system[row, place] = rows.matrix[columns[row], column]
                errors[row, place] = rows.errors[columns[row], column]
            else:
                system[row, place] = (starts[player] <= column < starts[player + 1]) - (
                    place == size
                )
                errors[row, place] = abs(system[row, place]) * (size + 4) * 2.3e-16


@kernel
def _invert(system: Array, inverse: Array, work: Array, size: int) -> bool:
    """Gauss-Jordan elimination with partial pivoting."""
    for row in range(size):
        for column in range(size):
            work[row, column], inverse[row, column] = system[row, column], row == column
    for step in range(size):
        best = step
        for row in range(step, size):
            if abs(work[row, step]) > abs(work[best, step]):
                best = row
        element = work[best, step]
        if not abs(element) > 1e-100:
            return False
        for column in range(size):
            left, right = work[best, column] / element, inverse[best, column] / element
            work[best, column], inverse[best, column] = work[step, column], inverse[step, column]
            work[step, column], inverse[step, column] = left, right
        for row in range(size):
            factor = work[row, step]
            if row != step and factor != 0:
                add_multiple(work[row, :size], -factor, work[step])
                add_multiple(inverse[row, :size], -factor, inverse[step])
    return True


@kernel
def _radius(system: Array, errors: Array, inverse: Array, work: Array, size: int) -> float:
    """How far the true solution can be from the one in ``work[0]``."""
    solution, residuals, row_errors, product = work[0], work[1], work[2], work[3]
    for row in range(size):
        residuals[row], row_errors[row] = abs(inner(system[row, : size + 1], solution)), 0.0
        for column in range(size + 1):
            residuals[row] += errors[row, column] * abs(solution[column])
            row_errors[row] += errors[row, column]
    radius = 0.0
    for row in range(size):
        fill(product[:size], 0.0)
        product[row], reach, contraction = -1.0, 0.0, 0.0
        for other in range(size):
            add_multiple(product[:size], inverse[row, other], system[other])
            reach += abs(inverse[row, other]) * residuals[other]
            contraction += abs(inverse[row, other]) * row_errors[other]
        for column in range(size):
            contraction += abs(product[column])
        if not (contraction < 0.25 and reach < np.inf):
            return np.inf
        radius = max(radius, 2 * reach)
    return radius
