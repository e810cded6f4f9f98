"""A game whose players each solve an optimization problem."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

# A value for each of a player's variables.
Plan: TypeAlias = tuple[Fraction, ...]
# A player, and the place of a variable among that player's.
Variable: TypeAlias = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Program:
    """One player's problem, in exact numbers. A limit of None is no limit.

    Attributes
    ----------
    rows
        Each is ``(lower, {place: coefficient}, upper)``.
    payoff
        What the player maximizes: a coefficient for each product of up to two variables.
    """

    label: Any
    title: str
    names: list[str]
    boxes: list[list[Any]]
    integers: list[int]
    rows: list[tuple[Any, dict[int, Fraction], Any]]
    payoff: dict[tuple[Variable, ...], Fraction]
