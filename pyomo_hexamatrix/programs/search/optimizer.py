"""Maximize ``gains · plan`` over one feasible set, for gains that change.

There are two questions. `propose` asks for a good plan quickly, and `better_plan` for a plan above
a cutoff or a proof that there is none. Who answers depends on the program:

                                 propose                            better_plan
    it has a decision diagram    the diagram, or a named backend    the diagram
    otherwise                    the backend                        `proof.Proof`
"""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from ...backends.base import Program
from ...driver.run import Run, Stop, solved
from ...exact.integer_programs import Unproven
from ...exact.linear import Exact
from ...game.errors import GameError
from ...runtime.arrays import Array
from ...runtime.clock import tick
from ..feasible_sets import FeasibleSet
from ..problem import Plan, Restriction, worth
from .proof import MOST_WORK, WORK_PER_EXACT_ENTRY, Proof
from .scaled import ScaledProgram, as_cost

# A backend's gap that counts as none, in the units of `as_cost`. It is HiGHS's default MIP gap.
_ZERO_GAP = 1e-6
# Solvers take a limit of this size for no limit.
_SOLVERS_INFINITY = 1e20
# Making a backend's point exact may take a tenth of the effort of a proof.
_MOST_REPAIR_WORK = MOST_WORK // 10


class Proposal(NamedTuple):
    """A plan that is exactly feasible, if one was found, and the most that any is said to gain.

    The bound `is_proved`, or else it is the backend's word, and right only to its `tolerance`.
    """

    plan: Plan | None
    upper_bound: Exact | float
    is_proved: bool = False
    tolerance: float = 0.0

    def rules_out_more_than(self, cutoff: Exact | None) -> bool:
        """Whether the bound, if believed, leaves no plan above the cutoff; or if None, no plan."""
        if cutoff is None:
            return self.upper_bound == -inf
        # The cutoff is what some plan gains, so a backend that finds none is not believed.
        return -inf < self.upper_bound <= cutoff + Fraction(self.tolerance)


class Optimizer:
    """The backend's model is built once, and only its cost changes, unless it `gets_cuts`."""

    def __init__(self, run: Run, feasible: FeasibleSet, gets_cuts: bool = False) -> None:
        if feasible.why_unbounded:
            raise GameError(feasible.why_unbounded)
        self.feasible = feasible
        self.solves = 0
        self._run = run
        # A diagram cannot take cuts. But no backend takes a program without variables.
        self._has_variables = bool(feasible.region.names)
        self._diagram = None if gets_cuts and self._has_variables else self.feasible.diagram
        self._on_backend: Program | None = None
        self._proof: Proof | None = None
        # The last gains that were asked about, and the answer.
        self._last: tuple[list[Exact], Proposal] | None = None

    def add_cut(self, row: Restriction) -> None:
        # If the scaled copy were first made after the row is added, it would get the row twice.
        scaled = self._scaled
        self.feasible.add_row(row)
        terms, limit = scaled.add_cut(self.feasible.rows[-1])
        if self._proof is not None:
            self._proof.add_cut(terms, limit)
        self._on_backend = None
        self._last = None

    def propose(self, gains: list[Exact], hint: Plan | None = None) -> Proposal:
        """`hint` is a feasible plan to start from."""
        if self._last is not None and self._last[0] == gains:
            return self._last[1]
        self.solves += 1
        if self._diagram is None or (self._run.names_a_backend and self._has_variables):
            proposal = self._ask_backend(gains, hint)
        else:
            plan, is_proved = self._diagram.best(gains, exactly=False)
            # The diagram rounds gains that overflow its integers, and then gives no bound.
            bound: Exact | float = inf
            if is_proved:
                bound = -inf if plan is None else worth(gains, plan)
            proposal = Proposal(plan, bound, is_proved)
        self._last = gains, proposal
        return proposal

    def better_plan(self, gains: list[Exact], cutoff: Exact | None) -> Plan | None:
        """A plan that gains more than `cutoff`, or if that is None, any plan.

        None proves that there is no such plan. Raises Unproven if that takes too much effort.
        """
        if self._diagram is None:
            if self._proof is None or not self._proof.can_resume(gains, cutoff):
                self._proof = Proof(self._run, self.feasible, self._scaled, gains)
            return self._proof.better_plan(cutoff)
        plan, _ = self._diagram.best(gains, exactly=True)
        is_better = plan is not None and (cutoff is None or worth(gains, plan) > cutoff)
        return plan if is_better else None

    def best_within(self, boxes: Sequence[Sequence[Exact]], gains: list[Exact]) -> Plan | None:
        """By the exact simplex method. None if there is no plan, or that takes too long."""
        work = 0

        def count_work(entries: int) -> None:
            nonlocal work
            tick()
            work += WORK_PER_EXACT_ENTRY * entries
            if work > _MOST_REPAIR_WORK:
                raise Unproven

        with suppress(Unproven):
            return self.feasible.best_within(boxes, gains, None, count_work)
        return None

    @cached_property
    def _scaled(self) -> ScaledProgram:
        return ScaledProgram(self.feasible)

    def _ask_backend(self, gains: list[Exact], hint: Plan | None) -> Proposal:
        run = self._run
        is_milp = bool(self.feasible.integers)
        if self._on_backend is None:
            self._on_backend = run.backend.prepare(self._scaled.model, "MILP" if is_milp else "LP")
        cost, unit = as_cost(gains)
        start = None if hint is None else {"z": np.array(hint, float)}
        outcome = self._on_backend.solve({"cost": cost}, run.seconds_left, start)
        if outcome.ending in ("infeasible", "unbounded"):
            # Solvers do not always tell the two apart. Within finite limits it means infeasible.
            is_bounded = np.abs(self._scaled.box).max() < _SOLVERS_INFINITY
            return Proposal(None, -inf if is_bounded else inf)
        title = f"The program of {self.feasible.region.title}"
        point = solved(outcome, title)["z"]
        if not np.isfinite(point).all():
            raise Stop("error", f"{title} failed. The backend's point holds NaN or infinity.")
        plan = self._exact_plan_near(point, gains)
        with np.errstate(over="ignore", invalid="ignore"):
            costs = [float(cost @ point)]
        if is_milp and outcome.bound is not None:
            costs.append(outcome.bound)
        if not all(map(isfinite, costs)):
            return Proposal(plan, inf)
        return Proposal(plan, -Fraction(min(costs)) * unit, tolerance=_ZERO_GAP * float(unit))

    def _exact_plan_near(self, point: Array, gains: list[Exact]) -> Plan | None:
        """The vertex that the point stands for; or the best plan with its integers and limits."""
        with suppress(Unproven):
            plan = self.feasible.vertex_near(point)
            if plan is not None:
                return plan
        return self.best_within(self.feasible.at_limits(point), gains)
