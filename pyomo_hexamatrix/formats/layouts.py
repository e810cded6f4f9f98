"""Full payoff tables as people hold them in Python: one per player, or one of payoff pairs."""

import warnings
from typing import Any

import numpy as np

from ..game.checks import listed, payoff_array
from ..game.errors import GameError, unknown
from ..game.frames import Aligner, is_frame
from ..game.names import labels_from
from ..game.polymatrix import PolymatrixGame
from .tables import from_tables

LAYOUTS = ("pairs", "tables")


def from_layout(source: Any, strategic: bool, layout: str | None) -> PolymatrixGame:
    if layout is not None and layout not in LAYOUTS:
        raise unknown("layout", layout, LAYOUTS)
    if is_frame(source):
        if layout == "tables" or not all(map(np.iterable, source.to_numpy().flat)):
            raise GameError(
                "One DataFrame is a game only if each cell holds a pair of payoffs. "
                "Otherwise give a list with a DataFrame per player."
            )
        labels = [labels_from(axis, "The labels") for axis in source.axes]
        return _from_pairs(source.to_numpy().tolist(), strategic, labels)
    given = listed(source, "The payoff tables")
    if layout != "pairs" and len(given) == 2 and any(map(is_frame, given)):
        return _from_frames(given, strategic)
    if layout is None:
        shape = _shape(source if isinstance(source, np.ndarray) else given)
        fits_tables, fits_pairs = (shape[end:][:1] == (len(shape) - 1,) for end in (0, -1))
        layout = "pairs" if fits_pairs and not fits_tables and len(shape) > 2 else "tables"
        if fits_pairs and fits_tables and len(shape) > 2:
            warnings.warn(
                f"An array of shape {shape} may be a table per player, or one table with "
                "everyone's payoffs in each cell. It was read as the first: "
                "say layout='tables' or layout='pairs'.",
                stacklevel=4,
            )
    return (
        _from_pairs(given, strategic, None) if layout == "pairs" else from_tables(given, strategic)
    )


def _shape(nested: Any) -> tuple[int, ...]:
    """The shape, going by each level's first member."""
    shape: list[int] = []
    while isinstance(nested, list | tuple) and nested and len(shape) < 64:
        shape.append(len(nested))
        nested = nested[0]
    return (*shape, *getattr(nested, "shape", ()))


def _from_pairs(cells: Any, strategic: bool, labels: Any) -> PolymatrixGame:
    table = payoff_array(cells, "The table")
    if table.shape[-1:] != (table.ndim - 1,):
        raise GameError(
            f"The table has shape {table.shape}. With layout='pairs' it needs an axis per player, "
            "and in each cell a payoff per player."
        )
    return from_tables(np.moveaxis(table, -1, 0), strategic, None, labels)


def _from_frames(tables: list[Any], strategic: bool) -> PolymatrixGame:
    """Both have the first player's strategies as rows; one labelled otherwise is turned."""
    aligner, arrays = Aligner({}), []
    for player, table in enumerate(tables):
        if is_frame(table) and player and is_frame(tables[0]):
            first, second = ([set(map(str, axis)) for axis in each.axes] for each in tables)
            table = table.T if first != second == first[::-1] else table
        title = f"The table of player {player}"
        arrays.append(aligner.matrix(table, 0, 1, title) if is_frame(table) else table)
    return from_tables(arrays, strategic, None, [aligner.labels(0), aligner.labels(1)])
