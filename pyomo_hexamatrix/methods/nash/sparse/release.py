"""Reach an equilibrium of a network by releasing its players one at a time.

Players with regret start *frozen* on their strategy, so that all others are in equilibrium. To
release one, its strategy gets just the bonus that makes it a best response, and a path takes that
bonus down to 0. This upsets nobody, so each path that arrives leaves one frozen player fewer.

A path can also turn back for good, or grow too long. It is then undone, and a *kick* changes the
surroundings: a player near the path is paid into another strategy, and frozen there.
"""

from typing import NamedTuple

from ....game.checks import Indices
from ....game.kernel import entry_kernel, kernel, luby, place_of_largest, uniform
from .elimination import Equations
from .path import (
    ARRIVED,
    DRIVER,
    LENGTH,
    NEEDS_ROOM,
    ONGOING,
    PATH_STAMP,
    SAVED,
    SEEDS,
    SENSE,
    UNBOUNDED,
    WORK,
    Network,
    Path,
    roll_back,
    save,
    step,
)

# The places in `Agenda.counters`. PAID is the strategy with the bonus.
HEAD, FROZEN, ACTIVITY, PAID, PATIENCE, PIVOTS = range(6)
IDLE, RELEASING, KICKING, FOLLOWING = range(4)

_CONTENT = 1e-13
_LEAST_PIVOTS = 50
_PIVOTS_PER_PLAYER = 2


class Agenda(NamedTuple):
    """The frozen players wait in a circular `queue`."""

    queue: Indices
    failures: Indices
    counters: Indices


@entry_kernel
def advance(
    network: Network, path: Path, equations: Equations, agenda: Agenda, work: int, pivots: int
) -> bool:
    """Go on within these budgets, until nobody is frozen. False if the equations need more room."""
    counters, game = agenda.counters, network.game
    work, pivots = work + path.counters[WORK], pivots + counters[PIVOTS]
    while path.counters[WORK] < work and counters[PIVOTS] < pivots:
        path.counters[WORK] += 500
        if counters[ACTIVITY] == IDLE:
            if not counters[FROZEN]:
                break
            _take_next(network, path, agenda)
            continue
        state = step(network, path, equations)
        if state == NEEDS_ROOM:
            return False
        counters[PIVOTS] += 1
        allowed = counters[PATIENCE] * (_LEAST_PIVOTS + _PIVOTS_PER_PLAYER * path.counters[SAVED])
        if state == ONGOING and path.counters[LENGTH] < allowed:
            continue
        activity, paid, counters[ACTIVITY] = counters[ACTIVITY], counters[PAID], IDLE
        path.handicap[paid] = 0.0
        if state == ARRIVED:
            continue
        player = game.owner[paid]
        if activity == KICKING and state == UNBOUNDED and path.support_sizes[player] == 1:
            path.earned[paid] -= path.height[0]
            _freeze(path, agenda, player)
            continue
        roll_back(game, path)
        if activity == RELEASING:
            agenda.failures[player] += 1
            _freeze(path, agenda, player)
            _kick(network, path, agenda)
    return True


@kernel
def _take_next(network: Network, path: Path, agenda: Agenda) -> None:
    counters, starts = agenda.counters, network.game.starts
    player = agenda.queue[counters[HEAD]]
    counters[HEAD], counters[FROZEN] = (
        (counters[HEAD] + 1) % len(agenda.queue),
        counters[FROZEN] - 1,
    )
    path.is_frozen[player] = False
    played = place_of_largest(path.mixes, starts[player], starts[player + 1])
    best = place_of_largest(path.earned, starts[player], starts[player + 1])
    regret = path.earned[best] - path.earned[played]
    if regret > _CONTENT:
        counters[ACTIVITY], counters[PATIENCE] = RELEASING, luby(1 + agenda.failures[player])
        _begin(network, path, agenda, played, regret + 1e-3, -1)


@kernel
def _kick(network: Network, path: Path, agenda: Agenda) -> None:
    """Choose among the players whom the last path reached, with the early ones likelier."""
    starts = network.game.starts
    for _ in range(10):
        player = path.saved[int(uniform(path.random) ** 2 * path.counters[SAVED])]
        strategy = starts[player] + int(
            uniform(path.random) * (starts[player + 1] - starts[player])
        )
        if not path.is_frozen[player] and path.mixes[strategy] < 0.999:
            agenda.failures[player] = max(agenda.failures[player], agenda.failures[path.seeds[0]])
            agenda.counters[ACTIVITY] = KICKING
            _begin(network, path, agenda, strategy, 0.0, 1)
            return


@kernel
def _begin(
    network: Network, path: Path, agenda: Agenda, paid: int, height: float, sense: int
) -> None:
    counters = path.counters
    counters[PATH_STAMP] += 1
    counters[DRIVER], counters[SENSE], counters[SEEDS] = -1, sense, 1
    counters[SAVED] = counters[LENGTH] = 0
    path.seeds[0], agenda.counters[PAID] = network.game.owner[paid], paid
    save(network.game, path, path.seeds[0])
    path.handicap[paid], path.height[0] = 1.0, height
    path.earned[paid] += height


@kernel
def _freeze(path: Path, agenda: Agenda, player: int) -> None:
    counters, path.is_frozen[player] = agenda.counters, True
    agenda.queue[(counters[HEAD] + counters[FROZEN]) % len(agenda.queue)] = player
    counters[FROZEN] += 1
