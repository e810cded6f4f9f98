"""Run any method: limits, Ctrl-C, logging, history and the final certificate."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from ..game.polymatrix import PolymatrixGame
from ..game.profiles import split
from ..game.selection import Selection
from ..runtime.clock import watched_by
from ..solution.certificate import certificate_of, regret_note
from ..solution.result import Solution, Status, with_origin
from ..solution.side import meets
from .base import Method, Point, Run, Step, Stop, Task
from .options import DECLARED, SPECIAL_OPTIONS, Options
from .progress import Progress

_STOPPED = {
    "maxIterations": "Stopped at the iteration limit.",
    "maxTimeLimit": "Stopped at the time limit.",
    "userInterrupt": "Interrupted.",
    "infeasible": "No equilibrium meets the side constraints.",
    "locallyOptimal": "Critical point found.",
}


def run(
    method: Method,
    game: PolymatrixGame,
    selection: Selection,
    options: Options,
    started: float,
    kept: dict[Any, Any] | None = None,
    audit: Callable[[Point], str | None] | None = None,
) -> tuple[Solution, Point | None]:
    """The solution, and the point behind it for loading into a model.

    `kept` is where the method may keep its compiled subproblems for the next solve. `audit` checks
    an equilibrium against the user's model, and says what it breaks.
    """
    for name in SPECIAL_OPTIONS:
        if name not in method.own_options and getattr(options, name) != DECLARED[name].default:
            warnings.warn(f"The option {name} has no effect on {method.name}.", stacklevel=3)
    limit = options.max_iterations
    if limit is None:
        limit = method.default_limit(game, options)
    task = Task(game, selection, options, limit, started)
    task.kept = kept
    task.backend.require(method.subproblem)
    with Progress(f"hexa_{method.name}", options) as progress:
        step, history, stop = follow(partial(method.steps, task), task, progress)
        if stop and step.point and step.salvage:
            step = replace(step, point=step.salvage(step.point, stop.status))
        if step.point and not step.point.certificate:
            certificate = certificate_of(game, step.point.mixes, options.tolerance)
            step = replace(step, point=replace(step.point, certificate=certificate))
        status, message = _verdict(method, task, step.point, stop)
        is_claimed = status == "optimal" or method.selects
        fault = None
        if audit and is_claimed and step.point and step.point.is_equilibrium:
            fault = audit(step.point)
        if fault is not None:
            status, message = "error", withheld(fault)
            step = replace(step, point=None, bound=None)
        elif method.selects and status != "infeasible":
            message += _standing(step.point, step.bound, status)
        progress.finish(step, task.seconds, message)
    if step.point and not method.climbs:
        history[1:] = [step.point.phi]
    return solution_at(task, method.name, step, history, status, message), step.point


def withheld(fault: str) -> str:
    return f"The answer that was found {fault}, so it is withheld and nothing is loaded."


def solution_at(
    task: Task, method: str, step: Step, history: list[float], status: Status, message: str
) -> Solution:
    point, game = step.point, task.game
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


def follow(
    steps: Callable[[], Iterator[Step]], task: Run, progress: Progress
) -> tuple[Step, list[float], Stop | None]:
    """Take steps until the last one, or until something stops them."""
    step, history = Step(None, 0, 0), []
    try:
        with watched_by(task.end_overtime):
            for step in steps():
                if step.point is not None and not step.is_repeat:
                    history.append(step.point.phi)
                progress.show(step, task.seconds)
                if step.is_last:
                    break
                if step.iterations >= task.limit:
                    raise Stop("maxIterations")
                task.look_at_clock()
    except Stop as stop:
        return step, history, stop
    except KeyboardInterrupt:
        return step, history, Stop("userInterrupt")
    return step, history, None


def why_stopped(stop: Stop | None) -> str:
    status = stop.status if stop else "locallyOptimal"
    return " ".join(filter(None, [_STOPPED.get(status), stop.reason if stop else ""]))


def _verdict(
    method: Method,
    task: Task,
    point: Point | None,
    stop: Stop | None,
) -> tuple[Status, str]:
    certificate = point.certificate if point else None
    status: Status = stop.status if stop else "locallyOptimal"
    why = why_stopped(stop)
    if point is None or certificate is None:
        return status, why if status == "infeasible" else f"{why} No point was found."
    regret = regret_note(task.game, certificate.regret, task.options.tolerance)
    if not certificate.is_equilibrium and point.exact:
        return "error" if stop is None else status, (
            f"{why if stop else ''} Rounding keeps an equilibrium outside the tolerance ({regret})."
        ).lstrip()
    if not certificate.is_equilibrium:
        return status, f"{why} This is not an equilibrium ({regret})."
    if method.selects and stop:
        return status, f"{why} This is an equilibrium ({regret}), not proven best."
    if method.selects:
        return "optimal", f"Certified equilibrium ({regret}), proven best."
    if not meets(task.game, task.selection, point.mixes, certificate.payoffs):
        return status, (
            f"{why} This is an equilibrium ({regret}), but its payoffs do not meet the side "
            "constraints on the values. Try hexa_milp."
        )
    return "optimal", f"Certified equilibrium ({regret})."


def _standing(point: Point | None, bound: float | None, status: Status) -> str:
    reached = f" Objective: {point.objective:.9g}." if point else ""
    return reached + (f" Bound: {bound:.9g}." if bound is not None and status != "optimal" else "")
