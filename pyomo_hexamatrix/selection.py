"""Side constraints and objectives: what a user's model asks beyond being an equilibrium."""

from dataclasses import dataclass, replace

import numpy as np

from .checks import Array, Mask
from .game import PolymatrixGame

_SLACK = 1e-7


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
    extra_units
        What 1 in each extra variable stands for in the user's model.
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
    extra_units: Array | float = 1.0

    @classmethod
    def nothing(cls, game: PolymatrixGame) -> "Selection":
        width = sum(game.sizes) + len(game.sizes)
        return cls(np.zeros((0, width)), np.zeros(0), np.zeros(0), (), np.zeros(width, bool))

    def rescaled(self, game: PolymatrixGame, shifts: Array, units: Array) -> "Selection":
        """The same conditions where a value v stands for ``shifts + units * v``.

        Each row's largest coefficient becomes 1, so that tolerances mean the same in all.
        """
        values = slice(sum(game.sizes), sum(game.sizes) + len(game.sizes))
        stretch = np.ones(len(self.integer))
        stretch[values] = units
        for extra in np.flatnonzero(~self.integer[values.stop :]) + values.stop:
            # A variable that is compared with payoffs is measured as they are.
            rows = self.matrix[self.matrix[:, extra] != 0]
            ratios = np.abs(rows[:, values] * units / rows[:, [extra]])
            stretch[extra] = ratios.max(initial=0.0) or 1.0
        matrix = self.matrix * stretch
        moved = self.matrix[:, values] @ shifts
        size = np.abs(matrix).max(axis=1, initial=0.0)
        size[size == 0] = 1.0
        rescaled = replace(
            self,
            matrix=matrix / size[:, None],
            lower=(self.lower - moved) / size,
            upper=(self.upper - moved) / size,
            extra_units=stretch[values.stop :],
        )
        if self.objective is None:
            return rescaled
        constant = self.constant + float(self.objective[values] @ shifts)
        return replace(rescaled, objective=self.objective * stretch, constant=constant)

    def loosened(self, slack: float) -> "Selection":
        return replace(self, lower=self.lower - slack, upper=self.upper + slack)

    def listing(self) -> str:
        more = f" and {len(self.names) - 5} more" if len(self.names) > 5 else ""
        return ", ".join(self.names[:5]) + more

    def admits(self, vector: Array, slack: float = _SLACK) -> bool:
        activity = self.matrix @ vector
        whole = vector[self.integer]
        return bool(
            (activity >= self.lower - slack).all()
            and (activity <= self.upper + slack).all()
            and (np.abs(whole - whole.round()) <= slack).all()
        )
