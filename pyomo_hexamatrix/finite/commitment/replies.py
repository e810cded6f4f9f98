"""Commitment against followers who look only at the leader: an LP for each pure reply.

The leader's payoff is linear in each follower's mix, so some best outcome has pure replies. A
*node* fixes the replies of the first few followers. The leader's mixes x that draw these replies
are those with G x >= 0, where each row of G is a reply's lead over another strategy. The leader
earns at most c · x there, where c has its best case against each other follower. For any y >= 0,

    c · x <= (c + Gᵀ y) · x <= the largest entry of c + Gᵀ y.

The backend proposes y, and this bound is worked out in integers, so a poor y only costs time.

    while the node with the highest bound could beat the incumbent:
        if it has no y yet, get one, and put it back with its new bound
        else if a follower is left, split it by that follower's replies
        else solve its LP in fractions, from the basis that y suggests
"""

from collections.abc import Iterator
from fractions import Fraction
from heapq import heappop, heappush
from typing import Any, TypeAlias

import numpy as np

from ...driver.run import Stop
from ...exact.linear import whole_row
from ...exact.simplex import Tableau
from ...exact.systems import solve_near
from ...runtime.arrays import Array
from ..models.commitment import reply_bound_lp
from ..task import Task
from .incumbent import BestCommitment, whole_payoffs

_Replies: TypeAlias = tuple[int, ...]

# With payoffs of at most 1, a follower's weights add up to no more than this. That gives the LP an
# optimum even if no mix draws the reply, and is still small beside 1 / a solver's tolerance.
_MOST_WEIGHT = 1e4
# Weights are rounded to multiples of 1 over this, which is about a float's precision.
_WEIGHT_GRID = 2**52
# With payoffs of at most 1, a backend's gap that counts as none, as for hexa_milp.
_ZERO_GAP = 1e-6
# In guessing a basis, a smaller weight or reduced cost is 0. A wrong guess only costs time.
_NOISE = 1e-9


