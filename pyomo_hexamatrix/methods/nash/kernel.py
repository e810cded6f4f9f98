"""How kernels are compiled, and the vector operations that they share.

Kernels allocate nothing and return only numbers. So they need no reference counting, which
would cost more than a small pivot, and Ctrl-C between two calls arrives cleanly.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast
from zlib import crc32

import numba
import numpy as np
from numba import uint64
from numba.extending import register_jitable

from ...game.checks import Array

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES_CHECKSUM = crc32(
    b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))
)
# Reassociation lets sums vectorize; infinities keep their meaning.
_SETTINGS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """A function that is compiled into the entry kernels that call it."""
    return cast(Function, register_jitable(**_SETTINGS)(function))


def entry_kernel(function: Function) -> Function:
    """A kernel that Python calls. It is cached on disk with all that it calls."""
    # numba notices changes to the entry's own file only, so name the cache after them all.
    function.__qualname__ += f"_{_SOURCES_CHECKSUM:x}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_SETTINGS)(function))
    except RuntimeError:  # No folder is writeable, so each process compiles for itself.
        return cast(Function, numba.njit(nogil=True, **_SETTINGS)(function))


@kernel
def add_multiple(target: Array, factor: float, source: Array) -> None:
    """target += factor * source, as far as the target goes."""
    for place in range(len(target)):
        target[place] += factor * source[place]


@kernel
def inner(one: Array, other: Array) -> float:
    total = 0.0
    for place in range(len(one)):
        total += one[place] * other[place]
    return total


@kernel
def fill(target: Array, number: float) -> None:
    for place in range(len(target)):
        target[place] = number


@kernel
def place_of_largest(numbers: Array, first: int, end: int) -> int:
    best, largest = first, numbers[first]
    for place in range(uint64(first), uint64(end)):
        if numbers[place] > largest:
            best, largest = numba.int64(place), numbers[place]
    return best


@kernel
def uniform(state: Any) -> float:
    """A draw from [0, 1), by the SplitMix64 generator, whose state is one word."""
    state[0] += uint64(0x9E3779B97F4A7C15)
    word = state[0]
    word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
    return ((word ^ (word >> uint64(31))) >> uint64(11)) * 2.0**-53


def random_state(rng: np.random.Generator) -> Any:
    return rng.integers(2**63, size=1, dtype=np.uint64)
