"""Who leads, and which variables and constraints are the leader's.

| The leader is                   | Its variables are                    | Its constraints are     |
|---------------------------------|--------------------------------------|-------------------------|
| a Block, or a list in players=  | those in it                          | those in it             |
| the model itself                | those in no follower, but for prices | those in no follower    |

A *price* is paired with a Complementarity. And a free variable that one of the leader's equations
*determines* is no choice either, so it is solved for as a price is.
"""

from functools import cached_property
from typing import Any

from ..game.errors import GameError
from ..reading.conditions import NOBODY, Complement, Row
from ..reading.definitions import is_free
from ..reading.evidence import Evidence
from ..reading.labels import names
from ..reading.ownership import WHOLE_MODEL, Ownership
from ..runtime.libraries import sparse, sparse_graphs


def leading_objective(evidence: Evidence, leader: Any) -> Any:
    """`leader` is the option: a Block, an objective, a key of players=, or None."""
    objectives = evidence.statement.objectives
    if isinstance(leader, list | tuple | set) and not _is_listed(evidence, leader):
        raise _several(f"leader= has {len(leader)} entries")
    if leader is None:
        return _by_default(evidence)
    if _is_listed(evidence, leader):
        assert evidence.rosters
        return evidence.rosters.objectives[evidence.rosters.labels.index(leader)]
    if isinstance(leader, str):
        leader = evidence.model.find_component(leader) or leader
    if getattr(leader, "is_indexed", bool)():
        raise _several(f"{leader.name} is indexed")
    for objective in objectives:
        if leader is objective or leader is objective.parent_block():
            return objective
    raise GameError(
        f"leader= must be a Block of this model with an active objective, or a key of players=. "
        f"{getattr(leader, 'name', repr(leader))} is neither."
    )


def _is_listed(evidence: Evidence, leader: Any) -> bool:
    is_component = hasattr(leader, "parent_block")
    return bool(evidence.rosters and not is_component and leader in evidence.rosters.labels)


def _by_default(evidence: Evidence) -> Any:
    """The objective in no list, or else the outermost one."""
    objectives = evidence.statement.objectives
    if evidence.rosters:
        outer = [each for each in objectives if id(each) not in evidence.rosters.player_of]
    else:
        outer = [
            each
            for each in objectives
            if all(_lies_in(other, each.parent_block()) for other in objectives)
        ]
    if len(outer) > 1:
        raise _several(f"no list in players= holds {names(outer)}")
    if not objectives:
        raise GameError(
            "hexa_leader needs the leader's objective, and the model has none that is active. To "
            "solve conditions alone, use hexa_nash."
        )
    if not outer:
        example = (
            repr(evidence.rosters.labels[0])
            if evidence.rosters
            else _as_python(objectives[0].parent_block())
        )
        raise GameError(
            "The model has no objective of its own, so say who leads, as in "
            f"solve(m, leader={example})."
        )
    return outer[0]


def _as_python(block: Any) -> str:
    """Pyomo's own name leaves the quotes off an index that is text."""
    if block.parent_block() is None:
        return "m"
    index = "" if block.index() is None else f"[{block.index()!r}]"
    return f"{_as_python(block.parent_block())}.{block.parent_component().local_name}{index}"


def _several(cause: str) -> GameError:
    return GameError(
        f"hexa_leader takes one leader, not several, and {cause}. Name one, and let the others "
        "follow; or fix the others' variables."
    )


def _lies_in(component: Any, block: Any) -> bool:
    parent = component.parent_block()
    while parent is not None and parent is not block:
        parent = parent.parent_block()
    return parent is block


def _lone_columns(complement: Complement) -> list[int]:
    """Of the sides that could be its variable, the likeliest first."""
    sides = [complement.second] if complement.is_equation else [complement.first, complement.second]
    bodies = [side.body for side in sides if complement.is_equation or side.limit_count]
    lone = [body for body in bodies if body.lone_column is not None]
    return [next(iter(body.terms)) for body in sorted(lone, key=lambda body: bool(body.constant))]


