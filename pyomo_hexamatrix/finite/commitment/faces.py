"""Commitment against followers who play each other too, in exact arithmetic.

The variables are all probabilities and the followers' values. Each follower's strategy has a
*slack*, by which it earns less than the value. The outcomes are those faces of this polyhedron on
which each such strategy's probability or slack is 0.

The leader's payoff is quadratic, so its best outcome need not be a vertex. But that outcome lies
inside some face, and is a stationary point of the payoff within the face's equations. Those points
solve a linear system, and all have the same payoff. So one from each face is enough.

    decide of each probability and slack in turn whether it is 0 or positive
    drop a node if it is empty, or if no pure profile of its strategies beats the incumbent
    when all are decided, offer a stationary point of the face, if it has one

The faces are exponentially many, so only small games end.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...exact.simplex import Tableau
from ..task import Task
from .incumbent import BestCommitment, whole_payoffs


class _Node(NamedTuple):
    """A bound on the score, a face, and which variables are decided either way."""

    ceiling: int
    tableau: Tableau
    zero: tuple[int, ...]
    positive: tuple[int, ...]


def search_faces(task: Task, best: BestCommitment) -> Iterator[Fraction]:
    """Before each node, yield a bound on the score of any better outcome."""
    count = len(task.store.own)
    rows = _rows(task, best)
    width = rows.shape[1] - 1
    first_slack = width + len(best.spans)
    sums = tuple(range(width, first_slack))
    is_leaders = task.store.owner == best.leader
    strategy_of = dict(enumerate(np.flatnonzero(~is_leaders).tolist(), first_slack))
    order = [each for slack, strategy in strategy_of.items() for each in (strategy, slack)]
    order += np.flatnonzero(is_leaders).tolist()

    root = Tableau(rows.tolist(), range(count, width), task.look_at_clock)
    root.start(sums)
    nodes = [_Node(_ceiling(best, ()), root, (), ())]
    # The tree is finite, and the driver's limits apply at each yield.
    while nodes:
        yield Fraction(max(node.ceiling for node in nodes))
        ceiling, tableau, zero, positive = nodes.pop()
        if ceiling <= best.score:
            continue
        depth = len(zero) + len(positive)
        if depth == len(order):
            is_vertex = not tableau.nonbasic
            found = tableau if is_vertex else _stationary(task, best, rows, sums + zero)
            if found:
                best.offer(list(map(found.value, range(count))))
            continue
        variable = order[depth]
        if strategy_of.get(variable) not in positive and tableau.can_be_positive(variable):
            nodes.append(_Node(ceiling, tableau, zero, (*positive, variable)))
        face = tableau.copy()
        if face.hold_at_zero(variable) and all(map(face.can_be_positive, positive)):
            zero = (*zero, variable)
            nodes.append(_Node(_ceiling(best, zero), face, zero, positive))


def _rows(task: Task, best: BestCommitment) -> Any:
    """Over (1, probabilities, values): each player's sum less 1, and then the slacks."""
    store = task.store
    count = len(store.own)
    players = range(len(best.spans))
    sums = np.zeros((len(players), 1 + count + len(best.followers)), object)
    sums[:, 0] = -1
    sums[store.owner, 1 + np.arange(count)] = 1
    rows = [sums]
    for place, follower in enumerate(best.followers):
        task.look_at_clock()
        payoffs, _ = whole_payoffs(store, follower, players)
        values = np.zeros((len(payoffs), len(best.followers)), object)
        values[:, place] = 1
        rows.append(np.hstack([-payoffs, values]))
    return np.vstack(rows)


def _ceiling(best: BestCommitment, zero: tuple[int, ...]) -> int:
    """The highest score of any pure profile without these strategies."""
    is_left = ~np.isin(np.arange(best.spans[-1].stop), zero)
    scores = best.own
    for follower, block in best.blocks.items():
        scores = scores + block[:, is_left[best.spans[follower]]].max(axis=1)
    return int(scores[is_left[best.spans[best.leader]]].max())


def _stationary(
    task: Task, best: BestCommitment, rows: Any, zero: tuple[int, ...]
) -> Tableau | None:
    """A point of the face at which the score's gradient is a combination of the face's normals."""
    height = len(rows)
    width = rows.shape[1] - 1
    gradient = np.zeros((width, 1 + width), object)
    leaders = best.spans[best.leader]
    gradient[leaders, 0] = best.own
    hessian = gradient[:, 1:]
    for follower, block in best.blocks.items():
        hessian[leaders, best.spans[follower]] = block
        hessian[best.spans[follower], leaders] = block.T
    normals = np.vstack([np.eye(width, dtype=object), rows[:, 1:]])[list(zero)]

    # A free multiplier for each normal follows the variables, and so renumbers the slacks.
    system = np.block([[rows, np.zeros((height, len(zero)), object)], [gradient, normals.T]])
    first_slack = width + len(zero)
    equations = [each if each < width else each + len(zero) for each in zero]
    equations += range(first_slack + height, first_slack + height + width)
    free = range(len(task.store.own), first_slack)
    tableau = Tableau(system.tolist(), free, task.look_at_clock)
    return tableau if tableau.start(equations) else None
