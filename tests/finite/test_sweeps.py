"""After a change of Params, a solver that has read the model answers as a new one does."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.plugin.dispatch import Reader
from pyomo_hexamatrix.plugin.kinds import read_model
from pyomo_hexamatrix.reading.statement import Statement


def typed_bimatrix(rng):
    """(P) as a user types it, with no named expression. `A_again` stands for A in Φ."""
    m = pyo.ConcreteModel()
    m.K = pyo.RangeSet(0, 2)
    for name in "AB":
        entries = dict(np.ndenumerate(rng.integers(-9, 9, (3, 3)).astype(float)))
        m.add_component(name, pyo.Param(m.K, m.K, initialize=entries, mutable=True))
    m.A_again = pyo.Param(m.K, m.K, initialize=m.A.extract_values(), mutable=True)
    m.fee = pyo.Param(initialize=0.0, mutable=True)
    m.cap = pyo.Param(initialize=50.0, mutable=True)
    m.x, m.y = (pyo.Var(m.K, within=pyo.NonNegativeReals) for _ in range(2))
    m.a, m.b = pyo.Var(bounds=(-100, m.cap)), pyo.Var()
    m.sum_x = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.sum_y = pyo.Constraint(expr=sum(m.y.values()) == 1)
    m.row = pyo.Constraint(
        m.K, rule=lambda m, k: 2 * sum(m.A[k, j] * m.y[j] for j in m.K) - k * m.fee <= m.a
    )
    m.column = pyo.Constraint(m.K, rule=lambda m, j: sum(m.B[k, j] * m.x[k] for k in m.K) <= m.b)
    both = sum((2 * m.A_again[k, j] + m.B[k, j]) * m.x[k] * m.y[j] for k in m.K for j in m.K)
    fees = sum(k * m.fee * m.x[k] for k in m.K)
    m.phi = pyo.Objective(expr=both - fees - m.a - m.b, sense=pyo.maximize)
    return m


def summary(read, model):
    try:
        reading = read(model, "nash").reading
    except hx.GameError as error:
        return str(error)
    return reading.game, [row.origin.title for row in reading.side_rows], reading.phi.constant


@pytest.mark.parametrize("seed", range(10))
def test_any_series_of_changes_reads_as_a_new_model_does(seed):
    rng = np.random.default_rng(seed)
    m, read = typed_bimatrix(rng), Reader()
    for _ in range(25):
        cell = tuple(rng.integers(3, size=2).tolist())
        number = rng.choice([0.0, 1 / 3, 0.1 + 0.2, rng.normal(), 400.0]).item()
        match rng.integers(8):
            case 0 | 1 | 2:
                m.A[cell] = m.A_again[cell] = number
            case 3:
                m.B[cell] = number
            case 4:
                m.fee = number
            case 5:
                m.cap = rng.choice([1.0, 1e4, np.inf]).item()
            case 6:  # Φ no longer fits the rows.
                m.A[cell] = 17.0
                assert "phi" in summary(read, m)
                m.A[cell] = m.A_again[cell].value
            case 7:
                m.B[cell] = np.nan
                assert "NaN" in summary(read, m)
                m.B[cell] = number
        assert summary(read, m) == summary(read_model, m)


def test_a_sweep_walks_the_model_only_at_its_start(monkeypatch):
    game = hx.random_game([4] * 3, seed=0)
    model, solver = hx.build_model(game, mutable=True), pyo.SolverFactory("hexa_nash")
    block = game.A1.copy()
    for step in range(6):
        if step == 2:
            monkeypatch.setattr(Statement, "__init__", None)
        block[0, 0] = model.A[0, 1, 0, 0] = 3.0 * step
        solution = solver.solve(model, warmstart=True).game_solution
        assert hx.certify(
            hx.PolymatrixGame({**game.blocks, (0, 1): block}), solution
        ).is_equilibrium
