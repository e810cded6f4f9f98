"""Two ways to choose where the next path starts, and how long it may run.

A *short path* follows a walk by best responses, which finds pure equilibria outright. It starts
from the walk's least-regret profile. That suits games with equilibria of small support.

A *long path* starts near the lowest point of the last one, with caps that follow Luby's
sequence and so grow without bound. That suits games whose equilibria have large supports.

Invariant: `anchor` is always a profile, so the search can be stopped anywhere.
"""

from typing import Any, NamedTuple

import numpy as np

from ....game.kernel import (
    entry_kernel,
    fill,
    kernel,
    luby,
    place_of_largest,
    random_state,
    uniform,
)
from ....runtime.arrays import Array, Indices
from ..system import System, add_column, earn
from .path import ARRIVED, LENGTH, ONGOING, WORK, Path, begin, empty_path, pivot, read_mixes

# The places in `Walker.counters`.
PATHS, CAP, PIVOTS, HAS_TURNED = range(4)

_ROUNDS_PER_WALK = 12
_SHORT_PIVOTS_PER_PLAYER = 16
_LONG_PIVOTS_PER_STRATEGY = 3
_TIE_BREAK = 1e-6
_GAIN = 1e-14
_TURN = 1.001


class Walker(NamedTuple):
    """A series of paths. `anchor` is the present path's point of lowest s, `lowest[0]`."""

    path: Path
    anchor: Array
    lowest: Array
    choices: Indices
    counters: Indices
    random: Any


def new_walker(system: System, capacity: int, anchor: Array, rng: np.random.Generator) -> Walker:
    path, players = empty_path(system, capacity), len(system.starts) - 1
    counters = np.zeros(4, np.int64)
    return Walker(
        path, anchor.copy(), np.zeros(1), np.zeros(players, np.int64), counters, random_state(rng)
    )


@entry_kernel
def advance(system: System, walker: Walker, is_short: bool, work: int, pivots: int) -> bool:
    """Go on within these budgets. True if `walker.anchor` is now an equilibrium."""
    path, counters = walker.path, walker.counters
    work, pivots = work + path.counters[WORK], pivots + counters[PIVOTS]
    while path.counters[WORK] < work and counters[PIVOTS] < pivots:
        # A path on which s has only fallen is not cut: in zero-sum games, it never rises.
        protected = not is_short and counters[CAP] > 0 and not counters[HAS_TURNED]
        if path.counters[LENGTH] < counters[CAP] or protected:
            state = pivot(system, path)
        else:
            state = _restart(system, walker, is_short)
        counters[PIVOTS] += 1
        if state == ARRIVED or (state == ONGOING and path.basis.values[0] < walker.lowest[0]):
            walker.lowest[0] = path.basis.values[0]
            read_mixes(system, path, walker.anchor)
        if path.basis.values[0] > _TURN * walker.lowest[0]:
            counters[HAS_TURNED] = 1
        if state != ONGOING:
            counters[CAP] = 0
        if state == ARRIVED:
            return True
    return False


@kernel
def _restart(system: System, walker: Walker, is_short: bool) -> int:
    """Begin the next path, and set its cap."""
    counters, bonus = walker.counters, walker.path.handicap
    counters[PATHS] += 1
    counters[HAS_TURNED] = 0
    noise = _TIE_BREAK
    if is_short:
        _walk(system, walker)
        counters[CAP] = _SHORT_PIVOTS_PER_PLAYER * len(walker.choices)
    else:
        counters[CAP] = _LONG_PIVOTS_PER_STRATEGY * len(bonus) * luby(counters[PATHS])
        if counters[PATHS] > 1:
            noise = 0.1 * np.exp(-3.5 * uniform(walker.random))
    # The tracing procedure: the bonus is what each strategy earns against the anchor.
    earn(system, walker.anchor, bonus)
    for strategy in range(len(bonus)):
        bonus[strategy] += noise * uniform(walker.random)
    walker.lowest[0] = np.inf
    return begin(system, walker.path)


@kernel
def _walk(system: System, walker: Walker) -> None:
    """Take best responses in turn from a random pure profile; anchor at the best one met."""
    starts, choices, payoffs = system.starts, walker.choices, walker.path.slack
    players, least, work = len(choices), np.inf, 0
    for player in range(players):
        size = starts[player + 1] - starts[player]
        choices[player] = starts[player] + int(uniform(walker.random) * size)
    _anchor_at_choices(walker)
    earn(system, walker.anchor, payoffs)
    for turn in range(_ROUNDS_PER_WALK * players):
        player = turn % players
        best = place_of_largest(payoffs, starts[player], starts[player + 1])
        if payoffs[best] > payoffs[choices[player]] + _GAIN:
            work += add_column(system, choices[player], -1.0, payoffs)
            work += add_column(system, best, 1.0, payoffs)
            choices[player] = best
        if (turn + 1) % (1 + players // 8) == 0:
            regret = _regret_up_to(system, walker, player, least)
            work += 3 * len(payoffs)
            if regret < least:
                least = regret
                _anchor_at_choices(walker)
            if least <= _GAIN:
                break
    walker.path.counters[WORK] += work


@kernel
def _regret_up_to(system: System, walker: Walker, mover: int, enough: float) -> float:
    """The sum of regrets at the choices, or just enough of it to pass `enough`."""
    players, payoffs, total = len(walker.choices), walker.path.slack, 0.0
    for later in range(1, players):
        player = (mover + later) % players
        best = place_of_largest(payoffs, system.starts[player], system.starts[player + 1])
        total += payoffs[best] - payoffs[walker.choices[player]]
        if total >= enough:
            break
    return total


@kernel
def _anchor_at_choices(walker: Walker) -> None:
    fill(walker.anchor, 0.0)
    for choice in walker.choices:
        walker.anchor[choice] = 1.0
