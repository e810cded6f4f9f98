"""Rerun the comparisons with other tools, and print them as Markdown."""

import os
from importlib import import_module

import click

PARTS = [
    "process",
    "nash",
    "networks",
    "stages",
    "listing",
    "gambit",
    "milp",
    "commitment",
    "plans",
    "replicator",
    "markets",
    "grids",
    "nonlinear",
    "leaders",
    "reading",
    "structured",
    "local_search",
    "backends",
    "command",
    "verdicts",
]


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
def main(parts):
    # One thread each. The libraries read these as they are imported.
    for library in ("OPENBLAS", "OMP", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    for part in parts or PARTS:
        import_module(part).main()


if __name__ == "__main__":
    main()
