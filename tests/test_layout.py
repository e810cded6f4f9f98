"""Imports run one way, down the list of rooms."""

import ast

import pytest
from support import ROOT

PACKAGE = ROOT / "pyomo_hexamatrix"
FLOORS = [
    {"cli", "plots"},
    {"api", "study", "plugin"},
    {"methods"},
    {"backends"},
    {"reading"},
    {"models"},
    {"formats", "families"},
    {"solution"},
    {"game"},
    {"exact"},
    {"runtime", "version"},
]
FLOOR_OF = {room: floor for floor, rooms in enumerate(FLOORS) for room in rooms}
ROOMS = sorted(set(FLOOR_OF) - {"version"})


def imports(room):
    """The rooms and the libraries that a room imports."""
    rooms, libraries = set(), set()
    for path in (PACKAGE / room).rglob("*.py"):
        depth = len(path.relative_to(PACKAGE).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                libraries |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level in (0, depth):
                (rooms if node.level else libraries).add((node.module or "").split(".")[0])
    return rooms, libraries


@pytest.mark.parametrize("room", ROOMS)
def test_a_room_imports_nothing_from_above(room):
    rooms, libraries = imports(room)
    assert {other for other in rooms if FLOOR_OF[other] < FLOOR_OF[room]} == set()
    assert FLOOR_OF[room] <= FLOOR_OF["models"] or "pyomo" not in libraries


def test_every_module_is_in_a_room():
    names = {path.stem for path in PACKAGE.iterdir() if not path.name.startswith(("__", "py."))}
    assert names == set(FLOOR_OF)
