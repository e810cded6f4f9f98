"""Variables that only report something, through any nonlinear expression: ``y == exp(v[0])``."""

from typing import Any, NamedTuple

from pyomo.core.expr.numvalue import is_variable_type
from pyomo.core.expr.relational_expr import EqualityExpression
from pyomo.core.expr.visitor import identify_variables

from ...reading.conditions import Origin
from .diagnosis import not_linear
from .snapshot import Snapshot


class ReportedVariable(NamedTuple):
    origin: Origin
    variable: Any
    expression: Any


def find_reports(statement: Snapshot) -> list[ReportedVariable]:
    """One for each nonlinear constraint, in an order in which they can be evaluated.

    Such a constraint asks nothing, as long as its variable is free and is used nowhere else.
    """
    if not statement.nonlinear:
        return []
    known = {id(statement.variables[column]) for column in statement.used}
    reports: list[ReportedVariable] = []
    waiting = statement.nonlinear
    for _ in statement.nonlinear:  # Each round settles some, or is the last.
        unsettled = []
        for origin in waiting:
            if report := _report_in(origin, known):
                reports.append(report)
                known.add(id(report.variable))
            else:
                unsettled.append(origin)
        if len(unsettled) in (0, len(waiting)):
            break
        waiting = unsettled
    if unsettled:
        raise not_linear(unsettled[0])
    return reports


def _report_in(origin: Origin, known: set[int]) -> ReportedVariable | None:
    """The report, if this sets a new, free variable equal to a function of the `known` ones."""
    relation = getattr(origin.source, "expr", None)
    if not isinstance(relation, EqualityExpression):
        return None
    left, right = relation.args
    for variable, expression in ((left, right), (right, left)):
        if not is_variable_type(variable) or id(variable) in known:
            continue
        is_free = (
            variable.is_continuous() and variable.bounds == (None, None) and not variable.fixed
        )
        inputs = identify_variables(expression, include_fixed=False)
        if is_free and all(id(each) in known for each in inputs):
            return ReportedVariable(origin, variable, expression)
    return None
