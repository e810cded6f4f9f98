"""Solve a model whose players are Blocks with linear or mixed-integer programs."""

from functools import partial
from typing import Any

from ..driver.loop import drive
from ..driver.options import Options
from ..finite.task import Point
from ..markets.kind import linear_players_suffixes
from ..reading import Players
from ..reading.answers import Answer
from ..reading.audit import Audit, Estimate
from .problem import Plan, expected_values
from .search import PlanSearch, PlansPoint
from .standings import expected_payoffs


def answer_players(model: Any, players: Players, options: Options, started: float) -> Answer:
    starts = players.present_plans() if options.warmstart else [None] * len(players.programs)
    search = PlanSearch(players.programs, players.aim, options, started, starts)
    solution, point = drive(search, partial(_audit, model, players))
    sense = players.aim.sense if players.aim else 1
    if not isinstance(point, PlansPoint):
        return Answer(solution, sense=sense)
    means = map(expected_values, point.standing.lotteries)
    values = _values(players, [*means, point.standing.extras])
    is_linear = not players.ownership.statement.integers and players.aim is None
    has_duals = solution.is_equilibrium and is_linear
    suffixes = linear_players_suffixes(players, values) if has_duals else {}
    return Answer(solution, values, sense, solution.objective, solution.bound, suffixes)


def _values(players: Players, plans: list[Plan]) -> list[tuple[Any, float]]:
    """Each variable with its value. A plan's last entries may be products that the model lacks."""
    return [
        (variable, float(value))
        for variables, plan in zip(players.variables, plans, strict=True)
        for variable, value in zip(variables, plan, strict=False)
    ]


def _audit(model: Any, players: Players, point: Point) -> str | None:
    """Each plan must be feasible. If nobody mixes, each objective must have the value reported."""
    assert isinstance(point, PlansPoint)
    lotteries = point.standing.lotteries
    most_plans = max(map(len, lotteries))
    # Each plan of each lottery is checked, in as few profiles as hold them all.
    for turn in range(most_plans):
        drawn = [lottery[turn % len(lottery)] for lottery in lotteries]
        plans = [plan for _, plan in drawn]
        values = _values(players, [*plans, point.standing.extras])
        check = Audit([Estimate(variable, value, 0.0) for variable, value in values])
        if fault := check.of_model(model):
            return fault
    if most_plans > 1:
        return None
    # Nobody mixes, so `check` is at the only profile.
    payoffs = map(float, expected_payoffs(players.programs, lotteries))
    for objective, payoff in zip(players.objectives, payoffs, strict=True):
        if fault := check.of_objective(objective, -payoff if objective.is_minimizing() else payoff):
            return fault
    selector = players.ownership.selector
    if selector is None or point.objective is None:
        return None
    return check.of_objective(selector, point.objective)
