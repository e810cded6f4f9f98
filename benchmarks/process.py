"""What a user waits for: a whole process, from its start to its first answer."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np
from harness import heading, peak_megabytes, row, timed

import pyomo_hexamatrix as hx

ROUNDS = 9
IMPORTS = "import numpy, pyomo.environ"
OURS = "import pyomo.environ, pyomo_hexamatrix as hx; "
SCRIPTS = {
    "an equilibrium of 2x2": "hx.solve(hx.random_game([2, 2], 'zero-sum', seed=1))",
    "an equilibrium of 3x200": "hx.solve(hx.random_game([200] * 3, seed=0))",
    "all equilibria of 3x6": "list(hx.equilibria(hx.random_game([6] * 3, seed=0)))",
    "an equilibrium of grid 900x3": "hx.solve(hx.random_game([3] * 900, graph='grid', seed=0))",
}
DRAW = (
    "import numpy as np; rng = np.random.default_rng(0); "
    "blocks = {(i, j): rng.random((20, 20)) for i in range(3) for j in range(3) if i != j}; "
)
OURS_3X20 = DRAW + "import pyomo_hexamatrix as hx; hx.solve(hx.PolymatrixGame(blocks))"
QUANTECON_3X20 = DRAW + (
    "from quantecon.game_theory import PolymatrixGame, polym_lcp_solver; "
    "polym_lcp_solver(PolymatrixGame(blocks))"
)


class Processes:
    """Each has Python's bytecode at hand, as after `pip install`, and nothing else from before."""

    def __init__(self, folder):
        self.folder = folder
        self._environment = os.environ | {"PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
        self._environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def seconds(self, *arguments, **variables):
        command = [sys.executable, *map(str, arguments)]
        environment = self._environment | variables
        return timed(subprocess.run, command, check=True, capture_output=True, env=environment)[0]

    def beside_the_imports(self, *arguments):
        """The median time, and the median and the range of its ratio to the imports'. In turns."""
        self.seconds(*arguments)
        pairs = [(self.seconds(*arguments), self.seconds("-c", IMPORTS)) for _ in range(ROUNDS)]
        ours, bare = np.transpose(pairs)
        ratios = ours / bare
        return np.median(ours), np.median(ratios), f"{ratios.min():.2f} to {ratios.max():.2f}"


def first_answers(processes):
    heading("A whole process", "work", "seconds", f"over `{IMPORTS}`", "range", "peak, MB")
    for name, call in SCRIPTS.items():
        row(name, *processes.beside_the_imports("-c", OURS + call), peak_megabytes(OURS + call))
    path = processes.folder / "small.json"
    hx.write_game(hx.random_game([3] * 3, seed=2), path)
    times = processes.beside_the_imports("-m", "pyomo_hexamatrix", "solve", path)
    row("`hexamatrix solve`, 3x3", *times, "")


def beside_quantecon(processes):
    heading("A whole process at 3x20", "run", "ours, s", "QuantEcon, s", "ratio", "range")
    processes.seconds("-c", QUANTECON_3X20, NUMBA_CACHE_DIR=mkdtemp(dir=processes.folder))
    rounds = {"first": [], "later": []}
    for _ in range(5):
        cache = mkdtemp(dir=processes.folder)
        for pairs in rounds.values():
            theirs = processes.seconds("-c", QUANTECON_3X20, NUMBA_CACHE_DIR=cache)
            pairs.append((processes.seconds("-c", OURS_3X20), theirs))
    for name, pairs in rounds.items():
        ours, theirs = np.transpose(pairs)
        ratios = theirs / ours
        spread = f"{ratios.min():.1f} to {ratios.max():.1f}"
        row(name, np.median(ours), np.median(theirs), np.median(ratios), spread)


def main():
    with TemporaryDirectory() as folder:
        processes = Processes(Path(folder))
        first_answers(processes)
        beside_quantecon(processes)
