"""The commands that make game files."""

from pathlib import Path
from typing import Any

import click

from ..families.random_games import random_game
from ..formats import read_game, write_game
from ..formats.limits import MOST_PAYOFFS, check_count
from .common import FILE, law_options, parse_sizes, reading_options, say


@click.command()
@click.argument("size")
@click.argument("file", type=FILE)
@law_options
def generate(size: str, file: Path, **law: Any) -> None:
    """Write a random game to FILE.

    SIZE is 3x50 for three players with 50 strategies each, or a list such as 4,5,6.
    """
    sizes = parse_sizes(size)
    if law["graph"] == "complete":
        check_count(sum(sizes) ** 2 - sum(size**2 for size in sizes), MOST_PAYOFFS, "payoffs")
    write_game(random_game(sizes, **law), file)
    say(f"Wrote {file}.")


@click.command()
@click.argument("source", type=FILE)
@click.argument("target", type=FILE)
@reading_options
def convert(source: Path, target: Path, **reading: Any) -> None:
    """Write the game in SOURCE to TARGET.

    The extensions choose the formats: .json, .csv, .tsv, .npz, .mat, .nfg or .gam.
    """
    write_game(read_game(source, **reading), target)
    say(f"Wrote {target}.")
