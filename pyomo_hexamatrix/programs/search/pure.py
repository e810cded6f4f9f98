"""The best pure equilibrium, by the ZERO Regrets method of Dragotto and Scatamacchia.

The *master* problem is the MILP of all pure profiles, in `joint`. For any plan p of player i, every
pure equilibrium x meets the *equilibrium cut*  payoff_i(x) >= payoff_i(p, the rivals' part of x).

    repeat
        find a profile that meets the cuts so far, and scores more than the incumbent
        if some players have better plans, add those plans' cuts; or else it is the new incumbent
        prove that the incumbent is an equilibrium; if that refutes it, add the cut and drop it
    until there is no such profile

Each incumbent is proved at once, so that a search which is stopped has an equilibrium to show. But
once such a proof has run out of effort, only the last incumbent is put to another.
A few best responses from each refuted profile give more cuts, and often an equilibrium to keep.
Invariant: no cut removes an equilibrium. So if no profile is left, there is no equilibrium.

References
----------
G. Dragotto and R. Scatamacchia, "The ZERO Regrets algorithm: optimizing over pure Nash equilibria
via integer programming", INFORMS Journal on Computing, 2023. doi:10.1287/ijoc.2022.0282.
"""

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ...driver.run import Run, Stop
from ...exact.integer_programs import Unproven
from ...exact.linear import CONSTANT, Exact
from ..feasible_sets import EmptySetError, FeasibleSet
from ..problem import Aim, Plan, worth
from ..standings import TRUST_THE_BACKEND, Grounds, Standing, for_certain
from .joint import JointProgram
from .optimizer import Optimizer
from .oracle import BetterPlans, DeviationOracle

# The rounds of best responses from each refuted profile; and from the start, where the first
# equilibrium is worth more patience. Set by hand.
_ROUNDS_FROM_THE_START = 30
_ROUNDS_FROM_A_PROFILE = 4


class NoPureEquilibrium(Exception):
    """No pure equilibrium meets the side constraints."""


class _Incumbent(NamedTuple):
    """The best profile at which no better plan was proposed, and its point in the master."""

    standing: Standing
    point: Plan


