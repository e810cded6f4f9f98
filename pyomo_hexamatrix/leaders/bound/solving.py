"""Ask a global solver for a bound, and say what its answer is worth."""

from math import inf, isfinite
from typing import Any, NamedTuple

import numpy as np

from ...backends.base import Backend, Outcome, values_of
from ...backends.global_solvers import INSTALL_SCIP, takes_degrees_of
from ...driver.run import Run, Stop
from ...markets.nonlinear.problem import Evaluation
from ...runtime.arrays import Array
from ...solution.report import first_few
from ..incumbent import BestOutcome
from ..problem import LeaderProblem
from .limits import Limits
from .models import paired_limits, scales_for, single_level

# Unless the user sets a time limit, the backend gets this long, and no more pairs than this. With
# twice as many, SCIP finds no point of a Cournot market in that time.
_SECONDS = 10.0
_MOST_PAIRS = 250
# The share of the time left that the backend gets, so that its point can still be certified.
_SHARE_OF_TIME = 0.9
# The derived limits keep every outcome within this share of the scale of the best one's cost.
_MARGIN = 1e-3
# A backend can lose a feasible set that is about as thin as its tolerance of 10⁻⁷. So its
# "infeasible" counts only if it stands with the leader's constraints loosened by this much.
_LEEWAY = 1e-5
_NAMES_SHOWN = 3


class GlobalAnswer(NamedTuple):
    """By the backend, no outcome costs less than `least`. A `remark` says why it knows no more."""

    least: float = -inf
    point: Array | None = None
    remark: str = ""
    is_out_of_time: bool = False


def global_answer(
    run: Run,
    backend: Backend | None,
    problem: LeaderProblem,
    incumbent: BestOutcome,
    response: Evaluation,
) -> GlobalAnswer:
    """With no best outcome, this `response` of the followers sets the units."""
    if backend is None:
        advice = f"For a bound, get SCIP by {INSTALL_SCIP}, or name Gurobi or CPLEX as the backend."
        return GlobalAnswer(remark=advice)
    has_limit = isfinite(run.options.time_limit)
    pairs = len(paired_limits(problem))
    if pairs > _MOST_PAIRS and not has_limit:
        return _not_sought(f"the followers have {pairs:,} limits. Give a time_limit to seek one.")
    best = incumbent.best.here if incumbent.best else None
    cost_scale = incumbent.scale
    typical = best or response
    limits = Limits(problem, typical.point, incumbent.cost + _MARGIN * cost_scale)
    if reason := _mistrust(problem, limits):
        return _not_sought(reason)
    offset = incumbent.cost if best else 0.0
    scales = scales_for(problem, limits.box, typical, cost_scale)
    model = single_level(problem, limits.box, scales, best, offset, cost_scale)
    if not takes_degrees_of(backend.name, model):
        return _not_sought(
            f"{backend.name} does not take such nonlinear terms. SCIP does: leave out backend=."
        )
    outcome = _solved(run, backend, model, has_start=best is not None)
    if outcome.ending == "infeasible" and best is None:
        loosened = single_level(problem, limits.box, scales, leeway=_LEEWAY)
        outcome = _solved(run, backend, loosened, has_start=False)
    answer = _worth_of(outcome, has_limit)
    point = np.clip(scales.units * outcome.values["z"], *limits.box) if outcome.values else None
    return answer._replace(least=offset + cost_scale * answer.least, point=point)


def _solved(run: Run, backend: Backend, model: Any, has_start: bool) -> Outcome:
    program = backend.prepare(model, "MPEC")
    seconds = _SHARE_OF_TIME * run.seconds_left if isfinite(run.options.time_limit) else _SECONDS
    return program.solve({}, seconds, values_of(model) if has_start else None)


def _mistrust(problem: LeaderProblem, limits: Limits) -> str | None:
    causes = (
        (limits.missing, "an unbounded variable", "Give bounds to those, or to what drives them."),
        (
            limits.singular,
            "a pole or an infinite slope",
            "Give bounds that keep well away from it.",
        ),
        (limits.badly_scaled, "a tiny or a huge size", "Use other units, or tighter bounds."),
    )
    names = problem.market.linear.structure.names
    for places, cause, advice in causes:
        if len(places):
            shown = first_few([names[place] for place in places], _NAMES_SHOWN)
            finding = f"global solvers err where a nonlinear term has {cause}, as here with {shown}"
            return f"{finding}. {advice}"
    return None


def _not_sought(reason: str) -> GlobalAnswer:
    return GlobalAnswer(remark=f"No bound was sought, since {reason}")


def _worth_of(outcome: Outcome, has_limit: bool) -> GlobalAnswer:
    least = -inf if outcome.bound is None else outcome.bound
    if outcome.ending == "userInterrupt":
        raise Stop("userInterrupt")
    if outcome.ending == "infeasible":
        return GlobalAnswer(inf)
    if outcome.ending == "optimal":
        return GlobalAnswer(least)
    if outcome.ending != "maxTimeLimit":
        return GlobalAnswer(remark=f"There is no bound: the backend said {outcome.reason}.")
    if has_limit:
        return GlobalAnswer(least, is_out_of_time=True)
    return GlobalAnswer(least, remark=f"The backend had {_SECONDS:g} s: a time_limit gives more.")
