"""Imports run one way, down the list of rooms. They form no cycle, and none is hidden."""

import ast
import re
from collections import Counter
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from typing import NamedTuple

import pytest
from support import ROOT

from pyomo_hexamatrix.plugin.kinds import KINDS

PACKAGE = "pyomo_hexamatrix"
KIND_ROOMS = {kind.__module__.split(".")[1] for kind in KINDS}
FLOORS = [
    {"released"},
    {"cli", "plots"},
    {"api", "study", "plugin"},
    KIND_ROOMS - {"markets", "finite"},
    {"markets"},
    {"finite"},
    {"driver"},
    {"backends"},
    {"reading"},
    {"expressions"},
    {"formats", "families"},
    {"solution"},
    {"game"},
    {"exact"},
    {"runtime", "version"},
]
FLOOR_OF = {room: floor for floor, rooms in enumerate(FLOORS) for room in rooms}
ROOMS = sorted(set(FLOOR_OF) - {"version"})
# Only these may be imported inside a function.
OPTIONAL = {"cyipopt", "distributed", "matplotlib", "nashpy", "networkx", "pygambit", "quantecon"}
SLOW = {"flint", "openpyxl", "pyomo.environ", "pyomo.solvers", "scipy"}

PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted((ROOT / PACKAGE).rglob("*.py"))
}


class Import(NamedTuple):
    module: str
    is_in_function: bool


def imports_in(source, package):
    """Every import in a module's source, also those that only a type checker follows."""
    tree = ast.parse(source)
    in_functions = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            in_functions.update(ast.walk(node))
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found.update(Import(alias.name, node in in_functions) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                submodule = f"{origin}.{alias.name}"
                found.add(Import(submodule if submodule in PATHS else origin, node in in_functions))
    return found


@cache
def imports_of(module):
    path = PATHS[module]
    package = ".".join(path.parent.relative_to(ROOT).parts)
    return imports_in(path.read_text(encoding="utf-8"), package)


def is_within(module, packages):
    return any(f"{module}.".startswith(f"{package}.") for package in packages)


def test_each_form_of_import_is_seen():
    source = "from . import task\nif False:\n from ..game.store import Store\ndef f(): import a.b"
    assert imports_in(source, f"{PACKAGE}.finite") == {
        Import(f"{PACKAGE}.finite.task", False),
        Import(f"{PACKAGE}.game.store", False),
        Import("a.b", True),
    }


@pytest.mark.parametrize("room", ROOMS)
def test_a_room_imports_nothing_from_above(room):
    barred = {f"{PACKAGE}.{other}" for other in ROOMS if FLOOR_OF[other] < FLOOR_OF[room]}
    if FLOOR_OF[room] > FLOOR_OF["expressions"]:
        barred.add("pyomo")
    for module in PATHS:
        if is_within(module, [f"{PACKAGE}.{room}"]):
            imported = {each.module for each in imports_of(module)}
            assert PACKAGE not in imported, module
            assert not {name for name in imported if is_within(name, barred)}, module


def test_imports_form_no_cycle():
    """Two files that import each other are the shortest cycle."""
    graph = {module: {each.module for each in imports_of(module)} for module in PATHS}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_only_optional_or_slow_libraries_are_imported_inside_functions():
    hidden = [
        f"{module} imports {each.module}"
        for module in PATHS
        for each in imports_of(module)
        if each.is_in_function and not is_within(each.module, OPTIONAL | SLOW)
    ]
    assert not hidden, "\n".join(hidden)


def test_every_module_is_in_a_room():
    paths = (ROOT / PACKAGE).iterdir()
    assert {path.stem for path in paths if not path.name.startswith(("__", "py."))} == set(FLOOR_OF)


@pytest.mark.parametrize(
    "room", sorted(KIND_ROOMS | {"driver", "expressions", "reading", "solution"})
)
def test_a_rooms_maps_name_every_module(room):
    for path in (ROOT / PACKAGE / room).rglob("*.py"):
        if path.stem != "__init__":
            maps = [folder / "__init__.py" for folder in path.parents[:2]]
            text = " ".join(ast.get_docstring(ast.parse(each.read_text("utf-8"))) for each in maps)
            assert re.search(rf"\b{path.stem}\b", text), path


def test_each_name_of_a_class_has_one_meaning():
    pattern = r"^(?:class ([A-Z]\w+)|([A-Z]\w+): TypeAlias)"
    sources = "\n".join(path.read_text(encoding="utf-8") for path in PATHS.values())
    names = Counter("".join(match) for match in re.findall(pattern, sources, re.M))
    assert [name for name, count in names.items() if count > 1] == []
