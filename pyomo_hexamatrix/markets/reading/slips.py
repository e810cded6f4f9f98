"""What in a market's model is likely a slip, to be said when it has no answer."""

from ...reading.labels import names
from ...reading.ownership import Ownership
from .prices import paired_column


def likely_slips(ownership: Ownership) -> list[str]:
    """A sentence for each. All are allowed in a model, so none is more than a hint."""
    hints = _odd_sense(ownership), _idle_prices(ownership), _capped_prices(ownership)
    return [hint for hint in hints if hint]


def _odd_sense(ownership: Ownership) -> str | None:
    """Pyomo minimizes by default, so a forgotten sense is suspected first in a tie."""
    minimized = [each for each in ownership.objectives if each.is_minimizing()]
    maximized = [each for each in ownership.objectives if not each.is_minimizing()]
    if not minimized or not maximized:
        return None
    if len(minimized) <= len(maximized):
        return f"Check the sense of {names(minimized)}: minimized, while the others maximize."
    return f"Check the sense of {names(maximized)}: maximized, while the others minimize."


def _idle_prices(ownership: Ownership) -> str | None:
    statement = ownership.statement
    felt = statement.totals.variables_in(ownership.short_bodies)
    felt.update(*(row.body.terms for row in statement.rows if row.origin.kind == "constraint"))
    for complement in statement.complements:
        columns = [*complement.first.body.terms, *complement.second.body.terms]
        if (paired := paired_column(complement)) is not None:
            columns.remove(paired)
        felt.update(columns)
    idle = [statement.variables[column] for column in ownership.unowned if column not in felt]
    if not idle:
        return None
    return (
        f"No objective or condition depends on {names(idle)}, so no value of it can clear a "
        "market. Check that it is the price in the players' objectives."
        if ownership.objectives
        else f"No condition's expression depends on {names(idle)}. Check where it should enter."
    )


def _capped_prices(ownership: Ownership) -> str | None:
    statement = ownership.statement
    open_ended = (
        each for each in statement.complements if each.is_equation or each.first.upper is None
    )
    columns = set(map(paired_column, open_ended)).intersection(ownership.unowned)
    prices = [statement.variables[column] for column in ownership.unowned if column in columns]
    capped = [price for price in prices if price.has_ub()]
    if not capped or not ownership.objectives:
        return None
    return (
        f"The condition on {names(capped)} must hold even at its upper bound. To cap a price, "
        "write complements(inequality(low, price, high), supply - demand)."
    )
