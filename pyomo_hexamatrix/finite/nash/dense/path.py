"""The linear tracing path of van den Elzen and Talman, followed on the support alone.

Each strategy k is handicapped by s * h[k]. For large s, each player's one strategy without a
handicap is dominant; the path follows the equilibria from there down to s = 0. Invariant:

    slack[k] = v[owner of k] - payoff[k] + s * h[k] >= 0,   x[k] >= 0,   slack[k] * x[k] = 0.

A random h breaks every tie while s > 0, so degenerate games need no other rule. A pivot is:

    move along the edge until s, a probability or a slack falls to 0
    if it is s, stop: x is an equilibrium
    if it is slack[k], keep that row tight, and let x[k] rise
    if it is x[k], take it out of the basis, and let slack[k] rise

With N strategies and n players, row k < N is slack[k], and row N + i is the sum of player i's
probabilities. Variable k < N is x[k], variable N + i is v[i], and variable N + n is s. In the
basis, s always has slot 0 and v[i] slot 1 + i. The probabilities follow.

References
----------
A. H. van den Elzen and A. J. J. Talman, "An algorithmic approach towards the tracing procedure of
Harsanyi and Selten", CentER Discussion Paper 1995-111, Tilburg University, 1995.

A. H. van den Elzen, "Constructive application of the linear tracing procedure to polymatrix games",
FEW Research Memorandum, Tilburg University, 1996.
"""

import numpy as np

from ....runtime import scalars, vectors
from ....runtime.arrays import Array
from ..system import System
from .basis import Basis

# The tolerances are for payoffs in [0, 1]. They were set by judgement, and the certificate checks
# every answer. This is 0 for s, a probability or a slack: some hundreds of roundings of 1.
_ZERO = 1e-13
# A slower fall does not end an edge, since the update would divide by it.
_SMALLEST_PIVOT = 1e-12
# The last of s is removed only along an edge on which it falls at least this fast.
_SMALLEST_FINAL_RATE = 1e-6
# A path is given up if a tight row is further than this from holding.
_LARGEST_RESIDUAL = 1e-6
# Refining costs at most two pivots, so this keeps it below a fiftieth of the time. It also ends
# spoilt paths early: without it, zero-sum games with duplicate strategies took more work.
_PIVOTS_PER_REFINEMENT = 128
# The first edge relaxes an artificial row, which is -s = constant.
_ROW_OF_S = -1
_NO_ROW = -1


