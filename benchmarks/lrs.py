"""Avis's lrsnash, as a peer for the benchmarks and an oracle for the tests."""

import subprocess
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

from harness import timed

import pyomo_hexamatrix as hx


def run_lrsnash(game):
    """The command's seconds, and the set of extreme equilibria, in fractions."""
    numbers = (str(Fraction(repr(x))) for t in hx.to_tables(game) for x in t.ravel().tolist())
    with TemporaryDirectory() as folder:
        path = Path(folder, "game")
        path.write_text("{} {}\n".format(*game.sizes) + " ".join(numbers) + "\n")
        options = dict(capture_output=True, text=True, check=True, timeout=60)
        seconds, run = timed(subprocess.run, ["lrsnash", path], **options)
    # A line for player 1 pairs with each of player 2's just above it.
    found, replies = set(), []
    lines = (line.split() for line in run.stdout.splitlines() if line[:2] in ("1 ", "2 "))
    for player, *words in lines:
        mix = tuple(map(Fraction, words[:-1]))
        found |= {(mix, reply) for reply in replies if player == "1"}
        replies = [*replies, mix] if player == "2" else []
    return seconds, found
