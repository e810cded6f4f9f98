"""The linear tracing path of van den Elzen and Talman, followed on the support alone.

Each strategy k is handicapped by s * h[k]. For large s, each player's one strategy without a
handicap is dominant; the path follows the equilibria from there down to s = 0. Invariant:

    slack[k] = v[owner of k] - payoff[k] + s * h[k] >= 0,   x[k] >= 0,   slack[k] * x[k] = 0.

A random h breaks every tie while s > 0, so degenerate games need no other rule.

With N strategies and n players, the variables are numbered x: 0.., v: N.., s: N + n, and the
rows slack: 0.., sums of probabilities: N... The slots of s and the v's never change.
"""

from typing import NamedTuple

import numpy as np

from ....game.kernel import add_multiple, fill, kernel, place_of_largest
from ....runtime.arrays import Array, Indices
from ..system import System, add_column, entry
from .basis import Basis, admit, empty_basis, expel, let_go, tighten

ONGOING, ARRIVED, LOST = 0, 1, 2
# The places in `Path.counters`.
LOOSE_SLOT, LENGTH, WORK = range(3)

_ZERO = 1e-13
_SMALLEST_PIVOT = 1e-12
_WORST_DRIFT = 1e-6
_PIVOTS_PER_REFINEMENT = 128


class Path(NamedTuple):
    """A path in progress. Tight rows have infinite `slack`, which hides them from ratio tests."""

    handicap: Array
    slack: Array
    slack_motion: Array
    scratch: Array
    counters: Indices
    basis: Basis


def empty_path(system: System, capacity: int) -> Path:
    basis = empty_basis(capacity)
    handicap, slack, motion = np.zeros((3, len(system.owner)))
    return Path(handicap, slack, motion, np.zeros(len(basis.rows)), np.zeros(3, np.int64), basis)


def start_at(
    system: System, matrix: Array, path: Path, guess: Array, rng: np.random.Generator
) -> bool:
    """Start at s = 1 from a guess, with the handicaps that make it an equilibrium there.

    False if its support has no basis. `matrix` is the system's own, whole.
    """
    starts, owner, basis = system.starts, system.owner, path.basis
    players, strategies, guess = len(starts) - 1, len(owner), guess.copy()
    counts = np.bincount(owner, guess > 0, players).astype(int) - 1
    # One player's ties cannot outnumber the probabilities that all others have to set them with.
    if (excess := 2 * counts.max() - counts.sum()) > 0:
        widest = np.flatnonzero((owner == counts.argmax()) & (guess > 0))
        guess[widest[np.argsort(guess[widest])[:excess]]] = 0.0
    support = np.flatnonzero(guess)
    size = 1 + players + len(support)
    if counts.min() < 0 or size >= len(basis.rows):
        return False
    guess /= np.add.reduceat(guess, starts[:-1])[owner]
    earned = system.base + matrix @ guess
    values = np.add.reduceat(guess * earned, starts[:-1])
    leads = earned - values[owner]
    beaten = np.maximum(leads, 0.0) * (1 + rng.random(strategies)) + 1e-9 * rng.random(strategies)
    path.handicap[:] = np.where(guess > 0, leads, beaten)
    members = owner[support, None] == np.arange(players)
    rows = np.zeros((size, size))
    rows[0, 0], rows[1 + len(support) :, 1 + players :] = -1.0, members.T
    rows[1 : 1 + len(support)] = np.column_stack(
        [path.handicap[support], members, -matrix[np.ix_(support, support)]]
    )
    try:
        basis.inverse[:size, :size] = np.linalg.inv(rows).T
    except np.linalg.LinAlgError:
        return False
    basis.size[0], basis.motion[:size] = size, basis.inverse[0, :size]
    basis.rows[:size] = np.r_[-1, support, strategies + np.arange(players)]
    basis.variables[:size] = np.r_[strategies + players, strategies + np.arange(players), support]
    basis.values[:size] = np.r_[1.0, values, guess[support]]
    path.slack[:] = np.where(guess > 0, np.inf, path.handicap - leads)
    path.counters[LOOSE_SLOT] = path.counters[LENGTH] = 0
    return True


