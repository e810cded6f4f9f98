"""Linear and mixed-integer programs, solved to proof in exact arithmetic."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from math import ceil, floor

from .simplex import Tableau

_MOST_NODES = 200_000


class Unproven(Exception):
    """The proof was given up. The message says why."""


def integer_optimum(
    tableau: Tableau,
    objective: int,
    integers: Iterable[int],
    cutoff: Fraction | None = None,
) -> Tableau | None:
    """The tableau at the best point that beats `cutoff` with these variables whole, if any.

    This is Land and Doig's branch and bound, depth first. `objective` is a free, bounded slack.
    """
    best, integers = None, list(integers)
    pending: list[Callable[[], Tableau | None]] = [lambda: tableau]
    for _ in range(_MOST_NODES):
        if not pending:
            return best
        node = pending.pop()()
        if node is None:
            continue
        if not node.maximize(objective):
            raise Unproven("The objective has no bound.")
        if cutoff is not None and node.value(objective) <= cutoff:
            continue
        split = [(each, at) for each in integers if (at := node.value(each)).denominator > 1]
        if not split:
            best, cutoff = node, node.value(objective)
            continue
        variable, at = min(split, key=lambda pair: abs(pair[1] % 1 - Fraction(1, 2)))
        sides = [_side(node, variable, 1, ceil(at)), _side(node, variable, -1, floor(at))]
        pending += sides if at % 1 < Fraction(1, 2) else sides[::-1]
    raise Unproven(f"The integer variables were not settled in {_MOST_NODES:,} branches.")


def _side(parent: Tableau, variable: int, sign: int, limit: int) -> Callable[[], Tableau | None]:
    def child() -> Tableau | None:
        node = parent.copy()
        return node if node.bound(variable, sign, limit) else None

    return child
