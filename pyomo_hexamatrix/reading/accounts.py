"""Account for everything: each condition and each variable of a model has exactly one part.

Each reader lists here the conditions and variables that it has used. Whatever it passed over, or
used twice, is refused by name, whichever form it came from.
"""

from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import Any, Protocol

from ..game.errors import GameError
from .conditions import Origin, QuadraticRow, Row


class Stated(Protocol):
    """The parts of a `Statement` that must be accounted for."""

    variables: list[Any]
    rows: list[Row]
    quadratics: list[QuadraticRow]
    nonlinear: list[Origin]
    used: set[int]
    integers: set[int]


def check_accounts(
    statement: Stated,
    conditions: Iterable[Origin],
    variables: Iterable[int],
    kept_whole: Iterable[int],
) -> None:
    """`kept_whole` are the columns whose integer domain the reading honours."""
    explained = Counter(conditions)
    stated = chain(
        (row.origin for row in statement.rows),
        (quadratic.origin for quadratic in statement.quadratics),
        statement.nonlinear,
    )
    for origin in stated:
        if explained[origin] != 1:
            raise _unexplained(origin.title)
    placed = Counter(variables)
    for column in statement.used:
        if placed[column] != 1:
            raise _unexplained(f"the variable {statement.variables[column].name}")
    if relaxed := statement.integers.difference(kept_whole):
        raise _unexplained(f"the domain of {statement.variables[min(relaxed)].name}")


def _unexplained(title: str) -> GameError:
    return GameError(
        f"Cannot tell what part {title} has in the game, so no answer could be trusted to "
        "honour it. State it in another way."
    )
