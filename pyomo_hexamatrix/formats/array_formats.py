"""NumPy's .npz and MATLAB's .mat, with the paper's six matrices or a two-player game's two."""

import io
import zipfile
from math import prod
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..game.checks import payoff_array
from ..game.errors import GameError
from ..game.polymatrix import HEXAMATRIX_BLOCKS, HexamatrixGame, PolymatrixGame, folded
from . import flat_format
from .files import damage_reported
from .limits import MOST_BYTES, MOST_FLAT_BYTES, MOST_PAYOFFS, check_count, check_sizes
from .mat_guard import checked_stream, variables_in
from .settings import Settings
from .tables import from_tables, to_tables

_HEADER_READERS = {
    (1, 0): np.lib.format.read_array_header_1_0,
    (2, 0): np.lib.format.read_array_header_2_0,
}
_TWO_PLAYERS = (("A", "B"), ("R", "C"), ("U1", "U2"), ("P1", "P2"), ("ARR_0", "ARR_1"))


def read_npz(source: bytes | Path, settings: Settings) -> PolymatrixGame:
    with (
        damage_reported(".npz"),
        zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source) as archive,
    ):
        listed = [(member.filename.removesuffix(".npy"), member) for member in archive.infolist()]

        def load(member: zipfile.ZipInfo) -> Any:
            _npy_shape(archive, member)
            with archive.open(member) as stream:
                array = np.lib.format.read_array(stream, allow_pickle=False)
                stream.read(1)  # Reaching the end verifies the checksum.
            return array

        if flat_format.MARK in (members := dict(listed)):
            packed, unpacked = (
                sum(getattr(m, size) for _, m in listed) for size in ("compress_size", "file_size")
            )
            check_count(
                unpacked, min(max(10 * packed, MOST_BYTES), MOST_FLAT_BYTES), "bytes once unpacked"
            )
            return flat_format.read(lambda name: load(members[name]), set(members))
        members = _wanted(listed)
        _check_shapes({name: _npy_shape(archive, member) for name, member in members.items()})
        return _game({name: load(member) for name, member in members.items()})


def _game(matrices: dict[str, Any]) -> PolymatrixGame:
    if len(matrices) > 2:
        return HexamatrixGame(**matrices)
    rows, columns = (payoff_array(matrix, name) for name, matrix in matrices.items())
    if columns.shape not in (rows.shape, rows.shape[::-1]):
        raise GameError(
            f"{' and '.join(matrices)} have the shapes {rows.shape} and {columns.shape}."
        )
    return from_tables([rows, columns if columns.shape == rows.shape else columns.T])


def _npy_shape(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> tuple[int, ...]:
    with archive.open(member) as stream:
        shape, _, dtype = _HEADER_READERS[np.lib.format.read_magic(stream)](stream)
    if dtype.kind not in "biuf":
        raise GameError(f"{member.filename} holds {dtype}, not real numbers. Nothing is unpickled.")
    if prod(shape) * dtype.itemsize > member.file_size:
        raise GameError(f"{member.filename} is cut off: it claims the shape {shape}.")
    return shape


def read_mat(data: bytes, settings: Settings) -> PolymatrixGame:
    from scipy.io import loadmat

    with damage_reported(".mat"):
        variables = _wanted([(variable.name, variable) for variable in variables_in(data)])
        _check_shapes({name: variable.shape for name, variable in variables.items()})
        loaded = loadmat(checked_stream(data, variables.values()))
        matrices = {name: loaded[variable.name] for name, variable in variables.items()}
        for matrix in matrices.values():
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
        return _game(matrices)


def _wanted(members: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, list[Any]] = {}
    for name, member in members:
        found.setdefault(name.upper(), []).append(member)
    names = next((pair for pair in _TWO_PLAYERS if found.keys() >= set(pair)), HEXAMATRIX_BLOCKS)
    names = ("A1", "A2") if found.keys() & HEXAMATRIX_BLOCKS.keys() == {"A1", "A2"} else names
    names = HEXAMATRIX_BLOCKS if found.keys() >= HEXAMATRIX_BLOCKS.keys() else names
    if missing := [name for name in names if name not in found]:
        raise GameError(
            f"The file lacks {', '.join(missing)}; it needs A1, A2, B1, B2, C1 and C2, "
            "or for two players A and B."
        )
    for name in (name for name in names if len(found[name]) > 1):
        raise GameError(f"The matrix {name} is repeated.")
    return {name: found[name][0] for name in names}


def _check_shapes(shapes: dict[str, tuple[int, ...]]) -> None:
    for name, shape in shapes.items():
        if len(shape) != 2 or min(shape) < 1:
            raise GameError(f"{name} must be a non-empty matrix, but has shape {shape}.")
        check_sizes(shape)
    check_count(sum(map(prod, shapes.values())), MOST_PAYOFFS, "payoffs")


def write_npz(game: PolymatrixGame, file: BinaryIO) -> None:
    if len(game.sizes) == 3:
        np.savez(file, **_matrices(game))
    else:
        flat_format.write(game, file)


def write_mat(game: PolymatrixGame, file: BinaryIO) -> None:
    from scipy.io import savemat

    savemat(file, _matrices(game))


def _matrices(game: PolymatrixGame) -> dict[str, Any]:
    if len(game.sizes) == 2:
        return dict(zip("AB", to_tables(game), strict=True))
    if len(game.sizes) != 3:
        raise GameError(
            f"This format holds two or three players, not {len(game.sizes)}. Write .json or .npz."
        )
    game = folded(game)
    shapes = {name: (game.sizes[i], game.sizes[j]) for name, (i, j) in HEXAMATRIX_BLOCKS.items()}
    _check_shapes(dict(shapes))
    return {
        name: game.blocks.get(pair, np.zeros(shapes[name]))
        for name, pair in HEXAMATRIX_BLOCKS.items()
    }
