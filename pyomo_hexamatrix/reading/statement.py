"""What a user's model says, as numbers: every active row, bound and objective."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pyomo import core as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent

from ..game.checks import Array, Indices
from ..game.errors import GameError
from ..models.polynomials import DegreeError, Expander, relation

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_UNREADABLE = (ValueError, TypeError, ArithmeticError, AttributeError, RecursionError)


@dataclass(frozen=True, eq=False)
class Goal:
    """An objective as a polynomial; `sense` is 1 to maximize and -1 to minimize."""

    name: str
    sense: int
    constant: float
    linear: Array
    left: Indices
    right: Indices
    weights: Array

    @property
    def is_linear(self) -> bool:
        return not self.weights.any()


class Statement:
    """The rows ``lower <= matrix @ variables <= upper``, as triples ordered by row."""

    def __init__(self, model: Any) -> None:
        _check_components(model)
        self._model = model
        self._expander = Expander(list(model.component_data_objects(pyo.Var)))
        self.variables = self._expander.symbols
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        self._read_rows()
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise GameError(f"The model has several active objectives: {names(objectives)}.")
        self.goal = self._read_goal(objectives[0]) if objectives else None
        self.fixed = np.array([_fixed_value(variable) for variable in self.variables], float)
        bounds = np.array([variable.bounds for variable in self.variables], float).reshape(-1, 2)
        self.floors = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
        self.ceilings = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])

    def _read_rows(self) -> None:
        columns: list[int] = []
        entries: list[float] = []
        lengths, bounds = [], []
        for constraint in self.constraints:
            try:
                lower, body, upper = relation(constraint, self._expander)
            except DegreeError:
                raise GameError(
                    f"The constraint {constraint.name} is not linear. No hexa solver takes it; "
                    "a general nonlinear solver may."
                ) from None
            except _UNREADABLE as error:
                raise GameError(f"Cannot read the constraint {constraint.name}: {error}") from None
            columns += body.columns
            entries += body.coefficients
            lengths.append(len(body.columns))
            bounds.append((lower, upper))
        self.lower, self.upper = np.array(bounds, float).reshape(-1, 2).T
        width = max(len(self.variables), 1)
        places = np.repeat(np.arange(len(lengths)) * width, lengths) + np.array(columns, int)
        places, sums = _merged(places, np.array(entries, float))
        self.rows, self.columns = np.divmod(places, width)
        self.entries = sums
        self.starts = np.searchsorted(self.rows, np.arange(len(lengths) + 1))
        broken = ~((self.lower < np.inf) & (self.upper > -np.inf))
        broken[self.rows[~np.isfinite(sums)]] = True
        if broken.any():
            name = self.constraints[broken.argmax()].name
            raise GameError(f"The constraint {name} holds NaN or infinity.")

    def _read_goal(self, objective: Any) -> Goal:
        try:
            terms = self._expander.expand((1.0, objective.expr), degree=2)
        except DegreeError:
            raise GameError(f"The objective {objective.name} is neither Φ nor linear.") from None
        except _UNREADABLE as error:
            raise GameError(f"Cannot read the objective {objective.name}: {error}") from None
        linear = np.zeros(len(self.variables))
        np.add.at(linear, terms.columns, terms.coefficients)
        weights = np.array(terms.weights, float)
        if not np.isfinite(linear.sum() + weights.sum() + terms.constant):
            raise GameError(f"The objective {objective.name} holds NaN or infinity.")
        sense = -1 if objective.is_minimizing() else 1
        left, right = np.array(terms.left, int), np.array(terms.right, int)
        return Goal(objective.name, sense, terms.constant, linear, left, right, weights)

    def row(self, index: int) -> tuple[Indices, Array]:
        """The columns and entries of one row."""
        span = slice(self.starts[index], self.starts[index + 1])
        return self.columns[span], self.entries[span]

    def retired_goals(self) -> list[Goal]:
        """Deactivated objectives. One that is Φ still tells which row is which strategy's."""
        goals = []
        for objective in self._model.component_data_objects(pyo.Objective):
            try:
                goals += [] if objective.active else [self._read_goal(objective)]
            except GameError:
                continue
        return [goal for goal in goals if len(goal.linear) == len(self.fixed)]

    @cached_property
    def deactivated(self) -> list[Any]:
        active = set(map(id, self.constraints))
        everything = self._model.component_data_objects(pyo.Constraint)
        return [constraint for constraint in everything if id(constraint) not in active]


def names(components: list[Any]) -> str:
    more = f" and {len(components) - 4} more" if len(components) > 4 else ""
    return ", ".join(component.name for component in components[:4]) + more


def _merged(places: Indices, entries: Array) -> tuple[Indices, Array]:
    """Add up the entries that share a place, and drop zeros."""
    order = np.argsort(places, kind="stable")
    places, entries = places[order], entries[order]
    if (places[1:] == places[:-1]).any():
        places, firsts = np.unique(places, return_index=True)
        entries = np.add.reduceat(entries, firsts)
    return places[entries != 0], entries[entries != 0]


def _fixed_value(variable: Any) -> float:
    if variable.fixed and variable.value is None:
        raise GameError(f"The variable {variable.name} is fixed, but has no value.")
    return variable.value if variable.fixed else np.nan


def _check_components(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise GameError(
            f"Expected a Pyomo model, not {type(model).__name__}. "
            "For a game, use hx.build_model(game) or hx.solve(game)."
        )
    if not model.parent_component().is_constructed():
        raise GameError("The model is abstract: solve the result of model.create_instance(data).")
    for kind in model.collect_ctypes(active=True):
        if issubclass(kind, ActiveComponent) and kind not in _UNDERSTOOD:
            for component in model.component_data_objects(kind, active=True):
                raise GameError(
                    f"The {kind.__name__} {component.name} has no place in Problem (P). "
                    "State it with linear constraints and binary variables, for hexa_milp."
                )
