"""The equilibria of a game as faces of a polyhedron, in exact arithmetic.

Each strategy has a probability and a *slack*: how far its payoff falls short of its player's
value. A profile is an equilibrium when one of each such pair is 0. With N strategies, a *node*
says of each of these 2N variables, the probabilities first, whether it is ZERO, POSITIVE or still
OPEN. Its *face* is the part of the polyhedron on which the ZERO ones are 0. The extreme equilibria
are the vertices of the polyhedron that are complementary in this way.

The search in floats has longer nodes. After these 2N come the slacks of its further rows, so that
the slack of row r is always at N + r. The functions here read only the first 2N.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...exact.rationals import integers
from ...exact.simplex import Tableau
from ...game.graph import component_labels, groups
from ...game.store import Store
from ...runtime.arrays import Array, Indices, Mask

Node: TypeAlias = NDArray[np.int8]
OPEN, ZERO, POSITIVE = range(3)
# The answers to a question about a node, where floating point may be unable to tell.
NO, YES, UNSURE = range(3)

# A face with no more columns than this is searched to its end without going back to floats.
_SMALL_FACE = 8
# `connected_sets` compares this many equilibria with all the others at a time, to bound its memory.
_ROWS_AT_ONCE = 256
# A positive probability is never rounded to less than the smallest float, so its support is kept.
_SMALLEST_FLOAT = 5e-324


class Vertex(NamedTuple):
    """An extreme equilibrium, rounded. Its support and best responses are exact, and fix it."""

    mixes: Array
    best_responses: Mask


def children(node: Node, strategy: int, strategies: int) -> tuple[Node, Node]:
    """The node's equilibria that leave the strategy unplayed, and those that play it."""
    unplayed = node.copy()
    unplayed[strategy] = ZERO
    played = node.copy()
    played[strategy] = POSITIVE
    played[strategies + strategy] = ZERO
    return unplayed, played


def leaf_of(best: Mask) -> Node:
    """The equilibria at which these strategies are best responses, and no other is played."""
    return np.where(np.r_[~best, best], ZERO, OPEN).astype(np.int8)


def undecided(node: Node, strategies: int) -> list[int]:
    """The strategies of which neither the probability nor the slack is known to be 0."""
    is_zero = node[: 2 * strategies] == ZERO
    return list(np.flatnonzero(~is_zero.reshape(2, -1).any(axis=0)).tolist())


def connected_sets(played: Mask, best: Mask) -> list[Indices]:
    """Group extreme equilibria, given as a row each of what is played and of the best responses.

    The line between two is all equilibria just when each plays only best responses of the other.
    """
    labels = np.arange(len(played))
    # One that plays all its best responses is isolated. A line of equilibria could be extended
    # beyond it, so it would not be extreme.
    tied = np.flatnonzero((played != best).any(axis=1))
    plays = played[tied].astype(np.float32)
    worse = (~best[tied]).astype(np.float32)
    for first in range(0, len(tied), _ROWS_AT_ONCE):
        span = slice(first, first + _ROWS_AT_ONCE)
        # For each pair, how many strategies one plays that are no best response at the other.
        clashes = plays[span] @ worse.T + worse[span] @ plays.T
        ones, others = np.nonzero(clashes == 0)
        joined = component_labels(len(labels), labels[tied[first + ones]], labels[tied[others]])
        labels = joined[labels]
    return groups(labels)


def whole_payoffs(store: Store) -> tuple[Any, list[int]]:
    """A row of integers per strategy, its own payoff first, and each player's denominator."""
    dense = np.column_stack([store.exact_own, store.exact_matrix()])
    parts = [integers(rows) for rows in np.split(dense, store.starts[1:-1])]
    return np.vstack([rows for rows, _ in parts]), [denominator for _, denominator in parts]


