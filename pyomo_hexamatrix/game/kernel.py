"""How kernels are compiled, and the vector operations that they share.

Kernels allocate nothing and return only numbers. So they need no reference counting, which
would cost more than a small pivot, and Ctrl-C between two calls arrives cleanly.
"""

import gc
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import local
from time import perf_counter
from typing import Any, TypeVar, cast
from zlib import crc32

import numba
import numpy as np
from numba import uint64
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from ..runtime.arrays import Array
from ..runtime.clock import announce_compilation, set_aside

Function = TypeVar("Function", bound=Callable[..., Any])

# Reassociation lets sums vectorize; infinities keep their meaning.
_SETTINGS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_KERNELS: set[int] = set()


def kernel(function: Function) -> Function:
    """A function that is compiled into the entry kernels that call it."""
    _KERNELS.add(id(function))
    return cast(Function, register_jitable(**_SETTINGS)(function))


def strict_kernel(function: Function) -> Function:
    """A kernel whose arithmetic is done as it is written, since a proof rests on its rounding."""
    _KERNELS.add(id(function))
    return cast(Function, register_jitable(**_SETTINGS | {"fastmath": False})(function))


def entry_kernel(function: Function) -> Function:
    """A kernel that Python calls. It is compiled at its first call, and cached on disk."""
    # numba notices changes to the entry's own file only, so name the cache after all it calls.
    sources = sorted(_modules_behind(function.__module__, set()))
    function.__qualname__ += f"_{crc32(b''.join(map(_source, sources))):x}"
    compiled = numba.njit(nogil=True, **_SETTINGS)(function)
    if compiled is not function:
        with suppress(RuntimeError, OSError):  # With no writeable folder, each process compiles.
            compiled._cache = _ForgivingCache(function)
    _KERNELS.add(id(compiled))
    return cast(Function, compiled)


def _modules_behind(name: str, seen: set[str]) -> set[str]:
    if name not in seen:
        seen.add(name)
        for member in list(vars(sys.modules[name]).values()):
            if id(member) in _KERNELS:
                _modules_behind(member.__module__, seen)
    return seen | {__name__}


@cache
def _source(module: str) -> bytes:
    return Path(sys.modules[module].__file__ or "").read_bytes()


class _ForgivingCache(FunctionCache):
    """A cache that is damaged or cannot be written costs only a compilation."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            if (loaded := super().load_overload(*arguments)) is not None:
                return loaded
        except Exception:  # A damaged pickle can raise anything.
            with suppress(OSError):
                self.flush()
        announce_compilation()
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


class _Stopwatch(event.Listener):
    """Adds up the time that each thread spends on compiling kernels, or on loading them.

    The garbage collector rests meanwhile, which saves a tenth of that time.
    """

    def __init__(self) -> None:
        self._local = local()

    def on_start(self, happening: Any) -> None:
        state = vars(self._local)
        state["depth"] = state.get("depth", 0) + 1
        if state["depth"] == 1:
            state["since"], state["collects"] = perf_counter(), gc.isenabled()
            gc.disable()

    def on_end(self, happening: Any) -> None:
        state = vars(self._local)
        state["depth"] -= 1
        if not state["depth"]:
            if state["collects"]:
                gc.enable()
            set_aside(perf_counter() - state["since"])


event.register("numba:compiler_lock", _Stopwatch())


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
def copy(target: Any, source: Any) -> None:
    """As far as the target goes. Assigning to a slice would compile far more slowly."""
    for place in range(len(target)):
        target[place] = source[place]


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


@kernel
def luby(index: int) -> int:
    """Luby's restart lengths: the index-th of 1, 1, 2, 1, 1, 2, 4, 1, ..., from index 1."""
    span = 1
    while span < index:
        span = 2 * span + 1
    while span != index:
        span //= 2
        index -= span if index > span else 0
    return (span + 1) // 2


def random_state(rng: np.random.Generator) -> Any:
    return rng.integers(2**63, size=1, dtype=np.uint64)