class Following(Ownership):
    """Its players are the followers. The leader's variables are `given`.

    Attributes
    ----------
    leader, leader_label
        The leader's objective, and its key in a result.
    determined
        The columns that the leader's equations determine, by the id of each such row.
    """

    def __init__(self, evidence: Evidence, leader: Any) -> None:
        statement = evidence.statement
        self.leader = leader
        self._all_rosters = evidence.rosters
        followers = [each for each in statement.objectives if each is not leader]
        rosters = evidence.rosters.without(leader) if evidence.rosters else None
        held = statement.objective_bodies[list(map(id, statement.objectives)).index(id(leader))]
        super().__init__(statement, followers, rosters=rosters, protected=held.variables())
        self._refuse_a_chain()
        if not followers and not statement.complements:
            raise GameError(
                f"Nobody follows {leader.name}. Give each follower a Block with its objective, or "
                "state the followers as Complementarity conditions."
            )

    def _refuse_a_chain(self) -> None:
        for block in self.blocks:
            if _lies_in(self.leader, block) or self.owner(block) != NOBODY:
                inner = self.leader if _lies_in(self.leader, block) else block
                raise _several(
                    f"{inner.name} lies within a Block that has an objective but does not lead"
                )

    def is_leaders(self, component: Any) -> bool:
        if self.owner(component) != NOBODY:
            return False
        if self._all_rosters:
            player_of = self._all_rosters.player_of
            return player_of.get(id(component)) == player_of.get(id(self.leader))
        return _lies_in(component, self.leader.parent_block())

    @cached_property
    def leader_label(self) -> Any:
        if self._all_rosters:
            player = self._all_rosters.player_of.get(id(self.leader))
            return WHOLE_MODEL if player is None else self._all_rosters.labels[player]
        block = self.leader.parent_block()
        if block is self.statement.model:
            return WHOLE_MODEL
        is_one_of_them = all(
            each.parent_component() is block.parent_component() for each in self.blocks
        )
        return block.index() if is_one_of_them and block.index() is not None else block.name

    @cached_property
    def leaders_columns(self) -> list[int]:
        """Those in use that are neither fixed nor prices."""
        return sorted(self._candidates - self._prices.keys())

    @cached_property
    def _candidates(self) -> set[int]:
        variables = self.statement.variables
        moving = (column for column in self.statement.used if not variables[column].fixed)
        return {column for column in moving if self.is_leaders(variables[column])}

    @cached_property
    def _prices(self) -> dict[int, Complement]:
        """A condition with a choice of variable goes last, and takes what the others leave."""
        prices: dict[int, Complement] = {}
        choices = [
            ([column for column in _lone_columns(each) if column in self._candidates], each)
            for each in self.statement.complements
        ]
        for columns, complement in sorted(choices, key=lambda choice: len(choice[0])):
            if open_columns := [column for column in columns if column not in prices]:
                prices[open_columns[0]] = complement
        return prices

    @cached_property
    def determined(self) -> dict[int, int]:
        """An equation may determine a free variable that it holds.

        Or it may be one whose own variables' conditions hold that variable, and no others do. So
        the balance of traffic at a node determines the time to reach it.
        """
        statement = self.statement
        free = [column for column in self.leaders_columns if is_free(statement.variables[column])]
        rows = [row for row in statement.rows if row.is_equation and self._is_leaders_row(row)]
        holders: dict[int, set[int]] = {column: set() for column in free}
        for price, (_, first, second, _) in self._prices.items():
            for column in holders.keys() & {*first.body.terms, *second.body.terms}:
                holders[column].add(price)
        by_holders = {frozenset(prices): column for column, prices in holders.items() if prices}
        links = sparse.lil_matrix((len(rows), len(statement.variables)))
        for number, row in enumerate(rows):
            for column in holders.keys() & {
                *row.body.terms,
                by_holders.get(frozenset(row.body.terms)),
            }:
                links[number, column] = 1
        matches = sparse_graphs.maximum_bipartite_matching(links.tocsr(), "column").tolist()
        return {id(row): match for row, match in zip(rows, matches, strict=True) if match >= 0}

    @cached_property
    def given(self) -> set[int]:  # type: ignore[override]
        return set(self.leaders_columns) - set(self.determined.values())

    def _is_leaders_row(self, row: Row) -> bool:
        return row.origin.kind == "constraint" and self.is_leaders(row.origin.source)

    def sets_a_price(self, row: Row) -> bool:
        return (
            id(row) in self.determined if self._is_leaders_row(row) else super().sets_a_price(row)
        )

    def bound_by(self, row: Row) -> set[int]:
        return set() if self._is_leaders_row(row) else super().bound_by(row)
