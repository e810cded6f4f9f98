"""What every backend offers: prepare a model once, then solve it for new Param values."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from pyomo import core as pyo

from ..game.errors import BackendError
from ..runtime.arrays import Array

Form: TypeAlias = Literal["LP", "QP", "MILP", "NLP", "MPEC"]
Defaults: TypeAlias = Mapping[Form, Mapping[str, Any]]
# The values of a model's indexed components, by name, each in the order of its index set.
Vectors: TypeAlias = Mapping[str, Array]
# These are spelled as Pyomo's termination conditions are.
Ending: TypeAlias = Literal[
    "optimal", "infeasible", "unbounded", "maxTimeLimit", "userInterrupt", "error"
]
# For a form that few backends take: what needs it, and some that take it.
_NEEDS = {
    "NLP": ("a nonlinear market", "'cyipopt' or 'ipopt'"),
    "MPEC": ("a bound on the leader's objective", "'scip', 'gurobi' or 'cplex'"),
}


@dataclass(frozen=True)
class Outcome:
    """How one solve ended.

    Attributes
    ----------
    ending, reason
        The kind of ending, and the solver's own words for it.
    values
        The variables' values. Empty if the solver has no point. Unless the ending is "optimal",
        they need not be feasible: Ipopt always gives its last iterate.
    bound
        The solver's bound on the objective. It means nothing unless some variable is an integer.
    """

    ending: Ending
    reason: str
    values: Vectors = field(default_factory=dict)
    bound: float | None = None


class Program(Protocol):
    """One model in one solver, which may keep a basis or a factorization between solves."""

    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        """Solve for these Params within `seconds`.

        `hint` is a feasible point, if one is known. For an NLP it is the start, feasible or not.
        """


class Backend(ABC):
    """A solver with the user's options for it, from which programs are made.

    Attributes
    ----------
    forms
        The forms of model that it takes.
    defaults, options
        Our native options for each form, and the user's, which outrank them.
    compiles
        Whether it reads a model into arrays. Only then may the model hold a `PackedSum`.
    """

    compiles = False

    def __init__(
        self, name: str, forms: tuple[Form, ...], defaults: Defaults, options: Mapping[str, Any]
    ) -> None:
        self.name = name
        self.forms = forms
        self.defaults = defaults
        self.options = dict(options)

    def options_for(self, form: Form) -> dict[str, Any]:
        return {**self.defaults.get(form, {}), **self.options}

    @property
    @abstractmethod
    def route(self) -> str:
        """How a model reaches the solver, in words for the log."""

    @abstractmethod
    def is_installed(self) -> bool:
        """Whether the solver is there. If it is but cannot be loaded, this raises BackendError."""

    def check_licence(self) -> None:  # noqa: B027
        """Raise BackendError if an installed solver will not start. This may contact a server."""

    def require(self, form: Form) -> None:
        """Raise unless the backend takes this form of model."""
        if form not in self.forms:
            raise unsupported_form(self.name, form)

    def check_width(self, form: Form, variables: int) -> None:  # noqa: B027
        """Refuse a model with too many variables, before it is built."""

    def compile(self, model: Any) -> Any:
        """The model in the form that this backend solves, which may serve many programs."""
        return model

    @abstractmethod
    def program(self, compiled: Any, form: Form) -> Program:
        """A new program for what `compile` returned."""

    def prepare(self, model: Any, form: Form) -> Program:
        """A program for a model that will need no other."""
        return self.program(self.compile(model), form)


def unsupported_form(name: str, form: Form) -> BackendError:
    needer, others = _NEEDS.get(form, ("this method", "'gurobi_direct' or 'cplex_direct'"))
    return BackendError(
        f"The backend {name!r} takes no {form}, which {needer} needs. Leave out backend= for "
        f"the default, or choose one that does, such as {others}."
    )


def refused_option(library: str, name: str, setting: Any) -> BackendError:
    """The error for a native option whose name, type or value a library does not accept."""
    return BackendError(f"{library} does not take the backend option {name}={setting!r}.")


def over_size_limit(name: str, words: str) -> BackendError:
    """The error for a model that is too large for a free licence, with the solver's own words."""
    return BackendError(
        f"This game is over the size limit of your licence for {name}. Use a full licence, or "
        f"leave out backend= for the default. It said: {words.strip()}"
    )


def components(model: Any, component_type: Any) -> dict[str, list[Any]]:
    """The members of each of the model's Vars, or of each of its Params, by its name."""
    by_name = model.component_map(component_type)
    return {name: list(component.values()) for name, component in by_name.items()}


def values_of(model: Any) -> Vectors:
    """The Vars' values. One that is in no row may have none, and counts as 0."""
    return {
        name: np.array([variable.value or 0.0 for variable in variables], dtype=float)
        for name, variables in components(model, pyo.Var).items()
    }


def objective_of(model: Any) -> Any:
    return next(model.component_data_objects(pyo.Objective, active=True))


def stacked(vectors: Vectors, names: Iterable[str]) -> Array:
    """The named vectors end to end. There may be none."""
    return np.concatenate([np.zeros(0), *(vectors[name] for name in names)])
