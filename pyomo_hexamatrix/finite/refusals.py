"""Refuse, by name, whatever a model says that the chosen method would not honour."""

from ..game.errors import GameError
from .recogniser.equilibrium import Reading
from .task import Method

_TITLES_SHOWN = 5


def refuse_what_would_be_ignored(method: Method, reading: Reading) -> None:
    """Only hexa_milp honours extra variables, integers and other objectives."""
    if method.commits:
        raise GameError(
            "This model asks for a Nash equilibrium of a finite game, in which every player plays "
            "a best response. A leader need not, so its commitment would not solve the model. For "
            "the game alone, use hx.solve(hx.as_game(model), 'leader', leader=...). For the best "
            "equilibrium by the model's objective, use hexa_milp."
        )
    for value in reading.values:
        if value.is_integer() and not value.fixed:
            raise GameError(
                f"The value {value.name} must be continuous. For hexa_milp, set it equal to a new "
                "integer variable."
            )
    if method.seeks_best:
        return
    solver = f"hexa_{method.name}"
    _refuse_other_aims(solver, method, reading)
    if reading.side_variables:
        extra = reading.side_variables[0]
        holder = reading.first_row_with(extra) or f"the domain of {reading.integers[0].name}"
        raise GameError(
            f"{solver} cannot honour {holder}: {extra.name} is neither a probability nor a "
            "player's value. Use hexa_milp."
        )
    if reading.integers:
        name = reading.integers[0].name
        raise GameError(f"{solver} cannot keep {name} a whole number. Use hexa_milp.")
    if not method.climbs and (rows := reading.rows_that_select()):
        titles = list(dict.fromkeys(row.origin.title for row in rows))
        more = f" and {len(titles) - _TITLES_SHOWN} more" if len(titles) > _TITLES_SHOWN else ""
        raise GameError(
            f"{solver} cannot honour {', '.join(titles[:_TITLES_SHOWN])}{more}. Use hexa_milp for "
            "an equilibrium under side constraints, or hexa_yz or hexa_slsm for a critical point."
        )


def _refuse_other_aims(solver: str, method: Method, reading: Reading) -> None:
    """Refuse a model that asks for something other than what the method finds.

    A local search needs Φ as the objective. It cannot honour the constraints that only an
    equilibrium is sure to meet. The other methods need no objective if there are such, or side
    constraints, and refuse a linear objective of the user's own.
    """
    if reading.equilibrium_conditions and method.climbs:
        raise GameError(
            f"{solver} stops at critical points, and only an equilibrium is sure to meet "
            f"{reading.equilibrium_conditions[0].name}. Use hexa_nash or hexa_milp."
        )
    if reading.objective is None:
        if not reading.equilibrium_conditions and (method.climbs or not reading.side_rows):
            raise GameError(
                f"The model has no active objective. {solver} needs Φ; hexa_milp does not."
            )
    elif reading.has_own_objective or (method.climbs and reading.phi is None):
        raise GameError(
            f"{solver} maximizes Φ, and the objective {reading.objective.name} is not Φ. "
            "Use hexa_milp for a linear objective of your own."
        )
