"""Choices across the leader's range.

One variable gets an even grid, and several get a Latin hypercube. A side with no bound is covered
by powers of ten, as is a part of any wide range, since a bound of 10⁶ may only mean "large".
"""

import numpy as np

from ...runtime.arrays import Array, Mask

# The powers of ten that are covered, where there is no bound.
_LEAST_POWER = -2.0
_MOST_POWER = 6.0
# A range is wide if it is over this many times the size of its end that is nearer to 0, plus 1.
_WIDE = 1000


def choices(box: Array, is_whole: Mask, count: int, rng: np.random.Generator) -> Array:
    """A row for each. `box` has the lower and the upper limits. They are sorted, and distinct."""
    size = box.shape[1]
    shares = np.linspace(0, 1, count)
    columns = [_spread(lower, upper, shares) for lower, upper in box.T.tolist()]
    if size > 1:
        columns = [rng.permutation(column) for column in columns]
    points = np.reshape(columns, (size, count)).T
    points = np.vstack(
        [points, np.clip(0.0, *box), np.where(np.isfinite(box), box, np.clip(0.0, *box))]
    )
    return np.unique(whole(points, box, is_whole), axis=0) if size else np.zeros((1, 0))


def whole(points: Array, box: Array, is_whole: Mask) -> Array:
    """The points within the box, with their integers rounded."""
    rounded = np.clip(points.round(), np.ceil(box[0]), np.floor(box[1]))
    return np.where(is_whole, rounded, np.clip(points, *box))


def _spread(lower: float, upper: float, shares: Array) -> Array:
    origin = float(np.clip(0.0, lower, upper))
    if upper - lower <= _WIDE * (abs(origin) + 1):
        return lower + shares * (upper - lower)
    is_bounded = np.isfinite(upper - lower)
    even = lower + shares[::2] * (upper - lower) if is_bounded else np.zeros(0)
    count = len(shares) - len(even)
    rooms = np.array([room for room in (lower - origin, upper - origin) if room])[
        np.arange(count) % (1 + (lower < origin < upper))
    ]
    tops = np.where(
        np.isinf(rooms), _MOST_POWER + np.log10(abs(origin) + 1), np.log10(np.abs(rooms))
    )
    powers = _LEAST_POWER + np.linspace(0, 1, count) * (tops - _LEAST_POWER)
    return np.append(even, origin + np.sign(rooms) * 10**powers)
