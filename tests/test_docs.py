"""The examples and the manual's code run, and print what the manual says they print."""

import inspect
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.driver.options import DECLARED

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
# A block of code, and the block of output that may follow it.
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S)
EXAMPLES = {
    "abstract_model": "Certified equilibrium",
    "first_solve": "locallyOptimal: phi = -0.4792\n\nCertified equilibrium",
    "global_search": "first critical point: phi = -3.1050\nescaped to phi = -2.4452",
    "price_regulation": "mean price 30.00, profit  700",
    "swap_backends": "highs          phi = -2.2475 after 12 LPs",
}


def test_every_example_runs_here_or_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    shown = set(re.findall(r"^\$ python examples/(\w+)", manual, re.M))
    assert {path.stem for path in (ROOT / "examples").glob("*.py")} == shown | set(EXAMPLES)


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples(name, capsys, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert EXAMPLES[name] in capsys.readouterr().out


def steady(text):
    """The text less what varies from run to run: rounding errors and a study's seconds."""
    text = re.sub(r"\b\d(\.\d+)?e-1\d\b", "0", text)
    return re.sub(r"(?m)^(\d+x\d+ +\w+ +\d+ +\d+) +[\d.]+", r"\1", text).split()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_manuals_code(page, tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    text, namespace = page.read_text(encoding="utf-8"), {}
    for language, code, output in BLOCK.findall(text):
        if language == "python":
            exec(code, namespace)
            assert steady(capsys.readouterr().out) == steady(output)
            continue
        for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", code, re.M):
            run = subprocess.run(command, shell=True, capture_output=True, text=True, timeout=200)
            assert run.returncode == 0, run.stderr
            assert not shown or steady(run.stdout) == steady(shown)
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists()


def test_every_export_and_option_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in hx.__all__ if f"hx.{name}" not in manual] == []
    assert [name for name in DECLARED if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("name", [name for name in hx.__all__ if name != "__version__"])
def test_the_reference_explains_each_public_name(name):
    assert f":: {name}\n" in (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    public = getattr(hx, name)
    text = inspect.getdoc(public)
    assert ">>> " in text
    if inspect.isfunction(public):
        signature = inspect.signature(public)
        assert "Returns\n" in text or "Yields\n" in text or signature.return_annotation is None
        described = " ".join(re.findall(r"(?m)^(\S.*)\n    \S", text))
        assert set(signature.parameters) <= set(re.findall(r"\w+", described))