@kernel
def begin(system: System, path: Path) -> int:
    """Start where every player picks what `path.handicap`, read as a bonus, favours most."""
    players, strategies = len(system.starts) - 1, len(system.owner)
    basis, handicap, payoffs = path.basis, path.handicap, path.slack_motion
    inverse, size = basis.inverse, 2 * players + 1
    basis.size[0], basis.rows[0], basis.variables[0] = size, -1, strategies + players
    for slot in range(size):
        fill(inverse[slot, :size], 0.0)
    inverse[0, 0] = -1.0  # Letting the first row go lowers s.
    for player in range(players):
        first, end = system.starts[player], system.starts[player + 1]
        choice = place_of_largest(handicap, first, end)
        bonus = handicap[choice]
        for strategy in range(first, end):
            handicap[strategy] = bonus - handicap[strategy]
        v, x = 1 + player, 1 + players + player
        basis.rows[v], basis.variables[v], basis.values[v] = choice, strategies + player, 0.0
        basis.rows[x], basis.variables[x], basis.values[x] = strategies + player, choice, 1.0
        inverse[v, v] = inverse[x, x] = 1.0
    for x in range(1 + players, size):
        for v in range(1, 1 + players):
            inverse[x, v] = entry(system, basis.rows[v], basis.variables[x])
    basis.values[0] = 0.0
    _slacks(system, path, basis.values, 1.0, payoffs)
    for v in range(1, 1 + players):
        basis.values[v] = -payoffs[basis.rows[v]]
    for strategy in range(strategies):
        path.slack[strategy] = payoffs[strategy] + basis.values[1 + system.owner[strategy]]
        if path.slack[strategy] < -_ZERO:
            basis.values[0] = max(basis.values[0], -path.slack[strategy] / handicap[strategy])
    add_multiple(path.slack, basis.values[0], handicap)
    for v in range(1, 1 + players):
        path.slack[basis.rows[v]] = np.inf
    path.counters[LOOSE_SLOT] = path.counters[LENGTH] = 0
    path.counters[WORK] += 10 * strategies + 4 * size * size
    let_go(basis, 0)
    return ARRIVED if basis.values[0] == 0 else ONGOING if basis.values[0] < np.inf else LOST


@kernel
def pivot(system: System, path: Path) -> int:
    """Move to the next breakpoint, and set out along the edge beyond it."""
    basis, counters, strategies = path.basis, path.counters, len(system.owner)
    loose, size = counters[LOOSE_SLOT], basis.size[0]
    if basis.rows[loose] >= 0:
        path.slack[basis.rows[loose]] = 0.0
    _slacks(system, path, basis.motion, 0.0, path.slack_motion)
    step, leaving, blocking = _ratio_test(path, len(system.starts))
    if step == np.inf or size == len(basis.rows):
        return LOST
    add_multiple(basis.values[:size], step, basis.motion)
    add_multiple(path.slack, step, path.slack_motion)
    counters[LENGTH] += 1
    counters[WORK] += 1000 + 8 * strategies + size * (3 * size + 40)
    if basis.values[0] <= _ZERO:
        return _arrive(system, path)
    if counters[LENGTH] % _PIVOTS_PER_REFINEMENT == 0 and not _refine(system, path):
        return LOST
    if blocking >= 0:
        # A strategy has become a best response, so its probability may rise.
        _row_entries(system, path, blocking)
        tighten(basis, loose, blocking, path.scratch)
        path.slack[blocking] = np.inf
        _column_entries(system, path, blocking)
        counters[LOOSE_SLOT] = admit(basis, blocking, path.scratch)
        return ONGOING
    # A probability has fallen to 0, so that strategy's slack may rise.
    dropped = basis.variables[leaving]
    expel(basis, loose, leaving)
    for slot in range(size - 1):
        if basis.rows[slot] == dropped:
            counters[LOOSE_SLOT] = slot
    let_go(basis, counters[LOOSE_SLOT])
    return ONGOING


