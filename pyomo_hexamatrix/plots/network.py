"""The graph of a game, coloured by what each node plays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..game.checks import library, real_array
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame, names_of, require_game, store_of
from ..game.store import Store
from ..runtime.arrays import Array
from ..solution.report import mean_play
from ..solution.result import Solution
from .canvas import label, legend, new_axes, verdict

_MOST_NAMED, _MOST_COLOURS, _MOST_EDGES = 60, 9, 200_000
_MOST_FOR_SPRINGS = 500
_LANDMARKS = 30


def plot_network(game: PolymatrixGame, solution: Solution, ax: Any = None, pos: Any = None) -> Any:
    """Draw who plays whom, with each node in the colour of its strategy, and return the Axes.

    A node that mixes has the colour of its likeliest strategy, and a black ring.

    Parameters
    ----------
    pos
        Where the nodes go: a dict by player, as networkx's layouts give, or a row for each.
    """
    require_game(game)
    title, store, count = verdict(solution), store_of(game), len(game.sizes)
    if tuple(map(len, solution.strategies)) != game.sizes:
        raise GameError("The solution is not one of this game.")
    ax = new_axes(ax, 7.5, 6)
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    edges = np.unique(np.sort(np.column_stack([store.players, store.opponents])), axis=0)
    places = _layout(store, edges) if pos is None else _given(game, pos)
    width = min(0.8, 20 / count**0.5)
    ax.add_collection(
        LineCollection(
            list(places[edges[:: 1 + len(edges) // _MOST_EDGES]]),
            colors="0.6",
            linewidths=width,
            zorder=1,
        )
    )
    shares = mean_play(solution)
    colours = {
        name: f"C{k if k < 7 else k + 1}"
        for k, (name, _) in enumerate(sorted(shares[:_MOST_COLOURS]))
    }
    played = [
        names[mix.argmax()]
        for names, mix in zip(solution.strategy_names, solution.strategies, strict=True)
    ]
    mixes, size = (
        np.array([mix.max() < 1 for mix in solution.strategies]),
        np.clip(12_000 / count, 1, 350),
    )
    fills = [colours.get(name, "0.6") for name in played]
    ax.scatter(
        *places.T, s=size, c=fills, edgecolors="black", linewidths=mixes * size**0.5 / 8, zorder=2
    )
    for name, place in zip(game.player_names if count <= _MOST_NAMED else (), places, strict=False):
        ax.text(*place, label(name), ha="center", va="center", fontsize="x-small", parse_math=False)
    entries = [
        (f"{label(name)}: {share:.0%}", colours[name], "none")
        for name, share in shares[:_MOST_COLOURS]
    ]
    entries += [("another", "0.6", "none")] * ("0.6" in fills) + [
        ("mixes", "white", "black")
    ] * bool(mixes.any())
    legend(
        ax,
        [
            Line2D([], [], ls="", marker="o", ms=9, label=text, mfc=fill, mec=ring)
            for text, fill, ring in entries
        ],
    )
    ax.set(title=title)
    ax.set_axis_off()
    return ax


def _given(game: PolymatrixGame, pos: Any) -> Array:
    if isinstance(pos, Mapping):
        for key in (key for key in names_of(game).player_keys if key not in pos):
            raise GameError(f"pos has no place for the player {key!r:.40}.")
        pos = [pos[key] for key in names_of(game).player_keys]
    if (places := real_array(pos, "pos")).shape != (len(game.sizes), 2):
        raise GameError(f"pos must have two coordinates for each of the {len(game.sizes)} players.")
    return places


def _layout(store: Store, edges: Any) -> Array:
    """Brandes and Pich's scaling by distances to a few landmarks; for a small graph, springs."""
    from scipy.sparse import csgraph, csr_array

    count, rng = len(store.sizes), np.random.default_rng(0)
    graph = csr_array((np.ones(len(edges)), tuple(edges.T.astype(np.int32))), shape=(count, count))
    landmarks = rng.permutation(count)[:_LANDMARKS]
    distances = csgraph.shortest_path(graph, directed=False, unweighted=True, indices=landmarks)
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() + 2
    squares = distances**2 - (distances**2).mean(axis=0)
    _, sizes, directions = np.linalg.svd(
        squares - squares.mean(axis=1, keepdims=True), full_matrices=False
    )
    places = directions[:2].T * np.sqrt(sizes[:2])
    places = places / (np.abs(places).max() or 1.0) + rng.normal(
        0, 0.3 / count**0.5, places.shape
    ) * (0.3 if count > _MOST_FOR_SPRINGS else 1)
    if count > _MOST_FOR_SPRINGS:
        return places
    networkx = library("networkx", "Laying out a network")
    springs = networkx.spring_layout(
        networkx.from_scipy_sparse_array(graph), pos=dict(enumerate(places)), seed=0
    )
    return np.array([springs[node] for node in range(count)])
