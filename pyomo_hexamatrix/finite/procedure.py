"""Hand a method on a finite game to the driver, and put its last step into a verdict."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

from ..driver.loop import (
    Auditor,
    Procedure,
    Verdict,
    ctrl_c_as_stop,
    drive,
    none_exists,
    solution_after,
    sought,
    take_steps,
    why_stopped,
)
from ..driver.options import Options
from ..driver.progress import Progress
from ..driver.run import Step, Stop
from ..game.polymatrix import PolymatrixGame
from ..game.selection import Selection
from ..solution.certificate import Certificate
from ..solution.result import Solution, Status
from .commitment.incumbent import followers_interact, leader_of
from .responses import Responses
from .result import with_profile
from .task import Method, Point, Task
from .verdicts.certificate import certificate_of, could_pass, regret_note
from .verdicts.side import meets

# The full certificate of this many payoffs takes up to about a tenth of a second.
_MANY_PAYOFFS = 1_000_000


def run(
    method: Method,
    game: PolymatrixGame,
    selection: Selection,
    options: Options,
    started: float,
    kept: dict[Any, Any] | None = None,
    audit: Auditor[Point] | None = None,
) -> tuple[Solution, Point | None]:
    """Drive a method on a finite game. In `kept` it may keep its compiled subproblems."""
    limit = options.max_iterations
    if limit is None:
        limit = method.default_limit(game, options)
    task = Task(game, selection, options, limit, started, kept)
    task.backend.require(method.subproblem)
    return drive(_OnFiniteGame(method, task), audit)


def stream(
    steps: Callable[[Task], Iterator[Step[Point]]],
    game: PolymatrixGame,
    options: Options,
    limit: int,
) -> Iterator[tuple[Solution, Point]]:
    """Yield each step's point, a certified equilibrium. Raise Stop if the steps are cut short.

    The clock runs only while the caller waits for the next one, on whichever thread.
    """
    task = Task(game, Selection.nothing(game), options, limit, perf_counter())
    with ctrl_c_as_stop(), Progress("hx.equilibria", options) as progress:
        for step in take_steps(partial(steps, task), task, progress):
            if (point := step.point) is None:
                continue
            regret = regret_note(game, point.regret, options.tolerance)
            message = f"Certified equilibrium ({regret})."
            verdict = Verdict(step, "optimal", message)
            solution = with_profile(
                solution_after(task, "enumeration", verdict, [point.phi]), game, point
            )
            progress.erase()
            with task.clock_stopped():
                yield solution, point


class _OnFiniteGame(Procedure[Point]):
    run: Task

    def __init__(self, method: Method, task: Task) -> None:
        self._method = method
        self.name = method.name
        self.run = task
        self.own_options = method.own_options

    def steps(self) -> Iterator[Step[Point]]:
        yield from self._method.steps(self.run)

    def verdict(self, step: Step[Point], stop: Stop | None) -> Verdict[Point]:
        task = self.run
        seeks_best = self._method.seeks_best
        if stop and stop.status == "infeasible":
            # Every finite game has an equilibrium, so only a pure one can fail to exist at all.
            has_side_constraints = not task.options.pure or bool(task.selection.names)
            claim = none_exists(task, has_side_constraints, may_trust=seeks_best)
            return Verdict(
                replace(step, point=None, bound=None), stop.status, f"{claim} {stop.reason}".strip()
            )

        point = step.point
        if point and stop and step.salvage:
            point = step.salvage(point, stop.status)
        if point and not point.certificate:
            point = replace(point, certificate=self._last_certificate(point, stop))
        status, message = self._status_and_message(point, stop)
        if seeks_best and point:
            message += f" Objective: {point.objective:.9g}."
        if seeks_best and step.bound is not None and status != "optimal":
            message += f" Bound: {step.bound:.9g}."
        is_equilibrium = point is not None and point.is_equilibrium
        is_claim = is_equilibrium and (status == "optimal" or seeks_best)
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
        if self._method.commits:
            return status if stop else "optimal", self._commitment_message(regret, stop)
        if self._method.seeks_best and stop:
            return status, f"{why} This is an equilibrium ({regret}), not proven best."
        if self._method.seeks_best and task.options.proof == "backend":
            return "optimal", (
                f"The best {sought(task)} ({regret}), with the bounds of "
                f"{task.backend_title} taken on trust."
            )
        if self._method.seeks_best:
            among = " among the pure ones" if task.options.pure else ""
            return "optimal", f"Certified equilibrium ({regret}), proven best{among}."
        if not meets(task.game, task.selection, point.mixes, point.certificate.payoffs):
            return status, (
                f"{why} This is an equilibrium ({regret}), but its payoffs do not meet the side "
                "constraints on the values. Try hexa_milp."
            )
        return "optimal", f"Certified equilibrium ({regret})."

    def _commitment_message(self, regret: str, stop: Stop | None) -> str:
        task = self.run
        leader = leader_of(task.game, task.options.leader)
        name = task.game.player_names[leader]
        if stop:
            claim = f"{why_stopped(stop)} This commitment of {name} is not proven best."
        elif task.options.proof == "backend" and not followers_interact(task.store, leader):
            trust = f"with the bounds of {task.backend_title} taken on trust"
            claim = f"The best commitment of {name}, {trust}."
        else:
            claim = f"The commitment of {name} is proven best."
        return f"{claim} The followers are certified ({regret}), and ties go the leader's way."

    def described(self, solution: Solution, step: Step[Point]) -> Solution:
        if step.point and not self._method.climbs:
            # Only a local search reports Φ at every step. The others give the first and the last.
            solution = replace(solution, history=(*solution.history[:1], float(step.point.phi)))
        return with_profile(solution, self.run.game, step.point)
