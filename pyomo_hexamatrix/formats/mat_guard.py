"""Check a .mat file's structure before SciPy reads it.

SciPy trusts the sizes and type codes that it finds, so a damaged file can exhaust the memory or
crash the interpreter.
"""

import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from math import prod

from ..game.errors import GameError

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_SPARSE_CLASS, _DENSE_CLASSES, _OPAQUE_CLASS = 5, range(6, 16), 17
_COMPLEX_FLAG = 0x800
_ENOUGH_FOR_A_NAME = 1024


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    flags: int
    stored: memoryview
    is_compressed: bool


def variables_in(data: bytes) -> Iterator[Variable]:
    order, place = _byte_order(data), _HEADER
    while place < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        stored = memoryview(data)[place + 8 : place + 8 + size]
        if kind not in (_MATRIX, _COMPRESSED) or len(stored) < size:
            raise ValueError(f"at byte {place}")
        place += 8 + size
        start = _body(stored, kind == _COMPRESSED, _ENOUGH_FOR_A_NAME)
        flags = struct.unpack_from(f"{order}I", start, 8)[0]
        if flags & 0xFF != _OPAQUE_CLASS:
            _, (_, sizes), (_, name) = islice(_parts(start, order), 3)
            shape = struct.unpack(f"{order}{len(sizes) // 4}i", sizes)
            yield Variable(bytes(name).decode("latin-1"), shape, flags, stored, kind == _COMPRESSED)


def checked_stream(data: bytes, variables: Iterable[Variable]) -> io.BytesIO:
    """A .mat file of just these variables, each found to be a well-formed real matrix."""
    order, pieces = _byte_order(data), [data[:_HEADER]]
    for variable in variables:
        kind = variable.flags & 0xFF
        if variable.flags & _COMPLEX_FLAG or (kind != _SPARSE_CLASS and kind not in _DENSE_CLASSES):
            raise GameError(f"{variable.name} is not a matrix of real numbers.")
        body = _body(variable.stored, variable.is_compressed, 20 * prod(variable.shape) + 1024)
        parts = list(islice(_parts(body, order), 7))
        expected = 6 if kind == _SPARSE_CLASS else 4
        if len(parts) != expected or len(parts[0][1]) != 8:
            raise ValueError(f"in {variable.name}")
        if any(code not in _NUMBER_TYPES for code, _ in parts[3:]):
            raise ValueError(f"in the numbers of {variable.name}")
        pieces += [struct.pack(f"{order}II", _MATRIX, len(body)), bytes(body)]
    return io.BytesIO(b"".join(pieces))


def _byte_order(data: bytes) -> str:
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(data[_HEADER - 4 : _HEADER])
    if order is None:
        raise GameError("This is not a .mat file of version 5 to 7. In MATLAB, save it with -v7.")
    return order


def _body(stored: memoryview, is_compressed: bool, most: int) -> memoryview:
    if not is_compressed:
        return stored
    inflater = zlib.decompressobj()
    body = inflater.decompress(stored, most)
    if len(body) < most and not inflater.eof:
        raise ValueError("in a compressed variable")
    return memoryview(body)[8:]


def _parts(body: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type code and bytes of each element."""
    place = 0
    while place < len(body):
        code, size = struct.unpack_from(f"{order}II", body, place)
        first = place + 8
        if code >> 16:  # A small element keeps its size and bytes within its tag.
            (size, code), first = divmod(code, 2**16), place + 4
        if first + size > len(body):
            raise ValueError("an element runs past its variable")
        yield code, body[first : first + size]
        place = first + size + -(first + size) % 8
