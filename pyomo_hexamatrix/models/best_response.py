"""A player's own problem, with the rivals' choices in its cost."""

from typing import Any

from pyomo import core as pyo

from .expressions import collector_paused, dot, parameter


def best_response_model(
    boxes: list[tuple[float, float]],
    integers: list[int],
    rows: list[tuple[float | None, dict[int, float], float | None]],
) -> Any:
    """Minimize ``cost · z`` over the player's feasible set. `cost` is a mutable Param."""
    with collector_paused():
        model, whole = pyo.ConcreteModel("Best response"), set(integers)
        model.z = pyo.Var(
            range(len(boxes)),
            bounds=lambda m, place: boxes[place],
            domain=lambda m, place: pyo.Integers if place in whole else pyo.Reals,
        )
        model.rows = pyo.ConstraintList()
        # Some solvers take no model without a row, nor report a variable that is in none.
        everything = sum(low for low, _ in boxes) - 1 - 1e-6 * sum(abs(low) for low, _ in boxes)
        for lower, terms, upper in [
            *rows,
            (everything, dict.fromkeys(range(len(boxes)), 1.0), None),
        ]:
            activity = dot(terms.values(), [model.z[place] for place in terms])
            if lower == upper:
                model.rows.add(activity == lower)
                continue
            if lower is not None:
                model.rows.add(activity >= lower)
            if upper is not None:
                model.rows.add(activity <= upper)
        model.cost = parameter(model.z.index_set())
        model.objective = pyo.Objective(expr=dot(model.cost.values(), model.z.values()))
    return model
