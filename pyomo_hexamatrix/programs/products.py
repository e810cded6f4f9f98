"""Products of variables as linear expressions, with nothing lost.

For a binary b and any y between L and U, the product w = b y is the only w with

    L b <= w <= U b    and    y − U (1 − b) <= w <= y − L (1 − b).

These are McCormick's inequalities. An integer variable is written in binary digits first.

References
----------
G. P. McCormick, "Computability of global solutions to factorable nonconvex programs: Part I. Convex
underestimating problems", Mathematical Programming 10 (1976), 147–175.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from math import ceil, floor
from typing import Any, TypeAlias

from ..exact.linear import CONSTANT, Exact, Linear, combination, tightened
from ..game.errors import GameError
from .problem import Plan, Region, Restriction, value_at

# How an added variable follows from the values of those before it.
_Formula: TypeAlias = Callable[[Sequence[Exact]], Exact]


class NotLinearizableError(GameError):
    """A product of two continuous variables, or of an unbounded one."""


class Products:
    """Adds to a region the variables and rows that stand for products of its variables."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self._integers = set(region.integers)
        self._known: dict[tuple[int, int], Linear] = {}
        self._digits: dict[int, list[Linear]] = {}
        self._formulas: list[_Formula] = []

    def of(self, one: int, other: int) -> Linear:
        """A linear expression that equals the product, wherever the region's rows hold."""
        key = min(one, other), max(one, other)
        if key not in self._known:
            self._known[key] = self._linearized(one, other)
        return self._known[key]

    def completed(self, plan: Plan) -> Plan:
        """The values of the region's first variables, followed by those of the added ones."""
        values = list(plan)
        for formula in self._formulas:
            values.append(formula(values))
        return tuple(values)

    @cached_property
    def _boxes(self) -> list[list[Any]]:
        """The variables' limits, with those that only the rows imply."""
        return tightened(self._region.inequalities(), self._region.boxes)

    def _linearized(self, one: int, other: int) -> Linear:
        names = self._region.names
        product = f"The product of {names[one]} and {names[other]}"
        for place in (one, other):
            if None in self._boxes[place]:
                raise NotLinearizableError(f"{product} needs bounds on {names[place]}.")
        integers = [place for place in (one, other) if place in self._integers]
        if not integers:
            raise NotLinearizableError(f"{product} fits no MILP, since both are continuous.")
        # The integer with the narrower range takes fewer digits.
        integer = min(integers, key=lambda place: self._boxes[place][1] - self._boxes[place][0])
        factor = other if integer == one else one
        least, most = self._whole_range(integer)
        if one == other and most - least <= 1:  # Then (x − least)(x − most) = 0.
            return {one: Fraction(least + most), CONSTANT: Fraction(-least * most)}
        # integer × factor = least × factor + Σ 2^power × digit × factor.
        parts = [
            (2**power, self._times_binary(digit, factor))
            for power, digit in enumerate(self._digits_of(integer))
        ]
        return combination((least, {factor: Fraction(1)}), *parts)

    def _whole_range(self, integer: int) -> tuple[int, int]:
        low, high = self._boxes[integer]
        return ceil(low), floor(high)

    def _digits_of(self, integer: int) -> list[Linear]:
        """Binaries, lowest first, that spell how far the integer is above its least value."""
        least, most = self._whole_range(integer)
        excess = {integer: Fraction(1), CONSTANT: Fraction(-least)}
        if most - least <= 1:
            return [excess]
        if integer not in self._digits:
            digit_count = (most - least).bit_length()
            digits = [self._new_digit(excess, power) for power in range(digit_count)]
            terms = [(2**power, digit) for power, digit in enumerate(digits)]
            self._region.rows.append(
                Restriction(combination((-1, excess), *terms), is_equation=True)
            )
            self._digits[integer] = digits
        return self._digits[integer]

    def _new_digit(self, number: Linear, power: int) -> Linear:
        place = self._add_auxiliary(
            "a binary digit",
            (Fraction(0), Fraction(1)),
            is_integer=True,
            formula=lambda values: (int(value_at(number, values)) >> power) & 1,
        )
        return {place: Fraction(1)}

    def _times_binary(self, binary: Linear, factor: int) -> Linear:
        """A new variable w for b y, with the four inequalities at the head of this module."""
        low, high = self._boxes[factor]
        place = self._add_auxiliary(
            "a product",
            (min(low, Fraction(0)), max(high, Fraction(0))),
            is_integer=factor in self._integers,
            formula=lambda values: value_at(binary, values) * values[factor],
        )
        product = {place: Fraction(1)}
        rest = {factor: Fraction(1), place: Fraction(-1)}  # y − w
        is_off = combination((1, {CONSTANT: Fraction(1)}), (-1, binary))  # 1 − b
        slacks = [
            combination((1, product), (-low, binary)),
            combination((-1, product), (high, binary)),
            combination((1, rest), (-low, is_off)),
            combination((-1, rest), (high, is_off)),
        ]
        # Where a limit is 0, one of these only repeats the box.
        self._region.rows += [Restriction(slack) for slack in slacks if slack.keys() != {place}]
        return product

    def _add_auxiliary(
        self, name: str, box: Sequence[Exact], is_integer: bool, formula: _Formula
    ) -> int:
        self._region.auxiliary += 1
        self._formulas.append(formula)
        return self._region.add_variable(name, box, is_integer)
