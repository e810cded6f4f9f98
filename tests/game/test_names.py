"""Names as keys, own payoffs, frames and arrays; and answers given back the same way."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import BATTLE

import pyomo_hexamatrix as hx

MOVES = ["cooperate", "defect"]
DILEMMA = pd.DataFrame([[3, 0], [5, 1]], index=MOVES, columns=MOVES)
TURNED = DILEMMA.iloc[::-1, ::-1]
DEFECTION = {"cooperate": 0, "defect": 1}
COSTLY = hx.PolymatrixGame(
    hx.random_game([3, 2, 4], seed=0).blocks, [3, 2, 4, 2], own={0: [9, 0, -4], 3: [0, 1]}
)


def test_names_as_keys_and_frames_by_label():
    game = hx.PolymatrixGame({("Bo", "Ann"): DILEMMA, ("Ann", "Bo"): TURNED})
    assert (game.player_names, game.strategy_names) == (("Bo", "Ann"), (tuple(MOVES),) * 2)
    assert game.blocks["Ann", "Bo"].tolist() == game.blocks[1, 0].tolist() == [[3, 0], [5, 1]]
    solution = pickle.loads(pickle.dumps(hx.solve(game)))
    assert solution.to_dict() == {"Bo": DEFECTION, "Ann": DEFECTION}
    assert solution.to_frame().iloc[1].tolist() == ["Bo", "defect", 1, 1]
    assert hx.certify(game, {"Ann": {"defect": 1}, "Bo": pd.Series(DEFECTION)[::-1]}).is_equilibrium
    assert hx.solve(game, start=solution.to_dict()).subproblems == 0


def test_positions_stay_positions_and_labels_stay_objects():
    assert hx.solve(BATTLE, start=[[1, 0], [1, 0]]).to_dict() == {0: {0: 1, 1: 0}, 1: {0: 1, 1: 0}}
    game = hx.PolymatrixGame({((0, 1), 7): [[1], [0]]}, strategy_names={7: [2.5]})
    assert hx.solve(game).to_dict() == {(0, 1): {0: 1, 1: 0}, 7: {2.5: 1}}


def test_frames_with_other_labels_go_by_position_with_a_warning():
    with pytest.warns(UserWarning, match="matched by position"):
        game = hx.PolymatrixGame({(0, 1): DILEMMA, (1, 0): DILEMMA.set_axis(["c", "d"])})
    assert game.blocks[1, 0].tolist() == [[3, 0], [5, 1]]


@pytest.mark.filterwarnings("error")
def test_a_misspelt_strategy_in_a_series_is_warned_of():
    game = hx.PolymatrixGame({(0, 1): DILEMMA, (1, 0): DILEMMA})
    assert hx.certify(game, [pd.Series([0, 1]), [0, 1]]).is_equilibrium
    with pytest.warns(UserWarning, match="'coperate', which is not there"):
        hx.certify(game, [pd.Series({"defect": 1, "coperate": 0}), [0, 1]])


@pytest.mark.filterwarnings("error")
def test_tables_pairs_and_frames_of_one_game():
    pairs, dilemma = (
        [[(3, 3), (0, 5)], [(5, 0), (1, 1)]],
        hx.PolymatrixGame({(0, 1): DILEMMA.values, (1, 0): DILEMMA.values}),
    )
    assert hx.as_game(pairs, layout="pairs") == dilemma
    assert hx.as_game([*pairs, [(0, 0), (0, 0)]]).sizes == (3, 2)
    with pytest.warns(UserWarning, match="layout='pairs'"):
        assert hx.as_game(pairs) == hx.as_game(pairs, layout="tables") != dilemma
    for source in ([DILEMMA, TURNED.T], pd.DataFrame(pairs, index=MOVES, columns=MOVES)):
        assert hx.solve(hx.as_game(source)).to_dict() == {0: DEFECTION, 1: DEFECTION}


def folded_by_hand():
    blocks = dict(COSTLY.blocks)
    blocks[0, 1] = blocks[0, 1] + np.array([[9], [0], [-4]])
    return hx.PolymatrixGame(blocks | {(3, 0): [[0, 0, 0], [1, 1, 1]]})


@pytest.mark.parametrize("method", ["nash", "milp", "yz", "slsm"])
def test_every_method_honours_own(method):
    solution = hx.solve(COSTLY, method)
    certificate = hx.certify(folded_by_hand(), solution)
    assert solution.payoffs == pytest.approx(certificate.payoffs)
    assert solution.regret == pytest.approx(certificate.regret, abs=1e-9)
    assert solution.phi <= 1e-9 - certificate.regrets.sum()
    assert solution.strategies[3] == pytest.approx([0, 1])


@pytest.mark.parametrize("kind", ["json", "csv", "xlsx", "npz", "nfg", "gam"])
def test_every_file_honours_own(kind, tmp_path):
    hx.write_game(COSTLY, tmp_path / f"game.{kind}")
    back = hx.read_game(tmp_path / f"game.{kind}")
    assert np.array(hx.to_tables(back)) == pytest.approx(np.array(hx.to_tables(folded_by_hand())))
    assert (back == COSTLY) == (kind not in ("nfg", "gam"))


def test_from_arrays_is_the_same_game():
    game = hx.random_game([3] * 30, graph="tree", seed=0)
    pairs, blocks = list(game.blocks)[::-1], list(game.blocks.values())[::-1]
    assert hx.PolymatrixGame.from_arrays(pairs, blocks) == game
    named = hx.PolymatrixGame.from_arrays(
        pairs, blocks, strategy_names=["a", "b", "c"], own=[0, 0, 1]
    )
    assert named == hx.PolymatrixGame(
        game.blocks, None, None, [["a", "b", "c"]] * 30, [[0, 0, 1]] * 30
    )


@pytest.mark.parametrize(
    ("pairs", "blocks", "cause"),
    [
        ([[0, 1], [0, 1]], np.ones((2, 2, 2)), r"\(0, 1\) is repeated"),
        ([[0, 1], [1, 1]], np.ones((2, 2, 2)), "against itself"),
        ([[0, -1]], np.ones((1, 2, 2)), "whole numbers from 0"),
        ([[0, 1]], np.ones((2, 2, 2)), "one per block"),
        ([[0, 1], [1, 0]], np.array([[[1]], [[np.nan]]]), r"Block \(1, 0\) holds NaN"),
    ],
)
def test_bad_arrays(pairs, blocks, cause):
    with pytest.raises(hx.GameError, match=cause):
        hx.PolymatrixGame.from_arrays(pairs, blocks)


@pytest.mark.parametrize(
    ("own", "cause"),
    [
        ({0: [1]}, "must list 2"),
        ({"Cy": [1, 2]}, "Cy"),
        ({0: [1, np.inf]}, "infinity"),
        ({0: {"x": 1}}, "'x'"),
    ],
)
def test_bad_own(own, cause):
    with pytest.raises(hx.GameError, match=cause):
        hx.PolymatrixGame(BATTLE.blocks, own=own)


@pytest.mark.parametrize(("own", "cause"), [({0: [1, 2]}, "one number"), ({0: 1, "0": 2}, "twice")])
def test_own_by_strategy_has_one_number_for_each(own, cause):
    with pytest.raises(hx.GameError, match=cause):
        hx.PolymatrixGame({(0, 1): np.eye(2)}, own={0: own})


def test_a_label_that_holds_a_list_becomes_text():
    game = hx.PolymatrixGame({(0, 1): np.eye(2)}, player_names=[(1, [2]), "B"])
    assert game.blocks["(1, [2])", "B"].shape == (2, 2)


def test_a_word_is_no_pair_of_players():
    blocks = hx.PolymatrixGame({("A", "B"): np.eye(2)}).blocks
    assert ("A", "B") in blocks
    assert "AB" not in blocks


def test_many_players_print_as_a_summary():
    text = str(hx.solve(hx.random_game([2] * 10_000, "coordination", graph="ring", seed=0)))
    assert "10,000 players, of whom 0 mix" in text
    assert len(text.splitlines()) < 30
