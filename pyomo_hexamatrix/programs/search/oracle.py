"""Find a profitable deviation from a profile, or prove that there is none.

A payoff is linear in each player's variables, so only the rivals' expected values matter. With g
for a player's gains against those, and x for its own expected values,

    regret = max of g · (plan − x) over its feasible plans.

A *proposed* plan is quick to get, and is checked exactly. So a positive regret from one refutes the
profile. That no proposal gains anything proves nothing, and `prove` then settles the question.
"""

from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ...driver.run import Run, Stop
from ...exact.integer_programs import Unproven
from ...exact.linear import Exact
from ..feasible_sets import EmptySetError, FeasibleSet
from ..problem import Lottery, Plan, PlayerProgram, expected_values, worth
from ..standings import Grounds, Standing
from .optimizer import Optimizer

# A profitable deviation for each player who is known to have one.
BetterPlans: TypeAlias = dict[int, Plan]


class Deviation(NamedTuple):
    """A better plan, and how much more it earns."""

    plan: Plan
    regret: Exact


class DeviationOracle:
    """It has an optimizer for each player's program."""

    def __init__(
        self, run: Run, programs: Sequence[PlayerProgram], feasible_sets: Sequence[FeasibleSet]
    ) -> None:
        self.programs = programs
        self.optimizers = [Optimizer(run, feasible) for feasible in feasible_sets]
        self.trusts_backend = run.options.proof == "backend"

    @property
    def solves(self) -> int:
        return sum(optimizer.solves for optimizer in self.optimizers)

    def first_plan(self, player: int, start: Plan | None) -> Plan:
        """The start, if it is feasible; or else the best plan while all rivals' variables are 0."""
        optimizer = self.optimizers[player]
        title = optimizer.feasible.region.title
        gains = self.programs[player].gains_alone
        plan = None
        if start is not None:
            with suppress(Unproven, OverflowError):
                plan = optimizer.feasible.vertex_near(np.array(start, float))
        if plan is None:
            plan = optimizer.propose(gains).plan
        if plan is None:
            try:
                plan = optimizer.better_plan(gains, cutoff=None)
            except Unproven:
                reason = f"No plan of {title} was found, and none was ruled out."
                raise Stop("error", reason) from None
        if plan is None:
            raise EmptySetError(title)
        return plan

    def deviation(self, player: int, profile: Sequence[Plan], hint: Plan) -> Deviation | None:
        """The plan that is proposed against these plans or expected values, if it is better."""
        gains = self.programs[player].gains(profile)
        plan = self.optimizers[player].propose(gains, hint).plan
        if plan is None:
            return None
        regret = worth(gains, plan) - worth(gains, profile[player])
        return Deviation(plan, regret) if regret > 0 else None

    def try_to_refute(self, lotteries: list[Lottery]) -> tuple[Standing, BetterPlans]:
        """Ask for every player's proposal. The standing is refuted, or else unproved."""
        profile = list(map(expected_values, lotteries))
        regrets: list[Exact] = [0] * len(profile)
        better = {}
        for player, lottery in enumerate(lotteries):
            _, likeliest_plan = lottery[0]
            if deviation := self.deviation(player, profile, hint=likeliest_plan):
                regrets[player] = deviation.regret
                better[player] = deviation.plan
        if better:
            return Standing(lotteries, regrets, Grounds.REFUTED), better
        agrees = all(self._is_ruled_out(player, profile) for player in range(len(profile)))
        return Standing(lotteries, regrets, Grounds.UNPROVED, backend_agrees=agrees), {}

    def _is_ruled_out(self, player: int, profile: Sequence[Plan]) -> bool:
        """Whether the proposal's bound, if believed, leaves the player no better plan."""
        gains = self.programs[player].gains(profile)
        proposal = self.optimizers[player].propose(gains)
        earned = worth(gains, profile[player])
        return proposal.plan is not None and proposal.rules_out_more_than(earned)

    def prove(self, standing: Standing) -> tuple[Standing, BetterPlans]:
        """Prove or refute an unproved standing. Raises Unproven if that takes too much effort."""
        profile = list(map(expected_values, standing.lotteries))
        grounds = Grounds.EXACT
        for player, optimizer in enumerate(self.optimizers):
            gains = self.programs[player].gains(profile)
            earned = worth(gains, profile[player])
            is_ruled_out = self._is_ruled_out(player, profile)
            if is_ruled_out and optimizer.propose(gains).is_proved:
                continue
            if is_ruled_out and self.trusts_backend:
                grounds = Grounds.BACKEND
                continue
            plan = optimizer.better_plan(gains, cutoff=earned)
            if plan is not None:
                regrets = list(standing.regrets)
                regrets[player] = worth(gains, plan) - earned
                return Standing(standing.lotteries, regrets, Grounds.REFUTED), {player: plan}
        return replace(standing, grounds=grounds), {}

    def examine(self, lotteries: list[Lottery]) -> Generator[Standing, None, BetterPlans]:
        """Yield the standing before the proof, which a limit may cut short, and after it."""
        standing, better = self.try_to_refute(lotteries)
        yield standing
        if not better:
            standing, better = self.prove(standing)
            yield standing
        return better
