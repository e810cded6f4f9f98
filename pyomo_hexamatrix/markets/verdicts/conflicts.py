"""Proofs that a market has no equilibrium, by Farkas's lemma.

At an equilibrium, F[j] >= 0 if z[j] has no upper limit, and F[j] <= 0 if it has no lower one. So
y·F(z) >= 0 for weights y with those signs. If y·F(z) < 0 for every z within the limits, there is
no equilibrium. Floats propose y, and rationals decide.
"""

from collections.abc import Collection, Mapping
from math import inf, isfinite

import numpy as np

from ...exact.exact_duality import highest_by_duality
from ...exact.rationals import Number, exact
from ...game.errors import GameError
from ...reading.ownership import NOBODY
from ...solution.report import first_few
from ..problem import Market

_NAMES_SHOWN = 5
# Limits whose floats are further apart than this share are in the same order as their fractions.
_CLOSE = 1e-14


def crossed_limits(market: Market) -> str | None:
    """The name of a variable whose lower limit exceeds its upper one."""
    is_close = market.lower >= market.upper - _CLOSE * np.abs(np.nan_to_num(market.upper))
    for column in np.flatnonzero(is_close).tolist():
        if exact(market.exact_lower[column]) > exact(market.exact_upper[column]):
            return market.structure.names[column]
    return None


def proven_conflict(
    market: Market, proposed: Mapping[int, Number], level: Collection[int] | None = None
) -> list[int] | None:
    """The conditions with a weight, if weights near the proposed ones prove a conflict.

    If they are given, the `level` columns are those that the weights are meant to cancel.
    """
    rows = {}
    weights = {}
    for row in sorted(proposed):
        sign = 1 if proposed[row] > 0 else -1
        limit = market.upper[row] if sign > 0 else market.lower[row]
        if isfinite(limit):  # At that limit, F[row] may have the other sign.
            return None
        entries = market.conditions.exact_row(row).items()
        rows[row] = {column: sign * entry for column, entry in entries}
        weights[row] = sign * proposed[row]
    equations = {row for row in rows if market.lower[row] == -inf and market.upper[row] == inf}
    # The last column is q, which is multiplied by 1.
    boxes = [*zip(market.exact_lower, market.exact_upper, strict=True), (1, 1)]
    highest = highest_by_duality({}, rows, weights, equations, boxes, level)
    return list(rows) if highest is not None and highest < 0 else None


def names_of(market: Market, conflict: list[int]) -> tuple[str, ...]:
    """The constraints of a conflict, and then the variables whose conditions are in it."""
    structure = market.structure
    rows = sorted(_stated(market, conflict), key=lambda row: (row < structure.variables, row))
    return tuple(dict.fromkeys(structure.names[row] for row in rows))


def contradiction_in_words(market: Market, conflict: list[int]) -> str:
    names = names_of(market, conflict)
    shown = first_few(names, _NAMES_SHOWN)
    rest = " All are named in solution.conflict." if len(names) > _NAMES_SHOWN else ""
    if market.is_multiplier[_stated(market, conflict)].all():
        return f"No point within the bounds meets {shown}.{rest}"
    return f"The conditions on {shown} contradict each other.{rest}"


def conflict_in_words(market: Market, conflict: list[int]) -> str:
    """What the conditions of a conflict say. Raises GameError if it is an unbounded gain."""
    structure = market.structure
    if _is_unbounded_gain(market, _stated(market, conflict)):
        column = next(row for row in conflict if structure.owners[row] != NOBODY)
        raise GameError(
            f"The gain of {structure.titles[structure.owners[column]]} is unbounded: nothing "
            f"limits {structure.names[column]}. Give it a bound, a constraint, or a rising cost."
        )
    return contradiction_in_words(market, conflict)


def _stated(market: Market, conflict: list[int]) -> list[int]:
    """Without the totals, which the model does not name."""
    return sorted(set(conflict) - set(market.structure.totals))


def _is_unbounded_gain(market: Market, conflict: list[int]) -> bool:
    """Whether one player's weights are a ray that gains, whatever the others do.

    That needs every other condition which holds the ray's variables to bind that player.
    """
    ray = [row for row in conflict if market.structure.owners[row] != NOBODY]
    players = set(market.structure.owners[ray].tolist())
    if len(players) != 1:
        return False
    binding = market.players_bound[list(players)].indices
    others = np.setdiff1d(conflict, [*ray, *binding])
    is_own = np.append(market.structure.owners == players.pop(), False)
    return not is_own[market.conditions.floats[others].indices].any()
