"""Power and gas networks beside Clarabel; routing, a fleet of cars, and a sensitivity."""

from time import perf_counter

import clarabel
import network_models
import numpy as np
import pyomo.environ as pyo
from harness import heading, peak_megabytes, row, timed
from market_models import Cournot
from markets import solve
from scipy import sparse

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.driver.loop import drive
from pyomo_hexamatrix.driver.options import Options
from pyomo_hexamatrix.markets.procedure import MarketSearch
from pyomo_hexamatrix.plugin.kinds import read_model


def search(market):
    """All of a solve but the reading of the Pyomo model and its audit."""
    solution, _ = drive(MarketSearch(market, Options(progress=False), perf_counter(), None, {}))
    assert solution.is_equilibrium, solution.message


def as_quadratic_program(market):
    """Clarabel's P, q, A, b and cones. A capped price is a row that may be broken at a cost."""
    is_decision = market.structure.owners >= 0
    decisions = np.flatnonzero(is_decision & ~market.is_fixed)
    duals = np.flatnonzero(~is_decision & ~market.is_fixed)
    matrix = market.conditions.floats
    constants = matrix @ np.append(np.where(market.is_fixed, market.lower, 0.0), 1.0)
    is_capped = np.isfinite(market.upper[duals])
    capped = duals[is_capped]
    breaks = sparse.eye_array(len(duals), format="csc")[:, np.flatnonzero(is_capped)]
    rows = sparse.hstack([matrix[duals][:, decisions], breaks, -breaks], "csr")
    hessian = sparse.triu(matrix[decisions][:, decisions], format="csc")
    hessian.resize(rows.shape[1], rows.shape[1])
    costs = np.concatenate([constants[decisions], market.upper[capped], -market.lower[capped]])

    lower = np.append(market.lower[decisions], np.zeros(2 * len(capped)))
    upper = np.append(market.upper[decisions], np.full(2 * len(capped), np.inf))
    identity = sparse.eye_array(len(lower), format="csr")
    is_equation = is_capped | np.isinf(market.lower[duals])
    blocks = [
        (-rows[is_equation], constants[duals][is_equation]),
        (-rows[~is_equation], constants[duals][~is_equation]),
        (-identity[np.isfinite(lower)], -lower[np.isfinite(lower)]),
        (identity[np.isfinite(upper)], upper[np.isfinite(upper)]),
    ]
    lefts, rights = zip(*blocks, strict=True)
    right = np.concatenate(rights)
    equations = int(is_equation.sum())
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(right) - equations)]
    return hessian, costs, sparse.vstack(lefts, "csc"), right, cones


def by_clarabel(program):
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    result = clarabel.DefaultSolver(*program, settings).solve()
    assert result.status == clarabel.SolverStatus.Solved


def variables_of(model):
    return sum(1 for _ in model.component_data_objects(pyo.Var))


def beside_clarabel():
    columns = "variables", "reading, s", "ours, s", "Clarabel, s", "ours / Clarabel", "peak, MB"
    heading("Networks beside Clarabel", "market", *columns)
    for family in "power", "gas":
        for size in 4_000, 20_000:
            model = getattr(network_models, family)(0, size)
            reading, kind = timed(read_model, model)
            market = kind.reading.market
            ours, _ = timed(search, market)
            theirs, _ = timed(by_clarabel, as_quadratic_program(market))
            peak = peak_megabytes(f"from grids import *\nsolve(network_models.{family}(0, {size}))")
            row(family, variables_of(model), reading, ours, theirs, ours / theirs, peak)


def beside_building():
    heading("Whole solves", "market", "variables", "building, s", "solving, s")
    for title, build, size in [
        ("routing", network_models.routing, 7_500),
        ("advertising", network_models.advertising, 120),
        ("200 cars", network_models.charging, 200),
        ("2,000 cars", network_models.charging, 2_000),
    ]:
        building, model = timed(build, 0, size)
        row(title, variables_of(model), building, solve(model))


def sensitivities():
    heading("A sensitivity, as a share of the first solve", "hours", "to the tax", "to one cap")
    model = Cournot(10, 876).model()
    first = solve(model)
    row(876, *(timed(hx.sensitivity, model, what)[0] / first for what in (model.tax, model.cap[0])))


def main():
    solve(network_models.gas(0, 1_000))
    beside_clarabel()
    beside_building()
    sensitivities()
