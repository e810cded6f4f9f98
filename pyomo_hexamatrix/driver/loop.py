"""Run any method: limits, Ctrl-C, logging, history and the final certificate.

A method is a generator of steps, and every one of them is run by the same loop, `take_steps`:

    for each step of the method:
        hand it to the caller, and then log it
        if it is the last, end
        if the limit on iterations or on time has been reached, raise Stop

`drive` takes all the steps, and has a `Procedure` judge the last one. The listing takes them one by
one, as its caller asks.

The clock is also read within a step: `watched` lets any loop that calls `tick` raise Stop, a little
after the time limit.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Generic, TypeAlias

from ..game.errors import warn
from ..runtime.clock import watched
from ..solution.result import Solution, Status
from .options import DECLARED, SPECIAL_OPTIONS
from .progress import Progress
from .run import P, Run, Step, Stop

# Checks an equilibrium against the user's model, and says what it breaks.
Auditor: TypeAlias = Callable[[P], str | None]

_STOPPED = {
    "feasible": "The proof ran out of effort.",
    "maxIterations": "Stopped at the iteration limit.",
    "maxTimeLimit": "Stopped at the time limit.",
    "userInterrupt": "Interrupted.",
    "locallyOptimal": "Critical point found.",
}


@dataclass(frozen=True)
class Verdict(Generic[P]):
    """The last step, with its point judged.

    If it `is_claim`, it calls the point an equilibrium of the user's model, so it is audited first.
    """

    step: Step[P]
    status: Status
    message: str
    is_claim: bool = False


class Procedure(ABC, Generic[P]):
    """One method at work on one problem, whose points have the class P.

    Its solver is ``hexa_<name>``. `own_options` are those of `SPECIAL_OPTIONS` that it uses. Giving
    any other draws a warning.
    """

    name: str
    run: Run
    own_options: tuple[str, ...] = ()

    @abstractmethod
    def steps(self) -> Iterator[Step[P]]:
        """The method itself. It may raise Stop."""

    @abstractmethod
    def verdict(self, step: Step[P], stop: Stop | None) -> Verdict[P]:
        """What can be said after this step. `stop` is why no other followed, unless it was last."""

    @abstractmethod
    def described(self, solution: Solution, step: Step[P]) -> Solution:
        """The solution, which has only the status and the counts, with the step's point added."""


def drive(procedure: Procedure[P], audit: Auditor[P] | None = None) -> tuple[Solution, P | None]:
    """Run a procedure to its end. Return the solution, and its point for loading into a model."""
    run = procedure.run
    for name in SPECIAL_OPTIONS:
        is_given = getattr(run.options, name) != DECLARED[name].default
        if is_given and name not in procedure.own_options:
            advice = " Use hexa_leader." if name == "leader" else ""
            warn(f"The option {name} has no effect on {procedure.name}.{advice}")
    route = f"(backend {run.backend.name}: {run.backend.route})" if run.names_a_backend else ""
    with Progress(f"hexa_{procedure.name}", run.options, route) as progress:
        step, history, stop = _last_step(procedure, progress)
        verdict = procedure.verdict(step, stop)
        step = verdict.step
        if audit and verdict.is_claim and step.point and (fault := audit(step.point)):
            step = replace(step, point=None, bound=None)
            message = f"The answer that was found {fault}, so it is withheld and nothing is loaded."
            verdict = Verdict(step, "error", message)
        progress.finish(step, run.seconds, verdict.message)
    solution = solution_after(run, procedure.name, verdict, history)
    return procedure.described(solution, step), step.point


def solution_after(run: Run, method: str, verdict: Verdict[P], history: list[float]) -> Solution:
    """What every solve reports, whatever its point."""
    step = verdict.step
    return Solution(
        subproblems=step.subproblems,
        history=tuple(map(float, history)),
        status=verdict.status,
        message=verdict.message,
        seconds=run.seconds,
        method=method,
        objective=step.point.objective if step.point else None,
        bound=step.bound,
    )


@contextmanager
def ctrl_c_as_stop() -> Iterator[None]:
    """Let Ctrl-C end the block as a limit would."""
    try:
        yield
    except KeyboardInterrupt:
        raise Stop("userInterrupt") from None


def take_steps(
    steps: Callable[[], Iterator[Step[P]]], run: Run, progress: Progress
) -> Iterator[Step[P]]:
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


def _last_step(
    procedure: Procedure[P], progress: Progress
) -> tuple[Step[P], list[float], Stop | None]:
    """The last step taken, the history of Φ, and what stopped the steps, if anything did."""
    step: Step[P] = Step(None, 0, 0)
    history = []
    try:
        with ctrl_c_as_stop():
            for step in take_steps(procedure.steps, procedure.run, progress):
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
    claim = f"No {sought(run)} {predicate}"
    if may_trust and run.options.proof == "backend":
        return f"{claim}, by the bounds of {run.backend_title}."
    return f"{claim}."


def sought(run: Run) -> str:
    return "pure equilibrium" if run.options.pure else "equilibrium"
