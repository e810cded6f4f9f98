"""A clock that stands still while kernels compile, which no time limit should pay for."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import local
from time import perf_counter


class _Thread(local):
    set_aside = 0.0
    announces = False
    watcher: Callable[[], None] | None = None


_THREAD = _Thread()


def now() -> float:
    return perf_counter() - _THREAD.set_aside


def set_aside(seconds: float) -> None:
    _THREAD.set_aside += seconds


def tick() -> None:
    """Long Python loops call this, so that the solve which runs them can stop at its time limit."""
    if watcher := _THREAD.watcher:
        watcher()


@contextmanager
def watched_by(watcher: Callable[[], None]) -> Iterator[None]:
    before, _THREAD.watcher = _THREAD.watcher, watcher
    try:
        yield
    finally:
        _THREAD.watcher = before


def want_announcement(wanted: bool) -> None:
    _THREAD.announces = wanted


def announce_compilation() -> None:
    if _THREAD.announces:
        print("hexamatrix is compiling its kernels. This happens once.", file=sys.stderr)
        _THREAD.announces = False
