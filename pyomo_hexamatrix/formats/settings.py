"""What a user may say about how a file is to be read."""

from dataclasses import dataclass
from math import isfinite
from numbers import Real

from ..game.errors import GameError, unknown

MATRIX_READINGS = ("zero-sum", "symmetric")


@dataclass(frozen=True)
class Settings:
    encoding: str | None = None
    decimal: str | None = None
    strategic: bool = False
    missing: float | None = None
    matrix: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise GameError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.missing is not None and not (
            isinstance(self.missing, Real) and isfinite(self.missing)
        ):
            raise GameError(f"missing must be a finite number, not {self.missing!r}.")
        if self.matrix is not None and self.matrix not in MATRIX_READINGS:
            raise unknown("reading of a matrix", self.matrix, MATRIX_READINGS)
