"""The best equilibrium, under the user's linear objective and side constraints: hexa_milp.

Floats only propose. An equilibrium becomes the *incumbent* once exact arithmetic has confirmed it,
and it is called best once a search with checked bounds has found nothing better.

    remove dominated strategies, and split the game into unconnected parts      `parts`
    propose the best few of some sampled equilibria                             `proposals`
    if a backend is named, propose the solution of its MILP                     `proposals`
        with proof="backend", end here if the incumbent reaches that MILP's bound
    for each part, search until its incumbent is proven best                    `routes`

A *score* is the objective as maximized: the user's own, times the selection's `sense`.
`relaxation` has the route by a MILP's bounds, and `verdicts.best` the exact arithmetic. One turn of
a search counts as one iteration.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...driver.run import Step, Stop, solved
from ...exact.integer_programs import Unproven
from ...game.errors import GameError
from ...game.selection import Selection
from ..refinement import rounded_equilibrium
from ..task import Method, Point, Task
from .parts import Decomposition
from .proposals import backend_proposal, sampled_points

# Without side constraints every sample is feasible, so only the best few are examined exactly.
_SAMPLES_EXAMINED = 3
_DEFAULT_TURNS = 20_000
_EXTRAS_LISTED = 5


class _Optimization:
    """One run of the method.

    `_incumbent` is the parts' incumbent in floats. `_sample` is the best sampled equilibrium. It is
    kept only for an unconstrained selection, where every equilibrium is feasible. It is certified,
    so it may be reported if a limit ends the run, but it is never called best.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        self._selection = _with_objective(task)
        self._parts = Decomposition(task, self._selection)
        self._incumbent: Point | None = None
        self._sample: Point | None = None
        self._turns = 0

    def steps(self) -> Iterator[Step]:
        task = self._task
        # The backend's bound says nothing if the objective is unbounded.
        trusts_backend = task.options.proof == "backend" and not self._parts.is_unbounded
        try:
            yield from self._propose_samples()
            if task.names_a_backend or trusts_backend:
                is_settled = yield from self._propose_by_backend(trusts_backend)
                if is_settled:
                    yield self._last_step()
                    return
            for _ in self._parts.search():
                self._turns += 1
                yield self._step()
        except Unproven as reason:
            yield self._step()
            raise Stop("maxIterations", str(reason)) from None

        if not self._parts.has_incumbent:
            raise Stop("infeasible")
        if self._parts.is_unbounded:
            side_variables = ", ".join(self._selection.side_variables[:_EXTRAS_LISTED])
            raise GameError(
                f"The objective is unbounded: no constraint limits it through {side_variables}."
            )
        self._turns += 1
        yield self._last_step()

    def _propose_samples(self) -> Iterator[Step]:
        samples = _samples_best_first(self._task, self._selection)
        if samples and not self._parts.is_constrained:
            samples = samples[:_SAMPLES_EXAMINED]
            # Report one at once: a limit may come during the exact work, which is slow.
            self._sample = samples[0]
            yield self._step()
        for sample in samples:
            self._parts.propose(sample.mixes > 0)
        yield self._step()

    def _propose_by_backend(self, trusts_backend: bool) -> Generator[Step, None, bool]:
        """Return whether the backend's bound is trusted, and shows the incumbent to be best."""
        proposal = backend_proposal(self._task, self._selection, self._best_point())
        if proposal.best_responses is not None:
            with self._task.overtime():
                self._parts.propose(proposal.best_responses)
        yield self._step()

        ending = proposal.outcome.ending
        if ending not in ("infeasible", "unbounded"):
            solved(proposal.outcome, "The MILP")  # It raises Stop for a limit or a failure.
        if not trusts_backend:
            return False
        if ending == "infeasible" and self._best_point() is None:
            raise Stop("infeasible")
        # Only the incumbent counts: a sample may have no exact equilibrium behind it.
        incumbent = self._incumbent
        return incumbent is not None and self._score(incumbent) >= proposal.sufficient_score

    def _step(self) -> Step:
        self._update_incumbent()
        return Step(self._best_point(), self._turns, self._turns, bound=self._parts.bound())

    def _last_step(self) -> Step:
        """The step that calls the incumbent best. It reports the objective as the bound."""
        self._update_incumbent()
        best = self._incumbent
        assert best is not None
        return Step(best, self._turns, self._turns, is_last=True, bound=best.objective)

    def _best_point(self) -> Point | None:
        """The incumbent; or the sample, for as long as that is better."""
        points = [point for point in (self._incumbent, self._sample) if point]
        return max(points, key=self._score, default=None)

    def _score(self, point: Point) -> float:
        assert point.objective is not None
        return self._selection.sense * point.objective

    def _update_incumbent(self) -> None:
        """If the parts have a new incumbent, round it to floats and certify it."""
        if not self._parts.has_improved():
            return
        task = self._task
        vector, score = self._parts.take_incumbent()
        first_value = len(task.store.own)
        first_extra = first_value + len(task.game.sizes)
        mixes, values, side_variables = np.split(
            np.array(vector, float), [first_value, first_extra]
        )
        point = replace(
            task.certified_point(mixes),
            side_variables=side_variables,
            objective=float(self._selection.sense * score),
            exact=vector[:first_value],
        )
        if not point.is_equilibrium:
            point = rounded_equilibrium(task, point)
        self._incumbent = replace(point, values=values)


def _with_objective(task: Task) -> Selection:
    """The task's selection. If that has no objective, it maximizes the total payoff, Σ v."""
    selection = task.selection
    if selection.objective is not None:
        return selection
    assert selection.criteria is not None
    first_value = len(task.store.own)
    total_payoff = {first_value + player: Fraction(1) for player in task.game.players}
    criteria = replace(selection.criteria, objective=total_payoff)
    return Selection.of(criteria, selection.names, selection.side_variables, sense=1)


def _samples_best_first(task: Task, selection: Selection) -> list[Point]:
    """Sampled equilibria, each with its objective where any extra variables are 0."""
    coefficients = np.asarray(selection.objective)
    samples = []
    for point in sampled_points(task):
        vector = np.concatenate([point.mixes, point.values])
        objective = float(coefficients[: len(vector)] @ vector + selection.constant)
        samples.append(
            replace(
                point, objective=objective, side_variables=np.zeros(len(selection.side_variables))
            )
        )
    return sorted(samples, key=lambda point: -selection.sense * (point.objective or 0.0))


def _steps(task: Task) -> Iterator[Step]:
    # As a generator, this does even the presolve under the driver's time limit.
    yield from _Optimization(task).steps()


MILP = Method(
    "milp",
    "The best Nash equilibrium under a linear objective and side constraints",
    _steps,
    default_limit=lambda game, options: _DEFAULT_TURNS,
    subproblem="MILP",
    own_options=("threads", "pure", "proof"),
    seeks_best=True,
)
