"""Read a model in which each player is a Block with an objective of its own."""

from fractions import Fraction
from functools import cached_property
from typing import Any

from ..exact.rationals import exact
from ..game.errors import GameError
from ..game.programs import Program, Variable
from ..models.polynomials import Polynomial
from ..runtime.clock import tick
from .accounts import check_accounts
from .conditions import Origin, Row
from .statement import Statement


class Players:
    """Each player's program, and the Pyomo components behind it. A fixed variable is a constant.

    Attributes
    ----------
    programs, objectives
        One for each player.
    variables
        A list for each player, in the order of its plans.
    """

    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self.objectives = statement.objectives
        self._blocks = [objective.parent_block() for objective in self.objectives]
        self._player_of_block = {id(block): player for player, block in enumerate(self._blocks)}
        for origin in statement.nonlinear + [each.origin for each in statement.quadratics]:
            raise GameError(
                f"The constraint {origin.source.name} is not linear, as a player's must be."
            )
        self.variables: list[list[Any]] = [[] for _ in self._blocks]
        self._places: dict[int, Variable] = {}
        self._constants: dict[int, Fraction] = {}
        for column in sorted(statement.used):
            self._place_variable(column)
        self.programs = [self._empty_program(player) for player in range(len(self._blocks))]
        whole = sorted(statement.integers)
        for player, place in map(self._places.__getitem__, whole):
            self.programs[player].integers.append(place)
        explained = [self._place_row(row) for row in statement.rows]
        check_accounts(statement, explained, [*self._places, *self._constants], whole)

    def _owner(self, component: Any) -> int | None:
        """The player in whose Block the component lies, however deep."""
        block = component.parent_block()
        while block is not None and id(block) not in self._player_of_block:
            block = block.parent_block()
        return None if block is None else self._player_of_block[id(block)]

    def _place_variable(self, column: int) -> None:
        variable = self._statement.variables[column]
        if variable.fixed:
            self._constants[column] = self._statement.fixed_value(column)
            return
        player = self._owner(variable)
        if player is None:
            raise GameError(
                f"No player owns the variable {variable.name}. Declare it in the Block of the "
                "player who chooses it, or fix it."
            )
        self._places[column] = player, len(self.variables[player])
        self.variables[player].append(variable)

    def _empty_program(self, player: int) -> Program:
        """A player's program, with its payoff but no constraints yet."""
        block, variables = self._blocks[player], self.variables[player]
        if not variables and block.parent_block() is None:
            raise GameError(
                f"The objective {self.objectives[player].name} belongs to no player: deactivate "
                "it, or move it into a player's Block."
            )
        return Program(
            label=block.index() if self._are_indexed else block.name,
            title=block.name,
            names=[variable.name for variable in variables],
            boxes=[[None, None] for _ in variables],
            integers=[],
            rows=[],
            payoff=self._payoff(player, self._statement.objective_bodies[player]),
        )

    @cached_property
    def _are_indexed(self) -> bool:
        """Whether the Blocks' indices tell the players apart."""
        indices = {block.index() for block in self._blocks}
        return None not in indices and len(indices) == len(self._blocks)

    def _place_row(self, row: Row) -> Origin:
        """Give the row to its player, as a limit on one variable or as a constraint."""
        tick()
        terms: dict[Variable, Fraction] = {}
        limit = -exact(row.body.constant)
        for column, entry in row.body.terms.items():
            if column in self._constants:
                limit -= exact(entry) * self._constants[column]
            else:
                terms[self._places[column]] = exact(entry)
        if not terms:
            if limit < 0 or (row.is_equation and limit > 0):
                raise GameError(
                    f"The fixed variables break {row.origin.title}, so no plan is feasible."
                )
            return row.origin
        player = self._player_bound_by(row, {player for player, _ in terms})
        program = self.programs[player]
        if row.origin.kind == "bound":
            [((_, place), sign)] = terms.items()
            box, side = program.boxes[place], int(sign > 0)
            if box[side] is None or limit < sign * box[side]:
                box[side] = limit / sign
        else:
            own_terms = {place: entry for (_, place), entry in terms.items()}
            program.rows.append((limit if row.is_equation else None, own_terms, limit))
        return row.origin

    def _player_bound_by(self, row: Row, players: set[int]) -> int:
        host = self._owner(row.origin.source)
        involved = sorted(players if host is None else players | {host})
        if len(involved) > 1:
            one, other = (self._blocks[player].name for player in involved[:2])
            raise GameError(
                f"The constraint {row.origin.source.name} ties {one} to {other}. A player's "
                "constraints may hold its own variables only."
            )
        return involved[0]

    def _payoff(self, player: int, body: Polynomial) -> dict[tuple[Variable, ...], Fraction]:
        """What the player maximizes: a coefficient for each product of up to two variables."""
        objective = self.objectives[player]
        sense = -1 if objective.is_minimizing() else 1
        terms: list[tuple[Any, ...]] = [(body.constant,)]
        terms += zip(body.coefficients, body.columns, strict=True)
        terms += zip(body.weights, body.left, body.right, strict=True)
        payoff: dict[tuple[Variable, ...], Fraction] = {}
        for number, *columns in terms:
            tick()
            weight = sense * exact(number)
            for column in columns:
                if column in self._constants:
                    weight *= self._constants[column]
            product = tuple(sorted(self._places[each] for each in columns if each in self._places))
            payoff[product] = payoff.get(product, 0) + weight
        payoff = {product: weight for product, weight in payoff.items() if weight}
        for product in payoff:
            if [owner for owner, _ in product] == [player, player]:
                one, other = (self.variables[player][place].name for _, place in product)
                raise GameError(
                    f"The objective {objective.name} multiplies {one} by {other}, both its own. "
                    "It must be linear in the player's own variables."
                )
        return payoff
