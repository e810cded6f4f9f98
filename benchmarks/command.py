"""Reading files, and studies on several cores."""

import csv
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import scipy.io
from harness import heading, peak_megabytes, row, timed

import pyomo_hexamatrix as hx

# What merely parses each format, with no checks and no game at the end.
PARSERS = {
    "json": lambda path: json.loads(path.read_text()),
    "csv": lambda path: list(csv.reader(path.read_text().splitlines())),
    "npz": lambda path: dict(np.load(path)),
    "mat": scipy.io.loadmat,
    "nfg": lambda path: np.loadtxt(path, skiprows=3),
}


def python_seconds(*arguments, **settings):
    command = [sys.executable, *map(str, arguments)]
    return timed(subprocess.run, command, check=True, capture_output=True, **settings)[0]


def files(folder):
    heading("Reading a 3x200 game", "format", "file, MB", "ours, s", "ours / bare parser")
    game = hx.random_game([200] * 3, seed=0)
    for extension, parse in PARSERS.items():
        path = folder / f"game.{extension}"
        hx.write_game(game, path)
        ours, bare = (min(timed(read, path)[0] for _ in range(2)) for read in (hx.read_game, parse))
        row(extension, path.stat().st_size / 1e6, ours, ours / bare)


def study_seconds(count, jobs):
    return python_seconds("-m", "pyomo_hexamatrix", "study", "3x20", "--count", count, "-j", jobs)


def two_cores():
    heading("A study of 3x20", "games", "one job, s", "two jobs' gain", "range", "two halves' gain")
    for count in 1000, 3000:
        rounds = []
        # In turns, since a shared machine's speed drifts from minute to minute.
        for _ in range(3):
            with ThreadPoolExecutor(2) as pool:
                halves = max(pool.map(study_seconds, [count // 2] * 2, [1] * 2))
            rounds.append((study_seconds(count, 1), study_seconds(count, 2), halves))
        one, two, halves = np.transpose(rounds)
        gains = one / two
        spread = f"{min(gains):.2f} to {max(gains):.2f}"
        row(f"{count:,}", np.median(one), np.median(gains), spread, np.median(one / halves))


def study_memory(folder):
    print()
    for jobs in 1, 2:
        few, many = (
            peak_megabytes(
                "from pyomo_hexamatrix.cli import main;"
                f"main(['study', '3x5', '--count', '{count}', '--jobs', '{jobs}',"
                f" '-o', {str(folder / f'{jobs}-{count}')!r}], standalone_mode=False)"
            )
            for count in (1000, 10_000)
        )
        print(
            f"With --jobs {jobs}, its process peaks at {few:.0f} MB for 1,000 games, "
            f"and {many / few:.3f} times that for 10,000."
        )


def main():
    with TemporaryDirectory() as folder:
        files(Path(folder))
        two_cores()
        study_memory(Path(folder))
