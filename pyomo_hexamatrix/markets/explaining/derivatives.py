"""The derivative to the right of an equilibrium z, as the market's numbers change with some t.

Write ' for a rate of change. If z + t d + o(t) is an equilibrium for small t > 0, then d solves the
*derived market*. That has the conditions M d + M' z + q', and these limits:

    d[j] is free                    where z[j] is inside its limits,
    d[j] is its limit's rate        where F[j] presses z[j] against a limit,
    that rate is a limit on d[j]    where z[j] is at a limit and F[j] = 0.

With none of the third kind, and a regular matrix, that is one linear system. Otherwise it is solved
and certified as any market is. A derivative is *determined* if all its solutions agree on it.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...exact.integer_programs import Unproven
from ...exact.sparse_matrix import SparseMatrix
from ...game.errors import GameError
from ...reading.ownership import NOBODY
from ...runtime.arrays import Array, Mask
from ...runtime.libraries import sparse
from ..problem import Market, PayoffTerms
from ..search.scaling import scale
from .active import (
    NEAR_TIE,
    ROUNDING,
    Slacks,
    agree,
    cleaned,
    is_typed,
    possible_slacks,
    without_noise,
)
from .polyhedron import EquilibriumSet, NotMonotoneError
from .regular import regular_solution
from .solving import equilibrium_from

# A move this many times the size of what causes it has lost half of its digits, in scaled units.
_LARGEST_GAIN = 1e8


class MarketRates(NamedTuple):
    """The rates of change of a market's [M q], as a sparse matrix, limits and payoffs' weights."""

    conditions: Any
    lower: Array
    upper: Array
    weights: Array


class Derivatives(NamedTuple):
    """Those of z and of the payoffs, with nan for any that is not determined, and the `doubt` why.

    `kinks` marks the entries of z whose limits make the derivative to the left another matter.
    """

    z: Array
    payoffs: Array
    kinks: Mask
    doubt: str = ""


def derivatives_at(market: Market, point: Array, rates: MarketRates) -> Derivatives:
    """The point must be a certified equilibrium."""
    market = without_noise(market)
    found, *others = (
        _derivatives_with(market, point, slacks, rates) for slacks in possible_slacks(market, point)
    )
    for other in others:
        z = np.where(agree(found.z, other.z), found.z, np.nan)
        payoffs = np.where(agree(found.payoffs, other.payoffs), found.payoffs, np.nan)
        found = Derivatives(z, payoffs, found.kinks, found.doubt or NEAR_TIE)
    return found


def _derivatives_with(
    market: Market, point: Array, slacks: Slacks, rates: MarketRates
) -> Derivatives:
    kinks = market.is_fixed & (rates.lower != rates.upper)
    gradients = _gradients(market.payoffs, point)
    quantities = sparse.vstack([sparse.eye_array(market.size), gradients], "csr")
    try:
        derived = _derived_market(market, point, slacks, rates)
        move = _only_solution(derived)
        is_open = np.zeros(quantities.shape[0], bool)
        if move is None:
            move = _any_solution(derived)
            for moved in possible_slacks(derived, move):
                kinks |= slacks.is_degenerate & ~derived.is_fixed & ~moved.is_degenerate
                is_open |= EquilibriumSet(derived, moved).varying(quantities)
                # The set leaves out the multipliers that enter no condition.
                is_open[: market.size] |= _is_idle(derived) & (moved.values == 0)
    except Unproven as reason:
        doubt = str(reason)
        if isinstance(reason, NotMonotoneError):
            doubt = "This is a kink of a market that is not monotone, so it may fork here."
        unknown = np.full(quantities.shape[0], np.nan)
        return Derivatives(
            unknown[: market.size], unknown[market.size :], np.zeros_like(kinks), doubt
        )
    direct = market.payoffs._replace(weights=rates.weights)
    changes = quantities @ move + 0.0
    changes[market.size :] += direct.totals(direct.terms_at(point))
    changes[is_open] = np.nan
    doubt = "There is a tie here, or just beyond: see hx.ranges." if is_open.any() else ""
    return Derivatives(changes[: market.size], changes[market.size :], kinks, doubt)


def _derived_market(market: Market, point: Array, slacks: Slacks, rates: MarketRates) -> Market:
    """It has no players: it is conditions alone."""
    lower = np.where(slacks.below == 0, rates.lower, -np.inf)
    upper = np.where(slacks.above == 0, rates.upper, np.inf)
    if (lower > upper).any():
        name = market.structure.names[(lower > upper).argmax()]
        raise Unproven(f"Any rise makes the bounds on {name} contradict each other.")
    upper = np.where(slacks.values > 0, lower, upper)
    lower = np.where(slacks.values < 0, upper, lower)

    extended = np.append(point, 1.0)
    noise = ROUNDING * (abs(rates.conditions) @ np.abs(extended))
    offset = cleaned(rates.conditions @ extended, noise)
    entries = sparse.hstack([market.conditions.floats[:, :-1], offset[:, None]], "coo")
    # The condition of a fixed entry asks nothing, and nor does a term that is fixed at 0.
    is_fixed = lower == upper
    kept = ~is_fixed[entries.row] & ~np.append(is_fixed & (lower == 0), False)[entries.col]
    rows = entries.row[kept].astype(np.int64)
    columns = entries.col[kept].astype(np.int64)
    conditions = SparseMatrix(entries.shape, rows, columns, entries.data[kept].tolist())
    structure = replace(
        market.structure,
        labels=[],
        titles=[],
        owners=np.full(market.size, NOBODY),
        two_sided=market.structure.two_sided[:0],
    )
    no_payoffs = PayoffTerms(rows[:0], rows[:0], rows[:0], np.zeros(0))
    return Market(structure, conditions, lower.tolist(), upper.tolist(), no_payoffs)


def _is_idle(market: Market) -> Mask:
    """The entries that are not fixed, and enter no condition."""
    is_used = np.bincount(market.conditions.floats.indices, minlength=market.size + 1)[:-1] > 0
    return ~market.is_fixed & ~is_used


def _only_solution(derived: Market) -> Array | None:
    """The only solution, if the market is a linear system that floats show to be regular."""
    has_limit = np.isfinite(derived.lower) | np.isfinite(derived.upper)
    if (has_limit & ~derived.is_fixed).any() or _is_idle(derived).any():
        return None
    problem = scale(derived)
    everything = np.ones(problem.size, bool)
    move = regular_solution(problem, everything, lambda at: problem.precise_values_at(at)[0])
    return None if move is None else problem.unscaled(move)


def _any_solution(derived: Market) -> Array:
    try:
        move = equilibrium_from(derived, None)
    except (Unproven, GameError):
        raise Unproven(
            "No equilibrium was found that moves on from this one. A decision, a price or a dual "
            "may jump, as one does at a tie: see hx.ranges."
        ) from None
    # Rows that are dependent but for rounding turn a jump into a move of about 1e16.
    problem = scale(derived)
    causes = np.concatenate([problem.offset, problem.lower, problem.upper])
    largest = np.abs(causes[np.isfinite(causes)]).max(initial=1.0)
    if not is_typed(derived) and (np.abs(problem.scaled(move)) > _LARGEST_GAIN * largest).any():
        raise Unproven(
            "A decision, a price or a dual moves so fast that rounding may hide a jump, as at a "
            "tie: see hx.ranges."
        )
    return move


def _gradients(payoffs: PayoffTerms, point: Array) -> Any:
    """A row for each player, with a 0 where the terms of an entry cancel."""
    extended = np.append(point, 1.0)
    shape = payoffs.players.max(initial=-1) + 1, len(extended)
    # The last entry, which is 1, may be given as -1.
    places = np.tile(payoffs.players, 2), np.append(payoffs.left, payoffs.right) % len(extended)
    terms = np.tile(payoffs.weights, 2) * extended[np.append(payoffs.right, payoffs.left)]
    # As the real and imaginary parts, the sums and their sizes are added up in one pass.
    both = sparse.csr_array((terms + 1j * np.abs(terms), places), shape)
    sums = cleaned(both.data.real, ROUNDING * both.data.imag)
    return sparse.csr_array((sums, both.indices, both.indptr), shape)[:, :-1]
