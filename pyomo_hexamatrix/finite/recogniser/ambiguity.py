"""Refuse roles that rest on indices alone, where the model could as well mean another game.

A gap checks every payoff of a reading. Indices check none, so side constraints could pass for
payoff rows, and a user's own decision for a player. Each check here looks for one such mistake.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from ...game.errors import GameError
from ...reading.labels import component_names, family_of, index_of, is_listed, stem_of
from ...runtime.clock import tick
from .diagnosis import deactivated_note, no_game
from .payoff_rows import faced_by
from .reduction import NO_MIX
from .roles import Candidates, Role, by_value_column


class AmbiguityError(GameError):
    """The model could be a game with these mixes, but nothing in it says which game."""


def check_unambiguous(candidates: Candidates, roles: list[Role]) -> None:
    """Raise an error if the model could as well mean another game."""
    paired = candidates.paired
    strategies = candidates.reduction.strategies
    for role in roles:
        if not all(column in paired for column in strategies[role.mix]):
            _check_no_stand_in(candidates, role)
    if len(paired) < sum(map(len, strategies)):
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
        alternatives = [
            row for row in spare if row.faced and role.mix not in row.faced and row.key not in keys
        ]
        # One component with enough such rows could be the true payoff rows.
        counts = Counter(id(row.source.parent_component()) for row in alternatives)
        if max(counts.values(), default=0) >= max(len(role.rows), 2):
            raise ambiguous(candidates, [replace(role, rows=role.rows + alternatives)])
    # A side constraint may have taken the place of a payoff row that was deactivated.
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

    The marks of a player are to be in a rival's rows, to have complementary pairs, and to have its
    value in a deactivated Φ. A mix is in doubt if it lacks a mark that others have, and is named
    unlike them. If a quadratic Φ lacks its value, it is in doubt whatever its name.

    Such a mix is refused if it has no complementary pair, and is in a constraint or the objective.
    """
    reduction = candidates.reduction
    paired = {int(reduction.mix_of[column]) for column in candidates.paired}
    faced = faced_by(row for role in roles for row in role.rows)
    doubtful = [*_unlike(candidates, roles, faced), *_unlike(candidates, roles, paired)]
    for objective in map(reduction.reduced, reduction.statement.deactivated_objectives):
        columns = objective.variables()
        valued = {role.mix for role in roles if role.value.column in columns}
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
        if role.mix not in paired and not in_use.isdisjoint(reduction.strategies[role.mix]):
            raise ambiguous(candidates, [role])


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
            raise ambiguous(candidates, [Role(NO_MIX, value, candidates.by_value[value], False)])


def _check_no_second_game(candidates: Candidates, roles: list[Role]) -> None:
    """Other variables may have indexed rows for every player too, and be the real values."""
    taken = set(by_value_column(roles))
    if len(candidates.by_value) < 2 * len(roles):
        return
    second_roles = []
    for role in roles:
        tick()
        evident = (each for each in candidates.roles_for(role.mix, taken) if each.is_evident)
        second = next(evident, None)
        if second is None:
            return
        taken.add(second.value.column)
        second_roles.append(second)
    raise ambiguous(candidates, roles + second_roles)


def ambiguous(candidates: Candidates, roles: list[Role]) -> AmbiguityError:
    rows = component_names([row.source for role in roles for row in role.rows])
    return AmbiguityError(
        f"Nothing in the model says which of the rows in {rows} belongs to which strategy. "
        "Give each row its strategy's index, as in best_response[i, k] for x[i, k], or keep the "
        f"objective Φ in the model, deactivated.{deactivated_note(candidates)}"
    )
