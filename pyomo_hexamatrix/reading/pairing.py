"""Settle which row is which strategy's, by evidence and never by the rows' order.

The evidence is a gap, such as Φ; ties, from complementarity or the binaries of a big-M model; or an
index that a row shares with its strategy.
"""

from collections import Counter
from dataclasses import replace
from itertools import islice
from math import isclose
from typing import Any

import numpy as np

from ..game.errors import GameError
from ..models.polynomials import CarefulPolynomial, Polynomial
from ..runtime.clock import tick
from .gaps import Gap, Products
from .labels import component_names, family_of, index_of, is_listed, stem_of
from .matching import Matching
from .misfit import deactivated_note, no_game
from .reduction import NO_MIX
from .roles import Candidates, Role, Value, faced_by

_MOST_ASSIGNMENTS = 200
# Of those, the rows of this many are tried in other orders, which is far slower.
_MOST_REORDERED = 6


class UnclearError(GameError):
    """The model could be a game with these mixes, but nothing in it says which game."""


def by_value_column(roles: list[Role]) -> dict[int, Role]:
    return {role.value.column: role for role in roles}


def roles_by_gap(
    candidates: Candidates, products: Products, likeliest: list[Role]
) -> tuple[list[Role], Gap] | None:
    """Roles for which the polynomial is a gap with weights of one sign on every strategy, if any.

    The gap then equals its constant at their equilibria, and nowhere else.
    """
    found = _any_roles_by_gap(candidates, products, likeliest)
    if found is None:
        return None
    roles, gap = found
    settled = [_best_of_shifted(candidates, role, gap) for role in roles]
    if settled == roles:
        return found
    settled_gap = products.as_gap(by_value_column(settled))
    return None if settled_gap is None else (settled, settled_gap)


def _best_of_shifted(candidates: Candidates, role: Role, gap: Gap) -> Role:
    """A gap cannot tell a player's rows from others that differ by a constant, as a bound may.

    The rows that make the gap 0 at an equilibrium come first, then those with the strategies'
    indices, and then the tightest.
    """
    if len(candidates.by_value[role.value]) == len(role.rows):
        return role
    reduction = candidates.reduction
    strategies, weights = reduction.strategies[role.mix], gap.weights[role.mix].tolist()
    own_part = CarefulPolynomial()
    for strategy, row, weight in zip(strategies, role.rows, weights, strict=True):
        own_part.add_product(Polynomial(0.0, [strategy], [1.0]), row.slack().polynomial(), weight)
    products = Products(reduction, own_part)
    members = reduction.mixes[role.mix].members
    shifts = {role: 0.0}
    for other in candidates.roles_with(role.mix, role.value):
        shift = products.remainder(zip(strategies, other.rows, weights, strict=True))
        if shift:
            shifts[other] = shift

    def rank(each: Role) -> tuple[bool, int, float]:
        is_zero = isclose(gap.constant, -shifts[each], rel_tol=1e-12)
        return is_zero, _equal_indices(members, each), shifts[each] / weights[0]

    return max(shifts, key=rank)


def _equal_indices(members: tuple[Any, ...], role: Role) -> int:
    """How many rows have the very index of their strategy."""
    return sum(
        index_of(member) == index_of(row.source) and not is_listed(row.source)
        for member, row in zip(members, role.rows, strict=False)
    )


def _any_roles_by_gap(
    candidates: Candidates, products: Products, likeliest: list[Role]
) -> tuple[list[Role], Gap] | None:
    if len(products.cofactors) < len(likeliest):
        return None
    if has_one_sign(products, likeliest) and (gap := products.as_gap(by_value_column(likeliest))):
        return likeliest, gap
    plausible = []
    for roles in islice(candidates.assignments(_hints(candidates, products)), _MOST_ASSIGNMENTS):
        if has_one_sign(products, roles):
            if gap := products.as_gap(by_value_column(roles)):
                return roles, gap
            plausible.append(roles)
            if len(plausible) == 1 and (found := _reordered(candidates, products, roles)):
                return found
    for roles in plausible[1:_MOST_REORDERED]:
        if found := _reordered(candidates, products, roles):
            return found
    return None


def has_one_sign(products: Products, roles: list[Role]) -> bool:
    weights = np.concatenate([products.weights_of(role.mix, role.value) for role in roles])
    return bool((weights > 0).all() or (weights < 0).all())


def _hints(candidates: Candidates, products: Products) -> list[list[Value]]:
    """For each mix, the values that it multiplies; then those whose rows face just its partners."""
    hints: list[list[Value]] = [[] for _ in candidates.reduction.mixes]
    by_faced: dict[frozenset[int], list[Value]] = {}
    for value, rows in candidates.by_value.items():
        by_faced.setdefault(faced_by(rows), []).append(value)
        if value.column in products.cofactors:
            for mix in products.mixes_beside(value.column) - {NO_MIX}:
                hints[mix].append(value)
    for own, partners in zip(hints, products.partners(), strict=True):
        own += by_faced.get(frozenset(partners), [])[:_MOST_ASSIGNMENTS]
    return hints


