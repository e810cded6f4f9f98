"""The verdicts on side constraints: that a profile meets them, or that no point of (P) does.

A point of Problem (P) is a profile with a value for each player, which is at least what any of its
strategies earns. Every equilibrium is one. Here the side constraints are linear in probabilities
and values alone. Those with further variables are for `best`.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ...exact.linear import dense, whole_row
from ...exact.simplex import Tableau
from ...game.polymatrix import PolymatrixGame, scale_of, store_of
from ...game.selection import Selection
from ...runtime.arrays import Array
from .faces import whole_payoffs

# A local search's probabilities and payoffs are taken to be right to this share of their size.
SIDE_TOLERANCE = 1e-9
# The rounding of a payoff as a share of its size, which counts where that is far above its range.
_PAYOFF_ROUNDING = 1e-14
# A solver leaves noise of about 1e-16 where a variable should be 0. So a row may be off by this
# share of its smallest coefficient. A share of its largest would excuse a big-M term.
_NOISE_AT_ZERO = 1e-12


def meets(game: PolymatrixGame, selection: Selection, mixes: Array, payoffs: Array) -> bool:
    """Whether a profile and its payoffs meet the side constraints, but for their own rounding."""
    if not selection.names:
        return True
    magnitudes = np.abs(payoffs)
    payoff_errors = SIDE_TOLERANCE * np.minimum(magnitudes, scale_of(game).ranges)
    payoff_errors += _PAYOFF_ROUNDING * magnitudes
    errors = np.concatenate([SIDE_TOLERANCE * mixes, payoff_errors])

    coefficients = np.abs(selection.matrix)
    smallest = np.where(coefficients > 0, coefficients, np.inf).min(axis=1)
    smallest = np.minimum(smallest, coefficients.max(axis=1))  # 0 for an empty row.
    margins = coefficients @ errors + _NOISE_AT_ZERO * smallest

    activities = selection.matrix @ np.concatenate([mixes, payoffs])
    holds = (activities >= selection.lower - margins) & (activities <= selection.upper + margins)
    return bool(holds.all())


def feasible_point(
    game: PolymatrixGame, selection: Selection, tick: Callable[[], None]
) -> list[Fraction] | None:
    """A point of Problem (P) that meets the side constraints; None proves that there is none.

    It solves an exact LP in probabilities and values, by row generation: a row
    ``payoff <= value`` is added only once a point violates it.
    """
    store = store_of(game)
    criteria = selection.criteria
    assert criteria is not None
    count = len(store.own)
    width = criteria.width
    payoffs, denominators = whole_payoffs(store)

    # Each row is over (1, probabilities, values). First come the sums of the mixes.
    rows = []
    for player in game.players:
        is_own = [int(owner == player) for owner in store.owner.tolist()]
        rows.append([-1, *is_own, *[0] * (width - count)])
    for row in (*criteria.equations, *criteria.inequalities):
        rows.append(whole_row(dense(row, width))[0])
    # The tableau numbers the rows' slacks after the variables.
    equations = range(width, width + len(denominators) + len(criteria.equations))
    free_variables = range(count, width)

    for _ in range(count + 1):  # Each round but the last adds some strategy's row.
        tableau = Tableau(rows, free_variables, tick)
        if not tableau.start(equations):
            return None
        point = list(map(tableau.value, range(width)))
        weights, scale = whole_row([1, *point[:count]])
        earned = payoffs @ np.array(weights, object)
        violated = []
        for player, denominator in enumerate(denominators):
            strategies = range(store.starts[player], store.starts[player + 1])
            best = max(strategies, key=earned.__getitem__)
            if Fraction(earned[best], scale * denominator) > point[count + player]:
                on_values = [denominator * (other == player) for other in game.players]
                violated.append([*-payoffs[best], *on_values])
        if not violated:
            break
        rows += violated
    return point
