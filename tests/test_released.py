"""What each release saved still opens, and what it offered is still offered."""

import inspect
import json
import pickle
import shutil
import zlib
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from click.testing import CliRunner
from market_models import Cournot
from support import ROOT, python

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.cli import main
from pyomo_hexamatrix.driver.options import DECLARED

RELEASED = ROOT / "tests" / "released"
FIRST, SECOND, THIRD = RELEASES = [RELEASED / name for name in ("7795196", "e3d2c90", "c25d3ad")]
DRAWS = json.loads((RELEASED / "draws.json").read_text())
GAMES = {
    FIRST: hx.PolymatrixGame(
        hx.random_game([2, 3, 2], seed=11).blocks,
        player_names=["Zoë", "=Bo", "3"],
        strategy_names=[["up", "down"], ["1", "1.0", "Up"], ["a", "A"]],
    ),
    SECOND: hx.PolymatrixGame(
        {
            (0, 1): [[2.254, -4.983, 9.459], [8.935, -8.711, -6.213]],
            (0, 3): [[9.03, 3.409], [3.282, -7.698]],
            (1, 0): [[-6.01, -3.002], [-6.414, -0.346], [1.638, -5.389]],
            (1, 2): [[5.725, -9.943], [-0.543, 0.829], [-0.642, -7.863]],
            (2, 1): [[4.389, -2.979, -4.036], [-4.841, -1.662, -0.928]],
            (2, 3): [[6.759, -0.637], [4.809, 8.55]],
            (3, 0): [[-6.803, -3.682], [7.926, 7.162]],
            (3, 2): [[-5.631, 1.163], [-4.824, -6.242]],
        },
        player_names=["Zoë", "=1+1", "2", "Nord, Süd"],
        strategy_names=[["up", "1/2"], ["a", "A", "3.0"], ["да", "нет"], ["x y", "z"]],
        own={0: [0, -1.5], 2: [0.1, 1 / 3]},
    ),
}
GAMES[THIRD] = GAMES[SECOND]
GAME_FILES = [path for release in RELEASES for path in sorted(release.glob("game.*"))]
INSPECTION = ((Fraction(1, 4), Fraction(3, 4)), (Fraction(10, 11), Fraction(1, 11)))


def title(path):
    return str(path.relative_to(RELEASED))


def interface(release):
    return json.loads((release / "interface.json").read_text())


@pytest.fixture
def objects():
    return pickle.loads((SECOND / "objects.pickle").read_bytes())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", GAME_FILES, ids=title)
def test_games_open_whole(path):
    game, saved = hx.read_game(path), GAMES[path.parent]
    assert np.array(hx.to_tables(game)) == pytest.approx(np.array(hx.to_tables(saved)), abs=1e-13)
    if path.suffix in (".json", ".csv", ".tsv", ".nfg", ".xlsx") or path == SECOND / "game.npz":
        assert game.player_names == saved.player_names
        assert game.strategy_names == saved.strategy_names


@pytest.mark.parametrize("release", RELEASES, ids=title)
@pytest.mark.parametrize("name", ["game.json", "game.csv", "game.tsv"])
def test_games_are_written_as_before(release, name, tmp_path):
    hx.write_game(GAMES[release], tmp_path / name)
    assert (tmp_path / name).read_bytes() == (release / name).read_bytes()


def test_a_two_player_matlab_file_opens():
    assert hx.solve(hx.read_game(SECOND / "two_players.mat")).exact() == INSPECTION


def test_the_first_releases_pickles_open():
    game, solution = pickle.loads((FIRST / "game_and_solution.pickle").read_bytes())
    assert game == GAMES[FIRST]
    assert hx.certify(game, solution).payoffs == pytest.approx(solution.payoffs)
    assert "Zoë" in str(solution)


def test_pickled_games_and_solutions_open(objects):
    assert objects["game"] == GAMES[SECOND]
    assert hx.solve(objects["game"]).is_equilibrium
    for solution in (objects["solution"], objects["best"], *objects["listed"]):
        assert solution.exact() == INSPECTION
        assert solution.to_dict()[0] == pytest.approx({0: 0.25, 1: 0.75})
    assert objects["best"].objective == pytest.approx(-6 / 11)
    assert (objects["certificate"].regret, objects["certificate"].is_equilibrium) == (1, False)


def test_pickled_plans_open(objects):
    solution = objects["plans"]
    assert [share for share, _ in solution.plans[0]] == [0.75, 0.25]
    assert solution.exact()[1] == (Fraction(1, 2), Fraction(1, 2))
    assert list(solution.to_dict()) == ["a", "b"]


