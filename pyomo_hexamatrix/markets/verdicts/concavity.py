"""Each player's payoff must be concave in its own variables, or duality bounds no regret.

The Hessian H of a player's cost is the block of M in its own free variables, with the totals
multiplied out. *Curvatures* are numbers m >= 0 with ``dᵀ H d >= Σ m[j] d[j]²`` for every move d.
They exist just if H is positive semidefinite.
"""

import numpy as np

from ...exact.curvature import NotConvexError, least_curvatures
from ...exact.integer_programs import Unproven
from ...game.errors import GameError
from ...reading.ownership import NOBODY
from ...runtime.arrays import Array
from ...runtime.libraries import sparse
from ...solution.report import first_few
from ..problem import Market

_NAMES_SHOWN = 4


def curvatures_of(market: Market) -> Array:
    """For each entry of z, a curvature that its player's cost is sure to have in it."""
    owners = market.choosers
    matrix = market.conditions
    if market.structure.totals:
        matrix = market.blocks(np.append(owners, NOBODY))
    entries = matrix.floats[:, :-1].tocoo()
    is_own = (owners[entries.row] == owners[entries.col]) & (owners[entries.row] != NOBODY)
    if not is_own.any():
        return np.zeros(market.size)
    places = entries.row[is_own], entries.col[is_own]
    hessian = sparse.csr_array((entries.data[is_own], places), entries.shape)
    try:
        return least_curvatures(matrix, hessian)
    except NotConvexError as fault:
        raise _not_concave(market, fault) from None
    except Unproven:
        raise GameError(
            "An objective is too near the edge of concavity, in too many variables at once, for "
            "that to be checked. Add a small multiple of their squares to the player's cost."
        ) from None


def _not_concave(market: Market, fault: NotConvexError) -> GameError:
    structure = market.structure
    title = structure.titles[structure.owners[fault.columns[0]]]
    names = first_few([structure.names[column] for column in fault.columns], _NAMES_SHOWN)
    advice = (
        "It misses by a hair, as computed coefficients can: write the form as a sum of squares."
        if fault.is_close
        else "Check its signs and its sense. If one of these stands for a formula, such as a "
        "price, make that an Expression; or else give the player a binary for each choice. "
        "For a product of goods, maximize its logarithm."
    )
    return GameError(
        f"The objective of {title} is not concave in {names}, as a payoff must be in the "
        f"player's own variables (and a cost, convex). {advice}"
    )
