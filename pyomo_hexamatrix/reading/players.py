"""Read a model in which each player is a Block with an objective of its own."""

from fractions import Fraction
from math import inf
from typing import Any

from ..exact.rationals import exact
from ..game.errors import GameError
from ..game.programs import Program, Variable
from .statement import Goal, Row, Statement


class Players:
    """Each player's `programs`, and the `variables` behind it. A fixed variable is a constant."""

    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self._blocks = [objective.parent_block() for objective in statement.objectives]
        self._numbers = {id(block): player for player, block in enumerate(self._blocks)}
        for source in (*statement.others, *(each.source for each in statement.quadratics)):
            raise GameError(f"The constraint {source.name} is not linear, as a player's must be.")
        used = set().union(
            *(row.terms for row in statement.rows), *(g.body.variables() for g in statement.goals)
        )
        self._columns: list[list[int]] = [[] for _ in self._blocks]
        self._places: dict[int, Variable] = {}
        for column in sorted(used):
            if not (variable := statement.variables[column]).fixed:
                if (player := self._owner(variable)) is None:
                    raise GameError(
                        f"No player owns the variable {variable.name}. Declare it in the Block "
                        "of the player who chooses it, or fix it."
                    )
                self._places[column] = player, len(self._columns[player])
                self._columns[player].append(column)
        self.variables = [[statement.variables[c] for c in columns] for columns in self._columns]
        rows: list[list[Any]] = [[] for _ in self._blocks]
        for row in statement.rows:
            self._assign(row, rows)
        labels = [block.index() for block in self._blocks]
        if None in labels or len(set(labels)) < len(labels):
            labels = [block.name for block in self._blocks]
        self.programs = [
            self._program(*each) for each in zip(range(len(rows)), labels, rows, strict=True)
        ]

    def _owner(self, component: Any) -> int | None:
        block = component.parent_block()
        while block is not None and id(block) not in self._numbers:
            block = block.parent_block()
        return None if block is None else self._numbers[id(block)]

    def _assign(self, row: Row, rows: list[list[Any]]) -> None:
        free = {
            column: exact(entry) for column, entry in row.terms.items() if column in self._places
        }
        shift = sum(
            exact(a) * exact(self._statement.fixed[c])
            for c, a in row.terms.items()
            if c not in free
        )
        lower, upper = (
            None if abs(end) == inf else exact(end) - shift for end in (row.lower, row.upper)
        )
        players = {self._places[column][0] for column in free}
        host = self._owner(row.source)
        if len(players) > 1 or (players and host is not None and host not in players):
            tied = sorted(players | ({host} if host is not None else set()))
            raise GameError(
                f"The constraint {row.source.name} ties {self._blocks[tied[0]].name} to "
                f"{self._blocks[tied[1]].name}. "
                "A player's constraints may hold its own variables only."
            )
        if players:
            terms = {self._places[column][1]: entry for column, entry in free.items()}
            rows[min(players)].append((lower, terms, upper))
        elif (lower or 0) > 0 or (upper or 0) < 0:
            raise GameError(
                f"The fixed variables break the constraint {row.source.name}, "
                "so no plan is feasible."
            )

    def _program(self, player: int, label: Any, rows: list[Any]) -> Program:
        statement, columns, goal = (
            self._statement,
            self._columns[player],
            self._statement.goals[player],
        )
        if not columns and self._blocks[player].parent_block() is None:
            raise GameError(
                f"The objective {goal.name} belongs to no player: deactivate it, or move it into "
                "a player's Block."
            )
        boxes = [
            [
                None if abs(end) == inf else exact(end)
                for end in (statement.floors[c], statement.ceilings[c])
            ]
            for c in columns
        ]
        integers = [place for place, column in enumerate(columns) if statement.is_integer(column)]
        names = [variable.name for variable in self.variables[player]]
        return Program(
            label,
            self._blocks[player].name,
            names,
            boxes,
            integers,
            rows,
            self._payoff(player, goal),
        )

    def _payoff(self, player: int, goal: Goal) -> dict[tuple[Variable, ...], Fraction]:
        body, payoff = goal.body, dict[tuple[Variable, ...], Fraction]()
        terms: list[tuple[Any, ...]] = [
            (body.constant,),
            *zip(body.coefficients, body.columns, strict=True),
        ]
        for number, *columns in terms + list(zip(body.weights, body.left, body.right, strict=True)):
            weight = goal.sense * exact(number)
            for column in (column for column in columns if column not in self._places):
                weight *= exact(self._statement.fixed[column])
            key = tuple(
                sorted(self._places[column] for column in columns if column in self._places)
            )
            payoff[key] = payoff.get(key, 0) + weight
        for key in (
            key for key in payoff if payoff[key] and [i for i, _ in key] == [player, player]
        ):
            one, other = (self.variables[player][place].name for _, place in key)
            raise GameError(
                f"The objective {goal.name} multiplies {one} by {other}, both its own. It must be "
                "linear in the player's own variables."
            )
        return {key: weight for key, weight in payoff.items() if weight}
