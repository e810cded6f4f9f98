"""Game files that are written and read back, saved in other ways, or damaged."""

import csv
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from support import BATTLE, assert_certified, games

import pyomo_hexamatrix as hx

EXTENSIONS = ["json", "csv", "tsv", "npz", "mat", "nfg", "gam", "xlsx"]
FLOATS = st.floats(-1e300, 1e300)
AWKWARD_NAMES = [
    "",
    " a ",
    "=1+1",
    "007",
    "1",
    "'x",
    "a,b",
    "\\;=1",
    "_x0041_",
    '"',
    "\\",
    'a\\"',
    "a\r\nb",
    "{ }",
    "\\#2",
    "player",
]
NAMES = st.sampled_from(AWKWARD_NAMES) | st.text(max_size=4)
HEADER = "player,strategy,opponent,opponent_strategy,payoff\n"
CLEAN = (
    HEADER + "Zoë,up,Al,left,1.5\nZoë,down,Al,left,-1200.25\nAl,left,Zoë,up,3\nAl,left,Zoë,down,0\n"
)
CLEAN_GAME = hx.PolymatrixGame(
    {(0, 1): [[1.5], [-1200.25]], (1, 0): [[3, 0]]}, None, ["Zoë", "Al"], [["up", "down"], ["left"]]
)
GOOD_JSON = """{"format": "polymatrix", "version": 1,
 "players": [{"name": "Row", "strategies": ["up", "down"]}, {"name": "Column", "strategies": 1}],
 "payoffs": [{"player": "Row", "opponent": 1, "matrix": [[1], [2]]}]}"""
