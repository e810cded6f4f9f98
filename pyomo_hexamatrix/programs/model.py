"""A linear or mixed-integer program whose cost changes: a player's own, or a choice of plans."""

from collections.abc import Collection, Iterable
from typing import Any

from pyomo import core as pyo

from ..expressions.building import dot, parameter
from ..runtime.collector import collector_paused

# The row `everything` stays clear of the boxes by 1 and by this share, against rounding.
_MARGIN = 1e-6


def program_model(
    boxes: list[tuple[float, float]],
    integers: Collection[int],
    rows: Iterable[tuple[dict[int, float], float, bool]],
) -> Any:
    """Minimize ``cost · z``, where `cost` is a mutable Param.

    `boxes` has each variable's finite limits, and `integers` the columns of the whole ones.
    Each row is ``(terms, limit, is_equation)``, for ``terms · z <= limit`` or ``== limit``.
    """
    with collector_paused():
        model = pyo.ConcreteModel("Program")
        model.z = pyo.Var(
            range(len(boxes)),
            bounds=lambda m, column: boxes[column],
            domain=lambda m, column: pyo.Integers if column in integers else pyo.Reals,
        )
        # Some solvers take no model without a row, nor report a variable that is in none. So the
        # first row holds every variable, and the boxes imply it.
        least = sum(low - _MARGIN * abs(low) for low, _ in boxes) - 1
        model.everything = pyo.Constraint(expr=dot([1.0] * len(boxes), model.z.values()) >= least)
        model.rows = pyo.ConstraintList()
        for row in rows:
            add_row(model, *row)
        model.cost = parameter(model.z.index_set())
        model.objective = pyo.Objective(expr=dot(model.cost.values(), model.z.values()))
    return model


def add_row(model: Any, terms: dict[int, float], limit: float, is_equation: bool) -> None:
    terms = terms or {0: 0.0}  # Pyomo refuses a row with no variable.
    activity = dot(terms.values(), [model.z[column] for column in terms])
    model.rows.add(activity == limit if is_equation else activity <= limit)
