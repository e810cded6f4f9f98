"""The paper's columns, summed up as rows arrive."""

from dataclasses import dataclass
from fractions import Fraction
from math import inf, nan, sqrt

from .plan import Record


@dataclass
class Mean:
    """Sums are exact, so that the order in which rows arrive changes no digit."""

    count: int = 0
    total: Fraction = Fraction()
    squares: Fraction = Fraction()

    def add(self, number: float) -> None:
        self.count += 1
        self.total += Fraction(number)
        self.squares += Fraction(number) ** 2

    @property
    def value(self) -> float:
        return float(self.total / self.count) if self.count else nan

    @property
    def standard_error(self) -> float:
        if self.count < 2:
            return nan
        variance = (self.squares - self.total**2 / self.count) / (self.count - 1)
        return sqrt(variance / self.count)


class Tally:
    """One size and one method. A failure is a trial that a limit or an error stopped."""

    def __init__(self, count: int) -> None:
        self._done = bytearray(count)
        self.games = 0
        self.failures = 0
        self.equilibria = 0
        self.seconds = 0.0
        self.subproblems = Mean()
        self.start_phi = Mean()
        self.phi = Mean()
        self.worst_phi = inf
        self.first_error = ""

    def has(self, index: int) -> bool:
        return bool(self._done[index])

    def add(self, row: Record) -> None:
        """Count the row, unless its trial has been counted."""
        if self.has(row.index):
            return
        self._done[row.index] = True
        self.games += 1
        self.seconds += row.seconds
        self.subproblems.add(row.subproblems)
        self.failures += row.status not in ("optimal", "locallyOptimal")
        self.equilibria += row.is_equilibrium
        if row.status == "error":
            self.first_error = self.first_error or str(row.message)
        if row.phi is not None and row.start_phi is not None:
            self.start_phi.add(row.start_phi)
            self.phi.add(row.phi)
            self.worst_phi = min(self.worst_phi, row.phi)
