"""A feasible set as a Pyomo model in floats, for a backend and for the checked branch and bound.

Each row, and the cost, is divided by a power of two, which rounds nothing. So every number is
within an ulp of the exact one, as `exact.duality` requires, unless it `underflows`.
"""

import sys
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import frexp

import numpy as np

from ...backends.compiled import CompiledModel
from ...exact.linear import CONSTANT, Exact
from ...runtime.arrays import Array
from ..feasible_sets import FeasibleSet
from ..model import add_row, program_model
from ..problem import Restriction

# Below this size, floats hold every integer, and the mean of any two.
LARGEST_EXACT_INTEGER = 2.0**52
# A limit that may have been rounded is moved outwards by this share: about two ulps.
_WIDENING = 4e-16
# The largest cost is about this, which keeps small ones above the solvers' tolerances.
_LARGEST_COST = 64


class ScaledProgram:
    """The variables lie between ``box[0]`` and ``box[1]``, which cuts off no plan."""

    def __init__(self, feasible: FeasibleSet) -> None:
        self.is_integer = np.isin(np.arange(len(feasible.boxes)), list(feasible.integers))
        self.box = np.array(feasible.boxes, float).T
        is_exact = self.is_integer & (np.abs(self.box) < LARGEST_EXACT_INTEGER)
        margins = np.where(is_exact, 0.0, _WIDENING * np.abs(self.box))
        self.box[0] -= margins[0]
        self.box[1] += margins[1]
        self.underflows = any(underflows(limits, 1.0) for limits in feasible.boxes)
        self._row_units: list[float] = []
        rows = [self._scale_row(row) for row in feasible.rows]
        boxes = [(low, high) for low, high in self.box.T.tolist()]
        self.model = program_model(boxes, feasible.integers, rows)
        self._compiled: CompiledModel | None = None

    def add_cut(self, row: Restriction) -> tuple[dict[int, float], float]:
        """Add an inequality, and return it as the terms and limit of ``terms · z <= limit``."""
        terms, limit, _ = self._scale_row(row)
        add_row(self.model, terms, limit, is_equation=False)
        self._compiled = None
        return terms, limit

    def compiled(self) -> CompiledModel:
        if self._compiled is None:
            self._compiled = CompiledModel(self.model)
        return self._compiled

    def weights(self, multipliers: Array, cost_unit: Fraction) -> Array:
        """The LP's multipliers, as weights for the exact rows and gains.

        `program_model` puts a row of its own first, and that is left out.
        """
        with np.errstate(over="ignore"):
            weights = -multipliers[1:] * float(cost_unit) / np.array(self._row_units)
        return np.where(np.isfinite(weights), weights, 0.0)  # Any weights give a valid bound.

    def _scale_row(self, row: Restriction) -> tuple[dict[int, float], float, bool]:
        """The next row as `program_model` takes it. Its unit is kept for `weights`."""
        entries = {place: entry for place, entry in row.slack.items() if place != CONSTANT}
        unit = float(_power_of_two_above(entries.values()))
        self._row_units.append(unit)
        self.underflows |= underflows(row.slack.values(), unit)
        terms = {place: -float(entry) / unit for place, entry in entries.items()}
        limit = float(row.slack.get(CONSTANT, 0)) / unit
        return terms, limit, row.is_equation


def as_cost(gains: Sequence[Exact]) -> tuple[Array, Fraction]:
    """The cost to minimize, which is ``-gains / unit``; and that unit."""
    unit = _power_of_two_above(gains) / _LARGEST_COST
    return np.array(gains, float) / -float(unit), unit


def underflows(numbers: Iterable[Exact], unit: float) -> bool:
    """Whether some number is too small to keep its digits, as a float or in this unit."""
    smallest = sys.float_info.min * max(unit, 1.0)
    return any(number and abs(float(number)) < smallest for number in numbers)


def _power_of_two_above(numbers: Iterable[Exact]) -> Fraction:
    largest = max((abs(float(number)) for number in numbers), default=0.0)
    _, exponent = frexp(largest if largest >= sys.float_info.min else 1.0)
    return Fraction(2) ** exponent
