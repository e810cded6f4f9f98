"""Other tools' files, tables as people keep them, and workbooks."""

import io
import re
import zipfile
from fractions import Fraction

import numpy as np
import openpyxl
import pytest
from support import BATTLE, ROOT

import pyomo_hexamatrix as hx

INPUTS = ROOT / "tests" / "inputs"
DILEMMA = {(0, 1): [[3, 0], [5, 1]], (1, 0): [[3, 0], [5, 1]]}
THREE = ["1 0 0, 1 0", "4/5 1/5 0, 2/3 1/3", "0 1/3 2/3, 1/3 2/3"]
HEADER = "player,strategy,opponent,opponent_strategy,payoff\n"


def blocks(game):
    return {pair: block.tolist() for pair, block in game.blocks.items()}


def read(folder, content, name="game.csv", **settings):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return hx.read_game(folder / name, **settings)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "settings", "equilibria"),
    [
        ("zeros_left_out.csv", {"missing": 0}, ["1 0, 1 0", "0 1, 0 1", "1/4 3/4, 1/4 3/4"]),
        ("outcome_rows.csv", {}, ["0 1, 0 1"]),
        ("matrix_with_labels.csv", {"matrix": "zero-sum"}, ["1/5 3/5 1/5, 1/5 3/5 1/5"]),
        ("matrix_with_labels.csv", {"matrix": "symmetric"}, ["1/5 3/5 1/5, 1/5 3/5 1/5"]),
        ("lrsnash_input.txt", {}, ["9/10 1/10, 4/5 1/5"]),
        ("gamut_simple_output.txt", {}, ["1 0, 0 1", "0 1, 1 0", "9/10 1/10, 9/10 1/10"]),
        ("gamut_two_player.txt", {}, THREE),
        ("two_matrices_no_extension", {}, THREE),
        ("two_matrices_no_extension", {"format": "lrsnash"}, THREE),
        ("two_player_matlab.mat", {}, THREE),
    ],
)
def test_files_and_their_equilibria(name, settings, equilibria):
    wanted = {
        tuple(tuple(map(Fraction, mix.split())) for mix in each.split(",")) for each in equilibria
    }
    assert {
        each.exact() for each in hx.equilibria(hx.read_game(INPUTS / name, **settings))
    } == wanted


def test_the_polymatrix_generators_text():
    game = hx.read_game(INPUTS / "polymatrix_text.txt")
    assert (game.sizes, list(game.blocks)) == ((2, 3, 2), [(0, 1), (1, 0), (1, 2), (2, 1)])
    assert game.blocks[1, 0].tolist() == [[1, 0], [0, 2], [0.5, 0.25]]


def test_spellings_are_merged_with_a_word():
    with pytest.warns(UserWarning, match=r"'2\.0' as '2'"):
        assert hx.read_game(INPUTS / "ids_resaved_by_pandas.csv").sizes == (2, 2, 2)
    with pytest.warns(UserWarning, match="'bo' as 'Bo'"):
        game = hx.read_game(INPUTS / "names_in_mixed_case.csv")
    assert game.player_names == ("Ann", "Bo")
    assert game == hx.read_game(INPUTS / "r_row_names.tsv")


@pytest.mark.filterwarnings("error")
def test_spellings_that_really_differ_stay_apart(tmp_path):
    assert read(tmp_path, HEADER + "A,x,a,x,1\na,x,A,x,2\n").player_names == ("A", "a")
    assert read(tmp_path, HEADER + "A,up,B,x,1\nA,Up,B,x,2\n").sizes == (2, 1)
    game = hx.PolymatrixGame({("A", "B"): [[1]], ("B", "a"): [[2]]})
    hx.write_game(game, tmp_path / "game.csv")
    assert hx.read_game(tmp_path / "game.csv") == game


