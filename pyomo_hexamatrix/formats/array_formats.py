"""NumPy's .npz and MATLAB's .mat, holding the paper's six matrices."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import Any, BinaryIO

import numpy as np

from ..game.errors import GameError
from ..game.polymatrix import HEXAMATRIX_BLOCKS, HexamatrixGame, PolymatrixGame
from .limits import MOST_PAYOFFS, check_count, check_sizes
from .mat_guard import checked_stream, variables_in

_HEADER_READERS = {
    (1, 0): np.lib.format.read_array_header_1_0,
    (2, 0): np.lib.format.read_array_header_2_0,
}


def read_npz(data: bytes) -> PolymatrixGame:
    with _damage_reported(".npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = _wanted([(m.filename.removesuffix(".npy"), m) for m in archive.infolist()])
        _check_shapes({name: _npy_shape(archive, member) for name, member in members.items()})
        matrices: dict[str, Any] = {}
        for name, member in members.items():
            with archive.open(member) as stream:
                matrices[name] = np.lib.format.read_array(stream, allow_pickle=False)
                stream.read(1)  # Reaching the end verifies the checksum.
    return HexamatrixGame(**matrices)


def _npy_shape(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> tuple[int, ...]:
    with archive.open(member) as stream:
        shape, _, dtype = _HEADER_READERS[np.lib.format.read_magic(stream)](stream)
    if dtype.kind not in "biuf":
        raise GameError(f"{member.filename} holds {dtype}, not real numbers. Nothing is unpickled.")
    _check_shapes({member.filename: shape})
    if prod(shape) * dtype.itemsize > member.file_size:
        raise GameError(f"{member.filename} is cut off: it claims the shape {shape}.")
    return shape


def read_mat(data: bytes) -> PolymatrixGame:
    from scipy.io import loadmat

    with _damage_reported(".mat"):
        variables = _wanted([(variable.name, variable) for variable in variables_in(data)])
        _check_shapes({name: variable.shape for name, variable in variables.items()})
        loaded = loadmat(checked_stream(data, variables.values()))
        matrices = {name: loaded[variable.name] for name, variable in variables.items()}
        for matrix in matrices.values():
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
        return HexamatrixGame(**matrices)


@contextmanager
def _damage_reported(kind: str) -> Iterator[None]:
    try:
        yield
    except GameError:
        raise
    except Exception as error:  # The libraries raise a dozen kinds of error for a damaged file.
        raise GameError(
            f"This is not a sound {kind} file: it is damaged or cut off ({error})."
        ) from None


def _wanted(members: list[tuple[str, Any]]) -> dict[str, Any]:
    found = {}
    for name, member in members:
        if name.upper() in found:
            raise GameError(f"The matrix {name.upper()} is repeated.")
        if name.upper() in HEXAMATRIX_BLOCKS:
            found[name.upper()] = member
    if missing := [name for name in HEXAMATRIX_BLOCKS if name not in found]:
        raise GameError(f"The file lacks {', '.join(missing)}; it needs A1, A2, B1, B2, C1 and C2.")
    return found


def _check_shapes(shapes: dict[str, tuple[int, ...]]) -> None:
    for name, shape in shapes.items():
        if len(shape) != 2 or min(shape) < 1:
            raise GameError(f"{name} must be a non-empty matrix, but has shape {shape}.")
        check_sizes(shape)
    check_count(sum(map(prod, shapes.values())), MOST_PAYOFFS, "payoffs")


def write_npz(game: PolymatrixGame, file: BinaryIO) -> None:
    np.savez(file, **_six_matrices(game))


def write_mat(game: PolymatrixGame, file: BinaryIO) -> None:
    from scipy.io import savemat

    savemat(file, _six_matrices(game))


def _six_matrices(game: PolymatrixGame) -> dict[str, Any]:
    if len(game.sizes) != 3:
        raise GameError(
            f"This format holds three players, not {len(game.sizes)}. Write .json or .csv."
        )
    shapes = {name: (game.sizes[i], game.sizes[j]) for name, (i, j) in HEXAMATRIX_BLOCKS.items()}
    _check_shapes(dict(shapes))
    return {
        name: game.blocks.get(pair, np.zeros(shapes[name]))
        for name, pair in HEXAMATRIX_BLOCKS.items()
    }
