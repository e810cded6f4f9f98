"""The exact part of branch and bound for the best equilibrium under a user's criteria.

The variables are the probabilities, the players' values, and the user's further variables. A node
(see `faces`) is bounded by maximizing the objective over its face, with the side constraints and
integer domains, but without complementarity. If that optimum is complementary it is the node's
best equilibrium; otherwise the node is split on a strategy that violates complementarity.

A *score* is a value of the objective, as maximized. A *box* is a variable's ``[lower, upper]``,
where None is no limit.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ...exact.integer_programs import integer_optimum
from ...exact.linear import CONSTANT, Exact, Linear, dense, highest, tightened, whole_row
from ...exact.simplex import Tableau
from ...game.selection import Criteria
from ...game.store import Store
from .faces import Node, Polyhedron, children


class Incumbent(Polyhedron):
    """The best exact equilibrium so far that meets the criteria: its `vector` and its `score`.

    Both are None until one is found. The polyhedron gains these rows, in this order: a cap on each
    player's value, the side equations, the side inequalities, and the objective, which is free.
    """

    def __init__(self, store: Store, criteria: Criteria, tick: Callable[[], None]) -> None:
        super().__init__(store, tick)
        self.criteria = criteria
        self.score: Fraction | None = None
        self.vector: list[Fraction] | None = None
        self._firsts = store.starts[:-1]
        self._owner = store.owner
        self._first_extra = self.strategies + self.players
        extra_count = criteria.width - self._first_extra
        # The polyhedron holds each variable times its unit.
        self._units = [1] * self.strategies + self.denominators + [1] * extra_count

        most = self._extreme_earnings(np.maximum)
        least = self._extreme_earnings(np.minimum)
        self._boxes: list[list[Any]] = [[0, 1]] * self.strategies
        self._boxes += self._value_boxes(least, most)
        self._boxes += [[None, None]] * extra_count

        padding = np.zeros((len(self.rows), extra_count), object)
        game_rows = np.vstack([np.hstack([self.rows, padding]), self._value_caps(most)])
        side_rows = [self._in_integers(row)[0] for row in criteria.equations]
        self.equations += range(len(game_rows), len(game_rows) + len(side_rows))
        side_rows += [self._in_integers(row)[0] for row in criteria.inequalities]
        objective, self._objective_scale = self._in_integers(criteria.objective)
        self.rows = np.vstack([game_rows, np.array([*side_rows, objective], object)])
        self.free_rows = [len(self.rows) - 1]

    def _extreme_earnings(self, extreme: np.ufunc) -> Any:
        """The most or the least that each strategy can earn, times its player's denominator."""
        by_opponent = extreme.reduceat(self.payoffs[:, 1:], self._firsts, axis=1)
        return self.payoffs[:, 0] + by_opponent.sum(axis=1)

    def _value_boxes(self, least: Any, most: Any) -> list[list[Any]]:
        """A value is a best response's payoff, so it lies between the maximin and the maximum."""
        lows = np.maximum.reduceat(least, self._firsts)
        highs = np.maximum.reduceat(most, self._firsts)
        return [
            [Fraction(low, denominator), Fraction(high, denominator)]
            for low, high, denominator in zip(lows, highs, self.denominators, strict=True)
        ]

    def _value_caps(self, most: Any) -> Any:
        """The rows ``value[i] <= Σ_k most[k] x[k]``, which hold at every equilibrium."""
        players = np.arange(self.players)
        caps = np.zeros((self.players, 1 + self.criteria.width), object)
        caps[self._owner, 1 + np.arange(self.strategies)] = most
        caps[players, 1 + self.strategies + players] = -1
        return caps

    def _in_integers(self, row: Linear) -> tuple[list[int], int]:
        """The row in the polyhedron's units, and the factor that made it whole."""
        terms = zip(dense(row, self.criteria.width), [1, *self._units], strict=True)
        return whole_row([Fraction(entry, unit) if entry else 0 for entry, unit in terms])

    def examine(self, node: Node) -> list[Node]:
        """Bound a node, and take its optimum if that is a better equilibrium.

        Return its children if it must be split, and otherwise nothing.
        """
        face = self.face(node)
        if face is None or not face.allows_each_positive(node):
            return []
        objective = face.slacks[self.free_rows[0]]
        integers = [face.columns[column] for column in self.criteria.integers]
        cutoff = None if self.score is None else self.score * self._objective_scale
        optimum = integer_optimum(face.tableau, objective, integers, cutoff)
        if optimum is None:
            return []
        face = face._replace(tableau=optimum)
        strategy = face.most_violated(node)
        if strategy is not None:
            probability, slack = face.probability_and_slack(strategy)
            if probability and slack:
                return list(children(node, strategy, self.strategies))
        self.score = optimum.value(objective) / self._objective_scale
        self.vector = [held / unit for held, unit in zip(face.point(), self._units, strict=True)]
        return []

    def _conditions(self) -> list[Linear]:
        """The side constraints, and ``objective >= score``, each as a row that is at least 0."""
        rows = self.criteria.rows()
        if self.score is not None:
            objective = self.criteria.objective
            rows.append(objective | {CONSTANT: objective.get(CONSTANT, 0) - self.score})
        return rows

    def boxes(self) -> list[list[Any]]:
        """The limits of each variable at any equilibrium that is no worse than this one."""
        return tightened(self._conditions(), self._boxes)

    def _split(self, row: Linear) -> tuple[Linear, Linear]:
        """The terms in probabilities and values; and the constant with the further variables."""
        in_game = {column: row[column] for column in row if 0 <= column < self._first_extra}
        rest = {column: row[column] for column in row if column not in in_game}
        return in_game, rest

    def ceiling(self) -> Fraction | None:
        """An upper bound on the score that takes no search, or None if none is known."""
        objective = self.criteria.objective
        boxes = self.boxes()
        in_game, rest = self._split(objective)
        most_of_rest = highest(rest, boxes)
        if most_of_rest is None:
            return None
        by_edges = most_of_rest + self._bound_by_edges(in_game)
        by_boxes = highest(objective, boxes)
        assert by_boxes is not None  # Probabilities and values have finite boxes.
        return min(by_edges, by_boxes)

    def _bound_by_edges(self, objective: Linear) -> Fraction:
        """The most that an objective in probabilities and values can be at an equilibrium.

        There ``v_i = x_i · own_i + Σ_j x_iᵀ A_ij x_j``. So ``Σ_i (c_i · x_i + w_i v_i)`` is

            Σ_i x_i · (c_i + w_i own_i)  +  Σ_{i<j} x_iᵀ (w_i A_ij + w_j A_jiᵀ) x_j,

        and no term can exceed the largest entry of its vector or matrix.
        """
        count = self.strategies
        units = self._units[: self._first_extra]
        weights, scale = whole_row(
            [objective.get(column, 0) / Fraction(unit) for column, unit in enumerate(units)]
        )
        on_probabilities = weights[:count]
        on_values = np.array(weights[count:], object)
        weighted = self.payoffs * on_values[self._owner, None]  # Its first column is `own`.
        of_players = np.maximum.reduceat(weighted[:, 0] + on_probabilities, self._firsts).sum()
        cells = weighted[:, 1:] + weighted[:, 1:].T
        best_in_rows = np.maximum.reduceat(cells, self._firsts)
        best_cells = np.maximum.reduceat(best_in_rows, self._firsts, axis=1)
        of_edges = Fraction(best_cells.sum(), 2)  # Each edge is there in both directions.
        return (of_players + of_edges) / scale

    def implied_rows(self) -> list[list[Exact]]:
        """Dense rows in probabilities and values alone, at least 0 at any equilibrium no worse.

        Each further variable is put at its most favourable limit. Rows that the boxes imply are
        left out.
        """
        boxes = self.boxes()
        rows = []
        for condition in self._conditions():
            in_game, rest = self._split(condition)
            constant = highest(rest, boxes)
            if constant is None:
                continue
            implied = in_game | {CONSTANT: constant}
            worst_violation = highest({column: -entry for column, entry in implied.items()}, boxes)
            if worst_violation is None or worst_violation > 0:
                rows.append(dense(implied, self._first_extra))
        return rows


def is_unbounded(criteria: Criteria, first_extra: int, tick: Callable[[], None]) -> bool:
    """Whether the objective rises along a recession direction of the further variables."""
    if not any(column >= first_extra for column in criteria.objective):
        return False
    cone = criteria.on(range(first_extra, criteria.width))
    rows = []
    for row in (*cone.rows(), cone.objective):
        coefficients = dense(row, cone.width)[1:]
        rows.append(whole_row([0, *coefficients])[0])
    objective = cone.width + len(rows) - 1
    tableau = Tableau(rows, [*range(cone.width), objective], tick)
    return tableau.start([]) and not tableau.maximize(objective)
