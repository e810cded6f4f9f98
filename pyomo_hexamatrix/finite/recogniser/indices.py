"""Match a player's payoff rows to its strategies by their Pyomo indices.

``best[i, k]`` is the row of ``x[i, k]``. Where the rows have no such indices, as in a
ConstraintList, something inside them may: an Expression ``payoff[i, k]``, or a slack ``s[i, k]``.
Those are a row's *tags*. Each function returns the rows in the strategies' order, or None if the
indices do not say it.
"""

from collections.abc import Iterator
from typing import Any

from ...reading.labels import index_of, is_listed, label_of, own_indices, shared_index
from .mixes import Mix
from .payoff_rows import PayoffRow, faced_by


def order_by_own_indices(rows: list[PayoffRow], mix: Mix) -> list[PayoffRow] | None:
    """By the indices of the constraints themselves."""
    return _order_by([row.source for row in rows], rows, mix)


def order_by_any_indices(
    rows: list[PayoffRow], mix: Mix, all_mixes: list[Mix]
) -> list[PayoffRow] | None:
    """By the indices of the constraints; or else by those of their tags, if all of them agree."""
    if mix.sum_row is None:
        return None
    if len(rows) == 1:
        source = rows[0].source
        index = index_of(mix.members[0])
        return rows if index and index_of(source) == index and not is_listed(source) else None
    return order_by_own_indices(rows, mix) or _order_by_tags(rows, mix, all_mixes)


def _order_by_tags(rows: list[PayoffRow], mix: Mix, all_mixes: list[Mix]) -> list[PayoffRow] | None:
    own_labels = mix.labels()
    orders = []
    for tags in _parallel_tags(rows):
        label = label_of(tags, shared_index(tags))
        is_own = label in own_labels
        is_a_rivals = label and own_labels and not is_own
        order = None if is_a_rivals else _order_by(tags, rows, mix)
        if order is None:
            continue
        # Tags with no owner may be indexed by a rival's strategies, if those have the same indices.
        if not is_own and order != rows and _shares_indices_with_a_rival(rows, mix, all_mixes):
            return None
        orders.append(order)
    return orders[0] if orders and all(order == orders[0] for order in orders) else None


def _order_by(members: list[Any], rows: list[PayoffRow], mix: Mix) -> list[PayoffRow] | None:
    """Each row has one of these members of a component, which must have the strategies' indices."""
    if mix.sum_row is None or is_listed(members[0]) or not index_of(members[0]):
        return None
    if len({id(member.parent_component()) for member in members}) > 1:
        return None
    wanted = own_indices(mix.members)
    row_at = dict(zip(own_indices(members), rows, strict=True))
    if len(row_at) < len(rows) or row_at.keys() != set(wanted):
        return None
    return [row_at[index] for index in wanted]


def _shares_indices_with_a_rival(rows: list[PayoffRow], mix: Mix, all_mixes: list[Mix]) -> bool:
    own = set(own_indices(mix.members))
    return any(set(own_indices(all_mixes[rival].members)) == own for rival in faced_by(rows))


def _parallel_tags(rows: list[PayoffRow]) -> Iterator[list[Any]]:
    """For each component of which every row holds exactly one member: those members."""
    by_row = list(map(_tags_by_component, rows))
    for component in by_row[0]:
        if all(len(tags.get(component, ())) == 1 for tags in by_row):
            yield [tag for tags in by_row for tag in tags[component].values()]


def _tags_by_component(row: PayoffRow) -> dict[int, dict[int, Any]]:
    """Keyed by id at both levels, since Pyomo's members do not compare with ==."""
    tags: dict[int, dict[int, Any]] = {}
    for tag in row.row.tags:
        tags.setdefault(id(tag.parent_component()), {})[id(tag)] = tag
    return tags