SIX_MATRICES = {
    name: np.full((2, 2), n) for n, name in enumerate(["A1", "A2", "B1", "B2", "C1", "C2"])
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("games")


def read(folder, name, content, **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return hx.read_game(folder / name, **options)


def round_trip(game, path):
    hx.write_game(game, path)
    return hx.read_game(path)


@pytest.mark.parametrize("extension", ["json", "csv", "tsv", "xlsx"])
@given(game=games(FLOATS, names=NAMES))
def test_round_trips_keep_every_name_digit_and_block(folder, extension, game):
    back = round_trip(game, folder / f"game.{extension}")
    assert back == game
    assert back.blocks.keys() == game.blocks.keys()


@given(games(FLOATS, most_players=2, names=NAMES))
def test_two_player_tables_keep_every_name_and_digit(folder, game):
    assert round_trip(game, folder / "game.nfg") == game


@pytest.mark.parametrize("extension", ["nfg", "gam"])
@given(game=games(st.floats(-1e9, 1e9)))
def test_tables_keep_the_payoffs(folder, extension, game):
    tables = np.array(hx.to_tables(game))
    back = hx.to_tables(round_trip(game, folder / f"game.{extension}"))
    assert np.abs(back - tables).max() <= 1e-14 * np.abs(tables).max()


@pytest.mark.parametrize("extension", ["npz", "MAT"])
@given(game=games(FLOATS, most_players=3).filter(lambda game: len(game.sizes) == 3))
def test_arrays_keep_every_digit(folder, extension, game):
    assert round_trip(game, folder / f"game.{extension}") == game


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("extension", EXTENSIONS)
def test_damaged_files_raise_only_game_errors(folder, extension):
    path = folder / f"damaged.{extension}"
    hx.write_game(hx.random_game([2, 3, 2], seed=0), path)
    whole = path.read_bytes()
    rng = np.random.default_rng(0)
    refused = 0
    for _ in range(150 if extension == "xlsx" else 600):
        first = rng.integers(len(whole))
        length = rng.choice([0, 1, 1, 1, 8, len(whole)])
        patch = rng.choice(
            [b"x", b"", b'"', b"{", b"9" * 30, b"\n", b"-", rng.bytes(1), rng.bytes(length % 9)]
        )
        path.write_bytes(whole[:first] + bytes(patch) + whole[first + length :])
        try:
            hx.read_game(path)
        except hx.GameError:
            refused += 1
    assert refused > 50
    path.write_bytes(whole)
    assert hx.read_game(path).sizes == (2, 3, 2)


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace(",", "\t").replace(".", ",").replace("1200", "1 200"),
        CLEAN.replace("-1200.25", '"-1,200.25"').replace("1.5", "3/2"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(HEADER, 'Player,STRATEGY,"Opponent",Opponent Strategy,Payoff\n'),
        CLEAN.replace("\n", ",,\n\n,,,,\n"),
        CLEAN.replace("\n", ",note\n"),
        "Prices, as of May\n\n" + CLEAN.rstrip(),
        "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
    ],
)
def test_csv_as_people_save_it(folder, content):
    assert read(folder, "GAME.CSV", content) == CLEAN_GAME


@pytest.mark.parametrize(("name", "code_page"), [("Zoë", "cp1252"), ("Иван", "cp1251")])
def test_code_pages(folder, name, code_page):
    content = CLEAN.replace("Zoë", name).encode(code_page)
    with pytest.warns(UserWarning, match=code_page):
        assert read(folder, "game.csv", content).player_names[0] == name
    assert read(folder, "game.csv", content, encoding=code_page).player_names[0] == name


def test_an_ambiguous_mark_needs_the_option(folder):
    content = HEADER + 'A,a,B,b,"1,234"\n'
    with pytest.raises(hx.GameError, match=r"line 2.*ambiguous"):
        read(folder, "game.csv", content)
    readings = [
        read(folder, "game.csv", content, decimal=mark).blocks[0, 1].item() for mark in ",."
    ]
    assert readings == [1.234, 1234]


def test_names_stay_text_in_a_spreadsheet(folder):
    names = ["=cmd()", "@x", "-1", "007", "1e3", "Mar 1", "TRUE", "\x1b[2J"]
    game = hx.PolymatrixGame({(0, 1): np.ones((8, 1))}, strategy_names=[names, None])
    hx.write_game(game, folder / "game.csv")
    cells = [line.split(",")[1] for line in (folder / "game.csv").read_text().splitlines()[1:]]
    assert all(cell.startswith("'") and cell.isprintable() for cell in cells)
    typed_by_hand = read(folder, "game.csv", HEADER + "'s-Gravenhage,a,B,b,1")
    assert typed_by_hand.player_names[0] == "'s-Gravenhage"


@pytest.mark.parametrize("extension", ["csv", "tsv"])
@pytest.mark.parametrize("separator", ",;\t")
def test_no_separator_makes_a_formula_of_a_name(folder, extension, separator):
    names = ["A;=1+1;", "A,=1+1,", 'A;"=1"', "A; =1", "A;+B1", "A,-B1", "A;@B1", "=A;=1", "A\t=1"]
    game = hx.PolymatrixGame({(0, 1): np.ones((9, 1))}, None, names[:2], [names, None])
    assert round_trip(game, folder / f"game.{extension}") == game
    lines = (folder / f"game.{extension}").read_text().splitlines()
    cells = [cell for row in csv.reader(lines, delimiter=separator) for cell in row]
    assert [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))] == []


def test_a_separator_that_makes_no_formula_is_written_as_it_is(folder):
    hx.write_game(hx.PolymatrixGame({("a; b", "x, -1"): [[1]]}), folder / "game.csv")
    assert (folder / "game.csv").read_text() == HEADER + 'a; b,0,"x, -1",0,1\n'


def test_nfg_with_outcomes_escapes_and_every_kind_of_number(folder):
    text = """NFG 1 D "a {title}" { "A \\"1\\"" "B" } { { "x" "x" } { "" "two
lines" } } "comment" { { "" 1/3, .5 } { "o" -2e1 1E-2 } } 2 0 1 1"""
    game = read(folder, "game.nfg", text.replace("\n", "\r\n"))
    assert game.player_names == ('A "1"', "B")
    assert game.strategy_names == (("x", "x"), ("", "two\nlines"))
    assert game.blocks[0, 1].tolist() == [[-20, 1 / 3], [0, 1 / 3]]
    assert game.blocks[1, 0].tolist() == [[0.01, 0], [0.5, 0.5]]


def test_json_with_players_by_name_and_whole_floats(folder):
    game = read(folder, "game.json", GOOD_JSON.replace(": 1", ": 1.0"))
    assert game == hx.PolymatrixGame(
        {(0, 1): [[1], [2]]}, None, ["Row", "Column"], [["up", "down"], None]
    )


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_gamut_states_its_sizes_with_any_line_ends(folder, line_end):
    lines = ["# Players: 2", "# Actions: 1 2", "[1 1] : [ 3 4 ]"]
    with pytest.raises(hx.GameError, match=r"\(1, 2\) is missing"):
        read(folder, "game.txt", line_end.join(lines))
    game = read(folder, "game.txt", line_end.join(lines), missing=0)
    assert game == hx.PolymatrixGame({(0, 1): [[3, 0]], (1, 0): [[4], [0]]})


