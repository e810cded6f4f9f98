"""Interval arithmetic on arrays. An *enclosure* is an array whose first axis is (lowest, highest).

Each result holds every value that the operation takes where it is defined. It is widened by a bound
on its rounding, for which NumPy's elementary functions are taken to be right to 16 units in the
last place. The tests hold them to that, against Arb.

A 0 stays exact, so that a sign survives. Any other end is kept between 10⁻¹⁵⁰ and 10¹⁵⁰, or is
infinite, so that no product underflows. Zero times infinity is 0, since an end is only a limit.
The caller is to silence NumPy's warnings.
"""

from math import inf, pi
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..runtime.arrays import Array, Indices, Mask

Enclosure: TypeAlias = Array

EPSILON = float(np.finfo(float).eps)
# A float may be this share of itself from the number that it stands for.
AS_TYPED = 5 * EPSILON
_OF_A_FUNCTION = 16 * EPSILON
_SMALLEST = 1e-150
_LARGEST = 1e150
# An exponent that is known this well, and may be whole, is whole.
_WHOLE = 1e-13
_EXACT_PARTS = 64


class Elementary(NamedTuple):
    """A function of one argument, with the ends of its domain."""

    evaluate: Any
    lowest: float = -inf
    highest: float = inf


FUNCTIONS = {
    "exp": Elementary(np.exp),
    "log": Elementary(np.log, 0.0),
    "sin": Elementary(np.sin),
    "cos": Elementary(np.cos),
    "sinh": Elementary(np.sinh),
    "cosh": Elementary(np.cosh),
    "tanh": Elementary(np.tanh),
    "asin": Elementary(np.arcsin, -1.0, 1.0),
    "acos": Elementary(np.arccos, -1.0, 1.0),
    "atan": Elementary(np.arctan),
    "asinh": Elementary(np.arcsinh),
    "acosh": Elementary(np.arccosh, 1.0),
    "atanh": Elementary(np.arctanh, -1.0, 1.0),
}


def outward(lowest: Array, highest: Array, share: Any = EPSILON) -> Enclosure:
    """These ends, each moved out by a share of itself."""
    ends = np.array([-lowest, highest])
    ends *= 1 + np.copysign(share + EPSILON, ends)
    sizes = np.abs(ends)
    is_extreme = ~((sizes <= _LARGEST) & ((sizes >= _SMALLEST) | (sizes == 0)))
    if is_extreme.any():
        extreme = ends[is_extreme]
        if_small = np.where(extreme > 0, _SMALLEST, 0.0)
        if_large = np.where(extreme < 0, -_LARGEST, inf)
        ends[is_extreme] = np.where(np.abs(extreme) < 1, if_small, if_large)
    ends[0] *= -1
    return ends


def around(numbers: Array, share: float = AS_TYPED) -> Enclosure:
    return outward(numbers, numbers, share)


def magnitude(enclosure: Enclosure) -> Array:
    return np.asarray(np.abs(enclosure).max(axis=0))


def plus(one: Enclosure, other: Enclosure) -> Enclosure:
    lowest, highest = one + other
    return outward(lowest, highest)


def minus(one: Enclosure, other: Enclosure) -> Enclosure:
    return plus(one, -other[::-1])


def times(one: Enclosure, other: Enclosure) -> Enclosure:
    corners = one[:, None] * other[None, :]
    corners[np.isnan(corners)] = 0.0
    return outward(corners.min(axis=(0, 1)), corners.max(axis=(0, 1)))


def scaled(weights: Array, terms: Enclosure) -> Enclosure:
    """Each weight stands for a number, as a float does."""
    if (np.abs(weights) < _SMALLEST).any(where=weights != 0):
        return times(around(np.broadcast_to(weights, terms.shape[1:]).copy()), terms)
    ends = weights * terms
    ends[np.isnan(ends)] = 0.0
    return outward(ends.min(axis=0), ends.max(axis=0), AS_TYPED + EPSILON)


def sums(terms: Enclosure, firsts: Indices) -> Enclosure:
    """The sum of each run of terms that starts at one of `firsts`."""
    counts = np.diff(firsts, append=terms.shape[1]).reshape(-1, *[1] * (terms.ndim - 2))
    totals = np.add.reduceat(terms, firsts, axis=1)
    errors = EPSILON * (counts - 1) * np.add.reduceat(np.abs(terms), firsts, axis=1)
    return outward(totals[0] - errors[0], totals[1] + errors[1])


def whole_number_in(exponent: Enclosure, width: float = _WHOLE) -> Array:
    """NaN where the exponent is not whole."""
    nearest = np.round(exponent[1])
    is_whole = (exponent[0] <= nearest) & (nearest <= exponent[1])
    return np.where(is_whole & (exponent[1] - exponent[0] < width), nearest, np.nan)


def if_exact(exponent: Enclosure) -> Enclosure:
    """One that may be a short binary fraction is taken to be that, so that halves add up to 1."""
    exact = whole_number_in(exponent * _EXACT_PARTS, _EXACT_PARTS * _WHOLE) / _EXACT_PARTS
    return np.where(np.isnan(exact), exponent, exact)


def power(base: Enclosure, exponent: Enclosure) -> Enclosure:
    """A negative base counts only where the exponent may be whole."""
    whole = whole_number_in(exponent)
    is_whole = ~np.isnan(whole)
    exponent = np.where(is_whole, whole, exponent)
    lowest, highest = _positive_power(base, exponent)
    has_negative_side = (base[0] < 0) & (np.floor(exponent[1]) >= exponent[0])
    if has_negative_side.any():
        least, most = _positive_power(-base[::-1], exponent)
        below = np.where(whole % 2 == 0, least, -most)
        above = np.where(whole % 2 == 1, -least, most)
        has_both_sides = base[1] > 0
        below = np.where(has_both_sides, np.minimum(lowest, below), below)
        above = np.where(has_both_sides, np.maximum(highest, above), above)
        lowest = np.where(has_negative_side, below, lowest)
        highest = np.where(has_negative_side, above, highest)
    return outward(lowest, highest, _OF_A_FUNCTION)


def _positive_power(base: Enclosure, exponent: Enclosure) -> tuple[Array, Array]:
    base = np.abs(np.maximum(base, 0.0))
    corners = base[:, None] ** exponent[None, :]
    highest = corners.max(axis=(0, 1))
    return corners.min(axis=(0, 1)), np.where(base[1] > 0, np.maximum(highest, _SMALLEST), highest)


def applied(name: str, argument: Enclosure) -> Enclosure:
    function = FUNCTIONS[name]
    ends = function.evaluate(np.clip(argument, function.lowest, function.highest))
    lowest = ends.min(axis=0)
    highest = ends.max(axis=0)
    if name in ("sin", "cos"):
        peak = pi / 2 if name == "sin" else 0.0
        lowest = np.where(_may_pass(argument, peak + pi), -1.0, lowest)
        highest = np.where(_may_pass(argument, peak), 1.0, highest)
    elif name == "cosh":
        lowest = np.where((argument[0] < 0) & (argument[1] > 0), 1.0, lowest)
    elif name == "exp":
        highest = np.maximum(highest, _SMALLEST)
    return outward(lowest, highest, _OF_A_FUNCTION)


def _may_pass(angles: Enclosure, angle: float) -> Mask:
    """Whether the enclosure may hold this angle, give or take whole turns."""
    turns = (angles - angle) / (2 * pi)
    margin = _OF_A_FUNCTION * (magnitude(turns) + 1)
    return ~(np.floor(turns[1] + margin) < turns[0] - margin)
