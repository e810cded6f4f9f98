"""The command that lists the backends."""

import sys
from contextlib import redirect_stdout

import click

from ..backends.catalog import CATALOG, is_usable
from ..finite.methods import METHODS
from ..runtime.slices import HOW_TO_COMPILE, IS_COMPILED
from .output import aligned, say

_HEADER = ("backend", "installed", "solves", "methods", "to install")


@click.command()
def backends() -> None:
    """List the tested backends: which are installed, and what each can solve.

    The last line says whether the searches were compiled.
    """
    rows = [_row(name) for name in CATALOG]
    say(aligned([_HEADER, *rows], left_columns=len(_HEADER)))
    say("Searches: compiled." if IS_COMPILED else f"Searches: plain Python. {HOW_TO_COMPILE}")


def _row(name: str) -> tuple[str, ...]:
    entry = CATALOG[name]
    with redirect_stdout(sys.stderr):  # Some backends print a banner.
        is_installed = is_usable(name)
    methods = [method.name for method in METHODS.values() if method.subproblem in entry.forms]
    return (
        name,
        "yes" if is_installed else "no",
        ", ".join(entry.forms),
        ", ".join(methods),
        "" if is_installed else entry.install,
    )
