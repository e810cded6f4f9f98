"""What the first release saved still opens, and what it offered is still offered."""

import inspect
import json
import pickle
import shutil
import zlib

import numpy as np
import pytest
from click.testing import CliRunner
from support import ROOT

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.cli import main
from pyomo_hexamatrix.methods.options import DECLARED

RELEASED = ROOT / "tests" / "released"
INTERFACE = json.loads((RELEASED / "interface.json").read_text())
DRAWS = json.loads((RELEASED / "draws.json").read_text())
GAME = hx.PolymatrixGame(
    hx.random_game([2, 3, 2], seed=11).blocks,
    player_names=["Zoë", "=Bo", "3"],
    strategy_names=[["up", "down"], ["1", "1.0", "Up"], ["a", "A"]],
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["json", "csv", "tsv", "npz", "mat", "nfg", "gam"])
def test_games_open_whole(kind):
    game = hx.read_game(RELEASED / f"game.{kind}")
    assert np.array(hx.to_tables(game)) == pytest.approx(np.array(hx.to_tables(GAME)), abs=1e-13)
    if kind in ("json", "csv", "tsv", "nfg"):
        assert (game.player_names, game.strategy_names) == (GAME.player_names, GAME.strategy_names)


@pytest.mark.parametrize("kind", ["json", "csv", "tsv"])
def test_games_are_written_as_before(kind, tmp_path):
    hx.write_game(GAME, tmp_path / f"game.{kind}")
    assert (tmp_path / f"game.{kind}").read_bytes() == (RELEASED / f"game.{kind}").read_bytes()


def test_pickles_open():
    game, solution = pickle.loads((RELEASED / "game_and_solution.pickle").read_bytes())
    assert game == GAME
    assert hx.certify(game, solution).payoffs == pytest.approx(solution.payoffs)
    assert "Zoë" in str(solution)


def test_a_solution_file_is_checked():
    files = [str(RELEASED / name) for name in ("game.json", "solution.json")]
    assert CliRunner().invoke(main, ["check", *files]).exit_code == 0


def test_a_study_resumes(tmp_path):
    copy = shutil.copy(RELEASED / "study.jsonl", tmp_path)
    run = CliRunner().invoke(main, ["study", "3x4", "--count=3", "--methods=yz,nash", "-o", copy])
    assert run.exit_code == 0, run.output
    assert (tmp_path / "study.jsonl").read_bytes() == (RELEASED / "study.jsonl").read_bytes()


@pytest.mark.parametrize("name", list(INTERFACE["parameters"]))
def test_parameters_keep_their_names_and_places(name):
    now, then = inspect.signature(getattr(hx, name)).parameters, INTERFACE["parameters"][name]
    assert [parameter for parameter in now if parameter in then] == then
    positional = [key for key, each in now.items() if each.kind == each.POSITIONAL_OR_KEYWORD]
    kept = [parameter for parameter in positional if parameter in then]
    assert positional[: len(kept)] == kept


def test_options_and_flags_remain():
    assert set(INTERFACE["options"]) <= set(DECLARED)
    for command, flags in INTERFACE["flags"].items():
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
