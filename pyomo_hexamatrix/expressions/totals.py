"""Long linear sums that a polynomial holds as if each were one variable.

If n players each multiply their own load by the total load, their objectives have n² terms when
multiplied out, and 2n with the *total* kept whole. A total has a negative column, so that it takes
no place among the variables. It is a sum of variables alone: no constant, and no other total.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from .polynomials import Polynomial

# A sum of no more terms than this is multiplied out, which costs little. Set by hand.
LONG_SUM = 40
# The first total's column. The others count down from it, and -1 is left for the number 1.
_FIRST_COLUMN = -2


class Totals:
    """The `sums`, by their columns. Sums with the same terms are one total."""

    def __init__(self) -> None:
        self.sums: dict[int, Polynomial] = {}
        self._columns: dict[tuple[Any, ...], int] = {}

    def shortened(self, body: Polynomial) -> Polynomial:
        """A long linear polynomial as its constant plus a total; any other as it is."""
        if body.weights or len(body.columns) <= LONG_SUM or min(body.columns) < 0:
            return body
        body.merge_linear_terms()
        # The types matter too: a float may stand for a simple fraction near it.
        content = (*body.columns, *body.coefficients, *map(type, body.coefficients))
        column = self._columns.setdefault(content, _FIRST_COLUMN - len(self.sums))
        arithmetic = type(body)
        self.sums.setdefault(column, arithmetic(0.0, body.columns, body.coefficients))
        return arithmetic(body.constant, [column], [1.0], allowance=body.allowance)

    def variables_in(self, bodies: Iterable[Polynomial]) -> set[int]:
        """The columns of all variables that the bodies hold, directly or in a total."""
        columns: set[int] = set().union(*(body.variables() for body in bodies))
        totals = columns & self.sums.keys()
        return (columns - totals).union(*(self.sums[total].columns for total in totals))


def totals_in(body: Polynomial) -> set[int]:
    return {column for column in body.variables() if column < 0}


def multiplied_out(body: Polynomial, sums: Mapping[int, Polynomial]) -> Polynomial:
    """The body with these sums in place of their columns. It is the same object if it has none."""
    if not sums or sums.keys().isdisjoint(body.variables()):
        return body
    arithmetic = type(body)
    result = arithmetic(body.constant, allowance=body.allowance)
    for column, coefficient in zip(body.columns, body.coefficients, strict=True):
        if column in sums:
            result.add(sums[column], coefficient)
        else:
            result.columns.append(column)
            result.coefficients.append(coefficient)
    for left, right, weight in zip(body.left, body.right, body.weights, strict=True):
        if left in sums or right in sums:
            one, other = (
                sums.get(each) or arithmetic(0.0, [each], [1.0]) for each in (left, right)
            )
            result.add_product(one, other, weight)
        else:
            result.left.append(left)
            result.right.append(right)
            result.weights.append(weight)
    return result