def test_the_third_releases_pickles_open():
    objects = pickle.loads((THIRD / "objects.pickle").read_bytes())
    objects = pickle.loads(pickle.dumps(objects))
    for market in objects["market"], objects["large_market"]:
        assert isinstance(market, hx.Solution)
        assert market.prices["line[0]"] == 10
        assert [values[0] for values in market.exact()] == [30, 20]
        assert market.to_dict()["south"]["firm[south].sales[0]"] == 20
        assert "firm[north].sales[0]: 30" in repr(market)
    assert objects["plans"].exact()[0] == (Fraction(3, 4), Fraction(1, 4))
    assert objects["best"].exact() == INSPECTION
    assert objects["results"].game_solution.is_equilibrium
    for solver in objects["solvers"]:
        assert solver.solve(objects["mutable_model"]).game_solution.strategies


def test_a_pickle_opens_before_the_package_is_imported():
    """Each of these modules is gone, and may be the first that a pickle names."""
    for module, name in ("solution.markets.result", "MarketSolution"), ("game.market", "Market"):
        stream = f"cpyomo_hexamatrix.{module}\n{name}\n.".encode()
        assert python("-c", f"import pickle; pickle.loads({stream})").stderr == ""


def test_a_pickled_solver_solves_a_pickled_model(objects):
    assert pyo.check_optimal_termination(objects["solver"].solve(objects["model"]))
    assert pyo.value(objects["model"].phi) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    "path",
    [
        *FIRST.glob("solution*"),
        *sorted(SECOND.glob("solution*")),
        SECOND / "all.json",
        *sorted(THIRD.glob("solution*")),
        THIRD / "all.json",
    ],
    ids=title,
)
def test_a_solution_file_is_checked(path):
    run = CliRunner().invoke(main, ["check", str(path.parent / "game.json"), str(path)])
    assert run.exit_code == 0, run.output


@pytest.mark.parametrize("release", RELEASES, ids=title)
def test_a_study_resumes(release, tmp_path):
    copy = shutil.copy(release / "study.jsonl", tmp_path)
    run = CliRunner().invoke(main, ["study", "3x4", "--count=3", "--methods=yz,nash", "-o", copy])
    assert run.exit_code == 0, run.output
    assert (tmp_path / "study.jsonl").read_bytes() == (release / "study.jsonl").read_bytes()


@pytest.mark.parametrize("release", RELEASES, ids=title)
def test_parameters_keep_their_names_and_places(release):
    for name, then in interface(release)["parameters"].items():
        now = inspect.signature(getattr(hx, name)).parameters
        assert [parameter for parameter in now if parameter in then] == then, name
        positional = [key for key, each in now.items() if each.kind == each.POSITIONAL_OR_KEYWORD]
        kept = [parameter for parameter in positional if parameter in then]
        assert positional[: len(kept)] == kept, name


def test_attributes_remain():
    game = GAMES[FIRST]
    solution = hx.solve(game)
    instances = {
        "PolymatrixGame": game,
        "Solution": solution,
        "Certificate": hx.certify(game, solution),
        "equilibria": hx.equilibria(game),
    }
    instances["market"] = pyo.SolverFactory("hexa_nash").solve(Cournot(2, 1).model()).game_solution
    for kind, names in (interface(SECOND)["attributes"] | interface(THIRD)["attributes"]).items():
        assert [name for name in names if not hasattr(instances[kind], name)] == []


@pytest.mark.parametrize("release", RELEASES, ids=title)
def test_options_and_flags_remain(release):
    assert set(interface(release).get("options", ())) <= set(DECLARED)
    for command, flags in interface(release)["flags"].items():
        shown = CliRunner().invoke(main, [command, "--help"]).output
        assert [flag for flag in flags if flag not in shown] == []


@pytest.mark.parametrize("law", list(DRAWS))
def test_a_seed_draws_the_same_game(law):
    family, graph = law.split()
    correlation = -0.3 if family == "correlated" else None
    for sizes, checksum in zip(([3] * 11, [2, 3, 1, 4, 3, 2, 5]), DRAWS[law], strict=True):
        game = hx.random_game(sizes, family, graph=graph, seed=5, correlation=correlation)
        blocks = [(pair, block.tolist()) for pair, block in game.blocks.items()]
        assert zlib.crc32(repr(blocks).encode()) == checksum
