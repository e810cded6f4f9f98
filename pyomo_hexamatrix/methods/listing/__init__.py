"""All extreme equilibria, by deciding for each strategy whether it is a best response."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...game.checks import Array, Mask
from ...game.profiles import profile_from
from ...models.milp import MASS, margin_lp
from ..base import Point, Stop, Task, solved
from ..polish import polish, regret_rows
from ..scaling import ScaledGame
from .vertices import extreme_rays

# In the LP's magnified units.
_LEAST_MARGIN = 1e-8
_SAME = 1e-8


@dataclass(frozen=True, eq=False)
class _Branch:
    """The equilibria with these strategies among the best responses, and those strictly worse."""

    best: Mask
    worse: Mask
    witness: Array | None = None


class Enumeration:
    """A depth-first search in which one LP prunes each branch that holds no equilibrium."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._scaled = ScaledGame(task.ruler, task.selection, task.ruler.units / 2)
        game = self._scaled.game
        self._program = task.backend.prepare(margin_lp(game), "LP")
        self._strategies = sum(game.sizes)
        self._owner = np.repeat(game.players, game.sizes)
        self._regret_rows = regret_rows(game, np.ones(self._strategies, bool))
        self.subproblems = 0

    def points(self) -> Iterator[Point]:
        seen, doubts = np.zeros((0, self._strategies)), 0
        for best, witness in self._leaves():
            for vector in self._corners(best, witness):
                self._task.look_at_clock()
                profile = profile_from(self._scaled.game, vector)
                mixes = np.concatenate(profile)
                if (np.abs(seen - mixes).max(axis=1) < _SAME).any():
                    continue
                point, is_equilibrium = self._task.certified_point(profile)
                doubts += not is_equilibrium
                if is_equilibrium:
                    seen = np.vstack([seen, mixes])
                    yield point
        if doubts:
            raise Stop("error", f"Rounding kept {doubts} candidates outside the tolerance.")

    def _leaves(self) -> Iterator[tuple[Mask, Array]]:
        """Each set of best responses that some equilibrium has, with such an equilibrium."""
        nothing = np.zeros(self._strategies, bool)
        pending = [_Branch(nothing, nothing)]
        while pending:
            self._task.look_at_clock()
            branch = pending.pop()
            witness = self._solve(branch) if branch.witness is None else branch.witness
            undecided = ~(branch.best | branch.worse)
            if witness is None:
                continue
            if not undecided.any():
                yield branch.best, witness / MASS
                continue
            mixes, regrets = witness[: self._strategies], self._regret_rows @ witness
            strategy = np.where(undecided, mixes * regrets, -np.inf).argmax()
            chosen = np.arange(self._strategies) == strategy
            # The parent's point serves a child whose condition it happens to meet.
            is_best = regrets[strategy] <= _LEAST_MARGIN
            is_worse = mixes[strategy] <= 0 and regrets[strategy] > 1e-3
            pending.append(
                _Branch(branch.best, branch.worse | chosen, witness if is_worse else None)
            )
            pending.append(
                _Branch(branch.best | chosen, branch.worse, witness if is_best else None)
            )

    def _solve(self, branch: _Branch) -> Array | None:
        self.subproblems += 1
        parameters = {
            "played": (~branch.worse).astype(float),
            "loose": (~branch.best).astype(float),
        }
        outcome = self._program.solve(parameters, self._task.seconds_left)
        if outcome.ending == "infeasible":
            return None
        values = solved(outcome, "An LP of the enumeration")
        if values["margin"][0] < _LEAST_MARGIN:
            return None
        return np.concatenate([values["x"], values["v"]])

    def _corners(self, best: Mask, witness: Array) -> Iterator[Array]:
        """The vertices of the polytope of equilibria that have these best responses."""
        game, owner = self._scaled.game, self._owner
        leaders = np.flatnonzero(best)[np.searchsorted(owner[best], game.players)]
        on_support = self._regret_rows[:, : self._strategies][:, best]
        leads = on_support - on_support[leaders[owner]]
        sums = (owner[best] == np.array(game.players)[:, None]).astype(float)
        if np.linalg.matrix_rank(np.vstack([leads[best], sums]), tol=1e-10) == best.sum():
            yield polish(game, self._scaled.selection, witness, best)
            return
        conditions = [(row, True) for row in leads[best]] + [(row, False) for row in leads[~best]]
        conditions += [(row - sums[0], True) for row in sums[1:]]
        for ray in extreme_rays(conditions, int(best.sum()), self._task.look_at_clock):
            mixes = np.zeros(self._strategies)
            mixes[best] = ray * len(game.sizes)
            yield mixes
