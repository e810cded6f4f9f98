"""Games in files. The extension chooses the format."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from ..game.errors import GameError, unknown
from ..game.polymatrix import PolymatrixGame, require_game
from . import array_formats, csv_format, json_format, table_formats
from .files import blamed_on, read_bytes, replacing
from .limits import MOST_BYTES, check_count, check_sizes
from .text import decode

_WRITERS: dict[str, Callable[[PolymatrixGame, BinaryIO], None]] = {
    ".json": json_format.write,
    ".csv": partial(csv_format.write, delimiter=","),
    ".tsv": partial(csv_format.write, delimiter="\t"),
    ".npz": array_formats.write_npz,
    ".mat": array_formats.write_mat,
    ".nfg": table_formats.write_nfg,
    ".gam": table_formats.write_gam,
}


def read_game(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    strategic: bool = False,
) -> PolymatrixGame:
    """Read a .json, .csv, .tsv, .npz, .mat, .nfg or .gam file.

    Parameters
    ----------
    encoding
        The text encoding, for a file that is not UTF-8 or UTF-16.
    decimal
        ``"."`` or ``","``, for a CSV file whose numbers leave it open.
    strategic
        Accept a full table that is polymatrix once the terms that a player cannot influence
        are dropped. That keeps the equilibria, but changes the payoffs.
    """
    if decimal not in (None, ".", ","):
        raise GameError(f"decimal must be '.' or ',', not {decimal!r}.")
    with blamed_on(path):
        file = _as_path(path)
        # "Unicode Text", as a spreadsheet saves it, is a TSV file named .txt.
        kind = ".tsv" if file.suffix.lower() == ".txt" else _kind(file)
        data = read_bytes(file)
        if kind in (".npz", ".mat"):
            return (array_formats.read_npz if kind == ".npz" else array_formats.read_mat)(data)
        text = decode(data, encoding)
        del data
        if kind == ".json":
            return json_format.read(text)
        if kind in (".csv", ".tsv"):
            return csv_format.read(text, decimal)
        return (table_formats.read_nfg if kind == ".nfg" else table_formats.read_gam)(
            text, strategic
        )


def write_game(game: PolymatrixGame, path: str | os.PathLike[str]) -> None:
    """Write a game in the format of the path's extension. A failure leaves the path as it was."""
    require_game(game)
    with blamed_on(path):
        target = _as_path(path)
        writer = _WRITERS[_kind(target)]
        check_sizes(game.sizes)
        with replacing(target) as file:
            writer(game, file)
            # Never write what could not be read back.
            check_count(file.tell(), MOST_BYTES, "bytes")


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise GameError("This is not a path.")
    return Path(path)


def _kind(path: Path) -> str:
    if path.suffix.lower() not in _WRITERS:
        raise unknown("file extension", path.suffix, _WRITERS)
    return path.suffix.lower()
