"""Settle which row is which strategy's, by evidence and never by the rows' order.

The evidence is a gap, such as Φ; complementary pairs; or an index that a row shares with its
strategy. `structure` decides which is heard first.
"""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...reading.labels import component_names, index_of, is_listed
from ...runtime.clock import tick
from .ambiguity import AmbiguityError, ambiguous, check_unambiguous
from .gaps import Gap, QuadraticForm
from .indices import order_by_own_indices
from .matching import Matching
from .payoff_rows import Value, faced_by
from .reduction import NO_MIX
from .roles import Candidates, Role, by_value_column

# How many assignments of roles are tested against one gap.
_MOST_ASSIGNMENTS = 200
# Trying other orders of the rows is far slower, so it is done for this many strategies in all.
_REORDERED_STRATEGIES = 600


class Fit(NamedTuple):
    """Roles, and the gap that a form is for them. `is_reordered` if `matching` found the order."""

    roles: list[Role]
    gap: Gap
    is_reordered: bool


def roles_by_gap(candidates: Candidates, form: QuadraticForm, likeliest: list[Role]) -> Fit | None:
    """Roles for which the form is a gap with weights of one sign on every strategy, if any.

    Roles that take the same rows have the same equilibria, since the gap is at its constant just
    there. But where a value has rows to spare, a side constraint may fit in place of a payoff row,
    by chance or because it differs by a constant. Then take the first of these that there is:

    1. a fit that needed no reordering, if its gap's constant is 0 or indices single out its rows;
    2. the only choice of rows that fits;
    3. the only one whose gap's constant is 0.

    Several fits that none of these decides between are an AmbiguityError.
    """
    if len(form.value_terms) < len(likeliest):
        return None
    # The fits that nothing has settled, one for each choice of rows.
    by_rows: dict[frozenset[Hashable], Fit] = {}
    for fit in _fits(candidates, form, likeliest):
        with_spare_rows = [
            role for role in fit.roles if len(candidates.by_value[role.value]) > len(role.rows)
        ]
        if not with_spare_rows:
            return fit
        if not fit.is_reordered:
            if fit.gap.constant == 0:
                return fit
            if all(_is_the_only_evident_role(candidates, role) for role in with_spare_rows):
                return fit
        rows = frozenset(row.key for role in with_spare_rows for row in role.rows)
        by_rows.setdefault(rows, fit)
    fits = list(by_rows.values())
    if len(fits) < 2:
        return next(iter(fits), None)
    at_zero = [fit for fit in fits if fit.gap.constant == 0]
    if len(at_zero) != 1:
        raise ambiguous(candidates, fits[0].roles)
    return at_zero[0]