@pytest.mark.parametrize(
    "content",
    [
        ',C,D\nC,"3, 3","0, 5"\nD,"5, 0","1, 1"\n',
        "A dilemma\n\n;C;D\nC;3, 3;0, 5\nD;5, 0;1, 1\n",
        ",C,D\nC,(3,3),(0,5)\nD,(5,0),(1,1)\n",
        "Ann \\ Bo\tC\tD\nC\t3,0; 3\t0; 5\nD\t5;0\t1;1\n",
        '"3,3","0,5"\n"5,0","1,1"\n',
        "Ann;Bo;payoff of Bo;payoff of Ann\nC;C;3;3\nC;D;5,0;0\nD;C;0;5\nD;D;1;1\n",
        "Ann,gets,Bo,gets\nC,3,C,3\nD,5,C,0\nC,0,D,5\nD,1,D,1\n",
        ",a,b,u,v\n0,1,1,3,3\n1,1,2,0,5\n2,2,1,5,0\n3,2,2,1,1\n",
        "C,C,3,3\nC,D,0,5\nD,C,5,0\nD,D,1,1\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*(read as pairs|do not say whose)")
def test_tables_as_people_keep_them(content, tmp_path):
    assert blocks(read(tmp_path, content)) == DILEMMA


def test_one_matrix_is_aligned_by_its_labels(tmp_path):
    assert blocks(read(tmp_path, ",D,C\nC,0,3\nD,1,5\n", matrix="symmetric")) == DILEMMA
    assert blocks(read(tmp_path, '"l" "r"\n"u" 1 2\n"d" 3 4\n', "r.txt", matrix="zero-sum"))[
        1, 0
    ] == [[-1, -3], [-2, -4]]


@pytest.mark.parametrize("kind", ["nfg", "gam", "json", "csv", "xlsx", "npz", "mat"])
def test_a_format_is_told_by_its_content(kind, tmp_path):
    hx.write_game(BATTLE, tmp_path / f"game.{kind}")
    assert read(tmp_path, (tmp_path / f"game.{kind}").read_bytes(), "told.game") == BATTLE


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", (INPUTS / "zeros_left_out.csv").read_text(), "missing=0"),
        ("a.csv", (INPUTS / "matrix_with_labels.csv").read_text(), "zero-sum.*symmetric"),
        ("a.csv", "r,c,u,v\nC,C,3,3\nC,D,0,5\nD,C,5,0\n", r"line 4.*\(D, D\) is missing"),
        ("a.csv", ',C,D\nC,"3, 3",7\nD,"5, 0","1, 1"\n', "line 2.*no pair"),
        ("a.efg", "anything", "extensive form.*to_nfg"),
        ("a.game", 'EFG 2 R ""', "extensive form"),
        ("a.txt", "#AGG\n2", "action-graph"),
        ("a.xml", "<gte>", "Game Theory Explorer"),
        ("a.xls", "old", "Save it as .xlsx"),
        ("a.txt", "2 2\n1 2 3 4\n5 6", "line 3.*6 of the 8"),
        ("a.txt", "2\n0 1 1 0\n1 1 5", "line 3.*cut off"),
        ("a.game", "# Actions: 1 1\n[1 2] : [ 1 1 ]", "line 2.*does not fit"),
        ("a.game", "(1, 2) (3, 4)\n(5, 6)", "line 2.*1 pairs"),
    ],
)
def test_errors_name_the_cause(name, content, cause, tmp_path):
    with pytest.raises(hx.GameError, match=cause):
        read(tmp_path, content, name)


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def test_workbooks_follow_the_rules_of_csv(tmp_path):
    grid = [
        ["A dilemma"],
        [],
        [None, None, "C", "D"],
        [None, "C", "3, 3", "0, 5"],
        [None, "D", "5, 0", "1, 1"],
    ]
    assert blocks(read(tmp_path, workbook(game=grid), "a.xlsx")) == DILEMMA
    with pytest.raises(hx.GameError, match=r"one, two.*sheet="):
        read(tmp_path, workbook(one=grid, two=grid), "a.xlsx")
    assert blocks(hx.read_game(tmp_path / "a.xlsx", sheet="two")) == DILEMMA
    with pytest.raises(hx.GameError, match=r"sheet 'game', row 2.*not a finite number"):
        read(
            tmp_path,
            workbook(game=[HEADER.strip().split(","), ["A", "x", "B", "y", "much"]]),
            "a.xlsx",
        )


