"""Side constraints and objectives in the user's own numbers, and the verdicts on them."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ..exact.linear import dense, whole_row
from ..exact.simplex import Tableau
from ..game.polymatrix import PolymatrixGame, scale_of, store_of
from ..game.selection import Selection
from ..runtime.arrays import Array
from .faces import whole_payoffs

# A local search's probabilities and payoffs are taken to be right to this share of their size.
SIDE_TOLERANCE = 1e-9


def meets(game: PolymatrixGame, selection: Selection, mixes: Array, payoffs: Array) -> bool:
    """Whether a profile and its payoffs meet the side constraints, but for their own rounding."""
    if not selection.names:
        return True
    sizes = np.abs(payoffs)
    blur = np.concatenate(
        [
            SIDE_TOLERANCE * mixes,
            SIDE_TOLERANCE * np.minimum(sizes, scale_of(game).ranges) + 1e-14 * sizes,
        ]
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
    store, criteria = store_of(game), selection.criteria
    assert criteria is not None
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
