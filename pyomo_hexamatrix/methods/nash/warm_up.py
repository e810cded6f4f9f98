"""Compile the kernels, or load them from disk, before the clock runs."""

import sys
from threading import Lock
from typing import Any

import numpy as np
from numba.core import event

from ...game.polymatrix import PolymatrixGame
from ...solution.certificate import Ruler
from .portfolio import Portfolio
from .restarts import advance
from .system import earn, move, pull_back, subgame, system_of

_LOCK = Lock()


class _Notice(event.Listener):
    def __init__(self, wanted: bool) -> None:
        self._wanted = wanted and sys.stderr is not None and sys.stderr.isatty()

    def on_start(self, compilation: Any) -> None:
        if self._wanted:
            print("hexa_nash is compiling its kernels. This happens once.", file=sys.stderr)
        self._wanted = False

    def on_end(self, compilation: Any) -> None:
        pass


def load_kernels(announce: bool) -> None:
    """Call each entry kernel on a tiny game."""
    with _LOCK:
        if getattr(advance, "signatures", None):
            return
        with event.install_listener("numba:compile", _Notice(announce)):
            whole = system_of(Ruler(PolymatrixGame({(0, 1): [[1.0]]})))
            system, mixes, payoffs = (
                subgame(whole, np.arange(2), whole.base),
                np.ones(2),
                np.zeros(2),
            )
            earn(system, mixes, payoffs)
            pull_back(system, mixes, payoffs)
            move(system, np.arange(2), mixes, mixes, payoffs)
            Portfolio(system, mixes, False, np.random.default_rng(0)).advance(1, 1)