class ZeroRegrets:
    """With no `aim`, any equilibrium will do. With one, each that is yielded beats the last."""

    def __init__(self, run: Run, oracle: DeviationOracle, aim: Aim | None) -> None:
        self._oracle = oracle
        self._aim = aim
        self._names_a_backend = run.names_a_backend
        sets = [optimizer.feasible for optimizer in oracle.optimizers]
        self._joint = JointProgram(oracle.programs, sets, aim)
        self._gains = self._joint.gains()
        self._cuts: set[tuple[int, Plan]] = set()
        self._incumbent: _Incumbent | None = None
        # The last incumbent that was proved. It returns if a later one is refuted.
        self._proved: _Incumbent | None = None
        self._proves_at_once = True
        try:
            self._master = Optimizer(run, FeasibleSet(self._joint.region), gets_cuts=True)
        except EmptySetError:
            raise NoPureEquilibrium from None

    def standings(self, start: list[Plan]) -> Iterator[Standing]:
        """Solve the master by `_by_proof`, the checked branch and bound, or `_by_backend`.

        The proof keeps its tree as cuts come, while a backend solves anew. So the proof goes first,
        unless a backend is named. If its effort runs out, the backend goes on. The proof must then
        confirm the backend's conclusion, unless the user trusts the backend's bounds.
        """
        yield from self._follow_best_responses(start, _ROUNDS_FROM_THE_START)
        if not self._names_a_backend:
            with suppress(Unproven):
                yield from self._by_proof()
                return
        backend_agrees = yield from self._by_backend()
        if backend_agrees and self._oracle.trusts_backend:
            yield self._conclusion(Grounds.BACKEND)  # This is final.
        if backend_agrees and self._incumbent:
            # This is what the user gets if the proof that follows is cut short.
            yield replace(self._incumbent.standing, best_on=Grounds.UNPROVED)
        try:
            yield from self._by_proof()
        except Unproven:
            if backend_agrees and self._incumbent is None:
                reason = f"The backend finds no pure equilibrium. {TRUST_THE_BACKEND}"
                raise Stop("feasible", reason) from None
            raise

    def _by_backend(self) -> Generator[Standing, None, bool]:
        """Return whether the backend's bound leaves nothing that beats the incumbent."""
        # Each round that goes on yields a standing, and the driver limits those.
        while True:
            hint = self._incumbent.point if self._incumbent else None
            proposal = self._master.propose(self._gains, hint)
            if proposal.plan is not None and self._beats_incumbent(proposal.plan):
                yield from self._examine(proposal.plan)
                continue
            was_refuted = yield from self._prove_incumbent()
            if not was_refuted:
                return proposal.rules_out_more_than(self._score())

    def _by_proof(self) -> Iterator[Standing]:
        # Each round that goes on yields a standing, and the driver limits those.
        while True:
            point = self._master.better_plan(self._gains, self._score())
            if point is not None:
                yield from self._examine(point)
                continue
            was_refuted = yield from self._prove_incumbent()
            if not was_refuted:
                break
        yield self._conclusion(Grounds.EXACT)

    def _score(self) -> Exact | None:
        """The incumbent's objective, without its constant."""
        return worth(self._gains, self._incumbent.point) if self._incumbent else None

    def _beats_incumbent(self, point: Plan) -> bool:
        score = self._score()
        return score is None or worth(self._gains, point) > score

    def _conclusion(self, grounds: Grounds) -> Standing:
        """For when, on these grounds, no profile of the master beats the incumbent."""
        if self._incumbent is None:
            raise NoPureEquilibrium
        return replace(self._incumbent.standing, best_on=grounds)

    def _prove_incumbent(self) -> Generator[Standing, None, bool]:
        """Prove an unproved incumbent, or else drop it. Return whether one was refuted."""
        if self._incumbent is None or self._incumbent.standing.is_equilibrium:
            return False
        standing, better = self._oracle.prove(self._incumbent.standing)
        if not better:
            self._proved = _Incumbent(standing, self._incumbent.point)
        self._incumbent = self._proved
        self._add_cuts(better)
        yield standing
        return bool(better)

    def _examine(self, point: Plan) -> Iterator[Standing]:
        """Make a point of the master the incumbent, or else cut it off."""
        profile, _ = self._joint.split(point)
        standing, better = self._oracle.try_to_refute(for_certain(profile))
        if not better:
            yield self._make_incumbent(standing, point)
            yield from self._prove_new_incumbent()
            return
        self._add_cuts(better)
        yield self._incumbent.standing if self._incumbent else standing
        yield from self._follow_best_responses(profile, _ROUNDS_FROM_A_PROFILE)

    def _prove_new_incumbent(self) -> Iterator[Standing]:
        if not self._proves_at_once:
            return
        try:
            yield from self._prove_incumbent()
        except Unproven:
            if self._aim is None:
                raise Stop("feasible") from None
            self._proves_at_once = False

    def _follow_best_responses(self, start: list[Plan], rounds: int) -> Iterator[Standing]:
        """Add each move's cut. If the players come to rest, that may be a new incumbent."""
        profile = list(start)
        for _ in range(rounds):
            has_moved = False
            for player in range(len(profile)):
                if deviation := self._oracle.deviation(player, profile, hint=profile[player]):
                    profile[player] = deviation.plan
                    self._add_cuts({player: deviation.plan})
                    has_moved = True
            if not has_moved:
                break
        if has_moved:
            return
        boxes = self._joint.boxes_at(profile, self._master.feasible.boxes)
        point = self._master.best_within(boxes, self._gains)
        if point is not None and self._beats_incumbent(point):
            yield from self._examine(point)

    def _make_incumbent(self, standing: Standing, point: Plan) -> Standing:
        if self._aim is not None:
            score = worth(self._gains, point) + self._joint.objective.get(CONSTANT, 0)
            _, side_variables = self._joint.split(point)
            standing = replace(
                standing, side_variables=side_variables, objective=float(self._aim.sense * score)
            )
        self._incumbent = _Incumbent(standing, point)
        return standing

    def _add_cuts(self, better: BetterPlans) -> None:
        for player, plan in better.items():
            if (player, plan) not in self._cuts:
                self._cuts.add((player, plan))
                self._master.add_cut(self._joint.equilibrium_cut(player, plan))