def test_gambit_gets_no_plus_sign(folder):
    hx.write_game(hx.PolymatrixGame({(0, 1): [[1e22]]}), folder / "game.nfg")
    assert (folder / "game.nfg").read_text().endswith("1e22 0\n")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", CLEAN + "Al,left,Zoë,up,3\n", "line 6.*repeated from line 4"),
        (
            "a.csv",
            CLEAN + "Zoë,up,Al,right,3\n",
            "line 3.*'down' against 'Al' playing 'right' is missing",
        ),
        ("a.csv", CLEAN[:-8], "line 5.*cut off"),
        ("a.csv", CLEAN.replace("1.5", "1,5"), "line 2.*more cells"),
        ("a.csv", CLEAN.replace("1.5", "nan"), "line 2.*'nan'"),
        ("a.csv", CLEAN.replace("1.5", "1_5"), "line 2.*'1_5'"),
        ("a.csv", CLEAN.replace("1.5", ""), "line 2.*missing"),
        ("a.csv", CLEAN.replace("-1200.25", '"2,5"'), "line 3.*decimal mark"),
        ("a.csv", CLEAN.replace("payoff", "prize"), "line 1.*lacks.*payoff"),
        ("a.csv", HEADER + "A,a,A,b,1", "line 2.*against itself"),
        ("a.csv", "", "empty"),
        ("a.csv", CLEAN.encode() + b"\xff", "line 6.*not UTF-8"),
        ("a.json", GOOD_JSON.replace('"version": 1', '"version": 3'), "version 3"),
        ("a.json", GOOD_JSON[:-5], "line 3.*cut off"),
        ("a.json", GOOD_JSON.replace("[[1], [2]]", "[[1, 2]]"), "line 3.*transposed"),
        ("a.json", GOOD_JSON.replace("[2]", "[NaN]"), "line 3.*NaN"),
        ("a.json", GOOD_JSON.replace("[2]", "[true]"), "line 3.*true"),
        ("a.json", GOOD_JSON.replace('"player": "Row"', '"player": "Rwo"'), "line 3.*'Rwo'"),
        ("a.json", GOOD_JSON.replace('"opponent"', '"player"'), "repeated"),
        ("a.json", GOOD_JSON.replace('"strategies": 1', '"strategies": 90000'), "limit is 50,000"),
        ("a.json", "[" * 100_000, "nesting"),
        ("a.nfg", 'NFG 1 R "" { "a" "b" } { 40000 40000 } 1', "Too large"),
        ("a.nfg", 'NFG 1 R "" { "a" "b" } { 1 2 }\n1 2\n3', "line 3.*3 of the 4"),
        ("a.nfg", 'NFG 1 R "" { "a" "b" } { 1 1 }\n1 2\n3', "line 3.*after the last"),
        ("a.nfg", 'NFG 1 R "" { "a" "b" } { 1 1 }\n1/0 2', "line 2.*finite"),
        ("a.nfg", 'NFG 1 R "" { "a" "b" } { 1 1 } { { "" 1 2 } }\n2', "line 2.*from 0 to 1"),
        ("a.nfg", 'NFX 2 R ""', "Expected 'NFG'"),
        ("a.gam", "3 90000 90000 90000 1", "Too large"),
        ("a.gam", "99999999999", "Too large"),
        ("a.txt", "My game\n[1 1] : [ 3 4 ]", "line 1.*Expected a profile.*'My game'"),
        ("a.npz", "text", "damaged"),
        ("a.mat", "text", "-v7"),
        ("a.xlsx", "text", "not a sound .xlsx"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_broken_files_name_the_file_the_line_and_the_cause(folder, name, content, cause):
    with pytest.raises(hx.GameError, match=f"{name}: .*{cause}"):
        read(folder, name, content)


def test_npz_is_never_unpickled_nor_believed(folder):
    path = folder / "game.npz"
    np.savez(path, **SIX_MATRICES | {"A1": np.array([[None]])})
    with pytest.raises(hx.GameError, match="unpickled"):
        hx.read_game(path)
    np.savez(path, **{name: SIX_MATRICES[name] for name in list(SIX_MATRICES)[1:]})
    with pytest.raises(hx.GameError, match="lacks A1"):
        hx.read_game(path)
    with zipfile.ZipFile(path, "a") as archive, archive.open("A1.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (9000, 9000)}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(hx.GameError, match="claims the shape"):
        hx.read_game(path)


def test_mat_as_matlab_saves_it(folder):
    path = folder / "game.mat"
    extras = {"note": "text", "A1": scipy.sparse.csc_matrix(np.eye(2))}
    scipy.io.savemat(path, SIX_MATRICES | extras, do_compression=True)
    assert hx.read_game(path) == hx.HexamatrixGame(**SIX_MATRICES | {"A1": np.eye(2)})
    scipy.io.savemat(path, SIX_MATRICES | {"B2": "text"})
    with pytest.raises(hx.GameError, match="B2 is not a matrix"):
        hx.read_game(path)


def test_a_failed_write_loses_nothing(tmp_path):
    path = tmp_path / "game.mat"
    path.write_text("precious")
    with pytest.raises(hx.GameError, match="three players"):
        hx.write_game(hx.PolymatrixGame({}, [1] * 4), path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "precious"
    for action in (hx.read_game, lambda missing: hx.write_game(BATTLE, missing)):
        with pytest.raises(hx.GameError, match="No such file"):
            action(tmp_path / "no" / "game.json")


def test_a_table_that_is_not_polymatrix_says_whose_and_by_how_much():
    tables = hx.to_tables(hx.random_game([2, 2, 2], seed=0))
    signs = np.array([1, -1])
    tables[1] += 0.25 * np.einsum("i,j,k->ijk", signs, signs, signs)
    for strategic in (False, True):
        with pytest.raises(
            hx.GameError, match=r"terms: those of 'Player 1' \(player 1\) by up to 0.25\.$"
        ):
            hx.as_game(tables, strategic=strategic)


def test_terms_that_a_player_cannot_influence_are_dropped_only_on_request():
    game = hx.random_game([2, 3, 2], seed=0)
    tables = hx.to_tables(game)
    tables[0] += np.outer([1, 5, 2], [3, -1])
    with pytest.raises(hx.GameError, match="strategic=True"):
        hx.as_game(tables)
    assert_certified(game, hx.solve(hx.as_game(tables, strategic=True)))


def test_quantecon():
    pytest.importorskip("quantecon")
    game = hx.random_game([2, 3, 4], graph="tree", seed=0)
    theirs = hx.to_quantecon(game)
    assert hx.as_game(theirs) == game
    assert np.allclose(hx.to_tables(hx.as_game(theirs.to_nfg())), hx.to_tables(game))
    assert theirs.to_nfg().is_nash(hx.solve(game).strategies)


def test_nashpy():
    pytest.importorskip("nashpy")
    game = hx.random_game([2, 3], seed=0)
    theirs = hx.to_nashpy(game)
    assert hx.as_game(theirs) == game
    assert hx.certify(game, next(theirs.support_enumeration())).is_equilibrium


def test_the_public_collection():
    """HEXAMATRIX_PUBLIC_GAMES names a folder of other tools' files, with an expected.json."""
    if "HEXAMATRIX_PUBLIC_GAMES" not in os.environ:
        pytest.skip("HEXAMATRIX_PUBLIC_GAMES is not set")
    collection = Path(os.environ["HEXAMATRIX_PUBLIC_GAMES"])
    for name, expected in json.loads((collection / "expected.json").read_text()).items():
        kind = expected["polymatrix"]
        if kind != "yes":
            with pytest.raises(hx.GameError, match="not a polymatrix game"):
                hx.read_game(collection / name, strategic=kind == "no")
        if kind == "no":
            continue
        game = hx.read_game(collection / name, strategic=kind == "strategically")
        assert list(game.sizes) == expected["sizes"], name
        assert_certified(game, hx.solve(game))
        ramp = [np.arange(1, size + 1) / (size * (size + 1) / 2) for size in game.sizes]
        if kind == "yes":
            payoffs = hx.certify(game, ramp).payoffs
            assert payoffs == pytest.approx(expected["payoffs_at_ramp"]), name
        if "75_eq" in name:
            assert len(list(hx.equilibria(game))) == 75
