"""The command `hexamatrix`, run as a user runs it."""

import csv
import json
import os
import subprocess
import sys
import unicodedata
from dataclasses import fields
from pathlib import Path

import pytest
from click.testing import CliRunner
from support import BATTLE, ROOT, python

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.cli import main

INPUTS = ROOT / "tests" / "inputs"
COMMAND = [sys.executable, "-m", "pyomo_hexamatrix"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    named = hx.PolymatrixGame(BATTLE.blocks, None, ["Ann", "Bo"], [["opera", "$x^$"]] * 2)
    hx.write_game(named, "battle.csv")
    hx.write_game(hx.random_game([5, 6, 4], seed=3), "three.json")


def run(line, *more, status=0, **settings):
    """Run the words of the line and any more arguments in this process, and check the status."""
    result = CliRunner().invoke(main, [*line.split(), *more], catch_exceptions=False, **settings)
    assert result.exit_code == status, result.output
    return result


def test_solve_prints_the_support_by_name_and_a_verdict():
    assert run("solve battle.csv --method milp").stdout.splitlines() == [
        "Certified equilibrium (regret 0), proven best. Objective: 4.",
        "player  payoff  plays",
        "Ann          1  $x^$: 1",
        "Bo           3  $x^$: 1",
    ]
    assert "not an equilibrium" in run("solve three.json --method yz --order 2,0,1").stdout


def test_pure_finds_a_pure_equilibrium_or_says_that_there_is_none():
    # Only the first strategies are a pure equilibrium. The other two match pennies.
    Path("one.csv").write_text("1, 1;0, 0;0, 0\n0, 0;3, 2;2, 3\n0, 0;2, 3;3, 2\n")
    strategies = json.loads(run("solve one.csv --pure --json").stdout)["strategies"]
    assert strategies == [[1, 0, 0], [1, 0, 0]]
    Path("pennies.csv").write_text("1,-1\n-1,1\n")
    assert "no pure" in run("solve pennies.csv --matrix zero-sum --pure").stdout.lower()


def test_json_is_alone_on_standard_output():
    arguments = (
        "solve three.json --json --tee --method slsm --mu table4 --max-iterations 2 -o s.json"
    )
    result = python("-m", "pyomo_hexamatrix", *arguments.split())
    printed = json.loads(result.stdout)
    assert list(printed) == [field.name for field in fields(hx.Solution) if field.name[0] != "_"]
    assert result.returncode == 1
    assert printed["status"] == "maxIterations"
    assert [len(mix) for mix in printed["strategies"]] == [5, 6, 4]
    assert "subproblems" in result.stderr
    with open("s.json") as saved:
        assert json.load(saved) == printed


def test_solve_leaves_scipy_stats_until_pyomo_needs_it():
    script = (
        "import sys; from pyomo_hexamatrix.cli import main;"
        "main(['solve', 'three.json', '--json'], standalone_mode=False)"
    )
    afterwards = (
        "import atexit; from pyomo.common.dependencies import scipy;"
        "atexit.register(lambda: print('scipy.stats' in sys.modules, scipy.stats.norm.cdf(0)));"
    )
    assert python("-c", afterwards + script).stdout.splitlines()[-1] == "False 0.5"


def test_all_lists_the_equilibria_and_says_if_the_list_is_complete():
    assert run("solve battle.csv --all").stdout.endswith("3 equilibria. The list is complete.\n")
    printed = json.loads(run("solve battle.csv --all --limit 2 --json", status=1).stdout)
    assert len(printed["equilibria"]) == 2
    assert printed["complete"] is False


@pytest.mark.parametrize(("how", "status"), [("", 0), ("--all", 0), ("--method yz", 1)])
def test_check_reads_what_solve_writes(how, status):
    printed = run(f"solve three.json {how} --json --output answer.json").stdout
    run("check three.json answer.json", status=status)
    run("check three.json -", input=printed, status=status)


@pytest.mark.parametrize(
    "profile",
    [
        '[[0.75, 0.25], {"opera": 0.33333333333, "$x^$": 0.66666666667}]',
        '{"Bo": {"opera": 1}, "Ann": [1, 0]}',
        "3/4 1/4\n\n1/3 2/3\n",
        "0,75;0,25\r\n1/3;2/3",
        "NE,1,0,1,0\nNE,3/4,1/4,1/3,2/3",
        "```csv\nplayer,strategy,probability\nAnn,opera,1\nBo,opera,1\n```\n",
    ],
)
def test_check_reads_profiles_from_anywhere(profile):
    assert "Certified equilibrium" in run("check battle.csv -", input=profile).stdout


def test_check_says_no():
    printed = json.loads(run("check battle.csv [[1,0],[0,1]] --json", status=1).stdout)
    assert printed["regrets"] == [1, 1]
    assert printed["is_equilibrium"] is False


def test_generate_and_convert():
    run("generate 4x3 ring.tsv --family zero-sum --graph ring --seed 5")
    run("convert ring.tsv ring.json")
    assert hx.read_game("ring.json") == hx.random_game([3] * 4, "zero-sum", graph="ring", seed=5)


def test_backends_lists_what_each_solves():
    rows = [line.split() for line in run("backends").stdout.splitlines()]
    assert rows[1][:5] == ["default", "yes", "LP,", "QP,", "MILP"]
    assert "QP," not in next(row for row in rows if row[0] == "glpk")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve missing.json", "No such file"),
        ("solve three.json --backend nothing", "nothing"),
        ("solve three.json --tau -1", "tau"),
        ("solve three.json --backend-option fast", "name=value"),
        ("solve three.json --all --method yz", "--method does not go with --all"),
        ("solve three.json --output three.json", "overwrite"),
        ("solve three.json --output no/s.json", "no folder"),
        ("solve three.json --plot s.bmp", "picture"),
        ("check three.json [[1]]", "3 players"),
        ("check battle.csv battle.csv", "line 1"),
        ("generate 3 g.json", "no size"),
        ("generate 3x40000 g.json", "Too large"),
        ("convert battle.csv battle.efg", "extensive form"),
        ("generate 3x7000 g.npz --graph ring", "Too large"),
        ("study 3x7000", "Too large"),
        ("solve three.json --output /proc/s.json", "/proc/s.json"),
        ("study 3x3 --methods lemke", "lemke"),
        ("study 3x3 --methods slsm --backend hexa_yz", "is a method"),
        ("study 3x3 --family correlated", "correlation"),
        ("study 3x3 --output three.json", "not the file of a study"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_output(line, cause):
    result = run(line, status=2)
    assert cause in result.stderr
    assert result.stdout == ""
    assert sorted(os.listdir()) == ["battle.csv", "three.json"]


@pytest.mark.parametrize("how", ["battle.csv --all", "three.json --method yz"])
def test_plot_saves_a_picture(how):
    pytest.importorskip("matplotlib")
    run(f"solve {how} --plot picture.PNG")
    with open("picture.PNG", "rb") as picture:
        assert picture.read(4) == b"\x89PNG"


def test_progress_shows_on_a_terminal_only():
    pty = pytest.importorskip("pty")
    run("generate 3x200 hard.npz --family correlated --correlation -0.8")
    command = [*COMMAND, "solve", "hard.npz", "--time-limit", "1.5"]
    assert python(*command[1:]).stderr == ""
    ours, theirs = pty.openpty()
    ended = subprocess.run(command, stderr=theirs, stdout=subprocess.DEVNULL, timeout=120)
    os.close(theirs)
    assert ended.returncode == 1
    assert b"best phi" in os.read(ours, 4096)
    os.close(ours)


def test_exact_fractions_out_and_in():
    printed = run("solve battle.csv --all --exact -o all.json").stdout
    assert "opera: 3/4, $x^$: 1/4" in printed
    assert run("check battle.csv all.json --exact").stdout.count("in exact arithmetic") == 3
    nearly = "0.75 0.25\n0.333333333333333 0.666666666666667"
    run("check battle.csv -", input=nearly)
    run("check battle.csv - --exact", input=nearly, status=1)
    assert "2 equilibria" in run("solve battle.csv --all --pure").stdout


@pytest.mark.parametrize(
    ("name", "start"),
    [("answer.csv", (b"player,", b"equilibrium,")), ("answer.xlsx", b"PK"), ("answer.txt", b"{")],
)
@pytest.mark.parametrize("how", ["", "--all", "--all --exact"])
def test_the_output_goes_by_its_extension_and_is_checked(name, start, how):
    run(f"solve battle.csv {how} -o {name}")
    assert Path(name).read_bytes().startswith(start)
    assert run(f"check battle.csv {name}").stdout.count("Certified") == (3 if how else 1)


def test_exact_fractions_stay_text_in_a_spreadsheet():
    run("solve battle.csv --all --exact -o answer.csv")
    rows = csv.DictReader(Path("answer.csv").read_text().splitlines())
    assert {row["exact"] for row in rows} == {"0", "1", "'3/4", "'1/4", "'1/3", "'2/3"}
    assert run("check battle.csv answer.csv --exact").stdout.count("Certified") == 3


def test_a_formula_after_a_separator_is_escaped_and_the_bare_spelling_still_opens():
    Path("old.csv").write_text(
        "player,strategy,opponent,opponent_strategy,payoff\n"
        "A;=1+1;,'=x;=1,Bo,b,1\nA;=1+1;,'=x;=1\\#2,Bo,b,1\n"
    )
    game = hx.read_game("old.csv")
    assert (game.player_names[0], game.strategy_names[0]) == ("A;=1+1;", ("=x;=1", "=x;=1"))
    old_answer = (
        "player,strategy,exact,probability\n"
        "A;=1+1;,'=x;=1,1/3,0.3\nA;=1+1;,'=x;=1\\#2,2/3,0.7\nBo,b,1,1\n"
    )
    run("check old.csv - --exact", input=old_answer)
    run("solve old.csv --exact -o answer.csv")
    assert ";=" not in Path("answer.csv").read_text()
    run("check old.csv answer.csv --exact")


def test_json_in_a_file_named_csv_is_still_checked():
    Path("old.csv").write_text(run("solve three.json --json").stdout)
    run("check three.json old.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Compute Nash equilibria\nGambit version 16.7.0, Copyright (C) 1994-2026\n\n"
        "NE,2/3,1/3,1/3,2/3\n",
        (INPUTS / "check_candidate_lines.txt").read_text(),
        "ROUND ONE, by hand\n2/3 1/3\n1/3 2/3\n",
        "My answer\n7\nRow: 2/3 1/3\nColumn: 1/3 2/3\ndone\n",
        'Result:\n[["2/3", "1/3"], ["1/3", "2/3"]]\nbye',
        "(array([0.66666666666667, 0.33333333333333]), "
        "array([0.33333333333333, 0.66666666666667]))",
        "*lrsnash\n2  1/3  2/3  2/3 \n1  2/3  1/3  2/3 \n\n*Number of equilibria found: 1",
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_check_finds_a_profile_among_other_lines(text, line_end):
    Path("profile.txt").write_bytes(text.replace("\n", line_end).encode())
    printed = run("check", str(INPUTS / "check_game.nfg"), "profile.txt").stdout
    assert printed.count("Certified") == 1


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_check_reads_what_solve_prints(line_end):
    report = run("solve battle.csv --all --exact").stdout
    Path("report.txt").write_bytes(report.replace("\n", line_end).encode())
    assert run("check battle.csv report.txt --exact").stdout.count("Certified") == 3


@pytest.mark.parametrize(("in_game", "in_table"), [("NFC", "NFD"), ("NFD", "NFC")])
def test_check_matches_accents_however_they_are_stored(in_game, in_table):
    names = [unicodedata.normalize(in_game, "Zoë"), "Bo"]
    hx.write_game(hx.PolymatrixGame(BATTLE.blocks, None, names), "accents.json")
    table = unicodedata.normalize(in_table, "player,strategy,probability\nZoë,1,1\nBo,1,1\n")
    printed = json.loads(run("check accents.json - --json", input=table).stdout)
    assert printed["payoffs"] == [1, 3]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("Ann,opera,1\nBo,opera,n/a", "line 3: 'n/a' is not a number"),
        ('Ann,opera,1\nBo,opera,1\n"Ann,$x^$,1', "line 4: The game has no player"),
        # The first of these two profiles is no equilibrium, and the second must not hide it.
        (
            "Ann,opera,0\nAnn,$x^$,1\nBo,opera,1\nAnn,opera,1\nAnn,$x^$,0\nBo,opera,1",
            "line 5: The strategy 'opera' of 'Ann' has a second probability",
        ),
    ],
)
def test_check_names_the_bad_row_of_a_table(rows, cause):
    table = "player,strategy,probability\n" + rows
    assert cause in run("check battle.csv -", input=table, status=2).stderr


def test_check_explains_rounding():
    files = [str(INPUTS / name) for name in ("check_game.nfg", "check_six_decimals.txt")]
    printed = run("check", *files, status=1).stdout
    assert "6 digits given explains the regret." in printed
    assert "The exact equilibrium nearby is (2/3, 1/3), (1/3, 2/3)" in printed

    report = run("solve battle.csv --all").stdout
    assert "nearby is (3/4, 1/4)" in run("check battle.csv -", input=report, status=1).stdout
    assert "nearby" not in run("check battle.csv [[0.71,0.29],[0.33,0.67]]", status=1).stdout


def test_replacing_a_file_is_said():
    assert run("generate 3x2 new.json").stderr == ""
    assert "replaced" in run("generate 3x2 new.json").stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_the_answer_is_saved_though_printing_fails():
    command = [*COMMAND, "solve", "three.json", "-o", "kept.json"]
    with open("/dev/full", "w") as full:
        ended = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, timeout=200)
    assert ended.returncode == 1
    assert "Traceback" not in ended.stderr
    run("check three.json kept.json")


def test_no_output_depends_on_utf_8():
    for command in main.commands:
        assert run(f"{command} --help").stdout.isascii()
    script = "import pyomo.environ as pyo, pyomo_hexamatrix as hx;"
    script += "print([pyo.SolverFactory.doc(name) for name in pyo.SolverFactory if 'hexa' in name])"
    assert python("-c", script, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).returncode == 0


def test_the_picture_does_not_replace_the_answer():
    assert "same file" in run("solve battle.csv -o both.png --plot ./both.png", status=2).stderr


@pytest.mark.parametrize("value", ["1e999", "{1}"])
def test_a_study_refuses_an_option_that_its_file_cannot_hold(value):
    refusal = run(f"study 2x2 -o rows.jsonl --backend-option time_limit={value}", status=2)
    assert "cannot be saved in rows.jsonl" in refusal.stderr
