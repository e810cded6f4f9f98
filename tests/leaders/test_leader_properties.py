"""Random markets, beside a fine scan and beside all the followers' active sets in fractions."""

from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
import pytest
from led_models import hide_scip, optimal, sales, solve

MOST = 10


class Quadratics(NamedTuple):
    """Follower i has y[i] in [0, sizes[i]], and the marginal cost (slopes y + pulls x + costs)[i].

    The leader minimizes a quadratic form in (1, x, y), with x in [0, MOST] and Σ y >= least.
    """

    slopes: np.ndarray
    pulls: np.ndarray
    costs: np.ndarray
    sizes: np.ndarray
    form: np.ndarray
    least: int


def random_quadratics(seed):
    """Rivals matter enough that the followers often have several equilibria."""
    rng = np.random.default_rng(seed)
    count = 2 + seed % 2
    while True:
        slopes = rng.integers(-4, 5, (count, count))
        np.fill_diagonal(slopes, rng.integers(1, 4, count))
        subsets = map(np.array, product([False, True], repeat=count))
        if all(abs(np.linalg.det(slopes[np.ix_(free, free)])) > 0.5 for free in subsets):
            break
    return Quadratics(
        slopes,
        rng.integers(-3, 4, count),
        rng.integers(-12, 6, count),
        rng.integers(2, 8, count),
        np.triu(rng.integers(-4, 5, (count + 2, count + 2))),
        int(rng.integers(-4, 10)),
    )


def as_model(data):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, MOST))
    m.firm = pyo.Block(range(len(data.sizes)))
    for i, firm in m.firm.items():
        firm.q = pyo.Var(bounds=(0, int(data.sizes[i])))
    y = list(m.firm[:].q)
    for i, firm in m.firm.items():
        rivals = sum(data.slopes[i, j] * y[j] for j in m.firm if j != i)
        mean = data.slopes[i, i] * y[i] / 2 + rivals + data.pulls[i] * m.x + data.costs[i]
        firm.cost = pyo.Objective(expr=mean * y[i])
    z = [1, m.x, *y]
    m.cost = pyo.Objective(expr=sum(w * z[i] * z[j] for (i, j), w in np.ndenumerate(data.form)))
    m.enough = pyo.Constraint(expr=sum(y) >= data.least)
    return m


def exact(array):
    return np.frompyfunc(lambda number: Fraction(int(number)), 1, 1)(array)


def reply_on(data, states):
    """y as rows (constant, slope in x), by Gauss-Jordan. No principal minor is 0."""
    count = len(states)
    table = exact(np.column_stack([data.slopes, -data.costs, -data.pulls]))
    for i, state in enumerate(states):
        if state != "free":
            table[i] = exact([*np.eye(count)[i], data.sizes[i] * (state == "full"), 0])
    for i in range(count):
        table[i] /= table[i, i]
        for j in set(range(count)) - {i}:
            table[j] -= table[j, i] * table[i]
    return table[:, count:]


def least_cost(data):
    """On each active set the cost is a parabola, over an interval of x. None if all are empty."""
    costs = []
    for states in product(["idle", "free", "full"], repeat=len(data.sizes)):
        y = reply_on(data, states)
        margins = exact(data.slopes) @ y + exact(np.column_stack([data.costs, data.pulls]))
        nonnegative = [*y, *(exact(np.outer(data.sizes, [1, 0])) - y)]
        nonnegative += [-m if s == "full" else m for m, s in zip(margins, states, strict=True)]
        nonnegative.append(y.sum(axis=0) - [data.least, 0])
        low = max([0, *(-a / b for a, b in nonnegative if b > 0)])
        high = min([MOST, *(-a / b for a, b in nonnegative if b < 0)])
        if low > high or any(a < 0 for a, b in nonnegative if b == 0):
            continue
        z = np.vstack([exact(np.eye(2)), y])
        (constant, left), (right, square) = z.T @ exact(data.form) @ z
        vertex = min(max(-(left + right) / (2 * square), low), high) if square else low
        costs += [constant + (left + right) * x + square * x * x for x in (low, high, vertex)]
    return min(costs, default=None)


@pytest.mark.parametrize("seed", range(12))
def test_against_all_active_sets(seed):
    pytest.importorskip("pyscipopt")
    data = random_quadratics(seed)
    least = least_cost(data)
    if least is None:
        assert solve(as_model(data)).status == "infeasible"
    else:
        assert optimal(as_model(data)).objective == pytest.approx(float(least), rel=1e-6, abs=1e-6)


def cournot_sales(margins, sizes):
    """By bisection on the total, for a row of margins at each tax. The price falls by the total."""
    low, high = np.zeros((len(margins), 1)), np.full((len(margins), 1), sizes.sum())
    for _ in range(60):
        total = (low + high) / 2
        each = np.clip(margins - total, 0, sizes)
        is_short = each.sum(axis=1, keepdims=True) > total
        low, high = np.where(is_short, total, low), np.where(is_short, high, total)
    return each


@pytest.mark.parametrize("has_scip", [True, False], ids=["SCIP", "alone"])
@pytest.mark.parametrize("seed", range(4))
def test_against_a_fine_scan(seed, has_scip, monkeypatch):
    rng = np.random.default_rng(seed)
    margins, sizes, dirt = rng.uniform(20, 60, 4), rng.uniform(3, 15, 4), rng.uniform(0.1, 1, 4)
    m = pyo.ConcreteModel()
    m.tax = pyo.Var(bounds=(0, 150))
    m.firm = pyo.Block(range(4))
    for i, firm in m.firm.items():
        firm.q = pyo.Var(bounds=(0, sizes[i]))
    for i, firm in m.firm.items():
        margin = margins[i] - dirt[i] * m.tax - sum(m.firm[:].q)
        firm.profit = pyo.Objective(expr=margin * firm.q, sense=pyo.maximize)
    emissions = sum(dirt[i] * firm.q for i, firm in m.firm.items())
    m.revenue = pyo.Objective(expr=m.tax * emissions, sense=pyo.maximize)
    if not has_scip:
        hide_scip(monkeypatch)
    solution = optimal(m) if has_scip else solve(m)

    taxes = np.append(np.linspace(0, 150, 5001), m.tax.value)
    scanned = cournot_sales(margins - np.outer(taxes, dirt), sizes)
    revenues = taxes * (scanned @ dirt)
    assert sales(m) == pytest.approx(scanned[-1], abs=1e-7)
    assert solution.objective == pytest.approx(revenues.max(), rel=1e-8)