def test_names_stay_text_in_a_workbook(tmp_path):
    hx.write_game(hx.PolymatrixGame({("=1+1", "007"): [[0.1 + 0.2]]}), tmp_path / "game.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "game.xlsx").active[2]
    assert [(cell.value, cell.data_type) for cell in cells[::2]] == [
        ("=1+1", "s"),
        ("007", "s"),
        (0.1 + 0.2, "n"),
    ]


def with_shared_strings(data, strings):
    """The workbook with each text "#n" replaced by a shared string, as Excel stores its texts."""
    namespace = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    part = f'<Override PartName="/xl/texts.xml" ContentType="{kind}"/>'
    items = "".join(f"<si><t>{text}</t></si>" for text in strings)
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w") as new:
        new.writestr("xl/texts.xml", f'<sst xmlns="{namespace}">{items}</sst>')
        for name in old.namelist():
            xml = old.read(name).decode()
            xml = re.sub(r't="inlineStr"><is><t>#(\d)</t></is>', r't="s"><v>\1</v>', xml)
            new.writestr(name, xml.replace("<Override", part + "<Override", 1))
    return stream.getvalue()


@pytest.mark.parametrize("is_shared", [False, True])
@pytest.mark.parametrize(
    ("stored", "name"),
    [
        ("Low_x000D_\nprice", "Low price"),
        ("Caf_x00e9_", "Café"),
        ("_xD83D__xDE42_", "🙂"),
        ("_x005F_x0041_", "_x0041_"),
        ("max005F_a_x41_", "max005F_a_x41_"),
    ],
)
def test_a_workbooks_escapes_are_decoded_once(stored, name, is_shared, tmp_path):
    rows = [[None, "#0" if is_shared else stored, "R"], ["U", 1, 2], ["D", 3, 4]]
    data = with_shared_strings(workbook(My_x0020_game=rows), [stored])
    game = read(tmp_path, data, "a.xlsx", matrix="zero-sum", sheet="My game")
    assert game.strategy_names[1] == (name, "R")


def test_a_name_that_looks_like_a_workbooks_escape_is_stored_with_one(tmp_path):
    game = hx.PolymatrixGame({("_x0041_x0042_", "_x005F_"): [[1]]})
    hx.write_game(game, tmp_path / "game.xlsx")
    with zipfile.ZipFile(tmp_path / "game.xlsx") as archive:
        assert b">_x005F_x0041_x005F_x0042_<" in archive.read("xl/worksheets/sheet1.xml")
    assert hx.read_game(tmp_path / "game.xlsx") == game


def test_what_a_workbook_unpacks_to_is_bounded(tmp_path):
    with zipfile.ZipFile(
        tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**28 + 1))
    with pytest.raises(hx.GameError, match=r"Too large.*unpacked"):
        hx.read_game(tmp_path / "a.xlsx")


def test_two_matrices_and_any_game_as_npz(tmp_path):
    np.savez(tmp_path / "a.npz", A=[[2, 0], [0, 1]], B=[[1, 0], [0, 3]])
    assert hx.read_game(tmp_path / "a.npz") == BATTLE
    game = hx.PolymatrixGame(
        hx.random_game([2, 3, 1, 2], seed=0).blocks,
        None,
        ["a", "b", "c", "é"],
        [["x", "y"], None, None, ["x", "y"]],
    )
    hx.write_game(game, tmp_path / "a.npz")
    assert hx.read_game(tmp_path / "a.npz") == game


