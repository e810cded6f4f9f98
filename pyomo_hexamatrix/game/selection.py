"""Side constraints and objectives: what a user's model asks beyond being an equilibrium.

They are linear in one vector: all probabilities, then each player's *value*, which is its payoff at
an equilibrium, then the user's *extra* variables. `Criteria` has them in exact numbers, for
verdicts. `Selection` has them in floats, for solvers.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..exact.linear import CONSTANT, Linear, times
from ..runtime.arrays import Array, Mask
from .polymatrix import PolymatrixGame

_NAMES_LISTED = 5


@dataclass(frozen=True)
class Criteria:
    """Maximize `objective`, with each of `inequalities` at least 0 and each of `equations` 0.

    The vector has `width` columns, and those in `integers` must be whole numbers.
    """

    width: int
    objective: Linear
    inequalities: Sequence[Linear] = ()
    equations: Sequence[Linear] = ()
    integers: Sequence[int] = ()

    @property
    def constrains(self) -> bool:
        """Whether there is any condition, and not just an objective."""
        return bool(self.inequalities or self.equations or self.integers)

    def rows(self) -> list[Linear]:
        """All conditions as inequalities."""
        return [*self.inequalities, *self.equations, *(times(-1, row) for row in self.equations)]

    def on(self, columns: Sequence[int]) -> "Criteria":
        """The criteria on these columns alone, numbered from 0, where all others are 0."""
        places = {column: place for place, column in enumerate(columns)} | {CONSTANT: CONSTANT}

        def renumbered(row: Linear) -> Linear:
            return {places[column]: entry for column, entry in row.items() if column in places}

        return Criteria(
            width=len(columns),
            objective=renumbered(self.objective),
            inequalities=[renumbered(row) for row in self.inequalities],
            equations=[renumbered(row) for row in self.equations],
            integers=[places[column] for column in self.integers if column in places],
        )


@dataclass(frozen=True, eq=False)
class Selection:
    """Linear conditions on a vector of all probabilities, all values, then extra variables.

    Attributes
    ----------
    matrix, lower, upper, names
        The side constraints ``lower <= matrix @ vector <= upper``, and what each is called.
    integer
        Which entries of the vector must be whole numbers.
    side_variables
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
    side_variables: tuple[str, ...] = ()
    objective: Array | None = None
    constant: float = 0.0
    sense: int = 1
    origin: Array | float = 0.0
    stretch: Array | float = 1.0
    criteria: Criteria | None = None

    @classmethod
    def nothing(cls, game: PolymatrixGame) -> "Selection":
        """The selection that any equilibrium of the game meets."""
        width = sum(game.sizes) + len(game.sizes)
        return cls(
            matrix=np.zeros((0, width)),
            lower=np.zeros(0),
            upper=np.zeros(0),
            names=(),
            integer=np.zeros(width, bool),
            criteria=Criteria(width, {}),
        )

    @classmethod
    def of(
        cls,
        criteria: Criteria,
        names: tuple[str, ...],
        side_variables: tuple[str, ...],
        sense: int | None,
    ) -> "Selection":
        """The criteria in floats.

        `names` are the inequalities', then the equations'. With no `sense`, Φ is meant.
        """
        matrix, constants = _in_floats(
            [*criteria.inequalities, *criteria.equations], criteria.width
        )
        lower = 0.0 - constants  # Unlike -constants, this makes no -0.0.
        upper = lower.copy()
        upper[: len(criteria.inequalities)] = np.inf
        integer = np.zeros(criteria.width, bool)
        integer[list(criteria.integers)] = True
        # The criteria always maximize, so the user's own objective is `sense` times theirs.
        [gains], [constant] = _in_floats([criteria.objective], criteria.width)
        sign = sense or 1
        return cls(
            matrix,
            lower,
            upper,
            names,
            integer,
            side_variables,
            objective=None if sense is None else sign * gains,
            constant=sign * float(constant),
            sense=sign,
            criteria=criteria,
        )

    def rescaled(self, game: PolymatrixGame, shifts: Array, units: Array) -> "Selection":
        """The same conditions where a value v stands for ``shifts + units * v``.

        This substitutes ``origin + stretch * vector`` for the vector, where `origin` and `stretch`
        are the `shifts` and `units` at the values. Probabilities and integers are not scaled. Each
        row is then divided by its largest coefficient, so that tolerances mean the same in all.
        """
        width = len(self.integer)
        values = slice(sum(game.sizes), sum(game.sizes) + len(game.sizes))
        origin = np.zeros(width)
        stretch = np.ones(width)
        origin[values] = shifts
        stretch[values] = units
        for extra in range(values.stop, width):
            if not self.integer[extra]:
                origin[extra], stretch[extra] = self._scale_of_extra(extra, values, shifts, units)

        matrix = self.matrix * stretch
        at_origin = self.matrix @ origin
        row_sizes = np.abs(matrix).max(axis=1, initial=0.0)
        row_sizes[row_sizes == 0] = 1.0
        rescaled = replace(
            self,
            matrix=matrix / row_sizes[:, None],
            lower=(self.lower - at_origin) / row_sizes,
            upper=(self.upper - at_origin) / row_sizes,
            origin=origin,
            stretch=stretch,
            criteria=None,
        )
        if self.objective is None:
            return rescaled
        constant = self.constant + float(self.objective @ origin)
        return replace(rescaled, objective=self.objective * stretch, constant=constant)

    def _scale_of_extra(
        self, extra: int, values: slice, shifts: Array, units: Array
    ) -> tuple[float, float]:
        """The origin and unit of an extra variable, such as t in ``t <= value``.

        A variable that a row compares with values must be scaled as they are. Its unit is the most
        that a unit of any value moves it. Its origin makes that row tight where the values are at
        their `shifts`.
        """
        of_extra = self.matrix[:, extra]
        of_values = self.matrix[:, values]
        rows = np.flatnonzero((of_extra != 0) & of_values.any(axis=1))
        if not len(rows):
            return 0.0, 1.0
        moves = np.abs(of_values[rows] * units / of_extra[rows, None]).max(axis=1)
        row = rows[moves.argmax()]
        limit = self.upper[row] if np.isfinite(self.upper[row]) else self.lower[row]
        return (limit - of_values[row] @ shifts) / of_extra[row], moves.max()

    def listing(self) -> str:
        """The first few names of the side constraints, for a message."""
        names = list(dict.fromkeys(self.names))
        shown = ", ".join(names[:_NAMES_LISTED])
        if len(names) > _NAMES_LISTED:
            return f"{shown} and {len(names) - _NAMES_LISTED} more"
        return shown


def _in_floats(rows: Sequence[Linear], width: int) -> tuple[Array, Array]:
    """The rows' coefficients as a matrix, and their constants."""
    numbers = np.zeros((len(rows), width + 1))  # CONSTANT is -1, and so the last column.
    for floats, row in zip(numbers, rows, strict=True):
        if row:
            floats[list(row)] = list(map(float, row.values()))
    return numbers[:, :CONSTANT], numbers[:, CONSTANT]