def _fits(candidates: Candidates, form: QuadraticForm, likeliest: list[Role]) -> Iterator[Fit]:
    """Those that make it a gap with the rows in their likeliest order; then, in another."""

    def assignments() -> Iterator[list[Role]]:
        yield likeliest
        yield from islice(candidates.assignments(_hints(candidates, form)), _MOST_ASSIGNMENTS)

    plausible = []
    for roles in assignments():
        if has_one_sign(form, roles):
            if gap := form.as_gap(by_value_column(roles)):
                yield Fit(roles, gap, is_reordered=False)
            else:
                plausible.append(roles)
    # Some order makes a linear objective the Φ of a zero-sum game, far too often to mean anything.
    if form.is_linear and any(faced_by(role.rows) for role in likeliest):
        return
    most = max(_REORDERED_STRATEGIES // len(candidates.reduction.probabilities), 2)
    for roles in plausible[:most]:
        for orders in Matching(candidates, form, roles).orders():
            reordered = [
                replace(role, rows=[role.rows[place] for place in order])
                for role, order in zip(roles, orders, strict=True)
            ]
            if gap := form.as_gap(by_value_column(reordered)):
                yield Fit(reordered, gap, is_reordered=True)
                break


def _is_the_only_evident_role(candidates: Candidates, role: Role) -> bool:
    """Whether indices or pairs speak for the role's rows, and for no others of its value."""
    evident = [each for each in candidates.roles_with(role.mix, role.value) if each.is_evident]
    best = _with_most_equal_indices(candidates, evident)
    return [each.rows for each in best] == [role.rows]


def has_one_sign(form: QuadraticForm, roles: list[Role]) -> bool:
    """A quick necessary test of roles: the weights that the form implies all have one sign."""
    weights = np.concatenate([form.weights_of(role.mix, role.value) for role in roles])
    return bool((weights > 0).all() or (weights < 0).all())


def _hints(candidates: Candidates, form: QuadraticForm) -> list[list[Value]]:
    """For each mix, the values that it multiplies; then those whose rows face just its partners."""
    hints: list[list[Value]] = [[] for _ in candidates.reduction.mixes]
    by_faced: dict[frozenset[int], list[Value]] = {}
    for value, rows in candidates.by_value.items():
        by_faced.setdefault(faced_by(rows), []).append(value)
        if value.column in form.value_terms:
            for mix in form.mixes_beside(value.column) - {NO_MIX}:
                hints[mix].append(value)
    for own, partners in zip(hints, form.partners(), strict=True):
        own += by_faced.get(frozenset(partners), [])[:_MOST_ASSIGNMENTS]
    return hints


def agreed_roles(candidates: Candidates, hinted: list[list[Role]]) -> list[Role]:
    """The roles that deactivated objectives give, if those agree with each other and the indices.

    They need not, since one may be the Φ of an earlier game.
    """

    def payoffs(role: Role) -> list[Hashable]:
        return [row.key for row in role.rows]

    for role, *others in zip(*hinted, strict=True):
        tick()
        if by_index := order_by_own_indices(role.rows, candidates.reduction.mixes[role.mix]):
            others.append(replace(role, rows=by_index))
        if any(payoffs(other) != payoffs(role) for other in others):
            raise AmbiguityError(
                "The deactivated objectives and the indices disagree about which of the rows in "
                f"{component_names([row.source for row in role.rows])} belongs to which strategy. "
                "Delete any objective that is not this game's."
            )
    return hinted[0]


def roles_by_index(candidates: Candidates, likeliest: list[Role]) -> list[Role]:
    """Match rows to strategies by indices and pairs. Raise an error unless just one way fits."""
    options = [_evident_roles(candidates, mix) for mix in range(len(likeliest))]
    roles = _only_choice(options)
    if roles is None:
        open_roles = [role for role in likeliest if len(options[role.mix]) != 1] or likeliest
        raise ambiguous(candidates, open_roles)
    check_unambiguous(candidates, roles)
    return roles


def _evident_roles(candidates: Candidates, mix: int) -> list[Role]:
    """The mix's evident roles. Prefer a namesake as the value, and rows with its very indices."""
    tick()
    roles = [
        role
        for value in candidates.namesakes(mix)
        for role in candidates.roles_with(mix, value)
        if role.is_evident
    ]
    roles = roles or [role for role in candidates.roles_for(mix, set()) if role.is_evident]
    return _with_most_equal_indices(candidates, roles)


def _with_most_equal_indices(candidates: Candidates, roles: list[Role]) -> list[Role]:
    """Of one mix's roles, those that differ and have most rows with their strategy's index."""
    if len(roles) < 2:
        return roles
    members = candidates.reduction.mixes[roles[0].mix].members

    def equal_indices(role: Role) -> int:
        return sum(
            index_of(member) == index_of(row.source) and not is_listed(row.source)
            for member, row in zip(members, role.rows, strict=False)
        )

    most = max(map(equal_indices, roles))
    best: dict[Hashable, Role] = {}
    for role in roles:
        if equal_indices(role) == most:
            best.setdefault(tuple(row.key for row in role.rows), role)
    return list(best.values())


def _only_choice(options: list[list[Role]]) -> list[Role] | None:
    """Propagate: a mix with one option takes it, which may leave another mix with one."""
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
