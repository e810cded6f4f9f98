"""Find the players: the sets of variables that sum to 1."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..game.errors import GameError
from .statement import Statement


@dataclass(frozen=True, eq=False)
class Simplex:
    row: int
    columns: list[int]


def find_simplices(statement: Statement) -> list[Simplex]:
    """Disjoint simplices, in the order of their variables.

    A side constraint may look like one, but it overlaps the true ones, which cover more.
    """
    candidates = []
    for row in np.flatnonzero(statement.lower == statement.upper).tolist():
        columns, entries = statement.row(row)
        if len(columns) and (abs(entries - statement.upper[row]) <= 1e-14 * abs(entries)).all():
            candidates.append(Simplex(row, columns.tolist()))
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


def check_nonnegative(statement: Statement, columns: list[int]) -> None:
    """Each probability must be kept from below 0: by its domain, a bound or a row of its own."""
    floors = np.fmax(statement.floors, statement.fixed)
    if floors[columns].min() >= 0:
        return
    for row in np.flatnonzero(np.diff(statement.starts) == 1).tolist():
        (column,), (entry,) = statement.row(row)
        limit = statement.lower[row] if entry > 0 else statement.upper[row]
        floors[column] = max(floors[column], limit / entry)
    for column in columns:
        if floors[column] < 0:
            raise GameError(
                f"The variable {statement.variables[column].name} is a probability, but may be "
                "negative. Give it the domain NonNegativeReals."
            )
