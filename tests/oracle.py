"""Exact answers by brute force, in fractions. No code or tolerance is the package's."""

from fractions import Fraction
from functools import cached_property
from itertools import accumulate, combinations, product
from typing import NamedTuple


def fraction(number):
    """The floats here are whole, or short decimals."""
    return number if isinstance(number, Fraction) else Fraction(repr(float(number)))


class ExactGame(NamedTuple):
    """A game in arrays of fractions, which the package has had no hand in."""

    sizes: tuple
    blocks: dict
    own: list


class Oracle:
    """A row is a list of coefficients over (probabilities, values), and then a constant."""

    def __init__(self, game):
        self.starts = [0, *accumulate(game.sizes)]
        self.count, self.players = self.starts[-1], len(game.sizes)
        self.spans = [range(*self.starts[i : i + 2]) for i in range(self.players)]
        self.width = self.count + self.players
        self.slacks = [
            self.row({self.count + i: 1}, -fraction(own))
            for i in range(self.players)
            for own in game.own[i]
        ]
        for (i, j), block in game.blocks.items():
            for k, m in product(*map(range, block.shape)):
                self.slacks[self.starts[i] + k][self.starts[j] + m] = -fraction(block[k, m])

    def row(self, terms, constant=0):
        return [Fraction(terms.get(column, 0)) for column in range(self.width)] + [
            Fraction(constant)
        ]

    def regrets(self, profile):
        point = [Fraction(p) for mix in profile for p in mix] + [0] * self.players
        earned = [-at(row, point) for row in self.slacks]
        return [
            sum(point[k] * (max(earned[m] for m in span) - earned[k]) for k in span)
            for span in self.spans
        ]

    def is_equilibrium(self, profile):
        return all(min(mix) >= 0 and sum(mix) == 1 for mix in profile) and not any(
            self.regrets(profile)
        )

    @cached_property
    def faces(self):
        """For each support that can be indifferent: its strategies, columns and equations."""
        found, sums = [], [self.row(dict.fromkeys(span, 1), -1) for span in self.spans]
        choices = [
            [s for n in range(len(span)) for s in combinations(span, n + 1)] for span in self.spans
        ]
        for supports in product(*choices):
            played, basis = [k for support in supports for k in support], {}
            columns = [*played, *range(self.count, self.width), self.width]
            equations = cut(sums + [self.slacks[k] for k in played], columns)
            if all(add(basis, row) for row in equations):
                found.append((played, columns, basis))
        return found

    def corners(self, side=()):
        """Each corner of the set of equilibria with every side row at least 0."""
        found = set()
        for played, columns, basis in self.faces:
            unplayed = [row for k, row in enumerate(self.slacks) if k not in played]
            others = cut([*unplayed, *side], columns)
            for point in points(basis, others, len(columns) - 1):
                if min(point[: len(played)]) > 0 and all(at(row, point) >= 0 for row in others):
                    given = dict(zip(columns, point, strict=False))
                    found.add(tuple(given.get(column, Fraction(0)) for column in range(self.width)))
        return found

    def equilibria(self):
        return {
            tuple(tuple(point[k] for k in span) for span in self.spans) for point in self.corners()
        }


def cut(rows, columns):
    return [[row[column] for column in columns] for row in rows]


def at(row, point):
    return (
        sum(entry * value for entry, value in zip(row, point, strict=False) if entry and value)
        + row[-1]
    )


def add(basis, row):
    """Add the equation row = 0 to a reduced basis. False if it contradicts it."""
    for pivot, other in basis.items():
        row = [a - row[pivot] * b for a, b in zip(row, other, strict=True)] if row[pivot] else row
    pivot = next((column for column, entry in enumerate(row[:-1]) if entry), None)
    if pivot is None:
        return not row[-1]
    row = [entry / row[pivot] for entry in row]
    for key, other in basis.items():
        basis[key] = (
            [a - other[pivot] * b for a, b in zip(other, row, strict=True)]
            if other[pivot]
            else other
        )
    basis[pivot] = row
    return True


def points(basis, rows, unknowns):
    """Each point that the basis and some of the rows, as equations, fix."""
    if len(basis) == unknowns:
        yield [-basis[column][-1] for column in range(unknowns)]
        return
    for place, row in enumerate(rows):
        larger = dict(basis)
        if add(larger, row) and len(larger) > len(basis):
            yield from points(larger, rows[place + 1 :], unknowns)
