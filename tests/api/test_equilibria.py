from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from support import (
    BATTLE,
    HARD_GAMES,
    ROOT,
    as_set,
    assert_certified,
    games,
    support_enumeration,
    transformed,
)

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.driver import run
from pyomo_hexamatrix.finite import procedure
from pyomo_hexamatrix.runtime.clock import tick


def listed(game):
    search = hx.equilibria(game)
    solutions = list(search)
    assert search.complete, search.message
    for solution in solutions:
        assert_certified(game, solution)
    profiles = as_set(solution.strategies for solution in solutions)
    assert len(set(profiles)) == len(profiles) > 0
    return profiles


@pytest.mark.parametrize("sizes", [(5, 5), (2, 7), (3, 3, 4), (2, 2, 2, 3), (1, 4, 4)])
@pytest.mark.parametrize("correlation", [-0.5, 0.3, 0.9])
def test_against_support_enumeration(sizes, correlation):
    for seed in range(3):
        game = hx.random_game(sizes, "correlated", correlation=correlation, seed=seed)
        assert listed(game) == as_set(support_enumeration(game))


def test_coordination_has_an_equilibrium_on_every_support():
    game = hx.PolymatrixGame({(0, 1): np.eye(5), (1, 0): np.eye(5)})
    assert len(listed(game)) == 2**5 - 1
    assert listed(transformed(game, lambda i, block: block * 1e9**i + 1e7)) == listed(game)


def test_degenerate_games_give_the_corners():
    assert len(listed(hx.PolymatrixGame({}, [2, 3, 4]))) == 24
    # On paper: the segment of (0, 0, 1) against (q, 1 - q) for q from 2/3 to 1, and one point.
    game = hx.read_game(ROOT / "tests" / "games" / "degenerate_3x2_missed_equilibria.json")
    corners = [
        [[0, 0, 1], [1, 0]],
        [[0, 0, 1], [2 / 3, 1 / 3]],
        [[2 / 3, 1 / 3, 0], [1 / 3, 2 / 3]],
    ]
    assert listed(game) == as_set(corners)


@pytest.mark.parametrize("path", HARD_GAMES, ids=lambda path: path.stem)
def test_games_that_broke_other_solvers(path):
    game = hx.read_game(path)
    assert set(as_set(support_enumeration(game))) <= set(listed(game))


@given(games(most_players=3, most_strategies=3))
def test_degenerate_games_end_with_every_regular_equilibrium(game):
    assert set(as_set(support_enumeration(game))) <= set(listed(game))


@pytest.mark.usefixtures("counted_clock")
def test_a_list_cut_short_says_so():
    search = hx.equilibria(BATTLE, limit=2)
    assert (len(list(search)), search.complete) == (2, False)
    search = hx.equilibria(BATTLE, limit=4)
    next(search)
    assert not search.complete
    assert (len(list(search)), search.complete) == (2, True)
    search = hx.equilibria(hx.random_game([25] * 3, seed=0), time_limit=0.2)
    list(search)
    assert (search.complete, search.message) == (False, "Cut short at the time limit.")


def test_only_the_search_s_own_time_counts_on_whichever_thread(monkeypatch):
    now = 0.0
    for module in (run, procedure):
        monkeypatch.setattr(module, "perf_counter", lambda: now)
    search = hx.equilibria(BATTLE, time_limit=1)
    for _ in range(3):
        now += 100
        with ThreadPoolExecutor(1) as thread:
            assert thread.submit(next, search).result().seconds == 0
            now += 100
            # The limit must not stop the caller's own work between two equilibria.
            thread.submit(tick).result()
    assert (list(search), search.complete) == ([], True)


def test_a_limit_of_zero_lists_nothing():
    search = hx.equilibria(BATTLE, limit=0)
    assert (list(search), search.components, search.message) == ([], [], "Stopped at the limit.")


def test_bad_arguments_are_refused_at_the_call():
    with pytest.raises(hx.GameError, match="limit"):
        hx.equilibria(BATTLE, limit=-1)
