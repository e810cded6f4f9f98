"""The questions that follow a market's solve: what a change would do, and what else could be."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import Constraint, ConstraintData
from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData

from ..exact.integer_programs import Unproven
from ..game.errors import GameError, warn
from ..markets.explaining.active import NEAR_TIE, agree, cleaned, possible_slacks, without_noise
from ..markets.explaining.derivatives import derivatives_at
from ..markets.explaining.polyhedron import EquilibriumSet, NotMonotoneError
from ..markets.explaining.rates import rates_of
from ..markets.explaining.solving import completed, equilibrium_from
from ..markets.kind import Markets
from ..markets.nonlinear.procedure import completed_nonlinear
from ..markets.nonlinear.reading import NonlinearReading
from ..markets.nonlinear.tangent import tangent_with_rates
from ..markets.reading.conditions import MarketReading
from ..plugin.dispatch import as_last_solved
from ..programs.kind import Programs
from ..reading.components import sense_of
from ..runtime.arrays import Array
from ..runtime.blas import one_thread
from ..runtime.collector import collector_paused
from ..runtime.libraries import sparse
from ..solution.report import first_few

_NAMES_SHOWN = 4
# What a few roundings leave in a sum, as a share of its terms.
_LAST_DIGITS = 2e-15


def sensitivity(model: Any, what: Any) -> Any:
    """How fast a market's loaded equilibrium changes as one number rises.

    At a kink this gives the derivative to the right, and warns. A derivative that is not
    determined is ``nan``, and a warning says why. The model is left as it is.

    Parameters
    ----------
    model
        A market whose variables hold an equilibrium. Its players are those of its last solve.
    what
        One mutable Param, or one fixed variable.

    Returns
    -------
    ComponentMap
        The derivative of each variable in use, and of each player's objective.

    Raises
    ------
    GameError
        If the model is no market, or its values are no equilibrium.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_hexamatrix as hx
    >>> m = pyo.ConcreteModel()
    >>> m.tax = pyo.Param(initialize=2, mutable=True)
    >>> m.q = pyo.Var(bounds=(0, 9))
    >>> m.profit = pyo.Objective(expr=(10 - m.q - m.tax) * m.q, sense=pyo.maximize)
    >>> _ = pyo.SolverFactory("hexa_nash").solve(m)
    >>> rates = hx.sensitivity(m, m.tax)
    >>> rates[m.q], rates[m.profit]
    (-0.5, -4.0)
    """
    with collector_paused(), one_thread():
        reading = _as_market(model, "sensitivity")
        _check_what(model, what)
        point = _loaded_equilibrium(model, reading)
        if isinstance(reading, NonlinearReading):
            market, rates = tangent_with_rates(reading, point, what)
        else:
            market, rates = reading.market, rates_of(reading, what)
        found = derivatives_at(market, point, rates)
        answer = ComponentMap(zip(reading.variables, found.z.tolist(), strict=False))
    for objective, rate in zip(reading.objectives, found.payoffs.tolist(), strict=True):
        answer[objective] = sense_of(objective) * rate + 0.0
    if found.kinks.any():
        names = [reading.market.structure.names[place] for place in np.flatnonzero(found.kinks)]
        warn(
            f"The equilibrium is at a kink, in {first_few(names, _NAMES_SHOWN)}. These are the "
            f"derivatives to the right, for a rise in {what.name}."
        )
    if found.doubt and (unknown := [each.name for each, rate in answer.items() if np.isnan(rate)]):
        warn(
            f"The derivative in {what.name} is not determined for "
            f"{first_few(unknown, _NAMES_SHOWN)}, and is given as nan. {found.doubt}"
        )
    return answer


def ranges(model: Any, component: Any) -> Any:
    """The lowest and highest values over all equilibria of a monotone linear market.

    With shared constraints, those are the variational equilibria. The model need not have been
    solved, and is left as it is.

    Parameters
    ----------
    model
        A market. Its players are those of its last solve.
    component
        A variable, or a shared constraint for its price: single, indexed, sliced or in a list.
        Members that the market does not use are left out, with a warning for a constraint.

    Returns
    -------
    ComponentMap
        ``(lowest, highest)`` for each member. An end may be infinite.

    Raises
    ------
    GameError
        If the model is no market, is not shown to be monotone, or has no equilibrium.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_hexamatrix as hx
    >>> m = pyo.ConcreteModel()
    >>> m.q = pyo.Var([0, 1], bounds=(0, 4))
    >>> m.demand = pyo.Constraint(expr=m.q[0] + m.q[1] >= 5)
    >>> m.cost = pyo.Objective(expr=m.q[0] + m.q[1])
    >>> hx.ranges(m, m.q)[m.q[0]]
    (1.0, 4.0)
    """
    with collector_paused(), one_thread():
        reading = _as_market(model, "ranges")
        if isinstance(reading, NonlinearReading):
            raise GameError(
                f"hx.ranges takes a linear market, and the model {model.name} is not one. Look for "
                "other equilibria by solving it from other values."
            )
        asked = _members(model, component)
        members, quantities = _quantities(reading, asked)
        market = reading.market
        try:
            point = _last_answer(reading)
            if point is None:
                point = equilibrium_from(market, reading.kept.get("answer"))
            meant = without_noise(market)
            values = (quantities @ point)[:, None]
            ends, *others = (
                _tidy_sums(values, EquilibriumSet(meant, slacks).extremes(quantities))
                for slacks in possible_slacks(meant, point)
            )
            if not all(agree(ends, other).all() for other in others):
                raise Unproven(NEAR_TIE)
        except NotMonotoneError:
            raise GameError(
                f"hx.ranges takes a monotone market, and the model {model.name} is not shown to be "
                "one. Its equilibria may lie apart: look for others with warmstart=True."
            ) from None
        except Unproven as reason:
            raise GameError(f"The model {model.name} gives no ranges. {reason}") from None
    spans = ComponentMap(zip(members, map(tuple, ends.tolist()), strict=True))
    unpriced = [each.name for each in asked if each.ctype is Constraint and each not in spans]
    if unpriced:
        warn(
            f"hx.ranges leaves out {first_few(unpriced, _NAMES_SHOWN)}. A constraint has a price "
            "only if it is active and shared, and has a variable that is not fixed."
        )
    return spans


def _tidy_sums(values: Array, changes: Array) -> Array:
    """A sum that is a number of twelve digits, but for rounding, is given as that number."""
    noise = _LAST_DIGITS * (np.abs(values) + np.abs(np.where(np.isinf(changes), 0.0, changes)))
    sums = cleaned(values + changes, noise)
    short = np.reshape([float(f"{number:.12g}") for number in sums.flat], sums.shape)
    return np.where(np.isclose(short, sums, 0.0, noise), short, sums)


def _as_market(model: Any, function: str) -> MarketReading:
    if not isinstance(model, BlockData):
        raise GameError(f"hx.{function} takes a Pyomo model, not a {type(model).__name__}.")
    kind = as_last_solved(model)
    refusal = f"hx.{function} takes a market, and"
    if isinstance(kind, Programs):
        statement = kind.evidence.statement
        if statement.integers:
            name = statement.variables[min(statement.integers)].name
            raise GameError(f"{refusal} the variable {name} must be whole.")
        kind = Markets(kind.evidence, "nash")
        kind.read()
    if not isinstance(kind, Markets):
        raise GameError(f"{refusal} the model {model.name} is {kind.title}.")
    return kind.reading


def _check_what(model: Any, what: Any) -> None:
    if isinstance(what, IndexedComponent) and what.is_indexed():
        raise GameError(f"{what.name} is indexed. Give hx.sensitivity one of its members.")
    is_mutable = isinstance(what, ParamData) and what.parent_component().mutable
    if not is_mutable and not (isinstance(what, VarData) and what.fixed):
        raise GameError(
            "hx.sensitivity takes a Param with mutable=True, or a fixed variable. "
            f"{getattr(what, 'name', what)} is neither."
        )
    _check_model(model, what)


def _check_model(model: Any, component: Any) -> None:
    if component.model() is not model.model():
        raise GameError(f"{component.name} belongs to another model.")


def _last_answer(reading: MarketReading) -> Array | None:
    """The whole z of the last solve, unless the market has changed since."""
    kept = reading.kept
    return kept["answer"] if kept.get("answered") is reading.market else None


def _loaded_equilibrium(model: Any, reading: MarketReading) -> Array:
    values = [variable.value for variable in reading.variables]
    last = _last_answer(reading)
    if last is not None and last[: len(values)].tolist() == values:
        return last
    if None in values:
        name = reading.variables[values.index(None)].name
        raise GameError(f"The variable {name} has no value. Solve the model first.")
    duals = model.component("dual")
    start = reading.present_point(duals if isinstance(duals, Mapping) else {})
    assert start is not None
    try:
        if isinstance(reading, NonlinearReading):
            return completed_nonlinear(reading.problem, start)
        return completed(reading.market, start)
    except Unproven as reason:
        raise GameError(
            f"No equilibrium was found at the loaded values. {reason} Solve the model first."
        ) from None


def _members(model: Any, component: Any) -> list[Any]:
    if isinstance(component, VarData | ConstraintData):
        _check_model(model, component)
        return [component]
    if isinstance(component, IndexedComponent) and component.is_indexed():
        return _members(model, list(component.values()))
    if isinstance(component, Iterable) and not isinstance(component, str | IndexedComponent):
        return [member for each in component for member in _members(model, each)]
    name = getattr(component, "name", component)
    raise GameError(f"hx.ranges takes variables and shared constraints. {name} is neither.")


def _quantities(reading: MarketReading, members: list[Any]) -> tuple[list[Any], Any]:
    """The members that the market has, and a matrix that gives their values from z."""
    structure = reading.market.structure
    terms: dict[Any, dict[int, float]] = {
        id(variable): {place: 1.0} for place, variable in enumerate(reading.variables)
    }
    for place, sign in structure.prices.items():
        if place >= structure.first_multiplier:
            terms.setdefault(structure.names[place], {})[place] = sign
    rows = ComponentMap()
    for member in members:
        if row := terms.get(id(member) if isinstance(member, VarData) else member.name):
            rows[member] = row
    if members and not rows:
        raise GameError(
            f"{members[0].name} is neither a variable that this market uses nor a constraint that "
            "its players share."
        )
    matrix = sparse.lil_array((len(rows), reading.market.size))
    for number, row in enumerate(rows.values()):
        for place, sign in row.items():
            matrix[number, place] = sign
    return list(rows), matrix.tocsr()
