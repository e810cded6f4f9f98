"""Variables that only report something, through any nonlinear expression: ``y == exp(v[0])``."""

from ...reading.definitions import DefinedVariable, Equation, find_definitions, is_free
from .diagnosis import not_linear
from .snapshot import Snapshot


def find_reports(statement: Snapshot) -> list[DefinedVariable]:
    """Each nonlinear constraint must define a variable that the game itself does not use."""
    if not statement.nonlinear:
        return []
    known = {id(statement.variables[column]) for column in statement.used}
    equations = [Equation.of(origin, None, statement.variables) for origin in statement.nonlinear]
    reports = find_definitions(
        equations, lambda each: is_free(each.variable) and id(each.variable) not in known
    )
    known.update(id(report.variable) for report in reports)
    explained = {report.origin for report in reports}
    for equation in equations:
        if equation.origin not in explained or not known.issuperset(equation.held):
            raise not_linear(equation.origin)
    return reports
