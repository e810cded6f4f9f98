"""Pivot from a point that is right to rounding, in so many digits that rounding breaks its ties.

Computed numbers break a tie by one part in 10¹⁶, which floats cannot follow. A search then ends
in the middle of the tie, while the equilibrium of the user's own numbers is at one end of it.

Let z₀ be that point, and G(z) = F(z) + δ (z − z₀). Each entry is *held* at a limit, where G[j] is
its unknown, or else z[j] is. The errors of z₀ are taken to 0 along a piecewise linear path:

    repeat
        find the direction in the unknowns that removes the errors
        follow it until they are gone, or a z[j] meets a limit, or a held entry's G[j] meets 0
        hold or release that entry

If the market is monotone, every principal minor of M + δI is positive. So each direction exists,
any diagonal pivot will do, and the path never turns back. δ is far too small to show in a float.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Context, Decimal, localcontext
from math import isfinite
from typing import Any, TypeAlias

import numpy as np

from ...exact.elimination import Elimination
from ...exact.integer_programs import Unproven
from ...exact.sparse_matrix import Rational, as_rational
from ...runtime.arrays import Array
from ...runtime.clock import tick
from .scaling import Iterate, ScaledMarket

_Vector: TypeAlias = dict[int, Decimal]

# In scaled units. δ is far below a product of two roundings, and what it leaves of a 0 is far below
# one rounding. A held entry's G starts a random margin from 0, so that no two meet 0 together.
_DELTA = Decimal("1e-60")
_LEFT_OF_ZERO = Decimal("1e-40")
_MARGIN = 1e-80
# Pivots of the size δ can cost twice its digits, and the margins must show in the rest.
_DIGITS = Context(prec=240)
# A market with no equilibrium has candidates too. Their errors are above this share.
_NEAR = 1e-6
# The factors are made anew after this many pivots. Set by hand.
_MOST_UPDATES = 30
# In multiplications: up to half a minute.
_MOST_WORK = 3 * 10**7
_ZERO = Decimal(0)
_ENDLESS = Decimal("inf")


def with_ties_broken(problem: ScaledMarket, iterates: Iterable[Iterate]) -> Iterator[Iterate]:
    """A search's iterates, with the path after its second candidate, or after its only one.

    A polish often gives two candidates. If both are rejected, later ones seldom fare better.
    """
    rejected = []
    for iterate in iterates:
        yield iterate
        if iterate.is_candidate and _is_near(problem, iterate.point):
            rejected.append(iterate.point)
            if len(rejected) == 2:
                yield from _along_path(problem, rejected[0])
    if len(rejected) == 1:
        yield from _along_path(problem, rejected[0])


def _is_near(problem: ScaledMarket, point: Array) -> bool:
    values, sizes = problem.precise_values_at(point)
    return bool((problem.errors(point, values) <= _NEAR * (sizes + 1)).all())


def _along_path(problem: ScaledMarket, point: Array) -> Iterator[Iterate]:
    """The start again for each pivot, and then the end as a candidate, unless the path fails."""
    with suppress(Unproven, ArithmeticError):
        # The digits are set around each step, since the caller runs between them.
        with localcontext(_DIGITS):
            path = _Path(problem, point)
        is_at_end = False
        while not is_at_end:  # The path raises Unproven once it has done the most work.
            with localcontext(_DIGITS):
                is_at_end = path.advance()
                reached = path.point() if is_at_end else point
            yield Iterate(reached, is_candidate=is_at_end)


class _Path:
    """The unknowns x solve ``B x + constants = remaining * errors``.

    Column j of B is that of M + δI, or −1 on the diagonal if j is held.
    """

    def __init__(self, problem: ScaledMarket, point: Array) -> None:
        self._problem = problem
        self._rows, offsets, self._limits = _in_decimals(problem)
        self._columns: list[_Vector] = [{} for _ in self._rows]
        for number, row in enumerate(self._rows):
            row[number] = row.get(number, _ZERO) + _DELTA
            for column, entry in row.items():
                self._columns[column][number] = entry
        # By held entry: 0 at the lower limit, and 1 at the upper one.
        at_limit = np.flatnonzero((point == problem.lower) | (point == problem.upper))
        self._sides = {j: int(point[j] != problem.lower[j]) for j in at_limit.tolist()}
        start = [
            self._limits[j][self._sides[j]] if j in self._sides else Decimal(number)
            for j, number in enumerate(point.tolist())
        ]
        margins = _MARGIN * np.random.default_rng(0).uniform(1, 2, problem.size)
        self._unknowns = list(start)
        self._errors = {}
        for j, row in enumerate(self._rows):
            tick()
            error = offsets[j] - _DELTA * start[j] + sum(row[k] * start[k] for k in row)
            if j in self._sides:
                sign = 1 - 2 * self._sides[j]
                self._unknowns[j] = sign * (max(sign * error, _ZERO) + Decimal(margins[j]))
                error -= self._unknowns[j]
            self._errors[j] = error
        self._remaining = Decimal(1)
        self._work = 0
        self._factor()

    def advance(self) -> bool:
        """Go to the next corner. Return whether that is the end."""
        length = self._remaining
        blocking = None
        for j, rate in self._direction.items():
            side = int(rate > 0)
            room = (self._box(j)[side] - self._unknowns[j]) / rate if rate else _ENDLESS
            if room < length:
                length = room
                blocking = j, side
        for j, rate in self._direction.items():
            self._unknowns[j] += length * rate
        self._remaining -= length
        self._count(len(self._unknowns))
        if blocking:
            self._pivot(*blocking)
        return blocking is None

    def point(self) -> Array:
        """In floats. An entry that is clear of a limit is not rounded onto it."""
        problem = self._problem
        point = np.array([0 if abs(x) < _LEFT_OF_ZERO else x for x in self._unknowns], float)
        point = np.clip(
            point, np.nextafter(problem.lower, np.inf), np.nextafter(problem.upper, -np.inf)
        )
        for j, unknown in enumerate(self._unknowns):
            for side, limits in enumerate((problem.lower, problem.upper)):
                is_near = (
                    j not in self._sides and abs(unknown - self._limits[j][side]) < _LEFT_OF_ZERO
                )
                if is_near or self._sides.get(j) == side:
                    point[j] = limits[j]
        return point

    def _box(self, j: int) -> tuple[Decimal, Decimal]:
        if j not in self._sides:
            return self._limits[j]
        return (-_ENDLESS, _ZERO) if self._sides[j] else (_ZERO, _ENDLESS)

    def _pivot(self, j: int, side: int) -> None:
        if j in self._sides:
            self._unknowns[j] = self._limits[j][self._sides.pop(j)]
            column = self._solve(self._columns[j])
        else:
            self._sides[j] = side
            self._unknowns[j] = _ZERO
            column = self._solve({j: Decimal(-1)})
        # This is minus the ratio of two principal minors.
        if column.get(j, _ZERO) >= 0:
            raise Unproven("The path turns back.")
        self._updates.append((j, column))
        self._exchange(self._direction, j, column)
        if len(self._updates) == _MOST_UPDATES:
            self._factor()

    def _factor(self) -> None:
        """B = LU. A held entry's column has nothing to eliminate, so its row goes first into U."""
        held = self._sides
        rows = {
            j: {k: row[k] for k in row.keys() - held.keys()} for j, row in enumerate(self._rows)
        }
        self._upper = [(j, rows.pop(j) | {j: Decimal(-1)}) for j in held]
        self._lower: list[tuple[int, _Vector]] = []
        self._updates: list[tuple[int, _Vector]] = []
        system = _RoundedElimination(rows)
        while system.rows:
            j, row = system.take_shortest()
            factors = {i: system.rows[i][j] / row[j] for i in system.rows_with[j]}
            self._count(len(factors) * len(row))
            self._lower.append((j, factors))
            self._upper.append((j, row))
            system.eliminate(j, row)
        self._direction = self._solve({j: -error for j, error in self._errors.items()})

    def _solve(self, right_side: _Vector) -> _Vector:
        rest = dict(right_side)
        for j, factors in self._lower:
            self._subtract(rest, rest.get(j, _ZERO), factors)
        solution: _Vector = {}
        for j, row in reversed(self._upper):
            known = row.keys() & solution.keys()
            self._count(len(known))
            if total := rest.get(j, _ZERO) - sum(row[k] * solution[k] for k in known):
                solution[j] = total / row[j]
        for j, column in self._updates:
            self._exchange(solution, j, column)
        return solution

    def _exchange(self, solution: _Vector, j: int, column: _Vector) -> None:
        """Update a solution for a new column j of B, which is given in terms of the old columns."""
        if j in solution:
            amount = solution[j] / column[j]
            self._subtract(solution, amount, column)
            solution[j] = amount

    def _subtract(self, vector: _Vector, amount: Decimal, other: _Vector) -> None:
        if amount:
            self._count(len(other))
            for k, entry in other.items():
                vector[k] = vector.get(k, _ZERO) - amount * entry

    def _count(self, operations: int) -> None:
        tick()
        self._work += 1 + operations
        if self._work > _MOST_WORK:
            raise Unproven("The path is too long.")