def _reordered(
    candidates: Candidates, products: Products, roles: list[Role]
) -> tuple[list[Role], Gap] | None:
    for orders in Matching(candidates, products, roles).orders():
        paired = [
            replace(role, rows=[role.rows[place] for place in order])
            for role, order in zip(roles, orders, strict=True)
        ]
        if gap := products.as_gap(by_value_column(paired)):
            return paired, gap
    return None


def roles_by_index(candidates: Candidates, likeliest: list[Role]) -> list[Role]:
    """The one set of roles that the model's ties and indices bear out; or else an error."""
    options = [_evident_roles(candidates, mix) for mix in range(len(likeliest))]
    roles = _only_choice(options)
    if roles is None:
        unclear = [role for role in likeliest if len(options[role.mix]) != 1] or likeliest
        raise _unclear(candidates, unclear)
    tied = candidates.tied
    strategies = candidates.reduction.strategies
    for role in roles:
        if not all(column in tied for column in strategies[role.mix]):
            _check_no_stand_in(candidates, role)
    if len(tied) < sum(map(len, strategies)):
        _check_nobody_is_doubtful(candidates, roles)
        _check_nobody_is_left_out(candidates, roles)
    return roles


def _evident_roles(candidates: Candidates, mix: int) -> list[Role]:
    """The mix's best evident roles that differ: with its namesake, and with its very indices."""
    tick()
    roles = [
        role
        for value in candidates.namesakes(mix)
        for role in candidates.roles_with(mix, value)
        if role.is_evident
    ]
    roles = roles or [role for role in candidates.roles_for(mix, set()) if role.is_evident]
    if len(roles) < 2:
        return roles
    members = candidates.reduction.mixes[mix].members
    most = max(_equal_indices(members, role) for role in roles)
    best = [role for role in roles if _equal_indices(members, role) == most]
    return list({tuple(row.key for row in role.rows): role for role in best}.values())


def _only_choice(options: list[list[Role]]) -> list[Role] | None:
    """A mix with one option takes it, which may leave another mix with one."""
    chosen: dict[int, Role] = {}
    taken: set[int] = set()
    waiting = list(range(len(options)))
    for _ in options:
        tick()
        for mix in waiting:
            free = [role for role in options[mix] if role.value.column not in taken]
            if len(free) == 1:
                chosen[mix] = free[0]
                taken.add(free[0].value.column)
        still_waiting = [mix for mix in waiting if mix not in chosen]
        if len(still_waiting) in (0, len(waiting)):
            break
        waiting = still_waiting
    return [chosen[mix] for mix in range(len(options))] if len(chosen) == len(options) else None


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
            raise _unclear(candidates, [replace(role, rows=role.rows + rivals)])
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
    """A mix that no payoff holds, and that is unlike the others, may be the user's own choice.

    Then ``t >= cost[k]`` is no payoff row. It is a player if the model has no other use for it.
    """
    reduction = candidates.reduction
    faced = faced_by(row for role in roles for row in role.rows)
    if len(faced) == len(roles):
        return
    families = [family_of(mix.members[0]) for mix in reduction.mixes]
    of_players = {families[mix] for mix in faced}
    doubtful = [role for role in roles if of_players and families[role.mix] not in of_players]
    in_use = set().union(
        *(row.body.terms for row in reduction.rows.values() if not row.is_limit),
        *(body.variables() for body in reduction.statement.objective_bodies),
    )
    for role in (each for each in doubtful if each.value not in candidates.namesakes(each.mix)):
        columns = reduction.strategies[role.mix]
        if not in_use.isdisjoint(columns) and candidates.tied.keys().isdisjoint(columns):
            raise _unclear(candidates, [role])


def _check_nobody_is_left_out(candidates: Candidates, roles: list[Role]) -> None:
    """A variable like the values, with rows like theirs, is the value of a player with no mix."""
    variables = candidates.reduction.statement.variables
    values = by_value_column(roles)
    spare = [value for value in candidates.by_value if value.column not in values]
    stems = {stem_of(variables[column]) for column in values} if spare else set()
    for value in spare:
        if stem_of(variables[value.column]) in stems:
            raise _unclear(candidates, [Role(-1, value, candidates.by_value[value], False)])


def _unclear(candidates: Candidates, roles: list[Role]) -> UnclearError:
    rows = component_names([row.source for role in roles for row in role.rows])
    return UnclearError(
        f"Nothing in the model says which of the rows in {rows} belongs to which strategy. "
        "Give each row its strategy's index, as in best_response[i, k] for x[i, k], or keep the "
        f"objective Φ in the model, deactivated.{deactivated_note(candidates)}"
    )
