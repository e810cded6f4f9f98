"""The best equilibrium, by a MILP whose every answer is re-solved exactly and certified."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...backends.base import Kind, Outcome, Vectors
from ...game.checks import Array, Mask
from ...game.errors import GameError
from ...game.profiles import Profile, best_payoffs, profile_from, strategy_payoffs
from ...models.milp import MASS, add_selection, encounters, equilibrium_milp, exclude, support_lp
from ..base import Method, Point, Step, Stop, Task, solved
from ..nash import sample_equilibria
from ..polish import polish
from ..scaling import ScaledGame

# In units of the objective's largest coefficient, with each payoff range scaled to 2.
_GAP = 1e-6
_TIE = 1e-9
_SAMPLES, _SAMPLES_TRIED = 40, 8


def select(task: Task) -> Iterator[Step]:
    """Solve the MILP; while its answer is only nearly an equilibrium, forbid it and solve again."""
    chooser = _Chooser(task)
    model = equilibrium_milp(chooser.game)
    add_selection(model, chooser.selection)
    program = task.backend.prepare(model, "MILP")
    chooser.try_samples()
    yield Step(chooser.point, 0, 0, bound=chooser.in_user_units(chooser.plain_bound))
    for solves in range(1, task.limit + 1):
        outcome = program.solve({"cost": chooser.cost}, task.seconds_left, chooser.hint())
        if outcome.ending in ("infeasible", "unbounded"):
            if (
                chooser.may_be_unbounded
                and program.solve({"cost": 0 * chooser.cost}, task.seconds_left).values
            ):
                raise _unbounded(task)
            if chooser.point is None:
                raise Stop("infeasible")
            if solves == 1:
                raise Stop("error", f"The MILP missed a known equilibrium. {outcome.reason}.")
            yield Step(chooser.point, solves, solves, True, chooser.point.objective)
        if outcome.values:
            pattern = outcome.values["best"] > 0.5
            chooser.try_pattern(pattern)
        bound = chooser.bound(outcome)
        is_proven = outcome.ending == "optimal" and bound <= chooser.score + _GAP
        if is_proven:
            bound = chooser.score
        yield Step(chooser.point, solves, solves, is_proven, chooser.in_user_units(bound))
        solved(outcome, "The MILP")
        exclude(model, pattern)
        program = task.backend.prepare(model, "MILP")


class _Chooser:
    """Keeps the best certified equilibrium. `score` is its value of ``cost @ vector``."""

    def __init__(self, task: Task) -> None:
        selection, strategies = task.selection, sum(task.game.sizes)
        if selection.objective is None:
            total = np.zeros(len(selection.integer))
            total[strategies : strategies + len(task.game.sizes)] = 1.0
            selection = replace(selection, objective=total)
        self._task = task
        self._scaled = ScaledGame(task.ruler, selection, task.ruler.units / 2)
        self.game, self.selection = self._scaled.game, self._scaled.selection
        objective = np.asarray(self.selection.objective)
        self._weight = selection.sense * (np.abs(objective).max() or 1.0)
        self.cost = objective / self._weight
        self._first_extra = strategies + len(task.game.sizes)
        self.may_be_unbounded = bool(self.cost[self._first_extra :].any())
        # No scaled probability or value exceeds 2, whatever the backend can prove.
        self.plain_bound = np.inf if self.may_be_unbounded else 2 * np.abs(self.cost).sum()
        model = support_lp(self.game)
        add_selection(model, self.selection, MASS)
        kind: Kind = "MILP" if selection.integer.any() else "LP"
        self._on_support = task.backend.prepare(model, kind)
        self.point: Point | None = None
        self.score, self._vector, self._pattern = -np.inf, np.zeros(0), np.zeros(0, bool)

    def try_samples(self) -> None:
        """Let hexa_nash supply an incumbent."""
        ranked = {}
        for profile in sample_equilibria(self._task, _SAMPLES):
            vector = np.concatenate([*profile, best_payoffs(self.game, profile)])
            if self.selection.extras or self.selection.admits(vector):
                pattern = self._best_responses(profile)
                ranked[pattern.tobytes()] = self.cost[: len(vector)] @ vector, pattern
        for _, pattern in sorted(ranked.values(), key=lambda pair: -pair[0])[:_SAMPLES_TRIED]:
            if self.point is None or self.selection.extras:
                self.try_pattern(pattern)

    def try_pattern(self, best: Mask) -> None:
        """Find the best equilibrium with these best responses, if there is any."""
        task, played = self._task, best.astype(float)
        parameters = {"played": played, "loose": 1 - played, "cost": self.cost}
        # A point found at the last moment is worth this small LP's overtime.
        outcome = self._on_support.solve(parameters, max(task.seconds_left, 1.0))
        if outcome.ending == "unbounded":
            raise _unbounded(task)
        if outcome.ending == "infeasible":
            return
        vector = _vector_of(solved(outcome, "The LP on a support")) / MASS
        vector = polish(self.game, self.selection, vector, best)
        point, is_equilibrium = task.certified_point(profile_from(self.game, vector))
        if not is_equilibrium or not self.selection.admits(vector):
            raise Stop("error", "Rounding keeps an equilibrium outside the tolerance; raise it.")
        if self.cost @ vector > self.score:
            self.score, self._vector, self._pattern = float(self.cost @ vector), vector, played
            extras = (self.selection.origin + self.selection.stretch * vector)[self._first_extra :]
            self.point = replace(point, extras=extras, objective=self.in_user_units(self.score))

    def hint(self) -> Vectors | None:
        if self.point is None:
            return None
        mixes, vector = self.point.profile, self._vector
        joint = [np.outer(mixes[i], mixes[j]).ravel() for i, j in encounters(self.game)]
        x, v, extra = np.split(vector, [len(self._pattern), self._first_extra])
        return {
            "x": x,
            "v": v,
            "best": self._pattern,
            "joint": np.concatenate([np.zeros(0), *joint]),
            "extra": extra,
            "whole": vector[self.selection.integer],
        }

    def bound(self, outcome: Outcome) -> float:
        """The highest score that an equilibrium could still have."""
        bounds = [] if outcome.bound is None or not abs(outcome.bound) < 1e19 else [-outcome.bound]
        if outcome.ending == "optimal":
            return max(*bounds, float(self.cost @ _vector_of(outcome.values)), self.score)
        return max(min([self.plain_bound, *bounds]), self.score)

    def in_user_units(self, score: float) -> float:
        return float(self._weight * score + self.selection.constant)

    def _best_responses(self, profile: Profile) -> Mask:
        payoffs = [strategy_payoffs(self.game, profile, player) for player in self.game.players]
        return np.concatenate([earned >= earned.max() - _TIE for earned in payoffs])


def _vector_of(values: Vectors) -> Array:
    return np.concatenate([values["x"], values["v"], values["extra"]])


def _unbounded(task: Task) -> GameError:
    extras = ", ".join(task.selection.extras[:5])
    return GameError(f"The objective is unbounded: no constraint limits it through {extras}.")


MILP = Method(
    "milp",
    "The best Nash equilibrium under a linear objective and side constraints",
    select,
    default_limit=lambda game, options: 1000,
    subproblem="MILP",
    selects=True,
)
