"""The kernels give right answers both compiled and as plain Python, and say which they are."""

import os
import shutil

import pytest
from click.testing import CliRunner
from support import ROOT, python

from pyomo_hexamatrix.cli import main
from pyomo_hexamatrix.runtime.slices import IS_COMPILED

SMALL_GAMES = ROOT / "tests" / "small_games.py"


def test_as_plain_python_every_index_is_in_range_and_one_warning_says_what_to_do(tmp_path):
    built = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(ROOT / "pyomo_hexamatrix", tmp_path / "pyomo_hexamatrix", ignore=built)
    # Users have no Cython, and importing this one fails likewise.
    (tmp_path / "cython.py").write_text("raise ImportError\n")
    run = python(SMALL_GAMES, "plain", cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert run.returncode == 0, run.stderr
    [warning] = run.stdout.splitlines()
    assert "Install a C compiler" in warning


def test_compiled_kernels_warn_of_nothing():
    if not IS_COMPILED:
        pytest.skip("the kernels are not compiled")
    run = python(SMALL_GAMES, "compiled")
    assert (run.returncode, run.stdout) == (0, ""), run.stderr


def test_the_command_says_which_kernels_are_in_use():
    last_line = CliRunner().invoke(main, ["backends"]).output.splitlines()[-1]
    assert last_line.startswith("Searches: compiled" if IS_COMPILED else "Searches: plain Python")


def test_a_first_answer_imports_no_slow_library():
    code = (
        "import sys, pyomo_hexamatrix as hx\n"
        "for sizes, graph in ([2, 2], 'complete'), ([50] * 3, 'complete'), ([3] * 400, 'grid'):\n"
        "    assert hx.solve(hx.random_game(sizes, graph=graph, seed=0)).is_equilibrium\n"
        "assert list(hx.equilibria(hx.random_game([6] * 3, seed=0)))\n"
        "hx.solve(hx.random_game([3] * 3, seed=0), 'yz')\n"
        "print({'numba', 'scipy', 'matplotlib', 'distributed'} & set(sys.modules))"
    )
    assert python("-c", code).stdout == "set()\n"
