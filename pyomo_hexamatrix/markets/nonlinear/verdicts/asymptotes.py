"""Enclose a piece of one input towards infinity or towards 0, where plain intervals give ∞ − ∞.

Write the input as a t or a / t, where a is the box's other end and t >= 1. Each node is then
enclosed as C t^K, with intervals C and K. A product adds the orders K, and a sum takes the highest,
beside which each other term has a factor between 0 and 1. So x⁴ − 2x² has a sign, and x · x^(−½)
has a bound. The exponential and the logarithm are compared with powers by

    t^k >= 1 + k ln t,        ln t <= t^ε / (e ε).
"""

from math import e, inf
from typing import NamedTuple

import numpy as np

from ....expressions import intervals
from ....expressions.graph import POWER, PRODUCT, SUM, VARIABLE
from ....expressions.intervals import Enclosure
from ....runtime.arrays import Array, Mask
from .shapes import PieceShape

# ε, and a bound on 1 / (e ε).
_ORDER_OF_LOG = 1 / 16
_FACTOR_OF_LOG = 16.001 / e
# An exponential is compared with no higher power than this.
_HIGHEST_ORDER = 64.0


class _Growth(NamedTuple):
    """C and K, by box."""

    factor: Enclosure
    order: Enclosure

    @classmethod
    def steady(cls, factor: Enclosure) -> "_Growth":
        return cls(factor, np.zeros(factor.shape))

    def over_all(self) -> Enclosure:
        """For every t at once."""
        powers = [np.where(self.order[0] < 0, 0.0, 1.0), np.where(self.order[1] > 0, inf, 1.0)]
        return intervals.times(self.factor, np.array(powers))


def reach_an_end(boxes: Enclosure) -> Mask:
    """Which of these intervals go from a number other than 0 to infinity, or to 0."""
    nearest, farthest = np.sort(np.abs(boxes), axis=0)
    is_on_one_side = (boxes[0] >= 0) | (boxes[1] <= 0)
    return np.asarray(
        is_on_one_side & (nearest < farthest) & ((nearest == 0) != np.isinf(farthest))
    )


def least_values(
    shape: PieceShape, boxes: Enclosure, constants: Enclosure, tilts: Enclosure, offsets: Enclosure
) -> Array:
    """A lower bound on ``f(x) + tilt * x + offset`` over each box. They must `reach_an_end`."""
    graph = shape.graph
    plain = shape.tape.enclosures(np.concatenate([boxes[:, None], constants], axis=1))
    is_endless = np.isinf(boxes).any(axis=0)
    ends = np.where(np.isinf(boxes), 0.0, boxes).sum(axis=0)
    x = _Growth(np.array([ends, ends]), np.array([np.where(is_endless, 1.0, -1.0)] * 2))
    growths: dict[int, _Growth] = {}

    def of(node: int) -> _Growth:
        return growths.get(node) or _Growth.steady(plain[:, shape.tape.slots_of([node])[0]])

    for node in shape.degrees:
        operation = graph.operations[node]
        arguments = list(map(of, graph.arguments[node]))
        if operation == VARIABLE:
            growths[node] = x
        elif operation == SUM:
            weights = np.array(graph.details[node], float)
            growths[node] = _sum(
                [
                    each._replace(factor=intervals.scaled(weight, each.factor))
                    for weight, each in zip(weights, arguments, strict=True)
                ]
            )
        elif operation == PRODUCT:
            one, other = arguments
            order = intervals.if_exact(intervals.plus(one.order, other.order))
            growths[node] = _Growth(intervals.times(one.factor, other.factor), order)
        elif operation == POWER and graph.arguments[node][1] not in shape.degrees:
            base, exponent = arguments
            order = intervals.if_exact(intervals.times(base.order, exponent.factor))
            growths[node] = _Growth(intervals.power(base.factor, exponent.factor), order)
        elif operation == "exp":
            growths[node] = _exponential(*arguments)
        elif operation == "log":
            growths[node] = _logarithm(*arguments)
    line = x._replace(factor=intervals.times(tilts, x.factor))
    return np.asarray(_sum([of(shape.function), line, _Growth.steady(offsets)]).over_all()[0])


def _sum(terms: list[_Growth]) -> _Growth:
    factors, orders = np.moveaxis(np.array(terms), 0, 2)
    highest = np.where((factors == 0).all(axis=0), -inf, orders[1]).argmax(axis=0)
    top = np.take_along_axis(orders, highest[None, None], axis=1)
    is_top = np.arange(len(terms))[:, None] == highest
    is_level = is_top | ((orders[0] == top[1]) & (orders[1] == top[0]))
    shares = np.array([1.0 * is_level, np.where(is_level | (orders[1] <= top[0]), 1.0, inf)])
    total = intervals.sums(intervals.times(factors, shares), np.zeros(1, np.int64))
    return _Growth(total[:, 0], top[:, 0])


def _exponential(argument: _Growth) -> _Growth:
    """Where the argument runs off, the plain enclosure holds with a power of t beside it."""
    factor, order = argument
    rates = np.select([factor[1] < 0, factor[0] > 0], [factor[1], factor[0]], 0.0) * np.maximum(
        order[0], 0.0
    )
    rates = np.clip(rates * (1 - 4 * intervals.EPSILON), -_HIGHEST_ORDER, _HIGHEST_ORDER)
    return _Growth(intervals.applied("exp", argument.over_all()), np.array([rates, rates]))


def _logarithm(argument: _Growth) -> _Growth:
    factor, order = argument
    spread = np.array([np.zeros(order.shape[1]), np.full(order.shape[1], _FACTOR_OF_LOG)])
    of_t = _Growth(intervals.times(order, spread), np.full(order.shape, _ORDER_OF_LOG))
    return _sum([_Growth.steady(intervals.applied("log", factor)), of_t])
