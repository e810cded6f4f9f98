"""Players who are Blocks with linear or mixed-integer programs, as a kind of problem."""

from functools import cached_property, partial
from typing import Any

from ..driver.kind import Kind
from ..driver.loop import drive
from ..driver.options import Options
from ..game.errors import GameError
from ..markets.kind import linear_players_suffixes
from ..reading.answers import Answer
from ..reading.audit import Audit, Estimate
from ..reading.ownership import Ownership
from .feasible_sets import FeasibleSet
from .problem import Plan, expected_values
from .products import NotLinearizableError
from .reading import Players
from .search import PlanSearch
from .search.joint import JointProgram
from .standings import Standing, expected_payoffs, some_of


class Programs(Kind):
    """For hexa_milp, what lies outside the players' Blocks chooses among their equilibria."""

    title = "a game of players who are Blocks, each with a linear or integer program of its own"
    methods = "nash", "milp"

    def accepts(self) -> bool:
        """Each player must have a program to itself.

        A market serves as well if no variable is an integer. It takes a lone LP with no Block, and
        LPs with unbounded sets, which have optimality conditions but no best plans to list.
        """
        if not self.evidence.objectives or self._ownership.market_feature():
            return False
        if self.evidence.statement.integers or self._ownership.seeks_best:
            return True
        if not self.evidence.has_blocks:
            return False
        return not any(feasible.why_unbounded for feasible in self._feasible_sets)

    def read(self) -> None:
        for feasible in self._feasible_sets:
            if feasible.why_unbounded:
                raise GameError(feasible.why_unbounded)

    @cached_property
    def _ownership(self) -> Ownership:
        return self.evidence.ownership(self.method == "milp" and self.evidence.has_blocks)

    @cached_property
    def _players(self) -> Players:
        return Players(self._ownership)

    @cached_property
    def _feasible_sets(self) -> list[FeasibleSet]:
        """Each player's, up to the first that is unbounded."""
        sets = []
        for program in self._players.programs:
            sets.append(FeasibleSet(program.region))
            if sets[-1].why_unbounded:
                break
        return sets

    def solve(self, options: Options, started: float) -> Answer:
        try:
            return self._answer(options, started)
        except NotLinearizableError as error:
            raise GameError(f"{error} {self._way_to_any_equilibrium()}") from None
        except OverflowError:
            raise GameError(
                "A payoff or a limit is too large for floating point. Choose larger units."
            ) from None

    def _way_to_any_equilibrium(self) -> str:
        """hexa_nash would refuse hexa_milp's objective, and bind the players by its constraints."""
        aim = self._players.aim
        selector = self._ownership.selector
        names = [] if selector is None else [selector.name]
        names += aim.titles if aim else []
        without = f", with {some_of(names)} deactivated," if names else ""
        return f"Use hexa_nash{without} for an equilibrium that may be mixed."

    def _answer(self, options: Options, started: float) -> Answer:
        players = self._players
        if self.method == "milp" and players.aim is None:
            raise GameError(
                "hexa_milp chooses among several players' equilibria, and this model is one "
                "player's program. Use hexa_nash."
            )
        if self.method == "milp" and not options.pure:
            # If pure=True would be refused as well, this says why.
            JointProgram(players.programs, self._feasible_sets, players.aim)
            raise GameError(
                "Among players who are Blocks, hexa_milp needs pure=True, and finds the best pure "
                f"equilibrium. {self._way_to_any_equilibrium()}"
            )
        self._ownership.warn_of_nested_players()
        starts = players.present_plans() if options.warmstart else [None] * len(players.programs)
        search = PlanSearch(
            players.programs, self._feasible_sets, players.aim, options, started, starts
        )
        solution, standing = drive(search, partial(_audit, self.evidence.model, players))
        sense = players.aim.sense if players.aim else 1
        if standing is None:
            return Answer(solution, sense=sense)
        means = map(expected_values, standing.lotteries)
        values = _values(players, [*means, standing.side_variables])
        is_linear = not self.evidence.statement.integers and players.aim is None
        has_duals = solution.is_equilibrium and is_linear
        suffixes = linear_players_suffixes(self._ownership, values) if has_duals else {}
        return Answer(solution, values, sense, solution.objective, solution.bound, suffixes)


def _values(players: Players, plans: list[Plan]) -> list[tuple[Any, float]]:
    """Each variable with its value. A plan's last entries may be products that the model lacks."""
    return [
        (variable, float(value))
        for variables, plan in zip(players.variables, plans, strict=True)
        for variable, value in zip(variables, plan, strict=False)
    ]


def _audit(model: Any, players: Players, standing: Standing) -> str | None:
    """Each plan must be feasible. If nobody mixes, each objective must have the value reported."""
    lotteries = standing.lotteries
    most_plans = max(map(len, lotteries))
    # Each plan of each lottery is checked, in as few profiles as hold them all.
    for turn in range(most_plans):
        drawn = [lottery[turn % len(lottery)] for lottery in lotteries]
        plans = [plan for _, plan in drawn]
        values = _values(players, [*plans, standing.side_variables])
        check = Audit([Estimate(variable, value, 0.0) for variable, value in values])
        if fault := check.of_model(model):
            return fault
    if most_plans > 1:
        return None
    # Nobody mixes, so `check` is at the only profile.
    payoffs = map(float, expected_payoffs(players.programs, lotteries))
    for objective, payoff in zip(players.objectives, payoffs, strict=True):
        if fault := check.of_objective(objective, -payoff if objective.is_minimizing() else payoff):
            return fault
    selector = players.ownership.selector
    if selector is None or standing.objective is None:
        return None
    return check.of_objective(selector, standing.objective)
