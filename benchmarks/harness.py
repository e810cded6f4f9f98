"""Timing, memory and tables, for every benchmark."""

import subprocess
import sys
from pathlib import Path
from time import perf_counter

_PEAK = """
from pathlib import Path
print(next(line.split()[1] for line in Path("/proc/self/status").open() if "VmHWM" in line))
"""


def use_the_tests_helpers():
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))


def timed(function, *arguments, **options):
    started = perf_counter()
    result = function(*arguments, **options)
    return perf_counter() - started, result


def peak_megabytes(code):
    """The peak resident memory of a fresh process that runs the code. Linux only."""
    command = [sys.executable, "-c", code + _PEAK]
    run = subprocess.run(
        command, capture_output=True, text=True, check=True, cwd=Path(__file__).parent
    )
    return int(run.stdout.split()[-1]) * 1024 / 1e6


def heading(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells):
    print("| " + " | ".join(map(_cell, cells)) + " |", flush=True)


def _cell(cell):
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.3g}"
    return str(cell)
