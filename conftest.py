"""A kernel's Python file is imported as its compiled module, where pytest finds no doctests."""

from pathlib import Path

collect_ignore = [
    str(path.with_suffix(".py")) for path in Path(__file__).parent.glob("pyomo_hexamatrix/**/*.pxd")
]
