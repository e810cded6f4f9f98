"""What the driver does when a limit ends a method."""

import gc
from time import perf_counter

import numpy as np
import pytest
from support import BATTLE

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.driver.options import Options
from pyomo_hexamatrix.driver.run import Step
from pyomo_hexamatrix.finite import procedure
from pyomo_hexamatrix.finite.task import Method
from pyomo_hexamatrix.game.selection import Selection


def test_out_of_time_a_large_game_gets_the_full_certificate_only_if_it_could_pass(monkeypatch):
    game = hx.random_game([600, 900], seed=0)
    certify = procedure.certificate_of
    calls = []
    monkeypatch.setattr(
        procedure, "certificate_of", lambda *given: calls.append(1) or certify(*given)
    )

    stopped = hx.solve(game, "replicator", time_limit=0)
    expected = hx.certify(game, stopped)
    assert (stopped.status, stopped.is_equilibrium, calls) == ("maxTimeLimit", False, [])
    assert stopped.regret == pytest.approx(expected.regret)
    assert stopped.payoffs == pytest.approx(expected.payoffs)

    indifferent = hx.PolymatrixGame({(0, 1): np.ones((1000, 1000))})
    assert hx.solve(indifferent, "replicator", time_limit=0).is_equilibrium


def test_a_method_that_a_limit_ends_is_closed_at_once():
    closed = []

    def steps(task):
        try:
            yield Step(None, 1, 1)
        finally:
            closed.append(True)

    method = Method("idle", "", steps, default_limit=lambda game, options: 1)
    gc.disable()
    try:
        solution, _ = procedure.run(
            method, BATTLE, Selection.nothing(BATTLE), Options(), perf_counter()
        )
        assert (solution.status, closed) == ("maxIterations", [True])
    finally:
        gc.enable()
