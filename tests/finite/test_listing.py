"""Lists against lrsnash for two players, and against the exact oracle for more."""

import itertools
import shutil
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from classics import bimatrix, cournot, grab_the_dollar, powers_of_four
from lrs import run_lrsnash
from oracle import ExactGame, Oracle
from support import BATTLE, ROOT, ctrl_c_at, needs

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.finite.best import proposals, routes
from pyomo_hexamatrix.finite.listing import extreme
from pyomo_hexamatrix.finite.listing import search as face_search
from pyomo_hexamatrix.finite.listing.losses import Losses
from pyomo_hexamatrix.game.polymatrix import store_of


def exactly(game, **options):
    search = hx.equilibria(game, **options)
    listed = [solution.exact() for solution in search]
    assert search.complete
    assert len(set(listed)) == len(listed)
    return set(listed)


def lrsnash(game):
    if not shutil.which("lrsnash"):
        pytest.skip("lrsnash is not installed")
    return run_lrsnash(game)[1]


def tied(seed, levels, size=7):
    return bimatrix(*np.random.default_rng(seed).choice(levels, (2, size, size - 1)))


TWO_PLAYERS = [
    *(hx.random_game([9, 8], seed=seed) for seed in range(3)),
    *(hx.random_game([10, 10], "win-lose", seed=seed) for seed in range(3)),
    *(tied(seed, np.arange(12)) for seed in range(6)),
    *(tied(seed, [0, 1.23456789012, -3.14159265358, 7.1]) for seed in range(4)),
    *(tied(seed, [0, 1, 2, 1.000000001, -1e12], 5) for seed in range(4)),
    grab_the_dollar(10, 0, 0.372819283746, 1),
]


@pytest.mark.parametrize("number", range(len(TWO_PLAYERS)))
def test_two_players_against_lrsnash(number):
    assert exactly(TWO_PLAYERS[number]) == lrsnash(TWO_PLAYERS[number])


@pytest.mark.parametrize("number", range(3, len(TWO_PLAYERS) - 1))
def test_the_search_of_faces_alone_against_lrsnash(number, monkeypatch):
    monkeypatch.setattr(extreme, "_is_tied_bimatrix", lambda store: False)
    assert exactly(TWO_PLAYERS[number]) == lrsnash(TWO_PLAYERS[number])


@pytest.mark.parametrize("levels", [[0, 1], [0, 1, 2, 3], [0, 0.123456789012, 9.87654321098]])
def test_more_players_against_the_oracle(levels):
    for seed, sizes in enumerate([(3, 3, 3), (2, 3, 2, 2)] * 2):
        rng = np.random.default_rng(seed)
        pairs = [
            pair for pair in itertools.permutations(range(len(sizes)), 2) if rng.random() < 0.7
        ]
        game = hx.PolymatrixGame(
            {(i, j): rng.choice(levels, (sizes[i], sizes[j])) for i, j in pairs}, sizes
        )
        assert exactly(game) == Oracle(game).equilibria()


def test_powers_of_four():
    assert len(exactly(powers_of_four(8))) == 255


def test_threads_and_a_short_stack_change_no_list(monkeypatch):
    game = hx.random_game([8] * 3, "coordination", seed=0)
    usual = exactly(game)
    monkeypatch.setattr(face_search.FaceSearch.advance, "__defaults__", (200_000,))
    assert exactly(game, threads=3) == usual
    monkeypatch.setattr(face_search, "_STACK_BYTES", 0)
    assert exactly(game) == usual


def test_a_search_can_be_iterated_again_and_groups_its_continua():
    search = hx.equilibria(
        hx.read_game(ROOT / "tests" / "games" / "degenerate_3x2_missed_equilibria.json")
    )
    assert sorted(map(len, search.components)) == [1, 2]
    assert len(list(search)) == len(list(search)) == 3
    assert search.complete
    assert list(map(len, hx.equilibria(BATTLE).components)) == [1, 1, 1]
    assert list(map(len, hx.equilibria(hx.PolymatrixGame({}, [2, 3, 2])).components)) == [12]


def test_unconnected_players_are_listed_and_selected_apart():
    blocks = {
        (i + 2 * n, j + 2 * n): block for n in range(40) for (i, j), block in BATTLE.blocks.items()
    }
    assert hx.solve(hx.PolymatrixGame(blocks), "milp").objective == 160
    few = hx.PolymatrixGame({pair: block for pair, block in blocks.items() if max(pair) < 10})
    assert (len(exactly(few)), len(exactly(few, pure=True))) == (3**5, 2**5)


def test_cournot_firms():
    game = cournot()
    best = hx.solve(game, "milp")
    assert best.status == "optimal"
    assert best.objective == pytest.approx(max(each.payoffs.sum() for each in hx.equilibria(game)))


