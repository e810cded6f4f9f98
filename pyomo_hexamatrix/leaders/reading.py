"""From a model with a leader to its problem."""

import numpy as np

from ..expressions.tape import Differentiator
from ..game.errors import GameError
from ..markets.nonlinear.reading import NonlinearReading
from ..reading.components import sense_of
from ..reading.smooth import SmoothStatement
from .problem import LeaderProblem
from .roles import Following


class LeaderReading(NonlinearReading):
    """The followers' reading, which gives the leader's problem too."""

    def __init__(self, following: Following) -> None:
        statement = following.statement
        assert isinstance(statement, SmoothStatement)
        if others := statement.integers - following.given:
            name = statement.variables[min(others)].name
            raise GameError(
                f"The variable {name} must be whole, and only the leader's may be. A follower with "
                "integers has no optimality conditions. Fix it, or make it continuous."
            )
        self.following = following
        self._sense = sense_of(following.leader)
        objective = statement.objective_nodes[id(following.leader)]
        self._cost = statement.graph.sum([(-float(self._sense), objective)])
        super().__init__(following)
        self._differentiator = Differentiator(statement.graph, [self._cost], [], self._terms.places)

    def _sources(self, statement: SmoothStatement) -> list[tuple[str, int]]:
        return [
            (f"the objective {self.following.leader.name}", self._cost),
            *super()._sources(statement),
        ]

    @property
    def has_curved_constraints(self) -> bool:
        """Whether one that binds a follower is not affine in the followers' variables."""
        for body, _, _, columns in self._bindings:
            curve = self._graph.sum(body.curve)
            if self._graph.degrees([curve], set(columns).__contains__).get(curve) == 2:
                return True
        return False

    def leaders_places(self) -> list[int]:
        """Of all its variables, with those that are fixed or determined."""
        following = self.following
        fixed = [
            place
            for place, each in enumerate(self.variables)
            if each.fixed and following.is_leaders(each)
        ]
        return self._places_of(following.leaders_columns) + fixed

    def _places_of(self, columns: list[int]) -> list[int]:
        return [self._terms.places[column] for column in columns]

    def leader_problem(self) -> LeaderProblem:
        following = self.following
        columns = sorted(following.given)
        checks = [each.multiplier for each in self._bindings if not each.columns]
        self._differentiator.tape.refresh()
        return LeaderProblem(
            self.problem,
            np.array(self._places_of(columns), np.int64),
            np.isin(columns, list(following.statement.integers)),
            np.array(self._places_of(checks), np.int64),
            self._cost,
            self._differentiator,
            self._sense,
        )
