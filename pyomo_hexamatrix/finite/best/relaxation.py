"""Branch and bound on the LP relaxation of the equilibrium MILP, `models.milp`.

A node is as in `verdicts.faces`: with N strategies, entry k says whether strategy k's probability
is ZERO or still OPEN, and entry N + k says the same of its slack, v_i - payoff_i[k]. A branch
decides one strategy, and so fixes its binary `best`, which marks a best response: either its
probability is 0, or its slack is 0. The LPs only bound nodes, and choose the strategy.
A node in which all is decided is examined in exact arithmetic, which alone changes the incumbent.

The LP must be scaled, since its solver's tolerances are absolute, but the checked bounds must hold
for the user's game. So each player's payoffs, and each row, are divided by a power of two, which
rounds nothing. The LP minimizes a cost, with

    score = the objective's constant - cost_unit * cost.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ...backends.branch_and_bound import NOISE, Bounded, BranchAndBound
from ...backends.compiled import CompiledModel
from ...exact.linear import CONSTANT, Linear
from ...game.polymatrix import game_from, scale_of
from ...game.selection import Criteria, Selection
from ...game.stacks import Stack
from ...game.store import Store
from ...runtime.arrays import Array
from ..models.milp import selection_milp
from ..task import Task
from ..verdicts.best import Incumbent
from ..verdicts.faces import OPEN, ZERO, Node, leaf_of, undecided

# An exact limit is moved outwards by this share, which is far more than its rounding to a float.
_LIMIT_MARGIN = 1e-12


class RelaxationSearch(BranchAndBound):
    """The search of one connected game. `examine` takes a leaf, and may improve the incumbent."""

    def __init__(
        self, task: Task, store: Store, incumbent: Incumbent, examine: Callable[[Node], None]
    ) -> None:
        criteria = incumbent.criteria
        self._incumbent = incumbent
        self._examine = examine
        self._is_pure = task.options.pure
        self._strategy_count = len(store.own)

        payoff_units = _power_of_two_above(scale_of(game_from(store)).units)
        self._store = _divided(store, payoff_units)
        extra_count = criteria.width - self._strategy_count - len(payoff_units)
        # What 1 in each of the LP's (x, v, extra) is in the user's model.
        self._units = np.r_[np.ones(self._strategy_count), payoff_units, np.ones(extra_count)]
        objective, self._cost_unit = self._scaled_row(criteria.objective)
        self._constant = criteria.objective.get(CONSTANT, 0)

        selection = self._relaxed_selection(criteria, extra_count)
        model = CompiledModel(selection_milp(game_from(self._store), selection))
        root = np.full(2 * self._strategy_count, OPEN, np.int8)
        super().__init__(task, model, -objective[:CONSTANT], root)

        # The LP's columns, by the name of their Var.
        numbering = model.unpack(np.arange(model.width, dtype=float))
        self._columns = {name: numbers.astype(int) for name, numbers in numbering.items()}
        # The root's box, and the incumbent's score that it was made for.
        self._root_box = self._box_for_incumbent()
        self._score_of_box = incumbent.score

    def _scaled_row(self, row: Linear) -> tuple[Array, float]:
        """The row in the LP's units, divided by a power of two; and that divisor.

        CONSTANT is -1, so ``[CONSTANT]`` is the constant term and ``[:CONSTANT]`` the coefficients.
        """
        entries = np.zeros(len(self._units) + 1)
        entries[list(row)] = list(map(float, row.values()))
        entries[:CONSTANT] *= self._units
        divisor = float(_power_of_two_above(np.abs(entries[:CONSTANT]).max() or 1.0))
        return entries / divisor, divisor

    def _relaxed_selection(self, criteria: Criteria, extra_count: int) -> Selection:
        """The side constraints in the LP's units, with no variable held to whole numbers."""
        rows = np.array([self._scaled_row(row)[0] for row in criteria.rows()])
        rows = rows.reshape(-1, criteria.width + 1)  # There may be none.
        return Selection(
            matrix=rows[:, :CONSTANT],
            lower=-rows[:, CONSTANT],
            upper=np.full(len(rows), np.inf),
            names=(),
            integer=np.zeros(criteria.width, bool),
            side_variables=("",) * extra_count,
        )

    def _box_for_incumbent(self) -> Array:
        """The limits of the LP's variables at any equilibrium that is no worse."""
        # A missing limit is None, which NumPy reads as NaN.
        lower, upper = np.array(self._incumbent.boxes(), float).T / self._units
        lower = np.where(np.isnan(lower), -np.inf, lower - _LIMIT_MARGIN * np.abs(lower))
        upper = np.where(np.isnan(upper), np.inf, upper + _LIMIT_MARGIN * np.abs(upper))
        # All but the values and the extra variables are probabilities or binaries.
        box = np.array([np.zeros(len(self._cost)), np.ones(len(self._cost))])
        columns = np.concatenate([self._columns["v"], self._columns["extra"]])
        box[0, columns] = lower[self._strategy_count :]
        box[1, columns] = upper[self._strategy_count :]
        return box

    def bound(self) -> Fraction | float:
        """The highest score that an equilibrium in an open node could have: exact, or infinite."""
        least = self.least_open_cost()
        if not np.isfinite(least):
            return float(-least)
        return self._constant - Fraction(self._cost_unit) * Fraction(least)

    def target(self) -> float:
        """The incumbent's cost, rounded up."""
        if self._incumbent.score is None:
            return np.inf
        cost = (self._constant - self._incumbent.score) / Fraction(self._cost_unit)
        nearest = float(cost)
        return nearest if nearest >= cost else float(np.nextafter(nearest, np.inf))

    def box_of(self, node: Node) -> Array:
        if self._score_of_box != self._incumbent.score:
            self._root_box = self._box_for_incumbent()
            self._score_of_box = self._incumbent.score
        box = self._root_box.copy()
        is_unplayed, is_best = (node == ZERO).reshape(2, -1)
        box[1, self._columns["best"][is_unplayed]] = 0.0
        box[0, self._columns["best"][is_best]] = 1.0
        return box

    def children(self, node: Node, bounded: Bounded) -> list[Node]:
        """Branch on the undecided strategy that is furthest from complementarity in the LP."""
        candidates = undecided(node, self._strategy_count)
        if not candidates:
            self._examine(node)
            return []
        if bounded.point is None:
            return self._branches(node, candidates[0])

        mixes, slacks = self._mixes_and_slacks(bounded.point)
        if (np.minimum(mixes, slacks) < NOISE).all():  # It looks like an equilibrium.
            self._examine(leaf_of(mixes > NOISE))
        # With NOISE, the likeliest strategy is taken where all slacks are 0.
        violations = mixes * (slacks + NOISE)
        return self._branches(node, candidates[np.argmax(violations[candidates])])

    def _mixes_and_slacks(self, point: Array) -> tuple[Array, Array]:
        """At an equilibrium of the kind sought, each strategy has a 0 in one or the other."""
        store = self._store
        mixes = point[self._columns["x"]]
        slacks = point[self._columns["v"]][store.owner] - store.earnings(mixes)
        if self._is_pure:  # A strategy that is played must also have probability 1.
            slacks = slacks + 1 - mixes
        return mixes, slacks

    def _branches(self, node: Node, strategy: int) -> list[Node]:
        """The nodes in which the strategy is unplayed, and in which it is a best response."""
        unplayed = node.copy()
        unplayed[strategy] = ZERO
        best = node.copy()
        best[self._strategy_count + strategy] = ZERO
        if self._is_pure:  # It is then the only one that its player plays.
            owner = self._store.owner
            best[np.flatnonzero(owner == owner[strategy])] = ZERO
            best[strategy] = OPEN
        return [unplayed, best]


def _divided(store: Store, units: Array) -> Store:
    """The game with each player's payoffs divided by its unit."""
    stacks = [
        Stack(players, opponents, blocks / units[players, None, None])
        for players, opponents, blocks in store.stacks
    ]
    return Store(store.sizes, stacks, store.own / units[store.owner])


def _power_of_two_above(sizes: Any) -> Any:
    _, exponents = np.frexp(sizes)
    return np.ldexp(1.0, exponents)
