"""Check a .mat file's structure before SciPy reads it.

SciPy trusts the sizes and type codes that it finds, so a damaged file can exhaust the memory or
crash the interpreter.

A file of version 5 to 7 is a header and then *elements*. An element is a tag, which holds a type
code and a size, and then that many bytes. Each variable is one element, which may be compressed.
Its *body* is again a list of elements:

    dense matrix     flags, shape, name, values
    sparse matrix    flags, shape, name, row indices, column starts, values

Damage raises ValueError, or an error of `struct` or `zlib`, for the caller to report.
"""

import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from math import prod
from typing import NamedTuple

from ..game.errors import GameError

_HEADER_BYTES = 128
_TAG_BYTES = 8
_FLAGS_BYTES = 8
# The header ends with the version and the letters "MI", as two 16-bit numbers.
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}

# Type codes of elements. The numbers are integers of 8 to 64 bits, singles and doubles.
_MATRIX_TYPE = 14
_COMPRESSED_TYPE = 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}

# The low byte of a variable's flags is its class.
_CLASS_MASK = 0xFF
_SPARSE_CLASS = 5
_DENSE_CLASSES = range(6, 16)
_OPAQUE_CLASS = 17
_COMPLEX_FLAG = 0x800

# The elements of a body, as listed above. The first three are the flags, shape and name.
_LEADING_ELEMENTS = 3
_DENSE_ELEMENTS = 4
_SPARSE_ELEMENTS = 6

# A body is decompressed no further than these allow. The first covers its flags, shape and name.
_MOST_BYTES_BEFORE_VALUES = 1024
# An entry of a sparse matrix takes at most a value, a row index and a column start.
_MOST_BYTES_PER_ENTRY = 20


class _Element(NamedTuple):
    type_code: int
    content: memoryview


@dataclass(frozen=True)
class MatVariable:
    """What the start of a variable says of it. `element` is the whole, as the file stores it."""

    name: str
    shape: tuple[int, ...]
    flags: int
    element: _Element


def variables_in(data: bytes) -> Iterator[MatVariable]:
    """The file's variables, without reading their values. MATLAB's objects are passed over."""
    order = _byte_order(data)
    offset = _HEADER_BYTES
    while offset < len(data):
        type_code, size = struct.unpack_from(f"{order}II", data, offset)
        first = offset + _TAG_BYTES
        if type_code not in (_MATRIX_TYPE, _COMPRESSED_TYPE) or first + size > len(data):
            raise ValueError(f"at byte {offset}")
        element = _Element(type_code, memoryview(data)[first : first + size])
        offset = first + size

        body = _body(element, _MOST_BYTES_BEFORE_VALUES)
        [flags] = struct.unpack_from(f"{order}I", body, _TAG_BYTES)
        if flags & _CLASS_MASK == _OPAQUE_CLASS:  # It has no shape.
            continue
        leading = islice(_elements_in(body, order), _LEADING_ELEMENTS)
        _, sizes, name = (part.content for part in leading)
        shape = struct.unpack(f"{order}{len(sizes) // 4}i", sizes)
        yield MatVariable(bytes(name).decode("latin-1"), shape, flags, element)


def checked_stream(data: bytes, variables: Iterable[MatVariable]) -> io.BytesIO:
    """A .mat file of just these variables, each found to be a well-formed real matrix."""
    order = _byte_order(data)
    pieces = [data[:_HEADER_BYTES]]
    for variable in variables:
        body = _checked_body(variable, order)
        pieces.append(struct.pack(f"{order}II", _MATRIX_TYPE, len(body)))
        pieces.append(bytes(body))
    return io.BytesIO(b"".join(pieces))


def _checked_body(variable: MatVariable, order: str) -> memoryview:
    is_sparse = variable.flags & _CLASS_MASK == _SPARSE_CLASS
    is_dense = variable.flags & _CLASS_MASK in _DENSE_CLASSES
    if variable.flags & _COMPLEX_FLAG or not (is_sparse or is_dense):
        raise GameError(f"{variable.name} is not a matrix of real numbers.")

    most_bytes = _MOST_BYTES_BEFORE_VALUES + _MOST_BYTES_PER_ENTRY * prod(variable.shape)
    body = _body(variable.element, most_bytes)
    expected = _SPARSE_ELEMENTS if is_sparse else _DENSE_ELEMENTS
    parts = list(islice(_elements_in(body, order), expected + 1))
    if len(parts) != expected or len(parts[0].content) != _FLAGS_BYTES:
        raise ValueError(f"in {variable.name}")
    if any(part.type_code not in _NUMBER_TYPES for part in parts[_LEADING_ELEMENTS:]):
        raise ValueError(f"in the numbers of {variable.name}")
    return body


def _byte_order(data: bytes) -> str:
    """The file's byte order, as `struct` writes it."""
    order = _BYTE_ORDERS.get(data[_HEADER_BYTES - 4 : _HEADER_BYTES])
    if order is None:
        raise GameError("This is not a .mat file of version 5 to 7. In MATLAB, save it with -v7.")
    return order


def _body(variable: _Element, most_bytes: int) -> memoryview:
    """The variable's body. If it is compressed, no more than `most_bytes` are unpacked."""
    if variable.type_code != _COMPRESSED_TYPE:
        return variable.content
    decompressor = zlib.decompressobj()
    unpacked = decompressor.decompress(variable.content, most_bytes)
    if len(unpacked) < most_bytes and not decompressor.eof:
        raise ValueError("in a compressed variable")
    return memoryview(unpacked)[_TAG_BYTES:]


def _elements_in(body: memoryview, order: str) -> Iterator[_Element]:
    offset = 0
    while offset < len(body):
        type_code, size = struct.unpack_from(f"{order}II", body, offset)
        first = offset + _TAG_BYTES
        if type_code >> 16:
            # A small element has its size and type in half of the tag, and its bytes in the rest.
            size, type_code = divmod(type_code, 2**16)
            first = offset + _TAG_BYTES // 2
        end = first + size
        if end > len(body):
            raise ValueError("an element runs past its variable")
        yield _Element(type_code, body[first:end])
        padding = -end % 8
        offset = end + padding
