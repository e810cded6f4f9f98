"""Libraries that are optional or slow to import, and that most solves do without."""

from importlib import import_module
from typing import Any


class _Deferred:
    """A module that is imported when one of its names is first used."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Tools that inspect objects must not set off the import.
            raise AttributeError(name)
        found = getattr(import_module(self._module), name)
        setattr(self, name, found)
        return found


cplex = _Deferred("cplex")
gurobipy = _Deferred("gurobipy")
pyscipopt = _Deferred("pyscipopt")
flint = _Deferred("flint")
dense_algebra = _Deferred("scipy.linalg.lapack")
optimize = _Deferred("scipy.optimize")
sparse = _Deferred("scipy.sparse")
sparse_graphs = _Deferred("scipy.sparse.csgraph")
sparse_algebra = _Deferred("scipy.sparse.linalg")
