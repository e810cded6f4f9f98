"""What a method is given, and what it hands to the driver."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter

import numpy as np

from ..backends.base import Backend, Kind, Outcome, Vectors
from ..backends.catalog import choose_backend
from ..game.checks import Array
from ..game.polymatrix import PolymatrixGame
from ..game.profiles import Profile, as_profile, barycenter
from ..game.selection import Selection
from ..solution.certificate import Certificate, Ruler
from ..solution.result import Status
from .options import Options


@dataclass(frozen=True, eq=False)
class Point:
    """A point σ of Problem (P), in the user's payoff units, with any extra variables."""

    profile: Profile
    values: Array
    phi: float
    certificate: Certificate | None = None
    extras: Array | None = None
    objective: float | None = None

    @property
    def regret(self) -> float:
        return self.certificate.regret if self.certificate else np.inf


@dataclass(frozen=True, eq=False)
class Step:
    """The best point so far, with the subproblems solved and the iterations completed.

    `salvage` may improve the point if a limit or Ctrl-C makes this step the last.
    """

    point: Point | None
    subproblems: int
    iterations: int
    is_last: bool = False
    bound: float | None = None
    salvage: Callable[[Point, Status], Point] | None = None


class Stop(Exception):
    """A method cannot go on. The driver keeps the best point."""

    def __init__(self, status: Status, reason: str = "") -> None:
        super().__init__(reason)
        self.status, self.reason = status, reason


class Task:
    """One solve: the game, the user's side constraints and options, and the clock."""

    def __init__(
        self,
        game: PolymatrixGame,
        selection: Selection,
        options: Options,
        limit: int,
        started: float,
    ) -> None:
        self.started = started
        self.game, self.selection, self.options, self.limit = game, selection, options, limit
        self.ruler = Ruler(game)
        self.backend: Backend = choose_backend(options.backend, options.backend_options or {})
        self.start = self._starting_profile()

    def _starting_profile(self) -> Profile:
        start = self.options.start
        if start is not None and not isinstance(start, str):
            return as_profile(self.game, start)
        if start == "random":
            return tuple(self.rng.dirichlet(np.ones(size)) for size in self.game.sizes)
        return barycenter(self.game)

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.options.seed)

    @property
    def seconds(self) -> float:
        return perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return max(self.options.time_limit - self.seconds, 0.0)

    def look_at_clock(self) -> None:
        if not self.seconds_left:
            raise Stop("maxTimeLimit")

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        stopped = perf_counter()
        try:
            yield
        finally:
            self.started += perf_counter() - stopped

    def certified_point(self, profile: Profile) -> tuple[Point, bool]:
        """The profile with its least feasible values, and whether it is an equilibrium."""
        certificate = self.ruler.certify(profile, self.options.tolerance)
        values = certificate.payoffs + certificate.regrets
        point = Point(profile, values, 0.0 - certificate.regrets.sum(), certificate)
        return point, certificate.is_equilibrium


@dataclass(frozen=True)
class Method:
    """A generator of steps, with what the driver must know of it."""

    name: str
    summary: str
    steps: Callable[[Task], Iterator[Step]]
    default_limit: Callable[[PolymatrixGame, Options], int]
    subproblem: Kind = "LP"
    own_options: tuple[str, ...] = ()
    # A local search, which honours side constraints and records Φ after each subproblem.
    climbs: bool = False
    # It proves an equilibrium best, under side constraints and the user's objective.
    selects: bool = False


def solved(outcome: Outcome, what: str) -> Vectors:
    """The optimal values of a subproblem that must have some."""
    if outcome.ending == "optimal":
        return outcome.values
    if outcome.ending in ("maxTimeLimit", "userInterrupt"):
        raise Stop(outcome.ending)
    raise Stop("error", f"{what} failed. {outcome.reason}.")
