"""List a model's active components, and refuse by name those that cannot be read."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo import core as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent

from ..expressions.polynomials import NotFiniteError
from ..game.errors import GameError

PIECEWISE_ADVICE = (
    "A Piecewise needs no binaries if it is a convex cost with pw_constr_type='LB', or a concave "
    "revenue with 'UB'. Any other needs pw_repn='INC', and players whose programs share nothing."
)
_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
# What Pyomo raises for an expression that is malformed, or holds a Param with no value.
UNREADABLE = (ValueError, TypeError, ArithmeticError, AttributeError)


def active_objectives(model: Any) -> list[Any]:
    _check_model(model)
    return list(model.component_data_objects(pyo.Objective, active=True))


def sense_of(objective: Any) -> int:
    """1 if it is maximized, and -1 if it is minimized."""
    return -1 if objective.is_minimizing() else 1


def complementarities(model: Any) -> list[Any]:
    """The active Complementarity conditions. Any other unusual active component is refused."""
    for suffix in model.component_objects(pyo.Suffix, active=True):
        if declares_ordered_sets(suffix):
            raise GameError(
                f"The Suffix {suffix.name} declares special ordered sets, which cannot be "
                "honoured. State them with linear constraints and binary variables."
            )
    conditions = []
    for kind in model.collect_ctypes(active=True):
        if not issubclass(kind, ActiveComponent) or kind in _UNDERSTOOD:
            continue
        for component in model.component_data_objects(kind, active=True):
            if not _is_complementarity(kind):
                raise GameError(
                    f"The {kind.__name__} {component.name} cannot be honoured. State it with "
                    f"linear constraints and binary variables. {PIECEWISE_ADVICE}"
                )
            if inner := list(component.component_objects(pyo.Constraint, active=True)):
                raise GameError(
                    f"The constraint {inner[0].name} is inside a Complementarity. Move it out."
                )
            conditions.append(component)
    return conditions


def declares_ordered_sets(suffix: Any) -> bool:
    """For Pyomo's NL writer, as for AMPL, these two suffixes are constraints."""
    is_exported = suffix.active and suffix.export_enabled()
    return bool(suffix.local_name in ("sosno", "ref") and is_exported and len(suffix))


def deactivated_conditions(model: Any) -> list[Any]:
    """The constraints and Complementarity conditions that are off, or in a Block that is."""
    kinds = (pyo.Constraint, *filter(_is_complementarity, model.collect_ctypes()))
    active = set(map(id, model.component_data_objects(kinds, active=True)))
    return [each for each in model.component_data_objects(kinds) if id(each) not in active]


def _is_complementarity(kind: type) -> bool:
    """By name, so that `pyomo.mpec` need not be imported."""
    return kind.__name__ == "Complementarity"


@contextmanager
def blamed_on(kind: str, component: Any) -> Iterator[None]:
    """Turn an error in reading this component into a GameError that names it."""
    try:
        yield
    except GameError:
        raise
    except NotFiniteError:
        raise GameError(f"The {kind} {component.name} holds NaN or infinity.") from None
    except ZeroDivisionError:
        raise GameError(f"Cannot read the {kind} {component.name}: it divides by zero.") from None
    except UNREADABLE as error:
        raise GameError(f"Cannot read the {kind} {component.name}: {error}") from None


def is_model(source: Any) -> bool:
    return type(source).__module__.startswith("pyomo.") or isinstance(source, BlockData)


def _check_model(model: Any) -> None:
    if hasattr(model, "child_ctypes"):
        raise GameError(
            f"The {type(model).__name__} {model.name or ''} is a pyomo.kernel model. "
            "Write it as a pyomo.environ.ConcreteModel, or use hx.build_model(game)."
        )
    if not isinstance(model, BlockData):
        raise GameError(
            f"Expected a Pyomo model, not {type(model).__name__}. "
            "For a game, use hx.build_model(game) or hx.solve(game)."
        )
    if not model.parent_component().is_constructed():
        raise GameError("The model is abstract: solve the result of model.create_instance(data).")
