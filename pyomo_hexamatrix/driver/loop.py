"""Run any method: limits, Ctrl-C, logging, history and the final certificate.

A method is a generator of steps, and every one of them is run by the same loop, `_take_steps`:

    for each step of the method:
        hand it to the caller, and then log it
        if it is the last, end
        if the limit on iterations or on time has been reached, raise Stop

There are two ways in. `drive` takes all the steps, and has a `Procedure` judge the last one; `run`
does that for a finite game. `stream` serves the listing: it hands out each step's point, and takes
the next step only when asked.

The clock is also read within a step: `watched` lets any loop that calls `tick` raise Stop, a little
after the time limit.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple, TypeAlias

from ..finite.responses import Responses
from ..finite.task import Method, Point, Run, Step, Stop, Task
from ..finite.verdicts.certificate import Certificate, certificate_of, could_pass, regret_note
from ..finite.verdicts.side import meets
from ..game.errors import warn
from ..game.polymatrix import PolymatrixGame
from ..game.profiles import split
from ..game.selection import Selection
from ..runtime.clock import watched
from ..solution.result import Solution, Status, with_origin
from .options import DECLARED, SPECIAL_OPTIONS, Options
from .progress import Progress

# Checks an equilibrium against the user's model, and says what it breaks.
Audit: TypeAlias = Callable[[Point], str | None]

# The full certificate of this many payoffs takes up to about a tenth of a second.
_MANY_PAYOFFS = 1_000_000

_STOPPED = {
    "feasible": "The proof ran out of effort.",
    "maxIterations": "Stopped at the iteration limit.",
    "maxTimeLimit": "Stopped at the time limit.",
    "userInterrupt": "Interrupted.",
    "locallyOptimal": "Critical point found.",
}


class Verdict(NamedTuple):
    """The last step, with its point judged.

    If it `is_claim`, it calls the point an equilibrium of the user's model, so it is audited first.
    """

    step: Step
    status: Status
    message: str
    is_claim: bool = False


class Procedure(ABC):
    """One method at work on one game: a finite game, players who are Blocks, or a market.

    `own_options` are those of `SPECIAL_OPTIONS` that it uses. Giving any other draws a warning.
    """

    name: str
    run: Run
    own_options: tuple[str, ...] = ()

    @abstractmethod
    def steps(self) -> Iterator[Step]:
        """The method itself. It may raise Stop."""

    @abstractmethod
    def verdict(self, step: Step, stop: Stop | None) -> Verdict:
        """What can be said after this step. `stop` is why no other followed, unless it was last."""

    @abstractmethod
    def solution(self, step: Step, history: list[float], status: Status, message: str) -> Solution:
        """What the user gets."""


def drive(procedure: Procedure, audit: Audit | None = None) -> tuple[Solution, Point | None]:
    """Run a procedure to its end. Return the solution, and its point for loading into a model."""
    run = procedure.run
    for name in SPECIAL_OPTIONS:
        is_given = getattr(run.options, name) != DECLARED[name].default
        if is_given and name not in procedure.own_options:
            warn(f"The option {name} has no effect on {procedure.name}.")
    route = f"(backend {run.backend.name}: {run.backend.route})" if run.names_a_backend else ""
    with Progress(f"hexa_{procedure.name}", run.options, route) as progress:
        step, history, stop = _last_step(procedure, progress)
        step, status, message, is_claim = procedure.verdict(step, stop)
        if audit and is_claim and step.point and (fault := audit(step.point)):
            step = replace(step, point=None, bound=None)
            status = "error"
            message = f"The answer that was found {fault}, so it is withheld and nothing is loaded."
        progress.finish(step, run.seconds, message)
    return procedure.solution(step, history, status, message), step.point


def run(
    method: Method,
    game: PolymatrixGame,
    selection: Selection,
    options: Options,
    started: float,
    kept: dict[Any, Any] | None = None,
    audit: Audit | None = None,
) -> tuple[Solution, Point | None]:
    """Drive a method on a finite game. In `kept` it may keep its compiled subproblems."""
    limit = options.max_iterations
    if limit is None:
        limit = method.default_limit(game, options)
    task = Task(game, selection, options, limit, started, kept)
    task.backend.require(method.subproblem)
    return drive(_OnFiniteGame(method, task), audit)


def stream(
    steps: Callable[[Task], Iterator[Step]], game: PolymatrixGame, options: Options, limit: int
) -> Iterator[tuple[Solution, Point]]:
    """Yield each step's point, a certified equilibrium. Raise Stop if the steps are cut short.

    The clock runs only while the caller waits for the next one, on whichever thread.
    """
    task = Task(game, Selection.nothing(game), options, limit, perf_counter())
    with ctrl_c_as_stop(), Progress("hx.equilibria", options) as progress:
        for step in _take_steps(partial(steps, task), task, progress):
            if (point := step.point) is None:
                continue
            regret = regret_note(game, point.regret, options.tolerance)
            message = f"Certified equilibrium ({regret})."
            solution = _solution_at(task, "enumeration", step, [point.phi], "optimal", message)
            progress.erase()
            with task.clock_stopped():
                yield solution, point


@contextmanager
def ctrl_c_as_stop() -> Iterator[None]:
    """Let Ctrl-C end the block as a limit would."""
    try:
        yield
    except KeyboardInterrupt:
        raise Stop("userInterrupt") from None


def _take_steps(
    steps: Callable[[], Iterator[Step]], run: Run, progress: Progress
) -> Iterator[Step]:
    """The steps up to the last one. Raise Stop if a limit comes first."""
    # The generator gets no name, or the traceback of a Stop would keep it open.
    for step in watched(steps(), run.end_overtime):
        yield step
        progress.show(step, run.seconds)
        if step.is_last:
            return
        if step.iterations >= run.limit:
            raise Stop("maxIterations")
        run.look_at_clock()


def _last_step(procedure: Procedure, progress: Progress) -> tuple[Step, list[float], Stop | None]:
    """The last step taken, the history of Φ, and what stopped the steps, if anything did."""
    step = Step(None, 0, 0)
    history = []
    try:
        with ctrl_c_as_stop():
            for step in _take_steps(procedure.steps, procedure.run, progress):
                if step.point is not None and not step.is_repeat:
                    history.append(step.point.phi)
    except Stop as stop:
        return step, history, stop
    return step, history, None


def why_stopped(stop: Stop | None) -> str:
    """The first sentences of a message. With no `stop`, a local search has come to its end."""
    if stop is None:
        return _STOPPED["locallyOptimal"]
    if stop.says_all:
        return stop.reason
    return " ".join(filter(None, [_STOPPED.get(stop.status), stop.reason]))


def none_exists(run: Run, has_side_constraints: bool, may_trust: bool) -> str:
    """The message for `infeasible`. A method that `may_trust` honours ``proof="backend"``."""
    predicate = "meets the side constraints" if has_side_constraints else "exists"
    claim = f"No {_kind_sought(run)} {predicate}"
    if may_trust and run.options.proof == "backend":
        return f"{claim}, by the bounds of {run.backend_title}."
    return f"{claim}."


def _kind_sought(run: Run) -> str:
    return "pure equilibrium" if run.options.pure else "equilibrium"


class _OnFiniteGame(Procedure):
    run: Task

    def __init__(self, method: Method, task: Task) -> None:
        self._method = method
        self.name = method.name
        self.run = task
        self.own_options = method.own_options

    def steps(self) -> Iterator[Step]:
        yield from self._method.steps(self.run)

    def verdict(self, step: Step, stop: Stop | None) -> Verdict:
        task = self.run
        selects = self._method.selects
        if stop and stop.status == "infeasible":
            # Every finite game has an equilibrium, so only a pure one can fail to exist at all.
            has_side_constraints = not task.options.pure or bool(task.selection.names)
            claim = none_exists(task, has_side_constraints, may_trust=selects)
            return Verdict(replace(step, point=None), stop.status, f"{claim} {stop.reason}".strip())

        point = step.point
        if point and stop and step.salvage:
            point = step.salvage(point, stop.status)
        if point and not point.certificate:
            point = replace(point, certificate=self._last_certificate(point, stop))
        status, message = self._status_and_message(point, stop)
        if selects and point:
            message += f" Objective: {point.objective:.9g}."
        if selects and step.bound is not None and status != "optimal":
            message += f" Bound: {step.bound:.9g}."
        is_equilibrium = point is not None and point.is_equilibrium
        is_claim = is_equilibrium and (status == "optimal" or selects)
        return Verdict(replace(step, point=point), status, message, is_claim)

    def _last_certificate(self, point: Point, stop: Stop | None) -> Certificate:
        """The certificate, or a quicker rejection if the game is large and time is up.

        The full certificate settles every tie exactly, which takes seconds for a million players.
        A regret that is far beyond rounding needs none of that.
        """
        task = self.run
        is_hurried = stop is not None and stop.status in ("maxTimeLimit", "userInterrupt")
        if is_hurried and len(task.store.data) >= _MANY_PAYOFFS:
            responses = Responses(task.store, point.mixes)
            if not could_pass(task.store, responses.regrets, task.options.tolerance):
                return Certificate(responses.payoffs, responses.regrets, is_equilibrium=False)
        return certificate_of(task.game, point.mixes, task.options.tolerance)

    def _status_and_message(self, point: Point | None, stop: Stop | None) -> tuple[Status, str]:
        task = self.run
        status: Status = stop.status if stop else "locallyOptimal"
        why = why_stopped(stop)
        if point is None or point.certificate is None:
            return status, f"{why} No point was found."
        regret = regret_note(task.game, point.regret, task.options.tolerance)
        if not point.is_equilibrium and point.exact:
            rounding = f"Rounding keeps an equilibrium outside the tolerance ({regret})."
            return (status, f"{why} {rounding}".lstrip()) if stop else ("error", rounding)
        if not point.is_equilibrium:
            return status, f"{why} This is not an equilibrium ({regret})."
        if self._method.selects and stop:
            return status, f"{why} This is an equilibrium ({regret}), not proven best."
        if self._method.selects and task.options.proof == "backend":
            return "optimal", (
                f"The best {_kind_sought(task)} ({regret}), with the bounds of "
                f"{task.backend_title} taken on trust."
            )
        if self._method.selects:
            among = " among the pure ones" if task.options.pure else ""
            return "optimal", f"Certified equilibrium ({regret}), proven best{among}."
        if not meets(task.game, task.selection, point.mixes, point.certificate.payoffs):
            return status, (
                f"{why} This is an equilibrium ({regret}), but its payoffs do not meet the side "
                "constraints on the values. Try hexa_milp."
            )
        return "optimal", f"Certified equilibrium ({regret})."

    def solution(self, step: Step, history: list[float], status: Status, message: str) -> Solution:
        if step.point and not self._method.climbs:
            # Only a local search reports Φ at every step. The others give the first and the last.
            history = [*history[:1], step.point.phi]
        return _solution_at(self.run, self.name, step, history, status, message)


def _solution_at(
    task: Task, method: str, step: Step, history: list[float], status: Status, message: str
) -> Solution:
    point = step.point
    game = task.game
    found: dict[str, Any] = {}
    if point is not None and point.certificate is not None:
        found = dict(
            strategies=split(game.sizes, point.mixes),
            payoffs=point.certificate.payoffs,
            regret=point.certificate.regret,
            is_equilibrium=point.certificate.is_equilibrium,
            phi=float(point.phi),
            objective=point.objective,
        )
    solution = Solution(
        subproblems=step.subproblems,
        history=tuple(map(float, history)),
        status=status,
        message=message,
        seconds=task.seconds,
        method=method,
        player_names=game.player_names,
        strategy_names=game.strategy_names,
        bound=step.bound if status != "infeasible" else None,
        **found,
    )
    return with_origin(solution, game, point.mixes, point.best, point.exact) if point else solution
