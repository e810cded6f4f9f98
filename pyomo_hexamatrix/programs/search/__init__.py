"""An equilibrium among players who each solve a linear or mixed-integer program.

A *plan* is a feasible point of a player's program. The player's payoff is linear in its own
variables, with coefficients, its *gains*, that are linear in the rivals' variables. A *standing* is
a profile with what is known of it: that it is refuted, not yet proved, or an equilibrium. An *aim*
is the user's objective and side constraints, which choose among the pure equilibria.

    rounds      best-response dynamics, which come first
    sampled     if those cycle: a mixed equilibrium, by sampled generation
    pure        or a pure one, or the best pure one, by cutting planes
    joint       the MILP of all pure profiles, which `pure` cuts
    oracle      finds a profitable deviation from a profile, or proves that there is none
    optimizer   the best plan of one program: proposed in floats, and in the end proved
    proof       the branch and bound behind those proofs
    scaled      a program in floats, for the backend and for that branch and bound

Floats only propose. Every plan is checked, and every gain compared, in exact arithmetic.

The three searches are generators of standings. None is resumed after a *final* standing: a proved
equilibrium, which with an aim must also be known to be best. So they do not return after one, and
the code that follows such a `yield` may assume that the standing was not final.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...driver.loop import Procedure, Verdict, none_exists, why_stopped
from ...driver.options import Options
from ...driver.run import Run, Step, Stop
from ...exact.integer_programs import Unproven
from ...game.errors import GameError
from ...solution.result import Solution, Status
from ..feasible_sets import FeasibleSet
from ..problem import Aim, Plan, PlayerProgram
from ..products import NotLinearizableError
from ..result import with_plans
from ..standings import Grounds, Standing, in_words, mixing_note, some_of
from .oracle import DeviationOracle
from .pure import NoPureEquilibrium, ZeroRegrets
from .rounds import best_response_rounds
from .sampled import sampled_generation

# These were set by hand. The first is the default limit on iterations.
_MOST_ROUNDS = 10_000
# Best responses are given up after one idle round for each player, but no more than this many.
_MOST_IDLE_ROUNDS = 6
# That number is multiplied by this where the alternative is a search of all pure profiles.
_PATIENCE_IF_PURE = 5


class PlanSearch(Procedure[Standing]):
    """This is hexa_nash, or with an `aim` hexa_milp. `starts` has a plan or None for each player.

    An iteration is a profile that was refuted; or with an aim, any profile that was examined.
    """

    own_options = ("pure", "proof")

    def __init__(
        self,
        programs: Sequence[PlayerProgram],
        feasible_sets: Sequence[FeasibleSet],
        aim: Aim | None,
        options: Options,
        started: float,
        starts: Sequence[Plan | None],
    ) -> None:
        if options.start is not None or options.tolerance is not None:
            name = "start" if options.start is not None else "tolerance"
            raise GameError(
                f"{name}= is for games of listed strategies, not for players with Blocks."
            )
        self.name = "nash" if aim is None else "milp"
        limit = _MOST_ROUNDS if options.max_iterations is None else options.max_iterations
        self.run = Run(options, limit, started)
        has_integers = any(program.region.integers for program in programs)
        self.run.backend.require("MILP" if has_integers else "LP")
        self._programs = programs
        self._feasible_sets = feasible_sets
        self._aim = aim
        self._starts = starts
        # Without integers the mean of a mix is itself a plan, so every equilibrium found is pure.
        self._must_be_pure = options.pure and has_integers
        self._trusted_backend = self.run.backend_title if options.proof == "backend" else None

    def steps(self) -> Iterator[Step[Standing]]:
        """A step's point is the newest equilibrium, since each is better than the last.

        Before the first it is the newest profile; or if that is refuted, the one of least regret.
        """
        best_refuted = None
        equilibrium = None
        previous = None
        iterations = 0
        try:
            oracle = DeviationOracle(self.run, self._programs, self._feasible_sets)
            for standing in self._standings(oracle):
                iterations += self._ends_an_iteration(standing, previous)
                previous = standing
                if standing.is_equilibrium:
                    equilibrium = standing
                elif standing.grounds is Grounds.REFUTED:
                    best_refuted = min(standing, best_refuted or standing, key=_rank_by_regret)
                    standing = best_refuted
                is_best = standing.best_on in (Grounds.BACKEND, Grounds.EXACT)
                is_last = standing.is_equilibrium and (self._aim is None or is_best)
                bound = standing.objective if is_last else None
                yield Step(equilibrium or standing, oracle.solves, iterations, is_last, bound=bound)
        except Unproven:
            raise Stop("feasible") from None
        except NoPureEquilibrium:
            raise Stop("infeasible") from None

    def _ends_an_iteration(self, standing: Standing, previous: Standing | None) -> bool:
        """An unproved profile counts only once its proof is over, or has been put off."""
        if standing.grounds is Grounds.UNPROVED:
            return previous is not None and previous.grounds is Grounds.UNPROVED
        return standing.grounds is Grounds.REFUTED or self._aim is not None

    def _standings(self, oracle: DeviationOracle) -> Iterator[Standing]:
        profile = [oracle.first_plan(player, start) for player, start in enumerate(self._starts)]
        if self._aim is not None:
            yield from ZeroRegrets(self.run, oracle, self._aim).standings(profile)
            return
        patience = min(len(profile), _MOST_IDLE_ROUNDS)
        if self._must_be_pure:
            patience *= _PATIENCE_IF_PURE
        profile = yield from best_response_rounds(oracle, profile, self.run.rng, patience)
        if not self._must_be_pure:
            yield from sampled_generation(self.run, oracle, profile)
            return
        try:
            search = ZeroRegrets(self.run, oracle, None)
        except NotLinearizableError as error:
            reason = f"No pure equilibrium was found, and none was disproved. {error}"
            raise Stop("error", reason) from None
        yield from search.standings(profile)

    def verdict(self, step: Step[Standing], stop: Stop | None) -> Verdict[Standing]:
        standing = step.point
        is_refuted = standing is None or standing.grounds is Grounds.REFUTED
        no_point: Step[Standing] = Step(None, step.subproblems, step.iterations)
        status: Status = stop.status if stop else "optimal"
        if status == "infeasible":
            has_side_constraints = bool(self._aim and self._aim.rows)
            message = none_exists(self.run, has_side_constraints, may_trust=True)
            return Verdict(no_point, status, self._message(message))
        why = why_stopped(stop) if stop else ""
        # The status "feasible" says that a proof ran out of effort. It needs a point to report.
        if status == "feasible" and is_refuted:
            return Verdict(no_point, "maxIterations", self._message(why, "No point was found."))
        if standing is None or (is_refuted and self._aim is not None):
            return Verdict(no_point, status, f"{why} No point was found.")
        sentences = [
            why,
            in_words(standing, self._trusted_backend),
            mixing_note(self._programs, standing),
        ]
        if standing.objective is not None:
            sentences.append(f"Objective: {standing.objective:.9g}.")
        return Verdict(step, status, self._message(*sentences), is_claim=not is_refuted)

    def _message(self, *sentences: str) -> str:
        """The sentences, and one on how constraints outside the Blocks were read."""
        if self._aim is not None and self._aim.titles:
            sentences += (f"Side constraints, which bind no player: {some_of(self._aim.titles)}.",)
        return " ".join(filter(None, sentences))

    def described(self, solution: Solution, step: Step[Standing]) -> Solution:
        names = tuple(str(program.label) for program in self._programs)
        solution = replace(solution, player_names=names)
        return with_plans(solution, self._programs, step.point) if step.point else solution


def _rank_by_regret(standing: Standing) -> tuple[bool, float]:
    """Lower is better. If some players were not asked, the regret says little: those all tie."""
    if standing.is_partial:
        return True, 0.0
    return False, float(max(standing.regrets))
