"""The equilibrium to explain: any one, or the one whose variables have given values."""

from contextlib import suppress
from time import perf_counter

import numpy as np

from ...driver.loop import drive
from ...driver.options import Options
from ...exact.integer_programs import Unproven
from ...runtime.arrays import Array, Mask
from ..problem import Market
from ..procedure import MarketSearch
from .active import slacks_at, without_noise
from .polyhedron import EquilibriumSet

# Given values stand for an equilibrium's if they agree in seven digits, or are this near to 0.
_SHARE = 1e-7
_NEAR_ZERO = 1e-12


def equilibrium_from(market: Market, start: Array | None) -> Array:
    """A certified equilibrium. Raises Unproven, with the solve's message, if none is found."""
    solution, point = drive(MarketSearch(market, Options(), perf_counter(), start, {}))
    if solution.status == "userInterrupt":
        raise KeyboardInterrupt
    if point is None or not point.is_equilibrium:
        raise Unproven(solution.message)
    return point.z


def completed(market: Market, start: Array) -> Array:
    """An equilibrium with the start's variables, whose other entries are only guesses."""
    count = market.structure.variables
    point = equilibrium_from(market, start)
    if _differ(point, start, count).any():
        # The search may have ended at another equilibrium of the same polyhedron.
        with suppress(Unproven):
            meant = without_noise(market)
            equilibria = EquilibriumSet(meant, slacks_at(meant, point))
            move = equilibria.move_with(np.arange(count), (start - point)[:count])
            nearer = np.append(start[:count], (point + move)[count:])
            point = equilibrium_from(market, nearer)
    differs = _differ(point, start, count)
    if differs.any():
        place = int(differs.argmax())
        raise Unproven(
            f"{market.structure.names[place]} is {start[place]:.9g}, and a search from there ends "
            f"at {point[place]:.9g}."
        )
    return point


def _differ(point: Array, start: Array, count: int) -> Mask:
    return ~np.isclose(start[:count], point[:count], _SHARE, _NEAR_ZERO)
