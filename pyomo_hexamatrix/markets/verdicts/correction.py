"""Move a point of a market, as little as may be, until chosen conditions hold exactly.

A variable at one of its limits is *held* at that limit's exact value. The others are unknowns, and
those of them that are chosen give an equation F[j] = 0. Where rounding hid a near tie, the solution
breaks a limit or a sign. The variable at fault is then held or released, as in a pivot.

The equations may also contradict each other by a rounding, as when two prices are held at one cap
and a computed factor sets them a hair apart. A held variable whose own condition is tight is *idle*
there. Each idle variable is released once, which gives the equations more unknowns.
"""

from collections.abc import Iterable
from fractions import Fraction
from itertools import chain
from math import isfinite

import numpy as np

from ...exact.elimination import SparseRow, solve_sparse
from ...exact.integer_programs import Unproven
from ...exact.linear import CONSTANT
from ...exact.sparse_matrix import Rational, as_fraction, as_rational
from ...exact.systems import simplest_near
from ...runtime.arrays import Array, Mask
from ...runtime.clock import tick
from ...runtime.libraries import flint
from ..problem import Market

# Only near ties call for a pivot, so a point that needs more rounds was no equilibrium.
_MOST_ROUNDS = 12
# A step this many times the point's largest entry has divided by noise. To go on would take long.
_WILD = 1e6
# The two sides on which a variable may have a limit.
_LOWER, _UPPER = -1, 1


def exact_equilibrium(market: Market, point: Array) -> list[Fraction]:
    """The equilibrium that these floats stand for. Raises Unproven if none is found."""
    corrector = Corrector(market, point, np.zeros(market.size, bool), prefers_simple=True)
    corrector.meet(range(market.size))
    return [as_fraction(corrector.value(column)) for column in range(market.size)]


class Corrector:
    """Holds a point exactly. Only the entries that some chosen condition needs become fractions.

    Parameters
    ----------
    is_tight
        Which conditions are 0 but for rounding.
    prefers_simple
        Let unknowns that the equations leave open become simple fractions. That can move them by
        more than rounding.

    Attributes
    ----------
    point
        The present point, rounded.
    """

    def __init__(
        self, market: Market, point: Array, is_tight: Mask, prefers_simple: bool = False
    ) -> None:
        self.point = point.copy()
        self._market = market
        self._prefers_simple = prefers_simple
        is_held = (point == market.lower) | (point == market.upper)
        self._is_held = is_held.tolist()
        self._idle = set(np.flatnonzero(is_held & is_tight).tolist())
        # The column beyond z is that of q.
        self._values: SparseRow = {market.size: flint.fmpq(1)}
        self._rows: dict[int, SparseRow] = {}

    def meet(self, conditions: Iterable[int]) -> None:
        """Make these conditions hold exactly, and all that were given before.

        A condition that uses a total is exact only if the total is, so that is made exact too.
        """
        self._add_rows(conditions)
        totals = set(self._market.structure.totals) - self._rows.keys()
        self._add_rows(sorted(totals.intersection(chain.from_iterable(self._rows.values()))))
        for _ in range(_MOST_ROUNDS):
            moved = self._solve_equations()
            if self._hold_at_broken_limits(moved):
                continue
            if not self._mend_broken_conditions():
                return
        raise Unproven("A near tie keeps the conditions from being met exactly.")

    def _add_rows(self, conditions: Iterable[int]) -> None:
        for condition in conditions:
            tick()
            self._rows[condition] = self._market.conditions.exact_row(condition)

    def value(self, column: int) -> Rational:
        if column not in self._values:
            self._values[column] = self._first_value(column)
        return self._values[column]

    def _first_value(self, column: int) -> Rational:
        number = float(self.point[column])
        if self._is_held[column]:
            return self._limit(column, _LOWER if number == self._market.lower[column] else _UPPER)
        itself = flint.fmpq(*number.as_integer_ratio())
        wanted = as_rational(simplest_near(number)) if self._prefers_simple else itself
        side = self._broken_side(column, wanted)
        return self._limit(column, side) if side else wanted

    def _limit(self, column: int, side: int) -> Rational | None:
        """None if the variable has no limit on this side."""
        limit = (self._market.exact_upper if side > 0 else self._market.exact_lower)[column]
        return as_rational(limit) if isfinite(limit) else None

    def _broken_side(self, column: int, number: Rational) -> int:
        """The side whose limit this number breaks, or 0."""
        for side in (_LOWER, _UPPER):
            limit = self._limit(column, side)
            if limit is not None and side * (number - limit) > 0:
                return side
        return 0

    def _condition(self, condition: int) -> Rational:
        tick()
        return sum(entry * self.value(column) for column, entry in self._rows[condition].items())

    def _move(self, column: int, number: Rational) -> None:
        self._values[column] = number
        try:
            self.point[column] = float(number)
        except OverflowError:
            raise Unproven("The exact point is too large for floats.") from None

    def _solve_equations(self) -> list[int]:
        """Return the unknowns that moved."""
        is_held = [*self._is_held, True]
        equations = {}
        for condition, row in self._rows.items():
            if not is_held[condition]:
                equation = {column: entry for column, entry in row.items() if not is_held[column]}
                if residual := self._condition(condition):
                    equation[CONSTANT] = residual
                equations[condition] = equation
        steps = solve_sparse(equations, np.abs(self.point))
        longest = as_rational(_WILD) * as_rational(float(np.abs(self.point).max(initial=1.0)))
        if any(abs(step) > longest for step in steps.values()):
            raise Unproven("A near tie keeps the conditions from being met exactly.")
        for column, step in steps.items():
            self._move(column, self.value(column) + step)
        return list(steps)

    def _hold(self, column: int, side: int) -> bool:
        """Put the variable at its limit on this side. Return whether it has one."""
        limit = self._limit(column, side)
        if limit is not None:
            self._is_held[column] = True
            self._move(column, limit)
        return limit is not None

    def _hold_at_broken_limits(self, columns: list[int]) -> bool:
        """Return whether any of these had broken a limit."""
        sides = {column: self._broken_side(column, self.value(column)) for column in columns}
        for column, side in sides.items():
            if side:
                self._hold(column, side)
        return any(sides.values())

    def _mend_broken_conditions(self) -> bool:
        """Hold or release the variables of broken conditions. Return whether there were any."""
        broken = {}
        for condition in self._rows:
            if level := self._condition(condition):
                side = _LOWER if level > 0 else _UPPER
                if self.value(condition) != self._limit(condition, side):
                    broken[condition] = side
        has_contradiction = not all(self._is_held[condition] for condition in broken)
        if has_contradiction and self._release_idle():
            return True
        for condition, side in broken.items():
            if self._is_held[condition]:
                self._is_held[condition] = False
            elif not self._hold(condition, side):
                raise Unproven(
                    "Taken exactly, the conditions that are tight contradict each other."
                )
        return bool(broken)

    def _release_idle(self) -> bool:
        """Return whether the chosen conditions had any."""
        idle = self._idle.intersection(chain.from_iterable(self._rows.values()))
        self._idle -= idle
        for column in idle:
            self._is_held[column] = False
        return bool(idle)
