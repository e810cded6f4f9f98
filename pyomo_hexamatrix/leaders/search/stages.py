"""The search's stages, in order. Each yields after a short stretch of work."""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from ...driver.run import Stop
from ...markets.nonlinear.problem import Evaluation
from ...markets.nonlinear.search.domain import random_point, undefined_in_words, within_domain
from ...runtime.arrays import Array
from ..concavity import refuse_nonconcave
from ..incumbent import BestOutcome
from ..problem import LeaderProblem
from .descent import Descent
from .faces import improvements
from .responses import Responder
from .scan import choices, whole

# All of these were set by hand.
# The scan has this many choices, and this many more for each further variable.
_CHOICES = 25
_MORE_CHOICES = 4
_MOST_CHOICES = 100
# In a small market, every so many choices are also tried from a random start of the followers.
_RESTARTED = 4
# At every so many choices the followers' concavity is tested, and a first outcome is judged.
_TESTED = 12
# This many of the scan's best outcomes are improved. If none passes the verdict, more are.
_REFINED = 3
_MOST_REFINED = 12
_MOST_FACE_STEPS = 100
_MOST_WHOLE_STEPS = 200
# A choice that grows beyond this is taken to have no end.
_ENDLESS = 1e12


class LeaderStages:
    """They offer their outcomes to the `incumbent`.

    Attributes
    ----------
    is_settled
        Whether the steps from the best outcome came to an end by themselves.
    latest
        The followers' last response in the scan, whatever the leader's constraints. Before that,
        the start.
    """

    latest: Evaluation

    def __init__(
        self, problem: LeaderProblem, start: Array, incumbent: BestOutcome, rng: np.random.Generator
    ) -> None:
        linear = problem.market.linear
        self._problem = problem
        self._start = start
        self._incumbent = incumbent
        self._rng = rng
        self._box = np.array([linear.lower, linear.upper])[:, problem.leading]
        self._responses = Responder(problem, start)
        self.is_settled = False

    def search(self) -> Iterator[None]:
        yield from self._scan()
        for number, outcome in enumerate(self._most_promising()[:_MOST_REFINED]):
            if number >= _REFINED and self._incumbent.best:
                break
            yield from self._refine(outcome)

    @property
    def is_endless(self) -> bool:
        """Whether the best outcome is so far out that the objective seems to have no bound."""
        best = self._incumbent.best
        return best is not None and not self.is_settled and self._is_far(best.here)

    def _is_far(self, outcome: Evaluation) -> bool:
        return bool(np.abs(outcome.point).max() > _ENDLESS * np.abs(self._start).max(initial=1.0))

    def take_up(self, point: Array) -> Iterator[None]:
        """Go on from a backend's point, which is right only to its tolerances."""
        leading = self._problem.leading
        point[leading] = whole(point[leading], self._box, self._problem.is_whole)
        if outcome := self._responses.near(point):
            yield from self._walk_from(outcome)

    def _scan(self) -> Iterator[None]:
        problem = self._problem
        incumbent = self._incumbent
        first = within_domain(problem.market, self._start)
        if first is None:
            raise Stop("error", undefined_in_words(problem.market, self._start))
        count = min(_CHOICES + _MORE_CHOICES * (len(problem.leading) - 1), _MOST_CHOICES)
        users_own = whole(first.point[problem.leading], self._box, problem.is_whole)
        self.latest = first
        for number, choice in enumerate(
            [users_own, *choices(self._box, problem.is_whole, count, self._rng)]
        ):
            if number % _RESTARTED == 1 and not self._responses.is_large:
                self._try(choice, random_point(problem.market.linear, self.latest.point, self._rng))
            reached = self._try(choice, self.latest.point)
            self.latest = reached or self.latest
            if number % _TESTED == 0:
                refuse_nonconcave(problem.market, reached or first)
                # So that a limit has something to return.
                if incumbent.seen and not incumbent.best:
                    incumbent.offer(incumbent.seen[-1])
            yield

    def _try(self, choice: Array, start: Array) -> Evaluation | None:
        """Note the outcome of a choice, or else of one nearby. Return the followers' response."""
        responses = self._responses
        point = start.copy()
        point[self._problem.leading] = choice
        response = responses.to(point)
        if response and responses.is_outcome(response):
            self._incumbent.seen.append(response)
        elif nearest := responses.near(response.point if response else point):
            self._incumbent.seen.append(nearest)
        return response

    def _most_promising(self) -> list[Evaluation]:
        """By cost. With one variable, those that are lower than their neighbours come first."""
        problem = self._problem
        outcomes = sorted(
            self._incumbent.seen, key=lambda each: each.point[problem.leading].tolist()
        )
        costs = np.array([np.inf, *map(problem.cost_at, outcomes), np.inf])
        is_dip = (costs[1:-1] <= costs[2:]) & (costs[1:-1] < costs[:-2])
        _, order = np.unique(costs[1:-1], return_index=True)
        if len(problem.leading) == 1:
            # Another outcome of the same cost may be the dip.
            dips = np.flatnonzero(is_dip)
            order = np.append(dips[np.argsort(costs[1:-1][dips])], order[~is_dip[order]])
        return [outcomes[each] for each in order]

    def _refine(self, outcome: Evaluation) -> Iterator[None]:
        outcome = self._with_better_integers(outcome)
        sizes = np.abs(outcome.point[self._problem.leading]) + 1
        steps = np.minimum((self._box[1] - self._box[0]) / _CHOICES, sizes)
        descended = Descent(self._responses, outcome, steps).best()
        yield
        yield from self._walk_from(descended)
        self._offer(outcome, is_settled=False)

    def _with_better_integers(self, outcome: Evaluation) -> Evaluation:
        """Change one at a time, by a stride that doubles while it gains."""
        problem = self._problem
        seen = self._incumbent.seen
        places = np.flatnonzero(problem.is_whole).tolist()
        moves = list(product(places, (1, -1)))
        for _ in range(_MOST_WHOLE_STEPS):
            if not moves:
                break
            place, stride = moves.pop()
            choice = outcome.point[problem.leading]
            choice[place] += stride
            self._try(whole(choice, self._box, problem.is_whole), outcome.point)
            if problem.cost_at(seen[-1]) < problem.cost_at(outcome):
                outcome = seen[-1]
                moves = [*product(places, (1, -1)), (place, 2 * stride)]
        return outcome

    def _walk_from(self, outcome: Evaluation) -> Iterator[None]:
        last = outcome
        is_settled = True
        for count, last in enumerate(
            islice(improvements(self._responses, outcome), _MOST_FACE_STEPS), 1
        ):
            yield
            if count == _MOST_FACE_STEPS or self._is_far(last):
                is_settled = False
                break
        self._incumbent.seen.append(last)
        self._offer(last, is_settled)
        self._offer(outcome, is_settled=False)

    def _offer(self, outcome: Evaluation, is_settled: bool) -> None:
        """A walk may also end at the best outcome's cost, and so settle that."""
        incumbent = self._incumbent
        if incumbent.offer(outcome):
            self.is_settled = is_settled
        elif is_settled and incumbent.is_level_with(outcome):
            self.is_settled = True
