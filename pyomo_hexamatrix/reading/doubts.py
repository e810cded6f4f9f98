"""Reasons to distrust roles that rest on indices alone, with no gap to check them by."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from ..game.errors import GameError
from ..runtime.clock import tick
from .labels import component_names, family_of, index_of, is_listed, stem_of
from .misfit import deactivated_note, no_game
from .roles import Candidates, Role, by_value_column, faced_by


class UnclearError(GameError):
    """The model could be a game with these mixes, but nothing in it says which game."""


def check_beyond_doubt(candidates: Candidates, roles: list[Role]) -> None:
    """Raise an error if the model could as well mean another game."""
    tied = candidates.tied
    strategies = candidates.reduction.strategies
    for role in roles:
        if not all(column in tied for column in strategies[role.mix]):
            _check_no_stand_in(candidates, role)
    if len(tied) < sum(map(len, strategies)):
        _check_nobody_is_doubtful(candidates, roles)
        _check_nobody_is_left_out(candidates, roles)
        _check_no_second_game(candidates, roles)


def _check_no_stand_in(candidates: Candidates, role: Role) -> None:
    """With no gap to check by, side constraints on a value could pass for its payoff rows."""
    components = {id(row.source.parent_component()) for row in role.rows}
    stated = set(role.rows)
    spare = [row for row in candidates.by_value[role.value] if row not in stated]
    if spare:
        keys = {row.key for row in role.rows}
        rivals = [row for row in spare if row.faced and role.mix not in row.faced]
        rivals = [row for row in rivals if row.key not in keys]
        counts = Counter(id(row.source.parent_component()) for row in rivals)
        if max(counts.values(), default=0) >= max(len(role.rows), 2):
            raise unclear(candidates, [replace(role, rows=role.rows + rivals)])
    if len(components) > 1 or is_listed(role.rows[0].source):
        deactivated = candidates.reduction.statement.deactivated
        if any(id(constraint.parent_component()) in components for constraint in deactivated):
            raise no_game(candidates)
    if len(role.rows) == 1 and _has_lost_its_row(candidates, role):
        raise no_game(candidates)


def _has_lost_its_row(candidates: Candidates, role: Role) -> bool:
    """Whether a deactivated constraint has the index of a one-strategy player, and its row not."""
    index = index_of(candidates.reduction.mixes[role.mix].members[0])
    if not index or index_of(role.rows[0].source) == index:
        return False
    return index in map(index_of, candidates.reduction.statement.deactivated)


def _check_nobody_is_doubtful(candidates: Candidates, roles: list[Role]) -> None:
    """A mix may be the user's own choice, and then its ``t >= cost[k]`` is no payoff row.

    It is in doubt if it lacks a mark of a player that others have, and the model has a use for it.
    """
    reduction = candidates.reduction
    tied = {int(reduction.mix_of[column]) for column in candidates.tied}
    faced = faced_by(row for role in roles for row in role.rows)
    doubtful = [*_unlike(candidates, roles, faced), *_unlike(candidates, roles, tied)]
    for objective in map(reduction.reduced, reduction.statement.retired_objectives):
        held = objective.variables()
        valued = {role.mix for role in roles if role.value.column in held}
        if len(valued) > 1 and any(objective.weights):
            doubtful += [role for role in roles if role.mix not in valued]
        elif len(valued) > 1:
            doubtful += _unlike(candidates, roles, valued)
    if not doubtful:
        return
    in_use = set().union(
        *(row.body.terms for row in reduction.rows.values() if not row.is_limit),
        *(reduction.reduced(body).variables() for body in reduction.statement.objective_bodies),
    )
    for role in doubtful:
        if role.mix not in tied and not in_use.isdisjoint(reduction.strategies[role.mix]):
            raise unclear(candidates, [role])


def _unlike(candidates: Candidates, roles: list[Role], players: Collection[int]) -> list[Role]:
    """The roles whose variables are not named as those of these players are, if there are any."""
    if len(players) in (0, len(roles)):
        return []
    reduction = candidates.reduction
    members = [mix.members[0] for mix in reduction.mixes]
    values = [reduction.statement.variables[role.value.column] for role in roles]
    families = {family_of(members[mix]) for mix in players}
    value_stems = {stem_of(values[mix]) for mix in players}

    def is_alike(role: Role) -> bool:
        is_namesake = role.value in candidates.namesakes(role.mix)
        return family_of(members[role.mix]) in families or (
            is_namesake and stem_of(values[role.mix]) in value_stems
        )

    return [role for role in roles if not is_alike(role)]


def _check_nobody_is_left_out(candidates: Candidates, roles: list[Role]) -> None:
    """A variable like the values, with rows like theirs, is the value of a player with no mix."""
    variables = candidates.reduction.statement.variables
    values = by_value_column(roles)
    spare = [value for value in candidates.by_value if value.column not in values]
    stems = {stem_of(variables[column]) for column in values} if spare else set()
    for value in spare:
        if stem_of(variables[value.column]) in stems:
            raise unclear(candidates, [Role(-1, value, candidates.by_value[value], False)])


def _check_no_second_game(candidates: Candidates, roles: list[Role]) -> None:
    """Other variables may have indexed rows for every player too, and be the real values."""
    taken = set(by_value_column(roles))
    if len(candidates.by_value) < 2 * len(roles):
        return
    rivals = []
    for role in roles:
        tick()
        evident = (each for each in candidates.roles_for(role.mix, taken) if each.is_evident)
        if (rival := next(evident, None)) is None:
            return
        taken.add(rival.value.column)
        rivals.append(rival)
    raise unclear(candidates, roles + rivals)


def unclear(candidates: Candidates, roles: list[Role]) -> UnclearError:
    rows = component_names([row.source for role in roles for row in role.rows])
    return UnclearError(
        f"Nothing in the model says which of the rows in {rows} belongs to which strategy. "
        "Give each row its strategy's index, as in best_response[i, k] for x[i, k], or keep the "
        f"objective Φ in the model, deactivated.{deactivated_note(candidates)}"
    )
