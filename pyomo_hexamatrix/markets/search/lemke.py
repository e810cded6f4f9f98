"""Lemke's method, for markets that are not monotone.

Every variable, multipliers too, is first confined to a large box. The method starts at a corner,
which solves the conditions F(z) + t d for a large t, and pivots along their solutions until t = 0.
In a box there is no ray termination, and a random *covering vector* d keeps the path from ties.

The path's end solves the boxed market. Suppose that the players' sets are bounded, and that each
constraint is either shared or in one player's variables alone. Then in a large enough box the end
is an equilibrium, since a bound on a multiplier acts as an exact penalty on its constraint.

With d = F(p), for a *prior* p, the path is that of the market shrunk about p by 1 / (1 + t). It is
short if p is nearly right, as the mean of gradient play is where only a few players go in circles.

With n variables, columns below n are z, the next n are w = F(z) + t d, and the last is t. For each
j, either w[j] = 0, or z[j] is at its lower limit and w[j] > 0, or at its upper one and w[j] < 0.
That is the invariant of a pivot:

    move the entering column, and the basic ones with it, until one of them meets a limit
    if that is t, stop; if it is z[j], let w[j] enter; and if it is w[j], let z[j] enter

References
----------
C. E. Lemke, "Bimatrix equilibrium points and mathematical programming", Management Science 11(7),
681–689, 1965.

B. von Stengel, A. van den Elzen and D. Talman, "Computing normal form perfect equilibria for
extensive two-person games", Econometrica 70(2), 693–715, 2002.
"""

from collections.abc import Generator, Iterator

import numpy as np

from ...runtime.arrays import Array
from ...runtime.libraries import sparse
from .active_set import polish
from .factoring import SingularError, factored
from .scaling import Iterate, ScaledMarket

# All of these were set by hand.

# Half the box's width, in scaled units. Each path that ends in vain is followed by the next.
_HALF_WIDTHS = (1e3, 1e6, 1e4, 1e8, 1e2, 1e5, 1e3, 1e7)
# A box at least this wide takes in every finite limit, however far.
_WIDE = 1e7
_PIVOTS_PER_FACTORING = 32
# The limit on pivots times variables, over all paths.
_MOST_WORK = 10**9
# A smaller market counts as this many variables, for the fixed cost of a pivot.
_LEAST_SIZE = 1000
# The cap on the first path is this many pivots for each variable, and this many more.
_FIRST_PIVOTS_PER_VARIABLE = 20
_FIRST_PIVOTS = 320
# At most this many paths follow a prior. Its d gets a random part of this size, against ties.
_GUIDED_PATHS = 4
_JITTER = 1e-4
# A rate below this share of the largest is rounding.
_NEGLIGIBLE_RATE = 1e-13
# In the ratio test t's distance is shortened by this share, so that in a tie it ends the path.
_TIE = 1e-9


