"""The result of a solve among players who each solve a program."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..game.errors import GameError
from ..game.names import Names
from ..solution.provenance import NamedPlans, Provenance
from ..solution.report import Reportable
from ..solution.result import Solution
from .problem import Plan, PlayerProgram
from .standings import Grounds, Standing, expected_payoffs


@dataclass(frozen=True, eq=False, kw_only=True)
class PlansProvenance(Provenance):
    """A player's strategy is the probabilities of its `lotteries`' plans.

    `fractions` are those probabilities end to end, if the equilibrium was proved.
    """

    labels: tuple[Any, ...]
    lotteries: NamedPlans
    fractions: list[Fraction] | None

    def names(self, solution: Reportable) -> Names:
        return Names(tuple(map(len, solution.strategies)), self.labels)

    def plans(self, solution: Reportable) -> NamedPlans:
        return self.lotteries

    def exact(self, solution: Reportable) -> Sequence[Fraction]:
        if self.fractions is None:
            raise GameError('The equilibrium rests on a backend\'s bounds. Use proof="exact".')
        return self.fractions


def with_plans(
    solution: Solution, programs: Sequence[PlayerProgram], standing: Standing
) -> Solution:
    """The solution, with the profile's plans, payoffs and verdict."""
    lotteries = standing.lotteries
    shares = [share for lottery in lotteries for share, _ in lottery]
    provenance = PlansProvenance(
        solved=np.array(shares, float),
        labels=tuple(program.label for program in programs),
        lotteries=tuple(
            [(float(share), _by_name(program, plan)) for share, plan in lottery]
            for program, lottery in zip(programs, lotteries, strict=True)
        ),
        fractions=shares if standing.grounds is Grounds.EXACT else None,
    )
    return replace(
        solution,
        strategies=tuple(np.array([share for share, _ in own], float) for own in lotteries),
        strategy_names=tuple(tuple(f"plan {k}" for k in range(len(own))) for own in lotteries),
        payoffs=np.array(expected_payoffs(programs, lotteries), float),
        regret=float(max(standing.regrets)),
        is_equilibrium=standing.is_equilibrium,
        phi=standing.phi,
        _origin=provenance,
    )


def _by_name(program: PlayerProgram, plan: Plan) -> dict[str, float]:
    """The values of the user's own variables, without the auxiliary ones."""
    names = program.region.names[: program.region.declared_count]
    return dict(zip(names, map(float, plan), strict=False))
