"""Reach an equilibrium of a network by releasing its players one at a time.

Players with regret start *frozen* on their strategy, so that all others are in equilibrium. To
release one, its strategy gets just the bonus that makes it a best response, and a path takes that
bonus down to 0. This upsets nobody, so each path that arrives leaves one frozen player fewer.

A path can also turn back for good, or grow too long. It is then undone, and a *kick* changes the
surroundings: a player whom it reached is paid into another strategy, and frozen there. If the
release now succeeds, the two have traded places. If not, the kick is often undone too.
"""

from typing import NamedTuple

from ....game.checks import Indices
from ....game.kernel import entry_kernel, kernel, luby, place_of_largest, uniform
from ...payoffs import Payoffs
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
HEAD, FROZEN, ACTIVITY, PAID, PATIENCE, PIVOTS, RELEASED, KICKED = range(8)
IDLE, RELEASING, KICKING, RETRYING, FOLLOWING = range(5)

_CONTENT = 1e-13
_LEAST_PIVOTS = 100
_PIVOTS_PER_PLAYER = 20
_FAILURES_PER_MOOD = 16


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
            counters[RELEASED] = agenda.queue[counters[HEAD]]
            counters[HEAD] = (counters[HEAD] + 1) % len(agenda.queue)
            counters[FROZEN] -= 1
            _forget(path)
            _release(game, path, agenda, RELEASING)
            continue
        state = step(network, path, equations)
        if state == NEEDS_ROOM:
            return False
        counters[PIVOTS] += 1
        allowed = counters[PATIENCE] * (_LEAST_PIVOTS + _PIVOTS_PER_PLAYER * path.counters[SAVED])
        if state != ONGOING or path.counters[LENGTH] >= allowed:
            _conclude(game, path, agenda, state)
    return True


@kernel
def _conclude(game: Payoffs, path: Path, agenda: Agenda, state: int) -> None:
    counters = agenda.counters
    activity, paid, released = counters[ACTIVITY], counters[PAID], counters[RELEASED]
    # On a ray the paid strategy is played alone, so its player can be frozen in place of the bonus.
    is_on_ray = state == UNBOUNDED and path.support_sizes[game.owner[paid]] == 1
    path.earned[paid] -= path.height[0]
    path.handicap[paid], counters[ACTIVITY] = 0.0, IDLE
    if activity == KICKING and is_on_ray:
        path.is_frozen[counters[KICKED]] = True
        _release(game, path, agenda, RETRYING)
        return
    if activity == RETRYING:
        if state == ARRIVED or (is_on_ray and uniform(path.random) < _boldness(game, agenda)):
            _freeze(path, agenda, counters[KICKED])
        else:
            path.is_frozen[counters[KICKED]], is_on_ray = False, False
    if state != ARRIVED and not (activity == RETRYING and is_on_ray):
        roll_back(game, path)
    if activity == RELEASING and state != ARRIVED:
        path.is_frozen[released] = True
        agenda.failures[released] += 1
        if _kick(game, path, agenda):
            return
    if activity == KICKING or (activity != FOLLOWING and state != ARRIVED):
        _freeze(path, agenda, released)


@kernel
def _boldness(game: Payoffs, agenda: Agenda) -> float:
    """The chance of keeping a kick that did not help. Some spots need several in a row, while near
    a hub they pile up, so it swings between high and low as the failures mount."""
    player = agenda.counters[RELEASED]
    degree = game.first_block[player + 1] - game.first_block[player]
    return (4.0 if agenda.failures[player] // _FAILURES_PER_MOOD % 3 == 1 else 0.8) / max(degree, 1)


@kernel
def _release(game: Payoffs, path: Path, agenda: Agenda, activity: int) -> None:
    player = agenda.counters[RELEASED]
    first, end, path.is_frozen[player] = game.starts[player], game.starts[player + 1], False
    played = place_of_largest(path.mixes, first, end)
    regret = path.earned[place_of_largest(path.earned, first, end)] - path.earned[played]
    if regret > _CONTENT or activity == RETRYING:
        agenda.counters[PATIENCE] = luby(1 + agenda.failures[player])
        _begin(game, path, agenda, activity, played, regret + 1e-3)


@kernel
def _kick(game: Payoffs, path: Path, agenda: Agenda) -> bool:
    for _ in range(10):
        player = path.saved[int(uniform(path.random) ** 2 * path.counters[SAVED])]
        first, end = game.starts[player], game.starts[player + 1]
        strategy = first + int(uniform(path.random) * (end - first))
        if not path.is_frozen[player] and path.mixes[strategy] < 0.999:
            agenda.counters[KICKED] = player
            _forget(path)
            _begin(game, path, agenda, KICKING, strategy, 0.0)
            return True
    return False


@kernel
def _forget(path: Path) -> None:
    """What has been done so far will not be undone."""
    path.counters[PATH_STAMP] += 1
    path.counters[SAVED] = 0


@kernel
def _begin(
    game: Payoffs, path: Path, agenda: Agenda, activity: int, paid: int, height: float
) -> None:
    counters = path.counters
    counters[DRIVER], counters[SENSE] = -1, 1 if activity == KICKING else -1
    counters[SEEDS], counters[LENGTH], path.seeds[0] = 1, 0, game.owner[paid]
    agenda.counters[ACTIVITY], agenda.counters[PAID] = activity, paid
    save(game, path, path.seeds[0])
    path.handicap[paid], path.height[0] = 1.0, height
    path.earned[paid] += height


@kernel
def _freeze(path: Path, agenda: Agenda, player: int) -> None:
    counters, path.is_frozen[player] = agenda.counters, True
    agenda.queue[(counters[HEAD] + counters[FROZEN]) % len(agenda.queue)] = player
    counters[FROZEN] += 1
