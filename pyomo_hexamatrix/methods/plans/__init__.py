"""An equilibrium among players who each solve an optimization problem.

This is the sampled generation method of Carvalho, Lodi and Pedroso: solve the game among the plans
found so far, add each player's best response, and repeat until it is proved that nobody gains.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ...exact.integer_programs import Unproven
from ...game.errors import GameError
from ...game.programs import Plan, Program
from ...game.selection import Selection
from ...solution.result import Solution, with_plans
from ..base import Point, Run, Step, Stop, Task
from ..driver import follow, why_stopped, withheld
from ..nash import NASH
from ..options import Options
from ..progress import Progress
from .responses import Responder
from .sampled import Lottery, SampledGame, expected_payoff, mean, worth

_MOST_ROUNDS = 1000
_MOST_SEEDS = 5


@dataclass(frozen=True, eq=False)
class _Round:
    """Exact mixes over the plans so far, and the regrets that have been seen at them."""

    profile: list[list[Fraction]]
    regrets: list[Fraction]


def solve_players(
    programs: list[Program],
    options: Options,
    started: float,
    audit: Callable[[Solution], str | None],
) -> tuple[Solution, list[list[float]]]:
    """The solution, and the expected value of each player's variables."""
    if options.start is not None or options.tolerance is not None:
        name = "start" if options.start is not None else "tolerance"
        raise GameError(f"{name}= is for games of listed strategies, not for players with Blocks.")
    run = Run(
        options, _MOST_ROUNDS if options.max_iterations is None else options.max_iterations, started
    )
    run.backend.require("MILP" if any(program.integers for program in programs) else "LP")
    search = _Generation(run, programs)
    with Progress("hexa_nash", options) as progress:
        step, history, stop = follow(search.steps, run, progress)
        solution = Solution(
            subproblems=step.subproblems,
            history=tuple(history),
            status=stop.status if stop else "optimal",
            message=search.message(stop),
            seconds=run.seconds,
            method="nash",
            player_names=tuple(str(program.label) for program in programs),
        )
        reported, means = search.report(solution)
        if reported.is_equilibrium and (fault := audit(reported)):
            reported, means = replace(solution, status="error", message=withheld(fault)), []
        progress.finish(step, run.seconds, reported.message)
    return reported, means


class _Generation:
    def __init__(self, run: Run, programs: list[Program]) -> None:
        self._run, self._programs, self._game = run, programs, SampledGame(programs)
        self._best: _Round | None = None

    def steps(self) -> Iterator[Step]:
        run, game, profile = self._run, self._game, None
        responders = [Responder(run, program) for program in self._programs]
        try:
            for player, responder in enumerate(responders):
                plan = responder.proposed(gains := game.gains(player, None))
                if plan is None and (plan := responder.better(gains, None)) is None:
                    raise responder.feasible.empty()
                game.plans[player].append(plan)
            for number in range(run.limit + 1):
                profile = self._equilibrium(profile)
                responses = self._responses(responders, profile)
                regrets = [regret for _, regret in responses]
                if self._best is None or max(regrets) < max(self._best.regrets):
                    self._best = _Round(profile, regrets)
                point = Point(np.zeros(0), np.zeros(0), -float(sum(self._best.regrets)))
                yield Step(point, sum(each.solves for each in responders), number, not any(regrets))
                for plans, (plan, _) in zip(game.plans, responses, strict=True):
                    plans += [] if plan is None else [plan]
        except Unproven as reason:
            raise Stop("maxIterations", str(reason)) from None

    def _responses(
        self, responders: list[Responder], profile: list[list[Fraction]]
    ) -> list[tuple[Plan | None, Fraction]]:
        """Each player's better plan and its gain. Only if no backend has one is that proved."""
        found, asked = [], []
        for player, (responder, mix) in enumerate(zip(responders, profile, strict=True)):
            gains = self._game.gains(player, profile)
            earned = worth(gains, self._game.plans[player][mix.index(max(mix))])
            plan = responder.proposed(gains)
            regret = Fraction(0) if plan is None else worth(gains, plan) - earned
            found.append((plan, regret) if regret > 0 else (None, Fraction(0)))
            asked.append((gains, earned))
        for player, (gains, earned) in enumerate(asked):
            if any(regret for _, regret in found):
                break
            if (plan := responders[player].better(gains, earned)) is not None:
                found[player] = plan, worth(gains, plan) - earned
        return found

    def _equilibrium(self, before: list[list[Fraction]] | None) -> list[list[Fraction]]:
        """Of the sampled game, traced from the last one, which keeps the new plans few."""
        run, game = self._run, self._game.in_floats()
        start: Any = before and [
            np.pad(np.array(mix, float), (0, size - len(mix)))
            for mix, size in zip(before, game.sizes, strict=True)
        ]
        for turn in range(_MOST_SEEDS):
            options = Options(start=None if turn else start, seed=int(run.rng.integers(2**32)))
            for step in NASH.steps(
                Task(game, Selection.nothing(game), options, 10**9, run.started)
            ):
                run.look_at_clock()
                if step.is_last and step.point:
                    try:
                        return self._game.exactly(step.point.mixes)
                    except GameError:
                        break
        raise Stop("error", "Rounding keeps the game among the plans from being solved exactly.")

    def message(self, stop: Stop | None) -> str:
        if self._best is None:
            return f"{why_stopped(stop)} No point was found."
        text = "Certified equilibrium (regret 0)."
        if stop:
            least = float(max(self._best.regrets))
            text = f"{why_stopped(stop)} This is not an equilibrium (regret at least {least:.3g})."
        pairs = zip(self._programs, self._played(self._best), strict=True)
        mixers = [program.title for program, played in pairs if len(played) > 1]
        if mixers:
            who = ", ".join(mixers[:4]) + (
                f" and {len(mixers) - 4} more" if len(mixers) > 4 else ""
            )
            text += (
                f" {who} {'mixes' if len(mixers) == 1 else 'mix'} among plans, "
                "so integer variables "
                "hold expected values: see the solution's plans."
            )
        return text

    def _played(self, found: _Round) -> list[Lottery]:
        return [self._game.played(player, mix) for player, mix in enumerate(found.profile)]

    def report(self, solution: Solution) -> tuple[Solution, list[list[float]]]:
        if self._best is None:
            return solution, []
        regrets, lotteries = self._best.regrets, self._played(self._best)
        plans, means = [], []
        for program, lottery in zip(self._programs, lotteries, strict=True):
            plans.append(
                [
                    (share, dict(zip(program.names, map(float, plan), strict=True)))
                    for share, plan in lottery
                ]
            )
            means.append([float(mean(lottery, place)) for place in range(len(program.names))])
        payoffs = [expected_payoff(program, lotteries) for program in self._programs]
        solution = replace(
            solution,
            strategies=tuple(np.array([share for share, _ in own], float) for own in plans),
            strategy_names=tuple(tuple(f"plan {k}" for k in range(len(own))) for own in plans),
            payoffs=np.array(payoffs, float),
            regret=float(max(regrets)),
            is_equilibrium=solution.status == "optimal",
            phi=0.0 - float(sum(regrets)),
        )
        return with_plans(solution, [program.label for program in self._programs], plans), means