class TracingPath:
    """One path at a time. It has ended, or is not yet begun, unless it `is_ongoing`.

    A path ends without `has_arrived` if it outgrows the basis's capacity, or rounding spoils it.
    Tight rows have infinite `_slack`, which hides them from the ratio test.
    """

    def __init__(self, system: System, longest: int | None = None) -> None:
        """If no path from `begin` will take more than `longest` pivots, less room is kept."""
        self.work = 0
        self.is_ongoing = False
        self.has_arrived = False
        self.length = 0
        self._system = system
        self._first_x = 1 + self._system.player_count
        support = self._largest_support()
        if longest is not None:
            support = min(support, self._system.player_count + int(longest))
        # Slots for s and the v's, for the support, and two for strategies that are entering.
        self._basis = Basis(self._first_x + support + 2)
        self._handicap = np.empty(self._system.strategy_count)
        self._slack = np.empty(self._system.strategy_count)
        self._slack_rates = np.empty(self._system.strategy_count)
        self._recomputed_slack = np.empty(self._system.strategy_count)
        self._coefficients = np.empty(self._basis.capacity)
        self._residuals = np.empty(self._basis.capacity)

    def s(self) -> float:
        return self._basis.values[0]

    def read_mixes(self, mixes: Array) -> None:
        vectors.fill(mixes, 0.0)
        for slot in range(self._first_x, self._basis.size):
            if self._basis.values[slot] > _ZERO:
                mixes[self._basis.variables[slot]] = self._basis.values[slot]

    def begin(self, bonus: Array) -> None:
        """Start where each player picks its strategy of largest bonus, at the least s that allows.

        The handicap of a strategy is how far its bonus falls short of that one's.
        """
        players, strategies = self._system.player_count, self._system.strategy_count
        self._basis.reset(1 + 2 * players)
        self._place(0, _ROW_OF_S, strategies + players, 0.0)
        for player in range(players):
            first, end = self._system.starts[player], self._system.starts[player + 1]
            choice = vectors.argmax(bonus, first, end)
            for strategy in range(first, end):
                self._handicap[strategy] = bonus[choice] - bonus[strategy]
            self._place(1 + player, choice, strategies + player, 0.0)
            self._place(self._first_x + player, strategies + player, choice, 1.0)
        self._invert_pure_basis()
        # With each v at 0, the slack of a chosen strategy is minus the payoff that v must equal.
        self._compute_slacks(self._basis.values, True, self._slack)
        for v in range(1, self._first_x):
            self._basis.values[v] = -self._slack[self._basis.rows[v]]
        s = 0.0
        for strategy in range(strategies):
            self._slack[strategy] += self._basis.values[1 + self._system.owner[strategy]]
            if self._slack[strategy] < -_ZERO:
                s = max(s, -self._slack[strategy] / self._handicap[strategy])
        self._basis.values[0] = s
        vectors.add_multiple(self._slack, s, self._handicap)
        for v in range(1, self._first_x):
            self._slack[self._basis.rows[v]] = scalars.INFINITY
        self.work += 10 * strategies + 4 * self._basis.size * self._basis.size
        self._set_out()

    def pivot(self) -> None:
        """Move to the end of this edge, and set out along the next."""
        size = self._basis.size
        relaxed_row = self._basis.rows[self._basis.relaxed]
        if relaxed_row >= 0:
            self._slack[relaxed_row] = 0.0
        self._compute_slacks(self._basis.direction, False, self._slack_rates)
        step, leaving, blocking = self._ratio_test()
        if step == scalars.INFINITY or size == self._basis.capacity:
            self.is_ongoing = False
            return
        self._basis.move(step)
        vectors.add_multiple(self._slack, step, self._slack_rates)
        self.length += 1
        # A fixed cost, the passes over all strategies, and the update of the inverse.
        self.work += 1000 + 8 * self._system.strategy_count + size * (3 * size + 40)
        if self.s() <= _ZERO:
            self.is_ongoing = False
            self.has_arrived = self._solve_on_support()
        elif self.length % _PIVOTS_PER_REFINEMENT == 0 and not self._refine():
            self.is_ongoing = False
        elif blocking != _NO_ROW:
            self._enter_support(blocking)
        else:
            self._leave_support(leaving)

    def _largest_support(self) -> int:
        """A bound on the number of basic probabilities.

        A player's tight rows are independent, and involve only s, its v and the others' x. So the
        largest player has at most 2 more strategies in play than the others have together.
        """
        others = self._system.strategy_count - self._system.largest_size
        return min(self._system.strategy_count, 2 * others + 2)

    def _place(self, slot: int, row: int, variable: int, value: float) -> None:
        self._basis.rows[slot] = row
        self._basis.variables[slot] = variable
        self._basis.values[slot] = value

    def _set_out(self) -> None:
        """Take the first edge, on which s falls."""
        self._basis.relax(0)
        self.length = 0
        self.has_arrived = self.s() == 0
        self.is_ongoing = 0 < self.s() < scalars.INFINITY

    def _invert_pure_basis(self) -> None:
        """At a pure profile the matrix is triangular, and its inverse can be written down."""
        self._basis.set_rate(0, 0, -1.0)
        for slot in range(1, self._basis.size):
            self._basis.set_rate(slot, slot, 1.0)
        for x in range(self._first_x, self._basis.size):
            for v in range(1, self._first_x):
                payoff = self._system.entry(self._basis.rows[v], self._basis.variables[x])
                self._basis.set_rate(x, v, payoff)

    def _coefficient(self, row: int, slot: int) -> float:
        """The coefficient, in a row, of the basic variable in a slot."""
        if slot >= self._first_x:
            return self._coefficient_of_x(row, self._basis.variables[slot])
        if row == _ROW_OF_S:
            return -1.0 if slot == 0 else 0.0
        if row >= self._system.strategy_count:
            return 0.0
        if slot == 0:
            return self._handicap[row]
        return 1.0 if slot == 1 + self._system.owner[row] else 0.0

    def _coefficient_of_x(self, row: int, strategy: int) -> float:
        if 0 <= row < self._system.strategy_count:
            return -self._system.entry(row, strategy)
        return 1.0 if row == self._system.strategy_count + self._system.owner[strategy] else 0.0

    def _compute_slacks(self, values: Array, with_base: bool, slack: Array) -> None:
        """The slacks at these values of the basic variables; without the base, their rates."""
        for player in range(self._system.player_count):
            value = values[1 + player]
            for strategy in range(self._system.starts[player], self._system.starts[player + 1]):
                slack[strategy] = value
        vectors.add_multiple(slack, values[0], self._handicap)
        if with_base:
            vectors.add_multiple(slack, -1.0, self._system.base)
        self.work += self._system.subtract_columns(
            self._basis.variables, values, self._first_x, self._basis.size, slack
        )

    def _ratio_test(self) -> tuple[float, int, int]:
        """Return the length of the edge, and what ends it: a variable's slot, and a row.

        If the row is not `_NO_ROW`, its slack reaches 0 first and the slot means nothing. Otherwise
        the variable in the slot does, which for slot 0 is s.
        """
        rate = -self._basis.direction[0]
        step = self.s() / rate if rate > 0 else scalars.INFINITY
        leaving = 0
        for x in range(self._first_x, self._basis.size):
            rate = -self._basis.direction[x]
            if self._basis.values[x] < step * rate and rate > _SMALLEST_PIVOT:
                step = max(self._basis.values[x], 0.0) / rate
                leaving = x
        blocking = _NO_ROW
        for row in range(self._system.strategy_count):
            rate = -self._slack_rates[row]
            if self._slack[row] < step * rate and rate > _SMALLEST_PIVOT:
                step = max(self._slack[row], 0.0) / rate
                blocking = row
        return step, leaving, blocking

    def _enter_support(self, strategy: int) -> None:
        """The strategy has become a best response, so its probability may rise."""
        for slot in range(self._basis.size):
            self._coefficients[slot] = self._coefficient(strategy, slot)
        self._basis.replace_row(strategy, self._coefficients)
        self._slack[strategy] = scalars.INFINITY
        for slot in range(self._basis.size):
            self._coefficients[slot] = self._coefficient_of_x(self._basis.rows[slot], strategy)
        self._basis.add_variable(strategy, self._coefficients)

    def _leave_support(self, leaving: int) -> None:
        """The probability in this slot has fallen to 0, so that strategy's slack may rise."""
        strategy = self._basis.variables[leaving]
        self._basis.remove_variable(leaving)
        for slot in range(self._basis.size):
            if self._basis.rows[slot] == strategy:
                self._basis.relax(slot)
                return
        # The slot was that of s, which rounding has kept from reaching 0.
        self.is_ongoing = False

    def _refine(self) -> bool:
        """A step of iterative refinement. False if the updates have gathered too much rounding."""
        self._compute_slacks(self._basis.values, True, self._recomputed_slack)
        for slot in range(self._basis.size):
            self._residuals[slot] = self._residual(slot)
            if not abs(self._residuals[slot]) <= _LARGEST_RESIDUAL:
                return False
        self._basis.correct(self._residuals)
        self._compute_slacks(self._basis.values, True, self._recomputed_slack)
        for row in range(self._system.strategy_count):
            if self._slack[row] < scalars.INFINITY:
                self._slack[row] = self._recomputed_slack[row]
        return True

    def _residual(self, row_slot: int) -> float:
        row = self._basis.rows[row_slot]
        if row_slot == self._basis.relaxed:
            return 0.0
        if row < self._system.strategy_count:
            return self._recomputed_slack[row]
        excess = -1.0
        for x in range(self._first_x, self._basis.size):
            excess += self._coefficient(row, x) * self._basis.values[x]
        return excess

    def _solve_on_support(self) -> bool:
        """Twice refine, and go the rest of the way to s = 0. False if refinement fails."""
        for _ in range(2):
            if not self._refine():
                return False
            rate = -self._basis.direction[0]
            if rate > _SMALLEST_FINAL_RATE:
                self._basis.move(self.s() / rate)
        return True