@pytest.mark.parametrize("graph", ["complete", "ring", "star", "tree", "grid"])
@pytest.mark.parametrize("scale", [1, 1 / 3, np.pi])
def test_pure_equilibria_against_every_profile(graph, scale):
    for seed in range(4):
        whole = hx.random_game(
            [2, 3, 2, 3, 2, 2], "coordination" if seed % 2 else "win-lose", graph=graph, seed=seed
        )
        blocks = {pair: np.sign(block) for pair, block in whole.blocks.items()}
        tables = hx.to_tables(hx.PolymatrixGame(blocks))
        stable = np.all(
            [table == table.max(axis=i, keepdims=True) for i, table in enumerate(tables)], axis=0
        )
        search = hx.equilibria(
            hx.PolymatrixGame({pair: scale * block for pair, block in blocks.items()}), pure=True
        )
        assert (
            sorted([mix.argmax() for mix in each.strategies] for each in search)
            == np.argwhere(stable).tolist()
        )


def test_a_long_ring_with_many_near_misses_has_no_pure_equilibrium():
    """All are content with anything, but for two neighbours who play matching pennies."""
    blocks = {(i, (i + side) % 200): np.zeros((3, 3)) for i in range(200) for side in (-1, 1)}
    blocks |= {(100, 101): np.eye(3), (101, 100): -np.eye(3)}
    search = hx.equilibria(hx.PolymatrixGame(blocks), pure=True)
    assert (list(search), search.complete) == ([], True)


def test_ctrl_c_ends_the_compiled_search():
    search = hx.equilibria(hx.random_game([40] * 3, seed=0))
    with ctrl_c_at(lambda step: step.subproblems > 0), pytest.raises(KeyboardInterrupt):
        list(search)
    assert (search.complete, search.message) == (False, "Interrupted.")


def test_a_game_too_big_is_refused_by_name():
    game = hx.random_game([700] * 3, seed=0)
    for attempt in (lambda: list(hx.equilibria(game)), lambda: hx.solve(game, "milp")):
        with pytest.raises(hx.GameError, match=r"too big.*hexa_nash"):
            attempt()


@pytest.mark.parametrize("name", ["glpk", "highs"])
def test_a_named_backend_serves_the_selection_and_not_the_listing(name):
    needs(name)
    game = hx.random_game([4] * 3, seed=0)
    solver = pyo.SolverFactory(name)
    solve = solver.solve
    calls = []
    solver.solve = lambda *given, **settings: calls.append(1) or solve(*given, **settings)
    with pytest.warns(UserWarning, match="needs no backend"):
        assert exactly(game, backend=solver) == exactly(game)
    assert not calls
    assert hx.solve(game, "milp", backend=solver).objective == hx.solve(game, "milp").objective
    assert calls


@pytest.mark.parametrize(
    "law", [dict(sizes=[3] * 24, graph="ring"), dict(sizes=[12] * 3, family="coordination")]
)
def test_the_relaxation_alone_proves_the_same_best(law, monkeypatch):
    game = hx.random_game(**law, seed=1)
    usual = hx.solve(game, "milp").objective
    monkeypatch.setattr(proposals, "_SAMPLES", 0)
    monkeypatch.setattr(routes.Race, "_search_faces", lambda race: itertools.repeat(None))
    alone = hx.solve(game, "milp")
    assert (alone.status, alone.objective) == ("optimal", usual)


def test_threads_share_one_tree_and_add_no_nodes():
    store = store_of(hx.random_game([10] * 3, seed=0))
    nodes = []
    for threads in 1, 3:
        search = face_search.FaceSearch(
            Losses(store).rows(), [np.zeros(60, np.int8)], False, threads
        )
        while not search.is_done:
            search.advance(200_000)
        nodes.append(search.nodes)
    assert nodes[0] == nodes[1] > 1000


@pytest.mark.parametrize("seed", range(12))
def test_payoffs_that_differ_only_beyond_their_floats(seed):
    """Equal floats are no tie here, so neither the presolve nor a search may take them for one."""
    rng = np.random.default_rng(seed)
    sizes = [(3, 3), (2, 3, 2)][seed % 2]
    levels = np.array([Fraction(k // 2, 3) + Fraction(k % 2, 10**30) for k in range(2, 6)])
    pairs = itertools.permutations(range(len(sizes)), 2)
    blocks = {(i, j): rng.choice(levels, (sizes[i], sizes[j])) for i, j in pairs}
    game = hx.PolymatrixGame(blocks)
    expected = Oracle(ExactGame(sizes, blocks, [[0] * size for size in sizes])).equilibria()
    assert exactly(game) == expected
    assert exactly(game, pure=True) == {each for each in expected if min(map(max, each)) == 1}


@pytest.mark.parametrize("sizes", [(7, 5), (3, 2, 3, 3, 3)], ids=str)
def test_equilibria_that_differ_from_their_floats_by_1e_100_are_listed(sizes):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        pairs = itertools.permutations(range(len(sizes)), 2)
        blocks = {(i, j): rng.choice([1e100, 0, -2e100, 1], (sizes[i], sizes[j])) for i, j in pairs}
        search = hx.equilibria(hx.PolymatrixGame(blocks))
        assert {solution.is_equilibrium for solution in search} == {True}
        assert search.complete, (seed, search.message)
