"""Seeded random games."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from math import isqrt
from numbers import Real
from typing import Any

import numpy as np

from ..game.checks import Array, listed, whole_number
from ..game.errors import GameError, unknown
from ..game.polymatrix import Pair, PolymatrixGame

FAMILIES = ("uniform", "correlated", "zero-sum", "coordination", "win-lose")
GRAPHS = ("complete", "ring", "grid", "tree")

_STEPS_PER_UNIT = 1000


def random_game(
    sizes: Sequence[int],
    family: str = "uniform",
    *,
    seed: int | None = None,
    graph: str | Iterable[Pair] = "complete",
    correlation: float | None = None,
    half_width: float | None = None,
) -> PolymatrixGame:
    """Draw a game. By default it follows the law of Orlov and Strekalovsky's experiments.

    Parameters
    ----------
    sizes
        Each player's number of strategies.
    family
        ``uniform``: independent multiples of 0.001 strictly within ±`half_width`.
        ``zero-sum``, ``coordination``: likewise, with the two payoffs of each encounter
        opposite or equal. ``correlated``: those two are standard normal with the given
        `correlation`. ``win-lose``: 0 or 1, by a fair coin.
    seed
        The same seed gives the same game; None gives a fresh one.
    graph
        Who plays whom: ``complete``, ``ring``, ``grid`` (as square as may be), ``tree``
        (each player joins a random earlier one), or pairs of players.
    half_width
        By default the paper's: 10, or the smallest size if that is larger.

    Examples
    --------
    >>> random_game([3] * 100, "zero-sum", graph="ring", seed=1)
    <PolymatrixGame: 100 players, 3 to 3 strategies, 200 blocks>
    """
    sizes = PolymatrixGame({}, sizes).sizes
    family = str(family).replace("_", "-")
    _check_law(family, correlation, half_width)
    rng = np.random.default_rng(None if seed is None else whole_number(seed, "seed"))
    width = paper_half_width(sizes) if half_width is None else half_width
    blocks = {}
    for i, j in _edges(graph, len(sizes), rng):
        first, second = _encounter(rng, (sizes[i], sizes[j]), family, width, correlation or 0.0)
        blocks[i, j], blocks[j, i] = first, second.T
    return PolymatrixGame(blocks, sizes)


def paper_half_width(sizes: Sequence[int]) -> float:
    return float(max(10, min(sizes)))


def _check_law(family: str, correlation: Any, half_width: Any) -> None:
    if family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    if family == "correlated":
        if not isinstance(correlation, Real) or not -1 <= float(correlation) <= 1:
            raise GameError("The family 'correlated' needs a correlation from -1 to 1.")
    elif correlation is not None:
        raise GameError(f"correlation goes with the family 'correlated', not {family!r}.")
    if half_width is None:
        return
    if family in ("correlated", "win-lose"):
        raise GameError(f"The family {family!r} has no half_width.")
    if not isinstance(half_width, Real) or not 0.001 < float(half_width) <= 1e12:
        raise GameError(f"half_width must be above 0.001 and at most 1e12, not {half_width!r}.")


def _encounter(
    rng: np.random.Generator, shape: Pair, family: str, half_width: float, correlation: float
) -> tuple[Array, Array]:
    """Both players' payoffs, with the first player's strategies as rows."""
    if family == "win-lose":
        first, second = rng.integers(0, 2, (2, *shape)).astype(float)
        return first, second
    if family == "correlated":
        first, noise = rng.standard_normal((2, *shape))
        return first, correlation * first + np.sqrt(1 - correlation**2) * noise
    steps = int(np.ceil(half_width * _STEPS_PER_UNIT)) - 1

    def draw() -> Array:
        return rng.integers(-steps, steps, shape, endpoint=True) / _STEPS_PER_UNIT

    first = draw()
    if family == "uniform":
        return first, draw()
    return first, first if family == "coordination" else 0.0 - first


def _edges(graph: Any, count: int, rng: np.random.Generator) -> list[Pair]:
    edges: Iterable[Any]
    if not isinstance(graph, str):
        edges = getattr(graph, "edges", graph)
    elif graph == "complete":
        edges = combinations(range(count), 2)
    elif graph == "ring":
        edges = [(i, (i + 1) % count) for i in range(count)]
    elif graph == "grid":
        width = isqrt(count - 1) + 1
        edges = [(i - 1, i) for i in range(count) if i % width]
        edges += [(i - width, i) for i in range(width, count)]
    elif graph == "tree":
        edges = [(rng.integers(i), i) for i in range(1, count)]
    else:
        raise unknown("graph", graph, GRAPHS)
    if not np.iterable(edges):
        raise GameError(f"graph must be a name or pairs of players, not {graph!r}.")
    return sorted({_edge(edge, count) for edge in edges})


def _edge(edge: Any, count: int) -> Pair:
    ends = sorted(whole_number(end, "Each end of an edge") for end in listed(edge, "An edge"))
    if len(ends) != 2 or not ends[0] < ends[1] < count:
        raise GameError(f"The edge {edge} must join two different players below {count}.")
    return ends[0], ends[1]