@kernel
def read_mixes(system: System, path: Path, mixes: Array) -> None:
    basis = path.basis
    fill(mixes, 0.0)
    for slot in range(len(system.starts), basis.size[0]):
        if basis.values[slot] > _ZERO:
            mixes[basis.variables[slot]] = basis.values[slot]


@kernel
def _slacks(system: System, path: Path, values: Array, share_of_base: float, slack: Array) -> None:
    """The slacks at these values of the basic variables; without the base, their rates."""
    basis, starts = path.basis, system.starts
    for player in range(len(starts) - 1):
        fill(slack[starts[player] : starts[player + 1]], values[1 + player])
    add_multiple(slack, values[0], path.handicap)
    if share_of_base:
        add_multiple(slack, -share_of_base, system.base)
    for slot in range(len(starts), basis.size[0]):
        if values[slot] != 0:
            path.counters[WORK] += add_column(system, basis.variables[slot], -values[slot], slack)


@kernel
def _ratio_test(path: Path, first_x: int) -> tuple[float, int, int]:
    """How far the edge runs, and the variable's slot or else the row that ends it."""
    basis, slack, slack_motion = path.basis, path.slack, path.slack_motion
    step = basis.values[0] / -basis.motion[0] if basis.motion[0] < 0 else np.inf
    leaving, blocking = 0, -1
    for slot in range(first_x, basis.size[0]):
        rate = -basis.motion[slot]
        if rate > _SMALLEST_PIVOT and basis.values[slot] < step * rate:
            step, leaving = max(basis.values[slot], 0.0) / rate, slot
    for row in range(len(slack)):
        rate = -slack_motion[row]
        if slack[row] < step * rate and rate > _SMALLEST_PIVOT:
            step, blocking = max(slack[row], 0.0) / rate, row
    return step, leaving, blocking


@kernel
def _row_entries(system: System, path: Path, row: int) -> None:
    basis, entries, first_x = path.basis, path.scratch, len(system.starts)
    fill(entries[:first_x], 0.0)
    entries[0], entries[1 + system.owner[row]] = path.handicap[row], 1.0
    for slot in range(first_x, basis.size[0]):
        entries[slot] = -entry(system, row, basis.variables[slot])


@kernel
def _column_entries(system: System, path: Path, strategy: int) -> None:
    basis, strategies = path.basis, len(system.owner)
    for slot in range(basis.size[0]):
        row = basis.rows[slot]
        if row < strategies:
            path.scratch[slot] = -entry(system, row, strategy)
        else:
            path.scratch[slot] = row - strategies == system.owner[strategy]


@kernel
def _refine(system: System, path: Path) -> bool:
    """Undo the rounding that updates have gathered. False if there is too much of it."""
    basis, residuals, fresh = path.basis, path.scratch, path.slack_motion
    size, strategies, first_x = basis.size[0], len(system.owner), len(system.starts)
    _slacks(system, path, basis.values, 1.0, fresh)
    for slot in range(size):
        row = basis.rows[slot]
        residuals[slot] = 0.0 if slot == path.counters[LOOSE_SLOT] else -1.0
        if row >= strategies:
            for x in range(first_x, size):
                if system.owner[basis.variables[x]] == row - strategies:
                    residuals[slot] += basis.values[x]
        elif residuals[slot]:
            residuals[slot] = fresh[row]
        if not abs(residuals[slot]) <= _WORST_DRIFT:
            return False
    for slot in range(size):
        add_multiple(basis.values[:size], -residuals[slot], basis.inverse[slot])
    _slacks(system, path, basis.values, 1.0, fresh)
    for row in range(strategies):
        if path.slack[row] < np.inf:
            path.slack[row] = fresh[row]
    return True


@kernel
def _arrive(system: System, path: Path) -> int:
    """Solve exactly on the final support."""
    basis = path.basis
    for _ in range(2):
        if not _refine(system, path):
            return LOST
        if basis.motion[0] < -1e-6:
            remainder = basis.values[0] / -basis.motion[0]
            add_multiple(basis.values[: basis.size[0]], remainder, basis.motion)
    return ARRIVED
