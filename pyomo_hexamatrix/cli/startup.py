"""Spare a short command the work that would take longer than its solve."""

import atexit
import gc
import sys
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import module_from_spec


@cache
def trim_overheads() -> None:
    _import_scipy_alone()
    # A last collection would walk all of Pyomo and numba, to free memory that goes anyway.
    atexit.register(gc.freeze)


def _import_scipy_alone() -> None:
    """numba imports scipy, and Pyomo's import hook would answer with all of scipy.stats.

    Past the hook, Pyomo still loads that when it first needs it.
    """
    spec = PathFinder.find_spec("scipy")
    if "scipy" not in sys.modules and spec and spec.loader:
        sys.modules["scipy"] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules["scipy"])