def guided_iterates(
    problem: ScaledMarket, rng: np.random.Generator, prior: Array
) -> Iterator[Iterate]:
    """Where a path reaches its cap, the best point that it came to is the prior of the next."""
    cap = min(_first_cap(problem), _MOST_WORK // (_GUIDED_PATHS * problem.size))
    for _ in range(_GUIDED_PATHS):
        pull = problem.values_at(prior)
        covering = pull + np.copysign(_JITTER * rng.uniform(1, 2, problem.size), pull)
        path = _Path(problem, _box(problem, _HALF_WIDTHS[0]), covering)
        try:
            if (yield from path.follow(cap)):
                return
        except SingularError:
            return
        least_t, point = path.furthest
        prior = prior + (point - prior) / (1 + least_t)


def lemke_iterates(problem: ScaledMarket, rng: np.random.Generator) -> Iterator[Iterate]:
    """A path that reaches its cap gives way to one from a random corner, with a higher cap."""
    pivots_left = _MOST_WORK // max(problem.size, _LEAST_SIZE)
    cap = _first_cap(problem)
    is_first = True
    paths_ended = 0
    while pivots_left > problem.size and paths_ended < len(_HALF_WIDTHS):
        box = _box(problem, _HALF_WIDTHS[paths_ended])
        path = _Path(problem, box, _covering(problem, box, rng, is_random=not is_first))
        is_first = False
        try:
            has_ended = yield from path.follow(min(cap, pivots_left))
        except SingularError:
            has_ended = True
        pivots_left -= path.pivots
        if has_ended:
            paths_ended += 1
        else:
            cap += cap // 2


def _first_cap(problem: ScaledMarket) -> int:
    return _FIRST_PIVOTS_PER_VARIABLE * problem.size + _FIRST_PIVOTS


def _covering(
    problem: ScaledMarket, box: Array, rng: np.random.Generator, is_random: bool
) -> Array:
    """A d for a path from the corner nearest to 0, or if it `is_random`, from a random one."""
    lower, upper = box
    centre = problem.nearest_to_zero
    sides = np.where(centre - lower <= upper - centre, 1.0, -1.0)
    if is_random:
        # The side is drawn if both are the variable's own limits, or if neither is.
        has_choice = (lower == problem.lower) == (upper == problem.upper)
        sides[has_choice] = rng.choice([1.0, -1.0], has_choice.sum())
    return sides * rng.uniform(1, 2, problem.size)


def _box(problem: ScaledMarket, half_width: float) -> Array:
    """Finite lower and upper limits."""
    limits = np.array([problem.lower, problem.upper])
    centre = problem.nearest_to_zero
    box = np.clip(limits, centre - half_width, centre + half_width)
    return np.where(np.isfinite(limits), limits, box) if half_width >= _WIDE else box


class _Path:
    """The columns satisfy ``_columns @ _values + offset = 0``, between `_lower` and `_upper`.

    `_sides` is 1 for a variable that is or last was at its lower limit, and else -1. They start as
    the signs of d. `furthest` is the least t that was seen, with its z.
    """

    def __init__(self, problem: ScaledMarket, box: Array, covering: Array) -> None:
        size = problem.size
        self.pivots = 0
        self._problem = problem
        self._size = size
        self._column_of_t = 2 * size

        lower, upper = box
        self._sides = np.sign(covering)
        at_lower = self._sides > 0
        corner = np.where(at_lower, lower, upper)

        values = problem.values_at(corner)
        t = 1 + max(float((-values / covering).max()), 0.0)
        self.furthest = t, corner
        self._columns = sparse.hstack(
            [problem.matrix, -sparse.eye_array(size), sparse.csc_array(covering[:, None])], "csc"
        )
        self._values = np.concatenate([corner, values + t * covering, [t]])
        self._lower = np.concatenate([lower, np.where(at_lower, 0, -np.inf), [0]])
        self._upper = np.concatenate([upper, np.where(at_lower, np.inf, 0), [np.inf]])
        self._basis = size + np.arange(size)
        # The product form of the inverse: each pivot since the last factoring, as its row and the
        # entering column in terms of the basis.
        self._updates: list[tuple[int, Array]] = []

    def follow(self, most_pivots: int) -> Generator[Iterate, None, bool]:
        """Return whether the path ended."""
        size = self._size
        entering = self._column_of_t
        direction = -1.0
        while self.pivots < most_pivots:
            if self.pivots % _PIVOTS_PER_FACTORING == 0:
                self._factor()
                point = self._problem.clipped(self._values[:size])
                if self._values[self._column_of_t] < self.furthest[0]:
                    self.furthest = self._values[self._column_of_t], point
                yield Iterate(point)
            blocking, side = self._pivot(entering, direction)
            if blocking == self._column_of_t:
                yield from self._polish()
                return True
            variable = blocking % size
            if blocking < size:
                self._set_side(variable, side)
                entering = size + variable
            else:
                entering = variable
            direction = self._sides[variable]
        return False

    def _set_side(self, variable: int, side: float) -> None:
        """z[variable] has come to this limit, so its w must take that sign."""
        self._sides[variable] = side
        self._lower[self._size + variable] = 0.0 if side > 0 else -np.inf
        self._upper[self._size + variable] = np.inf if side > 0 else 0.0

    def _factor(self) -> None:
        """Factor the basis anew, and clear the basic values of the rounding that has built up."""
        self._solve = factored(self._columns[:, self._basis], "COLAMD", 1.0)
        self._updates = []
        errors = self._columns @ self._values + self._problem.offset
        self._values[self._basis] -= self._solve(errors)

    def _in_basis(self, column: int) -> Array:
        """The column as a combination of the basic ones."""
        span = slice(*self._columns.indptr[column : column + 2])
        dense = np.zeros(self._size)
        dense[self._columns.indices[span]] = self._columns.data[span]
        combination = self._solve(dense)
        for row, entered in self._updates:
            share = combination[row] / entered[row]
            if share:
                combination -= share * entered
                combination[row] = share
        return combination

    def _pivot(self, entering: int, direction: float) -> tuple[int, float]:
        """Move one column until some column meets a limit. Return that one, and its side."""
        self.pivots += 1
        combination = self._in_basis(entering)
        rates = -direction * combination
        rows = np.flatnonzero(np.abs(rates) > _NEGLIGIBLE_RATE * np.abs(rates).max())
        # The entering column may itself be the first to meet a limit. The basis then stays.
        movers = np.append(entering, self._basis[rows])
        speeds = np.append(direction, rates[rows])
        limits = np.where(speeds > 0, self._upper[movers], self._lower[movers])
        lengths = np.maximum((limits - self._values[movers]) / speeds, 0.0)
        first = int(np.argmin(lengths * np.where(movers == self._column_of_t, 1 - _TIE, 1.0)))
        if not np.isfinite(lengths[first]):
            # In a box there is no ray, so rounding has spoilt the basis.
            raise SingularError
        blocking = int(movers[first])
        self._values[movers] += lengths[first] * speeds
        self._values[blocking] = limits[first]
        if blocking != entering:
            row = rows[first - 1]  # `movers` has the entering column in front.
            self._basis[row] = entering
            self._updates.append((row, combination))
        return blocking, -np.sign(speeds[first])

    def _polish(self) -> Iterator[Iterate]:
        """A variable at a side of the box that is no limit of its own is left free."""
        problem = self._problem
        point = self._values[: self._size]
        is_held = ~np.isin(np.arange(self._size), self._basis)
        at_lower = is_held & (point == problem.lower)
        at_upper = is_held & (point == problem.upper)
        return polish(problem, point, at_lower, at_upper)
