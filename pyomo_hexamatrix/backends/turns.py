"""Some solvers change what the whole process shares, so threads must take turns in them.

Pyomo's interfaces redirect the process's output and share temporary files. CPLEX's module replaces
the handler of Ctrl-C for each solve, and keeps the old one in a single place.
"""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock, current_thread, main_thread
from typing import Any

from ..runtime.streams import streams_remembered

_LOCK = RLock()
if hasattr(os, "register_at_fork"):
    # A child process must not inherit the lock from a thread that it does not have.
    os.register_at_fork(
        before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release
    )


@contextmanager
def turn_in_solver() -> Iterator[None]:
    """Every call to such a solver goes in this block."""
    with _LOCK, streams_remembered():
        yield


@contextmanager
def noting_ctrl_c() -> Iterator[list[BaseException]]:
    """Yield a list that collects each KeyboardInterrupt, which is still raised as usual.

    A solver's interface may turn the exception into an error of its own, or lose it.
    """
    noted: list[BaseException] = []
    usual_handler = signal.getsignal(signal.SIGINT)
    if current_thread() is not main_thread() or not callable(usual_handler):
        yield noted
        return

    def handler(number: int, frame: Any) -> None:
        try:
            usual_handler(number, frame)
        except KeyboardInterrupt as interruption:
            noted.append(interruption)
            raise

    signal.signal(signal.SIGINT, handler)
    try:
        yield noted
    finally:
        signal.signal(signal.SIGINT, usual_handler)
