"""What one pass over a model finds. Its kind is told from this alone."""

from typing import Any

from ..game.errors import GameError
from .components import active_objectives
from .labels import names
from .ownership import Ownership
from .statement import Statement


class Evidence:
    """A model's statement, and who its players would be.

    Attributes
    ----------
    statement
        Its conditions by their degree, its objectives' bodies, and its integer variables.
    objectives
        The active ones. But a lone constant beside Complementarity conditions is none: some
        solvers need such a placeholder.
    has_blocks
        Whether an objective lies in a Block below the model itself.
    """

    def __init__(self, model: Any, players: Any = None) -> None:
        self.players = players
        objectives = active_objectives(model)
        blocks = {id(objective.parent_block()) for objective in objectives}
        if len(blocks) < len(objectives):
            raise GameError(
                f"The model has several active objectives: {names(objectives)}. For a game among "
                "players with objectives of their own, give each player a Block."
            )
        self.model = model
        self.statement = statement = Statement(model, objectives)
        self.has_blocks = bool(blocks - {id(model)})
        self.objectives = objectives
        if statement.complements and objectives and not self.has_blocks:
            [body] = statement.objective_bodies
            if all(statement.variables[column].fixed for column in body.variables()):
                self.objectives = []
        self._ownerships: dict[bool, Ownership] = {}

    def has_players(self, players: Any) -> bool:
        """Whether the option `players` is as it was when this evidence was gathered."""
        return players is None and self.players is None

    def ownership(self, seeks_best: bool = False) -> Ownership:
        """Whose each component is, if each of the `objectives` makes a player of its Block."""
        if seeks_best not in self._ownerships:
            self._ownerships[seeks_best] = Ownership(self.statement, self.objectives, seeks_best)
        return self._ownerships[seeks_best]