def test_nfg_labels_are_those_that_gambit_takes(tmp_path):
    game = hx.PolymatrixGame(BATTLE.blocks, None, ["Zoë", " a  b"], [["\\u00eb", "🙂"], None])
    hx.write_game(game, tmp_path / "a.nfg")
    assert '"Zo\\u00eb" "\\u0020a \\u0020b"' in (tmp_path / "a.nfg").read_text("ascii")
    assert hx.read_game(tmp_path / "a.nfg") == game


def test_an_outlier_does_not_make_a_table_polymatrix():
    tables = np.array(
        hx.to_tables(hx.PolymatrixGame({(0, 1): [[1, 2], [3, 4], [-1e12, -1e12]]}, [3, 2, 2]))
    )
    tables[0, 0, 1, 1] += 1
    with pytest.raises(hx.GameError, match="not a polymatrix game"):
        hx.as_game(tables)


SAMPLES = [
    path
    for path in sorted(INPUTS.iterdir())
    if path.is_file() and not path.name.startswith("check")
]


@pytest.mark.parametrize(
    "path",
    [*SAMPLES, ROOT / "examples" / "penalty.csv", "flat.npz"],
    ids=lambda path: getattr(path, "name", path),
)
@pytest.mark.filterwarnings("ignore")
def test_a_mutated_file_gives_a_game_or_a_game_error(path, tmp_path):
    if path == "flat.npz":
        hx.write_game(BATTLE, path := tmp_path / path)
    whole, rng, outcomes = path.read_bytes(), np.random.default_rng(0), set()
    patches = [
        b"",
        b"x",
        b'"',
        b"0",
        b"-",
        b",",
        b" ",
        b"\n",
        b"(",
        b"]",
        b"1e999",
        b"9" * 30,
        b"\xc2\xb2",
    ]
    for _ in range(200):
        data = whole
        for _ in range(rng.integers(1, 4)):
            first, length = rng.integers(len(data) + 1), rng.choice([0, 1, 1, 2, 9, len(data)])
            data = data[:first] + patches[rng.integers(len(patches))] + data[first + length :]
        settings = [{}, {"missing": 0}, {"matrix": "symmetric"}][rng.integers(3)]
        try:
            outcomes.add(type(read(tmp_path, data, "mutated" + path.suffix, **settings)))
        except hx.GameError:
            outcomes.add(hx.GameError)
    assert outcomes == {hx.PolymatrixGame, hx.GameError}


def test_a_row_of_totals_is_not_taken_for_a_strategy_in_silence(tmp_path):
    (path := tmp_path / "game.csv").write_text(",a,b\na,1,2\nb,3,4\nTotal,4,6\n")
    with pytest.warns(UserWarning, match="Set aside.*B4 '4', C4 '6'"):
        assert hx.read_game(path, matrix="zero-sum").sizes == (2, 2)


def test_a_spelling_in_a_row_of_own_payoffs_makes_no_new_player(tmp_path):
    header = "player,strategy,opponent,opponent_strategy,payoff\n"
    (path := tmp_path / "game.csv").write_text(header + "ANN,a,,,5\nAnn,a,Bo,b,1\n")
    with pytest.warns(UserWarning, match="merged.*'Ann'"):
        assert hx.to_tables(hx.read_game(path))[0].tolist() == [[6]]


def test_row_names_among_empty_rows_and_trailing_separators(tmp_path):
    header = "player,strategy,opponent,opponent_strategy,payoff\n"
    (path := tmp_path / "game.csv").write_text(header + "1,Ann,a,Bo,b,1,\n,,\n2,Bo,b,Ann,a,2,\n")
    assert hx.read_game(path).player_names == ("Ann", "Bo")


@pytest.mark.parametrize("player", ["PKW", "MATLAB user"])
def test_a_name_that_starts_like_a_binary_file(tmp_path, player):
    game = read(tmp_path, f"{player} / Bus,a,b\nx,1,2\ny,3,4", "game.txt", matrix="zero-sum")
    assert game.player_names == (player, "Bus")
