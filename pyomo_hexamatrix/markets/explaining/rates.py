"""How a market's numbers change with one Param or fixed variable.

The formulas are differentiated exactly, and each is then put on its tangent. An entry of [M q] or
of a payoff is a sum of formulas and numbers, so it is then exactly affine in the step, and any step
gives its slope. A long one is taken, so that the floats' difference loses no digits. A limit is the
tightest of several, so it takes a short step, in fractions.
"""

from fractions import Fraction
from typing import Any

import numpy as np
from pyomo.core.expr.numvalue import native_types

from ...exact.rationals import Number, exact
from ...expressions.formulas import Formula
from ...game.errors import GameError
from ...runtime.arrays import Array
from ..problem import Market
from ..reading.conditions import MarketReading
from .derivatives import MarketRates

# About 1e60: beyond the ratio of any two numbers in a model, and far within what a float holds.
_LONG = 2**200


def rates_of(reading: MarketReading, what: Any) -> MarketRates:
    """Raises GameError if the reading has taken `what` for a plain number anywhere."""
    _refuse_if_evaluated(reading, what)
    market = reading.market
    rates = reading.expander.formulas.derivatives(what)
    far = _on_tangents(reading, rates, _LONG)
    limits = np.zeros((2, market.size))
    if (far.lower != market.lower).any() or (far.upper != market.upper).any():
        near = _on_tangents(reading, rates, Fraction(1, _LONG))
        limits[0] = _slopes(market.exact_lower, near.exact_lower)
        limits[1] = _slopes(market.exact_upper, near.exact_upper)
    for place, variable in enumerate(reading.variables):
        if variable.fixed:
            limits[:, place] = variable is what
    before = market.conditions.floats
    change = far.conditions.floats - before
    # Where the terms' slopes cancel, the entry may still have been rounded in another way.
    conditions = change.multiply(abs(change) > abs(before)).tocsr() / float(_LONG)
    weights = (far.payoffs.weights - market.payoffs.weights) / float(_LONG)
    return MarketRates(conditions, limits[0], limits[1], weights)


def _on_tangents(reading: MarketReading, rates: dict[Formula, Number], step: Number) -> Market:
    market = reading.market
    if not rates:
        return market
    try:
        with reading.expander.formulas.on_tangents(rates, step):
            reading.refresh()
            return reading.market
    finally:
        reading.market = market


def _slopes(limits: list[Number], near: list[Number]) -> Array:
    slopes = [
        0 if before is after or np.isinf(float(before)) else (exact(after) - exact(before)) * _LONG
        for before, after in zip(limits, near, strict=True)
    ]
    return np.array(slopes, float)


def _refuse_if_evaluated(reading: MarketReading, what: Any) -> None:
    waiting = list(reading.expander.evaluated)
    seen = set()
    while waiting:  # Each node of the expressions is opened once.
        node = waiting.pop()
        if node is what:
            raise _not_followed(what)
        if type(node) not in native_types and id(node) not in seen and node.is_expression_type():
            seen.add(id(node))
            waiting += node.args


def _not_followed(what: Any) -> GameError:
    if what.is_variable_type():
        return GameError(
            f"The fixed variable {what.name} is a coefficient or is inside a function, where its "
            "derivative is not followed. Make it a mutable Param."
        )
    return GameError(
        f"The derivative in {what.name} is followed only through sums, products and quotients. "
        "Write a power of it as a product, and give any other function of it a Param of its own. "
        "Divide by it directly, and not by an Expression. If it is a bound on the same side as "
        "the domain's, as a lower bound is for NonNegativeReals, use the domain Reals."
    )
