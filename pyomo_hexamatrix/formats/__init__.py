"""Games in files."""

import os
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from ..game.errors import GameError, unknown
from ..game.polymatrix import PolymatrixGame, require_game
from . import array_formats, csv_format, json_format, other_tools, table_formats, workbooks
from .detection import binary_kind, by_extension, marked_kind, refuse_foreign, text_kind
from .files import blamed_on, read_bytes, replacing
from .limits import MOST_BYTES, check_count, check_flat_sizes, check_sizes
from .settings import Settings
from .text import decode

_BINARY_READERS: dict[str, Callable[[Any, Settings], PolymatrixGame]] = {
    "xlsx": workbooks.read,
    "npz": array_formats.read_npz,
    "mat": array_formats.read_mat,
}
_TEXT_READERS: dict[str, Callable[[str, Settings], PolymatrixGame]] = {
    "json": json_format.read,
    "csv": csv_format.read,
    "tsv": csv_format.read,
    "nfg": table_formats.read_nfg,
    "gam": table_formats.read_gam,
    "gamut": other_tools.read_gamut,
    "lrsnash": other_tools.read_lrsnash,
    "polymatrix": other_tools.read_polymatrix,
}
FORMATS = (*_TEXT_READERS, *_BINARY_READERS)
_WRITERS: dict[str, Callable[[PolymatrixGame, BinaryIO], None]] = {
    ".json": json_format.write,
    ".csv": partial(csv_format.write, delimiter=","),
    ".tsv": partial(csv_format.write, delimiter="\t"),
    ".xlsx": workbooks.write,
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
    format: str | None = None,
    missing: float | None = None,
    matrix: str | None = None,
    sheet: str | None = None,
) -> PolymatrixGame:
    """Read a game from a file. Its extension tells the format, or else its content does.

    Parameters
    ----------
    encoding
        The text encoding, for a file that is not UTF-8 or UTF-16.
    decimal
        ``"."`` or ``","``, for a table whose numbers leave it open.
    strategic
        Accept a full table that is polymatrix once the terms that a player cannot influence
        are dropped. That keeps the equilibria, but changes the payoffs.
    format
        One of ``json``, ``csv``, ``tsv``, ``xlsx``, ``npz``, ``mat``, ``nfg``, ``gam``, ``gamut``,
        ``lrsnash`` and ``polymatrix``.
    missing
        The payoff of each cell that a table leaves out. By default that is an error.
    matrix
        ``"zero-sum"`` or ``"symmetric"``, for a file that holds only the row player's matrix.
    sheet
        The sheet of a workbook, where several hold a game.
    """
    settings = Settings(encoding, decimal, strategic, missing, matrix, sheet)
    if format is not None and (format := by_extension(str(format))) not in FORMATS:
        refuse_foreign(format)
        raise unknown("format", format, FORMATS)
    with blamed_on(path):
        file = _as_path(path)
        kind: str | None = format or by_extension(file.suffix)
        if kind == "npz" and file.is_file() and zipfile.is_zipfile(file):
            return array_formats.read_npz(file, settings)  # It may be too large to hold twice.
        data = read_bytes(file)
        refuse_foreign(kind or "")
        kind = kind if kind in FORMATS else binary_kind(data)
        refuse_foreign(binary_kind(data) or "")
        if kind in _BINARY_READERS:
            return _BINARY_READERS[kind](data, settings)
        text = decode(data, encoding)
        del data
        if format is None and kind not in ("csv", "tsv"):
            refuse_foreign(marked_kind(text) or "")
        return _TEXT_READERS[kind or text_kind(text)](text, settings)


def write_game(game: PolymatrixGame, path: str | os.PathLike[str]) -> None:
    """Write a game in the format of the path's extension. A failure leaves the path as it was.

    That is one of .json, .csv, .tsv, .xlsx, .npz, .mat, .nfg and .gam.
    """
    require_game(game)
    with blamed_on(path):
        target = _as_path(path)
        suffix = check_target(target, game.sizes)
        with replacing(target) as file:
            _WRITERS[suffix](game, file)
            if suffix != ".npz":  # Never write what could not be read back.
                check_count(file.tell(), MOST_BYTES, "bytes")


def check_target(path: Path, sizes: tuple[int, ...]) -> str:
    """The extension, if a game of these sizes can be written there."""
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        refuse_foreign(by_extension(suffix))
        raise unknown("file extension", path.suffix, _WRITERS)
    (check_flat_sizes if suffix == ".npz" else check_sizes)(sizes)
    return suffix


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise GameError("This is not a path.")
    return Path(path)