class _RoundedElimination(Elimination):
    def count_work(self, operations: int, typical: Rational) -> None:
        """Decimals do not grow, and the path counts the work on them."""


def _in_decimals(
    problem: ScaledMarket,
) -> tuple[list[_Vector], list[Decimal], list[tuple[Decimal, Decimal]]]:
    """The scaled rows, offsets and limits, from the market's exact numbers."""
    market = problem.market
    moving = problem.moving.tolist()
    numbers = {place: number for number, place in enumerate(moving)}
    units = list(map(Decimal, problem.units.tolist()))
    # What does not move is fixed, or else is the multiplier of a check, which is 0.
    resting = [*map(_limit, market.exact_lower), Decimal(1)]
    rows = []
    offsets = []
    for place, weight in zip(moving, map(Decimal, problem.weights.tolist()), strict=True):
        tick()
        row = {}
        offset = _ZERO
        for column, entry in market.conditions.exact_row(place).items():
            if column in numbers:
                row[numbers[column]] = weight * _decimal(entry) * units[numbers[column]]
            else:
                offset += weight * _decimal(entry) * resting[column]
        rows.append(row)
        offsets.append(offset)
    limits = [
        (resting[place] / unit, _limit(market.exact_upper[place]) / unit)
        for place, unit in zip(moving, units, strict=True)
    ]
    return rows, offsets, limits


def _limit(limit: Any) -> Decimal:
    return _decimal(as_rational(limit)) if isfinite(limit) else Decimal(limit)


def _decimal(number: Rational) -> Decimal:
    return Decimal(int(number.p)) / int(number.q)
