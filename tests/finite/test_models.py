import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from support import BATTLE, earnings

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.driver.run import Run, Stop
from pyomo_hexamatrix.finite.models.linearized import gradient_of_h

GAME = hx.random_game([2, 3, 4], seed=5)
POINT = np.random.default_rng(0).normal(size=12)
MU = 1.5


def parts(point):
    return np.split(point[:9], [2, 5]), point[9:]


def squares(point, sign):
    """The paper's (2) and (12), as printed."""
    x, _ = parts(point)
    total = sum(np.sum((x[i] + sign * block @ x[j]) ** 2) for (i, j), block in GAME.blocks.items())
    return total / 4 + MU * point @ point


def put(model, point):
    for variable, number in zip([*model.x.values(), *model.v.values()], point, strict=True):
        variable.set_value(number, skip_validation=True)


@pytest.mark.parametrize("mutable", [False, True])
def test_phi_is_h_less_g(mutable):
    model, qp = hx.build_model(GAME, mutable=mutable), hx.linearized_qp(GAME, MU)
    put(model, POINT)
    put(qp, POINT)
    assert pyo.value(qp.g) == pytest.approx(squares(POINT, -1) + POINT[9:].sum())
    assert pyo.value(model.phi) == pytest.approx(squares(POINT, 1) - pyo.value(qp.g))
    assert pyo.value(model.payoff[2, 1]) == pytest.approx(earnings(GAME, parts(POINT)[0], 2)[1])


def test_the_qp_at_a_point_is_slsms_first():
    start = [[0.25, 0.75], [0, 0.5, 0.5], [0.1, 0.2, 0.3, 0.4]]
    qp = hx.linearized_qp(GAME, MU, at=start)
    point = np.array([variable.value for variable in [*qp.x.values(), *qp.v.values()]])
    assert point[9:] == pytest.approx([earnings(GAME, parts(point)[0], i).max() for i in range(3)])
    assert pyo.value(qp.h) == pytest.approx(squares(point, 1))
    pyo.SolverFactory("highs").solve(qp)
    first = hx.solve(GAME, "slsm", mu=MU, start=start, max_iterations=1)
    assert pyo.value(qp.h - qp.g) == pytest.approx(first.phi, abs=1e-4)
    with pytest.raises(hx.GameError, match="sums to 2"):
        hx.linearized_qp(GAME, at=[[1, 1], *start[1:]])


def test_the_papers_names_for_the_blocks():
    a, b, c = np.eye(2), 2 * np.eye(2), 3 * np.eye(2)
    game = hx.PolymatrixGame({(0, 2): a, (1, 0): b, (2, 1): c})
    named = [game.A1, game.A2, game.B1, game.B2, game.C1, game.C2]
    assert np.array_equal(named, [0 * a, a, b, 0 * a, 0 * a, c])
    assert hx.HexamatrixGame(GAME.A1, GAME.A2, GAME.B1, GAME.B2, GAME.C1, GAME.C2) == GAME
    with pytest.raises(AttributeError, match="three-player game, and this one has 2"):
        _ = BATTLE.A1


def test_the_gradient_by_finite_differences():
    expected = [(squares(POINT + e, 1) - squares(POINT - e, 1)) / 2e-5 for e in 1e-5 * np.eye(12)]
    assert gradient_of_h(GAME, *parts(POINT), MU) == pytest.approx(expected, rel=1e-6)


def test_a_block_lp_can_be_printed_extended_and_solved(capsys):
    model = hx.block_lp(BATTLE, 0)
    model.cost[0] = 5
    model.cap = pyo.Constraint(expr=model.x[0] <= 0.8)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.objective) == pytest.approx(5 * 0.8 - 0.8)
    model.pprint()
    assert "best_response" in capsys.readouterr().out


def test_the_milp_stands_alone():
    model = hx.equilibrium_milp(BATTLE)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.objective) == pytest.approx(4)


@pytest.mark.parametrize("method", ["milp", "yz", "slsm"])
def test_a_time_limit_at_any_point_of_building_a_model_logs_nothing(method, monkeypatch, caplog):
    game = hx.random_game([2, 2], seed=0)
    solver = pyo.SolverFactory(f"hexa_{method}")
    for ticks_in_time in range(1000):
        ticks = itertools.count()

        def end_overtime(run, ticks=ticks, ticks_in_time=ticks_in_time):
            if next(ticks) >= ticks_in_time:
                raise Stop("maxTimeLimit")

        monkeypatch.setattr(Run, "end_overtime", end_overtime)
        model = hx.build_model(game)
        model.cap = pyo.Constraint(expr=model.x[0, 0] <= 0.25)
        results = solver.solve(model, backend="default", max_iterations=1)
        if results.solver.termination_condition != "maxTimeLimit":
            break
    assert 20 < ticks_in_time < 999
    assert caplog.messages == []


@pytest.mark.parametrize("player", ["Ann", None])
def test_a_block_lp_needs_the_position_of_a_player(player):
    with pytest.raises(hx.GameError, match="A player must be a whole number"):
        hx.block_lp(BATTLE, player)


def test_arguments_of_the_wrong_type_are_named():
    game = hx.random_game([2, 2], seed=0)
    with pytest.raises(hx.GameError, match="mu must be"):
        hx.linearized_qp(game, mu="a")
    with pytest.raises(hx.GameError, match="freed must be a list"):
        hx.block_lp(game, 0, freed=1)
