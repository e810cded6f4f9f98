"""The exact number that a user's float stands for.

A float that prints in at most 15 digits stands for that decimal. Any other stands for a fraction
with a small denominator if one lies within a few ulps, and otherwise for itself.
"""

from fractions import Fraction
from functools import lru_cache
from importlib import import_module
from math import isqrt, lcm, ulp
from operator import attrgetter
from typing import Any

import numpy as np

from ..runtime.arrays import Array, Mask

_ULPS = 4
_LARGEST_DENOMINATOR = 10_000
_WHOLE = 2.0**53


class _Flint:
    """FLINT, loaded at first use. It takes 10 MB, and most solves need no exact arithmetic."""

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("flint"), name)


flint = _Flint()


@lru_cache(maxsize=2**16)
def rational(number: float) -> Fraction:
    """
    >>> rational(0.1), rational(0.1 + 0.2), rational(1 / 3)
    (Fraction(1, 10), Fraction(3, 10), Fraction(1, 3))
    """
    if float(short := f"{number:.15g}") == number:
        return Fraction(short)
    itself, reach = Fraction(number), _ULPS * ulp(number)
    # Where floats are coarse, some fraction is always near, and that says nothing.
    most = min(_LARGEST_DENOMINATOR, isqrt(int(min(0.01 / reach, 1e18))))
    if most and itself.denominator > most:
        simple = itself.limit_denominator(most)
        if simple and abs(simple - itself) <= reach:
            return simple
    return itself


def exact(number: Any) -> Fraction:
    """What a float stands for; a fraction or an integer as it is."""
    return Fraction(number) if isinstance(number, Fraction | int) else rational(float(number))


def uncertainty(numbers: Array) -> Array:
    """A bound on the distance from each float to the number that it stands for."""
    sizes = np.abs(numbers)
    is_whole = (numbers == np.rint(numbers)) & (sizes <= _WHOLE)
    return np.where(is_whole, 0.0, _ULPS * np.spacing(sizes))


def is_short(numbers: Array) -> Mask:
    """Which floats print in at most 15 digits, with no more than 22 decimals.

    >>> is_short(np.array([0.1, 0.1 + 0.2, 0.0, -999999999.5])).tolist()
    [True, False, True, True]
    """
    decimals = 14 - np.floor(np.log10(np.maximum(np.abs(numbers), 1e-8)))
    power = 10 ** np.maximum(decimals, 0)
    return np.asarray(np.rint(numbers * power) / power == numbers)


def short_decimals(numbers: Array) -> tuple[Array, int] | None:
    """The numbers as whole floats over a power of ten, if they have few decimals."""
    largest = np.abs(numbers).max(initial=0.0)
    for decimals in (0, 3, 6, 9, 12):
        power = 10**decimals
        if largest * power >= (1e15 if decimals else _WHOLE):
            break
        whole = np.rint(numbers * power)
        if (whole / power == numbers).all():
            return whole, power
    return None


def integers(numbers: Array) -> tuple[Any, int]:
    """Python integers and one denominator, which together equal what these stand for."""
    if numbers.dtype == object:  # Fractions, which stand for themselves.
        denominator = lcm(*set(map(attrgetter("denominator"), numbers.flat)))
        return np.frompyfunc(int, 1, 1)(numbers * denominator), denominator
    if short := short_decimals(numbers):
        return short[0].astype(np.int64).astype(object), short[1]
    distinct, places = np.unique(numbers, return_inverse=True)
    ratios = [
        (
            rational(number) if is_near or float(f"{number:.15g}") == number else number
        ).as_integer_ratio()
        for number, is_near in zip(
            distinct.tolist(), _near_fractions(distinct).tolist(), strict=True
        )
    ]
    denominator = lcm(*{bottom for _, bottom in ratios})
    tops = [top * (denominator // bottom) for top, bottom in ratios]
    return np.array(tops, object)[places].reshape(numbers.shape), denominator


def _near_fractions(numbers: Array) -> Any:
    """Rules out, by their continued fractions, most floats that are near no small fraction."""
    near = np.full(len(numbers), len(numbers) < 100)
    rest, before, denominator = numbers % 1, np.zeros(len(numbers)), np.ones(len(numbers))
    reach = 4 * _ULPS * np.spacing(np.abs(numbers))
    with np.errstate(all="ignore"):
        # Denominators grow at least as fast as Fibonacci's numbers.
        for _ in range(0 if near.all() else 22):
            multiple = numbers * denominator
            is_small = denominator <= _LARGEST_DENOMINATOR
            near |= is_small & (np.abs(multiple - np.rint(multiple)) <= reach * denominator)
            quotient, rest = np.divmod(1 / rest, 1)
            before, denominator = denominator, quotient * denominator + before
    return near
