"""A game whose players each solve a linear or mixed-integer program. All numbers are exact.

Player i picks a *plan* x_i in its `Region`, and earns

    c_i · x_i + Σ_j x_iᵀ Q_ij x_j + terms in the rivals' variables alone.

So against given rivals its payoff is linear, with the *gains* c_i + Σ_j Q_ij x_j as coefficients. A
mixed strategy is a *lottery* over plans, and only its expected values matter to the rivals' gains.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from ..exact.linear import CONSTANT, Exact, Linear, times

# A value for each of a player's variables.
Plan: TypeAlias = tuple[Exact, ...]
# Plans with their probabilities.
Lottery: TypeAlias = list[tuple[Fraction, Plan]]
# A player, and the place of a variable among that player's.
Variable: TypeAlias = tuple[int, int]
# A coefficient for each product of up to two variables.
Monomials: TypeAlias = dict[tuple[Variable, ...], Exact]


class Restriction(NamedTuple):
    """``slack >= 0``, or ``slack == 0``."""

    slack: Linear
    is_equation: bool = False


@dataclass(eq=False)
class Region:
    """The variables and constraints of a program.

    Attributes
    ----------
    title
        What messages call it.
    names, boxes
        Each variable's name, and its least and greatest value. None is no limit.
    integers
        The places of the variables that must be whole numbers.
    auxiliary
        How many of the variables, which are the last ones, only serve to state products.
    """

    title: str
    names: list[str] = field(default_factory=list)
    boxes: list[list[Any]] = field(default_factory=list)
    integers: list[int] = field(default_factory=list)
    rows: list[Restriction] = field(default_factory=list)
    auxiliary: int = 0

    @property
    def declared_count(self) -> int:
        """How many variables the user declared. They come before the auxiliary ones."""
        return len(self.names) - self.auxiliary

    def add_variable(self, name: str, box: Sequence[Any], is_integer: bool) -> int:
        """Add a variable after all others, and return its place."""
        if is_integer:
            self.integers.append(len(self.names))
        self.names.append(name)
        self.boxes.append(list(box))
        return len(self.names) - 1

    def inequalities(self) -> list[Linear]:
        """All rows, as what must be at least 0."""
        negated = [times(-1, row.slack) for row in self.rows if row.is_equation]
        return [row.slack for row in self.rows] + negated


@dataclass(frozen=True, eq=False)
class PlayerProgram:
    """One player's problem. It maximizes a `payoff` that is linear in its own variables."""

    player: int
    label: Any
    region: Region
    payoff: Monomials

    @cached_property
    def gains_alone(self) -> list[Exact]:
        """What each of the player's variables earns, whatever the rivals do."""
        places = range(len(self.region.names))
        return [self.payoff.get(((self.player, place),), 0) for place in places]

    @cached_property
    def interactions(self) -> dict[int, list[tuple[int, int, Exact]]]:
        """For each rival: the player's variable, the rival's, and what their product earns."""
        by_rival: dict[int, list[tuple[int, int, Exact]]] = {}
        for product, weight in self.payoff.items():
            if len(product) != 2:
                continue
            # The player's own variable may be either factor.
            for (owner, mine), (rival, theirs) in (product, product[::-1]):
                if owner == self.player:
                    by_rival.setdefault(rival, []).append((mine, theirs, weight))
        return by_rival

    @cached_property
    def rivals_part(self) -> Monomials:
        """The terms of the payoff that the player cannot change."""
        return {
            product: weight
            for product, weight in self.payoff.items()
            if not product or self.player not in (product[0][0], product[-1][0])
        }

    def gains_against(self, rival: int, plan: Plan, gains: list[Exact]) -> list[Exact]:
        """Add to `gains` what each variable earns against the rival's plan, and return them."""
        for mine, theirs, weight in self.interactions[rival]:
            if plan[theirs]:
                gains[mine] += weight * plan[theirs]
        return gains

    def gains(self, profile: Sequence[Plan]) -> list[Exact]:
        """What each of the player's variables earns against these plans, or expected values."""
        gains = list(self.gains_alone)
        for rival in self.interactions:
            self.gains_against(rival, profile[rival], gains)
        return gains


@dataclass(frozen=True, eq=False)
class Aim:
    """Which pure equilibrium is wanted. Its `side_variables` are variables of one further player.

    Attributes
    ----------
    rows
        The side constraints: each one's slack, and whether that must be 0.
    objective, sense
        What is maximized; and -1 if the user minimizes its negative, or else 1.
    titles
        The side constraints' names.
    """

    side_variables: Region
    rows: Sequence[tuple[Monomials, bool]] = ()
    objective: Monomials = field(default_factory=dict)
    sense: int = 1
    titles: Sequence[str] = ()


def worth(gains: Sequence[Exact], plan: Plan) -> Exact:
    """gains · plan. Zeros are passed over, since a product of Fractions is slow."""
    return sum(gain * amount for gain, amount in zip(gains, plan, strict=True) if amount and gain)


def value_at(row: Linear, plan: Sequence[Exact]) -> Exact:
    """The value of a linear expression at a plan."""
    terms = (
        entry * plan[place] for place, entry in row.items() if place != CONSTANT and plan[place]
    )
    return row.get(CONSTANT, 0) + sum(terms)


def expected_values(lottery: Lottery) -> Plan:
    """The mean of each variable."""
    if len(lottery) == 1:
        return lottery[0][1]
    shares, plans = zip(*lottery, strict=True)
    return tuple(worth(shares, amounts) for amounts in zip(*plans, strict=True))
