"""Markets with a leader: published problems, and a carbon tax beside the single-level model alone.

HEXAMATRIX_PUBLISHED_GAMES may name a folder with a ``leaders.json`` of published problems.
"""

import json
import os
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from harness import heading, row, timed
from leader_models import carbon_tax, published

from pyomo_hexamatrix.backends.global_solvers import global_backend
from pyomo_hexamatrix.leaders.bound.limits import Limits
from pyomo_hexamatrix.leaders.bound.models import single_level
from pyomo_hexamatrix.markets.nonlinear.search.system import Scales
from pyomo_hexamatrix.plugin.kinds import read_model

# A value agrees with the known one if it is this near, as a share of that or of 1.
TOLERANCE = 1e-6
# A path with no toll costs 12, so these caps lose nothing.
TOLL_CAPS = {name: [0, 13] for name in ("x1", "x2", "x3")}
# By firms and hours, the best revenue that a scan of 21 taxes and a local refinement found.
BEST_REVENUES = {(5, 6): 2611.084, (10, 24): 12135.418, (10, 168): 64878.365}
SECONDS_ALONE = 20
# With its NLP solver on, SCIP corrupts its memory on the largest market.
WITHOUT_NLP = {"nlp/disable": True}


def solve(model):
    seconds, results = timed(pyo.SolverFactory("hexa_leader").solve, model, progress=False)
    return seconds, results.game_solution


def shown(value):
    return "none" if value is None else f"{round(value, 6) + 0.0:.8g}"


def agrees(solution, known):
    if known is None or solution.objective is None:
        return known is None and solution.status == "infeasible"
    return abs(solution.objective - known) <= TOLERANCE * max(abs(known), 1)


def published_problem(title, problem, limits=None):
    seconds, solution = solve(published(problem, limits))
    known = (problem["computed"] or {}).get("value")
    values = shown(known), shown(solution.objective)
    row(title, f"`{solution.status}`", *values, "yes" if agrees(solution, known) else "NO", seconds)


def published_problems(path):
    heading("Published problems with a leader", "problem", "status", "known", "ours", "agrees", "s")
    for problem in json.loads(path.read_text(encoding="utf-8"))["problems"]:
        published_problem(problem["name"], problem)
        if problem["name"] == "toll1":
            published_problem("toll1, tolls up to 13", problem, TOLL_CAPS)


def single_level_alone(model, scip):
    """SCIP's seconds and best revenue, with the bounds that we derive but with no start."""
    problem = read_model(model, method="leader").reading.leader_problem()
    with np.errstate(all="ignore"):
        box = Limits(problem, np.zeros(problem.market.linear.size), np.inf).box
    as_typed = Scales(*np.ones_like(box))
    program = scip.prepare(single_level(problem, box, as_typed), "MPEC")
    seconds, outcome = timed(program.solve, {}, SECONDS_ALONE)
    if not outcome.values:
        return "no point", seconds
    return shown(-problem.cost_at(problem.market.at(outcome.values["z"]))), seconds


def carbon_taxes():
    columns = "firms", "hours", "best known", "ours", "status", "s", "single-level alone", "s"
    heading("A carbon tax for the most revenue", *columns)
    scip = global_backend(None, WITHOUT_NLP)
    for sizes, known in BEST_REVENUES.items():
        seconds, solution = solve(carbon_tax(*sizes))
        ours = shown(solution.objective), f"`{solution.status}`", seconds
        alone = single_level_alone(carbon_tax(*sizes), scip) if scip else ("", "")
        row(*sizes, shown(known), *ours, *alone)


def main():
    solve(carbon_tax(2, 1))
    folder = os.environ.get("HEXAMATRIX_PUBLISHED_GAMES")
    if folder and (path := Path(folder, "leaders.json")).exists():
        published_problems(path)
    else:
        print("\nSkipped the published problems: HEXAMATRIX_PUBLISHED_GAMES has no leaders.json.")
    carbon_taxes()
