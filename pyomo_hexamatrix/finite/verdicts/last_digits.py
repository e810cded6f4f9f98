"""Exact gains, and their sensitivity to noise, for the few that floats cannot decide.

`gains` has the formulas. A payoff counts as the number that its float stands for, and a
probability as its float, to the last bit. `chosen` always lists strategies in rising order.
"""

from collections.abc import Iterator
from math import lcm
from typing import Any, NamedTuple

import numpy as np

from ...exact.rationals import Numbers, integers, is_short, uncertainty
from ...game.store import Store, add_at
from ...runtime.arrays import Array, Indices
from .in_play import columns_in_play, likeliest_strategies

_SMALLEST_FLOAT = 5e-324
_MANTISSA_BITS = 53


class _Comparisons(NamedTuple):
    """A row for each of some strategies, against the replies in play of one opponent.

    The likeliest reply comes first. `bases` are the payoffs of the player's likeliest strategy.
    """

    strategies: Indices
    probabilities: Array
    payoffs: Numbers
    bases: Numbers


def exact_gains(store: Store, mixes: Array, chosen: Indices) -> Array:
    """The gains of these strategies, worked out in integers and then rounded."""
    totals = np.zeros(len(chosen), object)
    denominator = 1
    for strategies, probabilities, payoffs, bases in _comparisons(store, mixes, chosen):
        (payoffs, bases), payoff_denominator = integers(np.array([payoffs, bases]))
        weights, weight_denominator = _binary_fractions(probabilities[:, 1:])
        leads = payoffs - bases
        changes = weights * (leads[:, 1:] - leads[:, :1])
        gains = leads[:, 0] * weight_denominator + changes.sum(axis=1)
        gain_denominator = payoff_denominator * weight_denominator
        common = lcm(denominator, gain_denominator)
        if common != denominator:
            totals *= common // denominator
        add_at(totals, np.searchsorted(chosen, strategies), gains * (common // gain_denominator))
        denominator = common
    rounded = (totals / denominator).astype(float)
    # A gain too small for a float keeps its sign.
    return np.where(rounded == 0, np.sign(totals).astype(float) * _SMALLEST_FLOAT, rounded)


def noise_in_gains(store: Store, mixes: Array, chosen: Indices, probability_error: float) -> Array:
    """How far these gains move with the last digits of computed payoffs, and of probabilities.

    The result has a place for every strategy.
    """
    noise = np.zeros(len(mixes))
    for strategies, probabilities, payoffs, bases in _comparisons(store, mixes, chosen):
        differ = np.not_equal(payoffs, bases)  # Equal payoffs have one error, which cancels.
        payoffs = payoffs.astype(float)
        bases = bases.astype(float)
        lead_errors = (_rounding_errors(payoffs) + _rounding_errors(bases)) * differ
        leads = payoffs - bases
        slopes = np.abs(leads - leads[:, :1]) * (probabilities > 0)
        errors = probabilities * lead_errors + probability_error * slopes
        add_at(noise, strategies, errors.sum(axis=1))
    return noise


def _comparisons(store: Store, mixes: Array, chosen: Indices) -> Iterator[_Comparisons]:
    """The comparisons in every block; and in `own`, as if against an opponent with one strategy."""
    likeliest = likeliest_strategies(store, mixes)[store.owner]
    own = store.exact_own[:, None]
    yield _Comparisons(chosen, np.ones((len(chosen), 1)), own[chosen], own[likeliest[chosen]])
    is_chosen = np.zeros(len(mixes), bool)
    is_chosen[chosen] = True
    for players, faced, table in columns_in_play(store, mixes):
        # `table` is indexed by [block, reply, row], and `strategy_at` by [block, row].
        strategy_at = store.places(players, table.shape[2])
        blocks, rows = np.nonzero(is_chosen[strategy_at])
        if not len(blocks):
            continue
        strategies = strategy_at[blocks, rows]
        replies = faced[blocks]
        if store.exact is None:
            payoffs = table[blocks, :, rows]
            likeliest_rows = likeliest[strategies] - strategy_at[blocks, 0]
            bases = table[blocks, :, likeliest_rows]
        else:
            payoffs = store.exact.at(strategies[:, None], replies)
            bases = store.exact.at(likeliest[strategies, None], replies)
        yield _Comparisons(strategies, mixes[replies], payoffs, bases)


def _rounding_errors(payoffs: Array) -> Array:
    """A float of up to 15 digits was typed, and has none. A longer one was computed."""
    return uncertainty(payoffs) * ~is_short(payoffs)


def _binary_fractions(probabilities: Array) -> tuple[Any, int]:
    """Python integers over one power of two, which equal these floats to the last bit."""
    mantissas, exponents = np.frexp(probabilities)
    lowest = int(exponents.min(initial=0))
    whole = np.ldexp(mantissas, _MANTISSA_BITS).astype(np.int64).astype(object)
    return whole << (exponents - lowest).astype(object), 2 ** (_MANTISSA_BITS - lowest)
