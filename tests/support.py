"""Oracles that share no code with the package, and games that several tests use."""

import io
import itertools
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.backends.catalog import is_usable
from pyomo_hexamatrix.driver.progress import Progress

ROOT = Path(__file__).parent.parent
HARD_GAMES = sorted((ROOT / "tests" / "games").glob("*.json"))
# Three equilibria: both on the first (payoffs 2, 1), both on the second (1, 3), and a mixed one.
BATTLE = hx.PolymatrixGame({(0, 1): [[2, 0], [0, 1]], (1, 0): [[1, 0], [0, 3]]})


def needs(backend):
    if not is_usable(backend):
        pytest.skip(f"{backend} is not installed")


def earnings(game, profile, player):
    total = np.zeros(game.sizes[player])
    for (i, j), block in game.blocks.items():
        if i == player:
            total += block @ profile[j]
    return total


def relative_regret(game, profile):
    """The largest regret as a share of the player's payoff range, in extended precision."""
    worst = 0.0
    for player, mix in enumerate(profile):
        assert mix.min() >= 0
        assert mix.sum() == pytest.approx(1, abs=1e-12)
        own = [
            (j, b.astype(np.longdouble) - b.min())
            for (i, j), b in game.blocks.items()
            if i == player
        ]
        if own:
            span = (
                sum(b.max(axis=1) for _, b in own).max() - sum(b.min(axis=1) for _, b in own).min()
            )
            earned = sum(b @ profile[j] for j, b in own)
            worst = max(worst, mix @ (earned.max() - earned) / span if span else 0.0)
    return float(worst)


def assert_certified(game, solution):
    assert solution.status == "optimal", solution.message
    assert solution.is_equilibrium
    assert relative_regret(game, solution.strategies) <= 1e-9


def support_enumeration(game):
    """Every equilibrium of a nondegenerate game, by trying each support."""
    starts, players = np.cumsum([0, *game.sizes]), len(game.sizes)
    matrix = np.zeros((starts[-1], starts[-1]))
    for (i, j), block in game.blocks.items():
        matrix[starts[i] : starts[i + 1], starts[j] : starts[j + 1]] = block
    owner = np.repeat(np.eye(players), game.sizes, axis=0)
    found = []
    for used in map(np.array, itertools.product([False, True], repeat=starts[-1])):
        system = np.block(
            [[matrix[used][:, used], -owner[used]], [owner[used].T, np.zeros((players, players))]]
        )
        if np.linalg.matrix_rank(system) < len(system):
            continue
        answer = np.linalg.solve(system, np.r_[np.zeros(used.sum()), np.ones(players)])
        x = np.zeros(starts[-1])
        x[used] = answer[:-players]
        if x[used].min() > 1e-10 and (matrix @ x <= owner @ answer[-players:] + 1e-9).all():
            found.append(np.split(x, starts[1:-1]))
    return found


def transformed(game, change):
    """The game with `change(player, block)` in place of each block."""
    return hx.PolymatrixGame(
        {pair: change(pair[0], b) for pair, b in game.blocks.items()}, game.sizes
    )


def as_set(profiles):
    return sorted(tuple(np.concatenate(profile).round(7) + 0.0) for profile in profiles)


@st.composite
def games(draw, numbers=None, most_players=4, most_strategies=4, names=None):
    """Small games with missing blocks; by default of small integers, and so degenerate."""
    numbers = st.integers(-2, 2) if numbers is None else numbers
    sizes = draw(st.lists(st.integers(1, most_strategies), min_size=2, max_size=most_players))

    def several(items, count):
        return draw(st.lists(items, min_size=count, max_size=count))

    blocks = {
        (i, j): np.reshape(several(numbers, sizes[i] * sizes[j]), (sizes[i], sizes[j]))
        for i, j in itertools.permutations(range(len(sizes)), 2)
        if draw(st.integers(0, 5))
    }
    if names is None:
        return hx.PolymatrixGame(blocks, sizes)
    return hx.PolymatrixGame(
        blocks, sizes, several(names, len(sizes)), [several(names, m) for m in sizes]
    )


@contextmanager
def ctrl_c_at(is_the_step):
    """Press Ctrl-C once, as the driver takes the first `Step` for which this function is true."""
    show = Progress.show

    def interrupt(progress, step, seconds):
        if is_the_step(step):
            patch.undo()
            raise KeyboardInterrupt
        show(progress, step, seconds)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Progress, "show", interrupt)
        yield


class CtrlCAtLine(io.StringIO):
    """A stream for `tee`, which interrupts the solve as it logs this line."""

    def __init__(self, line):
        super().__init__()
        self._lines_left = line

    def write(self, text):
        self._lines_left -= text.count("\n")
        if self._lines_left == 0 and "\n" in text:
            raise KeyboardInterrupt
        return super().write(text)


def python(*arguments, **settings):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **settings)
