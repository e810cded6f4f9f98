"""What a method is given, and what it hands to the driver.

On a finite game, a method reports points of Problem (P). Player i has a mix x_i and a *value*
v_i, which must be at least what any of its strategies earns against the others' mixes:

    maximize Φ = Σ_i (payoff_i(x) − v_i).

So Φ ≤ 0, and Φ = 0 only at an equilibrium. With the least feasible values, −Φ is the total regret.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from ..backends.base import Backend, Kind, Outcome, Program, Vectors
from ..backends.catalog import choose_backend
from ..driver.options import Options
from ..expressions.building import collector_paused
from ..game.polymatrix import PolymatrixGame, store_of
from ..game.profiles import as_mixes, barycenter
from ..game.selection import Selection
from ..runtime.arrays import Array, Mask
from ..solution.result import Status
from .verdicts.certificate import Certificate, certificate_of

# How long work may go on past the time limit, if stopping it would lose a point. A limit is meant
# to take effect within about a second.
_OVERTIME_SECONDS = 0.3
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
    extras, objective
        The values of the model's other variables, and of its own objective.
    best
        Which strategies are best responses at the exact equilibrium that `mixes` is rounded from,
        if the method knows.
    exact
        That equilibrium's probabilities as fractions, if the method has them.
    """

    mixes: Array
    values: Array
    phi: float
    certificate: Certificate | None = None
    extras: Array | None = None
    objective: float | None = None
    best: Mask | None = None
    exact: list[Fraction] | None = None
    estimate: float = np.inf

    @classmethod
    def judged(cls, mixes: Array, certificate: Certificate, best: Mask | None = None) -> "Point":
        """The profile with its least feasible values."""
        values = certificate.payoffs + certificate.regrets
        phi = 0.0 - certificate.regrets.sum()  # A bare minus sign would give -0.0.
        return cls(mixes, values, phi, certificate, best=best)

    @classmethod
    def of_variables(cls, variables: Array, phi: float) -> "Point":
        """A market's point. It has no mixes, so all its variables are `extras`."""
        return cls(np.zeros(0), np.zeros(0), phi, extras=variables)

    @property
    def regret(self) -> float:
        return self.certificate.regret if self.certificate else self.estimate

    @property
    def is_equilibrium(self) -> bool:
        return self.certificate is not None and self.certificate.is_equilibrium


@dataclass(frozen=True, eq=False)
class Step:
    """What a method reports to the driver, after each short stretch of work.

    Attributes
    ----------
    point
        The best so far. In the listing it is a new equilibrium, or None.
    subproblems, iterations
        The totals so far. The driver's limit applies to the iterations.
    is_last
        The method has ended.
    is_repeat
        The step adds nothing to the history.
    bound
        The best objective that any equilibrium could have.
    salvage
        It may improve the point, if a limit or Ctrl-C makes this step the last.
    found
        In the listing, the number of equilibria so far.
    """

    point: Point | None
    subproblems: int
    iterations: int
    is_last: bool = False
    is_repeat: bool = False
    bound: float | None = None
    salvage: Callable[[Point, Status], Point] | None = None
    found: int | None = None


class Stop(Exception):
    """A method cannot go on. The driver keeps the best point.

    The message begins with the usual words for the status, unless the reason `says_all`.
    """

    def __init__(self, status: Status, reason: str = "", says_all: bool = False) -> None:
        super().__init__(reason)
        self.status = status
        self.reason = reason
        self.says_all = says_all


class Run:
    """One solve's options, backend, limit on iterations, and clock.

    `started` is a reading of `perf_counter`. It is moved forward for time that does not count.
    """

    def __init__(self, options: Options, limit: int, started: float) -> None:
        self.options = options
        self.limit = limit
        self.started = started
        self.backend: Backend = choose_backend(options.backend, options.backend_options or {})

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.options.seed)

    @property
    def names_a_backend(self) -> bool:
        return self.options.backend is not None or bool(self.options.backend_options)

    @property
    def backend_title(self) -> str:
        """For a message about LPs or MILPs."""
        return "HiGHS" if self.backend.name == "default" else self.backend.name

    @property
    def seconds(self) -> float:
        return perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return max(self.options.time_limit - self.seconds, 0.0)

    def look_at_clock(self) -> None:
        """Raise Stop if time is up."""
        if not self.seconds_left:
            raise Stop("maxTimeLimit")

    def end_overtime(self) -> None:
        """Like `look_at_clock`, but a little later: for short work, such as judging the start."""
        if self.seconds > self.options.time_limit + _OVERTIME_SECONDS:
            raise Stop("maxTimeLimit")

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        """Do not count the time that the block takes."""
        stopped = perf_counter()
        try:
            yield
        finally:
            self.started += perf_counter() - stopped

    @contextmanager
    def overtime(self) -> Iterator[None]:
        """Allow a little more time, for a point that was found at the last moment."""
        extra = max(self.seconds + _OVERTIME_SECONDS - self.options.time_limit, 0.0)
        self.started += extra
        try:
            yield
        finally:
            self.started -= extra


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

    def program(self, key: Any, build: Callable[[], Any], kind: Kind) -> Program:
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
        return self.backend.program(compiled, kind)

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
        The kind that the backend must be able to solve.
    own_options
        Those of `SPECIAL_OPTIONS` that it uses.
    climbs
        It is a local search, which honours side constraints and records Φ after each subproblem.
    selects
        It proves an equilibrium best, under side constraints and the user's objective.
    """

    name: str
    summary: str
    steps: Callable[[Task], Iterator[Step]]
    default_limit: Callable[[PolymatrixGame, Options], int]
    subproblem: Kind = "LP"
    own_options: tuple[str, ...] = ()
    climbs: bool = False
    selects: bool = False


def solved(outcome: Outcome, what: str) -> Vectors:
    """The optimal values of a subproblem that must have some."""
    if outcome.ending == "optimal":
        return outcome.values
    if outcome.ending in ("maxTimeLimit", "userInterrupt"):
        raise Stop(outcome.ending)
    raise Stop("error", f"{what} failed. {outcome.reason}.")
