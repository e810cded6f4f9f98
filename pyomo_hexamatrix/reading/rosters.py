"""The option ``players=``, which lists each player's components in a model that has no Blocks."""

from collections.abc import Iterator, Mapping
from copy import copy
from typing import Any

from pyomo import core as pyo
from pyomo.core.base.component import Component, ComponentData
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice

from ..game.errors import GameError
from .labels import names

EXAMPLE = "players={f: [m.profit[f], m.q[f, :], m.cap[f]] for f in firms}"
_OWNABLE = (pyo.Objective, pyo.Var, pyo.Constraint)


class Rosters:
    """The lists, checked, with each indexed component and each slice spelled out.

    Attributes
    ----------
    labels, objectives
        Each player's key, and its one active objective.
    player_of
        By the id of a listed member, the number of its player.
    """

    def __init__(self, model: Any, players: Mapping[Any, Any]) -> None:
        if not players:
            raise GameError(f"players= lists no player. Write it as {EXAMPLE}.")
        self.labels = list(players)
        self.objectives: list[Any] = []
        self.player_of: dict[int, int] = {}
        # A member that was freed could pass its id on to another.
        self._kept_alive: list[Any] = []
        for player, (label, entries) in enumerate(players.items()):
            members = {id(member): member for member in _members(label, entries)}
            for member in members.values():
                self._enrol(model, player, member)
            self.objectives.append(_objective_among(label, list(members.values())))

    def without(self, objective: Any) -> "Rosters":
        """The lists of all players but the one who has this objective."""
        left_out = self.player_of.get(id(objective), len(self.labels))
        others = copy(self)
        others.labels = self.labels[:left_out] + self.labels[left_out + 1 :]
        others.objectives = self.objectives[:left_out] + self.objectives[left_out + 1 :]
        others.player_of = {
            key: player - (player > left_out)
            for key, player in self.player_of.items()
            if player != left_out
        }
        return others

    def matches(self, other: "Rosters") -> bool:
        # The labels are compared as text too, since 1 == 1.0 == True.
        has_same_labels = self.labels == other.labels and repr(self.labels) == repr(other.labels)
        return has_same_labels and self.player_of == other.player_of

    def _enrol(self, model: Any, player: int, member: Any) -> None:
        label = self.labels[player]
        if not _lies_in(model, member):
            raise GameError(
                f"players[{label!r}] holds {member.name}, which is not part of this model. List "
                "the components of the model that is solved: a clone or an instance has its own."
            )
        first = self.player_of.setdefault(id(member), player)
        if first != player:
            raise GameError(
                f"{member.name} is in both players[{self.labels[first]!r}] and players[{label!r}]. "
                "Keep it in its owner's list, or in none if it is shared."
            )
        self._kept_alive.append(member)


def _members(label: Any, entries: Any) -> Iterator[Any]:
    if not isinstance(entries, list | tuple):
        raise GameError(f"players[{label!r}] must be a list of components, as in {EXAMPLE}.")
    for entry in entries:
        # A slice answers to any attribute, so only its class can tell it.
        for part in entry if isinstance(entry, IndexedComponent_slice) else [entry]:
            is_component = isinstance(part, Component | ComponentData)
            if not is_component or part.ctype not in _OWNABLE:
                title = part.name if is_component else f"a {type(part).__name__}"
                raise GameError(
                    f"players[{label!r}] holds {title}. List only an objective, variables and "
                    f"constraints, as in {EXAMPLE}."
                )
            yield from part.values() if part.is_indexed() else [part]


def _objective_among(label: Any, members: list[Any]) -> Any:
    objectives = [each for each in members if each.ctype is pyo.Objective and each.active]
    if not objectives:
        raise GameError(f"players[{label!r}] holds no active objective. Give it one.")
    if len(objectives) > 1:
        raise GameError(
            f"players[{label!r}] holds several active objectives: {names(objectives)}. "
            "Keep only that player's own."
        )
    return objectives[0]


def _lies_in(model: Any, member: Any) -> bool:
    block = member.parent_block()
    while block is not None and block is not model:
        block = block.parent_block()
    return block is model
