"""Nonlinear markets: published problems beside Ipopt, traffic, and Cournot over many hours.

HEXAMATRIX_PUBLISHED_GAMES may name a folder with a ``nonlinear.json`` of published problems.
"""

import json
import os
from pathlib import Path
from time import perf_counter
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo
from harness import heading, peak_megabytes, row, timed
from nonlinear_checks import cournot_residual, published_error, traffic_residual
from nonlinear_models import cournot, published, traffic

from pyomo_hexamatrix.backends.catalog import is_usable
from pyomo_hexamatrix.backends.ipopt import IpoptNlp
from pyomo_hexamatrix.driver.loop import drive
from pyomo_hexamatrix.driver.options import Options
from pyomo_hexamatrix.plugin.kinds import read_model

# An answer is true if the independent check finds no error above this.
TOLERANCE = 1e-7
# The limits on a published start, and on a large market.
SECONDS = 60
LONG_SECONDS = 600
SOLVED = "optimal", "locallyOptimal"


class Trial(NamedTuple):
    """One start. Ipopt's times are NaN where it is missing, or found no answer."""

    status: str
    error: float
    whole: float
    ours: float
    by_ipopt: float
    in_ipopt: float


def solve(model, **options):
    solver = pyo.SolverFactory("hexa_nash")
    seconds, results = timed(solver.solve, model, progress=False, **options)
    return seconds, str(results.solver.termination_condition)


def search(model, backend=None):
    """The seconds for all of a solve but the reading and the audit. NaN if it fails."""
    kind = read_model(model)
    options = Options(backend=backend, time_limit=SECONDS, progress=False)
    started = perf_counter()
    solution, _ = drive(kind._procedure(kind.reading, options, started))
    return perf_counter() - started if solution.status in SOLVED else np.nan


def search_by_ipopt(model):
    """Its seconds, and those of them that are spent in Ipopt."""
    if not is_usable("cyipopt"):
        return np.nan, np.nan
    usual = IpoptNlp.solve
    times = []

    def timed_solve(*arguments):
        seconds, outcome = timed(usual, *arguments)
        times.append(seconds)
        return outcome

    with patch.object(IpoptNlp, "solve", timed_solve):
        seconds = search(model, "cyipopt")
    return seconds, np.nan if np.isnan(seconds) else sum(times)


def trial(problem, start):
    model, variables = published(problem, start)
    # These leave the model at its start.
    searches = search(model), *search_by_ipopt(model)
    whole, status = solve(model, time_limit=SECONDS)
    point = {name: variable.value for name, variable in variables.items()}
    error = published_error(problem, point) if status in SOLVED else np.inf
    return Trial(status, error, whole, *searches)


def starts_of(problem):
    false_points = problem.get("false_points", [])
    return problem["starts"] + [[at[name] for name in problem["variables"]] for at in false_points]


def summary(trials):
    statuses, *numbers = zip(*trials, strict=True)
    errors, whole, ours, by_ipopt, in_ipopt = np.array(numbers)
    counts = len(trials), (errors < TOLERANCE).sum(), statuses.count("optimal")
    medians = map(median, [whole, ours, by_ipopt / ours, in_ipopt / ours])
    return *counts, errors.max(), np.isfinite(by_ipopt).sum(), *medians


def median(numbers):
    known = numbers[np.isfinite(numbers)]
    return np.median(known) if len(known) else ""


def published_problems(path):
    counts = "starts", "true", "`optimal`", "largest error", "solved by Ipopt"
    times = "whole, s", "ours, s", "by Ipopt / ours", "in Ipopt / ours"
    heading("Published nonlinear problems", "problem", *counts, *times)
    everything = []
    for problem in json.loads(path.read_text(encoding="utf-8"))["problems"]:
        trials = [trial(problem, start) for start in starts_of(problem)]
        row(problem["name"], *summary(trials))
        everything += trials
    row("all", *summary(everything))


def large_markets():
    heading("Large nonlinear markets", "market", "status", "seconds", "residual", "peak, MB")
    times = []
    for title, build, sizes, residual in [
        ("traffic, 5 x 5", traffic, (5,), traffic_residual),
        ("ten firms, 1,000 hours", cournot, (10, 1000), cournot_residual),
        ("ten firms, 10,000 hours", cournot, (10, 10_000), cournot_residual),
    ]:
        model = build(*sizes)
        seconds, status = solve(model, time_limit=LONG_SECONDS)
        error = residual(model) if status in SOLVED else ""
        del model
        call = f"solve({build.__name__}(*{sizes}), time_limit=LONG_SECONDS)"
        peak = peak_megabytes(f"from nonlinear import *\n{call}")
        row(title, f"`{status}`", seconds, error, peak)
        times.append(seconds)
    print(f"\nTen times the hours take {times[2] / times[1]:.1f} times as long.")


def main():
    solve(cournot(3, 2))
    search_by_ipopt(cournot(3, 2))
    folder = os.environ.get("HEXAMATRIX_PUBLISHED_GAMES")
    if folder and (path := Path(folder, "nonlinear.json")).exists():
        published_problems(path)
    else:
        print("\nSkipped the published problems: HEXAMATRIX_PUBLISHED_GAMES has no nonlinear.json.")
    large_markets()
