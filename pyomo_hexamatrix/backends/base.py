"""What every backend offers: prepare a model once, then solve it for new Param values."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from pyomo import core as pyo

from ..game.errors import BackendError
from ..runtime.arrays import Array

Kind: TypeAlias = Literal["LP", "QP", "MILP"]
# The values of a model's indexed components, by name, each in the order of its index set.
Vectors: TypeAlias = Mapping[str, Array]
Ending: TypeAlias = Literal[
    "optimal", "infeasible", "unbounded", "maxTimeLimit", "userInterrupt", "error"
]


@dataclass(frozen=True)
class Outcome:
    """How one solve ended. `values` is empty if there is no point; `bound` is a MILP's."""

    ending: Ending
    reason: str
    values: Vectors = field(default_factory=dict)
    bound: float | None = None


class Program(Protocol):
    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        """Solve for these Params within `seconds`. `hint` is a feasible point, if one is known."""


class Backend(ABC):
    name: str
    kinds: tuple[Kind, ...]
    compiles = False

    def require(self, kind: Kind) -> None:
        if kind not in self.kinds:
            raise takes_no(self.name, kind)

    def check_width(self, kind: Kind, variables: int) -> None:  # noqa: B027
        """Refuse a model that is too large, before it is built."""

    def compile(self, model: Any) -> Any:
        """The model in the form that this backend solves, which may serve many programs."""
        return model

    @abstractmethod
    def program(self, compiled: Any, kind: Kind) -> Program: ...

    def prepare(self, model: Any, kind: Kind) -> Program:
        return self.program(self.compile(model), kind)


def takes_no(name: str, kind: Kind) -> BackendError:
    return BackendError(
        f"The backend {name!r} takes no {kind}, which this method needs. Leave out backend= for "
        "the default, or choose one that does, such as 'gurobi_direct' or 'cplex_direct'."
    )


def components(model: Any, kind: Any) -> dict[str, list[Any]]:
    """The model's variables or Params: each component's members, by its name."""
    return {name: list(part.values()) for name, part in model.component_map(kind).items()}


def objective_of(model: Any) -> Any:
    return next(model.component_data_objects(pyo.Objective, active=True))


def stacked(vectors: Vectors, names: Iterable[str]) -> Array:
    return np.concatenate([np.zeros(0), *(vectors[name] for name in names)])
