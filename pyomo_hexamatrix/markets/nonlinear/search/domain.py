"""Move a point to where every function has a value.

A *culprit* is a node that has no value though its arguments have, such as log 0.

    move the culprits' variables off their limits, and off 0
    repeat: step along each culprit's argument's gradient, to where that argument would be allowed

The margin that a step aims for shrinks with each round, in case the domain is narrow.
"""

import numpy as np

from ....expressions.graph import POWER
from ....expressions.tape import Differentiator
from ....runtime.arrays import Array
from ....runtime.clock import tick
from ....solution.report import first_few
from ...problem import Market
from ..problem import Evaluation, NonlinearMarket

_MOST_ROUNDS = 40
_SHRINKING = 0.6
# A random point multiplies each entry by up to this power of ten.
_DECADES = 2
_NAMES_SHOWN = 3


def within_domain(problem: NonlinearMarket, point: Array) -> Evaluation | None:
    """None if no such point was found."""
    market = problem.linear
    point = np.clip(point, market.lower, market.upper)
    if here := problem.at(point):
        return here
    if not np.isfinite(point).all():
        return None
    margin = 1.0
    for _ in range(_MOST_ROUNDS):
        tick()
        culprits = _culprits(problem, point)
        places = _places_in(problem, culprits)
        # Unequal values, so that a difference of two is not 0.
        off_zero = np.where(point == 0, margin * np.linspace(1.0, 0.9, len(point)), point)
        inside = problem.inside(np.clip(off_zero, market.lower, market.upper), margin / 100)
        if np.array_equal(inside[places], point[places]):
            point = _projected(problem, point, culprits, margin)
            margin *= _SHRINKING
        else:
            point = point.copy()
            point[places] = inside[places]
        if here := problem.at(point):
            return here
    return None


def random_point(market: Market, near: Array, rng: np.random.Generator) -> Array:
    """One within the limits, with entries of sizes like these, and with multipliers of 0."""
    lower = market.lower
    upper = market.upper
    offsets = np.where(near == 0, 1.0, np.abs(near))
    decades = rng.uniform(-_DECADES, _DECADES) + rng.uniform(-1, 1, market.size)
    offsets *= 10**decades
    free = near + offsets * rng.choice([-1, 1], market.size)
    point = np.select(
        [np.isfinite(lower), np.isfinite(upper)], [lower + offsets, upper - offsets], free
    )
    is_over = point > upper
    point[is_over] = rng.uniform(lower[is_over], upper[is_over])
    return np.where(market.is_multiplier, 0.0, point)


def undefined_in_words(problem: NonlinearMarket, point: Array) -> str:
    """Which function of which variables has no value at the point."""
    curves = problem.curves
    graph = curves.graph
    market = problem.linear
    culprits = _culprits(problem, np.clip(point, market.lower, market.upper))[:1]
    if not culprits:
        return "The model's numbers are too large for floats at the start."
    operation = graph.operations[culprits[0]]
    names = [market.structure.names[place] for place in _places_in(problem, culprits)]
    base = graph.arguments[culprits[0]][0]
    title = next(
        (title for title, node in curves.sources if base in graph.below([node])), "the model"
    )
    function = "a power or a quotient" if operation == POWER else f"the {operation}"
    if not names:
        return f"In {title}, {function} of the Params has no value."
    return (
        f"In {title}, {function} of {first_few(names, _NAMES_SHOWN)} has no value or no "
        "derivative at the start, and no point was found where it has. Check the bounds and any "
        "fixed value, or start where it is defined."
    )


def _culprits(problem: NonlinearMarket, point: Array) -> list[int]:
    curves = problem.curves
    tape = curves.tape
    slots = curves.required_slots
    undefined = tape.nodes[slots[~np.isfinite(tape.values(point)[slots])]].tolist()
    known = set(undefined)
    return [node for node in undefined if known.isdisjoint(curves.graph.arguments[node])]


def _places_in(problem: NonlinearMarket, nodes: list[int]) -> list[int]:
    return [problem.curves.places[column] for column in problem.curves.graph.columns_in(nodes)]


@np.errstate(all="ignore")
def _projected(problem: NonlinearMarket, point: Array, culprits: list[int], margin: float) -> Array:
    """Each variable moves by the mean of what its culprits ask."""
    market = problem.linear
    graph = problem.curves.graph
    arguments = [graph.arguments[node][0] for node in culprits]
    differentiator = Differentiator(graph, arguments, [], problem.curves.places)
    values = differentiator.tape.values(point)
    present = values[differentiator.tape.slots_of(arguments)]
    aims = [
        _aim(graph.operations[node], at, margin) for node, at in zip(culprits, present, strict=True)
    ]
    rows = differentiator.rows
    columns = differentiator.columns
    slopes = np.where(market.is_fixed[columns], 0.0, differentiator.entries(values))
    lengths = (np.array(aims) - present) / np.bincount(rows, slopes**2, len(aims))
    moves = np.bincount(columns, slopes * lengths[rows], len(point))
    moves = np.nan_to_num(moves / np.bincount(columns, None, len(point)), posinf=0.0, neginf=0.0)
    return np.clip(point + moves, market.lower, market.upper)


def _aim(operation: str, argument: float, margin: float) -> float:
    """An argument that the operation allows. The others have overflowed, or need one below 1."""
    if operation == "acosh":
        return 1 + margin
    if operation in (POWER, "log"):
        return margin * max(abs(argument), 1.0) if argument <= 0 else 1.0
    return 0.0
