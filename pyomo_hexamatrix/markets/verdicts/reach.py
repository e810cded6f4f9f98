"""How far a player can move each of its variables, where a constraint is all that stops it.

A flow may have no bound but a pipe's capacity, and an angle none but the limits of the lines. Let a
constraint have the slack s, and let a move d of the player's variables use up a·d of it. Then

    a[j] d[j] <= s + Σ over the player's other variables l, of the most that -a[l] d[l] can be.

An equation is two such constraints. A reach that is found may give others, so this is repeated.
"""

import numpy as np

from ...reading.ownership import NOBODY
from ...runtime.arrays import Array
from ...runtime.clock import tick
from ..problem import Market

# Each round goes one constraint further from the bounds.
_MOST_ROUNDS = 200
# A sum of fewer than 10⁹ positive floats is right to six digits, so this factor rounds it up.
ROUNDED_UP = 1.000001


def reaches(market: Market, falls: Array, rises: Array, slacks: Array) -> tuple[Array, Array]:
    """How far each decision can fall and rise, given how far its limits let it.

    `slacks` bounds the magnitude of each condition. Only infinite distances are replaced.
    """
    size = market.size
    distances = np.concatenate([falls, rises])
    owners = np.where(market.is_fixed, NOBODY, market.structure.owners)
    # A multiplier enters a decision's condition with the constraint's a[j], if it binds its player.
    entries = market.conditions.floats[:, :-1].tocoo()
    binds = (owners[entries.row] != NOBODY) & market.is_multiplier[entries.col]
    decisions = entries.row[binds]
    constraints = entries.col[binds]
    rates = entries.data[binds]

    is_equation = np.isinf(market.lower[constraints])
    sides = np.concatenate([constraints, size + constraints[is_equation]])
    decisions = np.concatenate([decisions, decisions[is_equation]])
    rates = np.concatenate([rates, -rates[is_equation]])
    # A group is one side of one constraint, as one player sees it.
    _, groups = np.unique(2 * size * owners[decisions] + sides, return_inverse=True)
    # The places among the distances of the move that uses up slack, and of the one that frees it.
    using = decisions + size * (rates > 0)
    freeing = decisions + size * (rates < 0)

    for _ in range(_MOST_ROUNDS):
        tick()
        with np.errstate(over="ignore"):
            freed = np.abs(rates) * distances[freeing]
            is_endless = np.isinf(freed)
            others_are_finite = np.bincount(groups, is_endless)[groups] == is_endless
            room = (
                slacks[sides % size] + np.bincount(groups, np.where(is_endless, 0, freed))[groups]
            )
            implied = ROUNDED_UP * room / np.abs(rates)
        is_new = others_are_finite & np.isinf(distances[using]) & np.isfinite(implied)
        if not is_new.any():
            break
        np.minimum.at(distances, using[is_new], implied[is_new])
    return distances[:size], distances[size:]