class Polyhedron:
    """Integer rows over (1, probabilities, values, further variables).

    The rows are the slacks, then the sums of probabilities, then any that a subclass adds.
    Each value is held times its player's denominator. A row is at least 0, unless its number is
    in `equations`, which are 0, or in `free_rows`, which have any sign.
    """

    def __init__(self, store: Store, tick: Callable[[], None]) -> None:
        self.strategies = len(store.own)
        self.players = len(store.sizes)
        self._tick = tick
        self.payoffs, self.denominators = whole_payoffs(store)
        is_owner = (store.owner[:, None] == np.arange(self.players)).astype(int)
        slacks = np.hstack([-self.payoffs, is_owner.astype(object)])
        on_values = np.zeros((self.players, self.players), int)
        sums = np.column_stack([np.full(self.players, -1), is_owner.T, on_values])
        self.rows = np.vstack([slacks, sums.astype(object)])
        self.equations = list(range(self.strategies, len(self.rows)))
        self.free_rows: list[int] = []

    def face(self, node: Node) -> "Face | None":
        """The node's face, or None if that is empty."""
        count = self.strategies
        height, width = self.rows.shape
        # The tableau leaves out the probabilities that are ZERO, and numbers the slacks last.
        kept = np.r_[np.flatnonzero(node[:count] != ZERO), count : width - 1]
        number = np.full(width - 1 + height, -1)
        number[kept] = np.arange(len(kept))
        number[width - 1 :] = len(kept) + np.arange(height)
        columns = number[: width - 1].tolist()
        slacks = number[width - 1 :].tolist()
        free = columns[count:] + [slacks[row] for row in self.free_rows]
        tableau = Tableau(self.rows[:, np.r_[0, kept + 1]].tolist(), free, self._tick)
        tight = np.flatnonzero(node[count : 2 * count] == ZERO).tolist()
        if not tableau.start(slacks[row] for row in self.equations + tight):
            return None
        return Face(tableau, columns, slacks, count)

    def settle(self, node: Node) -> Iterator[Vertex | Node]:
        """Search a node depth first, and yield its extreme equilibria.

        Where a face is too large for exact arithmetic to be quick, yield its children instead.
        """
        pending = [(node, self.face(node))]
        while pending:  # Each turn decides a variable, so the tree is finite.
            node, face = pending.pop()
            if face is None or not face.may_have_vertex_in(node):
                continue
            if not face.tableau.nonbasic:  # The face is one point.
                yield from face.vertex()
                continue
            strategy = face.most_violated(node)
            if strategy is None:  # Every point of the face is an equilibrium.
                pending += self._split_continuum(node, face)
            elif len(face.tableau.nonbasic) > _SMALL_FACE:
                yield from children(node, strategy, self.strategies)
            else:
                unplayed, played = children(node, strategy, self.strategies)
                pending.append((unplayed, face.at_zero(strategy)))
                pending.append((played, face.at_zero(self.strategies + strategy)))

    def _split_continuum(self, node: Node, face: "Face") -> list[tuple[Node, "Face | None"]]:
        """Branch on the first OPEN variable, to reach the vertices of a face of equilibria."""
        open_variables = np.flatnonzero(node[: 2 * self.strategies] == OPEN).tolist()
        if not open_variables:
            return []
        variable = open_variables[0]
        zero = node.copy()
        zero[variable] = ZERO
        positive = node.copy()
        positive[variable] = POSITIVE
        return [(positive, face), (zero, face.at_zero(variable))]


class Face(NamedTuple):
    """A tableau, with its number for each column and each row of the polyhedron; -1 for none."""

    tableau: Tableau
    columns: list[int]
    slacks: list[int]
    strategies: int

    def number(self, variable: int) -> int:
        """The tableau's number for one of a node's 2N variables."""
        count = self.strategies
        return self.columns[variable] if variable < count else self.slacks[variable - count]

    def at_zero(self, variable: int) -> "Face | None":
        """The part of the face on which a node's variable is 0, or None if that is empty."""
        tableau = self.tableau.copy()
        is_met = tableau.hold_at_zero(self.number(variable))
        return self._replace(tableau=tableau) if is_met else None

    def _positive(self, node: Node) -> set[int]:
        variables = np.flatnonzero(node[: 2 * self.strategies] == POSITIVE).tolist()
        return set(map(self.number, variables))

    def allows_each_positive(self, node: Node) -> bool:
        """Whether each POSITIVE variable is positive somewhere on the face."""
        return all(map(self.tableau.can_be_positive, self._positive(node)))

    def may_have_vertex_in(self, node: Node) -> bool:
        """False if at no vertex all the POSITIVE variables are positive."""
        return self.allows_each_positive(node) and self.tableau.has_vertex_with(
            self._positive(node)
        )

    def probability_and_slack(self, strategy: int) -> tuple[Any, Any]:
        """Both at the present vertex, times a positive number that is the same for all."""
        numerator = self.tableau.numerator
        return numerator(self.columns[strategy]), numerator(self.slacks[strategy])

    def most_violated(self, node: Node) -> int | None:
        """The undecided strategy with the largest product of probability and slack.

        That product is 0 if the present vertex is an equilibrium. Among equal products, the highest
        probability wins. None means that no strategy is undecided.
        """

        def violation(strategy: int) -> tuple[Any, Any]:
            probability, slack = self.probability_and_slack(strategy)
            return probability * slack, probability

        return max(undecided(node, self.strategies), key=violation, default=None)

    def point(self) -> list[Fraction]:
        return list(map(self.tableau.value, self.columns))

    def vertex(self) -> list[Vertex]:
        """A list of just the present point, if that is an equilibrium; or else an empty one."""
        pairs = list(map(self.probability_and_slack, range(self.strategies)))
        if any(probability and slack for probability, slack in pairs):
            return []
        shares = self.point()[: self.strategies]
        mixes = [max(float(share), _SMALLEST_FLOAT) if share else 0.0 for share in shares]
        return [Vertex(np.array(mixes), np.array([not slack for _, slack in pairs]))]
