"""Every enclosure holds what Arb finds, at its arguments' ends and at points between them."""

import itertools
import operator
from math import inf, pi

import numpy as np
import pytest
from flint import arb, ctx

from pyomo_hexamatrix.expressions import intervals

SIZES = [5e-324, 1e-200, 1e-150, 1e-100, 1e-9, 0.5, 1.0, pi / 2, 3.0, 750.0, 1e100, 1e200, 1.7e308]
AWKWARD = [0.0, -0.0, inf, -inf, *SIZES, *(-size for size in SIZES)]
EXPONENTS = [-400, -3, -2, -1, -0.5, 0, 1 / 3, 0.5, 1, 1.5, 2, 3, 401]


@pytest.fixture(autouse=True)
def precise_and_silent(monkeypatch):
    monkeypatch.setattr(ctx, "prec", 300)
    with np.errstate(all="ignore"):
        yield


def enclosures(seed, count=250, is_raw=False):
    """Half the ends are awkward. Unless raw, they are in the range that operations keep to."""
    random = np.random.default_rng(seed)
    plain = random.normal(size=(2, count)) * 10.0 ** random.integers(-2, 3, count)
    ends = np.where(random.random((2, count)) < 0.5, random.choice(AWKWARD, (2, count)), plain)
    ends[1, ::5] = ends[0, ::5]
    ends = np.sort(ends, axis=0)
    ends = ends[:, (ends[0] < inf) & (ends[1] > -inf)][:, : count * 4 // 5]
    return ends if is_raw else intervals.outward(*ends)


def points_in(ends):
    low, high = np.clip(ends, -1.7e308, 1.7e308).tolist()
    inner = [low / 2 + high / 2, 0.0, 1.0, -1.0, 2.0, -3.0, pi / 2, -pi / 2, pi, 1e-300, -1e-300]
    return sorted({low, high, *(point for point in inner if low <= point <= high)})


def assert_holds(result, function, *arguments):
    """Arb's comparisons are true only if they are certain."""
    assert (result[0] <= result[1]).all()
    checked = 0
    for place, (low, high) in enumerate(result.T.tolist()):
        for point in itertools.product(*(points_in(each[:, place]) for each in arguments)):
            true = function(*map(arb, point))
            if true.is_finite():
                assert not true < low, (point, low)
                assert not true > high, (point, high)
                checked += 1
    assert checked >= result.shape[1] / 2


def real_power(base, exponent):
    if exponent.is_integer() and abs(exponent) < 1e6:
        return base ** int(exponent.unique_fmpz())
    return base**exponent


def test_any_floats_are_brought_into_range():
    raw = enclosures(0, is_raw=True)
    result = intervals.outward(*raw)
    assert_holds(result, operator.pos, raw)
    sizes = np.abs(result)
    assert ((sizes == 0) | (sizes == inf) | ((sizes >= 1e-150) & (sizes <= 1e150))).all()


@pytest.mark.parametrize(
    ("name", "function"), [("plus", operator.add), ("minus", operator.sub), ("times", operator.mul)]
)
def test_arithmetic(name, function):
    one, other = enclosures(1), enclosures(2)
    assert_holds(getattr(intervals, name)(one, other), function, one, other)


@pytest.mark.parametrize("weight", [0.0, 0.1, -3.0, 1e-200, -1e200])
def test_scaling(weight):
    terms = enclosures(3)
    assert_holds(intervals.scaled(np.array(weight), terms), lambda term: weight * term, terms)


def test_sums_that_cancel():
    random = np.random.default_rng(4)
    terms = random.normal(size=(40, 25)) * 10.0 ** random.integers(-8, 9, (40, 25))
    terms[:, -1] = -terms[:, :-1].sum(axis=1)
    result = intervals.sums(np.array([terms.ravel()] * 2), np.arange(0, terms.size, 25))
    for row, (low, high) in zip(terms.tolist(), result.T.tolist(), strict=True):
        assert low <= sum(map(arb, row)) <= high
        assert high - low < 1e-13 * sum(map(abs, row))


def test_sums_with_infinite_ends():
    terms = np.array([[-inf, 1, 2, 1, -inf], [0, inf, inf, 2, 3]])
    result = intervals.sums(terms, np.array([0, 2, 4]))
    assert result[:, 0].tolist() == [-inf, inf]
    assert result[:, 2] == pytest.approx([-inf, 3])
    assert result[:, 1] == pytest.approx([3, inf])


@pytest.mark.parametrize("exponent", EXPONENTS)
def test_powers_with_a_typed_exponent(exponent):
    bases = enclosures(5)
    exponents = np.full(bases.shape, float(exponent))
    result = intervals.power(bases, intervals.around(exponents[0]))
    assert_holds(result, real_power, bases, exponents)


def test_powers_with_a_range_of_exponents():
    """A range that is within rounding of a whole number stands for that number."""
    bases, exponents = enclosures(6), enclosures(7)
    is_range = np.isnan(intervals.whole_number_in(exponents))
    bases, exponents = bases[:, is_range], exponents[:, is_range]
    assert_holds(intervals.power(bases, exponents), real_power, bases, exponents)


@pytest.mark.parametrize("name", intervals.FUNCTIONS)
def test_elementary_functions(name):
    arguments = enclosures(8)
    assert_holds(intervals.applied(name, arguments), getattr(arb, name), arguments)


@pytest.mark.parametrize("name", intervals.FUNCTIONS)
def test_a_points_enclosure_is_right_and_narrow(name):
    random = np.random.default_rng(9)
    function = intervals.FUNCTIONS[name]
    points = random.uniform(-1, 1, 400) * 10.0 ** random.integers(-12, 3, 400)
    points = 1 + np.abs(points) if name == "acosh" else points
    points = points[(function.lowest < points) & (points < function.highest)]
    arguments = np.array([points, points])
    result = intervals.applied(name, arguments)
    assert_holds(result, getattr(arb, name), arguments)
    assert (result[1] - result[0] <= 1e-14 * intervals.magnitude(result)).all()


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_a_wave_reaches_its_peaks_however_many_turns_out(name):
    for turns in 0, 1, -7, 10**6, 10**12, -(10**15):
        for sign in 1, -1:
            peak = float(arb.pi() * (2 * turns + (sign < 0) + (0.5 if name == "sin" else 0)))
            around = np.array([[np.nextafter(peak - 0.1, -inf)], [np.nextafter(peak, inf)]])
            assert (sign * intervals.applied(name, around)).max() >= 1


@pytest.mark.parametrize(
    ("operation", "one", "other", "expected"),
    [
        (intervals.times, (0, 0), (-inf, inf), (0, 0)),
        (intervals.times, (0, 2), (3, inf), (0, inf)),
        (intervals.times, (-2, 3), (-5, 1), (-15, 10)),
        (intervals.plus, (0, 1), (0, inf), (0, inf)),
        (intervals.minus, (1, 2), (0.5, 4), (-3, 1.5)),
        (intervals.power, (-3, 2), (2, 2), (0, 9)),
        (intervals.power, (-3, -2), (3, 3), (-27, -8)),
        (intervals.power, (-4, 9), (0.5, 0.5), (0, 3)),
        (intervals.power, (0, 4), (-1, -1), (0.25, inf)),
        (intervals.power, (-4, 0), (-1, -1), (-inf, -0.25)),
        (intervals.power, (-4, 2), (-1, -1), (-inf, inf)),
        (intervals.power, (2, inf), (-2, -2), (0, 0.25)),
    ],
)
def test_enclosures_are_tight_and_keep_their_signs(operation, one, other, expected):
    result = operation(np.array(one, float)[:, None], np.array(other, float)[:, None])
    assert result[:, 0] == pytest.approx(expected, rel=1e-14, abs=0)