class ReplySearch:
    """`_earnings` has, for each follower, what its strategies earn against the leader's."""

    def __init__(self, task: Task, best: BestCommitment) -> None:
        self._task = task
        self._best = best
        self._blocks = list(best.blocks.values())
        self._best_cases = [block.max(axis=1) for block in self._blocks]
        self._earnings = []
        for follower in best.followers:
            task.end_overtime()
            payoffs, _ = whole_payoffs(task.store, follower, [best.leader])
            earnings = payoffs[:, :1] + payoffs[:, 1:]
            # Each column's best becomes 0, which changes no reply.
            self._earnings.append(earnings - earnings.max(axis=0))
        self._ranges = [-earnings.min() or 1 for earnings in self._earnings]
        self._starts = np.cumsum([0, *map(len, self._earnings)])

    def run(self) -> Iterator[Fraction]:
        """Before each node, yield a bound on the score of any better outcome."""
        best = self._best
        self._offer_best_pure_strategy()
        ceiling = Fraction(self._scores(()).max())
        yield ceiling
        scaled = [each / size for each, size in zip(self._earnings, self._ranges, strict=True)]
        model = reply_bound_lp([each.astype(float) for each in scaled])
        self._program = self._task.backend.prepare(model, "LP")

        # Each entry is minus a bound, the replies, and y if it is known. No two have equal replies.
        nodes: list[tuple[Fraction, _Replies, Array | None]] = [(-ceiling, (), np.zeros(0))]
        # The tree is finite, and the driver's limits apply at each yield.
        while nodes and -nodes[0][0] > best.score:
            yield -nodes[0][0]
            key, replies, weights = heappop(nodes)
            if weights is None:
                bound, weights = self._bound(replies)
                heappush(nodes, (max(key, -bound), replies, weights))
            elif len(replies) < len(self._earnings):
                for reply in range(len(self._earnings[len(replies)])):
                    child = (*replies, reply)
                    heappush(nodes, (max(key, Fraction(-self._scores(child).max())), child, None))
            else:
                self._solve_exactly(replies, weights)

    def _scores(self, replies: _Replies) -> Any:
        """The vector c."""
        drawn = [block[:, reply] for block, reply in zip(self._blocks, replies, strict=False)]
        return sum([*drawn, *self._best_cases[len(replies) :]], self._best.own)

    def _scaled(self, scores: Any) -> tuple[Array, int]:
        """The scores as floats from -1 to 0, and what they were divided by."""
        span = scores.max() - scores.min() or self._best.unit
        return ((scores - scores.max()) / span).astype(float), span

    def _offer_best_pure_strategy(self) -> None:
        """A first incumbent, which takes no LP."""
        scores = self._best.own
        replies = []
        for block, earnings in zip(self._blocks, self._earnings, strict=True):
            at_best_replies = np.where(earnings.T == 0, block, block.min() - 1)
            scores = scores + at_best_replies.max(axis=1)
            replies.append(at_best_replies.argmax(axis=1))
        strategy = scores.argmax()
        mix = [Fraction(int(each == strategy)) for each in range(len(scores))]
        self._offer(mix, tuple(int(reply[strategy]) for reply in replies))

    def _offer(self, mix: list[Fraction], replies: _Replies) -> None:
        best = self._best
        mixes = [Fraction(0)] * len(self._task.store.own)
        mixes[best.spans[best.leader]] = mix
        for follower, reply in zip(best.followers, replies, strict=True):
            mixes[best.spans[follower].start + reply] = Fraction(1)
        best.offer(mixes)

    def _bound(self, replies: _Replies) -> tuple[Fraction, Array]:
        """A bound on the node's score, and the y that gives it."""
        scores = self._scores(replies)
        top = scores.max()
        scaled, span = self._scaled(scores)
        least = np.zeros(self._starts[-1])
        least[self._starts[: len(replies)] + replies] = -_MOST_WEIGHT
        outcome = self._program.solve({"score": scaled, "least": least}, self._task.seconds_left)
        if outcome.ending in ("maxTimeLimit", "userInterrupt"):
            raise Stop(outcome.ending)
        if outcome.ending != "optimal":  # The exact LP needs no weights.
            return Fraction(top), np.zeros(len(least))
        weights = np.nan_to_num(outcome.values["weight"]).clip(0.0, _MOST_WEIGHT)
        if self._task.options.proof == "backend":
            trusted = top + span * Fraction(float(outcome.values["bound"][0]) - _ZERO_GAP)
            if trusted <= self._best.score:
                return trusted, weights

        totals = scores * _WEIGHT_GRID
        for follower, reply in enumerate(replies):
            own_weights = weights[self._starts[follower] : self._starts[follower + 1]]
            rows = np.flatnonzero(own_weights)
            whole = np.array([int(weight * _WEIGHT_GRID) for weight in own_weights[rows]], object)
            earnings = self._earnings[follower]
            leads = whole @ (earnings[reply] - earnings[rows])
            # Subtracting the floor of a negative rounds up, so this remains a bound.
            totals = totals - (-leads * span) // self._ranges[follower]
        return Fraction(totals.max(), _WEIGHT_GRID), weights

    def _solve_exactly(self, replies: _Replies, weights: Array) -> None:
        """Offer the node's optimum, unless that is no better than the incumbent.

        If y does not lead to it, maximize over some rows of G, and add those that the answer
        breaks, until it breaks none.
        """
        pairs = zip(self._earnings, replies, strict=True)
        leads = np.vstack([earnings[reply] - earnings for earnings, reply in pairs])
        if self._is_settled_at_basis(replies, leads, weights):
            return
        scores = self._scores(replies)
        width = len(scores)
        is_used = weights > _NOISE
        for _ in range(len(leads) + 1):
            rows = [[0, *scores], [-1] + [1] * width, *([0, *row] for row in leads[is_used])]
            tableau = Tableau(rows, free=[width], tick=self._task.look_at_clock)
            if not tableau.start(equations=[width + 1]):
                return
            tableau.maximize(width)
            if tableau.value(width) <= self._best.score:
                return
            mix = list(map(tableau.value, range(width)))
            is_broken = _broken(leads, mix)
            if not is_broken.any():
                self._offer(mix, replies)
                return
            is_used |= is_broken

    def _is_settled_at_basis(self, replies: _Replies, leads: Any, weights: Array) -> bool:
        """Whether the LP's basis, solved in fractions, shows that the incumbent is as good.

        Its rows are those with a weight, and its columns those where c + Gᵀ y is highest. That
        takes two linear systems, where the simplex method would take hundreds of pivots.
        """
        scores = self._scores(replies)
        rows = np.flatnonzero(weights > _NOISE)
        ranges = np.repeat(np.array(self._ranges, object), np.diff(self._starts))
        scaled, _ = self._scaled(scores)
        totals = scaled + weights[rows] @ (leads[rows] / ranges[rows, None]).astype(float)
        columns = np.flatnonzero(totals >= totals.max() - _NOISE)
        basis = leads[np.ix_(rows, columns)]

        # The unknowns are y, and the level of c + Gᵀ y in these columns.
        levels = np.column_stack([basis.T, np.full(len(columns), -1), scores[columns]])
        *multipliers, _ = solve_near(levels, np.zeros(len(rows) + 1))
        whole, denominator = whole_row([max(each, Fraction(0)) for each in multipliers])
        highest = (scores * denominator + np.array(whole, object) @ leads[rows]).max()
        bound = Fraction(highest, denominator)
        if bound <= self._best.score:
            return True

        ties = np.vstack([[1] * len(columns) + [-1], np.c_[basis, np.zeros(len(rows), object)]])
        mix = np.full(len(scores), Fraction(0))
        mix[columns] = solve_near(ties, np.zeros(len(columns)))
        if mix.min() >= 0 and mix.sum() == 1 and not _broken(leads, list(mix)).any():
            self._offer(list(mix), replies)
        return bound <= self._best.score


def _broken(leads: Any, mix: list[Fraction]) -> Any:
    """Which rows of G are negative at the mix."""
    numerators, _ = whole_row(mix)
    return leads @ np.array(numerators, object) < 0
