"""The best equilibrium under a user's criteria: what exact arithmetic decides of it."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ..exact.integer_programs import integer_optimum
from ..exact.linear import CONSTANT, Exact, Linear, dense, highest, tightened, whole_row
from ..exact.simplex import Tableau
from ..game.selection import Criteria
from ..game.store import Store
from .faces import Node, Polyhedron, children


class Incumbent(Polyhedron):
    """The best exact equilibrium so far that meets the criteria: its `vector` and its `score`."""

    def __init__(self, store: Store, criteria: Criteria, tick: Callable[[], None]) -> None:
        super().__init__(store, tick)
        self.criteria, self.score, self.vector = criteria, None, None
        count, firsts, width = self.strategies, store.starts[:-1], criteria.width
        self._firsts, self._owner = firsts, store.owner
        self._units = [1] * count + self.denominators + [1] * (width - count - self.players)
        most, least = (
            self.payoffs[:, 0] + pick.reduceat(self.payoffs[:, 1:], firsts, axis=1).sum(axis=1)
            for pick in (np.maximum, np.minimum)
        )
        # At an equilibrium a value is a payoff, so at most what the strategies played can earn.
        caps = np.zeros((self.players, 1 + width), object)
        caps[store.owner, 1 + np.arange(count)] = most
        caps[np.arange(self.players), 1 + count + np.arange(self.players)] = -1
        side = [*criteria.equations, *criteria.inequalities, criteria.objective]
        rows, scales = zip(*map(self._whole, side), strict=True)
        padding = np.zeros((len(self.rows), 1 + width - self.rows.shape[1]), object)
        self.equations += [
            len(self.rows) + len(caps) + row for row in range(len(criteria.equations))
        ]
        self.rows = np.vstack([np.hstack([self.rows, padding]), caps, np.array(rows, object)])
        self.free_rows, self._scale = [len(self.rows) - 1], scales[-1]
        ends = zip(*(np.maximum.reduceat(each, firsts) for each in (least, most)), strict=True)
        self._boxes: list[list[Any]] = [[0, 1]] * count
        self._boxes += [
            [Fraction(end, unit) for end in pair]
            for pair, unit in zip(ends, self.denominators, strict=True)
        ]
        self._boxes += [[None, None]] * (width - len(self._boxes))

    score: Fraction | None
    vector: list[Fraction] | None

    def _whole(self, row: Linear) -> tuple[list[int], int]:
        terms = dense(row, self.criteria.width)
        return whole_row(
            [t and Fraction(t, u) for t, u in zip(terms, [1, *self._units], strict=True)]
        )

    def examine(self, node: Node) -> list[Node]:
        """Take the node's best point if it is an equilibrium; or else split the node, if it may
        hold a better one."""
        face = self.face(node)
        if face is None or not face.has_room(node):
            return []
        objective = face.slacks[self.free_rows[0]]
        integers = [face.columns[column] for column in self.criteria.integers]
        cutoff = None if self.score is None else self.score * self._scale
        if (optimum := integer_optimum(face.tableau, objective, integers, cutoff)) is None:
            return []
        face = face._replace(tableau=optimum)
        strategy = face.most_violated(node)
        if strategy is not None and all(face.pair(strategy)):
            return list(children(node, strategy, self.strategies))
        self.score = optimum.value(objective) / self._scale
        self.vector = [each / unit for each, unit in zip(face.point(), self._units, strict=True)]
        return []

    def _conditions(self) -> list[Linear]:
        rows, objective = self.criteria.rows(), self.criteria.objective
        if self.score is not None:
            rows.append(objective | {CONSTANT: objective.get(CONSTANT, 0) - self.score})
        return rows

    def boxes(self) -> list[list[Any]]:
        """The limits of each column at any equilibrium that is no worse than this one."""
        return tightened(self._conditions(), self._boxes)

    def ceiling(self) -> Fraction | None:
        """A bound on the score that takes no search.

        Each value is a sum over edges, and no edge can add more than its best cell.
        """
        objective, count, boxes = self.criteria.objective, self.strategies, self.boxes()
        rest = highest(
            {at: objective[at] for at in objective if not 0 <= at < count + self.players}, boxes
        )
        if rest is None:
            return None
        terms = [
            objective.get(at, 0) / Fraction(self._units[at]) for at in range(count + self.players)
        ]
        whole, scale = whole_row(terms)
        weighted = self.payoffs * np.array(whole[count:], object)[self._owner, None]
        own = np.maximum.reduceat(weighted[:, 0] + whole[:count], self._firsts).sum()
        edges = np.maximum.reduceat(weighted[:, 1:] + weighted[:, 1:].T, self._firsts)
        pairwise = Fraction(np.maximum.reduceat(edges, self._firsts, axis=1).sum(), 2)
        return min(rest + (own + pairwise) / scale, highest(objective, boxes) or Fraction(0))

    def implied_rows(self) -> list[list[Exact]]:
        """What such an equilibrium must meet, in probabilities and values alone."""
        width, boxes, rows = self.strategies + self.players, self.boxes(), []
        for row in self._conditions():
            rest = highest({at: row[at] for at in row if not 0 <= at < width}, boxes)
            if rest is not None:
                implied = {at: row[at] for at in row if 0 <= at < width} | {CONSTANT: rest}
                lowest = highest({at: -entry for at, entry in implied.items()}, boxes)
                rows += [dense(implied, width)] if lowest is None or lowest > 0 else []
        return rows


def is_unbounded(criteria: Criteria, first_extra: int, tick: Callable[[], None]) -> bool:
    """Whether the further variables can raise the objective for ever, from any feasible point."""
    if not any(column >= first_extra for column in criteria.objective):
        return False
    directions = criteria.on(range(first_extra, criteria.width))
    rows = [
        whole_row([0, *dense(row, directions.width)[1:]])[0]
        for row in (*directions.rows(), directions.objective)
    ]
    objective = directions.width + len(rows) - 1
    tableau = Tableau(rows, [*range(directions.width), objective], tick)
    return tableau.start([]) and not tableau.maximize(objective)
