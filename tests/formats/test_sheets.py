"""Spreadsheets as people make them: the game that was meant, or a message."""

import json
import re
import warnings
from itertools import product

import numpy as np
import openpyxl
import pytest
import scipy.io
from click.testing import CliRunner
from doors.sheets import LAYOUTS, LOCALES, DrawnSheet, two_matrices
from openpyxl.styles import PatternFill
from support import BATTLE, ROOT

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.cli import main
from pyomo_hexamatrix.formats.sheets import workbooks

SHEETS = ROOT / "tests" / "inputs" / "sheets"
EXPECTED = json.loads((SHEETS / "expected.json").read_text(encoding="utf-8"))
DILEMMA = [[[3, 0], [5, 1]], [[3, 5], [0, 1]]]
GRID = ',C,D\nC,"3, 3","0, 5"\nD,"5, 0","1, 1"\n'

pytestmark = pytest.mark.filterwarnings("error")


def reading_of(path, options):
    """The game, or None if it is refused; and what was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", message=".*not UTF-8")
        try:
            return hx.read_game(path, **options), [str(each.message) for each in caught]
        except hx.GameError as error:
            return None, [str(error)]


def has_tables(game, tables):
    if game is None:
        return False
    found = np.array(hx.to_tables(game), float)
    return found.shape == np.shape(tables) and np.allclose(found, tables)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "game.csv").write_text(text, encoding="utf-8")
        return hx.read_game(tmp_path / "game.csv", **options)

    return read


def saved(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


UNSAVED = "is a formula with no saved value"
# The collected sheets that are refused, and why. The rest are read.
REFUSED = {
    "g_nospace_semicolon.csv": "'3,3' in B2 may be a pair.*decimal=",
    "grid_slash_became_date.xlsx": "B2 is the date",
    "long_own_formula.xlsx": f"E10 {UNSAVED}",
    "m_thousands.csv": "B2 is '1,200', which is ambiguous.*decimal=",
    "matrix_formula_row.xlsx": f"A2 {UNSAVED}",
    "o_thousands.csv": "C2 is '3,000', which is ambiguous.*decimal=",
    "outc_formulas.xlsx": f"C2 {UNSAVED}",
    "outc_formulas_missing0.xlsx": f"C2 {UNSAVED}",
    "two_grids_numeric_labels.xlsx": "several matrices: in A1:C3, A5:C7.*cells=",
}
# Those that are read with a warning.
WARNED = {
    "grid_split_cells_zs.xlsx": "matrix= .* was not used",
    "m_deccomma.tsv": "'1,5' in B2 may be a pair.*read as pairs.*decimal=",
    "m_pandas_num.csv": "A1:C1 may be labels or payoffs, and were read as payoffs.*labels=",
    "matrix_minimax_margins.xlsx": "Set aside.*E2 '-1', E3 '-1', B4 '1', C4 '1', D4 '2'",
    "matrix_rowmin.xlsx": "Set aside.*E2 '-1', E3 '-1'",
    "matrix_total_col.xlsx": "Set aside.*E2 '2', E3 '0'",
    "matrix_value_below_missing0.xlsx": "Set aside.*B5 '0'",
}
# The options that follow a message's advice, where the sheet is another game without them.
SETTLED = {
    "g_nospace_semicolon.csv": {"decimal": "."},
    "m_deccomma.tsv": {"decimal": ",", "matrix": "zero-sum"},
    "m_pandas_num.csv": {"labels": "columns"},
    "m_thousands.csv": {"decimal": ".", "matrix": "zero-sum"},
    "o_thousands.csv": {"decimal": "."},
}
# The matrices of those that are collected without a game.
MATRICES = {
    "m_deccomma.tsv": np.array([[1.5, 0.5], [0.25, 2.5]]),
    "m_thousands.csv": np.array([[1200, 3500], [4000, 2100]]),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_the_collected_sheets(name):
    game, said = reading_of(SHEETS / name, EXPECTED[name]["options"])
    assert (game is None) == (name in REFUSED)
    if message := (REFUSED | WARNED).get(name):
        assert len(said) == 1
        assert re.search(message, said[0])
    else:
        assert said == []
    if name not in REFUSED | SETTLED:
        assert has_tables(game, EXPECTED[name]["tables"])


@pytest.mark.parametrize("name", SETTLED)
def test_the_advice_on_a_collected_sheet_works(name):
    game = hx.read_game(SHEETS / name, **EXPECTED[name]["options"], **SETTLED[name])
    assert has_tables(game, EXPECTED[name]["tables"] or [MATRICES[name], -MATRICES[name]])


@pytest.mark.parametrize("has_number_labels", [False, True], ids=["words", "numbers"])
@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.__name__)
def test_a_decorated_game_is_read(layout, has_number_labels, tmp_path):
    """Each sheet is saved in every locale."""
    for seed, locale in product(range(10), LOCALES):
        sheet = DrawnSheet(layout, locale, seed, has_number_labels)
        path = sheet.save(tmp_path)
        game, said = reading_of(path, sheet.options)
        # Every cell of this one's first matrix is like 0,5.
        if (layout, seed, locale.decimal) == (two_matrices, 7, ","):
            assert re.search("may be a pair of payoffs or one number.*decimal=", said[0])
            game, said = reading_of(path, {"decimal": ","})
        assert has_tables(game, sheet.tables), (seed, locale)
        if sheet.names_players:
            assert game.player_names == sheet.players
        has_minima = any("Row min" in row for row in sheet.rows)
        assert [text.partition(",")[0] for text in said] == ["Set aside"] * has_minima


CHART = [[0.5, 0.4, 0.3], [0.6, 0.5, 0.6], [0.7, 0.4, 0.5]]


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("Archer,0.5,0.4,0.3\nBrawler,0.6,0.5,0.6\nCleric,0.7,0.4,0.5", "rows"),
        ("10,0.5,0.4,0.3\n20,0.6,0.5,0.6\n30,0.7,0.4,0.5", "rows"),
        ("Archer,Brawler,Cleric\n0.5,0.4,0.3\n0.6,0.5,0.6\n0.7,0.4,0.5", "columns"),
        ("10,20,30\n0.5,0.4,0.3\n0.6,0.5,0.6\n0.7,0.4,0.5", "columns"),
    ],
)
def test_a_chart_with_labels_on_one_side_asks_which(text, labels, read):
    with pytest.raises(hx.GameError, match=rf"is square, but.*labels=.*'{labels}'"):
        read(text, matrix="symmetric")
    game = read(text, matrix="symmetric", labels=labels)
    assert game.blocks[0, 1].tolist() == CHART
    assert [mix.tolist() for mix in hx.solve(game).strategies] == [[0, 1, 0], [0, 1, 0]]


def test_other_refusals_of_a_chart_without_a_header_ask_too(read, tmp_path):
    chart = "A,0.5,0.4,0.3\nB,0.6,0.5,0.6\nC,0.7,0.4,0.5\n"
    with pytest.raises(hx.GameError, match=r"one matrix.*B1:D1 may be labels.*labels="):
        read(chart)
    other = [[1, 1, 2], [3, 4, 5], [6, 7, 8]]
    ann, bo = (
        [[name, *row] for name, row in zip("ABC", rows, strict=True)] for rows in (CHART, other)
    )
    both = saved(tmp_path, Ann=ann, Bo=bo)
    with pytest.raises(hx.GameError, match=r"shapes differ.*B1:D1 may be labels.*labels="):
        hx.read_game(both)
    assert has_tables(hx.read_game(both, labels="rows"), [CHART, other])


def test_cells_chooses_a_table(read):
    two_games = GRID + '\n,x,y\nu,"1, 2","3, 4"\nv,"5, 6","7, 8"\n'
    with pytest.raises(hx.GameError, match=r"A1:C3, A5:C7.*cells="):
        read(two_games)
    assert has_tables(read(two_games, cells="a1:$C$3"), DILEMMA)
    assert read(two_games, cells="A5:C7").strategy_names == (("u", "v"), ("x", "y"))


@pytest.mark.parametrize(
    ("labels", "payoffs"),
    [
        ("none", [[0, 1, 2], [1, 5, 6], [2, 7, 8]]),
        ("rows", [[1, 2], [5, 6], [7, 8]]),
        ("columns", [[1, 5, 6], [2, 7, 8]]),
        ("both", [[5, 6], [7, 8]]),
    ],
)
def test_labels_settles_which_numbers_are_payoffs(labels, payoffs, read):
    text = "0,1,2\n1,5,6\n2,7,8\n"
    with pytest.warns(UserWarning, match="may be labels or payoffs.*labels="):
        read(text, matrix="zero-sum")
    assert read(text, matrix="zero-sum", labels=labels).blocks[0, 1].tolist() == payoffs


@pytest.mark.parametrize(
    ("cell", "options", "payoffs"),
    [
        ("1,200", {"decimal": "."}, [1200, 1200]),
        ("1,5", {"decimal": ","}, [1.5, 1.5]),
        ("$1,200", {}, [1200, 1200]),
        ("（1，5）", {"cells": "A1:C3"}, [1, 5]),
    ],
)
def test_a_comma_is_settled_by_the_option_that_the_message_names(cell, options, payoffs, read):
    matrix = f";x;y\nu;{cell};{cell}\nv;{cell};{cell}\n".replace(";", "\t")
    game = read(f"{matrix}\n{matrix}", **options)
    assert [table[0, 0] for table in hx.to_tables(game)] == payoffs


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cells": "B3"}, "a range such as"),
        ({"cells": "X1:Z9"}, "X1:Z9 are empty"),
        ({"labels": "row"}, "rows"),
        ({"cells": "A1:C3", "format": "json"}, "for spreadsheets"),
    ],
)
def test_a_wrong_option_is_named(options, cause, read):
    with pytest.raises(hx.GameError, match=cause):
        read(GRID, **options)


# A whole row or column of text can make a sheet look like another table. These are the seeds whose
# message is about that table, and gives no address of a spoilt cell. In the seeds 2, 3 and 14 of
# one_matrix, the spoilt cell is a row's minimum, which is rightly set aside.
REFUSED_AS = {
    "The outcome .* is missing": {
        "pairs": [5, 20, 54],
        "split_cells": [23, 26, 38, 40, 41, 49],
        "one_matrix": [35],
        "outcome_rows": [7, 11, 13, 26, 27, 38, 39, 48, 53],
    },
    "is one matrix": {
        "pairs": [11, 39],
        "split_cells": [21, 48, 50, 53],
        "two_matrices": [9, 13, 22, 25, 51, 52],
    },
    "Several tables": {"pairs": [40]},
    "labels or shapes differ": {"two_matrices": [0, 23, 53]},
    "is no pair of payoffs": {"one_matrix": [44]},
    "several matrices": {"one_matrix": [57]},
    "heads the strategies of": {"outcome_rows": [8, 10, 19, 21, 29, 30, 34, 37, 40, 41, 42, 52]},
}
WARNED_AS = {
    "Set aside, and not read as payoffs": {
        "pairs": [26],
        "split_cells": [13, 17, 36],
        "one_matrix": [2, 3, 14, 17, 34],
    },
    "only one strategy": {"two_matrices": [50, 58], "one_matrix": [45, 51, 58]},
}


def cause_listed(causes, layout, seed):
    listed = (cause for cause, seeds in causes.items() if seed in seeds.get(layout.__name__, []))
    return next(listed, None)


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.__name__)
def test_payoffs_that_are_no_numbers_are_pointed_at(layout, tmp_path):
    for seed in range(60):
        sheet = DrawnSheet(layout, LOCALES[1 + seed % 6], seed)
        spoilt = sheet.spoil()
        options = sheet.options | {"decimal": sheet.locale.decimal}
        game, messages = reading_of(sheet.save(tmp_path), options)
        said = " ".join(messages)
        if cause := cause_listed(REFUSED_AS, layout, seed):
            assert game is None, seed
            assert re.search(cause, said), seed
        elif cause := cause_listed(WARNED_AS, layout, seed):
            assert game is not None, seed
            assert re.search(f"{cause}.*cells=", said), seed
        elif len(spoilt) == 1:
            assert game is None, seed
            assert f"The payoff in {spoilt[0]} " in said, seed
        else:
            assert re.search(pointing_at(spoilt), said), seed


def pointing_at(line):
    """A pattern for the messages that name a cell of this row or column, such as its label."""
    column, row = line[0][0], line[0][1:]
    cell = rf"{column}\d+" if line[-1][0] == column else f"[A-Z]{row}"
    return rf"payoff in {cell} |{cell} may be a note|headings in {cell}:{cell} |{cell} hold text"


@pytest.mark.parametrize("cell", ["5%3", "1.%5", "5$3"])
def test_a_unit_between_digits_makes_no_number(cell, read):
    with pytest.raises(hx.GameError, match=r"B2 .* not a finite number"):
        read(f",L,R\nU,{cell},2\nD,3,4\n", matrix="zero-sum")


def test_thousands_in_a_fraction_are_read_as_elsewhere(read):
    text = ',L,R\nU,"1/1,000","2,500"\nD,"1,000/8",4\n'
    with pytest.raises(hx.GameError, match=r"B2 .* ambiguous"):
        read(text, matrix="zero-sum")
    for mark, payoffs in ((".", [[0.001, 2500], [125, 4]]), (",", [[1, 2.5], [0.125, 4]])):
        assert read(text, matrix="zero-sum", decimal=mark).blocks[0, 1].tolist() == payoffs


def test_the_labels_of_two_matrices_may_stand_on_the_second(read):
    game = read("5,2\n3,4\n\n\n,L,R\nU,7,2\nD,3,9\n")
    assert game.strategy_names == (("U", "D"), ("L", "R"))
    assert has_tables(game, [[[5, 2], [3, 4]], [[7, 2], [3, 9]]])


def test_the_scraps_of_a_table_are_no_game_in_silence(read):
    with pytest.warns(UserWarning, match="cells=") as caught:
        read(',In,Out\nIn,"8, 0","x, 4"\nOut,"3, ?","7, 11"\n')
    assert "only one strategy" in str(caught[0].message)


def test_outcomes_whose_payoffs_come_first_or_lack_a_player(read):
    payoffs_first = "Bo payoff,Ann payoff,Ann,Bo\n3,3,C,C\n5,0,C,D\n0,5,D,C\n1,1,D,D\n"
    assert has_tables(read(payoffs_first), DILEMMA)
    with pytest.raises(hx.GameError, match=r"row per outcome.*A1:C1.*2 players.*payoffs of 1"):
        read("Ann,Bo,Ann payoff\nC,C,3\nC,D,0\nD,C,5\nD,D,1\n")


def test_an_error_quotes_names_as_they_are(tmp_path):
    header = ["player", "strategy", "opponent", "opponent_strategy", "payoff"]
    path = saved(tmp_path, game=[header, ["Airline A", "x", "Airline A", "y", 1]])
    with pytest.raises(hx.GameError, match=r"row 2.*'Airline A'"):
        hx.read_game(path)


def test_formatted_empty_cells_count_towards_no_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "MOST_CELLS", 9)
    book = openpyxl.Workbook()
    for row in [[None, "C", "D"], ["C", "3, 3", "0, 5"], ["D", "5, 0", "1, 1"]]:
        book.active.append(row)
    for address in ("D2", "Z50", "XFD1048576"):
        book.active[address].fill = PatternFill("solid", fgColor="FFFF00")
    book.save(tmp_path / "game.xlsx")
    assert has_tables(hx.read_game(tmp_path / "game.xlsx"), DILEMMA)


def test_the_limit_on_strategies_holds_for_a_matrix(read):
    with pytest.raises(hx.GameError, match=r"Too large.*strategies"):
        read("7,9\n" * 50_001, matrix="zero-sum")


def test_show_prints_the_game_and_what_was_set_aside(tmp_path):
    (tmp_path / "game.csv").write_text(f"Homework\nAnn / Bo{GRID}\n\nmark:,,17\n")
    printed = CliRunner().invoke(main, ["show", str(tmp_path / "game.csv")]).stdout
    for part in ("Ann", "Bo", "0, 5", "A2:C4 as a grid of pairs", "A1 'Homework'", "C7 '17'"):
        assert part in printed


def test_check_finds_a_profile_on_a_later_sheet(tmp_path):
    hx.write_game(BATTLE, tmp_path / "game.json")
    path = saved(tmp_path, notes=[["My answer is on the next sheet"]], answer=[[1, 0], [1, 0]])
    result = CliRunner().invoke(main, ["check", str(tmp_path / "game.json"), str(path)])
    assert result.stdout.startswith("Certified equilibrium")


def test_a_mat_file_with_other_variables_or_one_matrix(tmp_path):
    path = tmp_path / "game.mat"
    scipy.io.savemat(path, {"A": DILEMMA[0], "B": DILEMMA[1], "b": [1, 2, 3]})
    assert has_tables(hx.read_game(path), DILEMMA)
    scipy.io.savemat(path, {"payoffs": DILEMMA[0], "n": 2})
    assert has_tables(hx.read_game(path, matrix="symmetric"), DILEMMA)
    with pytest.raises(hx.GameError, match="matrix='zero-sum'"):
        hx.read_game(path)


@pytest.mark.parametrize("players", [None, ["Zoë", "", "Zoë"]])
def test_three_players_keep_their_names_in_an_npz(players, tmp_path):
    blocks = hx.random_game([2, 2, 1], seed=0).blocks
    game = hx.PolymatrixGame(blocks, None, players, [["x", "x"], None, ["only"]])
    hx.write_game(game, tmp_path / "game.npz")
    assert hx.read_game(tmp_path / "game.npz") == game
    assert "A1" in np.load(tmp_path / "game.npz")
