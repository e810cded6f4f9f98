"""Best-response dynamics.

    repeat
        each player in turn takes a better plan, if one is proposed
        if nobody moved, prove that nobody can, or else take the plan that the proof finds
    until that is proved, or too many rounds in a row were idle

A round's *improvement* is the sum of the movers' regrets, which is 0 at an equilibrium. A round is
*idle* if that is no new minimum, and the players then move in a new random order. The dynamics
cannot end at a mixed equilibrium, and may cycle. But where they end, they do so long before the
game among the plans could be solved.
"""

from collections.abc import Generator
from math import inf

import numpy as np

from ...exact.linear import Exact
from ..problem import Plan, worth
from ..standings import Grounds, Standing, for_certain
from .oracle import DeviationOracle


def best_response_rounds(
    oracle: DeviationOracle, start: list[Plan], rng: np.random.Generator, patience: int
) -> Generator[Standing, None, list[Plan]]:
    """Yield a standing for each round. Return the profile after `patience` idle rounds in a row.

    The driver stops at an equilibrium, and limits the number of rounds.
    """
    profile = list(start)
    order = list(range(len(profile)))
    least_improvement: Exact | float = inf
    idle_rounds = 0
    while idle_rounds < patience:
        improvement = yield from _play_round(oracle, profile, order)
        if not improvement:
            improvement = yield from _move_by_proof(oracle, profile)
        if improvement < least_improvement:
            least_improvement = improvement
            idle_rounds = 0
        else:
            idle_rounds += 1
            rng.shuffle(order)
    return profile


def _play_round(
    oracle: DeviationOracle, profile: list[Plan], order: list[int]
) -> Generator[Standing, None, Exact]:
    """Update the profile, and return the improvement. The first mover refutes the old profile."""
    total: Exact = 0
    for player in order:
        deviation = oracle.deviation(player, profile, hint=profile[player])
        if deviation is None:
            continue
        if not total:
            regrets: list[Exact] = [0] * len(profile)
            regrets[player] = deviation.regret
            yield Standing(for_certain(profile), regrets, Grounds.REFUTED, is_partial=True)
        total += deviation.regret
        profile[player] = deviation.plan
    return total


def _move_by_proof(
    oracle: DeviationOracle, profile: list[Plan]
) -> Generator[Standing, None, Exact]:
    """If the proof refutes the profile, update it, and return the mover's regret."""
    better = yield from oracle.examine(for_certain(profile))
    total: Exact = 0
    for player, plan in better.items():
        gains = oracle.programs[player].gains(profile)
        total += worth(gains, plan) - worth(gains, profile[player])
        profile[player] = plan
    return total
