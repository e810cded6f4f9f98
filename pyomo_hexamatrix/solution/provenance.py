"""What a Solution keeps of the problem that it came from.

There is one class of Solution, so every result prints, converts and pickles in the same way. It
asks its `Provenance` for whatever depends on the kind of problem. Each kind has a subclass.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, TypeAlias

import numpy as np

from ..game.errors import GameError
from ..game.names import Names
from ..runtime.arrays import Array
from .report import Report, Reportable, report_of_mixes

# For each player, its plans: each a probability, and the values of variables by name.
NamedPlans: TypeAlias = tuple[list[tuple[float, dict[str, float]]], ...]
LACKS_PAYOFFS = (
    "This solution does not hold its game's payoffs. Use hx.solve(game, start=solution).exact()."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Provenance:
    """As it stands, this serves a Solution of probabilities that has nothing but its own fields.

    Attributes
    ----------
    columns
        What `Solution.to_frame` calls the keys and the numbers of a player's strategy.
    lacks_proof
        Why `Solution.exact` fails, if the strategies are not those that were solved for.
    solved
        The strategies end to end, as they were solved for. What is kept here vouches for no others.
    """

    columns: ClassVar[tuple[str, str]] = "strategy", "probability"
    lacks_proof: ClassVar[str] = (
        "The strategies were changed after the solve, so its proof is not about them. Solve the "
        "model again."
    )

    solved: Array | None = None

    def describes(self, solution: Reportable) -> bool:
        """False if the solution's strategies were replaced or edited since the solve."""
        return self.solved is None or np.array_equal(
            self.solved, np.concatenate(solution.strategies)
        )

    def names(self, solution: Reportable) -> Names:
        """The keys of `Solution.to_dict`."""
        sizes = tuple(map(len, solution.strategies))
        return Names.from_text(sizes, solution.player_names or None, solution.strategy_names)

    def plans(self, solution: Reportable) -> NamedPlans:
        return ()

    def prices(self) -> dict[str, float]:
        return {}

    def exact(self, solution: Reportable) -> Sequence[Fraction]:
        """The strategies of an equilibrium end to end, in fractions; or else raise GameError."""
        raise GameError(LACKS_PAYOFFS)

    def report(self, solution: Reportable) -> Report:
        return report_of_mixes(solution, abridged=True)
