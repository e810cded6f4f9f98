"""Side constraints and objectives in the user's own numbers, and the verdicts on them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import inf, ulp
from typing import Any

import numpy as np

from ..exact.linear import CONSTANT, Linear, dense, times, whole_row
from ..exact.rationals import exact
from ..exact.simplex import Tableau
from ..game.polymatrix import PolymatrixGame, scale_of, store_of
from ..game.selection import Selection
from ..runtime.arrays import Array
from .faces import whole_payoffs


@dataclass(frozen=True)
class Criteria:
    """Maximize `objective`, with each of `inequalities` at least 0 and each of `equations` 0."""

    width: int
    objective: Linear
    inequalities: Sequence[Linear] = ()
    equations: Sequence[Linear] = ()
    integers: Sequence[int] = ()

    @classmethod
    def of(cls, selection: Selection) -> "Criteria":
        numbers, inequalities, equations = selection.numbers, [], []
        if numbers is None:
            numbers = np.column_stack([selection.matrix, selection.lower, selection.upper])
        for *entries, lower, upper in numbers[: len(selection.matrix)].tolist():
            terms = _linear(entries)
            if lower == upper and not _allowance(upper):
                equations.append(terms | {CONSTANT: -exact(upper)})
                continue
            for sign, limit in ((1, lower), (-1, upper)):
                if abs(limit) < inf:
                    constant = _allowance(limit) - sign * exact(limit)
                    inequalities.append(times(sign, terms) | {CONSTANT: constant})
        goal: Any = [*np.ravel(np.asarray(selection.objective)), 0, selection.constant]
        *entries, _, constant = (
            numbers[-1] if len(numbers) > len(selection.matrix) and numbers[-1].any() else goal
        )
        objective = times(selection.sense, _linear(entries) | {CONSTANT: exact(constant)})
        integers = np.flatnonzero(selection.integer).tolist()
        return cls(len(selection.integer), objective, inequalities, equations, integers)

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


def _linear(entries: Sequence[Any]) -> Linear:
    return {column: exact(entry) for column, entry in enumerate(entries) if entry}


def _allowance(limit: Any) -> Fraction:
    """A limit of 13 digits or more was computed, say from an earlier answer, and is rounded."""
    is_simple = exact(limit).denominator <= (1000 if abs(limit) < 1e9 else 1)
    if is_simple or isinstance(limit, Fraction) or float(f"{limit:.12g}") == limit:
        return Fraction(0)
    return Fraction(max(min(1e-13 * abs(limit), 1e-12), 4 * ulp(limit)))


def meets(game: PolymatrixGame, selection: Selection, mixes: Array, payoffs: Array) -> bool:
    """Whether a profile and its payoffs meet the side constraints, but for their own rounding."""
    if not selection.names:
        return True
    sizes = np.abs(payoffs)
    blur = np.concatenate(
        [1e-9 * mixes, 1e-9 * np.minimum(sizes, scale_of(game).ranges) + 1e-14 * sizes]
    )
    entries = np.abs(selection.matrix)
    # A solver leaves traces of about 1e-16 where there should be none; a large term gets no excuse.
    trace = 1e-12 * np.where(entries > 0, entries, np.inf).min(axis=1).clip(
        None, entries.max(axis=1)
    )
    activity, margin = selection.matrix @ np.concatenate([mixes, payoffs]), entries @ blur + trace
    return bool(
        ((activity >= selection.lower - margin) & (activity <= selection.upper + margin)).all()
    )


def feasible_point(
    game: PolymatrixGame, selection: Selection, tick: Callable[[], None]
) -> list[Fraction] | None:
    """A point of Problem (P) that meets the side constraints; None proves that there is none.

    A row ``payoff <= value`` joins the LP only once a point breaks it.
    """
    store, criteria = store_of(game), Criteria.of(selection)
    count, width = len(store.own), criteria.width
    payoffs, denominators = whole_payoffs(store)
    rows = [
        whole_row(dense(row, width))[0] for row in (*criteria.equations, *criteria.inequalities)
    ]
    sums = [
        [-1, *(int(at < count and store.owner[at] == i) for at in range(width))]
        for i in game.players
    ]
    equations, rows = range(width, width + len(sums) + len(criteria.equations)), sums + rows
    for _ in range(count + 1):
        tableau = Tableau(rows, range(count, width), tick)
        if not tableau.start(equations):
            return None
        point = list(map(tableau.value, range(width)))
        weights, scale = whole_row([1, *point[:count]])
        earned, known = payoffs @ np.array(weights, object), len(rows)
        for player, unit in enumerate(denominators):
            best = max(range(*store.starts[player : player + 2]), key=earned.__getitem__)
            if Fraction(earned[best], scale * unit) > point[count + player]:
                rows.append([*-payoffs[best], *(unit * (i == player) for i in game.players)])
        if len(rows) == known:
            break
    return point
