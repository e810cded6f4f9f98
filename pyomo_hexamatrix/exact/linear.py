"""Linear expressions in exact numbers, and the limits that they imply."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import Any, TypeAlias

Exact: TypeAlias = Fraction | int
# A coefficient for each column that has one.
Linear: TypeAlias = dict[int, Fraction]
CONSTANT = -1

_PROPAGATION_ROUNDS = 6


def whole_row(numbers: Sequence[Exact]) -> tuple[list[int], int]:
    """The numbers times their least common denominator, and that denominator."""
    scale = lcm(*{number.denominator for number in numbers})
    return [number.numerator * (scale // number.denominator) for number in numbers], scale


def times(factor: Exact, row: Linear) -> Linear:
    return {column: factor * entry for column, entry in row.items()}


def dense(row: Linear, width: int) -> list[Exact]:
    """The constant, then every coefficient."""
    return [row.get(column, 0) for column in range(CONSTANT, width)]


def tightened(rows: Sequence[Linear], boxes: list[list[Any]]) -> list[list[Any]]:
    """Each column's least and greatest value, narrowed by what the rows imply. None is no limit."""
    boxes = [list(box) for box in boxes]
    loose = {column for column, box in enumerate(boxes) if None in box}
    for _ in range(_PROPAGATION_ROUNDS):
        for row in rows:
            for column in loose.intersection(row):
                most = highest({at: row[at] for at in row if at != column}, boxes)
                if most is not None and row[column]:
                    side, limit = int(row[column] < 0), -most / row[column]
                    old = boxes[column][side]
                    boxes[column][side] = limit if old is None else (max, min)[side](old, limit)
    return boxes


def highest(row: Linear, boxes: Sequence[Sequence[Any]]) -> Fraction | None:
    total = Fraction(0)
    for column, entry in row.items():
        end = 1 if column == CONSTANT or not entry else boxes[column][entry > 0]
        if end is None:
            return None
        total += entry * end
    return total
