"""A way for long Python loops to let the solve which runs them stop at its time limit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import local


class _Thread(local):
    watcher: Callable[[], None] | None = None


_THREAD = _Thread()


def tick() -> None:
    """Call this thread's watcher, which raises an exception if time is up."""
    if watcher := _THREAD.watcher:
        watcher()


@contextmanager
def watched_by(watcher: Callable[[], None]) -> Iterator[None]:
    before = _THREAD.watcher
    _THREAD.watcher = watcher
    try:
        yield
    finally:
        _THREAD.watcher = before
