"""What every method is given, and what it hands to the driver."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import Generic, Protocol, TypeVar

import numpy as np

from ..backends.base import Backend, Outcome, Vectors
from ..backends.catalog import choose_backend
from ..solution.result import Status
from .options import Options

# How long work may go on past the time limit, if stopping it would lose a point. A limit is meant
# to take effect within about a second.
_OVERTIME_SECONDS = 0.3


class Scored(Protocol):
    """All that the driver knows of a method's point. Each kind has its own class of point."""

    @property
    def phi(self) -> float:
        """At most 0, and 0 at an equilibrium. It goes in the log and the history."""

    @property
    def objective(self) -> float | None:
        """The value of the user's objective, where an equilibrium is chosen by one."""


P = TypeVar("P", bound=Scored)


@dataclass(frozen=True, eq=False)
class Step(Generic[P]):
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

    point: P | None
    subproblems: int
    iterations: int
    is_last: bool = False
    is_repeat: bool = False
    bound: float | None = None
    salvage: Callable[[P, Status], P] | None = None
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
    A method that needs a `backend` of a special form may choose it itself.
    """

    def __init__(
        self, options: Options, limit: int, started: float, backend: Backend | None = None
    ) -> None:
        self.options = options
        self.limit = limit
        self.started = started
        self.backend: Backend = backend or choose_backend(
            options.backend, options.backend_options or {}
        )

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


def solved(outcome: Outcome, what: str) -> Vectors:
    """The optimal values of a subproblem that must have some."""
    if outcome.ending == "optimal":
        return outcome.values
    if outcome.ending in ("maxTimeLimit", "userInterrupt"):
        raise Stop(outcome.ending)
    raise Stop("error", f"{what} failed. {outcome.reason}.")
