"""Read a game back from a model of Problem (P), however it was written."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..game.polymatrix import PolymatrixGame
from ..game.selection import Selection
from ..models.expressions import collector_paused
from .misfit import no_game, not_phi
from .objective import PhiTest, phi_multiple
from .roles import Ceilings, Role, own_indices
from .side import read_selection
from .simplices import check_nonnegative, find_simplices
from .statement import Goal, Statement

_MOST_CASTINGS = 200
_MOST_REORDERINGS = 6


@dataclass(frozen=True, eq=False)
class Reading:
    """A model's game and selection, with its variable for each entry of the selection's vector.

    If the objective is Φ, it is ``phi_multiple * Φ + phi_offset``.
    """

    game: PolymatrixGame
    selection: Selection
    variables: list[Any]
    goal: Goal | None
    phi_multiple: float = 0.0
    phi_offset: float = 0.0


def read_model(model: Any) -> Reading:
    """Read the model as it stands now, and leave it untouched."""
    with collector_paused():
        statement = Statement(model)
        ceilings = Ceilings(statement, find_simplices(statement))
        likeliest = next(ceilings.castings(), None)
        if likeliest is None:
            raise no_game(ceilings)
        test = PhiTest(ceilings)
        roles, is_phi = _cast(ceilings, test, likeliest)
        check_nonnegative(statement, [column for role in roles for column in role.simplex.columns])
        members = [[statement.variables[c] for c in role.simplex.columns] for role in roles]
        game = PolymatrixGame(
            ceilings.blocks(roles),
            [len(role.rows) for role in roles],
            strategy_names=[_strategy_names(variables) for variables in members],
        )
        goal = statement.goal
        selection, columns = read_selection(statement, game, roles, None if is_phi else goal)
    variables = [statement.variables[column] for column in columns]
    if goal is None or not is_phi:
        return Reading(game, selection, variables, goal)
    return Reading(
        game, selection, variables, goal, phi_multiple(goal, roles), test.offset(goal, roles)
    )


def _cast(ceilings: Ceilings, test: PhiTest, likeliest: list[Role]) -> tuple[list[Role], bool]:
    """The players' roles, and whether the objective is their Φ."""
    statement, goal = ceilings.statement, ceilings.statement.goal
    if goal is not None:
        if roles := _confirmed(test, goal, ceilings, likeliest):
            return roles, True
        if not goal.is_linear:
            raise not_phi(ceilings, goal, likeliest)
    for retired in statement.retired_goals():
        if roles := _confirmed(test, retired, ceilings, likeliest):
            return roles, False
    # With no Φ to check by, a side constraint could pass for a row that was deactivated.
    thinned = {id(constraint.parent_component()) for constraint in statement.deactivated}
    for role in likeliest:
        components = {id(statement.constraints[row].parent_component()) for row in role.rows}
        if len(components) > 1 and components & thinned:
            raise no_game(ceilings)
    return likeliest, False


def _confirmed(
    test: PhiTest, goal: Goal, ceilings: Ceilings, likeliest: list[Role]
) -> list[Role] | None:
    """The roles whose Φ this objective is, if there are any."""
    if goal.is_linear and not phi_multiple(goal, likeliest):
        return None
    if test.passes(goal, likeliest):
        return likeliest
    plausible = []
    for roles in islice(ceilings.castings(ceilings.partners_in(goal)), _MOST_CASTINGS):
        if test.passes(goal, roles):
            return roles
        plausible += [roles] if phi_multiple(goal, roles) else []
    for roles in plausible[:_MOST_REORDERINGS]:
        if test.passes(goal, reordered := test.reordered(goal, roles)):
            return reordered
    return None


def _strategy_names(variables: list[Any]) -> list[str]:
    if any(variable.index() is None for variable in variables):
        return [variable.name for variable in variables]
    return [",".join(map(str, index)) for index in own_indices(variables)]
