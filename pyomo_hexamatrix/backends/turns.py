"""Some solvers change what the whole process shares, so threads must take turns in them.

Pyomo's interfaces redirect the process's output and share temporary files. CPLEX's module replaces
the handler of Ctrl-C for each solve, and keeps the old one in a single place.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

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
