"""Tell, far faster than by reading it, that a model has not changed since it was read.

A Pyomo expression cannot change once it is built, except through what it refers to: named
expressions, Params, and whether and where a variable is fixed. So a model is unchanged if

- each component is the same object, with the same name, expression and state;
- each named expression has the same contents;
- each variable has the same bounds and fixing, and each domain the same interval;
- whatever the reading evaluated has the same value. It does not evaluate Params that it can follow.

A change that is missed here would give a verdict on the old model, so in doubt, include it.
"""

from typing import Any, NamedTuple

from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.expression import Expression
from pyomo.core.base.suffix import Suffix
from pyomo.core.expr.numvalue import is_potentially_variable, value

from ..expressions.expander import Expander, is_fixed
from .components import declares_ordered_sets


class _Snapshot(NamedTuple):
    """`objects` are compared by identity, since == builds an expression; `states` by value."""

    objects: list[Any]
    states: list[Any]


class Fingerprint:
    """A snapshot of a model, taken just after `expander` has read it."""

    def __init__(self, model: Any, expander: Expander) -> None:
        self._expander = expander
        # These were taken for constants. A named expression inside one could gain a variable.
        self._assumed_fixed = list(filter(is_potentially_variable, expander.evaluated))
        self._snapshot = self._take_snapshot(model)

    def matches(self, model: Any) -> bool:
        """Whether the model is as it was at the snapshot. This raises if a value is gone."""
        if model is not self._snapshot.objects[0]:
            return False
        now = self._take_snapshot(model)
        return (
            list(map(id, now.objects)) == list(map(id, self._snapshot.objects))
            and now.states == self._snapshot.states
            and all(map(is_fixed, self._assumed_fixed))
        )

    def _take_snapshot(self, model: Any) -> _Snapshot:
        expander = self._expander
        objects = [model, *(named.expr for named in expander.named_expressions)]
        states = list(map(value, expander.evaluated))
        snapshot = _Snapshot(objects, states)
        _add_variables(snapshot, expander.symbols)
        _add_components(snapshot, model)
        return snapshot


def _add_variables(snapshot: _Snapshot, variables: list[Any]) -> None:
    objects, states = snapshot
    domains = {}
    for variable in variables:
        domain = variable.domain
        domains[id(domain)] = domain
        # A bound may be an expression, whose Params count only if they were evaluated.
        objects += [variable._lb, variable._ub, domain]
        # The tuple tells a variable that is fixed at 0 from a free one, since 0 == False.
        states.append((variable.value,) if variable.fixed else False)
    # A domain may be a Set of the user's, which can gain and lose members.
    states += [domain.get_interval() for domain in domains.values()]


def _add_components(snapshot: _Snapshot, model: Any) -> None:
    objects, states = snapshot
    for component in model.component_objects():
        objects += [component, component.parent_block()]
        states.append(component.local_name)
        if component.ctype is Expression:
            # The expander does not look into those that are arguments of nonlinear functions.
            objects += [member.expr for member in component.values()]
        elif component.ctype is Suffix:
            states.append(declares_ordered_sets(component))
        elif isinstance(component, ActiveComponent):
            # Constraints, objectives, Blocks, and Complementarities, whose sides are `_args`.
            for member in component.values():
                objects += [member, getattr(member, "expr", None), getattr(member, "_args", None)]
                states += [member.active, getattr(member, "sense", None)]
