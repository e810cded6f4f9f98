"""What one pass over a model finds. Its kind is told from this alone."""

from functools import cached_property
from typing import Any

from ..game.errors import GameError
from .components import active_objectives
from .labels import names
from .ownership import Ownership
from .products import ProductRows
from .rosters import EXAMPLE, Rosters
from .smooth import SmoothStatement
from .statement import NonlinearError, Statement


class Evidence:
    """A model's statement, and who its players would be.

    Attributes
    ----------
    statement
        Its conditions by their degree, its objectives' bodies, and its integer variables.
    objectives
        The active ones. But a lone constant beside complementarity conditions is none: some
        solvers need such a placeholder.
    rosters
        The lists of the option `players`, if it was given.
    leader
        The option of that name, as it was given.
    nonlinearity
        In words, an objective or a Complementarity that only a nonlinear market can have.
    has_blocks
        Whether an objective lies in a Block below the model itself, or `rosters` stand for Blocks.
    """

    def __init__(self, model: Any, players: Any = None, leader: Any = None) -> None:
        self.leader = leader
        objectives = active_objectives(model)
        self.rosters = None if players is None else Rosters(model, players)
        blocks = {id(objective.parent_block()) for objective in objectives}
        if len(blocks) < len(objectives) and not self.rosters:
            raise GameError(
                f"The model has several active objectives: {names(objectives)}. For a game among "
                "players with objectives of their own, give each player a Block, or list what "
                f"each owns, as in solve(m, {EXAMPLE}). With hexa_leader, the model itself is one "
                "leader, not several, so it keeps one objective."
            )
        self.model = model
        self.has_blocks = bool(self.rosters or blocks - {id(model)})
        self.objectives = objectives
        self.nonlinearity: str | None = None
        try:
            self._take(Statement(model, objectives))
        except NonlinearError as error:
            self.nonlinearity = str(error)
            self.restate_as_smooth()

    def restate_as_smooth(self) -> None:
        """Read the model again, with its nonlinear terms kept whole."""
        self._take(SmoothStatement(self.model, active_objectives(self.model)))
        vars(self).pop("product_rows", None)

    def _take(self, statement: Statement) -> None:
        self.statement = statement
        self._ownerships: dict[bool, Ownership] = {}
        if self.objectives and not self.has_blocks:
            [body] = statement.objective_bodies
            is_constant = all(statement.variables[column].fixed for column in body.variables())
            has_conditions = statement.complements or statement.quadratics or statement.nonlinear
            if is_constant and has_conditions:
                self.objectives = []

    def nonlinear_constraint(self) -> str | None:
        """In words, one that is neither a definition nor a product that states complementarity."""
        if self.statement.quadratics or self.statement.nonlinear:
            try:
                self.ownership()
            except NonlinearError as error:
                return str(error)
        return None

    def has_players(self, players: Any) -> bool:
        """Whether the option `players` is as it was when this evidence was gathered."""
        if players is None or self.rosters is None:
            return players is None and self.rosters is None
        return self.rosters.matches(Rosters(self.model, players))

    @cached_property
    def product_rows(self) -> ProductRows | None:
        """Only without an objective are they conditions to solve, and not limits on a choice."""
        if self.objectives or not self.statement.quadratics:
            return None
        return ProductRows(self.statement)

    @property
    def with_products(self) -> Statement:
        """The statement, with a Complement for each row ``a * b == 0`` that states one."""
        return self.product_rows.statement if self.product_rows else self.statement

    def ownership(self, seeks_best: bool = False) -> Ownership:
        """Whose each component is, if each of the `objectives` makes a player."""
        if seeks_best not in self._ownerships:
            self._ownerships[seeks_best] = Ownership(
                self.with_products, self.objectives, seeks_best, self.rosters
            )
        return self._ownerships[seeks_best]
