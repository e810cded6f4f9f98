"""What a method on a finite game is given, and the points that it reports.

A method reports points of Problem (P). Player i has a mix x_i and a *value*
v_i, which must be at least what any of its strategies earns against the others' mixes:

    maximize Φ = Σ_i (payoff_i(x) − v_i).

So Φ ≤ 0, and Φ = 0 only at an equilibrium. With the least feasible values, −Φ is the total regret.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..backends.base import Form, Program
from ..driver.options import Options
from ..driver.run import Run, Step
from ..game.polymatrix import PolymatrixGame, store_of
from ..game.profiles import as_mixes, barycenter
from ..game.selection import Selection
from ..runtime.arrays import Array, Mask
from ..runtime.collector import collector_paused
from ..solution.certificate import Certificate
from .verdicts.certificate import certificate_of

# A solve keeps no more compiled subproblems than this for each player. A sweep of options could
# otherwise pile them up.
_MOST_KEPT_PER_PLAYER = 3


@dataclass(frozen=True, eq=False)
class Point:
    """A point σ of Problem (P), in the user's payoff units.

    Attributes
    ----------
    mixes, values, phi
        All probabilities in one array, each player's value v, and Φ there.
    certificate
        The verdict on the mixes, once they have been judged.
    estimate
        The largest regret in plain floats, if known. It stands in until there is a certificate.
    side_variables, objective
        The values of the model's other variables, and of its own objective.
    best_responses
        Which strategies are best responses at the exact equilibrium that `mixes` is rounded from,
        if the method knows.
    exact
        That equilibrium's probabilities as fractions, if the method has them.
    """

    mixes: Array
    values: Array
    phi: float
    certificate: Certificate | None = None
    side_variables: Array | None = None
    objective: float | None = None
    best_responses: Mask | None = None
    exact: list[Fraction] | None = None
    estimate: float = np.inf

    @classmethod
    def judged(cls, mixes: Array, certificate: Certificate, best: Mask | None = None) -> "Point":
        """The profile with its least feasible values."""
        values = certificate.payoffs + certificate.regrets
        phi = 0.0 - certificate.regrets.sum()  # A bare minus sign would give -0.0.
        return cls(mixes, values, phi, certificate, best_responses=best)

    @property
    def regret(self) -> float:
        return self.certificate.regret if self.certificate else self.estimate

    @property
    def is_equilibrium(self) -> bool:
        return self.certificate is not None and self.certificate.is_equilibrium


class Task(Run):
    """A run on a finite game, with the user's side constraints and objective as a `selection`.

    `kept` holds compiled subproblems from one solve of a model to the next.
    """

    def __init__(
        self,
        game: PolymatrixGame,
        selection: Selection,
        options: Options,
        limit: int,
        started: float,
        kept: dict[Any, Any] | None = None,
    ) -> None:
        super().__init__(options, limit, started)
        self.game = game
        self.store = store_of(game)
        self.selection = selection
        self.start = self._starting_mixes()
        self._kept = kept

    def _starting_mixes(self) -> Array:
        start = self.options.start
        if start is not None and not isinstance(start, str):
            return as_mixes(self.game, start)
        return self.random_mixes() if start == "random" else barycenter(self.store)

    def program(self, key: Any, build: Callable[[], Any], form: Form) -> Program:
        """A subproblem, compiled unless an earlier solve of this game and selection has kept it."""
        kept = {} if self._kept is None else self._kept
        side_rows = self.selection.matrix, self.selection.lower, self.selection.upper
        # The entry "subject" says what the other entries were compiled for.
        subject = self.game, [array.tobytes() for array in side_rows]
        if kept.get("subject") != subject:
            kept.clear()
            kept["subject"] = subject
        key = key, self.backend.compiles
        compiled = kept.get(key)
        if compiled is None:
            with collector_paused():
                compiled = self.backend.compile(build())
            if len(kept) <= _MOST_KEPT_PER_PLAYER * len(self.game.sizes):
                kept[key] = compiled
        return self.backend.program(compiled, form)

    def random_mixes(self) -> Array:
        """Uniform on each player's simplex."""
        draws = self.rng.standard_exponential(len(self.store.own))
        return draws * (1 / np.add.reduceat(draws, self.store.starts[:-1]))[self.store.owner]

    def certified_point(self, mixes: Array, best: Mask | None = None) -> Point:
        """The profile with its certificate, which may well reject it."""
        return Point.judged(mixes, certificate_of(self.game, mixes, self.options.tolerance, best))


@dataclass(frozen=True)
class Method:
    """A generator of steps, with what the driver must know of it.

    Attributes
    ----------
    name, summary
        Its solver is ``hexa_<name>``, which Pyomo lists with the summary.
    default_limit
        The limit on iterations, where the user gives none.
    subproblem
        The form that the backend must be able to solve.
    own_options
        Those of `SPECIAL_OPTIONS` that it uses.
    climbs
        It is a local search, which honours side constraints and records Φ after each subproblem.
    seeks_best
        It proves an equilibrium best, under side constraints and the user's objective.
    commits
        One player moves first. Only the others are at equilibrium, and its payoff is the objective.
    """

    name: str
    summary: str
    steps: Callable[[Task], Iterator[Step[Point]]]
    default_limit: Callable[[PolymatrixGame, Options], int]
    subproblem: Form = "LP"
    own_options: tuple[str, ...] = ()
    climbs: bool = False
    seeks_best: bool = False
    commits: bool = False
