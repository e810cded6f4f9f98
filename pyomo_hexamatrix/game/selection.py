"""Side constraints and objectives: what a user's model asks beyond being an equilibrium."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..runtime.arrays import Array, Mask
from .polymatrix import PolymatrixGame


@dataclass(frozen=True, eq=False)
class Selection:
    """Linear conditions on a vector of all probabilities, all values, then extra variables.

    Attributes
    ----------
    matrix, lower, upper, names
        The side constraints ``lower <= matrix @ vector <= upper``, and what each is called.
    integer
        Which entries of the vector must be whole numbers.
    extras
        The names of the user's own further variables.
    objective, constant, sense
        ``objective @ vector + constant``, maximized if `sense` is 1 and minimized if -1.
        The objective is None where the model asks for Φ.
    origin, stretch
        The vector stands for ``origin + stretch * vector`` in the user's model.
    numbers
        The same with nothing rounded, where reading the model took arithmetic: a row of terms and
        two limits for each constraint, and last the objective's terms with its constant.
    """

    matrix: Array
    lower: Array
    upper: Array
    names: tuple[str, ...]
    integer: Mask
    extras: tuple[str, ...] = ()
    objective: Array | None = None
    constant: float = 0.0
    sense: int = 1
    origin: Array | float = 0.0
    stretch: Array | float = 1.0
    numbers: Any = None

    @classmethod
    def nothing(cls, game: PolymatrixGame) -> "Selection":
        width = sum(game.sizes) + len(game.sizes)
        return cls(np.zeros((0, width)), np.zeros(0), np.zeros(0), (), np.zeros(width, bool))

    def rescaled(self, game: PolymatrixGame, shifts: Array, units: Array) -> "Selection":
        """The same conditions where a value v stands for ``shifts + units * v``.

        Each row's largest coefficient becomes 1, so that tolerances mean the same in all.
        """
        values = slice(sum(game.sizes), sum(game.sizes) + len(game.sizes))
        origin, stretch = np.zeros(len(self.integer)), np.ones(len(self.integer))
        origin[values], stretch[values] = shifts, units
        for extra in (np.flatnonzero(~self.integer[values.stop :]) + values.stop).tolist():
            origin[extra], stretch[extra] = self._like_payoffs(extra, values, shifts, units)
        matrix, moved = self.matrix * stretch, self.matrix @ origin
        size = np.abs(matrix).max(axis=1, initial=0.0)
        size[size == 0] = 1.0
        rescaled = replace(
            self,
            matrix=matrix / size[:, None],
            lower=(self.lower - moved) / size,
            upper=(self.upper - moved) / size,
            origin=origin,
            stretch=stretch,
            numbers=None,
        )
        if self.objective is None:
            return rescaled
        constant = self.constant + float(self.objective @ origin)
        return replace(rescaled, objective=self.objective * stretch, constant=constant)

    def _like_payoffs(
        self, extra: int, values: slice, shifts: Array, units: Array
    ) -> tuple[float, float]:
        """The origin and unit for an extra variable, from a row that compares it with values."""
        rows = np.flatnonzero((self.matrix[:, extra] != 0) & self.matrix[:, values].any(axis=1))
        if not len(rows):
            return 0.0, 1.0
        ratios = np.abs(self.matrix[rows, values] * units / self.matrix[rows, extra, None]).max(
            axis=1
        )
        row = rows[ratios.argmax()]
        bound = self.upper[row] if np.isfinite(self.upper[row]) else self.lower[row]
        return (bound - self.matrix[row, values] @ shifts) / self.matrix[row, extra], ratios.max()

    def listing(self) -> str:
        names = list(dict.fromkeys(self.names))
        return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
