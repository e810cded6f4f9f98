"""Side constraints and objectives: what a user's model asks beyond being an equilibrium."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..exact.linear import CONSTANT, Linear, times
from ..runtime.arrays import Array, Mask
from .polymatrix import PolymatrixGame


@dataclass(frozen=True)
class Criteria:
    """Maximize `objective`, with each of `inequalities` at least 0 and each of `equations` 0."""

    width: int
    objective: Linear
    inequalities: Sequence[Linear] = ()
    equations: Sequence[Linear] = ()
    integers: Sequence[int] = ()

    @property
    def constrains(self) -> bool:
        return bool(self.inequalities or self.equations or self.integers)

    def rows(self) -> list[Linear]:
        """All conditions as inequalities."""
        return [*self.inequalities, *self.equations, *(times(-1, row) for row in self.equations)]

    def on(self, columns: Sequence[int]) -> "Criteria":
        """The same, where all other columns are 0."""
        places = {column: place for place, column in enumerate(columns)} | {CONSTANT: CONSTANT}

        def moved(rows: Iterable[Linear]) -> list[Linear]:
            return [{places[at]: row[at] for at in row if at in places} for row in rows]

        integers = [places[column] for column in self.integers if column in places]
        parts = moved(self.inequalities), moved(self.equations)
        return Criteria(len(columns), moved([self.objective])[0], *parts, integers)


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
    criteria
        The same in exact numbers, on which verdicts rest. A rescaled selection has none.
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
    criteria: Criteria | None = None

    @classmethod
    def nothing(cls, game: PolymatrixGame) -> "Selection":
        width = sum(game.sizes) + len(game.sizes)
        no_limits = np.zeros(0)
        matrix, integer = np.zeros((0, width)), np.zeros(width, bool)
        return cls(matrix, no_limits, no_limits, (), integer, criteria=Criteria(width, {}))

    @classmethod
    def of(
        cls, criteria: Criteria, names: tuple[str, ...], extras: tuple[str, ...], sense: int | None
    ) -> "Selection":
        """`names` are the inequalities', then the equations'. With no `sense`, Φ is meant."""
        rows = [*criteria.inequalities, *criteria.equations]
        # The constant comes last, where the column CONSTANT puts it.
        numbers = np.zeros((len(rows) + 1, criteria.width + 1))
        for floats, row in zip(numbers, [*rows, criteria.objective], strict=True):
            if row:
                floats[list(row)] = list(map(float, row.values()))
        lower = 0.0 - numbers[:-1, CONSTANT]
        upper = lower.copy()
        upper[: len(criteria.inequalities)] = np.inf
        integer = np.zeros(criteria.width, bool)
        integer[list(criteria.integers)] = True
        objective = None if sense is None else sense * numbers[-1, :-1]
        sense = sense or 1
        constant = sense * float(numbers[-1, CONSTANT])
        matrix = numbers[:-1, :-1]
        return cls(
            matrix,
            lower,
            upper,
            names,
            integer,
            extras,
            objective,
            constant,
            sense,
            criteria=criteria,
        )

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
            criteria=None,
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
