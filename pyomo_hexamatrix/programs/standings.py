"""The verdict on a profile of players who each solve a program.

A *plan* is a pure strategy: a value for each of a player's variables. A *lottery* is a mixed
strategy: some plans, with their probabilities.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from math import prod

from ..exact.linear import Exact
from ..solution.report import first_few
from .problem import Lottery, Plan, PlayerProgram, expected_values, worth

_NAMES_SHOWN = 4
TRUST_THE_BACKEND = 'Pass proof="backend" to accept its bounds.'


class Grounds(Enum):
    """What a claim that nothing is better rests on."""

    REFUTED = "something better is known"
    UNPROVED = "the backend finds nothing better, but that is not yet accepted"
    BACKEND = "the backend's bounds, which the user accepts"
    EXACT = "a proof in the user's own numbers"


@dataclass(frozen=True, eq=False)
class Standing:
    """A profile, and what is known of it.

    Attributes
    ----------
    lotteries
        Each player's mixed strategy.
    regrets
        What each player is known to gain by deviating. The true regret may be higher.
    grounds
        What the claim that no player has a better plan rests on.
    is_partial
        Whether some players' best responses were not computed.
    backend_agrees
        Whether the backend's bounds leave no player a better plan, so that trust would settle it.
    side_variables, objective, best_on
        Where an equilibrium is chosen: the user's further variables, the objective's value, and
        the grounds for calling it best.
    """

    lotteries: list[Lottery]
    regrets: list[Exact]
    grounds: Grounds
    is_partial: bool = False
    backend_agrees: bool = False
    side_variables: Plan = ()
    objective: float | None = None
    best_on: Grounds | None = None

    @property
    def phi(self) -> float:
        """Minus the sum of the known regrets."""
        return 0.0 - float(sum(self.regrets))

    @property
    def is_equilibrium(self) -> bool:
        return self.grounds in (Grounds.BACKEND, Grounds.EXACT)


def in_words(standing: Standing, backend: str | None) -> str:
    """What can be said of the profile. `backend` is given if the user accepts its bounds."""
    if standing.grounds is Grounds.REFUTED:
        return f"This is not an equilibrium (regret at least {float(max(standing.regrets)):.3g})."
    if standing.grounds is Grounds.UNPROVED:
        doubt = "The backend finds no better plan for anyone, but that was not proved."
        would_trust_help = backend is None and standing.backend_agrees
        return f"{doubt} {TRUST_THE_BACKEND}" if would_trust_help else doubt
    is_best = standing.best_on in (Grounds.BACKEND, Grounds.EXACT)
    if backend is not None:
        claim = "The best pure equilibrium" if is_best else "An equilibrium"
        doubt = "" if is_best or standing.objective is None else " It may not be the best."
        return f"{claim} (regret 0), with the bounds of {backend} taken on trust.{doubt}"
    if is_best:
        return "Certified equilibrium (regret 0), proven best among the pure ones."
    if standing.best_on is Grounds.UNPROVED:
        return (
            "This is an equilibrium (regret 0), not proven best, though the backend finds no "
            f"better one. {TRUST_THE_BACKEND}"
        )
    if standing.objective is not None:
        return "This is an equilibrium (regret 0), not proven best."
    return "Certified equilibrium (regret 0)."


def mixing_note(programs: Sequence[PlayerProgram], standing: Standing) -> str:
    """A sentence that names the players who mix, or "" if nobody does."""
    pairs = zip(programs, standing.lotteries, strict=True)
    mixers = [program.region.title for program, lottery in pairs if len(lottery) > 1]
    if not mixers:
        return ""
    return (
        f"{some_of(mixers)} {'mixes' if len(mixers) == 1 else 'mix'} among plans, so integer "
        "variables hold expected values: see the solution's plans."
    )


def some_of(names: Sequence[str]) -> str:
    return first_few(names, _NAMES_SHOWN)


def expected_payoffs(
    programs: Sequence[PlayerProgram], lotteries: Sequence[Lottery]
) -> list[Exact]:
    """Each player's expected payoff.

    Players mix independently, so a product of two players' variables has the product of their
    means. A product of one rival's variables needs that rival's lottery.
    """
    means = list(map(expected_values, lotteries))
    payoffs = []
    for program in programs:
        payoff = worth(program.gains(means), means[program.player])
        for product, weight in program.rivals_part.items():
            owners = {owner for owner, _ in product}
            if len(owners) == 1:
                places = [place for _, place in product]
                payoff += weight * _mean_product(lotteries[owners.pop()], places)
            else:
                payoff += weight * prod(means[owner][place] for owner, place in product)
        payoffs.append(payoff)
    return payoffs


def _mean_product(lottery: Lottery, places: Sequence[int]) -> Exact:
    return sum(share * prod(plan[place] for place in places) for share, plan in lottery)


def for_certain(profile: Sequence[Plan]) -> list[Lottery]:
    """A pure profile as lotteries."""
    return [[(Fraction(1), plan)] for plan in profile]
