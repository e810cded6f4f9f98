"""The rational number that a user's float stands for, and arithmetic on what floats stand for.

The first of these that fits is taken:

1. the decimal that the float prints as, if that has at most 12 digits;
2. a small fraction whose nearest float it is, such as 12/19, which happens to print in 15 digits;
3. the decimal that it prints as, if that has at most 15 digits;
4. a fraction with a denominator up to 10,000 within four units in the last place (ulps);
5. the float itself.

Fractions are slow, so a number stays a float wherever that float stands for it. For arrays there is
a fast path: *short decimals* are whole numbers over one power of ten, and floats add and multiply
whole numbers exactly.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from math import isqrt, lcm, ulp
from typing import Any, TypeAlias

import numpy as np

from ..runtime.arrays import Array, Mask

# A fraction or an integer stands for itself.
Number: TypeAlias = float | Fraction
# An array of floats, or one of dtype object that holds Numbers.
Numbers: TypeAlias = Any

# How far rule 4 reaches: a few operations in floats, such as 0.1 + 0.2, stay within this.
ULPS = 4
_LARGEST_DENOMINATOR = 10_000
# Up to here, floats hold every integer.
LARGEST_WHOLE = 2.0**53
# Rules 2 and 4 take a fraction only if a random float is less likely than this to be so near one
# that simple. Rule 2 is the stricter, since its float could also be a typed decimal.
_CHANCE_IN_RULE_2 = 1e-6
_CHANCE_IN_RULE_4 = 1e-2
# Pairs (d, limit): for each whole k with |k| < limit, the float k / 10**d stands for just that
# quotient. Rule 1 makes this so for 12 digits. With up to six decimals it holds for 15 digits too,
# since rule 2 takes no fraction that prints in six decimal places unless it equals them.
# With no decimals it holds for as long as floats hold every integer.
_DECIMAL_GRIDS = ((0, LARGEST_WHOLE), (3, 1e15), (6, 1e15), (9, 1e12), (12, 1e12))
# For fewer floats than this, screening them with NumPy costs more than `rational` does.
_LEAST_TO_SCREEN = 100
# The denominators of a continued fraction grow at least as fast as Fibonacci's numbers, and the
# 22nd of those is above _LARGEST_DENOMINATOR.
_MOST_CONVERGENTS = 22
# For `rounding_allowance`: this share of a number's size, up to the cap, but at least ULPS ulps.
_RELATIVE_ALLOWANCE = 1e-13
_ALLOWANCE_CAP = 1e-12


class RoundedFloat(float):
    """A float that remembers its `fraction`, for where only floats will do, as in a Pyomo model."""

    fraction: Fraction

    def __new__(cls, fraction: Fraction) -> "RoundedFloat":
        number = super().__new__(cls, fraction)
        number.fraction = fraction
        return number

    def __reduce__(self) -> tuple[Any, ...]:
        return RoundedFloat, (self.fraction,)


@lru_cache(maxsize=2**16)
def rational(number: float) -> Fraction:
    """What a float stands for.

    >>> rational(0.1), rational(0.1 + 0.2), rational(12 / 19)
    (Fraction(1, 10), Fraction(3, 10), Fraction(12, 19))
    """
    decimal = f"{number:.12g}"
    if float(decimal) == number:
        return Fraction(decimal)  # Rule 1.
    decimal = f"{number:.15g}"
    if float(decimal) == number:
        fraction = _fraction_within(number, ulp(number) / 2, _CHANCE_IN_RULE_2)
        return fraction or Fraction(decimal)  # Rule 2, or 3.
    fraction = _fraction_within(number, ULPS * ulp(number), _CHANCE_IN_RULE_4)
    return fraction or Fraction(number)  # Rule 4, or 5.


def _fraction_within(number: float, reach: float, chance: float) -> Fraction | None:
    """A fraction within `reach` of the number, so simple that it is not there by chance.

    There are about q² fractions with denominators up to q in each unit interval. So one of them is
    within reach of a random number with a probability of about reach × q². `chance` caps that.
    """
    itself = Fraction(number)
    largest_denominator = _LARGEST_DENOMINATOR
    if reach * largest_denominator**2 > chance:
        largest_denominator = isqrt(int(chance / reach))
    if not 0 < largest_denominator < itself.denominator:
        return None
    fraction = itself.limit_denominator(largest_denominator)
    return fraction if abs(fraction - itself) <= reach else None


def exact(number: Any) -> Fraction:
    """What any finite real number stands for."""
    kind = type(number)
    if kind is Fraction:
        return number
    if kind is RoundedFloat:
        return number.fraction
    if isinstance(number, float | np.floating):
        return rational(float(number))
    return Fraction(number.item() if isinstance(number, np.generic) else number)


def plain(number: Any) -> Number:
    """A float that stands for the same number, if the nearest one does; or else a Fraction.

    >>> plain(Fraction(1, 3)), plain(Fraction(1, 30001))
    (0.3333333333333333, Fraction(1, 30001))
    """
    if type(number) is float:
        return number
    fraction = exact(number)
    nearest = float(fraction)
    return nearest if rational(nearest) == fraction else fraction


def plus(one: Number, other: Number) -> Number:
    """The exact sum. Where one is 0, the other stays as it was typed."""
    if not one or not other:
        return one or other
    return exact(one) + exact(other)


def times(factor: Number, number: Number) -> Number:
    """The exact product. Where it takes no arithmetic, a float stays a float."""
    if not factor or not number:
        return 0.0
    if abs(factor) == 1:
        return number if factor > 0 else -number
    if abs(number) == 1:
        return factor if number > 0 else -factor
    return exact(factor) * exact(number)


def reciprocal(number: Number) -> Number:
    """The exact reciprocal. The floats 1 and -1 stay floats."""
    return number if type(number) is float and abs(number) == 1 else 1 / exact(number)


@lru_cache(maxsize=2**14, typed=True)
def rounding_allowance(number: Number) -> float:
    """How far a constant in a constraint may be from what was meant.

    A float that nobody would type was computed, say as the payoff of an earlier answer. That answer
    should still meet the constraint. A typed number is allowed nothing.
    """
    if not isinstance(number, float) or number.is_integer() or _looks_typed(number):
        return 0.0
    allowance = min(_RELATIVE_ALLOWANCE * abs(number), _ALLOWANCE_CAP)
    return max(allowance, ULPS * ulp(number))


def _looks_typed(number: float) -> bool:
    """It prints in 14 digits; or in 15, with at most six decimals; or is a fraction such as 1/3.

    A float from 1e9 on has so few bits after the point that it may be such a fraction by chance.
    """
    if float(f"{number:.14g}") == number:
        return True
    if round(number, 6) == number and float(f"{number:.15g}") == number:
        return True
    return abs(number) < 1e9 and rational(number).denominator <= 1000


def uncertainty(numbers: Array) -> Array:
    """A bound on the distance from each float to the number that it stands for."""
    sizes = np.abs(numbers)
    is_whole = (numbers == np.rint(numbers)) & (sizes <= LARGEST_WHOLE)
    return np.where(is_whole, 0.0, ULPS * np.spacing(sizes))


def is_short(numbers: Array) -> Mask:
    """Which floats print in at most 15 digits, with no more than 22 decimals, or are whole.

    >>> is_short(np.array([0.1, 0.1 + 0.2, 0.0, -999999999.5])).tolist()
    [True, False, True, True]
    """
    # 1e22 is the largest power of ten that a float holds exactly, which gives the floor of 1e-8.
    decimals = 14 - np.floor(np.log10(np.maximum(np.abs(numbers), 1e-8)))
    power = 10 ** np.maximum(decimals, 0)
    return np.asarray(np.rint(numbers * power) / power == numbers)


def short_decimals(numbers: Numbers) -> tuple[Array, int] | None:
    """Floats with few decimals, as whole floats over a power of ten. None for any others.

    >>> short_decimals(np.array([0.25, -3.0]))
    (array([  250., -3000.]), 1000)
    """
    if numbers.dtype == object:
        return None
    largest = np.abs(numbers).max(initial=0.0)
    for decimals, most_units in _DECIMAL_GRIDS:
        power = 10**decimals
        if not largest < most_units / power:
            break
        whole = np.rint(numbers * power)
        if (whole / power == numbers).all():
            return whole, power
    return None


def stands_for_quotients(largest: float, denominator: int) -> bool:
    """Whether the float k / denominator stands for that quotient, for all whole |k| <= largest."""
    for decimals, most_units in _DECIMAL_GRIDS:
        units_each, remainder = divmod(10**decimals, denominator)
        if not remainder and largest * units_each < most_units:
            return True
    return False


def integers(numbers: Numbers) -> tuple[Any, int]:
    """Python integers and one denominator, which together equal what these stand for."""
    decimals = short_decimals(numbers)
    if decimals is not None:
        whole, power = decimals
        return whole.astype(np.int64).astype(object), power
    ratios, places = _ratios(numbers)
    common = lcm(*{denominator for _, denominator in ratios})
    numerators = [numerator * (common // denominator) for numerator, denominator in ratios]
    return np.array(numerators, object)[places].reshape(numbers.shape), common


def fractions(numbers: Numbers) -> Any:
    """An array of the Fractions that these stand for."""
    ratios, places = _ratios(numbers)
    return np.array([Fraction(*ratio) for ratio in ratios], object)[places].reshape(numbers.shape)


def as_array(numbers: Sequence[Number]) -> Numbers:
    """An array that rounds none of these. Any integers among them must fit a float."""
    return np.array(numbers, object if Fraction in set(map(type, numbers)) else float)


def plain_array(numbers: Numbers) -> Numbers:
    """An array of floats if floats stand for all of these, and otherwise one of objects."""
    if numbers.dtype != object:
        return numbers
    return as_array(list(map(plain, numbers.flat))).reshape(numbers.shape)


def array_sum(one: Numbers, other: Numbers) -> Numbers:
    """The exact sum of two arrays, which broadcast."""
    if not one.any() or not other.any():
        if one.dtype == other.dtype == float:
            return one + other
        return fractions(one) + fractions(other)
    total = _short_sum(one, other)
    return plain_array(fractions(one) + fractions(other)) if total is None else total


def _short_sum(one: Numbers, other: Numbers) -> Array | None:
    """The exact sum of two arrays, if short decimals hold it."""
    first = short_decimals(one)
    second = short_decimals(other)
    if first is None or second is None:
        return None
    common = max(power for _, power in (first, second))
    terms = [whole * (common // power) for whole, power in (first, second)]
    largest = sum(np.abs(each).max() for each in terms)
    return (terms[0] + terms[1]) / common if stands_for_quotients(largest, common) else None


def array_product(numbers: Numbers, factor: Number) -> Numbers:
    """The exact product of an array and a number."""
    if abs(factor) == 1:
        return numbers if factor > 0 else -numbers
    product = short_product(numbers, np.array([plain(factor)]))
    return plain_array(fractions(numbers) * exact(factor)) if product is None else product


def short_product(one: Numbers, other: Numbers) -> Array | None:
    """The exact product of two arrays, which broadcast, if short decimals hold it."""
    first = short_decimals(one)
    second = short_decimals(other)
    if first is None or second is None:
        return None
    first_whole, first_power = first
    second_whole, second_power = second
    largest = np.abs(first_whole).max(initial=0.0) * np.abs(second_whole).max(initial=0.0)
    if not stands_for_quotients(largest, first_power * second_power):
        return None
    product = first_whole * second_whole
    product /= first_power * second_power
    return product


def _ratios(numbers: Numbers) -> tuple[list[tuple[int, int]], Any]:
    """Pairs of numerator and denominator, and the index that gives each entry its pair."""
    if numbers.dtype == object:
        return [exact(each).as_integer_ratio() for each in numbers.flat], slice(None)
    distinct, places = np.unique(numbers, return_inverse=True)
    ratios = []
    for number, is_near in zip(distinct.tolist(), _near_fractions(distinct).tolist(), strict=True):
        stands_for_itself = not is_near and float(f"{number:.15g}") != number
        ratios.append((number if stands_for_itself else rational(number)).as_integer_ratio())
    return ratios, places


def _near_fractions(numbers: Array) -> Mask:
    """False only for floats that are near no small fraction, which spares them `rational`.

    A fraction that is so near is a convergent of the float's continued fraction, so only the
    convergents' denominators are tried.
    """
    if len(numbers) < _LEAST_TO_SCREEN:
        return np.ones(len(numbers), bool)
    is_near = np.zeros(len(numbers), bool)
    reach = 4 * ULPS * np.spacing(np.abs(numbers))  # Wider than rule 4, for the rounding here.
    remainder = numbers % 1
    previous = np.zeros(len(numbers))
    denominator = np.ones(len(numbers))
    with np.errstate(all="ignore"):
        for _ in range(_MOST_CONVERGENTS):
            multiple = numbers * denominator
            is_close = np.abs(multiple - np.rint(multiple)) <= reach * denominator
            is_near |= is_close & (denominator <= _LARGEST_DENOMINATOR)
            quotient, remainder = np.divmod(1 / remainder, 1)
            previous, denominator = denominator, quotient * denominator + previous
    return is_near
