"""A complete search of a small market, in exact arithmetic.

Give each finite limit a slack s = ±(z[j] − limit) >= 0 and a multiplier v >= 0, with + for a lower
limit. The points with F[j](z) = Σ ±v, over the limits of z[j], form a polyhedron. An equilibrium is
a point of it at which v s = 0 for every limit.

    take a face of the polyhedron from the stack, and find a point of it; if it is empty, drop it
    if v s = 0 there for every limit, that is an equilibrium
    or else take a limit with v s > 0, and push the face with v = 0 and the face with s = 0

Invariant: every equilibrium lies on a face in the stack. So if that runs out, there is none.
"""

from fractions import Fraction
from math import isfinite

from ...exact.integer_programs import Unproven
from ...exact.linear import CONSTANT, Linear, dense, whole_row
from ...exact.rationals import exact
from ...exact.simplex import Tableau
from ...exact.sparse_matrix import as_fraction
from ...runtime.clock import tick
from ..problem import Market

# Pivots times the tableau's entries: about half a minute.
_MOST_WORK = 2 * 10**8
# A smaller tableau counts as this many entries, for the fixed cost of a pivot.
_LEAST_ENTRIES = 1000


def search_faces(market: Market) -> list[Fraction] | None:
    """An equilibrium, or None if there is none. Raises Unproven if the search is too long."""
    size = market.size
    rows, pairs = _polyhedron(market)
    width = size + len(pairs)
    pivots_left = _MOST_WORK // max(width * len(rows), _LEAST_ENTRIES)

    def count_pivot() -> None:
        nonlocal pivots_left
        tick()
        pivots_left -= 1
        if pivots_left < 0:
            raise Unproven("There are too many active sets to try.")

    whole_rows = [whole_row(dense(row, width))[0] for row in rows]
    root = Tableau(whole_rows, range(size), count_pivot)
    slacks_of_equations = range(width, width + size)
    if not root.start(slacks_of_equations):
        return None
    # A face is its parent's tableau, and the variable that is still to be held at 0.
    stack: list[tuple[Tableau, int | None]] = [(root, None)]
    while stack:
        parent, held = stack.pop()
        face = parent.copy()
        if held is not None and not face.hold_at_zero(held):
            continue
        violated = _violated_pair(face, pairs)
        if violated is None:
            return [face.value(column) for column in range(size)]
        stack += [(face, variable) for variable in violated]
    return None


def _violated_pair(face: Tableau, pairs: list[tuple[int, int]]) -> tuple[int, int] | None:
    """The first pair (v, s) with v s > 0 at the tableau's point."""
    for multiplier, slack in pairs:
        if face.numerator(multiplier) and face.numerator(slack):
            return multiplier, slack
    return None


def _polyhedron(market: Market) -> tuple[list[Linear], list[tuple[int, int]]]:
    """A row for each F[j] − Σ ±v, then one for each s; and for each limit, the pair (v, s).

    The tableau numbers z first, then the v's, and then the rows' values.
    """
    size = market.size
    rows: list[Linear] = []
    for condition in range(size):
        entries = market.conditions.exact_row(condition).items()
        rows.append({CONSTANT if at == size else at: as_fraction(entry) for at, entry in entries})
    limits = [
        (column, sign, exact(limit))
        for sign, side in ((1, market.exact_lower), (-1, market.exact_upper))
        for column, limit in enumerate(side)
        if isfinite(limit)
    ]
    width = size + len(limits)
    pairs = []
    for multiplier, (column, sign, limit) in enumerate(limits, size):
        rows[column][multiplier] = Fraction(-sign)
        slack = width + len(rows)
        rows.append({column: Fraction(sign), CONSTANT: -sign * limit})
        pairs.append((multiplier, slack))
    return rows, pairs
