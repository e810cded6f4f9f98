"""Reading files, starting the command, and studies on several cores."""

import csv
import json
import subprocess
import sys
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


def python_seconds(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return timed(subprocess.run, command, check=True, capture_output=True)[0]


def files(folder):
    heading("Reading a 3x200 game", "format", "file, MB", "ours, s", "ours / bare parser")
    game = hx.random_game([200] * 3, seed=0)
    for extension, parse in PARSERS.items():
        path = folder / f"game.{extension}"
        hx.write_game(game, path)
        ours, bare = (min(timed(read, path)[0] for _ in range(2)) for read in (hx.read_game, parse))
        row(extension, path.stat().st_size / 1e6, ours, ours / bare)
    hx.write_game(hx.random_game([3] * 3, seed=2), folder / "small.json")
    ours, bare = (
        np.median([python_seconds(*arguments) for _ in range(7)])
        for arguments in (
            ("-m", "pyomo_hexamatrix", "solve", folder / "small.json"),
            ("-c", "import pyomo.environ, numba"),
        )
    )
    print(
        f"\n`hexamatrix solve` on a small game: {ours:.2f} s, "
        f"{ours / bare:.2f} times importing Pyomo and numba."
    )


def studies(folder):
    study = "-m", "pyomo_hexamatrix", "study", "3x20", "--count", 1000, "--jobs"
    # In turns, since a shared machine's speed drifts from minute to minute.
    one, two = np.transpose([[python_seconds(*study, jobs) for jobs in (1, 2)] for _ in range(5)])
    gains = one / two
    print(
        f"\nA study of 1,000 games of 3x20: {np.median(one):.1f} s on one job, and "
        f"{np.median(gains):.2f} times faster on two ({min(gains):.2f} to {max(gains):.2f})."
    )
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
        studies(Path(folder))
