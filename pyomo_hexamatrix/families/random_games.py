"""Seeded random games."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..game.arguments import checked_sizes
from ..game.checks import whole_number
from ..game.errors import GameError, unknown
from ..game.polymatrix import PolymatrixGame, game_from
from ..game.stacks import Pair
from ..game.store import Store
from .contests import CONTESTS, contest
from .encounters import Encounters
from .graphs import USUAL_DEGREE, WITH_DEGREE, edges_of

# Each family, and the argument that shapes it.
FAMILIES = {
    "uniform": "half_width",
    "correlated": "correlation",
    "zero-sum": "half_width",
    "coordination": "half_width",
    "win-lose": None,
    "coordination-zero-sum": "share",
    "group-zero-sum": "groups",
    "strictly-competitive": None,
    "weighted-cooperation": "colours",
    **dict.fromkeys(CONTESTS, "items"),
}
_MOST_ITEMS = 12


def random_game(
    sizes: Sequence[int],
    family: str = "uniform",
    *,
    seed: int | None = None,
    graph: str | Iterable[Pair] = "complete",
    correlation: float | None = None,
    half_width: float | None = None,
    degree: int | None = None,
    share: float | None = None,
    groups: int | None = None,
    colours: int | None = None,
    items: int | None = None,
) -> PolymatrixGame:
    """Draw a game. By default it follows the law of Orlov and Strekalovsky's experiments.

    Parameters
    ----------
    sizes
        Each player's number of strategies.
    family
        ``uniform``, ``zero-sum`` and ``coordination`` take `half_width`, and ``correlated`` needs
        `correlation`. ``coordination-zero-sum`` takes `share`, ``group-zero-sum`` `groups`, and
        ``weighted-cooperation`` `colours`. ``win-lose`` and ``strictly-competitive`` take nothing.
        ``first-price``, ``second-price``, ``all-pay`` and ``blotto`` are Bayesian games, with a
        player per type, and take `items`.
    seed
        The same seed gives the same game, in every release; None gives a fresh one.
    graph
        Who plays whom: ``complete``, ``ring``, ``grid``, ``tree``, ``star``, or pairs of players;
        or ``scale-free``, ``regular`` or ``random``, with a mean `degree` of about 4 by default.
    half_width
        By default the paper's: 10, or the smallest size if that is larger.

    Examples
    --------
    >>> random_game([3] * 100, "zero-sum", graph="ring", seed=1)
    <PolymatrixGame: 100 players, 3 to 3 strategies, 200 blocks>
    """
    sizes, family = checked_sizes(sizes), str(family).replace("_", "-")
    if len(sizes) < 2:
        raise GameError("A game needs at least two players.")
    given = dict(correlation=correlation, half_width=half_width, share=share)
    law = checked_law(family, sizes, given | dict(groups=groups, colours=colours, items=items))
    rng = np.random.default_rng(None if seed is None else whole_number(seed, "seed"))
    if family not in CONTESTS:
        edges = edges_of(graph, len(sizes), degree, rng)
        return game_from(Store(sizes, Encounters(np.array(sizes), edges, rng).stacks(family, law)))
    if not isinstance(graph, str) or graph != "complete" or degree is not None:
        raise GameError(
            f"In the family {family!r} each type meets all of the other side's: no graph."
        )
    return game_from(Store(sizes, contest(family, sizes, law["items"], rng)))


def count_payoffs(
    sizes: Sequence[int],
    family: str = "uniform",
    graph: str = "complete",
    degree: int | None = None,
    **law: Any,
) -> int:
    """About how many payoffs `random_game` would draw, without drawing any."""
    total = sum(sizes)
    if graph == "complete":
        return (total**2 - sum(size**2 for size in sizes)) // (2 if family in CONTESTS else 1)
    if graph in WITH_DEGREE:
        return (degree or USUAL_DEGREE) * total**2 // len(sizes)
    ends = np.array(sizes)[
        edges_of(graph, len(sizes), None, np.random.default_rng(law.get("seed")))
    ]
    return 2 * int(ends.prod(axis=1).sum())


def paper_half_width(sizes: Sequence[int]) -> float:
    return float(max(10, min(sizes)))


def checked_law(family: str, sizes: Sequence[int], given: dict[str, Any]) -> dict[str, Any]:
    """The family's own argument, by name, with its default."""
    if family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    name = FAMILIES[family]
    for other in (other for other in given if other != name and given[other] is not None):
        takers = ", ".join(repr(each) for each in FAMILIES if FAMILIES[each] == other)
        raise GameError(
            f"The family {family!r} has no {other}. {other} goes with the family {takers}."
        )
    if name is None:
        return {}
    defaults = dict(half_width=paper_half_width(sizes), share=0.5, groups=2, colours=2 * max(sizes))
    value = given.get(name)
    value = (
        (defaults | dict(items=3 if family == "blotto" else 1)).get(name)
        if value is None
        else value
    )
    if name == "correlation" and not _is_within(value, -1, 1):
        raise GameError("The family 'correlated' needs a correlation from -1 to 1.")
    if name == "half_width" and (not _is_within(value, 0.001, 1e12) or value == 0.001):
        raise GameError(f"half_width must be above 0.001 and at most 1e12, not {value!r}.")
    if name == "share" and not _is_within(value, 0, 1):
        raise GameError(f"share must be from 0 to 1, not {value!r}.")
    least = dict(groups=1, colours=max(sizes), items=1 + (family == "blotto"))
    most = dict(groups=2**31, colours=100 * max(sizes), items=_MOST_ITEMS)
    if name in least and whole_number(value, name, least[name]) > most[name]:
        raise GameError(f"{name} must be at most {most[name]:,} here, not {value!r}.")
    return {name: value}


def _is_within(value: Any, least: float, most: float) -> bool:
    return isinstance(value, Real) and least <= float(value) <= most
