"""Find the players: the sets of variables with a fixed sum."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..exact.rationals import exact
from ..game.errors import GameError
from .statement import Row, Statement


@dataclass(frozen=True, eq=False)
class Simplex:
    """Variables that sum to `mass`.

    A player written as p and 1 - p has no `row`, and its second column belongs to no variable.
    """

    row: Row | None
    columns: list[int]
    mass: Any = 1


def find_simplices(statement: Statement) -> list[Simplex]:
    """Disjoint simplices, in the order of their variables.

    A side constraint may look like one, but it overlaps the true ones, which cover more.
    """
    candidates = []
    for row in statement.rows:
        if row.lower == row.upper and row.terms:
            entry, *others = row.terms.values()
            if entry * row.upper > 0 and all(
                abs(each - entry) <= 1e-14 * abs(entry) for each in others
            ):
                is_one = abs(entry - row.upper) <= 1e-14 * abs(entry)
                mass = 1 if is_one else exact(row.upper) / exact(entry)
                # A constraint such as `v[0] + v[1] == 3` holds no probabilities.
                if is_one or (others and implied_floors(statement)[list(row.terms)].min() >= 0):
                    candidates.append(Simplex(row, sorted(row.terms), mass))
    chosen: list[Simplex] = []
    while candidates:
        cover = Counter(column for simplex in candidates for column in simplex.columns)
        forced = [s for s in candidates if any(cover[column] == 1 for column in s.columns)]
        taken: set[int] = set()
        for simplex in forced or candidates[:1]:
            if taken.isdisjoint(simplex.columns):
                chosen.append(simplex)
                taken.update(simplex.columns)
        candidates = [simplex for simplex in candidates if taken.isdisjoint(simplex.columns)]
    return sorted(chosen, key=lambda simplex: simplex.columns[0])


def implied_floors(statement: Statement, sign: int = 1) -> Any:
    """Each variable's least value, by its domain, a bound or a row of its own; or, with a sign of
    -1, that of its negative."""
    cache = vars(statement).setdefault("_floors", {})
    if sign not in cache:
        floors = np.fmax(
            statement.floors if sign > 0 else -statement.ceilings, sign * statement.fixed
        )
        for row in statement.rows:
            if len(row.terms) == 1:
                [(column, entry)] = row.terms.items()
                limit = row.lower if sign * entry > 0 else row.upper
                floors[column] = max(floors[column], sign * limit / entry)
        cache[sign] = floors
    return cache[sign]


def check_nonnegative(statement: Statement, columns: list[int]) -> None:
    if statement.floors[columns].min() >= 0:
        return
    for column in columns:
        if implied_floors(statement)[column] < 0:
            raise GameError(
                f"The variable {statement.variables[column].name} is a probability, but may be "
                "negative. Give it the domain NonNegativeReals."
            )
