"""A player's feasible set in exact arithmetic: which plans are in it, and which can be best.

A *plan* has a value for each of the player's variables, which go by their *place* in it. A *box*
is a variable's ``[lower, upper]``. `gains` are the coefficients of a linear objective, to be
maximized. A solver in floats only proposes points and duals; what is returned here is exact.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from math import ceil, floor, gcd, inf
from typing import Any

import numpy as np

from ..exact.diagrams import Diagram, TooLargeError
from ..exact.elimination import SparseRow, solve_sparse
from ..exact.exact_duality import highest_by_duality
from ..exact.integer_programs import integer_optimum
from ..exact.linear import CONSTANT, Exact, Linear, dense, simplified, tightened, whole_row
from ..exact.simplex import Tableau
from ..exact.sparse_matrix import as_fraction, as_rational
from ..game.errors import GameError
from ..runtime.arrays import Array
from ..runtime.clock import tick
from .problem import Plan, Region, Restriction, value_at

# A solver's value or slack within this share of its terms is taken to be at its limit.
_AT_LIMIT = 1e-9


class EmptySetError(GameError):
    """No plan meets a player's constraints."""

    def __init__(self, title: str) -> None:
        super().__init__(f"The feasible set of {title} is empty: no plan meets its constraints.")


class FeasibleSet:
    """The plans of one region. Raises EmptySetError if it is plainly empty.

    Attributes
    ----------
    why_unbounded
        In words, a variable that has no limit, if there is one. Nothing else may then be used.
    boxes
        Finite limits for each variable.
    rows
        The region's rows. One that holds only integers is rounded as far as they allow.
    """

    def __init__(self, region: Region) -> None:
        self.region = region
        self.integers = frozenset(region.integers)
        self.rows = list(map(self._rounded, region.rows))
        self.boxes = tightened(region.inequalities(), region.boxes)
        self.why_unbounded: str | None = None
        for place, box in enumerate(self.boxes):
            for end, sign in enumerate((-1, 1)):
                if box[end] is None:
                    box[end] = self._extreme(place, sign)
                if box[end] is None:
                    self.why_unbounded = (
                        f"The feasible set of {region.title} is unbounded: nothing limits "
                        f"{region.names[place]} from {'above' if sign > 0 else 'below'}."
                    )
                    return
            if place in self.integers:
                box[:] = ceil(box[0]), floor(box[1])
            if box[0] > box[1]:
                raise EmptySetError(region.title)

    def add_row(self, row: Restriction) -> None:
        """Add a constraint. A `diagram` that was already built stays as it is."""
        self.rows.append(self._rounded(row))

    def _rounded(self, row: Restriction) -> Restriction:
        """Chvátal's rounding, which makes 2x + 2y <= 15 into x + y <= 7."""
        terms = {place: entry for place, entry in row.slack.items() if place != CONSTANT}
        if not terms or not self.integers.issuperset(terms):
            return row
        whole, scale = whole_row(list(terms.values()))
        divisor = gcd(*whole)
        constant = Fraction(row.slack.get(CONSTANT, 0) * scale, divisor)
        if row.is_equation and constant.denominator > 1:
            raise EmptySetError(self.region.title)
        slack: Any = {place: entry // divisor for place, entry in zip(terms, whole, strict=True)}
        return Restriction(slack | {CONSTANT: floor(constant)}, row.is_equation)

    def _extreme(self, place: int, sign: int) -> Fraction | None:
        """A variable's maximum (for a sign of 1) or minimum (for -1) in the LP, if it has one."""
        width = len(self.boxes)
        limits = []
        for variable, (low, high) in enumerate(self.boxes):
            if low is not None:
                limits.append({variable: Fraction(1), CONSTANT: -low})
            if high is not None:
                limits.append({variable: Fraction(-1), CONSTANT: high})
        rows = []
        for row in (*self.region.inequalities(), *limits, {place: Fraction(sign)}):
            tick()
            rows.append(whole_row(dense(row, width))[0])
        objective = width + len(rows) - 1
        tableau = Tableau(rows, [*range(width), objective], tick)
        if not tableau.start([]):
            raise EmptySetError(self.region.title)
        return tableau.value(place) if tableau.maximize(objective) else None

    @cached_property
    def diagram(self) -> Diagram | None:
        """A decision diagram of all plans, if every variable is an integer and it is small."""
        if len(self.integers) < len(self.boxes):
            return None
        try:
            return Diagram(self.boxes, self.rows)
        except TooLargeError:
            return None

    def allows(self, plan: Plan) -> bool:
        for place, (value, (low, high)) in enumerate(zip(plan, self.boxes, strict=True)):
            if not low <= value <= high or (place in self.integers and value % 1):
                return False
        slacks = ((value_at(slack, plan), is_equation) for slack, is_equation in self.rows)
        return all(slack == 0 if is_equation else slack >= 0 for slack, is_equation in slacks)

    def at_limits(self, point: Array) -> list[list[Any]]:
        """The boxes, with each integer fixed at the point's value, rounded.

        A continuous variable is fixed at a limit if the point is there, and is otherwise left free.
        """
        boxes = []
        for place, (number, (low, high)) in enumerate(zip(point.tolist(), self.boxes, strict=True)):
            if place in self.integers:
                ends = [min(max(round(number), low), high)]
            else:
                reach = _AT_LIMIT * min(float(high - low), 1 + abs(number))
                ends = [end for end in (low, high) if abs(number - float(end)) <= reach]
            boxes.append([ends[0], ends[0]] if ends else [low, high])
        return boxes

    def vertex_near(self, point: Array) -> Plan | None:
        """Round a solver's point to a plan, by solving its active constraints exactly.

        None if the result is infeasible.
        """
        boxes = self.at_limits(point)
        free = {place for place, (low, high) in enumerate(boxes) if low < high}
        plan = [
            Fraction(point[place]) if place in free else simplified(low)
            for place, (low, _) in enumerate(boxes)
        ]
        equations = self._active_rows(point, plan, free)
        for place, step in solve_sparse(equations, np.abs(point)).items():
            plan[place] = simplified(plan[place] + as_fraction(step))
        return tuple(plan) if self.allows(tuple(plan)) else None

    def _active_rows(
        self, point: Array, plan: Sequence[Exact], free: set[int]
    ) -> dict[int, SparseRow]:
        """The rows that are tight at the point, as equations in the steps from `plan`."""
        values = [*point.tolist(), 1.0]
        equations: dict[int, SparseRow] = {}
        for number, (slack, is_equation) in enumerate(self.rows):
            unknowns = free.intersection(slack)
            if not unknowns:
                continue
            terms = [float(entry) * values[place] for place, entry in slack.items()]
            if is_equation or sum(terms) <= _AT_LIMIT * sum(map(abs, terms)):
                equations[number] = {place: as_rational(slack[place]) for place in unknowns}
                if residual := value_at(slack, plan):
                    equations[number][CONSTANT] = as_rational(residual)
        return equations

    def highest_within(
        self, boxes: Sequence[Sequence[Any]], gains: Sequence[Exact], weights: Array
    ) -> Fraction | float:
        """An upper bound on the objective within the boxes, by weak duality; it may be infinite.

        `weights` are a solver's duals for the rows. Any weights give a valid bound.
        """
        proposed = {number: float(weights[number]) for number in np.flatnonzero(weights).tolist()}
        rows = {
            number: {place: as_rational(entry) for place, entry in self.rows[number].slack.items()}
            for number in proposed
        }
        objective = {place: as_rational(gain) for place, gain in enumerate(gains) if gain}
        equations = {number for number in proposed if self.rows[number].is_equation}
        with_constant = [*boxes, (1, 1)]  # The last column, CONSTANT, is multiplied by 1.
        highest = highest_by_duality(objective, rows, proposed, equations, with_constant)
        return inf if highest is None else as_fraction(highest)

    def best_within(
        self,
        boxes: Sequence[Sequence[Any]],
        gains: Sequence[Exact],
        cutoff: Exact | None,
        count_work: Callable[[int], None],
    ) -> Plan | None:
        """The best plan within the boxes, if one gains more than `cutoff`, by the simplex method.

        An integer variable's limits must be whole. Only variables that can move enter the tableau.
        `count_work` is told how many entries each step handles.
        """
        lows = [simplified(low) for low, _ in boxes]
        free = [place for place, (low, high) in enumerate(boxes) if low < high]

        def from_lows(row: Linear) -> list[Exact]:
            """The dense row in the free variables, each measured from its lower limit."""
            count_work(len(free) + len(row))
            return [value_at(row, lows), *(row.get(place, 0) for place in free)]

        rows = []
        for slack, is_equation in self.rows:
            row = whole_row(from_lows(slack))[0]
            if any(row[1:]):
                rows += [row, [-entry for entry in row]] if is_equation else [row]
            elif row[0] < 0 or (is_equation and row[0]):
                return None
        for place in free:
            room = {place: Fraction(-1), CONSTANT: Fraction(boxes[place][1])}
            rows.append(whole_row(from_lows(room))[0])
        goal, scale = whole_row(from_lows(dict(enumerate(map(Fraction, gains)))))
        objective = len(free) + len(rows)
        tableau = Tableau([*rows, goal], [objective], lambda: count_work(len(rows) * len(free)))
        if not tableau.start([]):
            return None
        integers = [number for number, place in enumerate(free) if place in self.integers]
        to_beat = None if cutoff is None else Fraction(cutoff * scale)
        best = integer_optimum(tableau, objective, integers, to_beat)
        if best is None:
            return None
        plan = list(lows)
        for number, place in enumerate(free):
            plan[place] = simplified(lows[place] + best.value(number))
        return tuple(plan)
