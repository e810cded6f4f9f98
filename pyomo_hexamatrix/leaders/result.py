"""The result of a solve with a leader. The leader is the first player."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..markets.nonlinear.problem import Evaluation
from ..markets.nonlinear.procedure import NonlinearProvenance
from ..markets.result import MarketPoint, with_values
from ..reading.components import sense_of
from ..reading.conditions import NOBODY
from ..runtime.arrays import Array
from ..solution.result import Solution
from .problem import LeaderProblem
from .reading import LeaderReading

# Who has the variables of Complementarity conditions, where there are no Blocks to follow.
_CONDITIONS = "followers"


class LeaderCurve(NamedTuple):
    """The leader's objective at each choice of its one variable that was tried, in order."""

    variable: str
    objective: str
    choices: Array
    values: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class LeaderProvenance(NonlinearProvenance):
    curve: LeaderCurve | None = None


def curve_of(
    problem: LeaderProblem, outcomes: list[Evaluation], objective: str
) -> LeaderCurve | None:
    """Of several outcomes of one choice, it has the leader's best."""
    if len(problem.leading) != 1 or not outcomes:
        return None
    [place] = problem.leading
    choices, costs = np.transpose(
        sorted((each.point[place], problem.cost_at(each)) for each in outcomes)
    )
    _, firsts = np.unique(choices, return_index=True)
    variable = problem.market.linear.structure.names[place]
    return LeaderCurve(variable, objective, choices[firsts], -problem.sense * costs[firsts])


def with_leader(
    solution: Solution, reading: LeaderReading, point: MarketPoint | None, curve: LeaderCurve | None
) -> Solution:
    """The solution, with the point if there is one."""
    market = reading.market
    if point is None or point.certificate is None or point.objective is None:
        return with_values(solution, market, None)
    structure = market.structure
    labels = structure.labels
    payoffs = point.certificate.payoffs
    owners = np.where(structure.owners == NOBODY, NOBODY, structure.owners + 1)
    if not labels:
        labels = [_CONDITIONS]
        payoffs = np.array([np.nan])
        owners[: structure.variables] = 1
    owners[reading.leaders_places()] = 0
    prices = {place: sign for place, sign in structure.prices.items() if owners[place] == NOBODY}
    labels = [reading.following.leader_label, *labels]
    market = replace(
        market, structure=replace(structure, labels=labels, owners=owners, prices=prices)
    )
    payoffs = np.append(sense_of(reading.following.leader) * point.objective + 0.0, payoffs)
    point = point._replace(certificate=replace(point.certificate, payoffs=payoffs))
    return with_values(solution, market, point, partial(LeaderProvenance, curve=curve))
